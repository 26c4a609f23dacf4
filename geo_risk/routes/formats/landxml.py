"""This module reads LandXML alignments.

The file writes its points northing first. Here they are complex numbers, east + i north.
"""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import geopandas as gpd
import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from geo_risk.common.errors import InputError
from geo_risk.common.messages import Message, commas, msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, account_of
from geo_risk.common.text import plain
from geo_risk.files.gis.coordinate_systems import parse_crs, stated_crs
from geo_risk.files.gis.counting import Tally
from geo_risk.files.gis.vectors import features_from, line_through
from geo_risk.files.markup import numbers_in
from geo_risk.routes.formats.landxml_profile import HorizontalAlignment, Profiles
from geo_risk.routes.read_options import Reading
from geo_risk.routes.route import PROFILE_FIELD, STATIONING_FIELD, Stationing

_METRES_PER_UNIT = {
    "meter": 1.0,
    "millimeter": 0.001,
    "centimeter": 0.01,
    "kilometer": 1000.0,
    "foot": 0.3048,
    "USSurveyFoot": 1200 / 3937,
    "inch": 0.0254,
    "mile": 1609.344,
}
# EPSG codes of Japan's nineteen plane zones start after these numbers.
_PLANE_ZONES = {"JGD2024": 6668, "JGD2011": 6668, "JGD2000": 2442, "TD": 30160}
_VERTEX_SPACING_M = 5
_UNREAD_TAGS = ("Surface", "Parcel", "PlanFeature", "ProfSurf", "CrossSects")
_REMEDY = msg("Export the alignment again.")
_Points = NDArray[np.complexfloating[Any, Any]]


class _Mark(NamedTuple):
    """A mark is a place on an alignment from which the chainage runs on at a rate of 1 or -1."""

    distance_m: float
    station_m: float
    rate: float


def read(root: Element, path: Path, reading: Reading, log: RunLog) -> gpd.GeoDataFrame:
    """Return a line for each alignment, with its name, its chainage and its rail levels."""
    elements = list(root.iter("Alignment"))
    if not elements:
        cause = msg("the file holds no alignment")
        raise InputError(cause, msg("Include alignments in the export."), file=path)
    crs = _plane_system(root, path, reading)
    unit = _linear_unit(root, path)
    account = account_of(path)
    account.used("datum", [crs.name])
    account.used("units", [unit])
    unread_counts = {tag: len(root.findall(f".//{tag}")) for tag in _UNREAD_TAGS}
    account.found("features", [f"{tag}: {count}" for tag, count in unread_counts.items() if count])

    named_points = {point.get("name"): point.text for point in root.iter("CgPoint")}
    tally = Tally(path)
    profiles = Profiles(root, path, _METRES_PER_UNIT[unit], log)
    rows = []
    for element in elements:
        alignment = _Alignment(element, path, _METRES_PER_UNIT[unit], named_points, tally, log)
        points_m = alignment.points()
        length_m = float(np.abs(np.diff(points_m)).sum())
        plan = HorizontalAlignment(
            alignment.place, alignment.start_station_m(), length_m, alignment.stationing()
        )
        fields = {
            "name": element.get("name"),
            STATIONING_FIELD: plan.stationing,
            PROFILE_FIELD: profiles.of(element, plan),
        }
        points = points_m / crs.axis_info[0].unit_conversion_factor
        rows.append((fields, line_through(np.column_stack([points.real, points.imag]).tolist())))
    return features_from(rows, path, crs)


def _plane_system(root: Element, path: Path, reading: Reading) -> CRS:
    """Return the coordinate system that the file declares, or else that which the user names."""
    crs = _declared_crs(root, path)
    if crs is None and reading.crs:
        crs = stated_crs(reading.crs)
    if crs is None or not crs.is_projected:
        remedy = msg(
            "Name it with `crs`, such as EPSG:6677 (Tokyo's plane zone). A local grid cannot be "
            "placed."
        )
        raise InputError(msg("no plane coordinate system is declared"), remedy, file=path)
    return crs


def _declared_crs(root: Element, path: Path) -> CRS | None:
    system = root.find("CoordinateSystem")
    if system is None:
        return None
    system_name = plain(system.get("horizontalCoordinateSystemName", ""))
    zone = re.fullmatch(r"0?(1?\d)\s*\(X,\s*Y\)", system_name)
    datum = system.get("horizontalDatum", "")
    if zone and int(zone[1]) and datum in _PLANE_ZONES:
        return CRS.from_epsg(_PLANE_ZONES[datum] + int(zone[1]))
    code = system.get("epsgCode") or system.get("ogcWktCode")
    return parse_crs(code, path) if code else None


