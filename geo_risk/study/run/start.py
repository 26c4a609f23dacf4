"""From a caller's options and a study to a run."""

import contextlib
import inspect
import traceback
import warnings
from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile
from pathlib import Path
from typing import Any, TypeVar

from geo_risk.common.errors import GeoRiskWarning, InputError
from geo_risk.common.messages import msg, say
from geo_risk.common.notes import most_pressing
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
    """`union` has every command's settings, since any function takes any of them."""
    log, paths = RunLog(progress), StoredPaths(Path(), {})
    if isinstance(study, CommandSettings):
        stored = study
    else:
        stored, paths = (
            read_study(Path(study), union, kind) if study else (union.model_construct(), paths)
        )
    given = _checked(union, options, log)
    settings = on_top_of(stored, kind, given)
    _refuse_hazard_curves(kind, settings)
    from_study = (
        ()
        if isinstance(study, CommandSettings)
        else changed_in(settings).keys() - {*SET_BY_MIGRATION}
    )
    said = [name for name, value in given.items() if says_something(value)]
    chosen = [name for name in union.model_fields if name in said or name in from_study]
    run, finished = Run(kind, settings, log, chosen, paths), False
    run.inherited = {
        name: value for name, value in changed_in(settings).items() if name not in given
    }
    try:
        with log.listening(), run.choices.in_force():
            yield run
        finished = True
    except InputError as error:
        raise as_given(error, log).with_traceback(error.__traceback__) from None
    finally:
        run.close(finished)
    _warn_the_caller(most_pressing(log.warnings))


def _warn_the_caller(texts: Sequence[str]) -> None:
    """Each warning points at the line that called geo-risk."""
    modules = (
        frame.f_globals.get("__name__", "")
        for frame, _ in traceback.walk_stack(inspect.currentframe())
    )
    inside = len(
        [*takewhile(lambda module: module.partition(".")[0] in ("geo_risk", "contextlib"), modules)]
    )
    for text in texts:
        warnings.warn(say(text), GeoRiskWarning, stacklevel=inside + 1)


def _checked(
    union: type[CommandSettings], options: Mapping[str, Any], log: RunLog
) -> dict[str, Any]:
    values = {
        name: stand_in(name, value, union.option(name).holds, log)
        if name in union.model_fields
        else value
        for name, value in options.items()
        if value is not None
    }
    checked = validate(union, values)
    held = {
        name: value for name, value in checked if isinstance(value, Path) and value in log.in_memory
    }
    anchored = with_paths(checked, lambda path: path.expanduser().resolve()).model_copy(update=held)
    return {name: value for name, value in anchored if name in checked.model_fields_set}


def _refuse_hazard_curves(kind: type[CommandSettings], settings: CommandSettings) -> None:
    """Running on other hazard than the one asked for would be worse than an idle option."""
    if kind.refuses_hazard_curves and getattr(settings, "hazard_curves", None):
        cause = msg(
            "{command} needs a source model, since finished hazard curves do not say "
            "which places shake in the same earthquake",
            command=kind.command,
        )
        raise InputError(
            cause,
            msg("Give `sources`. Curves serve only assess, compare and screen."),
            place="hazard_curves",
        )
