"""The table of losses is held against years that are simulated here, one earthquake at a time.

Only the median shaking and its sigma come from geo-risk. Every earthquake gets a fresh residual
field, and its damage, closures and claims follow from the manual's rules in plain NumPy.
"""

from typing import NamedTuple

import numpy as np
import pytest
from pytest import approx
from scipy.special import ndtr, ndtri

import geo_risk
from tests.study.company.small_company import LIBRARIES, LINES, RATES, REVENUES, world_in

YEARS = 400_000
PERIODS = np.array([50, 100, 200, 475, 1000])
SAMPLES = 4000
TOLERANCE = 0.05
LAYER = {"attachment": 100, "limit": 200, "share": 0.8}


class Simulated(NamedTuple):
    """Each array has an entry for every earthquake, in order of time."""

    year: np.ndarray
    repairs: np.ndarray
    days: dict[str, np.ndarray]

    def lost_revenue(self, waiting_days=0):
        by_line = [REVENUES[name] * (self.days[name] - waiting_days).clip(0) for name in LINES]
        return sum(by_line)

    def by_period(self, losses, basis="event", periods=PERIODS):
        by_year = np.zeros(YEARS)
        (np.maximum if basis == "event" else np.add).at(by_year, self.year, losses)
        return np.quantile(by_year, 1 - 1 / periods)


def drawn_pgv(segments, count, random):
    """Return earthquakes x segments. A quarter of the variance is common to all places."""
    east_km = segments["lon"].to_numpy() * 111.2 * np.cos(np.radians(35.6))
    north_km = segments["lat"].to_numpy() * 111.2
    apart_km = np.hypot(east_km[:, None] - east_km, north_km[:, None] - north_km)
    root = np.linalg.cholesky(0.25 + 0.75 * np.exp(-3 * apart_km / 25.7))
    uniform = ndtr(random.standard_normal((count, len(segments))) @ root.T)
    residuals = ndtri(ndtr(-3) + uniform * (ndtr(3) - ndtr(-3)))
    return segments["pgv"].to_numpy() * np.exp(segments["sigma_ln"].to_numpy() * residuals)


def longest_repair(slight, severe, random):
    """Each segment has two spans, and each span has a strength of its own."""
    strengths = random.random((2, *slight.shape))
    is_severe = (strengths < severe).any(axis=(0, 2))
    is_damaged = (strengths < slight).any(axis=(0, 2))
    return np.select([is_severe, is_damaged], [30.0, 2.0], 0.0)


def inspected_and_repaired(slight, severe, pgv, random):
    repair_days = np.zeros(len(pgv))
    for days_per_site, chance in ((2, slight - severe), (30, severe)):
        mean_sites = 2 * chance.sum(axis=1) + 1e-12
        sites_if_any = mean_sites / -np.expm1(-mean_sites)
        is_damaged = random.poisson(mean_sites) > 0
        repair_days = np.maximum(repair_days, is_damaged * days_per_site * np.sqrt(sites_if_any))
    # On a short line, each fifth of the length above the limit is one chance to stop.
    is_stopped = random.poisson(5 * (pgv > 8).mean(axis=1)) > 0
    shape = np.pi / np.sqrt(6) / np.where(repair_days > 0, 1.0, 0.5)
    scatter = random.weibull(shape) / np.log(2) ** (1 / shape)
    return np.where((repair_days > 0) | is_stopped, (0.5 + repair_days) * scatter, 0.0)


def simulate(world, closure_model):
    random = np.random.default_rng(7)
    by_fault = []
    for name, rate in RATES.items():
        segments = geo_risk.scenario(LINES, source=name, samples=1, **world).segments
        by_fault.append(drawn_pgv(segments, random.poisson(rate * YEARS), random))
    pgv = random.permutation(np.concatenate(by_fault))
    slight = ndtr(np.log(pgv / 110) / 0.5)
    severe = ndtr(np.log(pgv / 220) / 0.5)
    repairs = (4 * (slight - severe) + 30 * severe) @ (segments["length_m"].to_numpy() / 50)
    days = {}
    for name in LINES:
        on_line = (segments["route"] == name).to_numpy()
        chances = slight[:, on_line], severe[:, on_line]
        if closure_model == "slowest-repair":
            days[name] = longest_repair(*chances, random)
        else:
            days[name] = inspected_and_repaired(*chances, pgv[:, on_line], random)
    return Simulated(np.sort(random.integers(YEARS, size=len(pgv))), repairs, days)


