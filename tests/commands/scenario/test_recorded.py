import json
import re

import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx

import geo_risk
from tests.made_up import geojson, straight

QUICK = {"vs30": 300, "samples": 20}
QUAKE = {"magnitude": 6.5, "at": [(139.8, 35.6)]}
STATIONS = pd.DataFrame({"lon": [139.70, 139.76], "lat": [35.60, 35.60], "intensity": [4.0, 6.2]})
CALIFORNIA = shapely.LineString([(-122.02, 37.19), (-121.99, 37.19)])


@pytest.fixture
def grid(tmp_path):
    """Return a ShakeMap of 40 cm/s all over."""
    rows = "".join(
        f"{lon} {lat} 40 0.4\n" for lat in (37.3, 37.2, 37.1) for lon in (-122.1, -122.0, -121.9)
    )
    units = {"LON": "dd", "LAT": "dd", "PGV": "cms", "STDPGV": "ln(cms)"}
    fields = "".join(
        f'<grid_field index="{index}" name="{name}" units="{unit}"/>'
        for index, (name, unit) in enumerate(units.items(), 1)
    )
    (tmp_path / "grid.xml").write_text(
        '<shakemap_grid><grid_specification lon_min="-122.1" lat_min="37.1" '
        'lon_max="-121.9" lat_max="37.3" nlon="3" nlat="3"/>'
        f"{fields}<grid_data>\n{rows}</grid_data></shakemap_grid>"
    )
    return tmp_path / "grid.xml"


def test_stations_alone_name_the_first_places_on_the_terminal(cli, tmp_path):
    geojson(tmp_path / "line.geojson", straight(5400, 90))
    STATIONS.to_csv(tmp_path / "records.csv", index=False)
    result = cli(
        "scenario", "line.geojson", shaking="records.csv", stop_at="5弱", output="out", **QUICK
    )
    summary = json.loads((tmp_path / "out/summary.json").read_bytes())
    order = pd.read_csv("out/inspection.csv")
    assert order["end_km"][0] == approx(5.4)
    assert re.search(
        rf"Inspect first: near \S+ \(km {order['start_km'][0]:.1f}–5.4\)", result.stdout
    )
    assert "never clearance to run" in " ".join(result.stdout.split())
    assert summary["earthquake"] is None
    assert not summary["sketch_data"]
    assert summary["shaking"]["stations"] == 2
    # Each station is predicted to equal the other.
    assert summary["shaking"]["leave_one_out_deviation"] == approx(2.2)


def test_one_station_holds_the_shaking_near_it_and_the_range_grows_away_from_it():
    result = geo_risk.scenario(
        straight(60_000, 90), shaking=STATIONS[:1], segment_length_m=1000, **QUICK
    )
    assert result.segments["intensity"].tolist() == approx([4.0] * 60)
    assert result.segments["sigma_ln"].is_monotonic_increasing
    assert result.summary["shaking"]["far_from_stations_km"] == approx(30)
    assert any(
        "km 30.0-60.0" in text and "No record" in text for text in result.summary["warnings"]
    )


def test_stations_move_a_prediction_and_narrow_it():
    predicted = geo_risk.scenario(straight(300), **QUAKE, **QUICK)
    both = geo_risk.scenario(straight(300), **QUAKE, **QUICK, shaking=STATIONS[:1])
    assert both.summary["earthquake"] == predicted.summary["earthquake"]
    assert predicted.segments["intensity"][0] > 5
    assert both.segments["intensity"][0] == approx(4.15, abs=0.15)
    assert (both.segments["sigma_ln"] < predicted.segments["sigma_ln"]).all()


def test_far_stations_need_an_earthquake():
    far = STATIONS.assign(lon=[131.0, 131.1])
    with pytest.raises(geo_risk.InputError, match=r"nearest station is 77\d km"):
        geo_risk.scenario(straight(300), shaking=far, **QUICK)
    result = geo_risk.scenario(straight(300), shaking=far, **QUAKE, **QUICK)
    assert result.segments["intensity"].min() > 4


