"""A table of structures is checked against the map and the stations, from both ends of a route."""

import re
import shlex
import shutil

import pandas as pd
import pytest
import shapely
import shapely.ops
from pytest import approx

import geo_risk
from geo_risk import InputError
from tests.made_up import geojson
from tests.release.figures import read
from tests.routes.track_map.drawn_map import in_degrees, line, tiles_of, track, written

LENGTH_KM = 12
LINE = line((0, 0), (0, 12_000))
BUILT = [
    (0.0, 1.3, "tunnel"),
    (1.3, 2.1, "embankment"),
    (2.1, 4.4, "viaduct"),
    (4.4, 5.0, "embankment"),
    (5.0, 5.4, "tunnel"),
    (5.4, 7.7, "embankment"),
    (7.7, 8.0, "viaduct"),
    (8.0, 8.6, "embankment"),
    (8.6, 9.5, "tunnel"),
    (9.5, 10.2, "embankment"),
    (10.2, 10.4, "viaduct"),
    (10.4, 12.0, "embankment"),
]
"""These km count from the south."""
STATIONS = {"南町": 0.0, "川辺": 3.0, "中山": 7.0, "北浜": 12.0}
STATE_OF = {"tunnel": "underground", "embankment": "ground", "viaduct": "raised"}
PARTS = {
    "whole": BUILT,
    "a part": BUILT[2:8],
    "tunnels": [row for row in BUILT if row[2] == "tunnel"],
    "viaducts": [row for row in BUILT if row[2] == "viaduct"],
}


def tracks_of(rows):
    return [track(STATE_OF[name], start * 1000, end * 1000) for start, end, name in rows]


@pytest.fixture(scope="module")
def tiles(tmp_path_factory):
    return written(tmp_path_factory.mktemp("tiles"), tiles_of(tracks_of(BUILT)))


@pytest.fixture
def with_stations(tmp_path):
    points = [
        (in_degrees(shapely.Point(0, km * 1000)), {"name": name}) for name, km in STATIONS.items()
    ]
    return geojson(tmp_path / "line.geojson", (LINE, {"name": "琥珀線"}), *points)


def from_north(rows):
    return [(LENGTH_KM - end, LENGTH_KM - start, name) for start, end, name in rows[::-1]]


def table(rows, plus_km=0.0):
    shifted = [
        (round(start + plus_km, 3), round(end + plus_km, 3), name) for start, end, name in rows
    ]
    return pd.DataFrame(shifted, columns=["start_km", "end_km", "structure"])


def doubts(result):
    return [text for text in result.summary["warnings"] if re.search(" may (run|start) ", text)]


def tunnel_km_from_south(result):
    """Return the km of the tunnels that were stated, and where their middle is."""
    segments = result.segments.query("structure_source == 'stated'")
    tunnel_km = segments["share_tunnel"] * segments["length_m"] / 1000
    (_, south), (_, north) = LINE.coords
    km = (segments["lat"] - south) / (north - south) * LENGTH_KM
    return tunnel_km.sum(), (km * tunnel_km).sum() / tunnel_km.sum()


TUNNELS = approx((2.6, (1.3 * 0.65 + 0.4 * 5.2 + 0.9 * 9.05) / 2.6), abs=0.05)


@pytest.mark.parametrize("start_km", [None, 31.5])
@pytest.mark.parametrize("falling", [False, True])
@pytest.mark.parametrize("rows", PARTS.values(), ids=PARTS)
def test_a_table_passes_one_way_and_stops_the_other(rows, falling, start_km, tiles):
    def run(rows):
        if falling:
            rows = [(end, start, name) for start, end, name in rows[::-1]]
        structures = table(rows, start_km or 0)
        return geo_risk.route(LINE, structures=structures, track_map=tiles, start_km=start_km)

    assert doubts(run(rows)) == []
    with pytest.raises(InputError, match="the south end .*, and with 100% the other way round"):
        run(from_north(rows))


