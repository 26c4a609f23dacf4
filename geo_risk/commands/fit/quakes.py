"""This module reads a fit's table of earthquakes."""

import contextlib
import datetime
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from geo_risk.commands.fit.priors import priors
from geo_risk.commands.fit.unused import UnusedRows
from geo_risk.commands.fit.words import TECTONIC, is_filled, word_in
from geo_risk.common.messages import msg
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import plain
from geo_risk.common.years import parse_year
from geo_risk.files.tables.header_search import Wanted
from geo_risk.files.tables.headers import Angle
from geo_risk.files.tables.rows import Row
from geo_risk.files.tables.table import read_table
from geo_risk.routes.formats import point_table
from geo_risk.routes.read_options import Reading
from geo_risk.study.settings.option import PathLike

QUAKE_HEADERS = (
    "quake", "earthquake", "quake name", "earthquake name", "event", "地震名", "地震", "地震名称",
)  # fmt: skip
_TABLE = Wanted(
    {
        "quake": QUAKE_HEADERS,
        "shaking": (
            "shaking", "shaking file", "recorded shaking", "観測記録", "観測記録ファイル",
            "観測データ", "震度データ", "震度分布", "地震動", "揺れ",
        ),
        "time_jst": (
            "time_jst", "date", "datetime", "origin time", "発生日", "発生日時", "発生年月日",
            "日付", "日時", "年月日", "time", "発生時刻",
        ),
        "station_list": ("station_list", "観測点一覧", "観測点リスト"),
        "rupture": ("rupture", "震源断層", "断層モデル", "断層"),
        "tectonic": ("tectonic", "tectonic type", "地震タイプ", "地震の種類", "地震種別", "タイプ"),
        "lon": Angle((*point_table.COLUMNS["lon"], "震央経度", "震源経度")),
        "lat": Angle((*point_table.COLUMNS["lat"], "震央緯度", "震源緯度")),
        "datum": point_table.COLUMNS["datum"],
        "mw": (
            "mw", "moment magnitude", "magnitude mw", "モーメントマグニチュード",
            "マグニチュードMw",
        ),
        "depth_km": ("depth_km", "depth", "depth_m", "深さ", "震源深さ", "深さkm"),
    },
    ["quake", "shaking"],
    has_wordy_rows=True,
)  # fmt: skip
_EPICENTRE = ("mw", "lon", "lat")
_KM_PER_UNIT = {"km": 1.0, "キロ": 1.0, "m": 0.001, "メートル": 0.001}
_TELEGRAM_SUFFIXES = (".xml", ".json")

_DATE = re.compile(
    r"(?P<year>\d{4}|\D{1,3}(?:\d\d?|元))"
    r"[-/.年] ?(?P<month>\d\d?)[-/.月] ?(?P<day>\d\d?)(?!\d)"
)
"""The year comes first, and may be that of an era."""


def read_quakes(path: Path, encoding: str | None) -> dict[str, Row]:
    """Return the row of each earthquake, by its name."""
    rows = {}
    for row in read_table(path, _TABLE, encoding):
        name = row.text("quake")
        if not name:
            remedy = msg("Name the earthquake, or remove the row.")
            raise row.error(msg("the cell is empty"), remedy, "quake")
        if name in rows:
            cause = msg("this earthquake is listed twice")
            raise row.error(cause, msg("Keep one of them."), "quake")
        rows[name] = row
    return rows


def scenario_arguments(quake: Row, folder: Path, station_list: PathLike | None) -> dict[str, Any]:
    """Return the arguments to `scenario` for an earthquake that has recorded shaking."""
    arguments: dict[str, Any] = {
        name: _path_from(folder, quake.text(name))
        for name in ("shaking", "station_list", "rupture")
        if is_filled(quake, name)
    }
    if _has_epicentre(quake) and "rupture" not in arguments:
        arguments["magnitude"] = quake.number("mw")
        if is_filled(quake, "depth_km"):
            arguments["depth_km"] = quake.quantity("depth_km", _KM_PER_UNIT)
        ((lon, lat),) = point_table.positions([quake], Reading(), RunLog()).tolist()
        arguments["at"] = [(lon, lat)]
    if tectonic := word_in(quake, "tectonic", TECTONIC):
        arguments["tectonic"] = tectonic
    if station_list and arguments["shaking"].suffix.lower() in _TELEGRAM_SUFFIXES:
        arguments.setdefault("station_list", station_list)
    return arguments


def tell_of_unused_quakes(quakes: Mapping[str, Row], used_names: Collection[str]) -> None:
    """Report the earthquakes that no record needs, and the parts of an epicentre that are left."""
    unused = UnusedRows()
    for name, quake in quakes.items():
        stated = [column for column in (*_EPICENTRE, "depth_km") if is_filled(quake, column)]
        if not is_filled(quake, "shaking"):
            unused.row(quake, msg("the earthquake has no recorded shaking"))
        elif name not in used_names:
            unused.row(quake, msg("no record that is used names it"))
        elif stated and is_filled(quake, "rupture"):
            unused.cell(quake, stated[0], msg("the rupture takes the place of the epicentre"))
        elif stated and not _has_epicentre(quake):
            unused.cell(quake, stated[0], msg("an epicentre needs all of mw, lon and lat"))
    unused.tell()


def design_at_the_time(quake: Row) -> str:
    """Return the design that lines are taken to have had. Without a date, it is the later one."""
    rule = priors().design_by_date
    if is_filled(quake, "time_jst") and _date(quake) <= rule.last_day:
        return rule.earlier
    return rule.later


def _has_epicentre(quake: Row) -> bool:
    return all(is_filled(quake, column) for column in _EPICENTRE)


def _path_from(folder: Path, written: str) -> Path:
    """Return a path that starts at the ledger's folder, or else at the one above it."""
    relative = written.replace("\\", "/")
    if (folder.parent / relative).exists() and not (folder / relative).exists():
        return folder.parent / relative
    return folder / relative


def _date(quake: Row) -> datetime.date:
    match = _DATE.match(plain(quake.text("time_jst")))
    if match and (year := parse_year(match["year"])):
        with contextlib.suppress(ValueError):
            return datetime.date(year, int(match["month"]), int(match["day"]))
    cause = msg("{text!r} is no date", text=quake.text("time_jst"))
    raise quake.error(cause, msg("Write the year first, as in 1995-01-17."), "time_jst")
