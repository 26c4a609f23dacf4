from collections import Counter

import numpy as np
import pytest
import shapely
from pyproj import Geod, Transformer
from pytest import approx
from rasterio.transform import Affine

from geo_risk.common.errors import InputError
from geo_risk.common.runlog import RunLog
from geo_risk.ground.zones.depth_raster import DepthRaster
from tests.ground.terrain.made_up import write_raster

# The cells are 10 m wide, on the middle meridian of plane zone VI, whose scale is 0.9999.
PLANE = "EPSG:6674"
CELLS = Affine(10, 0, -3000, 0, -10, -250_000)
TO_DEGREES = Transformer.from_crs(PLANE, "EPSG:6668", always_xy=True)
LINE = shapely.LineString([TO_DEGREES.transform(x, -250_505) for x in range(-3500, 3501, 100)])
"""This crosses the raster's 600 columns, and runs on for 500 m at either end."""


def columns(*runs, dtype="float32"):
    """Return 300 rows alike: runs of a count and a value, and then zeros."""
    row = np.concatenate([np.full(count, value, dtype) for count, value in runs])
    return np.tile(np.pad(row, (0, 600 - len(row))), (300, 1))


@pytest.fixture
def log():
    return RunLog()


@pytest.fixture
def read(tmp_path, log):
    def read(values, crs=PLANE, stated_crs=None, **profile):
        """Return the metres of the line in each class, and those that are mapped."""
        path = write_raster(tmp_path / "depths.tif", values, crs, CELLS, **profile)
        zones = DepthRaster(path, stated_crs, log).zones_near([LINE])
        labels = ["mapped", *(depth.label for depth in zones.classes)]
        metres = Counter()
        for label, shape in zip(labels, [zones.mapped, *zones.shapes], strict=True):
            assert shape.is_valid
            metres[label] += Geod(ellps="GRS80").geometry_length(LINE.intersection(shape))
        return approx(+metres, rel=3e-4)

    return read


def test_depths_fall_into_the_classes_of_the_national_legend(read, log):
    values = columns((5, 0.01), (7, 0.3), (240, 0), (11, 2.9), (13, 3.0), (17, 34.0))
    expected = {"0 to 0.3 m": 50, "0.3 to 0.5 m": 70, "1 to 3 m": 110, "3 to 5 m": 130}
    assert read(values) == expected | {"20 m or more": 170, "mapped": 6000}
    assert log.warnings == []


@pytest.mark.parametrize(
    ("nothing", "nodata"), [(-9999, -9999), (-9999, None), (np.nan, None), (-3.4e38, None), (7, 7)]
)
def test_no_data_is_not_known(read, log, nothing, nodata):
    values = columns((10, 2.0), (100, nothing))
    assert read(values, nodata=nodata) == {"1 to 3 m": 100, "mapped": 5000}
    assert log.warnings == []


def test_zero_is_dry_even_as_the_mark_for_no_data(read):
    assert read(columns((10, 2.0)), nodata=0) == {"1 to 3 m": 100, "mapped": 6000}


@pytest.mark.parametrize("value", [-4.0, 999.0])
def test_an_impossible_depth_is_reported_and_not_known(read, log, value):
    assert read(columns((10, 2.0), (20, value))) == {"1 to 3 m": 100, "mapped": 5800}
    assert f"such as {value:g}" in log.warnings[0]


def test_the_unit_and_the_coordinate_system_may_be_stated(read, log):
    values = columns((10, 250), dtype="int16")
    found = read(values, None, PLANE, traits={"units": ["cm"]})
    assert found == {"1 to 3 m": 100, "mapped": 6000}
    assert log.warnings == []


def test_whole_numbers_may_be_ranks(read, log):
    read(columns((10, 2), dtype="uint8"))
    assert "ranks of a legend" in log.warnings[0]


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (columns(*((10, 100 + step) for step in range(9))), "cannot be depths in metres"),
        ([columns((1, 1), dtype="uint8")] * 3, "picture in colours"),
        ([columns((1, 1))] * 2, "has 2 bands"),
    ],
)
def test_another_kind_of_raster_is_refused(read, values, words):
    with pytest.raises(InputError, match=words):
        read(values)


def test_an_area_has_its_zones_and_a_place_elsewhere_has_none(tmp_path, log):
    raster = DepthRaster(write_raster(tmp_path / "depths.tif", columns((290, 4.0))), None, log)
    zones = raster.zones_near([shapely.box(139.4, 35.4, 140.2, 35.9)])
    assert shapely.union_all(zones.shapes).bounds == approx((139.5, 35.5, 139.79, 35.8))
    assert shapely.area(zones.shapes).sum() == approx(0.29 * 0.3)
    elsewhere = raster.zones_near([LINE])
    assert not elsewhere.shapes
    assert elsewhere.mapped.is_empty
