"""Sentences that can be said in English or Japanese, to a Python caller or on the command line.

A template is a whole English sentence, and its own key in the gettext catalogues of `locale/`. It names a setting in
backticks, as `budget` or `budget=1000`; the command line shows the flag in its place.
"""

import contextlib
import re
from collections.abc import Iterable, Iterator, Mapping
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any, Self

from geo_risk.common.rewordings import REWORDED
from geo_risk.common.text import without_controls

LOCALE = Path(__file__).parents[1] / "locale"
TERM = "term"
"""The gettext context of words that arrive as data, such as the names of built-in structures."""
_FLAGS: ContextVar[Mapping[str, str] | None] = ContextVar("flags", default=None)
_SETTING = re.compile(r"`(\w+)(?:=([^`]*))?`", re.ASCII)
_COMMAS = {"en": ", ", "ja": "、"}


class Message(str):
    """English text that remembers its template. Among its values, a list is joined with commas."""

    template: str
    values: dict[str, Any]
    plural: str | None
    context: str | None

    def __new__(
        cls,
        template: str,
        values: dict[str, Any],
        plural: str | None = None,
        context: str | None = None,
    ) -> Self:
        message = super().__new__(cls, _filled(template, values, plural, context, "en", {}))
        message.template, message.values, message.plural, message.context = (
            template,
            values,
            plural,
            context,
        )
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        return Message, (self.template, self.values, self.plural, self.context)


def msg(template: str, /, **values: Any) -> Message:
    """A sentence, with values as in `str.format`.

    >>> say(msg("Raise `samples` above {count:,}.", count=1000))
    'Raise `samples` above 1,000.'
    """
    return Message(template, values)


def msg_n(singular: str, plural: str, /, *, count: int, **values: Any) -> Message:
    """A sentence whose English depends on `count`."""
    return Message(singular, {"count": count, **values}, plural)


def term(text: str) -> Message:
    """A word or sentence from a data file. Built-in ones are translated, and users' own stay as they are."""
    return Message(str(text), {}, context=TERM)


def setting(name: str, value: object = None) -> Message:
    """A setting whose name is known only at run time."""
    return Message(f"`{name}`" if value is None else f"`{name}={{value}}`", {"value": value})


def commas(items: Iterable[object]) -> Message:
    return Message("{items}", {"items": list(items)})


def say(text: str, lang: str = "en") -> str:
    """Plain text in this language, with settings spelled as the present caller knows them."""
    return without_controls(_said(text, lang, _FLAGS.get() or {}))


def spelled(name: str) -> str:
    """A setting's flag on the command line, and its own name in Python."""
    return (_FLAGS.get() or {}).get(name, name)


@contextlib.contextmanager
def spelled_as(flags: Mapping[str, str]) -> Iterator[None]:
    token = _FLAGS.set(flags)
    try:
        yield
    finally:
        _FLAGS.reset(token)


def kind_of(text: str) -> tuple[str, ...]:
    """What messages share that differ only in their names and numbers."""
    if not isinstance(text, Message):
        return (text,)
    reason = text.values.get("reason")
    return (text.template, *(kind_of(reason) if isinstance(reason, str) else ()))


def as_data(value: Any) -> Any:
    """A message as plain JSON, for a cache."""
    if isinstance(value, Message):
        values = {name: as_data(part) for name, part in value.values.items()}
        return {
            "template": value.template,
            "values": values,
            "plural": value.plural,
            "context": value.context,
        }
    if isinstance(value, list):
        return [*map(as_data, value)]
    value = value.item() if hasattr(value, "item") else value
    return value if value is None or isinstance(value, str | int | float) else str(value)


def from_data(data: Any) -> Any:
    if isinstance(data, dict):
        values = {name: from_data(part) for name, part in data["values"].items()}
        return Message(data["template"], values, data["plural"], data["context"])
    return [*map(from_data, data)] if isinstance(data, list) else data


def _said(text: str, lang: str, flags: Mapping[str, str]) -> str:
    if isinstance(text, Message):
        return _filled(text.template, text.values, text.plural, text.context, lang, flags)
    return str(text)


def _filled(
    template: str,
    values: dict[str, Any],
    plural: str | None,
    context: str | None,
    lang: str,
    flags: Mapping[str, str],
) -> str:
    english = plural if plural and values["count"] != 1 else template
    english = REWORDED.get(english, english)
    text = english if lang == "en" else _catalogue(lang).get((context, template), english)
    if context == TERM and text == english:
        return text  # it may be a user's own, with any braces and backticks

    def flag(match: re.Match[str]) -> str:
        name, value = match.groups()
        if name not in flags:
            return match[0]
        return flags[name] + (
            "" if value in (None, "True") else " " + value.strip("\"'[]()").replace(", ", ",")
        )

    def shown(value: Any) -> Any:
        if isinstance(value, list):
            return _COMMAS[lang].join(str(shown(item)) for item in value)
        return _said(value, lang, flags) if isinstance(value, str) else value

    text = _SETTING.sub(flag, text)
    return (
        text
        if context == TERM
        else text.format(**{name: shown(value) for name, value in values.items()})
    )


@cache
def _catalogue(lang: str) -> dict[tuple[str | None, str], str]:
    from babel.messages.pofile import read_po

    texts = {}
    for path in sorted((LOCALE / lang).glob("*.po")):
        with path.open("rb") as stream:
            for entry in read_po(stream):
                key, text = (
                    part if isinstance(part, str) else part[0]
                    for part in (entry.id, entry.string or "")
                )
                if key and text:
                    texts[entry.context, key] = text
    return texts
