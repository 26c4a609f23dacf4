"""The most probable values of the unknowns, given the priors and the records, and their uncertainty."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from geo_risk.commands.fit import trial_library
from geo_risk.commands.fit.evidence import Evidence, Predictions
from geo_risk.commands.fit.ledger import COUNTS, SHORTEST_DAYS
from geo_risk.common.arrays import Floats
from geo_risk.vulnerability.library import Library

SAME_QUAKE_CORRELATION = 0.2
"""Assumed. Records of one earthquake err alike, so n of them weigh as n / (1 + this (n - 1))."""
COUNT_SIGMA = 0.8
"""Assumed, of the logarithm of a count: sources differ in what they call a damaged site."""
_DAYS_PRECISION = 1.25
"""A recorded closure stands for all within this factor of it."""
_STRAY_SHARE, _LONGEST_DAYS = 0.05, 2000
"""Assumed. So many closures have a cause that the model lacks, and may then be of any length up to that."""
_WRONG_CAUSE = 0.1
"""Assumed odds that a closure put down to inspection had damage after all, or the other way round."""
_STRAY_COST = 1e-4
"""The likelihood of a cost that the model cannot explain, which keeps one such from ruling the fit."""
_DAMAGE = ("shaking", "landslide", "damage")
_PRIOR_MEANS = np.log([unknown.prior for unknown in trial_library.UNKNOWNS.values()])
_PRIOR_SPREADS = np.array([unknown.spread for unknown in trial_library.UNKNOWNS.values()])


@dataclass(frozen=True)
class Posterior:
    evidence: Evidence
    left_out: Collection[str] = ()
    """Earthquakes whose records are not used."""

    def most_probable(
        self, start: trial_library.Values = trial_library.PRIOR
    ) -> trial_library.Values:
        """`start` only shortens the search."""
        best = minimize(
            self._negative_log_posterior,
            _deviations(start),
            method="L-BFGS-B",
            options={"ftol": 1e-8},
        )
        if not best.success:
            raise RuntimeError(f"The fit did not converge: {best.message}")
        return _values(best.x)

    def covariance(self, values: trial_library.Values) -> Floats:
        """Of the unknowns' logarithms, from the curvature at their most probable values."""
        centre, steps = _deviations(values), np.eye(len(values)) * 0.02
        curvature = np.zeros_like(steps)
        for i, j in zip(*np.triu_indices(len(steps)), strict=True):
            corners = [
                a * b * self._negative_log_posterior(centre + a * steps[i] + b * steps[j])
                for a in (1, -1)
                for b in (1, -1)
            ]
            curvature[i, j] = curvature[j, i] = sum(corners) / (4 * steps[0, 0] ** 2)
        return np.asarray(np.linalg.inv(curvature) * np.outer(_PRIOR_SPREADS, _PRIOR_SPREADS))

    def _negative_log_posterior(self, deviations: Floats) -> float:
        """Minus the log posterior, at so many prior standard deviations from each prior."""
        values = _values(deviations)
        predicted = self.evidence.predicted(Library.model_validate(trial_library.document(values)))
        rows = self.evidence.rows[~self.evidence.rows["quake"].isin(self.left_out)]
        parts = (
            _of_days(rows, predicted),
            _of_costs(rows, predicted, values["cost_sigma"]),
            _of_counts(rows, predicted),
        )
        return float(deviations @ deviations / 2 - sum(_weighted(*part) for part in parts))


def _deviations(values: trial_library.Values) -> Floats:
    return np.asarray((np.log([*values.values()]) - _PRIOR_MEANS) / _PRIOR_SPREADS)


def _values(deviations: Floats) -> trial_library.Values:
    return dict(
        zip(
            trial_library.UNKNOWNS,
            np.exp(_PRIOR_MEANS + deviations * _PRIOR_SPREADS).tolist(),
            strict=True,
        )
    )


def _weighted(quakes: pd.Series, log_likelihoods: Floats) -> float:
    _, quake, counts = np.unique(quakes.to_numpy(str), return_inverse=True, return_counts=True)
    return float(np.sum(log_likelihoods / (1 + SAME_QUAKE_CORRELATION * (counts[quake] - 1))))


def _of_days(rows: pd.DataFrame, predicted: Predictions) -> tuple[pd.Series, Floats]:
    rows = rows[rows["days"].notna()]
    days, basis, cause = (rows[name].to_numpy() for name in ("days", "days_basis", "cause"))
    low = np.log(
        np.where((basis == "at most") | (days <= SHORTEST_DAYS), 1e-30, days / _DAYS_PRECISION)
    )
    high = np.log(np.where(basis == "at least", 1e30, days * _DAYS_PRECISION))
    chances, ln_medians = predicted.closure.parts(predicted.closure_sums[:, rows["case"]])
    never_stops = (1 - chances.sum(axis=0)).mean(axis=1)
    chances[:-1, cause == "inspection"] *= _WRONG_CAUSE
    chances[-1, np.isin(cause, _DAMAGE)] *= _WRONG_CAUSE
    scatter, sigmas = predicted.closure.scatter, predicted.closure.sigmas[:, None, None]
    past_low, past_high = (
        scatter.beyond((end[:, None] - ln_medians) / sigmas) for end in (low, high)
    )
    explained = (chances * (past_low - past_high)).sum(axis=0).mean(axis=1) + never_stops * (
        low < np.log(1e-20)
    )
    ends = np.log([SHORTEST_DAYS / _DAYS_PRECISION, _LONGEST_DAYS])
    stray = np.maximum(high.clip(*ends) - low.clip(*ends), np.log(_DAYS_PRECISION)) / np.ptp(ends)
    return rows["quake"], np.log((1 - _STRAY_SHARE) * explained + _STRAY_SHARE * stray)


def _of_costs(rows: pd.DataFrame, predicted: Predictions, sigma: float) -> tuple[pd.Series, Floats]:
    """The library gives the mean cost, so a record is lognormal about a median below it."""
    rows = rows[rows["cost_bn_yen"].notna() & (rows["cost_case"] >= 0)]
    means = [
        predicted.losses[scope][case]
        for scope, case in zip(rows["cost_structure"], rows["cost_case"], strict=True)
    ]
    if not means:
        return rows["quake"], np.zeros(0)
    misses = (
        np.log(rows[["cost_bn_yen"]].to_numpy() * 1000 / (np.array(means) + 1e-12)) + sigma**2 / 2
    ) / sigma
    return rows["quake"], np.log(np.exp(-(misses**2) / 2).mean(axis=1) / sigma + _STRAY_COST)


def _of_counts(rows: pd.DataFrame, predicted: Predictions) -> tuple[pd.Series, Floats]:
    parts = {what: rows[rows[what].notna()] for what in COUNTS}
    # Half a site is added, so that a count of 0 is evidence too.
    misses = [
        np.log(
            (part[what].to_numpy() + 0.5)
            / (predicted.counts[what][part["case"]].mean(axis=1) + 0.5)
        )
        for what, part in parts.items()
    ]
    return pd.concat([part["quake"] for part in parts.values()]), -(
        (np.concatenate(misses) / COUNT_SIGMA) ** 2
    ) / 2
