"""Decides each segment's class and design, and says what was inferred or assumed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geo_risk.common.arrays import Bools, Floats, Ints
from geo_risk.common.errors import listing
from geo_risk.common.messages import Message, msg, term
from geo_risk.common.runlog import RunLog, applied
from geo_risk.routes.cut import line_slices, traits_along
from geo_risk.routes.route import Route
from geo_risk.routes.structures.metropolitan import class_by_place
from geo_risk.routes.structures.traits import AS_ALTERNATIVES, MODERN_FROM, WORDS
from geo_risk.study.settings.inputs import StructureSettings
from geo_risk.vulnerability.library import Library

ASSUMED_DESIGN = "retrofitted"
_STATED, _BY_OPTION, _INFERRED, _ASSUMED = range(4)


def has_classes(library: Library) -> bool:
    return bool(library.line_classes or library.designs)


def class_between(ends: Sequence[Floats]) -> str:
    """By the straight lines between some pairs of ends, so that no bend of a line can change it."""
    lon, lat = np.concatenate([np.linspace(pair[0], pair[1], 201) for pair in ends]).T
    return class_by_place(lon, lat, np.ones(len(lon)))


def _shared_class(routes: Sequence[Route], known: dict[str, Any], length_m: pd.Series) -> str:
    own = np.where(known["line_class"] != "", known["line_class"], known["inferred_class"])
    lengths = length_m.groupby(own).sum().drop("", errors="ignore")
    return (
        str(lengths.idxmax())
        if len(lengths)
        else class_between([route.lon_lat[[0, -1]] for route in routes])
    )


@dataclass(frozen=True)
class Classes:
    """Each array has a row per segment. The dicts have the keys `line_class` and `design`."""

    values: dict[str, NDArray[Any]]
    sources: dict[str, Ints]
    subway: Bools
    route: pd.Series
    shared: bool
    """The routes are alternatives, and those without a class of their own all get the same."""

    @classmethod
    def of(
        cls,
        routes: Sequence[Route],
        segments: pd.DataFrame,
        settings: StructureSettings,
        place: str = "",
    ) -> Self:
        """`place` is the class to assume for all, if not each line's own. With AS_ALTERNATIVES they share one."""
        known = traits_along(routes, segments)
        if shared := place == AS_ALTERNATIVES:
            place = _shared_class(routes, known, segments["length_m"])
        lon, lat, length_m = (segments[name].to_numpy() for name in ("lon", "lat", "length_m"))
        by_place = np.empty(len(segments), object)
        for rows in line_slices(segments):
            by_place[rows] = place or class_by_place(lon[rows], lat[rows], length_m[rows])
        layers = {
            "line_class": (
                known["line_class"],
                settings.line_class,
                known["inferred_class"],
                by_place,
            ),
            "design": (known["design"], settings.design, known["inferred_design"], ASSUMED_DESIGN),
        }
        values, sources = {}, {}
        for trait, ranked in layers.items():
            table = np.array(
                [np.broadcast_to(np.asarray(layer, object), len(segments)) for layer in ranked]
            )
            sources[trait] = table.astype(bool).argmax(axis=0)
            values[trait] = table[sources[trait], np.arange(len(segments))]
            if (sources[trait] != _STATED).any():
                applied(trait)
        subway = (values["line_class"] == "urban") & known["subway"].astype(bool)
        return cls(values, sources, subway, segments["route"], shared)

    def assumed(self) -> dict[str, list[str]]:
        """For each route, the traits that are assumed on any part of it."""
        routes = {
            trait: {*self.route.array[source == _ASSUMED].unique()}
            for trait, source in self.sources.items()
        }
        return {
            name: [trait for trait in routes if name in routes[trait]]
            for name in self.route.unique()
        }

    def routes_with(self, chosen: Bools) -> Message | None:
        """The routes that have any of these segments."""
        if not chosen.any():
            return None
        names = self.route.array[chosen].unique()
        if len(names) > 5:
            return msg("{count} routes ({names})", count=len(names), names=listing(names, 5))
        return listing(names)

    def tell(self, log: RunLog) -> None:
        classes, class_source, design_source = (
            self.values["line_class"],
            *(self.sources[name] for name in WORDS),
        )
        for name in WORDS["line_class"]:
            if routes := self.routes_with((class_source == _INFERRED) & (classes == name)):
                text = msg(
                    "Line class: {name} is inferred from codes, tags or names for {routes}. `line_class` sets it.",
                    name=term(name),
                    routes=routes,
                )
                log.assume(text)
        by_place = (class_source == _ASSUMED) & (not self.shared)
        if self.shared and (routes := self.routes_with(class_source == _ASSUMED)):
            text = msg(
                "Line class: {name} is assumed for {routes}. Alternatives share one class: that which one of them is "
                "known to have, or else that of the area between their ends. `line_class` sets it.",
                name=term(classes[class_source == _ASSUMED][0]),
                routes=routes,
            )
            log.assume(text)
        if routes := self.routes_with(by_place & (classes == "urban")):
            text = msg(
                "Line class: urban is assumed for {routes}, lying mostly within the assumed radius of a large city. "
                "`line_class` sets it.",
                routes=routes,
            )
            log.assume(text)
        if routes := self.routes_with(by_place & (classes == "regional")):
            text = msg(
                "Line class: regional is assumed for {routes}, lying mostly outside the assumed radius of any large "
                "city. `line_class` sets it.",
                routes=routes,
            )
            log.assume(text)
        if routes := self.routes_with(design_source == _INFERRED):
            text = msg(
                "Design: modern is inferred for what was built in {year} or later on {routes}. `design` sets it.",
                year=MODERN_FROM,
                routes=routes,
            )
            log.assume(text)
        if routes := self.routes_with(design_source == _ASSUMED):
            log.assume(
                msg(
                    "Design: retrofitted is assumed where none is stated on {routes}. `design` sets it.",
                    routes=routes,
                )
            )
