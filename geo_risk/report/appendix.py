"""The appendix's tables say what was read from each file, and what a library assumes or fits."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from geo_risk.common.account import Account, Kind
from geo_risk.common.errors import listing
from geo_risk.common.notes import Code, Note
from geo_risk.report.blocks import Table
from geo_risk.report.words import Words

_MOST_NAMES = 40


class _Standing(NamedTuple):
    """A Standing says whether a value of the library is fitted or assumed, and on what basis."""

    is_fitted: bool
    value: str
    basis: str


def accounts_table(t: Words, accounts: Iterable[Account]) -> Table | None:
    """Return a table of the parts of each file that were read, and of those that were not."""
    titles: dict[Kind, str] = {
        "files": t("Files"),
        "sheets": t("Sheets"),
        "layers": t("Layers"),
        "folders": t("Folders"),
        "columns": t("Columns"),
        "rows": t("Rows"),
        "features": t("Features"),
        "units": t("Units"),
        "datum": t("Datum"),
    }
    rows = []
    for account in accounts:
        file_name = t.say(account.name)
        used = account.parts(used=True)
        unused = account.parts(used=False)
        for kind, title in titles.items():
            if kind in used or kind in unused:
                used_names = t.say(listing(used.get(kind, ()), _MOST_NAMES))
                unused_names = t.say(listing(unused.get(kind, ()), _MOST_NAMES))
                rows.append([file_name, title, used_names, unused_names])
                # Only a file's first row names it.
                file_name = ""
    if not rows:
        return None
    return Table("", [t("File"), "", t("Read"), t("Not used")], rows)


def library_table(t: Words, assumptions: Sequence[Note]) -> tuple[Table | None, list[Note]]:
    """Return a table of the library's assumed and fitted values, and the other assumptions.

    Entries whose value has the same basis share a row.
    """
    entries_by_standing: dict[_Standing, list[str]] = defaultdict(list)
    others = []
    for note in assumptions:
        if note.code not in (Code.LIBRARY_FITTED, Code.LIBRARY_ASSUMED):
            others.append(note)
            continue
        words = {key: t.say(text) for key, text in note.values.items()}
        entry = t.name(words.pop("name"))
        value = words.pop("what")
        # The sentences of `note_standing` have one more value, under various names.
        [basis] = words.values()
        standing = _Standing(note.code is Code.LIBRARY_FITTED, value, basis)
        if entry not in entries_by_standing[standing]:
            entries_by_standing[standing].append(entry)
    if not entries_by_standing:
        return None, others

    rows = []
    for standing in sorted(entries_by_standing, key=lambda row: (row.is_fitted, row.value)):
        entries = t.join(entries_by_standing[standing])
        label = t("fitted") if standing.is_fitted else t("assumed")
        rows.append([standing.value, entries, label, standing.basis])
    headers = [t("Value"), t("Applies to"), t("Standing"), t("Basis")]
    return Table(t("The library's values"), headers, rows), others
