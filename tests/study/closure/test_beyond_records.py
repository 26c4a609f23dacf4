"""Short closures are given in hours, and those longer than any on record say so."""

import pandas as pd
import pytest

import geo_risk
from geo_risk.report.blocks import Table
from geo_risk.report.words import Words
from geo_risk.study.page_parts.beyond_records import MARK, closure_text
from geo_risk.vulnerability.longest_closures import LongestClosure
from tests.made_up import straight
from tests.study.company.small_company import LINES, REVENUES, world_in

LINE = straight(3000)
STATIONS = pd.DataFrame({"station": ["A", "B", "C"], "km": [0, 1, 3]})
EXPLANATION = "Beyond the records"


def library_with_repairs_of(days):
    """Return a library in which any damage closes a line for exactly so many days."""
    return f"""
        format = 4
        [structures.deck]
        reference_length_m = 50
        beta = 0.5
        states = [{{median = 60, loss = 0.1, days = {days}}}]
        [options.jacket]
        structure = ["deck"]
        median_factor = 2
        cost_per_100m = 0.1
        [line_classes.shinkansen]
        [line_classes.urban]
    """


def shaken(intensity):
    return pd.DataFrame({"lon": LINE.centroid.x, "lat": [LINE.centroid.y], "intensity": intensity})


def closed_for(tmp_path, days, **options):
    (tmp_path / "library.toml").write_text(library_with_repairs_of(days))
    options |= {"library": tmp_path / "library.toml", "stations": STATIONS, "daily_revenue": 2}
    return geo_risk.scenario(LINE, shaking=shaken(6.8), samples=20, **options)


def tables_of(result):
    page = result._page
    sections = [*page.sections, *page.last_sections]
    groups = [*(section.blocks for section in sections), *page.by_route.values()]
    blocks = [page.table, *(block for group in groups for block in group)]
    return [block for block in blocks if isinstance(block, Table)]


def cells_under(result, header):
    return [
        row[table.headers.index(header)]
        for table in tables_of(result)
        if header in table.headers
        for row in table.rows
    ]


def html_of(result, folder):
    return (result.save(folder / "out") / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("days", "english", "japanese"),
    [
        (10 / 60 / 24, "under 1 hour", "1時間未満"),
        (1 / 24, "1 hour", "1時間"),
        (0.25, "6 hours", "6時間"),
        (23.7 / 24, "1.0 days", "1.0日"),
        (123, "120 days", "120日"),
        (124, "124 days‡", "124日‡"),
        (714, "710 days‡", "710日‡"),
        (None, "–", "–"),
    ],
)
def test_a_closure_has_its_unit_and_its_mark(days, english, japanese):
    record = LongestClosure(123)
    assert closure_text(Words("en"), days, record) == english
    assert closure_text(Words("ja"), days, record) == japanese


def test_a_hundred_days_are_beyond_the_record_of_a_shinkansen(tmp_path):
    result = closed_for(tmp_path, 100, line_class="shinkansen")
    (route,) = result.summary["routes"]
    assert route["record_days"] == 81
    assert route["beyond_records_probability"] == route["closure_probability"]
    assert {"days_mean", "days_p50", "indirect_loss"} <= set(route["beyond_records"])
    assert "days_p50" in result.route_table["beyond_records"][0].split()
    assert all("days_p50" in names.split() for names in result.sections["beyond_records"])
    # One cell is the line's, and two are its sections'.
    assert cells_under(result, "Median closure") == ["100 days‡"] * 3
    assert cells_under(result, "Lost revenue, million JPY") == ["200‡"]
    assert MARK not in "".join(cells_under(result, "Repairs, million JPY"))
    assert "81 days for a Shinkansen" in html_of(result, tmp_path)


