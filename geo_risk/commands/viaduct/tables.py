"""This module turns the findings of `viaduct` into its CSV tables."""

from collections.abc import Callable
from dataclasses import asdict

import numpy as np
import pandas as pd

from geo_risk.commands.viaduct.findings import DirectionFindings, ViaductFindings
from geo_risk.common.records import as_rows
from geo_risk.vulnerability.viaduct.curves import RatePoints


def viaduct_tables(findings: ViaductFindings) -> dict[str, pd.DataFrame]:
    """Return the tables by the names of their files."""
    tables = {
        "pushover": _of_all_directions(findings, _pushover),
        "damage_events": _of_all_directions(findings, _damage_events),
        "fragility": _of_all_directions(findings, _fragility),
        "loss_functions": _of_all_directions(findings, _loss_functions),
    }
    if comparison := findings.comparison:
        by_design = [pd.DataFrame(asdict(losses)) for losses in comparison.losses]
        tables["design_comparison"] = pd.concat(by_design, ignore_index=True)
        tables["strength_sweep"] = pd.DataFrame(asdict(comparison.sweep))
    tables["pga_hazard"] = _rates(findings.hazard_curve)
    if findings.hazard_points:
        tables["hazard_points"] = _rates(findings.hazard_points)
    return tables


def _of_all_directions(
    findings: ViaductFindings, table_of: Callable[[DirectionFindings], pd.DataFrame]
) -> pd.DataFrame:
    tables = []
    for design in findings.designs:
        for figures in design.directions:
            table = table_of(figures)
            table.insert(0, "design", design.name)
            table.insert(1, "direction", figures.direction)
            tables.append(table)
    return pd.concat(tables, ignore_index=True)


def _pushover(figures: DirectionFindings) -> pd.DataFrame:
    return pd.DataFrame({"displacement_mm": figures.pushover_mm, "kh": figures.pushover_kh})


def _damage_events(figures: DirectionFindings) -> pd.DataFrame:
    table = pd.DataFrame(as_rows(figures.events)).drop(columns="damage")
    table["annual_probability"] = figures.event_probabilities
    table["damage"] = [
        "; ".join(f"{damaged.member}: {damaged.level}" for damaged in event.damage)
        for event in figures.events
    ]
    return table


def _fragility(figures: DirectionFindings) -> pd.DataFrame:
    curves = figures.by_shaking
    event_count, level_count = curves.reached.shape
    columns = {
        "event": np.repeat(np.arange(event_count), level_count),
        "pga_gal": np.tile(curves.pga_gal, event_count),
        "reached": curves.reached.ravel(),
        "last_reached": curves.last_reached.ravel(),
    }
    return pd.DataFrame(columns)


def _loss_functions(figures: DirectionFindings) -> pd.DataFrame:
    curves = figures.by_shaking
    columns = {"pga_gal": curves.pga_gal, "displacement_mm": curves.displacement_mm}
    for quantity, function in (("cost", curves.cost), ("days", curves.days)):
        columns[f"{quantity}_mean"] = function.mean
        columns[f"{quantity}_variance"] = function.variance
        columns[f"{quantity}_density"] = function.density
    return pd.DataFrame(columns)


def _rates(points: RatePoints) -> pd.DataFrame:
    return pd.DataFrame({"pga_gal": points.pga_gal, "annual_rate": points.rate})
