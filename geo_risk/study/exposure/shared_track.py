"""What totals over several routes count more than once."""

from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from geo_risk.common.arrays import Bools
from geo_risk.common.errors import listing
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.common.wording import percent


def shared_track(segments: gpd.GeoDataFrame, loss: str, log: RunLog) -> dict[str, Any]:
    """For summary.json. `loss` names the segments' column."""
    if not (repeats := repeats_earlier_route(segments)).any():
        return {}
    again = segments[repeats]
    km, twice, total = again["length_m"].sum() / 1000, again[loss].sum(), segments[loss].sum()
    text = msg(
        "{km:,.1f} km of track are shared by two or more routes, and count in each ({names}). "
        "Counted once, the total loss is {share} lower.",
        km=km,
        names=listing(again["route"].unique()),
        share=percent(twice / (total or 1)),
    )
    if round(km, 1):  # not for a few metres where two routes meet
        log.warn(Code.SHARED_TRACK, text)
    counted_once = {
        "length_km_once": segments["length_m"].sum() / 1000 - km,
        f"{loss}_once": total - twice,
    }
    return {
        "shared_track": {
            key: float(value)
            for key, value in ({"length_km": km, loss: twice} | counted_once).items()
        }
    }


_SAME_TRACK_DEGREES = 2e-5
"""About 2 m, which is less than lies between two tracks."""


def repeats_earlier_route(segments: gpd.GeoDataFrame) -> Bools:
    """The segments whose middle and at least one end lie on a route that comes before theirs."""
    route, lines = segments["route"].factorize()[0], segments.geometry.to_numpy()
    repeats = np.zeros(len(segments), bool)
    if route.max() == 0:
        return repeats
    tree = shapely.STRtree(lines)

    def on_earlier(rows: np.ndarray, points: np.ndarray) -> set[tuple[int, int]]:
        x, y = shapely.get_coordinates(points).T
        reach = _SAME_TRACK_DEGREES
        point, line = tree.query(shapely.box(x - reach, y - reach, x + reach, y + reach))
        point, line = (part[route[line] < route[rows[point]]] for part in (point, line))
        near = shapely.dwithin(points[point], lines[line], reach)
        return set(zip(rows[point[near]].tolist(), route[line[near]].tolist(), strict=True))

    middles = on_earlier(np.arange(len(lines)), shapely.points(segments[["lon", "lat"]].to_numpy()))
    rows = np.array(sorted({row for row, _ in middles}), int)
    ends = on_earlier(rows, shapely.get_point(lines[rows], 0)) | on_earlier(
        rows, shapely.get_point(lines[rows], -1)
    )
    repeats[[row for row, _ in middles & ends]] = True
    return repeats
