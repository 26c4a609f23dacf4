"""The track and the water in one tile, in either of GSI's schemas: experimental_bvmap or optimal_bvmap."""

import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from geo_risk.common.arrays import Floats, Ints
from geo_risk.routes.track_map.tiles import ZOOM, DamagedTileError, Tile, unpacked


class TrackState(IntEnum):
    UNKNOWN = 0
    GROUND = 1
    RAISED = 2
    TUNNEL = 3
    UNDERGROUND = 4


SHINKANSEN_CODES = ("40201888888", "新幹線")
_STATES = {
    **dict.fromkeys(["0", "4", "通常部", "地上", "雪覆い"], TrackState.GROUND),
    **dict.fromkeys(["1", "橋・高架"], TrackState.RAISED),
    **dict.fromkeys(["2", "トンネル"], TrackState.TUNNEL),
    **dict.fromkeys(["3", "地下"], TrackState.UNDERGROUND),
}
_TRACK_LAYERS = {
    "railway": ("railState", "snglDbl", "rtCode"),
    "RailCL": ("vt_railstate", "vt_sngldbl", "vt_rtcode"),
}
_WATER_LAYERS = ("waterarea", "river", "WA", "RvrCL")
_SIDINGS, _ROPEWAY = ("3", "側線"), "索道"
_LAYER, _NAME = 3, 1
"""The numbers of these fields in the protocol buffer of a vector tile."""


@dataclass(frozen=True)
class Track:
    """Straight edges in Web Mercator, each with its line's code and its state."""

    edges: Floats = field(default_factory=lambda: np.empty((0, 2, 2)))
    codes: Any = field(default_factory=lambda: np.empty(0, object))
    states: Ints = field(default_factory=lambda: np.empty(0, int))

    @cached_property
    def tree(self) -> shapely.STRtree:
        return shapely.STRtree(shapely.linestrings(self.edges))


class TileFeatures:
    """Raises DamagedTileError for content that is no whole tile."""

    def __init__(self, tile: Tile, content: bytes) -> None:
        self._tile, self._layers = tile, layers_of(unpacked(content))
        self.track = self._track()

    @cached_property
    def water(self) -> shapely.STRtree:
        """Read only where some track is raised."""
        shapes = [
            shape
            for layer in _WATER_LAYERS
            if layer in self._layers
            for shape in self._read(layer, ())[0]
        ]
        return shapely.STRtree(shapes)

    def _track(self) -> Track:
        if not (layer := next((name for name in _TRACK_LAYERS if name in self._layers), None)):
            return Track()
        shapes, (states, tracks, codes) = self._read(layer, _TRACK_LAYERS[layer])
        lines, feature = shapely.get_parts(shapes, return_index=True)
        points, line = shapely.get_coordinates(lines, return_index=True)
        starts = np.flatnonzero((np.diff(line) == 0) & np.diff(points, axis=0).any(axis=1))
        is_running = np.array(
            [
                one not in _SIDINGS and code != _ROPEWAY
                for one, code in zip(tracks, codes, strict=True)
            ],
            bool,
        )
        starts = starts[is_running[feature[line[starts]]]]
        owner = feature[line[starts]]
        numbers = np.array([_STATES.get(state, TrackState.UNKNOWN) for state in states], int)
        return Track(
            np.stack([points[starts], points[starts + 1]], axis=1),
            np.array(codes, object)[owner],
            numbers[owner],
        )

    def _read(self, layer: str, fields: tuple[str, ...]) -> tuple[Any, list[list[str]]]:
        import pyogrio.raw

        place = {
            "X": str(self._tile.x),
            "Y": str(self._tile.y),
            "Z": str(ZOOM),
            "CLIP": "NO",
            "METADATA_FILE": "",
        }
        try:
            with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
                (path := Path(folder, "tile.pbf")).write_bytes(self._layers[layer])
                # The prefix names the driver, so that no content can lead GDAL to another format.
                about, _, shapes, values = pyogrio.raw.read(
                    f"MVT:{path}", layer=layer, columns=fields, **place
                )
            columns = dict(zip(about["fields"], values, strict=True))
            texts = [[*map(_text, columns.get(name, [""] * len(shapes)))] for name in fields]
            return shapely.from_wkb(shapes, on_invalid="ignore"), texts
        except (RuntimeError, ValueError) as error:
            raise DamagedTileError from error


def _text(value: object) -> str:
    return "".join(str(value).split()).removesuffix(".0")


def layers_of(content: bytes) -> dict[str, bytes]:
    """Each layer as a tile of its own. GDAL would scan them all, and takes a cut-off tile for a whole one."""
    from google.protobuf import empty_pb2, message, unknown_fields, wrappers_pb2

    def parts(encoded: bytes, number: int) -> Iterator[bytes]:
        fields = unknown_fields.UnknownFieldSet(empty_pb2.Empty.FromString(encoded))
        return (
            field.data
            for field in fields
            if field.field_number == number and isinstance(field.data, bytes)
        )

    try:
        layers = {
            next(parts(layer, _NAME), b"").decode(errors="replace"): layer
            for layer in parts(content, _LAYER)
        }
    except message.DecodeError:
        raise DamagedTileError from None
    if content and not layers:
        raise DamagedTileError
    # A BytesValue is a tag, a length and the bytes, as a layer in a tile is.
    return {
        name: bytes([_LAYER << 3 | 2])
        + wrappers_pb2.BytesValue(value=layer).SerializeToString()[1:]
        for name, layer in layers.items()
        if name in (*_TRACK_LAYERS, *_WATER_LAYERS)
    }
