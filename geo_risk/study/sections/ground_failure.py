"""What liquefaction and fault crossings add to a page: a section, and layers of the map and the profile."""

from collections.abc import Sequence
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.wording import figure, rough
from geo_risk.ground.grid import Bounds
from geo_risk.report.blocks import Block, Caveat, Page, Section, Table
from geo_risk.report.colours import SCALE
from geo_risk.report.maps.backdrop import UNKNOWN, class_picture
from geo_risk.report.maps.risk_map import Marker, Overlay, RiskMap, backdrop_frame
from geo_risk.report.maps.views import Panel, View
from geo_risk.report.words import Words
from geo_risk.routes.cut import line_slices
from geo_risk.study.sections.shared_blocks import Entry, Summary

_MOST_ROWS = 20
_RANK_COLOURS = ("#dfe8e4", "#b7d4cf", "#72b1b5", "#2f7fa3", "#173f7a")
_UNKNOWN_COLOUR, _TRACE_COLOUR = "#9a9a9a", "#00796b"
_CHANCE_BREAKS = (0.001, 0.01, 0.03, 0.1, 0.3)
_CHANCE_LABELS = ("< 0.1%", "0.1 – 1%", "1 – 3%", "3 – 10%", "10 – 30%", "> 30%")
_MARK_SHARE_OF_LINE = 0.0015


def with_ground_failure(
    t: Words,
    page: Page,
    summary: Summary,
    crossings: pd.DataFrame | None = None,
    traces: gpd.GeoDataFrame | None = None,
) -> Page:
    """`crossings` is the content of fault_crossings.csv, or None where they are not known."""
    assert page.map
    routes, chart = summary["routes"], page.map
    yearly = "liquefaction_30y" in chart.segments
    column = "liquefaction_30y" if yearly else "liquefaction_probability"
    title = (
        t("Liquefaction in 30 years, % (unverified)")
        if yearly
        else t("Chance of liquefaction, % (unverified)")
    )
    blocks: list[Block] = [
        t("No trustworthy curve turns ground failure into repair cost, so it is in no amount here.")
    ]
    if chart.segments["landform"].notna().any():
        chart = _with_liquefaction(t, chart, column, title)
        blocks.append(_liquefaction_table(t, routes, column, yearly))
    else:
        blocks.append(
            t(
                "Liquefaction is not known, since this run has no landforms. J-SHIS's meshes give them."
            )
        )
    if crossings is not None and traces is not None:
        chart = _with_faults(t, chart, crossings, traces)
        blocks.append(_crossing_table(t, crossings) if len(crossings) else _no_crossing(t, traces))
    elif yearly:
        blocks.append(t("Fault crossings are not known, since this run has no fault traces."))
    left_out = t(
        "The amounts cover damage by shaking alone. They leave out liquefaction, fault offset, landslides and tsunami."
    )
    prone_share = sum(route["liquefaction_prone_km"] or 0 for route in routes) / sum(
        route["length_km"] for route in routes
    )
    return replace(
        page,
        map=chart,
        cautions=[*page.cautions, Caveat(left_out, 1.1 + prone_share)],
        last_sections=[Section(t("Ground failure"), blocks), *page.last_sections],
    )


def with_ground_columns(t: Words, table: Table, routes: Sequence[Entry]) -> Table:
    """For a table of alternatives, which has a row for each of these routes."""
    rows = [
        [*row, _km(t, route["liquefaction_prone_km"]), _count(t, route["fault_crossings"])]
        for row, route in zip(table.rows, routes, strict=True)
    ]
    return replace(
        table,
        headers=[*table.headers, t("Prone to liquefy, km"), t("Fault crossings")],
        rows=rows,
        spare_columns=2,
    )


def _km(t: Words, km: float | None) -> str:
    return t("not known") if km is None else f"{km:,.1f}"


def _count(t: Words, count: int | None) -> str:
    return t("not known") if count is None else str(count)


def _chance(t: Words, chance: float | None) -> str:
    if chance is None or np.isnan(chance):
        return t("not known")
    return "<0.1%" if chance < 0.001 else f"{rough(100 * chance)}%"


