"""How well each station's intensity is predicted from the other stations of its earthquake."""

from pathlib import Path

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Floats
from geo_risk.common.runlog import RunLog
from geo_risk.ground.load import open_ground
from geo_risk.routes.read_options import Reading
from geo_risk.shaking.conditioning import condition
from geo_risk.shaking.models.interface import Sites
from geo_risk.shaking.models.si_midorikawa_1999 import SiMidorikawa1999
from geo_risk.shaking.recorded.by_content import read_recorded
from geo_risk.shaking.recorded.records import Stations
from geo_risk.sources import earthquake
from validation import runs

EARTHQUAKES = ("chuetsu-2004", "iburi-2018", "kumamoto-2016", "tohoku-2011")


def deviations(data: Path, with_earthquake: bool = True) -> dict[str, float]:
    """The root mean square of the leave-one-station-out errors, in intensity, over all of each file's stations.

    The covariance was chosen on these same earthquakes.
    """
    quakes = pd.read_csv(data / "damage/quakes.tsv", sep="\t", index_col=0)
    return {name: _deviation(data, quakes.loc[name], with_earthquake) for name in EARTHQUAKES}


def _deviation(data: Path, quake: pd.Series, with_earthquake: bool) -> float:
    log = RunLog()
    stations = read_recorded(data / quake["shaking"], None, Reading(), log)
    assert isinstance(stations, Stations)
    if pd.notna(quake["rupture"]):
        model = earthquake.from_file(data / quake["rupture"], None, quake["tectonic"], log)
    else:
        model = earthquake.at_place(
            quake["lon"], quake["lat"], quake["depth_km"], quake["mw"], quake["tectonic"], log
        )

    def ln_median(sites: Sites) -> Floats:
        return SiMidorikawa1999().predict(
            model.ruptures, sites, model.ruptures.distances_km(sites.xyz)
        )[0][:, 0]

    # With a place at every station, none is left out as too far from the routes.
    places, ground = Sites(stations.lon, stations.lat), open_ground(runs.jshis(data)["ground"], log)
    field = condition(
        stations, places, np.ones(len(places)), ground, ln_median if with_earthquake else None
    )
    assert field.leave_one_out_deviation is not None
    return field.leave_one_out_deviation
