"""This module adds days closed and lost revenue to a page."""

from collections.abc import Sequence
from typing import NamedTuple

from geo_risk.common.wording import percent, rough
from geo_risk.report.blocks import Axis, Block, Caveat, Chart, Page, Section, Series, Table
from geo_risk.report.words import Words
from geo_risk.study.closure.days_closed import AnnualClosure, EarthquakeClosure
from geo_risk.study.exposure.exposure import SamplingMethod
from geo_risk.study.findings import RiskFindings
from geo_risk.study.one_earthquake import RouteInEarthquake
from geo_risk.study.page_parts.beyond_records import closure_text, marked, marked_figure
from geo_risk.study.page_parts.hazard_caveats import may_well_be_higher
from geo_risk.study.page_parts.portfolio_closure import portfolio_in_words, portfolio_table
from geo_risk.study.page_parts.revenue import by_section_in_words, revenue_blocks

_MOST_CURVES = 7
_MOST_ROWS = 40
_LONG_CLOSURE_DAYS = 10
_NOTABLE_SHARE = 0.05
"""A smaller chance or share of closures beyond the records goes unsaid."""
_REPAIR_TIME_FACTOR = 5
"""Repair times that are not fitted may be out by about this factor."""


class _Losses(NamedTuple):
    """These are the mean losses of the routes in a table."""

    repairs: Sequence[float]
    lost_revenue: Sequence[float | None]
    lost_revenue_by_section: Sequence[float | None]
    passenger_days: Sequence[float | None]
    are_beyond_records: Sequence[bool]
    """This marks the routes whose losses by closure rest on days beyond the records."""


def add_annual_closure(t: Words, page: Page, findings: RiskFindings) -> None:
    """Add the closures of a year. They are in the answer only if they have a price."""
    closed = [
        (route, route.closure)
        for route in findings.routes
        if route.closure and route.closure.annual_days is not None
    ]
    if not closed:
        return
    closed.sort(key=lambda pair: -(pair[1].annual_days or 0))
    worst_route, worst = closed[0]
    method = findings.method
    mean = t(
        "{name} is closed for {mean} a year, on average.",
        name=worst_route.name,
        mean=marked(t.duration(worst.annual_days), worst.means_are_beyond),
    )
    how_often = _how_often(t, worst) if _is_fitted(method) else ""
    lost = _lost_revenue(t, worst.indirect_ael, worst.means_are_beyond)
    text = t.paragraph(mean, _closing_state(t, method), lost, how_often)
    portfolio = findings.portfolio
    together = portfolio.closure if portfolio else None
    of_portfolio = [portfolio_in_words(t, together)] if together else []
    if together and (together.indirect_ael is not None or together.passenger_days is not None):
        answer = t.paragraph(*of_portfolio, _closing_state(t, method))
        _add_to_answer(t, page, [answer], method)
    elif worst.indirect_ael is not None:
        _add_to_answer(t, page, [text], method)

    shown = closed[:_MOST_ROWS]
    columns = {
        t("Route"): [route.name for route, _ in shown],
        t("Days closed a year"): [
            marked_figure(closure.annual_days, closure.means_are_beyond) for _, closure in shown
        ],
        t("100-year closure"): [
            closure_text(t, closure.days_99, closure.record) for _, closure in shown
        ],
    }
    repairs = [route.ael for route, _ in shown]
    lost_revenue = [closure.indirect_ael for _, closure in shown]
    by_section = [closure.indirect_ael_by_section for _, closure in shown]
    riders = [route.passenger_days for route, _ in shown]
    marks = [closure.means_are_beyond for _, closure in shown]
    losses = _Losses(repairs, lost_revenue, by_section, riders, marks)
    table = _table(t, columns, losses, findings.unit)
    of_worst = t.paragraph(text, _share_beyond_records(t, worst))
    blocks: list[Block] = [*filter(None, of_portfolio), of_worst, _method_in_words(t, method)]
    if portfolio and together:
        blocks.append(portfolio_table(t, portfolio, together, t.name(findings.unit)))
    blocks.append(table)
    if _is_fitted(method) and not may_well_be_higher(findings.routes):
        too_high = t(
            "Days a year may be much too high. For Tokyo's lines, the built-in model gives many "
            "times the days that they have lost since 1997, a time without a large earthquake "
            "nearby."
        )
        blocks.append(too_high)
    blocks += revenue_blocks(t, {route.name: route.revenue for route in findings.routes})
    page.last_sections.append(Section(t("Closure"), blocks))

    if worst.annual_days:
        series = []
        for route, closure in closed[:_MOST_CURVES]:
            if curve := closure.closure_curve:
                days = [point.days for point in curve]
                chances = [point.annual_probability for point in curve]
                series.append(_series(route.name, days, chances, method))
        y = Axis(t("Annual exceedance probability"), log=True, lowest=1e-4, highest=1)
        page.appendix.append(_curves(t, series, y, method))


