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
from geo_risk.workbench.launcher import install_launcher, project_folder
from geo_risk.workbench.settings import ServeSettings

_DEFAULT_FOLDER = Path("geo-risk-output", "serve")
_SERVER_OPTIONS = ("port", "no_browser", "install_launcher")
_LAUNCHER_OPTIONS = ("lang", "port", "no_browser", "workers", "scheduler")
"""These say how the workbench runs. All other options belong to the project."""


def run(options: dict[str, Any]) -> None:
    given = given_in(options)
    lang = language_of(given)
    chosen_folder = given.pop("output", None)
    study = given.pop("study", None)
    server_options = {name: given.pop(name) for name in _SERVER_OPTIONS if name in given}
    with spelled_as(ServeSettings.flags() | {"study": "--study"}), exit_status(lang):
        settings = validate(ServeSettings, server_options)
        if settings.install_launcher:
            _install(project_folder(chosen_folder), study, given | server_options, lang)
            return
        folder = chosen_folder or _DEFAULT_FOLDER
        with server.listen(settings.port) as listener:
            bench = Bench.open(folder, study, given)
            announce = partial(_announce, bench, folder)
            server.serve(bench, listener, announce, with_browser=not settings.no_browser)


def _install(folder: Path, study: Path | None, given: dict[str, Any], lang: str) -> None:
    """Put a launcher on the desktop, and the project's options and files into the project.

    In the launcher, those would undo the changes made on the page at every start.
    """
    kept = {name: value for name, value in given.items() if name in _LAUNCHER_OPTIONS}
    settings = validate(ServeSettings, kept)
    of_project = {name: value for name, value in given.items() if name not in _SERVER_OPTIONS}
    if study or of_project.keys() - kept.keys():
        display.show_notes(Bench.open(folder, study, of_project).notes, lang)
    flags = []
    for name in kept:
        flag = ServeSettings.flags()[name]
        value = getattr(settings, name)
        flags += [flag] if value is True else [flag, str(value)]
    launcher = install_launcher(folder, flags=flags)
    typer.echo(say(msg("Double-click {path} to start the workbench.", path=launcher), lang))


def _announce(bench: Bench, folder: Path, address: str) -> None:
    lang = bench.settings.lang
    typer.echo(say(msg("The workbench is at {address}", address=address), lang))
    saved = msg("Work is saved in {folder} as it changes. Ctrl+C stops the server.", folder=folder)
    typer.echo(say(saved, lang))
    display.show_notes(bench.notes, lang)
