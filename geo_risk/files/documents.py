"""This module reads TOML documents, and puts their validation errors in plain words."""

import re
import tomllib
from collections.abc import Callable, Collection, Mapping
from functools import reduce
from pathlib import Path
from typing import Any, ClassVar, Literal, TypeVar, get_args, get_origin

from pydantic import (
    BaseModel,
    ConfigDict,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from geo_risk.common.errors import InputError, choices
from geo_risk.common.limits import require_sane
from geo_risk.common.messages import Message, msg, msg_n
from geo_risk.common.text import parse_number, plain
from geo_risk.files.disk import read_text

Model = TypeVar("Model", bound=BaseModel)

# A Japanese keyboard types wide spaces, signs and digits. Inside strings and comments they stay.
_TEXT_OR_WIDE_SIGN = re.compile(
    r"""(\"{3}(?:\\.|[^\\])*?\"{3,5}|'{3}.*?'{3,5}"""  # a string of several lines
    r"""|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#[^\n]*)"""  # a string of one line, or a comment
    r"|[\xa0\u3000＝，．０-９［］｛｝]",
    re.DOTALL,
)
_REMEDY_BY_ERROR_TYPES = {
    ("int_type", "int_parsing", "int_from_float"): msg("It should be a whole number."),
    ("int_parsing_size",): msg("It should have fewer digits."),
    ("float_type", "float_parsing"): msg("It should be a number."),
    ("finite_number",): msg("It should be a finite number."),
    ("bool_type", "bool_parsing"): msg("It should be true or false."),
    ("string_type", "string_unicode"): msg("It should be text, in quotes."),
    ("path_type",): msg("It should be the path of a file or folder."),
    ("list_type", "tuple_type", "set_type", "frozen_set_type"): msg(
        "It should be a list, in square brackets."
    ),
    ("dict_type", "mapping_type", "model_type", "dataclass_type"): msg(
        "It should be a table of keys and values."
    ),
}


class Strict(BaseModel):
    """A Strict record refuses unknown keys, so that a typing slip cannot pass as a default."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)
    unbounded: ClassVar[Collection[str]] = ()
    """In these fields a huge number is real, or is a way to say "no limit"."""

    @model_validator(mode="before")
    @classmethod
    def _any_letter_case(cls, values: Any) -> Any:
        """Accept keys, and choices from a fixed list, in any letter case."""
        if not isinstance(values, dict):
            return values
        has_keys_alike = len({_folded(key) for key in values}) < len(values)
        if has_keys_alike:
            return values
        mended = {}
        for key, value in values.items():
            name = _folded(key) if _folded(key) in cls.model_fields else key
            if name in cls.model_fields and isinstance(value, str):
                words = _literal_words(cls.model_fields[name].annotation)
                value = words.get(_folded(value), value)
            mended[name] = value
        return mended

    @field_validator("*")
    @classmethod
    def _sane(cls, value: Any, info: ValidationInfo) -> Any:
        """Refuse numbers that are too large or too small to be meant."""
        bounds = cls.model_fields[str(info.field_name)].metadata
        must_be_positive = any(getattr(bound, "gt", None) == 0 for bound in bounds)
        for number in _floats_in(value):
            if info.field_name in cls.unbounded:
                number = min(number, 1)
            require_sane(number, must_be_positive)
        return value


def _floats_in(value: object) -> list[float]:
    if isinstance(value, dict):
        value = tuple(value.values())
    items = value if isinstance(value, tuple) else (value,)
    return [item for item in items if isinstance(item, float)]


def _folded(text: object) -> str:
    return plain(str(text)).casefold()


def _literal_words(annotation: Any) -> dict[str, str]:
    """Return the words of every Literal within a type, by their folded forms."""
    if get_origin(annotation) is Literal:
        return {_folded(word): word for word in get_args(annotation)}
    words: dict[str, str] = {}
    for inner_type in get_args(annotation):
        words |= _literal_words(inner_type)
    return words


def read_toml(
    path: Path, newest_format: int, *migrations: Callable[[dict[str, Any]], None]
) -> dict[str, Any]:
    """Read a document and take its format number out. A file without one is of format 1.

    The first migration brings a document from format 1 to 2, and so on.
    """
    text = read_text(path).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    text = _TEXT_OR_WIDE_SIGN.sub(_narrowed, text)
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        cause = msg("this is not valid TOML: {error}", error=str(error))
        remedy = msg(
            "Mend that line. Text needs straight quotes, and Windows paths single ones: 'C:\\data'."
        )
        raise InputError(cause, remedy, file=path) from None
    format_key = next((key for key in document if _folded(key) == "format"), "format")
    stated_format = document.pop(format_key, 1)
    format_number = parse_number(str(stated_format))
    if format_number is None or format_number not in range(1, newest_format + 1):
        cause = msg(
            "format {number} is unknown to this version, which reads up to format {newest}",
            number=repr(stated_format),
            newest=newest_format,
        )
        raise InputError(cause, msg("Upgrade geo-risk."), file=path)
    for migrate in migrations[int(format_number) - 1 :]:
        migrate(document)
    return document


def _narrowed(match: re.Match[str]) -> str:
    """Keep a string or a comment as it is, and turn a wide sign into the ordinary one."""
    if string_or_comment := match[1]:
        return string_or_comment
    return plain(match[0]) or " "


def validate(
    model: type[Model], values: Mapping[str, Any], file: object = None, place: str = ""
) -> Model:
    """Return the values as a record, or raise an InputError that explains one problem."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        # A mistyped key also shows up as a missing one; the typing slip is the better clue.
        problems = error.errors()
        unknown_keys = [problem for problem in problems if problem["type"] == "extra_forbidden"]
        problem = (unknown_keys or problems)[0]
        keys = [
            msg("item {number}", number=key + 1) if isinstance(key, int) else key
            for key in problem["loc"]
        ]
        explained = _explained(problem, model, keys)
        place = reduce(_within, keys, place)
        raise InputError(explained.cause, explained.remedy, file=file, place=place) from None


def _explained(problem: Mapping[str, Any], model: type[BaseModel], keys: list[str]) -> InputError:
    """Return the cause and the remedy for one entry of `ValidationError.errors()`."""
    if problem["type"] == "extra_forbidden":
        return InputError(msg("this key is unknown"), choices(keys[-1], _field_names(model)))
    if problem["type"] == "missing":
        return InputError(msg("this value is missing"), msg("Add it."))
    if problem["type"] == "value_error":
        raised = problem["ctx"]["error"]
        if isinstance(raised, InputError):
            return raised
    value = problem["input"]
    is_number = parse_number(str(value)) is not None
    shown = str(value) if is_number else repr(value)
    return InputError(msg("{value} cannot be used", value=shown), _expectation(problem))


def _within(outer: str, inner: str) -> str:
    if outer and inner:
        return msg("{outer} > {inner}", outer=outer, inner=inner)
    return outer or inner


def _field_names(model: type[BaseModel]) -> list[str]:
    """Return the keys of a record and of all the records within it."""
    schema = model.model_json_schema()
    records = [schema, *schema.get("$defs", {}).values()]
    return [name for record in records for name in record.get("properties", {})]


def _expectation(problem: Mapping[str, Any]) -> Message:
    """Say what a refused value should have been."""
    kind = problem["type"]
    context = problem.get("ctx", {})
    if kind in ("literal_error", "enum"):
        return _one_of(context["expected"])
    if kind == "string_pattern_mismatch":
        return msg("It should match the pattern {pattern}.", pattern=context["pattern"])
    for kinds, remedy in _REMEDY_BY_ERROR_TYPES.items():
        if kind in kinds:
            return remedy
    expected = _expected_bound(kind, context) or _expected_length(kind, context)
    return expected or msg("Mend the value ({error}).", error=problem["msg"])


def _one_of(expected: str) -> Message:
    """List the choices, which pydantic gives only as English: 'a', 'b' or 'c'."""
    others, _, last = expected.rpartition(" or ")
    if not others:
        return msg("It should be {choice}.", choice=last)
    return msg("It should be {others} or {last}.", others=others.split(", "), last=last)


def _expected_bound(kind: str, context: Mapping[str, Any]) -> Message | None:
    match kind:
        case "greater_than":
            return msg("It should be greater than {bound:.15g}.", bound=context["gt"])
        case "greater_than_equal":
            return msg("It should be greater than or equal to {bound:.15g}.", bound=context["ge"])
        case "less_than":
            return msg("It should be less than {bound:.15g}.", bound=context["lt"])
        case "less_than_equal":
            return msg("It should be less than or equal to {bound:.15g}.", bound=context["le"])
    return None


def _expected_length(kind: str, context: Mapping[str, Any]) -> Message | None:
    count = context.get("min_length", context.get("max_length"))
    match kind:
        case "too_short":
            return msg_n(
                "It should have at least {count} item.",
                "It should have at least {count} items.",
                count=count,
            )
        case "too_long":
            return msg_n(
                "It should have at most {count} item.",
                "It should have at most {count} items.",
                count=count,
            )
        case "string_too_short":
            return msg_n(
                "It should have at least {count} character.",
                "It should have at least {count} characters.",
                count=count,
            )
        case "string_too_long":
            return msg_n(
                "It should have at most {count} character.",
                "It should have at most {count} characters.",
                count=count,
            )
    return None
