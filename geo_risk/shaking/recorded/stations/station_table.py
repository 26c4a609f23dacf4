"""This module reads a table of stations with their intensity, JMA class, PGV or SI."""

import contextlib
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError, listing
from geo_risk.common.intensity import SI_PER_PGV, of_pgv
from geo_risk.common.messages import msg, msg_n
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import key_of, parse_number, plain
from geo_risk.files.disk import StoredFile
from geo_risk.files.tables.header_search import Wanted
from geo_risk.files.tables.rows import Row
from geo_risk.files.tables.table import read_table
from geo_risk.routes.formats import point_table
from geo_risk.routes.read_options import Reading
from geo_risk.shaking.recorded.classes import CLASSES, NO_REPORT, Level, class_named
from geo_risk.shaking.recorded.records import UNITS, Stations, cm_s_per
from geo_risk.shaking.recorded.stations.checks import (
    DEPTH_HEADERS,
    agreeing_columns,
    at_the_surface,
    may_be_mercalli,
    note_signs_of_mercalli,
)
from geo_risk.shaking.recorded.stations.sites import POSITION, stations_from

# Both stop short of -1, 9.9 and 999, which tables use for a missing record.
_INTENSITY_RANGE = (-0.9, 7.5)
_MOST_CM_S = 600.0

_VELOCITIES = {
    "pgv": ("pgv", "最大速度", "peak ground velocity", "pgv value"),
    "si": ("si", "si値", "si value"),
}
_MEASURES = {
    "intensity": (
        "計測震度",
        "震度計測値",
        "計測値",
        "instrumental intensity",
        "jma intensity",
        "intensity",
        "ijma",
    ),
    **{
        name: (*stems, *(stem + unit for stem in stems for unit in UNITS))
        for name, stems in _VELOCITIES.items()
    },
    "shindo": ("震度", "shindo", "観測震度"),
    "class": ("jma_class", "震度階級", "震度階", "intensity class", "class"),
}
"""The best measure comes first. 震度 may head either classes or instrumental intensity."""
_COLUMNS = {
    **POSITION,
    **_MEASURES,
    "unit": ("unit", "units", "単位"),
    "event": ("event", "event id", "earthquake", "地震名", "地震id"),
    "flagged": ("flagged", "flag", "flags", "quality flag", "qc flag", "フラグ", "異常フラグ"),
    **{
        f"{name}_flagged": (f"{name}_flagged", f"{name}_flag")
        for name in ("intensity", "pgv", "si")
    },
    "sensor_depth": DEPTH_HEADERS,
}
_NO_VALUE = re.compile(r"[-–—―ー/*]*|nan|#?n/?a|null|none|欠測|不明|未入電")
_YES = ("true", "1", "1.0", "yes", "y", "t")
_NO = ("false", "0", "0.0", "no", "n", "f", "ok", "good", "正常")
_SHAKEMAP_FLAG = re.compile(r"[gimot](,? ?[gimnot])*|outlier|glitch|clipped|incomplete|bad|ng|異常")
_JMA_SCALE = re.compile(r"|-|jma.*|.*(気象庁|計測|階級|震度).*|shindo|class|instrumental")
_LEAVE_EMPTY = msg("Mend the value, or leave the cell empty if the station has no record.")
_GIVE_PGV = msg(
    "If the column is on the Mercalli scale (MMI), give PGV in its place. Otherwise mend the value."
)


class _Record(NamedTuple):
    """A _Record is a station's row, the column that is used in it, and that cell's value."""

    row: Row
    column: str
    level: Level


