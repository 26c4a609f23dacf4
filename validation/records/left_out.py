"""This module predicts the ledger's records, each earthquake by a library fitted without it."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

import geo_risk
from geo_risk.commands.fit import trial_library
from geo_risk.commands.fit.evidence import Evidence
from geo_risk.commands.fit.ledger import COUNTS, SHORTEST_DAYS, Ledger
from geo_risk.commands.fit.posterior import Posterior
from validation import runs
from validation.records.reference_ledger import QUIET, reference_ledger

PRIORS = "priors"
"""This stands for the library that the fit's priors make, before any record is seen."""
_SAMPLES = 200
_DAYS = ["days_p5", "days_p50", "days_p95"]

_LibraryFor: TypeAlias = Callable[[str], geo_risk.Library | str]
"""This gives the library that predicts an earthquake, from the earthquake's name."""
_RouteSummary: TypeAlias = dict[str, Any]


@cache
def predictions(data: Path, library: str) -> pd.DataFrame:
    """Return the ledger's rows, with the predicted days, losses and counts beside them."""
    ledger = reference_ledger(data)
    if library == runs.OBSERVED:
        return _predict(ledger, lambda quake: _fitted_without(data, left_out_with(data, quake)))

    is_judged = (ledger.rows["scored"] == "yes") | ledger.rows["cost_bn_yen"].notna()
    judged = replace(ledger, rows=ledger.rows[is_judged])
    fixed_library = trial_library.library_of(trial_library.PRIOR) if library == PRIORS else library
    return _predict(judged, lambda _: fixed_library)


@cache
def highest_intensities(data: Path) -> dict[tuple[str, str], float]:
    """Return the highest intensity by earthquake and scored section.

    It is estimated from the record, and no library enters.
    """
    ledger = reference_ledger(data)
    scored = ledger.rows[ledger.rows["scored"] == "yes"]
    # Without costs, the networks that the costs cover are not run.
    ledger = replace(ledger, rows=scored.assign(cost_bn_yen=np.nan))
    highest = {}
    for quake in ledger.cases()["quake"].unique():
        for run in ledger.runs(quake, samples=2, track_map="none"):
            by_section = run.result.segments.groupby("route")["intensity"].max()
            for section, intensity in by_section.items():
                highest[quake, section] = intensity
    return highest


def with_cost(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows that have a recorded cost."""
    return rows[rows["cost_bn_yen"].notna()]


def median_miss(predicted: pd.Series, recorded: pd.Series) -> float:
    """Return the median factor between the two, whichever is larger."""
    ln_errors = np.abs(np.log(predicted / recorded))
    return float(np.exp(np.median(ln_errors)))


def left_out_with(data: Path, quake: str) -> frozenset[str]:
    """Return the earthquakes that the fit for this one leaves out.

    The many quiet earthquakes are left out by halves, and every other one by itself.
    """
    quiet = [name for name in reference_ledger(data).quakes if name.startswith(QUIET)]
    if quake not in quiet:
        return frozenset([quake])
    half = quiet.index(quake) % 2
    return frozenset(quiet[half::2])


@cache
def evidence(data: Path) -> Evidence:
    return Evidence.of(reference_ledger(data))


@cache
def fitted_on_all(data: Path) -> trial_library.Values:
    return Posterior(evidence(data)).most_probable()


@cache
def values_without(data: Path, quakes: frozenset[str]) -> trial_library.Values:
    return Posterior(evidence(data), quakes).most_probable(fitted_on_all(data))


def _fitted_without(data: Path, quakes: frozenset[str]) -> geo_risk.Library:
    return trial_library.library_of(values_without(data, quakes))


def _predict(ledger: Ledger, library_for: _LibraryFor) -> pd.DataFrame:
    routes_by_case = _run_cases(ledger, library_for)
    predicted_rows = []
    for row in ledger.rows.itertuples():
        (route,) = routes_by_case.get((row.quake, row.section, row.design), [{}])
        predicted = {key: route.get(key) for key in (*_DAYS, "loss_p50")}
        for counted in COUNTS:
            predicted[f"predicted_{counted}"] = route.get("damage_counts", {}).get(counted)
        cost_routes = routes_by_case.get((row.quake, row.cost_section, row.design), [])
        predicted["predicted_bn_yen"] = _cost_bn_yen(cost_routes, row.cost_structure)
        predicted_rows.append(predicted)

    table = ledger.rows.join(pd.DataFrame(predicted_rows, ledger.rows.index, dtype=float))
    floored_days = table[_DAYS].clip(lower=SHORTEST_DAYS)
    return table.assign(unfloored_p50=table["days_p50"], **floored_days)


def _run_cases(
    ledger: Ledger, library_for: _LibraryFor
) -> dict[tuple[str, str, str], list[_RouteSummary]]:
    """Return the summaries of the routes that make up each earthquake, section and design."""
    routes_by_case = {}
    for quake in ledger.cases()["quake"].unique():
        for run in ledger.runs(quake, library=library_for(quake), samples=_SAMPLES):
            routes = {route["name"]: route for route in run.result.summary["routes"]}
            for section, names in run.routes.items():
                routes_by_case[quake, section, run.design] = [routes[name] for name in names]
    return routes_by_case


def _cost_bn_yen(routes: list[_RouteSummary], structure: str) -> float:
    """Return the mean loss of these routes, on one structure alone if it is named."""
    if structure:
        losses = [route["loss_by_structure"][structure] for route in routes]
    else:
        losses = [route["loss_mean"] for route in routes]
    return float(sum(losses)) / 1000
