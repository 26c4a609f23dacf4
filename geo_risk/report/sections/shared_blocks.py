"""Pieces that several pages share."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd

from geo_risk.common.messages import term
from geo_risk.common.text import slug
from geo_risk.common.wording import figure, percent, rough
from geo_risk.report.blocks import Axis, Bars, Chart, Series, Table
from geo_risk.report.colours import SCALE, nth_colour, structure_colours
from geo_risk.report.maps.risk_map import Marker, RiskMap, Surroundings
from geo_risk.report.maps.views import Panel, View, classed, graded
from geo_risk.report.words import Words
from geo_risk.vulnerability.structure import Structure

Summary: TypeAlias = Mapping[str, Any]
Entry: TypeAlias = Mapping[str, Any]
MOST_ROUTES_IN_DETAIL = 150
_MOSTLY = 0.75
_WELL_OFF = 1.5


def unit_of(t: Words, summary: Summary) -> str:
    return t.name(summary["unit"])


def mix_is_assumed(route: Entry) -> bool:
    """On most of its length, so that nothing can be said of its own structures."""
    return bool(route.get("mix_assumed", 0) > 0.5)


def assumed_mix_in_words(t: Words, routes: Sequence[Entry]) -> str:
    count = sum(map(mix_is_assumed, routes))
    if count == len(routes):
        return t("The structure mix is assumed, not surveyed.")
    return t("On {count} of the routes the structure mix is assumed, not surveyed.", count=count) if count else ""


def ael_range(entry: Entry) -> str:
    return f"{rough(entry.get('ael_p5'))}–{rough(entry.get('ael_p95'))}"


def with_range(t: Words, unit: str, entry: Entry) -> str:
    return unit if entry.get("ael_p5") is None else t("{unit} (5–95%: {span})", unit=unit, span=ael_range(entry))


def range_in_words(t: Words, entry: Entry) -> str:
    if entry.get("ael_p5") is None:
        return ""
    low, high = rough(entry["ael_p5"]), rough(entry["ael_p95"])
    return t("Given the errors of the model, it may be {low} to {high} (5 to 95%).", low=low, high=high)


def record_in_words(t: Words, routes: Sequence[Entry]) -> str:
    """Where the record of the costliest route's region lies well below or above the model."""
    record = max(routes, key=lambda route: route["ael"]).get("model_over_record")
    if not record or 1 / _WELL_OFF < record["since_1997"] < _WELL_OFF:
        return ""
    values = {"region": term(record["region"]), "since": record["since_1997"], "before": record["before_1997"]}
    if record["since_1997"] > 1:
        return t(
            "The record of shaking in {region} lies well below the national model, which expects intensity 5 or more "
            "{since:.1f} times as often as it came since 1997, and {before:.1f} times as often as from 1919 to 1996.",
            **values,
        )
    return t(
        "The record of shaking in {region} lies well above the national model, which expects intensity 5 or more "
        "{since:.1f} times as often as it came since 1997, and {before:.1f} times as often as from 1919 to 1996.",
        **values,
    )


def subject(t: Words, routes: Sequence[Entry]) -> str:
    length = figure(sum(route["length_km"] for route in routes))
    names = t.join([route["name"] for route in routes]) if len(routes) <= 4 else t("{count} routes", count=len(routes))
    return f"{names} · {length} km"


def chainage(t: Words, spot: Entry) -> str:
    km = f"{spot['start_km']:.1f}–{spot['end_km']:.1f}"
    return t("{km} (branch {branch})", km=km, branch=spot["branch"]) if spot.get("branch") else km


def place(t: Words, spot: Entry) -> str:
    """For a sentence: by its stations, where it has them."""
    start, end, km = spot.get("from_station"), spot.get("to_station"), chainage(t, spot)
    if start and end:
        return t("between {start} and {end} (km {km})", start=start, end=end, km=km)
    return t("beyond {station} (km {km})", station=start or end, km=km) if start or end else t("at km {km}", km=km)


