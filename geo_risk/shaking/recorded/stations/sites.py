"""This module gathers the records of stations into one value for each site."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.errors import listing
from geo_risk.common.geodesy import cartesian_km
from geo_risk.common.messages import msg, msg_n
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.files.tables.headers import Angle
from geo_risk.routes.formats import point_table
from geo_risk.shaking.recorded.classes import MIDPOINTS, Level
from geo_risk.shaking.recorded.records import Stations

_STATION_LON = ("station lon", "station long", "station longitude", "観測点経度")
_STATION_LAT = ("station lat", "station latitude", "観測点緯度")
POSITION = {
    **point_table.COLUMNS,
    "lon": Angle((*_STATION_LON, *point_table.COLUMNS["lon"])),
    "lat": Angle((*_STATION_LAT, *point_table.COLUMNS["lat"])),
}
"""A table may give the epicentre too, so headers that name the station come first."""
_MOST_SPREAD = 1.0
"""Intensities at one site may differ by this much.

A sensor down a borehole reads about that much less than the one above it.
"""
_SAME_SITE_KM = 0.02
"""Two networks may round the position of one instrument differently."""


# These rank the kinds of record. A measurement has the rank 0, which is the best.
_CLASS_RANK = 1
_BOUND_RANK = 2


def stations_from(
    lon_lat: Floats, levels: Sequence[Level], measure: str, log: RunLog, title: str = ""
) -> Stations:
    """Give each site the mean of its best records.

    Measurements are best, then classes, and then lower bounds.
    """
    intensity, variance, bound = np.array(levels, float).T
    first, site = np.unique(_first_at_site(lon_lat), return_inverse=True)
    rank = np.select([bound > 0, variance > 0], [_BOUND_RANK, _CLASS_RANK], 0)
    best = np.full(len(first), _BOUND_RANK)
    np.minimum.at(best, site, rank)
    kept = rank == best[site]
    highest = np.full(len(first), -np.inf)
    lowest = np.full(len(first), np.inf)
    np.maximum.at(highest, site[kept], intensity[kept])
    np.minimum.at(lowest, site[kept], intensity[kept])
    at_odds = highest - lowest > _MOST_SPREAD
    if at_odds.any():
        kept &= ~at_odds[site] | (intensity == highest[site])
        warning = msg(
            "Records of one site differ by up to {spread:.1f} in intensity, so the strongest is "
            "used: {places}. Check for sensors in boreholes or buildings, and for other "
            "earthquakes.",
            spread=(highest - lowest).max(),
            places=listing((f"{lon:.4f},{lat:.4f}" for lon, lat in lon_lat[first[at_odds]]), 3),
        )
        log.warn(Code.RECORD_DOUBTFUL, warning)
    if count := int(((np.bincount(site) > 1) & ~at_odds).sum()):
        log.assume(
            msg_n(
                "Recorded shaking: {count:,} site has several records, and takes their mean "
                "intensity.",
                "Recorded shaking: {count:,} sites have several records, and each takes their "
                "mean intensity.",
                count=count,
            )
        )
    if measure == "class" or (best == _CLASS_RANK).any():
        log.assume(MIDPOINTS)

    def mean(values: Floats) -> Floats:
        return np.bincount(site, values * kept) / np.bincount(site, kept)

    lon = lon_lat[first, 0]
    lat = lon_lat[first, 1]
    return Stations(lon, lat, mean(intensity), mean(variance), best == _BOUND_RANK, measure, title)


def _first_at_site(lon_lat: Floats) -> Ints:
    """Return, for each record, the first one at its site.

    Sites do not chain, so a dense array of instruments does not become one site.
    """
    xyz = cartesian_km(*lon_lat.T)
    _, first, same = np.unique(lon_lat, axis=0, return_index=True, return_inverse=True)
    tree = KDTree(xyz[first])
    crowded = np.flatnonzero(tree.query(tree.data, k=2)[0][:, 1] <= _SAME_SITE_KM)
    leader = first.copy()
    free = np.ones(len(first), bool)
    for place in crowded[np.argsort(first[crowded])]:
        if free[place]:
            near = np.array(tree.query_ball_point(tree.data[place], _SAME_SITE_KM))
            leader[near[free[near]]] = first[place]
            free[near] = False
    return np.asarray(leader[same.ravel()])
