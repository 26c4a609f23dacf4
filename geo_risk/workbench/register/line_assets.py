"""A line of the workbench carries its part of a register, as features in its member `assets`.

Each feature has the shape that the asset had when it was laid, so no edit of the line moves it.
Together they are a layer that `assets` reads like any other register.
"""

import contextlib
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import geopandas as gpd
import orjson
import shapely
from pydantic import BaseModel, ConfigDict, Field, FiniteFloat
from shapely.ops import substring

from geo_risk.commands.registry import Settings
from geo_risk.commands.route.command import RouteResult
from geo_risk.common.geodesy import LON_LAT
from geo_risk.common.text import key_of
from geo_risk.files.documents import validate
from geo_risk.files.tables.headers import Heading
from geo_risk.files.writing import temporary_folder
from geo_risk.report.output.fields import INPUT_PREFIX
from geo_risk.report.output.gis import input_geojson
from geo_risk.routes.pieces import taken_apart
from geo_risk.routes.register import rows
from geo_risk.routes.register.asset import ListedAsset
from geo_risk.routes.route import Route
from geo_risk.routes.structures import chainage_table
from geo_risk.routes.structures.traits import HEADERS, MODERN_FROM
from geo_risk.study.register.register import Register

Feature = dict[str, Any]
MEMBER = "assets"
ROUTE_FIELD = "route"
LAYER_NAME = "assets.geojson"
_JOINT_DEGREES = 1e-7
"""This is about a centimetre."""
_CONTEXT_MEMBER = "other_registers"
_ALIASES = {**chainage_table.COLUMNS, **HEADERS, **rows.COLUMNS}
_OUR_HEADERS = {
    "asset_id": "asset_id",
    "asset_name": "name",
    "route": ROUTE_FIELD,
    "structure": "structure",
    "design": "design",
    "built": "built",
    "strengthened": "strengthened",
    "column_count": "column_count",
    "value": "value",
}
"""These headers hold what was understood of each role, whatever the user's own were."""
_RESTATED_ROLES = ("structure", "design", "strengthened")
_Position = Annotated[list[FiniteFloat], Field(min_length=2, max_length=3)]
_Path = Annotated[list[_Position], Field(min_length=2)]


class _AssetPart(BaseModel):
    model_config = ConfigDict(extra="allow", defer_build=True)


class _AssetLine(_AssetPart):
    type: Literal["LineString"]
    coordinates: _Path


class _AssetLines(_AssetPart):
    type: Literal["MultiLineString"]
    coordinates: Annotated[list[_Path], Field(min_length=1)]


class AssetFeature(_AssetPart):
    geometry: Annotated[_AssetLine | _AssetLines, Field(discriminator="type")]
    properties: dict[str, Any]


class _CarryingLine(_AssetPart):
    properties: dict[str, Any]
    assets: list[AssetFeature]


def assets_by_line(reading: RouteResult) -> dict[str, list[Feature]]:
    """Return the assets of a reading under the names that `editable_lines` gives their lines."""
    layout = reading._layout
    if layout.register is None or reading.assets is None:
        return {}
    parts = {name: taken_apart(route) for name, route in layout.routes.items()}
    table = layout.register.table
    unit = reading._run.library.unit
    assets = layout.register.placing.assets
    headers = _free_headers(assets, _restated_headers(reading))
    by_line = defaultdict(list)
    lines = [parts[route][branch] for route, branch in table[["route", "branch"]].to_numpy()]
    with_marks = {
        line.name
        for asset, line in zip(assets, lines, strict=True)
        if asset.is_strengthened is not None
    }
    for asset, line, shape in zip(assets, lines, reading.assets.geometry, strict=False):
        cells = {
            name: cell for header, name in headers.items() if (cell := asset.cells.get(header))
        }
        feature = {
            "type": "Feature",
            "properties": _understood(asset, unit, line.name in with_marks) | cells,
            "geometry": shapely.geometry.mapping(_clear_of_joint(shape, line)),
        }
        by_line[line.name].append(feature)
    # The page and the file hold lists, where shapely gives tuples.
    return dict(orjson.loads(orjson.dumps(by_line)))


def _clear_of_joint(shape: shapely.Geometry, line: Route) -> shapely.Geometry:
    """Keep an asset's ends off the joint of a ring, which is at both ends of its chainage."""
    joint = shapely.Point(line.lon_lat[0])
    is_ring = shapely.dwithin(joint, shapely.Point(line.lon_lat[-1]), _JOINT_DEGREES)
    if not (is_ring and shapely.dwithin(joint, shape, _JOINT_DEGREES)):
        return shape
    parts = [
        substring(part, _JOINT_DEGREES, part.length - _JOINT_DEGREES)
        for part in shapely.get_parts(shape)
    ]
    return parts[0] if len(parts) == 1 else shapely.MultiLineString(parts)


def _understood(asset: ListedAsset, unit: str, line_has_marks: bool) -> dict[str, Any]:
    """Return what a row was found to say, in a form that needs no option, title or sheet."""
    marks = {True: "yes", False: "no", None: None}
    follows_from_year = asset.design == "modern" and (asset.built or 0) >= MODERN_FROM
    # A blank among marks means "not strengthened". If those marks are all on other lines, which
    # the project may lack, the design has to be spelled out.
    follows_from_marks = asset.is_design_assumed and line_has_marks
    return {
        "asset_id": asset.asset_id,
        "name": asset.name,
        "structure": asset.structure,
        "design": None if follows_from_year or follows_from_marks else asset.design or None,
        "built": asset.built,
        "strengthened": marks[asset.is_strengthened],
        "column_count": asset.column_count,
        _value_header(unit): asset.value,
    }


