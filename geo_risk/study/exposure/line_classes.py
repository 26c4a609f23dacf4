"""This module decides each segment's class and design, and says what was inferred or assumed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cache, partial
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geo_risk.common.arrays import Bools, Floats, Ints
from geo_risk.common.errors import InputError, listing
from geo_risk.common.geodesy import cartesian_km
from geo_risk.common.messages import Message, msg, term
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, applied
from geo_risk.routes.cut import line_slices, traits_along
from geo_risk.routes.route import Route
from geo_risk.routes.structures.traits import AS_ALTERNATIVES, MODERN_FROM, TraitNames
from geo_risk.routes.structures.vocabulary import vocabulary
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.inputs import StructureSettings
from geo_risk.vulnerability.library import Library

ASSUMED_DESIGN = "retrofitted"
_POINTS_BETWEEN_ENDS = 201
_MOST_ROUTES_NAMED = 5


class _Source(IntEnum):
    """A _Source says where a segment's trait comes from. The first of these that gives one wins."""

    STATED = 0
    OPTION = 1
    INFERRED = 2
    ASSUMED = 3


def has_classes(library: Library) -> bool:
    return bool(library.line_classes or library.designs)


def stated_class(run: Run[CommandSettings]) -> str | None:
    """Return the class that the setting `line_class` stands for, and record it by that name."""
    word = run.group(StructureSettings).line_class
    if word is None:
        return None
    names = run.library.trait_names
    name = names.name_of("line_class", word)
    if name is None:
        cause, remedy = names.refusal("line_class", word)
        if not has_classes(run.library):
            remedy = msg("The library tells no classes apart, so leave it out.")
        raise InputError(cause, remedy, place="line_class")
    run.record(line_class=name)
    return name


def class_between(ends: Sequence[Floats], names: TraitNames) -> str:
    """Return the class of the straight lines between pairs of ends, which no bend can change."""
    lines = [np.linspace(start, end, _POINTS_BETWEEN_ENDS) for start, end in ends]
    lon, lat = np.concatenate(lines).T
    return class_by_place(lon, lat, np.ones(len(lon)), names)


@dataclass(frozen=True)
class Classes:
    """The traits of some segments. Each array has a row per segment."""

    values: dict[str, NDArray[Any]]
    """The names, under the keys `line_class` and `design`."""
    sources: dict[str, Ints]
    """This holds the `_Source` of each name, under the same keys."""
    subway: Bools
    route: pd.Series
    shared: bool
    """The routes are alternatives, and those without a class of their own all get the same."""
    names: TraitNames

    @classmethod
    def of(
        cls,
        routes: Sequence[Route],
        segments: pd.DataFrame,
        settings: StructureSettings,
        assumed_class: str,
        names: TraitNames,
    ) -> Self:
        """Decide the traits. Without `assumed_class`, each line's place gives its class.

        With AS_ALTERNATIVES in its place, the routes share one class.
        """
        known = traits_along(routes, segments)
        shared = assumed_class == AS_ALTERNATIVES
        if shared:
            assumed_class = _shared_class(routes, known, segments["length_m"], names)
        ranked_by_trait = {
            "line_class": (
                known["line_class"],
                settings.line_class,
                known["inferred_class"],
                assumed_class or _classes_by_place(segments, names),
            ),
            "design": (known["design"], settings.design, known["inferred_design"], ASSUMED_DESIGN),
        }
        count = len(segments)
        values = {}
        sources = {}
        for trait, ranked in ranked_by_trait.items():
            by_source = np.array(
                [np.broadcast_to(np.asarray(row, object), count) for row in ranked]
            )
            sources[trait] = by_source.astype(bool).argmax(axis=0)
            values[trait] = by_source[sources[trait], np.arange(count)]
            if (sources[trait] != _Source.STATED).any():
                applied(trait)
        subway = values["line_class"] == known["subway_class"]
        return cls(values, sources, subway, segments["route"], shared, names)

    def assumed(self) -> dict[str, list[str]]:
        """Return, for each route, the traits that are assumed on any part of it."""
        routes_by_trait = {
            trait: set(self.routes_with(sources == _Source.ASSUMED))
            for trait, sources in self.sources.items()
        }
        return {
            name: [trait for trait, routes in routes_by_trait.items() if name in routes]
            for name in self.route.unique()
        }

    def routes_with(self, chosen: Bools) -> list[str]:
        """Return the names of the routes that have any of these segments."""
        return list(self.route.array[chosen].unique()) if chosen.any() else []

    def tell(self, log: RunLog) -> None:
        """Note every class and design that was inferred or assumed."""
        classes = self.values["line_class"]
        is_inferred = self.sources["line_class"] == _Source.INFERRED
        is_assumed = self.sources["line_class"] == _Source.ASSUMED

        def assume(chosen: Bools, sentence: Callable[[Message], Message], code: Code) -> None:
            if routes := self.routes_with(chosen):
                log.assume(sentence(route_listing(routes)), routes, code)

        for name in self.names.classes:
            chosen = is_inferred & (classes == name)
            assume(chosen, partial(_class_inferred, name), Code.CLASS_ASSUMED)
        for name, sentence in self._sentences_by_assumed_class().items():
            assume(is_assumed & (classes == name), partial(sentence, name), Code.CLASS_ASSUMED)
        assume(self.sources["design"] == _Source.INFERRED, _design_inferred, Code.ASSUMED)
        assume(self.sources["design"] == _Source.ASSUMED, _design_assumed, Code.ASSUMED)

    def _sentences_by_assumed_class(self) -> dict[str, Callable[[str, Message], Message]]:
        if self.shared:
            return dict.fromkeys(self.names.classes, _class_shared)
        in_cities = self.names.class_for["city"]
        elsewhere = self.names.class_for["countryside"]
        if in_cities == elsewhere:
            return {in_cities: _class_anywhere}
        return {in_cities: _class_in_city, elsewhere: _class_in_countryside}


