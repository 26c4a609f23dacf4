"""This module reads longitudes and latitudes as tables give them, and the datum that their headers
name.

A packed angle has its degrees, minutes and seconds in one number, as 1394203.6 or 139.42036.
"""

import re
from collections.abc import Sequence

import numpy as np

from geo_risk.common.arrays import Bools, Floats
from geo_risk.common.geodesy import LON_LAT
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import warn
from geo_risk.common.text import parse_number, plain, qualifiers_of
from geo_risk.files.tables.headers import TOKYO_DATUM
from geo_risk.files.tables.rows import Row, passes_over

AXES = ("lon", "lat")
TOKYO = "EPSG:4301"
_WORLD_DATUM = re.compile(
    r"世界測地系?|日本測地系20\d\d|新測地系|測地成果20\d\d|wgs\W?84|jgd\W?(20\d\d)?|grs\W?80"
    r"|itrf\d*|etrs\W?89|nad\W?83|gda\d+|4326|4612|6668"
)
_ANY_DATUM = re.compile(rf"{TOKYO_DATUM.pattern}|{_WORLD_DATUM.pattern}")
_PACKED = re.compile(r"度\W?分\W?秒|d+\W?m+\W?s+(\.s+)?|60進[法数]?")
_UNITS_PER_DEGREE = {
    "秒": 3600,
    "sec": 3600,
    "seconds": 3600,
    "arcsec": 3600,
    "ミリ秒": 3.6e6,
    "rad": np.pi / 180,
}
_HARMLESS_WORDS = re.compile(
    r"(10|十)進[法数]?|度|単位|形式|表記|北緯|東経|decimal|degrees?|deg|dd(\.d+)?|epsg|datum"
    r"|north|east|[nexy]|[\W_系]"
)
_JAPAN_SOUTH_WEST = (122, 20)
_JAPAN_NORTH_EAST = (154, 46)
_HEMISPHERE_SIGNS = {
    "lon": {"E": 1, "W": -1, "東経": 1, "西経": -1},
    "lat": {"N": 1, "S": -1, "北緯": 1, "南緯": -1},
}
_NUMBER = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"([+-]?)({_NUMBER})"  # the sign and the degrees
    rf"(?:[°度odD:\s-]+({_NUMBER})"  # the minutes
    rf"(?:['′’分mM:\s-]+({_NUMBER}))?)?"  # the seconds
    r"[°度'′’\"”分秒\s]*"
)
_LEAST_DISTINCT_SECONDS = 25
"""Fewer values than this could look like packed angles by chance."""


def parse_angle(text: str, axis: str) -> float | None:
    """Read decimal degrees, or degrees, minutes and seconds, with a sign or a hemisphere."""
    number = parse_number(text)
    if number is not None:
        return number
    text = plain(text)
    sign = 1
    for hemisphere, hemisphere_sign in _HEMISPHERE_SIGNS[axis].items():
        if text.upper().startswith(hemisphere) or text.endswith(hemisphere):
            text = re.sub(rf"(?i)^{hemisphere}|{hemisphere}$", "", text).strip()
            sign = hemisphere_sign
    match = _ANGLE.fullmatch(text.removesuffix("s"))
    if not match:
        return None
    written_sign, *written_parts = match.groups()
    if written_sign == "-":
        sign = -1
    parts = [float(part.replace(",", ".")) for part in written_parts if part]
    reaches_sixty = any(part >= 60 for part in parts[1:])
    has_early_fraction = any(part % 1 for part in parts[:-1])
    if reaches_sixty or has_early_fraction:
        return None
    return sign * sum(part / 60**power for power, part in enumerate(parts))


def degrees_of(rows: Sequence[Row]) -> Floats:
    """Return the longitude and latitude of each row, on the table's own datum."""
    forms = [_form_in_header(rows[0], axis) for axis in AXES]
    points = np.array([[_angle(row, axis) for axis in AXES] for row in rows])
    # A header's form applies only to bare numbers, and not to a cell such as 35°40'52".
    is_number = np.array(
        [[parse_number(row.text(axis)) is not None for axis in AXES] for row in rows]
    )
    if "packed" in forms:
        return np.where(is_number, _unpacked_as_headed(rows, points, is_number), points)
    units_per_degree = [_UNITS_PER_DEGREE.get(form, 1) for form in forms]
    points = np.where(is_number, points / units_per_degree, points)

    file = rows[0].file
    unpacked = _unpacked(points)
    if ((unpacked >= _JAPAN_SOUTH_WEST) & (unpacked <= _JAPAN_NORTH_EAST)).all():
        warning = msg(
            "{file}: the positions are read as packed degrees, minutes and seconds, DDDMMSS.s.",
            file=file,
        )
        warn(Code.INPUT_INTERPRETED, warning)
        return unpacked
    if not any(forms) and _decimals_look_packed(points, is_number):
        warning = msg(
            "{file}: the positions are read as decimal degrees, but look like "
            "degrees.minutes-seconds. If they are, add (DMS) to their headers.",
            file=file,
        )
        warn(Code.INPUT_CONTRADICTS, warning)
    return points


