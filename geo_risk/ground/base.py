"""This module defines what every kind of ground data offers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from geo_risk.common.arrays import Bools, Floats
from geo_risk.common.messages import Message, msg
from geo_risk.ground.grid import Bounds, GridWindow, GroundGrid, bounds_around

BEDROCK_VS_M_S = 400.0
FAR_FILL_KM = 2.0
"""The user is warned if the cell that stands in for a point is further away than this."""
MAX_FILL_KM = 30.0
"""No cell stands in for a point from further away than this."""

Describe: TypeAlias = Callable[[int], Message]
"""A Describe names the point with a given index, for messages."""


def amplification_from_vs30(vs30_m_s: ArrayLike) -> Floats:
    """Return the amplification of PGV by the relation of Fujimoto and Midorikawa (2006)."""
    return np.asarray((BEDROCK_VS_M_S / np.asarray(vs30_m_s, float)) ** 0.852)


@dataclass(frozen=True)
class GroundSample:
    """A GroundSample is the ground at some points."""

    amplification: Floats
    fill_km: Floats
    """This is the distance to the land cell that stood in, or 0 if a point's own cell has data."""
    off_edge: Bools | None = None
    """This marks the points outside a raster. It is None for ground that has no edge."""


class Ground(Protocol):
    """A Ground gives the amplification at points and over areas."""

    def sample(self, lon: Floats, lat: Floats, describe: Describe) -> GroundSample:
        """Return the ground at each point. Over water, the nearest land stands in."""

    def grid(self, bounds: Bounds, max_size: int | None = None) -> GroundGrid:
        """Return the amplification on the 250 m mesh, thinned to `max_size` cells a side."""

    def backdrop(self, bounds: Bounds, max_size: int) -> GroundGrid:
        """Return a grid for a picture, in which water is 0 and only what is unknown is NaN."""
        return self.grid(bounds, max_size)

    def sea(self, bounds: Bounds) -> GroundGrid | None:
        """Return a grid that is 0 over the sea alone, and NaN where data is missing.

        The result is None if the data cannot tell the sea from the land.
        """
        return None

    def look_further(self) -> bool:
        """Let a replay read more than its study did, and say whether that is a change.

        This is asked only for data without which the run would stop, so the study did not need it.
        """
        return False

    def middle(self) -> tuple[float, float] | None:
        """Return a longitude and latitude at which to open a map, if the data suggests one."""
        return None

    def grid_around(self, lon: Floats, lat: Floats, margin_km: float) -> GroundGrid:
        """Return the cells within a margin of the points, as the data has them."""
        return self.grid(bounds_around(lon, lat, margin_km))


@dataclass(frozen=True)
class UniformGround(Ground):
    """A UniformGround has the same Vs30 everywhere."""

    vs30_m_s: float

    @property
    def assumption(self) -> Message:
        return msg("Ground: uniform, with Vs30 assumed to be {vs30:g} m/s.", vs30=self.vs30_m_s)

    def sample(self, lon: Floats, lat: Floats, describe: Describe) -> GroundSample:
        amplification = np.full(len(lon), amplification_from_vs30(self.vs30_m_s))
        return GroundSample(amplification, fill_km=np.zeros(len(lon)))

    def grid(self, bounds: Bounds, max_size: int | None = None) -> GroundGrid:
        amplification = float(amplification_from_vs30(self.vs30_m_s))
        return GridWindow.covering(bounds, max_size).filled(amplification)
