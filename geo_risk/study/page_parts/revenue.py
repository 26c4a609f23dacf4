"""This module says on a page what each route earns, and what a company's figures leave out."""

from collections.abc import Mapping

from geo_risk.common.errors import listing
from geo_risk.common.wording import figure, fine_percent
from geo_risk.report.blocks import Block, Table
from geo_risk.report.words import Words
from geo_risk.study.closure.left_out import RoutesLeftOut
from geo_risk.study.closure.revenue import RouteRevenue

_YEAR_DAYS = 365


def revenue_blocks(t: Words, revenues: Mapping[str, RouteRevenue | None]) -> list[Block]:
    """Return a table of each route's revenue, if the company's was shared out."""
    shared = {
        name: revenue
        for name, revenue in revenues.items()
        if revenue and revenue.revenue_share is not None and revenue.revenue_basis != "whole"
    }
    if not shared:
        return []
    bases = {
        "stated": t("as given"),
        "riders": t("by passenger-km (assumed)"),
        "length": t("by length (assumed)"),
    }
    rows = [
        [
            name,
            figure(revenue.daily_revenue),
            fine_percent(revenue.revenue_share or 0),
            bases[revenue.revenue_basis],
        ]
        for name, revenue in sorted(shared.items(), key=lambda pair: -pair[1].daily_revenue)
    ]
    total = sum(revenue.daily_revenue for revenue in shared.values())
    # The yearly figure lets the reader see a mistake of unit at once.
    note = t(
        "These lines are taken to earn {daily} a day, which is {yearly} a year.",
        daily=t.money(total, 3),
        yearly=t.money(total * _YEAR_DAYS, 3),
    )
    per_day = t("Revenue a day, {unit}", unit=t.name(t.unit))
    headers = [t("Route"), per_day, t("Share of revenue"), t("How it is known")]
    return [Table(t("Revenue by route"), headers, rows, note)]


def by_section_in_words(t: Words) -> str:
    return t(
        "Lost revenue counts the whole line until its last section reopens. If sections reopen one "
        "by one, each earns its share again at once, which is hopeful: trains need somewhere to "
        "turn, and through riders stay away."
    )


def left_out_in_words(t: Words, left_out: RoutesLeftOut) -> str:
    texts = []
    if left_out.days:
        names = listing(left_out.days)
        texts.append(t("Days closed are not known for {names}, and are left out.", names=names))
    if left_out.revenue:
        names = listing(left_out.revenue)
        texts.append(t("Lost revenue is not known for {names}, and is left out.", names=names))
    if left_out.riders:
        names = listing(left_out.riders)
        texts.append(t("Passenger-days are not known for {names}, and are left out.", names=names))
    return t.paragraph(*texts)
