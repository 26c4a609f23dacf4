"""This module decides each segment's traits, and says what was inferred or assumed."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import partial
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geo_risk.common.arrays import Bools, Floats, Ints
from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import Message, msg, term
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, applied
from geo_risk.routes.cut import line_slices, new_along, traits_along
from geo_risk.routes.ranges import ranges_of, total_m
from geo_risk.routes.route import Route
from geo_risk.routes.structures.traits import MODERN_FROM, ORDINARY, TraitNames
from geo_risk.routes.structures.vocabulary import vocabulary
from geo_risk.study.exposure.alternatives import (
    NOTHING_SHARED,
    Outline,
    Shared,
    common_class,
    shared_traits,
)
from geo_risk.study.exposure.cities import class_by_place
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.inputs import StructureSettings
from geo_risk.vulnerability.library import Library

ASSUMED_DESIGN = "retrofitted"
DESIGN_OF_NEW_TRACK = "modern"
_OF_A_ROAD = {"electrified": "no", "railway_kind": ""}
"""A road has these traits, whatever else is said of it."""
_MOST_ROUTES_NAMED = 5


class _Source(IntEnum):
    """A _Source says where a segment's trait comes from. The first of these that gives one wins."""

    STATED = 0
    OPTION = 1
    INFERRED = 2
    ASSUMED = 3


def has_classes(library: Library) -> bool:
    tables = (library.line_classes, library.designs, library.electrification, library.railway_kinds)
    return any(tables)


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


def traits_to_share(
    lines: Sequence[Outline], settings: StructureSettings, names: TraitNames
) -> list[Shared]:
    """Return what each line takes from the others, where it has nothing of its own."""
    shared = shared_traits(lines, names)
    railways = [line for line in lines if not line.is_road]
    if settings.one_class and railways:
        applied("one_class")
        line_class = common_class(railways, names)
        shared = [replace(traits, line_class=line_class) for traits in shared]
    if settings.separate_classes and any(traits != NOTHING_SHARED for traits in shared):
        applied("separate_classes")
        return [NOTHING_SHARED] * len(lines)
    return shared


