"""This module gives every segment its ground level, and tells where the terrain has none."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Floats
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.routes.pieces import full_name
from geo_risk.routes.ranges import in_km, joined
from geo_risk.routes.route import Route
from geo_risk.study.exposure.line_classes import route_listing
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.inputs import StructureSettings
from geo_risk.study.terrain import heights_at


def ground_levels(
    segments: pd.DataFrame, routes: Sequence[Route], run: Run[CommandSettings]
) -> dict[str, Floats]:
    """Return the column `ground_m`, or nothing if the run has no terrain."""
    is_given = run.is_chosen("terrain")
    ground_m = heights_at(run, segments[["lon", "lat"]].to_numpy())
    with_new_track = {route.name for route in routes for line in route.lines if line.new}
    if ground_m is None:
        return {}

    is_missing = np.isnan(ground_m)
    if is_missing.any():
        _warn_of_missing(segments[is_missing], with_new_track, run)
    if is_given and not with_new_track and run.group(StructureSettings).build is None:
        warning = msg(
            "No line is taken as new, so the terrain decides no structure. `build` makes a line "
            "new."
        )
        run.log.warn(Code.OPTION_DECIDES, warning)
    return {"ground_m": ground_m}


def _warn_of_missing(
    missing: pd.DataFrame, with_new_track: set[str], run: Run[CommandSettings]
) -> None:
    is_of_new = missing["route"].isin(with_new_track)
    lines = list(missing.filter(["route", "piece"]))
    for (name, *piece), rows in missing[is_of_new].groupby(lines, sort=False):
        ranges = joined(zip(rows["start_km"] * 1000, rows["end_km"] * 1000, strict=True))
        warning = msg(
            "{name}: the terrain has no height under {total_km:.2f} km: km {where}. A short gap is "
            "taken for a river. In a longer one, new track takes an assumed mix, unless the "
            "ground data shows water.",
            name=full_name(name, *piece),
            total_km=rows["length_m"].sum() / 1000,
            where=in_km(ranges),
        )
        run.log.warn(Code.HEIGHTS_MISSING, warning, [str(name)])
    # Heights change no figure of an existing line, so one note serves for a whole network.
    if names := missing.loc[~is_of_new, "route"].unique().tolist():
        warning = msg(
            "The terrain has no height under {total_km:.2f} km of {routes}, so ground_m is empty "
            "there. No other figure depends on it.",
            total_km=missing.loc[~is_of_new, "length_m"].sum() / 1000,
            routes=route_listing(names),
        )
        run.log.warn(Code.HEIGHTS_MISSING, warning, names)
