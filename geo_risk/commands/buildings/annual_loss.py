"""The annual expected loss of those buildings whose hazard can be known."""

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


def annual_losses(
    run: Run[BuildingsSettings], table: pd.DataFrame, structures: Sequence[Structure]
) -> Floats:
    """NaN, with a warning, where a building has no position or the sketch does not reach it."""
    lon, lat, names = (table[column].to_numpy() for column in ("lon", "lat", "name"))
    placed, settings = ~np.isnan(lon), run.settings
    if not placed.all() and (placed.any() or settings.sources or settings.ground or settings.vs30):
        run.log.warn(
            Code.BUILDINGS_WITHOUT_HAZARD,
            msg(
                "No position, and so no annual expected loss, for {names}.",
                names=listing(names[~placed]),
            ),
        )
    outside = placed & _beyond_sketch(run, lon, lat) if placed.any() else placed
    if outside.any():
        run.log.warn(
            Code.BUILDINGS_WITHOUT_HAZARD,
            msg(
                "Outside the built-in sketch data, and so with no annual expected loss: {names}. {remedy}",
                names=listing(names[outside]),
                remedy=GET_REAL_DATA,
            ),
        )
    ael, rows = np.full(len(table), np.nan), np.flatnonzero(placed & ~outside)
    if rows.size:
        hazards = hazard_at(run, lon[rows], lat[rows], names[rows].tolist())
        ael[rows] = [
            hazard.ael(structures[row], 100)
            for row, hazard in zip(rows.tolist(), hazards, strict=True)
        ]
    return ael


def _beyond_sketch(run: Run[BuildingsSettings], lon: Floats, lat: Floats) -> Bools:
    """Whoever names real sources wants the AEL, and gets an error in its place. A study names the sketch itself."""
    settings = run.settings
    sources = settings.sources or fetched_or_sketch("sources")
    ground = None if settings.vs30 else settings.ground or fetched_or_sketch("ground")
    if settings.sources not in (None, SKETCH) or SKETCH not in (sources, ground):
        return np.zeros(len(lon), bool)
    extent = read_features(builtin_layer("tokyo-extent.geojson")).geometry[0]
    return np.asarray(~shapely.intersects_xy(extent, lon, lat))
