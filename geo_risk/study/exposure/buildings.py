"""Reads buildings and their model, and adds stations and depots to the routes as point assets."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
import scipy

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError, listing
from geo_risk.common.geodesy import cartesian_km
from geo_risk.common.messages import msg, term
from geo_risk.common.notes import Code
from geo_risk.common.records import Key
from geo_risk.common.runlog import RunLog, applied
from geo_risk.common.text import key_of, plain, printable
from geo_risk.files.tables.cells import Merged
from geo_risk.files.tables.header_search import Wanted
from geo_risk.files.tables.headers import Label
from geo_risk.files.tables.rows import Row, check_totals
from geo_risk.files.tables.table import read_table
from geo_risk.ground.base import Ground
from geo_risk.loss.exposure import Strip, strips_of
from geo_risk.routes.formats import point_table
from geo_risk.shaking.models.interface import Sites
from geo_risk.study.run.run import Run
from geo_risk.study.settings.inputs import TextSettings
from geo_risk.study.settings.loss import AgeingSettings, ExposureSettings
from geo_risk.vulnerability.building_model import HIGHEST_IS, BuildingModel, read_building_model
from geo_risk.vulnerability.buildings import LARGEST_AREA_M2, REFERENCE_IS, building_structure
from geo_risk.vulnerability.structure import Structure

_DEAREST_PER_M2 = 3.0
"""Million JPY: ten times the paper's cost of rebuilding."""


def own_building_model(path: Path, log: RunLog) -> BuildingModel:
    model = read_building_model(path)
    applied("building_model")
    log.used("building model", path)
    for key, reason in model.assumptions.items():
        log.assume(msg("Buildings, {key}: {reason}", key=term(key), reason=term(reason)))
    if (cost := model.costs_per_m2[-1]) > _DEAREST_PER_M2:
        log.warn(
            Code.INPUT_CONTRADICTS,
            msg(
                "{file}: repairs are priced at up to {cost:g} million JPY per m2. The paper's 30 (10,000 JPY) is 0.3.",
                file=path,
                cost=cost,
            ),
        )
    return model


_COLUMNS = {
    "name": Label(("name", "building", "building name", "名称", "建物名", "建物名称", "施設名", "棟名", "名前", "建物",
             "駅名", "学校名", "station", "id")),
    "is": ("is", "is値", "seismic index", "構造耐震指標", "is value", "is index", "耐震指標", "構造耐震指標is",
           "構造耐震指標is値"),
    "floor_area_m2": ("floor_area_m2", "floor area", "延床面積", "延べ床面積", "延べ面積", "延面積", "床面積",
                      "total floor area", "gross floor area", "area m2", "area", "面積"),
    **point_table.COLUMNS,
}  # fmt: skip
_AXES = ("lon", "lat")
_TSUBO_M2 = 400 / 121
_UNITS_M2 = {
    **dict.fromkeys(["m2", "sqm", "sq m", "平米", "平方メートル"], 1.0), "坪": _TSUBO_M2, "tsubo": _TSUBO_M2,
    **dict.fromkeys(["ft2", "sqft", "sq ft"], 0.3048**2), "千m2": 1e3, "万m2": 1e4, "ha": 1e4,
}  # fmt: skip


def read_buildings(path: Path, run: Run[TextSettings], needs_area: bool = True) -> pd.DataFrame:
    """A table of `name, is, floor_area_m2, lon, lat`. A position or an area that is not given is NaN."""
    rows = read_table(
        path,
        Wanted(_COLUMNS, ("is", "floor_area_m2") if needs_area else ("is",)),
        run.settings.encoding,
    )
    indices = [_seismic_index(row) for row in rows]
    decimal_marks = {mark for row in rows for mark in ".," if mark in plain(row.text("is"))}
    areas = [np.nan] * len(rows)
    if "floor_area_m2" in rows[0].headers:
        areas = [_area(row, decimal_marks == {"."}) for row in rows]
        check_totals(rows, "floor_area_m2", lambda row: _area(row, decimal_marks == {"."}))
    lon, lat = _positions(rows, run).T
    run.log.used("buildings", path)
    names = [printable(row.text("name")) or f"row {row.line}" for row in rows]
    return pd.DataFrame(
        {"name": names, "is": indices, "floor_area_m2": areas, "lon": lon, "lat": lat}
    )


def _seismic_index(row: Row) -> float:
    value = row.number("is")
    if not 0 < value <= HIGHEST_IS:
        remedy = msg(
            "Give the seismic index as a ratio above 0 and up to {highest_is:g}, such as 0.6.",
            highest_is=HIGHEST_IS,
        )
        raise row.error(msg("an Is of {value:g} is not possible", value=value), remedy, "is")
    return value


