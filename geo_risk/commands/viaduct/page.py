"""This module composes the page of `viaduct`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from geo_risk.commands.viaduct.comparison_page import comparison_section
from geo_risk.commands.viaduct.findings import (
    DesignFindings,
    DirectionFindings,
    EventRisk,
    LossFunction,
    ViaductFindings,
)
from geo_risk.commands.viaduct.hazard import HIGHEST_SHOWN_GAL
from geo_risk.common.arrays import Floats
from geo_risk.common.wording import figure, percent
from geo_risk.report.blocks import Axis, Block, Card, Chart, Page, Section, Series, Table
from geo_risk.report.colours import nth_colour
from geo_risk.report.words import Words
from geo_risk.vulnerability.viaduct.capacity import GAL_PER_G
from geo_risk.vulnerability.viaduct.fragility import QUANTITIES, Quantity

_MOST_CURVES = 6
_RAREST_RATE = 1e-5
_AXIS_STEP_GAL = 200
_GREY = "#555555"
_YEN_PER_MILLION = 1e6
_MINUTES_PER_DAY = 24 * 60
_NO_DAMAGE = 0
"""This is the number of the event that stands for no damage."""


@dataclass(frozen=True)
class _Case:
    """A case is one direction of one design, as the page draws it."""

    number: int
    label: str
    colour: str
    design: DesignFindings
    figures: DirectionFindings

    def loss_function(self, quantity: Quantity) -> LossFunction:
        curves = self.figures.by_shaking
        return curves.cost if quantity == "cost" else curves.days

    def series(self, values: Floats, pga_axis: Axis) -> Series:
        """Draw a value for each of the case's levels of shaking."""
        line = _up_to(pga_axis, self.label, self.figures.by_shaking.pga_gal, values)
        return replace(line, colour=self.colour)


def viaduct_page(t: Words, findings: ViaductFindings) -> Page:
    cases = _cases(t, findings)
    cards = [
        Card(t("Expected repair cost a year"), t.amount(findings.ael, 3), t.card_unit),
        Card(t("Expected closure a year"), figure(findings.annual_days), t("days")),
    ]
    repairs_alone = t(
        "The cost is that of repairs alone: "
        "lost fares, foundations and shear failure are not counted."
    )
    return Page(
        t("Earthquake risk of a viaduct"),
        _answer(t, findings),
        subject=t.name(findings.name),
        cards=cards,
        cautions=[repairs_alone, *map(t.name, findings.cautions)],
        table=_overview(t, findings.years, cases),
        sections=_sections(t, findings, cases),
    )


def _cases(t: Words, findings: ViaductFindings) -> list[_Case]:
    cases: list[_Case] = []
    for design in findings.designs:
        for figures in design.directions:
            way = t("across the line") if figures.direction == "across" else t("along the line")
            label = t.join([design.name, way])
            cases.append(_Case(len(cases) + 1, label, nth_colour(len(cases)), design, figures))
    return cases


def _answer(t: Words, findings: ViaductFindings) -> list[str]:
    first, *others = findings.designs
    years = findings.years
    cost = t.money(first.ael, 3)
    days = figure(first.annual_days, 2)
    if others:
        average = t(
            "On average, earthquakes cost this viaduct ({design}) {cost} and {days} days of "
            "closure a year.",
            design=first.name,
            cost=cost,
            days=days,
        )
    else:
        average = t(
            "On average, earthquakes cost this viaduct {cost} and {days} days of closure a year.",
            cost=cost,
            days=days,
        )
    repair_rate = first.governing.events[0].annual_rate
    repair = t(
        "The chance that it needs repair within {years} years is {chance}.",
        years=years,
        chance=percent(-np.expm1(-years * repair_rate)),
    )
    if first.direction == "across":
        direction = t("These figures are for shaking across the line.")
    else:
        direction = t("These figures are for shaking along the line.")
    peak_gal = round(first.governing.peak_pga_cost, -1)
    costliest = t("Bedrock shaking near {pga:.0f} gal adds most to the cost.", pga=peak_gal)
    comparisons = [_against_first(t, other, first, years) for other in others]
    return [t.paragraph(average, repair), t.paragraph(direction, costliest), *comparisons]


def _against_first(t: Words, design: DesignFindings, first: DesignFindings, years: int) -> str:
    values = {
        "design": design.name,
        "cost": t.money(design.ael, 3),
        "days": figure(design.annual_days, 2),
        "gap": t.money(years * abs(design.ael - first.ael), 3),
        "years": years,
    }
    if design.ael <= first.ael:
        return t(
            "The design “{design}” costs {cost} and {days} days a year: "
            "{gap} less over {years} years, undiscounted.",
            **values,
        )
    return t(
        "The design “{design}” costs {cost} and {days} days a year: "
        "{gap} more over {years} years, undiscounted.",
        **values,
    )