def read_station_table(source: StoredFile, reading: Reading, log: RunLog) -> Stations:
    """Return the stations of a table. Each takes the best measure that it has."""
    rows = read_table(source, Wanted(_COLUMNS, ("lon", "lat")), reading.encoding)
    _refuse_several_earthquakes(rows)
    rows = at_the_surface(rows, log)
    kinds = _usable_columns(rows, log)
    records = _records(rows, kinds, source, log)

    used = Counter(record.column for record in records)
    _note_columns(rows[0], list(kinds), used, log)
    for column in _VELOCITIES:
        _note_velocities(column, [record.row for record in records if record.column == column], log)

    kept = [record.row for record in records]
    levels = [record.level for record in records]
    measure = next(kind for column, kind in kinds.items() if column in used)
    if measure == "intensity" and (classes := _classes_behind(kept, levels, kinds)):
        levels = [
            CLASSES[name]._replace(intensity=level.intensity)
            for name, level in zip(classes, levels, strict=True)
        ]
        measure = "class"

    lon_lat = point_table.positions(kept, reading, log)
    _check_positions(lon_lat, kept, levels, source)
    return stations_from(lon_lat, levels, measure, log)


def _usable_columns(rows: list[Row], log: RunLog) -> dict[str, str]:
    """Return the columns of shaking that agree, best first, each with the measure that it holds."""
    kinds = {column: _kind_of(column, rows, log) for column in _measure_columns(rows[0])}
    if len(kinds) == 1:
        note_signs_of_mercalli(rows, log)
        return kinds
    intensities = {
        column: np.array([_intensity(row, column, kind) for row in rows])
        for column, kind in kinds.items()
    }
    return {column: kinds[column] for column in agreeing_columns(intensities, rows, log)}


def _records(
    rows: list[Row], kinds: dict[str, str], source: StoredFile, log: RunLog
) -> list[_Record]:
    """Return the first usable value of each row, and note the rows that have none."""
    records = []
    flagged = []
    empty = []
    for row in rows:
        usable = [column for column in kinds if not _is_flagged(row, column)]
        column = next((column for column in usable if _has_value(row, column)), None)
        if column:
            records.append(_Record(row, column, _level(row, column, kinds[column])))
        elif len(usable) == len(kinds):
            empty.append(row.line)
        else:
            flagged.append(row.line)
    if not records:
        cause = msg("no row has a record of shaking that can be used")
        remedy = msg("Add the values. Flagged rows, empty cells and a PGV of 0 do not count.")
        raise InputError(cause, remedy, file=source)
    _note_dropped(source.name, flagged, empty, log)
    return records


def _check_positions(
    lon_lat: Floats, rows: list[Row], levels: list[Level], source: StoredFile
) -> None:
    at_origin = np.flatnonzero(~lon_lat.any(axis=1))
    if at_origin.size:
        cause = msg("the station's position is 0, 0")
        raise rows[at_origin[0]].error(cause, msg("Give its position, or remove the row."))
    if len(set(levels)) > 2 and not np.ptp(lon_lat, axis=0).any():
        cause = msg(
            "all {count:,} records have the same position, which may be the epicentre's",
            count=len(rows),
        )
        remedy = msg(
            "Choose the stations' own columns with `columns`, as lon=HEADER and lat=HEADER."
        )
        raise InputError(cause, remedy, file=source)


def _intensity(row: Row, column: str, kind: str) -> float:
    """Return a cell as intensity for comparing columns, or NaN if it gives none.

    A bad cell is refused only where it is used.
    """
    with contextlib.suppress(InputError):
        if _has_value(row, column) and not _is_flagged(row, column):
            if kind == "intensity" and (number := parse_number(row.text(column))) is not None:
                return number
            level = _level(row, column, kind)
            return np.nan if level.at_least else level.intensity
    return np.nan


def _refuse_several_earthquakes(rows: list[Row]) -> None:
    events = {plain(row.text("event")) for row in rows} - {""}
    if len(events) > 1:
        cause = msg(
            "the column {header!r} names {count:,} earthquakes",
            header=rows[0].headers["event"],
            count=len(events),
        )
        raise InputError(cause, msg("Keep the rows of one earthquake."), file=rows[0].file)


