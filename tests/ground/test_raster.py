import numpy as np
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Transformer
from pytest import approx

import geo_risk
from geo_risk.common.messages import say
from geo_risk.common.runlog import RunLog
from geo_risk.ground.base import UniformGround
from geo_risk.ground.load import open_ground
from tests.made_up import geojson, ground_text, straight, stripes

HUNDREDTHS = rasterio.Affine(0.01, 0, 139.65, 0, -0.01, 35.65)
POINT = (139.705, 35.605)


def tiff(path, values, transform=HUNDREDTHS, crs="EPSG:4326", nodata=None, **attributes):
    bands = values.reshape(-1, *values.shape[-2:])
    layout = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    with rasterio.open(
        path, "w", "GTiff", **layout, dtype=bands.dtype, crs=crs, transform=transform, nodata=nodata
    ) as raster:
        raster.write(bands)
        for name, value in attributes.items():
            setattr(raster, name, value)
    return path


def flat(value, dtype=float):
    return np.full((10, 10), value, dtype)


def sample(path, *points, **options):
    ground = open_ground(path, RunLog(), options.get("crs"), options.get("ground_values"))
    lon, lat = np.array(points).T
    return ground.sample(lon, lat, lambda index: f"point {index}")


@pytest.mark.parametrize(
    ("crs", "cell"), [(4326, 1e-4), (6668, 1e-4), (6677, 10), (3857, 10), (32654, 10)]
)
def test_each_point_reads_its_own_cell_in_any_coordinate_system(tmp_path, crs, cell):
    projection = Transformer.from_crs(4326, crs, always_xy=True)
    west, north = projection.transform(*POINT)
    rows, columns = np.indices((600, 700))
    path = tiff(
        tmp_path / "g.tif",
        100.0 + rows + columns / 1000,
        rasterio.Affine(cell, 0, west, 0, -cell, north),
        crs,
    )
    row, column = np.array([(0, 0), (511, 512), (512, 3), (599, 699)]).T
    lon, lat = projection.transform(
        west + (column + 0.3) * cell, north - (row + 0.7) * cell, direction="INVERSE"
    )
    ground = sample(path, *zip(lon, lat, strict=True))
    assert ground.amplification == approx((400 / (100 + row + column / 1000)) ** 0.852, rel=1e-9)
    assert not ground.fill_km.any()


@pytest.mark.parametrize(
    ("values", "attributes", "options", "expected"),
    [
        (flat(1.5), {}, {}, 1.5),
        (flat(200, "int16"), {}, {}, 2**0.852),
        (flat(100, "int16"), {"scales": [0.01], "offsets": [0.5]}, {}, 1.5),
        (flat(2, "uint8"), {"descriptions": ["ARV"]}, {}, 2),
        (flat(200, "uint8"), {}, {"ground_values": "vs30"}, 2**0.852),
        (np.array([flat(9), flat(200)]), {"descriptions": ["JCODE", "AVS"]}, {}, 2**0.852),
        (flat(1.5), {"crs": None}, {"crs": "EPSG:6668"}, 1.5),
        (flat(1.5), {"transform": rasterio.Affine(0.01, 0, 139.65 - 360, 0, 0.01, 35.55)}, {}, 1.5),
    ],
)
def test_what_a_raster_holds(tmp_path, values, attributes, options, expected):
    ground = sample(tiff(tmp_path / "g.tif", values, **attributes), POINT, **options)
    assert (ground.amplification[0], ground.fill_km[0]) == approx((expected, 0))


@pytest.mark.parametrize(
    ("values", "attributes", "message"),
    [
        (flat(3, "int16"), {}, "`ground_values"),
        (flat(25), {}, "`ground_values"),
        (flat(0.3), {"descriptions": ["Vs30"]}, "0.3 is impossible as vs30"),
        (flat(0), {}, "within 30 km"),
        (flat(1.5), {"crs": None}, "`crs`"),
        (np.array([flat(1.5)] * 3), {}, "3 bands"),
        (
            flat(1.5),
            {"transform": rasterio.Affine(0.01, 0, 139.65, 0, -0.01, 36.05)},
            "point 0: .*within 30 km",
        ),
    ],
)
def test_a_raster_that_cannot_be_used(tmp_path, values, attributes, message):
    with pytest.raises(geo_risk.InputError, match=f"g.tif.*{message}"):
        sample(tiff(tmp_path / "g.tif", values, **attributes), POINT)


def test_notes_in_tags_are_translated_if_they_are_our_own(tmp_path):
    path = tiff(tmp_path / "a.tif", flat(1.5))
    log = RunLog()
    notes = ["Ground: uniform, with Vs30 assumed to be 250.5 m/s.", "Ground: {our} `own` survey."]
    with rasterio.open(path, "r+") as raster:
        raster.update_tags(assumed="\n".join(notes))
    open_ground(path, log)
    assert log.assumptions == notes
    uniform, survey = (say(note, "ja") for note in log.assumptions)
    assert uniform.startswith("地盤")
    assert "250.5" in uniform
    assert survey == notes[1]


