"""Where some lines run along others."""

from collections.abc import Sequence

import numpy as np
import shapely

from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.geodesy import KM_PER_DEGREE
from geo_risk.routes.network.graph import densified

_PARALLEL_COSINE = 0.9


class Edges:
    """The straight edges of some lines, in a plane that is true enough to tell what is near."""

    def __init__(self, lines: Sequence[Floats]) -> None:
        self._origin = lines[0][0]
        self.starts = self.in_plane(np.concatenate([line[:-1] for line in lines]))
        ends = self.in_plane(np.concatenate([line[1:] for line in lines]))
        self.steps = ends - self.starts
        self._real = np.flatnonzero(self.steps.any(axis=1))
        self._tree = shapely.STRtree(
            shapely.linestrings(np.stack([self.starts, ends], axis=1)[self._real])
        )

    def in_plane(self, lon_lat: Floats) -> Floats:
        degrees = (lon_lat - self._origin + 180) % 360 - 180
        return np.asarray(degrees * [np.cos(np.radians(self._origin[1])), 1] * KM_PER_DEGREE * 1000)

    def nearest(self, points: Floats, reach_m: float) -> Ints:
        """The edge for each point of the plane; -1 where none is within reach."""
        asked, edges = self._tree.query_nearest(
            shapely.points(points), max_distance=reach_m, all_matches=False
        )
        found = np.full(len(points), -1)
        found[asked] = self._real[edges]
        return found

    def fractions(self, points: Floats, edges: Ints) -> Floats:
        """How far along its edge each point lies: below 0 before it, and above 1 past it."""
        steps = self.steps[edges]
        return np.asarray(
            ((points - self.starts[edges]) * steps).sum(axis=1) / (steps**2).sum(axis=1).clip(1e-12)
        )

    def metres_along(self, lines: Sequence[Floats], reach_m: float) -> tuple[Floats, Floats]:
        """How much of each line runs beside these edges, and its whole length. To carry on from an end is not to."""
        dense = [self.in_plane(densified(line)[0]) for line in lines]
        owner = np.repeat(np.arange(len(dense)), [len(line) - 1 for line in dense])
        steps = np.concatenate([np.diff(line, axis=0) for line in dense])
        middles = np.concatenate([line[:-1] for line in dense]) + steps / 2
        edges = self.nearest(middles, reach_m)
        step_m, edge_m = np.linalg.norm(steps, axis=1), np.linalg.norm(self.steps[edges], axis=1)
        fractions = self.fractions(middles, edges)
        foot = self.starts[edges] + self.steps[edges] * fractions.clip(0, 1)[:, None]
        abreast = np.abs(fractions - fractions.clip(0, 1)) * edge_m <= 0.7 * np.linalg.norm(
            middles - foot, axis=1
        )
        parallel = (
            np.abs((steps * self.steps[edges]).sum(axis=1)) >= _PARALLEL_COSINE * step_m * edge_m
        )
        beside_m = step_m * ((edges >= 0) & abreast & parallel)
        return np.bincount(owner, beside_m).astype(float), np.bincount(owner, step_m).astype(float)

    def share_along(self, lines: Sequence[Floats], reach_m: float) -> float:
        along_m, length_m = self.metres_along(lines, reach_m)
        return float(along_m.sum() / max(length_m.sum(), 1e-9))
