"""The most probable values of the unknowns, given the priors and the records, and their uncertainty."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import ndtr

import geo_risk
from geo_risk.common.arrays import Floats
from validation.fitting import model
from validation.fitting.evidence import Evidence, Predictions
from validation.fitting.ledger import COUNTS, SHORTEST_DAYS

SAME_QUAKE_CORRELATION = 0.2
"""Assumed. Records of one earthquake err alike, so n of them weigh as n / (1 + this (n - 1))."""
COUNT_SIGMA = 0.8
"""Assumed, of the logarithm of a count: sources differ in what they call a damaged site."""
_DAYS_PRECISION = 1.25
"""A recorded closure stands for all within this factor of it."""
_STRAY = 1e-4
"""The likelihood of a record that the model cannot explain, which keeps one such from ruling the fit."""
_PRIOR_MEANS = np.log([unknown.prior for unknown in model.UNKNOWNS.values()])
_PRIOR_SPREADS = np.array([unknown.spread for unknown in model.UNKNOWNS.values()])


@dataclass(frozen=True)
class Posterior:
    evidence: Evidence
    left_out: str = ""
    """An earthquake whose records are not used."""

    def most_probable(self) -> model.Values:
        best = minimize(
            self._negative_log_posterior, np.zeros(len(_PRIOR_MEANS)), method="L-BFGS-B", options={"ftol": 1e-8}
        )
        if not best.success:
            raise RuntimeError(f"The fit did not converge: {best.message}")
        return _values(best.x)

    def covariance(self, values: model.Values) -> Floats:
        """Of the unknowns' logarithms, from the curvature at their most probable values."""
        centre, steps = (np.log([*values.values()]) - _PRIOR_MEANS) / _PRIOR_SPREADS, np.eye(len(values)) * 0.02
        curvature = np.zeros_like(steps)
        for i, j in zip(*np.triu_indices(len(steps)), strict=True):
            corners = [
                a * b * self._negative_log_posterior(centre + a * steps[i] + b * steps[j])
                for a in (1, -1)
                for b in (1, -1)
            ]
            curvature[i, j] = curvature[j, i] = sum(corners) / (4 * steps[0, 0] ** 2)
        return np.linalg.inv(curvature) * np.outer(_PRIOR_SPREADS, _PRIOR_SPREADS)

    def _negative_log_posterior(self, deviations: Floats) -> float:
        """Minus the log posterior, at so many prior standard deviations from each prior."""
        values = _values(deviations)
        predicted = self.evidence.predicted(geo_risk.Library.model_validate(model.document(values)))
        rows = self.evidence.rows[self.evidence.rows["quake"] != self.left_out]
        parts = (
            _of_days(rows, predicted),
            _of_costs(rows, predicted, values["cost_sigma"]),
            _of_counts(rows, predicted),
        )
        return float(deviations @ deviations / 2 - sum(_weighted(*part) for part in parts))


def _values(deviations: Floats) -> model.Values:
    return dict(zip(model.UNKNOWNS, np.exp(_PRIOR_MEANS + deviations * _PRIOR_SPREADS).tolist(), strict=True))


def _weighted(quakes: pd.Series, log_likelihoods: Floats) -> float:
    _, quake, counts = np.unique(quakes.to_numpy(str), return_inverse=True, return_counts=True)
    return float(np.sum(log_likelihoods / (1 + SAME_QUAKE_CORRELATION * (counts[quake] - 1))))


def _of_days(rows: pd.DataFrame, predicted: Predictions) -> tuple[pd.Series, Floats]:
    rows, rule = rows[rows["days"].notna()], predicted.closure.rule
    days, basis = rows["days"].to_numpy(), rows["days_basis"].to_numpy()
    chances, ln_medians = predicted.closure.parts(predicted.closure_sums[:, rows["case"]])
    sigmas = np.append(np.full(len(chances) - 1, rule.sigma), rule.inspection_sigma)[:, None, None]
    from_low, from_high = (
        (chances * ndtr((ln_medians - np.log(bound)[:, None]) / sigmas)).sum(axis=0).mean(axis=1)
        for bound in (days / _DAYS_PRECISION, days * _DAYS_PRECISION)
    )
    from_low = np.where((basis == "at most") | (days <= SHORTEST_DAYS), 1, from_low)
    return rows["quake"], np.log(from_low - from_high * (basis != "at least") + _STRAY)


def _of_costs(rows: pd.DataFrame, predicted: Predictions, sigma: float) -> tuple[pd.Series, Floats]:
    """The library gives the mean cost, so a record is lognormal about a median below it."""
    rows = rows[rows["cost_bn_yen"].notna()]
    means = [
        predicted.losses[scope][case] for scope, case in zip(rows["cost_structure"], rows["cost_case"], strict=True)
    ]
    if not means:
        return rows["quake"], np.zeros(0)
    misses = (np.log(rows[["cost_bn_yen"]].to_numpy() * 1000 / (np.array(means) + 1e-12)) + sigma**2 / 2) / sigma
    return rows["quake"], np.log(np.exp(-(misses**2) / 2).mean(axis=1) / sigma + _STRAY)


def _of_counts(rows: pd.DataFrame, predicted: Predictions) -> tuple[pd.Series, Floats]:
    parts = {what: rows[rows[what].notna()] for what in COUNTS}
    # Half a site is added, so that a count of 0 is evidence too.
    misses = [
        np.log((part[what].to_numpy() + 0.5) / (predicted.counts[what][part["case"]].mean(axis=1) + 0.5))
        for what, part in parts.items()
    ]
    return pd.concat([part["quake"] for part in parts.values()]), -((np.concatenate(misses) / COUNT_SIGMA) ** 2) / 2
