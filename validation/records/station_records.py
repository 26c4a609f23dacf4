"""This module gives JMA's records since 1997 as tables of stations that `scenario` can read."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geo_risk.common.geodesy import cartesian_km

FIRST_YEAR = 1997
_CLASS_BY_LOWER_LIMIT = {3.5: "4", 4.5: "5-", 5.0: "5+", 5.5: "6-", 6.0: "6+", 6.5: "7"}
_SILENT_WITHIN_KM = 60
_CELL_KM = 13
_SAME_STATION_KM = 0.5
_SAME_QUAKE_WITHIN = pd.Timedelta("90s")


@dataclass(frozen=True)
class RecordedQuake:
    label: str
    time: pd.Timestamp
    depth_km: float
    records: pd.DataFrame
    """Each record of class 4 or more has `lon`, `lat`, and its class's lower limit `at_least`."""
    by_cell: bool
    """If so, each record is the highest of a 13 km cell, which overstates the shaking."""

    def near(self, xyz: np.ndarray, km: float, at_least: float = 3.5) -> bool:
        """Return whether this intensity was recorded within `km` of any of the places."""
        shaken = self.records[self.records["at_least"] >= at_least]
        if shaken.empty:
            return False
        distances_km, _ = KDTree(_xyz(shaken)).query(xyz)
        return bool(distances_km.min() <= km)

    def table(self, data: Path) -> pd.DataFrame:
        """Return the records as a table for `scenario`.

        The files start at class 4, so a station nearby that was running and has no record gets
        class 3.
        """
        listed = stations(data)
        stamp = float(f"{self.time:%Y%m%d%H%M}")
        has_closed = listed["end"] < stamp
        running = listed[(listed["start"] <= stamp) & ~has_closed]

        to_record_km, _ = KDTree(_xyz(self.records)).query(_xyz(running))
        covered_km = _CELL_KM if self.by_cell else _SAME_STATION_KM
        silent = running[(to_record_km > covered_km) & (to_record_km < _SILENT_WITHIN_KM)]

        felt = self.records.assign(shindo=self.records["at_least"].map(_CLASS_BY_LOWER_LIMIT))
        table = pd.concat([felt, silent.assign(shindo="3")])
        return table[["lon", "lat", "shindo"]].rename(columns={"shindo": "震度階級"})

    def is_at(self, time: pd.Timestamp) -> bool:
        return bool(abs(self.time - time) <= _SAME_QUAKE_WITHIN)


@cache
def recorded_quakes(data: Path) -> list[RecordedQuake]:
    """Return the earthquakes in order of time, by station if possible and otherwise by cell."""
    by_station = _read_quakes(data / "records/intensity_records.csv.gz", by_cell=False)
    by_cell = _read_quakes(data / "records/intensity_cells_2011_2016.csv.gz", by_cell=True)
    return sorted((by_cell | by_station).values(), key=lambda quake: quake.time)


def _read_quakes(path: Path, by_cell: bool) -> dict[str, RecordedQuake]:
    records = pd.read_csv(path).dropna(subset=["lon", "lat"])
    records = records[records["time"] >= str(FIRST_YEAR)]
    quakes = {}
    for label, quake_records in records.groupby("time"):
        # A few are known by their year and a number only.
        time = pd.Timestamp(f"{label[:4]}-07-01" if "#" in label else label)
        depth_km = quake_records["depth_km"].iloc[0]
        classes = quake_records[["lon", "lat", "at_least"]]
        quakes[label] = RecordedQuake(label, time, depth_km, classes, by_cell)
    return quakes


@cache
def stations(data: Path) -> pd.DataFrame:
    """Return JMA's stations. `start` and `end` read as 199604011200, with 99 for the unknown."""
    listed = pd.read_csv(data / "records/stations.csv.gz")
    return listed.assign(
        start=pd.to_numeric(listed["start"], errors="coerce"),
        end=pd.to_numeric(listed["end"], errors="coerce"),
    )


def year_of(stamps: pd.Series) -> pd.Series:
    """Return stamps such as 199604011200 as years with a fraction. An unknown month is July."""
    year = stamps // 10**8
    month = stamps // 10**6 % 100
    month = month.where(month <= 12, 7)
    return year + (month - 1) / 12


def _xyz(places: pd.DataFrame) -> np.ndarray:
    return cartesian_km(places["lon"].to_numpy(), places["lat"].to_numpy())
