"""This module places the tiles of zoom 14, and reads them from a folder, a zip or PMTiles."""

import contextlib
import gzip
import io
import math
import os
import re
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, NamedTuple, TypeAlias

import numpy as np

from geo_risk.common import limits
from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.runlog import no_inputs
from geo_risk.files.disk import read_bytes, require_file

ZOOM = 14
MOST_TILE_BYTES = 20_000_000
_RADIUS_M = 6378137.0
_SIDE_M = 2 * math.pi * _RADIUS_M / 2**ZOOM
_SUFFIXES = (".pbf", ".mvt")
_MEMBER = re.compile(rf"(?:^|[/\\]){ZOOM}[/\\](\d+)[/\\](\d+)\.(?:pbf|mvt)$", re.IGNORECASE)
_PMTILES_MAGIC = b"PMTiles"
_GZIP_MAGIC = b"\x1f\x8b"
_REMEDY = msg(
    "Give GSI's vector tiles of zoom 14: a folder or a zip of z/x/y.pbf files, or a PMTiles file."
)


class Tile(NamedTuple):
    """A Tile is a square of the map at zoom 14, counted from the west and from the north."""

    x: int
    y: int

    @property
    def name(self) -> str:
        return f"{ZOOM}/{self.x}/{self.y}.pbf"


class DamagedTileError(ValueError):
    """A tile's content is cut off, too large, or no tile at all."""


TileSource: TypeAlias = Callable[[Tile], bytes | None]
"""A source gives None for a tile that it lacks, and no bytes for one that is known to be empty."""


def mercator(lon_lat: Floats) -> Floats:
    """Return the points in Web Mercator."""
    lon, lat = np.radians(lon_lat).T
    return np.column_stack([_RADIUS_M * lon, _RADIUS_M * np.arcsinh(np.tan(lat))])


def rows_by_tile(xy: Floats) -> dict[Tile, Ints]:
    """Return the rows of the points, which are in Web Mercator, that lie in each tile."""
    tile_xy = np.floor(xy * [1, -1] / _SIDE_M + 2 ** (ZOOM - 1)).astype(np.int64)
    keys = tile_xy[:, 0] * 2**ZOOM + tile_xy[:, 1]
    order = keys.argsort(kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)
    return {Tile(*tile_xy[rows[0]].tolist()): rows for rows in groups}


@contextlib.contextmanager
def opened_tiles(path: Path) -> Iterator[TileSource]:
    """Open a folder, a zip or a PMTiles file of tiles.

    None of its files is listed among a run's inputs, since what is found in them is saved beside
    the study. A file that may not be read raises InputError.
    """
    if path.is_dir():
        yield _folder_source(path)
        return
    _require_archive(path)
    with path.open("rb") as stream:
        if stream.read(len(_PMTILES_MAGIC)) == _PMTILES_MAGIC:
            yield _pmtiles_source(stream, path)
        else:
            yield _zip_source(stream, path)


def unpacked(content: bytes) -> bytes:
    """Return a tile's plain content, since archives of tiles often gzip each one."""
    if content.startswith(_GZIP_MAGIC):
        with _errors_as_damage(), gzip.open(io.BytesIO(content)) as stream:
            content = stream.read(MOST_TILE_BYTES + 1)
    if len(content) > MOST_TILE_BYTES:
        raise DamagedTileError
    return content


def _require_archive(path: Path) -> None:
    """Check an archive as any other file is checked, except for its size.

    A map of the whole country is over the limit, but only a few of its tiles are ever read.
    """
    is_over_limit = path.is_file() and path.stat().st_size > limits.FILE_BYTES.most
    if is_over_limit and os.access(path, os.R_OK):
        return
    with no_inputs():
        require_file(path)


def _folder_source(path: Path) -> TileSource:
    zoom_folder = _zoom_folder(path)

    def read(tile: Tile) -> bytes | None:
        for suffix in _SUFFIXES:
            file = zoom_folder / str(tile.x) / f"{tile.y}{suffix}"
            if file.is_file():
                return _read_tile_file(file)
        return None

    return read


def _zoom_folder(path: Path) -> Path:
    """Return the folder of zoom 14.

    The path may be the folder of all zooms, that of zoom 14, or one that an archive of them was
    unpacked into.
    """
    candidates = [path / str(ZOOM)]
    if path.name == str(ZOOM):
        candidates.append(path)
    candidates += sorted(path.glob(f"*/{ZOOM}"))
    for folder in candidates:
        if folder.is_dir():
            return folder
    raise _no_tiles_error(path)


def _read_tile_file(file: Path) -> bytes:
    try:
        if file.stat().st_size > MOST_TILE_BYTES:
            raise DamagedTileError
        with no_inputs():
            return read_bytes(file)
    except OSError as error:
        raise DamagedTileError from error


def _zip_source(stream: IO[bytes], path: Path) -> TileSource:
    try:
        archive = zipfile.ZipFile(stream)
    except (zipfile.BadZipFile, OSError):
        raise _no_archive_error(path) from None
    member_names = {}
    for name in archive.namelist():
        if match := _MEMBER.search(name):
            member_names[Tile(int(match[1]), int(match[2]))] = name
    if not member_names:
        raise _no_tiles_error(path)

    def read(tile: Tile) -> bytes | None:
        if tile not in member_names:
            return None
        with _errors_as_damage(), archive.open(member_names[tile]) as member:
            return member.read(MOST_TILE_BYTES + 1)

    return read


def _pmtiles_source(stream: IO[bytes], path: Path) -> TileSource:
    from pmtiles.reader import Reader
    from pmtiles.tile import TileType

    def read_range(offset: int, length: int) -> bytes:
        stream.seek(offset)
        content = stream.read(min(length, MOST_TILE_BYTES))
        if len(content) < length:
            raise DamagedTileError
        return content

    reader = Reader(read_range)
    try:
        with _errors_as_damage():
            header = reader.header()
    except DamagedTileError:
        raise _no_archive_error(path) from None
    may_be_vectors = header["tile_type"] in (TileType.MVT, TileType.UNKNOWN)
    has_zoom = header["min_zoom"] <= ZOOM <= header["max_zoom"]
    if not (may_be_vectors and has_zoom):
        raise _no_tiles_error(path)

    def read(tile: Tile) -> bytes | None:
        with _errors_as_damage():
            content: bytes | None = reader.get(ZOOM, tile.x, tile.y)
            return content

    return read


def _no_tiles_error(path: Path) -> InputError:
    return InputError(msg("this holds no tiles of zoom 14"), _REMEDY, file=path)


def _no_archive_error(path: Path) -> InputError:
    return InputError(msg("this is neither a whole zip nor a PMTiles file"), _REMEDY, file=path)


@contextlib.contextmanager
def _errors_as_damage() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # the readers of archives have no common class of errors
        raise DamagedTileError from error
