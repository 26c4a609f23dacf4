"""This module reads the members of a zip that hold features, and passes over the rest."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path, PurePosixPath

import geopandas as gpd
import pandas as pd
import shapely

from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code, Note
from geo_risk.common.runlog import RunLog, account_of, unpacked_from
from geo_risk.files import unsupported_formats
from geo_risk.files.choices import chosen
from geo_risk.files.disk import StoredFile
from geo_risk.files.gis.counting import Tally, chunks
from geo_risk.files.gis.layers import LAYER_FIELD, WITHIN, numbered
from geo_risk.files.gis.vectors import SIDECARS
from geo_risk.files.writing import temporary_folder

SUFFIXES = (".zip", ".kmz")
TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
# An archive often holds the same lines in several formats, beside notes and metadata. Only the
# first of these kinds that it has is read.
_KINDS = (
    (".shp", ".gpkg", ".fgb"),
    (".geojson",),
    (".kml", ".gpx", ".osm"),
    (".json", ".xml"),
    TABLES,
    (".landxml", ".topojson", ".parquet", ".geoparquet", ".pbf", ".gml"),
    (".dxf",),
)
# Metadata and notes share these suffixes, so the start of the file must show more.
_SIGNS = {
    ".xml": re.compile(rb"<(\w+:)?(kml|gpx|osm|LandXML|Dataset|FeatureCollection)\b"),
    ".json": re.compile(rb'"(features|coordinates|elements|arcs|objects|geometry|geometryType)"'),
    ".txt": re.compile(rb"\d\.\d+[^\n\d]{0,3}[,;\t ][^\n\d]{0,3}\d+\.\d|\d[,;\t]\d"),
}
Reader = Callable[[Path], gpd.GeoDataFrame]


def read(
    path: Path, inside: Sequence[StoredFile], read_plain: Reader, log: RunLog
) -> gpd.GeoDataFrame:
    """Return the features of an archive's members, each of which `read_plain` reads."""
    readable = [member for member in inside if any(_suffix(member) in kind for kind in _KINDS)]
    likely = [member for member in readable if _may_hold_features(member)]
    named = _named_by_user(readable)
    taken = _of_first_kind(named or likely or readable)
    if not taken:
        raise _nothing_readable_error(path, inside)
    taken_stems = {_stem(member) for member in taken}
    taken += [member for member in named if _stem(member) not in taken_stems]
    account = account_of(path)
    account.found("files", (str(member.inner_path) for member in inside))
    if not named:
        unreadable = [member for member in inside if _is_unreadable_with_lines(member)]
        _warn_of_others(path, taken, [*likely, *unreadable], log)

    tally = Tally(path)
    tables = []
    for member, label in zip(taken, _labels(taken), strict=True):
        files = _with_sidecars(member, inside)
        account.used("files", (str(file.inner_path) for file in files))
        features = _read_member(member, files, read_plain, log)
        vertex_count = int(shapely.get_num_coordinates(features.geometry.to_numpy()).sum())
        tally.add(len(features), vertex_count)
        if len(taken) > 1 or named:
            features[LAYER_FIELD] = _layers_within(label, features)
        tables.append(features)
    return pd.concat(tables, ignore_index=True)


def _nothing_readable_error(path: Path, inside: Sequence[StoredFile]) -> InputError:
    """Return an error that names a format in the archive, preferring one that may hold lines."""
    known = [member for member in inside if unsupported_formats.is_known(member.name)]
    if known:
        member = max(known, key=_is_unreadable_with_lines)
        return unsupported_formats.by_suffix(_suffix(member), member)
    cause = msg("the archive holds no route file")
    return InputError(cause, msg("Unpack it, and any archive inside it."), file=path)


def _layers_within(label: str, features: gpd.GeoDataFrame) -> list[str]:
    """Return each feature's layer: its member's label, and then any layer inside that member."""
    if LAYER_FIELD not in features:
        return [label] * len(features)
    inner_layers = features[LAYER_FIELD].fillna("")
    return [f"{label}{WITHIN}{layer}" if layer else label for layer in inner_layers]


def _stem(member: StoredFile) -> str:
    return member.inner_path.stem


def _suffix(member: StoredFile) -> str:
    return PurePosixPath(member.name).suffix.lower()


