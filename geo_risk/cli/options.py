"""A command's arguments and help, made from its settings model."""

import inspect
from pathlib import Path
from typing import Annotated, Any, get_origin

import typer

from geo_risk.common.messages import msg, say, term
from geo_risk.study.settings.base import CommandSettings, OutputSettings
from geo_risk.study.settings.option import POSITIONAL

_NO_EFFECT = msg("Accepted, with no effect here")
_MOST_SHOWN = 4


def parameters_of(kind: type[CommandSettings], lang: str = "en") -> list[inspect.Parameter]:
    """Values stay text: the model does all the checking."""
    names = [name for name in kind.model_fields if kind.option(name).flag]
    files = [
        name for name in names if kind.option(name).flag == POSITIONAL and name not in kind.unused
    ]
    own = vars(kind).get("__annotations__", {})
    flagged = sorted(kind.flags(), key=lambda name: (name in kind.unused, name not in own))
    options = [_option(kind, name, lang) for name in flagged]
    leading = sum(name in own for name in flagged)
    return [
        *(_argument(kind, name, lang) for name in files),
        *options[:leading],
        *_session(kind, lang),
        *options[leading:],
    ]


def default_text(kind: type[CommandSettings], name: str) -> str:
    default = kind.model_fields[name].default
    if default is None or default is False or default == ():
        return ""
    if isinstance(default, tuple):
        return (
            f"{default[0]} to {default[-1]}"
            if len(default) > _MOST_SHOWN
            else ", ".join(map(str, default))
        )
    return f"{default:g}" if isinstance(default, float) else str(default)


def _is_tuple(kind: type[CommandSettings], name: str) -> bool:
    return get_origin(kind.model_fields[name].annotation) is tuple


def _argument(kind: type[CommandSettings], name: str, lang: str) -> inspect.Parameter:
    argument = typer.Argument(metavar=POSITIONAL, help=say(term(kind.option(name).help), lang))
    return _parameter(name, list[str] if _is_tuple(kind, name) else str, argument)


def _option(kind: type[CommandSettings], name: str, lang: str) -> inspect.Parameter:
    option, default = kind.option(name), default_text(kind, name)
    more = [msg("Repeatable.")] * option.repeatable + [
        msg("Default: {value}.", value=default)
    ] * bool(default)
    text = " ".join(say(part, lang) for part in (term(option.help), *more))
    panel = say(_NO_EFFECT if name in kind.unused else term(kind.title_of(name)), lang)
    value = list[str] if option.repeatable or _is_tuple(kind, name) else str
    return _flag(name, option.usage, value if " " in option.usage else bool, text, panel)


def _session(kind: type[CommandSettings], lang: str) -> list[inspect.Parameter]:
    """The options that belong to the command line, and are no settings."""
    found: list[tuple[str, str, type, str]] = []
    if kind.command == "serve":
        found.append(
            (
                "output",
                "-o,--output DIR",
                Path,
                msg("The project folder. Default: geo-risk-output/serve."),
            )
        )
        found.append(
            ("study", "--study FILE", Path, msg("Start from a study's routes and options."))
        )
    else:
        found.append(
            (
                "as_json",
                "--json",
                bool,
                msg("Print summary.json, and nothing else, on standard output."),
            )
        )
        if issubclass(kind, OutputSettings):
            text = msg(
                "The output folder. Default: geo-risk-output/{command}.", command=kind.command
            )
            found.append(("output", "-o,--output DIR", Path, text))
        if "routes" not in kind.unused:  # the demo is a study of its own
            found.append(
                (
                    "study",
                    "--study FILE",
                    Path,
                    msg("Replay a study.toml; other options override it."),
                )
            )
    return [
        _flag(name, usage, value, say(text, lang), say(term("Output"), lang))
        for name, usage, value, text in found
    ]


def _flag(name: str, usage: str, value: Any, text: str, panel: str) -> inspect.Parameter:
    flags, _, metavar = usage.partition(" ")
    about = typer.Option(
        *flags.split(","), metavar=metavar or None, help=text, rich_help_panel=panel
    )
    return _parameter(name, value, about)


def _parameter(name: str, value: Any, about: Any) -> inspect.Parameter:
    annotation: Any = Annotated[value | None, about]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )
