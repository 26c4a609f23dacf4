"""This module makes PNG and SVG files of a page's charts."""

import io
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from font_source_sans_pro import font_files_ttf
from PIL import Image
from resvg_py import svg_to_bytes

from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import slug
from geo_risk.report.blocks import Bars, Block, Chart, LongSections, Page
from geo_risk.report.charts.drawing import SWATCH_PX, Drawing, LegendEntry, Paper, draw
from geo_risk.report.charts.long_section import on_same_scales
from geo_risk.report.charts.profile import profiles
from geo_risk.report.charts.svg import (
    FONT_PX,
    LINE_PX,
    is_wide,
    rows_of,
    tag,
    text,
    width_of,
    wrapped,
)
from geo_risk.report.colours import INK
from geo_risk.report.words import Words

_MOST_ROUTES = 12
_CHART = Paper(616, 300)
_PROFILE = Paper(876, 320)
_MARGIN_PX = 12
_TITLE_PX = 15
_KEY_GAP_PX = 12
_PNG_ZOOM = 2
_JAPANESE_FONTS = (
    "Noto Sans CJK JP, Noto Sans JP, Hiragino Sans, Yu Gothic, Meiryo, IPAexGothic, IPAGothic"
)
_IN_NO_FONT = "\U0010fffd"
_SAME_PIXEL = 32
"""Two pixels look the same if each of their channels differs by less than this, out of 255."""


class _Figure(NamedTuple):
    """A _Figure is the content of one file."""

    name: str
    title: str
    drawings: list[Drawing]


def pictures(
    page: Page, kinds: Sequence[str], sketch: bool, t: Words, log: RunLog
) -> dict[str, bytes]:
    """Return the files of a page's charts by their names. `kinds` holds "png", "svg" or both."""
    files: dict[str, bytes] = {}
    letters: set[str] = set()
    for figure in _figures(page):
        title = t("{title} (sketch data)", title=figure.title) if sketch else figure.title
        svg = _framed(title, figure.drawings)
        for kind in kinds:
            content = svg.encode() if kind == "svg" else _png(svg, _PNG_ZOOM)
            files[f"chart-{figure.name}.{kind}"] = content
        letters.update(svg)
    if "png" in kinds and _lacks_glyphs(letters):
        warning = msg(
            "Some characters are missing from the PNG charts. "
            "Install a Japanese font, such as Noto Sans JP."
        )
        log.warn(Code.FONT_MISSING, warning)
    return files


def _figures(page: Page) -> Iterator[_Figure]:
    """Yield the charts of the whole page, and then the charts and profiles of its first routes."""
    for section in page.sections + page.last_sections + page.appendix:
        yield from _charts_among(section.blocks)

    routes = list(page.by_route)
    if not routes and page.map:
        routes = page.map.pieces["route"].unique().tolist()
    for number, route in enumerate(routes[:_MOST_ROUTES], 1):
        prefix = f"{number}-{slug(route)[:40]}-"
        blocks = [*page.by_route.get(route, []), *page.appendix_by_route.get(route, [])]
        yield from _charts_among(blocks, name_prefix=prefix, title_prefix=f"{route}: ")
        if chart := page.map:
            pieces = chart.pieces[chart.pieces["route"] == route]
            lines = profiles(pieces, chart.panels, chart.milestones, _PROFILE, chart.long_sections)
            yield _Figure(prefix + "profile", route, next(lines).drawings)
            for branch, name in chart.separate_pieces(route).items():
                of_line = pieces[pieces["branch"] == branch]
                [line] = profiles(
                    of_line, chart.panels, chart.milestones, _PROFILE, chart.long_sections
                )
                yield _Figure(f"{prefix}profile-piece-{branch}", name, line.drawings)


def _charts_among(
    blocks: Sequence[Block], name_prefix: str = "", title_prefix: str = ""
) -> Iterator[_Figure]:
    for block in blocks:
        if isinstance(block, Chart | Bars):
            name = name_prefix + slug(block.key)
            yield _Figure(name, title_prefix + block.title, [draw(block, _CHART)])
        elif isinstance(block, LongSections):
            yield _Figure(slug(block.key), block.title, on_same_scales(block.sections, _PROFILE))


def _framed(title: str, drawings: Sequence[Drawing]) -> str:
    """Return an SVG document with the drawings one under another, each below its legend."""
    width = drawings[0].paper.width
    top = 0
    elements = []
    for line in wrapped(title, width * FONT_PX / _TITLE_PX):
        top += _TITLE_PX + 4
        elements.append(text(line, y=top - 4, font_size=_TITLE_PX))
    for drawing in drawings:
        top += 8
        keys = list(drawing.keys)
        if drawing.title:
            keys.insert(0, LegendEntry(drawing.title, swatch=""))
        for row in rows_of([_key_px(key) for key in keys], width):
            elements.append(_legend_row([keys[index] for index in row], top))
            top += LINE_PX + 2
        elements.append(tag("g", drawing.body, transform=f"translate({drawing.left} {top})"))
        top += drawing.height
    inside = tag("g", *elements, transform=f"translate({_MARGIN_PX} {_MARGIN_PX})")
    return _document(inside, width + 2 * _MARGIN_PX, top + 2 * _MARGIN_PX)


def _legend_row(keys: Sequence[LegendEntry], top: int) -> str:
    elements = []
    left = 0
    for key in keys:
        label = text(key.label, x=_label_indent_px(key), y=9)
        elements.append(tag("g", key.swatch, label, transform=f"translate({left} {top + 3})"))
        left += _key_px(key)
    return "".join(elements)


def _key_px(key: LegendEntry) -> int:
    return _label_indent_px(key) + width_of(key.label) + _KEY_GAP_PX


def _label_indent_px(key: LegendEntry) -> int:
    return SWATCH_PX + 5 if key.swatch else 0


def _document(body: str, width: int, height: int) -> str:
    """Return a whole SVG file. Its text stays text, for an editor to change."""
    # Japanese fonts are named, or a Chinese one might stand in.
    has_japanese = any(is_wide(letter) for letter in set(body))
    fonts = _JAPANESE_FONTS if has_japanese else "Arial"
    background = tag("rect", width=width, height=height, fill="#fff")
    return tag(
        "svg",
        background,
        body,
        xmlns="http://www.w3.org/2000/svg",
        width=width,
        height=height,
        viewBox=f"0 0 {width} {height}",
        font_family=f"{fonts}, sans-serif",
        font_size=FONT_PX,
        fill=INK,
    )


def _png(svg: str, zoom: int) -> bytes:
    """Render an SVG document. The font that comes along serves a machine that has none."""
    return svg_to_bytes(
        svg,
        zoom=zoom,
        font_files=[font_files_ttf["SourceSansPro"]],
        sans_serif_family="Source Sans Pro",
    )


def _lacks_glyphs(letters: set[str]) -> bool:
    """Return whether this machine has no font for some letter.

    resvg does not say, so each letter is drawn, and compared with one that no font has.
    """
    tried = [_IN_NO_FONT, *sorted(letter for letter in letters if not letter.isascii())]
    cell_px = 3 * FONT_PX
    column = "".join(
        text(letter, x=FONT_PX, y=cell_px * row + 2 * FONT_PX) for row, letter in enumerate(tried)
    )
    png = _png(_document(column, cell_px, cell_px * len(tried)), zoom=1)
    cells = np.asarray(Image.open(io.BytesIO(png)), int).reshape(len(tried), -1)
    looks_missing = abs(cells[1:] - cells[0]).max(axis=1) < _SAME_PIXEL
    return bool(looks_missing.any())