@dataclass(frozen=True)
class Classes:
    """The traits of some segments. Each array has a row per segment."""

    values: dict[str, NDArray[Any]]
    """The names, under the key of each trait that the library heeds."""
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
    is_road: Bools
    looks_like_road: Bools
    """The codes or the name show a road, whatever class the user has given it."""

    @classmethod
    def of(
        cls,
        routes: Sequence[Route],
        segments: pd.DataFrame,
        run: Run[CommandSettings],
        shared: Shared = NOTHING_SHARED,
        asset_designs: NDArray[Any] | None = None,
    ) -> Self:
        """Decide the traits. Alternatives among the routes share those that they leave open.

        `shared` is for routes whose alternatives are not among them, and says what those share.
        `asset_designs` has the design of each segment for which a register decides one.
        """
        settings = run.group(StructureSettings)
        names = run.library.trait_names
        known = traits_along(routes, segments)
        if asset_designs is not None:
            known["design"] = _first_given(asset_designs, known["design"])
        by_place = _first_given(known["assumed_class"], _classes_by_place(segments, names))
        is_classed_alone = known["is_conventional"].astype(bool) & (not settings.one_class)
        own_class = _first_given(
            known["line_class"], known["inferred_class"], np.where(is_classed_alone, by_place, "")
        )
        # Neither a place nor an alternative makes a line a road.
        given_class = np.full(len(segments), settings.line_class or "", object)
        unshared_class = _first_given(known["line_class"], given_class, known["inferred_class"])
        is_road = _is_among(unshared_class, names.road_classes)
        looks_like_road = _is_among(known["inferred_class"], names.road_classes)
        own_traits = {
            "line_class": np.where(_is_among(own_class, names.road_classes), "", own_class),
            "electrified": known["electrified"],
            "railway_kind": _first_given(known["railway_kind"], known["inferred_kind"]),
        }
        outlines = _outlines(routes, segments, own_traits, by_place, is_road)
        if shared == NOTHING_SHARED:
            shared_by_route = traits_to_share(list(outlines.values()), settings, names)
        else:
            shared_by_route = [shared] * len(routes)
        lent = _by_segment(shared_by_route, segments)
        shared_class = np.where(is_classed_alone, "", lent["line_class"])
        # A line that has a class of its own is not taken for a monorail because it runs beside one.
        shared_kind = np.where(own_class == "", lent["railway_kind"], "")

        values = {}
        sources = {}

        def decide(trait: str, inferred: NDArray[Any], assumed: NDArray[Any]) -> None:
            option = np.full(len(segments), getattr(settings.given_traits, trait), object)
            by_source = np.array([known[trait], option, inferred, assumed], object)
            sources[trait] = by_source.astype(bool).argmax(axis=0)
            values[trait] = by_source[sources[trait], np.arange(len(segments))]
            if trait in _OF_A_ROAD:
                values[trait][is_road] = _OF_A_ROAD[trait]
                sources[trait][is_road] = _Source.STATED
            if (sources[trait] != _Source.STATED).any():
                applied(trait)

        decide("line_class", known["inferred_class"], _first_given(shared_class, by_place))
        usual_design = np.where(new_along(routes, segments), DESIGN_OF_NEW_TRACK, ASSUMED_DESIGN)
        decide("design", known["inferred_design"], usual_design)
        if "railway_kind" in names.heeded:
            decide("railway_kind", known["inferred_kind"], _or_else(shared_kind, ORDINARY))
        if "electrified" in names.heeded:
            inferred = np.where(_is_always_electric(values, names), "yes", "")
            decide("electrified", inferred, _or_else(lent["electrified"], "yes"))
        return cls(
            values={trait: values[trait] for trait in names.heeded},
            sources=sources,
            subway=values["line_class"] == known["subway_class"],
            route=segments["route"],
            by_place=by_place,
            is_shared=shared_class != "",
            outlines=outlines,
            names=names,
            is_road=is_road,
            looks_like_road=looks_like_road,
        )

    def is_assumed(self, trait: str) -> Bools:
        """Say where a trait is assumed. To be an ordinary railway is not counted as such."""
        is_assumed = self.sources[trait] == _Source.ASSUMED
        if trait == "railway_kind":
            is_assumed &= self.values[trait] != ORDINARY
        return np.asarray(is_assumed)

    def assumed(self) -> dict[str, list[str]]:
        """Return, for each route, the traits that are assumed on any part of it."""
        routes_by_trait = {
            trait: set(self.routes_with(self.is_assumed(trait))) for trait in self.values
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


def _or_else(names: NDArray[Any], usual: str) -> NDArray[Any]:
    return np.where(names == "", usual, names)


def _is_among(names: NDArray[Any], wanted: Iterable[str]) -> Bools:
    is_wanted = np.zeros(len(names), bool)
    for name in wanted:
        is_wanted |= names == name
    return is_wanted


def _is_always_electric(values: Mapping[str, NDArray[Any]], names: TraitNames) -> Bools:
    is_electric = _is_among(values["line_class"], [names.class_for["high_speed"]])
    if "railway_kind" in values:
        kinds = [kind for kind, terms in vocabulary().railway_kinds.items() if terms.is_electric]
        is_electric |= _is_among(values["railway_kind"], kinds)
    return is_electric


def _by_segment(by_route: Sequence[Shared], segments: pd.DataFrame) -> dict[str, NDArray[Any]]:
    route_numbers, _ = segments["route"].factorize()
    return {
        trait: np.array([getattr(shared, trait) for shared in by_route], object)[route_numbers]
        for trait in vars(NOTHING_SHARED)
    }


def _outlines(
    routes: Sequence[Route],
    segments: pd.DataFrame,
    own_traits: Mapping[str, NDArray[Any]],
    by_place: NDArray[Any],
    is_road: Bools,
) -> dict[str, Outline]:
    """Outline each route. `own_traits` has those that the segments have in their own right."""
    length_km = segments["length_m"].to_numpy() / 1000
    route_numbers, _ = segments["route"].factorize()
    bounds = np.searchsorted(route_numbers, np.arange(len(routes) + 1))
    outlines = {}
    for route, (first, stop) in zip(routes, pairwise(bounds), strict=True):
        rows = slice(first, stop)
        km = {
            trait: _km_by_name(names[rows], length_km[rows]) for trait, names in own_traits.items()
        }
        own_track_km = length_km[rows].sum() - total_m(ranges_of(route.along or ())) / 1000
        outlines[route.name] = replace(
            Outline.of(route, km["line_class"], by_place[first]),
            electrified=_on_most(km["electrified"], own_track_km),
            railway_kind=_on_most(km["railway_kind"], own_track_km),
            is_road=bool(is_road[rows].all()),
        )
    return outlines


def _km_by_name(names: NDArray[Any], length_km: Floats) -> dict[str, float]:
    return {name: float(length_km[names == name].sum()) for name in set(names) - {""}}


def _on_most(km_by_name: Mapping[str, float], whole_km: float) -> str:
    """Return the name that covers more than half of some track, or "" if none does."""
    longest = max(sorted(km_by_name), key=km_by_name.__getitem__, default="")
    return longest if km_by_name.get(longest, 0) > whole_km / 2 else ""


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
