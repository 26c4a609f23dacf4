"""The appendix's tables: what was read from each file, and what a library assumes or has fitted."""

from collections.abc import Iterable, Sequence

from geo_risk.common.account import Account
from geo_risk.common.errors import listing
from geo_risk.common.notes import Code, Note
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


def library_table(t: Words, assumptions: Sequence[Note]) -> tuple[Table | None, list[Note]]:
    """With the assumptions that are not the library's. Entries that share a reason share a row."""
    reasons: dict[tuple[bool, str, str], dict[str, None]] = {}
    others = []
    for text in assumptions:
        is_fitted = text.code is Code.LIBRARY_FITTED
        if not is_fitted and text.code is not Code.LIBRARY_ASSUMED:
            others.append(text)
        else:
            name, what, why = (
                t.say(text.values[key])
                for key in ("name", "what", *text.values.keys() - {"name", "what"})
            )
            reasons.setdefault((is_fitted, what, why), {})[t.name(name)] = None
    rows = [
        [what, t.join([*names]), t("fitted") if is_fitted else t("assumed"), why]
        for (is_fitted, what, why), names in sorted(reasons.items(), key=lambda pair: pair[0][:2])
    ]
    headers = [t("Value"), t("Applies to"), t("Standing"), t("Basis")]
    return Table(t("The library's values"), headers, rows) if rows else None, others
