"""The attribute `km_ranges` says what a feature is built of, by distance from its start."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Any, TypeAlias

import numpy as np
from pydantic import BeforeValidator, Field

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.files.documents import Strict, validate
from geo_risk.routes.features.building import building_attributes
from geo_risk.routes.route import Route, Span, TraitSpan
from geo_risk.routes.structures.mixes import StructureNames, is_blank
from geo_risk.routes.structures.traits import (
    ASSUMED_CLASS_FIELD,
    HEADERS,
    TraitNames,
    Traits,
    merged,
    yes_or_no,
)
from geo_risk.routes.structures.vocabulary import vocabulary

RANGES_FIELD = "km_ranges"
_END_SLACK_M = 2.0
"""A range that ends this close to the line's end is taken to end there."""
_TOUCH_M = 0.011
"""Ranges that overlap by less than this only touch."""
_Value: TypeAlias = str | dict[str, float] | None
"""A range gives a name, a mix of structures, or nothing."""


class KmRange(Strict):
    start_km: float = Field(ge=0)
    end_km: float
    structure: str | Annotated[dict[str, float], Field(min_length=1)] | None = None
    line_class: str | None = None
    design: str | None = None
    electrified: Annotated[str | None, BeforeValidator(yes_or_no)] = None
    railway_kind: str | None = None


class _Listed(Strict):
    km_ranges: list[KmRange]


def ranges_in(cell: Any, file: object, name: str) -> list[KmRange] | None:
    """Return a feature's ranges, or None if it has none. Formats without lists hold JSON text."""
    if is_blank(cell):
        return None
    place = msg("line {name!r}", name=name)
    if isinstance(cell, np.ndarray):
        cell = cell.tolist()
    elif isinstance(cell, str):
        try:
            cell = json.loads(cell)
        except (ValueError, RecursionError):
            cause = msg("km_ranges is no list of ranges")
            remedy = msg("Export it as GeoJSON, since other formats may cut the text short.")
            raise InputError(cause, remedy, file=file, place=place) from None
    return validate(_Listed, {RANGES_FIELD: cell}, file, place).km_ranges


def with_ranges(
    route: Route, ranges: Sequence[KmRange], names: StructureNames, file: object
) -> Route:
    """Return the route with each range in place of what the feature's other attributes say."""
    place = msg("line {name!r}", name=route.name)
    ordered = sorted(ranges, key=lambda km_range: km_range.start_km)
    for earlier, later in pairwise(ordered):
        if later.start_km < earlier.end_km - _TOUCH_M / 1000:
            cause = msg("two ranges overlap at km {km:g}", km=later.start_km)
            raise InputError(cause, msg("Give each metre one range."), file=file, place=place)

    spans = []
    trait_spans = []
    next_starts_km = [*(later.start_km for later in ordered[1:]), np.inf]
    for km_range, next_start_km in zip(ordered, next_starts_km, strict=False):
        _require_on_route(km_range, route, file, place)
        start_m = km_range.start_km * 1000
        end_m = min(km_range.end_km, next_start_km) * 1000
        if end_m > route.length_m - _END_SLACK_M:
            end_m = route.length_m
        structure = km_range.structure
        shares = {structure: 1.0} if isinstance(structure, str) else structure
        if shares:
            spans.append(Span(start_m, end_m, names.mix(shares, file, place)))
        traits = _traits_of(km_range, names.traits, file, place)
        trait_spans.append(TraitSpan(start_m, end_m, traits))
    return replace(route.overlaid(spans), traits=(*route.traits, *trait_spans))


def _require_on_route(km_range: KmRange, route: Route, file: object, place: str) -> None:
    if not km_range.start_km < km_range.end_km <= (route.length_m + _END_SLACK_M) / 1000:
        cause = msg(
            "km {start:g} to {end:g} is no part of the line",
            start=km_range.start_km,
            end=km_range.end_km,
        )
        remedy = msg("Give a range between km 0 and {km:.3f}.", km=route.length_m / 1000)
        raise InputError(cause, remedy, file=file, place=place)


def _traits_of(km_range: KmRange, names: TraitNames, file: object, place: str) -> Traits:
    stated = []
    for trait in HEADERS:
        if word := getattr(km_range, trait):
            traits = names.stated(trait, word)
            if traits is None:
                raise InputError(*names.refusal(trait, word), file=file, place=place)
            stated.append(traits)
    return merged(*stated)


def attributes_of(route: Route, given: Traits, class_by_place: str) -> dict[str, Any]:
    """Return the attributes of one feature that reads back as this route.

    The given traits rank above inferred ones, and below stated ones. A conventional
    line loses the codes that showed it to be one, so it keeps its `class_by_place` instead.
    """
    stated_spans = [span for span in route.spans if span.is_stated]
    ends_m = [0, route.length_m]
    ends_m += [end for span in stated_spans for end in (span.start_m, span.end_m)]
    ends_m += [end for span in route.traits for end in (span.start_m, span.end_m)]
    edges_m = np.unique(np.clip(ends_m, 0, route.length_m).round(3))
    middles_m = (edges_m[:-1] + edges_m[1:]) / 2

    traits = traits_at(middles_m, route.traits)
    words_by_trait = {
        "line_class": [_class_word(known, given.line_class) for known in traits],
        "design": [known.design or given.design or known.inferred_design for known in traits],
        "electrified": [known.electrified or given.electrified for known in traits],
        "railway_kind": [
            known.railway_kind or given.railway_kind or known.inferred_kind for known in traits
        ],
    }
    attributes: dict[str, Any] = {"name": route.name}
    varying: dict[str, Sequence[_Value]] = {"structure": _structures_at(middles_m, stated_spans)}
    for trait, words in words_by_trait.items():
        if len(set(words)) != 1:
            varying[trait] = words
        elif words[0]:
            attributes[trait] = words[0]
    for known, word in zip(traits, words_by_trait["line_class"], strict=True):
        if known.is_conventional and class_by_place and not word:
            attributes[ASSUMED_CLASS_FIELD] = known.assumed_class or class_by_place
    attributes[RANGES_FIELD] = _as_ranges(edges_m, varying)
    return attributes | building_attributes(route)


def _rows_within(span: Span | TraitSpan, middles_m: Floats) -> range:
    return range(*np.searchsorted(middles_m, [span.start_m, span.end_m]))


def _structures_at(middles_m: Floats, spans: Sequence[Span]) -> list[_Value]:
    structures: list[_Value] = [None] * len(middles_m)
    for span in spans:
        for row in _rows_within(span, middles_m):
            shares = {name: share for name, share in span.mix.items() if share}
            structures[row] = shares if len(shares) > 1 else next(iter(shares))
    return structures


def traits_at(middles_m: Floats, spans: Sequence[TraitSpan]) -> list[Traits]:
    """Return the traits at each of these rising distances. A later span overrides an earlier."""
    traits = [Traits()] * len(middles_m)
    for span in spans:
        for row in _rows_within(span, middles_m):
            traits[row] = merged(span.traits, traits[row])
    return traits


def _class_word(traits: Traits, given_class: str) -> str:
    name = traits.line_class or given_class or traits.inferred_class
    if name and name == traits.subway_class:
        return vocabulary().other_class_words.subway[0]
    return name


def _as_ranges(edges_m: Floats, columns: Mapping[str, Sequence[_Value]]) -> list[dict[str, Any]]:
    """Return a range for each run of pieces that say the same, unless they say nothing."""
    ranges: list[dict[str, Any]] = []
    previous = None
    for row, (start_m, end_m) in enumerate(pairwise(edges_m.tolist())):
        stated = {key: values[row] for key, values in columns.items() if values[row]}
        if stated:
            if stated != previous:
                ranges.append({"start_km": round(start_m / 1000, 6), **stated})
            ranges[-1]["end_km"] = round(end_m / 1000, 6)
        previous = stated
    return ranges
