"""A line reopens when its last section does. The shares are held against closed forms."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import poisson

from geo_risk.loss.closure.models import InspectionAndRepair, SlowestRepair
from geo_risk.loss.closure.scatter import SCATTERS
from geo_risk.loss.closure.sections import SectionClosures
from geo_risk.vulnerability.lines import Reopening

REPAIR_DAYS = [[2.0, 30.0]]
RULE = Reopening(
    stop_pgv=12,
    inspection_days=0.25,
    inspection_exponent=1,
    inspection_sigma=0.5,
    exponent=0.5,
    sigma=0.8,
    scatter="weibull",
)
SLOWEST = SlowestRepair(None, REPAIR_DAYS)
FITTED = InspectionAndRepair(RULE, None, REPAIR_DAYS, [True], length_km=10)
EVEN = ((np.arange(40_000) + 0.5) / 40_000)[:, None]


def one_case(model, by_section):
    """Each section has its mean quick and slow sites, its inspection load and its stops."""
    sums = np.array(by_section, np.float32)
    if model is SLOWEST:
        sums = np.column_stack([sums[:, 0] + sums[:, 1], sums[:, 1]])
    else:
        sums = np.insert(sums, 2, 0, axis=1)  # No length is damaged enough to bring more crews.
    return SectionClosures(model, sums[:, None], np.ones(1), np.full(len(sums), 5.0))


def sampled(closures, uniform=EVEN):
    return closures.sampled(uniform, np.random.default_rng(1))[..., 0]


AMOUNTS = st.sampled_from([0, 1e-12, 0.01, 0.5, 3, 400])


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.sampled_from([SLOWEST, FITTED]),
    st.lists(st.tuples(AMOUNTS, AMOUNTS, AMOUNTS, AMOUNTS), min_size=1, max_size=6),
)
def test_the_last_section_takes_the_days_that_the_line_has_without_sections(model, by_section):
    cut = one_case(model, by_section)
    whole = SectionClosures(model, cut.sums.sum(axis=0)[None], cut.weights, np.array([10.0]))
    uniform = EVEN[::200]
    assert sampled(cut, uniform).max(axis=0) == approx(sampled(whole, uniform)[0], rel=1e-12)
    assert (cut.by_days(np.random.default_rng(1)).max(axis=0) == 1).all()


@pytest.mark.parametrize("model", [SLOWEST, FITTED])
def test_the_sampled_line_follows_its_curve(model):
    closures = one_case(model, [(0.6, 0.1, 1, 0.5), (0.2, 0.3, 2, 0.4)])
    curve = model.curve(closures.sums.sum(axis=0).T, closures.weights)
    days = sampled(closures).max(axis=0)
    assert (days[:, None] >= curve.days).mean(axis=0) == approx(curve.rate, abs=3e-4)


def test_repairs_side_by_side_leave_the_sections_independent():
    closures = one_case(SLOWEST, [(0.6, 0.1, 0, 0), (0.2, 0.9, 0, 0)])
    first, second = sampled(closures)
    slow = -np.expm1([-0.1, -0.9])
    any_damage = -np.expm1([-0.7, -1.1])
    assert [np.mean(first == 30), np.mean(second == 30)] == approx(slow, abs=0.006)
    assert np.mean((first == 30) & (second == 30)) == approx(slow.prod(), abs=0.004)
    assert np.mean((first > 0) & (second > 0)) == approx(any_damage.prod(), abs=0.006)
    means = 2 * any_damage + 28 * slow
    line_mean = 2 * -np.expm1(-1.8) + 28 * -np.expm1(-1.0)
    shares = closures.by_days(np.random.default_rng(1)).mean(axis=1)
    assert shares == approx(means / line_mean, abs=0.01)


def test_a_crew_mends_the_less_damaged_section_first():
    """The mean share of the first section is summed here over every count of sites in both."""
    closures = one_case(FITTED, [(0, 1, 0, 0), (0, 3, 0, 0)])
    expected = 0
    for first, second in product(range(1, 20), range(30)):
        if_first = np.sqrt(first / (first + second))
        share = {-1: if_first, 0: (if_first + 1) / 2, 1: 1}[np.sign(first - second)]
        expected += share * poisson.pmf(first, 1) * poisson.pmf(second, 3) / -np.expm1(-4)
    shares = closures.by_days(np.random.default_rng(1))
    assert shares[0].mean() == approx(expected, abs=0.01)


def test_an_inspection_frees_the_milder_section_as_if_it_were_a_line():
    closures = one_case(FITTED, [(0, 0, 1, 50), (0, 0, 15, 50), (0, 0, 0.1, 0)])
    shares = closures.by_days(np.random.default_rng(1)).mean(axis=1)
    # The days grow with the fourth root of the load, and the third section never stops.
    assert shares == approx([0.5, 1, 0], abs=1e-6)


@pytest.mark.parametrize("scatter", SCATTERS.values())
def test_a_scatter_is_inverted(scatter):
    chances = np.array([1e-6, 0.05, 0.5, 0.99])
    assert scatter.beyond(scatter.sigmas_above(chances)) == approx(chances)
