"""Routes are completed over made-up lines, whose lengths in metres can be read off the drawing.

The trunk runs east from 西 (0) to 東 (30 km). New lines come down to it from 北, 8 km to its north.
"""

import json
import math

import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import geo_risk
from geo_risk.routes.national.network import import_network
from geo_risk.workbench.bench import Bench
from tests.loopback import GROUND, ground_zip, serving, zipped
from tests.made_up import geojson
from tests.routes.track_map import drawn_map
from tests.routes.track_map.drawn_map import line

NORTH = (10_000, 8000)
STOPS = {
    "幹線": {"西": (0, 0), "中": (10_000, 0), "辻": (20_000, 0), "東": (30_000, 0)},
    "南線": {"辻": (20_000, -200), "南": (20_000, -6200)},
    "山線": {"北": NORTH, "奥": (10_000, 14_000)},
    "縦線": {"峠": (5000, 9000), "交": (5000, 0), "磯": (5000, -900), "浜": (5000, -4000)},
    "遠線": {"北": (90_000, 70_000), "果": (95_000, 70_000)},
}
TO_TRUNK = line(NORTH, (10_000, 0))
TRIP = {"start": "北", "end": "東", "along": "幹線"}


def place(east_m, north_m):
    lon, lat = line((east_m, north_m), (0, 1)).coords[0]
    return f"{lon},{lat}"


def network_zip():
    layers = {"RailroadSection": [], "Station": []}
    for name, stops in STOPS.items():
        owner = "1" if name == "幹線" else "4"
        fields = {"N02_001": "11", "N02_002": owner, "N02_003": name, "N02_004": "鷺鉄道"}
        layers["RailroadSection"].append((line(*stops.values()), fields))
        is_east_west = len({north_m for _, north_m in stops.values()}) == 1
        east, north = (30, 0) if is_east_west else (0, 30)
        for stop, (x, y) in stops.items():
            platform = line((x - east, y - north), (x + east, y + north))
            layers["Station"].append((platform, fields | {"N02_005": stop}))
    files = {}
    for layer, rows in layers.items():
        features = [
            {"type": "Feature", "properties": fields, "geometry": shapely.geometry.mapping(shape)}
            for shape, fields in rows
        ]
        collection = {"type": "FeatureCollection", "features": features}
        files[f"N02-24_{layer}.geojson"] = json.dumps(collection)
    return zipped(files)


@pytest.fixture(scope="module", autouse=True)
def _network(tmp_path_factory):
    folder = tmp_path_factory.mktemp("network")
    (folder / "N02.zip").write_bytes(network_zip())
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GEO_RISK_CACHE", str(folder / "cache"))
        import_network(folder / "N02.zip")
        yield


def only_route(routes=None, **options):
    (entry,) = geo_risk.route(routes, **TRIP | options).summary["routes"]
    return entry


def lengths_km(routes=None, **options):
    entry = only_route(routes, **options)
    return approx((entry["length_km"], entry["along_km"]), abs=0.025)


def station_names(entry):
    return [station["name"] for station in entry["stations"]]


def tunnel_km(result):
    segments = result.segments
    rows = segments[segments["share_tunnel"] > 0.99]
    return approx((rows["start_km"].min(), rows["end_km"].max()), abs=0.101)


