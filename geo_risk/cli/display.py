"""A result on the terminal: the answer, and a few notes."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from geo_risk.common.account import Account
from geo_risk.common.text import printable
from geo_risk.report.appendix import accounts_table
from geo_risk.report.blocks import Page
from geo_risk.report.blocks import Table as PageTable
from geo_risk.report.notes import grouped
from geo_risk.report.render import numeric_columns
from geo_risk.report.words import Words

_MOST_ROWS, _MOST_NOTES = 40, 5
_COLUMN_WIDTH = 11


def show(
    page: Page,
    sketch: bool,
    accounts: Iterable[Account],
    notes: Sequence[str],
    folder: Path,
    lang: str,
) -> None:
    out, t = Console(markup=False, highlight=False, emoji=False), Words(lang)
    out.print(
        t("{title} (sketch data)", title=page.title) if sketch else t.say(page.title), style="bold"
    )
    if page.table:
        out.print(_table(t, _fitted(page.table, out.width)))
    if read := accounts_table(t, accounts):
        out.print(_table(t, read))
    for text in (*page.answer, *page.caveats):
        out.print(t.say(text))
    show_notes(notes, lang)
    written = t("Written to {folder}. Open {page}", folder=folder, page=folder / "report.html")
    out.print(written, style="bold", soft_wrap=True)


def show_notes(notes: Sequence[str], lang: str) -> None:
    err, t = (
        Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True),
        Words(lang),
    )
    groups = grouped(notes)
    for first, *others in groups[:_MOST_NOTES]:
        text = (
            t("{note} (and {count} more like it)", note=first, count=len(others))
            if others
            else first
        )
        err.print(t("Note: {note}", note=text), style="yellow")
    if count := sum(map(len, groups[_MOST_NOTES:])):
        more = t.n(
            "{count} more note is in summary.json.",
            "{count} more notes are in summary.json.",
            count=count,
        )
        err.print(more, style="yellow")


def show_fetched(
    summary: Mapping[str, Any], notes: Sequence[str], lang: str, is_status: bool
) -> None:
    from geo_risk.commands.fetch.holdings import TITLES

    out, t = Console(markup=False, highlight=False, soft_wrap=True), Words(lang)
    for key, label in (
        ("imported", t("Imported")),
        ("downloaded", t("Downloaded")),
        ("present", t("Already present")),
    ):
        for name in summary[key]:
            out.print(t.say(f"{label}: {name}"))
    if tiles := summary["tiles"]:
        out.print(
            t(
                "Track map: {new:,} tiles downloaded, {present:,} already present.",
                new=tiles["downloaded"],
                present=tiles["present"],
            )
        )
    if curves := summary["curves"]:
        out.print(
            t(
                "Hazard curves: {new:,} downloaded, {present:,} already present.",
                new=curves["downloaded"],
                present=curves["present"],
            )
        )
    if held := summary["holdings"]:
        rows = [
            [
                TITLES[one["kind"]],
                one["edition"] or "–",
                f"{one['files']:,}",
                f"{one['bytes'] / 1e6:.1f}",
            ]
            for one in held
        ]
        out.print(_table(t, PageTable("", [t("Data"), t("Edition"), t("Files"), "MB"], rows)))
        for one in held:
            out.print(t.say(one["credit"]))
    elif is_status:
        out.print(t("The cache is empty."))
    show_notes(notes, lang)
    out.print(
        t(
            "Kept in {folder}. Runs use it unless `sources` or `ground` names other data.",
            folder=summary["folder"],
        )
    )


def _fitted(table: PageTable, width: int) -> PageTable:
    if len(table.headers) * _COLUMN_WIDTH <= width:
        return table
    kept = len(table.headers) - table.spare_columns
    return replace(table, headers=table.headers[:kept], rows=[row[:kept] for row in table.rows])


def _table(t: Words, table: PageTable) -> Table:
    shown = Table(
        box=box.SIMPLE_HEAD,
        pad_edge=False,
        padding=(0, 0, 0, 1),
        caption=Text(t.say(table.note)),
        caption_justify="left",
    )
    for header, numeric in zip(table.headers, numeric_columns(table), strict=True):
        shown.add_column(
            Text(textwrap.fill(t.say(header), 10)),
            justify="right" if numeric else "left",
            overflow="fold",
        )
    for row in table.rows[:_MOST_ROWS]:
        shown.add_row(*(Text(printable(t.say(cell))) for cell in row))
    if (count := len(table.rows) - _MOST_ROWS) > 0:
        shown.caption = t.n(
            "{count} more row is in summary.json.",
            "{count} more rows are in summary.json.",
            count=count,
        )
    return shown
