"""This module bends a lattice path into a smooth line that keeps to the rules.

The line is a cubic spline through the stops. Its other knots move freely to lower the price, which
also removes what bias the lattice left. The rules act as penalties that stiffen until they are met.

A name such as `by_length` stands for the derivative of a cost by that quantity.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize

from geo_risk.commands.corridor.plane import Field, length_of, lengths, points_along
from geo_risk.commands.corridor.rules import Rules
from geo_risk.common.arrays import Floats

_KNOT_STEP_KM = 0.5
_MOST_KNOTS = 100
_LEAST_KNOTS = 8
_STIFFNESSES = (1, 10, 100, 1e3, 1e4, 1e5)
_LENGTH_WEIGHT = 100
_CLEARANCE_WEIGHT = 30
_ITERATIONS = 120
_OPTIMISER_OPTIONS = {"maxiter": _ITERATIONS, "maxfun": 2 * _ITERATIONS, "ftol": 1e-8, "gtol": 1e-7}
_SHIFT_UNIT_KM = 0.05
"""This is the optimiser's first step, which must not leap a narrow area."""
# Penalties give way a little, so they start just short of the limits.
_RADIUS_MARGIN = 1.05
_LENGTH_MARGIN = 0.999
_CLEARANCE_STEPS = 0.75
"""With over half a step of clearance at the vertices, no corner reaches the line between them."""


class _LengthCost(NamedTuple):
    cost: float
    by_length: Floats
    by_middle: Floats


class _BendPenalty(NamedTuple):
    cost: float
    by_adjoining_length: Floats
    """This has an entry for each inner vertex, which holds for the steps on both of its sides."""
    by_heading: Floats


def smoothed(legs: list[Floats], price: Field, rules: Rules) -> Iterator[Floats]:
    """Yield lines that keep ever more strictly to the rules. The caller stops when content."""
    for stiffness in _STIFFNESSES:
        spline = _Spline(legs, rules)
        line = spline.relaxed(price, stiffness)
        legs = [line[first : last + 1] for first, last in pairwise(spline.stop_rows)]
        yield line


