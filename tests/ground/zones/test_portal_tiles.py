from collections import Counter

import numpy as np
import pytest
import shapely
from pytest import approx

from geo_risk.common.errors import InputError
from geo_risk.common.folders import zones_folder
from geo_risk.common.runlog import RunLog
from geo_risk.ground.zones.portal_tiles import PortalTiles, holds_tiles
from tests.ground.terrain.made_up import place_of, tile_at, written
from tests.ground.zones.drawn_tiles import (
    DEBRIS,
    FIVE_TO_TEN,
    RED,
    SLIDE,
    STEEP,
    TSUNAMI,
    YELLOW,
    striped,
)

X, Y = tile_at(14, 135.78, 33.47)
FIRST = f"14/{X}/{Y}.png"
SECOND = f"14/{X + 1}/{Y}.png"
LINE = shapely.LineString(np.column_stack(place_of(14, [X, X + 2], [Y + 0.4, Y + 0.4])))
"""This runs from west to east through two tiles, which makes 512 pixels."""
WET = striped((10, 50, FIVE_TO_TEN))


@pytest.fixture
def log():
    return RunLog()


def pixels_in(zones):
    """Return the line's pixels in each class, and those that are mapped."""
    found = Counter(mapped=LINE.intersection(zones.mapped).length / LINE.length * 512)
    for shape, zone_class in zip(zones.shapes, zones.classes, strict=True):
        assert shape.is_valid
        found[zone_class.label] += LINE.intersection(shape).length / LINE.length * 512
    return {label: round(count, 6) for label, count in found.items() if count > 1e-6}


@pytest.fixture
def read(tmp_path, log):
    def read(files, peril="tsunami", name="tiles"):
        path = written(tmp_path / name, files)
        return pixels_in(PortalTiles(path, peril, log).zones_near([LINE]))

    return read


@pytest.mark.parametrize("mode", ["RGBA", "P"])
def test_each_colour_of_the_legend_has_its_depth(read, log, mode):
    legend = {
        "0 to 0.3 m": (255, 255, 179),
        "0.3 to 0.5 m": (247, 245, 169),
        "0.5 to 1 m": (248, 225, 166),
        "1 to 3 m": (255, 216, 192),
        "3 to 5 m": (255, 183, 183),
        "5 to 10 m": (255, 145, 145),
        "10 to 20 m": (242, 133, 201),
        "20 m or more": (220, 122, 220),
    }
    stripes = [(20 * n, 20 * n + 5 + n, colour) for n, colour in enumerate(legend.values())]
    expected = {label: 5 + n for n, label in enumerate(legend)}
    assert read({FIRST: striped(*stripes, mode=mode)}) == expected | {"mapped": 256}
    assert log.warnings == []
    assert "ハザードマップポータルサイト" in log.credits[0]


def test_colours_that_both_legends_have_take_the_wider_class(read):
    tile = striped((0, 10, (247, 245, 169)), (10, 40, (255, 216, 192)))
    assert read({FIRST: tile}) == {"0 to 0.5 m": 10, "0.5 to 3 m": 30, "mapped": 256}


def test_an_edge_counts_if_it_is_half_filled_whatever_its_colour(read, log):
    edges = [(9, 10, (200, 114, 114, 200)), (50, 51, (*FIVE_TO_TEN, 60))]
    assert read({FIRST: striped((10, 50, FIVE_TO_TEN), *edges)})["5 to 10 m"] == 41
    assert log.warnings == []


def test_an_unknown_colour_is_a_zone_and_is_reported(read, log):
    assert read({FIRST: striped((10, 50, (0, 90, 255)))})["unstated"] == 40
    assert "#005AFF" in log.warnings[0]


@pytest.mark.parametrize("second", [None, b"", striped(), WET[:-30], b"<html>"])
def test_a_tile_without_any_zone_is_not_known(read, log, second):
    files = {FIRST: WET} | ({} if second is None else {SECOND: second})
    assert read(files) == {"5 to 10 m": 40, "mapped": 256}
    is_damaged = second in (WET[:-30], b"<html>")
    assert [SECOND in warning for warning in log.warnings] == [True] * is_damaged


