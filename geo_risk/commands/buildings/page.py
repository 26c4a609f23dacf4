"""The page of `buildings`."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from geo_risk.commands.buildings.stock import IsSample
from geo_risk.commands.buildings.strengthening import Strengthening
from geo_risk.common.wording import figure, percent
from geo_risk.report.blocks import Axis, Block, Card, Chart, Page, Section, Series, Table
from geo_risk.report.colours import nth_colour
from geo_risk.report.words import Words
from geo_risk.study.page_parts.shared_blocks import Summary
from geo_risk.vulnerability.building_model import STATES, BuildingModel
from geo_risk.vulnerability.buildings import is_density, repair_per_m2

_MOST_ROWS = 200


def buildings_page(
    t: Words, summary: Summary, choice: Strengthening, sample: IsSample | None
) -> Page:
    pgv = f"{summary['pgv']:g}"
    cards = [
        Card(
            t("Repair cost at {pgv} cm/s", pgv=pgv),
            t.amount(summary["repair_cost"], 3),
            t.card_unit,
        ),
        Card(t("Cheapest target Is"), f"{summary['cheapest_is']:.2f}"),
        Card(t("Break-even Is"), f"{summary['break_even_is']:.2f}"),
    ]
    if summary["ael"] is not None:
        cards.append(Card(t("Annual expected loss"), t.amount(summary["ael"], 3), t.card_unit))
    damage = [_rates_table(t, summary), *_damage(t, choice), _distribution(t, choice, sample)]
    sections = [
        Section(t("How far to strengthen"), [_costs(t, summary, choice), _by_pgv(t, choice)]),
        Section(t("Damage"), [*damage, _model_table(t, choice.model)]),
    ]
    title = t("Earthquake risk of buildings")
    return Page(
        title,
        _answer(t, summary),
        cards=cards,
        cautions=_cautions(t, choice.model, sample),
        table=_table(t, summary),
        sections=sections,
    )


def _cautions(t: Words, model: BuildingModel, sample: IsSample | None) -> list[str]:
    if model.is_the_papers:
        caution = t(
            "The curves and costs are those of RC schools, at 1990s prices. The target Is takes this shaking as "
            "certain and counts repairs only, not lives or closure. It is no safety standard."
        )
    else:
        borrowed = t(
            "Some of the curves and costs are the paper's, for RC schools at 1990s prices."
        )
        target = t(
            "The target Is takes this shaking as certain and counts repairs only, not lives or closure. "
            "It is no safety standard."
        )
        caution = t.paragraph(borrowed * bool(model.left_to_the_paper), target)
    if sample and (area := sample.assumed_area_m2):
        return [
            t(
                "The table has no floor areas, so each building is assumed to have {area:,g} m2.",
                area=area,
            ),
            caution,
        ]
    return [caution]


def _answer(t: Words, summary: Summary) -> list[str]:
    rows = summary["buildings"]
    answer = [t.paragraph(_repairs(t, summary), _fit(t, summary)), _cheapest_course(t, summary)]
    if summary["ael"] is not None:
        ael = t.money(summary["ael"], 3)
        answer.append(
            t("Over all earthquakes, repairs as things stand average {ael} a year.", ael=ael)
        )
    elif unknown := any(row["lon"] is not None for row in rows) and sum(
        row["ael"] is None for row in rows
    ):
        answer.append(
            t(
                "There is no total annual expected loss: the hazard is unknown for {unknown} of {total}. "
                "See the notes.",
                unknown=unknown,
                total=len(rows),
            )
        )
    return answer


def _repairs(t: Words, summary: Summary) -> str:
    pgv, repair = summary["pgv"], t.money(summary["repair_cost"], 3)
    if "collapse" not in summary["damage_rates"]:
        return t(
            "Shaking of {pgv:g} cm/s is expected to cost {repair} in repairs.",
            pgv=pgv,
            repair=repair,
        )
    return t(
        "Shaking of {pgv:g} cm/s is expected to cost {repair} in repairs, "
        "and to bring down {collapse} of the floor area.",
        pgv=pgv,
        repair=repair,
        collapse=percent(summary["damage_rates"]["collapse"]),
    )


def _fit(t: Words, summary: Summary) -> str:
    if not (fit := summary["stock_fit"]):
        return ""
    return t(
        "That is for a stock with Is {mean:.2f} ± {deviation:.2f}, fitted to {count} buildings. "
        "Taken one by one, they cost {repair}.",
        mean=fit["mean_is"],
        deviation=fit["deviation_is"],
        count=fit["buildings"],
        repair=t.money(fit["repair_cost_each_building"], 3),
    )


def _cheapest_course(t: Words, summary: Summary) -> str:
    rows = summary["buildings"]
    targets = [row["cheapest_is"] for row in rows if row["cheapest_is"] > row["is"]]
    if not targets:
        return t("At this shaking, strengthening costs more than it saves.")
    target = max(targets)
    if len(rows) > 1:
        course = t(
            "The cheapest course is to raise {raised} of {total} buildings to Is {target:.2f}.",
            raised=len(targets),
            total=len(rows),
            target=target,
        )
    elif summary["deviation_is"]:
        course = t(
            "The cheapest course is to raise the stock's mean to Is {target:.2f}.", target=target
        )
    else:
        course = t(
            "The cheapest course is to raise the building to Is {target:.2f}.", target=target
        )
    outlay, left = (
        t.money(summary["cheapest_strengthening_cost"], 3),
        t.amount(summary["cheapest_repair_cost"], 3),
    )
    costs = t("That costs {outlay}, and cuts the repairs to {left}.", outlay=outlay, left=left)
    return t.paragraph(course, costs)


def _states(t: Words, states: Iterable[str]) -> list[str]:
    """Buildings have five ranks, whose Japanese is not that of the railway's three."""
    names = [t("slight"), t("minor"), t("moderate"), t("major"), t("collapse")]
    return [names[STATES.index(state)] for state in states]


