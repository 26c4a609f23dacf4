"""These tests steer the search round made-up tsunami and landslide zones, on even ground."""

import shutil

import pytest
import shapely
from pytest import approx

import geo_risk
from geo_risk import InputError
from tests import made_up
from tests.ground.terrain.made_up import tile_at
from tests.ground.zones.drawn_tiles import FIVE_TO_TEN, TSUNAMI, striped

START = (139.70, 35.60)
END = (139.70, 35.64)
ACROSS_THE_WAY = shapely.box(139.696, 35.615, 139.706, 35.625)
SHORE_LON = 139.765
"""Tokyo Bay lies east of this, at the latitudes of `START` and `END`."""
ATTRIBUTES = {
    "tsunami": {"A40_003": "1.0～2.0m"},
    "landslide": {"A33_001": 1, "A33_002": 1},
}


def ground_folder(folder, amplification):
    folder.mkdir(exist_ok=True)
    text = made_up.ground_text(amplification)
    (folder / "Z-V3-JAPAN-AMP-VS400_M250-5339.csv").write_text(text)
    return folder


@pytest.fixture(scope="module")
def world(small_world, tmp_path_factory):
    ground = ground_folder(tmp_path_factory.mktemp("ground"), lambda lon, lat: 1.0)
    return small_world | {"ground": ground, "samples": 2, "candidates": 1}


def avoiding(peril, folder, *shapes):
    features = [(shape, ATTRIBUTES[peril]) for shape in shapes]
    path = made_up.geojson(folder / f"{peril}.geojson", *features)
    return {peril: path, f"avoid_{peril}": True}


def km_inside(result, zone, row=0):
    line = result.alignments.geometry[row]
    return made_up.GEOD.geometry_length(line.intersection(zone)) / 1000


def page_of(result, folder):
    return (result.save(folder / "out") / "report.html").read_text("utf-8")


@pytest.mark.parametrize("peril", ["tsunami", "landslide"])
def test_a_zone_is_gone_round_only_on_request_and_is_never_money(peril, world, tmp_path):
    options = avoiding(peril, tmp_path, ACROSS_THE_WAY)
    heedless = geo_risk.corridor(START, END, **world, **{peril: options[peril]})
    assert km_inside(heedless, ACROSS_THE_WAY) == approx(1.11, abs=0.02)
    assert heedless.summary["corridor"]["avoided"] == []

    result = geo_risk.corridor(START, END, **world, **options)
    assert result.summary["corridor"]["avoided"] == [peril]
    assert list(result.table["name"]) == ["Candidate A", "Straight line"]
    assert km_inside(result, ACROSS_THE_WAY) == 0
    # The way round the zone's western corners is 4.52 km long.
    assert result.table["length_km"][0] < 4.7
    straight = result.table.set_index("name").loc["Straight line"]
    assert straight[f"{peril}_km"] == approx(1.11, abs=0.01)
    assert straight["ael"] == approx(heedless.table.set_index("name")["ael"]["Straight line"])


def test_a_line_that_starts_in_a_zone_takes_the_shortest_way_out(world, tmp_path):
    # The nearest edge is 0.002 degrees to the west, which is 181 m. Straight on, it is 1.7 km.
    zone = shapely.box(139.698, 35.59, 139.72, 35.615)
    result = geo_risk.corridor(START, END, **world, **avoiding("tsunami", tmp_path, zone))
    assert km_inside(result, zone) == approx(0.181, rel=0.15)
    assert "The best line still has 0." in page_of(result, tmp_path)


def test_a_search_that_lies_wholly_in_a_zone_keeps_the_line_short(world, tmp_path):
    zone = shapely.box(139.6, 35.5, 139.8, 35.7)
    result = geo_risk.corridor(START, END, **world, **avoiding("tsunami", tmp_path, zone))
    assert result.table["tsunami_km"][0] == approx(4.44, abs=0.02)


def test_a_gap_far_narrower_than_a_cell_of_the_ground_is_found(world, tmp_path):
    west = shapely.box(139.66, 35.6195, 139.7040, 35.6205)
    east = shapely.box(139.7053, 35.6195, 139.74, 35.6205)
    options = avoiding("landslide", tmp_path, west, east)
    result = geo_risk.corridor(START, END, **world, **options)
    assert km_inside(result, west | east) == 0


def test_the_sea_is_no_way_round_a_tsunami_zone(world, tmp_path):
    ground = ground_folder(tmp_path / "ground", lambda lon, lat: float(lon < SHORE_LON))
    zone = shapely.box(139.752, 35.61, SHORE_LON, 35.63)
    options = world | {"ground": ground} | avoiding("tsunami", tmp_path, zone)
    result = geo_risk.corridor((139.761, 35.595), (139.761, 35.645), **options)
    assert km_inside(result, zone) == 0
    assert result.table["bridge_km"][0] == 0


@pytest.mark.parametrize("peril", ["tsunami", "landslide"])
def test_zones_cannot_be_avoided_without_a_map(peril, world):
    with pytest.raises(InputError, match=f"no map of the {peril} zone.*Give a map with `{peril}`"):
        geo_risk.corridor(START, END, **world, **{f"avoid_{peril}": True})


def test_a_map_of_another_region_leaves_the_lengths_unknown(world, tmp_path):
    elsewhere = shapely.box(138.3, 34.8, 138.31, 34.81)
    result = geo_risk.corridor(START, END, **world, **avoiding("tsunami", tmp_path, elsewhere))
    assert result.table["tsunami_km"].isna().all()
    assert result.summary["corridor"]["avoided"] == []
    [warning] = [text for text in result.summary["warnings"] if "avoid_tsunami" in text]
    assert "no tsunami zone within reach" in warning
    assert "km of the best line, the tsunami zone is not known" in page_of(result, tmp_path)


def test_the_study_replays_to_the_same_line(world, tmp_path):
    result = geo_risk.corridor(START, END, **world, **avoiding("tsunami", tmp_path, ACROSS_THE_WAY))
    again = geo_risk.corridor(study=result.save(tmp_path / "out") / "study.toml")
    assert again.alignments.geometry[0] == result.alignments.geometry[0]


def test_a_search_on_tiles_replays_without_them(world, tmp_path):
    # This tile spans 139.680 to 139.702 E, and its stripe the last 500 m of that.
    x, y = tile_at(14, 139.70, 35.62)
    tile = tmp_path / f"tiles/{TSUNAMI}/14/{x}/{y}.png"
    tile.parent.mkdir(parents=True)
    tile.write_bytes(striped((192, 256, FIVE_TO_TEN)))
    result = geo_risk.corridor(START, END, tsunami=tmp_path / "tiles", avoid_tsunami=True, **world)
    inside_km = {route["name"]: route["tsunami"]["inside_km"] for route in result.summary["routes"]}
    assert inside_km == {"Candidate A": 0, "Straight line": approx(1.98, abs=0.02)}
    study = result.save(tmp_path / "out") / "study.toml"
    shutil.rmtree(tmp_path / "tiles")
    assert geo_risk.corridor(study=study).alignments.geometry[0] == result.alignments.geometry[0]
