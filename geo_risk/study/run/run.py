"""A Run is one call of a command, with its settings, its log, its workers and its summary.

`started` makes one from a caller's options and a study, and ends it.
"""

import contextlib
import dataclasses
import hashlib
import inspect
import warnings
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from types import FrameType
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import geo_risk
from geo_risk.common.errors import GeoRiskWarning, InputError, MissingDataError
from geo_risk.common.folders import OBSERVED, SKETCH
from geo_risk.common.limits import require_finite
from geo_risk.common.messages import Message, msg, msg_n, say, setting, term
from geo_risk.common.notes import Code, Note, most_pressing
from geo_risk.common.records import as_json
from geo_risk.common.runlog import Progress, RunLog, applied
from geo_risk.common.runner.checkpoints import Checkpoints
from geo_risk.common.runner.cluster import Cluster
from geo_risk.common.runner.parallel import Runner, Threads, Workers
from geo_risk.files.choices import Choices
from geo_risk.files.documents import validate
from geo_risk.ground.base import Ground
from geo_risk.report.output.exports import RESULT_FORMAT
from geo_risk.routes.read_options import Reading
from geo_risk.study.run.fetch_command import OPTIONS_OF_LINES, fetch_command
from geo_risk.study.run.in_memory import as_given, stand_in
from geo_risk.study.run.loaded_data import kept
from geo_risk.study.run.migrations import SET_BY_MIGRATION
from geo_risk.study.run.replay import (
    Study,
    changed_in,
    on_top_of,
    paths_in,
    read_study,
    says_something,
    with_paths,
    with_start_year,
)
from geo_risk.study.run.stored_paths import StoredPaths
from geo_risk.study.run.study_inputs import StudyInputs
from geo_risk.study.settings.base import CommandSettings, OutputSettings, WorkerSettings
from geo_risk.study.settings.inputs import StructureSettings
from geo_risk.study.settings.option import PathLike
from geo_risk.vulnerability.library import Library, load_library

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

    from geo_risk.ground.zones.zone_map import ZoneMap
    from geo_risk.study.terrain import RunTerrain

S_co = TypeVar("S_co", bound=CommandSettings, covariant=True)
Group = TypeVar("Group", bound=CommandSettings)
Values = TypeVar("Values", bound="DataclassInstance")
S = TypeVar("S", bound=CommandSettings)

_OPTIONS_OF_PLACES = (*OPTIONS_OF_LINES, "via", "at", "sites", "file")
"""With a new value of one of these, a run is about other places than its study."""
_OPTIONS_OF_POINTS = ("segment_length_m", "buildings", "shaking", "reverse")
"""With a new value of one of these, a run looks at other points around the same lines."""


