"""These are the small blocks, such as bars and curves, that several pages share."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.wording import figure, percent, rough
from geo_risk.loss.risk import CURVE_PROBABILITIES
from geo_risk.report.blocks import Axis, Bars, Chart, Section, Series
from geo_risk.report.words import Words
from geo_risk.study.findings import RouteFindings
from geo_risk.vulnerability.structure import Structure

MOST_ROUTES_IN_DETAIL = 150
_MOST_NAMED_ROUTES = 4
_SMALLEST_SHARE = 0.001
_LOWEST_PROBABILITY = 1e-4


def subject(t: Words, routes: Sequence[RouteFindings]) -> str:
    """Name the routes and give their length, for the line under a page's title."""
    length_km = sum(route.length_km for route in routes)
    if len(routes) <= _MOST_NAMED_ROUTES:
        names = t.join([route.name for route in routes])
    else:
        names = t("{count} routes", count=len(routes))
    return f"{names} · {length_km:,.1f} km"


def with_error(value: float | None, error: float | None) -> str:
    if error is None:
        return figure(value)
    return f"{figure(value)} ± {figure(error, 1)}"


def shares_bar(
    t: Words, key: str, title: str, amounts: Mapping[str, float], note: str = ""
) -> Bars:
    """Draw amounts with their shares. Those under a thousandth are left out."""
    total = sum(amounts.values()) or 1
    shown = {name: amount for name, amount in amounts.items() if amount / total >= _SMALLEST_SHARE}
    labels = [t.name(name) for name in shown]
    texts = [f"{rough(amount)} ({percent(amount / total)})" for amount in shown.values()]
    return Bars(key, title, labels, {"": list(shown.values())}, {"": texts}, note)


def damage_chart(t: Words, unit: str, structures: Mapping[str, Structure]) -> Chart:
    pgv = np.linspace(0.01, 250, 126)
    series = []
    for name, structure in structures.items():
        label = f"{t.name(name)}*" if structure.assumed else str(t.name(name))
        series.append(Series(label, pgv, structure.loss_per_100m(np.log(pgv))))
    notes = []
    if any(structure.assumed for structure in structures.values()):
        notes.append(t("* Partly assumed."))
    if any(structure.family for structure in structures.values()):
        notes.append(t("Before the factors of line class and design."))
    x = Axis(t("PGV, cm/s"))
    y = Axis(t("Loss per 100 m, {unit}", unit=unit))
    return Chart("damage_functions", t("Damage functions"), x, y, series, t.paragraph(*notes))


def exceedance_chart(
    t: Words, key: str, title: str, x_label: str, series: Sequence[Series], note: str = ""
) -> Chart:
    y = Axis(t("Annual exceedance probability"), log=True, lowest=_LOWEST_PROBABILITY, highest=1)
    return Chart(key, title, Axis(x_label), y, series, note)


def curve_series(
    label: str, losses: Floats, style: Literal["line", "dashed", "dotted"] = "line"
) -> Series:
    """Draw a risk curve, which is given as its losses at `CURVE_PROBABILITIES`."""
    is_shown = CURVE_PROBABILITIES >= _LOWEST_PROBABILITY
    return Series(label, losses[is_shown], CURVE_PROBABILITIES[is_shown], style)


def method_section(t: Words, of_one_earthquake: bool = False) -> Section:
    """Tell the method in a paragraph, for the appendix."""
    segments = t(
        "Each route is cut into short segments. A segment takes the ground under it, which "
        "amplifies shaking, and the damage functions of its structures, which turn shaking into "
        "the cost of repair."
    )
    if of_one_earthquake:
        loss = t(
            "The range of the loss comes from many samples of this earthquake's shaking and damage."
        )
    else:
        loss = t(
            "The annual expected loss (AEL) is the sum, over all earthquakes in the model, of the "
            "cost times the yearly rate. Its range holds the errors of the damage functions, of "
            "any assumed structures and of the hazard model. PGV is the peak velocity of the "
            "ground."
        )
    return Section(t("Method"), [t.paragraph(segments, loss)])
