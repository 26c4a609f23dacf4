"""The page of `assess`: the answer in plain words, then the evidence."""

from collections.abc import Mapping

import geopandas as gpd
import numpy as np
import pandas as pd

from geo_risk.commands.assess.side_by_side import side_by_side
from geo_risk.common.text import slug
from geo_risk.common.wording import figure, percent, rough
from geo_risk.report.blocks import Bars, Block, Card, Page, Section, Table
from geo_risk.report.charts.damage import (
    aggregate_damage_chart,
    fragility_section,
    with_bedrock_and_loss,
)
from geo_risk.report.maps.risk_map import Marker, Surroundings
from geo_risk.report.words import Words
from geo_risk.study.exposure.applied_damage import AppliedDamage
from geo_risk.study.exposure.buildings import BUILDINGS
from geo_risk.study.sections import hot_spots, shared_blocks
from geo_risk.study.sections.annual_loss import (
    loss_cards,
    occurrence_in_words,
    range_in_words,
    yearly_card,
)
from geo_risk.study.sections.caveats import cautions
from geo_risk.study.sections.closure import add_closure
from geo_risk.study.sections.method import method_section
from geo_risk.study.sections.shared_blocks import Entry, Summary
from geo_risk.vulnerability.structure import Structure

_MOST_CURVES, _MARKED_SPOTS = 6, 5
_EVEN = 1.2


def assessment_page(
    t: Words,
    summary: Summary,
    segments: gpd.GeoDataFrame,
    curves: pd.DataFrame | None,
    structures: Mapping[str, Structure],
    around: Surroundings,
) -> Page:
    routes = sorted(summary["routes"], key=lambda route: -route["ael"])
    whole = summary.get("portfolio") or (routes[0] if len(routes) == 1 else _sum_of(routes))
    by_route = dict(list(segments.groupby("route", sort=False)))
    spots, table = (
        hot_spots.worst_of(routes, _MARKED_SPOTS),
        [*routes, *filter(None, [summary.get("portfolio")])],
    )
    markers = [*hot_spots.numbered_markers(t, spots), *_building_markers(summary)]
    page = Page(
        title=t("Earthquake risk"),
        subject=shared_blocks.subject(t, summary["routes"]),
        answer=[
            _headline(t, summary, whole, routes),
            drivers(t, routes[0], by_route[routes[0]["name"]], len(routes) > 1),
        ],
        cards=_cards(t, summary, whole, routes),
        cautions=cautions(t, summary, segments, structures),
        table=risk_table(t, summary, table),
        map=shared_blocks.expected_loss_map(t, summary, segments, around, markers),
        map_table=hot_spots.hot_spot_table(t, "", spots, summary, on_map=True),
        appendix=[method_section(t, summary)],
    )
    if "year" in summary:
        page.answer.append(_ageing(t, summary["year"], segments))
    if "buildings" in summary:
        page.sections.append(_buildings(t, summary))
    damage = shared_blocks.damage_chart(t, summary, structures)
    for route in routes[: shared_blocks.MOST_ROUTES_IN_DETAIL]:
        page.by_route[route["name"]] = route_blocks(t, summary, route, curves)
        page.appendix_by_route[route["name"]] = [*method_blocks(t, summary, route), damage]
    if curves is not None and "portfolio" in summary:
        page.sections.append(_together(t, summary, routes, curves))
    add_closure(t, page, summary)
    return page


def with_damage(
    t: Words,
    page: Page,
    summary: Summary,
    curves: pd.DataFrame | None,
    structures: Mapping[str, Structure],
    applied: AppliedDamage,
) -> Page:
    """Adds the figures of Omine et al. (2011) to the appendix. `screen` does without them, to stay light."""
    unit, functions = (
        shared_blocks.unit_of(t, summary),
        dict(list(applied.functions.groupby("route"))),
    )
    for name, blocks in page.appendix_by_route.items():
        blocks.append(aggregate_damage_chart(t, unit, functions[name], structures))
    if len(functions) > 1:
        page.appendix.append(side_by_side(t, summary, curves, applied.functions))
    page.appendix += fragility_section(t, applied.fragility, structures)
    page.map = page.map and with_bedrock_and_loss(t, unit, page.map)
    return page


