"""This module composes the page of `buildings`."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from geo_risk.commands.buildings.findings import (
    BuildingFindings,
    BuildingsFindings,
    RepairOutlook,
    StockFit,
)
from geo_risk.commands.buildings.stock import IsSample
from geo_risk.commands.buildings.strengthening import Strengthening
from geo_risk.common.arrays import Floats
from geo_risk.common.wording import figure, percent
from geo_risk.report.blocks import Axis, Block, Card, Chart, Page, Section, Series, Table
from geo_risk.report.colours import nth_colour
from geo_risk.report.words import Words
from geo_risk.vulnerability.building_model import STATES, BuildingModel, DamageState
from geo_risk.vulnerability.buildings import is_density, repair_per_m2

_MOST_ROWS = 200
_PAPER_PGV_CM_S = (50, 100, 150)


def buildings_page(t: Words, findings: BuildingsFindings) -> Page:
    strengthening = findings.strengthening
    sample = findings.stock_fit.sample if findings.stock_fit else None
    targets = [_cost_chart(t, findings.total, strengthening), _break_even_chart(t, strengthening)]
    damage: list[Block] = [
        _rates_table(t, findings),
        *_damage_charts(t, strengthening),
        _distribution_chart(t, strengthening, sample),
        _model_table(t, strengthening.model),
    ]
    return Page(
        t("Earthquake risk of buildings"),
        _answer(t, findings),
        cards=_cards(t, findings),
        cautions=_cautions(t, strengthening.model, sample),
        table=_building_table(t, findings),
        sections=[Section(t("How far to strengthen"), targets), Section(t("Damage"), damage)],
    )


def _cards(t: Words, findings: BuildingsFindings) -> list[Card]:
    total = findings.total
    repair_label = t("Repair cost at {pgv} cm/s", pgv=f"{findings.pgv:g}")
    cards = [
        Card(repair_label, t.amount(total.repair_cost, 3), t.card_unit),
        Card(t("Cheapest target Is"), f"{total.cheapest_is:.2f}"),
        Card(t("Break-even Is"), f"{total.break_even_is:.2f}"),
    ]
    if total.ael is not None:
        cards.append(Card(t("Annual expected loss"), t.amount(total.ael, 3), t.card_unit))
    return cards


def _cautions(t: Words, model: BuildingModel, sample: IsSample | None) -> list[str]:
    cautions = []
    if sample and sample.assumed_area_m2:
        no_areas = t(
            "The table has no floor areas, so each building is assumed to have {area:,g} m2.",
            area=sample.assumed_area_m2,
        )
        cautions.append(no_areas)
    return [*cautions, _limits_of_model(t, model)]


def _limits_of_model(t: Words, model: BuildingModel) -> str:
    if model.is_the_papers:
        return t(
            "The curves and costs are those of RC schools, at 1990s prices. The target Is takes "
            "this shaking as certain and counts repairs only, not lives or closure. It is no "
            "safety standard."
        )
    target = t(
        "The target Is takes this shaking as certain and counts repairs only, not lives or "
        "closure. It is no safety standard."
    )
    if not model.left_to_the_paper:
        return target
    borrowed = t("Some of the curves and costs are the paper's, for RC schools at 1990s prices.")
    return t.paragraph(borrowed, target)


def _answer(t: Words, findings: BuildingsFindings) -> list[str]:
    repairs = _repairs(t, findings)
    if findings.stock_fit:
        repairs = t.paragraph(repairs, _fit(t, findings.stock_fit))
    answer = [repairs, _cheapest_course(t, findings)]
    buildings = findings.buildings
    if findings.total.ael is not None:
        ael = t.money(findings.total.ael, 3)
        answer.append(
            t("Over all earthquakes, repairs as things stand average {ael} a year.", ael=ael)
        )
    elif any(building.lon is not None for building in buildings):
        no_total = t(
            "There is no total annual expected loss: the hazard is unknown for {unknown} of "
            "{total}. See the notes.",
            unknown=sum(building.outcome.ael is None for building in buildings),
            total=len(buildings),
        )
        answer.append(no_total)
    return answer


def _repairs(t: Words, findings: BuildingsFindings) -> str:
    repair = t.money(findings.total.repair_cost, 3)
    if findings.collapse_rate is None:
        return t(
            "Shaking of {pgv:g} cm/s is expected to cost {repair} in repairs.",
            pgv=findings.pgv,
            repair=repair,
        )
    return t(
        "Shaking of {pgv:g} cm/s is expected to cost {repair} in repairs, "
        "and to bring down {collapse} of the floor area.",
        pgv=findings.pgv,
        repair=repair,
        collapse=percent(findings.collapse_rate),
    )


def _fit(t: Words, fit: StockFit) -> str:
    return t(
        "That is for a stock with Is {mean:.2f} ± {deviation:.2f}, fitted to {count} buildings. "
        "Taken one by one, they cost {repair}.",
        mean=fit.mean_is,
        deviation=fit.deviation_is,
        count=fit.buildings,
        repair=t.money(fit.repair_cost_each_building, 3),
    )


def _cheapest_course(t: Words, findings: BuildingsFindings) -> str:
    buildings = findings.buildings
    raised = [
        building for building in buildings if building.outcome.cheapest_is > building.seismic_index
    ]
    if not raised:
        return t("At this shaking, strengthening costs more than it saves.")
    target = max(building.outcome.cheapest_is for building in raised)
    if len(buildings) > 1:
        course = t(
            "The cheapest course is to raise {raised} of {total} buildings to Is {target:.2f}.",
            raised=len(raised),
            total=len(buildings),
            target=target,
        )
    elif findings.deviation_is:
        course = t(
            "The cheapest course is to raise the stock's mean to Is {target:.2f}.", target=target
        )
    else:
        course = t(
            "The cheapest course is to raise the building to Is {target:.2f}.", target=target
        )
    costs = t(
        "That costs {outlay}, and cuts the repairs to {left}.",
        outlay=t.money(findings.total.cheapest_strengthening_cost, 3),
        left=t.amount(findings.total.cheapest_repair_cost, 3),
    )
    return t.paragraph(course, costs)


def _costliest(findings: BuildingsFindings) -> list[BuildingFindings]:
    by_cost = sorted(findings.buildings, key=lambda building: -building.outcome.repair_cost)
    return by_cost[:_MOST_ROWS]


def _building_table(t: Words, findings: BuildingsFindings) -> Table:
    has_ael = any(building.outcome.ael is not None for building in findings.buildings)
    headers = [
        t("Building"),
        "Is",
        t("Floor area, m²"),
        t("Repair cost"),
        t("Break-even Is"),
        t("Cheapest Is"),
    ]
    if has_ael:
        headers.append(t("AEL"))

    def cells(floor_area_m2: float, outcome: RepairOutlook) -> list[str]:
        figures = [
            figure(floor_area_m2),
            figure(outcome.repair_cost),
            f"{outcome.break_even_is:.2f}",
            f"{outcome.cheapest_is:.2f}",
        ]
        if has_ael:
            figures.append(figure(outcome.ael))
        return figures

    rows = []
    for building in _costliest(findings):
        figures = cells(building.floor_area_m2, building.outcome)
        rows.append([building.name, f"{building.seismic_index:.2f}", *figures])
    if len(rows) > 1:
        rows.append([t("All"), "–", *cells(findings.floor_area_m2, findings.total)])
    return Table("", headers, rows, t("Million JPY. buildings.csv holds every building."))


def _state_names(t: Words, states: Iterable[DamageState]) -> list[str]:
    """Name the states. Buildings have five, whose Japanese is not that of the railway's three."""
    names = [t("slight"), t("minor"), t("moderate"), t("major"), t("collapse")]
    return [names[STATES.index(state)] for state in states]


