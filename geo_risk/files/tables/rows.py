"""This module holds a row of a user's table, and reads the numbers and units in it."""

import contextlib
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from geo_risk.common import limits
from geo_risk.common.account import Account
from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import applied, warn
from geo_risk.common.text import parse_number, plain, qualifiers_of
from geo_risk.files.choices import chosen
from geo_risk.files.tables.cells import Merged

_AMBIGUOUS_COMMA = re.compile(r"-?[1-9]\d{0,2},\d{3}")
_NUMBER_AND_UNIT = re.compile(r"(.*\d)\s*(\D.*)")
_WORDS_BEFORE_UNIT = re.compile(r"^((単位|units?)[:\s]*|in )")
_UNIT_AT_END = re.compile(r"(?<=.)(?<![a-z])[a-z]+\d?$|メートル$|坪$")
_TOTAL_TOLERANCE = 0.005
"""A table's total may differ from the sum of its rows by this share, for rounding."""


@dataclass
class TableContext:
    """A TableContext holds what the rows of one table share."""

    sheet: str = ""
    """The sheet's name is given only if the workbook has several."""
    account: Account = field(default_factory=lambda: Account(""))
    groups: dict[str, str] = field(default_factory=dict)
    """A role's group is the text that stands above its header."""
    remarks: list[str] = field(default_factory=list)
    """The remarks are the table's titles and footnotes."""
    chosen_roles: set[str] = field(default_factory=set)
    total: "Row | None" = None
    """This is the row that gives the table's grand total."""
    _unit_factors: dict[str, float | None] = field(default_factory=dict)


@dataclass(frozen=True)
class Row:
    """A Row is one record of a table. Its methods name a column by its role, such as "lon"."""

    file: object
    line: int
    cells: dict[str, str]
    """This has the text of each role that the table has."""
    headers: dict[str, str]
    """This has the header of each of those roles."""
    by_header: dict[str, str]
    """This has every cell, whether its column has a role or not."""
    table: TableContext = field(default_factory=TableContext, repr=False, compare=False)

    def text(self, column: str) -> str:
        return self.cells.get(column, "")

    def is_merged(self, column: str) -> bool:
        """Tell whether the cell only carries on from the row above, with which it is merged."""
        return isinstance(self.text(column), Merged)

    def number(self, column: str) -> float:
        text = self.text(column)
        value = parse_number(text)
        if value is None:
            cause = msg("{text!r} is not a number", text=text) if text else msg("the cell is empty")
            raise self.error(cause, msg("Write a number, or remove the row."), column)
        try:
            return limits.require_sane(value)
        except InputError as error:
            raise self.error(error.cause, msg("Check the number and its unit."), column) from None

    def amount(self, column: str) -> float:
        """Read a number that may well be in the thousands, so that 1,100 could mean two things."""
        text = plain(self.text(column))
        if _AMBIGUOUS_COMMA.fullmatch(text):
            cause = msg("the comma in {text!r} may mark thousands or decimals", text=text)
            remedy = msg(
                "Write {whole} or {decimal}.",
                whole=text.replace(",", ""),
                decimal=text.replace(",", "."),
            )
            raise self.error(cause, remedy, column)
        return self.number(column)

    def quantity(self, column: str, units: Mapping[str, float]) -> float:
        """Return the number times the factor of the cell's unit, or else the header's, or 1."""
        if match := _NUMBER_AND_UNIT.fullmatch(plain(self.text(column))):
            number, unit = match.groups()
            if factor := _casefolded(units).get(unit.casefold()):
                return replace(self, cells={column: number}).amount(column) * factor
        return self.amount(column) * (self.unit(column, units) or 1)

    def unit(self, column: str, units: Mapping[str, float]) -> float | None:
        """Return the factor of the header's unit, if it has one. An unknown unit is refused."""
        known_factors = self.table._unit_factors
        if column not in known_factors:
            known_factors[column] = self._factor_of_header(column, units)
        return known_factors[column]

    def unknown_qualifier(self, column: str, word: str, remedy: Message) -> None:
        """Refuse a word that may change what the numbers mean, unless the user passes over it."""
        if column in self.table.chosen_roles:
            self.table.account.found("units", [f"{column}: {word}"])
        elif not passes_over(word, self.headers[column]):
            cause = msg("the header's unit {unit!r} is unknown", unit=word)
            full_remedy = msg(
                "{remedy} If it changes nothing, pass `ignore_qualifiers=True`.", remedy=remedy
            )
            raise self.error(cause, full_remedy, column)

    @property
    def place(self) -> Message:
        return self._in_sheet(msg("row {row}", row=self.line))

    def error(self, cause: Message, remedy: Message, column: str | None = None) -> InputError:
        """Return an error that names this row, and the column if one is given."""
        if column:
            place = self._in_sheet(msg("row {row}, column {column}", row=self.line, column=column))
        else:
            place = self.place
        return InputError(cause, remedy, file=self.file, place=place)

    def _in_sheet(self, place: Message) -> Message:
        if not self.table.sheet:
            return place
        return msg("sheet {name}, {place}", name=self.table.sheet, place=place)

    def _factor_of_header(self, column: str, units: Mapping[str, float]) -> float | None:
        """Look for a unit in the header's brackets, then at its end, and then in its group."""
        factors = _casefolded(units)
        header = plain(self.headers[column]).casefold()
        in_brackets = [
            _WORDS_BEFORE_UNIT.sub("", word).replace("^", "") for word in qualifiers_of(header)
        ]
        for word in in_brackets:
            if word not in factors and word != "-":
                remedy = msg("Use one of: {names}.", names=listing(units))
                self.unknown_qualifier(column, word, remedy)
        before_brackets = re.sub(r"\s*[(\[].*", "", header)
        at_end = _UNIT_AT_END.findall(before_brackets)
        in_group = qualifiers_of(self.table.groups.get(column, "").casefold())
        unit = next((word for word in (*in_brackets, *at_end, *in_group) if word in factors), None)
        if not unit:
            return None
        self.table.account.used("units", [f"{column}: {unit}"])
        return factors[unit]


