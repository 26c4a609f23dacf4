"""The log of a run holds what it has to tell its user besides the numbers."""

import contextlib
import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

from geo_risk.common.account import Account
from geo_risk.common.checksums import checksum_of_layer
from geo_risk.common.folders import builtin_layer
from geo_risk.common.messages import Message
from geo_risk.common.notes import Code, Note, Topic
from geo_risk.common.records import Unwritten

Progress: TypeAlias = Callable[[str, int, int], None]
"""This is called with the name of a step, the parts done and the parts in all."""
BUILT_IN = "built-in:"
"""This stands before the name of a file of `layers/`, in place of its folder."""
GIVEN = "given-"
"""This stands before the name under which an input in memory is saved beside the results."""


@dataclass(frozen=True)
class LoggedInput:
    """A LoggedInput is a file that a run has read."""

    role: str
    path: str
    sha256: str
    study_checksum: Unwritten[str]
    """A study keeps this. It is that of a library's values, and the `sha256` of most files."""
    parts: Unwritten[Mapping[Path, str]] = field(default_factory=dict)
    """For a folder that is listed as one input, a study also keeps these checksums of its files."""


@dataclass
class StudyFiles:
    """StudyFiles are those of a folder that the study which is being replayed has used."""

    paths: list[Path]
    admits_others: bool
    """The run has come to need more than these, so the rest of the folder may be read too."""


@dataclass
class RunLog:
    """A RunLog collects notes, credits and the checksums of inputs, and passes progress on."""

    on_progress: Progress | None = None
    warnings: list[Note] = field(default_factory=list)
    assumptions: list[Note] = field(default_factory=list)
    credits: list[Note] = field(default_factory=list)
    sketched: list[str] = field(default_factory=list)
    applied: set[str] = field(default_factory=set)
    """These are the settings that have come into play."""
    in_memory: dict[Path, bytes] = field(default_factory=dict)
    """These objects stand in for files, under the names that they are saved by."""
    accounts: dict[Path, Account] = field(default_factory=dict)
    japanese_names: dict[str, str] = field(default_factory=dict)
    """These are the sources' Japanese names, by their names in English."""
    study_files: dict[Path, StudyFiles] = field(default_factory=dict)
    """A replay is held to these files of each folder."""
    study_ground: StudyFiles | None = None
    """The ground's are kept apart, since its reader chooses among files mesh by mesh."""
    _archive: Path | None = None
    _checksums: dict[tuple[str, Path], str] = field(default_factory=dict)
    _value_checksums: dict[Path, str] = field(default_factory=dict)
    _parts: dict[Path, Mapping[Path, str]] = field(default_factory=dict)
    _opened: dict[Path, None] = field(default_factory=dict)
    _shared: list["RunLog"] = field(default_factory=list)

    @property
    def inputs(self) -> list[LoggedInput]:
        """Return every file that was opened, also if its reader gave it no role."""
        for path in self._opened:
            if not any(path.is_relative_to(known) for _, known in self._checksums):
                self.used("input", path)
        self._opened.clear()
        return [self._entry(role, path) for role, path in self._checksums]

    def entry_in_memory(self, path: Path) -> LoggedInput:
        """Return the checksums of a file that is held in memory, and so is not among the inputs."""
        of_bytes = hashlib.sha256(self.in_memory[path]).hexdigest()
        of_values = self._value_checksums.get(path.resolve())
        return LoggedInput("input", str(path), of_bytes, of_values or of_bytes)

    def _entry(self, role: str, path: Path) -> LoggedInput:
        is_built_in = _is_built_in(path)
        name = BUILT_IN + path.name if is_built_in else str(path)
        of_bytes = self._checksums[role, path]
        of_values = self._value_checksums.get(path)
        if is_built_in and not of_values:
            of_values = checksum_of_layer(path)
        return LoggedInput(role, name, of_bytes, of_values or of_bytes, self._parts.get(path, {}))

    @contextlib.contextmanager
    def listening(self) -> Iterator[None]:
        """Hear from readers that are handed no log."""
        token = _LISTENING.set(self)
        try:
            yield
        finally:
            _LISTENING.reset(token)

    def share(self, other: "RunLog") -> None:
        """Take the notes of data that outlives this run, and so keeps a log of its own."""
        self._shared.append(other)
        self.catch_up()

    def catch_up(self) -> None:
        """Take the shared logs' new notes. Ground is read as needed, and adds notes then."""
        for other in self._shared:
            self.japanese_names |= other.japanese_names
            for note in (*other.warnings, *other.assumptions, *other.credits):
                self.add(note)
            for kind in list(other.sketched):
                self.sketch(kind)

    def sketch(self, kind: str) -> None:
        if kind not in self.sketched:
            self.sketched.append(kind)

    def add(self, note: Note) -> None:
        """Keep a note among the assumptions, the credits or the warnings, as its code says."""
        notes = self.warnings
        if note.code.topic is Topic.ASSUMPTION:
            notes = self.assumptions
        elif note.code.topic is Topic.CREDIT:
            notes = self.credits
        if note not in notes:
            notes.append(note)
            return
        # The same sentence is kept once, with all the routes that it was said of.
        position = notes.index(note)
        earlier = notes[position]
        routes = (*earlier.routes, *note.routes) if earlier.routes and note.routes else ()
        notes[position] = Note(earlier.code, earlier, dict.fromkeys(routes))

    def rename_routes(self, new_names: Mapping[str, str]) -> None:
        """Make the notes so far concern other routes. Their words stay as they are."""
        for notes in (self.warnings, self.assumptions):
            for position, note in enumerate(notes):
                routes = [new_names.get(name, name) for name in note.routes]
                notes[position] = Note(note.code, note, dict.fromkeys(routes))

    def warn(self, code: Code, text: Message, routes: Iterable[str] = ()) -> None:
        self.add(Note(code, text, routes))

    def assume(self, text: Message, routes: Iterable[str] = (), code: Code = Code.ASSUMED) -> None:
        self.add(Note(code, text, routes))

    def credit(self, text: Message, code: Code = Code.CREDIT) -> None:
        self.add(Note(code, text))

    def used(self, role: str, path: Path, checksum: str | None = None) -> None:
        """List a file among the run's inputs."""
        if path in self.in_memory:
            return
        key = (role, path.resolve())
        if key not in self._checksums:
            self._checksums[key] = checksum or sha256(path)

    def check_by_values(self, path: Path, checksum: str) -> None:
        """Have a study keep this checksum of a file's values, in place of that of its bytes."""
        self._value_checksums[path.resolve()] = checksum

    def check_by_parts(self, folder: Path, checksums: Mapping[Path, str]) -> None:
        """Have a study keep these checksums of a folder's files, besides that of the whole."""
        self._parts[folder.resolve()] = checksums

    def progress(self, step: Message, done: int, total: int) -> None:
        if self.on_progress:
            self.on_progress(step, done, total)


