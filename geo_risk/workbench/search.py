"""Finds lines and stations in the national network, and places through GSI's search."""

import contextlib
import json
from functools import lru_cache
from typing import Any
from urllib.parse import quote

import numpy as np
import shapely

from geo_risk.commands.fetch import servers
from geo_risk.common.messages import msg
from geo_risk.common.runlog import RunLog
from geo_risk.files.download import Connection, DownloadError
from geo_risk.ground.grid import Bounds
from geo_risk.routes.national.names import name_key
from geo_risk.routes.national.network import LINE, OPERATOR, STATION, NationalNetwork

Found = dict[str, Any]
_MOST = 12
_STATIONS_BELOW_DEGREES, _PIXELS = 0.45, 1500


def lines_and_stations(text: str, network: NationalNetwork) -> list[Found]:
    key = name_key(text).removesuffix("駅")
    lines = network.catalogue.search(text)
    stations = sorted(
        (one for one in _stations(network) if key and key in one[0]),
        key=lambda one: (len(one[0]), one[0]),
    )
    if not lines and not stations:
        lines = network.catalogue.nearest(text)
    named = [{"kind": "line", "name": one.line, "of": one.operator} for one in lines[: 3 * _MOST]]
    places = [found for _, found in stations[:_MOST]]
    is_a_station = stations and stations[0][0] == key and not text.endswith("線")
    return places + named if is_a_station else named + places


@lru_cache(1)
def _stations(network: NationalNetwork) -> list[tuple[str, Found]]:
    """Platforms of one name that lie together are one station."""
    found: dict[tuple[str, float, float], Found] = {}
    middles = (
        shapely.get_coordinates(shapely.centroid(network.platforms.geometry.to_numpy()))
        .round(5)
        .tolist()
    )
    for (name, operator), (lon, lat) in zip(
        network.platforms[[STATION, OPERATOR]].to_numpy(), middles, strict=True
    ):
        found.setdefault(
            (name, round(lon, 1), round(lat, 1)),
            {"kind": "station", "name": name, "of": operator, "at": [lon, lat]},
        )
    return [(name_key(one["name"]), one) for one in found.values()]


def places(text: str) -> list[Found]:
    with contextlib.closing(Connection(RunLog())) as connection:
        content = connection.content(
            f"{servers.PLACES.address()}/AddressSearch?q={quote(text, safe='')}", text, pauses=0
        )
    try:
        found = [
            (str(one["properties"]["title"]), [*map(float, one["geometry"]["coordinates"][:2])])
            for one in json.loads(content)
        ]
    except (ValueError, TypeError, KeyError):
        raise DownloadError(msg("the server sent something that is no list of places")) from None
    found.sort(key=lambda one: (text not in one[0], len(one[0])))
    return [{"kind": "place", "name": name, "of": "", "at": at} for name, at in found[:_MOST]]


def in_view(bounds: Bounds, network: NationalNetwork | None) -> Found:
    """The track, as coarse as a screen can show it, and in a close view the stations."""
    if not network:
        return {"lines": [], "stations": []}
    area, width = shapely.box(*bounds), bounds[2] - bounds[0]
    track = network.track.iloc[np.sort(network.track.sindex.query(area))]
    lines = []
    for (operator, line), own in track.groupby([OPERATOR, LINE]):
        merged = shapely.line_merge(
            shapely.multilinestrings(shapely.get_parts(own.geometry.to_numpy()))
        )
        parts = shapely.get_parts(shapely.simplify(merged, width / _PIXELS))
        lines.append(
            {
                "name": line,
                "of": operator,
                "parts": [shapely.get_coordinates(one).round(5) for one in parts],
            }
        )
    near = _stations(network) if width < _STATIONS_BELOW_DEGREES else []
    return {
        "lines": lines,
        "stations": [one for _, one in near if shapely.contains_xy(area, *one["at"])],
    }
