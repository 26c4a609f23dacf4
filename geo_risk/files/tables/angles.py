"""Longitudes and latitudes as tables give them, and the datum that their headers name."""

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
    r"世界測地系?|日本測地系20\d\d|新測地系|測地成果20\d\d|wgs\W?84|jgd\W?(20\d\d)?|grs\W?80|itrf\d*|etrs\W?89|nad\W?83|gda\d+|4326|4612|6668"
)
_PACKED = re.compile(r"度\W?分\W?秒|d+\W?m+\W?s+(\.s+)?|60進[法数]?")
_PER_DEGREE = {
    "秒": 3600,
    "sec": 3600,
    "seconds": 3600,
    "arcsec": 3600,
    "ミリ秒": 3.6e6,
    "rad": np.pi / 180,
}
_HARMLESS = re.compile(
    r"(10|十)進[法数]?|度|単位|形式|表記|北緯|東経|decimal|degrees?|deg|dd(\.d+)?|epsg|datum|north|east|[nexy]|[\W_系]"
)
_JAPAN = np.array([(122, 20), (154, 46)])
_HEMISPHERES = {
    "lon": {"E": 1, "W": -1, "東経": 1, "西経": -1},
    "lat": {"N": 1, "S": -1, "北緯": 1, "南緯": -1},
}
_PART = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"([+-]?)({_PART})(?:[°度odD:\s-]+({_PART})(?:['′’分mM:\s-]+({_PART}))?)?[°度'′’\"”分秒\s]*"
)


def parse_angle(text: str, axis: str) -> float | None:
    """Degrees from decimal degrees or from degrees, minutes and seconds, with a sign or a hemisphere."""
    if (number := parse_number(text)) is not None:
        return number
    body, sign = plain(text), 1
    for word, side in _HEMISPHERES[axis].items():
        if body.upper().startswith(word) or body.endswith(word):
            body, sign = re.sub(rf"(?i)^{word}|{word}$", "", body).strip(), side
    match = _ANGLE.fullmatch(body.removesuffix("s"))
    if not match:
        return None
    parts = [float(part.replace(",", ".")) for part in match.groups()[1:] if part]
    if any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        return None
    return (-1 if match[1] == "-" else sign) * sum(
        part / 60**place for place, part in enumerate(parts)
    )


def degrees_of(rows: Sequence[Row]) -> Floats:
    """Longitude and latitude, on the table's own datum."""
    forms = [_form(rows[0], axis) for axis in AXES]
    points = np.array([[_angle(row, axis) for axis in AXES] for row in rows])
    are_numbers = np.array(
        [[parse_number(row.text(axis)) is not None for axis in AXES] for row in rows]
    )
    if "packed" in forms:
        return np.where(are_numbers, _unpacked_as_headed(rows, points, are_numbers), points)
    points = np.where(are_numbers, points / [_PER_DEGREE.get(form, 1) for form in forms], points)
    unpacked, file = _unpacked(points), rows[0].file
    if ((unpacked >= _JAPAN[0]) & (unpacked <= _JAPAN[1])).all():
        warn(
            Code.INPUT_INTERPRETED,
            msg(
                "{file}: the positions are read as packed degrees, minutes and seconds, DDDMMSS.s.",
                file=file,
            ),
        )
        return unpacked
    # Decimals would pass 59 in the place of the seconds four times in ten.
    seconds = np.unique(np.round(points[are_numbers] * 1e4 % 100, 3))
    if (
        len(seconds) >= 25
        and not any(forms)
        and np.isfinite(_unpacked(np.round(points * 1e4, 6))).all()
    ):
        text = msg(
            "{file}: the positions are read as decimal degrees, but look like degrees.minutes-seconds. "
            "If they are, add (DMS) to their headers.",
            file=file,
        )
        warn(Code.INPUT_CONTRADICTS, text)
    return points


