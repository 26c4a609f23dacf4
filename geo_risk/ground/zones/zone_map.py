"""A ZoneMap gives its zones as polygons, whether it holds polygons, a raster or tiles."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import shapely

from geo_risk.ground.zones.kinds import ZoneClass


@dataclass(frozen=True)
class Zones:
    """Zones are valid polygons in longitude and latitude, each with a class. They may overlap."""

    shapes: Sequence[shapely.Geometry]
    classes: Sequence[ZoneClass]
    mapped: shapely.Geometry
    """Inside this area, a place in no zone is clear. Outside it, such a place is not known."""


class ZoneMap(Protocol):
    def zones_near(self, places: Sequence[shapely.Geometry]) -> Zones:
        """Return at least the zones that touch some lines or areas, in longitude and latitude."""
        ...
