"""The Store is the J-SHIS data in the cache. A file enters it whole and checked, or not at all."""

import contextlib
import re
import shutil
import zipfile
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from geo_risk.common.errors import InputError, listing
from geo_risk.common.folders import cache_folder
from geo_risk.common.messages import msg
from geo_risk.common.runlog import RunLog
from geo_risk.files.archives import contents, is_damaged, is_tar
from geo_risk.files.disk import StoredFile, files_under
from geo_risk.files.writing import move, staging_folder
from geo_risk.ground import mesh
from geo_risk.ground.jshis import JshisGround
from geo_risk.sources.load import SourceRules, load_sources

_GROUND_NAME = re.compile(r"Z-V\d+-JAPAN-AMP-VS400_M250(-(?P<mesh>\d{4}))?", re.IGNORECASE)
_SOURCES_NAME = re.compile(r"P-Y(?P<edition>\d{4}(_M\d+)?)-PRM", re.IGNORECASE)
_TOKYO_MESH = 5339
"""A file of all Japan's ground is checked by reading this mesh."""


@dataclass(frozen=True)
class Store:
    folder: Path

    @classmethod
    def in_cache(cls) -> Self:
        return cls(cache_folder() / "jshis")

    @property
    def ground(self) -> Path:
        return self.folder / "ground"

    @property
    def sources(self) -> Path:
        return self.folder / "sources"

    @property
    def edition(self) -> str | None:
        """This is the source model's edition. It is None unless there is one readable model."""
        try:
            editions = _editions_of(tables_in(self.sources))
        except InputError:
            return None
        return editions.pop() if len(editions) == 1 else None

    def ground_files(self) -> dict[int, Path]:
        """Return each mesh's file. One that does not even open as an archive does not count."""
        if not self.ground.is_dir():
            return {}
        file_by_mesh: dict[int, Path] = {}
        for file in files_under(self.ground):
            match = _GROUND_NAME.match(file.name)
            if match and (file.suffix.lower() == ".csv" or _is_archive(file)):
                codes = [int(match["mesh"])] if match["mesh"] else mesh.LAND_MESHES
                file_by_mesh |= dict.fromkeys(codes, file)
        return file_by_mesh

    def damaged_files(self) -> list[Path]:
        """Return J-SHIS's archives that cannot be unpacked to the end."""
        folders = [folder for folder in (self.ground, self.sources) if folder.is_dir()]
        files = [file for folder in folders for file in files_under(folder)]
        return [file for file in files if is_jshis_name(file.name) and is_damaged(file)]

    def staging(self) -> contextlib.AbstractContextManager[Path]:
        self.folder.mkdir(parents=True, exist_ok=True)
        return staging_folder(self.folder)

    def keep(self, archive: Path) -> None:
        """Read a staged zip as a run would, check that it is what its name says, and move it in."""
        if match := _GROUND_NAME.match(archive.name):
            self._keep_ground(archive, int(match["mesh"] or _TOKYO_MESH))
        else:
            self._keep_sources(archive)

    def take_in(self, path: Path) -> list[str]:
        """Import what was downloaded by hand under J-SHIS's names, and return those names."""
        tables = tables_in(path)
        _require_importable(tables, path)
        tables_by_archive: dict[str, list[StoredFile]] = defaultdict(list)
        for table in tables:
            if match := _GROUND_NAME.match(table.name) or _SOURCES_NAME.match(table.name):
                tables_by_archive[f"{match[0].upper()}.zip"].append(table)
        for name, members in tables_by_archive.items():
            with self.staging() as staging:
                archive = staging / name
                _pack(members, archive)
                try:
                    self.keep(archive)
                except InputError as error:
                    # The user knows their own file, and not the staged copy.
                    file = str(error.file or path).replace(str(archive), str(path))
                    raise InputError(
                        error.cause, error.remedy, file=file, place=error.place
                    ) from None
        return list(tables_by_archive)

    def _keep_ground(self, archive: Path, mesh_code: int) -> None:
        if not JshisGround(archive, RunLog()).grids([mesh_code]):
            cause = msg("it holds no cell of mesh {code}", code=mesh_code)
            raise InputError(cause, msg("Download it again."), file=archive)
        self.ground.mkdir(parents=True, exist_ok=True)
        move(archive, self.ground / archive.name)

    def _keep_sources(self, archive: Path) -> None:
        if _editions_of(tables_in(archive)) != _editions_of([StoredFile(archive)]):
            cause = msg("it does not hold this edition's source model")
            raise InputError(cause, msg("Download it again."), file=archive)
        load_sources(archive, SourceRules(), RunLog())
        self._replace_sources(archive)

    def _replace_sources(self, archive: Path) -> None:
        """Swap the whole folder, so that not even a power cut leaves two editions in it."""
        new_folder = archive.parent / "new"
        old_folder = archive.parent / "old"
        if self.sources.is_dir():
            # Files that are no part of a model stay.
            shutil.copytree(self.sources, new_folder, ignore=_model_files)
        new_folder.mkdir(exist_ok=True)
        self.folder.mkdir(exist_ok=True)
        move(archive, new_folder / archive.name)
        try:
            if self.sources.exists():
                move(self.sources, old_folder)
            move(new_folder, self.sources)
        finally:
            if old_folder.exists() and not self.sources.exists():
                move(old_folder, self.sources)


