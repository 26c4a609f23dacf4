"""Charts, bars and route profiles as SVG. The page and the picture files show the same drawings.

On the page a drawing stretches sideways while its text keeps its size, so it reads on a phone as on a laptop.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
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
_PHONE_PX, _BAR_PX, _NAME_GAP_PX = 340, 12, 14
_DASHES = {"dashed": "6 4", "dotted": "2 3"}


class Paper(NamedTuple):
    """Sizes in pixels. `height` is that of a line chart's plot."""

    width: int
    height: int
    stretches: bool = False

    @property
    def narrowest(self) -> int:
        return _PHONE_PX if self.stretches else self.width


@dataclass
class Drawing:
    """x runs from 0 across the plot. Labels stand outside it, in the margins `left` and `right`."""

    paper: Paper
    left: int
    right: int
    height: int = 0
    title: str = ""
    keys: Sequence[tuple[str, str]] = ()
    """The legend's labels and swatches."""
    body: str = ""

    @property
    def room(self) -> int:
        return max(self.paper.width - self.left - self.right, 40)

    def x(self, share: float) -> str:
        return f"{round(share * 100, 1):g}%" if self.paper.stretches else f"{share * self.room:.4g}"

    def __html__(self) -> str:
        """For the page, where the browser wraps the legend. See chart.css."""
        keys = [tag("span", tag("svg", swatch), text(label, "span")) for label, swatch in self.keys]
        legend = tag("div", text(self.title, "b") if self.title else "", *keys, class_="legend")
        plot = tag("svg", self.body, height=self.height, font_size=FONT_PX, fill=PALE_INK)
        return legend + tag(
            "div", plot, class_="plot", style=f"padding:0 {self.right}px 0 {self.left}px"
        )


def draw(block: Chart | Bars, paper: Paper) -> Drawing:
    return _chart(block, paper) if isinstance(block, Chart) else _bars(block, paper)


def profiles(
    pieces: pd.DataFrame,
    panels: Sequence[Panel],
    milestones: Mapping[str, Milestones],
    paper: Paper,
) -> Iterator[tuple[int, list[Drawing]]]:
    """For each route or branch, the position of its first piece, and a drawing for each panel."""
    starts = np.flatnonzero(np.diff(line_numbers(pieces), prepend=0)).tolist()
    start_km, end_km = pieces["start_km"].to_numpy(), pieces["end_km"].to_numpy()
    tables = [np.array([pieces[name].to_numpy(float) for name in panel.fields]) for panel in panels]
    branches = pieces["branch"].to_numpy() if "branch" in pieces else np.zeros(len(pieces))
    for start, end, route in zip(
        starts, [*starts[1:], len(pieces)], pieces["route"].take(starts), strict=True
    ):
        edges = np.append(start_km[start:end], end_km[end - 1])
        x = scale_of(Axis("", lowest=edges[0], highest=edges[-1]), [], 12)
        strips = [
            _strip(p, edges, table[:, start:end], x, paper)
            for p, table in zip(panels, tables, strict=True)
        ]
        for last in strips[-1:]:
            last.body += _x_labels(last, x, last.height) + text(
                "km", x=last.x(1), dx=18, y=last.height + 12, fill=INK
            )
            last.height += 18
        if (own := milestones.get(route)) and not branches[start]:
            strips.append(_stations(own, x, paper))
        yield start, strips


