"""No caveat points against the run's own figures, and the 100-year loss has a range."""

from dataclasses import replace

import pytest
from pytest import approx

import geo_risk
from geo_risk.loss.tables import ByOccurrence
from geo_risk.report.words import Words
from geo_risk.study.missing_earthquakes import MissingEarthquakes
from geo_risk.study.page_parts.hazard_caveats import hazard_caveats
from geo_risk.study.shaking_record import ShakingRecord
from tests.made_up import straight

QUIET = ShakingRecord("Kinki", 4.6, 1.1)
BUSY = ShakingRecord("Tohoku", 0.5, 0.9)
DIVIDED = ShakingRecord("Hokuriku, Koshin", 0.6, 1.6)
KURIL = [MissingEarthquakes("kuril-trench", 0.3)]
LINES = {"Amber": straight(900), "Agate": straight(800, 40)}


@pytest.fixture(scope="module")
def findings(small_world):
    return geo_risk.screen(straight(300), **small_world)._findings


def said(findings, *routes, occurrence="poisson"):
    """Return the caveats of routes, each given as its record, its two losses and what it lacks."""
    [usual] = findings.routes
    changed = [
        replace(
            usual,
            description=replace(usual.description, name=f"Line {number}"),
            loss=replace(usual.loss, ael=long_term if occurrence == "poisson" else ahead),
            occurrence=ByOccurrence(long_term, ahead, False, 2030),
            shaking_record=record,
            missing_earthquakes=lacking,
        )
        for number, (record, long_term, ahead, lacking) in enumerate(routes, 1)
    ]
    changed_findings = replace(findings, routes=changed, occurrence=occurrence)
    return " ".join(hazard_caveats(Words("en"), changed_findings))


@pytest.mark.parametrize("occurrence", ["poisson", "renewal"])
@pytest.mark.parametrize(
    ("routes", "reason"),
    [
        ([(QUIET, 1300, 4300, None)], "30 years from 2030 the annual loss is 3.3 times"),
        ([(BUSY, 100, 60, None)], "the annual loss is 0.6 times"),
        ([(DIVIDED, 100, 100, None)], "but 1.6 times from 1919"),
        ([(QUIET, 100, 100, KURIL)], "lacks some large earthquakes"),
        ([(QUIET, 100, 100, None), (QUIET, 5, 20, None)], "of Line 2 is 4.0 times"),
        ([(QUIET, 100, 100, None), (None, 20, 90, None)], "the annual loss is 1.6 times"),
    ],
)
def test_a_contradicted_record_gives_no_direction(findings, routes, reason, occurrence):
    text = said(findings, *routes, occurrence=occurrence)
    assert "points both ways" in text
    assert reason in text
    assert "stated" not in text


@pytest.mark.parametrize(
    ("routes", "direction"),
    [
        ([(QUIET, 100, 110, None)], "in Kinki may be overstated"),
        ([(QUIET, 100, 50, None)], "in Kinki may be overstated"),
        ([(QUIET, 100, 100, None), (BUSY, 50, 50, None)], "in Kinki may be overstated"),
        ([(BUSY, 100, 200, KURIL)], "in Tohoku may be understated"),
    ],
)
def test_an_uncontradicted_record_gives_the_direction_for_its_region(findings, routes, direction):
    assert direction in said(findings, *routes)


def test_the_100_year_loss_has_the_range_that_finance_gives(small_world):
    result = geo_risk.assess(LINES, samples=20, **small_world)
    whole = result.summary["portfolio"]
    for figures in (*result.summary["routes"], whole):
        assert figures["var_99_p5"] < figures["var_99"] < figures["var_99_p95"]
    table = geo_risk.finance(LINES, samples=20, **small_world).summary["loss_summary"]
    [row] = [row for row in table["rows"] if row["return_period_years"] == 100]
    assert (whole["var_99_p5"], whole["var_99_p95"]) == approx((row["loss_p5"], row["loss_p95"]))
    high = result._words.amount(whole["var_99_p95"])
    assert high in result._page.cards[-1].unit
    assert f"to {high})." in result._page.answer[0]


def test_a_library_without_errors_gives_no_range(paper_world):
    result = geo_risk.assess(LINES["Amber"], samples=4, **paper_world)
    assert "var_99_p5" not in result.summary["routes"][0]
    assert "95%" not in result._page.answer[0]


def test_the_range_holds_the_other_ground_motion_model(jshis):
    line = straight(3000, 200, start=(139.70, 35.65))
    [usual] = geo_risk.assess(line, samples=50, **jshis).summary["routes"]
    other_model = {"ground_motion": "morikawa-fujiwara-2013"}
    [other] = geo_risk.assess(line, samples=50, **jshis, **other_model).summary["routes"]
    assert usual["var_99_p5"] < other["var_99"] < usual["var_99"] / 2
