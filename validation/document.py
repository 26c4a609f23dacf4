"""This module has the parts of the page, and the guard that keeps its sentences true."""

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

_WIDTH = 120


@dataclass(frozen=True)
class Verdict:
    """A Verdict is a row of the table that opens the page."""

    result: str
    reliance: str
    evidence: str


@dataclass(frozen=True)
class Section:
    """A Section has its blocks of Markdown, and the verdicts that it supports."""

    blocks: Sequence[str]
    verdicts: Sequence[Verdict] = ()

    @property
    def text(self) -> str:
        return "\n\n".join(self.blocks)


class StaleFindingError(Exception):
    """The results no longer support a sentence."""


def finding(holds: object, sentence: str) -> str:
    """Return the sentence, as long as the results still support it."""
    if not holds:
        raise StaleFindingError(f"This is no longer true, so rewrite it: {sentence}")
    return sentence


def paragraph(*sentences: str) -> str:
    return _wrapped(" ".join(sentences), "")


def bullets(*items: str) -> str:
    return "\n".join(_wrapped(f"- {item}", "  ") for item in items)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    rule = "|" + "---|" * len(header)
    return "\n".join([_table_row(header), rule, *map(_table_row, rows)])


def series(values: ArrayLike, style: str = ",.0f") -> str:
    """Return several values in one cell.

    >>> series([1200, 3.2])
    '1,200 / 3'
    """
    return " / ".join(format(value, style) for value in np.ravel(values))


def span(values: ArrayLike, style: str = ".2f") -> str:
    """Return the least and the greatest value, or only one if they read the same.

    >>> span([2.5, 2.9, 2.7], ".1f")
    '2.5 to 2.9'
    """
    least = format(np.min(values), style)
    greatest = format(np.max(values), style)
    if least == greatest:
        return least
    return f"{least} to {greatest}"


def _table_row(cells: Sequence[object]) -> str:
    return "| " + " | ".join(str(cell) for cell in cells) + " |"


def _wrapped(text: str, indent: str) -> str:
    return textwrap.fill(
        text, _WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