class _Spline:
    def __init__(self, legs: list[Floats], rules: Rules) -> None:
        self._rules = rules
        leg_lengths_km = [length_of(leg) for leg in legs]
        knot_step_km = _knot_step_km(sum(leg_lengths_km), rules.min_radius_km)
        knots = [legs[0][0]]
        knots_km = [0.0]
        vertices_km = [0.0]
        stop_knots = [0]
        self.stop_rows = [0]
        """These are the vertices that lie on the stops."""
        for leg, length_km in zip(legs, leg_lengths_km, strict=True):
            start_km = knots_km[-1]
            along_leg_km = _even_steps_km(length_km, knot_step_km)
            knots.extend(points_along(leg, along_leg_km))
            knots_km.extend(start_km + along_leg_km)
            vertices_km.extend(start_km + _even_steps_km(length_km, rules.vertex_step_km))
            stop_knots.append(len(knots) - 1)
            self.stop_rows.append(len(vertices_km) - 1)
        # A spline is linear in its knots, so each vertex is a weighted sum of them.
        weights = CubicSpline(knots_km, np.eye(len(knots)))(vertices_km)
        self._first_line = weights @ np.array(knots)
        self._free_weights = np.delete(weights, stop_knots, axis=1) * _SHIFT_UNIT_KM
        self._even_step_km = np.diff(vertices_km)

    def relaxed(self, price: Field, stiffness: float) -> Floats:
        """Return the vertices of the line once its free knots have moved to the least cost."""

        def cost_and_gradient(shifts: Floats) -> tuple[float, Floats]:
            cost, by_vertex = self._cost(self._shifted(shifts), price, stiffness)
            return cost, (self._free_weights.T @ by_vertex).ravel()

        no_shifts = np.zeros(2 * self._free_weights.shape[1])
        best = minimize(
            cost_and_gradient, no_shifts, jac=True, method="L-BFGS-B", options=_OPTIMISER_OPTIONS
        )
        return self._shifted(best.x)

    def _shifted(self, shifts: Floats) -> Floats:
        return np.asarray(self._first_line + self._free_weights @ shifts.reshape(-1, 2))

    def _cost(self, line: Floats, price: Field, stiffness: float) -> tuple[float, Floats]:
        """Return a line's cost, in km at the usual price, and its gradient at each vertex."""
        steps = np.diff(line, axis=0)
        step_km = lengths(steps).clip(1e-9)
        headings = steps / step_km[:, None]
        middles = line[:-1] + steps / 2
        vertex_weight = stiffness * self._rules.vertex_step_km
        length = self._length_cost(middles, step_km, price, stiffness)
        bends = self._bend_penalty(headings, step_km, vertex_weight)
        intrusion, by_vertex = self._intrusion_penalty(line, vertex_weight)

        by_length = length.by_length.copy()
        by_length[:-1] += bends.by_adjoining_length
        by_length[1:] += bends.by_adjoining_length
        # A heading is a unit vector, so only a move across the step turns it.
        along = (bends.by_heading * headings).sum(axis=1, keepdims=True)
        across = bends.by_heading - headings * along
        by_step = headings * by_length[:, None] + across / step_km[:, None]
        by_vertex[:-1] += length.by_middle / 2 - by_step
        by_vertex[1:] += length.by_middle / 2 + by_step
        return float(length.cost + bends.cost + intrusion), by_vertex

    def _length_cost(
        self, middles: Floats, step_km: Floats, price: Field, stiffness: float
    ) -> _LengthCost:
        """Add up the price of the steps, and the penalties for uneven steps and for a detour."""
        max_length_km = self._rules.max_length_km
        price_per_km, price_slope = price.with_slope(middles)
        # Vertices stay evenly spread, or they would thin out where the price is high.
        strain = step_km / self._even_step_km - step_km.sum() / self._even_step_km.sum()
        excess_km = max(step_km.sum() - _LENGTH_MARGIN * max_length_km, 0)
        excess_weight = _LENGTH_WEIGHT * stiffness / max_length_km
        cost = (
            price_per_km @ step_km + self._even_step_km @ strain**2 + excess_weight * excess_km**2
        )
        return _LengthCost(
            cost=cost,
            by_length=price_per_km + 2 * strain + 2 * excess_weight * excess_km,
            by_middle=price_slope * step_km[:, None],
        )

    def _bend_penalty(self, headings: Floats, step_km: Floats, weight: float) -> _BendPenalty:
        """Penalise the curves that are tighter than the least radius."""
        turns = np.diff(headings, axis=0)
        angle = lengths(turns).clip(1e-12)
        arc_km = (step_km[:-1] + step_km[1:]) / 2
        tightness = angle / arc_km * self._rules.min_radius_km * _RADIUS_MARGIN
        excess = (tightness - 1).clip(0)
        by_ln_tightness = 2 * weight * excess * tightness
        by_turn = turns * (by_ln_tightness / angle**2)[:, None]
        by_heading = np.zeros_like(headings)
        by_heading[1:] += by_turn
        by_heading[:-1] -= by_turn
        return _BendPenalty(
            cost=float(weight * excess @ excess),
            by_adjoining_length=-by_ln_tightness / arc_km / 2,
            by_heading=by_heading,
        )

    def _intrusion_penalty(self, line: Floats, weight: float) -> tuple[float, Floats]:
        """Return the penalty for vertices in or near closed ground, and its gradient at each."""
        margin_km = _CLEARANCE_STEPS * self._rules.vertex_step_km
        clearance = self._rules.clearance(line, margin_km)
        depth = 1 - clearance.distance_km / margin_km
        cost = _CLEARANCE_WEIGHT * weight * depth @ depth
        by_distance = -2 * _CLEARANCE_WEIGHT * weight / margin_km * depth
        return float(cost), clearance.away * by_distance[:, None]


def _knot_step_km(length_km: float, min_radius_km: float) -> float:
    wanted_km = max(_KNOT_STEP_KM, min_radius_km / 3, length_km / _MOST_KNOTS)
    return min(wanted_km, length_km / _LEAST_KNOTS)


def _even_steps_km(length_km: float, longest_step_km: float) -> Floats:
    """Cut a length into equal steps, and return the distance at the end of each."""
    return np.linspace(0, length_km, math.ceil(length_km / longest_step_km) + 1)[1:]
