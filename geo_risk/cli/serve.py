"""`serve`, which runs until it is stopped and so has no result to show."""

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


def run(options: dict[str, Any]) -> None:
    given = given_in(options)
    chosen_folder = given.get("output")
    lang, folder, study = (
        language_of(given),
        given.pop("output", Path("geo-risk-output", "serve")),
        given.pop("study", None),
    )
    with spelled_as(ServeSettings.flags() | {"study": "--study"}), exit_status(lang):
        own = validate(
            ServeSettings,
            {
                name: given.pop(name)
                for name in ("port", "no_browser", "install_launcher")
                if name in given
            },
        )
        if own.install_launcher:
            typer.echo(
                say(
                    msg(
                        "Double-click {path} to start the workbench.",
                        path=install_launcher(chosen_folder),
                    ),
                    lang,
                )
            )
            return
        with server.listen(own.port) as listener:
            bench = Bench.open(folder, study, given)
            lang = bench.settings.lang

            def announce(address: str) -> None:
                typer.echo(say(msg("The workbench is at {address}", address=address), lang))
                text = msg(
                    "Work is saved in {folder} as it changes. Ctrl+C stops the server.",
                    folder=folder,
                )
                typer.echo(say(text, lang))
                display.show_notes(bench.notes, lang)

            server.serve(bench, listener, announce, not own.no_browser)