@pytest.mark.parametrize("step", [1, -1], ids=["forwards", "backwards"])
@pytest.mark.parametrize(
    ("points", "options", "length_km", "along_km"),
    [
        ([NORTH, (10_000, 0)], {}, 28, 20),
        ([NORTH, (10_000, 0)], {"start": None}, 28, 20),
        ([NORTH, (10_000, 0)], {"start": "東", "end": None}, 28, 20),
        ([NORTH, (10_000, 0)], {"start": "東", "end": "北"}, 28, 20),
        ([NORTH, (10_000, 0)], {"end": place(25_000, 0)}, 23, 15),
        ([NORTH, (30_000, 8000), (30_000, 0)], {}, 28, 0),
        ([(10_000, 11_000), (10_000, 0)], {}, 28, 20),
        ([NORTH, (30_000, 8000), (30_000, -5000)], {}, 28, 0),
        ([(4000, 0), (7000, 4000), (10_000, 0)], {"start": "西"}, 34, 24),
        ([NORTH, (10_000, 400)], {}, 28, 20),
        ([NORTH, (29_000, 8000), (29_000, 0)], {}, 28, 1),
        ([NORTH, (10_000, 0), (6000, 0)], {}, 28, 20),
        ([NORTH, (10_000, -3000), (6000, 0)], {}, 28, 20),
        ([NORTH, (10_000, -3000), (14_000, 0)], {}, 32, 16),
        ([NORTH, (10_000, 0), (16_000, 0)], {}, 28, 14),
        ([NORTH, (10_000, -4000)], {}, 28, 20),
        ([NORTH, (10_000, 2000), (2000, 0)], {}, 6 + math.hypot(8, 2) + 28, 28),
        ([NORTH, (10_000, 0)], {"end": "南", "along": ["幹線", "南線"]}, 24.2, 16.2),
    ],
    ids=[
        "one end",
        "only the end is given",
        "only the start is given",
        "the start is completed",
        "to a point",
        "reaches both",
        "runs past the start",
        "runs past the end",
        "a bypass",
        "a gap",
        "a kilometre short",
        "runs back on the trunk",
        "crosses and comes back behind",
        "crosses and comes back ahead",
        "runs on along the trunk",
        "overshoots",
        "arrives facing away",
        "two lines",
    ],
)
def test_lengths_are_those_of_the_drawing(points, options, length_km, along_km, step):
    assert (length_km, along_km) == lengths_km(line(*points[::step]), **options)


@given(
    first_m=st.integers(2000, 12_000),
    last_m=st.integers(16_000, 28_000),
    height_m=st.integers(2000, 6000),
    step=st.sampled_from([1, -1]),
    is_westward=st.booleans(),
)
def test_a_bypass_replaces_what_lies_between_its_ends(first_m, last_m, height_m, step, is_westward):
    points = [(first_m, 0), (first_m, height_m), (last_m, height_m), (last_m, 0)]
    start, end = ("東", "西") if is_westward else ("西", "東")
    expected_km = (30 + 2 * height_m / 1000, 30 - (last_m - first_m) / 1000)
    assert expected_km == lengths_km(line(*points[::step]), start=start, end=end)


def test_the_route_runs_from_start_to_end_with_the_stations_and_says_so():
    summary = geo_risk.route({"A": TO_TRUNK.reverse()}, **TRIP).summary
    (entry,) = summary["routes"]
    assert station_names(entry) == ["北", "中", "辻", "東"]
    assert [station["km"] for station in entry["stations"]] == approx([0, 8, 18, 28], abs=0.02)
    note = "A is completed over existing track: 20.0 km of 鷺鉄道 幹線 (km 8.0 to 28.0)."
    assert summary["warnings"] == [note]
    assert any("MLIT" in credit for credit in summary["credits"])


def test_a_gap_and_a_dropped_end_are_told():
    lines = {"A": line(NORTH, (10_000, 400)), "B": line(NORTH, (10_000, 0), (6000, 0))}
    said = " ".join(geo_risk.route(lines, **TRIP).summary["warnings"])
    assert "A: a gap of 400 m" in said
    assert "B meets the existing track to 東" in said
    assert "4.00 km beyond that are left out" in said


def test_without_along_there_is_no_such_key():
    assert "along_km" not in geo_risk.route(TO_TRUNK).summary["routes"][0]