def _measure_columns(row: Row) -> list[str]:
    columns = [column for column in _MEASURES if column in row.headers]
    if len(columns) > 1 and key_of(row.headers.get("class", "")) == "class":
        columns.remove("class")  # it may as well be a class of ground
    if not columns:
        cause = msg(
            "no column of shaking was found among {headers}",
            headers=listing(map(repr, row.by_header), 12),
        )
        remedy = msg("Head one column intensity (計測震度), jma_class (震度), pgv_cms or si_cms.")
        raise InputError(cause, remedy, file=row.file)
    return columns


def _kind_of(column: str, rows: list[Row], log: RunLog) -> str:
    """Return the measure that a column holds.

    People head classes and instrumental intensity alike, so its cells have a say.
    """
    if column in _VELOCITIES:
        return column
    header = rows[0].headers[column]
    if not _JMA_SCALE.fullmatch(_bracketed(header).casefold()):
        cause = msg("the column {header!r} is not marked as on the JMA scale", header=header)
        raise InputError(
            cause,
            msg("Give JMA intensity, PGV or SI. Other scales cannot be used."),
            file=rows[0].file,
        )
    texts = [row.text(column) for row in rows if _has_value(row, column)]
    numbers = [number for number in map(parse_number, texts) if number is not None]
    whole = all(number % 1 == 0 for number in numbers)
    if column == "class" or (whole and column == "shindo"):
        return "class"
    words = (text for text in texts if parse_number(text) is None)
    if whole and any(class_named(word) not in (None, NO_REPORT) for word in words):
        return "class"
    if whole and len(numbers) >= 10 and len(set(numbers)) > 1:
        log.warn(
            Code.RECORD_DOUBTFUL,
            msg(
                "The column {header!r} holds only whole numbers, and is read as JMA instrumental "
                "intensity. If they are classes, head it jma_class and write 5-, 5+, 6- and 6+.",
                header=header,
            ),
        )
    return "intensity"


def _is_flagged(row: Row, column: str) -> bool:
    for flag in ("flagged", f"{column}_flagged"):
        word = plain(row.text(flag)).casefold()
        if word in _YES or _SHAKEMAP_FLAG.fullmatch(word):
            return True
        if word not in _NO and not _NO_VALUE.fullmatch(word):
            cause = msg("{text!r} is neither true nor false", text=row.text(flag))
            raise row.error(
                cause,
                msg("Write true for a record to leave out, and false otherwise."),
                row.headers[flag],
            )
    return False


def _has_value(row: Row, column: str) -> bool:
    text = row.text(column)
    silent = column in _VELOCITIES and parse_number(text) == 0
    return not (silent or _NO_VALUE.fullmatch(plain(text).casefold()))


def _level(row: Row, column: str, kind: str) -> Level:
    if kind in _VELOCITIES:
        pgv_cm_s = _velocity_cm_s(row, column) / (SI_PER_PGV if kind == "si" else 1)
        return Level(float(of_pgv(np.array(pgv_cm_s), shallow=False)))
    text = row.text(column)
    header = row.headers[column]
    number = parse_number(text)
    name = class_named(text)
    if name and (kind == "class" or number is None):
        return CLASSES[name]
    if kind == "class" and number in (5, 6):
        cause = msg("{number:g} may be the class {number:g}- or {number:g}+", number=number)
        remedy = msg(
            "Write which it is. If the column holds instrumental intensity, head it 計測震度."
        )
        raise row.error(cause, remedy, header)
    if kind == "class":
        remedy = msg("Write 0 to 4, 5-, 5+, 6-, 6+ or 7; 5弱 and 5強 will do too.")
        raise row.error(msg("{text!r} is no JMA class", text=text), remedy, header)
    if number is None or not _INTENSITY_RANGE[0] <= number <= _INTENSITY_RANGE[1]:
        is_mercalli = may_be_mercalli(row) and number is not None and 0 < number <= 12
        remedy = _GIVE_PGV if is_mercalli else _LEAVE_EMPTY
        raise row.error(msg("{text!r} is no JMA instrumental intensity", text=text), remedy, header)
    return Level(number)