def _overview(t: Words, years: int, cases: Sequence[_Case]) -> Table:
    headers = [
        t("Design"),
        t("Cost a year"),
        t("Days a year"),
        t("Cost in {years} years", years=years),
        t("Largest quake alone"),
        t("Full cost"),
        t("Yield, gal"),
    ]
    rows = [
        [
            case.label,
            figure(case.figures.ael),
            figure(case.figures.annual_days),
            figure(case.figures.cost_in_years),
            figure(case.figures.cost_of_largest),
            figure(case.figures.full_cost),
            figure(case.figures.yield_gal),
        ]
        for case in cases
    ]
    return Table("", headers, rows, t("Costs are in million JPY."))


def _sections(t: Words, findings: ViaductFindings, cases: Sequence[_Case]) -> list[Section]:
    top_gal = _top_of_loss_functions_gal(cases)
    whole_axis = Axis(t("Bedrock PGA, gal"), highest=top_gal)
    likely_axis = replace(whole_axis, highest=_top_of_likely_shaking_gal(findings, top_gal))
    sections = []
    if findings.comparison:
        colour_by_design = {
            case.design.name: case.colour for case in cases if case.figures is case.design.governing
        }
        sections.append(
            comparison_section(t, findings.designs, findings.comparison, colour_by_design)
        )
    pushovers = [_pushover_chart(t, case) for case in cases]
    sections += [
        Section(t("How often a loss is reached"), _risk_curves(t, cases)),
        Section(t("What each level of shaking costs"), _loss_functions(t, cases, whole_axis)),
        Section(t("Which shaking makes the risk"), _densities(t, cases, likely_axis)),
        Section(t("Hazard and strength"), [_hazard_chart(t, findings, likely_axis), *pushovers]),
    ]
    for case in cases:
        blocks: list[Block] = [
            *_fragility_charts(t, case, whole_axis),
            _event_table(t, case.figures.events),
        ]
        sections.append(Section(t("Damage: {case}", case=case.label), blocks))
    return sections


def _top_of_loss_functions_gal(cases: Sequence[_Case]) -> float:
    """Return a round PGA somewhat past the one at which every case is nearly a full loss."""
    nearly_lost_gal = max(case.figures.pga_90_cost or HIGHEST_SHOWN_GAL for case in cases)
    top_gal = min(1.3 * nearly_lost_gal, HIGHEST_SHOWN_GAL)
    return float(np.ceil(top_gal / _AXIS_STEP_GAL) * _AXIS_STEP_GAL)


def _top_of_likely_shaking_gal(findings: ViaductFindings, top_gal: float) -> float:
    """Return a round PGA past which shaking is too rare to show in the hazard and the densities."""
    curve = findings.hazard_curve
    likely_gal = max(curve.pga_gal[curve.rate >= _RAREST_RATE], default=top_gal)
    return min(top_gal, float(np.ceil(likely_gal / _AXIS_STEP_GAL + 0.5) * _AXIS_STEP_GAL))


def _up_to(pga_axis: Axis, label: str, pga_gal: Floats, values: Floats) -> Series:
    """Draw the part of a curve that lies on the axis."""
    assert pga_axis.highest is not None
    is_shown = pga_gal <= pga_axis.highest
    return Series(label, pga_gal[is_shown], values[is_shown])


def _label_of(t: Words, quantity: Quantity) -> str:
    return t("Repair cost, million JPY") if quantity == "cost" else t("Days closed")


def _risk_curves(t: Words, cases: Sequence[_Case]) -> list[Chart]:
    y = Axis(t("Annual exceedance probability"), log=True, lowest=_RAREST_RATE)
    charts = []
    for quantity in QUANTITIES:
        series = []
        for case in cases:
            events = case.figures.events
            losses = [event.cost if quantity == "cost" else event.days for event in events]
            probabilities = case.figures.event_probabilities
            series.append(Series(case.label, [0, *losses], probabilities, "steps", case.colour))
        label = _label_of(t, quantity)
        charts.append(Chart(f"risk_curve_{quantity}", label, Axis(label), y, series))
    return charts


def _loss_functions(t: Words, cases: Sequence[_Case], x: Axis) -> list[Chart]:
    charts = []
    for quantity in QUANTITIES:
        means = []
        deviations = []
        for case in cases:
            function = case.loss_function(quantity)
            means.append(case.series(function.mean, x))
            deviations.append(replace(case.series(function.variance**0.5, x), style="dashed"))
        y = Axis(_label_of(t, quantity))
        charts.append(Chart(f"loss_function_{quantity}", t("Mean"), x, y, means))
        charts.append(Chart(f"deviation_{quantity}", t("Standard deviation"), x, y, deviations))
    return charts


def _densities(t: Words, cases: Sequence[_Case], x: Axis) -> list[Chart]:
    yen = [case.series(case.loss_function("cost").density * _YEN_PER_MILLION, x) for case in cases]
    minutes = [
        case.series(case.loss_function("days").density * _MINUTES_PER_DAY, x) for case in cases
    ]
    note = t("The area under a curve is the annual expected value.")
    return [
        Chart("density_cost", t("Repair cost"), x, Axis(t("JPY per year and gal")), yen, note),
        Chart("density_days", t("Closure"), x, Axis(t("Minutes per year and gal")), minutes, note),
    ]


