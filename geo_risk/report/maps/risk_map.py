"""This module prepares what map.js draws: all segments as one layer, over ground and faults."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from importlib.resources import files
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from jinja2 import Template

from geo_risk.common.arrays import Floats
from geo_risk.ground.grid import Bounds, GroundGrid
from geo_risk.report.colours import GROUND_BREAKS, GROUND_SCALE
from geo_risk.report.maps.asset_layer import AssetLayer
from geo_risk.report.maps.backdrop import ground_picture
from geo_risk.report.maps.views import LineKey, LongSection, Milestones, Panel, View
from geo_risk.report.maps.zone_overlay import ZoneOverlay
from geo_risk.report.output.exports import rounded
from geo_risk.report.words import Words
from geo_risk.routes.cut import line_numbers
from geo_risk.routes.pieces import full_name

if TYPE_CHECKING:
    import folium

_FOLIUM_TEMPLATE = (
    "{% macro header(this, kwargs) %}<style>{{ this.style }}</style>{% endmacro %}"
    "{% macro script(this, kwargs) %}{{ this.code }}\n"
    "window.riskMap = drawRiskMap({{ this._parent.get_name() }}, {{ this.data }});{% endmacro %}"
)
_MOST_PIECES = 20_000
_BACKDROP_CELLS = 2400
_JAPAN = shapely.box(122, 20, 154, 46)
_DECIMALS = 5
"""Coordinates are rounded to about a metre."""
_TOLERANCE_DEGREES = 2e-5
"""Lines are simplified to about two metres."""


@dataclass(frozen=True)
class Overlay:
    """An Overlay is a picture that lies under the routes, with its legend."""

    title: str
    picture: str
    bounds: Bounds
    labels: Sequence[str]
    colours: Sequence[str]


@dataclass(frozen=True)
class Marker:
    """A Marker is a labelled place on the map."""

    lon: float
    lat: float
    label: str
    text: str = ""
    route: str = ""
    """If the marker names a route, it may stand anywhere beside that route."""


@dataclass(frozen=True)
class Surroundings:
    """Surroundings are the layers of the map other than the routes."""

    ground: GroundGrid | None = None
    faults: dict[str, shapely.Geometry] = field(default_factory=dict)
    left_out: Sequence[Floats] = ()
    surface: Overlay | None = None
    """The surface is shown in place of the ground."""
    avoided: shapely.Geometry | None = None
    traces: Sequence[tuple[str, shapely.Geometry]] = ()
    crossings: Sequence[Marker] = ()
    zones: Sequence[ZoneOverlay] = ()


class _StationLabel(NamedTuple):
    """map.js reads a _StationLabel as an array, in this order."""

    name: str
    lat: float
    lon: float
    is_terminus: bool


@dataclass(frozen=True)
class RiskMap:
    """A RiskMap holds all that a page's map and its profile show."""

    t: Words
    segments: gpd.GeoDataFrame
    views: Sequence[View]
    details: dict[str, str]
    """A click on a segment shows these columns, under these labels."""
    panels: Sequence[Panel]
    surroundings: Surroundings
    sketch: bool
    markers: Sequence[Marker] = ()
    milestones: Mapping[LineKey, Milestones] = field(default_factory=dict)
    long_sections: Mapping[LineKey, LongSection] = field(default_factory=dict)
    asset_layer: AssetLayer | None = None

    @property
    def segments_per_piece(self) -> int:
        """Return how many neighbours are drawn as one, to keep a large network's page light."""
        return math.ceil(len(self.segments) / _MOST_PIECES)

    @cached_property
    def pieces(self) -> gpd.GeoDataFrame:
        """Return the lines that are drawn, with the columns that the map and the profile need."""
        panel_columns = [name for panel in self.panels for name in panel.fields]
        columns = list(dict.fromkeys([*self._map_columns, *panel_columns, "geometry"]))
        table = self.segments.filter(columns)
        if self.segments_per_piece > 1:
            return _merged_into_pieces(table, self.segments_per_piece)
        return table

    def separate_pieces(self, route: str) -> dict[int, str]:
        """Return the full name of each of a route's separate pieces, by its number."""
        return {
            branch: full_name(route, milestones.piece)
            for (name, branch), milestones in self.milestones.items()
            if name == route and milestones.piece
        }

    def as_folium(self) -> "folium.Map":
        import folium  # slow to load, and the page does without it

        layers = folium.MacroElement()
        vars(layers).update(
            style=asset("map.css"),
            code=asset("map.js"),
            data=self.as_json(),
            _template=Template(_FOLIUM_TEMPLATE),
        )
        folium_map = folium.Map(tiles=None)
        folium_map.add_child(layers)
        return folium_map

    def as_json(self) -> str:
        """Return the data for drawRiskMap.

        It stays data inside a script tag, and through folium's second pass of its templates.
        """
        data = json.dumps(self._data(), ensure_ascii=False, separators=(",", ":"), allow_nan=False)
        # In JSON's own syntax a brace is never followed by {, % or #, so only strings are touched.
        return re.sub(r"<|\{(?=[{%#])", lambda match: f"\\u{ord(match[0]):04x}", data)

    @property
    def _map_columns(self) -> list[str]:
        view_columns = [view.field for view in self.views]
        return ["route", "branch", "piece", "start_km", "end_km", *self.details, *view_columns]

    def _data(self) -> dict[str, Any]:
        around = self.surroundings
        columns = {
            name: _packed_column(column)
            for name, column in self.pieces.items()
            if name in self._map_columns
        }
        faults = [
            _feature(self.t.source(name), shape, decimals=3)
            for name, shape in around.faults.items()
        ]
        ground = ground_overlay(self.t, around.ground)
        avoided = None
        if around.avoided:
            avoided = _geojson(around.avoided.simplify(_TOLERANCE_DEGREES), _DECIMALS)
        return {
            "lines": self._flat_coordinates(),
            "columns": columns,
            "views": [asdict(view) for view in self.views],
            "details": self.details,
            "markers": [asdict(marker) for marker in self.markers],
            "stations": self._station_labels(),
            "assets": _asset_data(self.asset_layer) if self.asset_layer else None,
            "leftOut": [line.round(_DECIMALS)[:, ::-1].tolist() for line in around.left_out],
            "faults": faults,
            "traces": trace_features(around.traces),
            "crossings": [asdict(crossing) for crossing in around.crossings],
            "ground": asdict(ground) if ground else None,
            "surface": asdict(around.surface) if around.surface else None,
            "avoided": avoided,
            "zones": [overlay.as_data() for overlay in around.zones],
            "inJapan": _JAPAN.intersects(shapely.box(*self.segments.total_bounds)),
            "words": self._words(),
        }

    def _flat_coordinates(self) -> list[list[float]]:
        """Return each piece as one list of longitudes and latitudes in turn."""
        tolerance = _TOLERANCE_DEGREES * self.segments_per_piece
        lines = self.pieces.geometry.to_numpy()
        lines = shapely.simplify(lines, tolerance, preserve_topology=False)
        return [shapely.get_coordinates(line).round(_DECIMALS).ravel().tolist() for line in lines]

    def _station_labels(self) -> list[_StationLabel]:
        labels = []
        for milestones in self.milestones.values():
            termini = (0, len(milestones.stations) - 1)
            for index, station in enumerate(milestones.stations):
                lat = round(station.lat, _DECIMALS)
                lon = round(station.lon, _DECIMALS)
                labels.append(_StationLabel(station.name, lat, lon, index in termini))
        return labels

    def _words(self) -> dict[str, str]:
        t = self.t
        return {
            "sketch": t("sketch data") if self.sketch else "",
            "colourBy": t("Colour by"),
            "ground": t("Ground amplification"),
            "faults": t("Faults"),
            "stations": t("Stations"),
            "traces": t("Fault traces and crossings"),
            "marks": t("Kilometre marks"),
            "leftOut": t("Left out"),
            "surface": t("Risk surface (AEL)"),
            "avoided": t("Areas to avoid"),
            "tiles": t("GSI map"),
            "credit": t("GSI tiles"),
            "branch": t("branch"),
            "findAsset": t("Find an asset by ID or name"),
        }


