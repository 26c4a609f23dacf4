"""The product's predictions for the ledger's records, each earthquake by a library fitted without it."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path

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
_SAMPLES = 200
_DAYS = ["days_p5", "days_p50", "days_p95"]


@cache
def evidence(data: Path) -> Evidence:
    return Evidence.of(reference_ledger(data))


@cache
def predictions(data: Path, library: str) -> pd.DataFrame:
    """The ledger's rows, with the predicted days, losses and counts beside them."""
    ledger = reference_ledger(data)
    if library == runs.OBSERVED:
        return predicted(ledger, lambda quake: _fitted_without(data, _fold(data, quake)))
    judged = ledger.rows[(ledger.rows["scored"] == "yes") | ledger.rows["cost_bn_yen"].notna()]
    return predicted(
        replace(ledger, rows=judged),
        lambda _: _library(trial_library.PRIOR) if library == PRIORS else library,
    )


def _fold(data: Path, quake: str) -> frozenset[str]:
    """The many quiet earthquakes are left out by halves, and every other one by itself."""
    quiet = [name for name in reference_ledger(data).quakes if name.startswith(QUIET)]
    return frozenset(quiet[quiet.index(quake) % 2 :: 2] if quake in quiet else [quake])


@cache
def _fitted_without(data: Path, quakes: frozenset[str]) -> geo_risk.Library:
    return _library(Posterior(evidence(data), quakes).most_probable(_fitted_on_all(data)))


@cache
def _fitted_on_all(data: Path) -> trial_library.Values:
    return Posterior(evidence(data)).most_probable()


def _library(values: trial_library.Values) -> geo_risk.Library:
    return geo_risk.Library.model_validate(trial_library.document(values))


def predicted(ledger: Ledger, library_for: Callable[[str], geo_risk.Library | str]) -> pd.DataFrame:
    entries = {}
    for quake in ledger.cases()["quake"].unique():
        for routes, design, result in ledger.runs(
            quake, library=library_for(quake), samples=_SAMPLES
        ):
            by_name = {route["name"]: route for route in result.summary["routes"]}
            entries |= {
                (quake, section, design): [by_name[name] for name in names]
                for section, names in routes.items()
            }
    rows = []
    for row in ledger.rows.itertuples():
        (own,) = entries.get((row.quake, row.section, row.design), [{}])
        covered = entries.get((row.quake, row.cost_section, row.design), [])
        costs = [
            one["loss_by_structure"][row.cost_structure] if row.cost_structure else one["loss_mean"]
            for one in covered
        ]
        rows.append(
            {key: own.get(key) for key in (*_DAYS, "loss_p50")}
            | {f"predicted_{what}": own.get("damage_counts", {}).get(what) for what in COUNTS}
            | {"predicted_bn_yen": sum(costs) / 1000}
        )
    table = ledger.rows.join(pd.DataFrame(rows, ledger.rows.index, dtype=float))
    return table.assign(unfloored_p50=table["days_p50"], **table[_DAYS].clip(lower=SHORTEST_DAYS))


@cache
def highest_intensities(data: Path) -> dict[tuple[str, str], float]:
    """Along each scored section, as estimated from the record. No library enters."""
    ledger = reference_ledger(data)
    ledger, found = (
        replace(ledger, rows=ledger.rows.query("scored == 'yes'").assign(cost_bn_yen=np.nan)),
        {},
    )
    for quake in ledger.cases()["quake"].unique():
        for *_, result in ledger.runs(quake, samples=2, track_map="none"):
            found |= {
                (quake, name): top
                for name, top in result.segments.groupby("route")["intensity"].max().items()
            }
    return found


def miss(predicted: pd.Series, recorded: pd.Series) -> float:
    """The median factor between the two, whichever is larger."""
    return float(np.exp(np.median(np.abs(np.log(predicted / recorded)))))
