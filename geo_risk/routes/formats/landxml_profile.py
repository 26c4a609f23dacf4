"""This module reads the vertical alignment of a LandXML alignment.

A profile is a chain of straight grades, which meet at points of vertical intersection (PVIs).
A vertical curve may round off each of those. Their stations are internal ones: they run on from
the alignment's `staStart`, and take no notice of station equations.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, account_of
from geo_risk.files.markup import numbers_in
from geo_risk.routes.route import LEVEL_LIMIT_M, RailLevels, Stationing

_METRES_PER_ELEVATION_UNIT = {"meter": 1.0, "kilometer": 1000.0, "feet": 0.3048, "miles": 1609.344}
_RANK_OF_STATE = {"proposed": 0, "existing": 2, "abandoned": 3, "destroyed": 3}
"""The profile of the lowest rank is read. One without a state ranks 1."""
_POINT_SPACING_M = 5.0
_MOST_POINTS_ON_A_CURVE = 2000
_OVERLAP_M = 0.5
"""Curves that overlap by less than this only touch."""
_WORTH_TELLING_M = 20.0


class HorizontalAlignment(NamedTuple):
    """This is what a profile needs to know of the alignment that it belongs to."""

    place: str
    start_station_m: float
    length_m: float
    stationing: Stationing


class _Pvi(NamedTuple):
    """A PVI has the lengths of its curve before and after it, or else the radius of a circle."""

    station_m: float
    level_m: float
    length_in_m: float = 0.0
    length_out_m: float = 0.0
    radius_m: float = 0.0


@dataclass(frozen=True)
class Profiles:
    """Profiles reads the vertical alignments of one file."""

    root: Element
    path: Path
    metres_per_unit: float
    log: RunLog

    def of(self, alignment: Element, plan: HorizontalAlignment) -> RailLevels | None:
        """Return the rail's levels by shares of the alignment's length, if it has a sound profile.

        The line is of use without them, so a faulty profile is only warned of.
        """
        profile = self._designed_profile(alignment, plan)
        if profile is None or not plan.length_m:
            return None
        try:
            levels = _levels_along(self._pvis(profile, plan), plan)
        except InputError as error:
            warning = msg(
                "{file}, {place}: the vertical alignment {name!r} is not used, because {cause}. "
                "Mend it, and export the alignment again.",
                file=self.path,
                place=plan.place,
                name=profile.get("name", ""),
                cause=error.cause,
            )
            self.log.warn(Code.INPUT_LEFT_OUT, warning)
            return None
        account_of(self.path).used("features", [_entry_of(profile)])
        self._tell_of_partial_cover(levels, plan)
        shares = np.array(levels.distances_m) / plan.length_m
        return RailLevels.through(shares, np.array(levels.levels_m))

    def _designed_profile(self, alignment: Element, plan: HorizontalAlignment) -> Element | None:
        """Return the first of the proposed profiles, or else the nearest thing to it."""
        ranks = {}
        for group in alignment.findall("Profile"):
            for profile in group.findall("ProfAlign"):
                state = profile.get("state") or group.get("state", "")
                ranks[profile] = _RANK_OF_STATE.get(state.strip().lower(), 1)
        account_of(self.path).found("features", map(_entry_of, ranks))
        if not ranks:
            return None
        designed = min(ranks, key=lambda profile: ranks[profile])
        if len(ranks) > 1:
            warning = msg(
                "{file}, {place}: of its {count} vertical alignments, {name!r} is read. To use "
                "another, export only that one.",
                file=self.path,
                place=plan.place,
                count=len(ranks),
                name=designed.get("name", ""),
            )
            self.log.warn(Code.INPUT_INTERPRETED, warning)
        return designed

    def _pvis(self, profile: Element, plan: HorizontalAlignment) -> list[_Pvi]:
        metres_per_level = self._metres_per_elevation_unit()
        datum_m = self._datum_m(plan)
        pvis: list[_Pvi] = []
        for element in profile:
            if element.tag == "Feature":
                continue
            curve_m = self._curve_m(element, plan)
            station, level = numbers_in(element.text, self.path, plan.place, least=2)[:2]
            level_m = level * metres_per_level + datum_m
            if abs(level_m) > LEVEL_LIMIT_M:
                raise InputError(msg("no railway lies at a level of {metres:g} m", metres=level_m))
            pvi = _Pvi(station * self.metres_per_unit, level_m, *curve_m)
            if not pvis or pvi != pvis[-1]:
                pvis.append(pvi)
        return pvis

    def _curve_m(self, element: Element, plan: HorizontalAlignment) -> tuple[float, float, float]:
        """Return the length of a PVI's curve before it and after it, and its radius."""

        def metres(attribute: str) -> float:
            number = numbers_in(element.get(attribute) or "0", self.path, plan.place)[0]
            # Some programs give a sign to tell a crest from a sag, which the grades do too.
            return abs(number) * self.metres_per_unit

        if element.tag == "PVI":
            return 0.0, 0.0, 0.0
        if element.tag == "UnsymParaCurve":
            return metres("lengthIn"), metres("lengthOut"), 0.0
        if element.tag not in ("ParaCurve", "CircCurve"):
            raise InputError(msg("<{tag}> cannot be read", tag=element.tag))
        half_m = metres("length") / 2
        return half_m, half_m, metres("radius") if element.tag == "CircCurve" else 0.0

    def _metres_per_elevation_unit(self) -> float:
        units = self.root.find("Units/*")
        unit = None if units is None else units.get("elevationUnit")
        # The schema's default is the metre, but real files in feet have their levels in feet.
        if units is None or not unit or unit == units.get("linearUnit"):
            return self.metres_per_unit
        if unit not in _METRES_PER_ELEVATION_UNIT:
            raise InputError(msg("the unit {unit!r} is unknown", unit=unit))
        return _METRES_PER_ELEVATION_UNIT[unit]

    def _datum_m(self, plan: HorizontalAlignment) -> float:
        """Return the height of a J-LandXML file's datum, such as Y.P., over Tokyo Peil."""
        stated = self.root.find("CoordinateSystem/Feature/Property[@label='differTP']")
        if stated is None:
            return 0.0
        return numbers_in(stated.get("value") or "0", self.path, plan.place)[0]

    def _tell_of_partial_cover(self, levels: RailLevels, plan: HorizontalAlignment) -> None:
        first_m = levels.distances_m[0]
        last_m = levels.distances_m[-1]
        if last_m - first_m < plan.length_m - _WORTH_TELLING_M:
            warning = msg(
                "{file}, {place}: its vertical alignment covers only the part from {first:.3f} to "
                "{last:.3f} km of its {km:.3f} km.",
                file=self.path,
                place=plan.place,
                first=first_m / 1000,
                last=last_m / 1000,
                km=plan.length_m / 1000,
            )
            self.log.warn(Code.INPUT_INCOMPLETE, warning)