class Run(Generic[S_co]):
    def __init__(
        self,
        kind: type[S_co],
        all_settings: CommandSettings,
        log: RunLog,
        chosen: Sequence[str] = (),
        study_inputs: StudyInputs | None = None,
    ) -> None:
        """`chosen` names the settings that the user or the study set."""
        self._settings = kind.taken_from(all_settings)
        self._chosen = chosen
        self.study_inputs = study_inputs or StudyInputs(log)
        self.log = log
        self.all_settings = all_settings
        """These are the settings of every command, and not only of this one."""
        self.given_checksums: list[str] = []
        """These are the checksums of the lines that came from memory."""
        self.ground: Ground | None = None
        """The ground is kept here once it is open."""
        self.terrain: RunTerrain | None = None
        """So is the terrain, with the heights that it has given."""
        self.zones: dict[str, ZoneMap] = {}
        """So is the map of each peril's zones."""
        self.inherited: dict[str, Any] = {}
        """These are the settings that come from a study."""
        self.given: dict[str, Any] = {}
        """These are the options that the caller gave."""
        self.given_routes: Sequence[object] = ()
        """These are the lines that the caller gave, as paths or as objects."""
        self.meshes_of_lines: set[int] = set()
        """These are the first-level meshes in which the run's segments lie."""

    @property
    def cached_inputs(self) -> Mapping[str, str]:
        """These are the checksums of the data that the study took from the cache.

        The keys are paths from the cache's folder. `study_inputs.cache_holds` tests an entry.
        A study of format 3 or earlier names its source model only as "jshis/sources".
        """
        return self.study_inputs.in_cache()

    @property
    def settings(self) -> S_co:
        return self._settings

    def group(self, kind: type[Group]) -> Group:
        """Return a group of settings that this command must have."""
        if not isinstance(self._settings, kind):
            raise TypeError(f"{self._settings.command} has no {kind.__name__}")
        return self._settings

    def optional_group(self, kind: type[Group]) -> Group | None:
        """Return a group of settings that only some commands have, or None if this one lacks it."""
        return self._settings if isinstance(self._settings, kind) else None

    def values_for(self, record: type[Values]) -> Values:
        """Fill a lower package's record with the settings that have its fields' names."""
        names = {field.name for field in dataclasses.fields(record)}
        return record(**{name: value for name, value in self._settings if name in names})

    def is_chosen(self, name: str) -> bool:
        """Say whether the user or the study gave this setting."""
        return name in self._chosen

    def replays(self, name: str) -> bool:
        """Say whether a setting has its value from a study that a run has saved."""
        return self.study_inputs.was_saved_by_run and name in self.inherited

    def record(self, **values: Any) -> None:
        """Keep a choice that the run made, so that a replay makes the same one."""
        self.all_settings = self.all_settings.model_copy(update=values)
        self._settings = self._settings.model_copy(update=values)

    def study(self) -> Study:
        """Return this command's settings, and any given for another command that may replay it."""
        names = {*type(self._settings).model_fields, *changed_in(self.all_settings)}
        heading = "# Replay with --study study.toml. Relative paths start at this file's folder.\n"
        if self.log.sketched:
            heading += f"# Made from sketch data ({' and '.join(self.log.sketched)}).\n"
        beside = {path.name: content for path, content in self.log.in_memory.items()}
        return Study(self.all_settings, names, heading, self.log.inputs, beside)

    @property
    def sketch_data(self) -> bool:
        """Say whether any of the built-in sketch was used."""
        return bool(self.log.sketched)

    @property
    def reading(self) -> Reading:
        return self.values_for(Reading)

    @cached_property
    def choices(self) -> Choices:
        return self.values_for(Choices)

    @cached_property
    def library(self) -> Library:
        name = self.group(StructureSettings).library or OBSERVED
        self.record(library=name)
        return kept("library", name, None, self.log, lambda log: load_library(name, log))

    @cached_property
    def runner(self) -> Runner:
        settings = self.group(WorkerSettings)
        applied("workers", "scheduler")
        workers: Workers
        if settings.scheduler:
            workers = Cluster(settings.scheduler, self.log)
        else:
            workers = Threads(settings.workers)
        return Runner(workers, self.log, Checkpoints(self._all_inputs))

    def _all_inputs(self) -> bytes:
        in_memory = [hashlib.sha256(data).hexdigest() for data in self.log.in_memory.values()]
        checksums = [*self.given_checksums, *in_memory]
        settings = self._settings
        return f"{settings.command} {settings.saved()} {self.log.inputs} {checksums}".encode()

    @contextlib.contextmanager
    def side_calculation(self) -> Iterator[None]:
        """Give a calculation of another case than the user's its own notes, which are then dropped.

        They would be false of the user's routes. Files that it reads still count as inputs.
        """
        warnings = self.log.warnings
        assumptions = self.log.assumptions
        self.log.warnings = []
        self.log.assumptions = []
        try:
            yield
        finally:
            self.log.warnings = warnings
            self.log.assumptions = assumptions

    def close(self, finished: bool) -> None:
        """Stop the workers. An unfinished run keeps its checkpoints, to resume from."""
        if runner := vars(self).pop("runner", None):
            if finished:
                runner.checkpoints.clear()
            runner.workers.close()

    def as_known_to_user(self, error: InputError) -> InputError:
        """Return an error in the caller's terms.

        It names a file's origin or an argument in place of a file held in memory, and gives the
        `fetch` that would get missing data.
        """
        if isinstance(error, MissingDataError):
            error = self._with_fetch_command(error)
        return as_given(self.study_inputs.stored.at_origin(error), self.log)

    def _with_fetch_command(self, error: InputError) -> InputError:
        remedy = error.remedy
        study = self.study_inputs.study
        routes = self.given_routes or self.given.get("routes", ())
        needs_curves = bool(getattr(self._settings, "hazard_curves", None))
        if command := fetch_command(self._settings, self.given, routes, study, needs_curves):
            advice = msg("For these lines, the command is `{command}`.", command=command)
            remedy = msg("{remedy} {note}", remedy=remedy, note=advice)
        sketched = [name for name in ("sources", "ground") if self.inherited.get(name) == SKETCH]
        if study and sketched:
            advice = msg(
                "The study names the sketch, so then replay it with {options}.",
                options=[setting(name, "fetched") for name in sketched],
            )
            remedy = msg("{remedy} {note}", remedy=remedy, note=advice)
        return InputError(error.cause, remedy, file=error.file, place=error.place)

    def idle_warnings(self, among: Collection[str] | None = None) -> list[Note]:
        """Warn of the options that cannot affect this run, once for each reason.

        They are no errors, since released programs pass such options. `among` leaves out the
        others, as for a command that only borrows another's study.
        """
        options_by_reason: dict[Message, list[Message]] = defaultdict(list)
        if isinstance(self._settings, OutputSettings):
            for option, reason in self._settings.idle_exports():
                options_by_reason[reason].append(option)
        for name in self._chosen:
            if among is not None and name not in among:
                continue
            if why_idle := self._why_idle(name):
                options_by_reason[why_idle].append(setting(name))
        warnings = []
        for reason, options in options_by_reason.items():
            text = msg_n(
                "{options} has no effect: {reason}.",
                "{options} have no effect: {reason}.",
                count=len(options),
                options=options,
                reason=reason,
            )
            warnings.append(Note(Code.OPTION_IDLE, text))
        return warnings

    def _why_idle(self, name: str) -> Message | None:
        settings = self._settings
        if name not in type(settings).model_fields:
            return msg("{command} has no such option", command=settings.command)
        for idle_name, reason in settings.idle():
            if idle_name == name:
                return reason
        return None if name in self.log.applied else settings.option(name).idle

    def summary(self, *findings: "DataclassInstance") -> dict[str, Any]:
        """End the run, and return the content of summary.json.

        The keys of the command's findings stand, in order, inside those that every summary has.
        """
        log = self.log
        log.catch_up()
        content: dict[str, Any] = {}
        for record in findings:
            content |= as_json(record)
        require_finite(content)
        self._add_last_warnings()
        opening: dict[str, Any] = {
            "format": RESULT_FORMAT,
            "version": geo_risk.__version__,
            "command": self._settings.command,
            "sketch_data": self.sketch_data,
        }
        if "library" in vars(self):
            opening["library"] = self.library.name
            opening["library_edition"] = self.library.edition
        closing = {
            "warnings": [say(note) for note in log.warnings],
            "assumptions": [say(note) for note in log.assumptions],
            "credits": [say(credit) for credit in log.credits],
            "inputs": [as_json(entry) | self._account_of(Path(entry.path)) for entry in log.inputs],
        }
        return opening | content | closing

    def _account_of(self, path: Path) -> dict[str, Any]:
        # A feed is a folder, so its files have the folder's account.
        account = self.log.accounts.get(path) or self.log.accounts.get(path.parent)
        return account.as_data() if account else {}

    def _add_last_warnings(self) -> None:
        """Add the warnings that are known only when the run has read all that it needs."""
        log = self.log
        self.choices.require_met()
        if "columns" in log.applied and (roles := self.choices.unmet_roles()):
            text = msg("`columns` names roles that no input has: {roles}.", roles=roles)
            log.warn(Code.OPTION_IDLE, text)
        of_files = [note for account in log.accounts.values() for note in account.warnings()]
        # These go ahead of the others, since the terminal shows only the first few.
        log.warnings[:0] = [note for note in of_files if note not in log.warnings]
        self.study_inputs.tell()
        log.warnings[:0] = self.idle_warnings()
        if self.sketch_data:
            text = msg(
                "Made from sketch data ({kinds}): a rough picture of Greater Tokyo, "
                "good for trying geo-risk and not for decisions.",
                kinds=term(" and ".join(log.sketched)),
            )
            log.warnings.insert(0, Note(Code.SKETCH_DATA, text))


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
        raise run.as_known_to_user(error).with_traceback(error.__traceback__) from None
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
    # An object from Python may take the very name under which the study's own is held.
    at_origins = with_paths(stored, lambda path: stored_paths.origins.get(path, path))
    stored = stored.model_copy(update={name: getattr(at_origins, name) for name in given})
    settings = on_top_of(stored, kind, given)
    _refuse_hazard_curves(kind, settings)
    stored_paths.hold(paths_in(settings), log)
    study_inputs = StudyInputs(
        log,
        stored_paths,
        study=None if not study or isinstance(study, CommandSettings) else Path(study),
        kept_paths=paths_in(settings, union.model_fields.keys() - given.keys()),
        is_binding=issubclass(kind, OutputSettings),
    )
    differing = {name for name, value in given.items() if value != getattr(stored, name)}
    differing &= kind.model_fields.keys()
    if differing.intersection(_OPTIONS_OF_PLACES):
        study_inputs.go_elsewhere()
    elif differing.intersection(_OPTIONS_OF_POINTS):
        study_inputs.admit_other_meshes()

    changed = changed_in(settings)
    chosen = {name for name, value in given.items() if says_something(value)}
    # Settings that come as an object are a command's own defaults, which the user did not choose.
    if not isinstance(study, CommandSettings):
        chosen |= changed.keys() - set(SET_BY_MIGRATION)
    chosen_in_order = [name for name in union.model_fields if name in chosen]
    run = Run(kind, with_start_year(settings), log, chosen_in_order, study_inputs)
    run.given = given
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
