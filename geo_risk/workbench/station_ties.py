"""This module finds the line of each station in lines.geojson.

The page knows a station's line by the member `of`, which holds the line's id. A GIS drops that
member, but keeps the attribute `station_of`, which holds the line's name. A file of an earlier
release has only `of`, and a point that was added in a GIS has neither.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from geo_risk.routes.features.select import text_of
from geo_risk.routes.route import Route
from geo_risk.routes.stations.own import OWNER_FIELD, within_reach

_Feature = dict[str, Any]


@dataclass(eq=False)
class _Line:
    feature: _Feature
    stations: list[_Feature] = field(default_factory=list)

    @property
    def name(self) -> str:
        return text_of(self.feature["properties"]["name"])

    def has_namesake_of(self, point: _Feature) -> bool:
        name = point["properties"]["name"]
        return any(station["properties"]["name"] == name for station in self.stations)


@dataclass(eq=False)
class _Point:
    feature: _Feature
    line_before: _Line | None
    """The workbench writes each line's stations right after it."""
    aside_m: dict[_Line, float] = field(default_factory=dict)
    """This is its distance from each line on which it lies."""


def tie_stations(features: list[_Feature]) -> None:
    """Give each point that has a line the member `of`, and each such line an id of its own."""
    lines: list[_Line] = []
    points = []
    for feature in features:
        if feature["geometry"]["type"] == "LineString":
            lines.append(_Line(feature))
        else:
            points.append(_Point(feature, lines[-1] if lines else None))

    untied = []
    for point in points:
        if line := _stated_line(point, lines):
            line.stations.append(point.feature)
        # The page empties the attribute of a point that is no line's station.
        elif point.feature["properties"].get(OWNER_FIELD) != "":
            untied.append(point)
    if untied:
        _measure(untied, lines)
        _tie_to_renamed_lines([point for point in untied if _former_line(point)], lines)
        _tie_by_position([point for point in untied if not _former_line(point)])
    _write_ties(lines, [point.feature for point in points])


def _stated_line(point: _Point, lines: list[_Line]) -> _Line | None:
    """Return the line that a point names. The attribute comes first, since users can edit it."""
    owner = point.feature["properties"].get(OWNER_FIELD)
    if owner == "":
        return None
    candidates = [point.line_before, *lines] if point.line_before else lines
    named = [line for line in candidates if line.name == text_of(owner)]
    identified = []
    if "of" in point.feature:
        identified = [line for line in candidates if line.feature.get("id") == point.feature["of"]]
    return next(iter(named + identified), None)


def _former_line(point: _Point) -> str:
    """Return the name or the id of the line that a point had, or nothing if it had none."""
    return text_of(point.feature["properties"].get(OWNER_FIELD) or point.feature.get("of"))


def _measure(points: list[_Point], lines: list[_Line]) -> None:
    positions = [point.feature["geometry"]["coordinates"][:2] for point in points]
    table = pd.DataFrame(positions, columns=["lon", "lat"])
    for line in lines:
        lon_lat = np.array([point[:2] for point in line.feature["geometry"]["coordinates"]], float)
        on_line = within_reach(Route(line.name, lon_lat), table)
        for row, aside_m in zip(on_line.index, on_line["aside"], strict=True):
            points[row].aside_m[line] = aside_m


def _tie_to_renamed_lines(points: list[_Point], lines: list[_Line]) -> None:
    """Give the stations of a line that is gone to one without any, if most of them lie on it."""
    points_by_former_line = defaultdict(list)
    for point in points:
        points_by_former_line[_former_line(point)].append(point)
    for fellows in points_by_former_line.values():
        for line in (fellows[0].line_before, *lines):
            count_on_line = sum(line in point.aside_m for point in fellows)
            if line and not line.stations and count_on_line > len(fellows) / 2:
                line.stations += [point.feature for point in fellows]
                break


def _tie_by_position(points: list[_Point]) -> None:
    """Tie each point to the line before it in the file if it lies on that, or else to the nearest.

    A station that its line has moved away from stays with that line. A GIS adds its new points at
    the end of the file, so only those may belong to any line.
    """
    remaining: list[_Point] = []
    count_before_end = 0
    for point in points:
        line = point.line_before
        if line and line in point.aside_m and not line.has_namesake_of(point.feature):
            line.stations.append(point.feature)
            count_before_end = len(remaining)
        else:
            remaining.append(point)
    for order, point in enumerate(remaining):
        lacking = [line for line in point.aside_m if not line.has_namesake_of(point.feature)]
        line = point.line_before
        may_stay = line and line.stations and not line.has_namesake_of(point.feature)
        if line and may_stay and (order < count_before_end or not lacking):
            line.stations.append(point.feature)
        elif lacking:
            min(lacking, key=point.aside_m.__getitem__).stations.append(point.feature)


def _write_ties(lines: list[_Line], points: list[_Feature]) -> None:
    for point in points:
        point.pop("of", None)
    taken_ids = []
    for number, line in enumerate(lines, 1):
        line_id = line.feature.get("id")
        # A feature that was copied in a GIS has the id of its original.
        if (line_id is None and line.stations) or (line_id is not None and line_id in taken_ids):
            line_id = f"{line.name} {number}"
            line.feature["id"] = line_id
        taken_ids.append(line_id)
        for station in line.stations:
            station["of"] = line_id
