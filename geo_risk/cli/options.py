"""This module makes a command's arguments, options and help from its settings."""

import inspect
from pathlib import Path
from typing import Annotated, Any, NamedTuple, get_origin

import typer

from geo_risk.common.messages import Message, msg, say, term
from geo_risk.study.settings.base import CommandSettings, OutputSettings

_NO_EFFECT = msg("Accepted, with no effect here")
_MOST_DEFAULTS_LISTED = 4


class _SessionOption(NamedTuple):
    """A _SessionOption belongs to the command line alone, and is no setting."""

    name: str
    usage: str
    value_type: type
    help: Message


def parameters_of(kind: type[CommandSettings], lang: str = "en") -> list[inspect.Parameter]:
    """Return a command's parameters, in the order of its help.

    The values of settings stay text, since the model does all the checking.
    """
    arguments = [
        _argument(kind, name, lang)
        for name in kind.model_fields
        if _is_argument(kind, name) and name not in kind.unused
    ]
    # The command's own options come first, and those that it does not use come last.
    own_names = vars(kind).get("__annotations__", {})
    names = sorted(kind.flags(), key=lambda name: (name in kind.unused, name not in own_names))
    options = [_option(kind, name, lang) for name in names]
    own_count = sum(name in own_names for name in names)

    heading = say(term("Output"), lang)
    session_options = [
        _flag(option.name, option.usage, option.value_type, say(option.help, lang), heading)
        for option in _session_options(kind)
    ]
    return [*arguments, *options[:own_count], *session_options, *options[own_count:]]


def default_text(kind: type[CommandSettings], name: str) -> str:
    """Return a setting's default as help shows it, or "" if there is nothing to show."""
    default = kind.model_fields[name].default
    if default is None or default is False or default == ():
        return ""
    if isinstance(default, tuple):
        if len(default) > _MOST_DEFAULTS_LISTED:
            return f"{default[0]} to {default[-1]}"
        return ", ".join(str(item) for item in default)
    return f"{default:g}" if isinstance(default, float) else str(default)


def _session_options(kind: type[CommandSettings]) -> list[_SessionOption]:
    if kind.command == "serve":
        about_output = msg("The project folder. Default: geo-risk-output/serve.")
        about_study = msg("Start from a study's routes and options.")
        return [
            _SessionOption("output", "-o,--output DIR", Path, about_output),
            _SessionOption("study", "--study FILE", Path, about_study),
        ]
    if kind.command == "fit":
        about_output = msg("The library to write. Default: fitted.toml.")
        return [_SessionOption("output", "-o,--output FILE", Path, about_output)]

    about_json = msg("Print summary.json, and nothing else, on standard output.")
    options = [_SessionOption("as_json", "--json", bool, about_json)]
    if issubclass(kind, OutputSettings):
        about_output = msg(
            "The output folder. Default: geo-risk-output/{command}.", command=kind.command
        )
        options.append(_SessionOption("output", "-o,--output DIR", Path, about_output))
    if kind.command == "scenario":
        about_list = msg(
            "List the earthquakes that can be named, and for routes those that cost them most."
        )
        options.append(_SessionOption("lists_earthquakes", "--list", bool, about_list))
    # The demo takes no routes, and is a study of its own.
    if "routes" not in kind.unused:
        about_study = msg("Replay a study.toml, or a zip with one; other options override it.")
        options.append(_SessionOption("study", "--study FILE", Path, about_study))
    return options


def _is_argument(kind: type[CommandSettings], name: str) -> bool:
    """Say whether a setting is given by its position. Its usage is then a word such as FILE."""
    return kind.option(name).usage.isalpha()


def _is_tuple(kind: type[CommandSettings], name: str) -> bool:
    return get_origin(kind.model_fields[name].annotation) is tuple


def _argument(kind: type[CommandSettings], name: str, lang: str) -> inspect.Parameter:
    option = kind.option(name)
    argument = typer.Argument(metavar=option.usage, help=say(term(option.help), lang))
    parameter = _parameter(name, list[str] if _is_tuple(kind, name) else str, argument)
    if kind.model_fields[name].is_required():
        return parameter.replace(default=inspect.Parameter.empty)
    return parameter


def _option(kind: type[CommandSettings], name: str, lang: str) -> inspect.Parameter:
    option = kind.option(name)
    sentences = [term(option.help)]
    if option.repeatable:
        sentences.append(msg("Repeatable."))
    if default := default_text(kind, name):
        sentences.append(msg("Default: {value}.", value=default))
    help_text = " ".join(say(sentence, lang) for sentence in sentences)
    heading = _NO_EFFECT if name in kind.unused else term(kind.title_of(name))

    value_type: type
    if option.usage == option.flag:
        value_type = bool
    elif option.repeatable or option.sees_repeats or _is_tuple(kind, name):
        value_type = list[str]
    else:
        value_type = str
    return _flag(name, option.usage, value_type, help_text, say(heading, lang))


def _flag(
    name: str, usage: str, value_type: type, help_text: str, heading: str
) -> inspect.Parameter:
    flags, _, metavar = usage.partition(" ")
    option = typer.Option(
        *flags.split(","), metavar=metavar or None, help=help_text, rich_help_panel=heading
    )
    return _parameter(name, value_type, option)


def _parameter(name: str, value_type: Any, typer_info: object) -> inspect.Parameter:
    """Return a parameter that is None unless the user gives it."""
    annotation: Any = Annotated[value_type | None, typer_info]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )
