from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import geo_risk
from geo_risk.common.runlog import RunLog
from geo_risk.shaking.models.interface import Sites
from geo_risk.shaking.models.morikawa_fujiwara_2013 import MorikawaFujiwara2013
from geo_risk.sources import earthquake
from geo_risk.sources.model import Correction
from tests.made_up import straight

NEWER = {"ground_motion": "morikawa-fujiwara-2013"}


def pgv(
    kind,
    mw,
    km,
    depth_km,
    vs30=400,
    d1400_m=300,
    site=(139.7, 35.0),
    correction=0,
    source="scenario",
):
    model = earthquake.at_place(140, 36, depth_km, mw, kind, RunLog())
    ruptures = replace(model.ruptures, correction=np.array([correction]))
    newer = MorikawaFujiwara2013([replace(model.sources[0], id=source)], vs30, d1400_m)
    return np.exp(
        newer.predict(ruptures, Sites(*np.array([site]).T), np.full((1, 1), km, np.float32))[
            0
        ].item()
    )


def test_against_openquake(reference):
    oracle = pd.read_csv(reference / "openquake/oracle/mf2013.csv")
    found = [pgv(*row) for row in oracle.iloc[:, :6].itertuples(index=False)]
    assert found == approx(oracle["pgv_cms"].tolist(), rel=1e-3)


def test_a_row_of_openquakes():
    assert pgv("crustal", 5.5, 10, 10, 200, 1500) == approx(19.599, rel=1e-3)


@pytest.mark.parametrize(
    ("zone", "depth_km", "factor"), [(6, 50, 0.544), (6, 90, 1), (4, 50, 1), (5, 50, 1)]
)
def test_the_philippine_sea_slab_shakes_less(zone, depth_km, factor):
    plain = pgv("slab", 7, 100, depth_km)
    assert pgv("slab", 7, 100, depth_km, source=f"PSE_CPHL_INTRA_{zone:02}") == approx(
        factor * plain, rel=1e-3
    )


@pytest.mark.parametrize(
    ("correction", "site", "depth_km", "log10_factor"),
    [
        (
            Correction.NORTH_EAST,
            (142.0, 41.0),
            130,
            4.7e-5 * 100 * 75.5,
        ),  # 0.9 degrees east of the front
        (Correction.NORTH_EAST, (140.1, 41.0), 130, -4.7e-5 * 100 * 83.7),
        (Correction.NORTH_EAST, (140.3, 35.4), 130, 0),
        (Correction.SOUTH_WEST, (134.3, 33.5), 70, 3.7e-5 * 40 * 75),
        (Correction.SOUTH_WEST, (134.3, 33.5), 55, 0),
        (Correction.SOUTH_WEST, (137.5, 34.8), 70, 0),
    ],
)
def test_deep_earthquakes_shake_the_ocean_side_harder(correction, site, depth_km, log10_factor):
    with_it, without = (
        pgv("slab", 7, 150, depth_km, site=site, correction=code) for code in (correction, 0)
    )
    assert np.log10(with_it / without) == approx(log10_factor, abs=0.005)


def test_the_depth_of_the_sediments_is_assumed_unless_given():
    quake = {"magnitude": 7, "at": ["139.9,35.6"], "vs30": 300, "samples": 10} | NEWER
    assumed, given = (
        geo_risk.scenario(straight(500), **quake, d1400_m=depth) for depth in (None, 1500)
    )
    assert (given.segments["pgv"] / assumed.segments["pgv"]).tolist() == approx(
        [1.231] * 5, rel=1e-3
    )
    assert [
        "1,400 m/s" in " ".join(result.summary["assumptions"]) for result in (assumed, given)
    ] == [True, False]


def test_many_sites_get_what_plain_sums_give(jshis):
    """Across the latitudes in which the Pacific plate's correction is phased in."""
    at = [(140.2 + step % 10 / 100, 35.42 + step // 10 / 60) for step in range(100)]
    quick, slow = (
        geo_risk.hazard(at=at, **jshis | {"ground": None}, vs30=400, **NEWER, plain_sums=plain_sums)
        for plain_sums in (False, True)
    )
    assert quick.sites["pgv_475"].tolist() == approx(slow.sites["pgv_475"].tolist(), rel=2e-3)
