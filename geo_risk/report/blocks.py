"""A page is made of these blocks. The browser, the pictures and the terminal all draw them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, Self, TypeAlias

from numpy.typing import ArrayLike

from geo_risk.common.notes import Code

if TYPE_CHECKING:
    from geo_risk.report.maps.risk_map import RiskMap
    from geo_risk.report.maps.views import LongSection


@dataclass(frozen=True)
class Axis:
    label: str
    log: bool = False
    lowest: float | None = None
    """By default a linear axis takes in 0."""
    highest: float | None = None


@dataclass(frozen=True)
class Series:
    label: str
    x: ArrayLike
    y: ArrayLike
    style: Literal["line", "dashed", "dotted", "points", "steps", "area"] = "line"
    """With steps and area, x holds the edges, and so one value more than y."""
    colour: str | None = None
    """By default a series takes the next of ROUTE_COLOURS."""


@dataclass(frozen=True)
class Chart:
    key: str
    """This names the chart's picture file."""
    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    note: str = ""


@dataclass(frozen=True)
class Bars:
    key: str
    title: str
    labels: Sequence[str]
    series: dict[str, Sequence[float]]
    """Each series has a bar for each label. Values may be negative."""
    texts: dict[str, Sequence[str]]
    """These are written beside the bars."""
    note: str = ""
    km_of: Sequence[str] = ()
    """It gives km along these routes, so its note gets to say where each has its km 0."""


@dataclass(frozen=True)
class Table:
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    places: Sequence[tuple[float, float]] = ()
    """A click on a row takes the map to this longitude and latitude."""
    spare_columns: int = 0
    """So many of the last columns are left out where a terminal has no room for them."""
    km_of: Sequence[str] = ()
    """It gives km along these routes, so its note gets to say where each has its km 0."""


@dataclass(frozen=True)
class LongSections:
    """LongSections stand one under another, on the same scales."""

    key: str
    title: str
    sections: "Sequence[LongSection]"
    note: str = ""
    km_of: Sequence[str] = ()
    """It gives km along these routes, so its note gets to say where each has its km 0."""


Block: TypeAlias = Chart | Bars | Table | LongSections | str


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Card:
    """A Card shows a headline figure."""

    label: str
    value: str
    unit: str = ""


class Caveat(str):
    """A Caveat is a caution, with the factor by which it might move the answer."""

    factor: float
    sums_up: Code | None
    """The notes of this code say the same, so the page leaves them to its appendix."""

    def __new__(cls, text: str, factor: float = math.inf, sums_up: Code | None = None) -> Self:
        caveat = super().__new__(cls, text)
        caveat.sums_up = sums_up
        caveat.factor = max(factor, 1 / factor) if factor else math.inf
        return caveat


class Premise(str):
    """A Premise is a paragraph of the answer that says, in small type, what it rests on."""


@dataclass
class Page:
    title: str
    answer: list[str]
    """These paragraphs give the result in plain words."""
    subject: str = ""
    origins: str = ""
    """This says where km 0 is, for the terminal. A page says so wherever it gives km."""
    cards: list[Card] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    """The reader must know these before using the numbers. Plain text comes before any `Caveat`."""
    table: Table | None = None
    map: "RiskMap | None" = None
    map_table: Table | None = None
    """This is the key to the map's numbered marks, and stands right below it."""
    map_comes_later: bool = False
    """The map and its key then stand above the profile, and leave the first page to the table."""
    sections: list[Section] = field(default_factory=list)
    by_route: dict[str, list[Block]] = field(default_factory=dict)
    """These blocks are shown one route at a time."""
    last_sections: list[Section] = field(default_factory=list)
    """They follow the routes' details."""
    appendix: list[Section] = field(default_factory=list)
    """These sections tell of the method, and are folded away."""
    appendix_by_route: dict[str, list[Block]] = field(default_factory=dict)
    author: str = ""
    routes: list[str] = field(default_factory=list)
    """These are the routes that the reader can choose among, if `by_route` names none."""
    opens_appendix: bool = False

    @property
    def caveats(self) -> list[str]:
        """Return the cautions, with those first that move the answer the most."""
        return sorted(self.cautions, key=_weight, reverse=True)


def _weight(caution: str) -> float:
    return caution.factor if isinstance(caution, Caveat) else math.inf
