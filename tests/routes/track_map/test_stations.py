"""A station that the map draws on the ground takes its state from the track around it."""

from pathlib import Path

import pytest
import shapely
from pytest import approx

import geo_risk
from geo_risk.workbench.bench import Bench
from tests.release.figures import read
from tests.routes.track_map.drawn_map import SHINKANSEN, line, tiles_of, track, written
from tests.routes.track_map.test_track_map import km_of

ELEVATED = Path(__file__).parents[2] / "cases/elevated"
STATION = 4


def drawn(folder, parts, schema="experimental", water=()):
    """Draw parts of these lengths end to end, and return their line and their tiles."""
    tracks = []
    reached_m = 0
    for state, length_m in parts:
        if state == "station":
            tracks.append(track("ground", reached_m, reached_m + length_m, tracks=STATION))
        elif state == "underground station":
            tracks.append(track("underground", reached_m, reached_m + length_m, tracks=STATION))
        else:
            tracks.append(track(state, reached_m, reached_m + length_m))
        reached_m += length_m
    return line((0, 0), (0, reached_m)), written(folder, tiles_of(tracks, water, schema))


def test_a_monorail_is_a_viaduct_through_its_stations(cli, tmp_path):
    result = cli("route", ELEVATED / "elevated.geojson", track_map=ELEVATED / "tiles", output="out")
    assert result.exit_code == 0, result.output
    summary = read(tmp_path / "out/summary.json")
    assert summary["routes"][0]["mix"] == approx({"viaduct": 1})
    assert any("a station that is drawn on the ground" in text for text in summary["assumptions"])


CASES = {
    "between viaducts": ([("raised", 600), ("station", 200), ("raised", 600)], {"viaduct": 1.4}),
    "termini": ([("station", 200), ("raised", 600), ("station", 200)], {"viaduct": 1.0}),
    "between a viaduct and a short raised piece": (
        [("raised", 600), ("station", 200), ("raised", 60), ("ground", 400)],
        {"viaduct": 0.86, "embankment": 0.4},
    ),
    "with a short approach": (
        [("raised", 600), ("ground", 30), ("station", 200), ("raised", 600)],
        {"viaduct": 1.43},
    ),
    "with a long approach": (
        [("raised", 600), ("ground", 100), ("station", 200), ("raised", 600)],
        {"viaduct": 1.2, "embankment": 0.3},
    ),
    "between short bridges": (
        [("ground", 400), ("raised", 60), ("station", 200), ("raised", 60), ("ground", 400)],
        {"bridge": 0.12, "embankment": 1.0},
    ),
    "a terminus beyond a short bridge": (
        [("ground", 800), ("raised", 60), ("station", 200)],
        {"bridge": 0.06, "embankment": 1.0},
    ),
    "between a tunnel and a viaduct": (
        [("tunnel", 600), ("station", 200), ("raised", 600)],
        {"bored_tunnel": 0.6, "embankment": 0.2, "viaduct": 0.6},
    ),
    "between tunnels": (
        [("tunnel", 600), ("station", 200), ("tunnel", 600)],
        {"bored_tunnel": 1.4},
    ),
    "underground": (
        [("underground", 600), ("station", 200), ("underground", 600)],
        {"tunnel": 1.4},
    ),
    "a terminus at a tunnel's mouth": (
        [("tunnel", 1000), ("station", 200)],
        {"bored_tunnel": 1.0, "embankment": 0.2},
    ),
    "drawn underground": (
        [("ground", 600), ("underground station", 200), ("ground", 600)],
        {"embankment": 1.2, "tunnel": 0.2},
    ),
    "no station": (
        [("raised", 600), ("ground", 40), ("raised", 600)],
        {"viaduct": 1.2, "embankment": 0.04},
    ),
}


@pytest.mark.parametrize("schema", ["experimental", "optimal"])
@pytest.mark.parametrize(("parts", "km"), CASES.values(), ids=CASES)
def test_a_station_follows_the_track_on_both_sides(parts, km, schema, tmp_path):
    route, tiles = drawn(tmp_path, parts, schema)
    assert km_of(geo_risk.route(route, track_map=tiles)) == approx(km, abs=0.021)


def test_a_station_on_a_line_that_follows_a_river_is_raised_too(tmp_path):
    rivers = [shapely.box(-500, 0, 500, 280), shapely.box(-500, 520, 500, 800)]
    parts = [("raised", 300), ("station", 200), ("raised", 300)]
    route, tiles = drawn(tmp_path, parts, water=rivers)
    km = km_of(geo_risk.route(route, track_map=tiles))
    assert km == approx({"bridge": 0.8}, abs=0.021)


def test_a_station_may_lie_across_the_edge_of_a_tile(tmp_path):
    # A tile is 2 km high, and stations cover three quarters of these 4.8 km.
    for first_m in (150, 450):
        parts = [("raised", first_m), *[("station", 450), ("raised", 150)] * 8]
        route, tiles = drawn(tmp_path / str(first_m), parts)
        assert geo_risk.route(route, track_map=tiles).summary["routes"][0]["mix"] == approx(
            {"viaduct": 1}
        )


def test_a_line_stays_on_track_that_it_shares_with_another(tmp_path):
    tracks = [
        track("raised", 0, 2000, 5, "40202000001"),
        track("raised", 2000, 2300, 5, "40202000002,40202000001"),
        track("raised", 2300, 4000, 5, "40202000001"),
        track("ground", 1900, 2400, -3, "40202000003"),
    ]
    tiles = written(tmp_path, tiles_of(tracks))
    route = line((0, 0), (0, 4000))
    assert km_of(geo_risk.route(route, track_map=tiles)) == approx({"viaduct": 4})
    assert "embankment" in km_of(geo_risk.route(route, track_map=tiles, literal_track_map=True))


def test_a_shinkansen_knows_its_code_in_a_list(tmp_path):
    tracks = [
        track("raised", 0, 3000, 12, f"40201000002, {SHINKANSEN}"),
        track("ground", 0, 3000, -8),
    ]
    tiles = written(tmp_path, tiles_of(tracks))
    result = geo_risk.route(line((0, 0), (0, 3000)), track_map=tiles, line_class="shinkansen")
    assert km_of(result) == approx({"viaduct": 3})


@pytest.mark.parametrize(("options_format", "embankment"), [(3, 400 / 3900), (4, 0)])
def test_an_old_project_keeps_its_stations_on_the_ground(options_format, embankment, tmp_path):
    """The two stations take 400 of the line's 3,900 units of the tile."""
    tiles = (ELEVATED / "tiles").as_posix()
    options = f'format = {options_format}\nsources = "sketch"\nvs30 = 400\ntrack_map = "{tiles}"\n'
    (tmp_path / "options.toml").write_text(options, "utf-8")
    bench = Bench.open(tmp_path, None, {})
    estimate = bench.estimate((ELEVATED / "elevated.geojson").read_bytes())
    [route] = estimate.findings.routes
    assert route.description.mix.get("embankment", 0) == approx(embankment, abs=0.01)
