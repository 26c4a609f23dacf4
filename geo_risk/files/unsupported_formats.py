"""Formats that are not read: what each is called, and what to export in its place."""

from collections.abc import Iterable
from pathlib import PurePath

from geo_risk.common.errors import InputError
from geo_risk.common.messages import Message, msg

FROM_GIS = msg("Open it in a GIS, such as QGIS, and export the lines as GeoPackage or GeoJSON.")
_FROM_CAD = msg("Export the centre line as LandXML, or as DXF in text form.")
_FROM_SURVEY = msg("Export the alignment as LandXML, or its points as CSV.")
_TRACE = msg("Trace the line in a GIS, and save it as GeoPackage or GeoJSON.")
_UNPACK = msg("Unpack it, and give the files in it or a zip of them.")
_AS_TABLE = msg("Save it as xlsx or CSV.")
_AS_GPX = msg("Export the track as GPX.")
_FORMATS: dict[Message, dict[str, str]] = {
    FROM_GIS: {
        "MapInfo": ".tab .mif .mid", "File Geodatabase": ".gdb .gdbtable", "Personal Geodatabase": ".mdb",
        "GML": ".gml", "SpatiaLite": ".sqlite .spatialite", "ArcInfo": ".e00", "GDAL VRT": ".vrt",
        "QGIS": ".qgs .qgz", "ArcGIS": ".mxd .aprx .lyr .lyrx .lpk .lpkx .mpk", "o5m": ".o5m",
        "GeoJSONSeq": ".geojsonl .geojsons .geojsonseq .ndjson .jsonl", "Vector Tiles": ".mvt .mbtiles .pmtiles",
    },
    _FROM_CAD: {
        "AutoCAD DWG": ".dwg .dwf", "MicroStation DGN": ".dgn", "IFC": ".ifc .ifczip .ifcxml", "Revit": ".rvt",
        "SXF": ".sxf .sfc .p21 .sfz .p2z", "Jw_cad": ".jww .jwc",
    },
    _FROM_SURVEY: {"SIMA": ".sim .sima", "railML": ".railml", "OpenDRIVE": ".xodr"},
    _TRACE: {
        "PDF": ".pdf", "PNG": ".png", "JPEG": ".jpg .jpeg", "TIFF": ".tif .tiff", "GIF": ".gif", "BMP": ".bmp",
        "WebP": ".webp", "SVG": ".svg", "DocuWorks": ".xdw",
    },
    _UNPACK: {"7-Zip": ".7z", "RAR": ".rar", "LZH": ".lzh .lha", "tar": ".tar .tgz", "gzip": ".gz", "bzip2": ".bz2",
              "xz": ".xz"},
    _AS_TABLE: {"Excel": ".xls .xlsb", "OpenDocument": ".ods", "Numbers": ".numbers", "Word": ".doc .docx"},
    _AS_GPX: {"Garmin FIT": ".fit", "Garmin TCX": ".tcx", "NMEA": ".nmea"},
}  # fmt: skip
_BY_SUFFIX = {
    suffix: (name, remedy)
    for remedy, formats in _FORMATS.items()
    for name, suffixes in formats.items()
    for suffix in suffixes.split()
}
_BY_XML_ROOT = {
    "FeatureCollection": ".gml", "CityModel": ".gml", "railml": ".railml", "railML": ".railml", "ifcXML": ".ifc",
    "OpenDRIVE": ".xodr", "TrainingCenterDatabase": ".tcx", "svg": ".svg", "OGRVRTDataSource": ".vrt",
}  # fmt: skip


def refusal(name: str, remedy: Message, file: object) -> InputError:
    return InputError(msg("the format {name} is not read", name=name), remedy, file=file)


def by_suffix(suffix: str, file: object, readable: Iterable[str] = ()) -> InputError:
    if suffix.lower() in _BY_SUFFIX:
        return refusal(*_BY_SUFFIX[suffix.lower()], file)
    if suffix.lower() in (".shx", ".dbf", ".prj", ".cpg"):
        return InputError(
            msg("this is one part of a shapefile"), msg("Give the .shp beside it."), file=file
        )
    remedy = msg("Save it as one of: {suffixes}.", suffixes=" ".join(readable))
    return InputError(
        msg("files of the kind {suffix!r} cannot be read", suffix=suffix), remedy, file=file
    )


def by_xml_root(tag: str, file: object) -> InputError:
    if tag in _BY_XML_ROOT:
        return by_suffix(_BY_XML_ROOT[tag], file)
    cause = msg("XML of the kind <{tag}> cannot be read", tag=tag)
    return InputError(cause, msg("Use KML, GPX, OSM or LandXML."), file=file)


def is_known(name: str) -> bool:
    return PurePath(name).suffix.lower() in _BY_SUFFIX


def may_hold_lines(name: str) -> bool:
    """Pictures and documents do not."""
    suffix = PurePath(name).suffix.lower()
    return (
        is_known(name)
        and _BY_SUFFIX[suffix][1] != _TRACE
        and _BY_SUFFIX[suffix][0] not in ("Word", "QGIS", "ArcGIS")
    )
