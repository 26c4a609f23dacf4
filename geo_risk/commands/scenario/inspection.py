"""This module orders the lines for inspection after an earthquake. It never clears one to run."""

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
from geo_risk.routes.route import Stretch
from geo_risk.study.exposure.layout import Layout

REAL_CHANCE = 0.3
"""A length whose median is below the limit is listed from this probability of exceeding it."""
_COLUMNS = (
    "rank",
    "route",
    "branch",
    "piece",
    "start_km",
    "end_km",
    "length_km",
    "lon",
    "lat",
    "intensity_max",
    "si_max",
    "pgv_max",
    "loss_mean",
    "exceedance_probability",
    "status",
)
_DEFAULT_LIMIT = StopLimit("intensity", 4.5)
_SLIVER_KM = 1.0
_LONGEST_KM = 10.0
_ROUNDING = 1e-6

# These are grades of urgency. Above the limit, each higher JMA class adds one.
_UNLISTED = 0
_POSSIBLE = 1
_ABOVE = 2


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
        assumption = msg(
            "Inspection: the limit is assumed to be intensity 4.5, as at JR West. "
            "`stop_at` sets your own."
        )
        log.assume(assumption)
        return _DEFAULT_LIMIT
    limit = StopLimit.parse(stop_at)
    if limit.guessed:
        warning = msg(
            "`stop_at` is too high for an intensity, so it is taken as SI {si:g} cm/s.",
            si=limit.value,
        )
        log.warn(Code.OPTION_ADJUSTED, warning)
    return limit


def order_of_inspection(segments: pd.DataFrame, limit_pgv_cm_s: float) -> pd.DataFrame:
    """Return the lengths to inspect, with the highest shaking first.

    So those whose median reaches the limit come before those that only may have reached it.
    """
    ln_margin = np.log(segments["pgv"].to_numpy() / limit_pgv_cm_s) + _ROUNDING
    chance = ndtr(ln_margin / segments["sigma_ln"].to_numpy().clip(_ROUNDING / 10))
    is_above = ln_margin >= 0
    intensity = segments["intensity"].to_numpy()
    jma_class = np.searchsorted(list(CLASS_FLOORS.values()), intensity + _ROUNDING)
    grade = np.select([is_above, chance >= REAL_CHANCE], [_ABOVE + jma_class, _POSSIBLE], _UNLISTED)

    length_km = segments["length_m"].to_numpy() / 1000
    middle_row = _middle_rows(segments, grade, length_km)
    is_listed = middle_row >= 0
    listed = segments.assign(length_km=length_km, chance=chance, above=is_above)[is_listed]
    table = listed.groupby(middle_row[is_listed]).agg(
        start_km=("start_km", "first"),
        end_km=("end_km", "last"),
        length_km=("length_km", "sum"),
        intensity_max=("intensity", "max"),
        pgv_max=("pgv", "max"),
        loss_mean=("loss_mean", "sum"),
        exceedance_probability=("chance", "max"),
        above=("above", "any"),
    )
    places = pd.DataFrame(segments.filter(["route", "branch", "piece", "lon", "lat"]))
    table = table.join(places.reset_index(drop=True))

    # A map of classes gives many lengths the same shaking, and then the loss per km decides.
    loss_per_km = table["loss_mean"] / table["length_km"]
    table = table.iloc[np.lexsort([-loss_per_km, -table["pgv_max"]])]
    table = table.assign(
        rank=np.arange(len(table)) + 1,
        si_max=SI_PER_PGV * table["pgv_max"],
        status=np.where(table["above"], "above", "possible"),
    )
    return table.filter(_COLUMNS).reset_index(drop=True)


def _middle_rows(segments: pd.DataFrame, grade: Ints, length_km: Floats) -> Ints:
    """Return for each segment the middle row of its listed length, or -1 if it is in none."""
    middle_row = np.full(len(segments), -1)
    rows_of_lines = np.split(np.arange(len(segments)), np.flatnonzero(line_starts(segments))[1:])
    for line_rows in rows_of_lines:
        for positions in _listed_lengths(grade[line_rows], length_km[line_rows]):
            rows = line_rows[positions]
            middle_row[rows] = rows[len(rows) // 2]
    return middle_row


def _listed_lengths(grade: Ints, length_km: Floats) -> Iterator[Ints]:
    """Yield the segments of each listed length of one line. A long run is split evenly."""
    grade = _without_slivers(grade, length_km)
    for start, end in _runs(grade):
        if grade[start] == _UNLISTED:
            continue
        count = math.ceil(length_km[start:end].sum() / _LONGEST_KM - _ROUNDING)
        count = min(max(count, 1), end - start)
        yield from np.array_split(np.arange(start, end), count)


def _without_slivers(grade: Ints, length_km: Floats) -> Ints:
    """Join short runs to their more urgent neighbours.

    Grades only ever rise, so a short peak keeps its place in the order, and nothing drops off the
    list.
    """

    def is_sliver(start: int, end: int) -> bool:
        return bool(length_km[start:end].sum() < _SLIVER_KM - _ROUNDING)

    # First fill the short dips between two more urgent runs, from the highest grade down.
    grade = grade.copy()
    for level in np.unique(grade[grade > _UNLISTED])[::-1]:
        reaches_level = grade >= level
        inner_runs = _runs(reaches_level.astype(int))[1:-1]
        for start, end in inner_runs:
            if not reaches_level[start] and is_sliver(start, end):
                grade[start:end] = level

    # Then raise the short runs above the limit to the grade of their worse neighbour.
    padded = np.pad(grade, 1)
    for start, end in _runs(grade):
        if grade[start] >= _ABOVE and is_sliver(start, end):
            grade_before = padded[start]
            grade_after = padded[end + 1]
            grade[start:end] = max(grade[start], grade_before, grade_after)
    return grade


def _runs(values: Ints) -> list[tuple[int, int]]:
    """Return the start and the end of each run of equal values."""
    changes = np.flatnonzero(np.diff(values)) + 1
    return list(pairwise([0, *changes.tolist(), len(values)]))
