"""This module tells the publishers' data, which goes into the cache, from a user's own files."""

import re
from collections.abc import Sequence
from pathlib import Path

from geo_risk.commands.fetch.cache.store import is_jshis_name, tables_in
from geo_risk.common.errors import InputError
from geo_risk.files.disk import StoredFile, members
from geo_risk.routes.national.network import fetched_network

_NETWORK_ARCHIVE = re.compile(r"N02-\d\d_GML[\d\W]*\.zip", re.IGNORECASE)
"""This is MLIT's name, with the number that a browser gives to a second copy."""
_NETWORK_TABLE = re.compile(
    r"N02-\d\d_(?P<layer>RailroadSection|Station)\d?\.(geojson|dbf)", re.IGNORECASE
)
_NETWORK_FOLDER = re.compile(r"UTF-?8|Shift[-_]JIS|N02-\d\d_GML", re.IGNORECASE)
_FARTHEST_OPERATORS = ("北海道旅客鉄道", "沖縄都市モノレール")


def is_data(path: Path) -> bool:
    """Say whether a file is MLIT's railway network, or J-SHIS's ground or source model.

    A publisher's name is enough, so that a download which went wrong is refused as one.
    """
    if is_jshis_name(path.name) or _NETWORK_ARCHIVE.fullmatch(path.name):
        return True
    try:
        return bool(tables_in(path)) or _is_whole_network(path)
    except InputError:
        # The reader of routes will say what is wrong with it.
        return False


def to_import(paths: Sequence[Path]) -> list[Path]:
    """Return the archives, and a folder into which any unpacked tables have been moved.

    The tables of a source model make sense only together.
    """
    tables = [path for path in paths if path.suffix.lower() == ".csv"]
    archives = [path for path in paths if path not in tables]
    if not tables:
        return archives
    folder = tables[0].parent / "J-SHIS"
    folder.mkdir()
    for table in tables:
        table.rename(folder / table.name)
    return [*archives, folder]


def _is_whole_network(path: Path) -> bool:
    """Tell a renamed archive of N02 from an extract, which must not replace the network."""
    tables: dict[str, StoredFile] = {}
    for file in members(path):
        if match := _NETWORK_TABLE.fullmatch(file.name):
            tables[match["layer"].lower()] = file
    if tables.keys() != {"railroadsection", "station"}:
        return False
    stations = tables["station"]
    if _spans_japan(stations.read()):
        return True
    is_packed_as_published = bool(_NETWORK_FOLDER.fullmatch(stations.inner_path.parent.name))
    return is_packed_as_published and not fetched_network()


def _spans_japan(stations: bytes) -> bool:
    return any(
        all(operator.encode(encoding) in stations for operator in _FARTHEST_OPERATORS)
        for encoding in ("utf-8", "cp932")
    )
