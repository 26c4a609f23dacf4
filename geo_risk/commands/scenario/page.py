"""The page of `scenario`."""

from collections.abc import Mapping
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd

from geo_risk.commands.scenario import inspection_page
from geo_risk.commands.scenario.stop_limit import CLASS_FLOORS
from geo_risk.common.text import slug
from geo_risk.common.wording import rough
from geo_risk.report.blocks import Axis, Block, Card, Chart, Page, Section, Series, Table
from geo_risk.report.colours import SCALE, nth_colour
from geo_risk.report.maps.risk_map import RiskMap, Surroundings
from geo_risk.report.maps.views import Panel, View
from geo_risk.report.words import Words
from geo_risk.study.page_parts import hot_spots, shared_blocks
from geo_risk.study.page_parts.caveats import cautions
from geo_risk.study.page_parts.closure import add_closure
from geo_risk.study.page_parts.method import method_section
from geo_risk.study.page_parts.shared_blocks import Entry, Summary
from geo_risk.study.page_parts.towns import by_town
from geo_risk.vulnerability.structure import Structure

_NOTICEABLE_LOSS = 0.01


def scenario_page(
    t: Words,
    summary: Summary,
    segments: gpd.GeoDataFrame,
    losses: pd.DataFrame,
    inspection: pd.DataFrame,
    structures: Mapping[str, Structure],
    around: Surroundings,
) -> Page:
    routes = sorted(summary["routes"], key=lambda route: -route["loss_mean"])
    by_route = dict(list(losses.groupby("route", sort=False)["loss"]))
    chart = _map(t, summary, segments, structures, around)
    grounded = segments if "ground_filled" in segments else segments.assign(ground_filled=False)
    page = Page(
        title=_title(t, summary),
        subject=shared_blocks.subject(t, summary["routes"]),
        answer=[_loss_in_words(t, summary, routes[0])],
        cards=_cards(t, summary, segments, routes[0]),
        cautions=cautions(t, summary, grounded, structures),
        map=replace(chart, markers=[*chart.markers, *inspection_page.markers(t, inspection)]),
        appendix=[method_section(t, summary)],
        by_route={
            r["name"]: _blocks(t, summary, r, by_route[r["name"]])
            for r in routes[: shared_blocks.MOST_ROUTES_IN_DETAIL]
        },
    )
    order, first = (
        inspection_page.table(t, summary, inspection),
        inspection_page.in_words(t, summary, inspection),
    )
    page.cautions.insert(0, inspection_page.no_clearance(t))
    if summary["shaking"]:
        page.answer.insert(0, first)
        page.cautions += _far_from_stations(t, summary["shaking"])
        page.table = order and replace(order, title=t("Order of inspection"))
        page.sections = [
            Section(t("Expected loss"), [_table(t, summary)]),
            Section(t("Recorded shaking"), [_record_in_words(t, summary)]),
        ]
    else:
        page.answer.append(first)
        page.table, page.map_table = (
            _table(t, summary),
            order and replace(order, title=t("Order of inspection")),
        )
    said = len(page.answer)
    add_closure(t, page, summary)
    if summary["closing_state"] == 1 and all(route["indirect_loss"] is None for route in routes):
        del page.answer[said:]  # it would only give the days again
    return page


def _title(t: Words, summary: Summary) -> str:
    quake, record = summary["earthquake"], summary["shaking"]
    if record and (record["title"] or not quake):
        return (
            t("Recorded shaking: {name}", name=record["title"])
            if record["title"]
            else t("Recorded shaking")
        )
    return t(
        "One earthquake: {name}",
        name=t.join([_quake_name(t, quake), f"Mw {quake['magnitude']:.1f}"]),
    )


def _quake_name(t: Words, quake: Entry) -> str:
    """One that the user placed is named by where it is."""
    is_placed = quake["id"] == "scenario" and quake["name"].endswith(" N")
    return by_town(t, quake["lon"], quake["lat"]) if is_placed else t.source(quake["name"])