def test_the_error_gives_both_agreements(tiles):
    """Laid backwards, the tunnels are at km 2.5-3.4, 6.6-7 and 10.7-12, where the map has none."""
    with pytest.raises(InputError, match="with 0% of it as it lies, and with 100% the other"):
        geo_risk.route(LINE, structures=table(from_north(PARTS["tunnels"])), track_map=tiles)


def remedy_of(output):
    words = re.search(r"round, (give .*)\. If the table", " ".join(output.split()))[1]
    return [word for word in shlex.split(words.replace(", with", "")) if word != "give"]


@pytest.mark.parametrize("offset_km", [0, -0.6])
@pytest.mark.parametrize("has_stations", [True, False])
def test_the_remedy_puts_the_table_on_its_ground(
    has_stations, offset_km, with_stations, tiles, cli, tmp_path
):
    path = (
        with_stations if has_stations else geojson(tmp_path / "a.geojson", (LINE, {"name": "A B"}))
    )
    table(from_north(BUILT[:-1]), offset_km).to_csv(tmp_path / "owner.csv", index=False)
    options = {"structures": "owner.csv", "track_map": tiles, "output": "out"}
    refused = cli("route", path, **options)
    assert refused.exit_code == 2
    remedy = remedy_of(refused.output)
    assert remedy[:4] == ["--from", "北浜", "--to", "南町"] or not has_stations

    mended = cli("route", path, *remedy, **options)
    assert mended.exit_code == 0, mended.output
    again = geo_risk.route(study=tmp_path / "out/study.toml")
    assert (doubts(again), tunnel_km_from_south(again)) == ([], TUNNELS)


def test_one_of_several_routes_is_turned(tiles):
    lines = {"Amber": LINE, "Beryl": line((3000, 0), (3000, 2000))}
    options = {"structures": table(from_north(BUILT)).assign(route="Amber"), "track_map": tiles}
    with pytest.raises(InputError, match='give `reverse="Amber"`'):
        geo_risk.route(lines, **options)
    result = geo_risk.route(lines, reverse="Amber", **options)
    assert [route["start_side"] for route in result.summary["routes"]] == ["north", "south"]
    assert tunnel_km_from_south(result) == TUNNELS
    with pytest.raises(InputError, match="reverse: no single route is named 'Ambr'"):
        geo_risk.route(lines, reverse="Ambr", **options)


def test_a_route_that_was_turned_by_mistake_is_turned_back(tiles):
    with pytest.raises(InputError, match="take it out of `reverse`"):
        geo_risk.route({"A": LINE}, reverse="A", structures=table(BUILT), track_map=tiles)


def test_a_ring_is_turned_and_started_where_its_table_starts(tmp_path):
    ring = shapely.Point(0, 0).buffer(1910, 90).exterior

    def part(start_km, end_km):
        shares = (start_km / LENGTH_KM, end_km / LENGTH_KM)
        return in_degrees(shapely.ops.substring(shapely.LineString(ring), *shares, normalized=True))

    tracks = [(part(start, end), STATE_OF[name], "1", 2) for start, end, name in BUILT]
    options = {"track_map": written(tmp_path, tiles_of(tracks))}
    routes = {"Ring": part(0, LENGTH_KM)}
    with pytest.raises(InputError, match='give `reverse="Ring"`'):
        geo_risk.route(routes, structures=table(from_north(BUILT)), **options)
    turned = geo_risk.route(routes, structures=table(from_north(BUILT)), reverse="Ring", **options)
    assert doubts(turned) == []

    # This table starts at km 5 of the ring, and runs against it.
    rotated = [
        ((start - 5) % 12, (start - 5) % 12 + end - start, name) for start, end, name in BUILT
    ]
    options["structures"] = table(from_north(sorted(rotated)))
    with pytest.raises(InputError, match="and then `reverse`") as refusal:
        geo_risk.route(routes, **options)
    place = re.search(r'start="(.*?)"', str(refusal.value))[1]
    assert [float(degrees) for degrees in place.split(",")] == approx(
        part(5, 6).coords[0], abs=3e-4
    )
    passed = []
    for reverse in ((), "Ring"):
        result = geo_risk.route(
            routes, start=place, end=place, reverse=reverse, keep_direction=True, **options
        )
        passed.append(not doubts(result))
    assert sorted(passed) == [False, True]


