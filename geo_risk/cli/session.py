"""This module runs one command, with a progress bar and the right exit status."""

import contextlib
import logging
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

import geo_risk
from geo_risk.commands.registry import Settings
from geo_risk.common.errors import GeoRiskWarning, InputError
from geo_risk.common.messages import msg, say, spelled_as
from geo_risk.common.runlog import Progress
from geo_risk.files.download_failures import DownloadError
from geo_risk.study.run.replay import read_study

if TYPE_CHECKING:
    from rich.console import Console

    from geo_risk.study.run.result import Result

_BAD_INPUT = 2
_FAILED = 1


def run(command: str, options: dict[str, Any]) -> None:
    """Run a command with the options of the command line, and show its result."""
    given = given_in(options)
    folder = given.pop("output", Path("geo-risk-output", command))
    as_json = given.pop("as_json", False)
    lang = language_of(given)
    with spelled_as(Settings.flags() | {"study": "--study"}), exit_status(lang):
        if command == "fetch":
            _fetch(given, as_json, lang)
        elif given.pop("lists_earthquakes", False):
            _list_earthquakes(given, as_json, lang)
        else:
            _run_into_folder(command, given, folder, as_json, lang)


def _run_into_folder(
    command: str, given: dict[str, Any], folder: Path, as_json: bool, lang: str
) -> None:
    from geo_risk.cli import display
    from geo_risk.report.output.folder import require_usable

    require_usable(folder)
    with progress_bar(lang) as progress:
        result: Result = getattr(geo_risk, command)(progress=progress, **given)
        progress(msg("Writing the output"), 0, 1)
        result.save(folder)
    log = result._run.log
    if as_json:
        _print_json(result.summary)
        display.show_first_notes(log.warnings, lang)
    else:
        accounts = log.accounts.values() if command == "route" else ()
        display.show(result._page, result._run.sketch_data, accounts, log.warnings, folder, lang)


def _fetch(given: dict[str, Any], as_json: bool, lang: str) -> None:
    """Run `fetch`, which fills the cache and writes no folder."""
    from geo_risk.cli import display

    with progress_bar(lang) as progress:
        result = geo_risk.fetch(progress=progress, **given)
    if as_json:
        _print_json(result.summary)
        display.show_notes(result._findings.notes, lang)
    else:
        display.show_fetched(result._findings, result.folder, lang)
    check = result._findings.check
    if check and not check.all_works:
        raise typer.Exit(_FAILED)


def _list_earthquakes(given: dict[str, Any], as_json: bool, lang: str) -> None:
    """Run `scenario --list`, which writes no folder."""
    from geo_risk.cli import display

    with progress_bar(lang) as progress:
        listed = geo_risk.earthquakes(progress=progress, **given)
    if as_json:
        _print_json(listed.summary)
    else:
        display.show_earthquakes(listed, lang)
    display.show_notes(listed.notes, lang)


def _print_json(summary: Mapping[str, Any]) -> None:
    from geo_risk.report.output.folder import summary_text

    sys.stdout.buffer.write(summary_text(summary).encode())


def given_in(options: dict[str, Any]) -> dict[str, Any]:
    """Return the options that the user gave. Typer passes None or [] for the others."""
    return {name: value for name, value in options.items() if value is not None and value != []}


def language_of(given: dict[str, Any]) -> str:
    """Return the language before the run starts, since its first error needs it."""
    if "lang" not in given and "study" in given:
        with contextlib.suppress(InputError):
            settings, _ = read_study(given["study"], Settings, Settings)
            return settings.lang
    return "ja" if given.get("lang", "").strip().lower() == "ja" else "en"


@contextlib.contextmanager
def exit_status(lang: str) -> Iterator[None]:
    """Turn an error that the user can act on into one message and an exit status."""

    def leave(status: int, message: str) -> typer.Exit:
        typer.echo(say(message, lang), err=True)
        return typer.Exit(status)

    if threading.current_thread() is threading.main_thread():
        # A request to stop then acts as Ctrl+C does, so that half-written files are cleared.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        # The terminal shows these warnings as notes.
        with warnings.catch_warnings(action="ignore", category=GeoRiskWarning):
            yield
    except InputError as error:
        raise leave(_BAD_INPUT, msg("Error: {text}", text=error.said(lang))) from None
    except DownloadError as error:
        raise leave(_FAILED, msg("Error: {text}", text=error.cause)) from None
    except BrokenPipeError:
        # The reader of the output has gone, as `head` does. The folder is written by then.
        raise
    except (OSError, MemoryError, KeyboardInterrupt) as error:
        cause = str(error) or type(error).__name__
        stopped = msg("Stopped: {cause}. Earlier results are untouched.", cause=cause)
        raise leave(_FAILED, stopped) from None


class _AboveTheBar(logging.Handler):
    """This handler prints what the run logs above the progress bar."""

    def __init__(self, console: "Console", lang: str) -> None:
        super().__init__()
        self._console = console
        self._lang = lang

    def emit(self, record: logging.LogRecord) -> None:
        message = record.msg
        if record.levelno > logging.INFO:
            message = msg("Note: {note}", note=message)
        line = say(message, self._lang)
        self._console.print(line, markup=False, highlight=False, emoji=False, soft_wrap=True)


@contextlib.contextmanager
def progress_bar(lang: str) -> Iterator[Progress]:
    """Show a bar while the block runs, and give the function that moves it."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    logger = logging.getLogger("geo_risk")
    logger.setLevel(logging.INFO)
    logger.handlers = [_AboveTheBar(console, lang)]
    bar = progress.Progress(
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TimeElapsedColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )
    with bar:
        task = bar.add_task(say(msg("Reading the input"), lang), total=None)

        def move_bar(step: str, done: int, total: int) -> None:
            # Half a part is added so that the end of a step does not stop the clock.
            bar.update(task, description=say(step, lang), completed=done, total=total + 0.5)

        yield move_bar