def _velocity_cm_s(row: Row, column: str) -> float:
    unit = _unit_of(row, column)
    header = row.headers[column]
    factor = cm_s_per(unit or "cm/s")
    if factor is None:
        cause = msg("{unit!r} is no known unit of velocity", unit=unit)
        raise row.error(cause, msg("Give the values in cm/s (kine), m/s or mm/s."), header)
    # Only in mm/s can a velocity reach the thousands.
    value = factor * (row.amount(column) if factor < 1 else row.number(column))
    if not 0 < value <= _MOST_CM_S:
        cause = msg("{value:g} cm/s lies outside 0 to {most:g} cm/s", value=value, most=_MOST_CM_S)
        raise row.error(
            cause,
            msg("Check the unit, or leave the cell empty if the station has no record."),
            header,
        )
    return value


def _unit_of(row: Row, column: str) -> str:
    header = row.headers[column]
    key = key_of(header)
    stem = max((stem for stem in map(key_of, _VELOCITIES[column]) if key.startswith(stem)), key=len)
    return _bracketed(header) or key.removeprefix(stem) or row.text("unit")


def _bracketed(header: str) -> str:
    return " ".join(re.findall(r"[(\[](.*?)[)\]]", plain(header))).strip()


def _classes_behind(rows: list[Row], levels: list[Level], kinds: dict[str, str]) -> list[str]:
    """Return each row's class if the intensities only stand for classes, and otherwise nothing."""
    column = next((column for column, kind in kinds.items() if kind == "class"), "")
    names = [name for row in rows if (name := class_named(row.text(column)))]
    if len(names) < len(rows):
        return []
    pairs = {(name, level.intensity) for name, level in zip(names, levels, strict=True)}
    # Midpoints get cut to one decimal, and class 7 has none.
    central = all(
        name == "7" or abs(value - CLASSES[name].intensity) < 0.06 for name, value in pairs
    )
    return names if central and len(pairs) == len(set(names)) < len(rows) else []


def _note_dropped(file: str, flagged: list[int], empty: list[int], log: RunLog) -> None:
    if flagged:
        log.warn(
            Code.INPUT_LEFT_OUT,
            msg_n(
                "{file}: {count:,} flagged record is left out (row {rows}).",
                "{file}: {count:,} flagged records are left out (rows {rows}).",
                count=len(flagged),
                file=file,
                rows=listing(flagged),
            ),
        )
    if empty:
        log.warn(
            Code.INPUT_INCOMPLETE,
            msg_n(
                "{file}: {count:,} station has no value and is left out (row {rows}). It may have "
                "been shaken hard.",
                "{file}: {count:,} stations have no value and are left out (rows {rows}). "
                "They may have been shaken hard.",
                count=len(empty),
                file=file,
                rows=listing(empty),
            ),
        )


def _note_columns(row: Row, columns: list[str], used: Counter[str], log: RunLog) -> None:
    if len(columns) > 1:
        counted = [
            msg("{header!r} ({count:,} used)", header=row.headers[column], count=used[column])
            for column in columns
        ]
        assumption = msg(
            "Recorded shaking: each station takes the first value that it has among the columns "
            "{columns}.",
            columns=counted,
        )
        log.assume(assumption)


def _note_velocities(column: str, rows: list[Row], log: RunLog) -> None:
    if not rows:
        return
    if column == "si":
        log.assume(
            msg("Recorded shaking: SI is assumed to be {ratio:g} times PGV.", ratio=SI_PER_PGV)
        )
    if bare := [row.number(column) for row in rows if not _unit_of(row, column)]:
        header = rows[0].headers[column]
        log.assume(
            msg("Recorded shaking: the column {header!r} is assumed to be in cm/s.", header=header)
        )
        if max(bare) < 2:
            log.warn(
                Code.UNIT_DOUBTFUL,
                msg(
                    "The column {header!r} has no unit and reaches only {most:g}. "
                    "If it is in m/s, head it '{header} (m/s)'.",
                    header=header,
                    most=max(bare),
                ),
            )
