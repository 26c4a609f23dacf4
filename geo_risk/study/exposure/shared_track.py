"""This module finds the track that several routes run on, which totals count more than once."""

from dataclasses import dataclass
from typing import Annotated, TypeAlias

import geopandas as gpd
import numpy as np
import shapely

from geo_risk.common.arrays import Bools
from geo_risk.common.errors import listing
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.records import Key
from geo_risk.common.runlog import RunLog
from geo_risk.common.wording import percent
from geo_risk.loss.hot_spots import LossColumn

_SAME_TRACK_DEGREES = 2e-5
"""This is about 2 m, which is less than lies between two tracks."""
_SegmentOnRoute: TypeAlias = tuple[int, int]
"""This is the row of a segment, and the number of an earlier route that it lies on."""


@dataclass(frozen=True)
class SharedTrack:
    """This gives the length and AEL that are counted again, and the totals without them."""

    length_km: float
    loss: Annotated[float, Key("ael")]
    length_km_once: float
    loss_once: Annotated[float, Key("ael_once")]


@dataclass(frozen=True)
class SharedTrackInEarthquake(SharedTrack):
    loss: Annotated[float, Key("loss_mean")]
    loss_once: Annotated[float, Key("loss_mean_once")]


def shared_track(
    segments: gpd.GeoDataFrame, loss_column: LossColumn, log: RunLog
) -> SharedTrack | None:
    """Measure the shared track and warn of it. Return None if the routes share none."""
    repeats = repeats_earlier_route(segments)
    if not repeats.any():
        return None
    repeated = segments[repeats]
    repeated_km = float(repeated["length_m"].sum() / 1000)
    repeated_loss = float(repeated[loss_column].sum())
    total_km = float(segments["length_m"].sum() / 1000)
    total_loss = float(segments[loss_column].sum())
    # A few metres where two routes meet are not worth a warning.
    if round(repeated_km, 1):
        routes = repeated["route"].unique().tolist()
        text = msg(
            "{km:,.1f} km of track are shared by two or more routes, and count in each ({names}). "
            "Counted once, the total loss is {share} lower.",
            km=repeated_km,
            names=listing(routes),
            share=percent(repeated_loss / (total_loss or 1)),
        )
        log.warn(Code.SHARED_TRACK, text, routes)
    record = SharedTrack if loss_column == "ael" else SharedTrackInEarthquake
    return record(repeated_km, repeated_loss, total_km - repeated_km, total_loss - repeated_loss)


def repeats_earlier_route(segments: gpd.GeoDataFrame) -> Bools:
    """Mark the segments whose middle and at least one end lie on a route before their own."""
    route_numbers = segments["route"].factorize()[0]
    lines = segments.geometry.to_numpy()
    repeats = np.zeros(len(segments), bool)
    if route_numbers.max() == 0:
        return repeats
    tree = shapely.STRtree(lines)

    def on_earlier_route(rows: np.ndarray, points: np.ndarray) -> set[_SegmentOnRoute]:
        x, y = shapely.get_coordinates(points).T
        reach = _SAME_TRACK_DEGREES
        point, line = tree.query(shapely.box(x - reach, y - reach, x + reach, y + reach))
        is_earlier = route_numbers[line] < route_numbers[rows[point]]
        point = point[is_earlier]
        line = line[is_earlier]
        near = shapely.dwithin(points[point], lines[line], reach)
        return set(zip(rows[point[near]].tolist(), route_numbers[line[near]].tolist(), strict=True))

    middle_points = shapely.points(segments[["lon", "lat"]].to_numpy())
    middles = on_earlier_route(np.arange(len(lines)), middle_points)
    rows = np.array(sorted({row for row, _ in middles}), int)
    starts = on_earlier_route(rows, shapely.get_point(lines[rows], 0))
    ends = on_earlier_route(rows, shapely.get_point(lines[rows], -1))
    repeats[[row for row, _ in middles & (starts | ends)]] = True
    return repeats
