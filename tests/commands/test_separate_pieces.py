"""A line in two pieces has the figures of the two together, and every km says which it is on."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx
from rasterio.transform import Affine

import geo_risk
from geo_risk.commands.compare.chances import _cutting_variance
from geo_risk.commands.route.command import editable_lines
from geo_risk.common.errors import InputError
from geo_risk.routes.network.ways import WAYS_FIELD, ways_as_text
from tests.ground.terrain.made_up import write_raster
from tests.made_up import geojson, straight

SOUTH = straight(4000)
NORTH = straight(2000, start=(139.72, 35.67))
PIECE = "Dove–Finch"
FULL_NAME = f"Coast ({PIECE})"
STOPS = {
    "Auk": (SOUTH, 0),
    "Brant": (SOUTH, 0.5),
    "Crane": (SOUTH, 1),
    "Dove": (NORTH, 0),
    "Egret": (NORTH, 0.4),
    "Finch": (NORTH, 1),
}
POINTS = {name: line.interpolate(share, normalized=True) for name, (line, share) in STOPS.items()}
QUAKE = {"at": [(139.72, 35.68)], "magnitude": 7}


def write_coast(path, south=None, north=None, with_stations=True):
    stations = [(point, {"name": name}) for name, point in POINTS.items() if with_stations]
    return geojson(
        path,
        (SOUTH, {"name": "Coast", **(south or {})}),
        (NORTH, {"name": "Coast (1)", "piece_of": "Coast", **(north or {})}),
        *stations,
    )


def table_file(path, *rows):
    path.write_text("\n".join(rows), "utf-8")
    return path


def told(result):
    return " ".join(result.summary["warnings"])


def page_of(result, folder):
    return (result.save(folder) / "report.html").read_text("utf-8")


@pytest.fixture
def coast(tmp_path):
    return write_coast(tmp_path / "coast.geojson")


@pytest.fixture
def world(small_world):
    return small_world | {"samples": 8}


def test_the_summary_has_the_piece_and_its_stations(coast):
    result = geo_risk.route(coast)

    [route] = result.summary["routes"]
    assert route["length_km"] == approx(6)
    [piece] = route["pieces"]
    assert (piece["branch"], piece["name"], piece["length_km"]) == (1, PIECE, approx(2))
    stations = [(stop["name"], stop.get("piece"), stop["km"]) for stop in route["stations"]]
    assert stations == [
        (
            name,
            PIECE if line is NORTH else None,
            approx(share * (2 if line is NORTH else 4), abs=0.01),
        )
        for name, (line, share) in STOPS.items()
    ]
    sections = result.sections
    assert sections["from_station"].tolist() == ["Auk", "Brant", "Dove", "Egret"]
    assert sections["piece"].tolist() == ["", "", PIECE, PIECE]
    assert sections.geometry.iloc[2].coords[0] == approx(NORTH.coords[0])
    assert not result.summary["warnings"]


def test_no_segment_crosses_the_gap(coast):
    segments = geo_risk.route(coast).segments
    track = shapely.MultiLineString([SOUTH, NORTH]).buffer(1e-6)
    assert segments.within(track).all()


def test_a_piece_without_stations_has_a_number_that_the_map_shows(tmp_path):
    result = geo_risk.route(write_coast(tmp_path / "bare.geojson", with_stations=False))
    assert set(result.segments["piece"]) == {"", "1"}
    assert "separate piece 1" in [marker.label for marker in result._page.map.markers]


def test_a_line_by_name_has_the_same_piece_with_and_without_its_branches(small_world, tmp_path):
    ways = ways_as_text(np.array(line.coords) for line in (SOUTH, NORTH))
    branch = straight(1000, 90, start=NORTH.coords[-1])
    lines = [(SOUTH, {"name": "Coast", WAYS_FIELD: ways})]
    lines += [(line, {"name": "Coast"}) for line in (NORTH, branch)]
    stations = [(point, {"name": name}) for name, point in POINTS.items()]
    path = geojson(tmp_path / "named.geojson", *lines, *stations)

    alone = geo_risk.route(path)
    network = geo_risk.screen(path, **small_world)
    assert alone.sections["piece"].tolist() == ["", "", PIECE, PIECE]
    assert network.sections["piece"].tolist() == ["", "", PIECE, PIECE, ""]
    assert network.summary["routes"][0]["pieces"] == alone.summary["routes"][0]["pieces"]


def test_a_branch_of_a_network_is_no_piece_and_has_no_stations(small_world, tmp_path):
    branch = straight(1000, 90, start=POINTS["Brant"].coords[0])
    stations = [(point, {"name": name}) for name, point in POINTS.items()]
    lines = [(line, {"name": "Coast"}) for line in (SOUTH, branch)]
    result = geo_risk.screen(geojson(tmp_path / "fork.geojson", *lines, *stations), **small_world)
    assert "piece" not in result.segments
    assert result.sections.query("branch == 1")["from_station"].tolist() == [""]


def test_a_piece_of_a_piece_is_refused(tmp_path):
    path = write_coast(tmp_path / "both.geojson", south={"piece_of": "Coast (1)"})
    with pytest.raises(InputError, match="itself a piece"):
        geo_risk.route(path)


@pytest.mark.parametrize(
    ("command", "options", "key"),
    [
        (geo_risk.assess, {"samples": 4}, "ael"),
        (geo_risk.assess, {"samples": 4, "year": 60}, "ael"),
        (geo_risk.screen, {}, "ael"),
        (geo_risk.screen, {}, "liquefaction_expected_km"),
        (geo_risk.retrofit, {"samples": 4, "budget": 1e9}, "ael_after"),
        (geo_risk.finance, {"samples": 4, "attachment": 10, "limit": 100}, "ael"),
        (geo_risk.scenario, {"samples": 4, **QUAKE}, "loss_mean"),
    ],
)
def test_the_loss_is_the_sum_of_the_pieces_alone(command, options, key, coast, small_world):
    def figure(lines):
        [route] = command(lines, **small_world, **options).summary["routes"]
        return route[key]

    assert figure(coast) == approx(figure(SOUTH) + figure(NORTH), rel=1e-3)


def test_the_risk_does_not_depend_on_which_piece_comes_first(coast, tmp_path, small_world):
    turned = geojson(
        tmp_path / "turned.geojson",
        (NORTH, {"name": "Coast"}),
        (SOUTH, {"name": "South", "piece_of": "Coast"}),
    )
    first, second = (
        geo_risk.scenario(path, **small_world, **QUAKE, samples=4000).summary["routes"][0]
        for path in (coast, turned)
    )
    for key in ("loss_p95", "days_mean"):
        assert first[key] == approx(second[key], rel=0.06)


def test_sections_and_intervals_add_up_on_each_piece(coast, world, tmp_path):
    depot = table_file(
        tmp_path / "depot.csv", "name,is,floor area,lon,lat", "Shed,0.4,9000,139.72,35.685"
    )
    hall = table_file(
        tmp_path / "hall.csv", "name,is,floor area,lon,lat", "Hall,0.4,9000,139.7,35.63"
    )
    for buildings, section in ((depot, 3), (hall, 1)):
        result = geo_risk.assess(coast, **world, buildings=buildings)
        bare = geo_risk.assess(coast, **world)
        [building] = result.summary["buildings"]
        added = result.sections["ael"] - bare.sections["ael"]
        assert added.tolist() == approx(np.eye(4)[section] * building["ael"], abs=1e-9)

    by_piece = bare.segments.groupby("piece")["ael"].sum().to_dict()
    intervals = pd.DataFrame(bare.summary["routes"][0]["stretches"])
    assert intervals.groupby("piece")["ael"].sum().to_dict() == approx(by_piece)
    assert intervals.groupby("piece")["end_km"].max().tolist() == approx([4, 2])
    assert bare.sections.groupby("piece")["ael"].sum().to_dict() == approx(by_piece)


def test_a_hot_spot_and_a_fault_say_which_piece_they_are_on(tmp_path, world):
    path = write_coast(tmp_path / "c.geojson", {"structure": "tunnel"}, {"structure": "viaduct"})
    across = shapely.LineString([(139.71, 35.68), (139.73, 35.68)])
    trace = gpd.GeoDataFrame({"name": ["Slip"]}, geometry=[across], crs=4326)
    result = geo_risk.assess(path, **world, fault_traces=trace)

    spot = result.summary["routes"][0]["worst_stretches"][0]
    assert spot["piece"] == PIECE
    assert {spot["from_station"], spot["to_station"]} <= {"Dove", "Egret", "Finch"}
    assert result.fault_crossings["piece"].tolist() == [PIECE]
    page = page_of(result, tmp_path / "out")
    assert f"{spot['start_km']:.1f}–{spot['end_km']:.1f} of separate piece {PIECE}" in page
    assert f"1.1 of separate piece {PIECE}" in page
    assert "(branch 1)" not in page


def test_the_order_of_inspection_names_the_piece(coast, world, tmp_path):
    folder = geo_risk.scenario(coast, **world, **QUAKE, stop_at="3").save(tmp_path / "out")
    table = pd.read_csv(folder / "inspection.csv", keep_default_na=False)
    assert table.groupby("piece")["length_km"].sum().to_dict() == approx({"": 4, PIECE: 2})
    assert set(table.query("branch == 1")["from_station"]) <= {"Dove", "Egret"}


def test_each_piece_takes_its_own_riders(coast, world, tmp_path):
    def passenger_days(*rows):
        riders = table_file(tmp_path / "riders.csv", "from,to,passengers", *rows)
        result = geo_risk.scenario(coast, **world, **QUAKE, passengers=riders)
        return result.summary["routes"][0]["passenger_days"], result

    both, result = passenger_days("Auk,Crane,5000", "Dove,Finch,700")
    assert result.sections["passengers"].tolist() == [5000, 5000, 700, 700]
    south, result = passenger_days("Auk,Crane,5000")
    assert f"leave them out: {FULL_NAME}" in told(result)
    north, _ = passenger_days("Dove,Finch,700")
    assert north > 0
    assert both == approx(south + north)


def test_given_stations_go_on_the_piece_by_position_but_not_by_chainage(tmp_path):
    bare = write_coast(tmp_path / "bare.geojson", with_stations=False)
    rows = [f"{name},{point.x},{point.y}" for name, point in POINTS.items()]
    placed = geo_risk.route(bare, stations=table_file(tmp_path / "a.csv", "name,lon,lat", *rows))
    assert placed.sections["to_station"].tolist() == ["Brant", "Crane", "Egret", "Finch"]
    assert not placed.summary["warnings"]

    posts = table_file(tmp_path / "b.csv", "name,km", "Auk,0", "Brant,1", "Crane,4")
    assert geo_risk.route(bare, stations=posts).sections["to_station"].tolist() == [
        "Brant",
        "Crane",
        "",
    ]


def test_a_given_chainage_stops_at_the_gap_and_says_so(coast):
    result = geo_risk.route(coast, start_km=100)
    assert result.segments.groupby("piece")["station_km"].min().tolist() == [100, 0]
    assert f"counts from 0: {PIECE}" in told(result)


def test_a_table_of_structures_reaches_a_piece_by_its_name(coast, tmp_path):
    def tunnel_km(*rows):
        result = geo_risk.route(coast, structures=table_file(tmp_path / "table.csv", *rows))
        stated = result.segments.query("structure_source == 'stated'")
        return (stated.groupby("piece")["length_m"].sum() / 1000).to_dict(), result

    km, result = tunnel_km("start,end,structure", "0,1,tunnel")
    assert km == approx({"": 1})
    assert f"{FULL_NAME}: 2.00 km without a stated structure" in told(result)
    km, result = tunnel_km("route,start,end,structure", f"{FULL_NAME},1.5,2.01,tunnel")
    assert km == approx({PIECE: 0.5})
    assert {name for note in result._run.log.warnings for name in note.routes} == {"Coast"}
    with pytest.raises(InputError, match=f"column 'route': Coast .{PIECE}"):
        tunnel_km("start,end,structure", "4.5,5,tunnel")


def test_a_register_by_position_reaches_a_piece(coast, tmp_path):
    egret = POINTS["Egret"]
    rows = ["lon,lat,length (m),structure", f"{egret.x},{egret.y},200,bridge"]
    result = geo_risk.route(coast, structures=table_file(tmp_path / "register.csv", *rows))
    [bridge] = result.structure_table.query("structure == 'bridge'").itertuples()
    assert (bridge.route, bridge.start_km, bridge.end_km) == (FULL_NAME, 0.7, 0.9)


@pytest.fixture
def terrain(tmp_path):
    rows = np.arange(300)[:, None] + np.zeros(100)
    heights = 40 + 35 * np.sin(rows / 6)
    transform = Affine(0.0006, 0, 139.68, 0, -0.0004, 35.71)
    return write_raster(tmp_path / "terrain.tif", heights, transform=transform)


def test_the_structures_of_new_pieces_read_back(coast, terrain, tmp_path):
    planned = geo_risk.route(coast, build="elevated", terrain=terrain)
    assert [track.get("piece") for track in planned.summary["routes"][0]["new_track"]] == [
        None,
        PIECE,
    ]
    folder = planned.save(tmp_path / "out")

    again = geo_risk.route(coast, structures=folder / "structures.csv")
    assert set(again.segments["structure_source"]) == {"stated"}
    shares = planned.segments.filter(regex="^share_")
    assert again.segments[shares.columns].to_numpy() == approx(shares.to_numpy(), abs=0.011)


def test_a_study_replays(coast, world, tmp_path):
    first = geo_risk.assess(gpd.read_file(coast), **world)
    again = geo_risk.assess(study=first.save(tmp_path / "out") / "study.toml")
    assert again.summary["routes"] == first.summary["routes"]


def test_works_stay_on_their_piece_and_the_strengthened_line_is_still_one(coast, world, tmp_path):
    result = geo_risk.retrofit(coast, **world, budget=1e9, mix="viaduct=1")
    assert result.works.groupby("piece")["structure_m"].sum().tolist() == approx([4000, 2000])
    joined = [(work.piece, work.start_km, work.end_km) for work in result._plan.works_along_line]
    assert joined == [("", 0, approx(4)), (PIECE, 0, approx(2))]
    assert "does not join up" not in told(result)

    folder = result.save(tmp_path / "out")
    after = geo_risk.assess(study=folder / "strengthened-study.toml")
    [route] = after.summary["routes"]
    assert route["ael"] == approx(result.summary["ael_after"], rel=1e-4)
    assert [piece["name"] for piece in route["pieces"]] == [PIECE]
    assert "piece_of" not in told(after)


def test_a_comparison_prices_the_piece_and_says_that_it_is_extra(coast, world, tmp_path):
    other = geojson(tmp_path / "other.geojson", (SOUTH, {"name": "Other"}))
    result = geo_risk.compare([coast, other], **world, cost_per_km=100)
    costs = {route["name"]: route["construction_cost"] for route in result.summary["routes"]}
    assert costs == approx({"Coast": 600, "Other": 400})
    assert f"2.0 km of separate pieces ({PIECE})" in told(result)


def test_the_gap_adds_no_noise_to_a_comparison(coast, small_world):
    segments = geo_risk.screen(coast, **small_world).segments
    apart = sum(_cutting_variance(line) for _, line in segments.groupby("branch"))
    assert _cutting_variance(segments) == approx(apart)


def test_a_completed_route_leaves_its_piece_out_and_says_so(coast, tmp_path):
    onward = straight(3000, 270, start=SOUTH.coords[-1])
    existing = geojson(tmp_path / "onward.geojson", (onward, {"name": "Onward"}))
    result = geo_risk.route(coast, along=existing, end="{},{}".format(*onward.coords[-1]))
    [route] = result.summary["routes"]
    assert (route["length_km"], route["left_out_km"]) == approx((7, 2), abs=0.01)
    assert "2.00 km of separate pieces" in told(result)


def test_the_workbench_gets_each_piece_as_a_line(coast):
    main, piece = json.loads(json.dumps(editable_lines(geo_risk.route(coast))))
    assert (main["properties"]["name"], piece["properties"]["name"]) == ("Coast", FULL_NAME)
    assert np.array(piece["coordinates"]) == approx(np.array(NORTH.coords))
    assert [name for name, *_ in main["stations"]] == ["Auk", "Brant", "Crane"]
    assert [name for name, *_ in piece["stations"]] == ["Dove", "Egret", "Finch"]
