"""Another program's PROJ_LIB and its kin stop no good file from being read or written."""

import contextlib
import os
import shutil
import sqlite3
import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import rasterio
import shapely

from geo_risk.common import proj_data

OWN_FOLDER = Path(rasterio.__file__).with_name("proj_data")
pytestmark = pytest.mark.skipif(not OWN_FOLDER.is_dir(), reason="it needs rasterio's wheel")
VARIABLES = ("PROJ_DATA", "PROJ_LIB", "PROJ_AUX_DB")
READ_AND_WRITE = """
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

before = {name: os.environ.get(name) for name in ("PROJ_DATA", "PROJ_LIB", "GDAL_DATA")}
from geo_risk.files.gis.vectors import read_features
from geo_risk.ground.geotiff import GeoTiff
from geo_risk.report.output import gis

def write_and_read(number):
    path = Path(f"{number}.tif")
    gis.raster("vs30", np.ones((2, 2)), (10, 0, -10, 0, -10, 10), "EPSG:6677", {})(path)
    return GeoTiff(path, None, None).middle

for middle in ThreadPoolExecutor(4).map(write_and_read, range(8)):
    print(*middle)
print(*read_features(Path("line.gpkg")).geometry[0].coords[0])
assert before == {name: os.environ.get(name) for name in before}
"""
# Zone IX of Japan's plane system has its origin at 139°50' E, 36° N.
ORIGIN = (139 + 50 / 60, 36)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Work in a folder with a line, an old database and a damaged one, and no variable set."""
    for name in VARIABLES:
        monkeypatch.setenv(name, "")
        monkeypatch.delenv(name)
    monkeypatch.setenv("PYTHONPATH", str(Path(proj_data.__file__).parents[2]))
    monkeypatch.chdir(tmp_path)
    line = shapely.LineString([(0, 0), (0, 500)])
    gpd.GeoDataFrame(geometry=[line], crs=6677).to_file("line.gpkg")
    shutil.copytree(OWN_FOLDER, "old")
    with contextlib.closing(sqlite3.connect("old/proj.db")) as database, database:
        database.execute("UPDATE metadata SET value = 2 WHERE key LIKE '%VERSION.MINOR'")
    Path("damaged").mkdir()
    Path("damaged/proj.db").write_text("no database")
    return tmp_path


def python(*arguments):
    command = [sys.executable, *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False)


@pytest.mark.parametrize(
    "variables",
    [
        {"PROJ_LIB": "old", "GDAL_DATA": "damaged"},
        {"PROJ_DATA": "missing", "PROJ_LIB": "old"},
        {"PROJ_DATA": "damaged"},
    ],
)
def test_files_are_written_and_read_and_the_variables_stay(folder, monkeypatch, variables):
    for name, value in variables.items():
        monkeypatch.setenv(name, str(folder / value))
    done = python("-c", READ_AND_WRITE)
    assert done.stderr == ""
    places = np.loadtxt(done.stdout.splitlines())
    np.testing.assert_allclose(places, [ORIGIN] * 9, atol=1e-7)


@pytest.mark.parametrize(
    "call",
    [
        "from geo_risk.files.gis.vectors import read_features; read_features(Path('line.gpkg'))",
        "from geo_risk.ground.geotiff import GeoTiff; GeoTiff(Path('line.gpkg'), None, None)",
    ],
)
def test_a_variable_that_cannot_be_outweighed_is_named(folder, monkeypatch, call):
    monkeypatch.setenv("PROJ_AUX_DB", str(folder / "damaged/proj.db"))
    last_line = python("-c", f"from pathlib import Path; {call}").stderr.splitlines()[-1]
    assert "InputError" in last_line
    assert "PROJ_AUX_DB=" in last_line
    assert "line.gpkg" not in last_line


@pytest.mark.parametrize(("named", "gives_way"), [("old", True), ("", True), ("copy #1", False)])
def test_under_conda_only_a_useless_database_gives_way(folder, monkeypatch, named, gives_way):
    installed = shutil.copytree(OWN_FOLDER, folder / "conda/Library/share/proj")
    shutil.copytree(OWN_FOLDER, "copy #1")
    monkeypatch.setattr(sys, "prefix", str(folder / "conda"))
    monkeypatch.setattr(pyproj.datadir, "set_data_dir", lambda _: None)
    monkeypatch.setenv("PROJ_LIB", named)
    proj_data.prefer_installed_data()
    assert os.environ.get("PROJ_DATA") == (str(installed) if gives_way else None)
    assert os.environ["PROJ_LIB"] == named


@pytest.mark.parametrize(("named", "used"), [("missing", "share/gdal"), ("other", "other")])
def test_under_conda_only_useless_files_of_gdal_give_way(folder, monkeypatch, named, used):
    for name in ("share/gdal", "other"):
        Path(name).mkdir(parents=True)
        Path(name, "header.dxf").touch()
    monkeypatch.setattr(sys, "prefix", str(folder))
    monkeypatch.setenv("GDAL_DATA", str(folder / named))
    proj_data.prefer_installed_data()
    assert Path(os.environ["GDAL_DATA"]) == folder / used


def test_help_loads_no_numpy_with_a_variable_set(folder, monkeypatch):
    monkeypatch.setenv("PROJ_LIB", str(folder / "old"))
    done = python("-X", "importtime", "-m", "geo_risk", "--help")
    assert done.returncode == 0
    assert "numpy" not in done.stderr
