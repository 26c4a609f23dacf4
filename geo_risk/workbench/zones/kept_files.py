"""This module keeps the maps of zones that the user adds on the page, in the project's folder."""

import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from geo_risk.files.disk import all_files_under
from geo_risk.workbench.uploads import without_side_files


@dataclass(frozen=True)
class KeptZoneFiles:
    """KeptZoneFiles are a project's copies of the maps of one peril. They are read as one map."""

    folder: Path

    @property
    def files(self) -> list[Path]:
        return all_files_under(self.folder) if self.folder.is_dir() else []

    @property
    def names(self) -> list[str]:
        return [path.name for path in without_side_files(self.files)]

    def holds(self, path: Path | None) -> bool:
        return path is not None and path.is_relative_to(self.folder)

    def add(self, files: Sequence[Path]) -> Path:
        """Copy files in, and return what to read. They replace any earlier ones of their names."""
        stems = tuple(f"{path.stem}." for path in without_side_files(files))
        for earlier in self.files:
            # A side file of the earlier shapefile must not describe the new one.
            if earlier.name.startswith(stems):
                earlier.unlink()
        self.folder.mkdir(parents=True, exist_ok=True)
        for path in files:
            shutil.copyfile(path, self.folder / _kept_name(path))
        return self.folder

    def remove(self) -> None:
        if self.folder.exists():
            shutil.rmtree(self.folder)


def _kept_name(path: Path) -> str:
    """In a folder, the reader takes a .json file for a note if there are other files."""
    return f"{path.stem}.geojson" if path.suffix.lower() == ".json" else path.name
