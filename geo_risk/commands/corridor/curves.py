"""Bends a lattice path into a smooth line that keeps to the rules.

The line is a cubic spline through the stops. Its other knots move freely to lower the price, which also removes
what bias the lattice left. The rules act as penalties that stiffen until they are met.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize

from geo_risk.commands.corridor.plane import Field, chainage_km, lengths, points_along
from geo_risk.commands.corridor.rules import Rules
from geo_risk.common.arrays import Floats

_KNOT_STEP_KM = 0.5
_MOST_KNOTS, _LEAST_KNOTS = 100, 8
_STIFFNESSES = (1, 10, 100, 1e3, 1e4, 1e5)
_ITERATIONS = 120
_UNIT_KM = 0.05  # the optimiser's first step, which must not leap a narrow area
# Penalties give way a little, so they start just short of the limits.
_RADIUS_MARGIN, _LENGTH_MARGIN, _CLEARANCE_STEPS = 1.05, 0.999, 0.75


def smoothed(legs: list[Floats], price: Field, rules: Rules) -> Iterator[Floats]:
    """Lines that keep ever more strictly to the rules. The caller checks them, and stops when content."""
    for stiffness in _STIFFNESSES:
        spline = _Spline(legs, rules)
        line = spline.relaxed(price, stiffness)
        legs = [line[first : last + 1] for first, last in pairwise(spline.stop_rows)]
        yield line


class _Spline:
    def __init__(self, legs: list[Floats], rules: Rules) -> None:
        self.rules = rules
        spans_km = [chainage_km(leg)[-1] for leg in legs]
        whole_km = sum(spans_km)
        step_km = min(
            max(_KNOT_STEP_KM, rules.min_radius_km / 3, whole_km / _MOST_KNOTS),
            whole_km / _LEAST_KNOTS,
        )
        knots_km, knots, vertices_km, fixed, self.stop_rows = [0.0], [legs[0][0]], [0.0], [0], [0]
        for leg, span_km in zip(legs, spans_km, strict=True):
            at_km = np.linspace(0, span_km, math.ceil(span_km / step_km) + 1)[1:]
            vertices_km += [
                *knots_km[-1]
                + np.linspace(0, span_km, math.ceil(span_km / rules.vertex_step_km) + 1)[1:]
            ]
            knots_km += [*knots_km[-1] + at_km]
            knots += [*points_along(leg, at_km)]
            fixed.append(len(knots) - 1)
            self.stop_rows.append(len(vertices_km) - 1)
        weights = CubicSpline(knots_km, np.eye(len(knots)))(vertices_km)
        self._line, self._free = (
            weights @ np.array(knots),
            np.delete(weights, fixed, axis=1) * _UNIT_KM,
        )
        self._even_km = np.diff(vertices_km)

    def relaxed(self, price: Field, stiffness: float) -> Floats:
        def cost(shifts: Floats) -> tuple[float, Floats]:
            value, gradient = self._cost(
                self._line + self._free @ shifts.reshape(-1, 2), price, stiffness
            )
            return value, (self._free.T @ gradient).ravel()

        options = {"maxiter": _ITERATIONS, "maxfun": 2 * _ITERATIONS, "ftol": 1e-8, "gtol": 1e-7}
        best = minimize(
            cost, np.zeros(2 * self._free.shape[1]), jac=True, method="L-BFGS-B", options=options
        )
        return np.asarray(self._line + self._free @ best.x.reshape(-1, 2))

    def _cost(self, line: Floats, price: Field, stiffness: float) -> tuple[float, Floats]:
        """In km at the usual price, with its gradient at each vertex."""
        rules, steps = self.rules, np.diff(line, axis=0)
        size = lengths(steps).clip(1e-9)
        heading = steps / size[:, None]
        rate, slope = price.with_slope(line[:-1] + steps / 2)
        # Vertices stay evenly spread, or they would thin out where the price is high.
        strain = size / self._even_km - size.sum() / self._even_km.sum()
        excess_km = max(size.sum() - _LENGTH_MARGIN * rules.max_length_km, 0)
        per_km = 100 * stiffness / rules.max_length_km
        value = rate @ size + self._even_km @ strain**2 + per_km * excess_km**2
        by_size = rate + 2 * strain + 2 * per_km * excess_km

        turns, arc_km = np.diff(heading, axis=0), (size[:-1] + size[1:]) / 2
        angle = lengths(turns).clip(1e-12)
        tightness = angle / arc_km * rules.min_radius_km * _RADIUS_MARGIN
        over, weight = (tightness - 1).clip(0), stiffness * rules.vertex_step_km
        value += weight * over @ over
        pull = 2 * weight * over * tightness
        by_size[:-1] -= pull / arc_km / 2
        by_size[1:] -= pull / arc_km / 2
        by_turn, by_heading = turns * (pull / angle**2)[:, None], np.zeros_like(steps)
        by_heading[1:] += by_turn
        by_heading[:-1] -= by_turn
        across = by_heading - heading * (by_heading * heading).sum(axis=1, keepdims=True)
        by_step = heading * by_size[:, None] + across / size[:, None]

        # With over half a step of clearance at the vertices, no corner can reach the line between them.
        margin_km = _CLEARANCE_STEPS * rules.vertex_step_km
        clear_km, away = rules.clearance(line, margin_km)
        depth = 1 - clear_km / margin_km
        value += 30 * weight * depth @ depth
        gradient = away * (-60 * weight / margin_km * depth)[:, None]
        by_middle = slope * size[:, None] / 2
        gradient[:-1] += by_middle - by_step
        gradient[1:] += by_middle + by_step
        return float(value), gradient
