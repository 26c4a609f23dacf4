"""A row of a user's table, and the numbers and units in it."""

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


@dataclass
class TableContext:
    """What the rows of one table share."""

    sheet: str = ""
    """Its name, if the workbook has several."""
    account: Account = field(default_factory=lambda: Account(""))
    groups: dict[str, str] = field(default_factory=dict)
    """What stands above each role's header."""
    remarks: list[str] = field(default_factory=list)
    """Its titles and footnotes."""
    chosen_roles: set[str] = field(default_factory=set)
    total: "Row | None" = None
    _factors: dict[str, float | None] = field(default_factory=dict)


@dataclass(frozen=True)
class Row:
    file: object
    line: int
    cells: dict[str, str]
    headers: dict[str, str]
    """What stands above each wanted column that the table has."""
    by_header: dict[str, str]
    """Every cell."""
    table: TableContext = field(default_factory=TableContext, repr=False, compare=False)

    def text(self, column: str) -> str:
        return self.cells.get(column, "")

    def number(self, column: str) -> float:
        value = parse_number(self.text(column))
        if value is None:
            text = self.text(column)
            cause = msg("{text!r} is not a number", text=text) if text else msg("the cell is empty")
            raise self.error(cause, msg("Write a number, or remove the row."), column)
        try:
            return limits.require_sane(value)
        except InputError as error:
            raise self.error(error.cause, msg("Check the number and its unit."), column) from None

    def amount(self, column: str) -> float:
        """A number that may well be in the thousands, so that 1,100 could mean two things."""
        if re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", text := plain(self.text(column))):
            remedy = msg(
                "Write {whole} or {decimal}.",
                whole=text.replace(",", ""),
                decimal=text.replace(",", "."),
            )
            raise self.error(
                msg("the comma in {text!r} may mark thousands or decimals", text=text),
                remedy,
                column,
            )
        return self.number(column)

    def quantity(self, column: str, units: Mapping[str, float]) -> float:
        """The cell times the factor of its own unit or its header's; with neither, of 1."""
        typed = re.fullmatch(r"(.*\d)\s*(\D.*)", plain(self.text(column)))
        if typed and (factor := _folded(units).get(typed[2].casefold())):
            return replace(self, cells={column: typed[1]}).amount(column) * factor
        return self.amount(column) * (self.unit(column, units) or 1)

    def unit(self, column: str, units: Mapping[str, float]) -> float | None:
        """The factor of the unit that the header states, if any. An unknown qualifier is refused."""
        if column not in self.table._factors:
            factors, header = _folded(units), plain(self.headers[column]).casefold()
            stated = [
                re.sub(r"^((単位|units?)[:\s]*|in )", "", word).replace("^", "")
                for word in qualifiers_of(header)
            ]
            for word in (word for word in stated if word not in factors and word != "-"):
                self.unknown_qualifier(
                    column, word, msg("Use one of: {names}.", names=listing(units))
                )
            ending = re.findall(
                r"(?<=.)(?<![a-z])[a-z]+\d?$|メートル$|坪$", re.sub(r"\s*[(\[].*", "", header)
            )
            above = qualifiers_of(self.table.groups.get(column, "").casefold())
            unit = next((word for word in (*stated, *ending, *above) if word in factors), None)
            self.table.account.used("units", [f"{column}: {unit}"] if unit else [])
            self.table._factors[column] = factors[unit] if unit else None
        return self.table._factors[column]

    def unknown_qualifier(self, column: str, word: str, remedy: Message) -> None:
        """It may change what the numbers mean, so only the user can pass over it."""
        if column in self.table.chosen_roles:
            self.table.account.found("units", [f"{column}: {word}"])
        elif not passes_over(word, self.headers[column]):
            cause = msg("the header's unit {unit!r} is unknown", unit=word)
            more = msg(
                "{remedy} If it changes nothing, pass `ignore_qualifiers=True`.", remedy=remedy
            )
            raise self.error(cause, more, column)

    @property
    def place(self) -> Message:
        return self._in_sheet(msg("row {row}", row=self.line))

    def error(self, cause: Message, remedy: Message, column: str | None = None) -> InputError:
        place = (
            self._in_sheet(msg("row {row}, column {column}", row=self.line, column=column))
            if column
            else self.place
        )
        return InputError(cause, remedy, file=self.file, place=place)

    def _in_sheet(self, place: Message) -> Message:
        return (
            msg("sheet {name}, {place}", name=self.table.sheet, place=place)
            if self.table.sheet
            else place
        )


def passes_over(word: str, text: str) -> bool:
    """Whether the user lets an unknown qualifier go."""
    if chosen().ignore_qualifiers:
        applied("ignore_qualifiers")
        warn(
            Code.INPUT_NOT_UNDERSTOOD,
            msg(
                "{word!r} in {text!r} is not understood, and is passed over.", word=word, text=text
            ),
        )
    return chosen().ignore_qualifiers


def check_totals(rows: Sequence[Row], column: str, value: Callable[[Row], float]) -> None:
    """Warn where a table's own total is not the sum of its rows."""
    sums: dict[int, float] = {}
    for row in rows:
        if (total := row.table.total) and total.text(column) and row.line < total.line:
            sums[id(total)] = sums.get(id(total), 0) + value(row)
    for total in {
        id(row.table): row.table.total for row in rows if id(row.table.total) in sums
    }.values():
        assert total
        with contextlib.suppress(InputError):
            if not math.isclose(stated := value(total), sums[id(total)], rel_tol=0.005):
                text = msg(
                    "{file}, {place}: the total of {header} is {stated:g}, but the rows add up to {added:g}.",
                    file=total.file,
                    place=total.place,
                    header=total.headers[column],
                    stated=stated,
                    added=sums[id(total)],
                )
                warn(Code.INPUT_CONTRADICTS, text)


def _folded(units: Mapping[str, float]) -> dict[str, float]:
    return {unit.casefold(): factor for unit, factor in units.items()}
