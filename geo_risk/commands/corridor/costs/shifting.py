"""This module shifts stretches of a line sideways, wherever its true profile then costs less.

A profile takes far longer than a look-up of cells. So one trial bends every stretch of the line at
once, and each stretch is judged by its own part of the price.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from geo_risk.commands.corridor.costs.life_cycle import PricedLine
from geo_risk.commands.corridor.plane import length_of, lengths
from geo_risk.commands.corridor.rules import Rules
from geo_risk.commands.corridor.search import is_distinct
from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.messages import msg
from geo_risk.common.runlog import RunLog

_ROUNDS_KM = ((12.0, 0.6), (6.0, 0.3), (3.0, 0.15), (8.0, 0.2), (4.0, 0.1), (2.0, 0.07))
"""Each round has the length of its stretches, and how far their middles are shifted."""
_LEAST_VERTICES = 8
Pricer = Callable[[Floats], PricedLine | None]
"""This prices a line that is given in longitude and latitude."""


def improved(lines: list[Floats], price_of: Pricer, rules: Rules, log: RunLog) -> list[Floats]:
    """Return the lines at no higher price, cheapest first. They stay admissible and distinct."""
    on_plane = [rules.plane.xy(line) for line in lines]
    totals = []
    for number, line in enumerate(on_plane):
        log.progress(msg("Fitting the alignments to the terrain"), number, len(lines))
        others = on_plane[:number] + on_plane[number + 1 :]
        priced = price_of(rules.as_written(line))
        if priced is None:
            return lines
        fit = _ShiftedLine(line, priced, price_of, rules, partial(_is_allowed, others, rules))
        for stretch_km, shift_km in _ROUNDS_KM:
            for is_staggered in (False, True):
                fit.shift(fit.stretches(stretch_km, is_staggered), shift_km / stretch_km)
        on_plane[number] = fit.line
        totals.append(fit.priced.total)
    return [rules.as_written(on_plane[number]) for number in np.argsort(totals, kind="stable")]


def _is_allowed(others: list[Floats], rules: Rules, line: Floats) -> bool:
    return not rules.broken_by(rules.as_written(line)) and is_distinct(line, others, rules)


@dataclass
class _ShiftedLine:
    """A _ShiftedLine holds the cheapest form of one line so far, on the plane."""

    line: Floats
    priced: PricedLine
    price_of: Pricer
    rules: Rules
    is_allowed: Callable[[Floats], bool]

    def stretches(self, stretch_km: float, is_staggered: bool) -> Ints:
        """Return the vertices at which stretches meet. Every stop is one, so none is moved."""
        _, stops = KDTree(self.line).query(self.rules.stops)
        joints = [stops]
        for first, last in pairwise(stops):
            count = max(1, round(length_of(self.line[first : last + 1]) / stretch_km))
            shares = (np.arange(count) + 0.5 * is_staggered) / count
            joints.append(np.rint(first + shares * (last - first)).astype(int))
        return np.unique(np.concatenate(joints))

    def shift(self, joints: Ints, bulge: float) -> None:
        """Try each stretch on both sides, by this share of its length, and keep what pays."""
        bends = self._bends(joints, bulge)
        now = _by_stretch(self.line, self.priced, joints)
        savings = np.zeros((2, len(now)))
        for side, sign in enumerate((1, -1)):
            trial: Floats = self.line + sign * bends
            if priced := self.price_of(self.rules.as_written(trial)):
                savings[side] = now - _by_stretch(trial, priced, joints)

        shifted = self.line
        signs = np.where(savings[0] >= savings[1], 1, -1)
        best_savings = savings.max(axis=0)
        for stretch in np.argsort(-best_savings)[: np.count_nonzero(best_savings > 0)]:
            vertices = slice(joints[stretch], joints[stretch + 1])
            trial = shifted.copy()
            trial[vertices] += signs[stretch] * bends[vertices]
            if self.is_allowed(trial):
                shifted = trial
        if shifted is self.line:
            return
        # A stretch also moves the rail levels of its neighbours, so only the whole line can tell.
        priced = self.price_of(self.rules.as_written(shifted))
        if priced and priced.total < self.priced.total:
            self.line = shifted
            self.priced = priced

    def _bends(self, joints: Ints, bulge: float) -> Floats:
        """Return each vertex's move to the left, which fades out smoothly at the joints."""
        bends = np.zeros_like(self.line)
        for first, last in pairwise(joints):
            if last - first >= _LEAST_VERTICES:
                along_x, along_y = self.line[last] - self.line[first]
                weights = np.sin(np.linspace(0, np.pi, last - first + 1)) ** 2
                bends[first : last + 1] = bulge * np.outer(weights, [-along_y, along_x])
        return bends


def _by_stretch(line: Floats, priced: PricedLine, joints: Ints) -> Floats:
    """Share a line's price out among its stretches."""
    vertex_km = np.append(0, np.cumsum(lengths(np.diff(line, axis=0))))
    price_so_far = np.append(0, np.cumsum(priced.by_step))
    step_km = np.linspace(0, vertex_km[-1], len(price_so_far))
    return np.asarray(np.diff(np.interp(vertex_km[joints], step_km, price_so_far)))
