"""This module finds where some lines run along others."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.geodesy import KM_PER_DEGREE
from geo_risk.routes.network.graph import densified

_PARALLEL_COSINE = 0.9


class LengthsAlong(NamedTuple):
    """These are the metres of each line that run beside some edges, and its whole length."""

    along_m: Floats
    length_m: Floats


class Edges:
    """Edges are the straight pieces of some lines, in a plane true enough to tell what is near."""

    def __init__(self, lines: Sequence[Floats]) -> None:
        self._origin = lines[0][0]
        self.starts = self.in_plane(np.concatenate([line[:-1] for line in lines]))
        ends = self.in_plane(np.concatenate([line[1:] for line in lines]))
        self.steps = ends - self.starts
        self._with_length = np.flatnonzero(self.steps.any(axis=1))
        end_points = np.stack([self.starts, ends], axis=1)[self._with_length]
        self._tree = shapely.STRtree(shapely.linestrings(end_points))

    def in_plane(self, lon_lat: Floats) -> Floats:
        """Return the metres east and north of the plane's origin."""
        degrees = (lon_lat - self._origin + 180) % 360 - 180
        return np.asarray(degrees * [np.cos(np.radians(self._origin[1])), 1] * KM_PER_DEGREE * 1000)

    def nearest(self, points: Floats, reach_m: float) -> Ints:
        """Return the edge nearest to each point of the plane, or -1 where none is within reach."""
        points_in_reach, in_tree = self._tree.query_nearest(
            shapely.points(points), max_distance=reach_m, all_matches=False
        )
        edges = np.full(len(points), -1)
        edges[points_in_reach] = self._with_length[in_tree]
        return edges

    def fractions(self, points: Floats, edges: Ints) -> Floats:
        """Return how far along its edge each point lies: below 0 before it, above 1 past it."""
        steps = self.steps[edges]
        projections = ((points - self.starts[edges]) * steps).sum(axis=1)
        return np.asarray(projections / (steps**2).sum(axis=1).clip(1e-12))

    def metres_along(self, lines: Sequence[Floats], reach_m: float) -> LengthsAlong:
        """Return how much of each line runs beside these edges, and its whole length.

        A line that only carries on from the end of an edge does not run beside it.
        """
        dense_lines = [self.in_plane(densified(line).lon_lat) for line in lines]
        step_counts = [len(line) - 1 for line in dense_lines]
        line_of_step = np.repeat(np.arange(len(dense_lines)), step_counts)
        steps = np.concatenate([np.diff(line, axis=0) for line in dense_lines])
        step_m = np.linalg.norm(steps, axis=1)
        middles = np.concatenate([line[:-1] for line in dense_lines]) + steps / 2

        edges = self.nearest(middles, reach_m)
        edge_steps = self.steps[edges]
        edge_m = np.linalg.norm(edge_steps, axis=1)
        fractions = self.fractions(middles, edges)
        on_edge = fractions.clip(0, 1)
        nearest_points = self.starts[edges] + edge_steps * on_edge[:, None]
        past_end_m = np.abs(fractions - on_edge) * edge_m
        is_abreast = past_end_m <= 0.7 * np.linalg.norm(middles - nearest_points, axis=1)
        dot_products = np.abs((steps * edge_steps).sum(axis=1))
        is_parallel = dot_products >= _PARALLEL_COSINE * step_m * edge_m

        beside_m = np.where((edges >= 0) & is_abreast & is_parallel, step_m, 0.0)
        return LengthsAlong(
            along_m=np.bincount(line_of_step, beside_m).astype(float),
            length_m=np.bincount(line_of_step, step_m).astype(float),
        )

    def share_along(self, lines: Sequence[Floats], reach_m: float) -> float:
        """Return the share of the lines' total length that runs beside these edges."""
        along_m, length_m = self.metres_along(lines, reach_m)
        return float(along_m.sum() / max(length_m.sum(), 1e-9))
