"""This module reads the GML of MLIT's railway data, N02.

Its features refer to curves that stand apart, and that are written with latitude first.
"""

from pathlib import Path
from xml.etree.ElementTree import Element

import geopandas as gpd
import shapely

from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.runlog import RunLog
from geo_risk.files.gis.vectors import features_from, line_through, note_system
from geo_risk.files.markup import numbers_in
from geo_risk.routes.read_options import Reading

# The fields take the names that the shapefile gives them.
_FIELDS = {
    "railwayType": "N02_001",
    "serviceProviderType": "N02_002",
    "railwayLineName": "N02_003",
    "operationCompany": "N02_004",
    "stationName": "N02_005",
}
_REMEDY = msg(
    "If it comes from MLIT, give the shapefile or GeoJSON of the same download. Or else export "
    "a GeoPackage."
)


def read(root: Element, path: Path, reading: Reading, log: RunLog) -> gpd.GeoDataFrame:
    """Return the pieces of track, and then the platforms."""
    if root.find("RailroadSection/location") is None:
        raise InputError(msg("of GML, only the railway data N02 is read"), _REMEDY, file=path)
    curves = {_attribute(curve, "id"): curve for curve in root.iter("Curve")}
    features = [*root.iterfind("RailroadSection"), *root.iterfind("Station")]
    rows = []
    for number, feature in enumerate(features, 1):
        place = msg("feature {number}", number=number)
        lines = []
        for location in feature.iterfind("location"):
            curve = curves.get(_attribute(location, "href").lstrip("#"), location)
            lines += _lines_of(curve, path, place)
        fields = {}
        for child in feature:
            if value := (child.text or "").strip():
                fields[_FIELDS.get(child.tag, child.tag)] = value
        rows.append((fields, shapely.MultiLineString(lines)))
    note_system(path)
    return features_from(rows, path)


def _lines_of(curve: Element, path: Path, place: str) -> list[shapely.LineString]:
    number_lists = [
        numbers_in(positions.text, path, place, least=4) for positions in curve.iter("posList")
    ]
    if not number_lists or any(len(numbers) % 2 for numbers in number_lists):
        cause = msg("its curve is missing or cannot be read")
        raise InputError(cause, _REMEDY, file=path, place=place)
    lines = []
    for numbers in number_lists:
        lats = numbers[::2]
        lons = numbers[1::2]
        lines.append(line_through(list(zip(lons, lats, strict=True))))
    return lines


def _attribute(element: Element, name: str) -> str:
    """Return an attribute's value, whatever its namespace."""
    for key, value in element.attrib.items():
        if key.rpartition("}")[2] == name:
            return value
    return ""