def add_earthquake_closure(
    t: Words, page: Page, routes: Sequence[RouteInEarthquake], method: SamplingMethod, unit: str
) -> None:
    """Add the closures that one earthquake causes."""
    closed = [route for route in routes if route.closure.days_mean is not None]
    if not closed:
        return
    closed.sort(key=lambda route: -(route.closure.days_mean or 0))
    worst = closed[0].closure
    median = t(
        "The median closure of {name} is {median}. "
        "The mean, which rare long closures raise, is {mean}.",
        name=closed[0].name,
        median=closure_text(t, worst.days_p50, worst.record),
        mean=closure_text(t, worst.days_mean, worst.record),
    )
    state = _closing_state(t, method)
    lost = _lost_revenue(t, worst.indirect_loss, worst.means_are_beyond)
    text = t.paragraph(median, state, lost, _chance_beyond_records(t, worst))
    # The answer has the days and the lost revenue already.
    _add_to_answer(t, page, [state] if state else [], method)

    shown = closed[:_MOST_ROWS]
    closures = [route.closure for route in shown]
    columns = {
        t("Route"): [route.name for route in shown],
        t("Mean closure"): [closure_text(t, days.days_mean, days.record) for days in closures],
        t("Median closure"): [closure_text(t, days.days_p50, days.record) for days in closures],
        "95%": [closure_text(t, days.days_p95, days.record) for days in closures],
        t("Chance of closure"): [_chance_of_closure(route.closure) for route in shown],
    }
    repairs = [route.damage.loss_mean for route in shown]
    lost_revenue = [route.closure.indirect_loss for route in shown]
    by_section = [route.closure.indirect_loss_by_section for route in shown]
    riders = [route.passenger_days for route in shown]
    marks = [closure.means_are_beyond for closure in closures]
    table = _table(t, columns, _Losses(repairs, lost_revenue, by_section, riders, marks), unit)
    revenues = revenue_blocks(t, {route.name: route.revenue for route in routes})
    blocks = [text, _method_in_words(t, method), table, *revenues]
    page.last_sections.append(Section(t("Closure"), blocks))

    if worst.days_mean:
        series = []
        for route in closed[:_MOST_CURVES]:
            if curve := route.closure.closure_curve:
                days = [point.days for point in curve]
                chances = [point.probability for point in curve]
                series.append(_series(route.name, days, chances, method))
        page.appendix.append(
            _curves(t, series, Axis(t("Exceedance probability"), highest=1), method)
        )


def _chance_of_closure(closure: EarthquakeClosure) -> str:
    return "–" if closure.closure_probability is None else percent(closure.closure_probability)


def _is_fitted(method: SamplingMethod) -> bool:
    return method.closure_model == "inspection-and-repair"


def _add_to_answer(t: Words, page: Page, texts: list[str], method: SamplingMethod) -> None:
    page.answer += texts
    if not _is_fitted(method):
        caveat = t(
            "Days closed rest on the library's repair times. "
            "Those of Omine et al. (2011) overstate past closures."
        )
        page.cautions.append(Caveat(caveat, _REPAIR_TIME_FACTOR))