def test_stations_outside_the_sketch_are_no_error():
    stations = pd.concat([STATIONS, STATIONS.assign(lon=[137.0, 137.1])])
    summary = geo_risk.scenario(straight(300), shaking=stations, samples=20).summary
    assert any("2 stations have no ground data" in text for text in summary["assumptions"])


def test_each_route_gets_its_own_shaking():
    lines = {"west": straight(300), "east": straight(300, start=(139.76, 35.6))}
    result = geo_risk.scenario(lines, shaking=STATIONS, **QUICK)
    assert result.table["intensity_max"].tolist() == approx([4.0, 6.2], abs=0.6)
    assert result.inspection["route"][0] == "east"


@pytest.mark.parametrize("lang", ["en", "ja"])
def test_a_grid_needs_no_other_data_and_shows_no_ground(grid, tmp_path, lang):
    result = geo_risk.scenario(CALIFORNIA, shaking=grid, samples=20, lang=lang)
    assert result.segments["pgv"].to_numpy() == approx(40)
    assert not result.summary["sketch_data"]
    assert "amplification" not in result.segments
    assert "amplification" not in result.summary["routes"][0]["worst_stretches"][0]
    assert "Amplification" not in (result.save(tmp_path / "out") / "report.html").read_text("utf-8")


def test_ground_and_earthquakes_have_no_effect_on_a_grid(grid):
    plain = geo_risk.scenario(CALIFORNIA, shaking=grid, samples=20)
    more = geo_risk.scenario(
        CALIFORNIA, shaking=grid, **QUICK, **QUAKE, sources="sketch", exports="geotiff"
    )
    assert more.losses.equals(plain.losses)
    idle = " ".join(text for text in more.summary["warnings"] if "no effect" in text)
    assert all(f"`{name}" in idle for name in ("vs30", "magnitude", "at", "sources", "exports"))


def test_a_study_replays_and_a_new_event_replaces_all_of_the_old(tmp_path):
    first = geo_risk.scenario(straight(300), shaking=STATIONS, stop_at="SI=9", **QUAKE, **QUICK)
    study = first.save(tmp_path / "out") / "study.toml"
    again = geo_risk.scenario(study=study)
    assert again.losses.equals(first.losses)
    assert again.inspection.equals(first.inspection)

    def has_earthquake_and_shaking(**options):
        summary = geo_risk.scenario(study=study, **options).summary
        return bool(summary["earthquake"]), bool(summary["shaking"])

    assert has_earthquake_and_shaking(shaking=STATIONS[:1]) == (False, True)
    assert has_earthquake_and_shaking(shaking=STATIONS[:1], **QUAKE) == (True, True)
    assert has_earthquake_and_shaking(magnitude=7) == (True, True)
    assert has_earthquake_and_shaking(at=[(139.9, 35.6)]) == (True, False)


def test_the_fukushima_telegram_points_to_where_the_shinkansen_was_damaged(reference, jshis):
    result = geo_risk.scenario(
        reference / "damage/sections.geojson",
        where="name=東日本旅客鉄道 東北新幹線",
        shaking=reference / "shaking/jma/fukushima-oki-2022_VXSE53.xml",
        station_list=reference / "shaking/jma/stations_20220224.json.gz",
        ground=jshis["ground"],
        samples=20,
    )
    assert result.summary["shaking"]["stations"] == 2366
    assert result.inspection["lat"][:10].between(37.3, 39).all()  # from Koriyama to Ichinoseki


def test_loma_prieta_is_not_amplified_again(reference):
    peak = shapely.LineString([(-122.0053, 37.1896), (-122.0047, 37.1896)])
    result = geo_risk.scenario(
        peak, shaking=reference / "shaking/shakemap/lomaprieta-1989_v3.5_grid.xml.gz"
    )
    assert np.asarray(result.segments["pgv"]) == approx(107.81, rel=0.01)
