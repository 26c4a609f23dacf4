"""The page of `retrofit`: what to strengthen, what it saves, and what another budget would do."""

from collections.abc import Mapping
from dataclasses import replace

import geopandas as gpd
import pandas as pd

from geo_risk.commands.retrofit.plan import joined
from geo_risk.common.wording import figure, percent, rough
from geo_risk.report.blocks import Axis, Block, Card, Chart, Page, Section, Series, Table
from geo_risk.report.colours import nth_colour
from geo_risk.report.maps.risk_map import RiskMap, Surroundings
from geo_risk.report.maps.views import Panel, View
from geo_risk.report.sections import shared_blocks
from geo_risk.report.sections.shared_blocks import Entry, Summary
from geo_risk.report.words import Words
from geo_risk.vulnerability.structure import Structure

_MOST_RANKED, _MOST_ALONG = 12, 200
_UNTOUCHED = "#707070"
_WORK_COLOURS = [nth_colour(i) for i in (1, 0, 2, 4, 3, 5)]


def retrofit_page(
    t: Words,
    summary: Summary,
    segments: gpd.GeoDataFrame,
    works: pd.DataFrame,
    benefit_curve: pd.DataFrame,
    curves: pd.DataFrame,
    structures: Mapping[str, Structure],
    around: Surroundings,
) -> Page:
    routes = summary["routes"]
    whole = summary.get("portfolio") or routes[0]
    charts = [_benefit_chart(t, summary, benefit_curve), _risk_chart(t, summary, whole, curves)]
    page = Page(
        title=t("Strengthening plan"),
        subject=shared_blocks.subject(t, routes),
        answer=[_headline(t, summary, works), *_worth(t, summary, works)],
        cards=_cards(t, summary),
        cautions=[*_assumed(t, summary), *shared_blocks.cautions(t, summary, segments, structures)],
        table=_ranked(t, summary, works) if len(works) else None,
        map=_map(t, summary, segments, around),
        sections=[Section(t("What the money buys"), [*charts, _effect(t, summary), _options(t, summary)])],
    )
    if summary["closure_saved"] is not None:
        saved, unit = rough(summary["closure_saved"]), shared_blocks.unit_of(t, summary)
        page.answer.append(
            t("Shorter closures save {saved} {unit} a year, which the benefit counts.", saved=saved, unit=unit)
        )
    along = joined(works)
    for route in routes[: shared_blocks.MOST_ROUTES_IN_DETAIL] if len(works) else ():
        own = along[along["route"] == route["name"]]
        title = t("Works along the line")
        note = t("Neighbouring works of one kind are joined.")
        blocks: list[Block] = [
            _works(t, summary, own, _MOST_ALONG, title, note) if len(own) else t("No work is chosen on this route.")
        ]
        page.by_route[route["name"]] = blocks + [_risk_chart(t, summary, route, curves)] * (len(routes) > 1)
    return page


def _option(t: Words, name: str) -> str:
    built_in = {
        "column_jacketing": t("column jacketing"),
        "jacketing_and_braces": t("jacketing and braces"),
        "pier_jacketing": t("pier jacketing"),
        "centre_column_jacketing": t("centre column jacketing"),
        "soil_nailing": t("soil nailing"),
    }
    return built_in.get(name, name)


def _cards(t: Words, summary: Summary) -> list[Card]:
    unit, budget, years = shared_blocks.unit_of(t, summary), figure(summary["budget"], 4), summary["years"]
    change, rate = f"{rough(summary['ael_before'])} → {rough(summary['ael_after'])}", summary["discount_rate"]
    return [
        Card(t("Spent"), figure(summary["spent"], 4), t("of {budget} {unit}", budget=budget, unit=unit)),
        Card(t("Annual expected loss"), change, t("{unit} a year", unit=unit)),
        Card(
            t("Benefit-cost ratio"),
            figure(summary["benefit_cost_ratio"]),
            t("{years} years at {rate:.1%}", years=years, rate=rate),
        ),
    ]


def _headline(t: Words, summary: Summary, works: pd.DataFrame) -> str:
    unit, before, after = shared_blocks.unit_of(t, summary), rough(summary["ael_before"]), rough(summary["ael_after"])
    if summary["cheapest_work"] is None:
        return t("No option lowers the loss, so nothing is spent.")
    if works.empty:
        return t(
            "The budget pays for no work: the cheapest costs {cost} {unit}. The annual expected loss stays at {ael}.",
            cost=figure(summary["cheapest_work"]),
            unit=unit,
            ael=before,
        )
    saving = t(
        "Strengthening {km} km of structures for {spent} {unit} cuts the annual expected loss by {cut}, "
        "from {before} to {after}.",
        km=figure(works["structure_m"].sum() / 1000, 2),
        spent=figure(summary["spent"], 4),
        unit=unit,
        cut=percent(summary["ael_saved"] / summary["ael_before"]),
        before=before,
        after=after,
    )
    return t.paragraph(
        saving, _best_value(t, summary, works.iloc[0]), shared_blocks.assumed_mix_in_words(t, summary["routes"])
    )