def _cards(t: Words, summary: Summary, segments: pd.DataFrame, route: Entry) -> list[Card]:
    cards = [Card(t("Expected loss"), t.amount(summary["loss_mean"]), t.card_unit)]
    if route.get("days_p50") is not None:
        days = t(
            "{unit} (5–95%: {low}–{high})",
            unit=t("days"),
            low=rough(route["days_p5"]),
            high=rough(route["days_p95"]),
        )
        cards.append(
            Card(
                t("Median days closed"),
                rough(route["days_p50"]),
                route["name"] if len(summary["routes"]) > 1 else days,
            )
        )
    cards.append(
        Card(t("Highest JMA intensity"), inspection_page.tenths(segments["intensity"].max()))
    )
    to_inspect = Card(t("At or above the limit"), f"{summary['inspection']['above_km']:,.1f}", "km")
    return [to_inspect, *reversed(cards)] if summary["shaking"] else [*cards, to_inspect]


def _loss_in_words(t: Words, summary: Summary, route: Entry) -> str:
    values = {"name": route["name"], "mean": t.money(route["loss_mean"])}
    values |= {"low": t.amount(route["loss_p5"]), "high": t.amount(route["loss_p95"])}
    if summary["shaking"]:
        cost = t(
            "The recorded shaking costs {name} about {mean} in repairs (the mean; 5 to 95%: {low} to {high}).",
            **values,
        )
    else:
        cost = t(
            "This earthquake ({earthquake}) costs {name} about {mean} in repairs (the mean; 5 to 95%: {low} to "
            "{high}).",
            earthquake=_earthquake(t, summary["earthquake"]),
            **values,
        )
    texts = [cost]
    if route.get("days_p50") is not None:
        texts.append(
            t(
                "The line is closed for about {days} days (the median; 5 to 95%: {low} to {high}).",
                days=rough(route["days_p50"]),
                low=rough(route["days_p5"]),
                high=rough(route["days_p95"]),
            )
        )
    if route["loss_mean"] >= _NOTICEABLE_LOSS:
        texts.append(
            t("The worst damage is {where}.", where=hot_spots.place(t, route["worst_stretches"][0]))
        )
    return t.paragraph(*texts)


def _earthquake(t: Words, quake: Entry) -> str:
    about = t(
        "Mw {magnitude:.1f}, {kind}, depth {depth_km:.0f} km",
        magnitude=quake["magnitude"],
        kind=t.name(quake["tectonic"]),
        depth_km=quake["depth_km"],
    )
    return t.join([_quake_name(t, quake), about])


def _record_in_words(t: Words, summary: Summary) -> str:
    record, quake = summary["shaking"], summary["earthquake"]
    texts = [t("The record's title: {title}.", title=record["title"]) if record["title"] else ""]
    if record["stations"] is None:
        return t.paragraph(
            *texts, t("The shaking is read from a grid at the surface, and is not amplified again.")
        )
    texts.append(
        t.n(
            "The shaking is estimated from {count:,} station and the ground under the line.",
            "The shaking is estimated from {count:,} stations and the ground under the line.",
            count=record["stations_used"],
        )
    )
    if quake:
        texts.append(
            t(
                "The stations correct the prediction for this earthquake: {about}.",
                about=_earthquake(t, quake),
            )
        )
    if (deviation := record["leave_one_out_deviation"]) is not None:
        texts.append(
            t(
                "Predicting each of those stations from the others misses by {deviation:.2f} of intensity "
                "(root mean square).",
                deviation=deviation,
            )
        )
    return t.paragraph(*texts)


def _far_from_stations(t: Words, record: Entry) -> list[str]:
    if not (km := record.get("far_from_stations_km")):
        return []
    return [
        t(
            "{km:,.1f} km lie far from any station, where the shaking is little more than a guess.",
            km=km,
        )
    ]


def _table(t: Words, summary: Summary) -> Table:
    unit = shared_blocks.unit_of(t, summary)
    headers = [t("Route"), "km", t("Mean loss"), "5%", "50%", "95%"]
    keys = ("loss_mean", "loss_p5", "loss_p50", "loss_p95")
    rows = [
        [r["name"], f"{r['length_km']:,.1f}", *(rough(r[key]) for key in keys)]
        for r in summary["routes"]
    ]
    return Table("", headers, rows, t("In {unit}.", unit=unit))


