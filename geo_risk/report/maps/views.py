"""These records say how to colour segments on the map, and what the profile's panels show."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Bools, Floats, Ints
from geo_risk.common.wording import figure
from geo_risk.report.colours import SCALE, nth_colour
from geo_risk.routes.stations.sections import Station
from geo_risk.routes.structures.vocabulary import Role

LineKey: TypeAlias = tuple[str, int]
"""This is a route's name and a branch's number, which is 0 for the main line."""

_SKEWED_RATIO = 3
"""Values are skewed if the high ones exceed the median by more than this factor."""
_WIDEST_RATIO = 200
"""The classes of skewed values span at most this factor."""


@dataclass(frozen=True)
class View:
    """A View colours one column by classes: between `breaks`, or one for each of `values`."""

    field: str
    title: str
    labels: Sequence[str]
    colours: Sequence[str]
    breaks: Sequence[float] | None = None
    values: Sequence[str] | None = None


@dataclass(frozen=True)
class Panel:
    """A Panel is one strip of the profile. `fields` maps its columns to their labels."""

    title: str
    fields: dict[str, str]
    colours: Sequence[str]
    stacked: bool = False


@dataclass(frozen=True)
class Milestones:
    """Milestones tell a reader where on a route the chainage is."""

    origin: str
    stations: Sequence[Station]
    piece: str = ""
    """This is the name of the line, if it is a separate piece of its route."""


class StructureLook(NamedTuple):
    label: str
    colour: str
    role: Role | None


class SectionWords(NamedTuple):
    """These are the labels of a longitudinal section's legend, other than its structures."""

    ground: str
    existing: str
    without_rail: str
    missing: str
    sea_level: str
    exaggeration: Callable[[str], str]


@dataclass(frozen=True)
class LongSection:
    """A LongSection is the longitudinal section of a line. Its arrays have a row per segment."""

    title: str
    edges_km: Floats
    """This has one more row, for the end of the line."""
    ground_m: Floats
    rail_m: Floats
    """Both levels are NaN where they are not known."""
    is_new: Bools
    structure: Ints
    """This is the position of the segment's main structure in `looks`."""
    looks: Sequence[StructureLook]
    stations: Sequence[Station]
    levels_m: tuple[float, float] | None
    """The height axis takes in these levels, which alternatives share. It is None without any."""
    words: SectionWords


def graded(values: pd.Series, title: str) -> View:
    """Return a view of numbers, in classes between round breaks."""
    field = str(values.name)
    values = values.dropna()
    low, median, high = np.quantile(values, [0.02, 0.5, 0.98])
    edges = _class_edges(low, median, high)
    digits = 2 if len(_to_digits(edges, 2)) == len(edges) else 3
    breaks = sorted(
        edge for edge in _to_digits(edges, digits) if values.min() < edge < values.max()
    )
    if not breaks:
        return View(field, title, [figure(median)], [SCALE[2]], breaks=breaks)

    figures = [figure(edge, digits) for edge in breaks]
    ranges = [f"{lower} – {upper}" for lower, upper in pairwise(figures)]
    labels = [f"≤ {figures[0]}", *ranges, f"> {figures[-1]}"]
    shades = np.linspace(0, len(SCALE) - 1, len(labels)).round().astype(int)
    return View(field, title, labels, [SCALE[shade] for shade in shades], breaks=breaks)


def classed(
    field: str,
    values: Sequence[str],
    title: str,
    label: Callable[[str], str] = str,
    colours: Sequence[str] = (),
) -> View:
    """Return a view of a column of names, with a class for each of `values`."""
    labels = [label(value) for value in values]
    colours = colours or [nth_colour(index) for index in range(len(values))]
    return View(field, title, labels, colours, values=values)


def _class_edges(low: float, median: float, high: float) -> Floats:
    """Return inner edges that are evenly spaced, or in equal ratios if a few values dwarf most."""
    if high > _SKEWED_RATIO * median:
        return np.geomspace(max(low, high / _WIDEST_RATIO), high, len(SCALE) + 1)[1:-1]
    return np.linspace(low, high, len(SCALE) + 1)[1:-1]


def _to_digits(numbers: Floats, digits: int) -> set[float]:
    """Return the distinct values that are left after rounding to so many significant digits."""
    return {float(f"{number:.{digits}g}") for number in numbers}
