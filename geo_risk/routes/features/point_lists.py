"""This module makes lines of point lists, and checks that the points are in order."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
import scipy
import shapely

from geo_risk.common.account import Account
from geo_risk.common.arrays import Bools, Floats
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

TRAITS_FIELD = "_traits"
_ORDER_FIELDS = ("sequence", "seq", "order", "順序", "順番", "順", "連番", "vertex index")
_LINE_FIELDS = ("路線名", "路線", "線名", "線区", "line", "line name", "route", "route name")
_LIKE_A_LINE = re.compile(
    r"line|route|road|path|shape|align|option|altern|路線|線名|ルート|系統|案"
)
_LIKE_A_LENGTH = re.compile(r"(length|span)m?$|[橋延]長")
_LIKE_A_CHAINAGE = re.compile(r"キロ程|chainage|^(kp|km)$")
_JUMP = 2.5
"""A step that is this many times the longest of the others is no part of a line."""
_SHORTEST_JUMP_M = 2000
_MOST_DETOUR = 1.4
"""Points in route order make a line at most this many times the least length that joins them."""
_NOISE_M = 50.0
_ORDER_REMEDY = msg(
    "Sort the rows along the line, or add an 'order' column. If they are several lines, name their "
    "column with `name_field`. If the order is right, pass `keep_order=True`."
)


@dataclass(frozen=True)
class PointList:
    """A PointList holds the points of one file, and what is needed to read them."""

    points: gpd.GeoDataFrame
    reading: Reading
    traits: TraitReader
    names: StructureNames
    account: Account

    def lines(self) -> gpd.GeoDataFrame:
        """Return a feature for each line, or for each of its lengths of one structure."""
        applied("keep_order")
        self.account.found("columns", self._fields)
        trait_headers = self.traits.names.headers.values()
        trait_keys = {key_of(header) for headers in trait_headers for header in headers}
        trait_fields = [field for field in self._fields if key_of(field) in trait_keys]
        self.account.used("columns", trait_fields if self.traits.wanted else [])
        self._mark_suspects()
        line_names = self._line_names()
        structure_field = self._field_for("structure", STRUCTURE_FIELDS)

        rows = []
        traits_of_rows = []
        for name, unordered in self.points.groupby(line_names, sort=False):
            points = self._in_order(unordered)
            lon_lat = self._checked_positions(str(name), points)
            traits = tuple(self.traits.of_points(points, str(name)))
            structures = self._structures(points, structure_field)
            last_point = len(points) - 1
            changes = [
                index
                for index in range(1, last_point)
                if structures[index] != structures[index - 1]
            ]
            for first, last in pairwise([0, *changes, last_point]):
                fields = {"name": name, "structure": structures[first]}
                rows.append((fields, line_through(lon_lat[first : last + 1].tolist())))
                traits_of_rows.append(traits[first : last + 1])

        drawn_m = sum(chainage_m(shapely.get_coordinates(line))[-1] for _, line in rows)
        self._warn_of_inventory(drawn_m)
        features = features_from(rows, self._file)
        return features.assign(**{TRAITS_FIELD: pd.Series(traits_of_rows, dtype=object)})

    @property
    def _file(self) -> str:
        return self.traits.file

    @cached_property
    def _fields(self) -> list[str]:
        """These are the file's own fields that are not blank."""
        attributes = self.points.drop(columns=self.points.geometry.name)
        return [
            str(name)
            for name, cells in attributes.items()
            if not str(name).startswith("_") and not all(map(is_blank, cells))
        ]

    def _field_for(self, role: str, headers: Sequence[str]) -> str | None:
        """Return the field that the user chose for a role, or the first with a usual header."""
        chosen_index = chosen().column(role, [[field] for field in self._fields])
        field: str | None
        if chosen_index is not None:
            field = self._fields[chosen_index]
        elif chosen().is_waived(role):
            return None
        else:
            field = select.find_field(self.points, headers)
        self.account.used("columns", [field] if field else [])
        return field

    def _line_names(self) -> pd.Series:
        """Return the line of each point.

        A `name` column names the points and not their lines, unless its values come in runs.
        """
        ending_in_line = [
            field for field in self._fields if field.lower().endswith(("_line", " line"))
        ]
        line_field = self.reading.name_field or self._field_for(
            "route", [*_LINE_FIELDS, *ending_in_line]
        )
        names = select.line_names(self.points, line_field, self._file)
        read_headers = [line_field] if line_field else ["name", "名称"]
        read_field = select.find_field(self.points, read_headers)
        self.account.used("columns", [read_field] if read_field else [])
        blanks = pd.Series("", index=self.points.index)
        if not line_field and ((names == "").any() or names.value_counts().min() < 2):
            names = blanks

        # A blank cell continues the line above it on the same sheet.
        sheets = self.points.get(LAYER_FIELD, blanks)
        names = names.where(names != "").groupby(sheets).ffill().fillna("")
        # A sheet names the points that still have no name, and tells lines of one name apart.
        has_name = names != ""
        is_on_several_sheets = sheets.groupby(names).transform("nunique") > 1
        with_sheet = names + " (" + sheets + ")"
        names = names.where(has_name, sheets).mask(has_name & is_on_several_sheets, with_sheet)
        if self.reading.name_field:
            return names

        split_names = names.to_numpy(object, copy=True)
        for name, rows in names.groupby(names.to_numpy()).indices.items():
            split_names[rows] = self._split(self.points.iloc[rows], str(name)).to_numpy()
        return pd.Series(split_names, index=names.index)

    def _split(self, points: gpd.GeoDataFrame, name: str) -> pd.Series:
        """Return a line name for each of the points that share a name so far.

        A field with an unknown header splits them, if its values change just where they break off.
        """
        steps_m = np.diff(chainage_m(shapely.get_coordinates(points.geometry.to_numpy())))
        for field, values in self._fields_in_runs(points):
            if self._breaks_off_with(field, values, points, steps_m):
                self.account.used("columns", [field])
                warning = msg(
                    "{file}: the column {field!r} is taken to name {count} lines. `name_field` "
                    "chooses another.",
                    file=self._file,
                    field=field,
                    count=values.nunique(),
                )
                warn(Code.INPUT_INTERPRETED, warning)
                return (f"{name} " + values).str.strip()
            if _sounds_like_a_line(field):
                hint = msg("If it tells lines apart, pass it as `name_field`.")
                self.account.suspect(field, hint)
        return pd.Series(name, index=points.index)

    def _fields_in_runs(self, points: gpd.GeoDataFrame) -> Iterator[tuple[str, pd.Series]]:
        """Yield each unused field, with its values, in which every value makes one run of points.

        Those that sound like the name of a line come first.
        """
        unused_fields = self.account.parts(used=False).get("columns", ())
        structure_keys = {key_of(field) for field in STRUCTURE_FIELDS}
        for field in sorted(unused_fields, key=lambda field: not _sounds_like_a_line(field)):
            if field not in points or key_of(field) in structure_keys:
                continue
            values = select.line_names(points, field, self._file)
            values = values.where(values != "").ffill().fillna("")
            run_count = _changes_in(values).sum() + 1
            if run_count > 1 and run_count == values.nunique() and values.value_counts().min() > 1:
                yield field, values

    def _breaks_off_with(
        self, field: str, values: pd.Series, points: gpd.GeoDataFrame, steps_m: Floats
    ) -> bool:
        """Return whether the points' numbers restart, or the points jump, at each new value."""
        if order_field := self._field_for("order", _ORDER_FIELDS):
            numbers = points[order_field]
            if not numbers.duplicated().any():
                return False
            repeats_in_run = numbers.groupby(values).agg(lambda run: run.duplicated().any())
            return not repeats_in_run.any()
        if self.reading.keep_order:
            return False
        # A town's name also changes across a long step, so such a field must show more.
        factor = _JUMP if _sounds_like_a_line(field) else 2 * _JUMP
        is_change = _changes_in(values)
        jumps = steps_m[is_change].min() > factor * steps_m[~is_change].max()
        return bool(jumps) or _start_at_one_place(points, values)

    def _in_order(self, points: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
        """Return a line's points sorted by their order column, if they have one."""
        field = self._field_for("order", _ORDER_FIELDS)
        if not field or (LAYER_FIELD in points and all(map(is_blank, points[field]))):
            return points
        numbers = [parse_number(str(cell)) for cell in points[field]]
        if None in numbers:
            place = _place_of(points, numbers.index(None))
            cause = msg("{field} is not a number", field=field)
            raise InputError(cause, msg("Number every point."), file=self._file, place=place)
        numbered_points = set(zip(numbers, points.geometry.to_wkb(), strict=True))
        if len(numbered_points) > len(set(numbers)):
            warning = msg(
                "{file}: different points have the same {field}. If they are several lines, pass "
                "`name_field`.",
                file=self._file,
                field=field,
            )
            warn(Code.INPUT_CONTRADICTS, warning)
        return points.iloc[np.argsort(np.array(numbers), kind="stable")]

    def _checked_positions(self, name: str, points: gpd.GeoDataFrame) -> Floats:
        """Return the longitudes and latitudes of a line's points, if they can make a line."""
        lon_lat: Floats = shapely.get_coordinates(points.geometry.to_numpy())
        if len(lon_lat) < 2:
            if name:
                cause = msg("there is no line: {name} has a single point", name=name)
            else:
                cause = msg("there is no line: the file has a single point")
            place = _place_of(points, 0)
            raise InputError(cause, msg("Give two or more."), file=self._file, place=place)
        if not self.reading.keep_order:
            _require_route_order(lon_lat, points, self._file)
            _warn_of_jump(lon_lat, points, self._file)
        return lon_lat

    def _structures(self, points: gpd.GeoDataFrame, field: str | None) -> list[str | None]:
        """Return each point's structure, which holds as far as the next point.

        An unknown structure is no error, since it may be that of a station's building.
        """
        if not field:
            return [None] * len(points)
        words = ["" if is_blank(cell) else str(cell) for cell in points[field]]
        unknown = [word for word in dict.fromkeys(words) if word and not self.names.known(word)]
        if unknown:
            warning = msg(
                "{file}: these values of {field!r} are not understood, and are not used: {values}. "
                "Use one of: {names}.",
                file=self._file,
                field=field,
                values=listing(map(repr, unknown), 5),
                names=list(self.names.aliases),
            )
            warn(Code.INPUT_NOT_UNDERSTOOD, warning)
        return [self.names.known(word) if word else None for word in words]

    def _mark_suspects(self) -> None:
        """Note in the account the fields that look like structures or chainages."""
        for field in self._fields:
            words = {str(cell) for cell in self.points[field].head(1000) if not is_blank(cell)}
            structure_words = [word for word in words if self.names.known(word)]
            if len(structure_words) > len(words) / 2:
                hint = msg(
                    "If it holds {role}, choose it with `columns`: {role}={header}.",
                    role="structure",
                    header=field,
                )
                self.account.suspect(field, hint)
            elif _LIKE_A_CHAINAGE.search(key_of(field)) and self.reading.start_km is None:
                hint = msg("Chainage is measured along the line, from 0 or from `start_km`.")
                self.account.suspect(field, hint)

    def _warn_of_inventory(self, drawn_m: float) -> None:
        """Warn if a column of lengths shows that the rows are structures, and no point list."""
        length_fields = [field for field in self._fields if _LIKE_A_LENGTH.search(key_of(field))]
        for field in length_fields:
            lengths = [parse_number(str(cell)) or 0 for cell in self.points[field]]
            metres_per_unit = 1000 if "km" in field.casefold() else 1
            listed_m = sum(lengths) * metres_per_unit
            if 0 < listed_m < drawn_m / 2:
                warning = msg(
                    "{file}: by {field!r} the rows are separate structures, {listed_m:,.0f} m in "
                    "all, but they are joined into {km:.1f} km of line. Give the line itself, and "
                    "these rows by chainage as `structures`.",
                    file=self._file,
                    field=field,
                    listed_m=listed_m,
                    km=drawn_m / 1000,
                )
                warn(Code.INPUT_CONTRADICTS, warning)


def _sounds_like_a_line(field: str) -> bool:
    return bool(_LIKE_A_LINE.search(key_of(field)))


def _changes_in(values: pd.Series) -> Bools:
    """Return True for each step from point to point at which the value changes."""
    return np.asarray(values != values.shift())[1:]


def _start_at_one_place(points: gpd.GeoDataFrame, values: pd.Series) -> bool:
    """Return whether the runs of all the values begin at one place, as alternatives do."""
    first_points = shapely.get_coordinates(points.geometry[~values.duplicated()].to_numpy())
    return bool(np.ptp(first_points, axis=0).max() < 1e-4)


def _require_route_order(lon_lat: Floats, points: gpd.GeoDataFrame, file: str) -> None:
    """Raise InputError if the points zigzag, or make a much longer line than they need to."""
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
    if detour > _MOST_DETOUR:
        cause = msg(
            "the points are not in route order: they make a line {times:.1f} times as long as "
            "need be",
            times=detour,
        )
    elif zigzags.any():
        cause = msg("the points are not in route order: they double back")
    else:
        return
    worst_step = int(zigzags.argmax() if zigzags.any() else step_m.argmax())
    raise InputError(cause, _ORDER_REMEDY, file=file, place=_place_of(points, worst_step + 1))


def _warn_of_jump(lon_lat: Floats, points: gpd.GeoDataFrame, file: str) -> None:
    """Warn of a step, other than the first or the last, that is far longer than all the rest."""
    steps_m = np.diff(chainage_m(lon_lat))
    longest = int(steps_m.argmax())
    if longest in (0, len(steps_m) - 1):
        return
    next_longest_m = np.delete(steps_m, longest).max()
    if steps_m[longest] > max(2 * _JUMP * next_longest_m, _SHORTEST_JUMP_M):
        warning = msg(
            "{file}, {place}: the points jump {km:.1f} km. If another line starts there, pass "
            "`name_field`.",
            file=file,
            place=_place_of(points, longest + 1),
            km=steps_m[longest] / 1000,
        )
        warn(Code.INPUT_CONTRADICTS, warning)


def _shortest_tree_m(xyz: Floats) -> float:
    """Return the least length that joins all the points.

    Each may be joined to its near neighbours, and to its neighbours in the list.
    """
    points = np.arange(len(xyz))
    _, nearest = scipy.spatial.KDTree(xyz).query(xyz, k=min(len(xyz), 12))
    neighbours = np.column_stack([nearest, np.roll(points, 1)])
    pairs = np.column_stack([np.repeat(points, neighbours.shape[1]), neighbours.ravel()])
    pairs = np.unique(pairs, axis=0)
    lengths_m = np.linalg.norm(xyz[pairs[:, 0]] - xyz[pairs[:, 1]], axis=1) + 1e-9
    graph = graph_of(pairs, lengths_m, int(pairs.max()) + 1)
    return float(scipy.sparse.csgraph.minimum_spanning_tree(graph).sum())


def _place_of(points: gpd.GeoDataFrame, position: int) -> Message:
    """Return where a point stands in its file, for a message."""
    if ROW_FIELD in points:
        return msg("row {row}", row=points[ROW_FIELD].iloc[position])
    return msg("feature {number}", number=points.index[position] + 1)