def _entry_of(profile: Element) -> str:
    return f"ProfAlign: {profile.get('name', '')}"


def _levels_along(pvis: Sequence[_Pvi], plan: HorizontalAlignment) -> RailLevels:
    """Return the levels by distance from the alignment's start, as far as they lie on it."""
    _require_rising(pvis)
    _require_internal_stations(pvis[-1].station_m, plan)
    grades = [
        (later.level_m - earlier.level_m) / (later.station_m - earlier.station_m)
        for earlier, later in pairwise(pvis)
    ]
    # The two ends have a grade on one side only, and so no curve.
    curved = [_Pvi(*pvis[0][:2])]
    curved += map(_with_tangent_lengths, pvis[1:-1], grades, grades[1:])
    curved.append(_Pvi(*pvis[-1][:2]))
    _require_apart(curved)

    pieces = [
        _curve_points(pvi, grade_in, grade_out, plan)
        for pvi, grade_in, grade_out in zip(curved, [0.0, *grades], [*grades, 0.0], strict=True)
    ]
    stations_m, levels_m = np.concatenate(pieces).T
    # Of two curves that touch, the later may start just before the earlier ends.
    reached_m = np.maximum.accumulate(stations_m - plan.start_station_m)
    distances_m, firsts = np.unique(reached_m.round(4), return_index=True)
    levels = RailLevels.through(distances_m, levels_m[firsts]).fitted(plan.length_m)
    if levels is None:
        cause = msg(
            "its stations, from {first:g} to {last:g} m, lie off the alignment",
            first=pvis[0].station_m,
            last=pvis[-1].station_m,
        )
        raise InputError(cause)
    return levels


