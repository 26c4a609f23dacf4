"""This module knows the earthquakes that an older source model lacks, and where they matter."""

import math
import tomllib
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Literal, TypeAlias

import numpy as np
import shapely

from geo_risk.common.arrays import Bools, Floats
from geo_risk.common.folders import builtin_layer
from geo_risk.common.geodesy import lon_lat_of
from geo_risk.sources.model import SourceModel

GapId: TypeAlias = Literal["kuril-trench", "japan-sea-faults"]
_KM_PER_DEGREE = 111.2
_LEAST_EXTENT_KM = 5.0
"""A smaller rupture is a point of a background grid, which stands for no known fault."""


@dataclass(frozen=True)
class SourceGap:
    """A SourceGap is an entry of layers/source-gaps.toml, which explains its fields."""

    id: GapId
    outline: shapely.Polygon
    reach_km: float
    least_magnitude: float
    least_sources: int
    curves_lack_until: int

    def reaches(self, lon: Floats, lat: Floats) -> Bools:
        """Say which places these earthquakes would shake strongly."""
        return np.asarray(shapely.contains_xy(self._affected_area, lon, lat))

    def is_filled_by(self, model: SourceModel) -> bool:
        """Say whether a model has these earthquakes, whatever it calls them."""
        ruptures = model.ruptures
        is_large = ruptures.magnitude >= np.float32(self.least_magnitude)
        large = np.flatnonzero(is_large & (ruptures.extent_km >= _LEAST_EXTENT_KM))
        is_inside = shapely.contains_xy(self.outline, *lon_lat_of(ruptures.centre[large]))
        return len(np.unique(ruptures.source[large[is_inside]])) >= self.least_sources

    @cached_property
    def _affected_area(self) -> shapely.Geometry:
        east_share = math.cos(math.radians(self.outline.centroid.y))
        km_per_degree = np.array([east_share, 1]) * _KM_PER_DEGREE
        in_km = shapely.transform(self.outline, lambda degrees: degrees * km_per_degree)
        return shapely.transform(in_km.buffer(self.reach_km), lambda km: km / km_per_degree)


@cache
def source_gaps() -> tuple[SourceGap, ...]:
    entries = tomllib.loads(builtin_layer("source-gaps.toml").read_text("utf-8"))
    return tuple(
        SourceGap(**entry | {"id": gap_id, "outline": shapely.Polygon(entry["outline"])})
        for gap_id, entry in entries.items()
    )
