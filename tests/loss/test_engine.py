"""These tests hold the fast engine against plain NumPy."""

import numpy as np
import pytest
from pytest import approx

import geo_risk
from tests.made_up import straight
from validation import plain_engine as plain

LINE = straight(7_000, 20)  # crosses the made-up Heron fault


@pytest.fixture(scope="module")
def result(paper_world):
    return geo_risk.assess(LINE, **paper_world)


@pytest.fixture(scope="module")
def slow(result):
    return plain.Plain(result)


def test_segment_ael(result, slow):
    assert result.segments["ael"].to_numpy() == approx(slow.mean_losses() @ slow.rate, rel=0.005)


@pytest.mark.parametrize("years", [100, 475, 2475])
def test_hazard(result, slow, years):
    pgv = result.segments[f"pgv_{years}"].to_numpy()
    assert (slow.rate_above(pgv * 0.995) > 1 / years).all()
    assert (slow.rate_above(pgv * 1.005) < 1 / years).all()


def test_loss_475_is_the_damage_at_the_475_year_pgv(result):
    table = result.segments
    expected = sum(
        table[f"share_{name}"] * plain.damage(name, table["pgv_475"]) for name in plain.STRUCTURES
    )
    assert table["loss_475"].to_numpy() == approx(expected.to_numpy(), rel=0.001)


def test_event_loss_table(result, slow):
    events = result.events.set_index("event_id").reindex(slow.id)
    large = events["loss_mean"].to_numpy() > 1
    mean = slow.mean_losses().sum(axis=0)
    no_residual = slow.losses(0).sum(axis=0)
    assert events["loss_mean"].to_numpy()[large] == approx(mean[large], rel=0.005)
    assert events["loss_no_residual"].to_numpy()[large] == approx(no_residual[large], rel=0.01)
    assert events["ael"].sum() == approx(result.summary["routes"][0]["ael"], rel=1e-9)


def test_no_residual_curve(result, slow):
    indices = result.summary["routes"][0]["no_residual"]
    losses = slow.losses(0).sum(axis=0)
    assert indices["ael"] == approx(losses @ slow.rate, rel=0.005)
    assert indices["var_99"] == approx(plain.loss_at(losses, slow.rate, 0.01), rel=0.005)
    tail = plain.loss_at(losses, slow.rate, plain.TAIL)
    assert indices["tvar_99"] == approx(tail.mean(), rel=0.005)


def test_ael_from_shaking_rarer_than_a_return_period(paper_world):
    result = geo_risk.assess(straight(100), **paper_world, samples=2)
    slow = plain.Plain(result)
    segment = result.segments.iloc[0]
    edges = np.geomspace(segment["pgv_100"], 3000, 400)
    rates = -np.diff([slow.rate_above(np.array([edge]))[0] for edge in edges])
    middles = np.sqrt(edges[1:] * edges[:-1])
    losses = sum(
        segment[f"share_{name}"] * plain.damage(name, middles) for name in plain.STRUCTURES
    )
    ael_of_rarer = segment["ael_shaking_100_to_1000y"] + segment["ael_shaking_over_1000y"]
    assert ael_of_rarer == approx(losses @ rates, rel=0.005)


@pytest.mark.parametrize("correlation", ["none", "spatial", "full"])
@pytest.mark.slow
def test_shared_fields_give_the_curves_of_fresh_fields(paper_world, correlation):
    result = geo_risk.assess(
        straight(8_000, 20), **paper_world, correlation=correlation, segment_length_m=1000
    )
    route = result.summary["routes"][0]
    slow = plain.Plain(result)
    losses = slow.sampled_losses(correlation, 500)
    probabilities = np.append(0.01, plain.TAIL)
    by_sample = np.array([plain.loss_at(row, slow.rate, probabilities) for row in losses])
    pooled_rates = np.tile(slow.rate, len(losses)) / len(losses)
    expected = [
        (route, plain.loss_at(losses.ravel(), pooled_rates, probabilities)),
        (route["p50"], np.percentile(by_sample, 50, axis=0)),
        (route["p90"], np.percentile(by_sample, 90, axis=0)),
    ]
    for indices, curve in expected:  # each side has up to 1% of sampling error
        assert indices["var_99"] == approx(curve[0], rel=0.025)
        assert indices["tvar_99"] == approx(curve[1:].mean(), rel=0.025)
    events = result.events.set_index("event_id").reindex(slow.id)
    largest = events["ael"].to_numpy() >= events["ael"].nlargest(30).min()
    ratios = events["loss_std"][largest] / losses.std(axis=0)[largest]
    assert np.median(ratios) == approx(1, abs=0.05)


@pytest.mark.slow
def test_stated_sampling_error_matches_the_spread_over_seeds(paper_world):
    routes = [
        geo_risk.assess(LINE, **paper_world, samples=100, seed=seed).summary["routes"][0]
        for seed in range(20)
    ]
    for index in ("var_99", "tvar_99"):
        spread = np.std([route[index] for route in routes], ddof=1)
        assert np.mean([route[f"{index}_error"] for route in routes]) == approx(spread, rel=0.4)


def test_unsampled_ruptures_stay_within_the_stated_bound(paper_world):
    whole = geo_risk.assess(LINE, **paper_world, unsampled_ael_share=0).summary["routes"][0]
    pruned = geo_risk.assess(LINE, **paper_world, unsampled_ael_share=0.05).summary["routes"][0]
    assert pruned["sampling"]["ruptures_sampled"] < whole["sampling"]["ruptures_sampled"] / 2
    assert pruned["sampling"]["unsampled_ael"] <= 0.05 * whole["ael"]
    assert 0 <= whole["tvar_99"] - pruned["tvar_99"] <= pruned["sampling"]["tvar_99_bound"]
    assert pruned["ael"] == whole["ael"]
