"""The GML of MLIT's railway data, N02. Its features refer to curves that stand apart, with latitude first."""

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

# Under the names that the shapefile gives them.
_FIELDS = {
    "railwayType": "N02_001",
    "serviceProviderType": "N02_002",
    "railwayLineName": "N02_003",
    "operationCompany": "N02_004",
    "stationName": "N02_005",
}
_REMEDY = msg(
    "If it comes from MLIT, give the shapefile or GeoJSON of the same download. Or else export a GeoPackage."
)


def read(root: Element, path: Path, reading: Reading, log: RunLog) -> gpd.GeoDataFrame:
    if root.find("RailroadSection/location") is None:
        raise InputError(msg("of GML, only the railway data N02 is read"), _REMEDY, file=path)
    curves = {_attribute(curve, "id"): curve for curve in root.iter("Curve")}
    rows = []
    for number, feature in enumerate(
        [*root.iterfind("RailroadSection"), *root.iterfind("Station")], 1
    ):
        place, lines = msg("feature {number}", number=number), []
        for location in feature.iterfind("location"):
            curve = curves.get(_attribute(location, "href").lstrip("#"), location)
            lists = [numbers_in(one.text, path, place, least=4) for one in curve.iter("posList")]
            if not lists or any(len(values) % 2 for values in lists):
                raise InputError(
                    msg("its curve is missing or cannot be read"), _REMEDY, file=path, place=place
                )
            lines += [
                line_through(list(zip(values[1::2], values[::2], strict=True))) for values in lists
            ]
        fields = {
            _FIELDS.get(one.tag, one.tag): text
            for one in feature
            if (text := (one.text or "").strip())
        }
        rows.append((fields, shapely.MultiLineString(lines)))
    note_system(path)
    return features_from(rows, path)


def _attribute(element: Element, name: str) -> str:
    return next(
        (value for key, value in element.attrib.items() if key.rpartition("}")[2] == name), ""
    )
