"""This module shows a result on the terminal: the answer, and a few notes."""

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from geo_risk.commands.fetch.check import report_of
from geo_risk.commands.fetch.findings import TITLES, FetchFindings, Holding
from geo_risk.commands.scenario import earthquakes_page
from geo_risk.commands.scenario.earthquakes import EarthquakeList
from geo_risk.common.account import Account
from geo_risk.common.notes import Note, most_pressing
from geo_risk.common.text import printable
from geo_risk.report.appendix import accounts_table
from geo_risk.report.blocks import Page
from geo_risk.report.blocks import Table as PageTable
from geo_risk.report.notes import grouped
from geo_risk.report.render import numeric_columns
from geo_risk.report.words import Words

_MOST_ROWS = 40
_MOST_NOTES = 5
_HEADER_WIDTH = 10
_COLUMN_WIDTH = _HEADER_WIDTH + 1


def show(
    page: Page,
    sketch: bool,
    accounts: Iterable[Account],
    warnings: Sequence[Note],
    folder: Path,
    lang: str,
) -> None:
    """Show a page's title, first table and answer, then the first warnings and the folder."""
    t = Words(lang)
    console = Console(markup=False, highlight=False, emoji=False)
    title = t("{title} (sketch data)", title=page.title) if sketch else t.say(page.title)
    console.print(title, style="bold")
    if page.table:
        console.print(_rich_table(t, _fitted(page.table, console.width)))
    if page.origins:
        console.print(page.origins)
    if files_read := accounts_table(t, accounts):
        console.print(_rich_table(t, files_read))
    for sentence in (*page.answer, *page.caveats):
        console.print(t.say(sentence))
    show_first_notes(warnings, lang)
    written = t("Written to {folder}. Open {page}", folder=folder, page=folder / "report.html")
    console.print(written, style="bold", soft_wrap=True)


def show_first_notes(warnings: Sequence[Note], lang: str) -> None:
    """Show the most pressing of the warnings that a run has written to summary.json.

    If some find no room, a last line counts all that summary.json has besides those shown. Notes
    on a publisher's files are in that count, but they alone do not call for the line.
    """
    t = Words(lang)
    groups = grouped(most_pressing(warnings))
    shown_groups = groups[:_MOST_NOTES]
    lines = [_note_line(t, group) for group in shown_groups]
    if len(groups) > _MOST_NOTES:
        shown_count = sum(len(group) for group in shown_groups)
        more = t.n(
            "{count} more note is in summary.json.",
            "{count} more notes are in summary.json.",
            count=len(warnings) - shown_count,
        )
        lines.append(more)
    _print_notes(lines)


def show_notes(notes: Sequence[Note], lang: str) -> None:
    """Show every note of a command that writes no summary.json to look the others up in."""
    t = Words(lang)
    _print_notes(_note_line(t, group) for group in grouped(notes))


def _note_line(t: Words, notes_alike: Sequence[Note]) -> str:
    first, *others = notes_alike
    text: str = first
    if others:
        text = t("{note} (and {count} more like it)", note=first, count=len(others))
    return t("Note: {note}", note=text)


def _print_notes(lines: Iterable[str]) -> None:
    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
    for line in lines:
        console.print(line, style="yellow")


def show_earthquakes(listed: EarthquakeList, lang: str) -> None:
    """Show the earthquakes that can be named."""
    t = Words(lang, listed.unit or Words.unit)
    console = Console(markup=False, highlight=False, emoji=False)
    for section in earthquakes_page.sections(t, listed):
        console.print(section.title, style="bold")
        for block in section.blocks:
            if isinstance(block, PageTable):
                console.print(_rich_table(t, block))
            else:
                console.print(block, soft_wrap=True)
        console.print()


def show_fetched(findings: FetchFindings, folder: Path, lang: str) -> None:
    """Show what a fetch did and, if it was asked for, what the cache holds."""
    t = Words(lang)
    console = Console(markup=False, highlight=False, soft_wrap=True)
    for line in _fetched_lines(t, findings):
        console.print(line)
    if findings.holdings:
        console.print(_rich_table(t, _holdings_table(t, findings.holdings)))
        for holding in findings.holdings:
            console.print(t.say(holding.credit))
    elif findings.holdings is not None:
        console.print(t("The cache is empty."))
    show_notes(findings.notes, lang)
    if findings.check:
        for line in report_of(findings.check):
            console.print(t.say(line), emoji=False)
        return
    kept = t(
        "Kept in {folder}. Runs use it unless `sources` or `ground` names other data.",
        folder=folder,
    )
    console.print(kept)


def _fetched_lines(t: Words, findings: FetchFindings) -> list[str]:
    names_by_label = {
        t("Imported"): findings.imported,
        t("Downloaded"): findings.downloaded,
        t("Already present"): findings.present,
    }
    lines = [t.say(f"{label}: {name}") for label, names in names_by_label.items() for name in names]
    if tiles := findings.tiles:
        line = t(
            "Track map: {new:,} tiles downloaded, {present:,} already present.",
            new=tiles.downloaded,
            present=tiles.present,
        )
        lines.append(line)
    if terrain := findings.terrain:
        line = t(
            "Terrain: {new:,} tiles downloaded, {present:,} already present.",
            new=terrain.downloaded,
            present=terrain.present,
        )
        lines.append(line)
    if zones := findings.zones:
        line = t(
            "Tsunami and landslide zones: {new:,} tiles downloaded, {present:,} already present.",
            new=zones.downloaded,
            present=zones.present,
        )
        lines.append(line)
    if curves := findings.curves:
        line = t(
            "Hazard curves: {new:,} downloaded, {present:,} already present.",
            new=curves.downloaded,
            present=curves.present,
        )
        lines.append(line)
    return lines


def _holdings_table(t: Words, holdings: Sequence[Holding]) -> PageTable:
    rows = []
    for holding in holdings:
        title = TITLES[holding.kind]
        size_mb = holding.bytes / 1e6
        rows.append([title, holding.edition or "–", f"{holding.files:,}", f"{size_mb:.1f}"])
    return PageTable("", [t("Data"), t("Edition"), t("Files"), "MB"], rows)


def _fitted(table: PageTable, width: int) -> PageTable:
    """Return the table without its spare columns, if the terminal is too narrow for them."""
    if len(table.headers) * _COLUMN_WIDTH <= width:
        return table
    column_count = len(table.headers) - table.spare_columns
    rows = [row[:column_count] for row in table.rows]
    return replace(table, headers=table.headers[:column_count], rows=rows)


def _rich_table(t: Words, table: PageTable) -> Table:
    shown = Table(
        box=box.SIMPLE_HEAD,
        pad_edge=False,
        padding=(0, 0, 0, 1),
        caption=Text(t.say(table.note)),
        caption_justify="left",
    )
    for header, is_numeric in zip(table.headers, numeric_columns(table), strict=True):
        heading = Text(textwrap.fill(t.say(header), _HEADER_WIDTH))
        shown.add_column(heading, justify="right" if is_numeric else "left", overflow="fold")
    for row in table.rows[:_MOST_ROWS]:
        cells = [Text(printable(t.say(cell))) for cell in row]
        shown.add_row(*cells)
    if len(table.rows) > _MOST_ROWS:
        shown.caption = t.n(
            "{count} more row is in summary.json.",
            "{count} more rows are in summary.json.",
            count=len(table.rows) - _MOST_ROWS,
        )
    return shown
