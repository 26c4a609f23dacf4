"""JMA's telegram of hypocentre and seismic intensity (震源・震度に関する情報, VXSE53)."""

from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import msg, msg_n
from geo_risk.common.runlog import RunLog, applied
from geo_risk.common.text import parse_number, printable
from geo_risk.files.disk import StoredFile
from geo_risk.routes.read_options import Reading
from geo_risk.shaking.recorded.classes import CLASSES, NO_REPORT, class_named
from geo_risk.shaking.recorded.records import Stations
from geo_risk.shaking.recorded.sites import stations_from
from geo_risk.shaking.recorded.station_list import code_of, read_station_list

_CREDIT = msg("Recorded shaking: Japan Meteorological Agency, processed by geo-risk.")
_REAL = "通常"


class _Report(NamedTuple):
    code: str
    name: str
    jma_class: str


def read_telegram(
    root: Element, source: StoredFile, station_list: Path | None, reading: Reading, log: RunLog
) -> Stations:
    if _text(root, "Head/InfoType") == "取消":
        cause = msg("this telegram cancels an earlier one (InfoType 取消)")
        raise InputError(cause, msg("Give the telegram that replaces it."), file=source)
    reports = [_report(station, source) for station in root.iterfind("Body/Intensity/Observation//IntensityStation")]
    if not reports:
        remedy = msg("Give the telegram 震源・震度に関する情報 (VXSE53), which lists each station.")
        raise InputError(msg("this telegram holds no intensities of stations"), remedy, file=source)
    if station_list is None:
        remedy = msg("Give `station_list`: a JSON list or a table in which each station has code, lon and lat.")
        raise InputError(msg("a JMA telegram names its stations by code, without positions"), remedy, file=source)
    places = read_station_list(station_list, reading, log)
    applied("station_list")
    log.used("shaking", station_list)
    log.credit(_CREDIT)
    matched = [report for report in reports if report.code in places]
    if not matched:
        codes = listing((report.code for report in reports), 3)
        cause = msg("none of the telegram's stations ({codes}) is in the list", codes=codes)
        raise InputError(cause, msg("Give a list with JMA's station codes of seven digits."), file=station_list)
    _note_unmatched([report for report in reports if report.code not in places], len(reports), station_list, log)
    title = _title(root)
    if (status := _text(root, "Control/Status") or "?") != _REAL:
        title = f"[{status}] {title}"
        log.warn(
            msg(
                "{file} is a drill or a test, not the report of a real earthquake: its Status is {status}.",
                file=source.name,
                status=status,
            )
        )
    lon_lat = np.array([places[report.code] for report in matched])
    return stations_from(lon_lat, [CLASSES[report.jma_class] for report in matched], "class", log, title)


def _text(element: Element, path: str) -> str:
    return printable(element.findtext(path) or "")


def _report(station: Element, source: StoredFile) -> _Report:
    code, text = code_of(_text(station, "Code")), _text(station, "Int")
    jma_class = class_named(text)
    if jma_class is None:
        cause, place = msg("{text!r} is no JMA class", text=text), msg("station {code}", code=code)
        raise InputError(cause, msg("Download the telegram again."), file=source, place=place)
    return _Report(code, _text(station, "Name").rstrip("＊*") or code, jma_class)


def _note_unmatched(missing: list[_Report], total: int, station_list: Path, log: RunLog) -> None:
    if not missing:
        return
    # A station that has not reported may be stronger than any that has, up to 5-.
    missing = sorted(missing, key=lambda one: 4.9 if one.jma_class == NO_REPORT else CLASSES[one.jma_class].intensity)
    log.warn(
        msg_n(
            "{count:,} of the telegram's {total:,} stations is not in {file} and is left out: {names}. "
            "Give the station list of the earthquake's date.",
            "{count:,} of the telegram's {total:,} stations are not in {file} and are left out; strongest first: "
            "{names}. Give the station list of the earthquake's date.",
            count=len(missing),
            total=total,
            file=station_list.name,
            names=listing((f"{one.name} ({one.jma_class})" for one in reversed(missing)), 5),
        )
    )


def _title(root: Element) -> str:
    when = _text(root, "Body/Earthquake/OriginTime").replace("T", " ").replace(":00+09:00", " JST")
    size = ""
    if (magnitude := root.find("Body/Earthquake/Magnitude")) is not None:
        # Above about 8 the first telegrams give NaN, and words in its place.
        number = parse_number(magnitude.text or "")
        size = printable(magnitude.get("description", "")) if number is None else f"M{number:.1f}"
    return " ".join(filter(None, (when, _text(root, "Body/Earthquake/Hypocenter/Area/Name"), size)))
