"""The page of `retrofit`: what to strengthen, what it saves, and what another budget would do."""

from collections.abc import Mapping
from dataclasses import replace

import geopandas as gpd
import pandas as pd

from geo_risk.commands.retrofit.plan import joined
from geo_risk.common.wording import figure, percent, rough
from geo_risk.report.blocks import Axis, Block, Card, Chart, Page, Section, Series, Table
from geo_risk.report.colours import nth_colour
from geo_risk.report.maps.risk_map import Marker, RiskMap, Surroundings
from geo_risk.report.maps.views import Panel, View
from geo_risk.report.words import Words
from geo_risk.study.page_parts import hot_spots, shared_blocks
from geo_risk.study.page_parts.annual_loss import occurrence_in_words, yearly_card
from geo_risk.study.page_parts.caveats import cautions
from geo_risk.study.page_parts.method import method_section
from geo_risk.study.page_parts.shared_blocks import Entry, Summary
from geo_risk.vulnerability.structure import Structure

_MOST_RANKED, _MOST_MARKED, _MOST_ALONG = 12, 7, 200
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
        answer=[
            *_worth(t, summary, works),
            _headline(t, summary, works),
            occurrence_in_words(t, summary, routes),
        ],
        cards=_cards(t, summary),
        cautions=[*_assumed(t, summary), *cautions(t, summary, segments, structures)],
        table=_ranked(t, summary, works) if len(works) else None,
        map=_map(t, summary, segments, works, around),
        appendix=[method_section(t, summary)],
        sections=[
            Section(t("What the money buys"), [*charts, _effect(t, summary), _options(t, summary)])
        ],
    )
    if summary["closure_saved"] is not None:
        saved = t.money(summary["closure_saved"])
        page.answer.append(
            t("Shorter closures save {saved} a year, which the benefit counts.", saved=saved)
        )
    along = joined(works)
    for route in routes[: shared_blocks.MOST_ROUTES_IN_DETAIL] if len(works) else ():
        own = along[along["route"] == route["name"]]
        title = t("Works along the line")
        note = t("Neighbouring works of one kind are joined.")
        blocks: list[Block] = [
            _works(t, summary, own, _MOST_ALONG, title, note)
            if len(own)
            else t("No work is chosen on this route.")
        ]
        page.by_route[route["name"]] = blocks + [_risk_chart(t, summary, route, curves)] * (
            len(routes) > 1
        )
    return page


def _cards(t: Words, summary: Summary) -> list[Card]:
    horizon = t(
        "{years} years at {rate:.1%}", years=summary["years"], rate=summary["discount_rate"]
    )
    change = f"{t.amount(summary['ael_before'])} → {t.amount(summary['ael_after'])}"
    return [
        Card(t("Benefit-cost ratio"), rough(summary["benefit_cost_ratio"]), horizon),
        Card(
            t("Spent"),
            t.amount(summary["spent"], 3),
            t("of {budget}", budget=t.money(summary["budget"], 15)),
        ),
        yearly_card(t, t("Saved a year"), summary["ael_saved"]),
        replace(yearly_card(t, t("Annual expected loss"), 0), value=change),
    ]


def _headline(t: Words, summary: Summary, works: pd.DataFrame) -> str:
    if summary["cheapest_work"] is None:
        return t("No option lowers the loss, so nothing is spent.")
    if works.empty:
        return t(
            "The budget pays for no work: the cheapest costs {cost}. The annual expected loss stays at {ael}.",
            cost=t.money(summary["cheapest_work"], 3),
            ael=t.amount(summary["ael_before"]),
        )
    saving = t(
        "The best use of the budget is to strengthen {km} km of structures for {spent}. That cuts the annual expected "
        "loss of {before} by {cut}.",
        km=figure(works["structure_m"].sum() / 1000, 2),
        spent=t.money(summary["spent"], 3),
        cut=percent(summary["ael_saved"] / summary["ael_before"]),
        before=t.money(summary["ael_before"]),
    )
    whole = summary.get("portfolio") or summary["routes"][0]
    spread = ""
    if whole.get("ael_p5") is not None:
        low, high = (
            rough(summary["benefit_cost_ratio"] * whole[key] / whole["ael"])
            for key in ("ael_p5", "ael_p95")
        )
        spread = t(
            "If the benefit errs as the loss may, the benefit-cost ratio is {low} to {high} (5 to 95%).",
            low=low,
            high=high,
        )
    return t.paragraph(saving, spread, _best_value(t, summary, works.iloc[0]))


