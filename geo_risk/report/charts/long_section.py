"""This module draws a longitudinal section: the ground, the rail, and the structures between."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from geo_risk.common.arrays import Bools, Floats, runs_in
from geo_risk.common.wording import rough
from geo_risk.report.blocks import Axis
from geo_risk.report.charts.drawing import (
    PROFILE_LEFT_PX,
    PROFILE_RIGHT_PX,
    SWATCH_PX,
    Drawing,
    LegendEntry,
    Paper,
    add_chainage,
    block_swatch,
    clipped,
    grid,
    y_labels,
)
from geo_risk.report.charts.scale import Scale, distance_scale, scale_of
from geo_risk.report.charts.svg import LINE_PX, tag, text, width_of
from geo_risk.report.colours import INK, PALE_INK
from geo_risk.report.maps.views import LongSection, StructureLook

_LEAST_SPAN_M = 40.0
"""The height axis spans at least this, so that a plain looks flat."""
_MARGIN = 0.08
"""This share of the levels' span is left free below them, and above."""
_HEIGHT_SHARE = 0.8
_LEAST_PX_FOR_LABELS = 150
"""A lower section has no km and no stations' names of its own, since those below it are near."""
_TOLERANCE_PX = 0.25
"""A thinned line stays this close to every point, so no peak is lost."""
_PIER_GAP_PX = 5
_NAME_GAP_PX = 8
_SEA = "#3d8fc4"
_MISSING = "#fbe3e6"


class _Soil(NamedTuple):
    fill: str
    surface: str


_UNDER_RAIL = _Soil("#e6d8b8", "#8a7548")
_WITHOUT_RAIL = _Soil("#f3eddd", "#b3a482")
_UNDER_EXISTING = _Soil("#dcdfe3", "#8b939c")


class _Layer(NamedTuple):
    paths: str
    key: LegendEntry


def on_same_scales(sections: Sequence[LongSection], paper: Paper) -> list[Drawing]:
    """Draw sections that share their `levels_m` on one distance axis, which fits the longest."""
    start_km = min(section.edges_km[0] for section in sections)
    end_km = max(section.edges_km[-1] for section in sections)
    x = distance_scale(start_km, end_km)
    return [draw_section(section, paper, x) for section in sections]


def draw_section(section: LongSection, paper: Paper, x: Scale | None = None) -> Drawing:
    """Draw a section. By default it fills the width, as the strips of a profile do."""
    x = x or distance_scale(section.edges_km[0], section.edges_km[-1])
    drawing = Drawing(paper, PROFILE_LEFT_PX, PROFILE_RIGHT_PX, title=section.title)
    height = round(_HEIGHT_SHARE * paper.height)
    has_labels = height >= _LEAST_PX_FOR_LABELS
    has_names = has_labels and bool(section.stations)
    top = 8 + LINE_PX * has_names
    y = _height_scale(section.levels_m, height)
    plot = _Plot.of(section, x, y, drawing.plot_px, top, height)

    tick_ys = plot.y_px(np.array(y.ticks)).round().tolist()
    layers = [*_land(section, plot), *_track(section, plot)]
    paths = [grid(drawing.plot_px, top, height, x, tick_ys), *(layer.paths for layer in layers)]
    drawing.body = clipped(drawing, paths, top, height) + y_labels(y, tick_ys)
    drawing.body += _station_marks(section, drawing, x, plot)
    if has_names:
        drawing.body += _station_names(section, drawing, x)
    drawing.keys = [layer.key for layer in layers]
    drawing.height = top + height + 4
    if has_labels:
        add_chainage(drawing, x)

    # A drawing that stretches with the window has no one ratio, and its two axes must serve.
    if y.ticks and not paper.stretches:
        px_per_m_up = height / (y.high - y.low)
        px_per_m_along = drawing.plot_px / (1000 * (x.high - x.low))
        ratio = rough(px_per_m_up / px_per_m_along)
        drawing.keys.append(LegendEntry(section.words.exaggeration(ratio), swatch=""))
    return drawing


def _height_scale(levels_m: tuple[float, float] | None, height_px: int) -> Scale:
    if levels_m is None:
        return Scale(0, 1, log=False, ticks=[])
    lowest, highest = levels_m
    span_m = max(highest - lowest, _LEAST_SPAN_M)
    spare_m = span_m - (highest - lowest)
    lowest -= _MARGIN * span_m + spare_m / 4
    highest += _MARGIN * span_m + spare_m * 3 / 4
    return scale_of(Axis("", lowest=lowest, highest=highest), [], most_steps=height_px / 18)