def _liquefaction_table(t: Words, routes: Sequence[Entry], column: str, yearly: bool) -> Table:
    shown = sorted(routes, key=lambda route: -(route["liquefaction_expected_km"] or 0))[:_MOST_ROWS]
    gaps = any(route["liquefaction_unknown_km"] for route in shown)
    rows = [
        [
            route["name"],
            _km(t, route["liquefaction_prone_km"]),
            _chance(t, route[f"{column}_max"]),
            t("not known") if (km := route["liquefaction_expected_km"]) is None else f"{km:,.2f}",
            *[_km(t, route["liquefaction_unknown_km"])] * gaps,
        ]
        for route in shown
    ]
    headers = [
        t("Route"),
        t("Prone to liquefy, km"),
        t("Highest chance"),
        t("Expected km in cells that liquefy"),
    ]
    note = t.paragraph(
        t("Prone ground has a rank of 4 or 5, out of 5."),
        t("The chance is that of any liquefaction in a 250 m cell, not of damage to the track."),
        t(
            "Its coefficients were not checked against the original paper, and it is far too low for long shaking on "
            "fill."
        ),
        t("The output files have every route.") * (len(routes) > len(shown)),
    )
    title = t("Liquefaction in 30 years") if yearly else t("Liquefaction in this earthquake")
    return Table(title, [*headers, *[t("Not known, km")] * gaps], rows, note)


def _roughness(t: Words, are_rough: bool) -> str:
    return t("The source model's traces are rough, and can be kilometres out.") * are_rough


def _no_crossing(t: Words, traces: gpd.GeoDataFrame) -> str:
    return t.paragraph(t("No fault trace is crossed."), _roughness(t, "fault" in traces))


def _fault_name(t: Words, name: object) -> str:
    return t.source(name) if isinstance(name, str) else t("unnamed trace")


def _place(t: Words, crossing: Entry) -> str:
    km = f"{crossing['km']:.1f}"
    return (
        t("{km} (branch {branch})", km=km, branch=crossing["branch"])
        if crossing.get("branch")
        else km
    )


def _years(t: Words, rate: float) -> str:
    return t("not known") if np.isnan(rate) else ">10,000,000" if rate < 1e-7 else rough(1 / rate)


def _crossing_table(t: Words, crossings: pd.DataFrame) -> Table:
    shown = (
        crossings.sort_values("annual_rate", ascending=False, kind="stable")
        .head(_MOST_ROWS)
        .sort_index()
    )
    rows = [
        [
            crossing["route"],
            _place(t, crossing),
            _fault_name(t, crossing["fault"]),
            figure(round(crossing["angle_deg"]), 1),
            *(_years(t, crossing[rate]) for rate in shown.filter(like="annual_rate")),
        ]
        for crossing in shown.to_dict("records")
    ]
    headers = [t("Route"), t("Chainage, km"), t("Fault"), t("Angle, degrees"), t("Any offset")]
    headers += ["> 0.1 m", "> 0.5 m", "> 1 m"]
    note = t.paragraph(
        t("Offsets are given as return periods in years."),
        _roughness(t, "mapped" not in set(crossings["trace"])),
        t("A trace that matches no fault of the source model has no rate.")
        * bool(shown["annual_rate"].hasnans),
        t("These are the most active of {count:,} crossings.", count=len(crossings))
        * (len(crossings) > len(shown)),
    )
    return Table(
        t("Fault crossings"), headers, rows, note, [*zip(shown["lon"], shown["lat"], strict=True)]
    )


