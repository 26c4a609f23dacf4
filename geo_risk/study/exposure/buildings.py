"""This module reads buildings and their model, and adds them to routes as point assets."""

import re
from dataclasses import dataclass, replace
from functools import partial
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
from geo_risk.common.records import IfKnown, Key
from geo_risk.common.runlog import RunLog, applied
from geo_risk.common.text import key_of, plain, printable
from geo_risk.files.tables.cells import Merged
from geo_risk.files.tables.header_search import Wanted
from geo_risk.files.tables.headers import Label
from geo_risk.files.tables.rows import Row, check_totals
from geo_risk.files.tables.table import read_table
from geo_risk.ground.base import Ground
from geo_risk.loss.exposure import Strip, strips_of
from geo_risk.routes.cut import PART_COLUMNS
from geo_risk.routes.formats import point_table
from geo_risk.shaking.models.interface import Sites
from geo_risk.study.run.run import Run
from geo_risk.study.settings.inputs import TextSettings
from geo_risk.study.settings.loss import AgeingSettings, ExposureSettings
from geo_risk.vulnerability.building_model import HIGHEST_IS, BuildingModel, read_building_model
from geo_risk.vulnerability.buildings import LARGEST_AREA_M2, REFERENCE_IS, building_structure
from geo_risk.vulnerability.structure import Structure

BUILDINGS = "buildings"
"""This is the name of the one variant that all the buildings of a run share."""

_COLUMNS = {
    "name": Label((
        "name", "building", "building name", "名称", "建物名", "建物名称", "施設名", "棟名",
        "名前", "建物", "駅名", "学校名", "station", "id",
    )),
    "is": (
        "is", "is値", "seismic index", "構造耐震指標", "is value", "is index", "耐震指標",
        "構造耐震指標is", "構造耐震指標is値",
    ),
    "floor_area_m2": (
        "floor_area_m2", "floor area", "延床面積", "延べ床面積", "延べ面積", "延面積", "床面積",
        "total floor area", "gross floor area", "area m2", "area", "面積",
    ),
    **point_table.COLUMNS,
}  # fmt: skip
_AREA = "floor_area_m2"
_AXES = ("lon", "lat")
_TSUBO_M2 = 400 / 121
_UNITS_M2 = {
    **dict.fromkeys(["m2", "sqm", "sq m", "平米", "平方メートル"], 1.0),
    **dict.fromkeys(["坪", "tsubo"], _TSUBO_M2),
    **dict.fromkeys(["ft2", "sqft", "sq ft"], 0.3048**2),
    "千m2": 1e3,
    "万m2": 1e4,
    "ha": 1e4,
}
_SPACED_THOUSANDS = re.compile(r"[1-9]\d{0,2}([ '’]\d{3})+([.,]\d+)?")
"""This matches 1 200.5 and 1'200."""
_POINTS_FOR_THOUSANDS = re.compile(r"[1-9]\d{0,2}(\.\d{3})+,\d+")
"""This matches 1.200,5."""
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
"""This matches 1,200 and 1.200."""
_DEAREST_PER_M2 = 3.0
"""This many million JPY is ten times Neguchi and Minami's cost of rebuilding."""
_FAR_KM = 3.0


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
    branch: IfKnown[int] = None
    piece: IfKnown[str] = None


def own_building_model(path: Path, log: RunLog) -> BuildingModel:
    """Read the user's model of buildings, and note what it assumes."""
    model = read_building_model(path)
    applied("building_model")
    log.used("building model", path)
    for key, reason in model.assumptions.items():
        log.assume(msg("Buildings, {key}: {reason}", key=term(key), reason=term(reason)))
    highest_cost = model.costs_per_m2[-1]
    if highest_cost > _DEAREST_PER_M2:
        warning = msg(
            "{file}: repairs are priced at up to {cost:g} million JPY per m2. "
            "The paper's 30 (10,000 JPY) is 0.3.",
            file=path,
            cost=highest_cost,
        )
        log.warn(Code.INPUT_CONTRADICTS, warning)
    return model


