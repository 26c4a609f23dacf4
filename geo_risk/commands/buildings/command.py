"""This command works out the damage, the repair cost and the strengthening of RC buildings."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Unpack

import numpy as np
import pandas as pd

from geo_risk.commands.buildings.annual_loss import annual_losses
from geo_risk.commands.buildings.findings import (
    BuildingFindings,
    BuildingsFindings,
    Method,
    ModelInUse,
    RepairOutlook,
    StockFit,
)
from geo_risk.commands.buildings.inputs import PAPER_SUM_TOLERANCE, read_input
from geo_risk.commands.buildings.page import buildings_page
from geo_risk.commands.buildings.settings import BuildingsSettings
from geo_risk.commands.buildings.stock import IsSample
from geo_risk.commands.buildings.strengthening import Strengthening
from geo_risk.commands.keywords import BuildingsOptions
from geo_risk.commands.registry import start_run
from geo_risk.common.arrays import Floats
from geo_risk.common.folders import builtin_layer
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.records import as_rows
from geo_risk.common.runlog import Progress, RunLog
from geo_risk.report.blocks import Page
from geo_risk.report.output.folder import Content
from geo_risk.report.words import Words
from geo_risk.study.run.result import Result
from geo_risk.study.run.run import Run
from geo_risk.study.settings.option import PathLike, TableLike
from geo_risk.vulnerability.building_model import BuildingModel
from geo_risk.vulnerability.buildings import building_structure, paper_weights, stock_structure
from geo_risk.vulnerability.library import library_text
from geo_risk.vulnerability.structure import Structure

EXAMPLE = builtin_layer("example-buildings.toml")


@dataclass(repr=False, eq=False)
class BuildingsResult(Result):
    """`buildings` holds the content of buildings.csv, and `structures` that of library.toml."""

    buildings: pd.DataFrame
    structures: dict[str, Structure]
    _findings: BuildingsFindings = field(kw_only=True)

    @property
    def _unit(self) -> str:
        return self._findings.unit

    def _compose(self, t: Words) -> Page:
        return buildings_page(t, self._findings)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"buildings": self.buildings}

    def _files(self) -> dict[str, Content]:
        files: dict[str, Content] = {"library.toml": library_text(self.structures)}
        if self.settings.example:
            files[EXAMPLE.name] = EXAMPLE.read_bytes()
        return files


def buildings(
    file: "TableLike | None" = None,
    *,
    pgv: float | None = None,
    example: bool | None = None,
    study: PathLike | None = None,
    progress: Progress | None = None,
    **options: Unpack[BuildingsOptions],
) -> BuildingsResult:
    """Find the damage and repair cost of RC buildings at one PGV, and how far to strengthen them.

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
        A study.toml, or a zip with one, whose settings serve as defaults.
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
    given = read_input(run, run.settings.input_file(EXAMPLE))
    strengthening = given.strengthening
    model = strengthening.model
    structures = _library_entries(given.table, strengthening)
    ael = annual_losses(run, given.table, list(structures.values()))
    by_building = _building_findings(given.table, strengthening, ael, list(structures))
    if strengthening.paper_sum:
        _warn_of_lost_share(by_building[0].outcome, strengthening.deviation, run.log)

    table = pd.DataFrame(as_rows(by_building)).astype({"lon": float, "lat": float, "ael": float})
    areas_m2 = table["floor_area_m2"]
    mean_rates = np.average(table[_rate_columns(model)], axis=0, weights=areas_m2)
    findings = BuildingsFindings(
        pgv=strengthening.pgv,
        method=_method(strengthening),
        deviation_is=strengthening.deviation or None,
        stock_fit=_stock_fit(given.sample, strengthening) if given.sample else None,
        building_model=ModelInUse.of(model),
        strengthening_cost=strengthening.unit_cost,
        floor_area_m2=float(areas_m2.sum()),
        damage_rates=dict(zip(model.states, mean_rates.tolist(), strict=True)),
        total=_total(table, strengthening),
        buildings=by_building,
        strengthening=strengthening,
    )
    return BuildingsResult(run.summary(findings), table, structures, _run=run, _findings=findings)


def _library_entries(table: pd.DataFrame, strengthening: Strengthening) -> dict[str, Structure]:
    """Return an entry for each row of the table, in its order."""
    model = strengthening.model
    deviation = strengthening.deviation
    entries = {}
    for number, row in enumerate(table.to_dict("records"), 1):
        area_m2 = row["floor_area_m2"]
        if deviation:
            key = "building_stock"
            entry = stock_structure(row["is"], deviation, area_m2, strengthening.paper_sum, model)
        else:
            key = f"building_{number}"
            entry = building_structure(row["is"], area_m2, model)
        description = f"{row['name']}: {entry.description}"
        entries[key] = entry.model_copy(update={"description": description})
    return entries


