"""This module reads JMA's telegram of hypocentre and intensity (震源・震度に関する情報, VXSE53)."""

from xml.etree.ElementTree import Element

from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import parse_number, printable
from geo_risk.files.disk import StoredFile
from geo_risk.shaking.recorded.classes import class_named
from geo_risk.shaking.recorded.stations.bulletin import Bulletin, Report
from geo_risk.shaking.recorded.stations.station_list import code_of

_REAL_STATUS = "通常"
_FULL_TITLE = "震源・震度"


def read_telegram(root: Element, source: StoredFile, log: RunLog) -> Bulletin:
    if _text(root, "Head/InfoType") == "取消":
        cause = msg("this telegram cancels an earlier one (InfoType 取消)")
        raise InputError(cause, msg("Give the telegram that replaces it."), file=source)
    remedy = msg("Give the telegram 震源・震度に関する情報 (VXSE53), which lists each station.")
    stations = root.findall("Body/Intensity/Observation//IntensityStation")
    if not stations:
        raise InputError(msg("this telegram holds no intensities of stations"), remedy, file=source)
    kind = _text(root, "Control/Title")
    if (kind and _FULL_TITLE not in kind) or root.find(".//LgInt") is not None:
        cause = msg(
            "this telegram is {kind}, which lists only some of the stations", kind=kind or "VXSE62"
        )
        raise InputError(cause, remedy, file=source)
    title = _title(root)
    status = _text(root, "Control/Status") or "?"
    if status != _REAL_STATUS:
        title = f"[{status}] {title}"
        log.warn(
            Code.INPUT_NOT_REAL,
            msg(
                "{file} is a drill or a test, not the report of a real earthquake: its Status is "
                "{status}.",
                file=source.name,
                status=status,
            ),
        )
    day = _text(root, "Body/Earthquake/OriginTime")[:10].replace("-", "")
    highest = class_named(_text(root, "Body/Intensity/Observation/MaxInt"))
    return Bulletin(source, [_report(station, source) for station in stations], title, day, highest)


def _text(element: Element, path: str) -> str:
    return printable(element.findtext(path) or "")


def _report(station: Element, source: StoredFile) -> Report:
    code = code_of(_text(station, "Code"))
    text = _text(station, "Int")
    jma_class = class_named(text)
    if jma_class is None:
        cause = msg("{text!r} is no JMA class", text=text)
        place = msg("station {code}", code=code)
        raise InputError(cause, msg("Download the telegram again."), file=source, place=place)
    return Report(code, _text(station, "Name").rstrip("＊*"), jma_class)


def _title(root: Element) -> str:
    when = _text(root, "Body/Earthquake/OriginTime").replace("T", " ").replace(":00+09:00", " JST")
    size = ""
    if (magnitude := root.find("Body/Earthquake/Magnitude")) is not None:
        # Above about 8 the first telegrams give NaN, and words in its place.
        number = parse_number(magnitude.text or "")
        size = printable(magnitude.get("description", "")) if number is None else f"M{number:.1f}"
    area = _text(root, "Body/Earthquake/Hypocenter/Area/Name")
    return " ".join(part for part in (when, area, size) if part)