@pytest.mark.parametrize("name", ["tiles", "tiles.zip"])
def test_the_layers_of_slopes_are_told_apart(read, log, name):
    files = {
        f"raster/{STEEP}/{FIRST}": striped((0, 10, YELLOW), (10, 13, (250, 40, 0))),
        f"raster/{DEBRIS}/{FIRST}": striped((5, 25, RED)),
        f"raster/{SLIDE}/{SECOND}": striped((0, 7, (255, 153, 0))),
        f"raster/{TSUNAMI}/{FIRST}": WET,
    }
    slopes = {"steep_slope": 10, "steep_slope_special": 3, "debris_flow_special": 20, "slide": 7}
    assert read(files, "landslide", name) == slopes | {"mapped": 512}
    assert read(files, "tsunami", name) == {"5 to 10 m": 40, "mapped": 256}
    assert log.warnings == []


def test_a_layer_that_the_user_lacks_is_named(read, log):
    assert read({FIRST: striped((0, 9, YELLOW))}, "landslide", STEEP)["steep_slope"] == 9
    assert DEBRIS in log.warnings[0]


def test_in_the_cache_a_place_is_clear_only_once_every_layer_has_come(tmp_path, monkeypatch, log):
    monkeypatch.setenv("GEO_RISK_CACHE", str(tmp_path))
    files = {f"{layer}/{tile}": b"" for layer in (DEBRIS, SLIDE) for tile in (FIRST, SECOND)}
    files |= {f"{STEEP}/{tile}": striped((0, 9, YELLOW)) for tile in (FIRST, SECOND)}
    del files[f"{SLIDE}/{SECOND}"]
    zones = PortalTiles(written(zones_folder(), files), "landslide", log).zones_near([LINE])
    assert pixels_in(zones) == {"steep_slope": 18, "mapped": 256}


def test_a_coarser_tile_stands_in_only_where_there_is_no_finer(read):
    deep = striped((0, 256, (220, 122, 188)))
    files = {f"12/{x // 4}/{Y // 4}.png": deep for x in (X, X + 1)} | {FIRST: WET}
    assert read(files) == {"5 to 10 m": 40, "20 m or more": 256, "mapped": 512}


def test_a_wide_area_has_all_its_zones(tmp_path, log):
    x = X // 4
    y = Y // 4
    files = {f"12/{x + east}/{y + south}.png": WET for east in range(3) for south in range(3)}
    west, north = place_of(12, x, y)
    east, south = place_of(12, x + 3, y + 3)
    area = shapely.box(west, south, east, north)
    zones = PortalTiles(written(tmp_path, files), "tsunami", log).zones_near([area])
    assert shapely.area(zones.shapes).sum() == approx(area.area * 40 / 256)


@pytest.mark.parametrize("name", ["tiles", "tiles.zip"])
@pytest.mark.parametrize(
    ("file", "perils"),
    [
        (FIRST, ["tsunami", "landslide"]),
        (f"{TSUNAMI}/{FIRST}", ["tsunami"]),
        (f"{SLIDE}_data/{FIRST}", ["landslide"]),
        (f"01_flood_l2_shinsuishin_data/{FIRST}", []),
        ("14/zones.geojson", []),
    ],
)
def test_a_path_holds_the_tiles_of_some_perils(tmp_path, log, name, file, perils):
    path = written(tmp_path / name, {file: WET})
    assert [peril for peril in ("tsunami", "landslide") if holds_tiles(path, peril)] == perils
    if not perils:
        with pytest.raises(InputError, match="no tiles of these zones"):
            PortalTiles(path, "tsunami", log)


def test_no_other_file_holds_tiles(tmp_path):
    (tmp_path / "zones.geojson").write_text("{}")
    assert not holds_tiles(tmp_path / "zones.geojson", "tsunami")
    assert not holds_tiles(tmp_path / "nothing", "tsunami")
