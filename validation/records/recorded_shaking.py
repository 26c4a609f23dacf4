"""Predicted surface PGV against the records of three earthquakes, and stations against each other."""

from pathlib import Path

import numpy as np
import pandas as pd

from geo_risk.common.runlog import RunLog
from geo_risk.ground.load import open_ground
from geo_risk.shaking.models.interface import Sites
from geo_risk.shaking.models.si_midorikawa_1999 import SiMidorikawa1999
from geo_risk.sources import earthquake
from validation import runs
from validation.document import Section, Verdict, finding, paragraph, series, span, table
from validation.records import station_residuals
from validation.records.hindcast_chart import title

# The mean and the standard deviation from a separate calculation, which took the stations' listed distances.
INDEPENDENT = {"kobe-1995": (-0.14, 0.14), "kumamoto-2016": (-0.11, 0.21)}
_REACH_KM, _NEAR_KM = 100, 20
_SUBDUCTION, _SUBDUCTION_REACH_KM = "tohoku-2011", 200


def section(data: Path) -> Section:
    rows, means, near_means, deviations = [], [], [], []
    for event, independent in INDEPENDENT.items():
        stations = _residuals(data, event)
        residuals, near = (
            stations["residual"],
            stations.query(f"distance_km <= {_NEAR_KM}")["residual"],
        )
        means.append(residuals.mean())
        near_means.append(near.mean())
        deviations.append(residuals.std())
        ours = series([residuals.mean(), residuals.std()], ".2f")
        name = title(event)
        rows.append(
            (
                name,
                len(residuals),
                ours,
                series(independent, ".2f"),
                f"{near.mean():.2f} ({len(near)})",
            )
        )
    great = _residuals(data, _SUBDUCTION)["residual"]
    rows.append(
        (
            f"{title(_SUBDUCTION)}, to {_SUBDUCTION_REACH_KM} km",
            len(great),
            series([great.mean(), great.std()], ".2f"),
            "",
            "",
        )
    )
    factors = 10 ** -np.array(means)
    header = [
        "Earthquake",
        f"Stations within {_REACH_KM} km",
        "Mean / standard deviation",
        "Separate calculation",
        f"Mean within {_NEAR_KM} km (stations)",
    ]
    note = paragraph(
        "Residuals are log10(recorded / predicted), with nothing fitted and flagged records dropped.",
        finding(
            factors.min() > 1.1,
            f"**The prediction is high,** by a factor of {span(factors, '.1f')} in the two crustal earthquakes.",
        ),
        f"In 2011 it is {10 ** -great.mean():.1f} times the record. Three earthquakes cannot tell a bias from chance.",
    )
    verdict = Verdict(
        "Shaking in one earthquake",
        finding(factors.max() < 1.5, "Roughly"),
        f"{span(factors, '.1f')} times the recorded PGV in Kobe and Kumamoto; "
        f"stations vary by a factor of {span(10 ** np.array(deviations), '.1f')}",
    )
    return Section(
        ["## Recorded shaking", table(header, rows), note, *_between_stations(data)], [verdict]
    )


def _between_stations(data: Path) -> list[str]:
    rows = [
        (
            name,
            *(
                f"{value:.2f}"
                for value in station_residuals.deviations(data, with_earthquake).values()
            ),
        )
        for name, with_earthquake in (("With the earthquake", True), ("Stations alone", False))
    ]
    lead = paragraph(
        "With `--shaking`, predicting each station from the others misses by this much (root mean square, in",
        "intensity). The covariance was chosen on these same earthquakes.",
    )
    return [lead, table(["", *map(title, station_residuals.EARTHQUAKES)], rows)]


def _residuals(data: Path, event: str) -> pd.DataFrame:
    folder, log = data / "earthquakes" / event, RunLog()
    great = event == _SUBDUCTION
    records = data / f"shaking/stations/{event}-pgv.csv" if great else folder / "stations_pgv.csv"
    stations = pd.read_csv(records).query("not pgv_flagged and pgv_cms > 0")
    rupture = earthquake.from_file(
        folder / "rupture.json", None, "interface" if great else None, log
    ).ruptures
    if great:
        stations = stations.drop_duplicates(["lon", "lat"])
        km = rupture.distances_km(
            Sites(stations["lon"].to_numpy(), stations["lat"].to_numpy()).xyz
        )[:, 0]
        stations = stations[km <= _SUBDUCTION_REACH_KM]
    else:
        stations = stations.query(f"rrup_km <= {_REACH_KM}")
    sites = Sites(stations["lon"].to_numpy(), stations["lat"].to_numpy())
    distance_km = rupture.distances_km(sites.xyz)
    ln_bedrock, _ = SiMidorikawa1999().predict(rupture, sites, distance_km)
    ground = open_ground(runs.jshis(data)["ground"], log).sample(
        sites.lon, sites.lat, "station {}".format
    )
    predicted = np.exp(ln_bedrock[:, 0]) * ground.amplification
    return stations.assign(
        distance_km=distance_km[:, 0], residual=np.log10(stations["pgv_cms"] / predicted)
    )
