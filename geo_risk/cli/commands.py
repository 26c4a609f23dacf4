"""This module lists the commands.

A command's options are made only when it is called, which keeps `--help` quick.
"""

import inspect
from typing import Annotated, Any

import typer
from typer.core import TyperGroup
from typer.main import get_command

import geo_risk
from geo_risk.cli.help_page import OPTIONS, WithHelp, language_of, note_language, show_help
from geo_risk.common.messages import msg, say

PURPOSES = {
    msg("Commands"): {
        "demo": msg("Assess four Tokyo lines on the built-in sketch data."),
        "serve": msg(
            "Open the workbench in a browser: draw lines on a map, and see their risk at once."
        ),
        "route": msg("Read and cut routes, and show what was understood."),
        "assess": msg("Assess routes: risk per segment, risk curves, a map and GeoJSON."),
        "compare": msg("Assess alternatives on the same earthquakes, and rank them."),
        "screen": msg("Rank the lines and hot spots of a whole network by expected loss."),
        "scenario": msg("Shaking, damage and loss in one earthquake."),
        "hazard": msg(
            "Hazard curves at sites: on bedrock, or at the surface if the ground is given."
        ),
        "fetch": msg("Download the data that lines need, or import archives downloaded by hand."),
    },
    msg("Decisions"): {
        "retrofit": msg(
            "Choose the work packages that cut the annual expected loss most, within a budget."
        ),
        "finance": msg(
            "Sum up repairs and lost revenue, price insurance, and export Oasis loss tables."
        ),
        "corridor": msg("Propose alignments of less seismic risk between two places."),
        "fit": msg("Fit a structure library to your own records of closures, costs and damage."),
    },
    msg("Single structures"): {
        "viaduct": msg(
            "A rigid-frame viaduct: from its pushover to its annual expected loss and closure."
        ),
        "corrosion": msg(
            "A concrete pier by the sea: how corrosion raises its probability of failure."
        ),
        "buildings": msg(
            "Buildings by their seismic index Is: damage, repair cost and how far to strengthen."
        ),
    },
}
_PURPOSE_OF = {
    name: purpose for purposes in PURPOSES.values() for name, purpose in purposes.items()
}
_ABOUT = msg("Earthquake risk of railways and other long structures. Start with: geo-risk demo")


def _with_options(name: str, lang: str) -> Any:
    """Return a command for click, with the options that its settings declare."""
    from geo_risk.cli.options import parameters_of
    from geo_risk.commands.fit.settings import FitSettings
    from geo_risk.commands.registry import COMMANDS
    from geo_risk.workbench.settings import ServeSettings

    def command(**options: Any) -> None:
        _run(name, options)

    settings_of = dict(COMMANDS)
    settings_of["serve"] = ServeSettings
    settings_of["fit"] = FitSettings
    parameters = parameters_of(settings_of[name], lang)
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    single_command = typer.Typer(add_completion=False)
    single_command.command(name, cls=WithHelp, help=say(_PURPOSE_OF[name], lang))(command)
    return get_command(single_command)


def _run(name: str, options: dict[str, Any]) -> None:
    if name == "serve":
        from geo_risk.cli import serve

        serve.run(options)
    elif name == "fit":
        from geo_risk.cli import fit

        fit.run(options)
    else:
        from geo_risk.cli import session

        session.run(name, options)


class _Commands(TyperGroup):
    """This group lists bare commands, and gives its options to the one that is called."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        note_language(ctx, args)
        names_a_command = any(arg in _PURPOSE_OF for arg in args)
        # The program itself has no --lang, which would be refused before its help is shown.
        if language_of(ctx) == "ja" and "--help" in args and not names_a_command:
            args = ["--help"]
        return super().parse_args(ctx, args)

    def format_help(self, ctx: Any, formatter: Any) -> None:
        lang = language_of(ctx)
        commands = {
            say(heading, lang): [(name, say(purpose, lang)) for name, purpose in purposes.items()]
            for heading, purposes in PURPOSES.items()
        }
        options = {say(OPTIONS, lang): [("--version", say(msg("Show the version."), lang))]}
        show_help(ctx, say(_ABOUT, lang), commands | options)

    def resolve_command(self, ctx: Any, args: list[str]) -> tuple[str | None, Any, list[str]]:
        name, command, remaining_args = super().resolve_command(ctx, args)
        if name and command:
            command = _with_options(name, language_of(ctx))
        return name, command, remaining_args


app = typer.Typer(
    cls=_Commands, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)
for _name, _purpose in _PURPOSE_OF.items():
    app.command(_name, help=str(_purpose))(lambda: None)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"geo-risk {geo_risk.__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Declare the options of the program itself. There is nothing to run."""
