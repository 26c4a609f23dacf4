"""Whatever the budget, the answer must agree with the page's tables and with the candidates."""

import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import geo_risk
from geo_risk.report.blocks import Table
from tests.made_up import geojson, straight

LINE = straight(2000)
STRUCTURES = pd.DataFrame(
    {
        "start_km": [0, 0.7, 1.0, 1.6],
        "end_km": [0.7, 1.0, 1.6, 2.0],
        "structure": ["viaduct", "embankment", "viaduct", "bridge"],
    }
)
NUMBER = re.compile(r"(?<![\w.-])\d[\d,]*(?:\.\d+)?")
SHARES_OF_FULL = (0, 0.002, 0.03, 0.06, 0.2, 0.6, 1.2)


def tables_of(page):
    blocks = [page.table, *(block for section in page.sections for block in section.blocks)]
    return {table.title: table for table in blocks if isinstance(table, Table)}


def numbers_in(text):
    return [float(number.replace(",", "")) for number in NUMBER.findall(text)]


def rows_of(table):
    return {row[0]: dict(zip(table.headers, row, strict=True)) for row in table.rows}


@pytest.fixture(scope="module")
def terms(world, tmp_path_factory):
    """Price the options so that jackets pay on the viaducts, while braces and the rest do not."""
    inputs = {"structures": STRUCTURES, "design": "pre-1995", **world}
    candidates = geo_risk.retrofit(LINE, budget=0, **inputs).candidates
    jackets = candidates[candidates["option"] == "column_jacketing"]
    price = 40 * jackets["benefit_cost_ratio"].min() / 1.2
    options = [("jacket", "viaduct", 1.5, 1), ("brace", "viaduct", 2, 14)]
    options += [("wrap", "bridge", 1.5, 9), ("nail", "embankment", 1.3, 3)]
    library = tmp_path_factory.mktemp("options") / "options.toml"
    library.write_text(
        "format = 4\ninclude_builtin = true\n"
        + "".join(
            f'[options.{name}]\nstructure = "{structure}"\nmedian_factor = {factor}\n'
            f"cost_per_100m = {price * dearness}\n"
            for name, structure, factor, dearness in options
        )
    )
    full_budget = price * (13 * 14 + 4 * 9 + 3 * 3)
    return inputs | {"library": library}, full_budget


def check_figures_are_in_tables(page):
    tables = tables_of(page).values()
    texts = [text for table in tables for text in (table.note, *table.headers)]
    texts += [cell for table in tables for row in table.rows for cell in row]
    in_tables = np.array([number for text in texts for number in numbers_in(text)])
    for number in numbers_in(" ".join(page.answer)):
        # A sentence may give one digit fewer than its table.
        assert np.isclose(in_tables, number, rtol=0.005, atol=0).any(), (number, page.answer)


def check_against_candidates(result):
    summary = result.summary
    answer = " ".join(result._page.answer)
    candidates = result.candidates.assign(gain=lambda table: table["benefit"] - table["cost"])
    best = candidates.loc[candidates.groupby(["stretch", "structure"])["gain"].idxmax()]
    paying = best[best["gain"] > 0]
    said = re.match(r"Of the works on offer, (\d+) pays?: \D+([\d,.]+)\D+([\d,.]+)", answer)
    if paying.empty:
        assert answer.startswith("No work repays its cost.")
    else:
        sums = [len(paying), paying["cost"].sum(), paying["benefit"].sum()]
        assert numbers_in(" ".join(said.groups())) == approx(sums, rel=0.005)
        assert f"gain is from {candidates['option'][candidates['gain'].idxmax()]} " in answer
    assert summary["break_even_budget"] == approx(paying["cost"].sum())

    payback = summary["payback"]
    parts = [payback[name] for name in ("paying", "going_further", "not_paying")]
    for figure, total in (("cost", "spent"), ("benefit", "benefit")):
        assert sum(part[figure] for part in parts) == approx(summary[total])
        assert result.works[figure].sum() == approx(summary[total])
        of_paying = payback["paying"][figure] + payback["left_out"][figure]
        assert of_paying == approx(paying[figure].sum())
    for name in ("paying", "left_out", "going_further", "not_paying"):
        if payback[name]["count"]:
            assert (payback[name]["benefit_cost_ratio"] > 1) is (name in ("paying", "left_out"))

    is_all_paying = summary["spent"] == approx(payback["paying"]["cost"])
    assert ("All of the spending" in answer) is (is_all_paying and summary["spent"] > 0)
    is_whole = payback["paying"]["cost"] == approx(paying["cost"].sum())
    assert ("leaves out" in answer) is (not is_whole and summary["spent"] > 0)
    assert ("buys nothing" in answer) is (summary["spent"] == summary["full_budget"])
    assert ("pays for no work" in answer) is (summary["spent"] == 0)


@pytest.mark.parametrize("kind", ["repairs", "closures", "programme"])
@pytest.mark.parametrize("share", SHARES_OF_FULL)
def test_every_sentence_agrees_with_the_tables(terms, share, kind):
    inputs, full_budget = terms
    options = {
        "repairs": {},
        "closures": {"count_closure": True, "daily_revenue": 2},
        "programme": {"programme_years": 3},
    }
    budget = float(f"{share * full_budget:.3g}")
    result = geo_risk.retrofit(LINE, budget=budget, **options[kind], **inputs)
    check_figures_are_in_tables(result._page)
    check_against_candidates(result)


def test_a_plan_of_works_that_all_lose_still_says_which_would_pay(terms):
    """The strongest option everywhere hides the cheaper ones, which are those that pay."""
    inputs, full_budget = terms
    result = geo_risk.retrofit(LINE, budget=2 * full_budget, **inputs)
    assert (result.works["benefit_cost_ratio"] < 1).all()
    assert result.works.query("structure == 'viaduct'")["pays"].tolist() == ["partly"] * 4
    assert result._page.answer[0].startswith("Of the works on offer, 4 pay")
    assert "stronger options for 4 of those works" in result._page.answer[2]
    tables = tables_of(result._page)
    assert [row[-1] for row in tables["The works that pay"].rows] == ["As brace"] * 4
    rows = rows_of(tables["What pays, and what the rest buys"])
    assert float(rows["· work that pays"]["B/C"]) > 1 > float(rows["This plan"]["B/C"])


def test_works_on_columns_that_are_assumed_to_have_jackets_are_announced(world, cli, tmp_path):
    line = geojson(tmp_path / "line.geojson", straight(500))
    options = {"mix": "viaduct=0.8,embankment=0.2", "budget": 1000}
    done = cli("retrofit", line, output="out", **options, **world)
    # The viaduct takes 4 x 75, and the embankment, which has no design, 1 x 20.
    said = "94% of the spending strengthens again concrete that is assumed to be retrofitted"
    assert said in done.stderr
    assert "--design pre-1995 and --assets" in done.stderr
    first_page = (tmp_path / "out/report.html").read_text("utf-8").partition("<h2")[0]
    assert said in first_page
    assert "give a register of assets" in first_page


@pytest.mark.parametrize(
    ("design", "said"),
    [("retrofitted", "stated to be retrofitted"), ("modern", "stated to be of modern design")],
)
def test_each_design_is_told_with_its_own_share(world, design, said):
    parts = pd.DataFrame({"start_km": [0, 0.3, 0.4], "end_km": [0.3, 0.4, 1.0]})
    parts = parts.assign(structure="viaduct", design=[design, "pre-1995", ""])
    summary = geo_risk.retrofit(straight(1000), structures=parts, budget=999, **world).summary
    told = [text for text in summary["warnings"] if "of the spending" in text]
    assert sorted((text[:3], said in text) for text in told) == [("30%", True), ("60%", False)]
    spent = {(row["design"], row["assumed"]): row["cost"] for row in summary["spent_by_design"]}
    expected = {(design, False): 225, ("pre-1995", False): 75, ("retrofitted", True): 450}
    assert spent == approx(expected, rel=1e-4)


@pytest.mark.parametrize("options", [{"design": "pre-1995"}, {"library": "omine-2011"}])
def test_nothing_is_said_of_concrete_that_has_no_retrofit(world, options):
    result = geo_risk.retrofit(straight(500), mix="viaduct=1", budget=999, **options, **world)
    told = [*result.summary["warnings"], *result._page.cautions]
    assert not any("retrofitted already" in text for text in told)
