"""Pieces that several pages share."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd

from geo_risk.common.wording import figure, percent, rough
from geo_risk.report.blocks import Axis, Bars, Chart, Series
from geo_risk.report.colours import SCALE, nth_colour, structure_colours
from geo_risk.report.maps.risk_map import Marker, RiskMap, Surroundings
from geo_risk.report.maps.views import Panel, View, classed, graded
from geo_risk.report.words import Words
from geo_risk.vulnerability.structure import Structure

Summary: TypeAlias = Mapping[str, Any]
Entry: TypeAlias = Mapping[str, Any]
MOST_ROUTES_IN_DETAIL = 150
_MOSTLY = 0.75


def unit_of(t: Words, summary: Summary) -> str:
    return t.name(summary["unit"])


def mix_is_assumed(route: Entry) -> bool:
    """On most of its length, so that nothing can be said of its own structures."""
    return bool(route.get("mix_assumed", 0) > 0.5)


def ael_range(entry: Entry) -> str:
    return f"{rough(entry.get('ael_p5'))}–{rough(entry.get('ael_p95'))}"


def subject(t: Words, routes: Sequence[Entry]) -> str:
    length = f"{sum(route['length_km'] for route in routes):,.1f}"
    names = (
        t.join([route["name"] for route in routes])
        if len(routes) <= 4
        else t("{count} routes", count=len(routes))
    )
    return f"{names} · {length} km"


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
    shares, names = (
        segments[[*strip.fields]],
        [column.removeprefix("share_") for column in strip.fields],
    )
    main = np.where(
        shares.max(axis=1) >= _MOSTLY, np.take(names, shares.to_numpy().argmax(axis=1)), "mixed"
    )
    by_structure = classed(
        "main_structure",
        [*names, "mixed"],
        t("Main structure"),
        t.name,
        structure_colours([*names, "mixed"]),
    )
    views: list[View] = [
        *(graded(segments[field], title) for field, title in shown.items()),
        by_structure,
    ]
    routes = segments["route"].unique().tolist()
    if len(routes) > 1:
        views.insert(len(views) if shown else 0, classed("route", routes, t("Route")))
    more = {column: t("Share of {label}", label=label) for column, label in strip.fields.items()}
    more["structure_known_from"] = t("Structure known from")
    if "ground_fill_km" in segments:
        more["ground_fill_km"] = t("Ground taken from, km away")
    if len(routes) <= 8 and (len(routes) > 1 or not markers):
        ends = [route["end"] for route in summary["routes"]]
        apart = len({tuple(np.round(end, 2)) for end in ends}) == len(ends)
        main_lines = segments[segments.get("branch", segments["segment"] * 0) == 0].groupby(
            "route", sort=False
        )
        at = [
            line.iloc[-1 if apart else len(line) * (i + 2) // (len(routes) + 3)]
            for i, (_, line) in enumerate(main_lines)
        ]
        labels = _without_operator(routes)
        markers = [
            *markers,
            *(
                Marker(row["lon"], row["lat"], labels[row["route"]], route=row["route"])
                for row in at
            ),
        ]
    all_details = {**shown, **(details or {}), **more}
    origins = {
        "stated": t("the input"),
        "map": t("the track map"),
        "landform": t("assumed from the landform"),
        "default": t("assumed from the line class"),
    }
    known_from = segments["structure_source"].map(
        {key: t.say(text) for key, text in origins.items()}
    )
    table = segments.assign(main_structure=main, structure_known_from=known_from)
    return RiskMap(
        t, table, views, all_details, [strip, *panels], around, summary["sketch_data"], markers
    )


def _without_operator(names: Sequence[str]) -> dict[str, str]:
    """The lines of one company need not all repeat its name on the map.

    >>> [*_without_operator(["東急電鉄 東横線", "東急電鉄 池上線"]).values()]
    ['東横線', '池上線']
    >>> [*_without_operator(["Plan A", "Plan B"]).values()]
    ['Plan A', 'Plan B']
    """
    operators, _, lines = zip(*(name.partition(" ") for name in names), strict=True)
    is_shared = (
        len(names) > 1 and len(set(operators)) == 1 and all(line.endswith("線") for line in lines)
    )
    return dict(zip(names, lines if is_shared else names, strict=True))


def structure_panel(t: Words, segments: pd.DataFrame) -> Panel:
    used = [
        column
        for column in segments
        if column.startswith("share_") and segments[column].to_numpy().any()
    ]
    labels = {column: t.name(column.removeprefix("share_")) for column in used}
    return Panel(
        t("Structures"),
        labels,
        structure_colours([column.removeprefix("share_") for column in used]),
        stacked=True,
    )


def ael_panel(t: Words, summary: Summary) -> Panel:
    return Panel(
        t("Annual loss per km, {unit}", unit=unit_of(t, summary)), {"ael_per_km": ""}, [SCALE[3]]
    )


def ground_panel(t: Words) -> Panel:
    return Panel(t("Ground amplification"), {"amplification": ""}, ["#aca796"])


def expected_loss_map(
    t: Words,
    summary: Summary,
    segments: gpd.GeoDataFrame,
    around: Surroundings,
    markers: Sequence[Marker] = (),
) -> RiskMap:
    unit, periods = unit_of(t, summary), summary["return_periods"]
    shown = {
        "ael_per_km": t("Annual loss per km, {unit}", unit=unit),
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


def shares_bar(
    t: Words, key: str, title: str, amounts: Mapping[str, float], note: str = ""
) -> Bars:
    """Amounts with their shares. Those under a thousandth are left out."""
    total = sum(amounts.values()) or 1
    shown = {name: value for name, value in amounts.items() if value / total >= 0.001}
    texts = [f"{rough(value)} ({percent(value / total)})" for value in shown.values()]
    return Bars(key, title, [*map(t.name, shown)], {"": [*shown.values()]}, {"": texts}, note)


def damage_chart(t: Words, summary: Summary, structures: Mapping[str, Structure]) -> Chart:
    unit, pgv = unit_of(t, summary), np.linspace(0.01, 250, 126)
    series = [
        Series(
            t.name(name) + "*" * bool(structure.assumed), pgv, structure.loss_per_100m(np.log(pgv))
        )
        for name, structure in structures.items()
    ]
    x, y = Axis(t("PGV, cm/s")), Axis(t("Loss per 100 m, {unit}", unit=unit))
    note = t("* Partly assumed.") * any(structure.assumed for structure in structures.values())
    if any(structure.family for structure in structures.values()):
        note = t.paragraph(note, t("Before the factors of line class and design."))
    return Chart("damage_functions", t("Damage functions"), x, y, series, note)


def exceedance_chart(
    t: Words, key: str, title: str, x_label: str, series: Sequence[Series], note: str = ""
) -> Chart:
    y = Axis(t("Annual exceedance probability"), log=True, lowest=1e-4, highest=1)
    return Chart(key, title, Axis(x_label), y, series, note)


def curve_series(
    label: str, curve: pd.DataFrame, style: Any = "line", value: str = "loss"
) -> Series:
    shown = curve[curve["annual_probability"] >= 1e-4]
    return Series(label, shown[value], shown["annual_probability"], style)
