"""This module keeps the maps of zones that the user adds on the page, in the project's folder."""

import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.files.disk import all_files_under
from geo_risk.ground.zones.kinds import Peril
from geo_risk.ground.zones.portal_tiles import holds_tiles
from geo_risk.workbench.uploads import without_side_files

_RASTER_SUFFIXES = (".tif", ".tiff")


@dataclass(frozen=True)
class KeptZoneFiles:
    """KeptZoneFiles are a project's copies of the maps of one peril. They are read as one map."""

    peril: Peril
    folder: Path

    @property
    def names(self) -> list[str]:
        return [path.name for path in without_side_files(self._files)]

    def holds(self, path: Path | None) -> bool:
        return path is not None and path.is_relative_to(self.folder)

    def add(self, files: Sequence[Path]) -> Path:
        """Copy files in, and return what to read. They replace any earlier ones of their names."""
        names = [_kept_name(path) for path in files]
        # A side file of an earlier shapefile must not describe the new one.
        shapefiles = tuple(f"{path.stem}." for path in files if path.suffix.lower() == ".shp")
        side_files = set(self._files) - set(without_side_files(self._files))
        replaced = [
            path
            for path in self._files
            if path.name in names or (path in side_files and path.name.startswith(shapefiles))
        ]
        together = [*(path for path in self._files if path not in replaced), *files]
        alone = next((path for path in together if self._stands_alone(path)), None)
        if alone and len(together) > 1:
            cause = msg("a raster or an archive of tiles cannot be read together with other files")
            raise InputError(cause, msg("Remove the present map, or add one file."), file=alone)

        for path in replaced:
            path.unlink()
        self.folder.mkdir(parents=True, exist_ok=True)
        for path, name in zip(files, names, strict=True):
            shutil.copyfile(path, self.folder / name)
        return self.folder / alone.name if alone else self.folder

    def remove(self) -> None:
        if self.folder.exists():
            shutil.rmtree(self.folder)

    @property
    def _files(self) -> list[Path]:
        return all_files_under(self.folder) if self.folder.is_dir() else []

    def _stands_alone(self, path: Path) -> bool:
        return path.suffix.lower() in _RASTER_SUFFIXES or holds_tiles(path, self.peril)


def _kept_name(path: Path) -> str:
    """In a folder, the reader takes a .json file for a note if there are other files."""
    return f"{path.stem}.geojson" if path.suffix.lower() == ".json" else path.name
