"""This module reads P2PQuake's JSON (P2P地震情報, API version 2), which relays JMA's telegrams."""

import re
from typing import Any

from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.text import parse_number, printable
from geo_risk.files.disk import StoredFile
from geo_risk.shaking.recorded.classes import NO_REPORT
from geo_risk.shaking.recorded.stations.bulletin import Bulletin, Report

_SCALES: dict[float | None, str] = {
    0: "0",
    10: "1",
    20: "2",
    30: "3",
    40: "4",
    45: "5-",
    46: NO_REPORT,
    50: "5+",
    55: "6-",
    60: "6+",
    70: "7",
}


def read_p2pquake(document: Any, source: StoredFile) -> Bulletin | None:
    """Return the bulletin in some JSON, or None if the JSON is something else.

    The API answers with a list of messages, of which the fullest counts.
    """
    items = document if isinstance(document, list) else [document]
    messages = [message for message in _objects(items) if "points" in message]
    if not messages:
        return None
    times = {str(_object_at(message, "earthquake").get("time")) for message in messages}
    if len(times) > 1:
        cause = msg("the file holds {count:,} earthquakes", count=len(times))
        raise InputError(cause, msg("Keep the message of one earthquake."), file=source)
    message = max(messages, key=_fullness)
    if not _stations(message):
        remedy = msg("Give the later message of the type DetailScale, which lists each station.")
        raise InputError(msg("this telegram holds no intensities of stations"), remedy, file=source)
    quake = _object_at(message, "earthquake")
    when = str(quake.get("time") or "")[:16].replace("/", "-")
    origin = _object_at(quake, "hypocenter")
    magnitude = parse_number(str(origin.get("magnitude")))
    parts = []
    if when:
        parts.append(f"{when} JST")
    if origin.get("name"):
        parts.append(str(origin["name"]))
    if magnitude and magnitude > 0:
        parts.append(f"M{magnitude:.1f}")
    title = " ".join(parts)
    reports = [_report(point, source) for point in _stations(message)]
    highest = _SCALES.get(parse_number(str(quake.get("maxScale"))))
    return Bulletin(source, reports, printable(title), re.sub(r"\D", "", when)[:8], highest)


def _fullness(message: dict[str, Any]) -> tuple[int, str]:
    """Rank a message by its number of stations, and then by when it was issued."""
    return len(_stations(message)), str(_object_at(message, "issue").get("time"))


def _objects(items: Any) -> list[dict[str, Any]]:
    return [item for item in items if isinstance(item, dict)] if isinstance(items, list) else []


def _object_at(holder: dict[str, Any], key: str) -> dict[str, Any]:
    value = holder.get(key)
    return value if isinstance(value, dict) else {}


def _stations(message: dict[str, Any]) -> list[dict[str, Any]]:
    return [point for point in _objects(message["points"]) if not point.get("isArea")]


def _report(point: dict[str, Any], source: StoredFile) -> Report:
    name = printable(str(point.get("addr") or ""))
    scale = str(point.get("scale"))
    if (jma_class := _SCALES.get(parse_number(scale))) is None:
        cause = msg("{text!r} is no JMA class", text=scale)
        place = msg("station {code}", code=name)
        raise InputError(cause, msg("Download the telegram again."), file=source, place=place)
    return Report("", name, jma_class)
