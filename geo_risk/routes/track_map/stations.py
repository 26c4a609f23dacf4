"""The map draws many raised stations as track on the ground. This module corrects them.

A station that the map draws as raised or underground is believed.
"""

import numpy as np

from geo_risk.common.arrays import Bools, Ints, runs_in
from geo_risk.routes.track_map.features import TrackState

LONGEST_SHORT_BRIDGE_M = 100.0
MOST_APPROACH_M = 50.0
"""More running track than this on the ground shows that its station is on the ground too."""
_COVERED = {TrackState.TUNNEL, TrackState.UNDERGROUND}


def with_stations_settled(states: Ints, is_station: Bools, step_m: float) -> Ints:
    """Return the states, with each station on the ground in the state of the track around it.

    A station between two short bridges stays on the ground, and so does one between a tunnel and
    a viaduct.
    """
    settled = states.copy()
    may_be_raised = states == TrackState.RAISED
    for station in _stations_on_the_ground(states, is_station, step_m):
        sides = _states_beside(station, states)
        known_sides = set(sides) - {TrackState.UNKNOWN}
        if known_sides == {TrackState.RAISED}:
            may_be_raised[station] = True
        # One side is not enough here, since many open stations lie at the mouth of a tunnel.
        elif set(sides) == {TrackState.TUNNEL}:
            settled[station] = TrackState.TUNNEL
        elif set(sides) <= _COVERED:
            settled[station] = TrackState.UNDERGROUND
    for run in runs_in(may_be_raised):
        drawn_raised = runs_in(states[run] == TrackState.RAISED)
        if any((part.stop - part.start) * step_m > LONGEST_SHORT_BRIDGE_M for part in drawn_raised):
            settled[run] = TrackState.RAISED
    return settled


def _stations_on_the_ground(states: Ints, is_station: Bools, step_m: float) -> list[slice]:
    """Return the runs of track on the ground that are little more than a station."""
    return [
        run
        for run in runs_in(states == TrackState.GROUND)
        if is_station[run].any() and np.sum(~is_station[run]) * step_m <= MOST_APPROACH_M
    ]


def _states_beside(run: slice, states: Ints) -> list[TrackState]:
    """Return the states before and after a run. Beyond an end of the route, it is unknown."""
    return [
        TrackState(states[row]) if 0 <= row < len(states) else TrackState.UNKNOWN
        for row in (run.start - 1, run.stop)
    ]
