"""This module gives a run the zones of a peril, from whatever holds them."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import shapely

from geo_risk.common.folders import NO_MAP
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.ground.zones.kinds import Peril
from geo_risk.ground.zones.zone_map import ZoneMap, Zones
from geo_risk.study.run.loaded_data import kept
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.inputs import ZoneSettings
from geo_risk.study.zones.polygon_files import read_zone_polygons


def zones_near(
    run: Run[CommandSettings], peril: Peril, places: Sequence[shapely.Geometry]
) -> Zones | None:
    """Return the zones near some lines or areas, or None if the run has no map of them."""
    if peril not in run.zones:
        settings = run.group(ZoneSettings)
        path = settings.tsunami if peril == "tsunami" else settings.landslide
        if path in (None, NO_MAP):
            run.record(**{peril: NO_MAP})
            return None
        run.zones[peril] = RunZones(path, peril, run)
    return run.zones[peril].near(places)


class RunZones:
    def __init__(self, path: Path, peril: Peril, run: Run[CommandSettings]) -> None:
        self._path = path
        self._peril = peril
        self._run = run

    def near(self, places: Sequence[shapely.Geometry]) -> Zones:
        zones = self._map.zones_near(places)
        if not shapely.intersects(zones.mapped, places).any():
            warning = msg(
                "{file} covers none of the routes, so their length in its zones is not known.",
                file=self._path,
            )
            self._run.log.warn(Code.INPUT_INCOMPLETE, warning)
        return zones

    @cached_property
    def _map(self) -> ZoneMap:
        run = self._run
        run.study_inputs.use(self._peril, self._path)

        def read(log: RunLog) -> ZoneMap:
            return read_zone_polygons(self._path, self._peril, run.reading, log)

        return kept(self._peril, self._path, run.reading, run.log, read)