def _model_table(t: Words, model: BuildingModel) -> Table:
    rows = {
        "medians": (
            t("Median PGV at Is {index:g}, cm/s", index=model.reference_is),
            model.medians_cm_s,
        ),
        "beta": (t("Logarithmic standard deviation"), model.betas),
        "repair_per_m2": (t("Repair, million JPY per m²"), model.costs_per_m2),
    }
    cells = [
        [
            label,
            *(f"{value:g}" for value in values),
            t("The paper's, assumed")
            if key in model.left_to_the_paper
            else model.source or t("Your own"),
        ]
        for key, (label, values) in rows.items()
    ]
    return Table(
        t("Curves and repair costs"), ["", *_states(t, model.states), t("Taken from")], cells
    )


def _costliest(summary: Summary) -> list[Summary]:
    return sorted(summary["buildings"], key=lambda row: -row["repair_cost"])[:_MOST_ROWS]


def _table(t: Words, summary: Summary) -> Table:
    headers = [t("Building"), "Is", t("Floor area, m²"), t("Repair cost")]
    headers += [t("Break-even Is"), t("Cheapest Is"), t("AEL")]
    rows = _costliest(summary)
    if len(rows) > 1:
        rows.append({**summary, "name": t("All")})
    cells = [
        [
            row["name"],
            f"{row['is']:.2f}" if "is" in row else "–",
            figure(row["floor_area_m2"]),
            figure(row["repair_cost"]),
            f"{row['break_even_is']:.2f}",
            f"{row['cheapest_is']:.2f}",
            figure(row["ael"]),
        ]
        for row in rows
    ]
    width = len(headers) - all(row["ael"] is None for row in summary["buildings"])
    note = t("Million JPY. buildings.csv holds every building.")
    return Table("", headers[:width], [row[:width] for row in cells], note)


def _rates_table(t: Words, summary: Summary) -> Table:
    states = summary["damage_rates"]
    rows = [
        [row["name"], *(f"{row[f'rate_{state}']:.1%}" for state in states)]
        for row in _costliest(summary)
    ]
    title = t("Chance of each state or worse at {pgv:g} cm/s", pgv=summary["pgv"])
    return Table(title, [t("Building"), *_states(t, states)], rows)