def passes_over(word: str, text: str) -> bool:
    """Tell whether the user lets an unknown qualifier go, and warn of it if so."""
    if not chosen().ignore_qualifiers:
        return False
    applied("ignore_qualifiers")
    warning = msg(
        "{word!r} in {text!r} is not understood, and is passed over.", word=word, text=text
    )
    warn(Code.INPUT_NOT_UNDERSTOOD, warning)
    return True


def check_totals(rows: Sequence[Row], column: str, value: Callable[[Row], float]) -> None:
    """Warn where a table's own total is not the sum of the rows above it."""
    # The rows may come from several sheets, each with its total. Rows cannot be hashed.
    totals = {id(row.table): row.table.total for row in rows}
    sums: dict[int, float] = {}
    for row in rows:
        total = row.table.total
        if total and total.text(column) and row.line < total.line:
            sums[id(row.table)] = sums.get(id(row.table), 0) + value(row)
    for table_id, total in totals.items():
        if total is None or table_id not in sums:
            continue
        with contextlib.suppress(InputError):
            stated = value(total)
            if not math.isclose(stated, sums[table_id], rel_tol=_TOTAL_TOLERANCE):
                warning = msg(
                    "{file}, {place}: the total of {header} is {stated:g}, "
                    "but the rows add up to {added:g}.",
                    file=total.file,
                    place=total.place,
                    header=total.headers[column],
                    stated=stated,
                    added=sums[table_id],
                )
                warn(Code.INPUT_CONTRADICTS, warning)


def _casefolded(units: Mapping[str, float]) -> dict[str, float]:
    return {unit.casefold(): factor for unit, factor in units.items()}
