"""This module finds the hazard curve of each point's 1 km mesh, among CSVs and saved replies."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from pyproj import Transformer

from geo_risk.common.arrays import Bools, Floats, Ints
from geo_risk.common.errors import InputError, MissingDataError, listing
from geo_risk.common.geodesy import LON_LAT
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.files.archives import contents
from geo_risk.files.disk import StoredFile, files_under
from geo_risk.ground import mesh
from geo_risk.ground.base import Describe
from geo_risk.shaking.official.fetched import NO_CURVE_SUFFIX, curves_folder
from geo_risk.shaking.official.replies import REMEDY as REPLY_REMEDY
from geo_risk.shaking.official.replies import Reply, may_be_reply, read_replies
from geo_risk.shaking.official.stand_ins import nearest_meshes

ALL = "TTL_MTTL"
SHALLOW = "LND_MTTL"
REMEDY = msg("Use the files as J-SHIS publishes and names them (P-Y2024-HZD-AVR-T30-53394611.csv).")
_NAME = re.compile(
    r"P-(?P<edition>Y\d{4}(_M\d+)?)-HZD-(?P<case>AVR|MAX)-T(?P<years>30|50)"
    r"-(?P<mesh>\d{8})(?P<old>N?)(?!\d).*\.CSV"
)
_USUAL_REQUEST = {"edition": "Y2024", "case": "AVR", "code": ALL, "period": "T30"}
_TOKYO_DATUM = "EPSG:4301"
_FIRST_ON_JGD2000 = "Y2024"


@dataclass(frozen=True)
class CurveFile:
    """A CurveFile is the CSV, or the set of replies, that holds the curves of one mesh."""

    file: StoredFile
    edition: str
    case: str
    years: int
    mesh: int
    marked_tokyo: bool
    replies: dict[str, Reply] = field(default_factory=dict)
    """The replies are keyed by earthquake code. A CSV has none."""

    @property
    def paths(self) -> list[Path]:
        return [self.file.path, *(reply.file.path for reply in self.replies.values())]


class CurvesOfPoints(NamedTuple):
    files: list[CurveFile]
    file_of_point: Ints
    stand_in_km: Floats
    """This is the distance to the mesh whose curve stands in, or 0 if a point's mesh has one."""


def curve_files_at(
    path: Path,
    lon: Floats,
    lat: Floats,
    is_over_water: Bools,
    describe: Describe,
    case: str,
    log: RunLog,
) -> CurvesOfPoints:
    """Return the files that the points need, and each point's position among them."""
    to_tokyo = Transformer.from_crs(LON_LAT, _TOKYO_DATUM, always_xy=True)
    tokyo_codes = mesh.km_mesh_at(*to_tokyo.transform(lon, lat))
    modern_codes = mesh.km_mesh_at(lon, lat)
    needed_meshes = {*tokyo_codes.tolist(), *modern_codes.tolist()}
    listed = files_under(path)
    markers = _markers_among(listed, modern_codes)
    is_fetched = path == curves_folder().resolve()
    if is_fetched:
        listed = _fetched_for(needed_meshes, markers, listed)
    files, problems = _find(path, listed, needed_meshes, log)

    # The last file of a mesh wins, so the wanted case, 30 years and a CSV are sorted last.
    files.sort(key=lambda file: (file.case != case, file.years, bool(file.replies)), reverse=True)
    tokyo_files = {file.mesh: file for file in sorted(files, key=lambda file: file.marked_tokyo)}
    modern_files = {file.mesh: file for file in files if not file.marked_tokyo}
    no_distance = np.zeros(len(lon))
    on_tokyo = _Datum(tokyo_codes, tokyo_files, no_distance, is_tokyo=True)
    on_jgd2000 = _Datum(modern_codes, modern_files, no_distance, is_tokyo=False)
    on_jgd2000 = on_jgd2000.with_stand_ins(markers)
    for marker in markers.values():
        log.used("hazard_curves", marker)

    is_modern = files[0].edition >= _FIRST_ON_JGD2000 and bool(modern_files)
    due = on_jgd2000 if is_modern else on_tokyo
    other = on_tokyo if is_modern else on_jgd2000
    # A user's own files have no markers, so there the ground tells where the sea is.
    if other.missing.size and not (is_fetched or problems):
        due = due.with_stand_ins(np.setdiff1d(due.codes, due.codes[~is_over_water]).tolist())
    if due.missing.size and (other.missing.size or (problems and is_modern)):
        raise _no_curve(due, path, describe, problems)
    for error in problems:
        log.warn(
            Code.INPUT_LEFT_OUT,
            msg("{file} is not used: {cause}.", file=error.file, cause=error.cause),
        )
    datum = other if due.missing.size else due
    _note_datum(datum, datum is due, log)
    codes, position = np.unique(datum.codes, return_inverse=True)
    used_files = [datum.files[code] for code in codes.tolist()]
    return CurvesOfPoints(used_files, position, datum.stand_in_km)


