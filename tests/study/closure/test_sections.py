"""These tests cover stations, the sections between them, and their riders."""

from itertools import groupby

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import geo_risk
from geo_risk.loss.closure.sections import journeys_lost
from tests.made_up import GEOD, START, geojson, straight

KM = {"Amber": 0.05, "Beryl": 1.23, "Coral": 2.5, "Dune": 3.96}
LINE = {"Main": straight(4000)}
CHAINAGES = pd.DataFrame({"station": list(KM), "km": list(KM.values())})
PAIRS = [("Amber", "Beryl"), ("Beryl", "Coral"), ("Coral", "Dune")]
RIDERS = pd.DataFrame(
    [(*pair, flow) for pair, flow in zip(PAIRS, (900, 500, 100), strict=True)],
    columns=["from", "to", "passengers"],
)


def at(km, aside_m=0):
    """Return the longitude and latitude of a place along the line, or east of it."""
    lon, lat, _ = GEOD.fwd(*START, 0, km * 1000)
    return GEOD.fwd(lon, lat, 90, aside_m)[:2]


def pairs(result):
    ends = result.sections[["from_station", "to_station"]]
    return list(ends.itertuples(index=False, name=None))


@pytest.fixture(scope="module")
def assessed(small_world):
    return geo_risk.assess(LINE, stations=CHAINAGES, passengers=RIDERS, samples=100, **small_world)


def test_platforms_of_a_crossing_or_a_neighbouring_line_are_left(tmp_path):
    on_line = [
        (shapely.LineString([at(km - 0.05, 5), at(km + 0.05, 5)]), {"name": name})
        for name, km in KM.items()
    ]
    others = [
        ([at(1.8, -80), at(1.8, 80)], "Across"),
        ([at(3.1, 150), at(3.3, 150)], "Beside"),
        ([at(1.2, -9), at(1.3, -9)], "Beryl駅"),
    ]
    path = geojson(
        tmp_path / "s.geojson",
        *on_line,
        *((shapely.LineString(ends), {"name": name}) for ends, name in others),
    )
    result = geo_risk.route(LINE, stations=path)
    assert pairs(result) == PAIRS
    assert result.sections["start_km"].tolist() == approx([0, 1.24, 2.5], abs=0.002)
    assert "not on the routes: Across, Beside" in result.summary["warnings"][0]


@pytest.mark.parametrize("name", ["Main", "drawn by hand"])
def test_points_are_told_apart_by_their_line(name):
    rows = [(station, "Main", *at(km, 30)) for station, km in KM.items()]
    rows += [("Across", "Other", *at(1.8)), ("Far", "Other", *at(1.8, 3000))]
    table = pd.DataFrame(rows, columns=["駅名", "路線名", "経度", "緯度"])
    assert pairs(geo_risk.route({name: straight(4000)}, stations=table)) == PAIRS


def test_a_named_point_list_has_its_own_stations_but_survey_points_are_none():
    named = pd.DataFrame(
        [(name, *at(km)) for name, km in KM.items()], columns=["name", "lon", "lat"]
    )
    assert pairs(geo_risk.route(named)) == PAIRS
    assert geo_risk.route(named.assign(name=["P1", "P2", "P3", "P4"])).sections is None


def test_a_gtfs_route_has_the_stops_at_which_it_calls(tmp_path):
    stops = {name: at(km) for name, km in KM.items()} | {"Across": at(1.8), "Far": at(1.8, 3000)}
    calls = [("1", name) for name in KM] + [("2", "Across"), ("2", "Far")]
    stop_rows = [f"{name},{name},{lon},{lat}\n" for name, (lon, lat) in stops.items()]
    call_rows = [f"{trip},{stop},{order}\n" for order, (trip, stop) in enumerate(calls)]
    files = {
        "stops": "stop_id,stop_name,stop_lon,stop_lat\n" + "".join(stop_rows),
        "routes": "route_id,route_long_name\n1,Main\n2,Other\n",
        "trips": "route_id,trip_id\n1,1\n2,2\n",
        "stop_times": "trip_id,stop_id,stop_sequence\n" + "".join(call_rows),
    }
    for name, content in files.items():
        (tmp_path / f"{name}.txt").write_text(content)
    assert pairs(geo_risk.route(tmp_path)) == [*PAIRS, ("Across", "Far")]


def test_a_ring_closes_on_its_first_station():
    ring = shapely.LineString([at(0), at(2), at(2, 2000), at(0, 2000), at(0)])
    stations = pd.DataFrame({"name": ["A", "B", "C"], "km": [0, 3, 6]})
    assert pairs(geo_risk.route(ring, stations=stations)) == [("A", "B"), ("B", "C"), ("C", "A")]


def test_sections_add_up_to_the_route_and_split_a_segment(assessed):
    ael = assessed.segments["ael"]
    (route,) = assessed.summary["routes"]
    assert assessed.sections["ael"].sum() == approx(route["ael"])
    assert assessed.sections["ael"][0] == approx(ael[:12].sum() + 0.3 * ael[12])
    section_days = assessed.sections["annual_days"]
    assert section_days.max() < route["annual_days"] < section_days.sum()


def test_without_a_queue_a_section_closes_as_a_line_of_its_own_would(paper_world):
    options = {"samples": 200, "correlation": "full", **paper_world}
    stations = pd.DataFrame({"name": ["A", "B", "C"], "km": [0, 5, 11]})
    section = geo_risk.assess(straight(11_000), stations=stations, **options).sections.iloc[0]
    as_a_line = geo_risk.assess(straight(5000), **options)
    assert section["annual_days"] == approx(as_a_line.table["annual_days"][0], rel=0.06)


