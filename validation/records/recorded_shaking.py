"""This section compares predicted surface PGV with the records of three earthquakes.

It also predicts each station from the others.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from geo_risk.common.runlog import RunLog
from geo_risk.ground.load import open_ground
from geo_risk.shaking.models.interface import Sites
from geo_risk.sources import earthquake
from geo_risk.sources.model import Ruptures
from validation import runs
from validation.document import Section, Verdict, finding, paragraph, series, span, table
from validation.records import station_residuals
from validation.records.hindcast_chart import title

_INDEPENDENT_RESIDUALS = {"kobe-1995": (-0.14, 0.14), "kumamoto-2016": (-0.11, 0.21)}
"""A separate calculation, on the stations' listed distances, gave this mean and deviation."""
_CRUSTAL_REACH_KM = 100
_NEAR_KM = 20
_SUBDUCTION_QUAKE = "tohoku-2011"
_SUBDUCTION_REACH_KM = 200


def section(data: Path) -> Section:
    rows = []
    means = []
    deviations = []
    for quake, independent in _INDEPENDENT_RESIDUALS.items():
        stations = _crustal_residuals(data, quake)
        residuals = stations["residual"]
        near = residuals[stations["distance_km"] <= _NEAR_KM]
        means.append(residuals.mean())
        deviations.append(residuals.std())
        ours = _mean_and_deviation(residuals)
        near_cell = f"{near.mean():.2f} ({len(near)})"
        rows.append((title(quake), len(residuals), ours, series(independent, ".2f"), near_cell))

    subduction = _subduction_residuals(data)["residual"]
    label = f"{title(_SUBDUCTION_QUAKE)}, to {_SUBDUCTION_REACH_KM} km"
    rows.append((label, len(subduction), _mean_and_deviation(subduction), "", ""))
    header = [
        "Earthquake",
        f"Stations within {_CRUSTAL_REACH_KM} km",
        "Mean / standard deviation",
        "Separate calculation",
        f"Mean within {_NEAR_KM} km (stations)",
    ]

    bias_factors = 10 ** -np.array(means)
    scatter_factors = 10 ** np.array(deviations)
    note = paragraph(
        "Residuals are log10(recorded / predicted), with nothing fitted and flagged records "
        "dropped.",
        finding(
            bias_factors.min() > 1.1,
            f"**The prediction is high,** by a factor of {span(bias_factors, '.1f')} in the two "
            "crustal earthquakes.",
        ),
        f"In 2011 it is {10 ** -subduction.mean():.1f} times the record. Three earthquakes "
        "cannot tell a bias from chance.",
    )
    verdict = Verdict(
        "Shaking in one earthquake",
        finding(bias_factors.max() < 1.5, "Roughly"),
        f"{span(bias_factors, '.1f')} times the recorded PGV in Kobe and Kumamoto; "
        f"stations vary by a factor of {span(scatter_factors, '.1f')}",
    )
    blocks = ["## Recorded shaking", table(header, rows), note, *_between_stations(data)]
    return Section(blocks, [verdict])


def _mean_and_deviation(residuals: pd.Series) -> str:
    return series([residuals.mean(), residuals.std()], ".2f")


def _between_stations(data: Path) -> list[str]:
    rows = []
    for label, with_earthquake in (("With the earthquake", True), ("Stations alone", False)):
        deviations = station_residuals.deviations(data, with_earthquake)
        rows.append((label, *(f"{deviation:.2f}" for deviation in deviations.values())))
    lead = paragraph(
        "With `--shaking`, predicting each station from the others misses by this much (root mean "
        "square, in intensity). The covariance was chosen on these same earthquakes."
    )
    header = ["", *(title(quake) for quake in station_residuals.EARTHQUAKES)]
    return [lead, table(header, rows)]


def _crustal_residuals(data: Path, quake: str) -> pd.DataFrame:
    folder = data / "earthquakes" / quake
    rupture = earthquake.from_file(folder / "rupture.json", None, None, RunLog()).ruptures
    stations = _sound_records(folder / "stations_pgv.csv")
    return _with_residuals(data, stations[stations["rrup_km"] <= _CRUSTAL_REACH_KM], rupture)


def _subduction_residuals(data: Path) -> pd.DataFrame:
    path = data / "earthquakes" / _SUBDUCTION_QUAKE / "rupture.json"
    rupture = earthquake.from_file(path, None, "interface", RunLog()).ruptures
    stations = _sound_records(data / f"shaking/stations/{_SUBDUCTION_QUAKE}-pgv.csv")
    stations = stations.drop_duplicates(["lon", "lat"])
    distance_km = rupture.distances_km(_sites(stations).xyz)[:, 0]
    return _with_residuals(data, stations[distance_km <= _SUBDUCTION_REACH_KM], rupture)


def _sound_records(path: Path) -> pd.DataFrame:
    return pd.read_csv(path).query("not pgv_flagged and pgv_cms > 0")


def _sites(stations: pd.DataFrame) -> Sites:
    return Sites(stations["lon"].to_numpy(), stations["lat"].to_numpy())


def _with_residuals(data: Path, stations: pd.DataFrame, rupture: Ruptures) -> pd.DataFrame:
    """Add each station's `distance_km`, and its `residual` as log10(recorded / predicted)."""
    sites = _sites(stations)
    ground = open_ground(runs.jshis(data)["ground"], RunLog())
    amplification = ground.sample(sites.lon, sites.lat, "station {}".format).amplification
    predicted = np.exp(station_residuals.ln_bedrock_pgv(rupture, sites)) * amplification
    return stations.assign(
        distance_km=rupture.distances_km(sites.xyz)[:, 0],
        residual=np.log10(stations["pgv_cms"] / predicted),
    )
