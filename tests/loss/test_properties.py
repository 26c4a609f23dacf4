import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from shapely.ops import substring

import geo_risk
from geo_risk.loss import risk, sampling
from tests.made_up import straight

lines = st.builds(straight, st.floats(3_000, 8_000), st.floats(-30, 60))
few = settings(max_examples=8)


def ael(line, world):
    routes = geo_risk.assess(line, **world, samples=2).summary["routes"]
    return sum(route["ael"] for route in routes)


@few
@given(line=lines)
def test_every_split_of_ael_adds_up_to_the_route(paper_world, line):
    result = geo_risk.assess(line, **paper_world, samples=2)
    route = result.summary["routes"][0]
    segments = result.segments
    assert segments["ael"].sum() == approx(route["ael"], rel=1e-9)
    for split in ("structure", "source", "shaking"):
        assert sum(route[f"ael_by_{split}"].values()) == approx(route["ael"], rel=1e-9)
        by_segment = segments.filter(like=f"ael_{split}_").sum(axis=1).to_numpy()
        assert by_segment == approx(segments["ael"], rel=1e-9)


@few
@given(
    line=st.builds(straight, st.floats(10_000, 20_000), st.floats(-90, 30)), at=st.floats(0.2, 0.8)
)
def test_reversing_or_splitting_barely_changes_ael(paper_world, line, at):
    halves = {
        "a": substring(line, 0, at, normalized=True),
        "b": substring(line, at, 1, normalized=True),
    }
    world = paper_world | {"ground": "sketch"}
    whole = ael(line, world)
    assert ael(line.reverse(), world) == approx(whole, rel=0.01)
    assert ael(halves, world) == approx(whole, rel=0.01)


def test_correlation_widens_the_tail_and_leaves_ael_alone(paper_world):
    none, spatial, full = (
        geo_risk.assess(straight(12_000), **paper_world, correlation=kind).summary["routes"][0]
        for kind in ("none", "spatial", "full")
    )
    assert none["ael"] == spatial["ael"] == full["ael"]
    assert none["tvar_99"] < spatial["tvar_99"] < full["tvar_99"]


@few
@given(vs30=st.floats(60, 1000))
def test_softer_ground_loses_more_and_never_more_than_the_top_state(paper_world, vs30):
    options = {
        "sources": paper_world["sources"],
        "mix": {"viaduct": 1},
        "samples": 20,
        "correlation": "full",
        "library": "omine-2011",
    }
    soft = geo_risk.assess(straight(500), vs30=vs30, **options)
    stiff = geo_risk.assess(straight(500), vs30=vs30 * 1.2, **options)
    assert (soft.segments["ael"] > stiff.segments["ael"]).all()
    top = 5 * 109.35 * (1 + 1e-9)
    assert soft.events["loss_mean"].max() <= top
    assert soft.curves.query("curve != 'aggregate'")["loss"].max() <= top


def test_curves_rise_with_rarity_and_keep_their_order(paper_world):
    result = geo_risk.assess(straight(3000), **paper_world, samples=40)
    curves = result.curves.pivot(index="return_period_years", columns="curve", values="loss")
    assert (curves.diff().dropna() >= 0).all(axis=None)
    assert (curves["p90"] >= curves["p50"]).all()
    assert (curves["aggregate"] >= curves["mean"]).loc[10:].all()
    assert result.sample_curves["sample"].nunique() == 40


def test_a_route_gives_the_same_numbers_alone_and_in_company(paper_world):
    alone = geo_risk.assess({"a": straight(3000)}, **paper_world)
    together = geo_risk.assess({"b": straight(2000, 45), "a": straight(3000)}, **paper_world)
    assert together.summary["routes"][1] == alone.summary["routes"][0]


@pytest.mark.parametrize("correlation", ["none", "spatial"])
def test_block_size_changes_nothing(paper_world, monkeypatch, correlation):
    usual = geo_risk.assess(straight(3000), **paper_world, correlation=correlation).sample_curves
    monkeypatch.setattr(risk, "RUPTURES_PER_BLOCK", 97)
    small = geo_risk.assess(straight(3000), **paper_world, correlation=correlation).sample_curves
    np.testing.assert_allclose(small["loss"], usual["loss"], rtol=1e-6)


def test_taking_the_fields_a_few_at_a_time_changes_nothing(paper_world, monkeypatch):
    usual = geo_risk.assess(straight(3000), **paper_world, samples=100)
    monkeypatch.setattr(sampling, "FIELDS_PER_BLOCK", 32)
    parted = geo_risk.assess(straight(3000), **paper_world, samples=100)
    for table, column in (
        ("sample_curves", "loss"),
        ("events", "loss_std"),
        ("segments", "tvar_99_share"),
    ):
        expected = getattr(usual, table)[column]
        np.testing.assert_allclose(getattr(parted, table)[column], expected, rtol=1e-5)
    usual_error = usual.summary["routes"][0]["var_99_error"]
    assert parted.summary["routes"][0]["var_99_error"] == approx(usual_error)