def is_jshis_name(name: str) -> bool:
    return bool(_GROUND_NAME.match(name) or _SOURCES_NAME.match(name))


def mesh_in(name: str) -> int | None:
    """Return the first-level mesh that a file of ground is named after."""
    match = _GROUND_NAME.match(name)
    return int(match["mesh"]) if match and match["mesh"] else None


def edition_in(name: str) -> str | None:
    """Return the edition that a file of a source model is named after."""
    match = _SOURCES_NAME.match(name)
    return match["edition"].upper() if match else None


def tables_in(path: Path) -> list[StoredFile]:
    """Return the J-SHIS tables of a file, an archive or a folder.

    They are told by their own names, since browsers rename zips.
    """
    files = [
        file
        for file in files_under(path)
        if file == path or is_jshis_name(file.name) or _is_archive(file)
    ]
    members = (member for file in files for member in contents(file, _is_table))
    return [member for member in members if _is_table(member.name)]


def _editions_of(tables: Sequence[StoredFile]) -> set[str]:
    return {edition for table in tables if (edition := edition_in(table.name))}


def _require_importable(tables: Sequence[StoredFile], path: Path) -> None:
    if not tables:
        remedy = msg(
            "Give Z-V4-JAPAN-AMP-VS400_M250-....zip or P-Y2017-PRM.zip, "
            "or the folder that it unpacks to."
        )
        raise InputError(msg("this holds no J-SHIS ground or source model"), remedy, file=path)
    editions = _editions_of(tables)
    if len(editions) > 1:
        cause = msg("it mixes the editions {names}", names=listing(sorted(editions)))
        raise InputError(cause, msg("Import one."), file=path)


def _is_table(name: str) -> bool:
    return is_jshis_name(name) and name.lower().endswith(".csv")


def _is_archive(path: Path) -> bool:
    """Say whether a file opens as an archive.

    A folder of downloads may hold others that do not, and they are no concern.
    """
    if is_tar(path):
        with contextlib.suppress(InputError):
            return bool(contents(path, lambda _: False))
    return path.suffix.lower() == ".zip" and zipfile.is_zipfile(path)


def _model_files(folder: str, names: list[str]) -> list[str]:
    """Return the names that belong to a source model, for `shutil.copytree` to leave out."""
    return [name for name in names if _is_of_model(Path(folder, name))]


def _is_of_model(path: Path) -> bool:
    if _SOURCES_NAME.match(path.name):
        return True
    return _is_archive(path) and bool(_editions_of(tables_in(path)))


def _pack(tables: Sequence[StoredFile], target: Path) -> None:
    with zipfile.ZipFile(target, "w") as archive:
        for number, table in enumerate(tables):
            # The number keeps namesakes apart. Without a date, every import has the same checksum.
            entry = zipfile.ZipInfo(f"{number}/{table.name}")
            archive.writestr(entry, table.read(), zipfile.ZIP_DEFLATED, compresslevel=1)
