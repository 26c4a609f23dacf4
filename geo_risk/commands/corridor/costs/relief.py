"""This module estimates from the relief what a line would be built of in each cell.

A line cannot follow land that is steeper than its gradient. The highest surface that keeps to the
gradient and stays under the ground therefore runs beneath a ridge from foot to foot, and beneath
a valley that climbs too fast. The more ground covers that surface, the likelier a tunnel is.
"""

import math

import numpy as np
from scipy.ndimage import maximum_filter, minimum_filter

from geo_risk.commands.corridor.settings import CorridorSettings
from geo_risk.commands.corridor.structure_mix import CARRIER_ON_FLAT_LAND
from geo_risk.commands.corridor.surface import RiskSurface
from geo_risk.common.arrays import Floats
from geo_risk.routes.profile.levels import Brief
from geo_risk.routes.profile.rules import Carrier
from geo_risk.routes.profile.ways import Way
from geo_risk.study.exposure.default_mix import is_mix_given
from geo_risk.study.new_lines.standards import Standards
from geo_risk.study.run.run import Run
from geo_risk.study.terrain import heights_at

# These curves are round figures, read from the profiles of straight lines across Japan.
_TUNNEL_SHARE_BY_EXTRA_COVER_M = {-2.0: 0.0, 8.0: 0.17, 20.0: 0.42, 45.0: 0.75, 90.0: 1.0}
"""The extra cover is that beyond the depth at which a tunnel starts."""
_UNCUT_SHARE_BY_COVER_M = {0.0: 1.0, 8.0: 0.65, 30.0: 0.25}
"""This share of the open track stays out of cuttings."""
_UNCUT_SHARE_BY_TERRACE_M = {3.0: 1.0, 10.0: 0.75, 25.0: 0.45, 60.0: 0.3}
"""An elevated line also crosses a terrace in cuttings, which have no level crossings either."""
_WIDEST_TERRACE_KM = 15.0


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


def shares_by_relief(
    surface: RiskSurface, line_class: str, way: Way, run: Run[CorridorSettings]
) -> dict[Carrier, Floats]:
    """Return the shares of a surface's cells, or nothing if no profile decides any structure."""
    is_land = ~np.isnan(surface.price) & ~surface.water
    heights_m = heights_at(run, surface.centres_of(is_land))
    if heights_m is None or is_mix_given(run):
        return {}
    ground_m = np.full(is_land.shape, np.nan)
    ground_m[is_land] = heights_m
    return carrier_shares(ground_m, surface.cell_km, Standards.of(run).brief(line_class, way))


def carrier_shares(
    ground_m: Floats, cell_km: tuple[float, float], brief: Brief
) -> dict[Carrier, Floats]:
    """Return the share of each cell's track that each kind of structure is likely to carry."""
    on_flat_land = CARRIER_ON_FLAT_LAND[brief.way]
    cover = cover_m(ground_m, cell_km, brief.max_gradient)
    in_tunnel = _along(_TUNNEL_SHARE_BY_EXTRA_COVER_M, cover - brief.rules.tunnel_from_m)
    as_on_flat_land = 1 - in_tunnel
    if brief.way != "underground":
        as_on_flat_land *= _along(_UNCUT_SHARE_BY_COVER_M, cover)
    if brief.way == "elevated":
        as_on_flat_land *= _along(_UNCUT_SHARE_BY_TERRACE_M, _terrace_m(ground_m, cell_km))
    return {
        Carrier.BORED_TUNNEL: in_tunnel,
        Carrier.CUTTING: 1 - in_tunnel - as_on_flat_land,
        on_flat_land: as_on_flat_land,
    }


def _terrace_m(ground_m: Floats, cell_km: tuple[float, float]) -> Floats:
    """Return how far each cell stands above the low land around it."""
    window = [2 * round(_WIDEST_TERRACE_KM / side_km / 2) + 1 for side_km in cell_km]
    is_missing = np.isnan(ground_m)
    lowest_m = minimum_filter(np.where(is_missing, np.inf, ground_m), window, mode="nearest")
    base_m = maximum_filter(np.where(is_missing, -np.inf, lowest_m), window, mode="nearest")
    return np.asarray(ground_m - base_m)


def _along(curve: dict[float, float], metres: Floats) -> Floats:
    return np.asarray(np.interp(metres, list(curve), list(curve.values())))