def test_decreasing_chainage_of_the_alignment_is_heeded(tiles, tmp_path):
    (west, south), (east, north) = LINE.coords
    path = tmp_path / "line.csv"
    path.write_text(
        f'name,wkt\nA,"LINESTRING M ({west} {south} 12000, {east} {north} 0)"\n', "utf-8"
    )
    right = geo_risk.route(path, structures=table(from_north(BUILT)), track_map=tiles)
    assert (doubts(right), tunnel_km_from_south(right)) == ([], TUNNELS)
    with pytest.raises(InputError, match='give `reverse="A"`'):
        geo_risk.route(path, structures=table(BUILT), track_map=tiles)
    mended = geo_risk.route(path, structures=table(BUILT), track_map=tiles, reverse="A")
    assert tunnel_km_from_south(mended) == TUNNELS


def test_a_table_that_runs_the_right_way_from_another_place_is_warned_of(tiles):
    structures = table(BUILT[:-1], 0.8)
    [doubt] = doubts(geo_risk.route(LINE, structures=structures, track_map=tiles))
    assert "give `start_km=0.8`" in doubt


@pytest.mark.parametrize(
    "rows",
    [
        [(0, 12, "viaduct")],
        [(8.0, 9.4, "viaduct")],
        [(10.9, 11.8, "tunnel"), (8.2, 9.3, "viaduct")],
        [*BUILT[:5], (5.4, 12, "viaduct")],
    ],
    ids=["all raised", "inside a viaduct's mirror image", "two such works", "half rebuilt"],
)
def test_a_rebuilding_is_not_stopped(rows, tiles):
    result = geo_risk.route(LINE, structures=table(rows), track_map=tiles)
    stated = result.segments.query("structure_source == 'stated'")
    assert stated["length_m"].sum() / 1000 == approx(sum(b - a for a, b, _ in rows), abs=0.3)


def test_nothing_is_said_without_evidence(tiles, tmp_path):
    backwards = table(from_north(BUILT))
    planned = line((600, 0), (600, 12_000))
    assert doubts(geo_risk.route(LINE, structures=backwards, track_map="none")) == []
    assert doubts(geo_risk.route(planned, structures=backwards, track_map=tiles)) == []
    symmetric = [*BUILT[:5], (5.4, 6.6, "embankment"), *from_north(BUILT[:5])]
    folder = written(tmp_path, tiles_of(tracks_of(symmetric)))
    assert doubts(geo_risk.route(LINE, structures=table(symmetric), track_map=folder)) == []


def test_a_single_portal_only_raises_a_doubt(tiles):
    [doubt] = doubts(geo_risk.route(LINE, structures=table(from_north(BUILT[:1])), track_map=tiles))
    assert "may run the other way" in doubt


@pytest.mark.parametrize("rows", [BUILT, BUILT[2:8]], ids=["whole", "a part"])
def test_a_user_may_insist_and_the_study_replays_without_tiles(rows, tiles, tmp_path):
    own_tiles = shutil.copytree(tiles, tmp_path / "tiles")
    structures = table(from_north(rows))
    first = geo_risk.route(LINE, structures=structures, track_map=own_tiles, keep_direction=True)
    first.save(tmp_path / "out")
    shutil.rmtree(own_tiles)
    again = geo_risk.route(study=tmp_path / "out/study.toml")
    assert len(doubts(again)) == 1
    assert again.summary["routes"][0]["mix"] == approx(first.summary["routes"][0]["mix"])

    # A study of format 3 had no such option, and is not stopped either.
    study = tmp_path / "out/study.toml"
    text = study.read_text("utf-8").replace("keep_direction = true\n", "")
    study.write_text(text, "utf-8")
    with pytest.raises(InputError, match="runs the other way"):
        geo_risk.route(study=study)
    study.write_text(text.replace("format = 4", "format = 3"), "utf-8")
    old = geo_risk.route(study=study)
    assert old.summary["routes"][0]["mix"] == approx(first.summary["routes"][0]["mix"])


