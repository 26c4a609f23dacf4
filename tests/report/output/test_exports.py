from xml.etree import ElementTree

import geopandas as gpd
import openpyxl
import pandas as pd
import pyogrio
import pytest
from PIL import Image
from pytest import approx

import geo_risk
from tests.made_up import straight

NAMES = ["=1+1", "北線"]


@pytest.fixture(scope="module")
def result(small_world):
    lines = {name: straight(1500, 30 * turn) for turn, name in enumerate(NAMES)}
    return geo_risk.assess(
        lines, **small_world, samples=10, exports="gpkg,parquet,csv,xlsx,png,svg"
    )


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    return result.save(tmp_path_factory.mktemp("exports"))


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "parquet", "csv", "xlsx"])
def test_exports_reopen_with_the_same_numbers(result, folder, suffix):
    if suffix == "parquet":
        table = gpd.read_parquet(folder / "segments.parquet")
    else:
        path = folder / ("results.xlsx" if suffix == "xlsx" else f"segments.{suffix}")
        table = pyogrio.read_dataframe(path, layer="segments")
    numbers = result.segments.select_dtypes("number")
    assert table[numbers.columns].astype(float).to_numpy() == approx(numbers.to_numpy(), rel=1e-7)
    assert table["route"].unique().tolist() == (["'=1+1", "北線"] if suffix == "csv" else NAMES)
    if "geometry" in table:
        expected = result.segments.geometry.set_crs(table.crs, allow_override=True)
        assert table.geom_equals_exact(expected, 1e-7).all()


def test_names_stay_text_in_spreadsheets(folder):
    cell = openpyxl.load_workbook(folder / "results.xlsx")["routes"]["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    assert (folder / "segments.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    assert pd.read_csv(folder / "risk_curves.csv")["route"][0] == "'=1+1"


def test_the_geopackage_carries_a_style_that_covers_every_segment(result, folder):
    style = pyogrio.read_dataframe(folder / "segments.gpkg", layer="layer_styles").iloc[0]
    renderer = ElementTree.fromstring(style["styleQML"]).find("renderer-v2")
    ranges = [(float(tag.get("lower")), float(tag.get("upper"))) for tag in renderer.iter("range")]
    assert (style["f_table_name"], renderer.get("attr")) == ("segments", "ael_per_km")
    for value in result.segments["ael_per_km"]:
        assert sum(low < value <= high for low, high in ranges) == 1


def test_exports_are_the_same_bytes_each_time(result, folder, tmp_path):
    again = result.save(tmp_path)
    for path in folder.iterdir():
        assert path.read_bytes() == (again / path.name).read_bytes(), path.name


def test_charts_as_pictures(tmp_path, small_world):
    line = {"$a$ <b>": straight(900)}
    sources = small_world["sources"]
    result = geo_risk.assess(line, sources=sources, samples=10, exports=["png", "svg"])
    folder = result.save(tmp_path)
    # Eight of them are fragility curves.
    assert len(list(folder.glob("*.png"))) == len(list(folder.glob("*.svg"))) == 17
    assert Image.open(next(folder.glob("*profile.png"))).width == 1800
    text = "".join(ElementTree.parse(next(folder.glob("*risk_curves.svg"))).getroot().itertext())
    assert "$a$ <b>: Risk curves (sketch data)" in text