def _rates_table(t: Words, findings: BuildingsFindings) -> Table:
    rows = []
    for building in _costliest(findings):
        rates = [f"{rate:.1%}" for rate in building.damage_rates]
        rows.append([building.name, *rates])
    title = t("Chance of each state or worse at {pgv:g} cm/s", pgv=findings.pgv)
    return Table(title, [t("Building"), *_state_names(t, findings.building_model.states)], rows)


def _model_table(t: Words, model: BuildingModel) -> Table:
    def row(label: str, values: Floats, is_given: bool) -> list[str]:
        if is_given:
            source = model.source or t("Your own")
        else:
            source = t("The paper's, assumed")
        return [label, *(f"{value:g}" for value in values), source]

    median_label = t("Median PGV at Is {index:g}, cm/s", index=model.reference_is)
    rows = [
        row(median_label, model.medians_cm_s, model.medians is not None),
        row(t("Logarithmic standard deviation"), model.betas, model.beta is not None),
        row(t("Repair, million JPY per m²"), model.costs_per_m2, model.repair_per_m2 is not None),
    ]
    headers = ["", *_state_names(t, model.states), t("Taken from")]
    return Table(t("Curves and repair costs"), headers, rows)


def _cost_chart(t: Words, total: RepairOutlook, strengthening: Strengthening) -> Chart:
    highest_target = max(total.cheapest_is, total.break_even_is) * 1.4
    targets = np.linspace(strengthening.seismic_index.min(), highest_target, 81)
    outlay = strengthening.outlay(targets)
    repair = strengthening.repair(targets)
    cheapest = [total.cheapest_is]
    break_even = [total.break_even_is]
    series = [
        Series(t("Repair"), targets, repair),
        Series(t("Strengthening"), targets, outlay),
        Series(t("Both"), targets, outlay + repair, "dashed"),
        Series(t("Cheapest"), cheapest, strengthening.total_cost(cheapest), "points"),
        Series(t("Break-even"), break_even, strengthening.repair(break_even), "points"),
    ]
    note = t(
        "Whatever is weaker than the target is raised to it. At the break-even, the work costs as "
        "much as the repairs that remain; that is not the cheapest choice."
    )
    x = Axis(t("Target Is"), lowest=targets[0], highest=targets[-1])
    title = t("Costs at {pgv:g} cm/s", pgv=strengthening.pgv)
    return Chart("strengthening", title, x, Axis(t("Million JPY")), series, note)