_LISTENING: ContextVar[RunLog | None] = ContextVar("log", default=None)


def applied(*names: str) -> None:
    """Say that these settings have come into play, so that the run does not call them idle."""
    if log := _LISTENING.get():
        log.applied.update(names)


def warn(code: Code, text: Message, routes: Iterable[str] = ()) -> None:
    """Warn from a reader that is handed no log."""
    if log := _LISTENING.get():
        log.warn(code, text, routes)


def opened(path: Path) -> None:
    """List a file. Every reader calls this, so no file can shape a result without being listed."""
    if log := _LISTENING.get():
        path = path.resolve()
        if not _is_built_in(path):
            log._opened[path] = None


@contextlib.contextmanager
def no_inputs() -> Iterator[None]:
    """Leave the files that are read meanwhile unlisted, as when they serve only a picture."""
    log = _LISTENING.get() or RunLog()
    before = dict(log._opened)
    try:
        yield
    finally:
        log._opened = before


def account_of(file: Path) -> Account:
    """Return where a reader lists the parts of a file. An archive has those of its members."""
    log = _LISTENING.get() or RunLog()
    if log._archive:
        file = log._archive
    elif file not in log.in_memory:
        file = file.resolve()
    if _is_built_in(file):
        return Account("")
    return log.accounts.setdefault(file, Account(file.name))


@contextlib.contextmanager
def unpacked_from(archive: Path) -> Iterator[None]:
    """Count what is read meanwhile, which is a member's temporary copy, as the archive."""
    log = _LISTENING.get() or RunLog()
    outer = log._archive
    log._archive = outer or archive.resolve()
    try:
        with no_inputs():
            yield
    finally:
        log._archive = outer


def _is_built_in(path: Path) -> bool:
    return path.parent == builtin_layer("").resolve()


def holding(path: Path, content: bytes) -> contextlib.AbstractContextManager[None]:
    """Let readers find this content under this path meanwhile, outside any run."""
    return RunLog(in_memory={path: content}).listening()


def study_files_in(folder: Path) -> StudyFiles | None:
    """Return the files of a folder that a replay is held to, or None if it is held to none."""
    log = _LISTENING.get()
    return log.study_files.get(folder) if log else None


def held_in_memory(path: Path) -> bytes | None:
    log = _LISTENING.get()
    return log.in_memory.get(path) if log else None


def sha256(path: Path) -> str:
    if content := held_in_memory(path):
        return hashlib.sha256(content).hexdigest()
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