def places(t: Words, spots: Sequence[Entry]) -> str:
    if any(spot.get("from_station") or spot.get("to_station") for spot in spots):
        return t.join([place(t, spot) for spot in spots])
    return t("at km {km}", km=t.join([chainage(t, spot) for spot in spots]))


def cause_in_words(t: Words, spot: Entry, routes: Sequence[Entry]) -> str:
    """Why a hot spot is hot."""
    if spot["main_cause"] == "ground":
        return t(
            "The main cause is the ground, which amplifies shaking {ground:.1f} times.", ground=spot["amplification"]
        )
    if spot["main_cause"] == "structure":
        return t(
            "The main cause is what the line is built of there. The {main} loses most.",
            main=t.name(spot["main_structure"]),
        )
    source = t.name(_source_names(routes).get(spot.get("main_source", ""), ""))
    return t(
        "The main cause is the hazard: strong shaking comes more often there. The largest source is {source}.",
        source=source,
    )


def _source_names(routes: Sequence[Entry]) -> dict[str, str]:
    return {slug(name): name for route in routes for name in route.get("ael_by_source", ())}


def _causes(t: Words, spot: Entry) -> str:
    """Each cause's share of the excess, the largest first. One that lowers the loss is negative."""
    names = {"hazard": t("hazard"), "ground": t.name("ground"), "structure": t("structure")}
    parts = sorted(((spot[f"excess_{key}"], name) for key, name in names.items()), reverse=True)
    if spot["excess"] <= 0.01 * spot["ael"]:
        return "–"
    return t.join(
        [f"{name} {share:.0%}".replace("-", "−") for part, name in parts if abs(share := part / spot["excess"]) >= 0.1]
    )


def section_name(spot: Entry) -> str:
    start, end = spot.get("from_station"), spot.get("to_station")
    return f"{start or '…'}–{end or '…'}" if start or end else ""


def with_error(entry: Entry, index: str) -> str:
    error = entry[f"{index}_error"]
    return figure(entry[index]) + ("" if error is None else f" ± {figure(error, 1)}")