def _markers_among(files: Sequence[Path], codes: Ints) -> dict[int, Path]:
    """Return the files by which a fetch has noted that J-SHIS has no curve for these meshes."""
    names = {f"{code}{NO_CURVE_SUFFIX}" for code in np.unique(codes).tolist()}
    return {int(file.stem): file for file in files if file.name in names}


def _fetched_for(meshes: set[int], at_sea: Collection[int], files: Sequence[Path]) -> list[Path]:
    """Choose among the cache's curves by their names, since it may hold thousands."""
    curves = [file for file in files if file.stem.isdecimal() and file.suffix != NO_CURVE_SUFFIX]
    stand_ins = nearest_meshes(at_sea, {int(file.stem) for file in curves})
    wanted = meshes | {stand_in.mesh for stand_in in stand_ins.values()}
    return [file for file in curves if int(file.stem) in wanted] or curves[:1]


@dataclass(frozen=True)
class _Datum:
    """A _Datum is one reading of the mesh codes. The two readings lie some 450 m apart."""

    codes: Ints
    """These are the codes of the meshes whose curves the points take."""
    files: dict[int, CurveFile]
    stand_in_km: Floats
    is_tokyo: bool

    @property
    def missing(self) -> Ints:
        """Return the points whose mesh has no file."""
        return np.flatnonzero(~np.isin(self.codes, list(self.files)))

    def with_stand_ins(self, at_sea: Collection[int]) -> Self:
        """Give the points in these meshes the nearest curve, where they have none."""
        codes = self.codes.copy()
        stand_in_km = self.stand_in_km.copy()
        without_curve = [code for code in at_sea if code >= 0 and code not in self.files]
        for code, stand_in in nearest_meshes(without_curve, self.files).items():
            codes[self.codes == code] = stand_in.mesh
            stand_in_km[self.codes == code] = stand_in.distance_km
        return replace(self, codes=codes, stand_in_km=stand_in_km)


def _find(
    path: Path, listed: Sequence[Path], meshes: set[int], log: RunLog
) -> tuple[list[CurveFile], list[InputError]]:
    """Return the curve files, and why some replies are unusable.

    The unusable ones matter only if a mesh lacks its curve.
    """

    def needed(name: str) -> bool:
        named = _NAME.fullmatch(name.upper())
        return int(named["mesh"]) in meshes if named else may_be_reply(name)

    files = [file for file in listed if file == path or not re.match(r"Z-V|P-Y.*-PRM", file.name)]
    curve_files: list[CurveFile] = []
    answers: list[Reply | InputError] = []
    for member in (member for file in files for member in contents(file, needed)):
        if name := _NAME.fullmatch(member.name.upper()):
            years = int(name["years"])
            code = int(name["mesh"])
            curve_files.append(
                CurveFile(member, name["edition"], name["case"], years, code, bool(name["old"]))
            )
        elif may_be_reply(member.name) or (
            member == StoredFile(path) and member.read().lstrip()[:1] in (b"{", b"[")
        ):
            answers += read_replies(member)
    problems = [answer for answer in answers if isinstance(answer, InputError)]
    replies = [answer for answer in answers if isinstance(answer, Reply)]
    curve_files += _joined(replies, {curve_file.edition for curve_file in curve_files}, log)
    if not curve_files:
        if problems:
            raise problems[0]
        if replies:
            raise InputError(
                msg("no reply is for all earthquakes ({code})", code=ALL), REPLY_REMEDY, file=path
            )
        remedy = msg("{remedy} Saved replies of its web API (hzcv.json) serve too.", remedy=REMEDY)
        raise InputError(
            msg("no file is named as a hazard curve, with its period and mesh"), remedy, file=path
        )
    if len(editions := {curve_file.edition for curve_file in curve_files}) > 1:
        cause = msg("it mixes the editions {names}", names=listing(sorted(editions)))
        raise InputError(cause, msg("Keep one."), file=path)
    return curve_files, problems


