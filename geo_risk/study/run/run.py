"""One run of a command: its settings, its log, its workers and its summary."""

import dataclasses
import hashlib
from collections.abc import Iterable, Sequence, Set
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast

import geo_risk
from geo_risk.common.folders import OBSERVED
from geo_risk.common.limits import require_finite
from geo_risk.common.messages import Message, msg, msg_n, say, setting, term
from geo_risk.common.notes import Code, Note
from geo_risk.common.runlog import RunLog, applied
from geo_risk.common.runner.checkpoints import Checkpoints
from geo_risk.common.runner.cluster import Cluster
from geo_risk.common.runner.parallel import Runner, Threads
from geo_risk.files.choices import Choices
from geo_risk.ground.base import Ground
from geo_risk.routes.read_options import Reading
from geo_risk.study.run.loaded_data import kept
from geo_risk.study.run.replay import StoredPaths, Study, changed_in
from geo_risk.study.settings.base import CommandSettings, OutputSettings, WorkerSettings
from geo_risk.study.settings.inputs import StructureSettings
from geo_risk.vulnerability.library import Library, load_library

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

SUMMARY_FORMAT = 1
S_co = TypeVar("S_co", bound=CommandSettings, covariant=True)
Group = TypeVar("Group", bound=CommandSettings)
Values = TypeVar("Values", bound="DataclassInstance")


class Run(Generic[S_co]):
    def __init__(
        self,
        kind: type[S_co],
        all_settings: CommandSettings,
        log: RunLog,
        chosen: Sequence[str] = (),
        stored_paths: StoredPaths | None = None,
    ) -> None:
        """`all_settings` holds every command's, and `chosen` names those that the user or the study set."""
        self._settings, self.all_settings, self.log = (
            kind.taken_from(all_settings),
            all_settings,
            log,
        )
        self._chosen, self._stored_paths = chosen, stored_paths
        self.given_checksums: list[str] = []
        """Of lines that came from memory."""
        self.ground: Ground | None = None
        """Once it is open."""
        self.inherited: dict[str, Any] = {}
        """The settings that come from a study."""

    @property
    def settings(self) -> S_co:
        return self._settings

    def group(self, kind: type[Group]) -> Group:
        """A group of the settings; its defaults if this command does not have it."""
        return (
            self._settings
            if isinstance(self._settings, kind)
            else cast(Group, kind.model_construct())
        )

    def values_for(self, record: type[Values], defaults: CommandSettings | None = None) -> Values:
        """A lower package's record, filled with the settings of its fields' names."""
        names = [field.name for field in dataclasses.fields(record)]
        return record(
            **{name: value for name, value in (*(defaults or ()), *self._settings) if name in names}
        )

    def record(self, **values: Any) -> None:
        """Keep a choice that the run made, so that a replay makes the same one."""
        self.all_settings = self.all_settings.model_copy(update=values)
        self._settings = self._settings.model_copy(update=values)

    def study(self) -> Study:
        """With the command's own settings, and any that were given for another command that may replay it."""
        names = {*type(self._settings).model_fields, *changed_in(self.all_settings)}
        heading = "# Replay with --study study.toml. Relative paths start at this file's folder.\n"
        if self.log.sketched:
            heading += f"# Made from sketch data ({' and '.join(self.log.sketched)}).\n"
        return Study(self.all_settings, names, heading, self.log.inputs)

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
        workers = Cluster(settings.scheduler) if settings.scheduler else Threads(settings.workers)
        return Runner(workers, self.log, Checkpoints(self._all_inputs))

    def _all_inputs(self) -> bytes:
        given = [
            *self.given_checksums,
            *(hashlib.sha256(data).hexdigest() for data in self.log.in_memory.values()),
        ]
        return (
            f"{self._settings.command} {self._settings.saved()} {self.log.inputs} {given}".encode()
        )

    def close(self, finished: bool) -> None:
        """An unfinished run keeps its checkpoints, to resume from."""
        if runner := vars(self).pop("runner", None):
            if finished:
                runner.checkpoints.clear()
            runner.workers.close()

    def idle_warnings(self) -> list[Note]:
        texts = _idle_warnings(self._settings, self._chosen, self.log.applied)
        return [Note(Code.OPTION_IDLE, text) for text in texts]

    def summary(self, **content: Any) -> dict[str, Any]:
        """summary.json: the command's own content, inside what every summary has. This ends the run."""
        log = self.log
        log.catch_up()
        require_finite(content)
        self._close_accounts()
        if self._stored_paths:
            self._stored_paths.tell(log)
        sketch = msg(
            "Made from sketch data ({kinds}): a rough picture of Greater Tokyo, "
            "good for trying geo-risk and not for decisions.",
            kinds=term(" and ".join(log.sketched)),
        )
        log.warnings[:0] = self.idle_warnings()
        if log.sketched:
            log.warnings.insert(0, Note(Code.SKETCH_DATA, sketch))
        return {
            "format": SUMMARY_FORMAT,
            "version": geo_risk.__version__,
            "command": self._settings.command,
            "sketch_data": bool(log.sketched),
            **(
                {"library": self.library.name, "library_edition": self.library.edition}
                if "library" in vars(self)
                else {}
            ),
            **content,
            "warnings": [*map(say, log.warnings)],
            "assumptions": [*map(say, log.assumptions)],
            "credits": [*map(say, log.credits)],
            "inputs": [entry | self._account_of(Path(entry["path"])) for entry in log.inputs],
        }

    def _account_of(self, path: Path) -> dict[str, Any]:
        account = self.log.accounts.get(path) or self.log.accounts.get(
            path.parent
        )  # a feed is a folder
        return account.as_data() if account else {}

    def _close_accounts(self) -> None:
        self.choices.require_met()
        if "columns" in self.log.applied and (roles := self.choices.unmet_roles()):
            self.log.warn(
                Code.OPTION_IDLE,
                msg("`columns` names roles that no input has: {roles}.", roles=roles),
            )
        # Ahead of the others, since the terminal shows only the first few.
        of_files = [
            warning for account in self.log.accounts.values() for warning in account.warnings()
        ]
        self.log.warnings[:0] = [
            warning for warning in of_files if warning not in self.log.warnings
        ]


def _idle_warnings(
    settings: CommandSettings, chosen: Iterable[str], applied: Set[str]
) -> list[Message]:
    """One for each reason, naming every chosen option that it holds for."""
    stated = dict(reversed([*settings.idle()]))
    found = [*settings.idle_exports()] if isinstance(settings, OutputSettings) else []
    for name in chosen:
        if name not in type(settings).model_fields:
            found.append(
                (setting(name), msg("{command} has no such option", command=settings.command))
            )
        elif reason := stated.get(name) or (
            None if name in applied else settings.option(name).idle
        ):
            found.append((setting(name), reason))
    by_reason: dict[Message, list[Message]] = {}
    for option, why in found:
        by_reason.setdefault(why, []).append(option)
    return [
        msg_n(
            "{options} has no effect: {reason}.",
            "{options} have no effect: {reason}.",
            count=len(options),
            options=options,
            reason=why,
        )
        for why, options in by_reason.items()
    ]
