"""This module sorts a source model's files by name, so that each source is read exactly once."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import Message, msg
from geo_risk.files.disk import StoredFile

_CODE = r"(?P<code>[A-Z]{3}_[A-Z0-9]+)"
_CASE = r"(?P<case>AVR|MAX)"
_REGIME = r"(?P<regime>CRUST|INTER|INTRA)"
_INGREDIENT = r"((FR|SC|SL)_(SS|MM)|(\w+_)?(EX|IN)CAF)"
# Hyphens count as underscores, since the specification and the archives put them differently.
_KINDS = {
    "attenuation": r"_ATTENUATION_FORMULA",
    "activity": rf"_ACT_{_CASE}_{_CODE}",
    "TYPE1": rf"_SHP_TYPE1_{_CODE}",
    "TYPE2": rf"_SHP_TYPE2_{_CODE}",
    "TYPE3": rf"_SHP_TYPE3_{_CODE}",
    "TYPE4": rf"_SHP_TYPE4_{_CODE}_{_REGIME}_(?P<zone>\d+)",
    "grid": rf"_ACT_{_CODE}_{_REGIME}_CV_SM",
    "EQTHR": rf"_{_CASE}_{_CODE}_EQTHR",
}
# These are zone outlines, plate shapes, and the ingredients of the composite grids.
_NOT_NEEDED = rf"_(AREA_SHP|PLATE_SHP|RATIO)_.*|_ACT_(?!AVR_|MAX_).*_{_INGREDIENT}"
_NAME = re.compile(r"P-(?P<edition>Y\d{4}(_M\d+)?)-PRM(?P<rest>.*?)(?P<english>_EN)?\.CSV")


class UnknownLayoutError(InputError):
    """This error is for a model that no second download would make readable."""


@dataclass(frozen=True)
class ModelFile:
    """A ModelFile is a file of the model, with what its name says about it."""

    member: StoredFile
    kind: str
    code: str = ""
    regime: str = ""
    zone: str = ""
    case: str = ""


class _Candidate(NamedTuple):
    """A _Candidate is one of several files of the same content. The lowest rank is read."""

    rank: tuple[bool, bool]
    file: ModelFile


def take_inventory(members: Sequence[StoredFile], case: str, origin: object) -> list[ModelFile]:
    """Return one file for each content, preferring the wanted probability case and English."""
    candidates: dict[tuple[str, ...], list[_Candidate]] = {}
    unknown = []
    editions = set()
    for member in members:
        name = _NAME.fullmatch(member.name.upper())
        if re.fullmatch(_NOT_NEEDED, _content(member)):
            continue
        file = _classify(member)
        if name and file:
            editions.add(name["edition"])
            rank = (file.case != case, not name["english"])
            content = (file.kind, file.code, file.regime, file.zone)
            candidates.setdefault(content, []).append(_Candidate(rank, file))
        else:
            unknown.append(member.name)
    if unknown:
        remedy = msg(
            "Only the 2017 edition's layout is known. Use that edition, or give a later one's "
            "finished curves as `hazard_curves`. Move a file away only if it holds no sources."
        )
        cause = msg("these files are not understood: {names}", names=_by_series(unknown))
        raise UnknownLayoutError(cause, remedy, file=origin)
    if len(editions) > 1:
        cause = msg("it mixes the editions {names}", names=listing(sorted(editions)))
        raise InputError(cause, msg("Keep one."), file=origin)
    return [_best(ranked) for _, ranked in sorted(candidates.items())]


def japanese_activities(members: Sequence[StoredFile]) -> list[StoredFile]:
    """Return the Japanese activity files, which name the faults even if others give the rates."""
    activities = []
    for member in members:
        name = _NAME.fullmatch(member.name.upper())
        file = _classify(member)
        if name and not name["english"] and file and file.kind == "activity":
            activities.append(member)
    return activities


def missing_grids(members: Sequence[StoredFile], files: Sequence[ModelFile]) -> list[str]:
    """Return the composite grids of which the model holds only the ingredients."""
    ingredients = (
        re.fullmatch(rf"_ACT_{_CODE}_{_REGIME}_{_INGREDIENT}", _content(member))
        for member in members
    )
    due = {f"ACT_{match['code']}_{match['regime']}_CV_SM" for match in ingredients if match}
    present = {f"ACT_{file.code}_{file.regime}_CV_SM" for file in files if file.kind == "grid"}
    return sorted(due - present)


def _content(member: StoredFile) -> str:
    """Return the part of a name that says what the file holds, or "" if it is not J-SHIS's."""
    name = _NAME.fullmatch(member.name.upper())
    return name["rest"].replace("-", "_") if name else ""


def _by_series(names: Sequence[str]) -> Message:
    """List the names with each numbered series once, so that it crowds out no other kind."""
    series: dict[str, list[str]] = {}
    for name in names:
        series.setdefault(re.sub(r"\d{2,}", "", name), []).append(name)
    entries: list[str] = []
    for first, *others in series.values():
        if others:
            entries.append(msg("{name} and {count} more like it", name=first, count=len(others)))
        else:
            entries.append(first)
    return listing(entries, 20)


def _classify(member: StoredFile) -> ModelFile | None:
    for kind, pattern in _KINDS.items():
        if match := re.fullmatch(pattern, _content(member)):
            return ModelFile(member, kind, **match.groupdict())
    return None


def _best(ranked: list[_Candidate]) -> ModelFile:
    best_rank = min(rank for rank, _ in ranked)
    first, *copies = [file for rank, file in ranked if rank == best_rank]
    for copy in copies:
        if copy.member.read() != first.member.read():
            cause = msg("it differs from its namesake {other}", other=copy.member)
            raise InputError(cause, msg("Keep one."), file=first.member)
    return first