def _joined(replies: Sequence[Reply], editions: set[str], log: RunLog) -> list[CurveFile]:
    """Join the replies of one mesh, case and period, as a CSV holds them."""
    editions = editions | {
        reply.request["edition"] for reply in replies if "edition" in reply.request
    }
    usual = _USUAL_REQUEST | {"edition": max(editions, default=_USUAL_REQUEST["edition"])}
    if incomplete := [reply for reply in replies if len(reply.request) < len(usual)]:
        warning = msg(
            "Neither the reply nor its name says all that was asked for in {names}, so this is "
            "assumed: {parts}. Otherwise name the files as in "
            "Y2024-AVR-TTL_MTTL-T50-53394611.json.",
            names=listing(dict.fromkeys(reply.file.name for reply in incomplete), 3),
            parts=listing(
                word
                for part, word in usual.items()
                if any(part not in reply.request for reply in incomplete)
            ),
        )
        log.warn(Code.CURVES_MIXED, warning)
    groups: dict[tuple[str, str, str, str], dict[str, Reply]] = {}
    for reply in replies:
        request = usual | reply.request
        if request["code"] in (ALL, SHALLOW):
            key = (request["edition"], request["case"], request["period"], reply.mesh)
            group = groups.setdefault(key, {})
            first = group.setdefault(request["code"], reply)
            if (first.pgv, first.probabilities) != (reply.pgv, reply.probabilities):
                cause = msg(
                    "it and {other} give different curves for mesh {code}",
                    other=first.file,
                    code=reply.mesh,
                )
                remedy = msg(
                    "Keep one, or put each one's case, earthquake code and period in its name."
                )
                raise InputError(cause, remedy, file=reply.file)
    return [
        CurveFile(
            group[ALL].file,
            edition,
            case,
            years=int(period[1:]),
            mesh=int(code[:8]),
            marked_tokyo=code.endswith("N"),
            replies=group,
        )
        for (edition, case, period, code), group in groups.items()
        if ALL in group
    ]


def _note_datum(datum: _Datum, as_due: bool, log: RunLog) -> None:
    if as_due and datum.is_tokyo:
        log.assume(
            msg(
                "Hazard: the curves' mesh codes are assumed to be on the Tokyo datum, as NIED "
                "specifies."
            )
        )
    elif as_due:
        log.assume(
            msg(
                "Hazard: the curves' mesh codes are assumed to be on JGD2000, as the 2024 "
                "edition's are."
            )
        )
    elif datum.is_tokyo:
        warning = msg(
            "The hazard curves cover the routes only if their mesh codes are on the Tokyo datum, "
            "so they are read so. This edition's are on JGD2000, which puts each curve some 450 m "
            "off: add the missing meshes."
        )
        log.warn(Code.DATUM_GUESSED, warning)
    else:
        warning = msg(
            "The hazard curves cover the routes only if their mesh codes are on JGD2000, so they "
            "are read so."
        )
        log.warn(Code.DATUM_GUESSED, warning)


def _no_curve(
    datum: _Datum, path: Path, describe: Describe, problems: Sequence[InputError]
) -> InputError:
    if (datum.codes < 0).any():
        cause = msg("J-SHIS's curves cover only Japan")
        remedy = msg("Give `sources` for the region.")
        return InputError(cause, remedy, file=path, place=describe(int(datum.codes.argmin())))
    names = listing(np.unique(datum.codes[datum.missing]), 40)
    if datum.is_tokyo:
        cause = msg("there is no hazard curve for mesh {names} (Tokyo datum)", names=names)
    else:
        cause = msg("there is no hazard curve for mesh {names} (JGD2000)", names=names)
    place = describe(int(datum.missing[0]))
    if path == curves_folder().resolve():
        remedy = msg("Run `geo-risk fetch` on the routes with `curves=True`.")
        return MissingDataError(cause, remedy, file=path, place=place)
    remedy = msg("Add those files from J-SHIS, or leave out `hazard_curves` to use a source model.")
    if problems:
        unused = msg("{file} is not used: {cause}.", file=problems[0].file, cause=problems[0].cause)
        remedy = msg("{remedy} {note}", remedy=remedy, note=unused)
    return InputError(cause, remedy, file=path, place=place)