def read_buildings(path: Path, run: Run[TextSettings], needs_area: bool = True) -> pd.DataFrame:
    """Return a table of `name, is, floor_area_m2, lon, lat`.

    A position or an area that is not given is NaN.
    """
    required = ("is", _AREA) if needs_area else ("is",)
    rows = read_table(path, Wanted(_COLUMNS, required), run.settings.encoding)
    indices = [_seismic_index(row) for row in rows]
    areas_m2 = _floor_areas_m2(rows)
    lon, lat = _positions(rows, run).T
    run.log.used("buildings", path)
    names = [printable(row.text("name")) or f"row {row.line}" for row in rows]
    return pd.DataFrame({"name": names, "is": indices, _AREA: areas_m2, "lon": lon, "lat": lat})


def _seismic_index(row: Row) -> float:
    value = row.number("is")
    if not 0 < value <= HIGHEST_IS:
        remedy = msg(
            "Give the seismic index as a ratio above 0 and up to {highest_is:g}, such as 0.6.",
            highest_is=HIGHEST_IS,
        )
        raise row.error(msg("an Is of {value:g} is not possible", value=value), remedy, "is")
    return value


def _floor_areas_m2(rows: list[Row]) -> list[float]:
    if _AREA not in rows[0].headers:
        return [np.nan] * len(rows)
    # Is is a small ratio, so its column shows which decimal mark the table uses.
    decimal_marks = {mark for row in rows for mark in ".," if mark in plain(row.text("is"))}
    area_of = partial(_floor_area_m2, has_decimal_points=decimal_marks == {"."})
    areas_m2 = [area_of(row) for row in rows]
    check_totals(rows, _AREA, area_of)
    return areas_m2


def _floor_area_m2(row: Row, has_decimal_points: bool) -> float:
    if isinstance(row.text(_AREA), Merged):
        cause = msg("the floor area is merged with the row above, and would count twice")
        raise row.error(cause, msg("Give each building one row, with its lowest Is."), _AREA)
    cell = plain(row.text(_AREA)).removeprefix("'")
    number = re.sub(r"\s*m2$", "", cell)
    cell_has_unit = number != cell
    if cell_has_unit:
        unit_m2 = 1.0
    else:
        unit_m2 = row.unit(_AREA, _UNITS_M2) or _unit_in_remarks(row) or 1.0
    number = _without_thousands_separators(number, row, has_decimal_points)
    area_m2 = replace(row, cells={_AREA: number}).number(_AREA) * unit_m2
    if not 0 < area_m2 <= LARGEST_AREA_M2:
        cause = msg("a floor area of {value:g} m2 is not possible", value=area_m2)
        raise row.error(cause, msg("Give the total of all floors."), _AREA)
    return area_m2


def _without_thousands_separators(number: str, row: Row, has_decimal_points: bool) -> str:
    """Take 1,200 for twelve hundred only where the table's decimal mark is known to be a point."""
    if _SPACED_THOUSANDS.fullmatch(number):
        return re.sub("[ '’]", "", number)
    if _POINTS_FOR_THOUSANDS.fullmatch(number):
        return number.replace(".", "")
    if _THOUSANDS_OR_DECIMALS.fullmatch(number):
        # Even with decimal points, 1.200 m2 is too small to be meant.
        if not has_decimal_points or number[1] == ".":
            cause = msg("the separator in {text!r} may mark thousands or decimals", text=number)
            remedy = msg("Write it without a thousands separator, and with at most two decimals.")
            raise row.error(cause, remedy, _AREA)
        return number.replace(",", "")
    return number


def _unit_in_remarks(row: Row) -> float | None:
    remarks = " ".join(row.table.remarks).casefold()
    units = re.findall(r"(?:単位|units?)\W+([^\s,、)]+)", remarks)
    return next((_UNITS_M2[unit] for unit in units if unit in _UNITS_M2), None)