def datum_of(row: Row) -> str | None:
    """The one that a row's own cell, its headers or the table's remarks name."""
    table = row.table
    headers = [f"{row.headers[axis]} {table.groups.get(axis, '')}" for axis in AXES]
    if len({*map(_datum_in, headers)} - {None}) > 1:
        raise row.error(
            msg("the longitude and the latitude are on different datums"),
            msg("Choose both with `columns`."),
        )
    if cell := row.text("datum"):
        if not (found := _datum_in(cell)) and not passes_over(cell, row.headers["datum"]):
            remedy = msg(
                "Write WGS84, JGD2011 or Tokyo; or name it with `crs`, and waive the column with `columns`: datum=."
            )
            raise row.error(msg("the datum {text!r} is unknown", text=cell), remedy, "datum")
        return found
    remarks = {
        _datum_in(text) for text in table.remarks if re.search("測地|datum", text.casefold())
    } - {None}
    return _datum_in(" ".join(headers)) or (remarks.pop() if len(remarks) == 1 else None)


def _datum_in(text: str) -> str | None:
    """A remark such as 日本測地系から世界測地系に変換 names both, and means the newer."""
    folded = plain(text).casefold()
    return LON_LAT if _WORLD_DATUM.search(folded) else TOKYO if TOKYO_DATUM.search(folded) else None


def _form(row: Row, axis: str) -> str:
    """How the header says that its numbers are written; empty if it does not."""
    header, form = plain(row.headers[axis]).casefold(), ""
    for word in qualifiers_of(header):
        rest = _PACKED.sub("", re.sub(rf"{TOKYO_DATUM.pattern}|{_WORLD_DATUM.pattern}", "", word))
        if word in _PER_DEGREE:
            form = word
        elif word in ("m", "km", "メートル"):
            remedy = msg(
                "If these are plane coordinates, name their system with `crs`, such as EPSG:6677."
            )
            raise row.error(msg("{header!r} is not in degrees", header=row.headers[axis]), remedy)
        elif _HARMLESS.sub("", rest):
            row.unknown_qualifier(
                axis, word, msg("Use decimal degrees, or degrees, minutes and seconds.")
            )
        elif re.search("進|decimal", word):
            form = "decimal"
    if _PACKED.search(
        re.sub("^[a-z]+", "", f"{header} {row.table.groups.get(axis, '').casefold()}")
    ):
        form = "packed"
    row.table.account.used("units", [f"{axis}: {'DMS' if form == 'packed' else form}"] * bool(form))
    return form


def _unpacked_as_headed(rows: Sequence[Row], points: Floats, are_numbers: Bools) -> Floats:
    """1394203.6 or 139.42036."""
    degrees = _unpacked(np.round(points * 1e4, 6) if np.abs(points).max() <= 360 else points)
    for row, axis in np.argwhere(np.isnan(degrees) & are_numbers):
        text = rows[row].text(AXES[axis])
        cause = msg("{text!r} has 60 or more minutes or seconds", text=text)
        raise rows[row].error(
            cause, msg("If these are decimal degrees, mend the header."), AXES[axis]
        )
    return degrees


def _unpacked(packed: Floats) -> Floats:
    """From DDDMMSS.s; NaN where it is no such number."""
    degrees, rest = np.divmod(np.abs(packed), 1e4)
    minutes, seconds = np.divmod(rest, 100)
    return np.where(
        (minutes < 60) & (seconds < 60),
        np.sign(packed) * (degrees + minutes / 60 + seconds / 3600),
        np.nan,
    )


def _angle(row: Row, axis: str) -> float:
    angle = parse_angle(row.text(axis), axis)
    if angle is None:
        text = row.text(axis)
        cause = (
            msg("{text!r} is no longitude", text=text)
            if axis == "lon"
            else msg("{text!r} is no latitude", text=text)
        )
        raise row.error(
            cause, msg("Write degrees, as in 35.6812 or 35°40'52.3\", or remove the row."), axis
        )
    return angle