def _building_findings(
    table: pd.DataFrame, strengthening: Strengthening, ael: Floats, entry_names: Sequence[str]
) -> list[BuildingFindings]:
    """Assess each building on its own."""
    # Only Is decides a building's targets, so each Is is solved once, for 1 m2.
    rates_by_is = {}
    outcomes_per_m2 = {}
    for seismic_index in strengthening.seismic_index.tolist():
        rates_by_is[seismic_index] = strengthening.rates(strengthening.pgv, seismic_index).tolist()
        outcomes_per_m2[seismic_index] = _outcome(strengthening.of_one_m2(seismic_index))

    rate_columns = _rate_columns(strengthening.model)
    by_building = []
    rows = table.to_dict("records")
    for row, building_ael, entry_name in zip(rows, ael, entry_names, strict=True):
        area_m2 = row["floor_area_m2"]
        rates = rates_by_is[row["is"]]
        per_m2 = outcomes_per_m2[row["is"]]
        outcome = replace(
            per_m2,
            repair_cost=per_m2.repair_cost * area_m2,
            cheapest_strengthening_cost=per_m2.cheapest_strengthening_cost * area_m2,
            cheapest_repair_cost=per_m2.cheapest_repair_cost * area_m2,
            ael=_if_known(building_ael),
        )
        building = BuildingFindings(
            name=row["name"],
            seismic_index=row["is"],
            floor_area_m2=area_m2,
            lon=_if_known(row["lon"]),
            lat=_if_known(row["lat"]),
            damage_rates=rates,
            rate_columns=dict(zip(rate_columns, rates, strict=True)),
            outcome=outcome,
            library_entry=entry_name,
        )
        by_building.append(building)
    return by_building


def _outcome(strengthening: Strengthening) -> RepairOutlook:
    cheapest_is = strengthening.cheapest()
    return RepairOutlook(
        repair_cost=float(strengthening.repair(0)),
        break_even_is=strengthening.break_even(),
        cheapest_is=cheapest_is,
        cheapest_strengthening_cost=float(strengthening.outlay(cheapest_is)),
        cheapest_repair_cost=float(strengthening.repair(cheapest_is)),
        ael=None,
    )


def _total(table: pd.DataFrame, strengthening: Strengthening) -> RepairOutlook:
    """Add up the buildings' costs, and find the one target that suits them all."""
    return RepairOutlook(
        repair_cost=float(table["repair_cost"].sum()),
        break_even_is=strengthening.break_even(),
        cheapest_is=strengthening.cheapest(),
        cheapest_strengthening_cost=float(table["cheapest_strengthening_cost"].sum()),
        cheapest_repair_cost=float(table["cheapest_repair_cost"].sum()),
        ael=_if_known(table["ael"].sum(skipna=False)),
    )


def _if_known(value: float) -> float | None:
    return None if np.isnan(value) else float(value)


def _rate_columns(model: BuildingModel) -> list[str]:
    return [f"rate_{state}" for state in model.states]


def _method(strengthening: Strengthening) -> Method:
    if strengthening.paper_sum:
        return "paper_sum"
    return "exact" if strengthening.deviation else "each_building"


def _stock_fit(sample: IsSample, stock: Strengthening) -> StockFit:
    one_by_one = replace(
        stock,
        seismic_index=sample.values,
        floor_area_m2=sample.weights * stock.floor_area_m2.sum(),
        deviation=0.0,
        paper_sum=False,
    )
    return StockFit(
        buildings=len(sample.values),
        mean_is=sample.mean,
        deviation_is=sample.deviation,
        largest_gap=sample.largest_gap,
        repair_cost_each_building=float(one_by_one.repair(0)),
        sample=sample,
    )


def _warn_of_lost_share(stock: RepairOutlook, deviation: float, log: RunLog) -> None:
    """Warn if the paper's sum misses much of the stock once that is raised to its targets."""
    target = max(stock.break_even_is, stock.cheapest_is)
    share = paper_weights(target, deviation).sum()
    if abs(share - 1) > PAPER_SUM_TOLERANCE:
        warning = msg(
            "At a mean Is of {target:.2f} the paper's sum counts {share:.0%} of the stock, so the "
            "break-even and the cheapest Is are unreliable. Leave out `paper_sum`.",
            target=target,
            share=share,
        )
        log.warn(Code.FIT_DOUBTFUL, warning)
