"""This module sorts the features of one input into lines, and accounts for the rest."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import scipy
import shapely

from geo_risk.common.account import Account
from geo_risk.common.arrays import Bools, Floats, Ints
from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import Message, msg, msg_n
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.files.choices import chosen
from geo_risk.files.gis.vectors import LAYER_FIELD, MEASURES_FIELD
from geo_risk.routes.features import building, columns, point_lists, select
from geo_risk.routes.features.by_layer import Layers
from geo_risk.routes.features.naming_attribute import telling_field
from geo_risk.routes.features.same_line import are_alternatives
from geo_risk.routes.features.stated_lengths import check_lengths
from geo_risk.routes.m_values import measured_lines
from geo_risk.routes.network.assemble import Line
from geo_risk.routes.network.graph import SIDE_BY_SIDE_M, STEP_M, Fragment, densified, metres_of
from geo_risk.routes.network.ways import WAYS_FIELD, ways_in
from geo_risk.routes.read_options import Reading
from geo_risk.routes.route import STATIONING_FIELD, Stationing
from geo_risk.routes.structures.km_ranges import RANGES_FIELD, KmRange, ranges_in
from geo_risk.routes.structures.mixes import StructureNames
from geo_risk.routes.structures.stated_traits import TraitReader
from geo_risk.routes.structures.traits import Traits

_STUB_M = 1000.0
# These are shapely's dimensions.
_POINT = 0
_LINE = 1
_LAYER_STRUCTURE = "_layer_structure"
_OF_STATIONS = re.compile(r"station|stop|halt|駅|停留", re.IGNORECASE)


@dataclass(frozen=True)
class Input:
    """An Input is the features of one route file, with the account of what is used of them."""

    features: gpd.GeoDataFrame
    file: str
    stem: str
    """The stem is the name of the route that unnamed features make."""
    account: Account = field(default_factory=lambda: Account(""))


def lines_of(
    source: Input, reading: Reading, names: StructureNames, with_traits: bool, log: RunLog
) -> list[Line]:
    """Return the lines of an input: those that it draws, or else those that its points make."""
    selected = select.where(source.features, reading.where, source.file)
    source.account.used("columns", select.where_fields(source.features, reading.where))
    _count_left_out(source, len(source.features) - len(selected), msg("not selected by `where`"))
    parts = _simple_parts(selected)
    shapes = parts.geometry.to_numpy()
    dimension = shapely.get_dimensions(shapes)
    is_line = (dimension == _LINE) & (shapely.length(shapes) > 0)
    track = _working_track(select.subset(parts, is_line), source, reading, log)
    points = parts[dimension == _POINT]

    traits = TraitReader(source.file, source.stem, with_traits, names.traits)
    maker = _LineMaker(source, reading, names, traits, log)
    lines = []
    if not track.empty:
        lines = maker.from_track(track)
        _leave_out_points(points, track, source, reading, log)
    elif not points.empty:
        lines = maker.from_points(points)
    if track.empty and not lines:
        cause = msg("there is no line with a length")
        raise InputError(cause, msg("Draw the route as a LineString."), file=source.file)

    _leave_out_areas_and_blanks(dimension, source, log)
    traits.warn(log)
    return _without_stubs(lines, source, log)


class _Naming(NamedTuple):
    """This says how the parts of a file are named."""

    fields: list[str]
    line_names: list[str]
    is_stated: bool
    """The user has chosen the field, or none at all, so nothing is guessed."""


@dataclass(frozen=True)
class _LineMaker:
    """A line maker groups the parts of one input into lines, and reads their attributes."""

    source: Input
    reading: Reading
    names: StructureNames
    traits: TraitReader
    log: RunLog

    def from_points(self, points: gpd.GeoDataFrame) -> list[Line]:
        point_list = point_lists.PointList(
            points, self.reading, self.traits, self.names, self.source.account
        )
        parts = point_list.lines()
        parts = parts[shapely.length(parts.geometry.to_numpy()) > 0]
        line_names = select.line_names(parts, "name", self.source.file)
        return [
            replace(self._line(name, line_parts), as_listed=self.reading.keep_order)
            for name, line_parts in parts.groupby(line_names, sort=False)
        ]

    def from_track(self, track: gpd.GeoDataFrame) -> list[Line]:
        account = self.source.account
        filled = [field for field in columns.attributes_of(track) if track[field].notna().any()]
        account.found("columns", filled)
        naming = self._naming(track, filled)
        track, unchanged = columns.with_roles(track, self.names, self.traits.wanted, account)
        unchanged = [field for field in unchanged if field in filled]
        taken_fields = [*naming.fields, *self.names.fields_among(unchanged), RANGES_FIELD]
        read_fields = [*taken_fields, *self.traits.fields_among(track[unchanged]), "railway"]
        account.used("columns", [field for field in filled if field in read_fields])
        # Unless the user has said what names the lines, any of these may turn out to do so.
        spare_fields = []
        if not naming.is_stated:
            taken_fields += [building.MOVED_FIELD, building.LEVELS_FIELD]
            spare_fields = [field for field in unchanged if field not in taken_fields]

        lines = self._lines_by_layer(track, naming, spare_fields)
        has_chainage = self.reading.start_km is not None or any(
            line.measured or line.stationing for line in lines
        )
        check_lengths(track, self.source.file, account, self.log)
        columns.suspect_unused(track, self.names, self.traits.wanted, has_chainage, account)
        building.suspect_unread_levels(track, account)
        return lines

    def _naming(self, track: gpd.GeoDataFrame, filled_fields: Sequence[str]) -> _Naming:
        name_field = self.reading.name_field or columns.chosen_field(track, "route")
        if not name_field and select.INDEX_FIELD in track:
            name_field = select.INDEX_FIELD
            same_as_index = [
                field
                for field in filled_fields
                if track[field].map(select.text_of).equals(track[name_field])
            ]
            self.source.account.used("columns", same_as_index)
        is_waived = not name_field and chosen().is_waived("route")
        fields = [] if is_waived else select.name_fields(track, name_field, self.source.file)
        if fields:
            line_names = select.line_names(track, name_field, self.source.file).tolist()
        else:
            line_names = [""] * len(track)
        return _Naming(fields, line_names, is_stated=bool(name_field) or is_waived)

    def _lines_by_layer(
        self, track: gpd.GeoDataFrame, naming: _Naming, spare_fields: Sequence[str]
    ) -> list[Line]:
        all_apart = naming.fields == [LAYER_FIELD]
        layers = Layers(
            track, self.names, self.reading.max_gap_m, all_apart, self.source.file, self.log
        )
        layer_structures = layers.of_part.map(layers.structures).to_numpy()
        track = track.assign(**{_LAYER_STRUCTURE: layer_structures})
        overlay_at: dict[int, Fragment] = {}
        if overlay_rows := np.flatnonzero(layers.is_overlay).tolist():
            fragments = self._fragments(track.iloc[overlay_rows], traits=None)
            overlay_at = dict(zip(overlay_rows, fragments, strict=True))

        lines = []
        for name, rows in layers.lines(naming.line_names, naming.is_stated):
            is_named = any(naming.line_names[row] for row in rows)
            overlays = [overlay_at[row] for row in layers.overlays_on(rows, naming.line_names)]
            for title, parts in self._split(name, is_named, track.iloc[rows], spare_fields):
                line = replace(
                    self._line(title, parts),
                    named=is_named or title != name,
                    overlays=overlays,
                    features=self._features_of(parts),
                )
                lines.append(line)
        return lines

    def _split(
        self, name: str, is_named: bool, parts: gpd.GeoDataFrame, spare_fields: Sequence[str]
    ) -> list[tuple[str, gpd.GeoDataFrame]]:
        """Return the name and the parts of each line among parts that share a name.

        They are several lines if a spare field tells them apart, or if they are alternatives.
        """
        source = self.source
        values = telling_field(
            parts, spare_fields, is_named, self.reading.max_gap_m, self.names, source.account
        )
        if values is not None:
            source.account.used("columns", [str(values.name)])
            warning = msg(
                "{file}: the field {field!r} tells separate lines apart, and names them. "
                "`name_field` chooses another.",
                file=source.file,
                field=values.name,
            )
            self.log.warn(Code.INPUT_INTERPRETED, warning)
            lines = []
            for value, line_parts in parts.groupby(values.to_numpy(), sort=False):
                title = f"{value} ({name})" if value and name else str(value) or name
                lines.append((title, line_parts))
            return lines

        if not is_named and parts.index.is_unique and are_alternatives(parts.geometry.to_numpy()):
            warning = msg(
                "{file}: {count} lines without names run between the same two places, and are "
                "taken as alternatives.",
                file=source.file,
                count=len(parts),
            )
            self.log.warn(Code.INPUT_INTERPRETED, warning)
            stem = name or source.stem
            return [(f"{stem} {row + 1}", parts.iloc[[row]]) for row in range(len(parts))]
        return [(name, parts)]

    def _line(self, name: str, parts: gpd.GeoDataFrame) -> Line:
        title = name or self.source.stem
        fragments = self._fragments(parts, self._traits_of(name, parts))
        measured = measured_lines(self._features_of(parts)) if MEASURES_FIELD in parts else []
        return Line(
            title,
            fragments,
            _stationing_of(parts),
            named=bool(name),
            measured=measured,
            ranges=self._ranges_of(title, parts),
            stated=building.stated_parts(parts, self.source.account),
            ways=ways_in(parts[WAYS_FIELD].dropna()) if WAYS_FIELD in parts else (),
            longest_way=self.reading.longest_way,
        )

    def _features_of(self, parts: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
        return self.source.features.loc[parts.index.unique()]

    def _traits_of(self, name: str, parts: gpd.GeoDataFrame) -> list[tuple[Traits, ...]]:
        """Return each part's traits: those at each vertex of a point list, or else one entry."""
        at_vertices = parts.get(point_lists.TRAITS_FIELD)
        if at_vertices is not None and isinstance(at_vertices.iloc[0], tuple):
            return list(at_vertices)
        return [(traits,) for traits in self.traits.of_lines(parts, name)]

    def _ranges_of(self, name: str, parts: gpd.GeoDataFrame) -> Sequence[KmRange] | None:
        for cell in parts.get(RANGES_FIELD, ()):
            ranges = ranges_in(cell, self.source.file, name)
            if ranges is not None:
                return ranges
        return None

    def _fragments(
        self, parts: gpd.GeoDataFrame, traits: Sequence[tuple[Traits, ...]] | None
    ) -> list[Fragment]:
        """Return a fragment per part, with the structures that it states or its layer names."""
        cells = {field: parts[field].tolist() for field in self.names.fields_among(parts.columns)}
        layer_structures = list(parts.get(_LAYER_STRUCTURE, [None] * len(parts)))
        fragments = []
        for row, (index, shape) in enumerate(parts.geometry.items()):
            attributes = {field: values[row] for field, values in cells.items()}
            place = msg("feature {number}", number=index + 1)
            mix = self.names.of_feature(attributes, self.source.file, place)
            layer_structure = layer_structures[row]
            if not mix:
                mix = {layer_structure: 1.0} if isinstance(layer_structure, str) else None
            part_traits = traits[row] if traits else (Traits(),)
            fragments.append(Fragment(shapely.get_coordinates(shape), mix, part_traits))
        return fragments


