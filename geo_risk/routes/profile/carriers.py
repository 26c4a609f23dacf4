"""This module reads the structures from the rail's height over the ground, and from water."""

import numpy as np

from geo_risk.common.arrays import Floats, Ints, runs_in
from geo_risk.routes.profile.land import Land
from geo_risk.routes.profile.rules import Carrier, ProfileRules
from geo_risk.routes.profile.ways import Way

NOT_KNOWN = -1
_CUTTING_FROM_M = 1.0
_SHORTEST_TUNNEL_M = 60.0
"""A shorter one is opened up as a cutting."""
_DEEPEST_CUTTING_M = 30.0
_DEEPEST_SHALLOW_M = 40.0
_LONGEST_DRY_BRIDGE_M = 100.0
"""The track map's raised stretches are read by the same rule."""


def carriers_along(land: Land, rail_m: Floats, way: Way, rules: ProfileRules) -> Ints:
    """Return the Carrier at each step, or NOT_KNOWN where the land is."""
    heights_m = rail_m - land.surface_m
    is_tunnel = heights_m <= -rules.tunnel_from_m
    is_raised = heights_m >= rules.raised_from_m
    carriers = np.where(heights_m < -_CUTTING_FROM_M, Carrier.CUTTING, Carrier.EMBANKMENT)

    for run in runs_in(is_raised):
        is_short = (run.stop - run.start) * land.step_m <= _LONGEST_DRY_BRIDGE_M
        carriers[run] = Carrier.BRIDGE if is_short and _is_inside(run, land) else Carrier.VIADUCT
    carriers[land.is_water] = Carrier.BRIDGE

    is_flat = land.flatness(rules.flat_up_to_m(way)) > 0.5
    is_shallow = is_flat & (heights_m > -_DEEPEST_SHALLOW_M)
    tunnels = np.where(is_shallow, Carrier.SHALLOW_TUNNEL, Carrier.BORED_TUNNEL)
    for run in runs_in(is_tunnel):
        is_short = (run.stop - run.start) * land.step_m < _SHORTEST_TUNNEL_M
        can_be_opened = heights_m[run].min() > -_DEEPEST_CUTTING_M
        if not (is_short and can_be_opened and _is_inside(run, land)):
            carriers[run] = tunnels[run]

    carriers[land.is_unknown] = NOT_KNOWN
    return carriers


def _is_inside(run: slice, land: Land) -> bool:
    """Say whether a run's whole length is seen. One at an end may go on beyond the stretch."""
    return bool(run.start > 0 and run.stop < len(land.ground_m))