def _hazard_chart(t: Words, findings: ViaductFindings, x: Axis) -> Chart:
    kind = findings.hazard.kind
    if kind == "sources":
        label = t("From the source model")
    elif kind == "catalogue":
        label = t("Exponential fit")
    else:
        label = t("Given curve")
    curve = findings.hazard_curve
    occurs = curve.rate > 0
    series = [_up_to(x, label, curve.pga_gal[occurs], curve.rate[occurs])]
    if points := findings.hazard_points:
        label = t("Past earthquakes") if kind == "catalogue" else t("Given points")
        series.append(replace(_up_to(x, label, points.pga_gal, points.rate), style="points"))
    y = Axis(t("Annual exceedance rate"), log=True, lowest=_RAREST_RATE)
    return Chart("hazard", t("Hazard curve"), x, y, series)


def _pushover_chart(t: Words, case: _Case) -> Chart:
    figures = case.figures
    events_mm = [event.displacement_mm for event in figures.events]
    bilinear_mm = [0, figures.yield_mm, max(*events_mm, figures.yield_mm)]
    bilinear_kh = np.array([0, 1, 1]) * figures.yield_gal / GAL_PER_G
    series = [Series(t("Bilinear"), bilinear_mm, bilinear_kh, "dashed", _GREY)]
    if figures.pushover_mm.size:
        series.append(
            Series(t("Pushover"), figures.pushover_mm, figures.pushover_kh, colour=case.colour)
        )
        events_kh = np.interp(events_mm, figures.pushover_mm, figures.pushover_kh)
    else:
        events_kh = np.interp(events_mm, bilinear_mm, bilinear_kh)
    series.append(Series(t("Damage events"), events_mm, events_kh, "points", case.colour))
    x = Axis(t("Displacement, mm"))
    y = Axis(t("Load over weight, kh"))
    return Chart(f"pushover_{case.number}", t("Pushover: {case}", case=case.label), x, y, series)


def _fragility_charts(t: Words, case: _Case, x: Axis) -> list[Chart]:
    curves = case.figures.by_shaking

    def event_series(event: int, probabilities: Floats) -> Series:
        if event == _NO_DAMAGE:
            line = _up_to(x, t("No damage"), curves.pga_gal, probabilities[event])
            return replace(line, style="dotted")
        return _up_to(x, t("Event {number}", number=event), curves.pga_gal, probabilities[event])

    shown = _events_worth_showing(case.figures, x)
    reached = [event_series(event, curves.reached) for event in shown]
    states = [event_series(event, curves.last_reached) for event in [*shown, _NO_DAMAGE]]
    note = ""
    if len(shown) < len(case.figures.events):
        note = t("Some events only; fragility.csv has all.")
    y = Axis(t("Probability"), highest=1)
    reached_title = t("Fragility: the event is reached")
    states_title = t("State: the event is the last one reached")
    return [
        Chart(f"fragility_{case.number}", reached_title, x, y, reached, note),
        Chart(f"states_{case.number}", states_title, x, y, states, note),
    ]


def _events_worth_showing(figures: DirectionFindings, pga_axis: Axis) -> list[int]:
    """Return the numbers of the events that are likeliest to be the last one reached.

    An event that the next one follows at once almost never is.
    """
    assert pga_axis.highest is not None
    curves = figures.by_shaking
    peaks = curves.last_reached[:, curves.pga_gal <= pga_axis.highest].max(axis=1)
    numbers = [event.number for event in figures.events]
    likeliest_first = sorted(numbers, key=lambda number: -peaks[number])
    return sorted(likeliest_first[:_MOST_CURVES])


def _event_table(t: Words, events: Sequence[EventRisk]) -> Table:
    level_names = {"yield": t("yield"), "maximum": t("maximum"), "ultimate": t("ultimate")}
    names_members = any(event.damage for event in events)
    headers = [
        t("Event"),
        t("Displacement, mm"),
        _label_of(t, "cost"),
        _label_of(t, "days"),
        t("Return period, years"),
    ]
    if names_members:
        headers.append(t("Member (end)"))
    rows = []
    for event in events:
        row = [
            str(event.number),
            figure(event.displacement_mm),
            figure(event.cost),
            figure(event.days),
            _return_period(event.annual_rate),
        ]
        if names_members:
            members = [f"{damaged.member} {level_names[damaged.level]}" for damaged in event.damage]
            row.append(t.join(members))
        rows.append(row)
    return Table(t("Damage events"), headers, rows)


def _return_period(annual_rate: float) -> str:
    if annual_rate > _RAREST_RATE:
        rounded_years = float(f"{1 / annual_rate:.2g}")
        return figure(rounded_years, 2)
    return f">{1 / _RAREST_RATE:,.0f}"