def route_listing(names: Sequence[str]) -> Message:
    """Return the names of some routes for a sentence, with their number if they are many."""
    if len(names) > _MOST_ROUTES_NAMED:
        first_names = listing(names, _MOST_ROUTES_NAMED)
        return msg("{count} routes ({names})", count=len(names), names=first_names)
    return listing(names)


def _classes_by_place(segments: pd.DataFrame, names: TraitNames) -> NDArray[Any]:
    lon = segments["lon"].to_numpy()
    lat = segments["lat"].to_numpy()
    length_m = segments["length_m"].to_numpy()
    classes = np.empty(len(segments), object)
    for rows in line_slices(segments):
        classes[rows] = class_by_place(lon[rows], lat[rows], length_m[rows], names)
    return classes


def _shared_class(
    routes: Sequence[Route], known: dict[str, Any], length_m: pd.Series, names: TraitNames
) -> str:
    """Return the class that most known track has, or else that of the area between the ends."""
    classes = np.where(known["line_class"] != "", known["line_class"], known["inferred_class"])
    length_by_class = length_m.groupby(classes).sum().drop("", errors="ignore")
    if len(length_by_class):
        return str(length_by_class.idxmax())
    return class_between([route.lon_lat[[0, -1]] for route in routes], names)


def _class_inferred(name: str, routes: Message) -> Message:
    return msg(
        "Line class: {name} is inferred from codes, tags or names for {routes}. "
        "`line_class` sets it.",
        name=term(name),
        routes=routes,
    )


def _class_shared(name: str, routes: Message) -> Message:
    return msg(
        "Line class: {name} is assumed for {routes}. Alternatives share one class: that which one "
        "of them is known to have, or else that of the area between their ends. "
        "`line_class` sets it.",
        name=term(name),
        routes=routes,
    )


def _class_in_city(name: str, routes: Message) -> Message:
    return msg(
        "Line class: {name} is assumed for {routes}, lying mostly within the assumed radius of a "
        "large city. `line_class` sets it.",
        name=term(name),
        routes=routes,
    )


def _class_in_countryside(name: str, routes: Message) -> Message:
    return msg(
        "Line class: {name} is assumed for {routes}, lying mostly outside the assumed radius of "
        "any large city. `line_class` sets it.",
        name=term(name),
        routes=routes,
    )


def _class_anywhere(name: str, routes: Message) -> Message:
    return msg(
        "Line class: {name}, the library's default, is assumed for {routes}. `line_class` sets it.",
        name=term(name),
        routes=routes,
    )


def _design_inferred(routes: Message) -> Message:
    return msg(
        "Design: modern is inferred for what was built in {year} or later on {routes}. "
        "`design` sets it.",
        year=MODERN_FROM,
        routes=routes,
    )


def _design_assumed(routes: Message) -> Message:
    return msg(
        "Design: retrofitted is assumed where none is stated on {routes}. `design` sets it.",
        routes=routes,
    )


def class_by_place(lon: Floats, lat: Floats, length_m: Floats, names: TraitNames) -> str:
    """Return the class for where most of a line lies, given its segments' middles and lengths."""
    centres_km, radii_km = _city_circles()
    distances_km = np.linalg.norm(cartesian_km(lon, lat)[:, None] - centres_km, axis=2)
    in_a_city = (distances_km <= radii_km).any(axis=1)
    is_mostly_in_cities = length_m[in_a_city].sum() > length_m.sum() / 2
    return names.class_for["city" if is_mostly_in_cities else "countryside"]


@cache
def _city_circles() -> tuple[Floats, Floats]:
    cities = vocabulary().cities.values()
    lon, lat, radii_km = np.array([(city.lon, city.lat, city.radius_km) for city in cities]).T
    return cartesian_km(lon, lat), radii_km
