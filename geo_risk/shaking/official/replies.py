"""This module reads saved replies of J-SHIS's web API for hazard curves (hzcv.json)."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.files.disk import StoredFile, decode

REMEDY = msg(
    "Save the whole reply of J-SHIS's hzcv.json again, with Y2024, AVR, TTL_MTTL and T30 in its "
    "address."
)
# The parts of a request's address are told by their form, as no known document gives their keys.
_PARTS = {
    "edition": r"Y\d{4}(?:_M\d+)?",
    "case": r"AVR|MAX",
    "code": r"(?:TTL|LND|PLE|PSE|PPE|PME)_[A-Z0-9]{4,5}",
    "period": r"T[35]0",
}
_PERIOD_KEYS = ("t", "period", "years")
_UNITS = ("", "cm/s", "cm/sec", "kine")


@dataclass(frozen=True)
class Reply:
    """A Reply is the curve of one mesh and one earthquake code."""

    file: StoredFile
    mesh: str
    """The code has eight digits, and an N if it is on the Tokyo datum."""
    request: dict[str, str]
    """This holds the edition, case, code and period, as far as the reply or its path gives them."""
    pgv: tuple[str, ...]
    probabilities: tuple[str, ...]


def may_be_reply(name: str) -> bool:
    """Return whether a name is a JSON file's.

    Download tools may leave the query on it, as in hzcv.json?meshcode=53394611.
    """
    return bool(re.search(r"\.json\b", name, re.IGNORECASE))


def read_replies(file: StoredFile) -> Iterator[Reply | InputError]:
    """Yield each reply in a file, or the error that says why it is unusable.

    A file may hold one reply, a list of them, or several in a row. Other JSON gives nothing.
    """
    try:
        for document in _documents(file):
            if not isinstance(document, dict):
                continue
            if "sim" in document or "prob" in document or is_refusal(document):
                try:
                    yield _reply(document, file)
                except InputError as error:
                    yield error
    except InputError as error:
        yield error


def _documents(file: StoredFile) -> Iterator[Any]:
    text = decode(file.read(), file).strip()
    end = 0
    decoder = json.JSONDecoder()
    not_space = re.compile(r"\S")
    while start := not_space.search(text, end):
        try:
            document, end = decoder.raw_decode(text, start.start())
        except (ValueError, RecursionError) as error:
            raise InputError(
                msg("this is not JSON ({error})", error=str(error)), REMEDY, file=file
            ) from None
        yield from document if isinstance(document, list) else [document]


def is_refusal(document: dict[str, Any]) -> bool:
    return str(document.get("status", "Success")).lower() != "success"


def _reply(document: dict[str, Any], file: StoredFile) -> Reply:
    if is_refusal(document):
        said = json.dumps(document.get("error", document["status"]), ensure_ascii=False)[:160]
        raise InputError(
            msg("the reply is an error and no curve: {text}", text=said), REMEDY, file=file
        )

    def field(group: str, key: str, kind: type) -> Any:
        value = document[group].get(key) if isinstance(document.get(group), dict) else None
        if value is None or not isinstance(value, kind):
            raise InputError(
                msg("the reply has no usable {key}", key=f"{group}.{key}"), REMEDY, file=file
            )
        return value

    pgv, probabilities = (tuple(map(str, field(group, "value", list))) for group in ("sim", "prob"))
    if len(pgv) != len(probabilities):
        cause = msg(
            "there are {count} probabilities for {levels} levels",
            count=len(probabilities),
            levels=len(pgv),
        )
        raise InputError(cause, REMEDY, file=file)
    unit = str(document["sim"].get("unit") or "").strip().lower()
    if unit not in _UNITS:
        raise InputError(msg("the levels are in {unit!r}, not cm/s", unit=unit), REMEDY, file=file)
    mesh = str(field("metaData", "meshcode", object)).strip().upper()
    if not re.fullmatch(r"[0-9]{8}N?", mesh):
        raise InputError(msg("{text!r} is no 1 km mesh code", text=mesh[:40]), REMEDY, file=file)
    return Reply(file, mesh, _request(document["metaData"], file), pgv, probabilities)


def _request(metadata: dict[str, Any], file: StoredFile) -> dict[str, str]:
    """Return what was asked for.

    The reply's own word counts first, then the file's name, then folders named as in the address.
    """
    stated = [str(value).upper() for value in metadata.values()]
    periods = [f"T{value}" for key, value in metadata.items() if key.lower() in _PERIOD_KEYS]
    folders = [
        *file.path.parts[:-1],
        *PurePosixPath((file.inner or "").replace("\\", "/")).parts[:-1],
    ]
    request = {}
    for part, pattern in _PARTS.items():
        in_name = re.findall(rf"(?<![A-Z0-9])(?:{pattern})(?![A-Z0-9])", file.name.upper())
        words = (*stated, *periods, *in_name, *folders[::-1])
        if matches := [word for word in words if re.fullmatch(pattern, word)]:
            request[part] = matches[0]
    return request
