"""Rasters of JMA classes, and ShakeMaps."""

import gzip
import io
import math
import zipfile
from dataclasses import replace

import numpy as np
import pytest
import rasterio
from pytest import approx

from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.runlog import RunLog
from geo_risk.routes.read_options import Reading
from geo_risk.shaking.recorded.by_content import read_recorded
from geo_risk.shaking.recorded.grids import class_raster

LN_PER_INTENSITY = math.log(10) / 1.72
PGV = np.array([[10.0, 40.0, 20.0], [160.0, 10.0, 5.0]])
"""On nodes 0.1 degrees apart, from 139 E, 35.1 N."""
NODES = [(139 + column / 10, 35.1 - row / 10) for row in range(2) for column in range(3)]
HEADER = (
    "BYTEORDER LSBFIRST\nNROWS 2\nNCOLS 3\nPIXELTYPE FLOAT\n"
    "ULXMAP 139\nULYMAP 35.1\nXDIM 0.1\nYDIM 0.1\n"
)


@pytest.fixture
def log():
    return RunLog()


@pytest.fixture
def at(tmp_path, log):
    def at(content, *points, **reading):
        path = tmp_path / "map"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        grid = read_recorded(path, None, Reading(**reading), log)
        return grid.at(
            *np.array(points or NODES, float).T, lambda row: msg("row {row}", row=row), log
        )

    return at


def intensity(shaking):
    return 2.68 + shaking.ln_pgv / LN_PER_INTENSITY


def geotiff(values, crs="EPSG:6668", transform=(0.01, 0, 139, 0, -0.01, 35.01), **profile):
    bands = np.array(values, ndmin=3)
    shape = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    with rasterio.MemoryFile() as file:
        options = {
            "crs": crs,
            "transform": rasterio.Affine(*transform),
            "dtype": "float32",
            **shape,
            **profile,
        }
        with file.open(driver="GTiff", **options) as raster:
            raster.write(bands)
        return file.read()


def cells(*columns):
    """Their centres, 0.91 km apart."""
    return [(139.005 + column / 100, 35.005) for column in columns]


def grid_xml(pgv=PGV, unit="cms", sigma=None, west=139.0, order=slice(None)):
    fields = [
        ("LON", "dd"),
        ("LAT", "dd"),
        ("MMI", ""),
        ("PGV", unit),
        *([("STDPGV", "ln(cms)")] if sigma else []),
    ]
    rows = [
        f"{(lon - 139 + west + 180) % 360 - 180:.4f} {lat:.4f} 7 {value} {sigma or ''}".strip()
        for (lon, lat), value in zip(NODES, np.ravel(pgv), strict=True)
    ]
    listed = [
        f'<grid_field index="{at}" name="{name}" units="{unit}"/>'
        for at, (name, unit) in enumerate(fields, 1)
    ]
    return "\n".join(
        [
            '<?xml version="1.0"?><shakemap_grid xmlns="urn:a" shakemap_event_type="ACTUAL">',
            f'<grid_specification lon_min="{west}" lon_max="{(west + 180.2) % 360 - 180:.4f}"'
            ' lat_min="35" lat_max="35.1"',
            'nominal_lon_spacing="0.09" nlon="3" nlat="2"/>',
            *reversed(listed),
            "<grid_data>",
            *rows[order],
            "</grid_data></shakemap_grid>",
        ]
    )


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def raster(name, values, header=HEADER, stored_as="<f4"):
    return {name: np.asarray(values, stored_as).tobytes(), name[:-4] + ".hdr": header}


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_class_has_its_midpoint_and_the_error_of_the_map(at, log, pack):
    shaking = at(pack(geotiff([4, 5, 6, 7, 8, 9], dtype="uint8")), *cells(*range(6)))
    assert intensity(shaking) == approx([4, 4.75, 5.25, 5.75, 6.25, 6.75])
    assert shaking.sigma / LN_PER_INTENSITY == approx(
        np.sqrt(np.array([1 / 12, *[1 / 48] * 5]) + 1 / 16)
    )
    assert any("0.25" in note for note in log.assumptions)
    assert not log.warnings


