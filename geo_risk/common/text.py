"""Names and numbers as people type them."""

import math
import re
import unicodedata
from functools import lru_cache

_CONTROLS = re.compile(
    r"\x1b\[[\d;]*[A-Za-z]|[\0-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\ud800-\udfff\ufffe\uffff]"
)


def plain(text: str) -> str:
    """Text with full-width forms, odd spaces and typographic minus signs made ordinary."""
    return (
        re.sub("[\u200b\ufeff\x1a\0]", "", unicodedata.normalize("NFKC", text))
        .replace("−", "-")
        .strip()
    )


def printable(text: str) -> str:
    """A name on one line, without terminal codes and other control characters."""
    return re.sub(
        r"[\0-\x20\x7f-\x9f\xa0\ud800-\udfff]+",
        " ",
        re.sub(r"\x1b\[[\d;]*m|[\u200b\ufeff]", "", text),
    ).strip()


def without_controls(text: str) -> str:
    r"""Text that neither steers a terminal nor breaks XML. Its lines and spacing stay.

    >>> without_controls("a\x1b[31mb\x07\nc")
    'ab\nc'
    """
    return _CONTROLS.sub("", text)


@lru_cache(4096)  # every feature of a file has the same few fields
def key_of(text: str) -> str:
    """A name reduced so that case, width, spacing and a bracketed unit do not matter."""
    return re.sub(r"[(\[].*?[)\]]|[\s_.#-]", "", plain(text).casefold())


def qualifiers_of(text: str) -> list[str]:
    """What stands in a name's brackets, which `key_of` leaves out."""
    return [word for part in re.findall(r"[(\[](.*?)[)\]]", plain(text)) if (word := part.strip())]


def spellings(text: str) -> list[str]:
    """The keys of a name with its qualifiers as part of it.

    >>> spellings("トンネル（山岳）")
    ['トンネル山岳', '山岳トンネル']
    """
    bare, more = key_of(text), key_of("".join(qualifiers_of(text)))
    return [*dict.fromkeys([bare + more, more + bare])]


def slug(name: str) -> str:
    """A name as part of a column's name."""
    return re.sub(r"\W+", "_", name.lower()).strip("_")


def parse_number(text: str) -> float | None:
    """A finite number with a decimal point or a decimal comma; None if it is none."""
    digits = plain(text).removeprefix("'")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}(,\d{3})+\.\d+|[+-]?[1-9]\d{0,2}(,\d{3}){2,}", digits):
        digits = digits.replace(",", "")  # plainly thousands
    if not re.fullmatch(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", digits):
        return None
    value = float(digits.replace(",", "."))
    return value if math.isfinite(value) else None
