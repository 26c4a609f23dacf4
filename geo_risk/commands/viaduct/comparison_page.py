"""The part of the page of `viaduct` that sets designs side by side."""

from collections.abc import Mapping

import pandas as pd

from geo_risk.common.wording import figure
from geo_risk.report.blocks import Axis, Block, Chart, Section, Series, Table
from geo_risk.report.colours import PALE_INK
from geo_risk.report.words import Words
from geo_risk.study.page_parts.shared_blocks import Entry, Summary
from geo_risk.vulnerability.viaduct.capacity import GAL_PER_G

Colours = Mapping[tuple[str, str], str]
"""By design and direction."""


def comparison_section(
    t: Words, summary: Summary, tables: Mapping[str, pd.DataFrame], colours: Colours
) -> Section:
    designs, losses = summary["designs"], dict(list(tables["design_comparison"].groupby("design")))
    own = {design["name"]: colours[design["name"], design["direction"]] for design in designs}
    series = [
        Series(name, losses[name]["cost_mean"], losses[name]["annual_probability"], colour=colour)
        for name, colour in own.items()
    ]
    x, y = Axis(t("Repair cost, million JPY")), Axis(t("Annual exceedance probability"), log=True)
    note = t("The mean cost under the shaking that has this probability.")
    curves = Chart(
        "design_comparison", t("Expected cost at equal probabilities"), x, y, series, note
    )
    blocks: list[Block] = [
        curves,
        _sweep(t, designs, tables["strength_sweep"], own),
        _by_return_period(t, [*own], losses),
    ]
    return Section(t("The designs compared"), blocks)


def _yield_kh(design: Entry) -> float:
    return float(
        next(d["yield_gal"] for d in design["directions"] if d["direction"] == design["direction"])
        / GAL_PER_G
    )


def _sweep(
    t: Words, designs: list[Entry], sweep: pd.DataFrame, colours: Mapping[str, str]
) -> Chart:
    label = t("“{design}” at other strengths", design=designs[0]["name"])
    series = [Series(label, sweep["yield_kh"], sweep["ael"], "dashed", PALE_INK)]
    series += [
        Series(d["name"], [_yield_kh(d)], [d["ael"]], "points", colours[d["name"]]) for d in designs
    ]
    x = Axis(
        t("Yield seismic coefficient, kh"),
        lowest=sweep["yield_kh"].min(),
        highest=sweep["yield_kh"].max(),
    )
    note = t(
        "Strength alone explains a design on the line. One off it also differs in ductility or repair costs."
    )
    title = t("How much the seismic coefficient explains")
    return Chart(
        "strength_sweep", title, x, Axis(t("AEL, {unit}", unit=t.name("million JPY"))), series, note
    )


def _by_return_period(t: Words, names: list[str], losses: Mapping[str, pd.DataFrame]) -> Table:
    first = losses[names[0]]
    columns = [
        [f"{years:,}" for years in first["return_period_years"]],
        [*map(figure, first["pga_gal"])],
    ]
    columns += [
        [f"{value:,.{digits}f}" for value in losses[name][key]]
        for key, digits in (("cost_mean", 2), ("days_mean", 1))
        for name in names
    ]
    headers = [t("Return period, years"), t("Bedrock PGA, gal")]
    headers += [t("Cost: {design}", design=name) for name in names] + [
        t("Days: {design}", design=name) for name in names
    ]
    return Table("", headers, [*zip(*columns, strict=True)], t("Costs are in million JPY."))
