"""Makes lines of point lists."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import scipy
import shapely

from geo_risk.common.account import Account
from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError, listing
from geo_risk.common.geodesy import chainage_m
from geo_risk.common.graphs import graph_of
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import applied, warn
from geo_risk.common.text import key_of, parse_number
from geo_risk.files.choices import chosen
from geo_risk.files.gis.vectors import LAYER_FIELD, features_from, line_through
from geo_risk.routes.features import select
from geo_risk.routes.formats.point_table import ROW_FIELD
from geo_risk.routes.network.graph import metres_of
from geo_risk.routes.read_options import Reading
from geo_risk.routes.structures.mixes import STRUCTURE_FIELDS, StructureNames, is_blank
from geo_risk.routes.structures.stated_traits import TraitReader
from geo_risk.routes.structures.traits import HEADERS

TRAITS_FIELD = "_traits"
_ORDER_FIELDS = ("sequence", "seq", "order", "順序", "順番", "順", "連番", "vertex index")
_LINE_FIELDS = ("路線名", "路線", "線名", "線区", "line", "line name", "route", "route name")
_LIKE_A_LINE = re.compile(
    r"line|route|road|path|shape|align|option|altern|路線|線名|ルート|系統|案"
)
_LIKE_A_LENGTH = re.compile(r"(length|span)m?$|[橋延]長")
_LIKE_A_CHAINAGE = re.compile(r"キロ程|chainage|^(kp|km)$")
_TRAIT_KEYS = {key_of(header) for headers in HEADERS.values() for header in headers}
_JUMP = 2.5
"""A step so many times the longest of the others is no part of a line."""


@dataclass(frozen=True)
class PointList:
    """The points of one file, and what reads them."""

    points: gpd.GeoDataFrame
    reading: Reading
    traits: TraitReader
    names: StructureNames
    account: Account

    def lines(self) -> gpd.GeoDataFrame:
        """A feature for each line, or for each of its lengths of one structure."""
        applied("keep_order")
        self.account.found("columns", self._fields)
        self.account.used(
            "columns",
            (
                field
                for field in self._fields
                if key_of(field) in _TRAIT_KEYS and self.traits.wanted
            ),
        )
        self._mark_suspects()
        rows, along, line_names = [], [], self._line_names()
        structure = self._field("structure", STRUCTURE_FIELDS)
        for name, group in self.points.groupby(line_names, sort=False):
            group = self._in_order(group)
            lon_lat = self._checked(str(name), group)
            traits = tuple(self.traits.of_points(group, str(name)))
            kinds = (
                self._structures(group[structure], structure) if structure else [None] * len(group)
            )
            changes = [at for at in range(1, len(group) - 1) if kinds[at] != kinds[at - 1]]
            for first, last in pairwise([0, *changes, len(group) - 1]):
                rows.append(
                    (
                        {"name": name, "structure": kinds[first]},
                        line_through(lon_lat[first : last + 1].tolist()),
                    )
                )
                along.append(traits[first : last + 1])
        self._warn_of_inventory(
            sum(chainage_m(shapely.get_coordinates(line))[-1] for _, line in rows)
        )
        return features_from(rows, self._file).assign(
            **{TRAITS_FIELD: pd.Series(along, dtype=object)}
        )

    @property
    def _file(self) -> str:
        return self.traits.file

    @cached_property
    def _fields(self) -> list[str]:
        columns = self.points.drop(columns=self.points.geometry.name).items()
        return [
            str(name)
            for name, cells in columns
            if not str(name).startswith("_") and not all(map(is_blank, cells))
        ]

    def _field(self, role: str, headers: Sequence[str]) -> str | None:
        place = chosen().column(role, [[field] for field in self._fields])
        if place is None and chosen().is_waived(role):
            return None
        field = select.find_field(self.points, headers) if place is None else self._fields[place]
        self.account.used("columns", [field] if field else [])
        return field

    def _line_names(self) -> pd.Series:
        """A `name` column names the points, unless its values come in runs. Blank cells continue the line above."""
        kinds_of_line = [
            field for field in self._fields if field.lower().endswith(("_line", " line"))
        ]
        field = self.reading.name_field or self._field("route", [*_LINE_FIELDS, *kinds_of_line])
        names = select.line_names(self.points, field, self._file)
        self.account.used(
            "columns",
            filter(None, [select.find_field(self.points, [field] if field else ["name", "名称"])]),
        )
        sheets = self.points.get(LAYER_FIELD, pd.Series("", index=self.points.index))
        if not field and ((names == "").any() or names.value_counts().min() < 2):
            names = pd.Series("", index=self.points.index)
        names = names.where(names != "").groupby(sheets).ffill().fillna("")
        on_several = sheets.groupby(names).transform("nunique") > 1
        names = names.where(names != "", sheets).mask(
            on_several & (names != ""), names + " (" + sheets + ")"
        )
        if field and self.reading.name_field:
            return names
        split = names.to_numpy(object, copy=True)
        for name, rows in names.groupby(names.to_numpy()).indices.items():
            split[rows] = self._split(self.points.iloc[rows], str(name)).to_numpy()
        return pd.Series(split, index=names.index)

    def _split(self, points: gpd.GeoDataFrame, name: str) -> pd.Series:
        """By a field that no header names, if its values change just where the points break off."""
        steps_m = np.diff(chainage_m(shapely.get_coordinates(points.geometry.to_numpy())))
        for field, values, breaks in self._fields_in_runs(points):
            order = self._field("order", _ORDER_FIELDS)
            restarts = (
                order
                and points[order].duplicated().any()
                and not points[order].groupby(values).agg(lambda own: own.duplicated().any()).any()
            )
            # A town's name also changes across a long step, so such a field must show more.
            factor = _JUMP if _LIKE_A_LINE.search(key_of(field)) else 2 * _JUMP
            jumps = steps_m[breaks].min() > factor * steps_m[~breaks].max()
            if restarts or (
                not order
                and not self.reading.keep_order
                and (jumps or _start_alike(points, values))
            ):
                self.account.used("columns", [field])
                text = msg(
                    "{file}: the column {field!r} is taken to name {count} lines. `name_field` chooses another.",
                    file=self._file,
                    field=field,
                    count=values.nunique(),
                )
                warn(Code.INPUT_INTERPRETED, text)
                return (f"{name} " + values).str.strip()
            if _LIKE_A_LINE.search(key_of(field)):
                self.account.suspect(
                    field, msg("If it tells lines apart, pass it as `name_field`.")
                )
        return pd.Series(name, index=points.index)

    def _fields_in_runs(self, points: gpd.GeoDataFrame) -> Iterator[tuple[str, pd.Series, Any]]:
        """Each with its values, and the steps at which they change. Those that sound like a line's come first."""
        for field in sorted(
            self.account.parts(used=False).get("columns", ()),
            key=lambda one: not _LIKE_A_LINE.search(key_of(one)),
        ):
            if field in points and key_of(field) not in map(key_of, STRUCTURE_FIELDS):
                values = select.line_names(points, field, self._file)
                values = values.where(values != "").ffill().fillna("")
                breaks = (values != values.shift()).to_numpy()[1:]
                if 0 < breaks.sum() == values.nunique() - 1 and values.value_counts().min() > 1:
                    yield field, values, breaks

    def _in_order(self, points: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
        field = self._field("order", _ORDER_FIELDS)
        if not field or (LAYER_FIELD in points and all(map(is_blank, points[field]))):
            return points
        order = [parse_number(str(value)) for value in points[field]]
        if None in order:
            place = place_of(points, order.index(None))
            cause = msg("{field} is not a number", field=field)
            raise InputError(cause, msg("Number every point."), file=self._file, place=place)
        if len(set(zip(order, points.geometry.to_wkb(), strict=True))) > len(set(order)):
            text = msg(
                "{file}: different points have the same {field}. If they are several lines, pass `name_field`.",
                file=self._file,
                field=field,
            )
            warn(Code.INPUT_CONTRADICTS, text)
        return points.iloc[np.argsort(np.array(order), kind="stable")]

    def _checked(self, name: str, points: gpd.GeoDataFrame) -> Floats:
        lon_lat: Floats = shapely.get_coordinates(points.geometry.to_numpy())
        if len(lon_lat) < 2:
            cause = (
                msg("there is no line: {name} has a single point", name=name)
                if name
                else msg("there is no line: the file has a single point")
            )
            raise InputError(
                cause, msg("Give two or more."), file=self._file, place=place_of(points, 0)
            )
        if not self.reading.keep_order:
            require_route_order(lon_lat, points, self._file)
            steps_m = np.diff(chainage_m(lon_lat))
            longest = int(steps_m.argmax())
            if 0 < longest < len(steps_m) - 1 and steps_m[longest] > max(
                2 * _JUMP * np.delete(steps_m, longest).max(), 2000
            ):
                text = msg(
                    "{file}, {place}: the points jump {km:.1f} km. If another line starts there, pass `name_field`.",
                    file=self._file,
                    place=place_of(points, longest + 1),
                    km=steps_m[longest] / 1000,
                )
                warn(Code.INPUT_CONTRADICTS, text)
        return lon_lat

    def _structures(self, cells: pd.Series, field: str) -> list[str | None]:
        """Each holds as far as the next point. An unknown one is no error, since it may be a station's own."""
        words = ["" if is_blank(cell) else str(cell) for cell in cells]
        if unknown := [
            word for word in dict.fromkeys(words) if word and not self.names.known(word)
        ]:
            text = msg(
                "{file}: these values of {field!r} are not understood, and are not used: {values}. "
                "Use one of: {names}.",
                file=self._file,
                field=field,
                values=listing(map(repr, unknown), 5),
                names=list(self.names.aliases),
            )
            warn(Code.INPUT_NOT_UNDERSTOOD, text)
        return [self.names.known(word) if word else None for word in words]

    def _mark_suspects(self) -> None:
        for field in self._fields:
            words = {str(cell) for cell in self.points[field].head(1000) if not is_blank(cell)}
            if sum(bool(self.names.known(word)) for word in words) * 2 > len(words):
                remedy = msg(
                    "If it holds {role}, choose it with `columns`: {role}={header}.",
                    role="structure",
                    header=field,
                )
                self.account.suspect(field, remedy)
            elif _LIKE_A_CHAINAGE.search(key_of(field)) and self.reading.start_km is None:
                self.account.suspect(
                    field, msg("Chainage is measured along the line, from 0 or from `start_km`.")
                )

    def _warn_of_inventory(self, drawn_m: float) -> None:
        for field in (field for field in self._fields if _LIKE_A_LENGTH.search(key_of(field))):
            lengths = [parse_number(str(cell)) or 0 for cell in self.points[field]]
            listed_m = sum(lengths) * (1000 if "km" in field.casefold() else 1)
            if 0 < listed_m < drawn_m / 2:
                text = msg(
                    "{file}: by {field!r} the rows are separate structures, {listed_m:,.0f} m in all, but they are "
                    "joined into {km:.1f} km of line. Give the line itself, and these rows by chainage as "
                    "`structures`.",
                    file=self._file,
                    field=field,
                    listed_m=listed_m,
                    km=drawn_m / 1000,
                )
                warn(Code.INPUT_CONTRADICTS, text)


def _start_alike(points: gpd.GeoDataFrame, values: pd.Series) -> bool:
    """Alternatives begin at one place."""
    firsts = shapely.get_coordinates(points.geometry[~values.duplicated()].to_numpy())
    return bool(np.ptp(firsts, axis=0).max() < 1e-4)


_MOST_DETOUR = 1.4
_NOISE_M = 50.0
_REMEDY = msg(
    "Sort the rows along the line, or add an 'order' column. If they are several lines, name their column with "
    "`name_field`. If the order is right, pass `keep_order=True`."
)


def require_route_order(lon_lat: Floats, points: gpd.GeoDataFrame, file: object) -> None:
    xyz = metres_of(lon_lat)
    if len(xyz) < 4:
        return
    steps = np.diff(xyz, axis=0)
    step_m = np.linalg.norm(steps, axis=1)
    turns_back = (steps[:-1] * steps[1:]).sum(axis=1) < -0.7 * step_m[:-1] * step_m[1:]
    turns_back &= np.minimum(step_m[:-1], step_m[1:]) > _NOISE_M
    zigzags = turns_back[:-1] & turns_back[1:]
    # The longest step is not counted, as it may close a ring.
    detour = (step_m.sum() - step_m.max()) / max(_shortest_tree_m(xyz), _NOISE_M)
    if zigzags.any() or detour > _MOST_DETOUR:
        worst = int(zigzags.argmax() if zigzags.any() else step_m.argmax()) + 1
        cause = (
            msg(
                "the points are not in route order: they make a line {times:.1f} times as long as need be",
                times=detour,
            )
            if detour > _MOST_DETOUR
            else msg("the points are not in route order: they double back")
        )
        raise InputError(cause, _REMEDY, file=file, place=place_of(points, worst))


def _shortest_tree_m(xyz: Floats) -> float:
    """The least length that joins all the points, among near neighbours and neighbours in the list."""
    near = scipy.spatial.KDTree(xyz).query(xyz, k=min(len(xyz), 12))[1]
    ends = np.column_stack([near, np.roll(np.arange(len(xyz)), 1)])
    pairs = np.unique(
        np.column_stack([np.repeat(np.arange(len(xyz)), ends.shape[1]), ends.ravel()]), axis=0
    )
    lengths_m = np.linalg.norm(xyz[pairs[:, 0]] - xyz[pairs[:, 1]], axis=1) + 1e-9
    return float(
        scipy.sparse.csgraph.minimum_spanning_tree(
            graph_of(pairs, lengths_m, int(pairs.max()) + 1)
        ).sum()
    )


def place_of(points: gpd.GeoDataFrame, position: int) -> Message:
    if ROW_FIELD in points:
        return msg("row {row}", row=points[ROW_FIELD].iloc[position])
    return msg("feature {number}", number=points.index[position] + 1)
