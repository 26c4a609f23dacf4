"""This module adds liquefaction and fault crossings to a map and its profile."""

from collections.abc import Sequence
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk.common.arrays import Floats, Ints
from geo_risk.ground.grid import Bounds
from geo_risk.report.colours import SCALE
from geo_risk.report.maps.backdrop import UNKNOWN, class_picture
from geo_risk.report.maps.risk_map import Marker, Overlay, RiskMap, backdrop_frame
from geo_risk.report.maps.views import Panel, View
from geo_risk.report.words import Words
from geo_risk.routes.cut import line_slices
from geo_risk.routes.pieces import on_its_line
from geo_risk.study.ground_failure.along_routes import FaultCrossing

_RANK_COLOURS = ("#dfe8e4", "#b7d4cf", "#72b1b5", "#2f7fa3", "#173f7a")
_UNKNOWN_COLOUR = "#9a9a9a"
_TRACE_COLOUR = "#00796b"
_UNKNOWN_RANK = 0
_CHANCE_BREAKS = (0.001, 0.01, 0.03, 0.1, 0.3)
_CHANCE_LABELS = ("< 0.1%", "0.1 – 1%", "1 – 3%", "3 – 10%", "10 – 30%", "> 30%")
_MARK_SHARE_OF_LINE = 0.0015


def with_liquefaction(t: Words, chart: RiskMap, chance_column: str, title: str) -> RiskMap:
    """Add views of the chance and of the rank, in which "not known" is a class like any other."""
    segments = chart.segments
    unknown = t("not known")
    chance = segments[chance_column].to_numpy()
    rank = segments["liquefaction_rank"].fillna(_UNKNOWN_RANK).to_numpy(int)
    is_known = rank != _UNKNOWN_RANK
    label_by_rank = [unknown, *_rank_labels(t)]
    colour_by_rank = [_UNKNOWN_COLOUR, *_RANK_COLOURS]
    legend_ranks = [5, 4, 3, 2, 1]
    chance_labels = list(_CHANCE_LABELS)
    chance_colours = list(SCALE)
    if not is_known.all():
        legend_ranks.append(_UNKNOWN_RANK)
        chance_labels.append(unknown)
        chance_colours.append(_UNKNOWN_COLOUR)
    landforms = {name: t.name(name) for name in segments["landform"].dropna().unique()}
    chance_class = np.where(is_known, np.searchsorted(_CHANCE_BREAKS, chance), -1)
    columns = {
        "landform_text": segments["landform"].map(landforms).fillna(unknown).to_numpy(object),
        "rank_text": np.array(label_by_rank, object)[rank],
        "chance_class": np.array(chance_labels, object)[chance_class],
        # An area of no height is a gap, and the strip of ranks above says why.
        "chance_percent": np.nan_to_num(100 * chance),
    }
    rank_strip = {}
    for legend_rank in legend_ranks:
        columns[f"rank_is_{legend_rank}"] = (rank == legend_rank).astype(np.float32)
        rank_strip[f"rank_is_{legend_rank}"] = label_by_rank[legend_rank]
    rank_title = t("Liquefaction rank")
    rank_labels = list(rank_strip.values())
    rank_colours = [colour_by_rank[legend_rank] for legend_rank in legend_ranks]
    views = [
        View("chance_class", title, chance_labels, chance_colours, values=chance_labels),
        View("rank_text", rank_title, rank_labels, rank_colours, values=rank_labels),
    ]
    panels = [
        Panel(rank_title, rank_strip, rank_colours, stacked=True),
        Panel(title, {"chance_percent": ""}, [_RANK_COLOURS[3]]),
    ]
    details = {"landform_text": t("Landform"), "rank_text": rank_title, "chance_class": title}
    return replace(
        chart,
        segments=segments.assign(**columns),
        views=[*chart.views, *views],
        panels=[*chart.panels, *panels],
        details=chart.details | details,
    )


def with_faults(
    t: Words, chart: RiskMap, crossings: Sequence[FaultCrossing], traces: gpd.GeoDataFrame
) -> RiskMap:
    bounds, _ = backdrop_frame(chart.segments)
    markers = []
    for crossing in crossings:
        text = f"{crossing.route}, km {crossing_km(t, crossing)}: {fault_name(t, crossing.fault)}"
        markers.append(Marker(crossing.lon, crossing.lat, "", text))
    lines = trace_lines(t, traces, bounds)
    chart = replace(
        chart, surroundings=replace(chart.surroundings, traces=lines, crossings=markers)
    )
    if not crossings:
        return chart
    panel = Panel(t("Fault crossings"), {"at_crossing": ""}, [_TRACE_COLOUR], stacked=True)
    segments = chart.segments.assign(at_crossing=_at_crossings(chart.segments, crossings))
    return replace(chart, segments=segments, panels=[*chart.panels, panel])


def rank_overlay(t: Words, ranks: Ints, bounds: Bounds) -> Overlay:
    """Draw a grid of liquefaction ranks, which is 0 where they are not known."""
    picture = class_picture(np.where(ranks, ranks - 1, UNKNOWN), bounds, _RANK_COLOURS)
    return Overlay(t("Liquefaction rank"), picture, bounds, _rank_labels(t), _RANK_COLOURS)


def trace_lines(
    t: Words, traces: gpd.GeoDataFrame, bounds: Bounds
) -> list[tuple[str, shapely.Geometry]]:
    shown = traces[traces.intersects(shapely.box(*bounds))]
    names = [fault_name(t, name or None) for name in shown["name"]]
    return list(zip(names, shown.geometry, strict=True))


def fault_name(t: Words, name: object) -> str:
    return t.source(name) if isinstance(name, str) else t("unnamed trace")


def crossing_km(t: Words, crossing: FaultCrossing) -> str:
    km = f"{crossing.km:.1f}"
    return t.say(on_its_line(km, crossing.branch, crossing.piece))


def _rank_labels(t: Words) -> list[str]:
    return [t("1 (weakest)"), "2", "3", "4", t("5 (strongest)")]


def _at_crossings(segments: pd.DataFrame, crossings: Sequence[FaultCrossing]) -> Floats:
    """Mark enough segments around each crossing for it to be seen on the profile of a long line."""
    start_km = segments["start_km"].to_numpy()
    end_km = segments["end_km"].to_numpy()
    routes = segments["route"].array
    branches = segments["branch"].to_numpy() if "branch" in segments else np.zeros(len(segments))
    rows_of_line = {
        (routes[rows.start], branches[rows.start]): rows for rows in line_slices(segments)
    }
    marked = np.zeros(len(segments))
    for crossing in crossings:
        rows = rows_of_line[crossing.route, crossing.branch]
        reach_km = _MARK_SHARE_OF_LINE * end_km[rows][-1]
        ends_after = end_km[rows] >= crossing.km - reach_km
        starts_before = start_km[rows] <= crossing.km + reach_km
        marked[rows][ends_after & starts_before] = 1
    return marked