def _break_even_chart(t: Words, strengthening: Strengthening) -> Chart:
    """Draw the paper's figure 7."""
    is_today = np.linspace(0.3, 1.1, 9)
    series = []
    for pgv in sorted({*_PAPER_PGV_CM_S, strengthening.pgv}):
        at_pgv = replace(strengthening, pgv=pgv)
        break_even = [at_pgv.of_one_m2(index).break_even() for index in is_today]
        series.append(Series(f"{pgv:g} cm/s", is_today, break_even))
    series.append(Series(t("No work"), is_today, is_today, "dotted"))
    x = Axis(t("Is today"), lowest=is_today[0], highest=is_today[-1])
    y = Axis(t("Break-even Is"))
    return Chart("break_even", t("Break-even Is at other levels of shaking"), x, y, series)


def _damage_charts(t: Words, strengthening: Strengthening) -> list[Chart]:
    model = strengthening.model
    areas_m2 = strengthening.floor_area_m2
    pgv = np.linspace(0.01, max(200, 1.25 * strengthening.pgv), 101)
    # The axes are PGV, Is and state.
    rates = strengthening.rates(pgv[:, None], strengthening.seismic_index)
    shares_by_state = np.average(rates, axis=1, weights=areas_m2).T
    damage = [
        Series(name, pgv, shares)
        for name, shares in zip(_state_names(t, model.states), shares_by_state, strict=True)
    ]
    repair = [Series(t("Repair"), pgv, repair_per_m2(rates, model) @ areas_m2)]
    x = Axis(t("Surface PGV, cm/s"), highest=pgv[-1])
    share_axis = Axis(t("Share of floor area in this state or worse"), highest=1)
    return [
        Chart("damage_rates", t("Damage rates"), x, share_axis, damage),
        Chart("repair_cost", t("Repair cost"), x, Axis(t("Million JPY")), repair),
    ]


def _distribution_chart(t: Words, strengthening: Strengthening, sample: IsSample | None) -> Chart:
    seismic_index = strengthening.seismic_index
    deviation = strengthening.deviation
    highest_is = seismic_index.max() + 4 * deviation
    if sample:
        highest_is = max(highest_is, sample.values.max())
    edges = np.arange(int(highest_is * 10) + 2) / 10
    if deviation:
        grid = np.linspace(highest_is / 1000, highest_is, 201)
        distribution = Series("Is", grid, is_density(grid, seismic_index[0], deviation))
        y = Axis(t("Density"))
    else:
        areas_m2, _ = np.histogram(seismic_index, edges, weights=strengthening.floor_area_m2)
        distribution = Series("Is", edges, areas_m2, "area")
        y = Axis(t("Floor area, m²"))
    series = [distribution]
    if sample:
        density, _ = np.histogram(sample.values, edges, weights=sample.weights, density=True)
        listed = Series(t("Listed buildings"), edges, density, "area", nth_colour(5))
        series = [listed, replace(distribution, label=t("Fitted lognormal"))]
    return Chart("seismic_index", t("Distribution of Is"), Axis("Is"), y, series)