@pytest.mark.parametrize(("line_class", "days"), [("urban", 100), ("shinkansen", 81)])
def test_a_closure_within_the_record_has_no_mark(tmp_path, line_class, days):
    result = closed_for(tmp_path, days, line_class=line_class)
    (route,) = result.summary["routes"]
    assert route["beyond_records"] == []
    assert route["beyond_records_probability"] == 0
    assert set(result.sections["beyond_records"]) == {""}
    html = html_of(result, tmp_path)
    assert MARK not in html
    assert EXPLANATION not in html


def test_a_short_closure_is_in_hours_on_the_page_and_in_days_in_the_files(tmp_path):
    result = closed_for(tmp_path, 0.25)
    assert cells_under(result, "Median closure") == ["6 hours"] * 3
    assert result.summary["routes"][0]["days_p50"] == 0.25


@pytest.mark.parametrize(
    ("library", "days"), [("japan-observed-1", 81), ("japan-observed-2", 81), ("omine-2011", 218)]
)
def test_an_older_library_is_held_to_the_records_too(library, days):
    options = {"library": library, "line_class": "shinkansen", "samples": 20}
    result = geo_risk.scenario(LINE, shaking=shaken(6), **options)
    assert result.summary["routes"][0]["record_days"] == days


@pytest.fixture(scope="module", params=[80, 300], ids=["within", "beyond"])
def company(request, tmp_path_factory):
    """Return the options of a company whose every closure lasts 80 days, or else 300."""
    world = world_in(tmp_path_factory.mktemp("company"), library_with_repairs_of(request.param))
    options = world | {"samples": 20, "line_class": "shinkansen", "daily_revenue": REVENUES}
    return options, request.param > 81


def test_the_yearly_figures_and_their_revenue_are_marked(company, tmp_path):
    options, is_beyond = company
    result = geo_risk.assess(LINES, **options)
    figures = ["annual_days", "days_99", "indirect_ael", "indirect_var_99"] if is_beyond else []
    for route in result.summary["routes"]:
        assert route["beyond_records_share"] == pytest.approx(1 if is_beyond else 0)
        assert route["beyond_records"] == figures
    assert set(cells_under(result, "100-year closure")) == {"300 days‡" if is_beyond else "80 days"}
    assert (EXPLANATION in html_of(result, tmp_path)) == is_beyond
    closures = pd.read_csv(tmp_path / "out/closures.csv", keep_default_na=False)
    assert closures["beyond_records"][0].split() == figures
    of_portfolio = [*figures, "total_ael", "total_var_99"] if is_beyond else []
    assert result.summary["portfolio"]["beyond_records"] == of_portfolio
    assert (MARK in cells_under(result, "Once in 100 years")[1]) == is_beyond


def test_finance_marks_lost_revenue_and_the_premium_that_covers_it(company):
    options, is_beyond = company
    layer = {"attachment": 100, "limit": 1000, "cover_revenue": True}
    result = geo_risk.finance(LINES, scenarios=["Near"], **layer, **options)
    figures = "lost_revenue total" if is_beyond else ""
    assert len(result.loss_summary) == 6
    for names in result.loss_summary["beyond_records"]:
        assert " ".join(names.split()[:2]) == figures
    page = result._page
    assert {MARK in cell for cell in cells_under(result, "Total")} == {is_beyond}
    assert [MARK in card.value for card in page.cards] == [is_beyond] * 3
    assert sum(EXPLANATION in text for text in page.answer) == is_beyond


def test_repairs_alone_are_never_marked(company):
    options, _ = company
    result = geo_risk.finance(LINES, **options | {"daily_revenue": None})
    assert set(result.loss_summary["beyond_records"]) == {""}
    assert MARK not in "".join(result._page.answer)


def test_retrofit_marks_a_benefit_that_counts_such_closures(company):
    options, is_beyond = company
    result = geo_risk.retrofit(LINES, budget=10, count_closure=True, **options)
    figures = ["closure_saved", "benefit", "benefit_cost_ratio"] if is_beyond else []
    assert result.summary["beyond_records"] == figures
    assert (MARK in result._page.cards[0].value) == is_beyond
    assert (MARK in cells_under(result, "Lost revenue")[-1]) == is_beyond
