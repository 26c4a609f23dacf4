"""This module prepares tsunami and landslide zones for map.js, within a budget of vertices."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from geo_risk.common.arrays import Floats
from geo_risk.ground.zones.polygons import runs_of_cells

_MOST_VERTICES = 60_000
_FEWEST_VERTICES = 4
_FINEST_DEGREES = 4e-5
"""The finest grain of the outlines is about four metres."""
_DECIMALS = 5


class ZoneFill(NamedTuple):
    """A ZoneFill is all the zones of one class."""

    label: str
    colour: str
    shapes: Sequence[shapely.Geometry]


@dataclass(frozen=True)
class ZoneOverlay:
    """A ZoneOverlay is the zones of one peril. Each fill is drawn over the ones before it."""

    title: str
    fills: Sequence[ZoneFill]

    def as_data(self) -> dict[str, Any]:
        """Return what `zoneLayer` takes. Each fill is a list of polygons, each a list of rings."""
        polygons = _within_budget([shapely.get_parts(fill.shapes) for fill in self.fills])
        return {
            "title": self.title,
            "labels": [fill.label for fill in self.fills],
            "colours": [fill.colour for fill in self.fills],
            "fills": [list(map(_rings_of, of_fill)) for of_fill in polygons],
        }


def _within_budget(by_fill: Sequence[NDArray[np.object_]]) -> list[NDArray[np.object_]]:
    """Return the polygons at the finest grain that keeps the page light."""
    sizes = np.sort(np.concatenate([_sizes(polygons) for polygons in by_fill]))
    # No grain will do that leaves more polygons their own outline than the budget can hold.
    grain = sizes[: -_MOST_VERTICES // _FEWEST_VERTICES].max(initial=_FINEST_DEGREES)
    while True:
        coarse = [_at_grain(polygons, grain) for polygons in by_fill]
        vertices = sum(shapely.get_num_coordinates(polygons).sum() for polygons in coarse)
        if vertices <= _MOST_VERTICES:
            return coarse
        grain *= 2


def _at_grain(polygons: NDArray[np.object_], grain: float) -> NDArray[np.object_]:
    """Simplify polygons. Those that would vanish become the cells of a grid in which they lie."""
    is_small = _sizes(polygons) <= grain
    large = polygons[~is_small]
    simple = shapely.simplify(large, grain / 2, preserve_topology=False)
    is_thin = shapely.area(simple) < shapely.area(large) / 2
    kept = shapely.get_parts(simple[~is_thin])
    middles = shapely.bounds(polygons[is_small]).reshape(-1, 2, 2).mean(axis=1)
    along_thin = shapely.get_coordinates(shapely.segmentize(large[is_thin], grain))
    cells = np.floor(np.concatenate([middles, along_thin]) / grain).astype(np.int64)
    if not len(cells):
        return np.asarray(kept)
    return np.concatenate([kept, shapely.box(*(runs_of_cells(cells) * grain).T)])


def _sizes(polygons: NDArray[np.object_]) -> Floats:
    west, south, east, north = shapely.bounds(polygons).T
    return np.asarray(np.maximum(east - west, north - south))


def _rings_of(polygon: shapely.Polygon) -> list[list[list[float]]]:
    """Return a polygon as Leaflet takes it: latitude first, and no ring closed."""
    # A hole must run the other way round, since overlapping zones are filled by the nonzero rule.
    oriented = shapely.geometry.polygon.orient(polygon)
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(oriented)]
    return [ring[:-1, ::-1].round(_DECIMALS).tolist() for ring in rings]
