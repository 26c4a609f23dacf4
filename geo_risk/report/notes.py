"""What a reader must know besides the numbers."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import PurePath, PureWindowsPath
from typing import Any

from geo_risk.common.errors import InputError
from geo_risk.common.messages import Message, kind_of, spelled_as
from geo_risk.common.notes import Note
from geo_risk.files.disk import StoredFile
from geo_risk.report.words import Words

_ABSENT = "\ue000"
"""Marks a setting that the page does not offer."""
_SENTENCE_END = re.compile(r"(?<=[.?] )(?:(?![a-z\d])|(?=docs/))|(?<=[。\n])")
_OF_THE_TERMINAL = re.compile(rf"{_ABSENT}|`?geo-risk [a-z]+|docs/[\w/-]+\.md")
_FOLDERS = re.compile(r"(?<![\w:/])(?:[A-Za-z]:\\|/)(?:[^\s/\\:]+[/\\])+")

_IDENTIFIER = re.compile(r"\b[a-z]+(?:_[a-z]+)+\b")


def grouped(notes: Sequence[str]) -> list[list[str]]:
    """Notes that differ only in their names and numbers stand together, in the order of the first."""
    groups: dict[tuple[str, ...], list[str]] = {}
    for note in notes:
        groups.setdefault(kind_of(note), []).append(note)
    return [*groups.values()]


def not_offered(settings: Iterable[str]) -> dict[str, str]:
    """The spellings of settings that a page has no control for."""
    return {name: _ABSENT + name.replace("_", " ") for name in settings}


def in_plain_words(text: str | InputError, t: Words, spellings: Mapping[str, str]) -> str:
    """Without paths, and without the advice that only a terminal can follow."""
    with spelled_as(spellings):
        if isinstance(text, InputError):
            place = (
                text.place
                if text.file or _ABSENT not in spellings.get(str(text.place), "")
                else None
            )
            error = InputError(
                _plain(text.cause), _plain(text.remedy), file=_file_name(text.file), place=place
            )
            said = error.said(t.lang)
        else:
            said = t.say(_plain(text))
    first, *others = _SENTENCE_END.split(re.sub(r" ?[(（]\s*[)）]", "", said))
    kept = first.replace(_ABSENT, "") + "".join(
        one for one in others if not _OF_THE_TERMINAL.search(one)
    )
    return _FOLDERS.sub("", kept).strip()


def for_readers(notes: Sequence[Note], t: Words) -> list[list[str]]:
    """Group the notes, and word them for a reader who did not run the program."""
    groups = []
    for group in grouped(notes):
        settings = not_offered(re.findall(r"`(\w+)", " ".join(group)))
        plain = (in_plain_words(note, t, settings) for note in group)
        groups.append([_IDENTIFIER.sub(lambda found: t.name(found[0]), text) for text in plain])
    return groups


def _plain(value: Any) -> Any:
    if isinstance(value, Message):
        values = {
            key: "" if key == "error" else _file_name(one) if key == "file" else _plain(one)
            for key, one in value.values.items()
        }
        return Message(value.template, values, value.plural, value.context)
    return _file_name(value) if isinstance(value, PurePath | StoredFile) else value


def _file_name(file: object) -> object:
    if not file or isinstance(file, Message):
        return file
    return file.name if isinstance(file, StoredFile) else PureWindowsPath(str(file)).name
