"""What a page is made of. The browser, the picture files and the terminal all draw from these."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, Self, TypeAlias

from numpy.typing import ArrayLike

from geo_risk.common.notes import Code

if TYPE_CHECKING:
    from geo_risk.report.maps.risk_map import RiskMap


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
    """By default the next of ROUTE_COLOURS."""


@dataclass(frozen=True)
class Chart:
    key: str
    """The name of its picture file."""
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
    """A bar for each label in each series. Values may be negative."""
    texts: dict[str, Sequence[str]]
    """What is written beside each bar."""
    note: str = ""


@dataclass(frozen=True)
class Table:
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    places: Sequence[tuple[float, float]] = ()
    """Longitude and latitude of each row, to which a click takes the map."""
    spare_columns: int = 0
    """So many of the last columns are left out where a terminal has no room for them."""


Block: TypeAlias = Chart | Bars | Table | str


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Card:
    """A headline figure."""

    label: str
    value: str
    unit: str = ""


class Caveat(str):
    """What the reader must know, with the factor by which it might move the answer."""

    factor: float
    sums_up: Code | None
    """The code of the notes that say the same, which the page then leaves to its appendix."""

    def __new__(cls, text: str, factor: float = math.inf, sums_up: Code | None = None) -> Self:
        caveat = super().__new__(cls, text)
        caveat.sums_up = sums_up
        caveat.factor = max(factor, 1 / factor) if factor else math.inf
        return caveat


@dataclass
class Page:
    title: str
    answer: list[str]
    """The result in plain words, a paragraph each."""
    subject: str = ""
    cards: list[Card] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    """What the reader must know before using the numbers. One that is no `Caveat` comes before those."""
    table: Table | None = None
    map: "RiskMap | None" = None
    map_table: Table | None = None
    """The key to the map's numbered marks, right below it."""
    sections: list[Section] = field(default_factory=list)
    by_route: dict[str, list[Block]] = field(default_factory=dict)
    """Shown one route at a time."""
    last_sections: list[Section] = field(default_factory=list)
    """They follow the routes' details."""
    appendix: list[Section] = field(default_factory=list)
    """The method, folded away."""
    appendix_by_route: dict[str, list[Block]] = field(default_factory=dict)
    author: str = ""
    routes: list[str] = field(default_factory=list)
    """These are the routes that the reader can choose among, if `by_route` names none."""
    opens_appendix: bool = False

    @property
    def caveats(self) -> list[str]:
        """The cautions, by how far they move the answer."""
        return sorted(self.cautions, key=lambda text: -getattr(text, "factor", math.inf))
