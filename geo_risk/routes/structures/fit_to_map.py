"""This module measures how well a table's structures fit those of the track map.

Overlap alone is weak evidence: a table of planned works may well lie where the mirror image of the
line has such structures. So the evidence is counted in portals and abutments, the places where a
tunnel or a raised stretch begins or ends. Several of those seldom fall on the map's by chance.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from geo_risk.common.arrays import Floats, Ints
from geo_risk.routes.structures.vocabulary import Role

STEP_M = 10.0
_UNKNOWN = 0
_NUMBER_OF_ROLE: dict[Role, int] = {"earthwork": 1, "raised": 2, "tunnel": 3}
_WORKS = (_NUMBER_OF_ROLE["raised"], _NUMBER_OF_ROLE["tunnel"])

_SHARE_BY_ERROR_M = {25.0: 0.45, 150.0: 0.25}
"""Of a right table's ends, these shares miss the map's by about so much. The rest are not on it."""
_DRIFT_M2_PER_M = 1.0
"""Chainage and drawn length drift apart as a random walk, by 30 m in 1 km and 100 m in 10 km."""
_ONE_PLACE_M = 100.0
"""Ends that lie closer together than this, as those of a short bridge, count once."""
_USUAL_OFFSET_M = 150.0
_USUAL_OFFSET_SHARE = 0.005
_CHANCE_OF_ANY_OFFSET = 0.1
_OVERRUN_M = 1000.0
_OVERRUN_SHARE = 0.05
_AGREES_WITHIN_M = 30.0


@dataclass(frozen=True)
class MapFit:
    """A MapFit says how well a table fits the map in one direction, at the best offset."""

    evidence: float
    """This is the natural logarithm of how much likelier the fit is than chance."""
    offset_m: float
    """The table fits if it is moved this far along the route."""
    agreement: float
    """The map then confirms this share of the table's length."""


class _End(NamedTuple):
    """An end is where a tunnel or a raised stretch begins or stops."""

    step: int
    kind: tuple[int, int]
    """This is the number of the role, and 1 where it begins or -1 where it stops."""


def roles_along(stretches: Iterable[tuple[float, float, Role | None]], length_m: float) -> Ints:
    """Return a number for the role of the structure at each step along a route."""
    roles = np.full(math.ceil(length_m / STEP_M), _UNKNOWN)
    for start_m, end_m, role in stretches:
        if role:
            first = max(round(start_m / STEP_M), 0)
            stop = max(round(end_m / STEP_M), first + 1)
            roles[first:stop] = _NUMBER_OF_ROLE[role]
    return roles


def agreement(table: Ints, mapped: Ints) -> float:
    """Return the share of the table's mapped length on which the map has the same role nearby.

    >>> agreement(np.repeat([2, 0, 1], 100), np.repeat([2, 2, 3], 100))
    0.5
    """
    window = 2 * round(_AGREES_WITHIN_M / STEP_M) + 1
    agrees = np.zeros(len(table), bool)
    for role in _NUMBER_OF_ROLE.values():
        agrees |= (table == role) & scipy.ndimage.maximum_filter1d(mapped == role, window)
    is_compared = (table != _UNKNOWN) & (mapped != _UNKNOWN)
    return float(agrees[is_compared].mean()) if is_compared.any() else 0.0


def best_fit(table: Ints, mapped: Ints, is_ring: bool) -> MapFit:
    """Return how well the table fits the map in the direction in which both are given.

    This is the forward algorithm of a hidden Markov model, whose state is the table's offset.
    """
    ends = _ends_of(table)
    if not ends:
        return MapFit(0.0, 0.0, agreement(table, mapped))
    offsets = _offsets(table, is_ring)
    odds = {kind: _odds_of_an_end(mapped, kind) for kind in {end.kind for end in ends}}
    belief = _chances_of(offsets, len(table))
    evidence = 0.0
    likeliest_offsets = []
    last_step = ends[0].step
    for step, kind in ends:
        drift_m = math.sqrt(_DRIFT_M2_PER_M * (step - last_step) * STEP_M)
        if drift_m:
            belief = _blurred(belief, drift_m)
        steps = (step + offsets) % len(mapped) if is_ring else step + offsets
        belief *= np.interp(steps, np.arange(len(odds[kind])), odds[kind], left=1, right=1)
        evidence += math.log(belief.sum())
        belief /= belief.sum()
        likeliest_offsets.append(int(offsets[belief.argmax()]))
        last_step = step

    # The first few ends cannot yet tell the offset, so the one that agrees best is taken.
    agreements = {
        offset: agreement(_moved(table, offset, is_ring), mapped)
        for offset in sorted({0, *likeliest_offsets}, key=abs)
    }
    offset = max(agreements, key=agreements.__getitem__)
    return MapFit(evidence, offset * STEP_M, agreements[offset])


def _ends_of(table: Ints) -> list[_End]:
    """Return the ends that count, in order. Those of the route itself tell nothing."""
    ends = [
        _End(step, (role, change))
        for role in _WORKS
        for change in (1, -1)
        for step in _steps_of(table, (role, change)).tolist()
    ]
    counted: list[_End] = []
    for end in sorted(ends):
        if not counted or (end.step - counted[-1].step) * STEP_M >= _ONE_PLACE_M:
            counted.append(end)
    return counted


def _steps_of(roles: Ints, kind: tuple[int, int]) -> Ints:
    role, change = kind
    return np.flatnonzero(np.diff((roles == role).astype(int)) == change) + 1


def _odds_of_an_end(mapped: Ints, kind: tuple[int, int]) -> Floats:
    """Return, at each step, the odds that such an end there belongs to a right table."""
    is_mapped = mapped != _UNKNOWN
    steps = _steps_of(mapped, kind)
    density = np.zeros(len(mapped))
    density[steps] = is_mapped.sum() / max(len(steps), 1)
    odds = np.full(len(mapped), 1 - sum(_SHARE_BY_ERROR_M.values()))
    for error_m, share in _SHARE_BY_ERROR_M.items():
        odds += share * _blurred(density, error_m)
    return np.where(is_mapped, odds, 1.0)


def _offsets(table: Ints, is_ring: bool) -> Ints:
    """Return the numbers of steps by which the table can be moved, and stay about on the route."""
    count = len(table)
    if is_ring:
        return np.arange(count) - count // 2
    stated = np.flatnonzero(table != _UNKNOWN)
    overrun = round(_OVERRUN_M / STEP_M + _OVERRUN_SHARE * count)
    return np.arange(-stated[0] - overrun, count - stated[-1] + overrun)


def _chances_of(offsets: Ints, step_count: int) -> Floats:
    """Return the chance of each offset beforehand. It is usually small, but may be anything."""
    usual_steps = _USUAL_OFFSET_M / STEP_M + _USUAL_OFFSET_SHARE * step_count
    usual = np.exp(-0.5 * (offsets / usual_steps) ** 2)
    usual *= (1 - _CHANCE_OF_ANY_OFFSET) / usual.sum()
    return np.asarray(usual + _CHANCE_OF_ANY_OFFSET / len(offsets))


def _blurred(values: Floats, sigma_m: float) -> Floats:
    return np.asarray(scipy.ndimage.gaussian_filter1d(values, sigma_m / STEP_M))


def _moved(table: Ints, offset: int, is_ring: bool) -> Ints:
    if is_ring:
        return np.roll(table, offset)
    return np.asarray(scipy.ndimage.shift(table, offset, order=0, cval=_UNKNOWN))
