"""One fault under the site, where hazard has a closed form."""

import math

import numpy as np
import pytest
import shapely
from pytest import approx
from scipy.stats import truncnorm

import geo_risk
from geo_risk.shaking.models.boore_2014 import Boore2014
from geo_risk.shaking.models.interface import ByTectonic, Sites
from geo_risk.shaking.models.si_midorikawa_1999 import SiMidorikawa1999
from tests.made_up import geojson
from tests.sources.invented import FAULT, load

# In Turkey, where J-SHIS's mesh codes repeat those of Japan.
LON = 39.5
LAT = 37.0
BOORE = {"crustal_model": "boore-2014"}


def faults(folder, *changes, lon=LON, lat=LAT):
    trace = shapely.LineString([(lon - 0.05, lat - 0.1), (lon - 0.05, lat + 0.1)])
    return geojson(folder / "faults.geojson", *((trace, FAULT | change) for change in changes))


def warnings(sources, at=(LON, LAT), **options):
    return " ".join(geo_risk.hazard(at=[at], sources=sources, **options).summary["warnings"])


@pytest.mark.parametrize(("rake", "e_pgv", "e_pga"), [(90, 5.033, 0.4539), (None, 5.037, 0.4473)])
def test_hazard_is_bedrock_motion_times_the_amplification(tmp_path, rake, e_pgv, e_pga):
    pga = math.exp(e_pga - 0.1662 * 1.5 + (-1.134 + 0.1917 * 2.5) * math.log(4.5) - 0.008088 * 3.5)
    rock = e_pgv + 0.2252 * 0.8 + (-1.243 + 0.1489 * 2.5) * math.log(5.3) - 0.00344 * 4.3
    site = -0.84 * math.log(400 / 760) - 0.1 * (math.exp(-0.3376) - math.exp(-3.376)) * math.log(
        1 + pga / 0.1
    )
    levels = np.array([20, 100, 300])
    sigma = math.hypot(0.346, 0.552)
    result = geo_risk.hazard(
        at=[(LON, LAT)],
        sources=faults(tmp_path, {"rake": rake}),
        vs30=200,
        levels=levels.tolist(),
        **BOORE,
    )
    expected = truncnorm(-3, 3).sf((np.log(levels / 2**0.852) - rock - site) / sigma) / 1000
    assert result.curves["annual_rate"].tolist() == approx(expected, rel=0.003)
    assert any("unspecified mechanism" in text for text in result.summary["assumptions"]) == (
        rake is None
    )


def test_other_sources_keep_si_and_midorikawa(tmp_path):
    ruptures = load(faults(tmp_path, {}, {"tectonic": "slab"})).ruptures
    sites = Sites(np.array([LON]), np.array([LAT]))
    inputs = (ruptures, sites, ruptures.distances_km(sites.xyz))
    models = (Boore2014(400), SiMidorikawa1999())
    mixed = np.array(ByTectonic(*models).predict(*inputs))
    for column, model in enumerate(models):
        assert mixed[..., column] == approx(np.array(model.predict(*inputs))[..., column])


def test_warnings_outside_the_stated_range(tmp_path):
    assert "Boore" not in warnings(
        faults(tmp_path, {"magnitude": 9, "tectonic": "slab"}, {"rake": -90}), **BOORE
    )
    text = warnings(
        faults(tmp_path, {"magnitude": 8.7}, {"magnitude": 7.4, "rake": -90}),
        max_distance_km=500,
        **BOORE,
    )
    assert (
        "extended to 8.70" in text and "extended to 7.40" in text and "extended to 500 km" in text
    )


def test_the_option_is_named_for_crustal_sources_abroad(tmp_path):
    text = warnings(faults(tmp_path, {}))
    assert 'crustal_model="boore-2014"' in text and "J-SHIS" not in text
    assert "boore" not in warnings(faults(tmp_path, {"tectonic": "slab"}))
    assert "boore" not in warnings(faults(tmp_path, {}, lon=139.7, lat=35.6), at=(139.7, 35.6))


def test_the_national_model_is_incomplete_away_from_land(small_world):
    assert "away from Japan's land" in warnings(small_world["sources"], at=(142.5, 35.5))


@pytest.mark.parametrize(("model", "said"), [("boore-2014", True), ("si-midorikawa-1999", False)])
def test_the_run_says_that_the_components_differ(model, said):
    assumptions = geo_risk.hazard(
        at=[(139.7, 35.6)], sources="sketch", crustal_model=model
    ).summary["assumptions"]
    assert (
        any("RotD50" in text and "larger of two horizontal" in text for text in assumptions) == said
    )