@dataclass(frozen=True)
class _Plot:
    """A _Plot has a section in pixels, with a node at each edge and each middle of a segment."""

    x: Floats
    ground: Floats
    rail: Floats
    y: Scale
    top: int
    bottom: int

    @classmethod
    def of(
        cls, section: LongSection, x: Scale, y: Scale, width: int, top: int, height: int
    ) -> "_Plot":
        edges = np.arange(len(section.edges_km))
        nodes_km = np.interp(np.arange(2 * len(edges) - 1) / 2, edges, section.edges_km)
        bottom = top + height
        ground = bottom - height * y(_at_nodes(section.ground_m))
        rail = bottom - height * y(_at_nodes(section.rail_m))
        return cls(width * x(nodes_km), ground, rail, y, top, bottom)

    def y_px(self, levels_m: Floats) -> Floats:
        return self.bottom - (self.bottom - self.top) * self.y(levels_m)

    def level(self, y_px: float) -> Floats:
        return np.full(len(self.x), y_px, float)

    def line(self, chosen: Bools, y_px: Floats) -> str:
        """Return the path data of a line along the chosen segments."""
        points = np.column_stack([self.x, y_px])
        return _thinned([points[nodes] for nodes in _node_runs(chosen)])

    def band(self, chosen: Bools, upper: Floats, lower: Floats) -> str:
        """Return the path data of the area between two lines, along the chosen segments."""
        there = np.column_stack([self.x, upper])
        back = np.column_stack([self.x, lower])
        return _thinned(
            [np.concatenate([there[nodes], back[nodes][::-1]]) for nodes in _node_runs(chosen)]
        )

    def piers(self, chosen: Bools) -> str:
        """Return the path data of evenly spaced uprights from the rail down to the ground."""
        xs = np.arange(self.x[0] + _PIER_GAP_PX / 2, self.x[-1], _PIER_GAP_PX)
        xs = xs[chosen[np.searchsorted(self.x[2:-1:2], xs)]]
        tops = np.interp(xs, self.x, self.rail)
        feet = np.interp(xs, self.x, self.ground)
        uprights = np.column_stack([xs, tops, feet])[feet > tops]
        return "".join(f"M{x:.1f} {top:.1f}V{foot:.1f}" for x, top, foot in uprights.tolist())


def _at_nodes(levels_m: Floats) -> Floats:
    """Give each edge the mean level of the segments that meet there, or the one that is known."""
    before = np.append(np.nan, levels_m)
    after = np.append(levels_m, np.nan)
    nodes = np.empty(2 * len(levels_m) + 1)
    nodes[1::2] = levels_m
    # Both functions pass over a NaN.
    nodes[::2] = (np.fmin(before, after) + np.fmax(before, after)) / 2
    return nodes


def _node_runs(chosen: Bools) -> list[slice]:
    return [slice(2 * run.start, 2 * run.stop + 1) for run in runs_in(chosen)]


def _thinned(lines: Sequence[Floats]) -> str:
    """Return the path data of some lines, without the points that nobody could see."""
    numbers = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    if not len(numbers):
        return ""
    shapes = shapely.linestrings(np.concatenate(lines), indices=numbers)
    shapes = shapely.simplify(shapes, _TOLERANCE_PX, preserve_topology=False)
    points, numbers = shapely.get_coordinates(shapes, return_index=True)
    commands = np.where(np.diff(numbers, prepend=-1), "M", "L").tolist()
    moves = zip(commands, points.round(1).tolist(), strict=True)
    return "".join(f"{command}{x:g} {y:g}" for command, (x, y) in moves)


def _land(section: LongSection, plot: _Plot) -> Iterator[_Layer]:
    words = section.words
    has_ground = ~np.isnan(section.ground_m)
    has_rail = ~np.isnan(section.rail_m)
    floor = plot.level(plot.bottom)
    kinds = [
        (words.ground, _UNDER_RAIL, has_rail),
        (words.without_rail, _WITHOUT_RAIL, ~has_rail & section.is_new),
        (words.existing, _UNDER_EXISTING, ~has_rail & ~section.is_new),
    ]
    for label, soil, is_of_kind in kinds:
        chosen = is_of_kind & has_ground
        if chosen.any():
            body = tag("path", d=plot.band(chosen, plot.ground, floor), fill=soil.fill)
            surface = tag("path", d=plot.line(chosen, plot.ground), stroke=soil.surface)
            swatch = block_swatch(soil.fill) + _stroke(1, soil.surface)
            yield _Layer(body + surface, LegendEntry(label, swatch))
    if not has_ground.all():
        # The outline keeps a short gap in a long line from vanishing.
        outline = plot.band(~has_ground, plot.level(plot.top), floor)
        gaps = tag("path", d=outline, fill=_MISSING, stroke=_MISSING)
        yield _Layer(gaps, LegendEntry(words.missing, block_swatch(_MISSING)))
    if (np.fmin(section.ground_m, section.rail_m) < 0).any():
        [sea_y] = plot.y_px(np.zeros(1))
        moves = f"M{plot.x[0]:.1f} {sea_y:.1f}H{plot.x[-1]:.1f}"
        sea = tag("path", d=moves, stroke=_SEA, stroke_dasharray="5 3")
        yield _Layer(sea, LegendEntry(words.sea_level, _stroke(5, _SEA, stroke_dasharray="5 3")))


