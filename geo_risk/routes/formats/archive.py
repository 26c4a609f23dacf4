"""The members of a zip that hold features: which are read, and which are passed over."""

import re
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path, PurePosixPath

import geopandas as gpd
import pandas as pd
import shapely

from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code, Note
from geo_risk.common.runlog import RunLog, account_of, unpacked_from
from geo_risk.common.text import printable
from geo_risk.files import unsupported_formats
from geo_risk.files.choices import chosen
from geo_risk.files.disk import StoredFile
from geo_risk.files.gis.counting import Tally, chunks
from geo_risk.files.gis.layers import LAYER_FIELD, WITHIN, numbered
from geo_risk.files.gis.vectors import SIDECARS

SUFFIXES = (".zip", ".kmz")
TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
# An archive often holds the same lines in several formats, beside notes and metadata; the first kind found is read.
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
    readable = [member for member in inside if any(_suffix(member) in kind for kind in _KINDS)]
    likely = [member for member in readable if _may_hold_features(member)]
    named = _named_by_user(readable)
    taken = _first_kind(named or likely or readable)
    if not taken:
        known = sorted(
            (one for one in inside if unsupported_formats.is_known(one.name)),
            key=lambda one: not _is_foreign(one),
        )
        if known:
            raise unsupported_formats.by_suffix(_suffix(known[0]), known[0])
        cause = msg("the archive holds no route file")
        raise InputError(cause, msg("Unpack it, and any archive inside it."), file=path)
    taken += [member for member in named if _stem(member) not in map(_stem, taken)]
    account = account_of(path)
    account.found("files", (str(_name(member)) for member in inside))
    if not named:
        _warn_of_others(path, taken, [*likely, *filter(_is_foreign, inside)], log)
    tally, parts = Tally(path), []
    for member, label in zip(taken, _labels(taken), strict=True):
        files = _with_sidecars(member, inside)
        account.used("files", (str(_name(file)) for file in files))
        part = _read_member(member, files, read_plain, log)
        tally.add(len(part), int(shapely.get_num_coordinates(part.geometry.to_numpy()).sum()))
        if len(taken) > 1 or named:
            inner = part[LAYER_FIELD].fillna("") if LAYER_FIELD in part else [""] * len(part)
            part[LAYER_FIELD] = [f"{label}{WITHIN}{name}" if name else label for name in inner]
        parts.append(part)
    return pd.concat(parts, ignore_index=True)


def _name(member: StoredFile) -> PurePosixPath:
    """A zip need not say how its names are encoded, and Japanese Windows writes Shift_JIS."""
    name = str(member.inner)
    for encoding in ("utf-8", "cp932"):
        try:
            name = name.encode("cp437").decode(encoding)
            break
        except UnicodeError:
            continue
    return PurePosixPath(printable(name).replace("\\", "/"))


def _stem(member: StoredFile) -> str:
    return _name(member).stem


def _suffix(member: StoredFile) -> str:
    return PurePosixPath(member.name).suffix.lower()


def _is_foreign(member: StoredFile) -> bool:
    return unsupported_formats.may_hold_lines(member.name) or _suffix(member) in SUFFIXES


def _start_of(member: StoredFile) -> bytes:
    return next(chunks(member), b"")[:100_000].replace(b"\0", b"")


def _may_hold_features(member: StoredFile) -> bool:
    sign = _SIGNS.get(_suffix(member))
    return not sign or bool(sign.search(_start_of(member)))


def _named_by_user(readable: Sequence[StoredFile]) -> list[StoredFile]:
    ways = {member: (str(_name(member)), _name(member).name, _stem(member)) for member in readable}
    wanted = set(
        chosen().among("layers", [*dict.fromkeys(way for names in ways.values() for way in names)])
    )
    return [member for member in readable if wanted.intersection(ways[member])]


def _first_kind(members: Sequence[StoredFile]) -> list[StoredFile]:
    return next(
        filter(
            None, ([member for member in members if _suffix(member) in kind] for kind in _KINDS)
        ),
        [],
    )


def _labels(taken: Sequence[StoredFile]) -> list[str]:
    stems = [*map(_stem, taken)]
    return (
        stems
        if len(set(stems)) == len(stems)
        else numbered(str(_name(one).with_suffix("")) for one in taken)
    )


def _warn_of_others(
    path: Path, taken: Sequence[StoredFile], others: Sequence[StoredFile], log: RunLog
) -> None:
    """A namesake in another format is taken for the same lines, as is the GML that MLIT packs with its shapefiles."""
    stems = set(map(_stem, taken))

    def is_copy(member: StoredFile) -> bool:
        if _suffix(member) == ".xml" and any(stem.startswith(_stem(member)) for stem in stems):
            return b"nlftp.mlit.go.jp/ksj" in _start_of(member) or _stem(member) in stems
        return _stem(member) in stems and (member in taken or _suffix(member) not in TABLES)

    if names := [repr(str(_name(member))) for member in others if not is_copy(member)]:
        text = msg(
            "{file}: these files in it are not read, and may hold other lines: {names}. `layers` chooses among those "
            "that can be read.",
            file=path,
            names=listing(names, 30),
        )
        log.warn(Code.INPUT_LEFT_OUT, text)


def _with_sidecars(member: StoredFile, inside: Sequence[StoredFile]) -> list[StoredFile]:
    if _suffix(member) != ".shp":
        return [member]
    stem = str(member.inner)[: -len(".shp")]
    return [
        member,
        *(
            other
            for other in inside
            if str(other.inner)[:-4] == stem and _suffix(other) in SIDECARS
        ),
    ]


def _read_member(
    member: StoredFile, files: Sequence[StoredFile], read_plain: Reader, log: RunLog
) -> gpd.GeoDataFrame:
    """Copied out under names of our own, so that no path in an archive decides where anything is written."""
    with tempfile.TemporaryDirectory() as folder:
        for file in files:
            with Path(folder, f"member{_suffix(file)}").open("wb") as stream:
                stream.writelines(chunks(file))
        copy = Path(folder, f"member{_suffix(member)}")
        already = len(log.warnings)
        try:
            with unpacked_from(member.path):
                features = read_plain(copy)
        except InputError as error:
            raise InputError(error.cause, error.remedy, file=member, place=error.place) from None
        log.warnings[already:] = [_renamed(text, copy, member) for text in log.warnings[already:]]
        return features


def _renamed(warning: Note, copy: Path, member: StoredFile) -> Note:
    """The warning, naming the archive's member in place of its temporary copy."""
    values = {
        name: member if str(value) == str(copy) else value for name, value in warning.values.items()
    }
    text = Message(warning.template, values, warning.plural, warning.context)
    return Note(warning.code, text, warning.routes)
