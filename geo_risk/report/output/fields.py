"""This module gives users' columns the names and types that every output format can hold."""

import json
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from geo_risk.common.text import printable, without_controls

INPUT_PREFIX = "input_"
GEOPACKAGE_COLUMNS = ("fid", "geom")
"""A GeoPackage keeps its rows' numbers and their shapes in these."""
_LARGEST_EXACT_INTEGER = 2**53
_NUMBER_KINDS = ("integer", "floating", "mixed-integer-float")


def distinct_names(names: Sequence[object], taken: Iterable[str]) -> list[str]:
    """Return names that differ from each other and from the taken ones, even in SQL's eyes.

    >>> distinct_names(["FID", "Owner", "owner", "input_FID", ""], taken=["fid"])
    ['input_input_FID', 'Owner', 'input_owner', 'input_FID', 'input_']
    """
    texts = [printable(str(name)) for name in names]
    used = {"", *(name.casefold() for name in taken)}
    # A name that is free keeps its spelling, so those are given out first.
    clashing = []
    for position, text in enumerate(texts):
        if text.casefold() in used:
            clashing.append(position)
        used.add(text.casefold())
    for position in clashing:
        while texts[position].casefold() in used:
            texts[position] = INPUT_PREFIX + texts[position]
        used.add(texts[position].casefold())
    return texts


def of_one_type(column: pd.Series) -> pd.Series:
    """Return a column as truth values, whole numbers or floats, or failing that as text.

    >>> of_one_type(pd.Series([7, "7a", None, ["a", "b"]])).tolist()
    ['7', '7a', <NA>, 'a, b']
    >>> of_one_type(pd.Series([1234567890123.0, None])).tolist()
    [1234567890123, <NA>]
    """
    cells = column.astype(object).where(column.notna(), None)
    known = cells.dropna()
    kind = pd.api.types.infer_dtype(known)
    if kind == "boolean":
        return cells.astype("boolean")
    if kind in _NUMBER_KINDS and all(map(_is_exact_number, known)):
        numbers = pd.to_numeric(cells).astype(float)
        # A reader makes floats of IDs that have gaps, and our files would round them.
        is_whole = (numbers.dropna() % 1 == 0).all()
        return numbers.astype("Int64") if is_whole else numbers
    return pd.Series([_as_text(cell) for cell in cells], column.index, "string", column.name)


def _is_exact_number(number: Any) -> bool:
    return bool(abs(number) <= _LARGEST_EXACT_INTEGER)


def _as_text(cell: Any) -> str | None:
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return None
    if isinstance(cell, np.ndarray):
        return _as_text(cell.tolist())
    if isinstance(cell, list | tuple):
        return ", ".join(text for item in cell if (text := _as_text(item)))
    if isinstance(cell, dict):
        by_text = {str(key): value for key, value in cell.items()}
        return without_controls(json.dumps(by_text, ensure_ascii=False, default=str))
    if isinstance(cell, bytes):
        return cell.hex()
    if isinstance(cell, pd.Timestamp):
        return str(cell.isoformat()).removesuffix("T00:00:00")
    if isinstance(cell, float) and cell.is_integer() and _is_exact_number(cell):
        return str(int(cell))
    return without_controls(str(cell))