def segment_map(
    t: Words,
    summary: Summary,
    segments: gpd.GeoDataFrame,
    around: Surroundings,
    shown: Mapping[str, str],
    panels: Sequence[Panel] = (),
    details: Mapping[str, str] | None = None,
    markers: Sequence[Marker] = (),
) -> RiskMap:
    """`shown` maps the columns to colour by to their titles. Every map also has the structures."""
    strip = structure_panel(t, segments)
    shares, names = segments[[*strip.fields]], [column.removeprefix("share_") for column in strip.fields]
    main = np.where(shares.max(axis=1) >= _MOSTLY, np.take(names, shares.to_numpy().argmax(axis=1)), "mixed")
    by_structure = classed(
        "main_structure", [*names, "mixed"], t("Main structure"), t.name, structure_colours([*names, "mixed"])
    )
    views: list[View] = [*(graded(segments[field], title) for field, title in shown.items()), by_structure]
    routes = segments["route"].unique().tolist()
    if len(routes) > 1:
        views.insert(len(views) if shown else 0, classed("route", routes, t("Route")))
    more = {column: t("Share of {label}", label=label) for column, label in strip.fields.items()}
    more["structure_known_from"] = t("Structure known from")
    if "ground_fill_km" in segments:
        more["ground_fill_km"] = t("Ground taken from, km away")
    if not markers and len(routes) <= 8:
        ends = [route["end"] for route in summary["routes"]]
        apart = len({tuple(np.round(end, 2)) for end in ends}) == len(ends)
        main_lines = segments[segments.get("branch", segments["segment"] * 0) == 0].groupby("route", sort=False)
        at = [
            line.iloc[-1 if apart else len(line) * (i + 2) // (len(routes) + 3)]
            for i, (_, line) in enumerate(main_lines)
        ]
        markers = [Marker(row["lon"], row["lat"], row["route"]) for row in at]
    all_details = {**shown, **(details or {}), **more}
    origins = {
        "stated": t("the input"),
        "map": t("the track map"),
        "landform": t("assumed from the landform"),
        "default": t("assumed from the line class"),
    }
    known_from = segments["structure_source"].map({key: t.say(text) for key, text in origins.items()})
    table = segments.assign(main_structure=main, structure_known_from=known_from)
    return RiskMap(t, table, views, all_details, [strip, *panels], around, summary["sketch_data"], markers)


def structure_panel(t: Words, segments: pd.DataFrame) -> Panel:
    used = [column for column in segments if column.startswith("share_") and segments[column].to_numpy().any()]
    labels = {column: t.name(column.removeprefix("share_")) for column in used}
    return Panel(
        t("Structures"), labels, structure_colours([column.removeprefix("share_") for column in used]), stacked=True
    )


def ael_panel(t: Words, summary: Summary) -> Panel:
    return Panel(t("AEL per km, {unit}", unit=unit_of(t, summary)), {"ael_per_km": ""}, [SCALE[3]])


def ground_panel(t: Words) -> Panel:
    return Panel(t("Ground amplification"), {"amplification": ""}, ["#aca796"])


def expected_loss_map(
    t: Words, summary: Summary, segments: gpd.GeoDataFrame, around: Surroundings, markers: Sequence[Marker] = ()
) -> RiskMap:
    unit, periods = unit_of(t, summary), summary["return_periods"]
    shown = {
        "ael_per_km": t("AEL per km, {unit}", unit=unit),
        "pgv_475": t("475-year PGV, cm/s"),
        "loss_475": t("Segment loss at that PGV, {unit}", unit=unit),
        "amplification": t("Ground amplification"),
    }
    shaking = {f"pgv_{years}": t("{years:,} years", years=years) for years in periods}
    panels = [
        ground_panel(t),
        Panel(t("PGV, cm/s"), shaking, [nth_colour(i) for i in range(len(periods))]),
        ael_panel(t, summary),
    ]
    details = {"intensity_475": t("475-year JMA intensity")}
    return segment_map(t, summary, segments, around, shown, panels, details, markers)


def cautions(t: Words, summary: Summary, segments: pd.DataFrame, structures: Mapping[str, Structure]) -> list[str]:
    texts = []
    if any(structure.fitted for structure in structures.values()):
        fitted = t("The damage curves are fitted to a few recorded earthquakes, and partly assumed.")
        hazard = t("The ranges leave out any error in the source model.")
        texts.append(t.paragraph(fitted, hazard * ("earthquake" not in summary)))
    if assumed := t.join([t.name(name) for name, one in structures.items() if one.assumed and not one.fitted]):
        texts.append(
            t(
                "The damage curves of {assumed} rest partly on assumptions, so rankings are firmer than amounts.",
                assumed=assumed,
            )
        )
    filled = segments[segments["ground_filled"]]
    if len(filled):
        km, far = figure(filled["length_m"].sum() / 1000, 2), figure(filled["ground_fill_km"].max(), 2)
        texts.append(
            t(
                "{km} km lie over water or missing ground data, and take the nearest land cell, up to {far} km away.",
                km=km,
                far=far,
            )
        )
    if shared := summary.get("shared_track"):
        loss = "ael" if "ael" in shared else "loss_mean"
        texts.append(
            t(
                "Totals count {km} km of shared track in each route that runs on it. Counted once, the track's "
                "expected loss is {once} {unit}.",
                km=figure(shared["length_km"]),
                once=rough(shared[f"{loss}_once"]),
                unit=unit_of(t, summary),
            )
        )
    return texts + _renewal_caution(t, summary)


def _renewal_caution(t: Words, summary: Summary) -> list[str]:
    other = "renewal" if summary.get("occurrence") == "poisson" else "poisson"
    changes = {
        r["name"]: r[f"ael_{other}"] / r["ael"] - 1 for r in summary["routes"] if r.get(f"ael_{other}") and r["ael"]
    }
    moved = sorted((name for name in changes if abs(changes[name]) > 0.25), key=lambda name: -abs(changes[name]))
    if not moved:
        return []
    names = t.join([f"{name} {changes[name]:+.0%}" for name in moved[:5]] + [t("and more")] * (len(moved) > 5))
    return [
        t(
            "The time since the last great earthquakes matters here. With `occurrence={other}`, the annual "
            "expected loss changes: {names}.",
            other=other,
            names=names,
        )
    ]


def shares_bar(t: Words, key: str, title: str, amounts: Mapping[str, float], note: str = "") -> Bars:
    """Amounts with their shares. Those under a thousandth are left out."""
    total = sum(amounts.values()) or 1
    shown = {name: value for name, value in amounts.items() if value / total >= 0.001}
    texts = [f"{figure(value)} ({percent(value / total)})" for value in shown.values()]
    return Bars(key, title, [*map(t.name, shown)], {"": [*shown.values()]}, {"": texts}, note)


def stretch_table(
    t: Words, title: str, spots: Sequence[Entry], summary: Summary, value: str = "ael", with_route: bool = False
) -> Table:
    unit = unit_of(t, summary)
    groups = _source_names(summary["routes"])
    named = len(summary["routes"]) > 1
    loss = t("AEL, {unit}", unit=unit) if value == "ael" else t("Expected loss, {unit}", unit=unit)
    headers = ["#", *[t("Route") if named else t("Near")] * with_route, t("Chainage, km"), loss, t("Per km")]
    between = any(map(section_name, spots))
    headers[1 + with_route : 1 + with_route] = [t("Section")] * between
    explained = all("excess" in spot for spot in spots)
    headers += [
        t("Excess due to") if explained else t("Amplification"),
        t("Costliest structure"),
        *[t("Main source")] * bool(groups),
    ]
    rows = [
        [
            str(rank),
            *[spot["route"] if named else f"{spot['lon']:.2f} E, {spot['lat']:.2f} N"] * with_route,
            *[section_name(spot)] * between,
            chainage(t, spot),
            figure(spot[value]),
            figure(spot[f"{value}_per_km"]),
            _causes(t, spot) if explained else f"{spot['amplification']:.2f}",
            t.name(spot["main_structure"]),
            *[t.name(groups.get(spot.get("main_source", ""), ""))] * bool(groups),
        ]
        for rank, spot in enumerate(spots, 1)
    ]
    note = t("Ranked by the loss above the average for that length.")
    return Table(title, headers, rows, note, [(spot["lon"], spot["lat"]) for spot in spots])


def damage_chart(t: Words, summary: Summary, structures: Mapping[str, Structure]) -> Chart:
    unit, pgv = unit_of(t, summary), np.linspace(0.01, 250, 126)
    series = [
        Series(t.name(name) + "*" * bool(structure.assumed), pgv, structure.loss_per_100m(np.log(pgv)))
        for name, structure in structures.items()
    ]
    x, y = Axis(t("PGV, cm/s")), Axis(t("Loss per 100 m, {unit}", unit=unit))
    note = t("* Partly assumed.") * any(structure.assumed for structure in structures.values())
    if any(structure.family for structure in structures.values()):
        note = t.paragraph(note, t("Before the factors of line class and design."))
    return Chart("damage_functions", t("Damage functions"), x, y, series, note)


def exceedance_chart(t: Words, key: str, title: str, x_label: str, series: Sequence[Series], note: str = "") -> Chart:
    y = Axis(t("Annual exceedance probability"), log=True, lowest=1e-4, highest=1)
    return Chart(key, title, Axis(x_label), y, series, note)


def curve_series(label: str, curve: pd.DataFrame, style: Any = "line", value: str = "loss") -> Series:
    shown = curve[curve["annual_probability"] >= 1e-4]
    return Series(label, shown[value], shown["annual_probability"], style)
