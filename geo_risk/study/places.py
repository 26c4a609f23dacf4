"""This module gives the hazard at single places, for the commands that model one structure."""

from collections.abc import Sequence

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code
from geo_risk.loss.point import SiteHazard
from geo_risk.shaking.hazard import hazard_curves, no_sources_near
from geo_risk.shaking.models.interface import Sites
from geo_risk.study.hazard import ground_motion_at, ground_of
from geo_risk.study.missing_earthquakes import warn_of_missing_at
from geo_risk.study.run.run import Run
from geo_risk.study.settings.hazard import HazardSettings


def hazard_at(
    run: Run[HazardSettings], lon: Floats, lat: Floats, names: Sequence[str]
) -> list[SiteHazard]:
    """Return each place's hazard, from the sources and ground that a route there would have."""

    def describe(row: int) -> Message:
        name = names[row] if isinstance(names[row], Message) else repr(names[row])
        return msg("{name} ({lon:.4f}, {lat:.4f})", name=name, lon=lon[row], lat=lat[row])

    ground = ground_of(run).sample(lon, lat, describe)
    for row in np.flatnonzero(ground.fill_km).tolist():
        warning = msg(
            "No ground data (water) at {place}; a cell {fill_km:.1f} km away stands in.",
            place=describe(row),
            fill_km=ground.fill_km[row],
        )
        run.log.warn(Code.GROUND_FAR_AWAY, warning)
    ground_motion = ground_motion_at(run, lon, lat, describe)
    warn_of_missing_at(lon, lat, names, ground_motion.sources, run.log)
    curves = hazard_curves(ground_motion, Sites(lon, lat), run.runner)
    if curves.unshaken.any():
        raise no_sources_near(describe(int(curves.unshaken.argmax())), ground_motion)
    return [
        SiteHazard(curves.of_site(row), float(amplification))
        for row, amplification in enumerate(ground.amplification)
    ]
