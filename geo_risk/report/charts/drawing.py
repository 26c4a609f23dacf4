"""This module draws charts, bars and route profiles as SVG, for the page and for picture files.

On the page a drawing stretches sideways while its text keeps its size, so it reads on a phone as it
does on a laptop.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Floats
from geo_risk.report.blocks import Axis, Bars, Chart, Series
from geo_risk.report.charts.scale import Scale, scale_of
from geo_risk.report.charts.svg import FONT_PX, LINE_PX, tag, text, width_of, wrapped
from geo_risk.report.colours import GRID, INK, PALE_INK, nth_colour
from geo_risk.report.maps.views import Milestones, Panel
from geo_risk.routes.cut import line_numbers

SWATCH_PX = 18
_PHONE_PX = 340
_BAR_PX = 12
_THINNEST_BAR = 0.004
"""A bar takes at least this share of the plot, so that it can be seen."""
_DOT_RADIUS_PX = 3.5
_PROFILE_LEFT_PX = 48
_PROFILE_RIGHT_PX = 38
_NAME_GAP_PX = 14
_LONGEST_NAME_PX = 100
_NAME_DROP = 0.87
"""A station's name is turned by 60 degrees, and so hangs down by this share of its length."""
_DASHES = {"dashed": "6 4", "dotted": "2 3"}


class Paper(NamedTuple):
    """A Paper gives sizes in pixels. `height` is that of a line chart's plot."""

    width: int
    height: int
    stretches: bool = False

    @property
    def narrowest(self) -> int:
        return _PHONE_PX if self.stretches else self.width


class LegendEntry(NamedTuple):
    """The swatch of a LegendEntry is an SVG element."""

    label: str
    swatch: str


@dataclass
class Drawing:
    """A Drawing is a plot with its labels, in which x runs from 0 across the plot.

    The labels stand outside the plot, in the margins `left` and `right`.
    """

    paper: Paper
    left: int
    right: int
    height: int = 0
    title: str = ""
    keys: Sequence[LegendEntry] = ()
    body: str = ""

    @property
    def plot_px(self) -> int:
        """Return the width of the plot."""
        return max(self.paper.width - self.left - self.right, 40)

    @property
    def narrowest_plot_px(self) -> int:
        """Return the width of the plot on a phone."""
        return self.paper.narrowest - self.left - self.right

    def x(self, share: float) -> str:
        """Return the SVG length of a share of the plot's width."""
        if self.paper.stretches:
            return f"{round(share * 100, 1):g}%"
        return f"{share * self.plot_px:.4g}"

    def __html__(self) -> str:
        """Return the drawing for the page, where the browser wraps the legend. See chart.css."""
        title = text(self.title, "b") if self.title else ""
        keys = [tag("span", tag("svg", key.swatch), text(key.label, "span")) for key in self.keys]
        legend = tag("div", title, *keys, class_="legend")
        plot = tag("svg", self.body, height=self.height, font_size=FONT_PX, fill=PALE_INK)
        padding = f"padding:0 {self.right}px 0 {self.left}px"
        return legend + tag("div", plot, class_="plot", style=padding)


class Profile(NamedTuple):
    """A Profile shows one route or branch along its chainage."""

    first_piece: int
    drawings: list[Drawing]
    """There is a drawing for each panel, and on a main line one for the stations."""


def draw(block: Chart | Bars, paper: Paper) -> Drawing:
    return _chart(block, paper) if isinstance(block, Chart) else _bars(block, paper)


