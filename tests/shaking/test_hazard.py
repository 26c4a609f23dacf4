"""One point source under the site, where hazard has a closed form."""

import math

import pytest
from pytest import approx
from scipy.stats import truncnorm

import geo_risk
from tests import made_up

SITE = (139.7, 35.6)


def one_source(folder, code, tectonic, magnitude, depth):
    files = dict.fromkeys(made_up.SOURCE_FILES) | {
        "-ATTENUATION_FORMULA": f"{code},{tectonic},1,1,0\n",
        "-ACT_AVR_PME_MTTL_EN": "ONE,POI,50,-,0,0.45,0.6,One\n",
        f"-SHP_TYPE2_{code}_EN": f"{code},1\nONE,-{magnitude},{depth},1,One\n"
        f"1,0,0,139.7,35.6,{depth}\n",
    }
    return made_up.source_model(folder / "model", files)


def median_pbv(magnitude, depth, type_term):
    near_field = math.log10(depth + 0.0028 * 10 ** (0.5 * magnitude))
    return 1.41 * 10 ** (
        0.58 * magnitude + 0.0038 * depth + type_term - 1.29 - near_field - 0.002 * depth
    )


@pytest.mark.parametrize(
    ("code", "tectonic", "depth", "type_term", "sigma", "intensity"),
    [
        ("LND_AONE", 1, 10, 0.0, 0.23, lambda level: 2.002 + 2.603 * level - 0.213 * level**2),
        ("PLE_AONE", 3, 60, 0.12, 0.20, lambda level: 2.68 + 1.72 * level),
    ],
)
def test_curve_and_return_periods(tmp_path, code, tectonic, depth, type_term, sigma, intensity):
    median = median_pbv(6.8, depth, type_term)
    levels = [5, 20, 40, 80]
    result = geo_risk.hazard(
        at=[SITE], sources=one_source(tmp_path, code, tectonic, 6.8, depth), vs30=200, levels=levels
    )
    amplification = 2**0.852
    residual = truncnorm(-3, 3)
    site = result.sites.iloc[0]
    expected = [
        residual.sf(math.log10(level / median / amplification) / sigma) / 50 for level in levels
    ]
    assert result.curves["annual_rate"].tolist() == approx(expected, rel=0.002)
    pbv = median * 10 ** (sigma * residual.isf(50 / 475))
    assert site["pbv_475"] == approx(pbv, rel=0.001)
    assert site["pgv_475"] == approx(pbv * amplification, rel=0.001)
    assert site["intensity_475"] == approx(intensity(math.log10(pbv * amplification)), abs=0.002)


def test_no_shaking_comes_more_often_than_its_earthquakes(tmp_path):
    result = geo_risk.hazard(
        at=[SITE], sources=one_source(tmp_path, "LND_AONE", 1, 6, 10), return_periods=[10]
    )
    assert result.sites[["pbv_10", "intensity_10"]].to_numpy().tolist() == [[0, 0]]
    assert result.summary["return_periods"] == [10, 475]


def test_sites_keep_their_order(small_world):
    sites = [(139.9, 36.1), (139.7, 35.6), (139.1, 35.2), (139.8, 35.7)]
    together = geo_risk.hazard(at=sites, sources=small_world["sources"]).sites["pbv_475"].tolist()
    alone = [
        geo_risk.hazard(at=[site], sources=small_world["sources"]).sites["pbv_475"][0]
        for site in sites
    ]
    assert together == approx(alone)


def test_a_place_that_no_source_reaches_is_an_error_and_not_zero_risk(small_world):
    with pytest.raises(geo_risk.InputError, match="no earthquake within 300 km"):
        geo_risk.hazard(at=[(130.4, 33.6)], sources=small_world["sources"])
    with pytest.raises(geo_risk.InputError, match=r"at km 0\.0.*no earthquake within"):
        geo_risk.assess(
            made_up.straight(500, start=(130.4, 33.6)), sources=small_world["sources"], vs30=300
        )
