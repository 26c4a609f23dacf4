"""TOML documents, and their validation errors in plain words."""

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

# Outside strings and comments, what a Japanese keyboard types in place of spaces, signs and digits.
_TEXT_OR_WIDE_SIGN = re.compile(
    r"""(\"{3}(?:\\.|[^\\])*?\"{3,5}|'{3}.*?'{3,5}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#[^\n]*)|[\xa0\u3000＝，．０-９［］｛｝]""",
    re.DOTALL,
)


class Strict(BaseModel):
    """A record that refuses unknown keys, so that a typing slip cannot pass as a default."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)
    unbounded: ClassVar[Collection[str]] = ()
    """The fields in which a huge number is real, or a way to say "no limit"."""

    @model_validator(mode="before")
    @classmethod
    def _any_letter_case(cls, values: Any) -> Any:
        """Keys, and choices from a fixed list, may be written in any case."""
        if not isinstance(values, dict) or len({_folded(key) for key in values}) < len(values):
            return values
        mended = {}
        for key, value in values.items():
            name = _folded(key) if _folded(key) in cls.model_fields else key
            words = _words_of(cls.model_fields[name].annotation) if name in cls.model_fields else {}
            mended[name] = words.get(_folded(value), value) if isinstance(value, str) else value
        return mended

    @field_validator("*")
    @classmethod
    def _sane(cls, value: Any, info: ValidationInfo) -> Any:
        positive = any(
            getattr(bound, "gt", None) == 0
            for bound in cls.model_fields[str(info.field_name)].metadata
        )
        for number in (
            value.values()
            if isinstance(value, dict)
            else value
            if isinstance(value, tuple)
            else [value]
        ):
            if isinstance(number, float):
                require_sane(
                    min(number, 1) if info.field_name in cls.unbounded else number, positive
                )
        return value


def _folded(text: object) -> str:
    return plain(str(text)).casefold()


def _words_of(annotation: Any) -> dict[str, str]:
    if get_origin(annotation) is Literal:
        return {_folded(word): word for word in get_args(annotation)}
    return {key: word for part in get_args(annotation) for key, word in _words_of(part).items()}


Model = TypeVar("Model", bound=BaseModel)


def read_toml(
    path: Path, newest_format: int, *migrations: Callable[[dict[str, Any]], None]
) -> dict[str, Any]:
    """Read a document and take its format number out. A file without one is of format 1.

    The first migration brings a document from format 1 to 2, and so on.
    """
    text = read_text(path).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    text = _TEXT_OR_WIDE_SIGN.sub(lambda found: found[1] or plain(found[0]) or " ", text)
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        remedy = msg(
            "Mend that line. Text needs straight quotes, and Windows paths single ones: 'C:\\data'."
        )
        raise InputError(
            msg("this is not valid TOML: {error}", error=str(error)), remedy, file=path
        ) from None
    number = document.pop(next((key for key in document if _folded(key) == "format"), "format"), 1)
    if parse_number(str(number)) not in range(1, newest_format + 1):
        cause = msg(
            "format {number} is unknown to this version, which reads up to format {newest}",
            number=repr(number),
            newest=newest_format,
        )
        raise InputError(cause, msg("Upgrade geo-risk."), file=path)
    for migrate in migrations[int(parse_number(str(number)) or 1) - 1 :]:
        migrate(document)
    return document


def validate(
    model: type[Model], values: Mapping[str, Any], file: object = None, place: str = ""
) -> Model:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        # A mistyped key also shows up as a missing one; the typing slip is the better clue.
        first = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        keys = [
            msg("item {number}", number=key + 1) if isinstance(key, int) else key
            for key in first["loc"]
        ]
        if first["type"] == "extra_forbidden":
            problem = InputError(msg("this key is unknown"), choices(keys[-1], _field_names(model)))
        elif first["type"] == "missing":
            problem = InputError(msg("this value is missing"), msg("Add it."))
        elif first["type"] == "value_error" and isinstance(
            own := first["ctx"]["error"], InputError
        ):
            problem = own
        else:
            value = first["input"]
            shown = str(value) if parse_number(str(value)) is not None else repr(value)
            problem = InputError(msg("{value} cannot be used", value=shown), expectation(first))
        raise InputError(
            problem.cause, problem.remedy, file=file, place=reduce(_within, keys, place)
        ) from None


def _within(outer: str, inner: str) -> str:
    return msg("{outer} > {inner}", outer=outer, inner=inner) if outer and inner else outer or inner


def _field_names(model: type[BaseModel]) -> list[str]:
    schema = model.model_json_schema()
    records = [schema, *schema.get("$defs", {}).values()]
    return [name for record in records for name in record.get("properties", {})]


_KINDS = {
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


def expectation(problem: Mapping[str, Any]) -> Message:
    """The remedy for one entry of `ValidationError.errors()`."""
    kind, context = problem["type"], problem.get("ctx", {})
    if kind in ("literal_error", "enum"):
        return _one_of(context["expected"])
    if kind == "string_pattern_mismatch":
        return msg("It should match the pattern {pattern}.", pattern=context["pattern"])
    of_kind = next((text for kinds, text in _KINDS.items() if kind in kinds), None)
    known = of_kind or _bound(kind, context) or _length(kind, context)
    return known or msg("Mend the value ({error}).", error=problem["msg"])


def _one_of(expected: str) -> Message:
    """pydantic gives the choices only as English: 'a', 'b' or 'c'."""
    others, _, last = expected.rpartition(" or ")
    if not others:
        return msg("It should be {choice}.", choice=last)
    return msg("It should be {others} or {last}.", others=others.split(", "), last=last)


def _bound(kind: str, context: Mapping[str, Any]) -> Message | None:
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


def _length(kind: str, context: Mapping[str, Any]) -> Message | None:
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
