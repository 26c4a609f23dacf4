"""A named line runs as its trains do. The track is made up, and is drawn in metres."""

import json
import math

import numpy as np
import pytest
import shapely
from pytest import approx

import geo_risk
from geo_risk.routes.national import tables
from geo_risk.routes.national.network import fetched_network, import_network
from geo_risk.routes.national.railways import railways_at, station_names
from tests.loopback import zipped
from tests.routes.track_map.drawn_map import line

NAMES = """
evidence = "model-compiled"
operators = { "北星旅客鉄道" = ["ほくせい"] }
lines = { "北星旅客鉄道 港線" = ["うみかぜ線"] }

[[services]]
name = "都心線"
operator = "北星旅客鉄道"
legs = [["北星旅客鉄道 山線", "乙", "丙"], ["北星旅客鉄道 港線", "丙", "旧港|港"]]

[[services]]
name = "港線"
operator = "北星旅客鉄道"
legs = [["北星旅客鉄道 山線", "甲", "丙"], ["北星旅客鉄道 港線", "丙", "港"]]

[[services]]
name = "幻線"
operator = "北星旅客鉄道"
legs = [["北星旅客鉄道 山線", "甲", "幻"]]
"""
WAYS = """
evidence = "model-compiled"
ways = { "北星旅客鉄道 川線" = ["上", "本町"] }
borrowed = {}
"""
TWO_LINES = {
    "山線": (
        [[(0, 0), (0, 9000)]],
        {"甲": (0, 0), "乙": (0, 2000), "丙": (0, 5000), "丁": (0, 9000)},
    ),
    "港線": ([[(30, 5000), (3030, 9000)]], {"丙": (30, 5000), "港": (3030, 9000)}),
}


@pytest.fixture
def network(tmp_path, monkeypatch):
    """Return a function that makes a network of each line's pieces of track and its stations."""
    (tmp_path / "railway-names.toml").write_text(NAMES, "utf-8")
    (tmp_path / "railway-ways.toml").write_text(WAYS, "utf-8")
    monkeypatch.setattr(tables, "builtin_layer", tmp_path.joinpath)
    monkeypatch.setenv("GEO_RISK_CACHE", str(tmp_path / "cache"))

    def forget_tables():
        tables.railway_names.cache_clear()
        tables.railway_ways.cache_clear()

    def make(lines, kinds=None):
        track = []
        platforms = []
        for name, (pieces, stations) in lines.items():
            fields = {"N02_001": "11", "N02_002": "2", "N02_003": name, "N02_004": "北星旅客鉄道"}
            for number, piece in enumerate(pieces):
                kind = {"N02_001": kinds[number]} if kinds else {}
                track.append((line(*piece), fields | kind))
            for station, (east, north) in stations.items():
                platform = line((east, north - 5), (east, north + 5))
                platforms.append((platform, fields | {"N02_005": station}))
        members = {
            "N02-99_RailroadSection.geojson": as_geojson(track),
            "N02-99_Station.geojson": as_geojson(platforms),
        }
        (tmp_path / "N02.zip").write_bytes(zipped(members))
        import_network(tmp_path / "N02.zip")
        return fetched_network()

    forget_tables()
    yield make
    forget_tables()


