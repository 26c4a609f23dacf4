"""What every kind of ground data offers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from geo_risk.common.arrays import Bools, Floats
from geo_risk.common.messages import Message, msg
from geo_risk.ground import mesh
from geo_risk.ground.grid import Bounds, GridWindow, GroundGrid

BEDROCK_VS_M_S = 400.0
FAR_FILL_KM, MAX_FILL_KM = 2.0, 30.0

Describe: TypeAlias = Callable[[int], Message]
"""Names the point with a given index, for messages."""


def amplification_from_vs30(vs30_m_s: ArrayLike) -> Floats:
    """Fujimoto and Midorikawa (2006)."""
    return np.asarray((BEDROCK_VS_M_S / np.asarray(vs30_m_s, float)) ** 0.852)


@dataclass(frozen=True)
class GroundSample:
    amplification: Floats
    fill_km: Floats
    """Distance to the land cell that stood in; 0 where a point's own cell has data."""
    off_edge: Bools | None = None
    """Which points lie outside a raster; None for ground that has no edge."""


class Ground(Protocol):
    def sample(self, lon: Floats, lat: Floats, describe: Describe) -> GroundSample: ...

    def grid(self, bounds: Bounds, max_size: int | None = None) -> GroundGrid:
        """Amplification on the 250 m mesh, thinned if need be to at most `max_size` cells a side."""

    def backdrop(self, bounds: Bounds, max_size: int) -> GroundGrid:
        """As `grid`, for a picture: water is 0, and only what is unknown is NaN."""
        return self.grid(bounds, max_size)

    def sea(self, bounds: Bounds) -> GroundGrid | None:
        """A grid that is 0 over the sea alone, and NaN where data is missing; None if the data cannot tell."""
        return None

    def middle(self) -> tuple[float, float] | None:
        """A longitude and latitude at which to open a map; None if the data suggests none."""
        return None

    def grid_around(self, lon: Floats, lat: Floats, margin_km: float) -> GroundGrid:
        """The cells within a margin of the points, as the data has them."""
        north, east = mesh.degrees_of(margin_km, lat)
        box = np.min(lon - east), np.min(lat - north), np.max(lon + east), np.max(lat + north)
        return self.grid((float(box[0]), float(box[1]), float(box[2]), float(box[3])))


@dataclass(frozen=True)
class UniformGround(Ground):
    vs30_m_s: float

    @property
    def assumption(self) -> Message:
        return msg("Ground: uniform, with Vs30 assumed to be {vs30:g} m/s.", vs30=self.vs30_m_s)

    def sample(self, lon: Floats, lat: Floats, describe: Describe) -> GroundSample:
        return GroundSample(
            np.full(len(lon), amplification_from_vs30(self.vs30_m_s)), np.zeros(len(lon))
        )

    def grid(self, bounds: Bounds, max_size: int | None = None) -> GroundGrid:
        return GridWindow.covering(bounds, max_size).filled(
            float(amplification_from_vs30(self.vs30_m_s))
        )
