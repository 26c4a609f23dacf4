"""This module renders a page as report.html, which needs no network, or as a notebook's cell."""

import base64
import datetime
import json
import re
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from xstatic.pkg import leaflet

import geo_risk
from geo_risk.common.notes import Code, Note, Topic
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import without_controls
from geo_risk.report.appendix import accounts_table, library_table
from geo_risk.report.blocks import Caveat, LongSections, Page, Premise, Table
from geo_risk.report.charts.drawing import Paper, draw
from geo_risk.report.charts.long_section import on_same_scales
from geo_risk.report.charts.profile import profiles
from geo_risk.report.maps.risk_map import RiskMap, asset
from geo_risk.report.notes import for_readers, grouped, without_settings
from geo_risk.report.words import Words

_CHART_PAPER = Paper(520, 230, stretches=True)
_PROFILE_PAPER = Paper(1040, 216, stretches=True)
_NUMERIC_CELL = re.compile(r"(?:[\d\s,.%±–−+<>()≥×→*†‡e-]|under|hours?|days|時間|未満|日)*")
_INPUT_FACTOR = 2.5
"""A misread input can move the answer by any amount, but most notes on it are harmless."""
_MOST_ROWS = 20
_MOST_CAVEATS = 3


def render(page: Page, t: Words, log: RunLog) -> str:
    environment = Environment(
        loader=PackageLoader("geo_risk.report"), autoescape=True, undefined=StrictUndefined
    )
    environment.tests["table"] = lambda block: isinstance(block, Table)
    environment.tests["long_sections"] = lambda block: isinstance(block, LongSections)
    environment.tests["premise"] = lambda text: isinstance(text, Premise)
    library, assumptions = library_table(t, log.assumptions)
    page = replace(page, cautions=_cautions(page, log.warnings, t))
    notes = for_readers(_warnings_under_notes(page, log.warnings), t)
    html = environment.get_template("page.html").render(
        page=page,
        sketch_data=bool(log.sketched),
        most_caveats=_most_caveats(log),
        version=geo_risk.__version__,
        t=t,
        log=log,
        routes=list(page.by_route) or page.routes,
        leaflet=leaflet_files() if page.map else None,
        profiles=_packed_profiles(page.map) if page.map else None,
        asset=asset,
        draw=partial(draw, paper=_CHART_PAPER),
        on_same_scales=partial(on_same_scales, paper=_PROFILE_PAPER),
        grouped=grouped,
        notes_for_readers=notes,
        library=library,
        assumptions=assumptions,
        date=_today(t),
        first_rows=_first_rows,
        accounts=accounts_table(t, log.accounts.values()),
        numeric_columns=numeric_columns,
    )
    return without_controls(html)


def _warnings_under_notes(page: Page, warnings: Sequence[Note]) -> list[Note]:
    """Choose the warnings that stand under Notes, which leaves out those that a caveat sums up."""
    summed_up = {caution.sums_up for caution in page.cautions if isinstance(caution, Caveat)}
    return [
        note
        for note in warnings
        if note.code.topic in (Topic.RESULT, Topic.INPUT) and note.code not in summed_up
    ]


def _cautions(page: Page, warnings: Sequence[Note], t: Words) -> list[str]:
    """Add the weightiest warnings to the page's own cautions, and a count of those on the input."""
    decisive = [note for note in warnings if note.code.topic is Topic.DECISIVE]
    cautions = [without_settings(note, t) for note in decisive]
    cautions += [*_of_profile(warnings, t), *page.cautions]
    if count := sum(note.code.topic is Topic.INPUT for note in warnings):
        pointer = t.n(
            "Reading the input raised {count} point to check. It is listed under Notes.",
            "Reading the input raised {count} points to check. They are listed under Notes.",
            count=count,
        )
        cautions.append(Caveat(pointer, _INPUT_FACTOR))
    return cautions


def _of_profile(warnings: Sequence[Note], t: Words) -> Iterator[Caveat]:
    """Put the first doubt about a profile on page one. If there are more, Notes has them."""
    doubts = [note for note in warnings if note.code is Code.PROFILE_DOUBTFUL]
    if len(doubts) == 1:
        yield Caveat(without_settings(doubts[0], t), sums_up=Code.PROFILE_DOUBTFUL)
    elif doubts:
        pointer = t.n(
            "{count} more doubt about a profile is under Notes.",
            "{count} more doubts about profiles are under Notes.",
            count=len(doubts) - 1,
        )
        yield Caveat(t.paragraph(without_settings(doubts[0], t), pointer))


def _most_caveats(log: RunLog) -> int:
    """Return how many caveats page one shows. A doubt about a profile is always among them."""
    room = _MOST_CAVEATS - 1 if log.sketched else _MOST_CAVEATS
    codes = [note.code for note in log.warnings]
    if Code.PROFILE_DOUBTFUL in codes:
        return max(room, 1 + sum(code.topic is Topic.DECISIVE for code in codes))
    return room


def _today(t: Words) -> str:
    today = datetime.date.today()
    if t.lang == "ja":
        return f"{today.year}年{today.month}月{today.day}日"
    return f"{today.day} {today:%B %Y}"


def _first_rows(t: Words, table: Table, count: int) -> Table:
    """Cut a table short for the first page."""
    pointer = t("The full table follows this page.") if len(table.rows) > count else ""
    note = t.paragraph(table.note, pointer)
    return replace(table, rows=table.rows[:count], places=table.places[:count], note=note)


def numeric_columns(table: Table) -> list[bool]:
    """Say which columns hold only numbers, and so are aligned to the right."""
    return [
        all(_NUMERIC_CELL.fullmatch(row[column]) for row in table.rows)
        for column in range(len(table.headers))
    ]


def _packed_profiles(risk_map: RiskMap) -> str:
    """Return the HTML of each line's profile, keyed by the line's first piece on the map.

    A network has hundreds of profiles, which are much alike, so they are compressed.
    """
    drawn = profiles(
        risk_map.pieces,
        risk_map.panels,
        risk_map.milestones,
        _PROFILE_PAPER,
        risk_map.long_sections,
    )
    html_by_piece = {
        first_piece: "".join(f"<div>{panel.__html__()}</div>" for panel in panels)
        for first_piece, panels in drawn
    }
    content = json.dumps(html_by_piece, ensure_ascii=False).encode()
    return base64.b64encode(zlib.compress(content)).decode()


def leaflet_files() -> dict[str, str]:
    """Return Leaflet's script, style sheet and icon, ready to be inlined in a page."""
    folder = Path(leaflet.BASE_DIR)
    script = (folder / "leaflet.js").read_text(encoding="utf-8")
    icon = (folder / "images/layers-2x.png").read_bytes()
    return {
        "js": script.partition("//# sourceMappingURL")[0],
        "css": (folder / "leaflet.css").read_text(encoding="utf-8"),
        "icon": base64.b64encode(icon).decode(),
    }


def notebook_view(page: Page, notes: Sequence[Note], t: Words) -> str:
    environment = Environment(
        loader=PackageLoader("geo_risk.report"), autoescape=True, undefined=StrictUndefined
    )
    template = environment.get_template("notebook.html")
    return template.render(page=page, notes=grouped(notes), t=t, most=_MOST_ROWS)
