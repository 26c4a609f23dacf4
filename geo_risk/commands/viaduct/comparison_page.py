"""This module composes the part of the page of `viaduct` that sets designs side by side."""

from collections.abc import Mapping, Sequence

from geo_risk.commands.viaduct.findings import (
    UNIT,
    DesignComparison,
    DesignFindings,
    ReturnPeriodLosses,
    StrengthSweep,
)
from geo_risk.common.wording import figure
from geo_risk.report.blocks import Axis, Block, Chart, Section, Series, Table
from geo_risk.report.colours import PALE_INK
from geo_risk.report.words import Words
from geo_risk.vulnerability.viaduct.capacity import GAL_PER_G


def comparison_section(
    t: Words,
    designs: Sequence[DesignFindings],
    comparison: DesignComparison,
    colour_by_design: Mapping[str, str],
) -> Section:
    blocks: list[Block] = [
        _equal_probability_chart(t, comparison.losses, colour_by_design),
        _sweep_chart(t, designs, comparison.sweep, colour_by_design),
        _return_period_table(t, comparison.losses),
    ]
    return Section(t("The designs compared"), blocks)


def _equal_probability_chart(
    t: Words, by_design: Sequence[ReturnPeriodLosses], colour_by_design: Mapping[str, str]
) -> Chart:
    series = []
    for losses in by_design:
        colour = colour_by_design[losses.design]
        series.append(
            Series(losses.design, losses.cost_mean, losses.annual_probability, colour=colour)
        )
    title = t("Expected cost at equal probabilities")
    x = Axis(t("Repair cost, million JPY"))
    y = Axis(t("Annual exceedance probability"), log=True)
    note = t("The mean cost under the shaking that has this probability.")
    return Chart("design_comparison", title, x, y, series, note)


def _sweep_chart(
    t: Words,
    designs: Sequence[DesignFindings],
    sweep: StrengthSweep,
    colour_by_design: Mapping[str, str],
) -> Chart:
    label = t("“{design}” at other strengths", design=designs[0].name)
    series = [Series(label, sweep.yield_kh, sweep.ael, "dashed", PALE_INK)]
    for design in designs:
        yield_kh = design.governing.yield_gal / GAL_PER_G
        colour = colour_by_design[design.name]
        series.append(Series(design.name, [yield_kh], [design.ael], "points", colour))
    title = t("How much the seismic coefficient explains")
    x_label = t("Yield seismic coefficient, kh")
    x = Axis(x_label, lowest=sweep.yield_kh.min(), highest=sweep.yield_kh.max())
    y = Axis(t("AEL, {unit}", unit=t.name(UNIT)))
    note = t(
        "Strength alone explains a design on the line. "
        "One off it also differs in ductility or repair costs."
    )
    return Chart("strength_sweep", title, x, y, series, note)


def _return_period_table(t: Words, by_design: Sequence[ReturnPeriodLosses]) -> Table:
    headers = [t("Return period, years"), t("Bedrock PGA, gal")]
    headers += [t("Cost: {design}", design=losses.design) for losses in by_design]
    headers += [t("Days: {design}", design=losses.design) for losses in by_design]
    first = by_design[0]
    rows = []
    for row, years in enumerate(first.return_period_years):
        costs = [f"{losses.cost_mean[row]:,.2f}" for losses in by_design]
        days = [f"{losses.days_mean[row]:,.1f}" for losses in by_design]
        rows.append([f"{years:,}", figure(first.pga_gal[row]), *costs, *days])
    return Table("", headers, rows, t("Costs are in million JPY."))
