"""Whether a list of points runs along one line, in order."""

import geopandas as gpd
import numpy as np
import scipy

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.graphs import graph_of
from geo_risk.common.messages import Message, msg
from geo_risk.routes.formats.point_table import ROW_FIELD
from geo_risk.routes.network.graph import metres_of

_MOST_DETOUR = 1.4
_NOISE_M = 50.0
_REMEDY = msg(
    "Sort the rows along the line, or add an 'order' column. If they are several lines, name their column with "
    "`name_field`. If the order is right, pass `keep_order=True`."
)


def require_route_order(lon_lat: Floats, points: gpd.GeoDataFrame, file: object) -> None:
    xyz = metres_of(lon_lat)
    if len(xyz) < 4:
        return
    steps = np.diff(xyz, axis=0)
    step_m = np.linalg.norm(steps, axis=1)
    turns_back = (steps[:-1] * steps[1:]).sum(axis=1) < -0.7 * step_m[:-1] * step_m[1:]
    turns_back &= np.minimum(step_m[:-1], step_m[1:]) > _NOISE_M
    zigzags = turns_back[:-1] & turns_back[1:]
    # The longest step is not counted, as it may close a ring.
    detour = (step_m.sum() - step_m.max()) / max(_shortest_tree_m(xyz), _NOISE_M)
    if zigzags.any() or detour > _MOST_DETOUR:
        worst = int(zigzags.argmax() if zigzags.any() else step_m.argmax()) + 1
        cause = (
            msg(
                "the points are not in route order: they make a line {times:.1f} times as long as need be",
                times=detour,
            )
            if detour > _MOST_DETOUR
            else msg("the points are not in route order: they double back")
        )
        raise InputError(cause, _REMEDY, file=file, place=place_of(points, worst))


def _shortest_tree_m(xyz: Floats) -> float:
    """The least length that joins all the points, among near neighbours and neighbours in the list."""
    near = scipy.spatial.KDTree(xyz).query(xyz, k=min(len(xyz), 12))[1]
    ends = np.column_stack([near, np.roll(np.arange(len(xyz)), 1)])
    pairs = np.unique(
        np.column_stack([np.repeat(np.arange(len(xyz)), ends.shape[1]), ends.ravel()]), axis=0
    )
    lengths_m = np.linalg.norm(xyz[pairs[:, 0]] - xyz[pairs[:, 1]], axis=1) + 1e-9
    return float(
        scipy.sparse.csgraph.minimum_spanning_tree(
            graph_of(pairs, lengths_m, int(pairs.max()) + 1)
        ).sum()
    )


def place_of(points: gpd.GeoDataFrame, position: int) -> Message:
    if ROW_FIELD in points:
        return msg("row {row}", row=points[ROW_FIELD].iloc[position])
    return msg("feature {number}", number=points.index[position] + 1)
