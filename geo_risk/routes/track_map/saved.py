"""What the map gave for a study's lines. It is saved beside the study, which so replays without the tiles."""

import json
from pathlib import Path
from typing import Literal

import numpy as np

from geo_risk.files.documents import Strict, validate
from geo_risk.files.gis.vectors import read_json
from geo_risk.routes.cut import points_at
from geo_risk.routes.route import Route
from geo_risk.routes.track_map.structures import MappedLine

FILE = Path("mapped-track.json")
_POINTS, _SAME_DEGREES = 9, 1e-5


class SavedLine(Strict):
    points: list[tuple[float, float]]
    """Evenly spaced along the line, to know it by."""
    found: MappedLine


class SavedTrack(Strict):
    format: Literal[1] = 1
    tiles: str
    """Where they were, for any line that is not among these."""
    lines: list[SavedLine]

    def line_of(self, route: Route) -> MappedLine | None:
        points = np.array(points_of(route))
        near = (
            line
            for line in self.lines
            if len(line.points) == _POINTS and abs(line.points[0][0] - points[0, 0]) < _SAME_DEGREES
        )
        return next(
            (line.found for line in near if abs(points - line.points).max() < _SAME_DEGREES), None
        )

    def text(self) -> bytes:
        return (json.dumps(self.model_dump(mode="json"), ensure_ascii=False) + "\n").encode()


def points_of(route: Route) -> list[tuple[float, float]]:
    return [
        (lon, lat)
        for lon, lat in points_at(route, np.linspace(0, route.length_m, _POINTS)).round(7).tolist()
    ]


def read_saved(path: Path) -> SavedTrack:
    return validate(SavedTrack, read_json(path), path)
