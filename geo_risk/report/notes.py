"""This module groups notes, and words them for a reader who has no terminal."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import PurePath, PureWindowsPath
from typing import Any

from geo_risk.common.errors import InputError
from geo_risk.common.messages import Message, kind_of, spelled_as
from geo_risk.common.notes import Code, Note
from geo_risk.files.disk import StoredFile
from geo_risk.report.words import Words

_NOT_OFFERED = "\ue000"
"""This private character marks a setting that the page does not offer."""
_SENTENCE_END = re.compile(r"(?<=[.?] )(?:(?![a-z\d])|(?=docs/))|(?<=[。\n])")
_NEEDS_A_TERMINAL = re.compile(rf"{_NOT_OFFERED}|`?geo-risk [a-z]+|docs/[\w/-]+\.md")
_FOLDERS = re.compile(r"(?<![\w:/])(?:[A-Za-z]:\\|/)(?:[^\s/\\:]+[/\\])+")
_EMPTY_BRACKETS = re.compile(r" ?[(（]\s*[)）]")
_SETTING = re.compile(r"`(\w+)")
_IDENTIFIER = re.compile(r"\b[a-z]+(?:_[a-z]+)+\b")


def grouped(notes: Iterable[Note]) -> list[list[Note]]:
    """Group the notes of one code that differ only in their names and numbers.

    The groups are in the order of their first notes.
    """
    groups: dict[tuple[Code, tuple[str, ...]], list[Note]] = defaultdict(list)
    for note in notes:
        groups[note.code, kind_of(note)].append(note)
    return list(groups.values())


def for_readers(notes: Sequence[Note], t: Words) -> list[list[str]]:
    """Group the notes, and word them for a reader who did not run the program."""

    def with_names(sentence: str) -> str:
        return _IDENTIFIER.sub(lambda identifier: t.name(identifier[0]), sentence)

    return [[with_names(without_settings(note, t)) for note in group] for group in grouped(notes)]


def without_settings(note: Note, t: Words) -> str:
    """Word a note for a page that has no controls, and so can offer none of its settings."""
    return in_plain_words(note, t, not_offered(_SETTING.findall(note)))


def not_offered(settings: Iterable[str]) -> dict[str, str]:
    """Return the spellings of settings that a page has no control for."""
    return {name: _NOT_OFFERED + name.replace("_", " ") for name in settings}


def in_plain_words(text: str | InputError, t: Words, spellings: Mapping[str, str]) -> str:
    """Say a note or an error without paths, and without advice that only a terminal can follow."""
    with spelled_as(spellings):
        if isinstance(text, InputError):
            said = _plain_error(text, spellings).said(t.lang)
        else:
            said = t.say(_without_details(text))
    said = _EMPTY_BRACKETS.sub("", said)
    # The first sentence says what happened, so it always stays.
    first, *others = _SENTENCE_END.split(said)
    sentences = [first.replace(_NOT_OFFERED, "")]
    sentences += [sentence for sentence in others if not _NEEDS_A_TERMINAL.search(sentence)]
    return _FOLDERS.sub("", "".join(sentences)).strip()


def _plain_error(error: InputError, spellings: Mapping[str, str]) -> InputError:
    # Without a file, the place is a setting, which is no help if the page does not offer it.
    place = error.place
    if not error.file and _NOT_OFFERED in spellings.get(str(place), ""):
        place = None
    cause = _without_details(error.cause)
    remedy = _without_details(error.remedy)
    return InputError(cause, remedy, file=_file_name(error.file), place=place)


def _without_details(value: Any) -> Any:
    """Return a message, or a value in one, without folders and without the system's own error."""
    if isinstance(value, PurePath | StoredFile):
        return _file_name(value)
    if not isinstance(value, Message):
        return value
    values: dict[str, object] = {}
    for key, inner in value.values.items():
        if key == "error":
            values[key] = ""
        elif key == "file":
            values[key] = _file_name(inner)
        else:
            values[key] = _without_details(inner)
    return Message(value.template, values, value.plural, value.context)


def _file_name(file: object) -> object:
    if not file or isinstance(file, Message):
        return file
    if isinstance(file, StoredFile):
        return file.name
    # A Windows path is split at both kinds of slash.
    return PureWindowsPath(str(file)).name
