"""What was read from each file, and what was left, as a table."""

from collections.abc import Iterable

from geo_risk.common.account import Account
from geo_risk.common.errors import listing
from geo_risk.report.blocks import Table
from geo_risk.report.words import Words

_MOST_NAMES = 40


def accounts_table(t: Words, accounts: Iterable[Account]) -> Table | None:
    kinds = {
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
        name, parts = (
            t.say(account.name),
            [dict[str, list[str]](account.parts(used).items()) for used in (True, False)],
        )
        for kind, title in kinds.items():
            if any(kind in part for part in parts):
                rows.append(
                    [
                        name,
                        title,
                        *(t.say(listing(part.get(kind, ()), _MOST_NAMES)) for part in parts),
                    ]
                )
                name = ""
    return Table("", [t("File"), "", t("Read"), t("Not used")], rows) if rows else None
