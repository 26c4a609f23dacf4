"""This part of the page draws routes on the same axes, as figures 18 to 20 of Omine et al. do."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from geo_risk.common.wording import figure
from geo_risk.loss.risk import Indices
from geo_risk.loss.tables import RiskCurves
from geo_risk.report.blocks import Bars, Block, Chart, Section, Series
from geo_risk.report.charts.damage import damage_axes
from geo_risk.report.colours import ROUTE_COLOURS
from geo_risk.report.words import Words
from geo_risk.study.exposure.applied_damage import AppliedDamage
from geo_risk.study.findings import RiskFindings, RouteRisk
from geo_risk.study.page_parts.blocks import curve_series, exceedance_chart


def side_by_side(
    t: Words, findings: RiskFindings, routes: Sequence[RouteRisk], damage: AppliedDamage
) -> Section:
    """Draw the routes in the colours of the page's occurrence curves, which have their order."""
    unit = t.name(findings.unit)
    # In those curves, a portfolio takes the first colour.
    palette = ROUTE_COLOURS[1:] if findings.portfolio else ROUTE_COLOURS
    drawn = routes[: len(palette)]
    colours = {route.name: colour for route, colour in zip(drawn, palette, strict=False)}
    blocks: list[Block] = []
    if len(routes) > len(drawn):
        count = len(drawn)
        blocks.append(t("The first {count} routes are drawn. The CSV files have all.", count=count))
    if curves := {route.name: route.curves for route in drawn if route.curves}:
        blocks += _curves(t, unit, curves, colours)
    if indices := {route.name: route.loss.p50 for route in drawn if route.loss.p50}:
        blocks.append(_indices(t, unit, indices))
    series = [Series(name, *damage.loss_curve(name), colour=colours[name]) for name in colours]
    x, y = damage_axes(t, unit)
    note = t("Routes of the same mix, class and design share one curve.")
    blocks.append(Chart("aggregate_damage", t("Aggregate damage function"), x, y, series, note))
    return Section(t("The routes side by side"), blocks)


def _curves(
    t: Words, unit: str, curves: Mapping[str, RiskCurves], colours: Mapping[str, str]
) -> list[Chart]:
    at_median = []
    at_half = []
    for name, of_route in curves.items():
        at_median.append(replace(curve_series(name, of_route.no_residual), colour=colours[name]))
        at_half.append(replace(curve_series(name, of_route.p50), colour=colours[name]))
    x_label = t("Loss, {unit}", unit=unit)
    median_title = t("Event-loss curves at median shaking")
    median_note = t("The variability of shaking is left out.")
    half_note = t("At each probability, half of the samples lose more.")
    return [
        exceedance_chart(t, "no_residual_curves", median_title, x_label, at_median, median_note),
        exceedance_chart(t, "p50_curves", t("50% risk curves"), x_label, at_half, half_note),
    ]


def _indices(t: Words, unit: str, by_route: Mapping[str, Indices]) -> Bars:
    series: dict[str, Sequence[float]] = {
        t("AEL"): [indices.ael for indices in by_route.values()],
        "VaR 99": [indices.var_99 for indices in by_route.values()],
        "Tail-VaR 99": [indices.tvar_99 for indices in by_route.values()],
    }
    texts: dict[str, Sequence[str]] = {
        label: [figure(value) for value in values] for label, values in series.items()
    }
    title = t("Indices of the 50% curves, {unit}", unit=unit)
    note = t(
        "Omine et al. read their indices from this curve. "
        "The table at the top uses all samples together."
    )
    return Bars("p50_indices", title, list(by_route), series, texts, note)