def backdrop_frame(segments: gpd.GeoDataFrame) -> tuple[Bounds, int]:
    """Return bounds that fill a wide map around the routes, and the most cells along a side."""
    west, south, east, north = segments.total_bounds.tolist()
    height = max((east - west) / 1.7, north - south, 0.05)
    lon = (west + east) / 2
    lat = (south + north) / 2
    # There is more room on the right, where the legend is.
    offsets = np.array([-1.5, -1.1, 2.1, 0.85]) * height
    bounds = np.array([lon, lat, lon, lat]) + offsets
    within_map = bounds.clip([-180, -85, -180, -85], [180, 85, 180, 85])
    return tuple(within_map.tolist()), _BACKDROP_CELLS


def asset(name: str) -> str:
    """Return a script or a style sheet, ready to be written into a page.

    The workbench imports map.js as a module, but in a page it is a plain script without exports.
    """
    path = files("geo_risk.report") / "templates" / name
    return path.read_text(encoding="utf-8").replace("\nexport ", "\n")


def ground_overlay(t: Words, grid: GroundGrid | None) -> Overlay | None:
    """Return the picture of the ground with its legend, or None if the grid has no land."""
    if grid is None or not np.nanmax(grid.amplification, initial=0):
        return None
    ranges = [f"{low}–{high}" for low, high in pairwise(GROUND_BREAKS)]
    labels = [f"<{GROUND_BREAKS[0]}", *ranges, f">{GROUND_BREAKS[-1]}"]
    title = t("Ground amplification")
    return Overlay(title, ground_picture(grid), grid.bounds, labels, GROUND_SCALE)


