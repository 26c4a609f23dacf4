"""This module builds the map of segments that every page about routes has."""

from collections.abc import Mapping, Sequence

import geopandas as gpd
import numpy as np
import pandas as pd

from geo_risk.report.colours import SCALE, nth_colour, structure_colours
from geo_risk.report.maps.risk_map import Marker, RiskMap, Surroundings
from geo_risk.report.maps.views import Panel, View, classed, graded
from geo_risk.report.words import Words
from geo_risk.study.findings import RiskFindings, RouteFindings

_MOSTLY = 0.75
"""A segment is coloured as one structure if that has this share of it, and otherwise as mixed."""
_MOST_NAMED_ROUTES = 8
_GROUND_COLOUR = "#aca796"


def segment_map(
    t: Words,
    routes: Sequence[RouteFindings],
    segments: gpd.GeoDataFrame,
    around: Surroundings,
    sketch_data: bool,
    shown: Mapping[str, str] | None = None,
    panels: Sequence[Panel] = (),
    details: Mapping[str, str] | None = None,
    markers: Sequence[Marker] = (),
) -> RiskMap:
    """Return a map that can be coloured by the `shown` columns, by structure and by route.

    `shown` and `details` give the title of each column. A segment's popup lists both.
    """
    shown = shown or {}
    structures = structure_panel(t, segments)
    main_structure, by_structure = _main_structures(t, segments, list(structures.fields))
    views = [graded(segments[column], title) for column, title in shown.items()]
    views.append(by_structure)
    names = segments["route"].unique().tolist()
    if len(names) > 1:
        views.insert(len(views) if shown else 0, classed("route", names, t("Route")))
    if len(names) <= _MOST_NAMED_ROUTES and (len(names) > 1 or not markers):
        markers = [*markers, *_name_markers(routes, segments)]
    popup = {**shown, **(details or {})}
    for column, label in structures.fields.items():
        popup[column] = t("Share of {label}", label=label)
    popup["structure_known_from"] = t("Structure known from")
    if "ground_m" in segments:
        popup["ground_m"] = t("Ground level, m")
    if "rail_m" in segments:
        popup["rail_m"] = t("Rail level, m")
    if "ground_fill_km" in segments:
        popup["ground_fill_km"] = t("Ground taken from, km away")
    table = segments.assign(
        main_structure=main_structure, structure_known_from=_known_from(t, segments)
    )
    return RiskMap(t, table, views, popup, [structures, *panels], around, sketch_data, markers)


def expected_loss_map(
    t: Words,
    findings: RiskFindings,
    segments: gpd.GeoDataFrame,
    around: Surroundings,
    sketch_data: bool,
    markers: Sequence[Marker] = (),
) -> RiskMap:
    unit = t.name(findings.unit)
    shown = {
        "ael_per_km": t("Annual loss per km, {unit}", unit=unit),
        "pgv_475": t("475-year PGV, cm/s"),
        "loss_475": t("Segment loss at that PGV, {unit}", unit=unit),
        "amplification": t("Ground amplification"),
    }
    periods = findings.return_periods
    shaking = {f"pgv_{years}": t("{years:,} years", years=years) for years in periods}
    colours = [nth_colour(number) for number in range(len(periods))]
    panels = [ground_panel(t), Panel(t("PGV, cm/s"), shaking, colours), ael_panel(t, unit)]
    details = {"intensity_475": t("475-year JMA intensity")}
    return segment_map(
        t, findings.routes, segments, around, sketch_data, shown, panels, details, markers
    )


def structure_panel(t: Words, segments: pd.DataFrame) -> Panel:
    columns = [column for column in segments if column.startswith("share_")]
    used = {
        column: column.removeprefix("share_")
        for column in columns
        if segments[column].to_numpy().any()
    }
    labels = {column: t.name(structure) for column, structure in used.items()}
    return Panel(t("Structures"), labels, structure_colours(list(used.values())), stacked=True)


def ael_panel(t: Words, unit: str) -> Panel:
    return Panel(t("Annual loss per km, {unit}", unit=unit), {"ael_per_km": ""}, [SCALE[3]])


def ground_panel(t: Words) -> Panel:
    return Panel(t("Ground amplification"), {"amplification": ""}, [_GROUND_COLOUR])


def _main_structures(
    t: Words, segments: pd.DataFrame, share_columns: list[str]
) -> tuple[np.ndarray, View]:
    """Return each segment's main structure, and the view that colours the map by it."""
    shares = segments[share_columns].to_numpy()
    names = [column.removeprefix("share_") for column in share_columns]
    largest = np.take(names, shares.argmax(axis=1))
    main_structure = np.where(shares.max(axis=1) >= _MOSTLY, largest, "mixed")
    classes = [*names, "mixed"]
    colours = structure_colours(classes)
    return main_structure, classed("main_structure", classes, t("Main structure"), t.name, colours)


def _known_from(t: Words, segments: pd.DataFrame) -> pd.Series:
    origins = {
        "stated": t("the input"),
        "map": t("the track map"),
        "profile": t("assumed from the terrain"),
        "landform": t("assumed from the landform"),
        "default": t("assumed from the line class"),
    }
    return segments["structure_source"].map({key: t.say(text) for key, text in origins.items()})


def _name_markers(routes: Sequence[RouteFindings], segments: pd.DataFrame) -> list[Marker]:
    """Put each route's name at its end. Routes that end together are named at intervals along."""
    ends = {tuple(np.round(route.description.end, 2)) for route in routes}
    end_apart = len(ends) == len(routes)
    main_lines = segments[segments["branch"] == 0] if "branch" in segments else segments
    labels = _without_operator(segments["route"].unique().tolist())
    markers = []
    for number, (name, line) in enumerate(main_lines.groupby("route", sort=False)):
        row = -1 if end_apart else len(line) * (number + 2) // (len(routes) + 3)
        segment = line.iloc[row]
        markers.append(Marker(segment["lon"], segment["lat"], labels[name], route=name))
    return markers


def _without_operator(names: Sequence[str]) -> dict[str, str]:
    """The lines of one company need not all repeat its name on the map.

    >>> [*_without_operator(["東急電鉄 東横線", "東急電鉄 池上線"]).values()]
    ['東横線', '池上線']
    >>> [*_without_operator(["Plan A", "Plan B"]).values()]
    ['Plan A', 'Plan B']
    """
    operators = {name.partition(" ")[0] for name in names}
    lines = {name: name.partition(" ")[2] for name in names}
    if (
        len(names) > 1
        and len(operators) == 1
        and all(line.endswith("線") for line in lines.values())
    ):
        return lines
    return {name: name for name in names}
