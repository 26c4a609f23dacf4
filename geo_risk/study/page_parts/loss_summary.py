"""This module draws the table of repairs, lost revenue and cover, and says how to read it."""

from collections.abc import Mapping

from geo_risk.common.errors import listing
from geo_risk.common.wording import rough
from geo_risk.report.blocks import Table
from geo_risk.report.words import Words
from geo_risk.study.company.table import LossRow, LossSummary
from geo_risk.study.page_parts.beyond_records import marked_figure


def loss_summary_table(
    t: Words,
    unit: str,
    summary: LossSummary,
    title: str = "",
    further_columns: Mapping[str, list[str]] | None = None,
) -> Table:
    """Draw the table. Columns that are not known are left out, and `further_columns` come last."""
    rows = summary.rows
    heading = t("Return period or scenario") if summary.has_scenarios else t("Return period")
    columns = {
        heading: [row_label(t, row) for row in rows],
        t("Repairs"): [rough(row.repairs) for row in rows],
    }
    if summary.has_revenue:
        columns[t("Lost revenue")] = [
            marked_figure(row.lost_revenue, row.lost_revenue_is_beyond) for row in rows
        ]
        columns[t("Total")] = [marked_figure(row.total, row.total_is_beyond) for row in rows]
    if any(row.loss_p5 is not None for row in rows):
        columns[t("Its range, 5–95%")] = [range_of_row(row) for row in rows]
    if rows[0].retained is not None:
        columns[t("The cover pays")] = [rough(row.cover_pays) for row in rows]
        columns[t("Retained loss")] = [
            marked_figure(row.retained, row.total_is_beyond) for row in rows
        ]
    columns |= further_columns or {}
    cells = list(zip(*columns.values(), strict=True))
    return Table(title, list(columns), cells, _note(t, unit, summary))


def row_label(t: Words, row: LossRow) -> str:
    if row.source_name is None:
        return t("{years:,} years", years=row.return_period_years)
    return f"{t.source(row.source_name)} Mw {row.magnitude:.1f}"


def revenue_in_words(t: Words, summary: LossSummary) -> str:
    """Say what the lost revenue lacks and how to give it, or nothing if it lacks nothing."""
    if summary.routes_without_days:
        return t(
            "Lost revenue is not known, because there are no days closed for {names}.",
            names=listing(summary.routes_without_days),
        )
    if not summary.has_revenue:
        return t(
            "Lost revenue is not counted, and can be as large as the repairs. To count it, give "
            "the revenue of a day with `company_revenue`, or by line with `daily_revenue`."
        )
    if summary.routes_without_revenue:
        return t(
            "Lost revenue leaves out the routes that have no revenue: {names}.",
            names=listing(summary.routes_without_revenue),
        )
    return ""


def range_of_row(row: LossRow) -> str:
    if row.loss_p5 is None:
        return rough(None)
    # With the spaces, a narrow terminal breaks the cell between its numbers and not inside one.
    return f"{rough(row.loss_p5)} – {marked_figure(row.loss_p95, row.range_is_beyond)}"


def _note(t: Words, unit: str, summary: LossSummary) -> str:
    by_period = summary.rows[0]
    sentences = [t("In {unit}, rounded to two figures.", unit=unit)]
    if summary.basis == "year":
        sentences.append(t("All of a year's earthquakes together exceed each amount that often."))
    else:
        sentences.append(t("A single earthquake exceeds each amount that often."))
    if summary.has_revenue:
        not_a_sum = t(
            "The total is ranked as a whole, so it need not be the sum of the two columns: the "
            "earthquakes that cost most to repair are not always those that close lines longest."
        )
        sentences.append(not_a_sum)
        if by_period.retained is not None:
            sentences.append(
                t("The retained loss is ranked in the same way, and the cover pays the difference.")
            )
    if by_period.loss_p5 is None:
        sentences.append(t("The library states no errors, so the return periods have no range."))
    else:
        sentences.append(t("The range is the error of the model, and is partly assumed."))
    if summary.has_scenarios:
        sentences.append(
            t("A scenario has its means, and the range of the ways in which it may turn out.")
        )
    return t.paragraph(*sentences)
