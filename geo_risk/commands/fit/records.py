"""This module reads a ledger's rows, and decides which of them are records that a fit can use."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from geo_risk.commands.fit import words
from geo_risk.commands.fit.figures import COST_HEADERS, COUNTS, cost_bn_yen_in, count_in, days_in
from geo_risk.commands.fit.priors import priors
from geo_risk.commands.fit.quakes import QUAKE_HEADERS, design_at_the_time
from geo_risk.commands.fit.sections import SECTION_HEADERS, SectionLines
from geo_risk.commands.fit.unused import UnusedRows
from geo_risk.commands.fit.words import is_filled, name_in, word_in
from geo_risk.common.errors import listing
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import warn
from geo_risk.common.text import key_of
from geo_risk.files.tables.header_search import Wanted
from geo_risk.files.tables.rows import Row
from geo_risk.files.tables.table import read_table
from geo_risk.routes.structures.mixes import STRUCTURE_FIELDS, StructureNames
from geo_risk.routes.structures.traits import HEADERS, design_named

_COUNT_HEADERS = {
    "poles": (
        "damaged poles",
        "電柱",
        "電化柱",
        "電柱被害",
        "電化柱被害",
        "電柱本数",
        "電化柱本数",
    ),
    "columns": ("damaged columns", "高架橋柱", "柱", "高架橋柱被害", "柱被害", "柱本数"),
    "track": ("track sites", "軌道", "軌道変位", "軌道変状", "軌道被害"),
}
_TABLE = Wanted(
    {
        "quake": QUAKE_HEADERS,
        "section": SECTION_HEADERS,
        "days": (
            "days", "days closed", "closure days", "closure", "日数", "運休日数", "不通日数",
            "復旧日数", "運休期間", "不通期間",
        ),
        "hours": (
            "hours", "hours closed", "closure hours", "運休時間", "不通時間", "運転見合わせ時間",
            "時間",
        ),
        "days_basis": ("days_basis", "basis", "日数の根拠", "日数根拠", "日数区分", "日数の区分"),
        "whole_line": ("whole_line", "全線"),
        "cost": COST_HEADERS,
        "cost_section": ("cost_section", "費用区間", "費用の区間", "復旧費区間", "復旧費の区間"),
        "cost_structure": (
            "cost_structure", "費用構造物", "費用の構造物", "復旧費構造物", "復旧費の構造物",
        ),
        **{name: (name, *_COUNT_HEADERS.get(name, ())) for name in COUNTS},
        "design": HEADERS["design"],
        "cause": ("cause", "reason", "原因", "要因", "理由", "運休原因", "運休理由", "不通原因"),
        "evidence": ("evidence", "根拠", "証拠", "確度"),
    },
    ["quake", "section"],
    has_wordy_rows=True,
)  # fmt: skip
_REMARKS = ("note", "scored", "cost_scope")
"""These columns go with a record as they are written, and have no say in the fit."""
_FIGURES = ("days", "cost_bn_yen", *COUNTS)
_FEWEST_PARTS = 2
"""A closure is that of a whole line if this many sections within it have closures of their own."""


class _LedgerRecord(NamedTuple):
    row: Row
    values: dict[str, Any]
    """These make a row of `Ledger.rows`. A number that is not on record is NaN."""


@dataclass(frozen=True)
class RecordReader:
    """A RecordReader reads one ledger, and reports each row and each cell that it leaves."""

    quakes: Mapping[str, Row]
    sections: SectionLines
    structures: StructureNames
    _unused: UnusedRows = field(default_factory=UnusedRows)

    def read(self, path: Path, encoding: str | None) -> list[dict[str, Any]]:
        """Return the rows of `Ledger.rows`."""
        rows = read_table(path, _TABLE, encoding)
        _suspect_unused_columns(rows[0])
        records = []
        for row in rows:
            quake = name_in(row, "quake", self.quakes)
            if reason := self._reason_to_leave(row, quake):
                self._unused.row(row, reason)
            else:
                records.append(_LedgerRecord(row, self._values(row, quake)))
        for record in records:
            self._leave_what_is_unusable(record)
        self._leave_days_of_whole_lines(records)
        self._unused.tell()
        _warn_of_doubts(records, self.quakes)
        return [record.values for record in records]

    def _reason_to_leave(self, row: Row, quake: str) -> Message | None:
        if not is_filled(self.quakes[quake], "shaking"):
            return msg("the earthquake has no recorded shaking")
        if words.meaning_of(row.text("evidence"), words.EVIDENCE) == "recalled":
            return msg("it is recalled, and was not read in a source")
        if set(words.causes_in(row)) & set(words.CAUSES_OTHER_THAN_SHAKING):
            return msg("its cause, {cause}, is not the shaking", cause=row.text("cause"))
        return None

    def _values(self, row: Row, quake: str) -> dict[str, Any]:
        days = days_in(row)
        counts = {column: count_in(row, column) for column in COUNTS}
        names = self.sections.names
        if all(math.isnan(number) for number in (days, *counts.values())):
            # A cost alone may be a company's, which has no line.
            section = words.listed_name(row.text("section"), names) or row.text("section")
        else:
            section = name_in(row, "section", names)
        has_cost_section = is_filled(row, "cost_section")
        return {
            "quake": quake,
            "section": section,
            "cause": "+".join(words.causes_in(row)),
            "evidence": words.meaning_of(row.text("evidence"), words.EVIDENCE) or "",
            **{header: row.by_header.get(header, "") for header in _REMARKS},
            "cost_structure": self._cost_structure(row),
            "days": days,
            "days_basis": word_in(row, "days_basis", words.DAYS_BASES),
            "cost_bn_yen": cost_bn_yen_in(row),
            "cost_section": name_in(row, "cost_section", names) if has_cost_section else section,
            "design": _stated_design(row) or design_at_the_time(self.quakes[quake]),
            **counts,
        }

    def _cost_structure(self, row: Row) -> str:
        if structure := self.structures.known(row.text("cost_structure")):
            return structure
        known = dict.fromkeys(self.structures.aliases, ()) | dict(words.COST_SCOPES)
        return word_in(row, "cost_structure", known)

    def _leave_what_is_unusable(self, record: _LedgerRecord) -> None:
        """Report the cells of a record that can have no effect, or the whole of an empty one."""
        row, values = record
        for column in COUNTS:
            if is_filled(row, column) and math.isnan(values[column]):
                self._unused.cell(row, column, msg("it is a remark, and no count"))
        if all(math.isnan(values[figure]) for figure in _FIGURES):
            self._unused.row(row, msg("it has no days, no cost and no count"))
            return
        has_cost = not math.isnan(values["cost_bn_yen"])
        has_days = not math.isnan(values["days"])
        for column, has_figure in (
            ("days_basis", has_days),
            ("cost_section", has_cost),
            ("cost_structure", has_cost),
        ):
            if is_filled(row, column) and not has_figure:
                self._unused.cell(row, column, msg("the figure that it describes is missing"))
        if has_cost and values["cost_section"] not in self.sections.names:
            reason = msg("no line is named {name!r}", name=values["cost_section"])
            self._unused.cell(row, "cost", reason)
        if has_days and "+" in values["cause"]:
            reason = msg("a closure with several causes counts as one whose cause is not stated")
            self._unused.cell(row, "cause", reason)
        if _stated_design(row) and self.sections.designs_of(values["section"]) - {values["design"]}:
            self._unused.cell(row, "design", msg("the section's line states another design"))

    def _leave_days_of_whole_lines(self, records: Sequence[_LedgerRecord]) -> None:
        """Leave out the days of a whole line, whose sections already tell of its closure."""
        closures: dict[str, list[_LedgerRecord]] = defaultdict(list)
        for record in records:
            if not math.isnan(record.values["days"]):
                closures[record.values["quake"]].append(record)
        for of_quake in closures.values():
            days_by_section = {values["section"]: values["days"] for _, values in of_quake}
            for record in of_quake:
                if reason := self._reason_for_whole_line(record, days_by_section):
                    column = "days" if is_filled(record.row, "days") else "hours"
                    self._unused.cell(record.row, column, reason)
                    record.values["days"] = math.nan

    def _reason_for_whole_line(
        self, record: _LedgerRecord, days_by_section: Mapping[str, float]
    ) -> Message | None:
        row, values = record
        if stated := word_in(row, "whole_line", words.YES_OR_NO):
            return msg("it is marked as a whole line") if stated == "yes" else None
        parts = self.sections.parts_of(values["section"], days_by_section)
        # What reopened later than this line is no part of it, but another line beside it.
        if (
            len(parts) < _FEWEST_PARTS
            or max(map(days_by_section.__getitem__, parts)) > values["days"]
        ):
            return None
        return msg("sections within this line have days of their own (whole_line=no keeps both)")


def _stated_design(row: Row) -> str:
    if not is_filled(row, "design"):
        return ""
    design = design_named(row.text("design"))
    if design is None:
        raise words.unknown_word(row, "design", priors().designs)
    return design


def _suspect_unused_columns(row: Row) -> None:
    """Give the remedy for each unused column that says something which a fit takes another way."""
    of_cost = msg("The columns cost_section and cost_structure say what a cost covers.")
    of_line = msg("Give it as an attribute of the sections' lines.")
    remedies = dict.fromkeys(map(key_of, ("cost_scope", *STRUCTURE_FIELDS)), of_cost)
    remedies |= dict.fromkeys(map(key_of, HEADERS["line_class"] + HEADERS["electrified"]), of_line)
    account = row.table.account
    for column in account.parts(used=False).get("columns", []):
        if remedy := remedies.get(key_of(column)):
            account.suspect(column, remedy)


def _warn_of_doubts(records: Sequence[_LedgerRecord], quakes: Mapping[str, Row]) -> None:
    """Warn of the records that are used, but perhaps not as the user means them."""
    unknown_evidence = []
    undated = []
    closures = defaultdict(list)
    for row, values in records:
        if is_filled(row, "evidence") and not values["evidence"]:
            quoted = msg("{place} ({text})", place=row.place, text=row.text("evidence"))
            unknown_evidence.append(quoted)
        if not is_filled(row, "design") and not is_filled(quakes[values["quake"]], "time_jst"):
            undated.append(values["quake"])
        if not math.isnan(values["days"]):
            closures[values["quake"], values["section"]].append(row.place)
    repeated = [place for places in closures.values() if len(places) > 1 for place in places]

    if unknown_evidence:
        warning = msg(
            "{file}: the evidence of these rows is not understood, and they are used: {places}. "
            "Write read, or recalled to leave a row out.",
            file=records[0].row.file,
            places=listing(unknown_evidence),
        )
        warn(Code.INPUT_NOT_UNDERSTOOD, warning)
    if undated:
        warning = msg(
            "These earthquakes have no date, so their sections are taken as {design}: {names}.",
            design=priors().design_by_date.later,
            names=listing(dict.fromkeys(undated)),
        )
        warn(Code.INPUT_INCOMPLETE, warning)
    if repeated:
        warning = msg(
            "{file}: these rows give days for a section twice in one earthquake, and each counts "
            "as a closure: {places}.",
            file=records[0].row.file,
            places=listing(repeated),
        )
        warn(Code.INPUT_CONTRADICTS, warning)
