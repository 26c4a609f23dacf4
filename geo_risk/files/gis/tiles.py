"""This module places map tiles, and reads them from a folder, a zip or a PMTiles file."""

import contextlib
import gzip
import io
import math
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, NamedTuple, TypeAlias

import numpy as np
import shapely

from geo_risk.common.arrays import Floats, Ints, groups_of
from geo_risk.common.errors import InputError
from geo_risk.common.messages import Message, msg
from geo_risk.common.runlog import no_inputs
from geo_risk.files.disk import read_bytes, require_file_of_any_size

MOST_TILE_BYTES = 20_000_000
_RADIUS_M = 6378137.0
_MEMBER = re.compile(r"(?:^|[/\\])(\d+)[/\\](\d+)[/\\](\d+)(\.\w+)$")
_PMTILES_MAGIC = b"PMTiles"
_GZIP_MAGIC = b"\x1f\x8b"


class Tile(NamedTuple):
    """A Tile is a square of the map, counted from the west and from the north."""

    zoom: int
    x: int
    y: int


class DamagedTileError(ValueError):
    """A tile's content is cut off, too large, or no tile at all."""


TileSource: TypeAlias = Callable[[Tile], bytes | None]
"""A source gives None for a tile that it lacks, and no bytes for one that is known to be empty."""


@dataclass(frozen=True)
class TileKind:
    """A TileKind says how the tiles of one map are named, and what to say if there are none."""

    zooms: Sequence[int]
    suffixes: Sequence[str]
    """The first is the one that the publisher's server and the cache use."""
    if_none: Message
    remedy: Message

    def name_of(self, tile: Tile) -> str:
        return f"{tile.zoom}/{tile.x}/{tile.y}{self.suffixes[0]}"

    def none_found(self, path: Path) -> InputError:
        return InputError(self.if_none, self.remedy, file=path)


@dataclass(frozen=True)
class TileSet:
    """A TileSet is an open source of tiles, which knows the zooms that it has."""

    read: TileSource
    zooms: Sequence[int]

    def __call__(self, tile: Tile) -> bytes | None:
        return self.read(tile)


def mercator(lon_lat: Floats) -> Floats:
    """Return the points in Web Mercator."""
    lon, lat = np.radians(lon_lat).T
    return np.column_stack([_RADIUS_M * lon, _RADIUS_M * np.arcsinh(np.tan(lat))])


def tile_position(xy: Floats, zoom: int) -> Floats:
    """Return x and y in tiles, with the fraction of a tile, for points in Web Mercator."""
    side_m = 2 * math.pi * _RADIUS_M / 2**zoom
    return np.asarray(xy * [1, -1] / side_m + 2 ** (zoom - 1))


def lon_lat_at(position: Floats, zoom: int) -> Floats:
    """Return the longitude and latitude of points that are given in tiles."""
    east, south = (position / 2**zoom - 0.5).T
    return np.column_stack([360 * east, np.degrees(np.arctan(np.sinh(-2 * math.pi * south)))])


def rows_by_tile(xy: Floats, zoom: int) -> dict[Tile, Ints]:
    """Return the rows of the points, which are in Web Mercator, that lie in each tile."""
    tile_xy = np.floor(tile_position(xy, zoom)).astype(np.int64)
    keys = tile_xy[:, 0] * 2**zoom + tile_xy[:, 1]
    return {Tile(zoom, *tile_xy[rows[0]].tolist()): rows for rows in groups_of(keys)}


def box_of(tile: Tile, margin_m: float) -> shapely.Polygon:
    """Return a tile's square in Web Mercator, less a margin on every side."""
    half_world_m = math.pi * _RADIUS_M
    side_m = 2 * half_world_m / 2**tile.zoom
    west = tile.x * side_m - half_world_m + margin_m
    north = half_world_m - tile.y * side_m - margin_m
    inner_side_m = side_m - 2 * margin_m
    return shapely.box(west, north - inner_side_m, west + inner_side_m, north)


def in_degrees(box: shapely.Polygon) -> shapely.Polygon:
    """Return a box of Web Mercator in longitude and latitude."""
    x, y = np.reshape(box.bounds, (2, 2)).T / _RADIUS_M
    west, east = np.degrees(x)
    south, north = np.degrees(np.arctan(np.sinh(y)))
    return shapely.box(west, south, east, north)


def neighbours_of(tile: Tile) -> list[Tile]:
    """Return the eight tiles around a tile."""
    steps = [(east, south) for east in (-1, 0, 1) for south in (-1, 0, 1) if east or south]
    return [Tile(tile.zoom, tile.x + east, tile.y + south) for east, south in steps]


