"""The page of `viaduct`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geo_risk.commands.viaduct.comparison_page import comparison_section
from geo_risk.common.wording import figure, percent
from geo_risk.report.blocks import Axis, Block, Card, Chart, Page, Section, Series, Table
from geo_risk.report.colours import nth_colour
from geo_risk.report.words import Words
from geo_risk.study.page_parts.shared_blocks import Entry, Summary
from geo_risk.vulnerability.viaduct.capacity import GAL_PER_G

Tables = Mapping[str, pd.DataFrame]
_MOST_CURVES, _RAREST, _GREY = 6, 1e-5, "#555555"


@dataclass(frozen=True)
class _Case:
    label: str
    figures: Mapping[str, Any]
    tables: Tables
    colour: str


def viaduct_page(t: Words, summary: Summary, tables: Tables) -> Page:
    cases: list[_Case] = []
    for design in summary["designs"]:
        for figures in design["directions"]:
            way = figures["direction"]
            own = {
                name: table[(table["design"] == design["name"]) & (table["direction"] == way)]
                for name, table in tables.items()
                if "design" in table
            }
            cases.append(
                _Case(t.join([design["name"], _way(t, way)]), figures, own, nth_colour(len(cases)))
            )
    top_gal = float(
        np.ceil(min(1.3 * max(c.figures["pga_90_cost"] or 3000 for c in cases), 3000) / 200) * 200
    )
    pga = Axis(t("Bedrock PGA, gal"), highest=top_gal)
    # Shaking that rare adds nothing to see in the hazard and the densities.
    likely = tables["pga_hazard"].query(f"annual_rate >= {_RAREST}")["pga_gal"]
    near = Axis(
        pga.label,
        highest=min(top_gal, float(np.ceil(max(likely, default=top_gal) / 200 + 0.5) * 200)),
    )
    sections = [
        Section(t("How often a loss is reached"), _risk_curves(t, cases)),
        Section(t("What each level of shaking costs"), _loss_functions(t, cases, pga)),
        Section(t("Which shaking makes the risk"), _densities(t, cases, near)),
        Section(
            t("Hazard and strength"), [_hazard(t, summary, tables, near), *_pushovers(t, cases)]
        ),
        *(
            Section(t("Damage: {case}", case=c.label), _damage(t, c, n, pga))
            for n, c in enumerate(cases, 1)
        ),
    ]
    if len(summary["designs"]) > 1:
        colours = {
            (c.tables["damage_events"]["design"].iloc[0], c.figures["direction"]): c.colour
            for c in cases
        }
        sections.insert(0, comparison_section(t, summary, tables, colours))
    cards = [
        Card(t("Expected repair cost a year"), t.amount(summary["ael"], 3), t.card_unit),
        Card(t("Expected closure a year"), figure(summary["annual_days"]), t("days")),
    ]
    caution = t(
        "The cost is that of repairs alone: lost fares, foundations and shear failure are not counted."
    )
    cautions = [caution, *map(t.name, summary["cautions"])]
    title, table = t("Earthquake risk of a viaduct"), _overview(t, summary, cases)
    return Page(
        title,
        _answer(t, summary),
        t.name(summary["name"]),
        cards,
        cautions,
        table,
        sections=sections,
    )


def _way(t: Words, direction: str) -> str:
    return t("across the line") if direction == "across" else t("along the line")


def _quantities(t: Words) -> dict[str, str]:
    return {"cost": t("Repair cost, million JPY"), "days": t("Days closed")}


def _answer(t: Words, summary: Summary) -> list[str]:
    first, *others = summary["designs"]
    worst = next(
        figures for figures in first["directions"] if figures["direction"] == first["direction"]
    )
    years, peak = summary["years"], round(worst["peak_pga_cost"], -1)
    annual = {"cost": t.money(first["ael"], 3), "days": figure(first["annual_days"], 2)}
    if others:
        average = t(
            "On average, earthquakes cost this viaduct ({design}) {cost} and {days} days of closure a year.",
            design=first["name"],
            **annual,
        )
    else:
        average = t(
            "On average, earthquakes cost this viaduct {cost} and {days} days of closure a year.",
            **annual,
        )
    chance = percent(-np.expm1(-years * worst["events"][0]["annual_rate"]))
    repair = t(
        "The chance that it needs repair within {years} years is {chance}.",
        years=years,
        chance=chance,
    )
    direction = (
        t("These figures are for shaking across the line.")
        if first["direction"] == "across"
        else t("These figures are for shaking along the line.")
    )
    costliest = t("Bedrock shaking near {pga:.0f} gal adds most to the cost.", pga=peak)
    comparisons = [_against_first(t, other, first, years) for other in others]
    return [t.paragraph(average, repair), t.paragraph(direction, costliest), *comparisons]


def _against_first(t: Words, design: Entry, first: Entry, years: int) -> str:
    values = {
        "design": design["name"],
        "cost": t.money(design["ael"], 3),
        "days": figure(design["annual_days"], 2),
    }
    values |= {"gap": t.money(years * abs(design["ael"] - first["ael"]), 3), "years": years}
    if design["ael"] <= first["ael"]:
        return t(
            "The design “{design}” costs {cost} and {days} days a year: {gap} less over {years} years, undiscounted.",
            **values,
        )
    return t(
        "The design “{design}” costs {cost} and {days} days a year: {gap} more over {years} years, undiscounted.",
        **values,
    )


def _overview(t: Words, summary: Summary, cases: list[_Case]) -> Table:
    years = summary["years"]
    columns = {
        "ael": t("Cost a year"),
        "annual_days": t("Days a year"),
        "cost_in_years": t("Cost in {years} years", years=years),
        "cost_of_largest": t("Largest quake alone"),
        "full_cost": t("Full cost"),
        "yield_gal": t("Yield, gal"),
    }
    rows = [[case.label, *(figure(case.figures[key]) for key in columns)] for case in cases]
    note = t("Costs are in million JPY.")
    return Table("", [t("Design"), *columns.values()], rows, note)


def _risk_curves(t: Words, cases: list[_Case]) -> list[Block]:
    y = Axis(t("Annual exceedance probability"), log=True, lowest=_RAREST)
    charts: list[Block] = []
    for name, label in _quantities(t).items():
        events = [case.tables["damage_events"] for case in cases]
        series = [
            Series(
                case.label, np.append(0, own[name]), own["annual_probability"], "steps", case.colour
            )
            for case, own in zip(cases, events, strict=True)
        ]
        charts.append(Chart(f"risk_curve_{name}", label, Axis(label), y, series))
    return charts


def _up_to(table: pd.DataFrame, pga: Axis) -> pd.DataFrame:
    return table[table["pga_gal"] <= pga.highest]


def _loss_functions(t: Words, cases: list[_Case], pga: Axis) -> list[Block]:
    charts: list[Block] = []
    for name, label in _quantities(t).items():
        means, stds = [], []
        for case in cases:
            own = _up_to(case.tables["loss_functions"], pga)
            means.append(
                Series(case.label, own["pga_gal"], own[f"{name}_mean"], colour=case.colour)
            )
            stds.append(
                Series(
                    case.label,
                    own["pga_gal"],
                    own[f"{name}_variance"] ** 0.5,
                    "dashed",
                    case.colour,
                )
            )
        charts.append(Chart(f"loss_function_{name}", t("Mean"), pga, Axis(label), means))
        charts.append(Chart(f"deviation_{name}", t("Standard deviation"), pga, Axis(label), stds))
    return charts


def _densities(t: Words, cases: list[_Case], pga: Axis) -> list[Block]:
    note = t("The area under a curve is the annual expected value.")
    units = {
        "cost": (t("JPY per year and gal"), 1e6),
        "days": (t("Minutes per year and gal"), 24 * 60),
    }
    charts: list[Block] = []
    for name, title in (("cost", t("Repair cost")), ("days", t("Closure"))):
        (unit, scale), tables = (
            units[name],
            [_up_to(case.tables["loss_functions"], pga) for case in cases],
        )
        series = [
            Series(case.label, own["pga_gal"], own[f"{name}_density"] * scale, colour=case.colour)
            for case, own in zip(cases, tables, strict=True)
        ]
        charts.append(Chart(f"density_{name}", title, pga, Axis(unit), series, note))
    return charts


def _hazard(t: Words, summary: Summary, tables: Tables, pga: Axis) -> Chart:
    kind, curve = summary["hazard"]["kind"], _up_to(tables["pga_hazard"], pga)
    label = {"sources": t("From the source model"), "catalogue": t("Exponential fit")}.get(
        kind, t("Given curve")
    )
    curve = curve[curve["annual_rate"] > 0]
    series = [Series(label, curve["pga_gal"], curve["annual_rate"])]
    if "hazard_points" in tables:
        points = _up_to(tables["hazard_points"], pga)
        label = t("Past earthquakes") if kind == "catalogue" else t("Given points")
        series.append(Series(label, points["pga_gal"], points["annual_rate"], "points"))
    y = Axis(t("Annual exceedance rate"), log=True, lowest=_RAREST)
    return Chart("hazard", t("Hazard curve"), pga, y, series)


def _pushovers(t: Words, cases: list[_Case]) -> list[Chart]:
    axes = Axis(t("Displacement, mm")), Axis(t("Load over weight, kh"))
    charts = []
    for number, case in enumerate(cases, 1):
        curve, events = case.tables["pushover"], case.tables["damage_events"]["displacement_mm"]
        x = [0, case.figures["yield_mm"], max(events.max(), case.figures["yield_mm"])]
        y = np.array([0, 1, 1]) * case.figures["yield_gal"] / GAL_PER_G
        series = [Series(t("Bilinear"), x, y, "dashed", _GREY)]
        if len(curve):
            x, y = curve["displacement_mm"].tolist(), curve["kh"].to_numpy()
            series.append(Series(t("Pushover"), x, y, colour=case.colour))
        series.append(
            Series(t("Damage events"), events, np.interp(events, x, y), "points", case.colour)
        )
        title = t("Pushover: {case}", case=case.label)
        charts.append(Chart(f"pushover_{number}", title, *axes, series))
    return charts


def _damage(t: Words, case: _Case, number: int, pga: Axis) -> list[Block]:
    events, fragility = case.figures["events"], _up_to(case.tables["fragility"], pga)
    # An event that the next one follows at once is almost never the last one reached.
    shown = sorted(
        fragility.groupby("event")["last_reached"].max().drop(0).nlargest(_MOST_CURVES).index
    )
    note = t("Some events only; fragility.csv has all.")
    charts: list[Block] = []
    for key, column, title, numbers in (
        ("fragility", "reached", t("Fragility: the event is reached"), shown),
        ("states", "last_reached", t("State: the event is the last one reached"), [*shown, 0]),
    ):
        series = []
        for n in numbers:
            own = fragility[fragility["event"] == n]
            label = t("Event {number}", number=n) if n else t("No damage")
            series.append(Series(label, own["pga_gal"], own[column], "line" if n else "dotted"))
        y = Axis(t("Probability"), highest=1)
        charts.append(
            Chart(f"{key}_{number}", title, pga, y, series, note * (len(shown) < len(events)))
        )
    levels = {"yield": t("yield"), "maximum": t("maximum"), "ultimate": t("ultimate")}
    headers = [t("Event"), t("Displacement, mm"), *_quantities(t).values()]
    headers += [t("Return period, years"), t("Member (end)")]
    rows = [
        [
            str(event["event"]),
            *(figure(event[key]) for key in ("displacement_mm", "cost", "days")),
            _once_in(event["annual_rate"]),
            t.join([f"{damage['member']} {levels[damage['level']]}" for damage in event["damage"]]),
        ]
        for event in events
    ]
    width = len(headers) - (not any(event["damage"] for event in events))
    return [*charts, Table(t("Damage events"), headers[:width], [row[:width] for row in rows])]


def _once_in(rate: float) -> str:
    return figure(float(f"{1 / rate:.2g}"), 2) if rate > _RAREST else f">{1 / _RAREST:,.0f}"
