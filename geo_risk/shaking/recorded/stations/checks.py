"""This module checks that a station table's columns agree, and leaves out borehole sensors."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError, listing
from geo_risk.common.intensity import subduction_pgv
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import key_of, parse_number
from geo_risk.files.tables.rows import Row

DEPTH_HEADERS = (
    "sensor depth",
    "sensor depth m",
    "depth m",
    "深度",
    "設置深度",
    "設置深さ",
    "センサー深度",
)
# These gaps are in JMA intensity, which PGV predicts to about 0.2.
_MOST_TYPICAL_GAP = 0.8
_MOST_SINGLE_GAP = 1.5
_MOST_ABOVE_PGA = 0.5
_SHAKEMAP_HEADERS = {"intensitystddev", "stationtype", "nresp", "mmi"}
_DEEPEST_SENSOR_M = 20
_BELOW = {"地中", "borehole", "downhole"}
_ABOVE = {"地表", "地表面", "地上", "surface", "ground", "freefield", ""}


def agreeing_columns(
    intensities: Mapping[str, Floats], rows: Sequence[Row], log: RunLog
) -> list[str]:
    """Return the columns to use. Those given come best first, and are all in JMA intensity."""
    headers = rows[0].headers
    file = rows[0].file
    columns = list(intensities)
    velocity = next((column for column in columns if column in ("pgv", "si")), None)
    if (
        velocity
        and may_be_mercalli(rows[0])
        and _is_mercalli(intensities["intensity"], intensities[velocity])
    ):
        columns.remove("intensity")
        warning = msg(
            "{file}: beside {other!r}, the column {header!r} fits the Mercalli scale (MMI) and "
            "not JMA's, so it is not used.",
            file=file,
            header=headers["intensity"],
            other=headers[velocity],
        )
        log.warn(Code.INPUT_CONTRADICTS, warning)
    for first, second in combinations(columns, 2):
        gaps = intensities[first] - intensities[second]
        if np.isnan(gaps).all():
            continue
        names = {"header": headers[first], "other": headers[second]}
        gap = abs(float(np.nanmedian(gaps)))
        rows_with_both = (~np.isnan(gaps)).sum()
        if gap > _MOST_TYPICAL_GAP and rows_with_both > 1:
            cause = msg(
                "the columns {header!r} and {other!r} differ by {gap:.1f} in JMA intensity",
                gap=gap,
                **names,
            )
            remedy = msg(
                "Check their units and scales, or leave one out with `columns`, as {role}=",
                role=second,
            )
            raise InputError(cause, remedy, file=file)
        odd = [rows[i].line for i in np.flatnonzero(np.abs(gaps) > _MOST_SINGLE_GAP).tolist()]
        if odd:
            warning = msg(
                "{file}: {header!r} and {other!r} disagree in the rows {rows}. The first is used.",
                file=file,
                rows=listing(odd),
                **names,
            )
            log.warn(Code.INPUT_CONTRADICTS, warning)
    return columns


def note_signs_of_mercalli(rows: Sequence[Row], log: RunLog) -> None:
    """Warn if the intensity looks like Mercalli's, in a table with no second measure."""
    first = rows[0]
    if not may_be_mercalli(first):
        return
    if _SHAKEMAP_HEADERS.intersection(map(key_of, first.by_header)) or _exceeds_pga(rows):
        warning = msg(
            "{file} looks like a ShakeMap's table, whose intensity is Mercalli's (MMI). It is "
            "read as JMA intensity, which would be far too strong. Give the column of PGV as well.",
            file=first.file,
        )
        log.warn(Code.INPUT_CONTRADICTS, warning)


def _exceeds_pga(rows: Sequence[Row]) -> bool:
    """Return whether the intensities are too high for the table's peak accelerations.

    JMA defines intensity as 2 log10 a + 0.94, and that filtered acceleration a is seldom above the
    peak.
    """
    header = next((name for name in rows[0].by_header if key_of(name).startswith("pga")), "")
    cells = (
        (parse_number(row.text("intensity")), parse_number(row.by_header.get(header, "")))
        for row in rows
    )
    pairs = [(stated, peak) for stated, peak in cells if stated and peak and peak > 0]
    if not pairs:
        return False
    stated, peaks = np.array(pairs).T
    # Of g, m/s2 and ShakeMap's percent of g, the unit that raises the least suspicion is taken.
    if any(unit in header.casefold() for unit in ("gal", "cm")):
        gal_per_unit = 1.0
    elif peaks.max() < 4 and "%" not in header:
        gal_per_unit = 981
    elif "m/s" in header:
        gal_per_unit = 100
    else:
        gal_per_unit = 9.81
    return bool(np.median(stated - 2 * np.log10(gal_per_unit * peaks) - 0.94) > _MOST_ABOVE_PGA)


def may_be_mercalli(row: Row) -> bool:
    """Return whether the header of intensity leaves its scale open."""
    header = row.headers.get("intensity", "").strip().casefold()
    return header in ("intensity", "instrumental intensity")


def _is_mercalli(stated: Floats, of_velocity: Floats) -> bool:
    """Return whether intensities fit the relation of Worden et al. (2012), which ShakeMap uses."""
    if np.isnan(stated - of_velocity).all():
        return False
    log_pgv = np.log10(subduction_pgv(of_velocity))
    mercalli = np.maximum(3.78 + 1.47 * log_pgv, 2.89 + 3.16 * log_pgv)
    from_mercalli = abs(float(np.nanmedian(stated - mercalli)))
    from_jma = abs(float(np.nanmedian(stated - of_velocity)))
    return bool(from_mercalli < min(from_jma, 1))


def at_the_surface(rows: list[Row], log: RunLog) -> list[Row]:
    """Return the rows without those of sensors in boreholes."""
    header, deep = _boreholes_by_depth(rows) or _boreholes_by_word(rows) or ("", set())
    if not deep:
        return rows
    if len(deep) == len(rows):
        cause = msg("by the column {header!r}, every sensor is in a borehole", header=header)
        raise InputError(cause, msg("Give records from the surface."), file=rows[0].file)
    warning = msg(
        "{file}: records from boreholes are left out, as the ground above shakes harder (rows "
        "{rows}).",
        file=rows[0].file,
        rows=listing(sorted(deep)),
    )
    log.warn(Code.INPUT_LEFT_OUT, warning)
    return [row for row in rows if row.line not in deep]


def _boreholes_by_depth(rows: list[Row]) -> tuple[str, set[int]] | None:
    """Return the header of sensor depths, and the lines of deep sensors.

    A depth that is the same in every row is the earthquake's.
    """
    depths = [abs(parse_number(row.text("sensor_depth")) or 0) for row in rows]
    deep = {row.line for row, depth in zip(rows, depths, strict=True) if depth > _DEEPEST_SENSOR_M}
    header = rows[0].headers.get("sensor_depth", "")
    if deep and "km" not in header.casefold() and len(set(depths)) > 1:
        return header, deep
    return None


def _boreholes_by_word(rows: list[Row]) -> tuple[str, set[int]] | None:
    """Find a column that says only where the sensors are, and the lines of those in boreholes."""
    known = _BELOW | _ABOVE
    for header in rows[0].by_header:
        if all(key_of(row.by_header.get(header, "")) in known for row in rows):
            deep = {row.line for row in rows if key_of(row.by_header.get(header, "")) in _BELOW}
            if deep:
                return header, deep
    return None