def _value_header(unit: str) -> str:
    return f"value ({unit})"


def _restated_headers(reading: RouteResult) -> set[str]:
    """Return the headers of the words that ours restate. A reader would warn that it skips them."""
    account = reading._run.log.accounts.get(Path(str(reading.settings.assets)).resolve())
    used = account.parts(used=True).get("columns", []) if account else []
    keys = {key_of(alias) for role in _RESTATED_ROLES for alias in _ALIASES[role]}
    return {header for header in used if key_of(header) in keys}


def _free_headers(assets: Sequence[ListedAsset], left_out: Collection[str]) -> dict[str, str]:
    """Return the user's headers, each with a prefix if the reader would set it against ours."""
    rivals = {"geometry"}
    for role, our_header in _OUR_HEADERS.items():
        keys = [key_of(alias) for alias in _ALIASES[role]]
        # An ID or a name says the same as ours, so it is in the way only if it would be preferred.
        if role in ("asset_id", "asset_name"):
            keys = keys[: keys.index(key_of(our_header)) + 1]
        rivals.update(keys)
    headers = dict.fromkeys(header for asset in assets for header in asset.cells)
    free = {}
    for header in headers:
        if header in left_out:
            continue
        name = header
        while rivals & Heading("", name).keys.keys() or (name != header and name in headers):
            name = INPUT_PREFIX + name
        free[header] = name
    return free


def on_line(name: str, assets: Sequence[Feature]) -> list[Feature]:
    """Return the assets with their line's name, which tells lines on one track apart."""
    return [asset | {"properties": asset["properties"] | {ROUTE_FIELD: name}} for asset in assets]


@dataclass(frozen=True)
class SentLines:
    """SentLines are the lines of a request from the page, apart from the assets that they carry."""

    content: bytes
    assets: Sequence[Feature] = ()
    with_context: "SentLines | None" = None
    """These are the same lines, and then those from whose registers they fill their blanks."""

    @classmethod
    def of(cls, content: bytes) -> Self:
        """Take the assets out of some GeoJSON. Any fault in that is left to its reader."""
        if f'"{MEMBER}"'.encode() not in content:
            return cls(content)
        try:
            collection = orjson.loads(content)
            features = [dict(feature) for feature in collection["features"]]
            others = [dict(feature) for feature in collection.get(_CONTEXT_MEMBER, ())]
        except (ValueError, TypeError, KeyError):
            return cls(content)
        head = {key: collection[key] for key in collection if key not in (MEMBER, _CONTEXT_MEMBER)}
        sent = cls._of_features(head, features)
        if not others:
            return sent
        return replace(sent, with_context=cls._of_features(head, features + others))

    @classmethod
    def _of_features(cls, head: Mapping[str, Any], features: Sequence[Feature]) -> Self:
        assets = []
        for feature in features:
            if MEMBER in feature:
                name = validate(_CarryingLine, feature).properties.get("name", "")
                assets += on_line(name, feature[MEMBER])
        bare = [{key: feature[key] for key in feature if key != MEMBER} for feature in features]
        return cls(orjson.dumps({**head, "features": bare}), assets)

    @property
    def layer(self) -> gpd.GeoDataFrame | None:
        """Return the assets for a run that saves them beside its study."""
        if not self.assets:
            return None
        shapes = [shapely.geometry.shape(asset["geometry"]) for asset in self.assets]
        rows = [asset["properties"] for asset in self.assets]
        table = gpd.GeoDataFrame(rows, dtype=object)
        return gpd.GeoDataFrame(table, geometry=shapes, crs=LON_LAT)

    @contextlib.contextmanager
    def among(self, settings: Settings) -> Iterator[Settings]:
        """Give the settings with these assets as their register, for a run that saves nothing."""
        layer = self.layer
        if layer is None:
            yield settings
            return
        with temporary_folder() as folder:
            path = folder.resolve() / LAYER_NAME
            path.write_bytes(input_geojson(layer).encode())
            yield settings.model_copy(update={"assets": path})

    def filled_in(self, register: Register, unit: str) -> Self:
        """Return the lines with the values and designs that a register with their context has."""
        assets = list(self.assets)
        for listed, value in zip(register.placing.assets, register.table["value"], strict=True):
            if listed.number >= len(assets):
                break
            filled: dict[str, Any] = {"design": listed.design}
            if register.has_values:
                filled[_value_header(unit)] = float(value)
            asset = assets[listed.number]
            assets[listed.number] = asset | {"properties": asset["properties"] | filled}
        return replace(self, assets=assets, with_context=None)


@dataclass(frozen=True)
class RegisterTies:
    """RegisterTies say how one line's figures depend on the registers of the others.

    A register fills its blanks from its other rows, also from those of other lines. So the page
    sends the lines that give what a line needs, and the table agrees with the report.
    """

    needs: list[str]
    gives: list[str]

    @classmethod
    def of(cls, register: Register, sent: SentLines) -> Self:
        """Judge the assets as they were sent, of which the register has those on the line."""
        stated = [sent.assets[listed.number]["properties"] for listed in register.placing.assets]
        valued = {row.get("structure") for row in stated if _has_value(row)}
        has_marks = any(asset["properties"].get("strengthened") for asset in sent.assets)
        needs = {
            "values": any(row.get("structure") not in valued for row in stated),
            "marks": not has_marks,
        }
        gives = {"values": bool(valued), "marks": has_marks}
        return cls([tie for tie in needs if needs[tie]], [tie for tie in gives if gives[tie]])


def _has_value(properties: Mapping[str, Any]) -> bool:
    return any(cell for header, cell in properties.items() if key_of(header) == "value")
