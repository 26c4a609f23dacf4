"""Sorts the features of one input into lines, and accounts for the rest."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import geopandas as gpd
import numpy as np
import scipy
import shapely

from geo_risk.common.account import Account
from geo_risk.common.arrays import Bools, Floats
from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import Message, msg, msg_n
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.files.choices import chosen
from geo_risk.files.gis.vectors import LAYER_FIELD, MEASURES_FIELD
from geo_risk.routes.features import columns, point_lists, select
from geo_risk.routes.features.by_layer import Layers
from geo_risk.routes.features.naming_attribute import telling_field
from geo_risk.routes.features.same_line import are_alternatives
from geo_risk.routes.m_values import measured_lines
from geo_risk.routes.network.assemble import Line
from geo_risk.routes.network.graph import SIDE_BY_SIDE_M, STEP_M, Fragment, densified, metres_of
from geo_risk.routes.read_options import Reading
from geo_risk.routes.route import STATIONING_FIELD, Stationing
from geo_risk.routes.structures.km_ranges import RANGES_FIELD, ranges_in
from geo_risk.routes.structures.mixes import StructureNames
from geo_risk.routes.structures.stated_traits import TraitReader
from geo_risk.routes.structures.traits import Traits

_STUB_M = 1000.0
_POINT, _LINE = 0, 1
_LAYER_STRUCTURE = "_layer_structure"
_OF_STATIONS = re.compile(r"station|stop|halt|駅|停留", re.IGNORECASE)


@dataclass(frozen=True)
class Input:
    features: gpd.GeoDataFrame
    file: str
    stem: str
    """The name of the route that unnamed features make."""
    account: Account = field(default_factory=lambda: Account(""))


def lines_of(
    source: Input, reading: Reading, names: StructureNames, with_traits: bool, log: RunLog
) -> list[Line]:
    selected = select.where(source.features, reading.where, source.file)
    source.account.used("columns", select.where_fields(source.features, reading.where))
    _leave(source, len(source.features) - len(selected), msg("not selected by `where`"))
    features = _parts(selected)
    kinds = shapely.get_dimensions(features.geometry.to_numpy())
    traits = TraitReader(source.file, source.stem, with_traits)
    is_line = (kinds == _LINE) & (shapely.length(features.geometry.to_numpy()) > 0)
    lines = _track(select.those(features, is_line), source, reading, log)
    if not lines.empty:
        found = _drawn_lines(lines, source, reading, names, traits, log)
        _leave_points(features[kinds == _POINT], lines, source, reading, log)
    elif (kinds == _POINT).any():
        lines = point_lists.PointList(
            features[kinds == _POINT], reading, traits, names, source.account
        ).lines()
        lines = lines[shapely.length(lines.geometry.to_numpy()) > 0]
        groups = lines.groupby(select.line_names(lines, "name", source.file), sort=False)
        found = [
            replace(_line(name, own, names, traits, source), as_listed=reading.keep_order)
            for name, own in groups
        ]
    if lines.empty:
        raise InputError(
            msg("there is no line with a length"),
            msg("Draw the route as a LineString."),
            file=source.file,
        )
    shapeless = (~_has_shape(source.features)).sum()
    if unusable := shapeless + (kinds > _LINE).sum():
        _leave(source, unusable, msg("areas, or without geometry"))
        log.warn(
            Code.INPUT_LEFT_OUT,
            msg(
                "{file}: {count} features have no geometry or are areas, and are left out.",
                file=source.file,
                count=unusable,
            ),
        )
    traits.warn(log)
    if stubs := _stubs(found):
        _leave(source, len(stubs), msg("stubs along other lines"))
        log.warn(
            Code.INPUT_LEFT_OUT,
            msg(
                "{file}: short stubs along other lines, such as platforms, are no routes: {names}.",
                file=source.file,
                names=listing(stubs),
            ),
        )
    return [line for line in found if line.name not in stubs]


def _leave(source: Input, count: int, what: Message) -> None:
    source.account.found(
        "features", [msg("{what}: {count}", what=what, count=int(count))] if count else []
    )


def _track(
    lines: gpd.GeoDataFrame, source: Input, reading: Reading, log: RunLog
) -> gpd.GeoDataFrame:
    not_track = select.not_track(lines)
    _leave(source, not_track.sum(), msg("platforms and buildings"))
    lines = select.those(lines, ~not_track)
    if (gone := select.gone_or_unbuilt(lines, reading.where)).any():
        _leave(source, gone.sum(), msg("abandoned or proposed ways"))
        kinds = sorted(set(lines["railway"][gone].map(select.text_of)))
        text = msg(
            '{file}: {count} ways are no working track and are left out: {kinds}. `where="railway={kind}"` takes them.',
            file=source.file,
            count=gone.sum(),
            kinds=kinds,
            kind=kinds[0],
        )
        log.warn(Code.INPUT_LEFT_OUT, text)
    return _railways(_open(select.those(lines, ~gone), source, reading, log), source, log)


def _open(
    lines: gpd.GeoDataFrame, source: Input, reading: Reading, log: RunLog
) -> gpd.GeoDataFrame:
    closed, field = select.closed(lines), select.last_year_field(lines) or ""
    if not closed.any() or field in select.where_fields(lines, reading.where):
        return lines
    source.account.used("columns", [field])
    if closed.all():
        log.warn(
            Code.INPUT_INTERPRETED,
            msg(
                "{file}: by the field {field!r}, all of these lines have closed.",
                file=source.file,
                field=field,
            ),
        )
        return lines
    _leave(source, closed.sum(), msg("closed lines"))
    text = msg_n(
        "{file}: by the field {field!r}, {count} piece of line has closed, and is left out.",
        "{file}: by the field {field!r}, {count} pieces of line have closed, and are left out.",
        file=source.file,
        field=field,
        count=closed.sum(),
    )
    log.warn(Code.INPUT_LEFT_OUT, text)
    return lines[~closed]


def _railways(lines: gpd.GeoDataFrame, source: Input, log: RunLog) -> gpd.GeoDataFrame:
    if not (other := select.no_railway(lines)).any():
        return lines
    names = listing(select.line_names(lines[other], None, source.file).unique())
    if other.all():
        text = msg(
            "{file}: these routes are of buses or boats, but are assessed as if they were railways: {names}.",
            file=source.file,
            names=names,
        )
        log.warn(Code.INPUT_INTERPRETED, text)
        return lines
    _leave(source, other.sum(), msg("routes of buses or boats"))
    log.warn(
        Code.INPUT_LEFT_OUT,
        msg(
            "{file}: routes of buses or boats are left out: {names}.", file=source.file, names=names
        ),
    )
    return lines[~other]


def _leave_points(
    found: gpd.GeoDataFrame, lines: gpd.GeoDataFrame, source: Input, reading: Reading, log: RunLog
) -> None:
    """Beside lines, points only name places. But a layer of nothing else may be a point list."""
    _leave(source, len(found), msg("points beside lines"))
    if LAYER_FIELD in found and not (reading.start or reading.end):
        counts, with_lines = found[LAYER_FIELD].value_counts(), set(lines[LAYER_FIELD])
        layers = [name for name in counts.index[counts > 1] if name and name not in with_lines]
        if layers := [name for name in layers if not _OF_STATIONS.search(name)]:
            text = msg(
                "{file}: these layers hold only points, which make no route here: {names}. `layers` chooses them.",
                file=source.file,
                names=listing(map(repr, layers)),
            )
            log.warn(Code.INPUT_LEFT_OUT, text)


def _drawn_lines(
    lines: gpd.GeoDataFrame,
    source: Input,
    reading: Reading,
    names: StructureNames,
    traits: TraitReader,
    log: RunLog,
) -> list[Line]:
    account = source.account
    filled = [field for field in columns.attributes_of(lines) if lines[field].notna().any()]
    account.found("columns", filled)
    name_field = reading.name_field or columns.chosen_field(lines, "route")
    if not name_field and select.INDEX_FIELD in lines:
        name_field = select.INDEX_FIELD
        account.used(
            "columns",
            [one for one in filled if lines[one].map(select.text_of).equals(lines[name_field])],
        )
    is_stated = bool(name_field) or chosen().is_waived("route")
    naming = (
        select.name_fields(lines, name_field, source.file) if name_field or not is_stated else []
    )
    line_names = (
        select.line_names(lines, name_field, source.file).tolist() if naming else [""] * len(lines)
    )
    lines, kept = columns.with_roles(lines, names, traits.wanted, account)
    kept = [field for field in kept if field in filled]
    of_structure, of_class = names.fields_among(kept), traits.fields_among(lines[kept])
    account.used(
        "columns",
        [
            field
            for field in filled
            if field in (*naming, *of_structure, *of_class, "railway", RANGES_FIELD)
        ],
    )

    layers = Layers(lines, names, reading.max_gap_m, naming == [LAYER_FIELD], source.file, log)
    lines = lines.assign(**{_LAYER_STRUCTURE: layers.of_part.map(layers.structures).to_numpy()})
    laid = np.flatnonzero(layers.laid_on).tolist()
    overlays = (
        dict(zip(laid, _fragments(lines.iloc[laid], names, None, source), strict=True))
        if laid
        else {}
    )
    spare = (
        []
        if is_stated
        else [field for field in kept if field not in (*naming, *of_structure, RANGES_FIELD)]
    )
    found = []
    for name, rows in layers.lines(line_names, is_stated):
        named = any(line_names[row] for row in rows)
        marks = [overlays[row] for row in layers.marking(rows, line_names)]
        for title, parts in _split(
            name, named, lines.iloc[rows], spare, names, reading, source, log
        ):
            line = _line(title, parts, names, traits, source)
            features = source.features.loc[parts.index.unique()]
            found.append(
                replace(line, named=named or title != name, overlays=marks, features=features)
            )
    has_chainage = reading.start_km is not None or any(
        line.measured or line.stationing for line in found
    )
    columns.suspect_unused(lines, names, traits.wanted, has_chainage, account)
    return found


def _split(
    name: str,
    named: bool,
    parts: gpd.GeoDataFrame,
    fields: Sequence[str],
    structures: StructureNames,
    reading: Reading,
    source: Input,
    log: RunLog,
) -> Iterator[tuple[str, gpd.GeoDataFrame]]:
    values = telling_field(parts, fields, named, reading.max_gap_m, structures, source.account)
    if (
        values is None
        and not named
        and parts.index.is_unique
        and are_alternatives(parts.geometry.to_numpy())
    ):
        text = msg(
            "{file}: {count} lines without names run between the same two places, and are taken as alternatives.",
            file=source.file,
            count=len(parts),
        )
        log.warn(Code.INPUT_INTERPRETED, text)
        yield from (
            (f"{name or source.stem} {row + 1}", parts.iloc[[row]]) for row in range(len(parts))
        )
        return
    if values is None:
        yield name, parts
        return
    source.account.used("columns", [str(values.name)])
    text = msg(
        "{file}: the field {field!r} tells separate lines apart, and names them. `name_field` chooses another.",
        file=source.file,
        field=values.name,
    )
    log.warn(Code.INPUT_INTERPRETED, text)
    for value, own in parts.groupby(values.to_numpy(), sort=False):
        yield f"{value} ({name})" if value and name else str(value) or name, own


def _has_shape(features: gpd.GeoDataFrame) -> Bools:
    return np.asarray(shapely.get_num_coordinates(features.geometry.to_numpy()) > 0)


def _parts(features: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A row per simple geometry, under its feature's index."""
    features = select.those(features, _has_shape(features))
    while (
        shapely.get_type_id(features.geometry.to_numpy()) >= shapely.GeometryType.MULTIPOINT
    ).any():
        features = features.explode(index_parts=False)
    return select.those(features, _has_shape(features))


