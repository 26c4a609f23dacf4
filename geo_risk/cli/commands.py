"""The list of commands. Each one's options are made only when it is called, which keeps `--help` quick."""

import inspect
from typing import Annotated, Any

import typer
from typer.core import TyperGroup
from typer.main import get_command

import geo_risk

PURPOSES = {
    "Commands": {
        "demo": "Assess four Tokyo lines on the built-in sketch data.",
        "serve": "Open the workbench in a browser: draw lines on a map, and see their risk at once.",
        "route": "Read and cut routes, and show what was understood.",
        "assess": "Assess routes: risk per segment, risk curves, a map and GeoJSON.",
        "compare": "Assess alternatives on the same earthquakes, and rank them.",
        "screen": "Rank the lines and hot spots of a whole network by expected loss.",
        "scenario": "Shaking, damage and loss in one earthquake.",
        "hazard": "Hazard curves at sites: on bedrock, or at the surface with --ground or --vs30.",
        "fetch": "Download the data that lines need, or import archives downloaded by hand.",
    },
    "Decisions": {
        "retrofit": "Choose the work packages that cut the annual expected loss most, within a budget.",
        "finance": "Price an insurance layer and a parametric cover, and export Oasis loss tables.",
        "corridor": "Propose alignments of less seismic risk between two places.",
        "fit": "Fit a structure library to your own records of closures, costs and damage.",
    },
    "Single structures": {
        "viaduct": "A rigid-frame viaduct: from its pushover to its annual expected loss and closure.",
        "corrosion": "A concrete pier by the sea: how corrosion raises its probability of failure.",
        "buildings": "Buildings by their seismic index Is: damage, repair cost and how far to strengthen.",
    },
}


def with_options(name: str, purpose: str | None) -> Any:
    from geo_risk.cli import fit
    from geo_risk.cli.options import parameters_of
    from geo_risk.commands.registry import COMMANDS
    from geo_risk.workbench.settings import ServeSettings

    def command(**options: Any) -> None:
        if name == ServeSettings.command:
            from geo_risk.cli import serve

            serve.run(options)
        else:
            from geo_risk.cli import session

            session.run(name, options)

    parameters = parameters_of(COMMANDS.get(name, ServeSettings))
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    alone = typer.Typer(add_completion=False)
    alone.command(name, help=purpose)(fit.command if name == "fit" else command)
    return get_command(alone)


class _Commands(TyperGroup):
    def resolve_command(self, ctx: Any, args: list[str]) -> tuple[str | None, Any, list[str]]:
        name, listed, rest = super().resolve_command(ctx, args)
        return name, with_options(name, listed.help) if name and listed else listed, rest


app = typer.Typer(cls=_Commands, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for _panel, _purposes in PURPOSES.items():
    for _name, _purpose in _purposes.items():
        app.command(_name, help=_purpose, rich_help_panel=_panel)(lambda: None)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"geo-risk {geo_risk.__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Earthquake risk of railways and other long structures. Start with: geo-risk demo"""
