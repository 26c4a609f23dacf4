"""What map.js draws: all segments as one layer, over the ground grid and the faults."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from importlib.resources import files
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from jinja2 import Template

from geo_risk.common.arrays import Floats
from geo_risk.ground.grid import Bounds, GroundGrid
from geo_risk.report.colours import GROUND_BREAKS, GROUND_SCALE
from geo_risk.report.maps.backdrop import ground_picture
from geo_risk.report.maps.views import Milestones, Panel, View
from geo_risk.report.output.exports import rounded
from geo_risk.report.words import Words
from geo_risk.routes.cut import line_numbers

if TYPE_CHECKING:
    import folium

_LAYERS = (
    "{% macro header(this, kwargs) %}<style>{{ this.style }}</style>{% endmacro %}"
    "{% macro script(this, kwargs) %}{{ this.code }}\n"
    "window.riskMap = drawRiskMap({{ this._parent.get_name() }}, {{ this.data }});{% endmacro %}"
)
_MOST_PIECES = 20_000
_BACKDROP_CELLS = 2400
_JAPAN = shapely.box(122, 20, 154, 46)


@dataclass(frozen=True)
class Overlay:
    """A picture that lies under the routes in place of the ground, and its legend."""

    title: str
    picture: str
    bounds: Bounds
    labels: Sequence[str]
    colours: Sequence[str]


@dataclass(frozen=True)
class Surroundings:
    ground: GroundGrid | None = None
    faults: dict[str, shapely.Geometry] = field(default_factory=dict)
    left_out: Sequence[Floats] = ()
    surface: Overlay | None = None
    avoided: shapely.Geometry | None = None
    traces: Sequence[tuple[str, shapely.Geometry]] = ()
    crossings: Sequence["Marker"] = ()


@dataclass(frozen=True)
class Marker:
    lon: float
    lat: float
    label: str
    text: str = ""
    route: str = ""
    """If it names one, it may stand anywhere beside that."""


@dataclass(frozen=True)
class RiskMap:
    t: Words
    segments: gpd.GeoDataFrame
    views: Sequence[View]
    details: dict[str, str]
    """The columns that a click shows, and their labels."""
    panels: Sequence[Panel]
    surroundings: Surroundings
    sketch: bool
    markers: Sequence[Marker] = ()
    milestones: Mapping[str, Milestones] = field(default_factory=dict)

    @property
    def segments_per_piece(self) -> int:
        """On a large network, neighbours are drawn as one, which keeps the page light."""
        return math.ceil(len(self.segments) / _MOST_PIECES)

    @property
    def _map_columns(self) -> list[str]:
        return [
            "route",
            "branch",
            "start_km",
            "end_km",
            *self.details,
            *(view.field for view in self.views),
        ]

    @cached_property
    def pieces(self) -> gpd.GeoDataFrame:
        wanted = [
            *self._map_columns,
            *(name for panel in self.panels for name in panel.fields),
            "geometry",
        ]
        table = self.segments.filter([*dict.fromkeys(wanted)])
        return _merged(table, self.segments_per_piece) if self.segments_per_piece > 1 else table

    def as_folium(self) -> "folium.Map":
        import folium  # slow to load, and the page does without it

        chart, layers = folium.Map(tiles=None), folium.MacroElement()
        parts = {"style": asset("map.css"), "code": asset("map.js"), "data": self.as_json()}
        vars(layers).update(parts, _template=Template(_LAYERS))
        chart.add_child(layers)
        return chart

    def as_json(self) -> str:
        """The data for drawRiskMap. It stays data inside a script tag, and through folium's second template pass."""
        text = json.dumps(self._data(), ensure_ascii=False, separators=(",", ":"), allow_nan=False)
        # In JSON's own syntax a brace is never followed by {, % or #, so only strings are touched.
        return re.sub(r"<|\{(?=[{%#])", lambda match: f"\\u{ord(match[0]):04x}", text)

    def _data(self) -> dict[str, Any]:
        t, around, pieces = self.t, self.surroundings, self.pieces
        lines = shapely.simplify(
            pieces.geometry.to_numpy(), 2e-5 * self.segments_per_piece, preserve_topology=False
        )
        columns = {
            name: _packed(column) for name, column in pieces.items() if name in self._map_columns
        }
        ground = ground_overlay(t, around.ground)
        return {
            "lines": [shapely.get_coordinates(line).round(5).ravel().tolist() for line in lines],
            "columns": columns,
            "views": [asdict(view) for view in self.views],
            "details": self.details,
            "markers": [asdict(marker) for marker in self.markers],
            "stations": [
                [
                    station["name"],
                    round(station["lat"], 5),
                    round(station["lon"], 5),
                    at in (0, len(own.stations) - 1),
                ]
                for own in self.milestones.values()
                for at, station in enumerate(own.stations)
            ],
            "leftOut": [line.round(5)[:, ::-1].tolist() for line in around.left_out],
            "faults": [
                {
                    "type": "Feature",
                    "properties": {"name": t.source(name)},
                    "geometry": _rough(shape),
                }
                for name, shape in around.faults.items()
            ],
            "traces": trace_features(around.traces),
            "crossings": [asdict(crossing) for crossing in around.crossings],
            "ground": ground and asdict(ground),
            "surface": around.surface and asdict(around.surface),
            "avoided": around.avoided and _rough(around.avoided.simplify(2e-5), 5),
            "inJapan": _JAPAN.intersects(shapely.box(*self.segments.total_bounds)),
            "words": {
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
            },
        }


