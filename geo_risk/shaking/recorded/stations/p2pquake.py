"""P2PQuake's JSON (P2P地震情報, API version 2), which relays JMA's telegrams."""

import re
from typing import Any

from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.text import parse_number, printable
from geo_risk.files.disk import StoredFile
from geo_risk.shaking.recorded.classes import NO_REPORT
from geo_risk.shaking.recorded.stations.bulletin import Bulletin, Report

_SCALES: dict[float | None, str] = {
    0: "0", 10: "1", 20: "2", 30: "3", 40: "4", 45: "5-", 46: NO_REPORT, 50: "5+", 55: "6-", 60: "6+", 70: "7"
}  # fmt: skip


def read_p2pquake(document: Any, source: StoredFile) -> Bulletin | None:
    """None if the JSON is something else. The API answers with a list of messages; the fullest one counts."""
    messages = [
        one
        for one in _objects(document if isinstance(document, list) else [document])
        if "points" in one
    ]
    if not messages:
        return None
    if len(times := {str(_part(one, "earthquake").get("time")) for one in messages}) > 1:
        cause = msg("the file holds {count:,} earthquakes", count=len(times))
        raise InputError(cause, msg("Keep the message of one earthquake."), file=source)
    message = max(
        messages, key=lambda one: (len(_stations(one)), str(_part(one, "issue").get("time")))
    )
    if not _stations(message):
        remedy = msg("Give the later message of the type DetailScale, which lists each station.")
        raise InputError(msg("this telegram holds no intensities of stations"), remedy, file=source)
    quake = _part(message, "earthquake")
    when, origin = str(quake.get("time") or "")[:16].replace("/", "-"), _part(quake, "hypocenter")
    size = parse_number(str(origin.get("magnitude"))) or -1
    title = " ".join(
        filter(
            None,
            (when and f"{when} JST", str(origin.get("name") or ""), f"M{size:.1f}" * (size > 0)),
        )
    )
    reports = [_report(point, source) for point in _stations(message)]
    highest = _SCALES.get(parse_number(str(quake.get("maxScale"))))
    return Bulletin(source, reports, printable(title), re.sub(r"\D", "", when)[:8], highest)


def _objects(items: Any) -> list[dict[str, Any]]:
    return [one for one in items if isinstance(one, dict)] if isinstance(items, list) else []


def _part(holder: dict[str, Any], key: str) -> dict[str, Any]:
    return part if isinstance(part := holder.get(key), dict) else {}


def _stations(message: dict[str, Any]) -> list[dict[str, Any]]:
    return [point for point in _objects(message["points"]) if not point.get("isArea")]


def _report(point: dict[str, Any], source: StoredFile) -> Report:
    name, scale = printable(str(point.get("addr") or "")), str(point.get("scale"))
    if (jma_class := _SCALES.get(parse_number(scale))) is None:
        cause, place = msg("{text!r} is no JMA class", text=scale), msg("station {code}", code=name)
        raise InputError(cause, msg("Download the telegram again."), file=source, place=place)
    return Report("", name, jma_class)