def _with_liquefaction(t: Words, chart: RiskMap, column: str, title: str) -> RiskMap:
    """The map gets classes and texts, among which "not known" is one like any other."""
    segments, unknown = chart.segments, t("not known")
    chance, rank = (
        segments[column].to_numpy(),
        segments["liquefaction_rank"].fillna(0).to_numpy(int),
    )
    known = rank > 0
    ranks = [unknown, *_rank_labels(t)]
    colours = [_UNKNOWN_COLOUR, *_RANK_COLOURS]
    order = [5, 4, 3, 2, 1, *[0] * (not known.all())]
    classes = [*_CHANCE_LABELS, *[unknown] * (not known.all())]
    landforms = {name: t.name(name) for name in segments["landform"].dropna().unique()}
    columns = {
        "landform_text": segments["landform"].map(landforms).fillna(unknown).to_numpy(object),
        "rank_text": np.array(ranks, object)[rank],
        "chance_class": np.array(classes, object)[
            np.where(known, np.searchsorted(_CHANCE_BREAKS, chance), -1)
        ],
        # An area of no height is a gap, and the strip of ranks above says why.
        "chance_percent": np.nan_to_num(100 * chance),
        **{f"rank_is_{one}": (rank == one).astype(np.float32) for one in order},
    }
    rank_title, labels, shades = (
        t("Liquefaction rank"),
        [ranks[i] for i in order],
        [colours[i] for i in order],
    )
    views = [
        View(
            "chance_class",
            title,
            classes,
            [*SCALE, _UNKNOWN_COLOUR][: len(classes)],
            values=classes,
        ),
        View("rank_text", rank_title, labels, shades, values=labels),
    ]
    panels = [
        Panel(rank_title, {f"rank_is_{one}": ranks[one] for one in order}, shades, stacked=True),
        Panel(title, {"chance_percent": ""}, [_RANK_COLOURS[3]]),
    ]
    return replace(
        chart,
        segments=segments.assign(**columns),
        views=[*chart.views, *views],
        panels=[*chart.panels, *panels],
        details=chart.details
        | {"landform_text": t("Landform"), "rank_text": rank_title, "chance_class": title},
    )


def rank_overlay(t: Words, ranks: Ints, bounds: Bounds) -> Overlay:
    """From a grid of ranks, which is 0 where they are not known."""
    picture = class_picture(np.where(ranks, ranks - 1, UNKNOWN), bounds, _RANK_COLOURS)
    return Overlay(t("Liquefaction rank"), picture, bounds, _rank_labels(t), _RANK_COLOURS)


def _rank_labels(t: Words) -> list[str]:
    return [t("1 (weakest)"), "2", "3", "4", t("5 (strongest)")]


def trace_lines(
    t: Words, traces: gpd.GeoDataFrame, bounds: Bounds
) -> list[tuple[str, shapely.Geometry]]:
    shown = traces[traces.intersects(shapely.box(*bounds))]
    return [
        (_fault_name(t, name or None), line)
        for name, line in zip(shown["name"], shown.geometry, strict=True)
    ]


def _with_faults(
    t: Words, chart: RiskMap, crossings: pd.DataFrame, traces: gpd.GeoDataFrame
) -> RiskMap:
    lines = trace_lines(t, traces, backdrop_frame(chart.segments)[0])
    marks = [
        Marker(
            one["lon"],
            one["lat"],
            "",
            f"{one['route']}, km {_place(t, one)}: {_fault_name(t, one['fault'])}",
        )
        for one in crossings.to_dict("records")
    ]
    chart = replace(chart, surroundings=replace(chart.surroundings, traces=lines, crossings=marks))
    if crossings.empty:
        return chart
    panel = Panel(t("Fault crossings"), {"at_crossing": ""}, [_TRACE_COLOUR], stacked=True)
    segments = chart.segments.assign(at_crossing=_at_crossings(chart.segments, crossings))
    return replace(chart, segments=segments, panels=[*chart.panels, panel])


def _at_crossings(segments: pd.DataFrame, crossings: pd.DataFrame) -> Floats:
    """1 on enough segments around each crossing to be seen on the profile of a long line."""
    marked, start_km, end_km = (
        np.zeros(len(segments)),
        segments["start_km"].to_numpy(),
        segments["end_km"].to_numpy(),
    )
    keys = segments.filter(["route", "branch"])
    lines = line_slices(segments)
    rows_of = dict(
        zip(map(tuple, keys.iloc[[rows.start for rows in lines]].to_numpy()), lines, strict=True)
    )
    for key, km in zip(crossings[keys.columns].to_numpy(), crossings["km"], strict=True):
        rows = rows_of[tuple(key)]
        half_km = _MARK_SHARE_OF_LINE * end_km[rows][-1]
        marked[rows][(end_km[rows] >= km - half_km) & (start_km[rows] <= km + half_km)] = 1
    return marked
