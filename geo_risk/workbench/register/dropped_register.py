"""This module tells a dropped register from other files, and finds the lines to lay it on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import orjson

from geo_risk.commands.route.settings import RouteSettings
from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import msg
from geo_risk.common.text import key_of
from geo_risk.files.tables.header_search import Wanted
from geo_risk.files.tables.table import read_table
from geo_risk.routes.features.columns import attributes_of
from geo_risk.routes.formats.archive import TABLES
from geo_risk.routes.formats.by_format import read_route_file
from geo_risk.routes.national.network import fetched_network
from geo_risk.routes.register.rows import COLUMNS, read_register
from geo_risk.routes.route import Route
from geo_risk.routes.structures import chainage_table
from geo_risk.routes.structures.chainage import route_named
from geo_risk.study.exposure.default_mix import structure_names
from geo_risk.study.run.run import Run
from geo_risk.workbench.lines_file import Document

_ANY_TABLES_KEYS = {"id", "整理番号", "番号", "no", "コード", "value"}
"""A register's columns may have these headers, but so may those of any other table."""
_SIGNS = {
    "asset_id": [alias for alias in COLUMNS["asset_id"] if key_of(alias) not in _ANY_TABLES_KEYS],
    "value": [alias for alias in COLUMNS["value"] if key_of(alias) not in _ANY_TABLES_KEYS],
    "any_id": COLUMNS["asset_id"],
    "any_value": ["value"],
    "structure": chainage_table.COLUMNS["structure"],
}
_ENOUGH = ({"value"}, {"asset_id", "structure"}, {"any_id", "any_value", "structure"})
"""A file is a register if it has all the signs of one of these sets."""


def is_register(path: Path, run: Run[RouteSettings]) -> bool:
    """Say whether a file has the columns of a register. One that cannot be read is none."""
    try:
        keys = {key_of(header) for header in _headers_of(path, run)}
    except InputError:
        return False
    signs = {sign for sign, aliases in _SIGNS.items() if keys.intersection(map(key_of, aliases))}
    return any(enough <= signs for enough in _ENOUGH)


def _headers_of(path: Path, run: Run[RouteSettings]) -> list[str]:
    if path.suffix.lower() not in TABLES:
        return attributes_of(read_route_file(path, run.reading, run.log))
    wanted = Wanted({role: COLUMNS[role] for role in ("asset_id", "value")}, ("asset_id|value",))
    row, *_ = read_table(path, wanted, run.reading.encoding)
    return [*row.headers.values(), *row.by_header]


@dataclass(frozen=True)
class Whereabouts:
    """Whereabouts are what a register says of the lines that it belongs to."""

    file: Path
    line_names: list[str]
    has_positions: bool

    @classmethod
    def of(cls, path: Path, known_names: Sequence[str], run: Run[RouteSettings]) -> Self:
        names = structure_names(run)
        rows, shapes = read_register(path, names, known_names, False, run.reading, run.log)
        line_names = dict.fromkeys(row.text("route") for row in rows if row.text("route"))
        return cls(path, list(line_names), shapes is not None)

    def among(self, document: Document, chosen_name: str) -> bytes | None:
        """Return the project's lines on which it may lie, as GeoJSON, or None if there are none."""
        features = document["features"]
        lines = [feature for feature in features if feature["geometry"]["type"] == "LineString"]
        routes = [_as_route(line) for line in lines]
        if self.has_positions:
            names = {route.name for route in routes}
        elif self.line_names:
            names = {route_named(name, routes) or "" for name in self.line_names}
        else:
            names = {chosen_name or route.name for route in routes}
        taken = [line for line in lines if line["properties"]["name"] in names]
        if not taken:
            return None
        # The stations tell which end of a line its chainage starts from.
        ids = [line.get("id") for line in taken]
        stations = [feature for feature in features if "of" in feature and feature["of"] in ids]
        return orjson.dumps(document | {"features": [*taken, *stations]})

    def in_network(self) -> Mapping[str, Any]:
        """Return the option that reads the lines that it names, from the national network."""
        network = fetched_network()
        meant = [network.catalogue.meant(name) for name in self.line_names] if network else []
        if names := [str(name) for name in meant if name]:
            return {"line": list(dict.fromkeys(names))}
        if not self.line_names:
            cause = msg("this is a register of assets, and the project has no line to lay it on")
        else:
            cause = msg(
                "this is a register of assets, and the project has none of its lines: {names}",
                names=listing(self.line_names),
            )
        remedy = msg(
            "Add its lines first, by their names or from their files, and then drop it again. If "
            "a line is there under another name, give it the register's. If the file itself holds "
            "the lines, choose none under `assets`."
        )
        raise InputError(cause, remedy, file=self.file)


def _as_route(line: Mapping[str, Any]) -> Route:
    lon_lat = np.array([point[:2] for point in line["geometry"]["coordinates"]])
    return Route(line["properties"]["name"], lon_lat)
