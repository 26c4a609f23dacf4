"""Sorts the files of a source model by their names, so that each source is read exactly once."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import Message, msg
from geo_risk.files.disk import StoredFile

_CODE = r"(?P<code>[A-Z]{3}_[A-Z0-9]+)"
_CASE = r"(?P<case>AVR|MAX)"
_REGIME = r"(?P<regime>CRUST|INTER|INTRA)"
_INGREDIENT = r"((FR|SC|SL)_(SS|MM)|(\w+_)?(EX|IN)CAF)"
# With underscores throughout, since the specification and the archives differ in where they put hyphens.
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
# Zone outlines, plate shapes, and the ingredients of the composite grids.
_NOT_NEEDED = rf"_(AREA_SHP|PLATE_SHP|RATIO)_.*|_ACT_(?!AVR_|MAX_).*_{_INGREDIENT}"
_NAME = re.compile(r"P-(?P<edition>Y\d{4}(_M\d+)?)-PRM(?P<rest>.*?)(?P<english>_EN)?\.CSV")


class UnknownLayoutError(InputError):
    """A model that no second download would make readable."""


@dataclass(frozen=True)
class ModelFile:
    member: StoredFile
    kind: str
    code: str = ""
    regime: str = ""
    zone: str = ""
    case: str = ""


def take_inventory(members: Sequence[StoredFile], case: str, origin: object) -> list[ModelFile]:
    """One file for each content: in English and in the wanted probability case, where there is a choice."""
    candidates: dict[tuple[str, ...], list[tuple[tuple[bool, bool], ModelFile]]] = {}
    unknown, editions = [], set()
    for member in members:
        name = _NAME.fullmatch(member.name.upper())
        if re.fullmatch(_NOT_NEEDED, _content(member)):
            continue
        file = _classify(member)
        if name and file:
            editions.add(name["edition"])
            rank = (file.case != case, not name["english"])
            candidates.setdefault((file.kind, file.code, file.regime, file.zone), []).append(
                (rank, file)
            )
        else:
            unknown.append(member.name)
    if unknown:
        remedy = msg(
            "Only the 2017 edition's layout is known. Use that edition, or give a later one's finished curves as "
            "`hazard_curves`. Move a file away only if it holds no sources."
        )
        cause = msg("these files are not understood: {names}", names=_by_series(unknown))
        raise UnknownLayoutError(cause, remedy, file=origin)
    if len(editions) > 1:
        cause = msg("it mixes the editions {names}", names=listing(sorted(editions)))
        raise InputError(cause, msg("Keep one."), file=origin)
    return [_best(ranked) for _, ranked in sorted(candidates.items())]


def japanese_activities(members: Sequence[StoredFile]) -> list[StoredFile]:
    """They name the faults in Japanese, also where an English file gives the rates."""
    named = (
        member
        for member in members
        if (name := _NAME.fullmatch(member.name.upper())) and not name["english"]
    )
    return [member for member in named if (file := _classify(member)) and file.kind == "activity"]


def missing_grids(members: Sequence[StoredFile], files: Sequence[ModelFile]) -> list[str]:
    """Composite grids of which the model holds only the ingredients."""
    ingredients = (
        re.fullmatch(rf"_ACT_{_CODE}_{_REGIME}_{_INGREDIENT}", _content(member))
        for member in members
    )
    due = {f"ACT_{match['code']}_{match['regime']}_CV_SM" for match in ingredients if match}
    return sorted(
        due - {f"ACT_{file.code}_{file.regime}_CV_SM" for file in files if file.kind == "grid"}
    )


def _content(member: StoredFile) -> str:
    """The part of a name that says what the file holds; empty for a name that is not J-SHIS's."""
    name = _NAME.fullmatch(member.name.upper())
    return name["rest"].replace("-", "_") if name else ""


def _by_series(names: Sequence[str]) -> Message:
    """A numbered series is named once, so that it does not crowd the other kinds out of the message."""
    series: dict[str, list[str]] = {}
    for name in names:
        series.setdefault(re.sub(r"\d{2,}", "", name), []).append(name)
    return listing(
        (
            msg("{name} and {count} more like it", name=first, count=len(others))
            if others
            else first
            for first, *others in series.values()
        ),
        20,
    )


def _classify(member: StoredFile) -> ModelFile | None:
    for kind, pattern in _KINDS.items():
        if match := re.fullmatch(pattern, _content(member)):
            return ModelFile(member, kind, **match.groupdict())
    return None


def _best(ranked: list[tuple[tuple[bool, bool], ModelFile]]) -> ModelFile:
    best_rank = min(rank for rank, _ in ranked)
    first, *copies = [file for rank, file in ranked if rank == best_rank]
    for copy in copies:
        if copy.member.read() != first.member.read():
            cause = msg("it differs from its namesake {other}", other=copy.member)
            raise InputError(cause, msg("Keep one."), file=first.member)
    return first
