"""The annual expected loss in a headline: its range, and its value for the decades ahead."""

from collections.abc import Sequence

from geo_risk.report.blocks import Card
from geo_risk.report.words import Words
from geo_risk.study.sections.shared_blocks import Entry, Summary

WORTH_SHOWING = 0.25
"""Of the loss, between the two models of occurrence."""


def yearly_card(t: Words, label: str, amount: float, entry: Entry | None = None) -> Card:
    """`entry` has the range."""
    unit = t("{unit} a year", unit=t.card_unit) if t.card_unit else t("a year")
    if entry and entry.get("ael_p5") is not None:
        low, high = t.amount(entry["ael_p5"]), t.amount(entry["ael_p95"])
        unit = t("{unit} (5–95%: {low}–{high})", unit=unit, low=low, high=high)
    return Card(label, t.amount(amount), unit)


def range_in_words(t: Words, entry: Entry) -> str:
    if entry.get("ael_p5") is None:
        return ""
    low, high = t.amount(entry["ael_p5"]), t.amount(entry["ael_p95"])
    return t(
        "Given the errors of the model, it may be {low} to {high} (5 to 95%).", low=low, high=high
    )


def other_occurrence(summary: Summary, routes: Sequence[Entry]) -> float | None:
    """Their loss under the other model of occurrence, if that differs enough to matter."""
    key = "ael_renewal" if summary.get("occurrence") == "poisson" else "ael_poisson"
    own, other = (
        sum(route.get(name) or route.get("ael", 0) for route in routes) for name in ("ael", key)
    )
    return other if own and abs(other / own - 1) > WORTH_SHOWING else None


def loss_cards(t: Words, summary: Summary, whole: Entry, routes: Sequence[Entry]) -> list[Card]:
    if (other := other_occurrence(summary, routes)) is None:
        return [yearly_card(t, t("Annual expected loss"), whole["ael"], whole)]
    labels = [t("Annual loss, long-term average"), t("Annual loss, next 30 years")]
    own, second = labels if summary["occurrence"] == "poisson" else labels[::-1]
    return [yearly_card(t, own, whole["ael"], whole), yearly_card(t, second, other)]


def occurrence_in_words(t: Words, summary: Summary, routes: Sequence[Entry]) -> str:
    if (other := other_occurrence(summary, routes)) is None:
        return ""
    own = sum(route["ael"] for route in routes)
    usual, ahead = (own, other) if summary["occurrence"] == "poisson" else (other, own)
    values = {"usual": t.money(usual), "ahead": t.money(ahead)}
    if ahead > usual:
        return t(
            "For the next 30 years the annual loss is {ahead}, above the long-term average of {usual}, because "
            "great earthquakes that recur at intervals are now near their time.",
            **values,
        )
    return t(
        "For the next 30 years the annual loss is {ahead}, below the long-term average of {usual}, because "
        "great earthquakes that recur at intervals have struck not long ago.",
        **values,
    )
