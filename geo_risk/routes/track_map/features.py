"""This module reads the track and the water in one tile.

The tile may be in either of GSI's schemas: experimental_bvmap or optimal_bvmap.
"""

import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from geo_risk.common.arrays import Bools, Floats, Ints
from geo_risk.files.gis.tiles import DamagedTileError, Tile, unpacked
from geo_risk.routes.track_map.tiles import ZOOM


class TrackState(IntEnum):
    """A TrackState says how the map draws a piece of track."""

    UNKNOWN = 0
    GROUND = 1
    RAISED = 2
    TUNNEL = 3
    UNDERGROUND = 4


class _TrackFields(NamedTuple):
    """These are the names that one schema gives to the fields of its track."""

    state: str
    track_kind: str
    """This field says whether the track is single, double, a siding or in a station."""
    line_code: str


SHINKANSEN_CODES = ("40201888888", "新幹線")
_STATES = {
    **dict.fromkeys(["0", "4", "通常部", "地上", "雪覆い"], TrackState.GROUND),
    **dict.fromkeys(["1", "橋・高架"], TrackState.RAISED),
    **dict.fromkeys(["2", "トンネル"], TrackState.TUNNEL),
    **dict.fromkeys(["3", "地下"], TrackState.UNDERGROUND),
}
_TRACK_LAYERS = {
    "railway": _TrackFields("railState", "snglDbl", "rtCode"),
    "RailCL": _TrackFields("vt_railstate", "vt_sngldbl", "vt_rtcode"),
}
_WATER_LAYERS = ("waterarea", "river", "WA", "RvrCL")
_SIDINGS = ("3", "側線")
_STATIONS = ("4", "駅部分")
_ROPEWAY = "索道"
# In the protocol buffer of a vector tile, these number a tile's layers and a layer's name.
_LAYER_FIELD_NUMBER = 3
_NAME_FIELD_NUMBER = 1
_LENGTH_DELIMITED = 2
_LAYER_TAG = bytes([_LAYER_FIELD_NUMBER << 3 | _LENGTH_DELIMITED])


@dataclass(frozen=True)
class Track:
    """A Track holds straight edges in Web Mercator, each with its line's code and its state."""

    edges: Floats = field(default_factory=lambda: np.empty((0, 2, 2)))
    codes: Any = field(default_factory=lambda: np.empty(0, object))
    """An edge that several lines share has all their codes, with commas between them."""
    states: Ints = field(default_factory=lambda: np.empty(0, int))
    is_station: Bools = field(default_factory=lambda: np.empty(0, bool))

    @cached_property
    def tree(self) -> shapely.STRtree:
        return shapely.STRtree(shapely.linestrings(self.edges))


class TileFeatures:
    """TileFeatures holds the track and the water of one tile.

    Content that is no whole tile raises DamagedTileError.
    """

    def __init__(self, tile: Tile, content: bytes) -> None:
        self._tile = tile
        self._layers = layers_of(unpacked(content))
        self.track = self._read_track()

    @cached_property
    def water(self) -> shapely.STRtree:
        """The water is read on demand, since it matters only where some track is raised."""
        shapes = []
        for layer in _WATER_LAYERS:
            if layer in self._layers:
                layer_shapes, _ = self._read_layer(layer, ())
                shapes += list(layer_shapes)
        return shapely.STRtree(shapes)

    def _read_track(self) -> Track:
        layer = next((name for name in _TRACK_LAYERS if name in self._layers), None)
        if layer is None:
            return Track()
        fields = _TRACK_LAYERS[layer]
        shapes, columns = self._read_layer(layer, fields)
        codes = columns[fields.line_code]
        states = [_STATES.get(state, TrackState.UNKNOWN) for state in columns[fields.state]]
        is_running_track = [
            track_kind not in _SIDINGS and code != _ROPEWAY
            for track_kind, code in zip(columns[fields.track_kind], codes, strict=True)
        ]
        is_station = [track_kind in _STATIONS for track_kind in columns[fields.track_kind]]

        lines, feature_of_line = shapely.get_parts(shapes, return_index=True)
        points, line_of_point = shapely.get_coordinates(lines, return_index=True)
        feature_of_point = feature_of_line[line_of_point]
        starts_edge = (np.diff(line_of_point) == 0) & np.diff(points, axis=0).any(axis=1)
        starts_edge &= np.array(is_running_track, bool)[feature_of_point[:-1]]
        starts = np.flatnonzero(starts_edge)
        feature_of_edge = feature_of_point[starts]
        return Track(
            edges=np.stack([points[starts], points[starts + 1]], axis=1),
            codes=np.array(codes, object)[feature_of_edge],
            states=np.array(states, int)[feature_of_edge],
            is_station=np.array(is_station, bool)[feature_of_edge],
        )

    def _read_layer(self, layer: str, fields: tuple[str, ...]) -> tuple[Any, dict[str, list[str]]]:
        """Return the shapes of a layer, and the values of these fields as text."""
        import pyogrio.raw

        driver_options = {
            "X": str(self._tile.x),
            "Y": str(self._tile.y),
            "Z": str(ZOOM),
            "CLIP": "NO",
            "METADATA_FILE": "",
        }
        try:
            with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
                path = Path(folder, "tile.pbf")
                path.write_bytes(self._layers[layer])
                # The prefix names the driver, so that no content can lead GDAL to another format.
                metadata, _, shapes, values = pyogrio.raw.read(
                    f"MVT:{path}", layer=layer, columns=fields, **driver_options
                )
            cells = dict(zip(metadata["fields"], values, strict=True))
            blanks = [""] * len(shapes)
            columns = {
                name: [_cell_text(cell) for cell in cells.get(name, blanks)] for name in fields
            }
            return shapely.from_wkb(shapes, on_invalid="ignore"), columns
        except (RuntimeError, ValueError) as error:
            raise DamagedTileError from error


def _cell_text(cell: object) -> str:
    return "".join(str(cell).split()).removesuffix(".0")


def layers_of(content: bytes) -> dict[str, bytes]:
    """Return each layer of track or water as a tile of its own.

    Given the whole tile, GDAL would scan every layer, and would take a cut-off tile for a whole
    one.
    """
    from google.protobuf import empty_pb2, message, unknown_fields, wrappers_pb2

    def field_values(encoded: bytes, field_number: int) -> Iterator[bytes]:
        fields = unknown_fields.UnknownFieldSet(empty_pb2.Empty.FromString(encoded))
        return (
            field.data
            for field in fields
            if field.field_number == field_number and isinstance(field.data, bytes)
        )

    def as_tile(layer: bytes) -> bytes:
        # A BytesValue is a tag, a length and the bytes, as a layer in a tile is.
        wrapped: bytes = wrappers_pb2.BytesValue(value=layer).SerializeToString()
        return _LAYER_TAG + wrapped[1:]

    layers = {}
    try:
        for layer in field_values(content, _LAYER_FIELD_NUMBER):
            name = next(field_values(layer, _NAME_FIELD_NUMBER), b"")
            layers[name.decode(errors="replace")] = layer
    except message.DecodeError:
        raise DamagedTileError from None
    if content and not layers:
        raise DamagedTileError
    wanted = (*_TRACK_LAYERS, *_WATER_LAYERS)
    return {name: as_tile(layer) for name, layer in layers.items() if name in wanted}
