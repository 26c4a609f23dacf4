"""Runs one library call, with progress bars and the right exit status."""

import contextlib
import logging
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer

import geo_risk
from geo_risk.commands.registry import Settings
from geo_risk.common.errors import GeoRiskWarning, InputError
from geo_risk.common.messages import msg, say, spelled_as
from geo_risk.common.runlog import Progress
from geo_risk.files.download import DownloadError
from geo_risk.study.run.replay import read_study

BAD_INPUT, FAILED = 2, 1


def run(command: str, options: dict[str, Any]) -> None:
    from geo_risk.cli import display
    from geo_risk.report.output.folder import require_usable, summary_text

    given = given_in(options)
    folder, as_json = (
        given.pop("output", Path("geo-risk-output", command)),
        given.pop("as_json", False),
    )
    lang, writes = (
        language_of(given),
        "output" in options,
    )  # fetch fills the cache, and writes no folder
    with spelled_as(Settings.flags() | {"study": "--study"}), exit_status(lang):
        if writes:
            require_usable(folder)
        with progress_bar(lang) as progress:
            result = getattr(geo_risk, command)(progress=progress, **given)
            if writes:
                progress(msg("Writing the output"), 0, 1)
                result.save(folder)
        if as_json:
            sys.stdout.buffer.write(summary_text(result.summary).encode())
            display.show_notes(result._notes, lang)
        elif writes:
            accounts = result._run.log.accounts.values() if command == "route" else ()
            display.show(
                result._page, result._run.sketch_data, accounts, result._notes, folder, lang
            )
        else:
            display.show_fetched(result.summary, result._notes, lang, given.get("status", False))


def given_in(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None and value != []}


def language_of(given: dict[str, Any]) -> str:
    """Known before the run starts, since its first error needs it."""
    if "lang" not in given and "study" in given:
        with contextlib.suppress(InputError):
            return read_study(given["study"], Settings, Settings)[0].lang
    return "ja" if given.get("lang", "").strip().lower() == "ja" else "en"


@contextlib.contextmanager
def exit_status(lang: str) -> Iterator[None]:
    def leave(status: int, text: str) -> typer.Exit:
        typer.echo(say(text, lang), err=True)
        return typer.Exit(status)

    if threading.current_thread() is threading.main_thread():
        signal.signal(
            signal.SIGTERM, signal.default_int_handler
        )  # so that half-written files are cleared
    try:
        with warnings.catch_warnings(
            action="ignore", category=GeoRiskWarning
        ):  # they are shown as notes
            yield
    except InputError as error:
        raise leave(BAD_INPUT, msg("Error: {text}", text=error.said(lang))) from None
    except DownloadError as error:
        raise leave(FAILED, msg("Error: {text}", text=error.cause)) from None
    except (
        BrokenPipeError
    ):  # the reader of the output has gone, as `head` does; the folder is written by then
        raise
    except (OSError, MemoryError, KeyboardInterrupt) as error:
        cause = str(error) or type(error).__name__
        raise leave(
            FAILED, msg("Stopped: {cause}. Earlier results are untouched.", cause=cause)
        ) from None


@contextlib.contextmanager
def progress_bar(lang: str) -> Iterator[Progress]:
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)

    class AboveTheBar(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            text = (
                msg("Note: {note}", note=record.msg)
                if record.levelno > logging.INFO
                else record.msg
            )
            console.print(
                say(text, lang), markup=False, highlight=False, emoji=False, soft_wrap=True
            )

    logger = logging.getLogger("geo_risk")
    logger.setLevel(logging.INFO)
    logger.handlers = [AboveTheBar()]
    step_column = progress.TextColumn("{task.description}", markup=False)
    columns = (
        progress.SpinnerColumn(),
        step_column,
        progress.BarColumn(),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(say(msg("Reading the input"), lang), total=None)
        # Half a part is added so that the end of a step does not stop the clock.
        yield lambda step, done, total: bar.update(
            task, description=say(step, lang), completed=done, total=total + 0.5
        )