def _line(
    name: str, parts: gpd.GeoDataFrame, names: StructureNames, reader: TraitReader, source: Input
) -> Line:
    of_points = point_lists.TRAITS_FIELD in parts and isinstance(
        parts[point_lists.TRAITS_FIELD].iloc[0], tuple
    )
    traits = (
        list(parts[point_lists.TRAITS_FIELD])
        if of_points
        else [(one,) for one in reader.of_lines(parts, name)]
    )
    stationing = (
        parts[STATIONING_FIELD].iloc[0] if STATIONING_FIELD in parts and len(parts) == 1 else None
    )
    ranges = (
        ranges_in(cell, source.file, name or source.stem) for cell in parts.get(RANGES_FIELD, ())
    )
    return Line(
        name or source.stem,
        _fragments(parts, names, traits, source),
        stationing if isinstance(stationing, Stationing) else None,
        bool(name),
        measured=measured_lines(source.features.loc[parts.index.unique()])
        if MEASURES_FIELD in parts
        else (),
        ranges=next((listed for listed in ranges if listed is not None), None),
    )


def _fragments(
    parts: gpd.GeoDataFrame,
    names: StructureNames,
    traits: Sequence[tuple[Traits, ...]] | None,
    source: Input,
) -> list[Fragment]:
    telling = {name: parts[name].tolist() for name in names.fields_among(parts.columns)}
    records = [{name: values[row] for name, values in telling.items()} for row in range(len(parts))]
    of_layer = parts.get(_LAYER_STRUCTURE, [None] * len(parts))
    return [
        Fragment(
            shapely.get_coordinates(shape),
            names.of_feature(fields, source.file, msg("feature {number}", number=index + 1))
            or ({structure: 1.0} if isinstance(structure, str) else None),
            along,
        )
        for index, shape, fields, structure, along in zip(
            parts.index,
            parts.geometry,
            records,
            of_layer,
            traits or [(Traits(),)] * len(parts),
            strict=True,
        )
    ]


