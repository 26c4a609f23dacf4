"""`serve` runs the workbench until it is stopped, and so has no result to show."""

from functools import partial
from pathlib import Path
from typing import Any

import typer

from geo_risk.cli import display
from geo_risk.cli.session import exit_status, given_in, language_of
from geo_risk.common.messages import msg, say, spelled_as
from geo_risk.files.documents import validate
from geo_risk.workbench import server
from geo_risk.workbench.bench import Bench
from geo_risk.workbench.launcher import install_launcher
from geo_risk.workbench.settings import ServeSettings

_DEFAULT_FOLDER = Path("geo-risk-output", "serve")
_SERVER_OPTIONS = ("port", "no_browser", "install_launcher")


def run(options: dict[str, Any]) -> None:
    given = given_in(options)
    lang = language_of(given)
    chosen_folder = given.pop("output", None)
    study = given.pop("study", None)
    server_options = {name: given.pop(name) for name in _SERVER_OPTIONS if name in given}
    with spelled_as(ServeSettings.flags() | {"study": "--study"}), exit_status(lang):
        settings = validate(ServeSettings, server_options)
        if settings.install_launcher:
            launcher = install_launcher(chosen_folder)
            typer.echo(say(msg("Double-click {path} to start the workbench.", path=launcher), lang))
            return
        folder = chosen_folder or _DEFAULT_FOLDER
        with server.listen(settings.port) as listener:
            bench = Bench.open(folder, study, given)
            announce = partial(_announce, bench, folder)
            server.serve(bench, listener, announce, with_browser=not settings.no_browser)


def _announce(bench: Bench, folder: Path, address: str) -> None:
    lang = bench.settings.lang
    typer.echo(say(msg("The workbench is at {address}", address=address), lang))
    saved = msg("Work is saved in {folder} as it changes. Ctrl+C stops the server.", folder=folder)
    typer.echo(say(saved, lang))
    display.show_notes(bench.notes, lang)
