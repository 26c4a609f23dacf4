import tracemalloc

import numpy as np
import pytest
from pyproj import Transformer
from pytest import approx
from rasterio.transform import Affine
from scipy.ndimage import map_coordinates

from geo_risk import InputError
from geo_risk.common import limits
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.ground.terrain.height_raster import HeightRaster
from tests.ground.terrain.made_up import in_cells, write_raster

MIDDLE = in_cells((1, 1))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "heights.tif"


def heights(path, points, crs=None):
    return HeightRaster(path, crs, RunLog()).heights_at(points).metres


def warnings_of(path):
    log = RunLog()
    HeightRaster(path, None, log)
    return log.warnings


def test_heights_are_bilinear_across_blocks(path):
    random = np.random.default_rng(1)
    values = random.uniform(-20, 900, (600, 530)).astype(np.float32)
    cells = random.uniform(0, 1, (150_000, 2)) * values.shape
    expected = map_coordinates(values.astype(float), cells.T - 0.5, order=1, mode="nearest")
    assert abs(heights(write_raster(path, values), in_cells(*cells)) - expected).max() < 1e-5


@pytest.mark.parametrize("is_declared", [True, False])
@pytest.mark.parametrize("crs", ["EPSG:6677", "EPSG:32654", "EPSG:3857"])
def test_a_turned_raster_in_any_coordinate_system(path, crs, is_declared):
    points = np.array([[139.7, 35.6], [139.702, 35.601]])
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(*points.T)
    transform = Affine(30, 4, x[0] - 900, 4, -30, y[0] + 700)
    rows, columns = np.indices((60, 60)) + 0.5
    values = 50 + 0.1 * (30 * columns + 4 * rows - 900) - 0.03 * (4 * columns - 30 * rows + 700)
    write_raster(path, values, crs if is_declared else None, transform)
    found = heights(path, points, None if is_declared else crs)
    assert found == approx(50 + 0.1 * (x - x[0]) - 0.03 * (y - y[0]), abs=1e-3)


def test_a_raster_without_a_coordinate_system_is_refused(path):
    with pytest.raises(InputError, match="no coordinate system"):
        heights(write_raster(path, np.ones((2, 2)), crs=None), MIDDLE)


@pytest.mark.parametrize(
    ("mark", "dtype", "nodata"),
    [
        (77, "int16", 77),
        (-9999, "int16", None),
        (-32768, "int16", None),
        (65535, "uint16", None),
        (-999, "float32", None),
        (9999, "float32", -9999),
        (-3.4e38, "float32", None),
        (np.nan, "float32", None),
    ],
)
def test_only_a_point_in_a_cell_without_data_is_missing(path, mark, dtype, nodata):
    write_raster(path, np.array([[10, mark], [30, 40]], dtype), nodata=nodata)
    found = heights(path, in_cells((0.5, 0.99), (0.75, 0.75), (0.5, 1.01), (-0.01, 0.5), (1, 2.01)))
    assert found[:2] == approx([10, (9 * 10 + 3 * 30 + 1 * 40) / 13])
    assert np.isnan(found[2:]).all()


def test_zero_and_less_are_heights(path):
    write_raster(path, np.array([[0, -3]], "int16"))
    assert heights(path, in_cells((0.5, 0.5), (0.5, 1.5))) == approx([0, -3], abs=1e-6)


def test_scale_and_offset_apply_but_not_to_a_mark(path):
    traits = {"scales": [0.01], "offsets": [100]}
    write_raster(path, np.array([[250, -9999]], "int16"), traits=traits)
    assert heights(path, in_cells((0.5, 0.9), (0.5, 1.5))) == approx([102.5, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("unit", "metres"),
    [
        ("m", 1000),
        ("Meters", 1000),
        ("m a.s.l.", 1000),
        ("cm", 10),
        ("ft", 304.8),
        ("US survey foot", 304.8006),
    ],
)
def test_the_unit_of_the_band_applies(path, unit, metres):
    write_raster(path, np.full((2, 2), 1000.0), traits={"units": [unit]})
    assert heights(path, MIDDLE) == approx([metres], abs=1e-4)


def test_the_unit_of_a_vertical_axis_applies(path):
    write_raster(path, np.full((2, 2), 1000.0), crs="EPSG:4326+8228")
    assert heights(path, MIDDLE) == approx([304.8], abs=1e-4)


def test_the_band_that_is_named_for_heights_is_read(path):
    bands = np.array([np.full((2, 2), 7.0), np.full((2, 2), 120.0)])
    write_raster(path, bands, traits={"descriptions": ["slope", "標高"]})
    assert heights(path, MIDDLE) == approx([120])


@pytest.mark.parametrize(
    ("values", "traits", "cause"),
    [
        (np.ones((3, 2, 2), "uint8"), {}, "picture in colours"),
        (np.ones((2, 2), "uint8"), {}, "shades or classes"),
        (np.ones((2, 2, 2)), {}, "2 bands"),
        (np.ones((2, 2)), {"descriptions": ["amplification"]}, "amplification or Vs30"),
        (np.full((2, 2), 300.0), {"units": ["m/s"]}, "amplification or Vs30"),
        (np.ones((2, 2)), {"units": ["degree"]}, "no length"),
        (np.arange(50_000, 50_100, dtype="int32").reshape(10, 10), {}, "cannot be heights"),
    ],
)
def test_what_cannot_be_heights_is_refused(path, values, traits, cause):
    with pytest.raises(InputError, match=cause):
        heights(write_raster(path, values, traits=traits), MIDDLE)


def test_values_like_amplification_are_doubted_unless_they_have_a_unit(path):
    values = np.linspace(0.6, 2.4, 100).reshape(10, 10)
    [warning] = warnings_of(write_raster(path, values))
    assert warning.code is Code.UNIT_DOUBTFUL
    assert warnings_of(write_raster(path, values, traits={"units": ["m"]})) == []
    assert warnings_of(write_raster(path, values * 10)) == []


def test_heights_without_a_unit_on_a_map_in_feet_are_doubted(path):
    write_raster(path, np.full((2, 2), 50.0), "EPSG:2227", Affine(30, 0, 6e6, 0, -30, 2e6))
    assert "taken to be metres" in warnings_of(path)[0]


def test_a_file_that_is_cut_off_is_refused(path):
    values = np.random.default_rng(2).uniform(10, 90, (300, 300))
    write_raster(path, values, traits={"units": ["m"]})
    path.write_bytes(path.read_bytes()[:300_000])
    with pytest.raises(InputError, match="no readable GeoTIFF"):
        heights(path, in_cells((290, 290)))


def test_a_raster_may_be_over_the_limit_on_files(path, monkeypatch):
    write_raster(path, np.full((2, 2), 12.0))
    small_limit = limits.Limit(10, limits.FILE_BYTES.what, limits.FILE_BYTES.remedy)
    monkeypatch.setattr(limits, "FILE_BYTES", small_limit)
    assert heights(path, MIDDLE) == approx([12])


def test_memory_does_not_grow_with_the_raster(path):
    side = 6000
    write_raster(path, np.full((side, side), 12, "int16"), tiled=True, compress="deflate")
    steps = np.arange(100, side, 200)
    points = in_cells(*[(row, column) for row in steps for column in steps])
    tracemalloc.start()
    found = heights(path, points)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert found == approx(12)
    assert peak_bytes < side**2 * 4 / 3
