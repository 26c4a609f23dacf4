"""This module words the annual and the 100-year loss, their ranges, and the decades ahead."""

from collections.abc import Sequence

from geo_risk.common.wording import rough
from geo_risk.report.blocks import Card
from geo_risk.report.words import Words
from geo_risk.study.findings import AelRange, RouteRisk, VarRange

_WORTH_SHOWING = 0.25
"""The two models of occurrence are both shown if their losses differ by more than this share."""


def yearly_card(t: Words, label: str, amount: float, ael_range: AelRange | None = None) -> Card:
    unit = t("{unit} a year", unit=t.card_unit) if t.card_unit else t("a year")
    if ael_range and ael_range.ael_p5 is not None and ael_range.ael_p95 is not None:
        low = t.amount(ael_range.ael_p5)
        high = t.amount(ael_range.ael_p95)
        unit = t("{unit} (5–95%: {low}–{high})", unit=unit, low=low, high=high)
    return Card(label, t.amount(amount), unit)


def range_in_figures(ael_range: AelRange) -> str:
    return f"{rough(ael_range.ael_p5)}–{rough(ael_range.ael_p95)}"


def range_in_words(t: Words, ael_range: AelRange) -> str:
    if ael_range.ael_p5 is None or ael_range.ael_p95 is None:
        return ""
    return t(
        "Given the errors of the model, it may be {low} to {high} (5 to 95%).",
        low=t.amount(ael_range.ael_p5),
        high=t.amount(ael_range.ael_p95),
    )


def var_card(t: Words, var_99: float, var_range: VarRange | None) -> Card:
    unit = t.card_unit
    if var_range:
        low = t.amount(var_range.var_99_p5)
        high = t.amount(var_range.var_99_p95)
        if unit:
            unit = t("{unit} (5–95%: {low}–{high})", unit=unit, low=low, high=high)
        else:
            unit = t("5–95%: {low}–{high}", low=low, high=high)
    return Card(t("100-year loss"), t.amount(var_99), unit)


def var_in_words(t: Words, var_99: float | None, var_range: VarRange | None) -> str:
    if not var_99:
        return ""
    if var_range is None:
        return t("Once in 100 years, one earthquake costs more than {var}.", var=t.money(var_99))
    return t(
        "Once in 100 years, one earthquake costs more than {var} (5 to 95%: {low} to {high}).",
        var=t.money(var_99),
        low=t.amount(var_range.var_99_p5),
        high=t.amount(var_range.var_99_p95),
    )


def years_ahead(t: Words, routes: Sequence[RouteRisk]) -> str:
    """Name the years that the routes' renewal figures are for, as part of a sentence."""
    return years_from(t, _start_year(routes))


def years_from(t: Words, start_year: int | None) -> str:
    if start_year is None:
        return t("the next 30 years")
    return t("the 30 years from {year}", year=start_year)


def loss_ahead_label(t: Words, routes: Sequence[RouteRisk]) -> str:
    if year := _start_year(routes):
        return t("Annual loss, 30 years from {year}", year=year)
    return t("Annual loss, next 30 years")


def _start_year(routes: Sequence[RouteRisk]) -> int | None:
    return routes[0].occurrence.start_year if routes[0].occurrence else None


def differ_much(ael: float, other_ael: float) -> bool:
    return abs(other_ael / ael - 1) > _WORTH_SHOWING


def other_occurrence(occurrence: str, routes: Sequence[RouteRisk]) -> float | None:
    """Return the routes' AEL under the other model of occurrence, if it differs much."""
    ael = sum(route.ael for route in routes)
    other_ael = sum(route.ael_under_other(occurrence) for route in routes)
    if ael and differ_much(ael, other_ael):
        return other_ael
    return None


def loss_cards(
    t: Words, occurrence: str, routes: Sequence[RouteRisk], ael: float, ael_range: AelRange
) -> list[Card]:
    """Show the AEL of all the routes, and that under the other occurrence if it differs."""
    other_ael = other_occurrence(occurrence, routes)
    long_term = t("Annual loss, long-term average")
    ahead = loss_ahead_label(t, routes)
    if other_ael is None:
        label = ahead if _are_dated(occurrence, routes) else t("Annual expected loss")
        return [yearly_card(t, label, ael, ael_range)]
    if occurrence == "poisson":
        return [yearly_card(t, long_term, ael, ael_range), yearly_card(t, ahead, other_ael)]
    return [yearly_card(t, ahead, ael, ael_range), yearly_card(t, long_term, other_ael)]


def occurrence_in_words(t: Words, occurrence: str, routes: Sequence[RouteRisk]) -> str:
    other_ael = other_occurrence(occurrence, routes)
    years = years_ahead(t, routes)
    if other_ael is None:
        is_dated = _are_dated(occurrence, routes)
        return t("The figures are those of {years}.", years=years) if is_dated else ""
    ael = sum(route.ael for route in routes)
    long_term = ael if occurrence == "poisson" else other_ael
    ahead = other_ael if occurrence == "poisson" else ael
    if ahead > long_term:
        return t(
            "For {years} the annual loss is {ahead}, above the long-term average of {usual}, "
            "because great earthquakes that recur at intervals are now near their time.",
            years=years,
            ahead=t.money(ahead),
            usual=t.money(long_term),
        )
    return t(
        "For {years} the annual loss is {ahead}, below the long-term average of {usual}, "
        "because great earthquakes that recur at intervals have struck not long ago.",
        years=years,
        ahead=t.money(ahead),
        usual=t.money(long_term),
    )


def _are_dated(occurrence: str, routes: Sequence[RouteRisk]) -> bool:
    """Say whether the headline figures hold for certain years."""
    return occurrence == "renewal" and _start_year(routes) is not None
