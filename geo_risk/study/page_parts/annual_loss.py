"""This module words the annual expected loss: its range, and its value for the decades ahead."""

from collections.abc import Sequence

from geo_risk.common.wording import rough
from geo_risk.report.blocks import Card
from geo_risk.report.words import Words
from geo_risk.study.findings import AelRange, RouteRisk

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


def other_occurrence(occurrence: str, routes: Sequence[RouteRisk]) -> float | None:
    """Return the routes' AEL under the other model of occurrence, if it differs much."""
    ael = sum(route.ael for route in routes)
    other_ael = sum(route.ael_under_other(occurrence) for route in routes)
    if ael and abs(other_ael / ael - 1) > _WORTH_SHOWING:
        return other_ael
    return None


def loss_cards(
    t: Words, occurrence: str, routes: Sequence[RouteRisk], ael: float, ael_range: AelRange
) -> list[Card]:
    """Show the AEL of all the routes, and that under the other occurrence if it differs."""
    other_ael = other_occurrence(occurrence, routes)
    if other_ael is None:
        return [yearly_card(t, t("Annual expected loss"), ael, ael_range)]
    long_term = t("Annual loss, long-term average")
    ahead = t("Annual loss, next 30 years")
    if occurrence == "poisson":
        return [yearly_card(t, long_term, ael, ael_range), yearly_card(t, ahead, other_ael)]
    return [yearly_card(t, ahead, ael, ael_range), yearly_card(t, long_term, other_ael)]


def occurrence_in_words(t: Words, occurrence: str, routes: Sequence[RouteRisk]) -> str:
    other_ael = other_occurrence(occurrence, routes)
    if other_ael is None:
        return ""
    ael = sum(route.ael for route in routes)
    long_term = ael if occurrence == "poisson" else other_ael
    ahead = other_ael if occurrence == "poisson" else ael
    if ahead > long_term:
        return t(
            "For the next 30 years the annual loss is {ahead}, above the long-term average of "
            "{usual}, because great earthquakes that recur at intervals are now near their time.",
            ahead=t.money(ahead),
            usual=t.money(long_term),
        )
    return t(
        "For the next 30 years the annual loss is {ahead}, below the long-term average of "
        "{usual}, because great earthquakes that recur at intervals have struck not long ago.",
        ahead=t.money(ahead),
        usual=t.money(long_term),
    )
