"""This module reads the rows of a register, from a table or from the attributes of a layer."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from geo_risk.common.messages import msg
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import key_of
from geo_risk.files.gis.layers import LAYER_FIELD
from geo_risk.files.tables.cells import SheetRow, Worksheet
from geo_risk.files.tables.header_search import NoHeaderError, Wanted
from geo_risk.files.tables.headers import Columns, Label
from geo_risk.files.tables.rows import Row
from geo_risk.files.tables.table import read_sheet, read_table
from geo_risk.routes.features.select import text_of
from geo_risk.routes.formats import point_table
from geo_risk.routes.formats.archive import TABLES
from geo_risk.routes.formats.by_format import read_route_file
from geo_risk.routes.read_options import Reading
from geo_risk.routes.register.values import YEN_PER_UNIT
from geo_risk.routes.structures import chainage_table, position_table
from geo_risk.routes.structures.mixes import StructureNames, is_blank

_VALUE_WORDS = (
    *("再調達価額", "再調達価格", "再調達原価", "再調達額", "再調達費", "再取得価額", "再取得価格"),
    *("再建費", "再建設費", "新価", "保険価額"),
    *("replacement value", "replacement cost", "insured value", "asset value", "value"),
)
COLUMNS: Columns = {
    "asset_id": (
        *("asset_id", "asset no", "asset number", "structure id", "資産番号", "資産ID", "資産No"),
        *("資産コード", "固定資産番号", "管理番号", "構造物番号", "構造物ID", "構造物コード"),
        *("施設番号", "施設ID", "設備番号", "台帳番号", "id", "整理番号", "番号", "no", "コード"),
    ),
    "asset_name": Label(
        (
            *("asset_name", "structure name", "name", "構造物名", "構造物名称", "資産名"),
            *("資産名称", "施設名", "施設名称", "名称", "橋梁名", "トンネル名"),
        )
    ),
    "value": tuple(word + unit for word in _VALUE_WORDS for unit in ("", *YEN_PER_UNIT)),
    "strengthened": (
        *("strengthened", "retrofitted", "retrofit", "seismic retrofit", "耐震補強", "耐震補強済"),
        *("耐震補強済み", "耐震補強有無", "耐震補強状況", "耐震対策", "補強", "補強済", "補強有無"),
        *("補強状況", "耐震補強年", "耐震補強年度", "補強年", "補強年度", "retrofit year"),
    ),
    "column_count": (
        *("column_count", "columns", "number of columns", "柱本数", "柱数", "高架橋柱本数"),
        *("橋脚数", "橋脚基数"),
    ),
    "built": (
        *position_table.COLUMNS["built"],
        *("竣工", "竣工年月日", "竣功年", "しゅん功年", "完成年月", "建設年次", "completed"),
    ),
}
"""A register may have these roles, besides those of a table of structures."""
_OTHER_MONEY = re.compile(r"価額|価格|簿価|金額|評価額|value|cost")


class RegisterRows(NamedTuple):
    rows: list[Row]
    shapes: list[shapely.Geometry] | None = None
    """Each row has its shape here, in longitude and latitude, unless chainage places the rows."""


def read_register(
    path: Path,
    names: StructureNames,
    routes: Sequence[str],
    with_traits: bool,
    reading: Reading,
    log: RunLog,
) -> RegisterRows:
    """Return the rows of a register, with their shapes if it gives positions."""
    trait_columns = names.traits.headers if with_traits else {}
    if path.suffix.lower() not in TABLES:
        features = read_route_file(path, reading, log, role="assets")
        register = _of_layer(features, path, {**COLUMNS, **trait_columns}, names, log)
    else:
        try:
            rows = chainage_table.read_rows(
                path, names, routes, with_traits, reading.encoding, COLUMNS
            )
            register = RegisterRows(rows)
        except NoHeaderError as no_chainages:
            try:
                register = _of_positions(path, {**COLUMNS, **trait_columns}, names, reading, log)
            except NoHeaderError:
                raise no_chainages from None
        log.used("assets", path)
    if register.rows:
        _suspect_other_money(register.rows[0])
    return register


def _of_positions(
    path: Path, columns: Columns, names: StructureNames, reading: Reading, log: RunLog
) -> RegisterRows:
    wanted = Wanted(
        {**position_table.COLUMNS, **columns},
        ("lon", "lat", "length"),
        like={"structure": names.known},
    )
    rows = read_table(path, wanted, reading.encoding)
    position_table.name_structures_by_headers(rows, names, log)
    return RegisterRows(rows, list(shapely.points(point_table.positions(rows, reading, log))))


def _of_layer(
    features: gpd.GeoDataFrame, path: Path, columns: Columns, names: StructureNames, log: RunLog
) -> RegisterRows:
    """Read a layer's attributes as a table, in which each feature has its number as its row."""
    fields = [name for name in features if name not in (features.geometry.name, LAYER_FIELD)]
    lines = [SheetRow(0, [str(name) for name in fields])]
    for number, values in enumerate(features[fields].to_numpy(object), 1):
        cells = ["" if is_blank(value) else text_of(value) for value in values]
        lines.append(SheetRow(number, cells))
    shapes = features.geometry.to_numpy()
    is_drawn = np.asarray(shapely.get_dimensions(shapes) > 0) & ~shapely.is_empty(shapes)

    of_structures = {**chainage_table.COLUMNS, "length": position_table.COLUMNS["length"]}
    if is_drawn.all():
        roles = ("structure", "route", "track")
        of_structures = {role: of_structures[role] for role in roles}
    like = {"structure": names.known, "range": chainage_table.match_range}
    wanted = Wanted({**of_structures, **columns}, ("structure",), like, has_wordy_rows=True)
    rows = read_sheet(Worksheet("", lines), path, wanted)
    if not {"start", "centre", "range"}.isdisjoint(rows[0].headers):
        return RegisterRows(rows)
    return RegisterRows(rows, [shapes[row.line - 1] for row in rows])


def _suspect_other_money(row: Row) -> None:
    """Mark the columns of money in a register that seems to have no replacement values."""
    if "value" in row.headers:
        return
    for header in row.by_header:
        if _OTHER_MONEY.search(key_of(header)):
            remedy = msg(
                "A book value or a price of purchase is not what rebuilding costs today. If the "
                "column does hold that, choose it with `columns`: value={header}.",
                header=header,
            )
            row.table.account.suspect(header, remedy)
