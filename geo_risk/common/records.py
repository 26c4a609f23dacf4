"""Results stay typed records up to the page. This module turns them into JSON, as the last step.

A record is a dataclass, and each field becomes a key of the same name. The aliases below say where
summary.json has another shape than the record.
"""

import dataclasses
from collections.abc import Iterable, Mapping
from enum import Enum, auto
from functools import cache
from typing import Annotated, Any, NamedTuple, TypeAlias, TypeVar

T = TypeVar("T")


class _Shape(Enum):
    INLINE = auto()
    IF_KNOWN = auto()
    UNWRITTEN = auto()


Inline: TypeAlias = Annotated[T, _Shape.INLINE]
"""The keys of this record or mapping join those of its owner. None adds no keys."""
IfKnown: TypeAlias = Annotated[T | None, _Shape.IF_KNOWN]
"""The key is left out where the value is None. Any other field is then written as null."""
Unwritten: TypeAlias = Annotated[T, _Shape.UNWRITTEN]
"""The field serves pages and calculations, and is not written."""


@dataclasses.dataclass(frozen=True)
class Key:
    """A field annotated with a Key is written under that name, as `is`, which Python reserves."""

    name: str


class _Field(NamedTuple):
    name: str
    key: str
    marks: tuple[object, ...]


def as_json(record: object) -> dict[str, Any]:
    """Return a record as plain dicts and lists, with its keys in the order of its fields.

    >>> @dataclasses.dataclass
    ... class Loss:
    ...     ael: float
    ...     var_99: float | None = None
    >>> @dataclasses.dataclass
    ... class Line:
    ...     name: Annotated[str, Key("route")]
    ...     loss: Inline[Loss]
    ...     rank: IfKnown[int] = None
    ...     draws: Unwritten[tuple[float, ...]] = ()
    >>> as_json(Line("North", Loss(2.5)))
    {'route': 'North', 'ael': 2.5, 'var_99': None}
    """
    content: dict[str, Any] = {}
    kind: type = type(record)
    for field in _written_fields(kind):
        value = getattr(record, field.name)
        if _Shape.INLINE in field.marks:
            content.update(_plain(value) or {})
        elif value is not None or _Shape.IF_KNOWN not in field.marks:
            content[field.key] = _plain(value)
    return content


def as_rows(records: Iterable[object]) -> list[dict[str, Any]]:
    """Return records as the rows of a table that is about to be written or handed to the user."""
    return [as_json(record) for record in records]


def _plain(value: object) -> Any:
    if dataclasses.is_dataclass(value):
        return as_json(value)
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value


@cache
def _written_fields(kind: Any) -> list[_Field]:
    written = []
    for field in dataclasses.fields(kind):
        marks = getattr(field.type, "__metadata__", ())
        key = next((mark.name for mark in marks if isinstance(mark, Key)), field.name)
        if _Shape.UNWRITTEN not in marks:
            written.append(_Field(field.name, key, marks))
    return written