@pytest.mark.parametrize(
    ("routes", "options", "words"),
    [
        (TO_TRUNK, {"start": None, "end": None}, "Give `start`, `end` or both"),
        ({"A": TO_TRUNK, "B": line(NORTH, (10_000, 3000))}, {}, "B ends at .* 3.0 km from"),
        (TO_TRUNK, {"end": "南"}, "南 is 11.8 km from route and 6.2 km from 鷺鉄道 幹線"),
        (TO_TRUNK, {"end": "果", "along": ["幹線", "遠線"]}, "do not lead to 果"),
        (TO_TRUNK, {"end": "北"}, "no part of route leads"),
        (TO_TRUNK, {"end": "無"}, "end: there is no station '無'"),
        (TO_TRUNK, {"along": "無線"}, "along: the national data has no line"),
        (TO_TRUNK, {"along": "missing.geojson"}, "missing.geojson: there is no such file"),
        (TO_TRUNK, {"along": 5}, "no line's name"),
    ],
)
def test_what_cannot_be_completed_is_refused(routes, options, words):
    with pytest.raises(geo_risk.InputError, match=words):
        geo_risk.route(routes, **TRIP | options)


def test_a_wide_gap_is_crossed_on_request():
    assert lengths_km(line(NORTH, (10_000, 3000)), max_gap_m=3100) == (28, 20)


def test_lines_by_name_stay_alternatives_and_change_where_they_cross():
    assert lengths_km(line="縦線", start="峠") == (9 + 25, 25)
    options = {"line": ["南線", "縦線"], "end": "東", "along": "幹線"}
    table = geo_risk.route(**options).table
    assert table["along_km"].tolist() == approx([10, 25], abs=0.025)


def test_a_station_beyond_the_change_is_not_moved_onto_the_route():
    entry = only_route(line="縦線", start="峠")
    assert station_names(entry) == ["峠", "交", "中", "辻", "東"]


def test_a_place_on_a_branch_chooses_that_branch(tmp_path):
    long_arm = line((10_000, 4000), (-9000, 4000))
    parts = [line(NORTH, (10_000, 4000)), line((10_000, 4000), (10_000, 0)), long_arm]
    path = geojson(tmp_path / "a.geojson", *[(part, {"name": "A"}) for part in parts])
    assert lengths_km(path, end="中") == (8, 0)


def test_ranges_stay_on_their_ground_when_the_line_is_turned_and_cut(tmp_path):
    ranges = [{"start_km": 1, "end_km": 3, "structure": "tunnel", "design": "modern"}]
    drawn = line((10_000, 0), (10_000, 11_000))
    path = geojson(tmp_path / "a.geojson", (drawn, {"name": "A", "km_ranges": ranges}))
    result = geo_risk.route(path, **TRIP)
    assert tunnel_km(result) == (5, 7)
    modern = result.segments.query("design == 'modern'")
    assert (modern["start_km"].min(), modern["end_km"].max()) == approx((5, 7))


def test_a_table_counts_along_the_users_own_line(tmp_path):
    table = tmp_path / "structures.csv"
    table.write_text("start_km,end_km,structure\n101,103,tunnel\n")
    options = TRIP | {"start": "東", "end": "北", "structures": table, "start_km": 100}
    result = geo_risk.route(TO_TRUNK, **options)
    assert tunnel_km(result) == (25, 27)
    assert result.segments["station_km"].iloc[250] == approx(103, abs=0.025)

    table.write_text("start_km,end_km,structure\n101,112,tunnel\n")
    with pytest.raises(geo_risk.InputError, match="lies outside"):
        geo_risk.route(TO_TRUNK, **options)


@pytest.mark.parametrize("ends", [{}, {"start": "東", "end": "北"}])
def test_the_written_structures_can_be_corrected_and_given_back(ends):
    table = geo_risk.route(TO_TRUNK, **TRIP | ends).structure_table
    corrected = table.assign(structure="tunnel")
    assert only_route(TO_TRUNK, structures=corrected, **ends)["mix"]["tunnel"] > 0.999


def test_existing_track_keeps_its_own_class():
    options = TRIP | {"end": "南", "along": ["幹線", "南線"], "line_class": "regional"}
    segments = geo_risk.route(TO_TRUNK, **options).segments
    alone = geo_risk.route(line="南線").summary["routes"][0]["line_class"]
    assert segments["line_class"].iloc[[40, 120, 220]].tolist() == ["regional", "shinkansen", alone]
    assert alone != "regional"


