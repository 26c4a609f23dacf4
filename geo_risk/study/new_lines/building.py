"""This module builds the new track of a run's routes, and says how it did so."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Floats
from geo_risk.common.messages import msg, term
from geo_risk.common.notes import Code
from geo_risk.common.records import IfKnown
from geo_risk.routes.cut import gaps_of, line_slices, middles_m_of, rows_under
from geo_risk.routes.pieces import full_name
from geo_risk.routes.profile.rules import Carrier
from geo_risk.routes.profile.ways import EXISTING, Way
from geo_risk.routes.route import NewReason, NewSpan, Route
from geo_risk.study.exposure.default_mix import is_mix_given
from geo_risk.study.exposure.line_classes import Classes, route_listing, stated_class
from geo_risk.study.exposure.variants import note_standing
from geo_risk.study.new_lines.doubts import warn_of_doubts
from geo_risk.study.new_lines.profiles import LaidStretch, Surveyor
from geo_risk.study.new_lines.standards import Standards
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings


@dataclass(frozen=True)
class NewTrack:
    """NewTrack is a stretch of a route that is yet to be built."""

    start_km: float
    end_km: float
    reason: NewReason
    build: Way
    max_gradient: IfKnown[float]
    """This is in per mille. It is None unless a profile was chosen for the stretch."""
    branch: IfKnown[int] = None
    piece: IfKnown[str] = None


class Built(NamedTuple):
    routes: list[Route]
    """Their new parts have a way of building, and the structures of their profiles."""
    columns: dict[str, Any]
    """These are the segments' `build`, if any track is new, and `rail_m`, if any has levels."""
    new_track: dict[str, list[NewTrack]]


def built(
    routes: Sequence[Route],
    segments: pd.DataFrame,
    classes: Classes | None,
    run: Run[CommandSettings],
    with_landforms: bool,
) -> Built:
    """Build the new track of routes that have been cut into these segments."""
    if not any(line.new for route in routes for line in (route, *route.branches)):
        return Built(list(routes), {}, {})
    builder = _Builder(Surveyor(run, Standards.of(run), with_landforms), segments, classes)
    rows_of_lines = iter(line_slices(segments))
    built_routes = [builder.route(route, rows_of_lines) for route in routes]
    builder.tell()
    return Built(built_routes, builder.columns(), dict(builder.new_track))