def _costs(t: Words, summary: Summary, choice: Strengthening) -> Chart:
    cheapest, even = summary["cheapest_is"], summary["break_even_is"]
    targets = np.linspace(choice.seismic_index.min(), max(cheapest, even) * 1.4, 81)
    outlay, repair = choice.outlay(targets), choice.repair(targets)
    series = [
        Series(t("Repair"), targets, repair),
        Series(t("Strengthening"), targets, outlay),
        Series(t("Both"), targets, outlay + repair, "dashed"),
        Series(
            t("Cheapest"),
            [cheapest],
            choice.outlay([cheapest]) + choice.repair([cheapest]),
            "points",
        ),
        Series(t("Break-even"), [even], choice.repair([even]), "points"),
    ]
    note = t(
        "Whatever is weaker than the target is raised to it. At the break-even, the work costs as much as the repairs "
        "that remain; that is not the cheapest choice."
    )
    x = Axis(t("Target Is"), lowest=targets[0], highest=targets[-1])
    title = t("Costs at {pgv:g} cm/s", pgv=choice.pgv)
    return Chart("strengthening", title, x, Axis(t("Million JPY")), series, note)


def _by_pgv(t: Words, choice: Strengthening) -> Chart:
    """The paper's figure 7."""
    today = np.linspace(0.3, 1.1, 9)
    each = [
        replace(choice, seismic_index=np.array([index]), floor_area_m2=np.ones(1))
        for index in today
    ]
    series = [
        Series(f"{pgv:g} cm/s", today, [replace(one, pgv=pgv).break_even() for one in each])
        for pgv in sorted({50, 100, 150, choice.pgv})
    ]
    series.append(Series(t("No work"), today, today, "dotted"))
    x, y = Axis(t("Is today"), lowest=0.3, highest=1.1), Axis(t("Break-even Is"))
    return Chart("break_even", t("Break-even Is at other levels of shaking"), x, y, series)


def _damage(t: Words, choice: Strengthening) -> list[Block]:
    pgv, areas = np.linspace(0.01, max(200, 1.25 * choice.pgv), 101), choice.floor_area_m2
    each = choice.rates(pgv[:, None], choice.seismic_index)
    x = Axis(t("Surface PGV, cm/s"), highest=pgv[-1])
    shares = np.average(each, 1, areas).T
    rates = [
        Series(name, pgv, rate)
        for name, rate in zip(_states(t, choice.model.states), shares, strict=True)
    ]
    y = Axis(t("Share of floor area in this state or worse"), highest=1)
    repair = [Series(t("Repair"), pgv, repair_per_m2(each, choice.model) @ areas)]
    return [
        Chart("damage_rates", t("Damage rates"), x, y, rates),
        Chart("repair_cost", t("Repair cost"), x, Axis(t("Million JPY")), repair),
    ]


def _distribution(t: Words, choice: Strengthening, sample: IsSample | None) -> Chart:
    top = max(
        choice.seismic_index.max() + 4 * choice.deviation, sample.values.max() if sample else 0
    )
    edges = np.arange(int(top * 10) + 2) / 10
    if choice.deviation:
        index = np.linspace(top / 1000, top, 201)
        series = Series("Is", index, is_density(index, choice.seismic_index[0], choice.deviation))
        y = Axis(t("Density"))
    else:
        series = Series(
            "Is",
            edges,
            np.histogram(choice.seismic_index, edges, weights=choice.floor_area_m2)[0],
            "area",
        )
        y = Axis(t("Floor area, m²"))
    shown = [series]
    if sample:
        density = np.histogram(sample.values, edges, weights=sample.weights, density=True)[0]
        listed = Series(t("Listed buildings"), edges, density, "area", nth_colour(5))
        shown = [listed, replace(series, label=t("Fitted lognormal"))]
    return Chart("seismic_index", t("Distribution of Is"), Axis("Is"), y, shown)