def _require_rising(pvis: Sequence[_Pvi]) -> None:
    if len(pvis) < 2:
        raise InputError(msg("it has fewer than two points"))
    for earlier, later in pairwise(pvis):
        if later.station_m <= earlier.station_m:
            cause = msg("its stations do not rise after {metres:.1f} m", metres=earlier.station_m)
            raise InputError(cause)


def _require_internal_stations(last_station_m: float, plan: HorizontalAlignment) -> None:
    """Refuse a profile that ends at the alignment's last station as the drawings number it."""
    internal_end_m = plan.start_station_m + plan.length_m
    drawn_end_m = plan.stationing.at(np.array([plan.length_m]))[0]
    equations_matter = abs(drawn_end_m - internal_end_m) > _WORTH_TELLING_M
    if equations_matter and abs(last_station_m - drawn_end_m) < 1:
        raise InputError(msg("its stations follow the station equations, and not the distance"))


def _require_apart(pvis: Sequence[_Pvi]) -> None:
    for earlier, later in pairwise(pvis):
        needed_m = earlier.length_out_m + later.length_in_m
        if needed_m > later.station_m - earlier.station_m + _OVERLAP_M:
            cause = msg(
                "its curves do not fit between the stations {first:.1f} and {last:.1f} m",
                first=earlier.station_m,
                last=later.station_m,
            )
            raise InputError(cause)


def _with_tangent_lengths(pvi: _Pvi, grade_in: float, grade_out: float) -> _Pvi:
    """Return the PVI with the lengths over which its circle, if it has one, leaves the grades."""
    if not pvi.radius_m:
        return pvi
    angle_in = math.atan(grade_in)
    angle_out = math.atan(grade_out)
    tangent_m = pvi.radius_m * math.tan(abs(angle_out - angle_in) / 2)
    return pvi._replace(
        length_in_m=tangent_m * math.cos(angle_in), length_out_m=tangent_m * math.cos(angle_out)
    )


def _curve_points(
    pvi: _Pvi, grade_in: float, grade_out: float, plan: HorizontalAlignment
) -> Floats:
    """Return stations and levels a few metres apart on a PVI's curve, or else the PVI itself."""
    in_m = pvi.length_in_m
    out_m = pvi.length_out_m
    if not in_m or not out_m:
        return np.array([[pvi.station_m, pvi.level_m]])
    step_count = min(math.ceil((in_m + out_m) / _POINT_SPACING_M), _MOST_POINTS_ON_A_CURVE)
    if not -out_m < pvi.station_m - plan.start_station_m < plan.length_m + in_m:
        # Only the ends of a curve beyond the alignment matter.
        step_count = 1
    from_pvi_m = np.union1d(np.linspace(-in_m, out_m, step_count + 1), 0.0)

    if pvi.radius_m:
        # The radius is positive in a sag, where the centre lies above the rail.
        radius_m = math.copysign(pvi.radius_m, grade_out - grade_in)
        angle_in = math.atan(grade_in)
        sines = math.sin(angle_in) + (from_pvi_m + in_m) / radius_m
        cosines = np.sqrt((1 - sines**2).clip(0))
        rises_m = radius_m * (math.cos(angle_in) - cosines) - grade_in * in_m
    else:
        # Two parabolas meet at the PVI's station, where they lie furthest from the grades.
        offset_m = (grade_out - grade_in) * in_m * out_m / (2 * (in_m + out_m))
        is_before = from_pvi_m < 0
        nearness = 1 - np.abs(from_pvi_m) / np.where(is_before, in_m, out_m)
        rises_m = np.where(is_before, grade_in, grade_out) * from_pvi_m + offset_m * nearness**2
    return np.column_stack([pvi.station_m + from_pvi_m, pvi.level_m + rises_m])