@dataclass
class _Builder:
    surveyor: Surveyor
    segments: pd.DataFrame
    classes: Classes | None
    new_track: dict[str, list[NewTrack]] = field(default_factory=lambda: defaultdict(list))
    _assumed_ways: dict[Way, list[str]] = field(default_factory=lambda: defaultdict(list))
    _laid: dict[str, list[LaidStretch]] = field(default_factory=lambda: defaultdict(list))

    def __post_init__(self) -> None:
        self._run = self.surveyor.run
        self._middles_m = middles_m_of(self.segments)
        self._builds = np.full(len(self.segments), EXISTING, object)
        self._rail_m = np.full(len(self.segments), np.nan)

    def route(self, route: Route, rows_of_lines: Iterator[slice]) -> Route:
        """Build a route and its branches, each of which takes the next of the rows."""
        main, *branches = (
            self._line(line, route.name, branch, next(rows_of_lines))
            for branch, line in enumerate([route, *route.branches])
        )
        return replace(main, branches=tuple(branches))

    def columns(self) -> dict[str, Any]:
        if np.isnan(self._rail_m).all():
            return {"build": self._builds}
        return {"build": self._builds, "rail_m": self._rail_m}

    def _line(self, line: Route, name: str, branch: int, rows: slice) -> Route:
        new_spans = []
        stretches = []
        for span in line.new:
            own_rows = rows_under(span.start_m, span.end_m, self._middles_m, rows)
            line_class = self._class_of(own_rows, rows)
            way = span.way or self._usual_way(line_class, own_rows, name)
            span = replace(span, way=way)
            laid = [] if is_mix_given(self._run) else self.surveyor.laid(line, span, line_class)
            self._builds[own_rows] = way
            self._set_rail(line, own_rows, laid, rows)
            self.new_track[name].append(_described(span, way, laid, branch, line.piece))
            new_spans.append(span)
            stretches += laid
        label = full_name(name, line.piece)
        if branch and not line.piece:
            label = msg("{name}, branch {number}", name=name, number=branch)
        warn_of_doubts(label, name, stretches, self._run.log)
        self._laid[name] += stretches
        line = replace(line, new=tuple(new_spans))
        return self.surveyor.with_structures(line, stretches) if gaps_of(line) else line

    def _class_of(self, own_rows: slice, rows: slice) -> str:
        """Return a stretch's commonest class, or its line's if it is shorter than a segment."""
        if self.classes is None:
            return stated_class(self._run) or ""
        names = self.classes.values["line_class"]
        [(commonest, _)] = Counter(list(names[own_rows]) or list(names[rows])).most_common(1)
        return str(commonest)

    def _usual_way(self, line_class: str, own_rows: slice, name: str) -> Way:
        is_subway = self.classes is not None and self.classes.subway[own_rows].any()
        way = "underground" if is_subway else self.surveyor.standards.of_class(line_class).build
        self._assumed_ways[way].append(name)
        return way

    def _set_rail(
        self, line: Route, own_rows: slice, laid: Sequence[LaidStretch], rows: slice
    ) -> None:
        if line.rail_levels:
            self._rail_m[own_rows] = line.rail_levels.at(self._middles_m[own_rows])
        for stretch in laid:
            land = stretch.land
            laid_rows = rows_under(land.bounds_m[0], land.bounds_m[-1], self._middles_m, rows)
            middles_m: Floats = self._middles_m[laid_rows]
            is_unknown = land.is_unknown[np.searchsorted(land.bounds_m[1:-1], middles_m)]
            is_a_guess = is_unknown & (not stretch.is_given)
            self._rail_m[laid_rows] = np.where(is_a_guess, np.nan, stretch.rail.at(middles_m))

    def tell(self) -> None:
        """Note every way, gradient and rule that was assumed."""
        log = self._run.log
        for way, names in self._assumed_ways.items():
            routes = list(dict.fromkeys(names))
            assumption = msg(
                "New track: flat land is assumed to be crossed in the usual way of the line's "
                "class, which is {way}, on {routes}. `build` sets it.",
                way=term(way),
                routes=route_listing(routes),
            )
            log.assume(assumption, routes, Code.MIX_ASSUMED)

        routes_by_gradient: dict[float, list[str]] = defaultdict(list)
        with_own_levels = []
        for name, stretches in self._laid.items():
            chosen = [stretch for stretch in stretches if not stretch.is_given]
            for gradient in {stretch.brief.max_gradient for stretch in chosen}:
                routes_by_gradient[gradient].append(name)
            if any(stretch.is_given for stretch in stretches):
                with_own_levels.append(name)
        for gradient, routes in routes_by_gradient.items():
            assumption = msg(
                "Structures: on {routes}, new track is assumed to take the cheapest rail levels "
                "within {gradient:g} per mille, and the structures that follow from them. "
                "`max_gradient` and `unit_costs` change them.",
                routes=route_listing(routes),
                gradient=gradient,
            )
            log.assume(assumption, routes, Code.MIX_ASSUMED)
        if with_own_levels:
            assumption = msg(
                "Structures: on {routes}, they are assumed to follow from the height of the "
                "file's own vertical alignment over the terrain.",
                routes=route_listing(with_own_levels),
            )
            log.assume(assumption, with_own_levels, Code.MIX_ASSUMED)
        if any(self._laid.values()) or self._run.library.new_lines:
            note_standing("new_lines", self.surveyor.standards.new_lines, log)
        self._warn_of_lacking_structures()

    def _warn_of_lacking_structures(self) -> None:
        structure_of = self.surveyor.standards.structure_of
        lacking = [carrier for carrier in Carrier if not structure_of[carrier]]
        for name, stretches in self._laid.items():
            if any(np.isin(stretch.carriers, lacking).any() for stretch in stretches):
                warning = msg(
                    "{name}: the profile calls for a kind of structure that the library lacks, so "
                    "the default mix is assumed there.",
                    name=name,
                )
                self._run.log.warn(Code.LIBRARY_LACKS, warning, [name])


def _described(
    span: NewSpan, way: Way, laid: Sequence[LaidStretch], branch: int, piece: str
) -> NewTrack:
    gradients = [stretch.brief.max_gradient for stretch in laid if not stretch.is_given]
    return NewTrack(
        start_km=round(span.start_m / 1000, 3),
        end_km=round(span.end_m / 1000, 3),
        reason=span.reason,
        build=way,
        max_gradient=gradients[0] if gradients else None,
        branch=branch or None,
        piece=piece or None,
    )