def datum_of(row: Row) -> str | None:
    """Return the datum that a row's own cell names, or else its headers or the table's remarks."""
    table = row.table
    headers = [f"{row.headers[axis]} {table.groups.get(axis, '')}" for axis in AXES]
    if len(_datums_in(headers)) > 1:
        cause = msg("the longitude and the latitude are on different datums")
        raise row.error(cause, msg("Choose both with `columns`."))
    if cell := row.text("datum"):
        datum = _datum_in(cell)
        if not datum and not passes_over(cell, row.headers["datum"]):
            remedy = msg(
                "Write WGS84, JGD2011 or Tokyo; or name it with `crs`, "
                "and waive the column with `columns`: datum=."
            )
            raise row.error(msg("the datum {text!r} is unknown", text=cell), remedy, "datum")
        return datum
    if datum := _datum_in(" ".join(headers)):
        return datum
    remarks = [remark for remark in table.remarks if re.search("測地|datum", remark.casefold())]
    datums = _datums_in(remarks)
    return datums.pop() if len(datums) == 1 else None


def _datums_in(texts: Sequence[str]) -> set[str]:
    return {datum for datum in map(_datum_in, texts) if datum}


def _datum_in(text: str) -> str | None:
    """Return the datum that a text names. 日本測地系から世界測地系に変換 means the newer of two."""
    folded = plain(text).casefold()
    if _WORLD_DATUM.search(folded):
        return LON_LAT
    if TOKYO_DATUM.search(folded):
        return TOKYO
    return None


def _form_in_header(row: Row, axis: str) -> str:
    """Return how a header says its numbers are written: "packed", "decimal", a unit, or ""."""
    header = plain(row.headers[axis]).casefold()
    form = ""
    for word in qualifiers_of(header):
        unexplained = _HARMLESS_WORDS.sub("", _PACKED.sub("", _ANY_DATUM.sub("", word)))
        if word in _UNITS_PER_DEGREE:
            form = word
        elif word in ("m", "km", "メートル"):
            remedy = msg(
                "If these are plane coordinates, name their system with `crs`, such as EPSG:6677."
            )
            raise row.error(msg("{header!r} is not in degrees", header=row.headers[axis]), remedy)
        elif unexplained:
            remedy = msg("Use decimal degrees, or degrees, minutes and seconds.")
            row.unknown_qualifier(axis, word, remedy)
        elif re.search("進|decimal", word):
            form = "decimal"
    group = row.table.groups.get(axis, "").casefold()
    after_first_word = re.sub("^[a-z]+", "", f"{header} {group}")
    if _PACKED.search(after_first_word):
        form = "packed"
    if form:
        unit = "DMS" if form == "packed" else form
        row.table.account.used("units", [f"{axis}: {unit}"])
    return form


def _decimals_look_packed(points: Floats, is_number: Bools) -> bool:
    """Tell whether many numbers all fit the form 139.42036.

    True decimals would pass 59 in the place of the seconds four times in ten.
    """
    seconds = np.unique(np.round(points[is_number] * 1e4 % 100, 3))
    if len(seconds) < _LEAST_DISTINCT_SECONDS:
        return False
    return bool(np.isfinite(_unpacked(np.round(points * 1e4, 6))).all())


def _unpacked_as_headed(rows: Sequence[Row], points: Floats, is_number: Bools) -> Floats:
    """Unpack angles that the header calls packed, in either of the two forms."""
    if np.abs(points).max() <= 360:
        points = np.round(points * 1e4, 6)
    degrees = _unpacked(points)
    impossible = np.argwhere(np.isnan(degrees) & is_number)
    if len(impossible):
        row_index, axis_index = impossible[0]
        row: Row = rows[row_index]
        axis = AXES[axis_index]
        cause = msg("{text!r} has 60 or more minutes or seconds", text=row.text(axis))
        raise row.error(cause, msg("If these are decimal degrees, mend the header."), axis)
    return degrees


def _unpacked(packed: Floats) -> Floats:
    """Return degrees from DDDMMSS.s, and NaN where a number cannot be of that form."""
    degrees, remainder = np.divmod(np.abs(packed), 1e4)
    minutes, seconds = np.divmod(remainder, 100)
    angles = np.sign(packed) * (degrees + minutes / 60 + seconds / 3600)
    return np.where((minutes < 60) & (seconds < 60), angles, np.nan)


def _angle(row: Row, axis: str) -> float:
    text = row.text(axis)
    angle = parse_angle(text, axis)
    if angle is None:
        if axis == "lon":
            cause = msg("{text!r} is no longitude", text=text)
        else:
            cause = msg("{text!r} is no latitude", text=text)
        remedy = msg("Write degrees, as in 35.6812 or 35°40'52.3\", or remove the row.")
        raise row.error(cause, remedy, axis)
    return angle