def as_geojson(rows):
    features = [
        {"type": "Feature", "properties": fields, "geometry": shapely.geometry.mapping(shape)}
        for shape, fields in rows
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def read(name, **options):
    """Return a line's stations and its length, and the whole summary."""
    summary = geo_risk.route(line=name, **options).summary
    (route,) = summary["routes"]
    return [station["name"] for station in route["stations"]], route["length_km"], summary


def km(length):
    return approx(length, rel=0.01)


def test_a_line_ends_at_its_terminus_and_not_on_a_longer_siding(network):
    pieces = [[(0, 0), (0, 5000)], [(0, 5000), (0, 6000)], [(0, 5000), (1800, 7400)]]
    network({"谷線": (pieces, {"上": (0, 0), "中": (0, 4000), "下": (0, 5900)})})
    stations, length_km, summary = read("谷線")
    assert (stations, length_km) == (["上", "中", "下"], km(6))
    assert summary["routes"][0]["left_out_km"] == km(3)


@pytest.mark.parametrize(("terminus", "end", "length"), [("本町", "本町", 6), ("新町", "浜", 8)])
def test_the_table_of_termini_wins_if_the_edition_has_its_stations(network, terminus, end, length):
    pieces = [[(0, 0), (0, 5000)], [(0, 5000), (0, 6000)], [(0, 5000), (1800, 7400)]]
    network({"川線": (pieces, {"上": (0, 0), terminus: (0, 5900), "浜": (1800, 7400)})})
    stations, length_km, summary = read("川線")
    assert (stations, length_km) == (["上", end], km(length))
    is_marked = any("model-compiled table" in text for text in summary["assumptions"])
    assert is_marked == (terminus == "本町")


def test_a_way_goes_round_a_spiral_that_is_joined_to_itself(network):
    angles = np.linspace(0, 2 * math.pi, 73)
    spiral = np.column_stack([300 - 300 * np.cos(angles), 2000 + 300 * np.sin(angles)]).round(3)
    pieces = [[(0, 0), (0, 2000)], spiral.tolist(), [(0, 2000), (0, 4000)]]
    network({"峠線": (pieces, {"麓": (0, 0), "峠": (0, 4000)})})
    assert read("峠線")[1] == km(4 + 2 * math.pi * 0.3)
    assert read("峠線", start="峠", end="麓")[1] == km(4 + 2 * math.pi * 0.3)


def test_a_way_goes_into_the_station_at_which_trains_reverse(network):
    pieces = [[(-840, 0), (0, 2880)], [(0, 2880), (840, 0)], [(0, 2880), (0, 3600)]]
    network({"折線": (pieces, {"西": (-840, 0), "折返": (0, 3480), "東": (840, 0)})})
    stations, length_km, summary = read("折線")
    assert (stations, length_km) == (["西", "折返", "東"], km(3 + 0.6 + 0.6 + 3))
    assert not any("back" in warning for warning in summary["warnings"])


def test_a_terminus_may_have_only_the_platform_of_another_line(network):
    branch = ([[(30, 5000), (3030, 9000)]], {"中": (1530, 7000), "港": (3030, 9000)})
    network({"山線": TWO_LINES["山線"], "浜線": branch})
    assert read("浜線")[0] == ["丙", "中", "港"]


def test_loose_track_without_a_station_is_no_piece(network):
    pieces = [[(0, 0), (0, 5000)], [(2000, 0), (2000, 6000)]]
    network({"谷線": (pieces, {"上": (0, 0), "下": (0, 5000)})})
    stations, length_km, summary = read("谷線")
    assert (stations, length_km) == (["上", "下"], km(5))
    assert summary["routes"][0]["left_out_km"] == km(6)


def test_a_railway_that_carries_on_as_a_tram_is_one_line(network):
    pieces = [[(0, 0), (0, 5000)], [(0, 5000), (0, 7000)]]
    network({"街線": (pieces, {"郊外": (0, 0), "街": (0, 7000)})}, kinds=["12", "21"])
    assert read("街線")[:2] == (["郊外", "街"], km(7))


def test_a_service_takes_only_its_part_of_each_line(network):
    network(TWO_LINES)
    stations, length_km, summary = read("都心線")
    assert (stations, length_km) == (["乙", "丙", "港"], km(8))
    assert summary["routes"][0]["name"] == "北星旅客鉄道 都心線"
    assert summary["routes"][0]["left_out_km"] == 0
    assert any("model-compiled table" in text for text in summary["assumptions"])
    assert read("ほくせい都心線", start="港", end="丙")[:2] == (["港", "丙"], km(5))


def test_a_legal_line_keeps_its_name_and_the_service_is_offered(network):
    network(TWO_LINES)
    stations, _, summary = read("港線")
    assert stations == ["丙", "港"]
    assert any("北星旅客鉄道 港線(運転系統)" in warning for warning in summary["warnings"])
    for name in ("北星旅客鉄道 港線(運転系統)", "港線（運転系統）", "港線 (service)"):
        assert read(name)[0] == ["甲", "乙", "丙", "港"]


def test_an_everyday_name_gives_its_legal_line(network):
    network(TWO_LINES)
    assert read("うみかぜ線")[2]["routes"][0]["name"] == "北星旅客鉄道 港線"


def test_a_service_that_the_edition_cannot_give_is_refused(network):
    network(TWO_LINES)
    with pytest.raises(geo_risk.InputError, match="N02-99 lacks .* 北星旅客鉄道 幻線"):
        read("幻線")


def test_a_service_completes_a_route(network):
    network(TWO_LINES)
    new_line = line((-3000, 2000), (0, 2000))
    (route,) = geo_risk.route(new_line, along="都心線", end="港").summary["routes"]
    assert route["along_km"] == km(8)


def test_a_station_offers_only_what_passes_it(network):
    made = network(TWO_LINES)
    lon, lat = line((0, 0), (0, 1)).coords[0]
    assert [name.line for name in railways_at(made, "甲", lon, lat)] == ["山線", "港線(運転系統)"]
    assert station_names(made, made.catalogue.find("都心線")) == ["乙", "丙", "港"]


@pytest.mark.parametrize("ways", ["[[1, 2]]", "[[[0, 0], [1, 1]]]", "text", '[[["a", 1]]]', 7])
def test_ways_that_do_not_suit_their_track_are_passed_over(ways, tmp_path):
    path = tmp_path / "line.geojson"
    path.write_text(as_geojson([(line((0, 0), (0, 3000)), {"_ways": ways})]))
    assert geo_risk.route(path).summary["routes"][0]["length_km"] == km(3)