def _is_unreadable_with_lines(member: StoredFile) -> bool:
    """Return whether a member may hold lines, but in an unsupported format or another archive."""
    return unsupported_formats.may_hold_lines(member.name) or _suffix(member) in SUFFIXES


def _start_of(member: StoredFile) -> bytes:
    return next(chunks(member), b"")[:100_000].replace(b"\0", b"")


def _may_hold_features(member: StoredFile) -> bool:
    sign = _SIGNS.get(_suffix(member))
    return not sign or bool(sign.search(_start_of(member)))


def _named_by_user(readable: Sequence[StoredFile]) -> list[StoredFile]:
    """Return the members that `layers` names, by their path, their name or their stem."""
    spellings = {
        member: (str(member.inner_path), member.inner_path.name, _stem(member))
        for member in readable
    }
    offered = dict.fromkeys(name for names in spellings.values() for name in names)
    wanted = set(chosen().among("layers", list(offered)))
    return [member for member in readable if wanted.intersection(spellings[member])]


def _of_first_kind(members: Sequence[StoredFile]) -> list[StoredFile]:
    for suffixes in _KINDS:
        if of_kind := [member for member in members if _suffix(member) in suffixes]:
            return of_kind
    return []


def _labels(taken: Sequence[StoredFile]) -> list[str]:
    """Return a distinct label for each member: its stem if that will do, or else its path."""
    stems = [_stem(member) for member in taken]
    if len(set(stems)) == len(stems):
        return stems
    return numbered(str(member.inner_path.with_suffix("")) for member in taken)


def _warn_of_others(
    path: Path, taken: Sequence[StoredFile], others: Sequence[StoredFile], log: RunLog
) -> None:
    """Warn of the members that are not read, unless they are copies of those that are.

    A namesake in another format is taken for the same lines, as is the GML that MLIT packs with its
    shapefiles.
    """
    stems = {_stem(member) for member in taken}

    def is_copy(member: StoredFile) -> bool:
        if _suffix(member) == ".xml" and any(stem.startswith(_stem(member)) for stem in stems):
            return b"nlftp.mlit.go.jp/ksj" in _start_of(member) or _stem(member) in stems
        return _stem(member) in stems and (member in taken or _suffix(member) not in TABLES)

    if names := [repr(str(member.inner_path)) for member in others if not is_copy(member)]:
        warning = msg(
            "{file}: these files in it are not read, and may hold other lines: {names}. `layers` "
            "chooses among those that can be read.",
            file=path,
            names=listing(names, 30),
        )
        log.warn(Code.INPUT_LEFT_OUT, warning)


def _with_sidecars(member: StoredFile, inside: Sequence[StoredFile]) -> list[StoredFile]:
    if _suffix(member) != ".shp":
        return [member]
    # The suffix of a sidecar is as long as that of its shapefile.
    suffix_length = len(".shp")
    stem = str(member.inner)[:-suffix_length]
    sidecars = [
        other
        for other in inside
        if str(other.inner)[:-suffix_length] == stem and _suffix(other) in SIDECARS
    ]
    return [member, *sidecars]


def _read_member(
    member: StoredFile, files: Sequence[StoredFile], read_plain: Reader, log: RunLog
) -> gpd.GeoDataFrame:
    """Read a member from a temporary copy of its files.

    The copies have names of our own, so that no path in an archive decides where anything is
    written.
    """
    with temporary_folder() as folder:
        for file in files:
            with Path(folder, f"member{_suffix(file)}").open("wb") as stream:
                stream.writelines(chunks(file))
        copy = Path(folder, f"member{_suffix(member)}")
        first_new = len(log.warnings)
        try:
            with unpacked_from(member.path):
                features = read_plain(copy)
        except InputError as error:
            raise InputError(error.cause, error.remedy, file=member, place=error.place) from None
        new_warnings = log.warnings[first_new:]
        log.warnings[first_new:] = [_renamed(warning, copy, member) for warning in new_warnings]
        return features


def _renamed(warning: Note, copy: Path, member: StoredFile) -> Note:
    """Return the warning with the archive's member named in place of its temporary copy."""
    values = {
        name: member if str(value) == str(copy) else value for name, value in warning.values.items()
    }
    message = Message(warning.template, values, warning.plural, warning.context)
    return Note(warning.code, message, warning.routes)
