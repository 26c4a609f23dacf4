"""This module tells the user which parts of a fit's files are not used, and why."""

from collections import defaultdict
from dataclasses import dataclass, field

from geo_risk.common.account import Account
from geo_risk.common.errors import listing
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import warn
from geo_risk.common.text import key_of, printable
from geo_risk.files.tables.rows import Row

_REMARK_HEADERS = (
    "note", "notes", "remark", "remarks", "comment", "comments", "source", "sources", "id", "no",
    "備考", "注", "注記", "メモ", "摘要", "出典", "番号",
)  # fmt: skip
_MOST_LISTED = 40


@dataclass
class UnusedRows:
    """UnusedRows gathers the rows and cells of one table that the fit leaves, by their reason."""

    _places: dict[Message, list[Message]] = field(default_factory=lambda: defaultdict(list))
    _account: Account = field(default_factory=lambda: Account(""))

    def row(self, row: Row, reason: Message) -> None:
        self._add(row, row.place, reason)

    def cell(self, row: Row, column: str, reason: Message) -> None:
        text = printable(f"{row.headers[column]}: {row.text(column)}")
        self._add(row, msg("{place} ({text})", place=row.place, text=text), reason)

    def tell(self) -> None:
        """Enter them in the table's account, and give a warning for each reason."""
        for reason, places in self._places.items():
            listed = listing(places, _MOST_LISTED)
            entry = msg("{places} ({reason})", places=listed, reason=reason)
            self._account.found("rows", [entry])
            warning = msg(
                "{file}: not used, as {reason}: {places}.",
                file=self._account.name,
                reason=reason,
                places=listed,
            )
            warn(Code.INPUT_LEFT_OUT, warning)

    def _add(self, row: Row, place: Message, reason: Message) -> None:
        self._account = row.table.account
        self._places[reason].append(place)


def warn_of_unused_parts(account: Account) -> None:
    """Warn of a file's unused sheets, and of each unused column that is more than remarks.

    Other commands warn only of the columns that look as if they matter. A fit has few records and
    nothing to check its result against, so any column may.
    """
    suspected = set()
    for note in account.warnings():
        warn(note.code, note)
        suspected.add(note.values.get("column"))
    columns = [
        column
        for column in account.parts(used=False).get("columns", [])
        if column not in suspected and key_of(column) not in _REMARK_HEADERS
    ]
    if columns:
        warning = msg(
            "{file}: these columns are not used, as the fit knows no such headers: {names}.",
            file=account.name,
            names=listing(map(repr, columns), _MOST_LISTED),
        )
        warn(Code.INPUT_LEFT_OUT, warning)
