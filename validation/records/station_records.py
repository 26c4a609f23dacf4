"""JMA's records since 1997, as tables of stations that `scenario` can read."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geo_risk.common.geodesy import cartesian_km

FIRST_YEAR = 1997
_CLASSES = {3.5: "4", 4.5: "5-", 5.0: "5+", 5.5: "6-", 6.0: "6+", 6.5: "7"}
_SILENT_WITHIN_KM, _CELL_KM = 60, 13
_SAME_QUAKE = pd.Timedelta("90s")


@dataclass(frozen=True)
class RecordedQuake:
    label: str
    time: pd.Timestamp
    depth_km: float
    records: pd.DataFrame
    """Of class 4 and above: `lon`, `lat`, and the lower limit of the class in `at_least`."""
    by_cell: bool
    """Whether each record is the highest of a 13 km cell, which overstates the shaking."""

    def near(self, xyz: np.ndarray, km: float, at_least: float = 3.5) -> bool:
        own = self.records[self.records["at_least"] >= at_least]
        return bool(len(own) and KDTree(_xyz(own)).query(xyz)[0].min() <= km)

    def table(self, data: Path) -> pd.DataFrame:
        """With class 3 for each station nearby that was running and has no record, since the files start at class 4."""
        listed, stamp = stations(data), float(f"{self.time:%Y%m%d%H%M}")
        running = listed[(listed["start"] <= stamp) & ~(listed["end"] < stamp)]
        km = KDTree(_xyz(self.records)).query(_xyz(running))[0]
        silent = running[(km > (_CELL_KM if self.by_cell else 0.5)) & (km < _SILENT_WITHIN_KM)]
        felt = self.records.assign(shindo=self.records["at_least"].map(_CLASSES))
        return pd.concat([felt, silent.assign(shindo="3")])[["lon", "lat", "shindo"]].rename(
            columns={"shindo": "震度階級"}
        )

    def is_at(self, time: pd.Timestamp) -> bool:
        return bool(abs(self.time - time) <= _SAME_QUAKE)


@cache
def recorded_quakes(data: Path) -> list[RecordedQuake]:
    exact = {quake.label: quake for quake in _quakes(data, "intensity_records", by_cell=False)}
    by_cell = {
        quake.label: quake for quake in _quakes(data, "intensity_cells_2011_2016", by_cell=True)
    }
    return sorted((by_cell | exact).values(), key=lambda quake: quake.time)


def _quakes(data: Path, name: str, by_cell: bool) -> Iterator[RecordedQuake]:
    records = pd.read_csv(data / f"records/{name}.csv.gz").dropna(subset=["lon", "lat"])
    for label, own in records[records["time"] >= str(FIRST_YEAR)].groupby("time"):
        # A few are known by their year and a number only.
        time = pd.Timestamp(f"{label[:4]}-07-01" if "#" in label else label)
        yield RecordedQuake(
            label, time, own["depth_km"].iloc[0], own[["lon", "lat", "at_least"]], by_cell
        )


@cache
def stations(data: Path) -> pd.DataFrame:
    """`start` and `end` read as 199604011200, with 99 for what is not known."""
    listed = pd.read_csv(data / "records/stations.csv.gz")
    return listed.assign(
        **{name: pd.to_numeric(listed[name], errors="coerce") for name in ("start", "end")}
    )


def year_of(stamps: pd.Series) -> pd.Series:
    month = stamps // 10**6 % 100
    return stamps // 10**8 + (month.where(month <= 12, 7) - 1) / 12


def _xyz(places: pd.DataFrame) -> np.ndarray:
    return cartesian_km(places["lon"].to_numpy(), places["lat"].to_numpy())
