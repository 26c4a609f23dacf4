"""This module writes closures on a page, and marks those that are longer than any on record.

Money that rests on such a closure has the same mark. A page only sets the marks, and
`explain_marks` then says what they mean wherever they stand.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from geo_risk.common.wording import figure, rough
from geo_risk.report.blocks import Block, Page, Premise, Section, Table
from geo_risk.report.words import Words
from geo_risk.study.company.table import LossRow
from geo_risk.study.findings import RouteFindings
from geo_risk.vulnerability.library import Library
from geo_risk.vulnerability.longest_closures import LongestClosure, is_beyond, longest_closure

MARK = "‡"


def marked(text: str, is_beyond_records: bool) -> str:
    return text + MARK if is_beyond_records else text


def closure_text(t: Words, days: float | None, record: LongestClosure | None) -> str:
    """Write a closure with its unit, and with the mark if it is longer than the record."""
    if days is None or record is None or not is_beyond(days, record):
        return t.duration(days)
    # With two digits, 124 days would read as 120, which is within a record of 123.
    digits = 2 if float(f"{days:.2g}") > record.days else 3
    return t.duration(days, digits) + MARK


def marked_figure(value: float | None, is_beyond_records: bool) -> str:
    """Write a modelled figure for a table. One that is not known has no mark."""
    return marked(rough(value), is_beyond_records and value is not None)


def marked_loss(t: Words, row: LossRow) -> str:
    """Write the whole loss of a return period or a scenario, for a sentence."""
    return marked(t.money(row.loss), row.total_is_beyond)


def closure_in_words(
    t: Words, median: float, low: float, high: float, record: LongestClosure | None
) -> str:
    """Write the median of a closure and its range, for the end of a sentence."""
    return t(
        "{median} (the median; 5 to 95%: {low} to {high})",
        median=closure_text(t, median, record),
        low=closure_text(t, low, record),
        high=closure_text(t, high, record),
    )


def records_of(library: Library, routes: Sequence[RouteFindings]) -> list[LongestClosure]:
    """Return the record of each railway among the routes."""
    railways = [route.description for route in routes if not route.description.is_road]
    return [longest_closure(library, railway.line_class) for railway in railways]


def marks_in_words(t: Words, records: Iterable[LongestClosure]) -> str:
    """Say what the mark means for lines that have these records."""
    in_order = sorted(set(records), key=lambda record: (record.days, record.line_class))
    return t(
        "{mark} Beyond the records: this rests on a closure longer than any that shaking is known "
        "to have caused ({records}), so it cannot be checked.",
        mark=MARK,
        records=t.join([_record_in_words(t, record) for record in in_order]),
    )


def _record_in_words(t: Words, record: LongestClosure) -> str:
    days = figure(record.days, 1)
    if record.year is None:
        return t(
            "{days} days for the class {name}, as the library states",
            days=days,
            name=t.name(record.line_class),
        )
    by_class = {
        "shinkansen": t("{days} days for a Shinkansen", days=days),
        "urban": t("{days} days for an urban line", days=days),
        "regional": t("{days} days for a regional line", days=days),
    }
    return by_class.get(record.line_class) or t("{days} days for any railway", days=days)


def explain_marks(t: Words, page: Page, records: Iterable[LongestClosure]) -> None:
    """Explain the mark once on the first page, and in each later part that has it."""
    note = marks_in_words(t, records)
    cards = [text for card in page.cards for text in (card.value, card.unit)]
    if any(map(_has_mark, [*page.answer, *cards, *page.cautions])):
        page.answer.append(Premise(note))
    elif page.table and _has_mark(page.table):
        page.table = _with_note(t, page.table, note)
    elif page.map_table and _has_mark(page.map_table):
        page.map_table = _with_note(t, page.map_table, note)
    for sections in (page.sections, page.last_sections, page.appendix):
        for number, section in enumerate(sections):
            sections[number] = Section(section.title, _explained(t, section.blocks, note))
    for details in (page.by_route, page.appendix_by_route):
        for name, blocks in details.items():
            details[name] = _explained(t, blocks, note)


def _explained(t: Words, blocks: Sequence[Block], note: str) -> list[Block]:
    """Put the note below the last block that has the mark."""
    explained = list(blocks)
    with_mark = [number for number, block in enumerate(blocks) if _has_mark(block)]
    if not with_mark:
        return explained
    last = blocks[with_mark[-1]]
    if isinstance(last, Table):
        explained[with_mark[-1]] = _with_note(t, last, note)
    else:
        explained.insert(with_mark[-1] + 1, note)
    return explained


def _with_note(t: Words, table: Table, note: str) -> Table:
    return replace(table, note=t.paragraph(table.note, note))


def _has_mark(block: Block) -> bool:
    if isinstance(block, Table):
        return any(MARK in cell for row in block.rows for cell in row)
    return isinstance(block, str) and MARK in block
