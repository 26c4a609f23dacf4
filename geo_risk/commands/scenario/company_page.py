"""This part of the page gives one earthquake's figures for all the routes together."""

from dataclasses import astuple

from geo_risk.commands.scenario.company import CompanyInEarthquake, MeanAndRange
from geo_risk.common.wording import rough
from geo_risk.report.blocks import Section, Table
from geo_risk.report.words import Words
from geo_risk.study.closure.joint_marks import SpreadMarks
from geo_risk.study.page_parts.beyond_records import closure_in_words, closure_text, marked
from geo_risk.study.page_parts.revenue import by_section_in_words, left_out_in_words

_UNMARKED = SpreadMarks()


def spread_in_words(t: Words, money: MeanAndRange, marks: SpreadMarks = _UNMARKED) -> str:
    return t(
        "the mean; median {median}; 5 to 95%: {low} to {high}",
        median=marked(t.amount(money.p50), marks.p50),
        low=marked(t.amount(money.p5), marks.p5),
        high=marked(t.amount(money.p95), marks.p95),
    )


def total_in_words(t: Words, company: CompanyInEarthquake) -> str:
    if company.indirect_loss is None or company.total_loss is None:
        return ""
    marks = company.revenue_marks
    return t(
        "With {lost} of lost revenue, the total is about {mean} ({spread}).",
        lost=marked(t.money(company.indirect_loss.mean), marks.mean),
        mean=marked(t.money(company.total_loss.mean), marks.mean),
        spread=spread_in_words(t, company.total_loss, marks),
    )


def days_in_words(t: Words, company: CompanyInEarthquake) -> str:
    days = company.days
    if days is None:
        return ""
    if not days.p50:
        return t("The lines probably all stay open.")
    closure = closure_in_words(t, days.p50, days.p5, days.p95, company.record)
    return t("The last line reopens after {days}.", days=closure)


def riders_in_words(t: Words, company: CompanyInEarthquake) -> str:
    if company.passenger_days is None:
        return ""
    days = marked(rough(company.passenger_days.mean), company.rider_marks.mean)
    return t("All the routes together lose about {days} passenger-days (the mean).", days=days)


def section(t: Words, company: CompanyInEarthquake, unit: str, are_several: bool) -> Section:
    def cells(figures: MeanAndRange | None, marks: SpreadMarks) -> list[str]:
        if figures is None:
            return []
        return list(map(marked, map(rough, astuple(figures)), astuple(marks)))

    of_revenue = company.revenue_marks
    closures = astuple(company.days) if company.days else ()
    days_label = t("Until the last line reopens") if are_several else t("Closed for")
    by_section_label = t("Lost revenue if sections reopen one by one, {unit}", unit=unit)
    cells_by_label = {
        t("Repairs, {unit}", unit=unit): cells(company.loss, _UNMARKED),
        t("Lost revenue, {unit}", unit=unit): cells(company.indirect_loss, of_revenue),
        t("Repairs and lost revenue, {unit}", unit=unit): cells(company.total_loss, of_revenue),
        by_section_label: cells(company.indirect_loss_by_section, of_revenue),
        days_label: [closure_text(t, days, company.record) for days in closures],
        t("Passenger-days lost"): cells(company.passenger_days, company.rider_marks),
    }
    rows = [[label, *row] for label, row in cells_by_label.items() if row]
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