def _best_value(t: Words, summary: Summary, work: pd.Series) -> str:
    values = {
        "option": t.name(work["option"]),
        "structure": t.name(work["structure"]),
        "where": _place(t, summary, work),
    }
    values["km"] = _km(work["start_km"], work["end_km"])
    if len(summary["routes"]) == 1:
        return t("The best value is {option} on the {structure} at km {km} ({where}).", **values)
    return t(
        "The best value is {option} on the {structure} at km {km} of {route} ({where}).",
        route=work["route"],
        **values,
    )


def _place(t: Words, summary: Summary, work: Entry) -> str:
    stations = (
        next(route for route in summary["routes"] if route["name"] == work["route"]).get("stations")
        or ()
    )
    middle = (work["start_km"] + work["end_km"]) / 2
    ends = {
        "from_station": next(
            (one["name"] for one in reversed(stations) if one["km"] <= middle), ""
        ),
        "to_station": next((one["name"] for one in stations if one["km"] > middle), ""),
    }
    return hot_spots.place_name(t, {"lon": work["lon"], "lat": work["lat"], **ends})


def _worth(t: Words, summary: Summary, works: pd.DataFrame) -> list[str]:
    """Whether any of it pays comes first."""
    if summary["cheapest_work"] is None:
        return []
    even, sentences = summary["break_even_budget"], []
    if not even:
        sentences.append(t("No work repays its cost."))
    if len(works):
        ratio = rough(summary["benefit_cost_ratio"])
        sentences.append(t("This plan's benefit is {ratio} times its cost.", ratio=ratio))
    if even:
        sentences.append(t("Further spending pays up to a budget of {even}.", even=t.money(even)))
    if even and (poor := int((works["benefit_cost_ratio"] < 1).sum())):
        sentences.append(
            t(
                "The benefit is below the cost for {poor} of the {total} works chosen.",
                poor=poor,
                total=len(works),
            )
        )
    if summary["closure_saved"] is None:
        sentences.append(
            t("The benefit is saved repairs alone: lost revenue and lives are not counted.")
        )
    if summary["budget"] >= summary["full_budget"]:
        full = t.money(summary["full_budget"], 3)
        sentences.append(
            t(
                "The strongest option everywhere takes only {full}, so more money buys nothing.",
                full=full,
            )
        )
    return [t.paragraph(*sentences)]


def _assumed(t: Words, summary: Summary) -> list[str]:
    names = t.join(
        [*dict.fromkeys(t.name(row["option"]) for row in summary["options"] if row["assumed"])]
    )
    text = t(
        "The cost or effect of these options is assumed: {names}. Use your own figures before deciding.",
        names=names,
    )
    already = t(
        "The lines are assumed to be retrofitted already, so further works gain little. "
        "Concrete that was built before 1995 and not retrofitted gains far more."
    )
    retrofitted = any("design" in route.get("assumed", ()) for route in summary["routes"])
    return [text] * bool(names) + [already] * retrofitted


def _km(start: float, end: float) -> str:
    decimals = 1 if end - start > 0.0999 else 3
    return f"{start:.{decimals}f}–{end:.{decimals}f}"


def _ranked(t: Words, summary: Summary, works: pd.DataFrame) -> Table:
    note = t("Ranked by benefit-cost ratio (B/C).")
    return _works(t, summary, works, _MOST_RANKED, "", note)