def _method_in_words(t: Words, method: SamplingMethod) -> str:
    if _is_fitted(method):
        return t(
            "A line is inspected after strong shaking, and then stays closed until its damage is "
            "repaired, which takes longer the more there is. Days run to the first train, not to "
            "the normal timetable. Lines that shook alike have reopened at very different times, "
            "so the mean lies well above the median."
        )
    return t(
        "A line stays closed until its last structure is repaired, so days do not add up along "
        "it. Each repair is taken to close the whole line for the library's repair time. With the "
        "times of Omine et al. (2011), this gives far more days than real lines have seen."
    )


def _closing_state(t: Words, method: SamplingMethod) -> str:
    state = method.closing_state
    if not state or state == 1:
        return ""
    return t("Only damage of state {state} or worse is taken to stop traffic.", state=state)


def _lost_revenue(t: Words, lost_revenue: float | None, is_beyond_records: bool) -> str:
    if lost_revenue is None:
        return ""
    lost = marked(t.money(lost_revenue), is_beyond_records)
    return t("That loses {lost} of revenue, besides the repairs.", lost=lost)


def _share_beyond_records(t: Words, closure: AnnualClosure) -> str:
    share = closure.beyond_records_share or 0
    if share < _NOTABLE_SHARE:
        return ""
    return t(
        "Closures longer than the longest on record, {days:g} days, make up {share} of the mean.",
        days=closure.record_days,
        share=percent(share),
    )


def _chance_beyond_records(t: Words, closure: EarthquakeClosure) -> str:
    chance = closure.beyond_records_probability or 0
    if chance < _NOTABLE_SHARE:
        return ""
    return t(
        "The model gives a chance of {chance} to a closure longer than the longest on record, "
        "{days:g} days.",
        chance=percent(chance),
        days=closure.record_days,
    )


def _how_often(t: Words, closure: AnnualClosure) -> str:
    """Say how rare a long closure is, since the mean alone would read as an ordinary year."""
    rate_by_days = {point.days: point.annual_rate for point in closure.closure_curve or ()}
    rate = rate_by_days[_LONG_CLOSURE_DAYS]
    if not 1e-4 < rate < 0.5:
        return ""
    return t(
        "Most years have far fewer: a closure of ten days or more comes about once in "
        "{years} years.",
        years=rough(1 / rate),
    )


def _table(t: Words, first_columns: dict[str, list[str]], losses: _Losses, unit: str) -> Table:
    unit = t.name(unit)
    figures_by_header = {
        t("Lost revenue, {unit}", unit=unit): losses.lost_revenue,
        t("If sections reopen one by one"): losses.lost_revenue_by_section,
        t("Passenger-days lost"): losses.passenger_days,
    }
    columns = dict(first_columns)
    columns[t("Repairs, {unit}", unit=unit)] = [rough(repairs) for repairs in losses.repairs]
    for header, figures in figures_by_header.items():
        if any(figure is not None for figure in figures):
            columns[header] = list(map(marked_figure, figures, losses.are_beyond_records))
    is_by_section = any(lost is not None for lost in losses.lost_revenue_by_section)
    note = by_section_in_words(t) if is_by_section else ""
    return Table("", list(columns), list(zip(*columns.values(), strict=True)), note)


def _series(name: str, days: list[float], chances: list[float], method: SamplingMethod) -> Series:
    if _is_fitted(method):
        return Series(name, days, chances)
    # Each structure takes its own fixed time, so the curve falls in steps.
    return Series(name, [0, *days], chances, "steps")


def _curves(t: Words, series: Sequence[Series], y: Axis, method: SamplingMethod) -> Section:
    x = Axis(t("Days closed"), log=_is_fitted(method))
    return Section(t("Closure"), [Chart("closure", t("How long a closure lasts"), x, y, series)])
