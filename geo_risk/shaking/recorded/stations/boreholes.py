"""Leaves out the records of sensors down boreholes, which shake less than the ground above them."""

from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import msg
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
    log.warn(text)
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