def paid_in_turn(year, claims, basis, reinstatements):
    """Settle the claims one after another, as a contract would."""
    attachment = LAYER["attachment"]
    limit = LAYER["limit"]
    annual_limit = np.inf if reinstatements is None else (reinstatements + 1) * limit
    place_in_year = np.arange(len(year)) - np.searchsorted(year, year)
    claimed = np.zeros(YEARS)
    paid_so_far = np.zeros(YEARS)
    paid = np.zeros(len(year))
    for place in range(place_in_year.max() + 1):
        rows = np.flatnonzero(place_in_year == place)
        years = year[rows]
        claimed[years] += claims[rows]
        if basis == "year":
            paid[rows] = (claimed[years] - attachment).clip(0, limit) - paid_so_far[years]
        else:
            due = (claims[rows] - attachment).clip(0, limit)
            paid[rows] = np.minimum(due, annual_limit - paid_so_far[years])
        paid_so_far[years] += paid[rows]
    return LAYER["share"] * paid


@pytest.fixture(scope="module", params=LIBRARIES)
def company(request, tmp_path_factory):
    world = world_in(tmp_path_factory.mktemp("company"), LIBRARIES[request.param])
    return world, simulate(world, request.param)


def insured(world, **options):
    return geo_risk.finance(LINES, **world, daily_revenue=REVENUES, samples=SAMPLES, **options)


@pytest.mark.parametrize("basis", ["event", pytest.param("year", marks=pytest.mark.slow)])
def test_the_joint_curve_is_that_of_simulated_years(company, basis):
    world, years = company
    table = insured(world, basis=basis, **LAYER).loss_summary
    lost_revenue = years.lost_revenue()
    repairs = years.by_period(years.repairs, basis)
    assert table["repairs"].to_numpy() == approx(repairs, rel=TOLERANCE)
    total = years.by_period(years.repairs + lost_revenue, basis)
    assert table["total"].to_numpy() == approx(total, rel=0.03)
    # Fixed repair times make lost revenue a staircase, so its error may lie in the period instead.
    low = years.by_period(lost_revenue, basis, PERIODS * (1 - TOLERANCE))
    high = years.by_period(lost_revenue, basis, PERIODS * (1 + TOLERANCE))
    assert table["lost_revenue"].between(0.99 * low, 1.01 * high).all()

    # The tolerance is narrow enough to tell a total whose parts come in different earthquakes.
    shuffled = np.random.default_rng(0).permutation(lost_revenue)
    unrelated = years.by_period(years.repairs + shuffled, basis)
    assert table["total"].to_numpy() != approx(unrelated, rel=2 * TOLERANCE)


@pytest.mark.parametrize(
    ("waiting_days", "basis", "reinstatements"),
    [
        pytest.param(None, "event", None, marks=pytest.mark.slow),
        pytest.param(None, "year", None, marks=pytest.mark.slow),
        pytest.param(10, "event", None, marks=pytest.mark.slow),
        (10, "event", 0),
        pytest.param(1, "year", None, marks=pytest.mark.slow),
    ],
)
def test_cover_is_that_of_claims_settled_in_turn(company, waiting_days, basis, reinstatements):
    world, years = company
    terms = {"basis": basis, "reinstatements": reinstatements, **LAYER}
    claims = years.repairs
    if waiting_days is not None:
        terms |= {"cover_revenue": True, "waiting_days": waiting_days}
        claims = years.repairs + years.lost_revenue(waiting_days)
    result = insured(world, **terms)
    paid = paid_in_turn(years.year, claims, basis, reinstatements)
    net_losses = years.repairs + years.lost_revenue() - paid

    retained = result.loss_summary["retained"].to_numpy()
    assert retained == approx(years.by_period(net_losses, basis), rel=TOLERANCE)
    summary = result.summary
    assert summary["ael_ceded"] == approx(paid.sum() / YEARS, rel=TOLERANCE)
    assert summary["layer"]["premium"] == approx(1.5 * summary["ael_ceded"])
    paying_years = len(np.unique(years.year[paid > 0]))
    assert summary["layer"]["attachment_probability"] == approx(paying_years / YEARS, rel=TOLERANCE)
    ceded = result.ceded_year_loss_table
    assert ceded["PeriodWeight"] @ ceded["Loss"] == approx(paid.sum() / YEARS, rel=2 * TOLERANCE)
    if waiting_days is not None:
        assert summary["ael_retained"] == approx(net_losses.sum() / YEARS, rel=TOLERANCE)
        of_year = years.by_period(net_losses, "year")[1]
        assert summary["retained"]["aggregate"]["var_99"] == approx(of_year, rel=TOLERANCE)
