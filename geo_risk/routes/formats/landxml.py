"""LandXML alignments. Points are written northing first; here they are complex numbers, east + i north."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any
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
from geo_risk.routes.read_options import Reading
from geo_risk.routes.route import STATIONING_FIELD, Stationing

_METRES = {
    "meter": 1.0, "millimeter": 0.001, "centimeter": 0.01, "kilometer": 1000.0,
    "foot": 0.3048, "USSurveyFoot": 1200 / 3937, "inch": 0.0254, "mile": 1609.344,
}  # fmt: skip
# EPSG codes of Japan's nineteen plane zones start after these numbers.
_PLANE_ZONES = {"JGD2024": 6668, "JGD2011": 6668, "JGD2000": 2442, "TD": 30160}
_VERTEX_SPACING_M = 5
_REMEDY = msg("Export the alignment again.")
_Points = NDArray[np.complexfloating[Any, Any]]


def read(root: Element, path: Path, reading: Reading, log: RunLog) -> gpd.GeoDataFrame:
    alignments = list(root.iter("Alignment"))
    if not alignments:
        raise InputError(
            msg("the file holds no alignment"), msg("Include alignments in the export."), file=path
        )
    crs = _declared_crs(root, path) or (stated_crs(reading.crs) if reading.crs else None)
    if crs is None or not crs.is_projected:
        remedy = msg(
            "Name it with `crs`, such as EPSG:6677 (Tokyo's plane zone). A local grid cannot be placed."
        )
        raise InputError(msg("no plane coordinate system is declared"), remedy, file=path)
    units = root.find("Units/*")
    unit = "meter" if units is None else units.get("linearUnit", "meter")
    if unit not in _METRES:
        raise InputError(
            msg("the unit {unit!r} is unknown", unit=unit), msg("Export in metres."), file=path
        )
    named_points = {point.get("name"): point.text for point in root.iter("CgPoint")}
    account = account_of(path)
    account.used("datum", [crs.name])
    account.used("units", [unit])
    for tag in ("Surface", "Parcel", "PlanFeature", "Profile", "CrossSects"):
        account.found(
            "features", [f"{tag}: {count}"] if (count := len(root.findall(f".//{tag}"))) else []
        )
    rows, tally = [], Tally(path)
    for element in alignments:
        alignment = _Alignment(element, path, _METRES[unit], named_points, tally, log)
        points = alignment.points() / crs.axis_info[0].unit_conversion_factor
        fields = {"name": element.get("name"), STATIONING_FIELD: alignment.stationing()}
        rows.append((fields, line_through(np.column_stack([points.real, points.imag]).tolist())))
    return features_from(rows, path, crs)


def _declared_crs(root: Element, path: Path) -> CRS | None:
    system = root.find("CoordinateSystem")
    if system is None:
        return None
    zone = re.fullmatch(
        r"0?(1?\d)\s*\(X,\s*Y\)", plain(system.get("horizontalCoordinateSystemName", ""))
    )
    datum = system.get("horizontalDatum", "")
    if zone and int(zone[1]) and datum in _PLANE_ZONES:
        return CRS.from_epsg(_PLANE_ZONES[datum] + int(zone[1]))
    code = system.get("epsgCode") or system.get("ogcWktCode")
    return parse_crs(code, path) if code else None


@dataclass(frozen=True)
class _Alignment:
    element: Element
    path: Path
    metres: float
    named_points: dict[str | None, str | None]
    tally: Tally
    log: RunLog

    @property
    def place(self) -> Message:
        return msg("alignment {name!r}", name=self.element.get("name"))

    def points(self) -> _Points:
        shapes = {
            "Line": self._line,
            "IrregularLine": self._line,
            "Curve": self._arc,
            "Spiral": self._spiral,
        }
        pieces: list[_Points] = []
        for number, part in enumerate(
            (p for p in self.element.findall("CoordGeom/*") if p.tag != "Feature"), 1
        ):
            place = msg("{place}, element {number}", place=self.place, number=number)
            if part.tag not in shapes:
                cause = msg("<{tag}> cannot be read", tag=part.tag)
                raise self._error(cause, place, msg("Use lines, arcs and spirals."))
            pieces.append(shapes[part.tag](part, place))
            if len(pieces) > 1 and (gap := abs(pieces[-1][0] - pieces[-2][-1])) > 1:
                self.log.warn(
                    Code.INPUT_CONTRADICTS,
                    msg(
                        "{file}, {place}: a gap of {metres:.0f} m before it is crossed in a straight line.",
                        file=self.path,
                        place=place,
                        metres=gap,
                    ),
                )
        points = np.concatenate([np.empty(0, complex), *pieces])
        found_m = np.abs(np.diff(points)).sum()
        stated_m = (
            self._length(self.element, "length", self.place)
            if self.element.get("length")
            else found_m
        )
        if abs(stated_m - found_m) > 1 + 0.001 * found_m:
            self.log.warn(
                Code.INPUT_CONTRADICTS,
                msg(
                    "{file}, {place}: it states {stated_m:.0f} m; its elements make {found_m:.0f} m.",
                    file=self.path,
                    place=self.place,
                    stated_m=stated_m,
                    found_m=found_m,
                ),
            )
        return points

    def stationing(self) -> Stationing:
        start_m = (
            self._length(self.element, "staStart", self.place)
            if self.element.get("staStart")
            else 0.0
        )
        marks = [(0.0, start_m, 1.0)]
        for equation in self.element.findall("StaEquation"):
            if equation.get("staInternal"):
                distance_m = self._length(equation, "staInternal", self.place) - start_m
            else:
                last_m, station_m, rate = marks[-1]
                distance_m = (
                    last_m + (self._length(equation, "staBack", self.place) - station_m) * rate
                )
            rate = -1.0 if equation.get("staIncrement", "").strip().lower() == "decreasing" else 1.0
            marks.append((distance_m, self._length(equation, "staAhead", self.place), rate))
        marks = [marks[0], *sorted(mark for mark in marks[1:] if mark[0] >= 0)]
        if len(marks) > 1 and marks[1][0] == 0:
            del marks[0]  # an equation at the very start replaces staStart
        return Stationing(tuple(mark[:2] for mark in marks), tuple(mark[2] for mark in marks))

    def _line(self, part: Element, place: str) -> _Points:
        between: list[complex] = []
        for tag, size in (("PntList2D", 2), ("PntList3D", 3)):
            values = numbers_in(part.findtext(tag), self.path, place, least=0)
            between += [
                complex(e, n) * self.metres
                for n, e in zip(values[::size], values[1::size], strict=False)
            ]
        return np.array(
            [self._point(part, "Start", place), *between, self._point(part, "End", place)]
        )

    def _arc(self, part: Element, place: str) -> _Points:
        start, centre, end = (self._point(part, tag, place) for tag in ("Start", "Center", "End"))
        radius, turn = abs(start - centre), self._turn(part, place)
        if not radius or abs(abs(end - centre) - radius) > 0.5:
            raise self._error(msg("the arc's ends are not equally far from its centre"), place)
        angle = float(turn * np.angle((end - centre) / (start - centre)) % (2 * math.pi))
        if (
            part.get("length")
            and abs(angle * radius - self._length(part, "length", place))
            > 1 + 0.01 * angle * radius
        ):
            raise self._error(
                msg("the arc's length does not fit its ends and its direction of turn"), place
            )
        return np.asarray(
            centre + (start - centre) * np.exp(1j * turn * angle * self._fractions(angle * radius))
        )

    def _spiral(self, part: Element, place: str) -> _Points:
        """Integrated as a clothoid, then turned onto its stated ends. Other transition curves differ by centimetres."""
        start, end = self._point(part, "Start", place), self._point(part, "End", place)
        length = self._length(part, "length", place)
        first, last = (self._curvature(part, name, place) for name in ("radiusStart", "radiusEnd"))
        fractions = self._fractions(length)
        middles = (fractions[:-1] + fractions[1:]) / 2
        headings = (
            self._turn(part, place) * length * middles * (first + (last - first) * middles / 2)
        )
        local = np.append(0, np.cumsum(np.exp(1j * headings))) * length / len(middles)
        if not abs(abs(local[-1]) - abs(end - start)) <= 0.5 + 0.01 * length:
            raise self._error(msg("the spiral's length and radii do not fit its ends"), place)
        return np.asarray(start + local * (end - start) / (local[-1] or 1))

    def _fractions(self, length_m: float) -> NDArray[np.float64]:
        self.tally.add(vertices=math.ceil(abs(length_m) / _VERTEX_SPACING_M))
        return np.linspace(0, 1, math.ceil(abs(length_m) / _VERTEX_SPACING_M) + 2)

    def _curvature(self, part: Element, name: str, place: str) -> float:
        straight = part.get(name, "INF").strip().upper().lstrip("+-").startswith("INF")
        radius = 0.0 if straight else abs(self._length(part, name, place))
        return 1 / radius if radius else 0.0

    def _turn(self, part: Element, place: str) -> int:
        rotation = part.get("rot", "").strip().lower()
        if rotation not in ("cw", "ccw"):
            raise self._error(msg("rot is neither cw nor ccw"), place)
        return 1 if rotation == "ccw" else -1

    def _length(self, part: Element, name: str, place: str) -> float:
        return numbers_in(part.get(name), self.path, commas([place, name]))[0] * self.metres

    def _point(self, part: Element, tag: str, place: str) -> complex:
        point = part.find(tag)
        text = (
            None
            if point is None
            else (point.text or "").strip() or self.named_points.get(point.get("pntRef", ""))
        )
        north, east = numbers_in(text, self.path, commas([place, tag]), least=2)[:2]
        if max(abs(north), abs(east)) * self.metres > 1e8:
            raise self._error(
                msg("({north:g}, {east:g}) is off the Earth", north=north, east=east), place
            )
        return complex(east, north) * self.metres

    def _error(self, cause: Message, place: str, remedy: Message = _REMEDY) -> InputError:
        return InputError(cause, remedy, file=self.path, place=place)
