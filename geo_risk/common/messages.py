"""Messages can be said in English or Japanese, to a Python caller or on the command line.

A template is a whole English sentence, and its own key in the gettext catalogues of `locale/`. It
names a setting in backticks, as `budget` or `budget=1000`; the command line shows the flag in its
place.
"""

import contextlib
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any, Self

from geo_risk.common.text import without_controls

LOCALE = Path(__file__).parents[1] / "locale"
TERM = "term"
"""This is the gettext context of words that arrive as data, such as the names of structures."""
_FLAGS: ContextVar[Mapping[str, str] | None] = ContextVar("flags", default=None)
_SETTING = re.compile(r"`(\w+)(?:=([^`]*))?`", re.ASCII)
_COMMAS = {"en": ", ", "ja": "、"}


class Message(str):
    """A Message is English text that remembers its template and its values.

    Among the values, a list is joined with commas.
    """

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
        message.template = template
        message.values = values
        message.plural = plural
        message.context = context
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        return Message, (self.template, self.values, self.plural, self.context)


def msg(template: str, /, **values: Any) -> Message:
    """Return a sentence, with values as in `str.format`.

    >>> say(msg("Raise `samples` above {count:,}.", count=1000))
    'Raise `samples` above 1,000.'
    """
    return Message(template, values)


def msg_n(singular: str, plural: str, /, *, count: int, **values: Any) -> Message:
    """Return a sentence whose English depends on `count`."""
    return Message(singular, {"count": count, **values}, plural)


def term(text: str) -> Message:
    """Return a word or sentence from a data file. Only the built-in ones are translated."""
    return Message(str(text), {}, context=TERM)


def setting(name: str, value: object = None) -> Message:
    """Return a setting whose name is known only at run time."""
    return Message(f"`{name}`" if value is None else f"`{name}={{value}}`", {"value": value})


def commas(items: Iterable[object]) -> Message:
    return Message("{items}", {"items": list(items)})


def say(text: str, lang: str = "en") -> str:
    """Return plain text in this language, with settings spelled as the caller knows them."""
    return without_controls(_said(text, lang, _FLAGS.get() or {}))


def spelled(name: str) -> str:
    """Return a setting's flag on the command line, and its own name in Python."""
    return (_FLAGS.get() or {}).get(name, name)


@contextlib.contextmanager
def spelled_as(flags: Mapping[str, str]) -> Iterator[None]:
    token = _FLAGS.set(flags)
    try:
        yield
    finally:
        _FLAGS.reset(token)


def kind_of(text: str) -> tuple[str, ...]:
    """Return what messages share that differ only in their names and numbers."""
    if not isinstance(text, Message):
        return (text,)
    reason = text.values.get("reason")
    return (text.template, *(kind_of(reason) if isinstance(reason, str) else ()))


def as_data(value: Any) -> Any:
    """Return a message as plain JSON, for a cache."""
    if isinstance(value, Message):
        values = {name: as_data(inner) for name, inner in value.values.items()}
        return {
            "template": value.template,
            "values": values,
            "plural": value.plural,
            "context": value.context,
        }
    if isinstance(value, list):
        return [as_data(item) for item in value]
    # A NumPy scalar becomes a plain number.
    if hasattr(value, "item"):
        value = value.item()
    return value if value is None or isinstance(value, str | int | float) else str(value)


def from_data(data: Any) -> Any:
    """Return the message that `as_data` made this of."""
    if isinstance(data, dict):
        values = {name: from_data(inner) for name, inner in data["values"].items()}
        return Message(data["template"], values, data["plural"], data["context"])
    if isinstance(data, list):
        return [from_data(item) for item in data]
    return data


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
    """Return a template in this language, with its settings spelled and its values put in."""
    english = plural if plural and values["count"] != 1 else template
    text = english if lang == "en" else _catalogue(lang).get((context, template), english)
    if context == TERM:
        # An untranslated term may be a user's own, with any braces and backticks.
        return text if text == english else _with_flags(text, flags)
    shown = {name: _shown(value, lang, flags) for name, value in values.items()}
    return _with_flags(text, flags).format(**shown)


def _with_flags(text: str, flags: Mapping[str, str]) -> str:
    """Return the text with each setting that has a flag written as on the command line."""

    def as_flag(match: re.Match[str]) -> str:
        name, value = match.groups()
        if name not in flags:
            return match[0]
        if value in (None, "True"):
            return flags[name]
        argument = value.strip("\"'[]()").replace(", ", ",")
        return f"{flags[name]} {argument}"

    return _SETTING.sub(as_flag, text)


def _shown(value: Any, lang: str, flags: Mapping[str, str]) -> Any:
    if isinstance(value, list):
        return _COMMAS[lang].join(str(_shown(item, lang, flags)) for item in value)
    return _said(value, lang, flags) if isinstance(value, str) else value


@cache
def _catalogue(lang: str) -> dict[tuple[str | None, str], str]:
    """Return a language's translations, by their context and their English."""
    from babel.messages.pofile import read_po

    translations = {}
    for path in sorted((LOCALE / lang).glob("*.po")):
        with path.open("rb") as stream:
            for entry in read_po(stream):
                english = _singular(entry.id)
                translation = _singular(entry.string or "")
                if english and translation:
                    translations[entry.context, english] = translation
    return translations


def _singular(forms: str | Sequence[str]) -> str:
    return forms if isinstance(forms, str) else forms[0]
