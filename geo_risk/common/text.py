"""This module reads names and numbers as people type them."""

import math
import re
import unicodedata
from functools import lru_cache

_CONTROLS = re.compile(
    r"\x1b\[[\d;]*[A-Za-z]|[\0-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\ud800-\udfff\ufffe\uffff]"
)
_INVISIBLE = re.compile("[\u200b\ufeff\x1a\0]")
_COLOURS_AND_ZERO_WIDTH = re.compile(r"\x1b\[[\d;]*m|[\u200b\ufeff]")
_SPACES_AND_CONTROLS = re.compile(r"[\0-\x20\x7f-\x9f\xa0\ud800-\udfff]+")
_ONLY_DASHES = re.compile("[-‐–—―ー]*")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_PLAINLY_THOUSANDS = re.compile(
    r"[+-]?[1-9]\d{0,2}(,\d{3})+\.\d+"  # as in 1,234.5
    r"|[+-]?[1-9]\d{0,2}(,\d{3}){2,}"  # as in 1,234,567
)


@lru_cache(4096)  # a reader looks at each cell several times, and tables repeat their words
def plain(text: str) -> str:
    """Make full-width forms, odd spaces and typographic minus signs ordinary."""
    text = unicodedata.normalize("NFKC", text)
    text = _INVISIBLE.sub("", text)
    return text.replace("−", "-").strip()


def states_nothing(cell: str) -> bool:
    """Say whether a cell is empty, or has only the dash that people write for nothing."""
    return bool(_ONLY_DASHES.fullmatch(plain(cell)))


def printable(text: str) -> str:
    """Put a name on one line, without terminal codes and other control characters."""
    text = _COLOURS_AND_ZERO_WIDTH.sub("", text)
    return _SPACES_AND_CONTROLS.sub(" ", text).strip()


def without_controls(text: str) -> str:
    r"""Remove what would steer a terminal or break XML. The lines and spacing stay.

    >>> without_controls("a\x1b[31mb\x07\nc")
    'ab\nc'
    """
    return _CONTROLS.sub("", text)


@lru_cache(4096)  # every feature of a file has the same few fields
def key_of(text: str) -> str:
    """Reduce a name so that case, width, spacing and a bracketed unit do not matter."""
    return re.sub(r"[(\[].*?[)\]]|[\s_.#-]", "", plain(text).casefold())


def qualifiers_of(text: str) -> list[str]:
    """Return what stands in a name's brackets, which `key_of` leaves out."""
    bracketed = re.findall(r"[(\[](.*?)[)\]]", plain(text))
    return [words.strip() for words in bracketed if words.strip()]


def spellings(text: str) -> list[str]:
    """Return the keys of a name with its qualifiers as part of it.

    >>> spellings("トンネル（山岳）")
    ['トンネル山岳', '山岳トンネル']
    """
    bare = key_of(text)
    qualifiers = key_of("".join(qualifiers_of(text)))
    return list(dict.fromkeys([bare + qualifiers, qualifiers + bare]))


def slug(name: str) -> str:
    """Turn a name into a part of a column's name."""
    return re.sub(r"\W+", "_", name.lower()).strip("_")


def parse_number(text: str) -> float | None:
    """Read a finite number with a decimal point or a decimal comma, or else return None."""
    digits = plain(text).removeprefix("'")
    if _PLAINLY_THOUSANDS.fullmatch(digits):
        digits = digits.replace(",", "")
    if not _NUMBER.fullmatch(digits):
        return None
    value = float(digits.replace(",", "."))
    return value if math.isfinite(value) else None
