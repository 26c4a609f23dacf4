"""Messages as the page shows them: with no flags, no commands, no paths of the server and no library's own text."""

import re
from pathlib import PurePath, PureWindowsPath
from typing import Any

from geo_risk.commands.registry import Settings
from geo_risk.common.errors import InputError
from geo_risk.common.messages import Message, msg, spelled_as
from geo_risk.files.disk import StoredFile
from geo_risk.report.words import Words

FIELDS = {
    "where": msg("Only features with"),
    "name_field": msg("Field of line names"),
    "start": msg("From"),
    "end": msg("To"),
    "crs": msg("Coordinate system"),
    "encoding": msg("Text encoding"),
    "sheets": msg("Sheets"),
    "layers": msg("Layers"),
    "columns": msg("Columns"),
    "max_gap_m": msg("Widest gap, m"),
    "structures": msg("Table of structures"),
    "stations": msg("Stations"),
    "keep_order": msg("Keep the points' order"),
    "ignore_qualifiers": msg("Pass over words in brackets"),
}
"""Of the dialog for a file."""
_CONTROLS = {
    "line_class": msg("Line class"),
    "design": msg("Design era"),
    "max_detour": msg("Longest detour"),
    "min_radius_m": msg("Tightest curve, m"),
}
_ABSENT = "\ue000"
"""Marks a setting that the page does not offer."""
_SENTENCE_END = re.compile(r"(?<=[.?] )(?![a-z\d])|(?<=[。\n])")
_OF_THE_TERMINAL = re.compile(rf"{_ABSENT}|`?geo-risk [a-z]+|docs/\w+\.md")
_FOLDERS = re.compile(r"(?<![\w:/])(?:[A-Za-z]:\\|/)(?:[^\s/\\:]+[/\\])+")


def for_page(text: str | InputError, t: Words, in_dialog: bool = False) -> str:
    """Advice that only a terminal can follow is left out. `in_dialog` is for the reading of a file."""
    labels = {name: t("“{label}”", label=label) for name, label in (_CONTROLS | (FIELDS if in_dialog else {})).items()}
    with spelled_as({name: labels.get(name, _ABSENT + name.replace("_", " ")) for name in Settings.model_fields}):
        if isinstance(text, InputError):
            place = text.place if text.file or text.place not in Settings.model_fields or text.place in labels else None
            said = InputError(_plain(text.cause), _plain(text.remedy), file=_file_name(text.file), place=place).said(
                t.lang
            )
        else:
            said = t.say(_plain(text))
    first, *others = _SENTENCE_END.split(re.sub(r" ?[(（]\s*[)）]", "", said))
    kept = first.replace(_ABSENT, "") + "".join(one for one in others if not _OF_THE_TERMINAL.search(one))
    return _FOLDERS.sub("", kept).strip()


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
