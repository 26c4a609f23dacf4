"""This module answers from a study's saved zones or else from tiles, and saves each answer."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Self

import shapely

from geo_risk.common.folders import FETCHED, zones_folder
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.ground.zones.kinds import Peril
from geo_risk.ground.zones.portal_layers import CREDIT
from geo_risk.ground.zones.portal_tiles import PortalTiles, holds_tiles
from geo_risk.ground.zones.zone_map import Zones
from geo_risk.study.zones.saved import SavedZoneMap, SavedZones, saved_file


class SavingTiles:
    """The log always holds a file of all that was asked so far, for the study's folder."""

    def __init__(self, of_study: SavedZoneMap, file: Path, log: RunLog) -> None:
        self._of_study = of_study
        self._file = file
        self._log = log
        self._used = of_study.model_copy(update={"sets": []})

    @classmethod
    def at(cls, tiles: Path, peril: Peril, log: RunLog) -> Self:
        """Start from the tiles alone, with nothing saved."""
        return cls(SavedZoneMap(peril=peril, source=tiles.as_posix()), tiles, log)

    def zones_near(self, places: Sequence[shapely.Geometry]) -> Zones:
        zones = self._of_study.zones_near(places, self._file)
        if zones is None:
            zones = self._from_tiles(places)
        elif zones.shapes:
            self._tell_of_saved()
        if not any(saved.is_of(places) for saved in self._used.sets):
            self._used.sets.append(SavedZones.of(places, zones))
            self._log.in_memory[saved_file(self._used.peril)] = self._used.text()
        return zones

    def _from_tiles(self, places: Sequence[shapely.Geometry]) -> Zones:
        if self._tiles:
            return self._tiles.zones_near(places)
        warning = msg(
            "The study has no zones for some of these places, and its tiles are gone: {source}. "
            "Name the zones again with `tsunami` or `landslide`.",
            source=self._used.source,
        )
        self._log.warn(Code.STUDY_INPUT_MOVED, warning)
        return Zones([], [], shapely.MultiPolygon())

    @cached_property
    def _tiles(self) -> PortalTiles | None:
        """Open the tiles. They are None if a study names some that are no longer there."""
        source = Path(self._used.source)
        path = zones_folder() if source == FETCHED else source
        peril = self._used.peril
        return PortalTiles(path, peril, self._log) if holds_tiles(path, peril) else None

    def _tell_of_saved(self) -> None:
        self._log.credit(CREDIT)
        assumption = msg(
            "Zones: the study has saved those that its routes touch. They were read from the "
            "portal's tiles, by a legend that has not been checked against a real tile."
        )
        self._log.assume(assumption)
