"""This module reads and writes the file in which a project keeps its register.

It is a layer of its own, so that every command reads it as `assets`, and a GIS that saves the lines
again cannot lose it. An asset knows its line by the attribute `route`, which holds the line's name,
and by the member `of`, which holds the line's id and so outlasts a new name.
"""

from collections import defaultdict
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.files.documents import validate
from geo_risk.files.gis.vectors import read_json
from geo_risk.report.output.gis import DEGREES
from geo_risk.routes.features.select import text_of
from geo_risk.workbench.lines_file import Document, require_known_format
from geo_risk.workbench.register.line_assets import (
    MEMBER,
    ROUTE_FIELD,
    AssetFeature,
    Feature,
    on_line,
)

_FORMAT = 1


class _AssetLayer(BaseModel):
    model_config = ConfigDict(extra="allow", defer_build=True)

    type: Literal["FeatureCollection"]
    features: list[AssetFeature]


def with_assets(document: Document, path: Path) -> Document:
    """Give each line its assets. Those whose line is gone stay in the document's own member."""
    layer = read_json(path)
    if isinstance(layer, dict):
        require_known_format(layer, _FORMAT, path)
    validate(_AssetLayer, layer, path)
    if layer.get("crs", DEGREES) != DEGREES:
        cause = msg("the assets are not in degrees")
        raise InputError(cause, msg("Save the layer in EPSG:4326."), file=path)

    features = document["features"]
    lines = {row: feature for row, feature in enumerate(features) if _is_line(feature)}
    row_by_name = {line["properties"]["name"]: row for row, line in lines.items()}
    row_by_id = {str(line["id"]): row for row, line in lines.items() if "id" in line}
    assets_by_row = defaultdict(list)
    for asset in layer["features"]:
        name = text_of(asset["properties"].get(ROUTE_FIELD))
        row = row_by_id.get(str(asset.get("of")), row_by_name.get(name))
        assets_by_row[row].append(asset if row is None else _without_line(asset))
    without_lines = {MEMBER: assets_by_row[None]} if None in assets_by_row else {}
    tied = [
        feature | {MEMBER: assets_by_row[row]} if row in assets_by_row else feature
        for row, feature in enumerate(features)
    ]
    return document | without_lines | {"features": tied}


def split(document: Document, file: object) -> tuple[Document, Document | None]:
    """Return a document's lines, and the layer of its assets if it has any."""
    assets = []
    for line in filter(_is_line, document["features"]):
        owner = {"of": line["id"]} if "id" in line else {}
        named = on_line(line["properties"]["name"], _checked(line.get(MEMBER, []), file))
        assets += [asset | owner for asset in named]
    assets += _checked(document.get(MEMBER, []), file)
    features = [_without(feature, MEMBER) for feature in document["features"]]
    lines = _without(document, MEMBER) | {"features": features}
    if not assets:
        return lines, None
    layer = {"type": "FeatureCollection", "format": _FORMAT, "crs": DEGREES, "features": assets}
    return lines, layer


def _checked(assets: Any, file: object) -> list[Feature]:
    validate(_AssetLayer, {"type": "FeatureCollection", "features": assets}, file)
    return list(assets)


def _is_line(feature: Feature) -> bool:
    return bool(feature["geometry"]["type"] == "LineString")


def _without_line(asset: Feature) -> Feature:
    return _without(asset, "of") | {"properties": _without(asset["properties"], ROUTE_FIELD)}


def _without(item: dict[str, Any], unwanted: str) -> dict[str, Any]:
    return {key: value for key, value in item.items() if key != unwanted}
