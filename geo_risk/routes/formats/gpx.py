"""GPX tracks, routes and waypoints."""

from collections.abc import Iterable
from pathlib import Path
from xml.etree.ElementTree import Element

import geopandas as gpd
import shapely

from geo_risk.common.runlog import RunLog
from geo_risk.files.gis.vectors import features_from, line_through
from geo_risk.files.markup import numbers_in
from geo_risk.routes.read_options import Reading


def read(root: Element, path: Path, reading: Reading, log: RunLog) -> gpd.GeoDataFrame:
    def positions(points: Iterable[Element]) -> list[list[float]]:
        return [
            numbers_in(
                f"{point.get('lon', '')} {point.get('lat', '')}",
                path,
                f"{point.tag} {number}",
                least=2,
            )[:2]
            for number, point in enumerate(points, 1)
        ]

    shapes = [(route, line_through(positions(route.iter("rtept")))) for route in root.iter("rte")]
    for track in root.iter("trk"):
        # A recording breaks off in tunnels and goes on after them; an export's segments may be in any order.
        pieces = [track] if track.find(".//trkpt/time") is not None else track.findall("trkseg")
        shapes += [(track, line_through(positions(piece.iter("trkpt")))) for piece in pieces]
    named = [*root.iter("wpt"), *(point for point in root.iter("rtept") if point.findtext("name"))]
    shapes += zip(named, map(shapely.Point, positions(named)), strict=True)
    return features_from(
        [({"name": element.findtext("name")}, shape) for element, shape in shapes], path
    )
