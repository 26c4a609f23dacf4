"""These blocks show the risk before the works and after them all."""

from dataclasses import replace

from geo_risk.commands.retrofit.findings import (
    RetrofitFindings,
    RetrofittedPortfolio,
    RetrofittedRoute,
)
from geo_risk.commands.retrofit.page.cells import change
from geo_risk.common.wording import figure, fine_percent, percent, rough
from geo_risk.report.blocks import Chart, Table
from geo_risk.report.words import Words
from geo_risk.study.page_parts import blocks
from geo_risk.study.page_parts.annual_loss import loss_ahead_label, other_occurrence
from geo_risk.study.page_parts.loss_summary import (
    loss_summary_table,
    range_of_row,
    revenue_in_words,
    row_label,
)
from geo_risk.study.register.findings import ProbableMaximumLoss


def return_period_table(t: Words, unit: str, plan: RetrofitFindings) -> Table:
    """Draw the company's table of losses, with both stages in each cell."""
    before = plan.loss_summary.before
    pairs = list(zip(before.rows, plan.loss_summary.after.rows, strict=True))
    table = loss_summary_table(t, unit, before, t("Losses by return period, before and after"))
    columns = {
        table.headers[0]: [row_label(t, row) for row in before.rows],
        t("Repairs"): [change(old.repairs, new.repairs) for old, new in pairs],
    }
    if before.has_revenue:
        columns[t("Lost revenue")] = [
            change(
                old.lost_revenue,
                new.lost_revenue,
                old.lost_revenue_is_beyond,
                new.lost_revenue_is_beyond,
            )
            for old, new in pairs
        ]
        columns[t("Total")] = [
            change(old.total, new.total, old.total_is_beyond, new.total_is_beyond)
            for old, new in pairs
        ]
    if before.rows[0].loss_p5 is not None:
        columns[t("Range before, 5–95%")] = [range_of_row(old) for old, _ in pairs]
        columns[t("Range after, 5–95%")] = [range_of_row(new) for _, new in pairs]
    note = table.note
    if not before.has_revenue:
        note = t.paragraph(note, t("Lost revenue is not counted."))
    elif before.routes_without_revenue:
        note = t.paragraph(note, revenue_in_words(t, before))
    rows = list(zip(*columns.values(), strict=True))
    return replace(table, headers=list(columns), rows=rows, note=note)


def pml_table(
    t: Words, unit: str, before: ProbableMaximumLoss, after: ProbableMaximumLoss
) -> Table:
    shares = f"{fine_percent(before.pml)} → {fine_percent(after.pml)}"
    rows = [[change(before.pml_loss, after.pml_loss), shares]]
    headers = [t("Loss, {unit}", unit=unit), t("Loss / value")]
    return Table(t("PML of the assets, before and after"), headers, rows)


def occurrence_table(t: Words, unit: str, occurrence: str, plan: RetrofitFindings) -> Table | None:
    """Draw the AEL before the works under both models of occurrence, if they differ much."""
    other_ael = other_occurrence(occurrence, plan.routes)
    if other_ael is None:
        return None
    headers = [t("Annual loss, long-term average"), loss_ahead_label(t, plan.routes)]
    if occurrence != "poisson":
        headers.reverse()
    rows = [[rough(plan.ael_before), rough(other_ael)]]
    note = t("Money is in {unit}. The plan and its benefit rest on the first figure.", unit=unit)
    return Table(t("Annual loss before the works, by period"), headers, rows, note)


def risk_chart(t: Words, unit: str, risk: RetrofittedRoute | RetrofittedPortfolio) -> Chart:
    assert risk.curves
    series = [
        blocks.curve_series(t("Before"), risk.curves.mean, "dashed"),
        blocks.curve_series(t("After"), risk.after.curves.mean),
    ]
    title = t("Risk curve before and after")
    x_label = t("Loss, {unit}", unit=unit)
    note = t("Occurrence curves (OEP), on the same earthquakes and shaking.")
    return blocks.exceedance_chart(t, "risk_curves", title, x_label, series, note)


def routes_table(t: Words, unit: str, plan: RetrofitFindings) -> Table:
    headers = [
        t("Route"),
        t("Spent"),
        t("Annual expected loss (AEL)"),
        t("Cut in AEL"),
        t("100-year loss (VaR 99)"),
        "Tail-VaR 99",
        t("Days closed a year"),
    ]
    rows = [
        [route.name, figure(route.spent), *_changes_of_loss(route), _change_of_days(route)]
        for route in plan.routes
    ]
    if portfolio := plan.portfolio:
        name = t.name(portfolio.name)
        # Days closed are those of one route, so the portfolio has none.
        rows.append([name, figure(plan.spent), *_changes_of_loss(portfolio), figure(None)])
    return Table(t("Before and after"), headers, rows, t("Money is in {unit}.", unit=unit))


def _changes_of_loss(risk: RetrofittedRoute | RetrofittedPortfolio) -> list[str]:
    cut = 1 - risk.after.ael / risk.loss.ael if risk.loss.ael else 0
    # A route without works is assessed afresh too, which can move its last digits.
    cut = round(cut, 6) + 0.0
    return [
        change(risk.loss.ael, risk.after.ael),
        percent(cut),
        change(risk.loss.var_99, risk.after.var_99),
        change(risk.loss.tvar_99, risk.after.tvar_99),
    ]


def _change_of_days(route: RetrofittedRoute) -> str:
    before = route.closure
    after = route.after.closure
    if before is None or after is None:
        return figure(None)
    marks = (before.means_are_beyond, after.means_are_beyond)
    return change(before.annual_days, after.annual_days, *marks)
