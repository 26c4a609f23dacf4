"""This module finds the most probable values of the unknowns, and their errors."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import minimize

from geo_risk.commands.fit.evidence import Evidence, Predictions
from geo_risk.commands.fit.figures import COUNTS, SHORTEST_DAYS
from geo_risk.commands.fit.priors import priors
from geo_risk.commands.fit.trial_library import PRIOR, Values, library_of
from geo_risk.commands.fit.words import DAMAGE_CAUSES
from geo_risk.common.arrays import Floats

_LN_PRIORS = np.log(list(PRIOR.values()))
_PRIOR_SPREADS = np.array([unknown.spread for unknown in priors().unknowns.values()])
_LIKELIHOOD = priors().likelihood
_CURVATURE_STEP = 0.02
"""This is the step of the finite differences, in prior standard deviations."""
_NO_LOWER_BOUND_DAYS = 1e-30
_NO_UPPER_BOUND_DAYS = 1e30
_MILLIONS_PER_BILLION = 1000


@dataclass(frozen=True)
class Posterior:
    """A Posterior weighs values of the unknowns by their priors and by the evidence.

    It works with deviations: how many prior standard deviations each logarithm is from its prior.
    """

    evidence: Evidence
    left_out: Collection[str] = ()
    """The records of these earthquakes are not used."""

    def most_probable(self, start: Values = PRIOR) -> Values:
        """Return the most probable values. `start` only shortens the search."""
        best = minimize(
            self._negative_log_posterior,
            _deviations(start),
            method="L-BFGS-B",
            options={"ftol": 1e-8},
        )
        if not best.success:
            raise RuntimeError(f"The fit did not converge: {best.message}")
        return _values(best.x)

    def covariance(self, values: Values) -> Floats:
        """Return the covariance of the logarithms, from the curvature at the most probable ones."""
        centre = _deviations(values)
        steps = np.eye(len(values)) * _CURVATURE_STEP
        curvature = np.zeros_like(steps)
        for i, j in zip(*np.triu_indices(len(steps)), strict=True):
            corners = []
            for sign_i, sign_j in product((1, -1), repeat=2):
                corner = centre + sign_i * steps[i] + sign_j * steps[j]
                corners.append(sign_i * sign_j * self._negative_log_posterior(corner))
            curvature[i, j] = sum(corners) / (4 * _CURVATURE_STEP**2)
            curvature[j, i] = curvature[i, j]
        return np.asarray(np.linalg.inv(curvature) * np.outer(_PRIOR_SPREADS, _PRIOR_SPREADS))

    def left_out_score(self, values: Values) -> float:
        """Return the log likelihood of the closures that are left out, weighted as in a fit."""
        rows = self.evidence.rows
        predicted = self.evidence.predicted(library_of(values))
        left_out = rows[rows["quake"].isin(self.left_out)]
        return _closure_likelihoods(left_out, predicted).weighted_sum()

    def _negative_log_posterior(self, deviations: Floats) -> float:
        values = _values(deviations)
        predicted = self.evidence.predicted(library_of(values))
        rows = self.evidence.rows
        rows = rows[~rows["quake"].isin(self.left_out)]
        by_kind_of_record = (
            _closure_likelihoods(rows, predicted),
            _cost_likelihoods(rows, predicted, values["cost_sigma"]),
            _count_likelihoods(rows, predicted),
        )
        log_likelihood = sum(records.weighted_sum() for records in by_kind_of_record)
        return float(deviations @ deviations / 2 - log_likelihood)


class _LogLikelihoods(NamedTuple):
    """These are the log likelihoods of some records, with the earthquake of each."""

    quakes: pd.Series
    values: Floats

    def weighted_sum(self) -> float:
        """Return the sum, in which records weigh less the more of them share an earthquake."""
        _, quake_of_record, records_by_quake = np.unique(
            self.quakes.to_numpy(str), return_inverse=True, return_counts=True
        )
        other_records = records_by_quake[quake_of_record] - 1
        correlation = _LIKELIHOOD.same_quake_correlation.value
        return float(np.sum(self.values / (1 + correlation * other_records)))


def _deviations(values: Values) -> Floats:
    return np.asarray((np.log(list(values.values())) - _LN_PRIORS) / _PRIOR_SPREADS)


def _values(deviations: Floats) -> Values:
    numbers = np.exp(_LN_PRIORS + deviations * _PRIOR_SPREADS)
    return dict(zip(PRIOR, numbers.tolist(), strict=True))


def _closure_likelihoods(rows: pd.DataFrame, predicted: Predictions) -> _LogLikelihoods:
    """Take each closure as a range of days, which the model explains or a stray cause does."""
    rows = rows[rows["days"].notna()]
    days = rows["days"].to_numpy()
    basis = rows["days_basis"].to_numpy()
    precision = _LIKELIHOOD.days_precision.value
    may_have_run_on = (basis == "at most") | (days <= SHORTEST_DAYS)
    ln_low = np.log(np.where(may_have_run_on, _NO_LOWER_BOUND_DAYS, days / precision))
    ln_high = np.log(np.where(basis == "at least", _NO_UPPER_BOUND_DAYS, days * precision))

    explained = _modelled_chances(rows, predicted, ln_low, ln_high, may_have_run_on)
    stray = _stray_chances(ln_low, ln_high)
    stray_share = _LIKELIHOOD.stray_closure_share.value
    chances = (1 - stray_share) * explained + stray_share * stray
    return _LogLikelihoods(rows["quake"], np.log(chances))


def _modelled_chances(
    rows: pd.DataFrame,
    predicted: Predictions,
    ln_low: Floats,
    ln_high: Floats,
    may_have_run_on: NDArray[np.bool_],
) -> Floats:
    """Return the model's chance of each row's range of days and of its recorded cause."""
    closure = predicted.closure
    # The axes are kinds of closure x rows x residual fields. The last kind is inspection alone.
    chances, ln_medians = closure.parts(predicted.closure_sums[:, rows["case"]])
    never_stops = (1 - chances.sum(axis=0)).mean(axis=1)

    cause = rows["cause"].to_numpy()
    wrong_cause_odds = _LIKELIHOOD.wrong_cause_odds.value
    chances[:-1, cause == "inspection"] *= wrong_cause_odds
    chances[-1, np.isin(cause, DAMAGE_CAUSES)] *= wrong_cause_odds

    sigmas = closure.sigmas[:, None, None]
    beyond_low = closure.scatter.beyond((ln_low[:, None] - ln_medians) / sigmas)
    beyond_high = closure.scatter.beyond((ln_high[:, None] - ln_medians) / sigmas)
    stops_so_long = (chances * (beyond_low - beyond_high)).sum(axis=0).mean(axis=1)
    return np.asarray(stops_so_long + np.where(may_have_run_on, never_stops, 0))


def _stray_chances(ln_low: Floats, ln_high: Floats) -> Floats:
    """Return the chance of each range for a closure whose ln days are spread evenly."""
    precision = _LIKELIHOOD.days_precision.value
    ln_ends = np.log([SHORTEST_DAYS / precision, _LIKELIHOOD.longest_stray_days.value])
    widths = ln_high.clip(*ln_ends) - ln_low.clip(*ln_ends)
    return np.asarray(np.maximum(widths, np.log(precision)) / np.ptp(ln_ends))


def _cost_likelihoods(rows: pd.DataFrame, predicted: Predictions, sigma: float) -> _LogLikelihoods:
    """Take a cost as lognormal about a median below the library's, which is the mean."""
    rows = rows[rows["cost_bn_yen"].notna() & (rows["cost_case"] >= 0)]
    if rows.empty:
        return _LogLikelihoods(rows["quake"], np.zeros(0))
    scopes_and_cases = zip(rows["cost_structure"], rows["cost_case"], strict=True)
    means = np.array([predicted.losses[scope][case] for scope, case in scopes_and_cases])
    recorded = rows[["cost_bn_yen"]].to_numpy() * _MILLIONS_PER_BILLION
    misses = (np.log(recorded / (means + 1e-12)) + sigma**2 / 2) / sigma
    densities = np.exp(-(misses**2) / 2).mean(axis=1) / sigma
    return _LogLikelihoods(rows["quake"], np.log(densities + _LIKELIHOOD.stray_cost.value))


def _count_likelihoods(rows: pd.DataFrame, predicted: Predictions) -> _LogLikelihoods:
    """Take a count as lognormal about the mean of its predictions."""
    added = _LIKELIHOOD.added_count.value
    quakes = []
    ln_ratios = []
    for column in COUNTS:
        counted = rows[rows[column].notna()]
        expected = predicted.counts[column][counted["case"]].mean(axis=1)
        quakes.append(counted["quake"])
        ln_ratios.append(np.log((counted[column].to_numpy() + added) / (expected + added)))
    misses = np.concatenate(ln_ratios) / _LIKELIHOOD.count_sigma.value
    return _LogLikelihoods(pd.concat(quakes), -(misses**2) / 2)
