"""The J-SHIS data in the cache. A file enters it whole and checked, or not at all."""

import contextlib
import re
import shutil
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import msg
from geo_risk.common.runlog import RunLog
from geo_risk.files.archives import contents, is_tar
from geo_risk.files.disk import StoredFile, files_under
from geo_risk.files.writing import move, staging_folder
from geo_risk.ground import mesh
from geo_risk.ground.jshis import JshisGround
from geo_risk.sources.load import SourceRules, load_sources

_GROUND = re.compile(r"Z-V\d+-JAPAN-AMP-VS400_M250(-(?P<mesh>\d{4}))?", re.IGNORECASE)
_SOURCES = re.compile(r"P-Y(?P<edition>\d{4}(_M\d+)?)-PRM", re.IGNORECASE)
_TOKYO_MESH = 5339


def is_jshis_name(name: str) -> bool:
    return bool(_GROUND.match(name) or _SOURCES.match(name))


def tables_in(path: Path) -> list[StoredFile]:
    """The J-SHIS tables of a file, archive or folder. They are told by their own names, since browsers rename zips."""
    files = [
        file
        for file in files_under(path)
        if file == path or is_jshis_name(file.name) or _is_archive(file)
    ]
    return [
        member for file in files for member in contents(file, _is_table) if _is_table(member.name)
    ]


def editions_of(tables: Sequence[StoredFile]) -> set[str]:
    return {match["edition"].upper() for table in tables if (match := _SOURCES.match(table.name))}


@dataclass(frozen=True)
class Store:
    folder: Path

    @property
    def ground(self) -> Path:
        return self.folder / "ground"

    @property
    def sources(self) -> Path:
        return self.folder / "sources"

    @property
    def edition(self) -> str | None:
        """None unless there is one readable source model."""
        with contextlib.suppress(InputError):
            if len(editions := editions_of(tables_in(self.sources))) == 1:
                return editions.pop()
        return None

    def ground_files(self) -> dict[int, Path]:
        """The file that holds each mesh. A damaged archive does not count, so that it is fetched again."""
        held: dict[int, Path] = {}
        for file in files_under(self.ground) if self.ground.is_dir() else []:
            if (match := _GROUND.match(file.name)) and (
                file.suffix.lower() == ".csv" or _is_archive(file)
            ):
                held |= dict.fromkeys(
                    [int(match["mesh"])] if match["mesh"] else mesh.LAND_MESHES, file
                )
        return held

    def staging(self) -> contextlib.AbstractContextManager[Path]:
        self.folder.mkdir(parents=True, exist_ok=True)
        return staging_folder(self.folder)

    def keep(self, archive: Path) -> None:
        """Read a zip in a staging folder as a run would, check that it is what its name says, and move it in."""
        if match := _GROUND.match(archive.name):
            code = int(match["mesh"] or _TOKYO_MESH)
            if not JshisGround(archive, RunLog()).grids([code]):
                raise InputError(
                    msg("it holds no cell of mesh {code}", code=code),
                    msg("Download it again."),
                    file=archive,
                )
            self.ground.mkdir(parents=True, exist_ok=True)
            move(archive, self.ground / archive.name)
            return
        if editions_of(tables_in(archive)) != editions_of([StoredFile(archive)]):
            raise InputError(
                msg("it does not hold this edition's source model"),
                msg("Download it again."),
                file=archive,
            )
        load_sources(archive, SourceRules(), RunLog())
        self._replace_sources(archive)

    def take_in(self, path: Path) -> list[str]:
        """Import what was downloaded by hand, under J-SHIS's names. Returns those names."""
        tables = tables_in(path)
        if not tables:
            remedy = msg(
                "Give Z-V4-JAPAN-AMP-VS400_M250-....zip or P-Y2017-PRM.zip, or the folder that it unpacks to."
            )
            raise InputError(msg("this holds no J-SHIS ground or source model"), remedy, file=path)
        if len(editions := editions_of(tables)) > 1:
            raise InputError(
                msg("it mixes the editions {names}", names=listing(sorted(editions))),
                msg("Import one."),
                file=path,
            )
        archives: dict[str, list[StoredFile]] = {}
        for table in tables:
            if match := _GROUND.match(table.name) or _SOURCES.match(table.name):
                archives.setdefault(f"{match[0].upper()}.zip", []).append(table)
        for name, content in archives.items():
            with self.staging() as staging:
                _pack(content, staging / name)
                try:
                    self.keep(staging / name)
                except InputError as error:
                    file = str(error.file or path).replace(str(staging / name), str(path))
                    raise InputError(
                        error.cause, error.remedy, file=file, place=error.place
                    ) from None
        return list(archives)

    def _replace_sources(self, archive: Path) -> None:
        """The whole folder is swapped, so that not even a power cut leaves two editions in it."""
        new, old = archive.parent / "new", archive.parent / "old"
        if self.sources.is_dir():  # files that are no part of a model stay
            shutil.copytree(self.sources, new, ignore=_model_files)
        new.mkdir(exist_ok=True)
        self.folder.mkdir(exist_ok=True)
        move(archive, new / archive.name)
        try:
            if self.sources.exists():
                move(self.sources, old)
            move(new, self.sources)
        finally:
            if old.exists() and not self.sources.exists():
                move(old, self.sources)


def _is_table(name: str) -> bool:
    return is_jshis_name(name) and name.lower().endswith(".csv")


def _is_archive(path: Path) -> bool:
    """Whether it opens as one. A folder of downloads may hold others that do not, and they are no concern."""
    if is_tar(path):
        with contextlib.suppress(InputError):
            return bool(contents(path, lambda _: False))
    return path.suffix.lower() == ".zip" and zipfile.is_zipfile(path)


def _model_files(folder: str, names: list[str]) -> list[str]:
    paths = [Path(folder, name) for name in names]
    return [
        p.name
        for p in paths
        if _SOURCES.match(p.name) or (_is_archive(p) and editions_of(tables_in(p)))
    ]


def _pack(tables: Sequence[StoredFile], target: Path) -> None:
    with zipfile.ZipFile(target, "w") as archive:
        for number, table in enumerate(tables):
            # Undated entries give the same checksum at every import; the number keeps namesakes apart.
            archive.writestr(
                zipfile.ZipInfo(f"{number}/{table.name}"), table.read(), zipfile.ZIP_DEFLATED, 1
            )
