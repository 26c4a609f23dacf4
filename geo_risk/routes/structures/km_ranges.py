"""The attribute `km_ranges`: what one feature is built of, by distance from its first point."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.files.documents import Strict, validate
from geo_risk.routes.route import Route, Span, TraitSpan
from geo_risk.routes.structures.mixes import StructureNames, is_blank
from geo_risk.routes.structures.traits import WORDS, Traits, merged, stated

RANGES_FIELD = "km_ranges"
_END_SLACK_M, _TOUCH_M = 2.0, 0.011


class KmRange(Strict):
    start_km: float = Field(ge=0)
    end_km: float
    structure: str | Annotated[dict[str, float], Field(min_length=1)] | None = None
    line_class: str | None = None
    design: str | None = None


class _Listed(Strict):
    km_ranges: list[KmRange]


def ranges_in(cell: Any, file: object, name: str) -> list[KmRange] | None:
    """None where the feature has no such attribute. Formats without lists hold it as JSON text."""
    if is_blank(cell):
        return None
    place = msg("line {name!r}", name=name)
    try:
        listed = (
            json.loads(cell)
            if isinstance(cell, str)
            else cell.tolist()
            if isinstance(cell, np.ndarray)
            else cell
        )
    except (ValueError, RecursionError):
        remedy = msg("Export it as GeoJSON, since other formats may cut the text short.")
        raise InputError(
            msg("km_ranges is no list of ranges"), remedy, file=file, place=place
        ) from None
    return validate(_Listed, {RANGES_FIELD: listed}, file, place).km_ranges


def with_ranges(
    route: Route, ranges: Sequence[KmRange], names: StructureNames, file: object
) -> Route:
    """Where there is a range, it replaces what the feature's other attributes say."""
    place = msg("line {name!r}", name=route.name)
    ordered = sorted(ranges, key=lambda one: one.start_km)
    for earlier, later in pairwise(ordered):
        if later.start_km < earlier.end_km - _TOUCH_M / 1000:
            cause = msg("two ranges overlap at km {km:g}", km=later.start_km)
            raise InputError(cause, msg("Give each metre one range."), file=file, place=place)
    spans, traits = [], []
    for one, next_km in zip(
        ordered, [*(later.start_km for later in ordered[1:]), np.inf], strict=False
    ):
        if not one.start_km < one.end_km <= (route.length_m + _END_SLACK_M) / 1000:
            cause = msg(
                "km {start:g} to {end:g} is no part of the line", start=one.start_km, end=one.end_km
            )
            remedy = msg("Give a range between km 0 and {km:.3f}.", km=route.length_m / 1000)
            raise InputError(cause, remedy, file=file, place=place)
        start_m, end_m = one.start_km * 1000, min(one.end_km, next_km) * 1000
        end_m = route.length_m if end_m > route.length_m - _END_SLACK_M else end_m
        if shares := {one.structure: 1.0} if isinstance(one.structure, str) else one.structure:
            spans.append(Span(start_m, end_m, names.mix(shares, file, place)))
        traits.append(TraitSpan(start_m, end_m, merged(Traits(), *_traits_of(one, file, place))))
    return replace(route.overlaid(spans), traits=(*route.traits, *traits))


def _traits_of(one: KmRange, file: object, place: str) -> Iterator[Traits]:
    for trait in WORDS:
        if text := getattr(one, trait):
            if not (traits := stated(trait, text)):
                no_class, no_design = (
                    msg("{text!r} is no line class", text=text),
                    msg("{text!r} is no design", text=text),
                )
                remedy = msg("Use one of: {names}.", names=list(WORDS[trait]))
                raise InputError(
                    no_design if trait == "design" else no_class, remedy, file=file, place=place
                )
            yield traits


def attributes_of(route: Route, line_class: str | None, design: str | None) -> dict[str, Any]:
    """Those of one feature that reads back as this route. The class and the design rank above inferred ones."""
    parts: list[Span | TraitSpan] = [
        *(span for span in route.spans if not span.mapped),
        *route.traits,
    ]
    ends_m = [0, route.length_m, *(end for part in parts for end in (part.start_m, part.end_m))]
    edges_m = np.unique(np.clip(ends_m, 0, route.length_m).round(3))
    middles_m = (edges_m[:-1] + edges_m[1:]) / 2
    structures: list[Any] = [None] * len(middles_m)
    known = [Traits()] * len(middles_m)
    for part in parts:
        for at in range(*np.searchsorted(middles_m, [part.start_m, part.end_m])):
            if isinstance(part, TraitSpan):
                known[at] = merged(part.traits, known[at])
            else:
                shares = {name: share for name, share in part.mix.items() if share}
                structures[at] = shares if len(shares) > 1 else next(iter(shares))
    classes = [one.line_class or line_class or one.inferred_class for one in known]
    columns = {
        "line_class": [
            "subway" if one.subway and name == "urban" else name
            for one, name in zip(known, classes, strict=True)
        ],
        "design": [one.design or design or one.inferred_design for one in known],
    }
    whole = {trait: values[0] for trait, values in columns.items() if len(set(values)) == 1}
    varying = {"structure": structures} | {
        trait: values for trait, values in columns.items() if trait not in whole
    }
    ranges: list[dict[str, Any]] = []
    previous = None
    for at, (start_m, end_m) in enumerate(pairwise(edges_m.tolist())):
        said = {key: values[at] for key, values in varying.items() if values[at]}
        if said and said != previous:
            ranges.append({"start_km": round(start_m / 1000, 6), **said})
        if previous := said:
            ranges[-1]["end_km"] = round(end_m / 1000, 6)
    return {
        "name": route.name,
        **{trait: value for trait, value in whole.items() if value},
        RANGES_FIELD: ranges,
    }
