"""This module hands a register's own columns back to the user, beside ours."""

from collections.abc import Sequence

import pandas as pd

from geo_risk.routes.register.asset import ListedAsset

_PLAIN_NUMBER = r"-?(0|[1-9]\d{0,14})(\.\d+)?"
"""A code such as 0012 does not match, and so stays text."""


def with_user_columns(table: pd.DataFrame, assets: Sequence[ListedAsset]) -> pd.DataFrame:
    """Add the cells of the assets, which are the table's first rows, as they were written.

    A column that has one of our names gets the ending `_input`, unless it only repeats ours.
    """
    cells = pd.DataFrame([asset.cells for asset in assets], dtype=object).fillna("")
    taken = {name.casefold() for name in (*table.columns, "geometry")}
    columns = {}
    for header, texts in cells.items():
        column = _as_numbers_if_plain(texts)
        name = str(header)
        if name in table and _repeats(table[name].iloc[: len(texts)], column):
            continue
        while name.casefold() in taken:
            name += "_input"
        taken.add(name.casefold())
        blank = "" if column is texts else None
        columns[name] = column.reindex(table.index, fill_value=blank)
    return pd.concat([table, pd.DataFrame(columns, index=table.index)], axis=1)


def _repeats(ours: pd.Series, theirs: pd.Series) -> bool:
    is_equal = ours.astype(object).where(ours.notna(), "") == theirs.astype(object).fillna("")
    return bool(is_equal.all())


def _as_numbers_if_plain(texts: pd.Series) -> pd.Series:
    filled = texts[texts != ""]
    if (
        filled.empty
        or not filled.str.fullmatch(_PLAIN_NUMBER).all()
        or not "".join(filled).isascii()
    ):
        return texts
    numbers = pd.to_numeric(filled).reindex(texts.index)
    return numbers if "." in "".join(filled) else numbers.astype("Int64")
