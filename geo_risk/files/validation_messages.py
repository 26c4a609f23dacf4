"""What a value should have been, for each of pydantic's types of error."""

from collections.abc import Mapping
from typing import Any

from geo_risk.common.messages import Message, msg, msg_n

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