@pytest.mark.parametrize(("stated", "given"), [("EPSG:6677", None), (None, "EPSG:6677")])
def test_classes_in_plane_coordinates(at, stated, given):
    file = geotiff([[4, 6], [8, 9]], stated, (1000, 0, -1000, 0, -1000, 1000))
    assert intensity(at(file, (139.838, 36.004), (139.828, 35.996), crs=given)) == approx(
        [5.25, 6.25]
    )


def test_water_beside_strong_shaking_is_not_weak(at, log):
    shaking = at(geotiff([8, 0, 255, 0, 0, 0, 0, 4], nodata=255), *cells(1, 2, 5, 6))
    assert intensity(shaking) == approx([6.25, 3, 3, 4])
    assert shaking.sigma[1] > 2 * shaking.sigma[0]
    assert any("weaker than 4, or sea" in note for note in log.assumptions)
    assert [
        "1 place has no class, though the nearest is 5- or more: row 1" in text
        for text in log.warnings
    ] == [True]


def test_off_the_raster_the_edge_stands_in(at, log):
    shaking = at(geotiff([4, 7, 0]), *cells(1, 12, -1))
    assert intensity(shaking) == approx([5.75, 5.75, 4])
    assert shaking.sigma[1] ** 2 - shaking.sigma[0] ** 2 == approx((0.5 * LN_PER_INTENSITY) ** 2)
    assert "2 places" in log.warnings[0]
    assert "9.1 km from it: row 1" in log.warnings[0]


def test_a_raster_of_too_many_cells(at, monkeypatch):
    monkeypatch.setattr(class_raster, "CELLS", replace(class_raster.CELLS, most=2))
    with pytest.raises(InputError, match="over the limit"):
        at(geotiff([4, 5, 6]))


SHAKEMAPS = {
    "grid": grid_xml,
    "gzipped": lambda: gzip.compress(grid_xml().encode()),
    "zipped": lambda: zipped({"download/grid.xml": grid_xml(), "notes.txt": ""}),
    "in m/s": lambda: grid_xml(PGV / 100, "m/s"),
    "from the south": lambda: grid_xml(order=slice(None, None, -1)),
    "indented": lambda: grid_xml().replace("\n", " \r\n\t"),
    "UTF-16": lambda: grid_xml().encode("utf-16"),
    "logarithms": lambda: zipped(raster("raster/pgv_mean.flt", np.log(PGV))),
    "big-endian": lambda: zipped(
        raster("pgv_mean.flt", np.log(PGV), HEADER.replace("LSB", "MSB"), ">f4")
    ),
    "version 3.5": lambda: zipped(raster("pgv.fit", PGV)),
    "by the corner": lambda: zipped(
        raster("pgv.fit", PGV, "ncols 3\nnrows 2\nxllcorner 138.95\nyllcorner 34.95\ncellsize 0.1")
    ),
}


@pytest.mark.parametrize("form", SHAKEMAPS)
def test_a_shakemap_is_exact_on_nodes_and_bilinear_in_logarithms(at, log, form):
    shaking = at(SHAKEMAPS[form](), *NODES, (139.05, 35.1), (139.0, 35.075), (139.05, 35.05))
    assert np.exp(shaking.ln_pgv) == approx([*PGV.ravel(), 20, 20, 640_000**0.25], rel=1e-6)
    assert shaking.sigma == approx(0.6)
    assert any("0.6 is assumed" in note for note in log.assumptions)
    assert not log.warnings


def test_a_shakemap_keeps_its_own_sigma(at, log):
    assert at(grid_xml(sigma=0.3)).sigma == approx(0.3)
    assert at(
        zipped(raster("pgv_mean.flt", np.log(PGV)) | raster("pgv_std.flt", PGV * 0 + 0.3))
    ).sigma == approx(0.3)
    assert not log.assumptions


def test_a_shakemap_across_180_degrees(at):
    assert np.exp(at(grid_xml(west=179.9), (179.9, 35), (-179.9, 35)).ln_pgv) == approx([160, 5])