@contextlib.contextmanager
def opened_tiles(path: Path, kind: TileKind, inside: str = "") -> Iterator[TileSet]:
    """Open a folder, a zip or a PMTiles file of tiles.

    None of its files is listed among a run's inputs, since what is found in them is saved beside
    the study. A file that may not be read raises InputError. Of a zip with several maps, `inside`
    names the folder to read.
    """
    if path.is_dir():
        yield _folder_tiles(path, kind)
        return
    require_file_of_any_size(path)
    with path.open("rb") as stream:
        if stream.read(len(_PMTILES_MAGIC)) == _PMTILES_MAGIC:
            yield _pmtiles(stream, path, kind)
        else:
            yield _zipped_tiles(stream, path, kind, inside)


def unpacked(content: bytes) -> bytes:
    """Return a tile's plain content, since archives of tiles often gzip each one."""
    if content.startswith(_GZIP_MAGIC):
        with errors_as_damage(), gzip.open(io.BytesIO(content)) as stream:
            content = stream.read(MOST_TILE_BYTES + 1)
    if len(content) > MOST_TILE_BYTES:
        raise DamagedTileError
    return content


@contextlib.contextmanager
def errors_as_damage() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # the readers of archives and pictures have no common error
        raise DamagedTileError from error


def _folder_tiles(path: Path, kind: TileKind) -> TileSet:
    folder_by_zoom = _zoom_folders(path, kind)

    def read(tile: Tile) -> bytes | None:
        for suffix in kind.suffixes:
            file = folder_by_zoom[tile.zoom] / str(tile.x) / f"{tile.y}{suffix}"
            if file.is_file():
                return _read_tile_file(file)
        return None

    def holds_tiles(folder: Path) -> bool:
        return any(any(folder.glob(f"*/*{suffix}")) for suffix in kind.suffixes)

    return TileSet(read, [zoom for zoom, folder in folder_by_zoom.items() if holds_tiles(folder)])


def _zoom_folders(path: Path, kind: TileKind) -> dict[int, Path]:
    """Return the folder of each zoom.

    The path may be the folder of all zooms, that of one zoom, or one that an archive of them was
    unpacked into.
    """
    names = [str(zoom) for zoom in kind.zooms]
    for candidates in (path.glob("*"), [path], path.glob("*/*")):
        folders = [folder for folder in candidates if folder.name in names and folder.is_dir()]
        if folders:
            # Of several folders for one zoom, the first by name is put in last, and so stays.
            return {int(folder.name): folder for folder in sorted(folders, reverse=True)}
    raise kind.none_found(path)


def _read_tile_file(file: Path) -> bytes:
    try:
        if file.stat().st_size > MOST_TILE_BYTES:
            raise DamagedTileError
        with no_inputs():
            return read_bytes(file)
    except OSError as error:
        raise DamagedTileError from error


def _zipped_tiles(stream: IO[bytes], path: Path, kind: TileKind, inside: str) -> TileSet:
    try:
        archive = zipfile.ZipFile(stream)
    except (zipfile.BadZipFile, OSError):
        raise _no_archive_error(path, kind) from None
    names = [name for name in archive.namelist() if inside in name]
    matches = [match for name in names if (match := _MEMBER.search(name))]
    member_names = {}
    # As in a folder, the first suffix wins where a tile is there in two forms.
    for suffix in reversed(kind.suffixes):
        for match in matches:
            tile = Tile(int(match[1]), int(match[2]), int(match[3]))
            if match[4].lower() == suffix and tile.zoom in kind.zooms:
                member_names[tile] = match.string
    if not member_names:
        raise kind.none_found(path)

    def read(tile: Tile) -> bytes | None:
        if tile not in member_names:
            return None
        with errors_as_damage(), archive.open(member_names[tile]) as member:
            return member.read(MOST_TILE_BYTES + 1)

    return TileSet(read, list({tile.zoom for tile in member_names}))


def _pmtiles(stream: IO[bytes], path: Path, kind: TileKind) -> TileSet:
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
        with errors_as_damage():
            header = reader.header()
    except DamagedTileError:
        raise _no_archive_error(path, kind) from None
    tile_type = header["tile_type"]
    may_be_of_kind = tile_type == TileType.UNKNOWN or f".{tile_type.name.lower()}" in kind.suffixes
    zooms = [zoom for zoom in kind.zooms if header["min_zoom"] <= zoom <= header["max_zoom"]]
    if not (may_be_of_kind and zooms):
        raise kind.none_found(path)

    def read(tile: Tile) -> bytes | None:
        with errors_as_damage():
            content: bytes | None = reader.get(tile.zoom, tile.x, tile.y)
            return content

    return TileSet(read, zooms)


def _no_archive_error(path: Path, kind: TileKind) -> InputError:
    return InputError(msg("this is neither a whole zip nor a PMTiles file"), kind.remedy, file=path)
