"""This module draws charts and bars as SVG, for the page and for picture files.

On the page a drawing stretches sideways while its text keeps its size, so it reads on a phone as it
does on a laptop.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.report.blocks import Bars, Chart, Series
from geo_risk.report.charts.scale import Scale, scale_of
from geo_risk.report.charts.svg import FONT_PX, LINE_PX, tag, text, width_of, wrapped
from geo_risk.report.colours import GRID, INK, PALE_INK, nth_colour

SWATCH_PX = 18
PROFILE_LEFT_PX = 48
PROFILE_RIGHT_PX = 38
"""All that is drawn along a route has these margins, so that it shares one distance axis."""
_PHONE_PX = 340
_BAR_PX = 12
_THINNEST_BAR = 0.004
"""A bar takes at least this share of the plot, so that it can be seen."""
_DOT_RADIUS_PX = 3.5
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


def draw(block: Chart | Bars, paper: Paper) -> Drawing:
    return _chart(block, paper) if isinstance(block, Chart) else _bars(block, paper)


def _chart(chart: Chart, paper: Paper) -> Drawing:
    x = scale_of(chart.x, [series.x for series in chart.series], most_steps=paper.width / 80)
    y = scale_of(chart.y, [series.y for series in chart.series], most_steps=paper.height / 36)
    x_title_lines = wrapped(chart.x.label, paper.narrowest - 60)
    y_title_lines = wrapped(chart.y.label, paper.height + 30)
    left = max(30, _widest_px(y.labels)) + 12 + LINE_PX * len(y_title_lines)
    right = max(30, _widest_px(x.labels)) // 2 + 2
    drawing = Drawing(paper, left, right)
    add_plot(drawing, chart.series, x, y, paper.height, line_px=2)

    x_title = _text_lines(x_title_lines, drawing.height + 29, x=drawing.x(0.5))
    turned = f"translate({FONT_PX - left} {drawing.height / 2}) rotate(-90)"
    y_title = _text_lines(y_title_lines, 0, transform=turned)
    drawing.body += _x_labels(drawing, x)
    drawing.body += tag("g", x_title, y_title, text_anchor="middle", fill=INK)
    drawing.height += 20 + LINE_PX * len(x_title_lines)
    return drawing


def add_plot(
    drawing: Drawing, all_series: Sequence[Series], x: Scale, y: Scale, height: int, line_px: float
) -> None:
    """Add the grid, the series, their keys and the labels of y to an empty drawing."""
    width = drawing.plot_px
    top = 8 if y.ticks else 2
    bottom = top + height
    tick_ys = (bottom - height * y(y.ticks)).round().tolist()
    paths = [grid(width, top, height, x, tick_ys)]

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
            swatch = block_swatch(colour)
        elif len(shares):
            paths.append(_line(width * shares, ys, line_px, colour, series.style))
        if series.label:
            keys.append(LegendEntry(series.label, swatch))

    drawing.body += clipped(drawing, paths, top, height) + "".join(dots) + y_labels(y, tick_ys)
    drawing.keys = keys
    drawing.height = bottom + 4


def grid(width: int, top: int, height: int, x: Scale, tick_ys: Sequence[float]) -> str:
    level_lines = [f"M0 {tick_y:g}h{width}" for tick_y in tick_ys]
    upright_lines = [f"M{tick_x:.0f} {top}v{height}" for tick_x in width * x(x.ticks)]
    return tag("path", d="".join(level_lines + upright_lines), stroke=GRID)


def clipped(drawing: Drawing, paths: Sequence[str], top: int, height: int) -> str:
    """Put paths in a nested svg. The page stretches it, and leaves the strokes their width."""
    return tag(
        "svg",
        *paths,
        y=top - 2,
        width=drawing.x(1),
        height=height + 3,
        viewBox=f"0 {top - 2} {drawing.plot_px} {height + 3}",
        preserveAspectRatio="none",
        fill="none",
        stroke_linejoin="round",
    )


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


def add_chainage(drawing: Drawing, x: Scale) -> None:
    """Add the km of x below what is drawn so far."""
    unit = text("km", x=drawing.x(1), dx=18, y=drawing.height + 12, fill=INK)
    drawing.body += _x_labels(drawing, x) + unit
    drawing.height += 18


def y_labels(y: Scale, tick_ys: Sequence[float]) -> str:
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
            LegendEntry(name, block_swatch(nth_colour(index)))
            for index, name in enumerate(bars.series)
        ]
    return drawing


@cache
def block_swatch(colour: str) -> str:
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
