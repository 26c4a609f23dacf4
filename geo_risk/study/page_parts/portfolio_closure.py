"""This module tells on a page what closures cost all the routes together."""

from geo_risk.common.wording import rough
from geo_risk.report.blocks import Table
from geo_risk.report.words import Words
from geo_risk.study.findings import Portfolio, PortfolioClosure
from geo_risk.study.page_parts.beyond_records import marked, marked_figure
from geo_risk.study.page_parts.revenue import left_out_in_words


def portfolio_in_words(t: Words, closure: PortfolioClosure) -> str:
    marks = closure.marks
    texts = []
    if closure.indirect_ael is not None and closure.total_ael is not None:
        lost = t(
            "Closures lose {lost} of revenue a year on all the routes, which makes {total} with "
            "the repairs.",
            lost=marked(t.money(closure.indirect_ael), marks.indirect_ael),
            total=marked(t.money(closure.total_ael), marks.total_ael),
        )
        texts.append(lost)
    if closure.total_var_99:
        total = t(
            "Once in 100 years, one earthquake costs more than {total} in repairs and lost "
            "revenue.",
            total=marked(t.money(closure.total_var_99), marks.total_var_99),
        )
        texts.append(total)
    if closure.days_99:
        days = t(
            "Once in 100 years, the last line takes more than {duration} to reopen.",
            duration=marked(t.duration(closure.days_99), marks.days_99),
        )
        texts.append(days)
    if closure.passenger_days is not None:
        riders = t(
            "All the routes together lose {days} passenger-days a year.",
            days=marked_figure(closure.passenger_days, marks.passenger_days),
        )
        texts.append(riders)
    return t.paragraph(*texts, left_out_in_words(t, closure.left_out))


def portfolio_table(t: Words, portfolio: Portfolio, closure: PortfolioClosure, unit: str) -> Table:
    marks = closure.marks
    unknown = rough(None)
    cells_by_label = {
        t("Repairs, {unit}", unit=unit): (rough(portfolio.ael), rough(portfolio.loss.var_99)),
        t("Lost revenue, {unit}", unit=unit): (
            marked_figure(closure.indirect_ael, marks.indirect_ael),
            marked_figure(closure.indirect_var_99, marks.indirect_var_99),
        ),
        t("Repairs and lost revenue, {unit}", unit=unit): (
            marked_figure(closure.total_ael, marks.total_ael),
            marked_figure(closure.total_var_99, marks.total_var_99),
        ),
        t("Lost revenue if sections reopen one by one, {unit}", unit=unit): (
            marked_figure(closure.indirect_ael_by_section, marks.indirect_ael_by_section),
            unknown,
        ),
        t("Days closed, summed over the lines"): (
            marked_figure(closure.annual_days, marks.annual_days),
            unknown,
        ),
        t("Days until the last line reopens"): (
            unknown,
            marked_figure(closure.days_99, marks.days_99),
        ),
        t("Passenger-days lost"): (
            marked_figure(closure.passenger_days, marks.passenger_days),
            marked_figure(closure.passenger_days_99, marks.passenger_days_99),
        ),
    }
    rows = [[label, *cells] for label, cells in cells_by_label.items() if set(cells) != {unknown}]
    note = t(
        "Means are the sums of the routes'. Each figure of once in 100 years is that of one "
        "earthquake on all the routes, so those figures do not add up."
    )
    headers = ["", t("Mean a year"), t("Once in 100 years")]
    return Table(t("All these routes"), headers, rows, note)