def _track(section: LongSection, plot: _Plot) -> Iterator[_Layer]:
    has_rail = ~np.isnan(section.rail_m)
    has_ground = ~np.isnan(section.ground_m)
    for index, look in enumerate(section.looks):
        chosen = has_rail & (section.structure == index)
        if chosen.any():
            yield _structure(look, plot, chosen, chosen & has_ground)


def _structure(look: StructureLook, plot: _Plot, chosen: Bools, over_ground: Bools) -> _Layer:
    """Draw a tunnel as a tube, raised track on piers, and earthwork as the earth that is moved."""
    colour = look.colour
    moves = plot.line(chosen, plot.rail)
    if look.role == "tunnel":
        paths = tag("path", d=moves, stroke=colour, stroke_width=4.5)
        paths += tag("path", d=moves, stroke="#fff", stroke_width=1.3)
        swatch = _stroke(5, colour, stroke_width=4.5) + _stroke(5, "#fff", stroke_width=1.3)
        return _Layer(paths, LegendEntry(look.label, swatch))

    between = plot.band(over_ground, plot.rail, plot.ground)
    opacity = 0.12 if look.role == "raised" else 0.45
    paths = tag("path", d=between, fill=colour, fill_opacity=opacity)
    swatch = tag("rect", y=2, width=SWATCH_PX, height=8, fill=colour, fill_opacity=opacity)
    if look.role == "raised":
        paths += tag("path", d=plot.piers(over_ground), stroke=colour, stroke_width=0.8)
        swatch += tag("path", d="M3 2v8M9 2v8M15 2v8", stroke=colour)
    paths += tag("path", d=moves, stroke=colour, stroke_width=2.2)
    return _Layer(paths, LegendEntry(look.label, swatch + _stroke(2, colour, stroke_width=2.2)))


def _stroke(y: float, colour: str, **attributes: object) -> str:
    """Return a line across a swatch."""
    return tag("path", d=f"M0 {y}h{SWATCH_PX}", stroke=colour, **attributes)


def _station_marks(section: LongSection, drawing: Drawing, x: Scale, plot: _Plot) -> str:
    """Draw an upright at each station, with a ring on the rail where its level is known."""
    marks = []
    for station in section.stations:
        share = float(x(station.km))
        at = drawing.x(share)
        ends = {"x1": at, "x2": at, "y1": plot.top, "y2": plot.bottom}
        marks.append(tag("line", stroke=PALE_INK, stroke_width=0.6, stroke_dasharray="2 3", **ends))
        rail_y = np.interp(share * drawing.plot_px, plot.x, plot.rail)
        if not np.isnan(rail_y):
            marks.append(tag("circle", cx=at, cy=f"{rail_y:.1f}", r=3.5, fill="#fff", stroke=INK))
    return "".join(marks)


def _station_names(section: LongSection, drawing: Drawing, x: Scale) -> str:
    """Name the stations above the plot: the ends first, and then as many others as have room."""
    stations = section.stations
    # The page hides the names on a plot that is narrower than this.
    plot_px = drawing.plot_px * (0.8 if drawing.paper.stretches else 1)
    taken: list[tuple[float, float]] = []
    names = []
    for station in (stations[0], stations[-1], *stations[1:-1]):
        share = float(x(station.km))
        half_px = width_of(station.name) / 2
        at_px = share * plot_px
        middle_px = min(max(at_px, half_px), plot_px - half_px)
        if all(abs(middle_px - other) >= half_px + room for other, room in taken):
            taken.append((middle_px, half_px + _NAME_GAP_PX))
            shift = round(middle_px - at_px)
            names.append(text(station.name, x=drawing.x(share), dx=shift, y=LINE_PX + 2))
    return tag("g", *names, text_anchor="middle", fill=INK, class_="crowded")
