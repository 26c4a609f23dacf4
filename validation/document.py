"""The parts of the page, and the guard that keeps its sentences true."""

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

_WIDTH = 120


@dataclass(frozen=True)
class Verdict:
    """A row of the table that opens the page."""

    result: str
    reliance: str
    evidence: str


@dataclass(frozen=True)
class Section:
    blocks: Sequence[str]
    verdicts: Sequence[Verdict] = ()

    @property
    def text(self) -> str:
        return "\n\n".join(self.blocks)


class StaleFindingError(Exception):
    """The results no longer support a sentence."""


def finding(holds: object, sentence: str) -> str:
    """The sentence, as long as the results still support it."""
    if not holds:
        raise StaleFindingError(f"This is no longer true, so rewrite it: {sentence}")
    return sentence


def paragraph(*sentences: str) -> str:
    return _wrapped(" ".join(sentences), "")


def bullets(*items: str) -> str:
    return "\n".join(_wrapped(f"- {item}", "  ") for item in items)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    head, *body = ("| " + " | ".join(map(str, row)) + " |" for row in (header, *rows))
    return "\n".join([head, "|" + "---|" * len(header), *body])


def series(values: ArrayLike, style: str = ",.0f") -> str:
    """Several values in one cell.

    >>> series([1200, 3.2])
    '1,200 / 3'
    """
    return " / ".join(format(value, style) for value in np.ravel(values))


def span(values: ArrayLike, style: str = ".2f") -> str:
    """The least and the greatest value.

    >>> span([2.5, 2.9, 2.7], ".1f")
    '2.5 to 2.9'
    """
    return " to ".join(
        dict.fromkeys(format(value, style) for value in (np.min(values), np.max(values)))
    )


def _wrapped(text: str, indent: str) -> str:
    return textwrap.fill(
        text, _WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
