"""This module decides each segment's class and design, and says what was inferred or assumed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import partial
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geo_risk.common.arrays import Bools, Ints
from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import Message, msg, term
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, applied
from geo_risk.routes.cut import line_slices, new_along, traits_along
from geo_risk.routes.route import Route
from geo_risk.routes.structures.traits import MODERN_FROM, TraitNames
from geo_risk.study.exposure.alternatives import Outline, common_class, shared_classes
from geo_risk.study.exposure.cities import class_by_place
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.inputs import StructureSettings
from geo_risk.vulnerability.library import Library

ASSUMED_DESIGN = "retrofitted"
DESIGN_OF_NEW_TRACK = "modern"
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


def classes_to_share(
    lines: Sequence[Outline], settings: StructureSettings, names: TraitNames
) -> list[str]:
    """Return the class that each line takes where it has none, or "" if its place decides."""
    if settings.one_class and lines:
        applied("one_class")
        classes = [common_class(lines, names)] * len(lines)
    else:
        classes = shared_classes(lines, names)
    if settings.separate_classes and any(classes):
        applied("separate_classes")
        return [""] * len(lines)
    return classes


@dataclass(frozen=True)
class Classes:
    """The traits of some segments. Each array has a row per segment."""

    values: dict[str, NDArray[Any]]
    """The names, under the keys `line_class` and `design`."""
    sources: dict[str, Ints]
    """This holds the `_Source` of each name, under the same keys."""
    subway: Bools
    route: pd.Series
    by_place: NDArray[Any]
    """This is the class that each segment's line would be assumed to have if it were alone."""
    is_shared: Bools
    """The class that is assumed here, if one is, comes from the line's alternatives."""
    outlines: dict[str, Outline]
    names: TraitNames

    @classmethod
    def of(
        cls,
        routes: Sequence[Route],
        segments: pd.DataFrame,
        run: Run[CommandSettings],
        shared_class: str = "",
    ) -> Self:
        """Decide the traits. Alternatives among the routes share the class that they leave open.

        `shared_class` is for routes whose alternatives are not among them, and says what it is.
        """
        settings = run.group(StructureSettings)
        names = run.library.trait_names
        known = traits_along(routes, segments)
        by_place = _first_given(known["assumed_class"], _classes_by_place(segments, names))
        is_classed_alone = known["is_conventional"].astype(bool) & (not settings.one_class)
        own_class = _first_given(
            known["line_class"], known["inferred_class"], np.where(is_classed_alone, by_place, "")
        )
        outlines = _outlines(routes, segments, own_class, by_place)
        if shared_class:
            shared_by_route = [shared_class] * len(routes)
        else:
            shared_by_route = classes_to_share(list(outlines.values()), settings, names)
        route_numbers, _ = segments["route"].factorize()
        shared = np.where(is_classed_alone, "", np.array(shared_by_route, object)[route_numbers])

        usual_design = np.where(new_along(routes, segments), DESIGN_OF_NEW_TRACK, ASSUMED_DESIGN)
        ranked_by_trait = {
            "line_class": (
                known["line_class"],
                settings.line_class,
                known["inferred_class"],
                _first_given(shared, by_place),
            ),
            "design": (known["design"], settings.design, known["inferred_design"], usual_design),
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
        is_shared = shared != ""
        return cls(values, sources, subway, segments["route"], by_place, is_shared, outlines, names)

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
        for name, sentence in self._sentences_by_place().items():
            chosen = is_assumed & ~self.is_shared & (classes == name)
            assume(chosen, partial(sentence, name), Code.CLASS_ASSUMED)
        for name in self.names.classes:
            chosen = is_assumed & self.is_shared & (classes == name)
            assume(chosen, partial(_class_shared, name), Code.CLASS_ASSUMED)
        assume(self.sources["design"] == _Source.INFERRED, _design_inferred, Code.ASSUMED)
        is_design_assumed = self.sources["design"] == _Source.ASSUMED
        is_new = self.values["design"] == DESIGN_OF_NEW_TRACK
        assume(is_design_assumed & ~is_new, _design_assumed, Code.ASSUMED)
        assume(is_design_assumed & is_new, _design_of_new_track, Code.ASSUMED)

    def warn_of_shared(self, log: RunLog) -> None:
        """Warn of the routes whose alternatives give them another class than they have alone."""
        classes = self.values["line_class"]
        is_changed = (self.sources["line_class"] == _Source.ASSUMED) & (classes != self.by_place)
        for name in self.names.classes:
            if routes := self.routes_with(is_changed & (classes == name)):
                log.warn(Code.CLASS_SHARED, _class_changed(name, route_listing(routes)), routes)

    def _sentences_by_place(self) -> dict[str, Callable[[str, Message], Message]]:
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


def _first_given(*ranked: NDArray[Any]) -> NDArray[Any]:
    """Return, for each segment, the first of these names that is not empty."""
    return np.select([names != "" for names in ranked], list(ranked), "").astype(object)


def _outlines(
    routes: Sequence[Route], segments: pd.DataFrame, own_class: NDArray[Any], by_place: NDArray[Any]
) -> dict[str, Outline]:
    length_km = segments["length_m"].to_numpy() / 1000
    route_numbers, _ = segments["route"].factorize()
    bounds = np.searchsorted(route_numbers, np.arange(len(routes) + 1))
    outlines = {}
    for route, (first, stop) in zip(routes, pairwise(bounds), strict=True):
        classes = own_class[first:stop]
        lengths_km = length_km[first:stop]
        own_km = {name: float(lengths_km[classes == name].sum()) for name in set(classes) - {""}}
        outlines[route.name] = Outline.of(route, own_km, by_place[first])
    return outlines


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


def _class_changed(name: str, routes: Message) -> Message:
    return msg(
        "{routes}: the class {name} is shared with the alternatives, so the figures differ from "
        "those of the line alone. `line_class` sets it.",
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


def _design_of_new_track(routes: Message) -> Message:
    return msg(
        "Design: modern is assumed for the new track of {routes}. `design` sets it.", routes=routes
    )


def _design_assumed(routes: Message) -> Message:
    return msg(
        "Design: retrofitted is assumed where none is stated on {routes}. `design` sets it.",
        routes=routes,
    )