def test_stations_that_a_table_names_show_its_direction(with_stations):
    rows = [(0, 5, "tunnel"), (5, 9, "viaduct"), (9, 12, "embankment")]
    structures = table(rows).assign(駅間=["北浜～中山間", "中山～川辺間", "川辺駅～南町駅"])
    with pytest.raises(InputError, match='opposite order.*`start="北浜"` `end="南町"`'):
        geo_risk.route(with_stations, structures=structures)
    assert (
        doubts(geo_risk.route(with_stations, structures=structures, start="北浜", end="南町")) == []
    )


@pytest.mark.parametrize("with_positions", [False, True])
def test_the_chainages_of_stations_add_to_the_evidence(with_positions, with_stations, tiles):
    stations = pd.DataFrame(
        {"station": list(STATIONS), "km": [12 - km for km in STATIONS.values()]}
    )
    if with_positions:
        points = [in_degrees(shapely.Point(0, km * 1000)) for km in STATIONS.values()]
        stations = stations.assign(lon=shapely.get_x(points), lat=shapely.get_y(points))
    options = {"stations": stations, "structures": table(from_north(BUILT[:1]))}
    [doubt] = doubts(geo_risk.route(with_stations, **options))
    assert "starts at 南町: the chainages of the stations run the other way" in doubt
    with pytest.raises(InputError, match="runs the other way"):
        geo_risk.route(with_stations, track_map=tiles, **options)
    # The map vouches for this table, however the stations count.
    right = geo_risk.route(
        with_stations, track_map=tiles, stations=stations, structures=table(BUILT)
    )
    assert doubts(right) == []


@pytest.mark.parametrize(
    "options",
    [
        {"structures": table(BUILT)},
        {"start_km": 0},
        {"stations": pd.DataFrame({"station": ["甲", "乙"], "km": [0, 12]})},
    ],
    ids=["structures", "start_km", "stations"],
)
def test_a_note_names_the_ends_wherever_chainage_is_laid(options, with_stations):
    text = "琥珀線: chainage runs from km 0 at 南町 to km 12 at 北浜."
    assert any(
        text in note for note in geo_risk.route(with_stations, **options).summary["warnings"]
    )
    assert not any(text in note for note in geo_risk.route(with_stations).summary["warnings"])


def test_a_row_outside_the_route_is_refused_with_the_names_of_its_ends(with_stations):
    with pytest.raises(InputError, match="between 南町 and 北浜"):
        geo_risk.route(with_stations, structures=table([(20, 21, "tunnel")]))


def test_the_terminal_and_the_summary_name_the_start(with_stations, cli, tmp_path):
    result = cli("route", with_stations, output="out")
    assert "On 琥珀線, km 0 is at 南町, the south end." in result.output
    [route] = read(tmp_path / "out/summary.json")["routes"]
    ends = [route[key] for key in ("start_station", "end_station", "start_side")]
    assert ends == ["南町", "北浜", "south"]


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("assess", {"samples": 10}),
        ("compare", {"samples": 10}),
        ("screen", {}),
        ("retrofit", {"samples": 10, "budget": 5000}),
    ],
)
def test_every_table_by_km_says_where_km_0_is(command, options, with_stations, tiles, tmp_path):
    other = geojson(tmp_path / "b.geojson", (line((50, 12_000), (50, 0)), {"name": "B"}))
    options |= {
        "track_map": tiles,
        "sources": "sketch",
        "ground": "sketch",
        "segment_length_m": 500,
    }
    page = getattr(geo_risk, command)([with_stations, other], **options)._page
    blocks = [page.table, page.map_table]
    for section in (*page.sections, *page.last_sections, *page.appendix):
        blocks += section.blocks
    for of_route in (*page.by_route.values(), *page.appendix_by_route.values()):
        blocks += of_route
    by_km = [
        block for block in blocks if {"Chainage, km", "Where"} & {*getattr(block, "headers", ())}
    ]
    assert by_km
    assert all(re.search("南町|the north end", block.note) for block in by_km)
