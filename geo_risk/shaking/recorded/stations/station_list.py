"""This module reads where JMA's intensity stations stand, from JSON or from a table."""

import re
from dataclasses import dataclass
from pathlib import Path

from geo_risk.common import limits
from geo_risk.common.errors import InputError
from geo_risk.common.messages import Message, msg
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import key_of, plain, printable
from geo_risk.files.tables.header_search import Wanted
from geo_risk.files.tables.rows import Row, TableContext
from geo_risk.files.tables.table import read_table
from geo_risk.routes.formats import point_table
from geo_risk.routes.read_options import Reading
from geo_risk.shaking.recorded.packing import Content, content_of
from geo_risk.shaking.recorded.stations.sites import POSITION

_COLUMNS = {
    "code": ("code", "station code", "観測点コード", "震度観測点コード", "観測点番号", "コード"),
    "name": (
        "name",
        "station name",
        "観測点名",
        "観測点名称",
        "震度観測点名",
        "震度観測点名称",
        "震度発表名称",
        "名称",
    ),
    **POSITION,
    "opened": ("start", "観測開始", "観測開始年月日", "観測開始年月日時分"),
    "closed": ("end", "観測終了", "観測終了年月日", "観測終了年月日時分"),
}
WHERE_TO_GET = msg(
    "Give `station_list`: a JSON list or a table in which each station has lon, lat and a code or "
    "a name. JMA's own is https://www.jma.go.jp/jma/kishou/know/jishin/intens-st/stations.json."
)


@dataclass(frozen=True)
class ListedStation:
    code: str
    name: str
    lon_lat: tuple[float, float]
    row: Row

    def observed_on(self, day: str) -> bool:
        """Return whether the station was open on a day (YYYYMMDD), or True if that is unknown."""
        opened, closed = (
            re.sub(r"\D", "", self.row.text(column))[:8] for column in ("opened", "closed")
        )
        # JMA writes 99 for an unknown month or day, and 9999 for an unknown year.
        opened = opened[:4] + opened[4:].replace("99", "00")
        opened_later = len(opened) == 8 and day < opened < "9"
        closed_earlier = len(closed) == 8 and closed < day
        return not day or not (opened_later or closed_earlier)


def code_of(text: str) -> str:
    """Return a code with its seven digits, of which spreadsheets drop a leading zero."""
    code = plain(text).removeprefix("'")
    digits = re.fullmatch(r"(\d+)([.,]0+)?", code)
    return digits[1].zfill(7) if digits else code


def read_station_list(path: Path, reading: Reading, log: RunLog) -> list[ListedStation]:
    """Return the listed stations, without those that have no position."""
    content = content_of(path)
    if content.is_json:
        rows = _json_rows(content, reading.encoding)
        reading = Reading()
    else:
        rows = read_table(content, Wanted(_COLUMNS, ("code|name", "lon", "lat")), reading.encoding)
    rows = [
        row
        for row in rows
        if plain(row.text("code") + row.text("name")) and plain(row.text("lon") + row.text("lat"))
    ]
    if not rows:
        raise InputError(
            msg("no station in the list has a position and a code or a name"),
            WHERE_TO_GET,
            file=path,
        )
    positions = point_table.positions(rows, reading, log).tolist()
    return [
        ListedStation(code_of(row.text("code")), printable(row.text("name")), (lon, lat), row)
        for row, (lon, lat) in zip(rows, positions, strict=True)
        if lon or lat
    ]


class _Item(Row):
    """An _Item is an entry of a JSON list, which errors name by its number."""

    @property
    def place(self) -> Message:
        return msg("item {number}", number=self.line)

    def error(self, cause: Message, remedy: Message, column: str | None = None) -> InputError:
        return super().error(cause, remedy)


def _json_rows(content: Content, encoding: str | None) -> list[Row]:
    document = content.json(encoding)
    lists = [document]
    if isinstance(document, dict):
        lists = [value for value in document.values() if isinstance(value, list)]
    entries: list[object] = max(lists, key=len, default=[])
    limits.FEATURES.check(len(entries), content)
    wanted = {column: [key_of(name) for name in names] for column, names in _COLUMNS.items()}
    rows: list[Row] = []
    headers = {column: column for column in wanted}
    table = TableContext()
    for number, entry in enumerate(entries, 1):
        fields = {}
        if isinstance(entry, dict):
            fields = {key_of(key): value for key, value in entry.items()}
        cells = {
            column: next((str(fields[key]) for key in keys if fields.get(key) is not None), "")
            for column, keys in wanted.items()
        }
        rows.append(_Item(content, number, cells, headers, {}, table))
    return rows