def test_other_formats_and_side_files_are_not_followed(tmp_path):
    path = tiff(tmp_path / "g.tif", flat(1.5))
    source = f"<SimpleSource><SourceFilename>{path}</SourceFilename></SimpleSource>"
    band = f"<VRTRasterBand>{source}</VRTRasterBand>"
    virtual = f'<VRTDataset rasterXSize="10" rasterYSize="10">{band}</VRTDataset>'
    (tmp_path / "v.tif").write_text(virtual)
    with pytest.raises(geo_risk.InputError, match="no readable GeoTIFF"):
        sample(tmp_path / "v.tif", POINT)
    (tmp_path / "g.tif.aux.xml").write_text(
        "<PAMDataset><PAMRasterBand><Scale>2</Scale></PAMRasterBand></PAMDataset>"
    )
    with pytest.raises(geo_risk.InputError, match=r"g\.tif\.aux\.xml"):
        sample(path, POINT)


@pytest.mark.parametrize(("hole", "nodata"), [(9, 9), (np.nan, None), (0, None), (-9999, None)])
def test_no_data_takes_the_nearest_cell(tmp_path, hole, nodata):
    values = flat(hole)
    values[2, 5] = 1.2
    values[8, 5] = 1.9
    ground = sample(tiff(tmp_path / "g.tif", values, nodata=nodata), POINT)
    assert (ground.amplification[0], ground.fill_km[0]) == approx((1.2, 0.02 * 111.195), rel=1e-4)


def test_a_route_that_leaves_the_raster_is_named_by_chainage(tmp_path, small_world):
    path = tiff(tmp_path / "g.tif", flat(1.5))
    result = geo_risk.assess(straight(7000), ground=path, sources=small_world["sources"], samples=2)
    assert result.segments["ground_filled"].tolist() == (result.segments["lat"] > 35.65).tolist()
    assert (result.segments["amplification"] == 1.5).all()
    assert any(
        "off the edge of the ground raster at km 5.5-7.0" in text
        for text in result.summary["warnings"]
    )


@pytest.mark.parametrize("kind", ["meshes", "raster", "sketch"])
def test_exported_ground_reads_back_to_the_same_numbers(cli, tmp_path, small_world, kind):
    ground = {"meshes": tmp_path / "g.csv", "raster": tmp_path / "g.tif", "sketch": "sketch"}[kind]
    # The line runs along a cell edge and ends far out in water, where two cells are equally near.
    (tmp_path / "g.csv").write_text(
        ground_text(lambda x, y: stripes(x, y) + x % 0.1 * 9 if y < 35.61 else 0)
    )
    x, y = Transformer.from_crs(4326, 6677, always_xy=True).transform(139.69, 35.61)
    vs30 = np.random.default_rng(1).uniform(150, 600, (60, 60))
    tiff(tmp_path / "g.tif", vs30, rasterio.Affine(40, 0, x, 0, -40, y), 6677)
    line = geojson(tmp_path / "a.geojson", straight(4000))
    options = {"sources": small_world["sources"], "samples": 2}
    options["mix"] = "viaduct=0.3,embankment=0.7"  # a raster has no landforms to take it from
    first = geo_risk.assess(line, ground=ground, exports="geotiff", **options)
    if kind == "sketch":
        run = cli("assess", line, "-o", "out", ground=ground, export="geotiff", **options)
        assert run.exit_code == 0
    else:
        first.save(tmp_path / "out")
    second = geo_risk.assess(line, ground=tmp_path / "out/ground.tif", **options)
    for column in ("amplification", "ael", "ground_fill_km"):
        assert second.segments[column].to_numpy() == approx(
            first.segments[column].to_numpy(), rel=1e-9
        )
    assert second.summary["sketch_data"] == (kind == "sketch")
    assert second.summary["credits"] == first.summary["credits"]


@pytest.mark.parametrize("max_size", [None, 20])
def test_every_ground_gives_a_grid(tmp_path, small_world, max_size):
    bounds = (139.601, 35.501, 139.899, 35.799)
    meshes = open_ground(small_world["ground"], RunLog()).grid(bounds, max_size)
    height, width = meshes.amplification.shape
    assert (height, width) == ((18, 12) if max_size else (144, 96))
    assert meshes.bounds == approx((139.6, 35.5, 139.9, 35.8))
    # Just south-east of the middle of each cell shown.
    lon, lat = np.meshgrid(
        139.6001 + np.arange(0.5, width) * 0.3 / width,
        35.7999 - np.arange(0.5, height) * 0.3 / height,
    )
    on_land = (lon > 139.65) & (lon < 139.8) & (lat > 35.55) & (lat < 35.75)
    assert meshes.amplification == approx(
        np.where(on_land, np.vectorize(stripes)(lon, lat), np.nan), nan_ok=True
    )
    raster = open_ground(tiff(tmp_path / "g.tif", flat(1.5)), RunLog()).grid(bounds, max_size)
    assert raster.amplification == approx(
        np.where(on_land & (lon < 139.75) & (lat < 35.65), 1.5, np.nan), nan_ok=True
    )
    assert UniformGround(200).grid(bounds, max_size).amplification == approx(
        np.full(lon.shape, 2**0.852)
    )


@given(
    changes=st.lists(st.tuples(st.integers(0, 420), st.integers(0, 255)), max_size=6),
    size=st.integers(0, 3000),
)
def test_any_damage_gives_a_result_or_a_clear_error(tmp_path, changes, size):
    path = tiff(tmp_path / "g.tif", flat(1.5))
    data = bytearray(path.read_bytes())
    for position, byte in changes:
        data[position] = byte
    damaged = tmp_path / "damaged.tif"
    damaged.write_bytes(data[: 3000 - size])
    try:
        assert sample(damaged, POINT).amplification > 0
    except geo_risk.InputError as error:
        assert error.file == damaged
