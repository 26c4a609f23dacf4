"""This module predicts each station's intensity from the other stations of its earthquake."""

from functools import partial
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
from geo_risk.sources.model import Ruptures
from validation import runs

EARTHQUAKES = ("chuetsu-2004", "iburi-2018", "kumamoto-2016", "tohoku-2011")


def ln_bedrock_pgv(rupture: Ruptures, sites: Sites) -> Floats:
    """Return the median of ln PGV on bedrock at each site, for one rupture."""
    ln_median, _ = SiMidorikawa1999().predict(rupture, sites, rupture.distances_km(sites.xyz))
    return ln_median[:, 0]


def deviations(data: Path, with_earthquake: bool = True) -> dict[str, float]:
    """Return the root mean square of each earthquake's leave-one-station-out errors.

    It is in intensity, and over all the stations of the earthquake's file. The covariance was
    chosen on these same earthquakes.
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
    ln_median = partial(ln_bedrock_pgv, model.ruptures) if with_earthquake else None
    ground = open_ground(runs.jshis(data)["ground"], log)

    # With a place at every station, none is left out as too far from the routes.
    places = Sites(stations.lon, stations.lat)
    field = condition(stations, places, np.ones(len(places)), ground, ln_median)
    assert field.leave_one_out_deviation is not None
    return field.leave_one_out_deviation