def risk_table(t: Words, summary: Summary, rows: list[Entry]) -> Table:
    unit = shared_blocks.unit_of(t, summary)
    ranged = rows[0].get("ael_p5") is not None
    headers = [t("Route"), "km", t("Annual expected loss (AEL)"), *["5–95%"] * ranged, t("Per km")]
    headers += [t("100-year loss (VaR 99)"), "Tail-VaR 99"]
    cells = [
        [
            t.name(row["name"]) if row is summary.get("portfolio") else row["name"],
            f"{row['length_km']:,.1f}",
            rough(row["ael"]),
            *[shared_blocks.ael_range(row)] * ranged,
            *(rough(row[index]) for index in ("ael_per_km", "var_99", "tvar_99")),
        ]
        for row in rows
    ]
    return Table(
        "",
        headers,
        cells,
        t("In {unit}. Tail-VaR is the mean loss in the worst 1% of years.", unit=unit),
    )


def drivers(t: Words, route: Entry, segments: pd.DataFrame, named: bool) -> str:
    """The hot spots, and what makes them and the route costly."""
    if not route["ael"]:
        return t("No earthquake in the model damages these structures.")
    spots, source = route["worst_stretches"], next(iter(route["ael_by_source"]))
    structure = max(route["mix"], key=route["ael_by_structure"].get)
    # Hot spots are set against the line alone, as the route's AEL holds its buildings too.
    per_km, average = (
        segments["ael_per_km"],
        np.average(segments["ael_per_km"], weights=segments["length_m"]),
    )
    where, ratio = hot_spots.place(t, spots[0]), spots[0]["ael_per_km"] / (average or 1)
    source_is_told = False
    if per_km.max() <= _EVEN * per_km.min():
        text = t("The risk is spread evenly along the line.")
    elif ratio < 1.05:
        low, high = t.amount(per_km.min()), t.money(per_km.max())
        text = t(
            "No hot spot stands out: the annual loss per km runs from {low} to {high}.",
            low=low,
            high=high,
        )
    else:
        first = t(
            "The worst hot spot is {where}, with {ratio:.1f} times the route's loss per km.",
            where=where,
            ratio=ratio,
        )
        text = t.paragraph(first, hot_spots.cause_in_words(t, spots[0], [route]))
        source_is_told = spots[0]["main_cause"] == "hazard" and spots[0].get("main_source") == slug(
            source
        )
    of_loss, of_length = (
        percent(route["ael_by_structure"][structure] / route["ael"]),
        percent(route["mix"][structure]),
    )
    beside = route["ael_by_structure"].get(BUILDINGS, 0) / route["ael"]
    of_source = percent(route["ael_by_source"][source] / route["ael"])
    text = t.paragraph(
        text,
        ""
        if shared_blocks.mix_is_assumed(route)
        else t(
            "The {structure} makes {of_loss} of the annual expected loss on {of_length} of the length.",
            structure=t.name(structure),
            of_loss=of_loss,
            of_length=of_length,
        ),
        t("Stations and depots make {share} of the annual expected loss.", share=percent(beside))
        if beside
        else "",
        t(
            "Over the whole line, the largest source is {source} ({of_source}).",
            source=t.name(source),
            of_source=of_source,
        )
        * (not source_is_told),
    )
    return t("{name}: {text}", name=route["name"], text=text) if named else text


def route_blocks(
    t: Words, summary: Summary, route: Entry, curves: pd.DataFrame | None
) -> list[Block]:
    unit = shared_blocks.unit_of(t, summary)
    blocks: list[Block] = [
        hot_spots.hot_spot_table(t, t("Hot spots"), route["worst_stretches"], summary)
    ]
    blocks += [
        shared_blocks.shares_bar(
            t, "by_source", t("Annual loss by source, {unit}", unit=unit), route["ael_by_source"]
        ),
        shared_blocks.shares_bar(
            t,
            "by_structure",
            t("Annual loss by structure, {unit}", unit=unit),
            route["ael_by_structure"],
        ),
    ]
    if "main_sources" in route:
        blocks.append(_earthquakes(t, unit, route))
    if curves is not None:
        blocks += [
            _risk_curves(t, unit, route, curves[curves["route"] == route["name"]]),
            _tail_shares(t, route),
        ]
    return blocks