def backdrop_frame(segments: gpd.GeoDataFrame) -> tuple[Bounds, int]:
    """Bounds that fill a wide map around the routes, and the most cells along a side."""
    west, south, east, north = segments.total_bounds.tolist()
    height = max((east - west) / 1.7, north - south, 0.05)
    lon, lat = (west + east) / 2, (south + north) / 2
    # More on the right, where the legend is.
    bounds = np.add([lon, lat, lon, lat], np.multiply([-1.5, -1.1, 2.1, 0.85], height))
    return tuple(bounds.clip([-180, -85, -180, -85], [180, 85, 180, 85]).tolist()), _BACKDROP_CELLS


def asset(name: str) -> str:
    """To be written into a page. The workbench imports map.js as a module; in a page it is a plain script."""
    return (
        (files("geo_risk.report") / "templates" / name)
        .read_text(encoding="utf-8")
        .replace("\nexport ", "\n")
    )


def _packed(column: pd.Series) -> Any:
    if pd.api.types.is_numeric_dtype(column):
        return rounded(column, 7 if str(column.name).endswith(("start_km", "end_km")) else 4)
    codes, texts = pd.factorize(column)
    return {"texts": texts.tolist(), "codes": codes.tolist()}


def _merged(table: gpd.GeoDataFrame, size: int) -> gpd.GeoDataFrame:
    line = line_numbers(table)
    piece = (table.groupby(line).cumcount() % size == 0).cumsum() - 1
    rules = {
        name: "mean" if column.dtype.kind in "fb" else "first"
        for name, column in table.drop(columns="geometry").items()
    }
    points, owner = shapely.get_coordinates(table.geometry.to_numpy(), return_index=True)
    lines = shapely.linestrings(points, indices=piece.to_numpy()[owner])
    return gpd.GeoDataFrame(
        table.groupby(piece).agg(rules | {"start_km": "first", "end_km": "last"}), geometry=lines
    )


def _rough(shape: shapely.Geometry, decimals: int = 3) -> Any:
    return shapely.geometry.mapping(shapely.transform(shape, lambda points: points.round(decimals)))


def ground_overlay(t: Words, grid: GroundGrid | None) -> Overlay | None:
    """None if the grid has no land."""
    if grid is None or not np.nanmax(grid.amplification, initial=0):
        return None
    middle = [f"{low}–{high}" for low, high in pairwise(GROUND_BREAKS)]
    labels = [f"<{GROUND_BREAKS[0]}", *middle, f">{GROUND_BREAKS[-1]}"]
    return Overlay(
        t("Ground amplification"), ground_picture(grid), grid.bounds, labels, GROUND_SCALE
    )


def trace_features(traces: Sequence[tuple[str, shapely.Geometry]]) -> list[dict[str, Any]]:
    return [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": _rough(line.simplify(1e-4), 4),
        }
        for name, line in traces
    ]