def _map(
    t: Words,
    summary: Summary,
    segments: gpd.GeoDataFrame,
    structures: Mapping[str, Structure],
    around: Surroundings,
) -> RiskMap:
    unit = shared_blocks.unit_of(t, summary)
    shown = {
        "loss_mean_per_km": t("Expected loss per km, {unit}", unit=unit),
        "pgv": t("Median PGV, cm/s"),
        "intensity": t("JMA intensity"),
    }
    if summary["shaking"]:
        shown = {
            "intensity": shown["intensity"],
            **shown,
            "sigma_ln": t("Standard deviation of ln PGV"),
        }
    has_ground = "amplification" in segments
    if has_ground:
        shown["amplification"] = t("Ground amplification")
    if "nearest_station_km" in segments:
        shown["nearest_station_km"] = t("Nearest station, km away")
    states = {
        f"p_{slug(state)}": t.name(state)
        for structure in structures.values()
        for state in structure.state_names
    }
    panels = [
        *[shared_blocks.ground_panel(t)] * has_ground,
        Panel(shown["pgv"], {"pgv": ""}, [nth_colour(0)]),
    ]
    if states:
        title = t("Probability of each state or worse")
        panels.append(Panel(title, states, [nth_colour(i) for i in range(len(states))]))
    panels.append(Panel(shown["loss_mean_per_km"], {"loss_mean_per_km": ""}, [SCALE[3]]))
    details = {
        field: t("Probability of {state} or worse", state=state) for field, state in states.items()
    }
    chart = shared_blocks.segment_map(t, summary, segments, around, shown, panels, details)
    return (
        replace(chart, views=[_by_jma_class(t), *chart.views[1:]]) if summary["shaking"] else chart
    )


def _by_jma_class(t: Words) -> View:
    labels = [t("4 or less"), t("5 lower"), t("5 upper"), t("6 lower"), t("6 upper"), "7"]
    # The map puts a value that equals a break in the class below it.
    breaks = [floor - 1e-4 for floor in CLASS_FLOORS.values() if floor >= CLASS_FLOORS["5-"]]
    return View("intensity", t("JMA intensity"), labels, SCALE, breaks=breaks)


def _blocks(t: Words, summary: Summary, route: Entry, losses: pd.Series) -> list[Block]:
    unit, chances = shared_blocks.unit_of(t, summary), np.linspace(0, 1, 101)
    spread = Chart(
        "spread",
        t("The spread of the loss"),
        Axis(t("Loss, {unit}", unit=unit)),
        Axis(t("Exceedance probability"), highest=1),
        [Series("", np.quantile(losses, chances), 1 - chances)],
    )
    title = t("Expected loss by structure, {unit}", unit=unit)
    return [
        _worst_damage(t, summary, route),
        spread,
        shared_blocks.shares_bar(t, "by_structure", title, route["loss_by_structure"]),
    ]


def _worst_damage(t: Words, summary: Summary, route: Entry) -> Table:
    """Unnumbered, since the map's numbers are those of the inspection."""
    spots, average = route["worst_stretches"], route["loss_mean"] / route["length_km"]
    headers = [
        t("Where"),
        t("Chainage, km"),
        t("Expected loss"),
        t("Above the average"),
        t("Costliest structure"),
    ]
    rows = [
        [
            hot_spots.place_name(t, spot),
            hot_spots.chainage(t, spot),
            rough(spot["loss_mean"]),
            rough(max(spot["loss_mean"] - average * spot["length_km"], 0)),
            t.name(spot["main_structure"]),
        ]
        for spot in spots
    ]
    note = t(
        "In {unit}. Ranked by the loss above the average for that length.",
        unit=shared_blocks.unit_of(t, summary),
    )
    return Table(
        t("Worst damage"), headers, rows, note, [(spot["lon"], spot["lat"]) for spot in spots]
    )
