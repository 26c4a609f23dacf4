"""Damage, repair cost and strengthening of RC buildings."""

from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from geo_risk.commands.buildings.annual_loss import annual_losses
from geo_risk.commands.buildings.page import buildings_page
from geo_risk.commands.buildings.settings import BuildingsSettings
from geo_risk.commands.buildings.stock import IsSample, read_stock, stock_of_table
from geo_risk.commands.buildings.strengthening import PAPER_COST, Strengthening
from geo_risk.commands.keywords import BuildingsOptions
from geo_risk.commands.registry import start_run
from geo_risk.common.errors import InputError
from geo_risk.common.folders import builtin_layer
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import Progress, applied
from geo_risk.report.blocks import Page
from geo_risk.report.output.folder import Content
from geo_risk.report.words import Words
from geo_risk.study.exposure.buildings import own_building_model, read_buildings
from geo_risk.study.run.result import Result
from geo_risk.study.run.run import Run
from geo_risk.study.settings.option import PathLike, TableLike
from geo_risk.vulnerability import buildings as model
from geo_risk.vulnerability.building_model import ALL_ASSUMED, PAPER_MODEL, BuildingModel
from geo_risk.vulnerability.library import library_text
from geo_risk.vulnerability.structure import Structure

EXAMPLE = builtin_layer("example-buildings.toml")
_PAPER_SUM_TOLERANCE = 0.1


@dataclass(repr=False, eq=False)
class BuildingsResult(Result):
    """The content of buildings.csv in `buildings`, and that of library.toml in `structures`."""

    buildings: pd.DataFrame
    structures: dict[str, Structure]
    _together: Strengthening
    _sample: IsSample | None = None

    def _compose(self, t: Words) -> Page:
        return buildings_page(t, self.summary, self._together, self._sample)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"buildings": self.buildings}

    def _files(self) -> dict[str, Content]:
        example = {EXAMPLE.name: EXAMPLE.read_bytes()} if self.settings.example else {}
        return {"library.toml": library_text(self.structures), **example}


def buildings(
    file: "TableLike | None" = None,
    *,
    pgv: float | None = None,
    example: bool | None = None,
    study: PathLike | None = None,
    progress: Progress | None = None,
    **options: Unpack[BuildingsOptions],
) -> BuildingsResult:
    """Damage and repair cost of RC buildings at one PGV, and how far it pays to strengthen them.

    Buildings with a position also get an annual expected loss. Money is million JPY.

    Parameters
    ----------
    file
        A table of buildings, or a TOML file of a stock.
    pgv
        The surface PGV in cm/s. Required, unless a stock's file gives it.
    example
        Run the paper's case in place of a file. `save` then writes its input too.
    study
        A study.toml whose settings serve as defaults.
    progress
        Called with a step's name, its parts done and its parts in all.
    **options
        Such as ``strengthening_cost``, ``building_model``, ``fit_stock`` or ``sources``.
        The manual lists them all.

    Returns
    -------
    BuildingsResult
        With a row per building in `buildings`, and in `structures` their entries for a library.

    Raises
    ------
    InputError
        For input that cannot be used, with the file, the place, the cause and the remedy.

    Examples
    --------
    >>> round(buildings(example=True, pgv=100).summary["repair_cost"], 1)
    136.5
    """
    with start_run(
        BuildingsSettings, study, progress, options, file=file, pgv=pgv, example=example
    ) as run:
        return _buildings(run)


def _buildings(run: Run[BuildingsSettings]) -> BuildingsResult:
    table, together, sample = _read(run)
    deviation, paper_sum, curves = together.deviation, together.paper_sum, together.model
    entries = [
        model.stock_structure(index, deviation, area, paper_sum, curves)
        if deviation
        else model.building_structure(index, area, curves)
        for index, area in zip(table["is"], table["floor_area_m2"], strict=True)
    ]
    keys = ["building_stock"] if deviation else [f"building_{row + 1}" for row in range(len(table))]
    structures = {
        key: entry.model_copy(update={"description": f"{name}: {entry.description}"})
        for key, name, entry in zip(keys, table["name"], entries, strict=True)
    }
    table = _priced(table, together).assign(
        ael=annual_losses(run, table, entries), library_entry=keys
    )
    if paper_sum:
        _warn_of_lost_share(
            run, float(table[["break_even_is", "cheapest_is"]].to_numpy().max()), deviation
        )
    areas = table["floor_area_m2"]
    summary = run.summary(
        routes=[],
        unit="million JPY",
        pgv=together.pgv,
        method="paper_sum" if paper_sum else "exact" if deviation else "each_building",
        deviation_is=deviation or None,
        stock_fit=sample and _fit_summary(sample, together),
        building_model={
            "source": curves.credit,
            "states": list(curves.states),
            "reference_is": curves.reference_is,
            "medians": curves.medians_cm_s.tolist(),
            "beta": curves.betas.tolist(),
            "repair_per_m2": curves.costs_per_m2.tolist(),
        },
        strengthening_cost=together.unit_cost,
        floor_area_m2=float(areas.sum()),
        damage_rates=dict(
            zip(
                curves.states,
                np.average(table[_rate_columns(curves)], 0, areas).tolist(),
                strict=True,
            )
        ),
        repair_cost=float(table["repair_cost"].sum()),
        break_even_is=together.break_even(),
        cheapest_is=together.cheapest(),
        cheapest_strengthening_cost=float(table["cheapest_strengthening_cost"].sum()),
        cheapest_repair_cost=float(table["cheapest_repair_cost"].sum()),
        ael=None if table["ael"].isna().any() else float(table["ael"].sum()),
        buildings=table.astype(object).where(table.notna(), None).to_dict("records"),
    )
    return BuildingsResult(summary, table, structures, together, sample, _run=run)


