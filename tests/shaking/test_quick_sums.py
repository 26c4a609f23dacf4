"""The interpolated sums, against plain ones at every site."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from pytest import approx

import geo_risk
from geo_risk.loss import tail
from geo_risk.shaking.ground_motion import DistantRuptures, GroundMotion
from geo_risk.shaking.models.interface import Sites
from geo_risk.shaking.models.si_midorikawa_1999 import SiMidorikawa1999
from geo_risk.sources.builder import ModelBuilder
from geo_risk.sources.geometry import patches
from geo_risk.sources.model import Correction, Group, Source, Tectonic
from tests.made_up import geojson, straight

ALONG = np.linspace(0, 1, 40)
WINDING = Sites(139.6 + 0.2 * ALONG, 35.6 + 0.03 * np.sin(7 * ALONG))


@pytest.fixture(scope="module")
def motion():
    """Points and discs of every kind of earthquake, from under the sites to beyond their reach."""
    builder = ModelBuilder()
    random = np.random.default_rng(0)
    count = 6000
    kinds = [
        (Tectonic.CRUSTAL, Correction.NONE, 30),
        (Tectonic.INTERFACE, Correction.NORTH_EAST, 60),
    ]
    kinds += [
        (Tectonic.SLAB, Correction.SOUTH_WEST, 120),
        (Tectonic.SLAB, Correction.NORTH_EAST, 150),
    ]
    for number, (tectonic, correction, deepest_km) in enumerate(kinds):
        lon, lat = np.array([[139.7], [35.6]]) + random.uniform(-2.8, 2.8, (2, count))
        depth_km = random.uniform(3, deepest_km, count)
        magnitude = random.uniform(5, 8.6 if number else 7.3, count)
        shapes = patches.discs(lon, lat, depth_km, 30.0, 45.0, (magnitude - 5) * 4 * (number % 2))
        source = Source(str(number), "", Group(str(number), not number), tectonic, correction)
        builder.add_each(source, shapes, magnitude, depth_km, 10 ** (1 - magnitude))
    return GroundMotion(builder.build(), SiMidorikawa1999(), 300.0, 3.0)


def test_distant_ruptures_are_interpolated_within_a_ten_thousandth(motion):
    ruptures = motion.sources.ruptures
    distant = DistantRuptures.among(
        ruptures, ruptures.near(WINDING.xyz, 300), WINDING, SiMidorikawa1999(), 300
    )
    assert len(distant.nodes) <= 12
    assert distant.chosen.mean() > 0.8
    ways = {}, {"interpolates_distant": True}
    plain, quick = (replace(motion, **way).level_rates(WINDING).sum(axis=0) for way in ways)
    assert quick.min() >= 0
    for pgv in (5, 20, 50):
        above = motion.lattice.levels.nodes > np.log(pgv)
        assert quick[:, above].sum(axis=1) == approx(plain[:, above].sum(axis=1), rel=1e-4)


def test_a_site_out_of_reach_borrows_no_hazard(motion):
    edge = Sites(145.6 + 0.4 * ALONG, np.full(40, 35.6))
    plain, quick = (
        replace(motion, interpolates_distant=interpolates).level_rates(edge).any(axis=(0, 2))
        for interpolates in (False, True)
    )
    assert 0 < plain.sum() < 40
    assert (quick == plain).all()


def test_lines_that_share_their_distant_ruptures_keep_their_own_risk(tmp_path):
    zone = {
        "tectonic": "crustal",
        "annual_rate": 2,
        "min_magnitude": 5,
        "max_magnitude": 7,
        "b_value": 0.9,
    }
    sources = geojson(
        tmp_path / "zone.geojson", (shapely.box(137.5, 33.8, 141.9, 37.4), zone | {"depth_km": 10})
    )
    lines = {
        "A": straight(9000),
        "Far": straight(900, start=(140.6, 36)),
        "B": straight(7000, 70),
        "C": straight(90),
    }
    plain, quick = (
        geo_risk.screen(lines, sources=sources, vs30=250, plain_sums=plain_sums).segments
        for plain_sums in (True, False)
    )
    assert (quick["ael"] != plain["ael"]).any()
    for column in ("ael", "pgv_475"):
        assert quick[column].to_numpy() == approx(plain[column].to_numpy(), rel=2e-4)
    # The workers share one line's ruptures, where they would share a network's lines.
    on_one_worker, on_two_workers = (
        geo_risk.screen(lines["A"], sources=sources, vs30=250, workers=n).segments["ael"]
        for n in (1, 2)
    )
    assert (
        on_one_worker.tolist()
        == on_two_workers.tolist()
        == approx(plain.query("route == 'A'")["ael"].tolist(), rel=2e-4)
    )


def test_a_sample_of_the_tail_keeps_the_shares_of_sources_and_segments(tmp_path, monkeypatch):
    monkeypatch.setattr(tail, "RUPTURES_PER_BLOCK", 1000)
    zone = {
        "tectonic": "crustal",
        "annual_rate": 0.05,
        "min_magnitude": 5,
        "max_magnitude": 7.5,
        "b_value": 0.9,
    }
    zones = [
        (shapely.box(west, 35.2, west + 0.5, 36.2), zone | {"name": str(west), "depth_km": 10})
        for west in (139.2, 139.7)
    ]
    world = {
        "sources": geojson(tmp_path / "zones.geojson", *zones),
        "vs30": 250,
        "segment_length_m": 1000,
    }
    plain, quick = (
        geo_risk.assess(straight(8000, 70), **world, samples=100, plain_sums=plain_sums)
        for plain_sums in (True, False)
    )
    whole, sampled = (
        [source["tvar_99_share"] for source in result.summary["routes"][0]["main_sources"]]
        for result in (plain, quick)
    )
    assert 1e-5 < np.abs(np.subtract(whole, sampled)).max() < 0.005
    assert quick.segments["tvar_99_share"].to_numpy() == approx(
        plain.segments["tvar_99_share"].to_numpy(), rel=0.08
    )