@pytest.mark.parametrize("blank", [0, "nan", 999])
def test_no_data_is_never_no_shaking(at, log, blank):
    if blank == 999:
        content = zipped(raster("pgv_mean.flt", np.where(PGV == 20, 999, np.log(PGV))))
    else:
        content = grid_xml([10, 40, blank, 160, 10, 5])
    shaking = at(content, (139.15, 35.1), (139.2, 35.1), (138.5, 35))
    assert np.exp(shaking.ln_pgv) == approx([40, 40, 160])
    assert shaking.sigma == approx([0.6, *[math.hypot(0.6, 0.5 * LN_PER_INTENSITY)] * 2])
    assert "45.5 km from it: row 2" in log.warnings[0]


def test_a_scenario_is_not_taken_for_a_record(at, log):
    at(grid_xml().replace("ACTUAL", "SCENARIO"))
    assert "not the map of a real earthquake" in log.warnings[0]


REFUSED = {
    "such as 5.3": lambda: geotiff([4, 5.3]),
    "such as 1, 400": lambda: geotiff([4, 400, 1]),
    "no cell of the raster": lambda: geotiff([0, 0]),
    "3 bands": lambda: geotiff([[[4]], [[4]], [[4]]]),
    "no coordinate system": lambda: geotiff([4], None),
    "no readable GeoTIFF": lambda: geotiff([4])[:30],
    "every place lies outside": lambda: geotiff([4], transform=(1, 0, 130, 0, -1, 33)),
    "outside the map of shaking": lambda: grid_xml(west=10),
    "no field PGV": lambda: grid_xml().replace('"PGV"', '"PGA"'),
    "'in/s' is no known unit": lambda: grid_xml(unit="in/s"),
    "not in natural logarithms": lambda: grid_xml(sigma=0.3).replace("ln(cms)", "cms"),
    "not numbered from 1": lambda: grid_xml().replace('index="3"', 'index="4"'),
    "the 6 rows of 4 numbers": lambda: grid_xml(order=slice(5)),
    "rows of 4 numbers that it states": lambda: grid_xml(order=slice(0)),
    "rows cannot be read": lambda: grid_xml().replace(" 7 40.0", " 40.0"),
    "not the nodes": lambda: grid_xml().replace("139.1000 35.0000", "139.2000 35.0000"),
    "make no grid": lambda: grid_xml().replace('lat_max="35.1"', 'lat_max="34"'),
    "nodes is over the limit": lambda: grid_xml().replace('nlon="3"', 'nlon="300000000"'),
    "grid_specification > nlat": lambda: grid_xml().replace('nlat="2"', ""),
    "well-formed": lambda: grid_xml()[:-40],
    "no node of the grid": lambda: grid_xml(PGV * 0),
    "PGV exceeds": lambda: zipped(raster("pgv_mean.flt", PGV)),
    "ln PGV exceeds 3": lambda: grid_xml(sigma=40),
    "lacks pgv_mean.hdr": lambda: zipped({"pgv_mean.flt": b""}),
    "2 by 3 floats": lambda: zipped(raster("pgv_mean.flt", [1, 2])),
    "no number for XDIM": lambda: zipped(raster("pgv.fit", PGV, HEADER.replace("XDIM", "DIM"))),
    "grid differs": lambda: zipped(
        raster("pgv.fit", PGV) | raster("pgv_std.fit", PGV, HEADER.replace("139", "138"))
    ),
    "2 files named pgv.fit": lambda: zipped(raster("a/pgv.fit", PGV) | raster("b/pgv.fit", PGV)),
    "neither pgv_mean.flt": lambda: zipped(raster("pga_mean.flt", PGV)),
    "only one part": lambda: zipped({"pgv_mean.hdr": HEADER}),
}


@pytest.mark.parametrize("words", REFUSED)
def test_refused_grids(at, words):
    with pytest.raises(InputError) as error:
        at(REFUSED[words]())
    assert words in str(error.value)
