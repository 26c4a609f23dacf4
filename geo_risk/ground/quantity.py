"""This module decides whether a raster holds amplification or Vs30."""

import re
from collections.abc import Iterable

import numpy as np

from geo_risk.common.arrays import Bools, Floats

RANGES = {"amplification": (0.05, 20.0), "vs30": (30.0, 5000.0)}
"""These are the lowest and highest possible values of each quantity. Vs30 is in m/s."""
_WORDS = {
    "amplification": r"amplif|(?<![a-z])(arv|amp)(?![a-z])|増幅",
    "vs30": r"vs[ _]?30|(?<![a-z])avs|\bm/s\b",
}


def named_in(texts: Iterable[str | None]) -> str | None:
    """Return the quantity that the texts name, if they name just one."""
    text = " ".join(filter(None, texts)).lower()
    named = [quantity for quantity, words in _WORDS.items() if re.search(words, text)]
    return named[0] if len(named) == 1 else None


def possible(values: Floats, quantity: str) -> Bools:
    """Mark the values that lie within a quantity's range."""
    lowest, highest = RANGES[quantity]
    return np.asarray((values >= lowest) & (values <= highest))


def shown_by(values: Floats, stored_as: str, scaled: bool) -> str | None:
    """Return the quantity whose range holds most of the values, if there is one."""
    are_whole = "int" in stored_as and not scaled
    # Small whole numbers may be classes or shades of grey.
    if are_whole and stored_as.endswith("int8"):
        return None
    candidates = ["vs30"] if are_whole else list(RANGES)
    for quantity in candidates:
        if possible(values, quantity).mean() > 0.5:
            return quantity
    return None
