"""NRML, GEM's faults and Boore et al. (2014) agree with OpenQuake's results and closed forms."""

import json

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from pytest import approx

import geo_risk
from geo_risk.common.geodesy import cartesian_km
from geo_risk.shaking.models.boore_2014 import Boore2014
from geo_risk.sources.geometry import patches
from geo_risk.sources.geometry.footprints import footprint_distances
from tests.sources.invented import load

ONE_STATE = """
[structures.rail]
beta = 0.5
states = [{ median = 100, loss = 200 }]
"""


def test_benchmark_hazard(reference):
    folder = reference / "openquake/benchmark"
    expected = pd.read_csv(folder / "expected_hazard_curves.csv", index_col=["lon", "lat"])
    levels = [float(name.removeprefix("poe-")) for name in expected]
    result = geo_risk.hazard(
        at=expected.index.tolist(), sources=folder / "source_model.xml", levels=levels
    )
    published = expected.to_numpy().ravel()
    ours = -np.expm1(-result.curves["annual_rate"].to_numpy())
    is_counted = published > 1e-5
    assert ours[is_counted] == approx(published[is_counted], rel=0.03)


def test_benchmark_loss(reference, tmp_path):
    (tmp_path / "library.toml").write_text(ONE_STATE)
    line_3 = shapely.LineString([(139.701, 35.659), (139.631, 35.487)])
    options = {"vs30": 400, "library": tmp_path / "library.toml", "mix": "rail=1", "samples": 10}
    result = geo_risk.assess(
        line_3, sources=reference / "openquake/benchmark/source_model.xml", **options
    )
    route = result.summary["routes"][0]
    assert route["ael"] * 20 / route["length_km"] == approx(27.456, rel=0.01)


@pytest.mark.parametrize(
    ("name", "rate"),
    [
        ("AreaSource", 10 ** (4.5 - 5) - 10 ** (4.5 - 6.5)),
        ("PointSource", 10 ** (3 - 5) - 10 ** (3 - 7)),
        ("SimpleFaultSource", 10 ** (4.2 - 0.9 * 6.5) - 10 ** (4.2 - 0.9 * 7)),
        ("ComplexFaultSource", 10 ** (4.5 - 6.5) - 10 ** (4.5 - 7.5)),
        ("CharacteristicFaultSourceCase1", 0.004),
        ("CharacteristicFaultSourceCase2", 0.004),
        ("CharacteristicFaultSourceCase3", 0.0025),
    ],
)
def test_demo_models(reference, name, rate):
    model = load(reference / f"openquake/nrml/{name}-source_model.xml")
    assert model.ruptures.rate.sum() == approx(rate)


def test_a_european_model_with_its_own_region_loads(reference):
    model = load(reference / "formats/eshm20-areas.xml")
    assert len(model.sources) == 35
    assert "'Craton' is assumed to be crustal" in model.assumptions[0]


def test_every_gem_trace_is_used_or_reported(reference):
    path = reference / "faults/gem_gaf_2017_japan.geojson"
    features = json.loads(path.read_text("utf-8"))["features"]
    rates = [feature["properties"]["net_slip_rate"] for feature in features]
    unrated = rates.count("(,,0.00)")
    model = load(path)
    assert len(model.sources) == len(rates) - unrated
    assert f"{unrated} with no usable slip rate" in model.warnings[0]
    assert "(min, max, most likely)" in model.assumptions[1]
    assert model.ruptures.patch_count.max() < 1000


def test_boore_2014(reference):
    table = pd.read_csv(reference / "openquake/oracle/bssa14_pgv.csv")
    table = table.query("gsim == 'BooreEtAl2014'")
    assert len(table) > 400
    for vs30, rows in table.groupby("vs30"):
        ln_median, sigma = Boore2014(vs30).at(*rows[["mag", "rake", "rjb"]].to_numpy(float).T)
        assert np.exp(ln_median) == approx(rows["median_pgv_cm_s"].to_numpy(), rel=1e-5)
        assert sigma == approx(rows["sigma_ln"].to_numpy(), rel=1e-5)


def test_joyner_boore_distances(reference):
    planes = pd.read_csv(reference / "openquake/oracle/planar_ruptures.csv", index_col="rupture")
    expected = pd.read_csv(reference / "openquake/oracle/planar_distances.csv")
    first_patch = np.zeros(1, np.int32)
    patch_count = np.ones(1, np.int32)
    for name, rows in expected.groupby("rupture"):
        corners = planes.loc[name, "tl_lon":].to_numpy().reshape(4, 3)
        surface = patches.planes_through(*cartesian_km(*corners.T))
        sites = cartesian_km(rows["site_lon"], rows["site_lat"]).astype(np.float32)
        distances = footprint_distances(surface, first_patch, patch_count, sites)
        if name == "giant12":
            # OpenQuake strays by up to 9 km here, and puts a corner 2.5 km outside its own plane.
            places = rows[["site_lon", "site_lat"]].to_numpy()
            exact = [to_outline_km(corners, lon, lat) for lon, lat in places]
            assert distances[:, 0] == approx(exact, abs=1)
        else:
            assert distances[:, 0] == approx(rows["rjb_km"].to_numpy(), rel=0.01, abs=0.3), name


def to_outline_km(corners, lon, lat):
    around_site = pyproj.Proj(proj="aeqd", lon_0=lon, lat_0=lat, R=6371e3)
    ring_lon, ring_lat, _ = corners[[0, 1, 3, 2]].T
    outline = shapely.Polygon(np.transpose(around_site(ring_lon, ring_lat)))
    return outline.distance(shapely.Point(0, 0)) / 1e3