def profiles(
    pieces: pd.DataFrame,
    panels: Sequence[Panel],
    milestones: Mapping[str, Milestones],
    paper: Paper,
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
        x = scale_of(Axis("", lowest=edges_km[0], highest=edges_km[-1]), [], most_steps=12)
        drawings = [
            _panel(panel, edges_km, table[:, start:end], x, paper)
            for panel, table in zip(panels, tables, strict=True)
        ]
        if drawings:
            _add_chainage(drawings[-1], x)
        if routes[start] in milestones and not branches[start]:
            drawings.append(_stations(milestones[routes[start]], x, paper))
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
    drawing = Drawing(paper, _PROFILE_LEFT_PX, _PROFILE_RIGHT_PX, title=panel.title)
    _add_plot(drawing, series, x, y, height, line_px=1.3)
    return drawing


def _add_chainage(drawing: Drawing, x: Scale) -> None:
    unit = text("km", x=drawing.x(1), dx=18, y=drawing.height + 12, fill=INK)
    drawing.body += _x_labels(drawing, x) + unit
    drawing.height += 18


def _stations(milestones: Milestones, x: Scale, paper: Paper) -> Drawing:
    """Draw a tick for each station, with its name hanging from it.

    The ends are named first, and then as many others as have room.
    """
    drawing = Drawing(paper, _PROFILE_LEFT_PX, _PROFILE_RIGHT_PX)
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


def _chart(chart: Chart, paper: Paper) -> Drawing:
    x = scale_of(chart.x, [series.x for series in chart.series], most_steps=paper.width / 80)
    y = scale_of(chart.y, [series.y for series in chart.series], most_steps=paper.height / 36)
    x_title_lines = wrapped(chart.x.label, paper.narrowest - 60)
    y_title_lines = wrapped(chart.y.label, paper.height + 30)
    left = max(30, _widest_px(y.labels)) + 12 + LINE_PX * len(y_title_lines)
    right = max(30, _widest_px(x.labels)) // 2 + 2
    drawing = Drawing(paper, left, right)
    _add_plot(drawing, chart.series, x, y, paper.height, line_px=2)

    x_title = _text_lines(x_title_lines, drawing.height + 29, x=drawing.x(0.5))
    turned = f"translate({FONT_PX - left} {drawing.height / 2}) rotate(-90)"
    y_title = _text_lines(y_title_lines, 0, transform=turned)
    drawing.body += _x_labels(drawing, x)
    drawing.body += tag("g", x_title, y_title, text_anchor="middle", fill=INK)
    drawing.height += 20 + LINE_PX * len(x_title_lines)
    return drawing


def _add_plot(
    drawing: Drawing, all_series: Sequence[Series], x: Scale, y: Scale, height: int, line_px: float
) -> None:
    """Add the grid, the series, their keys and the labels of y to an empty drawing."""
    width = drawing.plot_px
    top = 8 if y.ticks else 2
    bottom = top + height
    tick_ys = (bottom - height * y(y.ticks)).round().tolist()
    level_lines = [f"M0 {tick_y:g}h{width}" for tick_y in tick_ys]
    upright_lines = [f"M{tick_x:.0f} {top}v{height}" for tick_x in width * x(x.ticks)]
    paths = [tag("path", d="".join(level_lines + upright_lines), stroke=GRID)]

    dots = []
    keys = []
    for index, series in enumerate(all_series):
        colour = series.colour or nth_colour(index)
        x_values, y_values = _corners(series)
        shares = x(x_values)
        ys = bottom - height * y(y_values)
        swatch = _line_swatch(colour, series.style)
        if series.style == "points":
            is_inside = (abs(shares - 0.5) < 0.501) & (abs(ys - top - height / 2) < height / 2 + 1)
            for share, dot_y in zip(shares[is_inside], ys[is_inside], strict=True):
                dots.append(_dot(drawing.x(share), f"{dot_y:.1f}", colour))
            swatch = _dot(SWATCH_PX // 2, 5, colour)
        elif series.style == "area" and len(shares):
            paths.append(_area(width * shares, ys, bottom, colour))
            swatch = _block_swatch(colour)
        elif len(shares):
            paths.append(_line(width * shares, ys, line_px, colour, series.style))
        if series.label:
            keys.append(LegendEntry(series.label, swatch))

    # A nested svg clips the lines. The page stretches it, and leaves the strokes their width.
    clipped = tag(
        "svg",
        *paths,
        y=top - 2,
        width=drawing.x(1),
        height=height + 3,
        viewBox=f"0 {top - 2} {width} {height + 3}",
        preserveAspectRatio="none",
        fill="none",
        stroke_linejoin="round",
    )
    drawing.body += clipped + "".join(dots) + _y_labels(y, tick_ys)
    drawing.keys = keys
    drawing.height = bottom + 4


def _corners(series: Series) -> tuple[Floats, Floats]:
    """Return the finite points of a series. Each step has a point at both of its ends."""
    x = np.asarray(series.x, float)
    y = np.asarray(series.y, float)
    if series.style in ("steps", "area"):
        x = x.repeat(2)[1:-1]
        y = y.repeat(2)
    is_finite = np.isfinite(x) & np.isfinite(y)
    return x[is_finite], y[is_finite]


def _dot(x: str | int, y: str | int, colour: str) -> str:
    return tag("circle", cx=x, cy=y, r=_DOT_RADIUS_PX, fill=colour)


def _area(x_px: Floats, y_px: Floats, bottom: int, colour: str) -> str:
    outline_x = np.concatenate([x_px[:1], x_px, x_px[-1:]])
    outline_y = np.concatenate([[bottom], y_px, [bottom]])
    return tag("path", d=_path_data(outline_x, outline_y), fill=colour)


def _line(x_px: Floats, y_px: Floats, line_px: float, colour: str, style: str) -> str:
    moves = _path_data(x_px, y_px)
    dashes = _DASHES.get(style)
    return tag("path", d=moves, stroke_width=line_px, stroke=colour, stroke_dasharray=dashes)


def _path_data(x_px: Floats, y_px: Floats) -> str:
    """Return a path in moves to a tenth of a pixel, with each level run as one move.

    That keeps a long route's page light.
    """
    bounded = np.minimum(np.maximum([x_px, y_px], -1e5), 1e5)
    x_tenths, y_tenths = np.rint(bounded * 10).astype(int).tolist()
    moves = [f"M{x_tenths[0] / 10:g} {y_tenths[0] / 10:g}"]
    final = len(x_tenths) - 1
    pen = 0
    for point in range(1, final + 1):
        if point < final and y_tenths[point - 1] == y_tenths[point] == y_tenths[point + 1]:
            continue
        dx = (x_tenths[point] - x_tenths[pen]) / 10
        dy = (y_tenths[point] - y_tenths[pen]) / 10
        if not dx:
            moves.append(f"v{dy:g}")
        elif not dy:
            moves.append(f"h{dx:g}")
        else:
            moves.append(f"l{dx:g} {dy:g}")
        pen = point
    return "".join(moves)


def _x_labels(drawing: Drawing, x: Scale) -> str:
    """Return the labels of x, below what is drawn so far.

    Those that would touch on a phone are marked for the page to hide there.
    """
    shares = x(x.ticks).tolist()
    labels = x.labels
    tick_spacing = shares[1] - shares[0] if len(shares) > 1 else 1
    spacing_px = max(tick_spacing * drawing.narrowest_plot_px, 1)
    ticks_per_label = math.ceil((_widest_px(labels) + 4) / spacing_px)
    elements = []
    for index, (label, share) in enumerate(zip(labels, shares, strict=True)):
        css_class = "minor" if index % ticks_per_label else None
        elements.append(text(label, x=drawing.x(share), y=drawing.height + 12, class_=css_class))
    return tag("g", *elements, text_anchor="middle")


def _y_labels(y: Scale, tick_ys: Sequence[float]) -> str:
    elements = [
        text(label, x=-6, y=f"{tick_y + 4:g}")
        for label, tick_y in zip(y.labels, tick_ys, strict=True)
    ]
    return tag("g", *elements, text_anchor="end")


def _bars(bars: Bars, paper: Paper) -> Drawing:
    """Draw a row for each label, with a bar for each series."""
    amounts = np.nan_to_num(np.array(list(bars.series.values()), float), posinf=0, neginf=0)
    low = amounts.min(initial=0)
    high = amounts.max(initial=0)
    x = Scale(low, high if high > low else 1, log=False, ticks=[])
    starts = x(np.minimum(amounts, 0))
    ends = x(np.maximum(amounts, 0))

    labels = [wrapped(label, 0.5 * paper.narrowest) for label in bars.labels]
    left = _widest_px(line for lines in labels for line in lines) + 10
    right = _widest_px(figure for figures in bars.texts.values() for figure in figures) + 6
    drawing = Drawing(paper, left, right)
    bars_px = LINE_PX * len(bars.series)
    for row, lines in enumerate(labels):
        label_px = LINE_PX * len(lines)
        row_px = max(label_px, bars_px)
        middle = drawing.height + row_px // 2 + 3
        drawing.body += _text_lines(lines, middle - label_px // 2 + 11, x=-left)
        for index, name in enumerate(bars.series):
            start = starts[index, row]
            end = ends[index, row]
            top = middle - bars_px // 2 + LINE_PX * index + 1
            width = drawing.x(max(end - start, _THINNEST_BAR))
            colour = nth_colour(index)
            bar = tag("rect", x=drawing.x(start), y=top, width=width, height=_BAR_PX, fill=colour)
            drawing.body += bar + text(bars.texts[name][row], x=drawing.x(end), dx=6, y=top + 10)
        drawing.height += row_px + 7
    drawing.body = tag("g", drawing.body, fill=INK)
    if len(bars.series) > 1:
        drawing.keys = [
            LegendEntry(name, _block_swatch(nth_colour(index)))
            for index, name in enumerate(bars.series)
        ]
    return drawing


@cache
def _block_swatch(colour: str) -> str:
    return tag("rect", y=1, width=SWATCH_PX, height=9, fill=colour)


@cache
def _line_swatch(colour: str, style: str) -> str:
    moves = f"M0 5h{SWATCH_PX}"
    dashes = _DASHES.get(style)
    return tag("path", d=moves, stroke_width=2.5, stroke=colour, stroke_dasharray=dashes)


def _text_lines(lines: Sequence[str], first_y: int, **attributes: object) -> str:
    return "".join(
        text(line, y=first_y + LINE_PX * index, **attributes) for index, line in enumerate(lines)
    )


def _widest_px(labels: Iterable[str]) -> int:
    return max((width_of(label) for label in labels), default=0)
