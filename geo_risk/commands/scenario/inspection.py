"""The order in which to inspect the lines after an earthquake. It never clears a line to run."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from geo_risk.commands.scenario.findings import Inspection, InspectionLimit, LengthToInspect
from geo_risk.commands.scenario.stop_limit import CLASS_FLOORS, StopLimit
from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.intensity import SI_PER_PGV
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.routes.cut import line_starts
from geo_risk.routes.stretch import Stretch
from geo_risk.study.exposure.layout import Layout

REAL_CHANCE = 0.3
"""A length whose median is below the limit is listed from this probability of exceeding it."""
COLUMNS = (
    "rank", "route", "branch", "start_km", "end_km", "length_km", "lon", "lat", "intensity_max", "si_max", "pgv_max",
    "loss_mean", "exceedance_probability", "status",
)  # fmt: skip
_DEFAULT = StopLimit("intensity", 4.5)
_SLIVER_KM, _LONGEST_KM = 1.0, 10.0
_UNLISTED, _POSSIBLE, _ABOVE = range(3)
"""Grades of urgency. Each JMA class above the limit adds one."""
_ROUNDING = 1e-6


def plan(
    segments: pd.DataFrame, layout: Layout, stop_at: str | None, shallow: bool, log: RunLog
) -> tuple[pd.DataFrame, Inspection]:
    """Return the content of inspection.csv, and the same order as a record."""
    limit = _limit(stop_at, log)
    limit_pgv = limit.pgv(shallow)
    table = order_of_inspection(segments, limit_pgv)
    lengths = [_length_to_inspect(row, layout) for row in table.to_dict("records")]
    if layout.stations and lengths:
        table["from_station"] = [length.stretch.from_station for length in lengths]
        table["to_station"] = [length.stretch.to_station for length in lengths]
    is_above = segments["pgv"] >= limit_pgv * (1 - _ROUNDING)
    inspection = Inspection(
        stop_at=InspectionLimit(limit.measure, limit.value, limit_pgv, assumed=stop_at is None),
        above_km=float(segments["length_m"][is_above].sum() / 1000),
        listed_km=float(table["length_km"].sum()),
        rows=len(lengths),
        lengths=lengths,
    )
    return table, inspection


def _length_to_inspect(row: dict[str, Any], layout: Layout) -> LengthToInspect:
    return LengthToInspect(
        rank=row["rank"],
        route=row["route"],
        stretch=layout.between_stations(row["route"], Stretch.of_row(row)),
        lon=row["lon"],
        lat=row["lat"],
        intensity_max=row["intensity_max"],
        si_max=row["si_max"],
        loss_mean=row["loss_mean"],
        exceedance_probability=row["exceedance_probability"],
        is_above=row["status"] == "above",
    )


def _limit(stop_at: str | None, log: RunLog) -> StopLimit:
    log.assume(msg("Inspection: SI is assumed to be {factor:g} times PGV.", factor=SI_PER_PGV))
    if stop_at is None:
        log.assume(
            msg(
                "Inspection: the limit is assumed to be intensity 4.5, as at JR West. `stop_at` sets your own."
            )
        )
        return _DEFAULT
    limit = StopLimit.parse(stop_at)
    if limit.guessed:
        log.warn(
            Code.OPTION_ADJUSTED,
            msg(
                "`stop_at` is too high for an intensity, so it is taken as SI {si:g} cm/s.",
                si=limit.value,
            ),
        )
    return limit


def order_of_inspection(segments: pd.DataFrame, limit_pgv_cm_s: float) -> pd.DataFrame:
    """Lengths whose median reaches the limit, by their highest shaking; then those that may have reached it."""
    margin = np.log(segments["pgv"].to_numpy() / limit_pgv_cm_s) + _ROUNDING
    chance = ndtr(margin / segments["sigma_ln"].to_numpy().clip(_ROUNDING / 10))
    jma_class = np.searchsorted(
        [*CLASS_FLOORS.values()], segments["intensity"].to_numpy() + _ROUNDING
    )
    grade = np.select(
        [margin >= 0, chance >= REAL_CHANCE], [_ABOVE + jma_class, _POSSIBLE], _UNLISTED
    )
    length_km, row = segments["length_m"].to_numpy() / 1000, np.full(len(segments), -1)
    for line in np.split(np.arange(len(segments)), np.flatnonzero(line_starts(segments))[1:]):
        for part in _lengths(grade[line], length_km[line]):
            row[line[part]] = line[part[len(part) // 2]]  # a length is known by its middle segment
    listed = segments.assign(length_km=length_km, chance=chance, above=margin >= 0)[
        row >= 0
    ].groupby(row[row >= 0])
    table = listed.agg(
        start_km=("start_km", "first"),
        end_km=("end_km", "last"),
        length_km=("length_km", "sum"),
        intensity_max=("intensity", "max"),
        pgv_max=("pgv", "max"),
        loss_mean=("loss_mean", "sum"),
        exceedance_probability=("chance", "max"),
        above=("above", "any"),
    )
    table = table.join(
        pd.DataFrame(segments.filter(["route", "branch", "lon", "lat"])).reset_index(drop=True)
    )
    # A map of classes gives many lengths the same shaking.
    table = table.iloc[np.lexsort([-table["loss_mean"] / table["length_km"], -table["pgv_max"]])]
    table = table.assign(
        rank=np.arange(len(table)) + 1,
        si_max=SI_PER_PGV * table["pgv_max"],
        status=np.where(table["above"], "above", "possible"),
    )
    return table.filter(COLUMNS).reset_index(drop=True)


def _lengths(grade: Ints, length_km: Floats) -> Iterator[Ints]:
    """The segments of each listed length of one line."""
    grade = _without_slivers(grade, length_km)
    for start, end in _runs(grade):
        if grade[start] != _UNLISTED:
            parts = math.ceil(length_km[start:end].sum() / _LONGEST_KM - _ROUNDING)
            yield from np.array_split(np.arange(start, end), min(max(parts, 1), end - start))


def _without_slivers(grade: Ints, length_km: Floats) -> Ints:
    """Grades only ever rise, so a short peak keeps its place in the order and nothing drops off the list."""
    grade = grade.copy()
    for level in np.unique(grade[grade > _UNLISTED])[::-1]:
        high = grade >= level
        for start, end in _runs(high.astype(int))[1:-1]:
            if not high[start] and length_km[start:end].sum() < _SLIVER_KM - _ROUNDING:
                grade[start:end] = level
    before = np.pad(grade, 1)
    for start, end in _runs(grade):
        if grade[start] >= _ABOVE and length_km[start:end].sum() < _SLIVER_KM - _ROUNDING:
            grade[start:end] = max(grade[start], before[start], before[end + 1])
    return grade


def _runs(values: Ints) -> list[tuple[int, int]]:
    return list(pairwise([0, *(np.flatnonzero(np.diff(values)) + 1).tolist(), len(values)]))