def method_blocks(t: Words, summary: Summary, route: Entry) -> list[Block]:
    unit = shared_blocks.unit_of(t, summary)
    bands = {
        "under_10y": t("More often than 10 years"),
        "10_to_100y": t("10 to 100 years"),
        "100_to_1000y": t("100 to 1,000 years"),
        "over_1000y": t("Rarer than 1,000 years"),
    }
    title = t("AEL by return period of the shaking, {unit}", unit=unit)
    by_band = {bands[band]: ael for band, ael in route["ael_by_shaking"].items()}
    blocks: list[Block] = [shared_blocks.shares_bar(t, "by_shaking", title, by_band)]
    if rows := [
        [t.source(source["name"]), source["id"]] for source in route.get("main_sources", ())
    ]:
        note = t("To see one of them: geo-risk scenario --source ID")
        blocks.insert(
            0, Table(t("The earthquakes that matter most"), [t("Source"), "ID"], rows, note)
        )
    return blocks


def _sum_of(routes: list[Entry]) -> Entry:
    return {
        "ael": sum(route["ael"] for route in routes),
        "length_km": sum(route["length_km"] for route in routes),
    }


def _cards(t: Words, summary: Summary, whole: Entry, routes: list[Entry]) -> list[Card]:
    cards = loss_cards(t, summary, whole, routes)
    cards.append(yearly_card(t, t("Per km"), whole["ael"] / whole["length_km"]))
    if whole.get("var_99") is not None:
        cards.append(Card(t("100-year loss"), t.amount(whole["var_99"]), t.card_unit))
    return cards


def _headline(t: Words, summary: Summary, whole: Entry, routes: list[Entry]) -> str:
    ael, name = t.money(whole["ael"]), routes[0]["name"]
    if len(routes) == 1:
        texts = [
            t("On {name}, earthquake repairs cost {ael} a year, on average.", name=name, ael=ael)
        ]
    else:
        texts = [
            t(
                "On these {count} routes, earthquake repairs cost {ael} a year, on average.",
                count=len(routes),
                ael=ael,
            )
        ]
    texts += [range_in_words(t, whole), occurrence_in_words(t, summary, routes)]
    if whole.get("var_99"):
        texts.append(
            t(
                "Once in 100 years, one earthquake costs more than {var}.",
                var=t.money(whole["var_99"]),
            )
        )
    if len(routes) > 1:
        texts.append(
            t("{name} loses the most, {most} a year.", name=name, most=t.money(routes[0]["ael"]))
        )
    return t.paragraph(*texts)


def _risk_curves(t: Words, unit: str, route: Entry, curves: pd.DataFrame) -> Block:
    kinds = {
        "mean": (t("Occurrence (OEP)"), "line"),
        "p50": ("50%", "dashed"),
        "p90": ("90%", "dashed"),
        "no_residual": (t("Median shaking"), "dotted"),
        "aggregate": (t("Aggregate (AEP)"), "dotted"),
    }
    series = [
        shared_blocks.curve_series(label, curves[curves["curve"] == kind], style)
        for kind, (label, style) in kinds.items()
    ]
    note = t("The 50% and 90% curves show the spread that the variability of shaking causes.")
    if route["var_99_error"] is not None:
        var, tail = (
            percent(route[f"{index}_error"] / (route[index] or 1))
            for index in ("var_99", "tvar_99")
        )
        error = t(
            "One standard error of sampling is {var} of VaR 99 and {tail} of Tail-VaR 99.",
            var=var,
            tail=tail,
        )
        note = t.paragraph(note, error)
    return shared_blocks.exceedance_chart(
        t, "risk_curves", t("Risk curves"), t("Loss, {unit}", unit=unit), series, note
    )


