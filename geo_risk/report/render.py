"""A page as report.html: one file that needs no network."""

import base64
import datetime
import json
import re
import zlib
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from xstatic.pkg import leaflet

import geo_risk
from geo_risk.common.notes import Note, Topic
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import without_controls
from geo_risk.report.appendix import accounts_table, library_table
from geo_risk.report.blocks import Caveat, Page, Table
from geo_risk.report.charts.drawing import Paper, draw, profiles
from geo_risk.report.maps.risk_map import RiskMap, asset
from geo_risk.report.notes import for_readers, grouped
from geo_risk.report.words import Words

_CHART, _PROFILE = Paper(520, 230, stretches=True), Paper(1040, 216, stretches=True)
_INPUT_FACTOR = 2.5
"""A misread input can move the answer by any amount, but most notes on it are harmless."""


def render(page: Page, t: Words, log: RunLog) -> str:
    environment = Environment(
        loader=PackageLoader("geo_risk.report"), autoescape=True, undefined=StrictUndefined
    )
    environment.tests["table"] = lambda block: isinstance(block, Table)
    library, assumptions = library_table(t, log.assumptions)
    notes = for_readers(_untold(page, log.warnings), t)
    page = replace(page, cautions=_cautions(page, log.warnings, t))
    html = environment.get_template("page.html").render(
        page=page,
        sketch_data=bool(log.sketched),
        version=geo_risk.__version__,
        t=t,
        log=log,
        routes=list(page.by_route) or page.routes,
        leaflet=page.map and leaflet_files(),
        profiles=page.map and _packed_profiles(page.map),
        asset=asset,
        draw=partial(draw, paper=_CHART),
        grouped=grouped,
        notes_for_readers=notes,
        library=library,
        assumptions=assumptions,
        date=_today(t),
        first_rows=first_rows,
        accounts=accounts_table(t, log.accounts.values()),
        numeric_columns=numeric_columns,
    )
    return without_controls(html)


def _untold(page: Page, warnings: Sequence[Note]) -> list[Note]:
    """Choose the warnings that stand under Notes, which leaves out those that a caveat sums up."""
    told = {caution.sums_up for caution in page.cautions if isinstance(caution, Caveat)}
    return [
        note
        for note in warnings
        if note.code.topic in (Topic.RESULT, Topic.INPUT) and note.code not in told
    ]


def _cautions(page: Page, warnings: Sequence[Note], t: Words) -> list[str]:
    """Add the decisive warnings to the page's own cautions, and a count of those on the input."""
    decisive = [t.say(note) for note in warnings if note.code.topic is Topic.DECISIVE]
    cautions = [*decisive, *page.cautions]
    if count := sum(note.code.topic is Topic.INPUT for note in warnings):
        text = t.n(
            "Reading the input raised {count} point to check. It is listed under Notes.",
            "Reading the input raised {count} points to check. They are listed under Notes.",
            count=count,
        )
        cautions.append(Caveat(text, _INPUT_FACTOR))
    return cautions


def _today(t: Words) -> str:
    today = datetime.date.today()
    return (
        f"{today.year}年{today.month}月{today.day}日"
        if t.lang == "ja"
        else f"{today.day} {today:%B %Y}"
    )


def first_rows(t: Words, table: Table, count: int) -> Table:
    more = t("The full table follows this page.") * (len(table.rows) > count)
    return replace(
        table,
        rows=table.rows[:count],
        places=table.places[:count],
        note=t.paragraph(table.note, more),
    )


def numeric_columns(table: Table) -> list[bool]:
    return [
        all(re.fullmatch(r"[\d\s,.%±–−+<>()×→e-]*", row[i]) for row in table.rows)
        for i in range(len(table.headers))
    ]


def _packed_profiles(risk_map: RiskMap) -> str:
    """Each line's profile by its first piece. A network has hundreds, much alike, so they go compressed."""
    drawn = profiles(risk_map.pieces, risk_map.panels, risk_map.milestones, _PROFILE)
    by_piece = {
        first: "".join(f"<div>{strip.__html__()}</div>" for strip in strips)
        for first, strips in drawn
    }
    return base64.b64encode(
        zlib.compress(json.dumps(by_piece, ensure_ascii=False).encode())
    ).decode()


def leaflet_files() -> dict[str, str]:
    folder = Path(leaflet.BASE_DIR)
    return {
        "js": (folder / "leaflet.js")
        .read_text(encoding="utf-8")
        .partition("//# sourceMappingURL")[0],
        "css": (folder / "leaflet.css").read_text(encoding="utf-8"),
        "icon": base64.b64encode((folder / "images/layers-2x.png").read_bytes()).decode(),
    }