def _positions(rows: list[Row], run: Run[TextSettings]) -> Floats:
    """Return each row's lon and lat, which are NaN where it leaves both cells empty."""
    headers = [rows[0].headers[axis] for axis in _AXES if axis in rows[0].headers]
    # A lone column of one letter, such as N or X, is something other than a position.
    if len(headers) == 1 and len(key_of(headers[0])) > 1:
        cause = msg("the column {header!r} is only half of a position", header=headers[0])
        raise rows[0].error(cause, msg("Give both lon and lat, or neither."))
    positions = np.full((len(rows), 2), np.nan)
    if len(headers) < 2:
        return positions
    placed = [
        index for index, row in enumerate(rows) if any(plain(row.text(axis)) for axis in _AXES)
    ]
    if placed:
        placed_rows = [rows[index] for index in placed]
        positions[placed] = point_table.positions(placed_rows, run.reading, run.log)
    return positions


def along_routes(
    path: Path, segments: pd.DataFrame, ground: Ground, run: Run[ExposureSettings]
) -> pd.DataFrame:
    """Read buildings. Each joins the route that passes nearest, and stands on its own ground."""
    table = read_buildings(path, run)
    names = table["name"]
    is_unplaced = table["lon"].isna()
    if is_unplaced.any():
        cause = msg("{names} has no position", names=listing(names[is_unplaced]))
        raise InputError(cause, msg("Give lon and lat."), file=path)
    if run.library.unit != "million JPY":
        unit = term(run.library.unit)
        cause = msg("repair costs are in million JPY, and the library's in {unit}", unit=unit)
        raise InputError(cause, file=path)

    lon = table["lon"].to_numpy()
    lat = table["lat"].to_numpy()
    tree = scipy.spatial.KDTree(cartesian_km(segments["lon"], segments["lat"]))
    distance_km, nearest_rows = tree.query(cartesian_km(lon, lat))
    nearest_segments = segments.iloc[nearest_rows]
    routes = nearest_segments["route"].array
    is_far = distance_km > _FAR_KM
    if is_far.any():
        warning = msg(
            "Over {far_km:g} km from any route, and counted with the nearest: {names}.",
            far_km=_FAR_KM,
            names=listing(names[is_far]),
        )
        run.log.warn(Code.FAR_FROM_ROUTE, warning, routes=routes[is_far].unique())

    sample = ground.sample(lon, lat, lambda row: msg("building {name!r}", name=names.iloc[row]))
    is_filled = sample.fill_km > 0
    if is_filled.any():
        warning = msg(
            "No ground data under {names}; the nearest cell stands in.",
            names=listing(names[is_filled]),
        )
        # The page's caveat on filled ground covers only the line, and would hide GROUND_FILLED.
        run.log.warn(Code.GROUND_FAR_AWAY, warning, routes=routes[is_filled].unique())
    km = nearest_segments["start_km"].array
    part = {name: column.array for name, column in nearest_segments.filter(PART_COLUMNS).items()}
    return table.assign(route=routes, **part, km=km, amplification=sample.amplification)


def route_buildings(table: pd.DataFrame) -> list[RouteBuilding]:
    """Return the rows of the table of `along_routes`, once it has their AEL."""
    rows = table.rename(columns={"is": "seismic_index"}).to_dict("records")
    return [RouteBuilding(**row) for row in rows]


def building_damage(run: Run[ExposureSettings]) -> Structure:
    """Return the damage function of 100 m2 at the reference Is, as `building_strips` expects."""
    if path := run.group(AgeingSettings).building_model:
        return building_structure(model=own_building_model(path, run.log))
    assumption = msg(
        "Buildings: curves and repair costs of RC schools (Neguchi and Minami) are assumed to hold."
    )
    run.log.assume(assumption)
    return building_structure()


def building_strips(buildings: pd.DataFrame, variant_count: int) -> list[Strip]:
    """Return buildings as strips, whose floor area is the amount of the last variant.

    Fragility depends on PGV / Is alone. So one damage function serves all the buildings, and each
    one's Is is folded into its amplification.
    """
    if not len(buildings):
        return []
    amounts = np.zeros((len(buildings), variant_count))
    amounts[:, -1] = buildings[_AREA] / 100
    sites = Sites(buildings["lon"].to_numpy(), buildings["lat"].to_numpy())
    amplification = (buildings["amplification"] * REFERENCE_IS / buildings["is"]).to_numpy()
    return strips_of(sites, amplification, amounts, anchor_every=1)
