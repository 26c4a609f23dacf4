"""This part of the page gives one earthquake's figures for all the routes together."""

from collections.abc import Callable

from geo_risk.commands.scenario.company import CompanyInEarthquake, MeanAndRange
from geo_risk.common.wording import rough
from geo_risk.report.blocks import Section, Table
from geo_risk.report.words import Words
from geo_risk.study.page_parts.revenue import by_section_in_words, left_out_in_words


def spread_in_words(t: Words, figures: MeanAndRange, written: Callable[[float], str]) -> str:
    return t(
        "the mean; median {median}; 5 to 95%: {low} to {high}",
        median=written(figures.p50),
        low=written(figures.p5),
        high=written(figures.p95),
    )


def total_in_words(t: Words, company: CompanyInEarthquake) -> str:
    if company.indirect_loss is None or company.total_loss is None:
        return ""
    return t(
        "With {lost} of lost revenue, the total is about {mean} ({spread}).",
        lost=t.money(company.indirect_loss.mean),
        mean=t.money(company.total_loss.mean),
        spread=spread_in_words(t, company.total_loss, t.amount),
    )


def days_in_words(t: Words, company: CompanyInEarthquake) -> str:
    if company.days is None:
        return ""
    return t(
        "The last line reopens after about {days} days (the median; 5 to 95%: {low} to {high}).",
        days=rough(company.days.p50),
        low=rough(company.days.p5),
        high=rough(company.days.p95),
    )


def riders_in_words(t: Words, company: CompanyInEarthquake) -> str:
    if company.passenger_days is None:
        return ""
    days = rough(company.passenger_days.mean)
    return t("All the routes together lose about {days} passenger-days (the mean).", days=days)


def section(t: Words, company: CompanyInEarthquake, unit: str, are_several: bool) -> Section:
    days_label = t("Days until the last line reopens") if are_several else t("Days closed")
    by_section_label = t("Lost revenue if sections reopen one by one, {unit}", unit=unit)
    figures_by_label = {
        t("Repairs, {unit}", unit=unit): company.loss,
        t("Lost revenue, {unit}", unit=unit): company.indirect_loss,
        t("Repairs and lost revenue, {unit}", unit=unit): company.total_loss,
        by_section_label: company.indirect_loss_by_section,
        days_label: company.days,
        t("Passenger-days lost"): company.passenger_days,
    }
    rows = [
        [label, *map(rough, (figures.mean, figures.p5, figures.p50, figures.p95))]
        for label, figures in figures_by_label.items()
        if figures
    ]
    note = t.paragraph(
        t(
            "Each sample is one earthquake, and is added up before it is ranked. So means of "
            "money add up, but medians and ranges do not."
        ),
        by_section_in_words(t) if company.indirect_loss_by_section else "",
        left_out_in_words(t, company.left_out),
    )
    table = Table("", ["", t("Mean"), "5%", t("Median"), "95%"], rows, note)
    return Section(t("All routes together") if are_several else t("The whole loss"), [table])
