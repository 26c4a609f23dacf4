import numpy as np
import pandas as pd
import pytest
from pytest import approx

import geo_risk
from geo_risk import InputError
from geo_risk.commands.retrofit.budget import Budget
from geo_risk.commands.retrofit.settings import RetrofitSettings
from tests.commands.retrofit.brute_force import best_present_value
from tests.made_up import straight

LINE = straight(1500)
TERMS = {"mix": "viaduct=0.6,bridge=0.4", "years": 30, "discount_rate": 0.1}


@pytest.fixture(scope="module")
def programme(world):
    return geo_risk.retrofit(LINE, budget_per_year=250, programme_years=3, **TERMS, **world)


@pytest.mark.parametrize(
    ("per_year", "years", "total"), [(250, 3, 750), (130, 3, 390), (100, 4, 400), (360, 3, 800)]
)
def test_the_yearly_plan_equals_brute_force(world, per_year, years, total):
    budgets = {"budget_per_year": per_year, "programme_years": years, "budget": total}
    result = geo_risk.retrofit(LINE, **budgets, **TERMS, **world)
    candidates = result.candidates
    group = candidates.groupby(["stretch", "structure"]).ngroup().to_numpy()
    benefit = candidates["ael_saved"].to_numpy() * sum(1.1**-year for year in range(1, 31))
    cost = candidates["cost"].to_numpy()
    best = best_present_value(group, cost, benefit, per_year, years, total, 0.1)
    assert result.summary["programme"]["present_benefit"] == approx(best)
    assert result.summary["optimality_gap"] == 0
    assert result.programme["spent"].max() <= per_year
    assert result.summary["spent"] <= total


def test_the_years_add_up_to_the_plan(programme):
    years = programme.programme
    works = programme.works
    summary = programme.summary
    assert years["year"].tolist() == [1, 2, 3]
    assert years["spent"].tolist() == approx(works.groupby("year")["cost"].sum().tolist())
    assert (years["spent"] + years["unspent"]).tolist() == approx([250] * 3)
    assert years["present_cost"].tolist() == approx((years["spent"] / [1, 1.1, 1.21]).tolist())
    assert years["ael_after"].is_monotonic_decreasing
    # The summary's figure comes from assessing the strengthened line afresh.
    assert years["ael_after"].iloc[-1] == approx(summary["ael_after"])
    assert summary["budget"] == 750
    last_years = works.groupby("stretch")["year"].max()
    expected = programme.segments["stretch"].map(last_years).fillna(0)
    assert programme.segments["work_year"].tolist() == expected.tolist()


def test_a_programme_is_saved_and_replays(programme, tmp_path):
    folder = programme.save(tmp_path / "out")
    assert pd.read_csv(folder / "programme.csv")["year"].tolist() == [1, 2, 3]
    assert pd.read_csv(folder / "works.csv")["year"].tolist() == programme.works["year"].tolist()
    again = geo_risk.retrofit(study=folder / "study.toml").summary
    assert again["programme"] == programme.summary["programme"]
    assert again["works"] == programme.summary["works"]


def test_one_year_is_the_plan_of_that_budget(world):
    at_once = geo_risk.retrofit(LINE, budget=520, **TERMS, **world)
    one_year = geo_risk.retrofit(LINE, budget=520, programme_years=1, **TERMS, **world)
    assert one_year.summary["benefit"] == approx(at_once.summary["benefit"])
    assert at_once.programme is None
    assert "year" not in at_once.works


def test_a_budget_that_does_not_divide_still_pays_for_a_work_of_its_size(world):
    result = geo_risk.retrofit(LINE, budget=200, programme_years=3, mix="viaduct=1", **world)
    assert result.works[["first_year", "year", "cost"]].to_numpy().tolist() == [[1, 3, 200]]


@pytest.mark.parametrize("revenue", [{}, {"company_revenue": 30}])
def test_the_table_of_losses_is_that_of_the_routes_before_and_after(world, tmp_path, revenue):
    inputs = {"mix": "viaduct=1", **revenue, **world}
    lines = {"north": LINE, "east": straight(1000, 90)}
    result = geo_risk.retrofit(lines, budget_per_year=400, programme_years=2, **inputs)
    folder = result.save(tmp_path / "out")
    table = pd.read_csv(folder / "loss_summary.csv").set_index("stage")
    after = geo_risk.assess(study=folder / "strengthened-study.toml")
    for stage, assessed in (("before", geo_risk.assess(lines, **inputs)), ("after", after)):
        rows = table.loc[stage].set_index("return_period_years")
        assert rows.index.tolist() == [50, 100, 200, 475, 1000]
        assert rows["repairs"][100] == approx(assessed.summary["portfolio"]["var_99"], rel=1e-3)
        assert rows["total"].notna().all() == bool(revenue)
        in_summary = result.summary["loss_summary"][stage]["rows"]
        assert [row["repairs"] for row in in_summary] == approx(rows["repairs"].tolist())
    for column in ("repairs", "lost_revenue", "total")[: 3 if revenue else 1]:
        saved = table.loc["before", column].to_numpy() - table.loc["after", column].to_numpy()
        assert np.all(saved >= 0)
        assert saved[-1] > 0


@pytest.mark.parametrize(
    ("total", "per_year", "years", "expected"),
    [
        (100, None, None, (100, 100, None)),
        (100, None, 4, (100, 25, 4)),
        (100, None, 3, (100, 33.3334, 3)),
        (100, 30, None, (100, 30, 4)),
        (2.1, 0.7, None, (2.1, 0.7, 3)),
        (None, 0.7, 3, (2.1, 0.7, 3)),
        (50, 30, 4, (50, 30, 4)),
        (500, 30, 4, (120, 30, 4)),
        (0, 30, None, (0, 30, 1)),
    ],
)
def test_two_of_the_three_limits_give_the_third(total, per_year, years, expected):
    settings = RetrofitSettings(budget=total, budget_per_year=per_year, programme_years=years)
    assert Budget.of(settings) == Budget(*expected)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"budget_per_year": 5}, "programme_years: the programme has no end"),
        ({"programme_years": 5}, "budget_per_year: no budget is given"),
        ({"budget_per_year": 1, "budget": 51}, "more than 50 years"),
        ({"budget_per_year": 0, "programme_years": 5}, "budget_per_year"),
        ({"budget_per_year": 5, "programme_years": 0}, "programme_years"),
    ],
)
def test_an_incomplete_programme_is_refused(options, said):
    with pytest.raises(InputError, match=said):
        geo_risk.retrofit(LINE, **options)


def test_a_named_earthquake_has_the_loss_of_a_scenario_before_and_after(world, tmp_path):
    terms = {"budget_per_year": 250, "programme_years": 2, "daily_revenue": 3, **TERMS}
    result = geo_risk.retrofit(LINE, source="F900001", **terms, **world)
    rows = result.loss_summary.query("source_id == 'F900001'").set_index("stage")
    folder = result.save(tmp_path)
    before = geo_risk.scenario(LINE, source="F900001", mix=TERMS["mix"], **world)
    after = geo_risk.scenario(study=folder / "strengthened-study.toml", source="F900001")
    due = [before.summary["loss_mean"], after.summary["loss_mean"]]
    assert rows.loc[["before", "after"], "repairs"].tolist() == approx(due, rel=1e-4)
    assert rows.loc["after", "lost_revenue"] < rows.loc["before", "lost_revenue"]
    assert "Heron fault Mw" in (folder / "report.html").read_text("utf-8")