def _tail_shares(t: Words, route: Entry) -> Bars:
    intervals = route["stretches"]
    series = {
        "Tail-VaR": [interval["tvar_99_share"] for interval in intervals],
        t("Annual expected loss"): [
            interval["ael"] / (route["ael"] or 1) for interval in intervals
        ],
    }
    title = t("Each interval's share of Tail-VaR")
    labels = [t("km {km}", km=hot_spots.chainage(t, interval)) for interval in intervals]
    return Bars(
        "tail_shares",
        title,
        labels,
        {**series},
        {name: [*map(percent, shares)] for name, shares in series.items()},
    )


def _earthquakes(t: Words, unit: str, route: Entry) -> Table:
    headers = [t("Source"), t("Typical Mw"), t("Typical loss, {unit}", unit=unit)]
    headers += [t("Share of AEL"), t("Share of Tail-VaR")]
    rows = [
        [
            t.source(s["name"]),
            f"{s['magnitude']:.1f}",
            rough(s["loss"]),
            percent(s["ael_share"]),
            percent(s["tvar_99_share"]),
        ]
        for s in route["main_sources"]
    ]
    return Table(t("The earthquakes that matter most"), headers, rows)


def mean_curves(t: Words, summary: Summary, names: list[str], curves: pd.DataFrame) -> Block:
    unit, means = shared_blocks.unit_of(t, summary), curves[curves["curve"] == "mean"]
    series = [
        shared_blocks.curve_series(t.name(name), means[means["route"] == name]) for name in names
    ]
    title = t("Occurrence curves (OEP)")
    return shared_blocks.exceedance_chart(
        t, "mean_curves", title, t("Loss, {unit}", unit=unit), series
    )


def _together(t: Words, summary: Summary, routes: list[Entry], curves: pd.DataFrame) -> Section:
    unit, whole = shared_blocks.unit_of(t, summary), summary["portfolio"]
    joint, apart = t.money(whole["tvar_99"]), t.amount(sum(route["tvar_99"] for route in routes))
    text = t(
        "One earthquake can strike several routes. Their joint Tail-VaR is {joint}; their own add up to {apart}.",
        joint=joint,
        apart=apart,
    )
    names = [whole["name"], *(route["name"] for route in routes[:_MOST_CURVES])]
    amounts = {route["name"]: route["ael"] for route in routes[:12]}
    if len(routes) > 12:
        amounts[t("All others")] = sum(route["ael"] for route in routes[12:])
    bars = shared_blocks.shares_bar(t, "by_route", t("AEL by route, {unit}", unit=unit), amounts)
    return Section(t("All routes together"), [text, mean_curves(t, summary, names, curves), bars])


def _ageing(t: Words, year: int, segments: pd.DataFrame) -> str:
    if year > 1000:
        when = t("Concrete structures are taken as they will be in {year}.", year=year)
    else:
        when = t("Concrete structures are taken at an age of {year} years.", year=year)
    most, nearest = (
        figure(segments.filter(regex="^mass_loss_").max(axis=None), 2),
        figure(segments["coast_km"].min(), 2),
    )
    state = t(
        "They come within {nearest} km of the sea, and their bars' mean mass loss is up to {most}%.",
        nearest=nearest,
        most=most,
    )
    return t.paragraph(when, state)


def _building_markers(summary: Summary) -> list[Marker]:
    return [
        Marker(row["lon"], row["lat"], row["name"]) for row in summary.get("buildings", [])[:30]
    ]


def _buildings(t: Words, summary: Summary) -> Section:
    unit, rows = (
        shared_blocks.unit_of(t, summary),
        sorted(summary["buildings"], key=lambda row: -row["ael"])[:50],
    )
    headers = [t("Building"), t("Route"), "km", "Is", t("Floor, m²")]
    headers.append(t("AEL, {unit}", unit=unit))
    cells = [
        [
            r["name"],
            r["route"],
            f"{r['km']:.1f}",
            f"{r['is']:g}",
            figure(r["floor_area_m2"]),
            rough(r["ael"]),
        ]
        for r in rows
    ]
    note = t("They shake in the same earthquakes, and count in their route's totals.")
    table = Table("", headers, cells, note, [(row["lon"], row["lat"]) for row in rows])
    return Section(t("Stations and depots"), [table])
