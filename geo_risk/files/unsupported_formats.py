"""This module names the formats that are not read, and says what to export in its place."""

from collections.abc import Iterable
from pathlib import PurePath
from typing import NamedTuple

from geo_risk.common.errors import InputError
from geo_risk.common.messages import Message, msg

FROM_GIS = msg("Open it in a GIS, such as QGIS, and export the lines as GeoPackage or GeoJSON.")
_FROM_CAD = msg("Export the centre line as LandXML, or as DXF in text form.")
_FROM_SURVEY = msg("Export the alignment as LandXML, or its points as CSV.")
_TRACE = msg("Trace the line in a GIS, and save it as GeoPackage or GeoJSON.")
_UNPACK = msg("Unpack it, and give the files in it or a zip of them.")
_AS_TABLE = msg("Save it as xlsx or CSV.")
_AS_GPX = msg("Export the track as GPX.")
_SUFFIXES_BY_REMEDY: dict[Message, dict[str, str]] = {
    FROM_GIS: {
        "MapInfo": ".tab .mif .mid",
        "File Geodatabase": ".gdb .gdbtable",
        "Personal Geodatabase": ".mdb",
        "GML": ".gml",
        "SpatiaLite": ".sqlite .spatialite",
        "ArcInfo": ".e00",
        "GDAL VRT": ".vrt",
        "QGIS": ".qgs .qgz",
        "ArcGIS": ".mxd .aprx .lyr .lyrx .lpk .lpkx .mpk",
        "o5m": ".o5m",
        "GeoJSONSeq": ".geojsonl .geojsons .geojsonseq .ndjson .jsonl",
        "Vector Tiles": ".mvt .mbtiles .pmtiles",
    },
    _FROM_CAD: {
        "AutoCAD DWG": ".dwg .dwf",
        "MicroStation DGN": ".dgn",
        "IFC": ".ifc .ifczip .ifcxml",
        "Revit": ".rvt",
        "SXF": ".sxf .sfc .p21 .sfz .p2z",
        "Jw_cad": ".jww .jwc",
    },
    _FROM_SURVEY: {"SIMA": ".sim .sima", "railML": ".railml", "OpenDRIVE": ".xodr"},
    _TRACE: {
        "PDF": ".pdf",
        "PNG": ".png",
        "JPEG": ".jpg .jpeg",
        "TIFF": ".tif .tiff",
        "GIF": ".gif",
        "BMP": ".bmp",
        "WebP": ".webp",
        "SVG": ".svg",
        "DocuWorks": ".xdw",
    },
    _UNPACK: {
        "7-Zip": ".7z",
        "RAR": ".rar",
        "LZH": ".lzh .lha",
        "tar": ".tar .tgz",
        "gzip": ".gz",
        "bzip2": ".bz2",
        "xz": ".xz",
    },
    _AS_TABLE: {
        "Excel": ".xls .xlsb",
        "OpenDocument": ".ods",
        "Numbers": ".numbers",
        "Word": ".doc .docx",
    },
    _AS_GPX: {"Garmin FIT": ".fit", "Garmin TCX": ".tcx", "NMEA": ".nmea"},
}
_SUFFIX_BY_XML_ROOT = {
    "FeatureCollection": ".gml",
    "CityModel": ".gml",
    "railml": ".railml",
    "railML": ".railml",
    "ifcXML": ".ifc",
    "OpenDRIVE": ".xodr",
    "TrainingCenterDatabase": ".tcx",
    "svg": ".svg",
    "OGRVRTDataSource": ".vrt",
}
_SHAPEFILE_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")


class _Format(NamedTuple):
    name: str
    remedy: Message


_FORMAT_BY_SUFFIX = {
    suffix: _Format(name, remedy)
    for remedy, formats in _SUFFIXES_BY_REMEDY.items()
    for name, suffixes in formats.items()
    for suffix in suffixes.split()
}


def refusal(name: str, remedy: Message, file: object) -> InputError:
    """Return the error for a format of this name."""
    return InputError(msg("the format {name} is not read", name=name), remedy, file=file)


def by_suffix(suffix: str, file: object, readable: Iterable[str] = ()) -> InputError:
    """Return the error for a suffix. If its format is unknown, list the `readable` suffixes."""
    if known := _FORMAT_BY_SUFFIX.get(suffix.lower()):
        return refusal(known.name, known.remedy, file)
    if suffix.lower() in _SHAPEFILE_SIDECARS:
        cause = msg("this is one part of a shapefile")
        return InputError(cause, msg("Give the .shp beside it."), file=file)
    cause = msg("files of the kind {suffix!r} cannot be read", suffix=suffix)
    remedy = msg("Save it as one of: {suffixes}.", suffixes=" ".join(readable))
    return InputError(cause, remedy, file=file)


def by_xml_root(tag: str, file: object) -> InputError:
    """Return the error for XML whose root element has this tag."""
    if tag in _SUFFIX_BY_XML_ROOT:
        return by_suffix(_SUFFIX_BY_XML_ROOT[tag], file)
    cause = msg("XML of the kind <{tag}> cannot be read", tag=tag)
    return InputError(cause, msg("Use KML, GPX, OSM or LandXML."), file=file)


def is_known(name: str) -> bool:
    """Tell whether a file's name shows one of the formats that are listed here."""
    return _format_of(name) is not None


def may_hold_lines(name: str) -> bool:
    """Tell whether a file is of a listed format that is no picture, document or GIS project."""
    known = _format_of(name)
    if known is None:
        return False
    is_picture = known.remedy == _TRACE
    return not is_picture and known.name not in ("Word", "QGIS", "ArcGIS")


def _format_of(name: str) -> _Format | None:
    return _FORMAT_BY_SUFFIX.get(PurePath(name).suffix.lower())
