"""Picks the reader for a file, an archive or a folder."""

from pathlib import Path

import geopandas as gpd

from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.runlog import RunLog
from geo_risk.files import unsupported_formats
from geo_risk.files.disk import StoredFile, files_under, members
from geo_risk.files.gis import vectors
from geo_risk.files.markup import read_xml
from geo_risk.routes.formats import archive, gpx, gtfs, kml, ksj, landxml, osm, point_table
from geo_risk.routes.read_options import Reading

_XML = (".kml", ".gpx", ".osm", ".xml", ".landxml", ".gml")
_XML_READERS = {"kml": kml.read, "gpx": gpx.read, "osm": osm.from_xml, "LandXML": landxml.read}
_XML_READERS |= dict.fromkeys(("Dataset", "GI"), ksj.read)
_SUFFIXES = (*vectors.SUFFIXES, *_XML, ".pbf", *archive.TABLES, *archive.SUFFIXES)


def read_route_file(
    path: Path, reading: Reading, log: RunLog, role: str = "route"
) -> gpd.GeoDataFrame:
    used = vectors.with_sidecars(path) if path.is_file() else [path]
    try:
        if path.is_dir() or path.name.lower() in (gtfs.SHAPES, gtfs.STOP_TIMES):
            feed = _feed_at(path)
            features, used = gtfs.read(feed, path, reading, log), [member.path for member in feed]
        elif path.suffix.lower() not in archive.SUFFIXES:
            features = _read_plain(path, reading, log)
        elif gtfs.is_feed(inside := members(path)):
            features = gtfs.read(inside, path, reading, log)
        else:
            features = archive.read(path, inside, lambda copy: _read_plain(copy, reading, log), log)
    except MemoryError:
        cause = msg("the file does not fit in this computer's memory")
        raise InputError(cause, msg("Clip the file to what you need."), file=path) from None
    for file in used:
        log.used(role, file)
    return features


def _feed_at(path: Path) -> list[StoredFile]:
    files = [StoredFile(file) for file in files_under(path if path.is_dir() else path.parent)]
    if gtfs.is_feed(files):
        return [file for file in files if gtfs.is_part(file.name)]
    if unsupported_formats.is_known(path.name):
        raise unsupported_formats.by_suffix(path.suffix, path)
    raise InputError(
        msg("this folder is no GTFS feed with a shapes.txt"),
        msg("Name the files in it."),
        file=path,
    )


def _read_plain(path: Path, reading: Reading, log: RunLog) -> gpd.GeoDataFrame:
    suffix = path.suffix.lower()
    if suffix in archive.TABLES:
        return point_table.read(path, reading, log)
    if suffix in _XML:
        root = read_xml(path)
        if root.tag not in _XML_READERS:
            raise (
                unsupported_formats.by_suffix(suffix, path)
                if suffix == ".gml"
                else unsupported_formats.by_xml_root(root.tag, path)
            )
        if root.tag in ("kml", "gpx"):
            vectors.note_system(path)
        return _XML_READERS[root.tag](root, path, reading, log)
    if suffix == ".pbf":
        return osm.from_json(osm.elements_of(path, reading), path, reading, log)
    if suffix in vectors.JSON_SUFFIXES:
        document = vectors.read_json(path, reading.encoding)
        if isinstance(document, dict) and "elements" in document:
            return osm.from_json(document["elements"], path, reading, log, document.get("remark"))
        return vectors.from_json(document, path, reading.crs)
    if suffix in vectors.SUFFIXES or not path.is_file():
        return vectors.read_features(path, reading.crs, reading.encoding)
    raise unsupported_formats.by_suffix(path.suffix, path, _SUFFIXES)
