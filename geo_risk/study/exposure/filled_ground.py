"""These warnings tell where a route has no ground data, so that a cell nearby stands in."""

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Bools
from geo_risk.common.messages import msg, msg_n
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.ground.base import FAR_FILL_KM
from geo_risk.routes.pieces import chainages_of


def warn_of_filled_ground(segments: pd.DataFrame, off_edge: Bools | None, log: RunLog) -> None:
    """Warn once for each route and cause. `off_edge` is None for ground that is not a raster."""
    is_raster = off_edge is not None
    is_outside = np.zeros(len(segments), bool) if off_edge is None else off_edge
    if not (is_outside.any() or segments["ground_filled"].any()):
        return
    for name, outside in segments[is_outside].groupby("route", sort=False):
        _warn_of_raster_edge(name, outside, log)
    is_in_gap = segments["ground_filled"] & ~is_outside
    for name, filled in segments[is_in_gap].groupby("route", sort=False):
        _warn_of_gap(name, len(filled), is_raster, log)
        _warn_of_far_cells(name, filled, log)


def _warn_of_raster_edge(name: str, outside: pd.DataFrame, log: RunLog) -> None:
    warning = msg(
        "{name}: the route runs off the edge of the ground raster at {where}; "
        "the nearest cell, up to {ground_fill_km:.1f} km away, stands in.",
        name=name,
        where=chainages_of(outside),
        ground_fill_km=outside["ground_fill_km"].max(),
    )
    log.warn(Code.OUTSIDE_DATA, warning, routes=[name])


def _warn_of_gap(name: str, segment_count: int, is_raster: bool, log: RunLog) -> None:
    if is_raster:
        warning = msg_n(
            "{name}: no ground data (no-data cells) under {count} segment; "
            "the nearest land cell stands in.",
            "{name}: no ground data (no-data cells) under {count} segments; "
            "the nearest land cell stands in.",
            count=segment_count,
            name=name,
        )
    else:
        warning = msg_n(
            "{name}: no ground data (water) under {count} segment; "
            "the nearest land cell stands in.",
            "{name}: no ground data (water) under {count} segments; "
            "the nearest land cell stands in.",
            count=segment_count,
            name=name,
        )
    log.warn(Code.GROUND_FILLED, warning, routes=[name])


def _warn_of_far_cells(name: str, filled: pd.DataFrame, log: RunLog) -> None:
    far = filled[filled["ground_fill_km"] > FAR_FILL_KM]
    if len(far):
        warning = msg(
            "{name}: at {where} that cell is up to {ground_fill_km:.1f} km away.",
            name=name,
            where=chainages_of(far),
            ground_fill_km=far["ground_fill_km"].max(),
        )
        log.warn(Code.GROUND_FAR_AWAY, warning, routes=[name])