def _best_value(t: Words, summary: Summary, work: pd.Series) -> str:
    option, structure, km = _option(t, work["option"]), t.name(work["structure"]), _km(work["start_km"], work["end_km"])
    values = {"option": option, "structure": structure, "km": km}
    if len(summary["routes"]) == 1:
        return t("The best value is {option} on the {structure} at km {km}.", **values)
    return t("The best value is {option} on the {structure} at km {km} of {route}.", route=work["route"], **values)


def _worth(t: Words, summary: Summary, works: pd.DataFrame) -> list[str]:
    if summary["cheapest_work"] is None:
        return []
    unit, even, full = (
        shared_blocks.unit_of(t, summary),
        figure(summary["break_even_budget"]),
        figure(summary["full_budget"]),
    )
    sentences = [
        t("Saved repairs alone repay further spending up to a budget of {even} {unit}.", even=even, unit=unit)
        if summary["break_even_budget"]
        else t("No work repays its cost by saved repairs alone.")
    ]
    if summary["break_even_budget"] and (poor := int((works["benefit_cost_ratio"] < 1).sum())):
        sentences.append(
            t("The benefit is below the cost for {poor} of the {total} works chosen.", poor=poor, total=len(works))
        )
    if summary["budget"] >= summary["full_budget"]:
        sentences.append(
            t(
                "The strongest option everywhere takes only {full} {unit}, so more money buys nothing.",
                full=full,
                unit=unit,
            )
        )
    return [t.paragraph(*sentences)]


def _assumed(t: Words, summary: Summary) -> list[str]:
    names = t.join([*dict.fromkeys(_option(t, row["option"]) for row in summary["options"] if row["assumed"])])
    text = t(
        "The cost or effect of these options is assumed: {names}. Put your own in a library before deciding.",
        names=names,
    )
    already = t(
        "The lines are assumed to be retrofitted already, so further works gain little. "
        'For structures that are not, give `design="pre-1995"`.'
    )
    retrofitted = any("design" in route.get("assumed", ()) for route in summary["routes"])
    return [text] * bool(names) + [already] * retrofitted


def _km(start: float, end: float) -> str:
    decimals = 1 if end - start > 0.0999 else 3
    return f"{start:.{decimals}f}–{end:.{decimals}f}"


def _ranked(t: Words, summary: Summary, works: pd.DataFrame) -> Table:
    note = t("Ranked by benefit-cost ratio (B/C).")
    return _works(t, summary, works, _MOST_RANKED, "", note)


def _works(t: Words, summary: Summary, works: pd.DataFrame, most: int, title: str, note: str) -> Table:
    unit, shown = shared_blocks.unit_of(t, summary), works.head(most)
    columns = {}
    if "rank" in shown:
        columns["#"] = [*map(str, shown["rank"])]
        if len(summary["routes"]) > 1:
            columns[t("Route")] = [*shown["route"]]
    columns[t("km")] = [*map(_km, shown["start_km"], shown["end_km"])]
    if "start_station_km" in shown:
        columns[t("Posted km")] = [*map(_km, shown["start_station_km"], shown["end_station_km"])]
    columns |= {
        t("Structure"): [*map(t.name, shown["structure"])],
        t("Option"): [_option(t, name) for name in shown["option"]],
        t("Length, m"): [figure(metres, 2) for metres in shown["structure_m"]],
        t("Cost"): [*map(figure, shown["cost"])],
        t("Saved a year"): [*map(figure, shown["ael_saved"])],
        "B/C": [figure(ratio) for ratio in shown["benefit_cost_ratio"]],
    }
    notes = [note, t("Money is in {unit}; length is the structure's own.", unit=unit)]
    if rest := len(works) - len(shown):
        notes.append(t("works.csv has these and {rest} more.", rest=rest))
    places = [*zip(shown["lon"], shown["lat"], strict=True)]
    return Table(title, [*columns], [*zip(*columns.values(), strict=True)], t.paragraph(*notes), places)