def _stationing_of(parts: gpd.GeoDataFrame) -> Stationing | None:
    """Return the chainage that a reader gave to an alignment, if the line is only that."""
    if STATIONING_FIELD not in parts or len(parts) != 1:
        return None
    stationing = parts[STATIONING_FIELD].iloc[0]
    return stationing if isinstance(stationing, Stationing) else None


def _has_shape(features: gpd.GeoDataFrame) -> Bools:
    return np.asarray(shapely.get_num_coordinates(features.geometry.to_numpy()) > 0)


def _simple_parts(features: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Return a row per simple geometry, under its feature's index."""
    parts = select.subset(features, _has_shape(features))
    # shapely numbers the kinds of collection from MULTIPOINT up.
    first_collection = shapely.GeometryType.MULTIPOINT
    while (shapely.get_type_id(parts.geometry.to_numpy()) >= first_collection).any():
        parts = parts.explode(index_parts=False)
    return select.subset(parts, _has_shape(parts))


def _count_left_out(source: Input, count: int, what: Message) -> None:
    entries = [msg("{what}: {count}", what=what, count=int(count))] if count else []
    source.account.found("features", entries)


def _working_track(
    lines: gpd.GeoDataFrame, source: Input, reading: Reading, log: RunLog
) -> gpd.GeoDataFrame:
    """Return the lines without platforms, former or planned track, and routes of buses."""
    is_not_track = select.not_track(lines)
    _count_left_out(source, is_not_track.sum(), msg("platforms and buildings"))
    lines = select.subset(lines, ~is_not_track)
    lines = _without_gone_or_unbuilt(lines, source, reading, log)
    lines = _without_closed(lines, source, reading, log)
    return _without_buses_and_boats(lines, source, log)


def _without_gone_or_unbuilt(
    lines: gpd.GeoDataFrame, source: Input, reading: Reading, log: RunLog
) -> gpd.GeoDataFrame:
    is_gone = select.gone_or_unbuilt(lines, reading.where)
    if not is_gone.any():
        return lines
    _count_left_out(source, is_gone.sum(), msg("abandoned or proposed ways"))
    kinds = sorted(set(lines["railway"][is_gone].map(select.text_of)))
    warning = msg(
        "{file}: {count} ways are no working track and are left out: {kinds}. "
        '`where="railway={kind}"` takes them.',
        file=source.file,
        count=is_gone.sum(),
        kinds=kinds,
        kind=kinds[0],
    )
    log.warn(Code.INPUT_LEFT_OUT, warning)
    return lines[~is_gone]


def _without_closed(
    lines: gpd.GeoDataFrame, source: Input, reading: Reading, log: RunLog
) -> gpd.GeoDataFrame:
    is_closed = select.closed(lines)
    year_field = select.last_year_field(lines) or ""
    if not is_closed.any() or year_field in select.where_fields(lines, reading.where):
        return lines
    source.account.used("columns", [year_field])
    if is_closed.all():
        warning = msg(
            "{file}: by the field {field!r}, all of these lines have closed.",
            file=source.file,
            field=year_field,
        )
        log.warn(Code.INPUT_INTERPRETED, warning)
        return lines
    _count_left_out(source, is_closed.sum(), msg("closed lines"))
    warning = msg_n(
        "{file}: by the field {field!r}, {count} piece of line has closed, and is left out.",
        "{file}: by the field {field!r}, {count} pieces of line have closed, and are left out.",
        file=source.file,
        field=year_field,
        count=is_closed.sum(),
    )
    log.warn(Code.INPUT_LEFT_OUT, warning)
    return lines[~is_closed]


def _without_buses_and_boats(
    lines: gpd.GeoDataFrame, source: Input, log: RunLog
) -> gpd.GeoDataFrame:
    is_no_railway = select.no_railway(lines)
    if not is_no_railway.any():
        return lines
    names = listing(select.line_names(lines[is_no_railway], None, source.file).unique())
    if is_no_railway.all():
        warning = msg(
            "{file}: these routes are of buses or boats, but are assessed as if they were "
            "railways: {names}.",
            file=source.file,
            names=names,
        )
        log.warn(Code.INPUT_INTERPRETED, warning)
        return lines
    _count_left_out(source, is_no_railway.sum(), msg("routes of buses or boats"))
    warning = msg(
        "{file}: routes of buses or boats are left out: {names}.", file=source.file, names=names
    )
    log.warn(Code.INPUT_LEFT_OUT, warning)
    return lines[~is_no_railway]


def _leave_out_points(
    points: gpd.GeoDataFrame, track: gpd.GeoDataFrame, source: Input, reading: Reading, log: RunLog
) -> None:
    """Account for the points beside lines, which only name places.

    A layer of nothing but points may have been meant as a point list, so the user is told of it.
    """
    _count_left_out(source, len(points), msg("points beside lines"))
    if LAYER_FIELD not in points or reading.start or reading.end:
        return
    point_counts = points[LAYER_FIELD].value_counts()
    layers_with_track = set(track[LAYER_FIELD])
    point_layers = [
        layer
        for layer in point_counts.index[point_counts > 1]
        if layer and layer not in layers_with_track and not _OF_STATIONS.search(layer)
    ]
    if point_layers:
        warning = msg(
            "{file}: these layers hold only points, which make no route here: {names}. `layers` "
            "chooses them.",
            file=source.file,
            names=listing(map(repr, point_layers)),
        )
        log.warn(Code.INPUT_LEFT_OUT, warning)


def _leave_out_areas_and_blanks(dimension_of_part: Ints, source: Input, log: RunLog) -> None:
    count = (~_has_shape(source.features)).sum() + (dimension_of_part > _LINE).sum()
    if count:
        _count_left_out(source, count, msg("areas, or without geometry"))
        warning = msg(
            "{file}: {count} features have no geometry or are areas, and are left out.",
            file=source.file,
            count=count,
        )
        log.warn(Code.INPUT_LEFT_OUT, warning)


def _without_stubs(lines: list[Line], source: Input, log: RunLog) -> list[Line]:
    stub_names = _stub_names(lines)
    if stub_names:
        _count_left_out(source, len(stub_names), msg("stubs along other lines"))
        warning = msg(
            "{file}: short stubs along other lines, such as platforms, are no routes: {names}.",
            file=source.file,
            names=listing(stub_names),
        )
        log.warn(Code.INPUT_LEFT_OUT, warning)
    return [line for line in lines if line.name not in stub_names]


def _stub_names(lines: list[Line]) -> list[str]:
    """Return the lines whose unbroken pieces are all short, and lie wholly along a longer line."""
    if len(lines) == 1 or all(line.ranges is not None for line in lines):
        return []
    short_lines = []
    long_lines = []
    for line in lines:
        # A line that was asked for by name is a route, however short.
        if not line.ways and _longest_piece_m(line) < _STUB_M:
            short_lines.append(line)
        else:
            long_lines.append(line)
    if not short_lines or not long_lines:
        return []
    tree = scipy.spatial.KDTree(np.concatenate([_dense_xyz(line) for line in long_lines]))
    stub_names = []
    for line in short_lines:
        distances_m, _ = tree.query(_dense_xyz(line))
        if distances_m.max() <= SIDE_BY_SIDE_M + STEP_M / 2:
            stub_names.append(line.name)
    return stub_names


def _longest_piece_m(line: Line) -> float:
    fragments = shapely.MultiLineString([fragment.lon_lat for fragment in line.fragments])
    lengths_m = []
    for piece in shapely.get_parts(shapely.line_merge(fragments)):
        steps = np.diff(metres_of(shapely.get_coordinates(piece)), axis=0)
        lengths_m.append(float(np.linalg.norm(steps, axis=1).sum()))
    return max(lengths_m, default=0)


def _dense_xyz(line: Line) -> Floats:
    points = [densified(fragment.lon_lat).lon_lat for fragment in line.fragments]
    return metres_of(np.concatenate(points))
