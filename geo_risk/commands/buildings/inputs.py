"""This module reads the input of `buildings`. Options come before a stock's own values."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from geo_risk.commands.buildings.settings import BuildingsSettings
from geo_risk.commands.buildings.stock import IsSample, Stock, read_stock, stock_of_table
from geo_risk.commands.buildings.strengthening import PAPER_COST, Strengthening
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, applied
from geo_risk.study.exposure.buildings import own_building_model, read_buildings
from geo_risk.study.run.run import Run
from geo_risk.vulnerability.building_model import ALL_ASSUMED, PAPER_MODEL, BuildingModel
from geo_risk.vulnerability.buildings import paper_weights

PAPER_SUM_TOLERANCE = 0.1
"""The paper's sum must count the whole of a stock to within this share."""


@dataclass(frozen=True)
class BuildingsInput:
    table: pd.DataFrame
    """These are the buildings as `read_buildings` gives them. A stock is one row."""
    strengthening: Strengthening
    """This treats all the buildings as one choice of a target Is."""
    sample: IsSample | None
    """These are the values of Is that a stock was fitted to."""


def read_input(run: Run[BuildingsSettings], path: Path) -> BuildingsInput:
    settings = run.settings
    pgv = settings.pgv
    unit_cost = settings.strengthening_cost
    stock, sample = _stock(run, path)
    if stock:
        _accept_stock(run, stock, path)
        table = stock.as_table()
        pgv = pgv or stock.pgv
        unit_cost = unit_cost or stock.strengthening_cost
    elif settings.paper_sum:
        cause = msg("the paper's sum is for a stock, and this is a table")
        raise InputError(cause, msg("Leave out `paper_sum`."), file=path)
    else:
        table = read_buildings(path, run)
    if pgv is None:
        remedy = msg("Give the surface PGV in cm/s, as in `pgv=100`.")
        raise InputError(msg("no shaking is given"), remedy, place="pgv")

    model = _building_model(run)
    _note_unit_cost(unit_cost, run.log)
    area_by_is = table.groupby("is")["floor_area_m2"].sum()
    strengthening = Strengthening(
        seismic_index=area_by_is.index.to_numpy(),
        floor_area_m2=area_by_is.to_numpy(),
        pgv=pgv,
        unit_cost=unit_cost or PAPER_COST,
        deviation=stock.deviation_is if stock else 0.0,
        paper_sum=settings.paper_sum,
        model=model,
    )
    return BuildingsInput(table, strengthening, sample)


def _stock(run: Run[BuildingsSettings], path: Path) -> tuple[Stock | None, IsSample | None]:
    """Return the stock and the sample that it is fitted to. A plain table has neither."""
    if path.suffix.lower() == ".toml":
        return read_stock(path, run.log)
    if run.settings.fit_stock:
        applied("fit_stock")
        return stock_of_table(read_buildings(path, run, needs_area=False), path, run.log)
    return None, None


def _accept_stock(run: Run[BuildingsSettings], stock: Stock, path: Path) -> None:
    """Note what is assumed of a stock, and refuse one that the paper's sum does not cover."""
    assumption = msg(
        "Buildings: the stock's Is is assumed to be lognormal, and to keep its standard deviation "
        "as it rises."
    )
    run.log.assume(assumption)
    share = paper_weights(stock.mean_is, stock.deviation_is).sum()
    if run.settings.paper_sum and abs(share - 1) > PAPER_SUM_TOLERANCE:
        cause = msg(
            "the paper's sum over Is = 0.1, 0.2 ... 2.5 counts {share:.0%} of this stock",
            share=share,
        )
        raise InputError(cause, msg("Leave out `paper_sum` to get the exact integral."), file=path)


def _building_model(run: Run[BuildingsSettings]) -> BuildingModel:
    if path := run.settings.building_model:
        return own_building_model(path, run.log)
    run.log.assume(msg("Buildings: {reason}.", reason=ALL_ASSUMED))
    return PAPER_MODEL


def _note_unit_cost(unit_cost: float | None, log: RunLog) -> None:
    rebuilding_per_m2 = PAPER_MODEL.costs_per_m2[-1]
    if unit_cost is None:
        assumption = msg(
            "Strengthening: assumed to cost {cost} million JPY per m2 and unit of Is (1986-88).",
            cost=PAPER_COST,
        )
        log.assume(assumption)
    elif unit_cost > rebuilding_per_m2 * 10:
        warning = msg(
            "Strengthening is priced at {cost:g} million JPY per m2. "
            "The paper's 6 (10,000 JPY) is 0.06.",
            cost=unit_cost,
        )
        log.warn(Code.UNIT_DOUBTFUL, warning)
