"""KML placemarks. Links to other files are not followed."""

import re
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
_Shapes = Callable[[Element, Path, str], list[shapely.Geometry]]


def read(root: Element, path: Path, reading: Reading, log: RunLog) -> gpd.GeoDataFrame:
    return _features(root, path, _lines_and_points, log)


def read_polygons(root: Element, path: Path, log: RunLog) -> gpd.GeoDataFrame:
    return _features(root, path, _polygons, log)


def _features(root: Element, path: Path, shapes_of: _Shapes, log: RunLog) -> gpd.GeoDataFrame:
    placemarks = list(_in_folders(root, ""))
    folders = list(dict.fromkeys(folder for folder, _ in placemarks))
    taken, rows = set(chosen_layers(path, folders, "folders")), []
    for number, (folder, placemark) in enumerate(placemarks, 1):
        if folder in taken:
            fields = {
                str(data.get("name")): data.findtext("value") for data in placemark.iter("Data")
            }
            fields |= {str(data.get("name")): data.text for data in placemark.iter("SimpleData")}
            fields["name"] = placemark.findtext("name") or fields.get("name")
            fields |= {"description": text} if (text := placemark.findtext("description")) else {}
            fields |= {LAYER_FIELD: folder} if len(folders) > 1 else {}
            shapes = shapes_of(placemark, path, msg("placemark {number}", number=number))
            rows.append((fields, shapely.GeometryCollection(shapes)))
    if root.find(".//NetworkLink") is not None:
        log.warn(Code.INPUT_LEFT_OUT, msg("{file}: its network links are not followed.", file=path))
    return features_from(rows, path)


def _in_folders(parent: Element, folder: str) -> Iterator[tuple[str, Element]]:
    """Each placemark, with the names of the folders around it. A document that stands alone is no folder."""
    inner = [child for child in parent if child.tag in _CONTAINERS]
    titles = numbered(printable(child.findtext("name") or "") or child.tag for child in inner)
    names = {
        child: f"{folder}{WITHIN}{title}" if folder else title
        for child, title in zip(inner, titles, strict=True)
    }
    if parent.tag == "kml" and [child.tag for child in inner] == ["Document"]:
        names = {}
    for child in parent:
        if child.tag == "Placemark":
            yield folder, child
        else:
            yield from _in_folders(child, names.get(child, folder))


def _lines_and_points(placemark: Element, path: Path, place: str) -> list[shapely.Geometry]:
    def positions(shape: Element) -> list[list[float]]:
        tuples = re.sub(r"\s*,\s*", ",", shape.findtext("coordinates") or "").split()
        if any(text.rstrip(",").count(",") > 2 for text in tuples):
            cause = msg("a position has over three numbers")
            raise InputError(cause, msg("Write LON,LAT with points."), file=path, place=place)
        return [numbers_in(text.replace(",", " "), path, place, least=2)[:2] for text in tuples]

    shapes = [line_through(positions(line)) for line in placemark.iter("LineString")]
    shapes += [
        shapely.Point(position)
        for point in placemark.iter("Point")
        for position in positions(point)
    ]
    joined = [
        one
        for one in placemark.iter("MultiTrack")
        if (one.findtext("interpolate") or "").strip() in ("1", "true")
    ]
    within = {track for one in joined for track in one.iter("Track")}
    for track in [*joined, *(track for track in placemark.iter("Track") if track not in within)]:
        fixes = [
            at.text for at in track.iter("coord") if (at.text or "").strip()
        ]  # an empty one is a missing fix
        shapes.append(line_through([numbers_in(text, path, place, least=2)[:2] for text in fixes]))
    return shapes


def _polygons(placemark: Element, path: Path, place: str) -> list[shapely.Geometry]:
    def rings(polygon: Element, kind: str) -> list[list[list[float]]]:
        found = []
        for ring in polygon.iterfind(f"{kind}BoundaryIs//coordinates"):
            tuples = ",".join(part.strip() for part in (ring.text or "").split(",")).split()
            if len(tuples) < _LEAST_CORNERS or any(
                text.rstrip(",").count(",") > 2 for text in tuples
            ):
                remedy = msg("Write three or more corners as LON,LAT, with spaces between them.")
                raise InputError(
                    msg("a polygon's outline cannot be read"), remedy, file=path, place=place
                )
            found.append(
                [numbers_in(text.replace(",", " "), path, place, least=2)[:2] for text in tuples]
            )
        return found

    outlined = ((rings(polygon, "outer"), polygon) for polygon in placemark.iter("Polygon"))
    return [
        shapely.Polygon(outer[0], rings(polygon, "inner")) for outer, polygon in outlined if outer
    ]
