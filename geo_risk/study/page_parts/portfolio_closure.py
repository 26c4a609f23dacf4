"""This module tells on a page what closures cost all the routes together."""

from geo_risk.common.wording import rough
from geo_risk.report.blocks import Table
from geo_risk.report.words import Words
from geo_risk.study.findings import Portfolio, PortfolioClosure
from geo_risk.study.page_parts.revenue import left_out_in_words


def portfolio_in_words(t: Words, closure: PortfolioClosure) -> str:
    texts = []
    if closure.indirect_ael is not None and closure.total_ael is not None:
        lost = t(
            "Closures lose {lost} of revenue a year on all the routes, which makes {total} with "
            "the repairs.",
            lost=t.money(closure.indirect_ael),
            total=t.money(closure.total_ael),
        )
        texts.append(lost)
    if closure.total_var_99:
        total = t(
            "Once in 100 years, one earthquake costs more than {total} in repairs and lost "
            "revenue.",
            total=t.money(closure.total_var_99),
        )
        texts.append(total)
    if closure.days_99:
        days = t(
            "Once in 100 years, the last line takes more than {days} days to reopen.",
            days=rough(closure.days_99),
        )
        texts.append(days)
    if closure.passenger_days is not None:
        riders = t(
            "All the routes together lose {days} passenger-days a year.",
            days=rough(closure.passenger_days),
        )
        texts.append(riders)
    return t.paragraph(*texts, left_out_in_words(t, closure.left_out))


def portfolio_table(t: Words, portfolio: Portfolio, closure: PortfolioClosure, unit: str) -> Table:
    figures_by_label = {
        t("Repairs, {unit}", unit=unit): (portfolio.ael, portfolio.loss.var_99),
        t("Lost revenue, {unit}", unit=unit): (closure.indirect_ael, closure.indirect_var_99),
        t("Repairs and lost revenue, {unit}", unit=unit): (closure.total_ael, closure.total_var_99),
        t("Lost revenue if sections reopen one by one, {unit}", unit=unit): (
            closure.indirect_ael_by_section,
            None,
        ),
        t("Days closed, summed over the lines"): (closure.annual_days, None),
        t("Days until the last line reopens"): (None, closure.days_99),
        t("Passenger-days lost"): (closure.passenger_days, closure.passenger_days_99),
    }
    rows = [
        [label, *map(rough, figures)]
        for label, figures in figures_by_label.items()
        if figures != (None, None)
    ]
    note = t(
        "Means are the sums of the routes'. Each figure of once in 100 years is that of one "
        "earthquake on all the routes, so those figures do not add up."
    )
    headers = ["", t("Mean a year"), t("Once in 100 years")]
    return Table(t("All these routes"), headers, rows, note)
