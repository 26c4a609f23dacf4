"""Lines are matched to GSI's real tiles. The lengths come from an independent match of them."""

import pytest
from pytest import approx

import geo_risk
from geo_risk.common.folders import builtin_layer


@pytest.fixture
def tiles(reference):
    return reference / "track/gsi-2019-kanto-z14.zip"


@pytest.mark.parametrize(
    ("line", "raised_km", "tunnel_km"),
    [("東横線", 10.5, 3.8), ("田園都市線", 5.7, 11.0), ("京王線", 6.5, 5.2)],
)
def test_raised_track_and_tunnel(line, raised_km, tunnel_km, reference, tiles):
    lines = reference / "routes/n02/N02-19_RailroadSection2.shp"
    (route,) = geo_risk.route(lines, where=f"N02_003={line}", track_map=tiles).summary["routes"]
    km = {name: share * route["length_km"] for name, share in route["mix"].items()}
    assert km["viaduct"] + km["bridge"] == approx(raised_km, rel=0.15, abs=0.3)
    assert km["tunnel"] + km["bored_tunnel"] == approx(tunnel_km, rel=0.15, abs=0.3)


def test_the_tohoku_shinkansen_is_off_the_ground(reference, tiles):
    lines = reference / "routes/osm/shinkansen-lines.json"
    segments = geo_risk.route(lines, where="name=Tohoku", track_map=tiles).segments
    mapped = segments[segments["structure_source"] == "map"]
    assert len(mapped) > 1100
    assert mapped["share_embankment"].mean() < 0.1


def test_the_papers_straight_lines_take_little_from_the_map(tiles):
    table = geo_risk.route(builtin_layer("demo-routes.geojson"), track_map=tiles).table
    assert (table["mapped_km"] < 0.1 * table["length_km"]).all()


@pytest.mark.parametrize(("line", "least", "most"), [("Sanyo", 0.38, 0.7), ("Tokaido", 0.05, 0.28)])
def test_landforms_give_a_shinkansen_its_tunnels(line, least, most, reference, jshis):
    lines = reference / "routes/osm/shinkansen-lines.json"
    (route,) = geo_risk.screen(lines, where=f"name={line}", **jshis).summary["routes"]
    assert least < route["mix"]["bored_tunnel"] + route["mix"].get("tunnel", 0) < most