def _map(t: Words, summary: Summary, segments: gpd.GeoDataFrame, around: Surroundings) -> RiskMap:
    unit, per_km = shared_blocks.unit_of(t, summary), 1000 / segments["length_m"]
    table = segments.assign(after_per_km=segments["ael_after"] * per_km, saved_per_km=segments["ael_saved"] * per_km)
    shown = {
        "ael_per_km": t("AEL per km before, {unit}", unit=unit),
        "saved_per_km": t("Saved a year per km, {unit}", unit=unit),
    }
    stages = {"ael_per_km": t("Before"), "after_per_km": t("After")}
    title = t("AEL per km, {unit}", unit=unit)
    panels = [shared_blocks.ground_panel(t), Panel(title, stages, [nth_colour(0), nth_colour(1)])]
    details = {"cost": t("Spent on this segment, {unit}", unit=unit)}
    chart = shared_blocks.segment_map(t, summary, table, around, shown, panels, details)
    names = sorted({*segments["main_option"]} - {""})
    labels = [*(_option(t, name) for name in names), t("No work")]
    colours = [*(_WORK_COLOURS[i % len(_WORK_COLOURS)] for i in range(len(names))), _UNTOUCHED]
    plan = View("main_option", t("Main work"), labels, colours, values=[*names, ""])
    return replace(chart, views=[plan, *chart.views])


def _benefit_chart(t: Words, summary: Summary, curve: pd.DataFrame) -> Chart:
    unit, years = shared_blocks.unit_of(t, summary), summary["years"]
    reach = min(curve["budget"].max(), curve["benefit"].max())
    series = [
        Series(t("Best use of each budget"), curve["budget"], curve["benefit"]),
        Series(t("Benefit equals cost"), [0, reach], [0, reach], "dotted", _UNTOUCHED),
        Series(t("This plan"), [summary["spent"]], [summary["benefit"]], "points", nth_colour(1)),
    ]
    x, y = Axis(t("Budget, {unit}", unit=unit)), Axis(t("Benefit, {unit}", unit=unit))
    note = t(
        "Benefit is the present value of the repairs saved in {years} years. Lost revenue and lives are not counted.",
        years=years,
    )
    return Chart("benefit_curve", t("Benefit against budget"), x, y, series, note)


def _risk_chart(t: Words, summary: Summary, route: Entry, curves: pd.DataFrame) -> Chart:
    unit, own = (
        shared_blocks.unit_of(t, summary),
        curves[(curves["route"] == route["name"]) & (curves["curve"] == "mean")],
    )
    series = [
        shared_blocks.curve_series(t("Before"), own[own["stage"] == "before"], "dashed"),
        shared_blocks.curve_series(t("After"), own[own["stage"] == "after"]),
    ]
    title = t("Risk curve before and after")
    note = t("Occurrence curves (OEP), on the same earthquakes and shaking.")
    return shared_blocks.exceedance_chart(t, "risk_curves", title, t("Loss, {unit}", unit=unit), series, note)


def _effect(t: Words, summary: Summary) -> Table:
    indices = {
        "ael": t("Annual expected loss (AEL)"),
        "var_99": t("100-year loss (VaR 99)"),
        "tvar_99": "Tail-VaR 99",
        "annual_days": t("Days closed a year"),
    }
    named = [(route["name"], route["spent"], route) for route in summary["routes"]]
    if whole := summary.get("portfolio"):
        named.append((t.name(whole["name"]), summary["spent"], whole))
    rows = [
        [name, figure(spent), *(_change(entry.get(key), entry["after"].get(key)) for key in indices)]
        for name, spent, entry in named
    ]
    unit, headers = shared_blocks.unit_of(t, summary), [t("Route"), t("Spent"), *indices.values()]
    return Table(t("Before and after"), headers, rows, t("Money is in {unit}.", unit=unit))


def _change(before: float | None, after: float | None) -> str:
    return figure(None) if before is None and after is None else f"{figure(before)} → {figure(after)}"


def _options(t: Words, summary: Summary) -> Table:
    headers = [t("Option"), t("Structure"), t("Effect"), t("Cost per 100 m")]
    headers += [t("Chosen, m"), t("Spent"), t("Saved a year")]
    rows = [
        [
            _option(t, row["option"]) + "*" * bool(row["assumed"]),
            t.name(row["structure"]),
            t("medians × {factor:g}", factor=row["median_factor"])
            if row["median_factor"]
            else f"→ {t.name(row['becomes'])}",
            *(figure(row[key]) for key in ("cost_per_100m", "structure_m", "cost", "ael_saved")),
        ]
        for row in summary["options"]
    ]
    note = t("Money is in {unit}.", unit=shared_blocks.unit_of(t, summary))
    if any(row["assumed"] for row in summary["options"]):
        note = t.paragraph(note, t("* Assumed values."))
    return Table(t("The options on offer"), headers, rows, note)
