"""A line with branches or a ring has several paths. This module says which is to be completed."""

import numpy as np
import scipy

from geo_risk.common.arrays import Floats
from geo_risk.common.runlog import RunLog
from geo_risk.routes.network.assemble import END_REACH_M, Ends, Line, assemble
from geo_risk.routes.network.graph import densified, metres_of
from geo_risk.routes.parts import feet_on

_ON_ANOTHER_PATH_M = 300.0
"""The main path lies this much farther from a place on a branch than the branch does."""
_SHORT_CUT_SHARE = 0.95


def ends_that_choose_the_path(line: Line, ends: Ends, max_gap_m: float) -> Ends:
    """Return the ends that the line passes, if its main path is not the way between them.

    Otherwise no ends are returned, so that the line is read whole and keeps its own chainage.
    """
    if line.ranges is not None:
        return Ends()
    points = np.vstack([densified(fragment.lon_lat).lon_lat for fragment in line.fragments])
    tree = scipy.spatial.KDTree(metres_of(points))

    def distance_m(place: Floats) -> float:
        return float(tree.query(metres_of(place))[0].min())

    passed = {
        keyword: place
        for keyword, place in vars(ends).items()
        if place is not None and distance_m(place) <= END_REACH_M
    }
    main = assemble(line, Ends(), max_gap_m, False, RunLog()) if passed else None
    if main is None:
        return Ends()

    passing_m = []
    for place in passed.values():
        feet = feet_on(main, place)
        if feet.aside_m.min() > min(distance_m(place) + _ON_ANOTHER_PATH_M, END_REACH_M):
            return Ends(**passed)
        passing_m.append(feet.along_m[feet.aside_m.argmin()])
    if len(passed) == 2 and np.ptp(passing_m) > END_REACH_M:
        direct = assemble(line, ends, max_gap_m, False, RunLog())
        if direct and direct.length_m < _SHORT_CUT_SHARE * np.ptp(passing_m):
            return ends
    return Ends()
