"""Where JMA's intensity stations stand: a list of codes and positions, as JSON or as a table."""

import json
import re
from pathlib import Path

from geo_risk.common import limits
from geo_risk.common.errors import InputError
from geo_risk.common.messages import Message, msg
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import key_of, plain
from geo_risk.files.disk import decode
from geo_risk.files.tables.header_search import Wanted
from geo_risk.files.tables.rows import Row, TableContext
from geo_risk.files.tables.table import read_table
from geo_risk.routes.formats import point_table
from geo_risk.routes.read_options import Reading
from geo_risk.shaking.recorded.packing import Content, content_of

_COLUMNS = {"code": ("code", "station code", "観測点コード", "震度観測点コード", "コード"), **point_table.COLUMNS}
_REMEDY = msg("Give a JSON list or a table in which each station has code, lon and lat.")


def code_of(text: str) -> str:
    """Codes have seven digits, of which spreadsheets drop a leading zero."""
    code = plain(text).removeprefix("'")
    digits = re.fullmatch(r"(\d+)([.,]0+)?", code)
    return digits[1].zfill(7) if digits else code


def read_station_list(path: Path, reading: Reading, log: RunLog) -> dict[str, tuple[float, float]]:
    """Longitude and latitude by code. Stations without a position are left out."""
    content = content_of(path)
    if content.is_json:
        rows, reading = _json_rows(content, reading.encoding), Reading()
    else:
        rows = read_table(content, Wanted(_COLUMNS, ("code", "lon", "lat")), reading.encoding)
    rows = [row for row in rows if plain(row.text("code")) and (plain(row.text("lon")) or plain(row.text("lat")))]
    if not rows:
        raise InputError(msg("no station in the list has a code and a position"), _REMEDY, file=path)
    places: dict[str, tuple[float, float]] = {}
    for row, (lon, lat) in zip(rows, point_table.positions(rows, reading, log).tolist(), strict=True):
        code = code_of(row.text("code"))
        if (lon or lat) and places.setdefault(code, (lon, lat)) != (lon, lat):
            cause = msg("the station {code} is listed at two positions", code=code)
            raise row.error(cause, msg("Keep the position that it had on the day of the earthquake."))
    return places


class _Item(Row):
    """An entry of a JSON list, which errors name by its number."""

    @property
    def place(self) -> Message:
        return msg("item {number}", number=self.line)

    def error(self, cause: Message, remedy: Message, column: str | None = None) -> InputError:
        return super().error(cause, remedy)


def _json_rows(content: Content, encoding: str | None) -> list[Row]:
    try:
        document = json.loads(decode(content.data, content, encoding).rstrip("\x1a\0"))
    except json.JSONDecodeError as error:
        place = msg("line {line}, column {column}", line=error.lineno, column=error.colno)
        cause = msg("this is not JSON ({error})", error=error.msg)
        raise InputError(cause, msg("Mend it there."), file=content, place=place) from None
    except InputError:
        raise
    except (RecursionError, ValueError) as error:
        raise InputError(msg("this is not JSON ({error})", error=str(error)), _REMEDY, file=content) from None
    lists = [part for part in document.values() if isinstance(part, list)] if isinstance(document, dict) else [document]
    entries = max(lists, key=len, default=[])
    limits.FEATURES.check(len(entries), content)
    wanted = {column: [*map(key_of, names)] for column, names in _COLUMNS.items()}
    rows: list[Row] = []
    headers, table = {column: column for column in wanted}, TableContext()
    for number, entry in enumerate(entries, 1):
        fields = {key_of(key): value for key, value in entry.items()} if isinstance(entry, dict) else {}
        cells = {
            column: next((str(fields[key]) for key in keys if fields.get(key) is not None), "")
            for column, keys in wanted.items()
        }
        rows.append(_Item(content, number, cells, headers, {}, table))
    return rows
