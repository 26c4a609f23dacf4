"""This module starts a run from a caller's options and a study, and ends it."""

import contextlib
import inspect
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from types import FrameType
from typing import Any, TypeVar

from geo_risk.common.errors import GeoRiskWarning, InputError
from geo_risk.common.messages import msg, say
from geo_risk.common.notes import Note, most_pressing
from geo_risk.common.runlog import Progress, RunLog
from geo_risk.files.documents import validate
from geo_risk.study.run.in_memory import as_given, stand_in
from geo_risk.study.run.replay import (
    SET_BY_MIGRATION,
    StoredPaths,
    changed_in,
    on_top_of,
    read_study,
    says_something,
    with_paths,
)
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.option import PathLike

S = TypeVar("S", bound=CommandSettings)


@contextlib.contextmanager
def started(
    kind: type[S],
    union: type[CommandSettings],
    study: PathLike | CommandSettings | None,
    progress: Progress | None,
    options: Mapping[str, Any],
) -> Iterator[Run[S]]:
    """Yield a run whose settings are the options on top of the study.

    `kind` has this command's settings. `union` has every command's, since any function takes any.
    """
    run = _new_run(kind, union, study, options, RunLog(progress))
    finished = False
    try:
        with run.log.listening(), run.choices.in_force():
            yield run
        finished = True
    except InputError as error:
        raise as_given(error, run.log).with_traceback(error.__traceback__) from None
    finally:
        run.close(finished)
    _warn_the_caller(most_pressing(run.log.warnings))


def _new_run(
    kind: type[S],
    union: type[CommandSettings],
    study: PathLike | CommandSettings | None,
    options: Mapping[str, Any],
    log: RunLog,
) -> Run[S]:
    stored_paths = StoredPaths(Path(), {})
    if isinstance(study, CommandSettings):
        stored = study
    elif study:
        stored, stored_paths = read_study(Path(study), union, kind)
    else:
        stored = union.model_construct()
    given = _checked_options(union, options, log)
    settings = on_top_of(stored, kind, given)
    _refuse_hazard_curves(kind, settings)

    changed = changed_in(settings)
    chosen = {name for name, value in given.items() if says_something(value)}
    # Settings that come as an object are a command's own defaults, which the user did not choose.
    if not isinstance(study, CommandSettings):
        chosen |= changed.keys() - set(SET_BY_MIGRATION)
    chosen_in_order = [name for name in union.model_fields if name in chosen]
    run = Run(kind, settings, log, chosen_in_order, stored_paths)
    run.inherited = {name: value for name, value in changed.items() if name not in given}
    return run


def _checked_options(
    union: type[CommandSettings], options: Mapping[str, Any], log: RunLog
) -> dict[str, Any]:
    """Return the options that are given, validated and with absolute paths."""
    values = {}
    for name, value in options.items():
        if value is None:
            continue
        if name in union.model_fields:
            value = stand_in(name, value, union.option(name).holds, log)
        values[name] = value
    checked = validate(union, values)
    # The paths that stand in for objects in memory must stay as they are.
    stand_ins = {
        name: value for name, value in checked if isinstance(value, Path) and value in log.in_memory
    }
    resolved = with_paths(checked, lambda path: path.expanduser().resolve())
    resolved = resolved.model_copy(update=stand_ins)
    return {name: value for name, value in resolved if name in checked.model_fields_set}


def _refuse_hazard_curves(kind: type[CommandSettings], settings: CommandSettings) -> None:
    """Running on other hazard than the one asked for would be worse than an idle option."""
    if kind.refuses_hazard_curves and getattr(settings, "hazard_curves", None):
        cause = msg(
            "{command} needs a source model, since finished hazard curves do not say "
            "which places shake in the same earthquake",
            command=kind.command,
        )
        remedy = msg("Give `sources`. Curves serve only assess, compare and screen.")
        raise InputError(cause, remedy, place="hazard_curves")


def _warn_the_caller(notes: Sequence[Note]) -> None:
    """Raise each note as a Python warning that points at the line that called geo-risk."""
    stack_level = 1
    frame = inspect.currentframe()
    while frame and _package_of(frame) in ("geo_risk", "contextlib"):
        stack_level += 1
        frame = frame.f_back
    for note in notes:
        warnings.warn(say(note), GeoRiskWarning, stacklevel=stack_level)


def _package_of(frame: FrameType) -> str:
    module: str = frame.f_globals.get("__name__", "")
    return module.partition(".")[0]