def _stubs(lines: list[Line]) -> list[str]:
    """Lines whose unbroken pieces are all under 1 km, and that lie wholly along a line that has a longer one."""
    if len(lines) == 1 or all(line.ranges is not None for line in lines):
        return []

    def longest_piece_m(line: Line) -> float:
        merged = shapely.line_merge(
            shapely.MultiLineString([fragment.lon_lat for fragment in line.fragments])
        )
        pieces = (metres_of(shapely.get_coordinates(piece)) for piece in shapely.get_parts(merged))
        return max(
            (float(np.linalg.norm(np.diff(xyz, axis=0), axis=1).sum()) for xyz in pieces), default=0
        )

    def places(line: Line) -> Floats:
        return metres_of(
            np.concatenate([densified(fragment.lon_lat)[0] for fragment in line.fragments])
        )

    is_short = [longest_piece_m(line) < _STUB_M for line in lines]
    if all(is_short) or not any(is_short):
        return []
    long_lines = scipy.spatial.KDTree(
        np.concatenate(
            [places(line) for line, short in zip(lines, is_short, strict=True) if not short]
        )
    )
    short_lines = (line for line, short in zip(lines, is_short, strict=True) if short)
    return [
        line.name
        for line in short_lines
        if long_lines.query(places(line))[0].max() <= SIDE_BY_SIDE_M + STEP_M / 2
    ]
