"""This module picks the reader for a file, an archive or a folder."""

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
_XML_READERS = {
    "kml": kml.read,
    "gpx": gpx.read,
    "osm": osm.from_xml,
    "LandXML": landxml.read,
    "Dataset": ksj.read,
    "GI": ksj.read,
}
"""The tag of an XML file's root decides its reader."""
_SUFFIXES = (*vectors.SUFFIXES, *_XML, ".pbf", *archive.TABLES, *archive.SUFFIXES)


def read_route_file(
    path: Path, reading: Reading, log: RunLog, role: str = "route"
) -> gpd.GeoDataFrame:
    """Return the features of a route file, and list it among the run's inputs under this role."""
    used_files = vectors.with_sidecars(path) if path.is_file() else [path]
    try:
        if path.is_dir() or path.name.lower() in (gtfs.SHAPES, gtfs.STOP_TIMES):
            feed = _feed_at(path)
            features = gtfs.read(feed, path, reading, log)
            used_files = [file.path for file in feed]
        elif path.suffix.lower() in archive.SUFFIXES:
            features = _read_archive(path, reading, log)
        else:
            features = _read_plain(path, reading, log)
    except MemoryError:
        cause = msg("the file does not fit in this computer's memory")
        raise InputError(cause, msg("Clip the file to what you need."), file=path) from None
    for file in used_files:
        log.used(role, file)
    return features


def _feed_at(path: Path) -> list[StoredFile]:
    """Return the files of the GTFS feed in a folder, or in the folder of one of its files."""
    folder = path if path.is_dir() else path.parent
    files = [StoredFile(file) for file in files_under(folder)]
    if gtfs.is_feed(files):
        return [file for file in files if gtfs.is_part(file.name)]
    if unsupported_formats.is_known(path.name):
        raise unsupported_formats.by_suffix(path.suffix, path)
    cause = msg("this folder is no GTFS feed with a shapes.txt")
    raise InputError(cause, msg("Name the files in it."), file=path)


def _read_archive(path: Path, reading: Reading, log: RunLog) -> gpd.GeoDataFrame:
    inside = members(path)
    if gtfs.is_feed(inside):
        return gtfs.read(inside, path, reading, log)
    return archive.read(path, inside, lambda copy: _read_plain(copy, reading, log), log)


def _read_xml_file(path: Path, reading: Reading, log: RunLog) -> gpd.GeoDataFrame:
    root = read_xml(path)
    if root.tag not in _XML_READERS:
        if path.suffix.lower() == ".gml":
            raise unsupported_formats.by_suffix(".gml", path)
        raise unsupported_formats.by_xml_root(root.tag, path)
    if root.tag in ("kml", "gpx"):
        vectors.note_system(path)
    return _XML_READERS[root.tag](root, path, reading, log)


def _read_plain(path: Path, reading: Reading, log: RunLog) -> gpd.GeoDataFrame:
    """Read a file that is no archive."""
    suffix = path.suffix.lower()
    if suffix in archive.TABLES:
        return point_table.read(path, reading, log)
    if suffix in _XML:
        return _read_xml_file(path, reading, log)
    if suffix == ".pbf":
        return osm.from_pbf(path, reading, log)
    if suffix in vectors.JSON_SUFFIXES:
        document = vectors.read_json(path, reading.encoding)
        if isinstance(document, dict) and "elements" in document:
            return osm.from_json(document["elements"], path, reading, log, document.get("remark"))
        return vectors.from_json(document, path, reading.crs)
    if suffix in vectors.SUFFIXES or not path.is_file():
        return vectors.read_features(path, reading.crs, reading.encoding)
    raise unsupported_formats.by_suffix(path.suffix, path, _SUFFIXES)
