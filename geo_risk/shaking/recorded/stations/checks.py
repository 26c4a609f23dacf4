"""Checks a table of stations: its columns must agree, and sensors down boreholes are left out."""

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

_MOST_TYPICAL_GAP, _MOST_SINGLE_GAP = 0.8, 1.5
"""In JMA intensity, which PGV predicts to about 0.2."""
_MOST_ABOVE_PGA = 0.5
_OF_SHAKEMAP = {"intensitystddev", "stationtype", "nresp", "mmi"}


def agreeing_columns(
    intensities: Mapping[str, Floats], rows: Sequence[Row], log: RunLog
) -> list[str]:
    """The columns to use, of these, which come best first and are all converted to JMA intensity."""
    headers, file, columns = rows[0].headers, rows[0].file, [*intensities]
    velocity = next((column for column in columns if column in ("pgv", "si")), None)
    if (
        velocity
        and may_be_mercalli(rows[0])
        and _is_mercalli(intensities["intensity"], intensities[velocity])
    ):
        columns.remove("intensity")
        text = msg(
            "{file}: beside {other!r}, the column {header!r} fits the Mercalli scale (MMI) and not JMA's, "
            "so it is not used.",
            file=file,
            header=headers["intensity"],
            other=headers[velocity],
        )
        log.warn(Code.INPUT_CONTRADICTS, text)
    for first, second in combinations(columns, 2):
        gaps = intensities[first] - intensities[second]
        if np.isnan(gaps).all():
            continue
        names = {"header": headers[first], "other": headers[second]}
        if (gap := abs(float(np.nanmedian(gaps)))) > _MOST_TYPICAL_GAP and (
            ~np.isnan(gaps)
        ).sum() > 1:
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
        if odd := [
            row.line for row, one in zip(rows, gaps, strict=True) if abs(one) > _MOST_SINGLE_GAP
        ]:
            text = msg(
                "{file}: {header!r} and {other!r} disagree in the rows {rows}. The first is used.",
                file=file,
                rows=listing(odd),
                **names,
            )
            log.warn(Code.INPUT_CONTRADICTS, text)
    return columns


def note_signs_of_mercalli(rows: Sequence[Row], log: RunLog) -> None:
    """For a table without a second measure to check its intensity by."""
    first = rows[0]
    if may_be_mercalli(first) and (
        _OF_SHAKEMAP.intersection(map(key_of, first.by_header)) or _exceeds_pga(rows)
    ):
        text = msg(
            "{file} looks like a ShakeMap's table, whose intensity is Mercalli's (MMI). It is read as JMA intensity, "
            "which would be far too strong. Give the column of PGV as well.",
            file=first.file,
        )
        log.warn(Code.INPUT_CONTRADICTS, text)


def _exceeds_pga(rows: Sequence[Row]) -> bool:
    """JMA defines intensity as 2 log10 a + 0.94, and that filtered acceleration a is seldom above the peak."""
    header = next((one for one in rows[0].by_header if key_of(one).startswith("pga")), "")
    cells = (
        (parse_number(row.text("intensity")), parse_number(row.by_header.get(header, "")))
        for row in rows
    )
    if not (pairs := [(stated, peak) for stated, peak in cells if stated and peak and peak > 0]):
        return False
    stated, peaks = np.array(pairs).T
    if any(unit in header.casefold() for unit in ("gal", "cm")):
        gal = 1.0
    else:  # of g, m/s2 and ShakeMap's percent of g, the one that raises the least suspicion
        gal = 981 if peaks.max() < 4 and "%" not in header else 100 if "m/s" in header else 9.81
    return bool(np.median(stated - 2 * np.log10(gal * peaks) - 0.94) > _MOST_ABOVE_PGA)


def may_be_mercalli(row: Row) -> bool:
    return row.headers.get("intensity", "").strip().casefold() in (
        "intensity",
        "instrumental intensity",
    )


def _is_mercalli(stated: Floats, of_velocity: Floats) -> bool:
    """By the relation of Worden et al. (2012), which ShakeMap uses."""
    if np.isnan(stated - of_velocity).all():
        return False
    log_pgv = np.log10(subduction_pgv(of_velocity))
    mercalli = np.maximum(3.78 + 1.47 * log_pgv, 2.89 + 3.16 * log_pgv)
    from_mercalli, from_jma = (
        abs(float(np.nanmedian(stated - one))) for one in (mercalli, of_velocity)
    )
    return bool(from_mercalli < min(from_jma, 1))


DEPTH_HEADERS = (
    "sensor depth",
    "sensor depth m",
    "depth m",
    "深度",
    "設置深度",
    "設置深さ",
    "センサー深度",
)
_DEEPEST_SENSOR_M = 20
_BELOW, _ABOVE = (
    {"地中", "borehole", "downhole"},
    {"地表", "地表面", "地上", "surface", "ground", "freefield", ""},
)


def at_the_surface(rows: list[Row], log: RunLog) -> list[Row]:
    header, deep = _by_depth(rows) or _by_word(rows) or ("", set())
    if not deep:
        return rows
    if len(deep) == len(rows):
        cause = msg("by the column {header!r}, every sensor is in a borehole", header=header)
        raise InputError(cause, msg("Give records from the surface."), file=rows[0].file)
    text = msg(
        "{file}: records from boreholes are left out, as the ground above shakes harder (rows {rows}).",
        file=rows[0].file,
        rows=listing(sorted(deep)),
    )
    log.warn(Code.INPUT_LEFT_OUT, text)
    return [row for row in rows if row.line not in deep]


def _by_depth(rows: list[Row]) -> tuple[str, set[int]] | None:
    """One depth in every row is the earthquake's."""
    depths = [abs(parse_number(row.text("sensor_depth")) or 0) for row in rows]
    deep = {row.line for row, depth in zip(rows, depths, strict=True) if depth > _DEEPEST_SENSOR_M}
    header = rows[0].headers.get("sensor_depth", "")
    return (
        (header, deep) if deep and "km" not in header.casefold() and len(set(depths)) > 1 else None
    )


def _by_word(rows: list[Row]) -> tuple[str, set[int]] | None:
    """A column that says nothing but where the sensors are, whatever its header."""
    known = _BELOW | _ABOVE
    for header in rows[0].by_header:
        if all(key_of(row.by_header.get(header, "")) in known for row in rows) and (
            deep := {row.line for row in rows if key_of(row.by_header.get(header, "")) in _BELOW}
        ):
            return header, deep
    return None
