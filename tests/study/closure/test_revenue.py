"""These tests cover how each route gets its revenue."""

import pandas as pd
import pytest
from pytest import approx

import geo_risk
from geo_risk.common.errors import InputError
from tests.made_up import GEOD, START, straight

LINES = {"Long": straight(3000), "Short": straight(1000, start=GEOD.fwd(*START, 90, 2000)[:2])}
STATIONS = pd.DataFrame(
    [("Long", "A", 0), ("Long", "B", 1), ("Long", "C", 3), ("Short", "D", 0), ("Short", "E", 1)],
    columns=["line", "station", "km"],
)
RIDERS = pd.DataFrame(
    [("A", "B", 400_000), ("B", "C", 100_000), ("D", "E", 900_000)],
    columns=["from", "to", "passengers"],
)
EARTHQUAKE = {"magnitude": 7, "at": [START], "vs30": 300, "samples": 20}


def shaken(**options):
    return geo_risk.scenario(LINES, **EARTHQUAKE, **options).summary


def column(summary, key):
    return [route.get(key) for route in summary["routes"]]


def warnings_with(words, summary):
    return [warning for warning in summary["warnings"] if words in warning]


def test_one_daily_revenue_is_charged_to_each_line_with_a_warning():
    summary = shaken(daily_revenue=400)
    assert column(summary, "daily_revenue") == [400, 400]
    [warning] = warnings_with("company_revenue", summary)
    assert "800 a day in all" in warning


def test_alternatives_each_earn_the_whole_without_a_warning(small_world):
    for option in ("daily_revenue", "company_revenue"):
        summary = geo_risk.compare(LINES, samples=4, **small_world, **{option: 8}).summary
        assert column(summary, "daily_revenue") == [8, 8]
        assert not warnings_with("revenue", summary)


@pytest.mark.parametrize(
    ("riders", "shares", "bases"),
    [
        (None, [0.75, 0.25], ["length", "length"]),
        (5000, [0.75, 0.25], ["length", "length"]),
        # The lines have 400,000 x 1 + 100,000 x 2 and 900,000 x 1 passenger-km.
        (RIDERS, [0.4, 0.6], ["riders", "riders"]),
        (RIDERS[:2], [0.75, 0.25], ["riders", "length"]),
        (RIDERS.assign(passengers=0), [0.75, 0.25], ["length", "length"]),
    ],
)
def test_the_revenue_of_the_company_is_shared_out(riders, shares, bases):
    summary = shaken(company_revenue=20, stations=STATIONS, passengers=riders)
    assert column(summary, "revenue_share") == approx(shares, rel=1e-3)
    assert column(summary, "revenue_basis") == bases
    assert sum(column(summary, "daily_revenue")) == approx(20)
    for route in summary["routes"]:
        assert route["indirect_loss"] == approx(route["daily_revenue"] * route["days_mean"])
    assert any("shared out by" in note for note in summary["assumptions"])
    assert not warnings_with("likely to earn", summary)


def test_a_named_line_keeps_its_own_and_the_others_share_the_rest():
    summary = shaken(company_revenue=20, daily_revenue={"Short": 12})
    assert column(summary, "daily_revenue") == approx([8, 12])
    assert column(summary, "revenue_basis") == ["length", "stated"]


@pytest.mark.parametrize(
    ("daily", "cause"),
    [(5, "both cover every line"), ({"Short": 20}, "leaves nothing"), ({"Shrt": 1}, "no route")],
)
def test_revenues_that_contradict_each_other_are_refused(daily, cause):
    with pytest.raises(InputError, match=cause):
        shaken(company_revenue=20, daily_revenue=daily)


def test_revenue_that_no_line_has_and_a_line_that_has_none_are_told():
    assert warnings_with("No revenue is given for Long", shaken(daily_revenue={"Short": 1}))
    summary = shaken(company_revenue=20, daily_revenue={"Short": 1, "Long": 2})
    assert warnings_with("the other 17.0 a day", summary)


def test_the_revenue_of_a_year_is_doubted():
    assert warnings_with("give 20.0", shaken(company_revenue=20 * 365))
    # A quiet line's yearly revenue would pass for a busy line's daily one, but for its riders.
    quiet = {"stations": STATIONS, "passengers": RIDERS.assign(passengers=1000)}
    assert warnings_with("give 0.100", shaken(company_revenue=36.5, **quiet))


def test_a_study_takes_a_new_way_of_giving_the_revenue(tmp_path):
    geo_risk.scenario(LINES, **EARTHQUAKE, daily_revenue=20).save(tmp_path)
    summary = geo_risk.scenario(study=tmp_path / "study.toml", company_revenue=20).summary
    assert column(summary, "daily_revenue") == approx([15, 5], rel=1e-3)


def test_a_road_takes_no_share_and_is_named_as_left_out():
    lines = {"Long": LINES["Long"], "国道5号": LINES["Short"]}
    summary = geo_risk.scenario(lines, **EARTHQUAKE, company_revenue=20).summary
    assert column(summary, "daily_revenue") == [20, None]
    assert summary["company"]["left_out"]["revenue"] == ["国道5号"]


def test_one_figure_of_riders_is_counted_on_each_line_with_a_warning(small_world):
    assert warnings_with("10,000 in all", shaken(passengers=5000))
    summary = geo_risk.assess(LINES, passengers=5000, samples=4, **small_world).summary
    assert warnings_with("10,000 in all", summary)
