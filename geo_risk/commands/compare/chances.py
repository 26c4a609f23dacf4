"""This module finds how sure a lead is: the chance that it is real, and the noise around it."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy

from geo_risk.commands.compare.findings import TIE, CostedRoute
from geo_risk.commands.compare.settings import CompareSettings
from geo_risk.common.arrays import Floats
from geo_risk.ground import mesh
from geo_risk.routes.cut import line_starts
from geo_risk.vulnerability.lines import normal_draws

LEAST_NOISE = 0.02
"""A difference in AEL of less than this share is assumed to mean nothing."""
_NOISE_SIGMAS = 3
_MIX_SEED = 1
_COST_SEED = 2


def win_probabilities(
    routes: Sequence[CostedRoute], segments: pd.DataFrame, settings: CompareSettings
) -> dict[str, float | None]:
    """Return how often each route is the best over the draws of the errors. Ties are shared.

    They are None if neither the losses nor the costs have errors to draw from.
    """
    names = [route.name for route in routes]
    values = _ael_draws(routes, segments)
    has_costs = routes[0].construction_cost is not None
    if values is None:
        if not (has_costs and settings.cost_error):
            return dict.fromkeys(names)
        values = np.array([[route.ael] for route in routes])
    if has_costs:
        values = values * settings.annuity + _cost_draws(routes, settings.cost_error)
    wins = values <= values.min(axis=0) * TIE
    chances = (wins / wins.sum(axis=0)).mean(axis=1)
    return dict(zip(names, chances.tolist(), strict=True))


def _cost_draws(routes: Sequence[CostedRoute], cost_error: float) -> Floats:
    """Return the construction costs as routes x draws. Each errs on its own, about its median."""
    sigma = math.sqrt(math.log(1 + cost_error**2))
    costs = np.array([[route.construction_cost] for route in routes])
    return np.asarray(costs * np.exp(sigma * normal_draws(len(routes), _COST_SEED).T))


def _ael_draws(routes: Sequence[CostedRoute], segments: pd.DataFrame) -> Floats | None:
    """Return the AELs as routes x draws.

    Where routes cross the same cells of the ground, they share the error of their assumed mix.
    """
    draws = [route.ael_draws for route in routes if route.ael_draws]
    if len(draws) < len(routes):
        return None
    overlap = _overlap_of_assumed_ael([route.name for route in routes], segments)
    sizes = np.sqrt(overlap.diagonal()).clip(1e-150)
    correlation = overlap / np.outer(sizes, sizes)
    eigenvalues, eigenvectors = np.linalg.eigh(correlation)
    deviations = np.sqrt(eigenvalues * (eigenvalues > 1e-9))
    errors = normal_draws(len(routes), _MIX_SEED) @ (eigenvectors * deviations) @ eigenvectors.T
    return np.array(
        [route.with_mix_errors(error) for route, error in zip(draws, errors.T, strict=True)]
    )


def _overlap_of_assumed_ael(names: Sequence[str], all_segments: pd.DataFrame) -> Floats:
    """Return, for each pair of routes, the AEL of assumed structures in the cells they share."""
    segments = all_segments[all_segments["route"].isin(names)]
    rows, columns = mesh.cell_at(segments["lon"].to_numpy(), segments["lat"].to_numpy())
    cells, _ = pd.MultiIndex.from_arrays([rows, columns]).factorize()
    routes = pd.Index(names).get_indexer(segments["route"])
    assumed_ael = (segments["ael"] * segments["mix_assumed"]).to_numpy()
    roots = scipy.sparse.csr_array((assumed_ael, (routes, cells))).sqrt()
    return np.asarray((roots @ roots.T).toarray())


def ael_noise(first: CostedRoute, second: CostedRoute, segments: pd.DataFrame) -> float:
    """Return the difference in AEL that can come from where two routes happen to be cut."""
    variance = sum(
        _cutting_variance(segments[segments["route"] == route.name]) for route in (first, second)
    )
    return max(_NOISE_SIGMAS * math.sqrt(variance), LEAST_NOISE * max(first.ael, second.ael))


def _cutting_variance(segments: pd.DataFrame) -> float:
    """Return the variance of a route's AEL that comes of giving each segment its middle's ground.

    Where the ground changes, the true edge lies anywhere between two middles, with equal chance.
    """
    middles_km = (segments["start_km"] + segments["end_km"]).to_numpy() / 2
    ground_changes = np.diff(segments["amplification"]) != 0
    ground_changes &= ~line_starts(segments)[1:]
    jumps = np.diff(segments["ael_per_km"]) * np.diff(middles_km)
    return float((jumps[ground_changes] ** 2).sum() / 12)