def test_the_map_gives_structures_to_a_short_existing_part(tmp_path):
    # A plan would take neither so short nor so loose a match.
    viaduct = (line((9000, 20), (12_000, 20)), "raised", drawn_map.SHINKANSEN, 2)
    tiles = drawn_map.written(tmp_path / "tiles", drawn_map.tiles_of([viaduct]))
    entry = only_route(TO_TRUNK, end=place(10_800, 0), track_map=tiles)
    assert entry["mapped_km"] == approx(0.8, abs=0.025)


def test_a_file_serves_with_its_structures_and_its_study_replays(tmp_path, monkeypatch):
    ranges = [{"start_km": 12, "end_km": 15, "structure": "tunnel"}]
    trunk = (line((0, 0), (30_000, 0)), {"name": "Trunk", "km_ranges": ranges})
    path = geojson(tmp_path / "trunk.geojson", trunk)
    result = geo_risk.route(TO_TRUNK, **TRIP | {"along": str(path)})
    assert tunnel_km(result) == (10, 13)
    study = result.save(tmp_path / "out") / "study.toml"
    monkeypatch.setenv("GEO_RISK_CACHE", str(tmp_path / "empty"))
    assert geo_risk.route(study=study).summary["routes"] == result.summary["routes"]


def test_only_new_track_is_priced_and_the_study_needs_no_cache(small_world, tmp_path, monkeypatch):
    whole = line(NORTH, (30_000, 8000), (30_000, 0))
    options = {"vs30": 300, "sources": small_world["sources"], "samples": 2}
    options |= {"segment_length_m": 2000, "cost_per_km": 100}
    result = geo_risk.compare({"short": TO_TRUNK, "whole": whole}, **TRIP, **options)
    costs = {entry["name"]: entry["construction_cost"] for entry in result.summary["routes"]}
    assert costs == approx({"short": 800, "whole": 2800}, abs=2)

    study = result.save(tmp_path / "out") / "study.toml"
    monkeypatch.setenv("GEO_RISK_CACHE", str(tmp_path / "empty"))
    replay = geo_risk.compare(study=study).summary
    for key in ("routes", "warnings", "credits"):
        assert replay[key] == result.summary[key]


def test_strengthened_routes_are_not_completed_again(small_world, tmp_path):
    options = {"vs30": 300, "sources": small_world["sources"], "samples": 2}
    plan = geo_risk.retrofit(TO_TRUNK, budget=500, segment_length_m=2000, **TRIP, **options)
    study = plan.save(tmp_path / "out") / "strengthened-study.toml"
    assert geo_risk.route(study=study).table["length_km"].tolist() == approx([28], abs=0.025)


def test_the_workbench_takes_the_completed_lines(small_world, tmp_path):
    path = geojson(tmp_path / "a.geojson", TO_TRUNK)
    bench = Bench.open(tmp_path / "project", None, small_world | TRIP | {"routes": path})
    table = geo_risk.route(bench.project.lines_file).table
    assert table["length_km"].tolist() == approx([28], abs=0.025)
    assert bench.settings.along == ()


@pytest.mark.parametrize("is_file", [False, True])
def test_fetch_gets_the_network_and_the_tiles_under_the_whole(tmp_path, monkeypatch, is_file):
    trunk = geojson(tmp_path / "trunk.geojson", line((0, 0), (30_000, 0)))
    with serving(tmp_path, monkeypatch) as server:
        server.files["N02-24_GML.zip"] = [network_zip()]
        for code in (5339, 5340):
            server.files[GROUND.format(code)] = [ground_zip(code, west=code - 5200 + 0.69)]
        monkeypatch.setenv("GEO_RISK_TRACK_URL", server.url)
        options = {"start": "北", "end": place(15_000, 0), "along": trunk if is_file else "幹線"}
        result = geo_risk.fetch(TO_TRUNK, **options)
        assert "N02-24_GML.zip" in result.downloaded
        drawn_whole = geo_risk.fetch(line(NORTH, (10_000, 0), (15_000, 0)))
        assert sum(result.tiles.values()) == sum(drawn_whole.tiles.values())
