"""These tests cover the first page of `finance`, its suggested layers and its cover of revenue."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import geo_risk
from geo_risk.commands.finance.suggestions import round_layers
from geo_risk.loss.curves import LossCurve
from tests.study.company.small_company import INSPECTION_AND_REPAIR, LINES, REVENUES, world_in

LAYER = {"attachment": 100, "limit": 200}
BASES = ["event", pytest.param("year", marks=pytest.mark.slow)]


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    return world_in(tmp_path_factory.mktemp("company"), INSPECTION_AND_REPAIR) | {"samples": 40}


@pytest.fixture(scope="module")
def suggested(world):
    return geo_risk.finance(LINES, **world, daily_revenue=REVENUES, scenarios="Near")


def covered(world, **options):
    return geo_risk.finance(LINES, **world, **{"daily_revenue": REVENUES, **LAYER, **options})


def test_without_revenue_each_row_is_split_by_the_terms(world):
    table = covered(world, daily_revenue=None, share=0.8).loss_summary
    payments = 0.8 * (table["repairs"] - 100).clip(0, 200)
    assert table["cover_pays"].to_numpy() == approx(payments.to_numpy())
    assert table["retained"].to_numpy() == approx((table["repairs"] - payments).to_numpy())


@pytest.mark.parametrize("basis", BASES)
def test_without_a_waiting_period_the_terms_split_the_total(world, basis):
    table = covered(world, cover_revenue=True, waiting_days=0, limit=600, basis=basis).loss_summary
    payments = (table["total"] - 100).clip(0, 600)
    assert table["cover_pays"].to_numpy() == approx(payments.to_numpy(), rel=1e-3)


@pytest.mark.parametrize(
    "terms", [{}, {"cover_revenue": True, "reinstatements": 0}, {"basis": "year", "share": 0.5}]
)
def test_what_is_paid_and_what_is_retained_make_up_the_total(world, terms):
    table = covered(world, scenarios="Near", **terms).loss_summary
    assert (table["cover_pays"] + table["retained"]).to_numpy() == approx(table["total"].to_numpy())
    assert table["cover_pays"].between(1, 200 * terms.get("share", 1) * 1.001).all()


@pytest.mark.parametrize("basis", BASES)
def test_cover_of_all_revenue_and_of_none(world, basis):
    terms = {"cover_revenue": True, "basis": basis, "limit": 1e9}
    whole = covered(world, **terms, waiting_days=0, attachment=0)
    assert (whole.loss_summary["retained"] == 0).all()
    assert whole.summary["ael_ceded"] == approx(whole.summary["portfolio"]["total_ael"])
    assert (covered(world, **terms, attachment=1e9).loss_summary["cover_pays"] == 0).all()
    never_waited_out = covered(world, cover_revenue=True, basis=basis, waiting_days=3650)
    of_repairs = covered(world, basis=basis)
    assert never_waited_out.summary["ael_ceded"] == approx(
        of_repairs.summary["ael_ceded"], rel=0.01
    )


def test_a_revenue_that_is_not_covered_moves_no_price(world):
    with_revenue = covered(world).summary
    without = covered(world, daily_revenue=None).summary
    for key in ("ael", "ael_ceded", "layer", "gross", "retained", "parametric", "loss_tables"):
        assert with_revenue[key] == without[key]


def test_a_revenue_of_zero_leaves_the_repairs(world):
    result = covered(world, daily_revenue=0, cover_revenue=True)
    table = result.loss_summary
    assert (table["lost_revenue"] == 0).all()
    assert (table["total"] == table["repairs"]).all()
    assert result.summary["ael_ceded"] == covered(world).summary["ael_ceded"]


def test_covered_revenue_is_in_every_table(world):
    result = covered(world, cover_revenue=True, trigger_magnitude=7, trigger_radius_km=100)
    summary = result.summary
    ael = summary["portfolio"]["total_ael"]
    assert summary["ael"] == approx(ael)
    assert summary["ael_ceded"] + summary["ael_retained"] == approx(ael)
    row = result.loss_summary.iloc[1]
    assert summary["gross"]["var_99"] == approx(row["total"])
    assert summary["retained"]["var_99"] == approx(row["retained"])
    events = result.event_loss_table
    assert events["EventRate"] @ events["MeanLoss"] == approx(ael, rel=0.05)
    cover = summary["parametric"]
    useful = cover["expected_payout"] - cover["basis_risk"]["overpayment"]
    assert useful + cover["retained"]["ael"] == approx(ael)
    assert (summary["waiting_days"], summary["layer"]["assumed"]) == (
        7,
        ["loading", "waiting_days"],
    )
    assert "waiting period of 7* days" in repr(result)


def test_a_suggested_layer_has_the_price_that_it_would_have_if_given(world, suggested):
    layers = suggested.suggested_layers
    assert layers["name"].tolist() == ["A", "B", "C"]
    layer = layers.iloc[1]
    given = covered(world, attachment=layer["attachment"], limit=layer["limit"], scenarios="Near")
    assert layer["premium"] == given.summary["layer"]["premium"]
    assert layer.filter(like="retained_").tolist() == given.loss_summary["retained"].tolist()
    assert given.suggested_layers is None


def test_without_a_layer_nothing_is_ceded(suggested, tmp_path):
    summary = suggested.summary
    assert (summary["layer"], summary["ael_ceded"]) == (None, 0)
    assert suggested.table["cover"].tolist() == ["none", "parametric"]
    assert suggested.ceded_year_loss_table.empty
    assert suggested._page.table.headers[-3:] == [f"Retained with {name}" for name in "ABC"]
    folder = suggested.save(tmp_path / "out")
    assert not (folder / "ord_il_splt.csv").exists()
    assert len(pd.read_csv(folder / "suggested_layers.csv")) == 3


def test_layers_span_the_rows_in_round_figures():
    """At a rate of 100 / loss, the loss of T years is 100 T."""
    losses = np.geomspace(1, 1e7, 3000)
    layers = round_layers(LossCurve(losses, 100 / losses))
    assert layers == [(5000, 15_000), (10_000, 40_000), (20_000, 80_000)]


@pytest.mark.parametrize(
    ("rate", "layers"), [(0.5, [(0, 800)]), (0.003, [(40, 800)]), (3e-4, [(0, 800)]), (1e-5, [])]
)
def test_layers_where_every_earthquake_costs_the_same(rate, layers):
    claims = LossCurve.from_events(np.array([800.0]), np.array([rate]))
    assert round_layers(claims) == layers


def test_a_parametric_cover_is_on_the_first_page_only_if_asked_for(world, suggested):
    assert "parametric" not in repr(suggested)
    assert suggested.summary["parametric"]["premium"] > 0
    assert "A parametric cover that pays 50 " in repr(covered(world, payout=50))


def test_the_terminal_shows_the_table_and_a_study_keeps_its_terms(world, cli, tmp_path):
    first = covered(world, cover_revenue=True, waiting_days=2, scenarios=["Near", "Far"])
    folder = first.save(tmp_path / "first")
    shown = cli("finance", "-o", "again", study=folder / "study.toml")
    assert shown.exit_code == 0, shown.output
    assert "1,000 years" in shown.output
    assert "Far Mw 7.6" in shown.output
    written = (tmp_path / "again/loss_summary.csv").read_bytes()
    assert written == (folder / "loss_summary.csv").read_bytes()

    cli("finance", "-o", "other", "--source", "Small", study=folder / "study.toml")
    rows = json.loads((tmp_path / "other/summary.json").read_bytes())["loss_summary"]["rows"]
    assert [row["source_name"] for row in rows[5:]] == ["Small"]


def test_a_waiting_period_without_cover_of_revenue_is_reported(world):
    warnings = covered(world, waiting_days=3).summary["warnings"]
    assert any("`waiting_days` has no effect" in text for text in warnings)
