"""This module reads the placemarks of a KML file. Links to other files are not followed."""

from collections.abc import Callable, Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

import geopandas as gpd
import shapely

from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import printable
from geo_risk.files.gis.layers import LAYER_FIELD, WITHIN, chosen_layers, numbered
from geo_risk.files.gis.vectors import features_from, line_through
from geo_risk.files.markup import numbers_in
from geo_risk.routes.read_options import Reading

_CONTAINERS = ("Folder", "Document")
_LEAST_CORNERS = 3
_ShapeReader = Callable[[Element, Path, str], list[shapely.Geometry]]


def read(root: Element, path: Path, reading: Reading, log: RunLog) -> gpd.GeoDataFrame:
    """Return a feature for each placemark, with its lines and points."""
    return _features(root, path, _lines_and_points, log)


def read_polygons(root: Element, path: Path, log: RunLog) -> gpd.GeoDataFrame:
    """Return a feature for each placemark, with its polygons."""
    return _features(root, path, _polygons, log)


def _features(root: Element, path: Path, shapes_of: _ShapeReader, log: RunLog) -> gpd.GeoDataFrame:
    placemarks = list(_placemarks_in(root, folder=""))
    folders = list(dict.fromkeys(folder for folder, _ in placemarks))
    chosen_folders = set(chosen_layers(path, folders, "folders"))
    rows = []
    for number, (folder, placemark) in enumerate(placemarks, 1):
        if folder not in chosen_folders:
            continue
        fields = _fields_of(placemark)
        if len(folders) > 1:
            fields[LAYER_FIELD] = folder
        shapes = shapes_of(placemark, path, msg("placemark {number}", number=number))
        rows.append((fields, shapely.GeometryCollection(shapes)))
    if root.find(".//NetworkLink") is not None:
        log.warn(Code.INPUT_LEFT_OUT, msg("{file}: its network links are not followed.", file=path))
    return features_from(rows, path)


def _fields_of(placemark: Element) -> dict[str, str | None]:
    fields = {str(data.get("name")): data.findtext("value") for data in placemark.iter("Data")}
    fields |= {str(data.get("name")): data.text for data in placemark.iter("SimpleData")}
    fields["name"] = placemark.findtext("name") or fields.get("name")
    if description := placemark.findtext("description"):
        fields["description"] = description
    return fields


def _placemarks_in(parent: Element, folder: str) -> Iterator[tuple[str, Element]]:
    """Yield each placemark, after the names of the folders around it.

    A document that stands alone is no folder.
    """
    containers = [child for child in parent if child.tag in _CONTAINERS]
    if parent.tag == "kml" and [child.tag for child in containers] == ["Document"]:
        containers = []
    titles = numbered(printable(child.findtext("name") or "") or child.tag for child in containers)
    folder_of = {
        child: f"{folder}{WITHIN}{title}" if folder else title
        for child, title in zip(containers, titles, strict=True)
    }
    for child in parent:
        if child.tag == "Placemark":
            yield folder, child
        else:
            yield from _placemarks_in(child, folder_of.get(child, folder))


def _lines_and_points(placemark: Element, path: Path, place: str) -> list[shapely.Geometry]:
    def positions(shape: Element) -> list[list[float]]:
        tuples = _coordinate_tuples(shape.findtext("coordinates"))
        if _any_too_long(tuples):
            cause = msg("a position has over three numbers")
            raise InputError(cause, msg("Write LON,LAT with points."), file=path, place=place)
        return _positions_of(tuples, path, place)

    shapes = [line_through(positions(line)) for line in placemark.iter("LineString")]
    for point in placemark.iter("Point"):
        shapes += [shapely.Point(position) for position in positions(point)]
    for track in _tracks_of(placemark):
        # An empty coord is a missing fix.
        fixes = [coord.text for coord in track.iter("coord") if (coord.text or "").strip()]
        shapes.append(line_through([numbers_in(fix, path, place, least=2)[:2] for fix in fixes]))
    return shapes


def _tracks_of(placemark: Element) -> list[Element]:
    """Return the recorded tracks. A MultiTrack that interpolates between its tracks is one."""
    joined = [
        multi_track
        for multi_track in placemark.iter("MultiTrack")
        if (multi_track.findtext("interpolate") or "").strip() in ("1", "true")
    ]
    within_joined = {track for multi_track in joined for track in multi_track.iter("Track")}
    return joined + [track for track in placemark.iter("Track") if track not in within_joined]


def _polygons(placemark: Element, path: Path, place: str) -> list[shapely.Geometry]:
    def rings_of(polygon: Element, boundary_tag: str) -> list[list[list[float]]]:
        rings = []
        for coordinates in polygon.iterfind(f"{boundary_tag}//coordinates"):
            tuples = _coordinate_tuples(coordinates.text)
            if len(tuples) < _LEAST_CORNERS or _any_too_long(tuples):
                cause = msg("a polygon's outline cannot be read")
                remedy = msg("Write three or more corners as LON,LAT, with spaces between them.")
                raise InputError(cause, remedy, file=path, place=place)
            rings.append(_positions_of(tuples, path, place))
        return rings

    polygons = []
    for polygon in placemark.iter("Polygon"):
        if outlines := rings_of(polygon, "outerBoundaryIs"):
            polygons.append(shapely.Polygon(outlines[0], rings_of(polygon, "innerBoundaryIs")))
    return polygons


def _coordinate_tuples(coordinates: str | None) -> list[str]:
    """Split coordinates into tuples of LON,LAT[,HEIGHT], allowing for spaces around the commas."""
    return ",".join(piece.strip() for piece in (coordinates or "").split(",")).split()


def _any_too_long(tuples: list[str]) -> bool:
    return any(numbers.rstrip(",").count(",") > 2 for numbers in tuples)


def _positions_of(tuples: list[str], path: Path, place: str) -> list[list[float]]:
    return [numbers_in(numbers.replace(",", " "), path, place, least=2)[:2] for numbers in tuples]
