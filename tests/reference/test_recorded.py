"""Recorded shaking is read as JMA and the USGS publish it."""

import numpy as np
import pandas as pd
import pytest
import rasterio
from pytest import approx

import geo_risk
from geo_risk.common.errors import InputError
from geo_risk.common.runlog import RunLog
from geo_risk.routes.read_options import Reading
from geo_risk.shaking.recorded.by_content import read_recorded


@pytest.fixture
def log():
    return RunLog()


@pytest.fixture
def read(reference, log):
    folder = reference / "shaking"
    station_list = folder / "jma/stations_20220224.json.gz"
    return lambda name: read_recorded(folder / name, station_list, Reading(), log)


def test_fukushima_2022(read, log):
    stations = read("jma/fukushima-oki-2022_VXSE53.xml")
    assert len(stations.lon) == 2366
    assert sum(stations.intensity == 6.25) == 7
    assert sum(stations.intensity == 5.75) == 39
    assert stations.title == "2022-03-16 23:36 JST 福島県沖 M7.3"
    assert not log.warnings


def test_old_telegrams_name_the_stations_that_have_since_closed(read, log):
    assert read("jma/iwate-miyagi-2008_VXSE53.xml").at_least.any()
    tohoku = read("jma/tohoku-2011_VXSE53.xml")
    # The list has neither the codes nor the names of 183 stations.
    assert len(tohoku.lon) == 2400 - 183
    assert "巨大地震" in tohoku.title
    assert "strongest first: 大崎市古川北町 (6+)" in log.warnings[-1]


def test_every_station_table(reference, read, log):
    for path in sorted((reference / "shaking/stations").glob("*.csv")):
        rows = pd.read_csv(path)
        if "event" in rows:
            with pytest.raises(InputError, match="earthquakes"):
                read(path)
            continue
        stations = read(path)
        if "pgv_cms" in rows:
            assert stations.measure == "pgv"
            assert 0.99 * len(rows) <= len(stations.lon) <= len(rows)
            assert stations.intensity.max() == approx(2.68 + 1.72 * np.log10(rows.pgv_cms.max()))
        elif "intensity" not in rows:
            assert stations.measure == "class"
            assert 0.9 * len(rows) <= len(stations.lon) <= len(rows)
        else:
            sites = rows.groupby(["lon", "lat"], sort=False).intensity
            # A site takes the strongest of its records if they disagree.
            records_agree = sites.max() - sites.min() <= 1
            expected = sites.mean().where(records_agree, sites.max())
            assert stations.intensity == approx(expected.to_numpy())
            is_by_class = "jma_class" in rows
            assert (stations.variance > 0).all() == is_by_class
            assert (stations.measure == "class") == is_by_class
    assert all("Records of one site differ" in warning for warning in log.warnings)


def test_the_map_of_classes(reference, read, log):
    path = reference / "shaking/jma/kumamoto-2026_intensity_class_250m.tif"
    with rasterio.open(path) as raster:
        rows, columns = np.nonzero(raster.read(1) == 9)
        lon, lat = np.array(raster.xy(rows, columns))
    assert len(lon) == 123
    ln_pgv = read(path).at(lon, lat, str, log).ln_pgv
    intensity = 2.68 + 1.72 * ln_pgv / np.log(10)
    assert intensity == approx(6.75)


def test_the_peak_of_loma_prieta(read, log):
    grid = read("shakemap/lomaprieta-1989_v3.5_grid.xml.gz")
    peak = grid.at(np.array([-122.005]), np.array([37.1896]), str, log)
    assert np.exp(peak.ln_pgv) == approx([107.81], rel=1e-9)
    assert grid.title == "1989-10-18 00:04 UTC Loma Prieta, California M6.9"


def test_the_grid_and_the_rasters_of_coso_agree(read, log):
    lon, lat = np.random.default_rng(0).uniform((-118.88, 35.14), (-116.67, 36.93), (5000, 2)).T
    grid = read("shakemap/coso-2020_v4_grid.xml.gz").at(lon, lat, str, log)
    rasters = read("shakemap/coso-2020_v4_raster.zip").at(lon, lat, str, log)
    assert grid.ln_pgv == approx(rasters.ln_pgv, abs=0.01)
    assert 0.46 < rasters.sigma.min() < rasters.sigma.max() < 0.68
    assert not log.warnings


def test_the_default_library_on_the_toyoko_line(reference, jshis):
    """The line ran again on the night of the 2011 earthquake.

    The shipped fit is a little over the aim of 2 days.
    """
    line = {
        "routes": reference / "routes/n02/N02-19_RailroadSection2.shp",
        "where": "N02_003=東横線",
    }
    shaking = reference / "shaking/stations/tohoku-2011-pgv.csv"
    scenario = geo_risk.scenario(**line, shaking=shaking, ground=jshis["ground"])
    (in_2011,) = scenario.summary["routes"]
    (yearly,) = geo_risk.assess(**line, **jshis, samples=50).summary["routes"]
    assert in_2011["loss_p50"] <= 200
    assert in_2011["days_p5"] < 0.5
    assert 0.05 <= yearly["annual_days"] <= 5
