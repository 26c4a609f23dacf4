"""A page's charts as PNG and SVG files."""

import io
from collections.abc import Iterator, Sequence

import numpy as np
from font_source_sans_pro import font_files_ttf
from PIL import Image
from resvg_py import svg_to_bytes

from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import slug
from geo_risk.report.blocks import Bars, Block, Chart, Page
from geo_risk.report.charts.drawing import SWATCH_PX, Drawing, Paper, draw, profiles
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
_CHART, _PROFILE = Paper(616, 300), Paper(876, 320)
_MARGIN_PX, _TITLE_PX, _PNG_ZOOM = 12, 15, 2
_JAPANESE_FONTS = (
    "Noto Sans CJK JP, Noto Sans JP, Hiragino Sans, Yu Gothic, Meiryo, IPAexGothic, IPAGothic"
)
_IN_NO_FONT = "\U0010fffd"


def pictures(
    page: Page, kinds: Sequence[str], sketch: bool, t: Words, log: RunLog
) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    letters: set[str] = set()
    for name, title, drawings in _figures(page):
        svg = _framed(t("{title} (sketch data)", title=title) if sketch else title, drawings)
        files |= {
            f"chart-{name}.{kind}": svg.encode() if kind == "svg" else _png(svg, _PNG_ZOOM)
            for kind in kinds
        }
        letters.update(svg)
    if "png" in kinds and _lacks_glyphs(letters):
        log.warn(
            Code.FONT_MISSING,
            msg(
                "Some characters are missing from the PNG charts. Install a Japanese font, such as Noto Sans JP."
            ),
        )
    return files


def _figures(page: Page) -> Iterator[tuple[str, str, list[Drawing]]]:
    def of(
        blocks: Sequence[Block], prefix: str = "", subject: str = ""
    ) -> Iterator[tuple[str, str, list[Drawing]]]:
        for block in blocks:
            if isinstance(block, Chart | Bars):
                yield prefix + slug(block.key), subject + block.title, [draw(block, _CHART)]

    yield from of(
        [
            block
            for section in page.sections + page.last_sections + page.appendix
            for block in section.blocks
        ]
    )
    names = [*page.by_route] or (
        [] if page.map is None else page.map.pieces["route"].unique().tolist()
    )
    for number, name in enumerate(names[:_MOST_ROUTES], 1):
        prefix = f"{number}-{slug(name)[:40]}-"
        yield from of(
            [*page.by_route.get(name, []), *page.appendix_by_route.get(name, [])],
            prefix,
            f"{name}: ",
        )
        if page.map:
            pieces = page.map.pieces[page.map.pieces["route"] == name]
            _, main_line = next(profiles(pieces, page.map.panels, page.map.milestones, _PROFILE))
            yield prefix + "profile", name, main_line


def _framed(title: str, drawings: Sequence[Drawing]) -> str:
    """The drawings one under another, each below its legend."""
    width, top, parts = drawings[0].paper.width, 0, []
    for line in wrapped(title, width * FONT_PX / _TITLE_PX):
        top += _TITLE_PX + 4
        parts.append(text(line, y=top - 4, font_size=_TITLE_PX))
    for drawing in drawings:
        top += 8
        entries = [(drawing.title, "")] * bool(drawing.title) + [*drawing.keys]
        widths = [
            width_of(label) + (SWATCH_PX + 5) * bool(swatch) + 12 for label, swatch in entries
        ]
        for row in rows_of(widths, width):
            for index in row:
                label, swatch = entries[index]
                words = text(label, x=(SWATCH_PX + 5) * bool(swatch), y=9)
                parts.append(
                    tag(
                        "g",
                        swatch,
                        words,
                        transform=f"translate({sum(widths[row[0] : index])} {top + 3})",
                    )
                )
            top += LINE_PX + 2
        parts.append(tag("g", drawing.body, transform=f"translate({drawing.left} {top})"))
        top += drawing.height
    inside = tag("g", *parts, transform=f"translate({_MARGIN_PX} {_MARGIN_PX})")
    return _document(inside, width + 2 * _MARGIN_PX, top + 2 * _MARGIN_PX)


def _document(body: str, width: int, height: int) -> str:
    """Text stays text, for an editor to change. Japanese fonts are named, or a Chinese one might stand in."""
    fonts = f"{_JAPANESE_FONTS if any(map(is_wide, set(body))) else 'Arial'}, sans-serif"
    size = {"width": width, "height": height}
    look = {
        "viewBox": f"0 0 {width} {height}",
        "font_family": fonts,
        "font_size": FONT_PX,
        "fill": INK,
    }
    return tag(
        "svg",
        tag("rect", **size, fill="#fff"),
        body,
        xmlns="http://www.w3.org/2000/svg",
        **size,
        **look,
    )


def _png(svg: str, zoom: int) -> bytes:
    """The font that comes along serves a machine that has none."""
    return svg_to_bytes(
        svg,
        zoom=zoom,
        font_files=[font_files_ttf["SourceSansPro"]],
        sans_serif_family="Source Sans Pro",
    )


def _lacks_glyphs(letters: set[str]) -> bool:
    """resvg does not say, so each letter is drawn, and compared with one that no font has."""
    tried, cell = (
        [_IN_NO_FONT, *sorted(letter for letter in letters if not letter.isascii())],
        3 * FONT_PX,
    )
    column = "".join(
        text(letter, x=FONT_PX, y=cell * row + 2 * FONT_PX) for row, letter in enumerate(tried)
    )
    picture = Image.open(io.BytesIO(_png(_document(column, cell, cell * len(tried)), 1)))
    cells = np.asarray(picture, int).reshape(len(tried), -1)
    return bool((abs(cells[1:] - cells[0]).max(axis=1) < 32).any())
