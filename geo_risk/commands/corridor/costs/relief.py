"""This module estimates from the relief what a line would be built of in each cell.

A line cannot follow land that is steeper than its gradient. The highest surface that keeps to the
gradient and stays under the ground therefore runs beneath a ridge from foot to foot, and beneath
a valley that climbs too fast. The more ground covers that surface, the likelier a tunnel is.
"""

import math

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.routes.profile.rules import Carrier

# Both curves are round figures, read from the profiles of straight lines in five parts of Japan.
_TUNNEL_SHARE_BY_COVER_M = {6.0: 0.0, 15.0: 0.15, 30.0: 0.48, 60.0: 0.83, 120.0: 1.0}
_CUTTING_SHARE_BY_COVER_M = {2.0: 0.0, 30.0: 0.7}
"""This is a share of the track that is not in a bored tunnel."""


def cover_m(ground_m: Floats, cell_km: tuple[float, float], max_gradient: float) -> Floats:
    """Return how far each cell's ground lies above the highest surface that a line could follow.

    `cell_km` is a cell's height and width, and the gradient is in per mille. A cell without a
    height gets NaN, and holds no other cell down.

    >>> cover_m(np.array([[0.0, 0.0, 50.0, 50.0, 0.0]]), (1.0, 1.0), 20.0).tolist()
    [[0.0, 0.0, 30.0, 30.0, 0.0]]
    """
    height_km, width_km = cell_km
    rise_to_next_row_m = max_gradient * height_km
    diagonal_rise_m = max_gradient * math.hypot(height_km, width_km)
    ramp_m = max_gradient * width_km * np.arange(ground_m.shape[1])
    surface_m = np.where(np.isnan(ground_m), np.inf, ground_m)
    # One sweep down the rows and one up them carry each cell's limit in all eight directions.
    for rows in (surface_m, surface_m[::-1]):
        previous = np.full(len(ramp_m), np.inf)
        for row in rows:
            row[:] = np.minimum(row, previous + rise_to_next_row_m)
            row[1:] = np.minimum(row[1:], previous[:-1] + diagonal_rise_m)
            row[:-1] = np.minimum(row[:-1], previous[1:] + diagonal_rise_m)
            from_west = np.minimum.accumulate(row - ramp_m) + ramp_m
            from_east = np.minimum.accumulate((row + ramp_m)[::-1])[::-1] - ramp_m
            row[:] = np.minimum(from_west, from_east)
            previous = row
    return np.asarray(ground_m - surface_m)


def carrier_shares(cover_m: Floats, on_flat_land: Carrier) -> dict[Carrier, Floats]:
    """Return the share of each cell's track that each kind of structure is likely to carry."""
    in_tunnel = _along(_TUNNEL_SHARE_BY_COVER_M, cover_m)
    if on_flat_land is Carrier.SHALLOW_TUNNEL:
        return {Carrier.BORED_TUNNEL: in_tunnel, on_flat_land: 1 - in_tunnel}
    in_cutting = (1 - in_tunnel) * _along(_CUTTING_SHARE_BY_COVER_M, cover_m)
    return {
        Carrier.BORED_TUNNEL: in_tunnel,
        Carrier.CUTTING: in_cutting,
        on_flat_land: 1 - in_tunnel - in_cutting,
    }


def _along(curve: dict[float, float], cover_m: Floats) -> Floats:
    return np.asarray(np.interp(cover_m, list(curve), list(curve.values())))