def _area(row: Row, has_decimal_points: bool) -> float:
    """1,200 is twelve hundred only where the Is column shows that the decimal mark is a point."""
    column = "floor_area_m2"
    if isinstance(row.text(column), Merged):
        cause = msg("the floor area is merged with the row above, and would count twice")
        raise row.error(cause, msg("Give each building one row, with its lowest Is."), column)
    typed = plain(row.text(column)).removeprefix("'")
    text = re.sub(r"\s*m2$", "", typed)
    unit_m2 = (text == typed and (row.unit(column, _UNITS_M2) or _unit_in_remarks(row))) or 1
    if re.fullmatch(r"[1-9]\d{0,2}([ '’]\d{3})+([.,]\d+)?", text):
        text = re.sub("[ '’]", "", text)
    elif re.fullmatch(r"[1-9]\d{0,2}(\.\d{3})+,\d+", text):
        text = text.replace(".", "")
    elif re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
        if not has_decimal_points or text[1] == ".":  # 1.200 m2 is too small to be meant
            cause = msg("the separator in {text!r} may mark thousands or decimals", text=text)
            raise row.error(
                cause,
                msg("Write it without a thousands separator, and with at most two decimals."),
                column,
            )
        text = text.replace(",", "")
    value = replace(row, cells={column: text}).number(column) * unit_m2
    if not 0 < value <= LARGEST_AREA_M2:
        raise row.error(
            msg("a floor area of {value:g} m2 is not possible", value=value),
            msg("Give the total of all floors."),
            column,
        )
    return value


def _unit_in_remarks(row: Row) -> float | None:
    units = re.findall(r"(?:単位|units?)\W+([^\s,、)]+)", " ".join(row.table.remarks).casefold())
    return next((_UNITS_M2[unit] for unit in units if unit in _UNITS_M2), None)


def _positions(rows: list[Row], run: Run[TextSettings]) -> Floats:
    """A row may leave both cells empty."""
    first, places = rows[0], np.full((len(rows), 2), np.nan)
    headed = [axis for axis in _AXES if axis in first.headers]
    if (
        len(headed) == 1 and len(key_of(header := first.headers[headed[0]])) > 1
    ):  # a lone N or X is something else
        raise first.error(
            msg("the column {header!r} is only half of a position", header=header),
            msg("Give both lon and lat, or neither."),
        )
    given = [
        i
        for i, row in enumerate(rows)
        if len(headed) == 2 and any(plain(row.text(axis)) for axis in _AXES)
    ]
    if given:
        places[given] = point_table.positions([rows[i] for i in given], run.reading, run.log)
    return places


BUILDINGS = "buildings"
_FAR_KM = 3.0


def along_routes(
    path: Path, segments: pd.DataFrame, ground: Ground, run: Run[ExposureSettings]
) -> pd.DataFrame:
    """Each building joins the route that passes nearest, and stands on its own ground."""
    table = read_buildings(path, run)
    if (unplaced := table["lon"].isna()).any():
        raise InputError(
            msg("{names} has no position", names=listing(table["name"][unplaced])),
            msg("Give lon and lat."),
            file=path,
        )
    if run.library.unit != "million JPY":
        raise InputError(
            msg(
                "repair costs are in million JPY, and the library's in {unit}",
                unit=term(run.library.unit),
            ),
            file=path,
        )
    lon, lat = table["lon"].to_numpy(), table["lat"].to_numpy()
    distance_km, nearest = scipy.spatial.KDTree(
        cartesian_km(segments["lon"], segments["lat"])
    ).query(cartesian_km(lon, lat))
    if (far := distance_km > _FAR_KM).any():
        run.log.warn(
            Code.FAR_FROM_ROUTE,
            msg(
                "Over {far_km:g} km from any route, and counted with the nearest: {names}.",
                far_km=_FAR_KM,
                names=listing(table["name"][far]),
            ),
        )
    sample = ground.sample(
        lon, lat, lambda row: msg("building {name!r}", name=table["name"].iloc[row])
    )
    if sample.fill_km.any():
        run.log.warn(
            Code.GROUND_FAR_AWAY,
            msg(
                "No ground data under {names}; the nearest cell stands in.",
                names=listing(table["name"][sample.fill_km > 0]),
            ),
        )
    beside = segments.iloc[nearest]
    return table.assign(
        route=beside["route"].array, km=beside["start_km"].array, amplification=sample.amplification
    )


@dataclass(frozen=True)
class RouteBuilding:
    """This is a station or a depot, with the route that it counts in and its AEL."""

    name: str
    seismic_index: Annotated[float, Key("is")]
    floor_area_m2: float
    lon: float
    lat: float
    route: str
    km: float
    amplification: float
    ael: float


def route_buildings(table: pd.DataFrame) -> list[RouteBuilding]:
    """Return the rows of the table of `along_routes`, once it has their AEL."""
    rows = table.rename(columns={"is": "seismic_index"}).to_dict("records")
    return [RouteBuilding(**row) for row in rows]


def building_damage(run: Run[ExposureSettings]) -> Structure:
    """Of 100 m2 at the reference Is, as `building_strips` expects."""
    if path := run.group(AgeingSettings).building_model:
        return building_structure(model=own_building_model(path, run.log))
    run.log.assume(
        msg(
            "Buildings: curves and repair costs of RC schools (Neguchi and Minami) are assumed to hold."
        )
    )
    return building_structure()


def building_strips(buildings: pd.DataFrame, columns: int) -> list[Strip]:
    """Their floor area goes in the last column of amounts.

    Fragility depends on PGV / Is alone, so one damage function serves all, with Is folded into the amplification.
    """
    amounts = np.zeros((len(buildings), columns))
    amounts[:, -1] = buildings["floor_area_m2"] / 100
    sites = Sites(buildings["lon"].to_numpy(), buildings["lat"].to_numpy())
    factor = (buildings["amplification"] * REFERENCE_IS / buildings["is"]).to_numpy()
    return strips_of(sites, factor, amounts, anchor_every=1) if len(buildings) else []
