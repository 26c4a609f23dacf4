"""Ways to colour segments on the map, and the panels of the profile."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from geo_risk.common.wording import figure
from geo_risk.report.colours import SCALE, nth_colour


@dataclass(frozen=True)
class View:
    """Classes of one column: between `breaks`, or one for each of `values`."""

    field: str
    title: str
    labels: Sequence[str]
    colours: Sequence[str]
    breaks: Sequence[float] | None = None
    values: Sequence[str] | None = None


@dataclass(frozen=True)
class Panel:
    """One strip of the profile. `fields` maps columns to their labels."""

    title: str
    fields: dict[str, str]
    colours: Sequence[str]
    stacked: bool = False


@dataclass(frozen=True)
class Milestones:
    """What tells a reader where on a route the chainage is."""

    origin: str
    stations: Sequence[Mapping[str, Any]]
    """Each has a name, km, lon and lat."""


def graded(values: pd.Series, title: str) -> View:
    """Round breaks: evenly spaced, or by equal ratios where a few values dwarf the rest."""
    low, middle, high = np.quantile(values, [0.02, 0.5, 0.98])
    skewed = high > 3 * middle
    edges = (
        np.geomspace(max(low, high / 200), high, len(SCALE) + 1)
        if skewed
        else np.linspace(low, high, len(SCALE) + 1)
    )[1:-1]
    digits = 2 if len({float(f"{edge:.2g}") for edge in edges}) == len(edges) else 3
    breaks = sorted(
        {
            rounded
            for edge in edges
            if values.min() < (rounded := float(f"{edge:.{digits}g}")) < values.max()
        }
    )
    texts = [figure(edge, digits) for edge in breaks]
    labels = (
        [f"≤ {texts[0]}", *(f"{a} – {b}" for a, b in pairwise(texts)), f"> {texts[-1]}"]
        if breaks
        else [figure(middle)]
    )
    picks = np.linspace(0, len(SCALE) - 1, len(labels)).round().astype(int) if breaks else [2]
    return View(str(values.name), title, labels, [SCALE[i] for i in picks], breaks=breaks)


def classed(
    field: str,
    values: Sequence[str],
    title: str,
    label: Callable[[str], str] = str,
    colours: Sequence[str] = (),
) -> View:
    return View(
        field,
        title,
        [*map(label, values)],
        colours or [*map(nth_colour, range(len(values)))],
        values=values,
    )