def test_passenger_days_lie_between_the_busiest_section_and_all_of_them(assessed):
    by_section = assessed.sections["passengers"] * assessed.sections["annual_days"]
    passenger_days = assessed.summary["routes"][0]["passenger_days"]
    assert by_section.max() < passenger_days < 0.97 * by_section.sum()


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 4)), min_size=1, max_size=7))
def test_no_rider_counts_twice(sections):
    counted = 0
    for day in range(5):
        flows_if_closed = [flow if days > day else None for days, flow in sections]
        for is_closed, flows in groupby(flows_if_closed, lambda flow: flow is not None):
            if is_closed:
                counted += max(flows)
    days, flows = np.array(sections, float).T
    assert journeys_lost(days, flows) == counted


def test_one_daily_figure_counts_for_every_day_that_the_line_is_closed(small_world):
    result = geo_risk.assess(LINE, passengers="1,200", samples=10, **small_world)
    (route,) = result.summary["routes"]
    assert route["passenger_days"] == approx(1200 * route["annual_days"])


def test_a_table_of_riders_is_matched_by_line_and_names(small_world):
    rows = [
        ("Main", "Beryl", "Amber", 5),
        ("Main", "Amber", "Beryl", 6),
        ("Main", "Dune", "Echo", 7),
        ("Other", "Amber", "Beryl", 1000),
        ("Through", "Beryl", "Coral", 30),
    ]
    table = pd.DataFrame(rows, columns=["line", "from", "to", "輸送人員(千人/日)"])
    result = geo_risk.assess(LINE, stations=CHAINAGES, passengers=table, samples=4, **small_world)
    assert result.sections["passengers"].tolist() == approx([11_000, 30_000, np.nan], nan_ok=True)
    told = " ".join(result.summary["warnings"])
    for phrase in ("no section: Dune–Echo", "taken from Through", "no riders for Coral–Dune"):
        assert phrase in told
    with pytest.raises(geo_risk.InputError, match="needs the routes' stations"):
        geo_risk.assess(LINE, passengers=table, **small_world)


def test_the_page_speaks_of_stations_and_says_which_end_is_km_0(assessed, tmp_path):
    page = (assessed.save(tmp_path) / "report.html").read_text("utf-8")
    for phrase in ("km 0 is at Amber", "between ", "Beryl–Coral", "passenger-days a year"):
        assert phrase in page
    leading = ["route", "from_station", "to_station", "start_km", "end_km", "ael", "annual_days"]
    assert pd.read_csv(tmp_path / "sections.csv").columns.tolist()[:7] == leading
    assert "km 0 is the south end" in geo_risk.route(LINE)._page.subject


def test_the_section_farthest_from_the_earthquake_reopens_first():
    stations = pd.DataFrame({"name": ["A", "B", "C", "D"], "km": [0, 20, 40, 60]})
    result = geo_risk.scenario(
        straight(60_000), stations=stations, magnitude=7, at=[START], vs30=250, samples=100
    )
    assert result.sections["reopening_order"].tolist() == [3, 2, 1]
    assert result.sections["loss_mean"].sum() == approx(result.summary["loss_mean"])
    assert result.sections["days_p50"].max() <= result.summary["routes"][0]["days_p50"]
    assert result.inspection["from_station"][0] == "A"


def test_screen_ranks_by_passenger_days_and_agrees_with_assess(small_world):
    lines = LINE | {"Long": straight(6000, 10, at(0, 900))}
    stations = CHAINAGES.assign(route="Main")
    options = {"stations": stations, "passengers": RIDERS, **small_world}
    ranked = geo_risk.screen(lines, rank_by="passenger_days", **options).lines
    assert ranked["route"].tolist() == ["Main", "Long"]
    assert ranked["ael"].idxmax() == 1
    assert np.isnan(ranked["passenger_days"][1])
    assessed_alone = geo_risk.assess(LINE, **options)
    assert ranked["passenger_days"][0] == approx(assessed_alone.table["passenger_days"][0])


def test_retrofit_counts_closure_only_if_asked(small_world):
    options = {
        "budget": 200,
        "mix": "viaduct=1",
        "samples": 20,
        "daily_revenue": 50,
        "discount_rate": 0,
        **small_world,
    }
    plain = geo_risk.retrofit(straight(1500), count_closure=False, **options).summary
    counted = geo_risk.retrofit(straight(1500), count_closure=True, **options).summary
    (route,) = counted["routes"]
    days_saved = route["annual_days"] - route["after"]["annual_days"]
    assert days_saved > 0
    assert plain["benefit"] == approx(50 * plain["ael_saved"])
    assert counted["benefit"] == approx(50 * (counted["ael_saved"] + 50 * days_saved))


@pytest.mark.parametrize("count_closure", [False, True])
def test_the_page_says_that_revenue_is_left_out_only_if_it_is(small_world, tmp_path, count_closure):
    options = {"budget": 200, "samples": 4, "daily_revenue": 50, **small_world}
    result = geo_risk.retrofit(straight(1500), count_closure=count_closure, **options)
    page = (result.save(tmp_path) / "report.html").read_text("utf-8")
    assert ("revenue and lives are not counted" in page) is not count_closure


def test_retrofit_goes_where_the_riders_are(small_world):
    riders = RIDERS.assign(passengers=[1, 1, 90_000])
    options = {
        "stations": CHAINAGES,
        "passengers": riders,
        "mix": "viaduct=1",
        "samples": 20,
        **small_world,
    }
    works = geo_risk.retrofit(LINE, budget=400, passenger_day_value=0.01, **options).works
    assert works["start_km"].min() >= 2.5
