"""Track that several routes run on."""

import geopandas as gpd
import numpy as np
import shapely

from geo_risk.common.arrays import Bools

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
