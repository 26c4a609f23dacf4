"""This module tells a file of recorded shaking by its content, and hands it to its reader."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import msg
from geo_risk.common.runlog import RunLog
from geo_risk.files import unsupported_formats
from geo_risk.files.disk import StoredFile
from geo_risk.files.markup import parse_xml
from geo_risk.files.tables.header_search import NoHeaderError
from geo_risk.routes.read_options import Reading
from geo_risk.shaking.recorded.grids import shakemap
from geo_risk.shaking.recorded.grids.class_raster import ClassRaster
from geo_risk.shaking.recorded.meshes.cells import CODE_FORMS
from geo_risk.shaking.recorded.meshes.planning_map import PlanningMap
from geo_risk.shaking.recorded.meshes.tables import OPENING_BYTES, mesh_table
from geo_risk.shaking.recorded.packing import Archive, Content, content_of
from geo_risk.shaking.recorded.records import ShakingGrid, Stations
from geo_risk.shaking.recorded.stations.bulletin import Bulletin
from geo_risk.shaking.recorded.stations.p2pquake import read_p2pquake
from geo_risk.shaking.recorded.stations.station_table import read_station_table
from geo_risk.shaking.recorded.stations.telegram import read_telegram

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_UNCERTAINTY = "uncertainty.xml"
_WORDS_OF_A_MAP = re.compile("メッシュ|mesh|AVE_SI", re.IGNORECASE)
_FORMATS = msg(
    "Give a table of stations, JMA's telegram VXSE53 or P2PQuake's JSON, a GeoTIFF of JMA "
    "classes, a ShakeMap's grid.xml or raster.zip, or a table of intensity by mesh code."
)


def read_recorded(
    path: Path, station_list: Path | None, reading: Reading, log: RunLog
) -> Stations | ShakingGrid:
    """Return the stations or the grid in a file, which may be gzipped or zipped.

    Only a telegram needs `station_list`.
    """
    content = content_of(path)
    log.used("shaking", path)
    uncertainty: Callable[[], Content | None] = partial(_uncertainty_beside, path, log)
    archive = Archive(content) if content.data.startswith(_ZIP) else None
    if archive and not archive.is_workbook:
        if grid := shakemap.read_rasters(archive):
            return grid
        content = archive.named("grid.xml") or _member_to_read(archive, reading)
        uncertainty = partial(archive.named, _UNCERTAINTY)
    if content.data.startswith(b"BUFR") or re.match(rb"[ -~\r\n\x01]{,40}\sBUFR", content.data):
        raise unsupported_formats.refusal("BUFR", _FORMATS, content)
    if content.data.startswith(_TIFF):
        return ClassRaster(content, reading.crs)
    if content.is_xml:
        record = _read_xml(content, uncertainty, log)
        if isinstance(record, Bulletin):
            return record.stations(station_list, reading, log)
        return record
    if content.is_json:
        if bulletin := read_p2pquake(content.json(reading.encoding), content):
            return bulletin.stations(station_list, reading, log)
        raise InputError(msg("this JSON holds no known record of shaking"), _FORMATS, file=content)
    if content.name.lower().removesuffix(".gz").endswith((".flt", ".fit", ".hdr")):
        raise InputError(
            msg("this is only one part of a ShakeMap's raster.zip"), _FORMATS, file=content
        )
    if table := mesh_table(content, reading.encoding):
        return PlanningMap(table, log)
    try:
        return read_station_table(content, reading, log)
    except NoHeaderError as error:
        if not _WORDS_OF_A_MAP.search(error.cause):
            raise
        cause = msg("no row of the table has a mesh code of a known form")
        raise InputError(cause, CODE_FORMS, file=content) from None


def _member_to_read(archive: Archive, reading: Reading) -> Content:
    """Return the only file, or the only map by mesh code, which comes with notes and faults."""
    if len(archive.names) == 1:
        return archive.member(archive.names[0])
    maps = [name for name in archive.names if _is_planning_map(archive, name, reading)]
    if len(maps) > 1:
        names = [StoredFile(archive.path, name).inner_path.name for name in maps]
        cause = msg("the zip holds several maps: {names}", names=listing(names))
        raise InputError(cause, msg("Unpack it, and give one of them."), file=archive.path)
    if not maps:
        cause = msg(
            "the zip holds neither pgv_mean.flt nor one single file: [{names}]",
            names=listing(archive.names),
        )
        raise InputError(cause, _FORMATS, file=archive.path)
    return archive.member(maps[0])


def _is_planning_map(archive: Archive, name: str, reading: Reading) -> bool:
    if name.lower().endswith(".xlsx"):
        content = archive.member(name)
    elif name.lower().endswith((".csv", ".tsv", ".txt", ".dat")):
        content = archive.opening(name, 2 * OPENING_BYTES)
    else:
        return False
    table = mesh_table(content, reading.encoding)
    return table is not None and table.columns.may_have_intensity


def _uncertainty_beside(path: Path, log: RunLog) -> Content | None:
    """Return the second file in which ShakeMap 4 keeps its standard deviations, if it is there."""
    beside = path.with_name(path.name.replace("grid.xml", _UNCERTAINTY))
    if beside == path or not beside.is_file():
        return None
    log.used("shaking", beside)
    return content_of(beside)


def _read_xml(
    content: Content, uncertainty: Callable[[], Content | None], log: RunLog
) -> Bulletin | ShakingGrid:
    markup, rows = shakemap.split_off_rows(content.data)
    root = parse_xml(markup, content)
    if root.tag == "shakemap_grid":
        return shakemap.read_grid(root, rows, content, uncertainty, log)
    if root.tag == "Report":
        return read_telegram(root, content, log)
    raise InputError(
        msg("XML that starts with <{tag}> holds no known record of shaking", tag=root.tag),
        _FORMATS,
        file=content,
    )
