"""This module reads the tracks, routes and waypoints of a GPX file."""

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
    """Return a line for each route and piece of track, and then the waypoints and named points."""
    shapes = []
    for route in root.iter("rte"):
        shapes.append((route, line_through(_positions(route.iter("rtept"), path))))
    for track in root.iter("trk"):
        # A recording breaks off in tunnels and goes on after them, so it is one piece. The segments
        # of an export may be in any order.
        is_recording = track.find(".//trkpt/time") is not None
        pieces = [track] if is_recording else track.findall("trkseg")
        for piece in pieces:
            shapes.append((track, line_through(_positions(piece.iter("trkpt"), path))))
    named_route_points = [point for point in root.iter("rtept") if point.findtext("name")]
    points = [*root.iter("wpt"), *named_route_points]
    for point, position in zip(points, _positions(points, path), strict=True):
        shapes.append((point, shapely.Point(position)))
    rows = [({"name": element.findtext("name")}, shape) for element, shape in shapes]
    return features_from(rows, path)


def _positions(points: Iterable[Element], path: Path) -> list[list[float]]:
    positions = []
    for number, point in enumerate(points, 1):
        lon_lat = f"{point.get('lon', '')} {point.get('lat', '')}"
        positions.append(numbers_in(lon_lat, path, f"{point.tag} {number}", least=2)[:2])
    return positions
