"""The grid of hypocentres that stands for an area source."""

import numpy as np
import shapely

from geo_risk.common.arrays import Floats
from geo_risk.common.geodesy import EARTH_RADIUS_KM, cartesian_km, heading, lon_lat_of, unit
from geo_risk.common.messages import msg
from geo_risk.sources.builder import ModelBuilder
from geo_risk.sources.nrml.geometry import positions
from geo_risk.sources.nrml.nodes import NrmlNode

USUAL_SPACING_KM = 10.0
"""The default of `area_spacing_km`. Every study stores it, so at this value it is only an upper bound."""
_STEPS_ACROSS = 5
_FINEST_UNASKED_KM = 1.0


def spacing_of(
    geometry: NrmlNode, outline: "Outline", setting_km: float, builder: ModelBuilder
) -> float:
    stated_km = (
        geometry.number(0.001, 10_000, "discretization") if geometry.get("discretization") else None
    )
    if setting_km != USUAL_SPACING_KM:
        if stated_km not in (None, setting_km):
            assumption = msg(
                "Sources: `area_spacing_km` of {km:g} km takes the place of the area sources' own discretization.",
                km=setting_km,
            )
            builder.assumptions.append(assumption)
        return setting_km
    if stated_km is None:
        assumption = msg(
            "Sources: area sources with no discretization are assumed to need a grid of {km:g} km, or a finer one "
            "where they are narrow; `area_spacing_km` sets it.",
            km=setting_km,
        )
        builder.assumptions.append(assumption)
    # A few points would heap a small or narrow area's earthquakes on its middle.
    return min(
        stated_km or setting_km,
        setting_km,
        max(outline.breadth_km / _STEPS_ACROSS, _FINEST_UNASKED_KM),
    )


class Outline:
    """A polygon in a gnomonic projection, where great circles are straight and the 180th meridian is no edge."""

    def __init__(self, polygon: NrmlNode) -> None:
        polygon.allow_only("exterior", "interior")
        nodes = [polygon.child("exterior"), *polygon.children("interior")]
        rings = [
            unit(cartesian_km(*positions(node.child("LinearRing").child("posList"), 2).T))
            for node in nodes
        ]
        middle = rings[0].mean(axis=0)
        if any(
            len(ring) < 3 or (ring @ middle <= 0.5 * np.linalg.norm(middle)).any() for ring in rings
        ):
            raise polygon.error(
                msg("its outline has under three corners, or spans a third of the globe")
            )
        lon, lat = lon_lat_of(middle)
        self.axes = np.stack([heading(lon, lat, 90), heading(lon, lat, 0), unit(middle)])
        shell, *holes = (
            EARTH_RADIUS_KM * ring @ self.axes[:2].T / (ring @ self.axes[2:].T) for ring in rings
        )
        self.shape = shapely.Polygon(shell, holes)
        if not self.shape.is_valid or self.shape.area < 1e-6:
            cause = msg("its outline crosses itself or has no area")
            raise polygon.error(cause, msg("List the corners in order around it."))

    @property
    def breadth_km(self) -> float:
        """The width of a long belt, and half the side of a square."""
        return float(2 * self.shape.area / self.shape.length)

    def cells(self, spacing_km: float) -> int:
        return int(np.prod(self._counts(spacing_km)))

    def grid(self, spacing_km: float) -> tuple[Floats, Floats]:
        """Rows of longitude and latitude, and the share of the area that each stands for."""
        (west, south, east, north), (columns, rows) = self.shape.bounds, self._counts(spacing_km)
        x, y = np.meshgrid(
            np.linspace(west, east, 2 * columns + 1)[1::2],
            np.linspace(south, north, 2 * rows + 1)[1::2],
        )
        x, y, covered = self._clip(
            x.ravel(), y.ravel(), (east - west) / columns, (north - south) / rows
        )
        points = np.stack([x, y, np.full_like(x, EARTH_RADIUS_KM)], axis=1)
        areas = covered * np.linalg.norm(points, axis=1) ** -3
        return np.stack(lon_lat_of(points @ self.axes), axis=1), areas / areas.sum()

    def _clip(
        self, x: Floats, y: Floats, wide_km: float, high_km: float
    ) -> tuple[Floats, Floats, Floats]:
        """The middle and the share of each cell's part inside. Whole cells would make a slanting edge ragged."""
        reach_km = 0.51 * np.hypot(wide_km, high_km)
        near = shapely.contains_xy(self.shape.buffer(reach_km), x, y)
        x, y = x[near], y[near]
        edge, covered = (
            np.flatnonzero(~shapely.contains_xy(self.shape.buffer(-reach_km), x, y)),
            np.ones(len(x)),
        )
        cells = shapely.box(
            x[edge] - wide_km / 2,
            y[edge] - high_km / 2,
            x[edge] + wide_km / 2,
            y[edge] + high_km / 2,
        )
        parts = shapely.intersection(cells, self.shape)
        covered[edge] = shapely.area(parts) / (wide_km * high_km)
        cut = covered[edge] > 0
        x[edge[cut]], y[edge[cut]] = shapely.get_coordinates(shapely.centroid(parts[cut])).T
        return x[covered > 0], y[covered > 0], covered[covered > 0]

    def _counts(self, spacing_km: float) -> tuple[int, int]:
        west, south, east, north = self.shape.bounds
        return max(1, round((east - west) / spacing_km)), max(
            1, round((north - south) / spacing_km)
        )
