"""Several routes on the same axes, as in figures 18 to 20 of Omine et al. (2011)."""

from dataclasses import replace

import pandas as pd

from geo_risk.common.wording import figure
from geo_risk.report.blocks import Bars, Block, Chart, Section, Series
from geo_risk.report.charts.damage import damage_axes
from geo_risk.report.colours import ROUTE_COLOURS
from geo_risk.report.words import Words
from geo_risk.study.sections import shared_blocks
from geo_risk.study.sections.shared_blocks import Entry, Summary


def side_by_side(
    t: Words, summary: Summary, curves: pd.DataFrame | None, damage: pd.DataFrame
) -> Section:
    # In the order and colours of the page's occurrence curves, where a portfolio takes the first colour.
    routes = summary["routes"]
    if "corridor" not in summary:
        routes = sorted(routes, key=lambda route: route.get("rank", -route["ael"]))
    colours = dict(
        zip(
            (route["name"] for route in routes),
            ROUTE_COLOURS["portfolio" in summary :],
            strict=False,
        )
    )
    unit, blocks = shared_blocks.unit_of(t, summary), list[Block]()
    if len(routes) > len(colours):
        blocks.append(
            t("The first {count} routes are drawn. The CSV files have all.", count=len(colours))
        )
    if curves is not None:
        blocks += [*_curves(t, unit, curves, colours), _indices(t, unit, routes[: len(colours)])]
    own = dict(list(damage.groupby("route")))
    series = [
        Series(name, own[name]["pgv"], own[name]["loss_per_100m"], colour=c)
        for name, c in colours.items()
    ]
    note = t("Routes of the same mix, class and design share one curve.")
    blocks.append(
        Chart(
            "aggregate_damage", t("Aggregate damage function"), *damage_axes(t, unit), series, note
        )
    )
    return Section(t("The routes side by side"), blocks)


def _curves(t: Words, unit: str, curves: pd.DataFrame, colours: dict[str, str]) -> list[Chart]:
    kinds = {
        "no_residual": (
            t("Event-loss curves at median shaking"),
            t("The variability of shaking is left out."),
        ),
        "p50": (t("50% risk curves"), t("At each probability, half of the samples lose more.")),
    }
    charts = []
    for kind, (title, note) in kinds.items():
        own = dict(list(curves[curves["curve"] == kind].groupby("route")))
        series = [
            replace(shared_blocks.curve_series(name, own[name]), colour=colour)
            for name, colour in colours.items()
        ]
        charts.append(
            shared_blocks.exceedance_chart(
                t, f"{kind}_curves", title, t("Loss, {unit}", unit=unit), series, note
            )
        )
    return charts


def _indices(t: Words, unit: str, routes: list[Entry]) -> Bars:
    labels = {"ael": t("AEL"), "var_99": "VaR 99", "tvar_99": "Tail-VaR 99"}
    series = {label: [route["p50"][index] for route in routes] for index, label in labels.items()}
    texts = {label: [*map(figure, values)] for label, values in series.items()}
    title = t("Indices of the 50% curves, {unit}", unit=unit)
    note = t(
        "Omine et al. read their indices from this curve. The table at the top uses all samples together."
    )
    return Bars(
        "p50_indices", title, [route["name"] for route in routes], {**series}, {**texts}, note
    )