def _stations(milestones: Milestones, x: Scale, paper: Paper) -> Drawing:
    """Names hang from their ticks. The ends are named first, and then as many as have room."""
    drawing, stations = Drawing(paper, 48, 38), milestones.stations
    if not stations:
        return replace(drawing, height=16, body=text(milestones.origin, y=12))
    shares = x([station["km"] for station in stations]).tolist()
    names = [
        name if width_of(name) <= 100 else name[: 92 * len(name) // width_of(name)] + "…"
        for name in (one["name"] for one in stations)
    ]

    def with_room(width_px: float, among: Iterable[int]) -> list[int]:
        kept: list[int] = []
        for at in among:
            kept += [at] * all(
                abs(shares[at] - shares[other]) * width_px >= _NAME_GAP_PX for other in kept
            )
        return kept

    shown = with_room(
        drawing.room * (0.8 if paper.stretches else 1),
        [0, len(stations) - 1, *range(len(stations))],
    )
    on_phone = with_room(paper.narrowest - drawing.left - drawing.right, shown)
    for at, share in enumerate(shares):
        tick = tag("path", d="M0 0v6", stroke=INK)
        name = (
            text(
                names[at],
                x=8,
                y=6,
                transform="rotate(60 0 6)",
                class_=None if at in on_phone else "crowded",
            )
            if at in shown
            else ""
        )
        drawing.body += tag("svg", tick, name, x=drawing.x(share), overflow="visible", fill=INK)
    longest = max(width_of(names[at]) for at in shown)
    drawing.height = round(0.87 * longest) + 36
    drawing.body += text(milestones.origin, y=drawing.height - 4)
    return drawing


def _chart(chart: Chart, paper: Paper) -> Drawing:
    x = scale_of(chart.x, [series.x for series in chart.series], paper.width / 80)
    y = scale_of(chart.y, [series.y for series in chart.series], paper.height / 36)
    across, upward = (
        wrapped(chart.x.label, paper.narrowest - 60),
        wrapped(chart.y.label, paper.height + 30),
    )
    left = max([30, *map(width_of, y.labels)]) + 12 + LINE_PX * len(upward)
    drawing = Drawing(paper, left, max([30, *map(width_of, x.labels)]) // 2 + 2)
    _plot(drawing, chart.series, x, y, paper.height, line_px=2)
    turned = f"translate({FONT_PX - left} {drawing.height / 2}) rotate(-90)"
    names = _lines(across, drawing.height + 29, x=drawing.x(0.5)) + _lines(
        upward, 0, transform=turned
    )
    drawing.body += _x_labels(drawing, x, drawing.height) + tag(
        "g", names, text_anchor="middle", fill=INK
    )
    drawing.height += 20 + LINE_PX * len(across)
    return drawing


def _strip(panel: Panel, edges: Floats, columns: Floats, x: Scale, paper: Paper) -> Drawing:
    if panel.stacked:
        columns, height, y = (
            np.cumsum(columns[::-1], axis=0)[::-1],
            paper.height // 12,
            Scale(0, 1, False, []),
        )
    else:
        height = paper.height // (3 if len(columns) > 1 else 4)
        y = scale_of(Axis(""), columns, height / 22)
    series = [
        Series(
            label, edges, values, "area" if panel.stacked or len(columns) == 1 else "steps", colour
        )
        for label, values, colour in zip(panel.fields.values(), columns, panel.colours, strict=True)
    ]
    drawing = Drawing(paper, 48, 38, title=panel.title)
    _plot(drawing, series, x, y, height, line_px=1.3)
    return drawing


def _plot(
    drawing: Drawing, all_series: Sequence[Series], x: Scale, y: Scale, height: int, line_px: float
) -> None:
    """The grid, the series, their keys and the labels of y."""
    room, top = drawing.room, 8 if y.ticks else 2
    base = top + height
    levels = (base - height * y(y.ticks)).round().tolist()
    grid = [f"M0 {level:g}h{room}" for level in levels] + [
        f"M{at:.0f} {top}v{height}" for at in room * x(x.ticks)
    ]
    paths, dots, keys = [tag("path", d="".join(grid), stroke=GRID)], [], []
    for index, series in enumerate(all_series):
        colour, (xs, ys) = series.colour or nth_colour(index), _corners(series)
        across, down = x(xs), base - height * y(ys)
        look: dict[str, object] = {"stroke": colour, "stroke_dasharray": _DASHES.get(series.style)}
        swatch = _stroke(colour, series.style)
        if series.style == "points":
            inside = (abs(across - 0.5) < 0.501) & (abs(down - top - height / 2) < height / 2 + 1)
            for share, level in zip(across[inside], down[inside], strict=True):
                dots.append(
                    tag("circle", cx=drawing.x(share), cy=f"{level:.1f}", r=3.5, fill=colour)
                )
            swatch = tag("circle", cx=SWATCH_PX // 2, cy=5, r=3.5, fill=colour)
        elif series.style == "area" and len(xs):
            outline = _path(
                room * np.concatenate([across[:1], across, across[-1:]]),
                np.concatenate([[base], down, [base]]),
            )
            paths.append(tag("path", d=outline, fill=colour))
            swatch = _block(colour)
        elif len(xs):
            paths.append(tag("path", d=_path(room * across, down), stroke_width=line_px, **look))
        keys += [(series.label, swatch)] * bool(series.label)
    # A nested svg clips the lines. The page stretches it, and leaves the strokes their width.
    box = {
        "y": top - 2,
        "width": drawing.x(1),
        "height": height + 3,
        "viewBox": f"0 {top - 2} {room} {height + 3}",
    }
    lines = tag(
        "svg", *paths, **box, preserveAspectRatio="none", fill="none", stroke_linejoin="round"
    )
    labels = [
        text(label, x=-6, y=f"{level + 4:g}") for label, level in zip(y.labels, levels, strict=True)
    ]
    drawing.body += lines + "".join(dots) + tag("g", *labels, text_anchor="end")
    drawing.keys, drawing.height = keys, base + 4


def _corners(series: Series) -> tuple[Floats, Floats]:
    x, y = np.asarray(series.x, float), np.asarray(series.y, float)
    if series.style in ("steps", "area"):
        x, y = x.repeat(2)[1:-1], y.repeat(2)
    finite = np.isfinite(x) & np.isfinite(y)
    return x[finite], y[finite]


def _path(x: Floats, y: Floats) -> str:
    """In moves to a tenth of a pixel, with a level run as one move. That keeps a long route's page light."""
    xs, ys = np.rint(np.minimum(np.maximum([x, y], -1e5), 1e5) * 10).astype(int).tolist()
    moves, last = [f"M{xs[0] / 10:g} {ys[0] / 10:g}"], 0
    for at in range(1, len(xs)):
        if at == len(xs) - 1 or not ys[at - 1] == ys[at] == ys[at + 1]:
            dx, dy, last = (xs[at] - xs[last]) / 10, (ys[at] - ys[last]) / 10, at
            moves.append(f"v{dy:g}" if not dx else f"h{dx:g}" if not dy else f"l{dx:g} {dy:g}")
    return "".join(moves)


def _x_labels(drawing: Drawing, x: Scale, top: int) -> str:
    """Those that would touch on a phone are marked for the page to hide there."""
    shares, labels = x(x.ticks).tolist(), x.labels
    apart = (shares[1] - shares[0] if len(shares) > 1 else 1) * (
        drawing.paper.narrowest - drawing.left - drawing.right
    )
    every = math.ceil((max(map(width_of, labels), default=0) + 4) / max(apart, 1))
    texts = [
        text(label, x=drawing.x(share), y=top + 12, class_="minor" if index % every else None)
        for index, (label, share) in enumerate(zip(labels, shares, strict=True))
    ]
    return tag("g", *texts, text_anchor="middle")


def _bars(bars: Bars, paper: Paper) -> Drawing:
    amounts = np.nan_to_num(np.array([*bars.series.values()], float), posinf=0, neginf=0)
    low, high = amounts.min(initial=0), amounts.max(initial=0)
    x = Scale(low, high if high > low else 1, False, [])
    starts, ends = x(np.minimum(amounts, 0)), x(np.maximum(amounts, 0))
    labels = [wrapped(label, 0.5 * paper.narrowest) for label in bars.labels]
    left = max((width_of(line) for lines in labels for line in lines), default=0) + 10
    drawing = Drawing(
        paper,
        left,
        max((width_of(t) for texts in bars.texts.values() for t in texts), default=0) + 6,
    )
    for row, lines in enumerate(labels):
        middle = drawing.height + LINE_PX * max(len(lines), len(amounts)) // 2 + 3
        drawing.body += _lines(lines, middle - LINE_PX * len(lines) // 2 + 11, x=-left)
        for index, name in enumerate(bars.series):
            start, end = starts[index, row], ends[index, row]
            top = middle - LINE_PX * len(amounts) // 2 + LINE_PX * index + 1
            size = {"width": drawing.x(max(end - start, 0.004)), "height": _BAR_PX}
            drawing.body += tag("rect", x=drawing.x(start), y=top, **size, fill=nth_colour(index))
            drawing.body += text(bars.texts[name][row], x=drawing.x(end), dx=6, y=top + 10)
        drawing.height += LINE_PX * max(len(lines), len(amounts)) + 7
    drawing.body = tag("g", drawing.body, fill=INK)
    if len(bars.series) > 1:
        drawing.keys = [(name, _block(nth_colour(index))) for index, name in enumerate(bars.series)]
    return drawing


@cache
def _block(colour: str) -> str:
    return tag("rect", y=1, width=SWATCH_PX, height=9, fill=colour)


@cache
def _stroke(colour: str, style: str) -> str:
    return tag(
        "path",
        d=f"M0 5h{SWATCH_PX}",
        stroke_width=2.5,
        stroke=colour,
        stroke_dasharray=_DASHES.get(style),
    )


def _lines(lines: Sequence[str], first: int, **attributes: object) -> str:
    return "".join(
        text(line, y=first + LINE_PX * index, **attributes) for index, line in enumerate(lines)
    )