def _linear_unit(root: Element, path: Path) -> str:
    units = root.find("Units/*")
    unit = "meter" if units is None else units.get("linearUnit", "meter")
    if unit not in _METRES_PER_UNIT:
        cause = msg("the unit {unit!r} is unknown", unit=unit)
        raise InputError(cause, msg("Export in metres."), file=path)
    return unit


@dataclass(frozen=True)
class _Alignment:
    """An alignment is a chain of lines, arcs and spirals. Its methods give lengths in metres."""

    element: Element
    path: Path
    metres_per_unit: float
    named_points: dict[str | None, str | None]
    tally: Tally
    log: RunLog

    @property
    def place(self) -> Message:
        return msg("alignment {name!r}", name=self.element.get("name"))

    def points(self) -> _Points:
        """Return the alignment's vertices, a few metres apart on curves."""
        readers = {
            "Line": self._line,
            "IrregularLine": self._line,
            "Curve": self._arc,
            "Spiral": self._spiral,
        }
        shapes = [shape for shape in self.element.findall("CoordGeom/*") if shape.tag != "Feature"]
        pieces: list[_Points] = []
        for number, shape in enumerate(shapes, 1):
            place = msg("{place}, element {number}", place=self.place, number=number)
            if shape.tag not in readers:
                cause = msg("<{tag}> cannot be read", tag=shape.tag)
                raise self._error(cause, place, msg("Use lines, arcs and spirals."))
            piece = readers[shape.tag](shape, place)
            if pieces:
                self._warn_of_gap(abs(piece[0] - pieces[-1][-1]), place)
            pieces.append(piece)
        points = np.concatenate([np.empty(0, complex), *pieces])
        self._check_stated_length(np.abs(np.diff(points)).sum())
        return points

    def start_station_m(self) -> float:
        if not self.element.get("staStart"):
            return 0.0
        return self._length_m(self.element, "staStart", self.place)

    def stationing(self) -> Stationing:
        """Return the chainage, from the first station and the station equations."""
        start_m = self.start_station_m()
        marks = [_Mark(0.0, start_m, 1.0)]
        for equation in self.element.findall("StaEquation"):
            marks.append(self._mark_of(equation, start_m, previous=marks[-1]))
        equations = sorted(mark for mark in marks[1:] if mark.distance_m >= 0)
        # An equation at the very start replaces staStart.
        starts_with_equation = bool(equations) and equations[0].distance_m == 0
        marks = equations if starts_with_equation else [marks[0], *equations]
        return Stationing(
            marks=tuple((mark.distance_m, mark.station_m) for mark in marks),
            rates=tuple(mark.rate for mark in marks),
        )

    def _mark_of(self, equation: Element, start_m: float, previous: _Mark) -> _Mark:
        if equation.get("staInternal"):
            distance_m = self._length_m(equation, "staInternal", self.place) - start_m
        else:
            back_m = self._length_m(equation, "staBack", self.place)
            distance_m = previous.distance_m + (back_m - previous.station_m) * previous.rate
        ahead_m = self._length_m(equation, "staAhead", self.place)
        is_decreasing = equation.get("staIncrement", "").strip().lower() == "decreasing"
        return _Mark(distance_m, ahead_m, -1.0 if is_decreasing else 1.0)

    def _warn_of_gap(self, gap_m: float, place: str) -> None:
        if gap_m > 1:
            warning = msg(
                "{file}, {place}: a gap of {metres:.0f} m before it is crossed in a straight line.",
                file=self.path,
                place=place,
                metres=gap_m,
            )
            self.log.warn(Code.INPUT_CONTRADICTS, warning)

    def _check_stated_length(self, found_m: float) -> None:
        if not self.element.get("length"):
            return
        stated_m = self._length_m(self.element, "length", self.place)
        if abs(stated_m - found_m) > 1 + 0.001 * found_m:
            warning = msg(
                "{file}, {place}: it states {stated_m:.0f} m; its elements make {found_m:.0f} m.",
                file=self.path,
                place=self.place,
                stated_m=stated_m,
                found_m=found_m,
            )
            self.log.warn(Code.INPUT_CONTRADICTS, warning)

    def _line(self, shape: Element, place: str) -> _Points:
        between: list[complex] = []
        for tag, dimensions in (("PntList2D", 2), ("PntList3D", 3)):
            numbers = numbers_in(shape.findtext(tag), self.path, place, least=0)
            for north, east in zip(numbers[::dimensions], numbers[1::dimensions], strict=False):
                between.append(complex(east, north) * self.metres_per_unit)
        start = self._point(shape, "Start", place)
        end = self._point(shape, "End", place)
        return np.array([start, *between, end])

    def _arc(self, shape: Element, place: str) -> _Points:
        start = self._point(shape, "Start", place)
        centre = self._point(shape, "Center", place)
        end = self._point(shape, "End", place)
        turn = self._turn(shape, place)
        radius_m = abs(start - centre)
        if not radius_m or abs(abs(end - centre) - radius_m) > 0.5:
            raise self._error(msg("the arc's ends are not equally far from its centre"), place)
        angle = float(turn * np.angle((end - centre) / (start - centre)) % (2 * math.pi))
        length_m = angle * radius_m
        stated_m = self._length_m(shape, "length", place) if shape.get("length") else length_m
        if abs(length_m - stated_m) > 1 + 0.01 * length_m:
            cause = msg("the arc's length does not fit its ends and its direction of turn")
            raise self._error(cause, place)
        rotations = np.exp(1j * turn * angle * self._vertex_fractions(length_m))
        return np.asarray(centre + (start - centre) * rotations)

    def _spiral(self, shape: Element, place: str) -> _Points:
        """Integrate a spiral as a clothoid, and then turn it onto its stated ends.

        Other transition curves differ from a clothoid by centimetres.
        """
        start = self._point(shape, "Start", place)
        end = self._point(shape, "End", place)
        length_m = self._length_m(shape, "length", place)
        start_curvature = self._curvature(shape, "radiusStart", place)
        end_curvature = self._curvature(shape, "radiusEnd", place)
        fractions = self._vertex_fractions(length_m)
        middles = (fractions[:-1] + fractions[1:]) / 2
        mean_curvatures = start_curvature + (end_curvature - start_curvature) * middles / 2
        headings = self._turn(shape, place) * length_m * middles * mean_curvatures
        # The clothoid starts at the origin, heading east.
        clothoid = np.append(0, np.cumsum(np.exp(1j * headings))) * length_m / len(middles)
        fits_ends = abs(abs(clothoid[-1]) - abs(end - start)) <= 0.5 + 0.01 * length_m
        if not fits_ends:
            raise self._error(msg("the spiral's length and radii do not fit its ends"), place)
        return np.asarray(start + clothoid * (end - start) / (clothoid[-1] or 1))

    def _vertex_fractions(self, length_m: float) -> NDArray[np.float64]:
        """Return where a curve of this length has its vertices, from 0 to 1."""
        inner_count = math.ceil(abs(length_m) / _VERTEX_SPACING_M)
        self.tally.add(vertices=inner_count)
        return np.linspace(0, 1, inner_count + 2)

    def _curvature(self, shape: Element, attribute: str, place: str) -> float:
        is_straight = shape.get(attribute, "INF").strip().upper().lstrip("+-").startswith("INF")
        radius_m = 0.0 if is_straight else abs(self._length_m(shape, attribute, place))
        return 1 / radius_m if radius_m else 0.0

    def _turn(self, shape: Element, place: str) -> int:
        """Return 1 for a curve to the left, and -1 for one to the right."""
        rotation = shape.get("rot", "").strip().lower()
        if rotation not in ("cw", "ccw"):
            raise self._error(msg("rot is neither cw nor ccw"), place)
        return 1 if rotation == "ccw" else -1

    def _length_m(self, element: Element, attribute: str, place: str) -> float:
        numbers = numbers_in(element.get(attribute), self.path, commas([place, attribute]))
        return numbers[0] * self.metres_per_unit

    def _point(self, shape: Element, tag: str, place: str) -> complex:
        """Return one of a shape's points, which it either holds or refers to by name."""
        point = shape.find(tag)
        coordinates = None
        if point is not None:
            referred_to = self.named_points.get(point.get("pntRef", ""))
            coordinates = (point.text or "").strip() or referred_to
        north, east = numbers_in(coordinates, self.path, commas([place, tag]), least=2)[:2]
        if max(abs(north), abs(east)) * self.metres_per_unit > 1e8:
            cause = msg("({north:g}, {east:g}) is off the Earth", north=north, east=east)
            raise self._error(cause, place)
        return complex(east, north) * self.metres_per_unit

    def _error(self, cause: Message, place: str, remedy: Message = _REMEDY) -> InputError:
        return InputError(cause, remedy, file=self.path, place=place)
