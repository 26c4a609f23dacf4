"""These tests check the comparison of designs, after Noguchi et al., against direct integrals."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.stats import norm

import geo_risk
from tests.commands.viaduct.test_viaduct import CODES, COSTS, LIMITS


def mean_cost(pga, yield_gal):
    ratio = 19.44 * pga**0.6523 / yield_gal
    ductility = ratio if ratio < 1 else (ratio**2 + 1) / 2
    return norm.cdf(np.log(58 * ductility / LIMITS) / 0.41516) @ np.diff(COSTS)


def ael(yield_gal):
    def cost_density(pga):
        return mean_cost(pga, yield_gal) * 0.05294 / 53.7 * math.exp(-pga / 53.7)

    return quad(cost_density, 1, 1500)[0]


@pytest.fixture
def run(tmp_path):
    def on(text):
        (tmp_path / "v.toml").write_text(text)
        return geo_risk.viaduct(tmp_path / "v.toml")

    return on


def test_the_two_standards(run):
    result = run(CODES)
    ael_by_design = [design["ael"] for design in result.summary["designs"]]
    assert ael_by_design == approx([ael(370.6), ael(555.9)], rel=0.005)
    rows = result.tables["design_comparison"].query("return_period_years == 475")
    pga = 53.7 * math.log(0.05294 / -math.log(1 - 1 / 475))
    assert rows["pga_gal"].tolist() == approx([pga, pga], rel=0.002)
    costs = [mean_cost(pga, 370.6), mean_cost(pga, 555.9)]
    assert rows["cost_mean"].tolist() == approx(costs, rel=0.005)
    kh, swept = result.tables["strength_sweep"].iloc[5]
    assert swept == approx(ael(kh * 980.665), rel=0.005)
    assert "not its result" in result._page.cautions[-1]


def test_strength_does_not_explain_a_design_that_is_also_more_ductile(run):
    ductile = "[designs.ductile.across]\nyield_gal = 450\nyield_mm = 58\n"
    ductile += "points = [{displacement_mm = 400, cost = 43.732, days = 71}]\n"
    design = run(CODES + ductile).summary["designs"][2]
    assert design["ael_by_strength_alone"] == approx(ael(450), rel=0.005)
    assert design["ael"] < design["ael_by_strength_alone"] / 2


def test_a_design_takes_over_the_factor_unless_it_has_its_own(run):
    more = '[designs.same]\nlike = "2004"\n[designs.own]\nlike = "2004"\nstrength_factor = 2\n'
    designs = run(CODES + more).summary["designs"]
    yields = [design["directions"][0]["yield_gal"] for design in designs]
    assert yields == approx([370.6, 555.9, 555.9, 741.2])
