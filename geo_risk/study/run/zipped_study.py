"""A study may come in a zip, from the workbench or as a packed output folder.

The zip is never unpacked. The inputs in it are held in memory, as objects from Python are, so the
next output folder has copies of them and replays without the zip.
"""

import posixpath
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path, PurePosixPath
from typing import Self

from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import msg
from geo_risk.common.runlog import GIVEN
from geo_risk.files.disk import StoredFile, members

_STUDY = "study.toml"
_READ_IN_MEMORY = (
    ".geojson", ".json", ".topojson", ".kml", ".gpx", ".osm", ".xml", ".landxml",
    ".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".toml",
)  # fmt: skip
_WRITTEN_BY_COMMANDS = "segments.geojson"


@dataclass
class ZippedStudy:
    """A ZippedStudy is a zip with one study, and the inputs that have been taken from it."""

    path: Path
    study: StoredFile
    _by_key: dict[str, StoredFile]
    taken: dict[Path, StoredFile] = field(default_factory=dict)
    """The keys are the names that the members have in the run, and in its output folder."""

    @classmethod
    def open(cls, path: Path) -> Self:
        """Find the one study in a zip."""
        files = members(path)
        studies = [file for file in files if file.inner_path.name.casefold() == _STUDY]
        if not studies:
            remedy = msg("Give the zip that the workbench offers, or one of an output folder.")
            raise InputError(msg("the zip holds no study.toml"), remedy, file=path)
        if len(studies) > 1:
            names = listing(file.inner_path for file in studies)
            cause = msg("the zip holds several studies: {names}", names=names)
            raise InputError(cause, msg("Unpack it, and name one of them."), file=path)
        return cls(path, studies[0], {_key(str(file.inner_path)): file for file in files})

    def likely_folder(self, input_names: Iterable[str]) -> Path:
        """Return where the study lay before it was packed, as its inputs outside the zip show.

        A zip without a top folder lies either beside the folder that it was made of, or in it.
        """
        path = self.path.resolve()
        within = self.study.inner_path.parent
        folders = [path.parent / within, path.with_suffix("") / within]
        outside = [name for name in input_names if not self.member(name)]

        def found_count(folder: Path) -> int:
            return sum(posixpath.exists(posixpath.normpath(folder / name)) for name in outside)

        return max(folders if within.parts else folders[::-1], key=found_count).resolve()

    def member(self, name: str) -> StoredFile | None:
        """Return the file that the study knows by this relative path, if the zip has it."""
        return self._by_key.get(self._key_of(name))

    def holds(self, name: str) -> bool:
        """Return whether the zip has a file or a folder at this path from the study."""
        key = self._key_of(name)
        return any(other == key or other.startswith(f"{key}/") for other in self._by_key)

    def take(self, name: str, keeps_name: bool) -> Path | None:
        """Return the name by which the run knows an input, or None if it cannot come from here.

        Unless it `keeps_name`, it gets a prefix, so that it takes the place of no result.
        """
        member = self.member(name)
        if member is None or member.inner_path.suffix.lower() not in _READ_IN_MEMORY:
            return None
        file_name = member.inner_path.name
        needs_prefix = not keeps_name or file_name == _WRITTEN_BY_COMMANDS
        if needs_prefix and not file_name.startswith(GIVEN):
            file_name = GIVEN + file_name
        first = PurePosixPath(file_name)
        stems = (first.stem if number == 1 else f"{first.stem}-{number}" for number in count(1))
        paths = (Path(stem + first.suffix) for stem in stems)
        path = next(path for path in paths if self.taken.get(path, member) == member)
        self.taken[path] = member
        return path

    def _key_of(self, name: str) -> str:
        return _key(posixpath.join(self.study.inner_path.parent, name))


def content_of(member: StoredFile) -> bytes:
    """Return a member's bytes. No study and no input of one is empty."""
    content = member.read()
    if not content:
        raise InputError(msg("the file is empty"), msg("Download or pack it again."), file=member)
    return content


def _key(name: str) -> str:
    """Return the key in which Windows's and macOS's spellings of one path agree."""
    return unicodedata.normalize("NFC", posixpath.normpath(name)).casefold()
