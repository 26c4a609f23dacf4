"""The zoom-14 tiles of a map: where they lie, and how a folder, a zip or a PMTiles file gives them."""

import contextlib
import gzip
import io
import math
import re
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, NamedTuple, TypeAlias

import numpy as np

from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg

ZOOM = 14
MOST_TILE_BYTES = 20_000_000
_RADIUS_M = 6378137.0
_SIDE_M = 2 * math.pi * _RADIUS_M / 2**ZOOM
_SUFFIXES = (".pbf", ".mvt")
_MEMBER = re.compile(rf"(?:^|[/\\]){ZOOM}[/\\](\d+)[/\\](\d+)\.(?:pbf|mvt)$", re.IGNORECASE)
_REMEDY = msg(
    "Give GSI's vector tiles of zoom 14: a folder or a zip of z/x/y.pbf files, or a PMTiles file."
)


class Tile(NamedTuple):
    x: int
    y: int

    @property
    def name(self) -> str:
        return f"{ZOOM}/{self.x}/{self.y}.pbf"


class DamagedTileError(ValueError):
    pass


TileSource: TypeAlias = Callable[[Tile], bytes | None]
"""Gives None for a tile that it lacks, and no bytes for one that is known to be empty."""


def mercator(lon_lat: Floats) -> Floats:
    lon, lat = np.radians(lon_lat).T
    return np.column_stack([_RADIUS_M * lon, _RADIUS_M * np.arcsinh(np.tan(lat))])


def rows_by_tile(xy: Floats) -> dict[Tile, Ints]:
    """Of points in Web Mercator."""
    places = np.floor(xy * [1, -1] / _SIDE_M + 2 ** (ZOOM - 1)).astype(np.int64)
    keys = places[:, 0] * 2**ZOOM + places[:, 1]
    order = keys.argsort(kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)
    return {Tile(*places[rows[0]].tolist()): rows for rows in groups}


@contextlib.contextmanager
def opened_tiles(path: Path) -> Iterator[TileSource]:
    if path.is_dir():
        yield _of_folder(path)
    elif not path.is_file():
        raise InputError(msg("there is no such file"), msg("Check the path."), file=path)
    else:
        with path.open("rb") as stream:
            yield (
                _of_pmtiles(stream, path) if stream.read(7) == b"PMTiles" else _of_zip(stream, path)
            )


def _of_folder(path: Path) -> TileSource:
    """It may be the folder of all zooms, that of zoom 14, or one that an archive of them was unpacked into."""
    candidates = [
        path / str(ZOOM),
        *[path] * (path.name == str(ZOOM)),
        *sorted(path.glob(f"*/{ZOOM}")),
    ]
    if not (root := next((folder for folder in candidates if folder.is_dir()), None)):
        raise InputError(msg("this holds no tiles of zoom 14"), _REMEDY, file=path)

    def read(tile: Tile) -> bytes | None:
        file = next(
            (one for end in _SUFFIXES if (one := root / str(tile.x) / f"{tile.y}{end}").is_file()),
            None,
        )
        if not file:
            return None
        with _as_damage(), file.open("rb") as stream:
            return stream.read(MOST_TILE_BYTES + 1)

    return read


def _of_zip(stream: IO[bytes], path: Path) -> TileSource:
    try:
        archive = zipfile.ZipFile(stream)
    except (zipfile.BadZipFile, OSError):
        raise InputError(
            msg("this is neither a whole zip nor a PMTiles file"), _REMEDY, file=path
        ) from None
    found = ((_MEMBER.search(name), name) for name in archive.namelist())
    if not (
        members := {Tile(int(match[1]), int(match[2])): name for match, name in found if match}
    ):
        raise InputError(msg("this holds no tiles of zoom 14"), _REMEDY, file=path)

    def read(tile: Tile) -> bytes | None:
        if tile not in members:
            return None
        with _as_damage(), archive.open(members[tile]) as member:
            return member.read(MOST_TILE_BYTES + 1)

    return read


def _of_pmtiles(stream: IO[bytes], path: Path) -> TileSource:
    from pmtiles.reader import Reader
    from pmtiles.tile import TileType

    def part(offset: int, length: int) -> bytes:
        stream.seek(offset)
        if len(content := stream.read(min(length, MOST_TILE_BYTES))) < length:
            raise DamagedTileError
        return content

    reader = Reader(part)
    try:
        with _as_damage():
            header = reader.header()
    except DamagedTileError:
        raise InputError(
            msg("this is neither a whole zip nor a PMTiles file"), _REMEDY, file=path
        ) from None
    if (
        header["tile_type"] not in (TileType.MVT, TileType.UNKNOWN)
        or not header["min_zoom"] <= ZOOM <= header["max_zoom"]
    ):
        raise InputError(msg("this holds no tiles of zoom 14"), _REMEDY, file=path)

    def read(tile: Tile) -> bytes | None:
        with _as_damage():
            content: bytes | None = reader.get(ZOOM, *tile)
            return content

    return read


def unpacked(content: bytes) -> bytes:
    """Archives of tiles often gzip each one."""
    if content.startswith(b"\x1f\x8b"):
        with _as_damage(), gzip.open(io.BytesIO(content)) as stream:
            content = stream.read(MOST_TILE_BYTES + 1)
    if len(content) > MOST_TILE_BYTES:
        raise DamagedTileError
    return content


@contextlib.contextmanager
def _as_damage() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # the readers of archives have no common class of errors
        raise DamagedTileError from error