def _rate_columns(curves: BuildingModel) -> list[str]:
    return [f"rate_{state}" for state in curves.states]


def _fit_summary(sample: IsSample, stock: Strengthening) -> dict[str, Any]:
    areas = sample.weights * stock.floor_area_m2.sum()
    listed = replace(
        stock, seismic_index=sample.values, floor_area_m2=areas, deviation=0.0, paper_sum=False
    )
    return {
        "buildings": len(sample.values),
        "mean_is": sample.mean,
        "deviation_is": sample.deviation,
        "largest_gap": sample.largest_gap,
        "repair_cost_each_building": float(listed.repair(0)),
    }


def _read(run: Run[BuildingsSettings]) -> tuple[pd.DataFrame, Strengthening, IsSample | None]:
    """The buildings, and all of them as one choice of a target Is. Options come before a stock's own values."""
    settings, path = run.settings, run.settings.input_file(EXAMPLE)
    pgv, cost, deviation = settings.pgv, settings.strengthening_cost, 0.0
    stock, sample = None, None
    if path.suffix.lower() == ".toml":
        stock, sample = read_stock(path, run.log)
    elif settings.fit_stock:
        applied("fit_stock")
        stock, sample = stock_of_table(read_buildings(path, run, needs_area=False), path, run.log)
    if stock:
        table, deviation = stock.as_table(), stock.deviation_is
        pgv, cost = pgv or stock.pgv, cost or stock.strengthening_cost
        run.log.assume(
            msg(
                "Buildings: the stock's Is is assumed to be lognormal, and to keep its standard deviation as it rises."
            )
        )
        share = model.paper_weights(stock.mean_is, deviation).sum()
        if settings.paper_sum and abs(share - 1) > _PAPER_SUM_TOLERANCE:
            cause = msg(
                "the paper's sum over Is = 0.1, 0.2 ... 2.5 counts {share:.0%} of this stock",
                share=share,
            )
            raise InputError(
                cause, msg("Leave out `paper_sum` to get the exact integral."), file=path
            )
    elif settings.paper_sum:
        cause = msg("the paper's sum is for a stock, and this is a table")
        raise InputError(cause, msg("Leave out `paper_sum`."), file=path)
    else:
        table = read_buildings(path, run)
    if pgv is None:
        remedy = msg("Give the surface PGV in cm/s, as in `pgv=100`.")
        raise InputError(msg("no shaking is given"), remedy, place="pgv")
    curves = (
        own_building_model(settings.building_model, run.log)
        if settings.building_model
        else PAPER_MODEL
    )
    if curves.is_the_papers:
        run.log.assume(msg("Buildings: {reason}.", reason=ALL_ASSUMED))
    if cost is None:
        run.log.assume(
            msg(
                "Strengthening: assumed to cost {cost} million JPY per m2 and unit of Is (1986-88).",
                cost=PAPER_COST,
            )
        )
    elif cost > PAPER_MODEL.costs_per_m2[-1] * 10:
        run.log.warn(
            Code.UNIT_DOUBTFUL,
            msg(
                "Strengthening is priced at {cost:g} million JPY per m2. The paper's 6 (10,000 JPY) is 0.06.",
                cost=cost,
            ),
        )
    areas = table.groupby("is")["floor_area_m2"].sum()
    choice = Strengthening(
        areas.index.to_numpy(),
        areas.to_numpy(),
        pgv,
        cost or PAPER_COST,
        deviation,
        settings.paper_sum,
        curves,
    )
    return table, choice, sample


def _priced(table: pd.DataFrame, together: Strengthening) -> pd.DataFrame:
    """Each building on its own. Only Is decides its targets, so each Is is solved once, for 1 m2."""
    rows = []
    for index in together.seismic_index.tolist():
        one = replace(together, seismic_index=np.array([index]), floor_area_m2=np.ones(1))
        rates, cheapest = one.rates(one.pgv, index), one.cheapest()
        targets = {"break_even_is": one.break_even(), "cheapest_is": cheapest}
        costs = {
            "cheapest_strengthening_cost": one.outlay(cheapest),
            "cheapest_repair_cost": one.repair(cheapest),
        }
        rows.append(
            {
                "is": index,
                **dict(zip(_rate_columns(one.model), rates, strict=True)),
                "repair_cost": one.repair(0),
            }
            | targets
            | costs
        )
    table = table.merge(pd.DataFrame(rows).astype(float), on="is", how="left")
    return table.assign(
        **{name: table[name] * table["floor_area_m2"] for name in ("repair_cost", *costs)}
    )


def _warn_of_lost_share(run: Run[BuildingsSettings], target: float, deviation: float) -> None:
    share = model.paper_weights(target, deviation).sum()
    if abs(share - 1) > _PAPER_SUM_TOLERANCE:
        run.log.warn(
            Code.FIT_DOUBTFUL,
            msg(
                "At a mean Is of {target:.2f} the paper's sum counts {share:.0%} of the stock, so the break-even and "
                "the cheapest Is are unreliable. Leave out `paper_sum`.",
                target=target,
                share=share,
            ),
        )