def _works(
    t: Words, summary: Summary, works: pd.DataFrame, most: int, title: str, note: str
) -> Table:
    unit, shown = shared_blocks.unit_of(t, summary), works.head(most)
    columns = {}
    if "rank" in shown:
        columns["#"] = [*map(str, shown["rank"])]
        if len(summary["routes"]) > 1:
            columns[t("Route")] = [*shown["route"]]
    columns[t("Where")] = [_place(t, summary, work) for work in shown.to_dict("records")]
    columns[t("km")] = [*map(_km, shown["start_km"], shown["end_km"])]
    if "start_station_km" in shown:
        columns[t("Posted km")] = [*map(_km, shown["start_station_km"], shown["end_station_km"])]
    columns |= {
        t("Structure"): [*map(t.name, shown["structure"])],
        t("Option"): [t.name(name) for name in shown["option"]],
        t("Length, m"): [figure(metres, 2) for metres in shown["structure_m"]],
        t("Cost"): [*map(figure, shown["cost"])],
        t("Saved a year"): [*map(rough, shown["ael_saved"])],
        "B/C": [rough(ratio) for ratio in shown["benefit_cost_ratio"]],
    }
    notes = [note, t("Money is in {unit}; length is the structure's own.", unit=unit)]
    if rest := len(works) - len(shown):
        notes.append(t("The output files have these and {rest} more.", rest=rest))
    places = [*zip(shown["lon"], shown["lat"], strict=True)]
    return Table(
        title, [*columns], [*zip(*columns.values(), strict=True)], t.paragraph(*notes), places
    )


def _map(
    t: Words,
    summary: Summary,
    segments: gpd.GeoDataFrame,
    works: pd.DataFrame,
    around: Surroundings,
) -> RiskMap:
    unit, per_km = shared_blocks.unit_of(t, summary), 1000 / segments["length_m"]
    table = segments.assign(
        after_per_km=segments["ael_after"] * per_km, saved_per_km=segments["ael_saved"] * per_km
    )
    shown = {
        "ael_per_km": t("Annual loss per km before, {unit}", unit=unit),
        "saved_per_km": t("Saved a year per km, {unit}", unit=unit),
    }
    stages = {"ael_per_km": t("Before"), "after_per_km": t("After")}
    title = t("Annual loss per km, {unit}", unit=unit)
    panels = [shared_blocks.ground_panel(t), Panel(title, stages, [nth_colour(0), nth_colour(1)])]
    markers = [
        Marker(work.lon, work.lat, str(work.rank)) for work in works.head(_MOST_MARKED).itertuples()
    ]
    details = {"cost": t("Spent on this segment, {unit}", unit=unit)}
    chart = shared_blocks.segment_map(t, summary, table, around, shown, panels, details, markers)
    names = sorted({*segments["main_option"]} - {""})
    labels = [*(t.name(name) for name in names), t("No work")]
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
    return shared_blocks.exceedance_chart(
        t, "risk_curves", title, t("Loss, {unit}", unit=unit), series, note
    )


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
        [
            name,
            figure(spent),
            *(_change(entry.get(key), entry["after"].get(key)) for key in indices),
        ]
        for name, spent, entry in named
    ]
    unit, headers = shared_blocks.unit_of(t, summary), [t("Route"), t("Spent"), *indices.values()]
    return Table(t("Before and after"), headers, rows, t("Money is in {unit}.", unit=unit))


def _change(before: float | None, after: float | None) -> str:
    return figure(None) if before is None and after is None else f"{rough(before)} → {rough(after)}"


def _options(t: Words, summary: Summary) -> Table:
    headers = [t("Option"), t("Structure"), t("Effect"), t("Cost per 100 m")]
    headers += [t("Chosen, m"), t("Spent"), t("Saved a year")]
    rows = [
        [
            t.name(row["option"]) + "*" * bool(row["assumed"]),
            t.name(row["structure"]),
            t("medians × {factor:g}", factor=row["median_factor"])
            if row["median_factor"]
            else f"→ {t.name(row['becomes'])}",
            *(figure(row[key]) for key in ("cost_per_100m", "structure_m", "cost")),
            rough(row["ael_saved"]),
        ]
        for row in summary["options"]
    ]
    note = t("Money is in {unit}.", unit=shared_blocks.unit_of(t, summary))
    if any(row["assumed"] for row in summary["options"]):
        note = t.paragraph(note, t("* Assumed values."))
    return Table(t("The options on offer"), headers, rows, note)
