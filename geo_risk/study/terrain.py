"""This module gives a run the height of the ground, and keeps what it gave for a replay."""

import hashlib
from functools import cached_property
from pathlib import Path

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError, listing
from geo_risk.common.folders import FETCHED, NO_MAP, terrain_folder
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, applied
from geo_risk.ground.terrain.height_tiles import CREDIT, HeightTiles
from geo_risk.ground.terrain.heights import Heights, Terrain
from geo_risk.ground.terrain.saved import FILE, SavedHeights, SavedTerrain, read_saved
from geo_risk.study.run.loaded_data import kept
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.inputs import StructureSettings

_ARCHIVES_OF_TILES = (".zip", ".pmtiles")
_MOST_TILES_NAMED = 4
_POINTS_AT_ONCE = 300_000


def heights_at(run: Run[CommandSettings], lon_lat: Floats) -> Floats | None:
    """Return the height of the ground at n x 2 points, or None if the run has no terrain.

    Heights are in metres, to the centimetre, and NaN where they are missing.
    """
    applied("terrain")
    if run.terrain is None:
        settings = run.group(StructureSettings)
        path = _terrain_in_use(settings.terrain)
        if path == NO_MAP:
            run.record(terrain=NO_MAP)
            return None
        _refuse_ground(path, run)
        run.terrain = RunTerrain(path, settings.crs, run.log)
    if not len(lon_lat):
        return np.empty(0)
    metres = run.terrain.metres_at(np.ascontiguousarray(lon_lat, float))
    run.record(terrain=FILE)
    return metres


class RunTerrain:
    """A RunTerrain answers from a study's saved heights, or else from the terrain itself.

    The log always holds a file of all that was asked so far. So the checkpoints of a step depend
    on every height that came before it.
    """

    def __init__(self, path: Path, crs: str | None, log: RunLog) -> None:
        self._path = path
        self._crs = crs
        self._log = log
        self._of_study = None
        self._used = SavedTerrain(source=path.as_posix())
        if path.suffix.lower() == ".json":
            self._of_study = kept("saved heights", path, None, log, lambda _: read_saved(path))
            self._used = self._of_study.model_copy(update={"sets": []})
        self._by_points: dict[bytes, SavedHeights] = {}
        self._damage_warning: Message | None = None

    def metres_at(self, lon_lat: Floats) -> Floats:
        key = hashlib.sha256(lon_lat.data).digest()
        if key not in self._by_points:
            self._by_points[key] = self._look_up(lon_lat)
            self._used = self._used.model_copy(update={"sets": list(self._by_points.values())})
            self._log.in_memory[FILE] = self._used.text()
        # Even fresh heights pass through their saved form, so a replay gets the very same ones.
        metres = self._by_points[key].metres()
        if self._used.is_from_gsi and not np.isnan(metres).all():
            self._log.credit(CREDIT)
        if self._used.uses_stated_crs:
            applied("crs")
        self._warn_of_damage()
        return metres

    def _look_up(self, lon_lat: Floats) -> SavedHeights:
        if self._of_study and (saved := self._of_study.heights_of(lon_lat, self._path)):
            return saved
        if self._terrain is None:
            warning = msg(
                "The study has no heights for some of these places, and its terrain is gone: "
                "{source}. Name it again with `terrain`.",
                source=self._used.source,
            )
            self._log.warn(Code.STUDY_INPUT_MOVED, warning)
            return SavedHeights.of(lon_lat, Heights(np.full(len(lon_lat), np.nan)))
        traits = {
            "is_from_gsi": self._terrain.is_from_gsi,
            "uses_stated_crs": self._terrain.uses_stated_crs,
        }
        self._used = self._used.model_copy(update=traits)
        return SavedHeights.of(lon_lat, _in_batches(self._terrain, lon_lat))

    @cached_property
    def _terrain(self) -> Terrain | None:
        """Open the terrain. It is None if a study names one that is no longer there."""
        path = Path(self._used.source)
        if path == FETCHED:
            return HeightTiles(terrain_folder()) if _is_fetched() else None
        if self._of_study and not path.exists():
            return None
        # To see whether a large folder has changed takes longer than to read a few of its tiles.
        if path.is_dir():
            return HeightTiles(path)
        # With a log of its own, the file's notes outlast a side calculation that opens it.
        log_of_file = RunLog()
        terrain = kept("terrain", path, self._crs, log_of_file, lambda log: self._open(path, log))
        self._log.share(log_of_file)
        return terrain

    def _open(self, file: Path, log: RunLog) -> Terrain:
        if file.suffix.lower() in _ARCHIVES_OF_TILES:
            return HeightTiles(file)
        from geo_risk.ground.terrain.height_raster import HeightRaster  # rasterio is slow to import

        return HeightRaster(file, self._crs, log)

    def _warn_of_damage(self) -> None:
        """Name all the damaged tiles so far in one warning, which replaces the last."""
        tiles = sorted({tile for saved in self._used.sets for tile in saved.damaged_tiles})
        if not tiles:
            return
        warnings = self._log.warnings
        warnings[:] = [note for note in warnings if note != self._damage_warning]
        self._damage_warning = msg(
            "These elevation tiles are damaged, so their heights are missing: {tiles}. "
            "Download them again.",
            tiles=listing(tiles, _MOST_TILES_NAMED),
        )
        self._log.warn(Code.HEIGHTS_MISSING, self._damage_warning)


def _in_batches(terrain: Terrain, lon_lat: Floats) -> Heights:
    """Ask for a large grid in parts, since the work on a point takes many times its own size."""
    starts = range(0, len(lon_lat), _POINTS_AT_ONCE)
    parts = [terrain.heights_at(lon_lat[start : start + _POINTS_AT_ONCE]) for start in starts]
    damaged_tiles = {tile for part in parts for tile in part.damaged_tiles}
    return Heights(np.concatenate([part.metres for part in parts]), tuple(sorted(damaged_tiles)))


def _terrain_in_use(given: Path | None) -> Path:
    if given is None:
        return FETCHED if _is_fetched() else NO_MAP
    if given == FETCHED and not _is_fetched():
        cause = msg("no terrain has been fetched")
        raise InputError(cause, msg("Run `geo-risk fetch` first."), place="terrain")
    return given


def _is_fetched() -> bool:
    return any(terrain_folder().glob("*/*/*.png"))


def _refuse_ground(path: Path, run: Run[CommandSettings]) -> None:
    """Refuse the file that is also the run's ground, since Vs30 could pass for heights."""
    if path == getattr(run.all_settings, "ground", None):
        cause = msg("this is given both as `ground` and as `terrain`")
        remedy = msg("`ground` takes amplification or Vs30, and `terrain` takes heights.")
        raise InputError(cause, remedy, file=path)