def trace_features(traces: Sequence[tuple[str, shapely.Geometry]]) -> list[dict[str, Any]]:
    """Return named fault traces as GeoJSON features, to about ten metres."""
    return [_feature(name, line.simplify(1e-4), decimals=4) for name, line in traces]


def _asset_data(layer: AssetLayer) -> dict[str, Any]:
    """Return the assets as the segments are packed. One in two stretches is drawn as two lines."""
    assets = layer.assets.explode(ignore_index=True)
    lines = shapely.simplify(
        assets.geometry.to_numpy(), _TOLERANCE_DEGREES, preserve_topology=False
    )
    points, line_of_point = shapely.get_coordinates(lines, return_index=True)
    by_line = np.split(points.round(_DECIMALS), np.flatnonzero(np.diff(line_of_point)) + 1)
    columns = assets.drop(columns=["geometry", "lon", "lat"])
    return {
        "lines": [line.ravel().tolist() for line in by_line],
        "places": assets[["lon", "lat"]].to_numpy().round(_DECIMALS).tolist(),
        "columns": {name: _packed_column(column) for name, column in columns.items()},
        "views": [asdict(view) for view in layer.views],
        "details": layer.details,
    }


def _feature(name: str, shape: shapely.Geometry, decimals: int) -> dict[str, Any]:
    return {"type": "Feature", "properties": {"name": name}, "geometry": _geojson(shape, decimals)}


def _geojson(shape: shapely.Geometry, decimals: int) -> Any:
    return shapely.geometry.mapping(shapely.transform(shape, lambda points: points.round(decimals)))


def _packed_column(column: pd.Series) -> Any:
    """Return numbers rounded, and texts as codes into a list of the distinct ones."""
    if pd.api.types.is_numeric_dtype(column):
        is_chainage = str(column.name).endswith(("start_km", "end_km"))
        numbers = rounded(column, 7 if is_chainage else 4)
        if column.hasnans:
            return [None if pd.isna(number) else number for number in numbers]
        return numbers
    codes, texts = pd.factorize(column)
    return {"texts": texts.tolist(), "codes": codes.tolist()}


def _merged_into_pieces(table: gpd.GeoDataFrame, segments_per_piece: int) -> gpd.GeoDataFrame:
    """Join the neighbours on each line. A piece has their mean numbers and their first texts."""
    starts_piece = table.groupby(line_numbers(table)).cumcount() % segments_per_piece == 0
    piece = starts_piece.cumsum() - 1
    rules = {
        name: "mean" if column.dtype.kind in "fb" else "first"
        for name, column in table.drop(columns="geometry").items()
    }
    rules |= {"start_km": "first", "end_km": "last"}
    points, segment_of_point = shapely.get_coordinates(table.geometry.to_numpy(), return_index=True)
    lines = shapely.linestrings(points, indices=piece.to_numpy()[segment_of_point])
    return gpd.GeoDataFrame(table.groupby(piece).agg(rules), geometry=lines)
