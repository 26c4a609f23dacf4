"""This module draws the profile of a route: strips on one distance axis, and its stations."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Floats
from geo_risk.report.blocks import Axis, Series
from geo_risk.report.charts.drawing import (
    PROFILE_LEFT_PX,
    PROFILE_RIGHT_PX,
    Drawing,
    Paper,
    add_chainage,
    add_plot,
)
from geo_risk.report.charts.long_section import draw_section
from geo_risk.report.charts.scale import Scale, distance_scale, scale_of
from geo_risk.report.charts.svg import tag, text, width_of
from geo_risk.report.colours import INK
from geo_risk.report.maps.views import LineKey, LongSection, Milestones, Panel
from geo_risk.routes.cut import line_numbers

_NAME_GAP_PX = 14
_LONGEST_NAME_PX = 100
_NAME_DROP = 0.87
"""A station's name is turned by 60 degrees, and so hangs down by this share of its length."""


class Profile(NamedTuple):
    """A Profile shows one route or branch along its chainage."""

    first_piece: int
    drawings: list[Drawing]
    """These are the longitudinal section if any, the panels, and the stations if any."""


def profiles(
    pieces: pd.DataFrame,
    panels: Sequence[Panel],
    milestones: Mapping[LineKey, Milestones],
    paper: Paper,
    sections: Mapping[LineKey, LongSection],
) -> Iterator[Profile]:
    """Yield the profile of each route and of each branch."""
    starts = np.flatnonzero(np.diff(line_numbers(pieces), prepend=0)).tolist()
    routes = pieces["route"].array
    branches = np.asarray(pieces.get("branch", np.zeros(len(pieces))))
    start_km = pieces["start_km"].to_numpy()
    end_km = pieces["end_km"].to_numpy()
    tables = [np.array([pieces[name].to_numpy(float) for name in panel.fields]) for panel in panels]
    for start, end in pairwise([*starts, len(pieces)]):
        edges_km = np.append(start_km[start:end], end_km[end - 1])
        x = distance_scale(edges_km[0], edges_km[-1])
        drawings = [
            _panel(panel, edges_km, table[:, start:end], x, paper)
            for panel, table in zip(panels, tables, strict=True)
        ]
        if drawings:
            add_chainage(drawings[-1], x)
        line = (routes[start], int(branches[start]))
        if section := sections.get(line):
            drawings.insert(0, draw_section(section, paper))
        if line in milestones:
            drawings.append(_stations(milestones[line], x, paper))
        yield Profile(start, drawings)


def _panel(panel: Panel, edges_km: Floats, columns: Floats, x: Scale, paper: Paper) -> Drawing:
    """Draw one panel of a profile. `columns` has a row for each of its fields."""
    if panel.stacked:
        # Each area is drawn from the bottom, over the taller ones before it.
        columns = np.cumsum(columns[::-1], axis=0)[::-1]
        height = paper.height // 12
        y = Scale(0, 1, log=False, ticks=[])
    else:
        height = paper.height // (3 if len(columns) > 1 else 4)
        y = scale_of(Axis(""), columns, most_steps=height / 22)
    is_filled = panel.stacked or len(columns) == 1
    series = [
        Series(label, edges_km, values, "area" if is_filled else "steps", colour)
        for label, values, colour in zip(panel.fields.values(), columns, panel.colours, strict=True)
    ]
    drawing = Drawing(paper, PROFILE_LEFT_PX, PROFILE_RIGHT_PX, title=panel.title)
    add_plot(drawing, series, x, y, height, line_px=1.3)
    return drawing


def _stations(milestones: Milestones, x: Scale, paper: Paper) -> Drawing:
    """Draw a tick for each station, with its name hanging from it.

    The ends are named first, and then as many others as have room.
    """
    drawing = Drawing(paper, PROFILE_LEFT_PX, PROFILE_RIGHT_PX)
    stations = milestones.stations
    if not stations:
        drawing.height = 16
        drawing.body = text(milestones.origin, y=12)
        return drawing

    shares = x([station.km for station in stations]).tolist()
    names = [_shortened(station.name) for station in stations]
    ends_first = [0, len(stations) - 1, *range(len(stations))]
    usual_plot_px = drawing.plot_px * (0.8 if paper.stretches else 1)
    named = _with_room(ends_first, shares, usual_plot_px)
    named_on_phone = _with_room(named, shares, drawing.narrowest_plot_px)

    tick = tag("path", d="M0 0v6", stroke=INK)
    for index, share in enumerate(shares):
        label = ""
        if index in named:
            css_class = None if index in named_on_phone else "crowded"
            label = text(names[index], x=8, y=6, transform="rotate(60 0 6)", class_=css_class)
        drawing.body += tag("svg", tick, label, x=drawing.x(share), overflow="visible", fill=INK)
    longest_px = max(width_of(names[index]) for index in named)
    drawing.height = round(_NAME_DROP * longest_px) + 36
    drawing.body += text(milestones.origin, y=drawing.height - 4)
    return drawing


def _shortened(name: str) -> str:
    width = width_of(name)
    if width <= _LONGEST_NAME_PX:
        return name
    kept_px = _LONGEST_NAME_PX - width_of("…")
    return name[: kept_px * len(name) // width] + "…"


def _with_room(candidates: Iterable[int], shares: Sequence[float], plot_px: float) -> list[int]:
    """Take stations in the order given, and return those that stand clear of the ones before."""
    kept: list[int] = []
    for index in candidates:
        gaps_px = (abs(shares[index] - shares[other]) * plot_px for other in kept)
        if all(gap >= _NAME_GAP_PX for gap in gaps_px):
            kept.append(index)
    return kept
