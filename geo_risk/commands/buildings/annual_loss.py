"""This module works out the annual expected loss of those buildings whose hazard can be known."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely

from geo_risk.commands.buildings.settings import BuildingsSettings
from geo_risk.common.arrays import Bools, Floats
from geo_risk.common.errors import listing
from geo_risk.common.folders import SKETCH, builtin_layer
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.files.gis.vectors import read_features
from geo_risk.ground.sketch_extent import GET_REAL_DATA
from geo_risk.study.hazard import fetched_or_sketch
from geo_risk.study.places import hazard_at
from geo_risk.study.run.run import Run
from geo_risk.vulnerability.structure import Structure

_WHOLE_BUILDING_M = 100
"""So much of a building's library entry is the whole building."""


def annual_losses(
    run: Run[BuildingsSettings], table: pd.DataFrame, structures: Sequence[Structure]
) -> Floats:
    """Return each building's AEL.

    It is NaN, with a warning, where a building has no position or the sketch does not reach it.
    """
    settings = run.settings
    lon = table["lon"].to_numpy()
    lat = table["lat"].to_numpy()
    names = table["name"].to_numpy()
    is_placed = ~np.isnan(lon)
    wants_ael = is_placed.any() or settings.sources or settings.ground or settings.vs30
    if wants_ael and not is_placed.all():
        warning = msg(
            "No position, and so no annual expected loss, for {names}.",
            names=listing(names[~is_placed]),
        )
        run.log.warn(Code.BUILDINGS_WITHOUT_HAZARD, warning)
    ael = np.full(len(table), np.nan)
    if not is_placed.any():
        return ael

    is_outside = is_placed & _beyond_sketch(run, lon, lat)
    if is_outside.any():
        warning = msg(
            "Outside the built-in sketch data, and so with no annual expected loss: {names}. "
            "{remedy}",
            names=listing(names[is_outside]),
            remedy=GET_REAL_DATA,
        )
        run.log.warn(Code.BUILDINGS_WITHOUT_HAZARD, warning)
    rows = np.flatnonzero(is_placed & ~is_outside)
    if rows.size:
        hazards = hazard_at(run, lon[rows], lat[rows], names[rows].tolist())
        for row, hazard in zip(rows.tolist(), hazards, strict=True):
            ael[row] = hazard.ael(structures[row], _WHOLE_BUILDING_M)
    return ael


def _beyond_sketch(run: Run[BuildingsSettings], lon: Floats, lat: Floats) -> Bools:
    """Say which places go without an AEL because the sketch does not reach them.

    None does if the user names real sources: they want the AEL, and get an error in its place.
    The sketch does not count as named, since a study names it too.
    """
    settings = run.settings
    sources = settings.sources or fetched_or_sketch("sources")
    ground = None
    if not settings.vs30:
        ground = settings.ground or fetched_or_sketch("ground")
    is_repeated = run.replays("sources") and run.replays("ground")
    names_real_sources = settings.sources not in (None, SKETCH) and not is_repeated
    if names_real_sources or SKETCH not in (sources, ground):
        return np.zeros(len(lon), bool)
    # Even if no building is within its reach, a replay must not take what has been fetched since.
    run.record(sources=sources, ground=ground)
    extent = read_features(builtin_layer("tokyo-extent.geojson")).geometry[0]
    return np.asarray(~shapely.intersects_xy(extent, lon, lat))
