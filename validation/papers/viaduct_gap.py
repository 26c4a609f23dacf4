"""This module shows why the viaduct costs so much more under our hazard than under its paper's."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import truncnorm

import geo_risk
from geo_risk import Settings
from geo_risk.common.arrays import Floats
from geo_risk.common.geodesy import cartesian_km
from geo_risk.common.runlog import RunLog
from geo_risk.sources.load import SourceRules, load_sources
from geo_risk.vulnerability.viaduct.catalogue import fukushima_tanaka_gal
from validation import runs
from validation.document import finding, paragraph, series, table

_SHIBUYA = (139.70, 35.66)
_LEVELS_GAL = (100, 200, 400)
_SIGMA_LOG10 = 0.2


class Gap(NamedTuple):
    """A Gap has the blocks that explain it, and the product's AEL over the paper's."""

    blocks: list[str]
    ael_ratio: float


class _Risk(NamedTuple):
    """A _Risk is the viaduct's AEL under one hazard, with that hazard's rates at `_LEVELS_GAL`."""

    ael: float
    rates: Floats


def explain(data: Path, fitted: geo_risk.ViaductResult) -> Gap:
    """Go from the hazard that is `fitted` to the paper to the product's, one step at a time."""
    steps = _steps(data, fitted)
    aels = np.array([risk.ael for risk in steps.values()])
    factors = aels[1:] / aels[:-1]
    ael_ratio = float(aels[-1] / aels[0])

    factor_cells = ["", *(f"{factor:.1f}" for factor in factors)]
    rows = []
    for (label, risk), factor_cell in zip(steps.items(), factor_cells, strict=True):
        rounded_years = [float(f"{1 / rate:.2g}") for rate in risk.rates]
        rows.append((label, series(rounded_years), f"{risk.ael:.3g}", factor_cell))

    lead = paragraph(
        "At the paper's site in Shibuya, the product's hazard gives the viaduct",
        f"**{ael_ratio:.0f} times the paper's AEL.**",
        finding((factors > 1).all(), "Each step from one hazard to the other adds to it;"),
        "the size of a step depends on their order. The paper fits its curve to past "
        "earthquakes, and the first row rebuilds that from its results. The last step includes "
        "the assumed site factor.",
    )
    header = [
        "Hazard, step by step",
        f"Years between {series(_LEVELS_GAL)} gal on bedrock",
        "AEL",
        "Factor",
    ]
    return Gap([lead, table(header, rows)], ael_ratio)


def _steps(data: Path, fitted: geo_risk.ViaductResult) -> dict[str, _Risk]:
    site = cartesian_km(*np.transpose([_SHIBUYA]))
    ruptures = load_sources(runs.jshis(data)["sources"], SourceRules(), RunLog()).ruptures
    ruptures = ruptures[ruptures.near(site, Settings().max_distance_km)]
    centre_km = np.linalg.norm(ruptures.centre - site, axis=1)
    from_centre_gal = fukushima_tanaka_gal(ruptures.magnitude, centre_km)
    from_nearest_gal = fukushima_tanaka_gal(ruptures.magnitude, ruptures.distances_km(site)[0])
    scattered_gal, scattered_rates = _scattered(from_nearest_gal, ruptures.rate)

    costs = fitted.tables["loss_functions"]
    as_points = _risk_of_events(from_centre_gal, ruptures.rate, costs)
    as_surfaces = _risk_of_events(from_nearest_gal, ruptures.rate, costs)
    with_scatter = _risk_of_events(scattered_gal, scattered_rates, costs)
    product = geo_risk.viaduct(example=True, at=[_SHIBUYA], **runs.jshis(data))
    return {
        "Fitted to the paper": _risk_of_result(fitted),
        "J-SHIS's earthquakes as points, with the paper's attenuation": as_points,
        "Distance to the rupture, not to its centre": as_surfaces,
        f"An assumed standard deviation of {_SIGMA_LOG10} in log10 PGA": with_scatter,
        "The product's PGV and ground, converted to PGA": _risk_of_result(product),
    }


def _risk_of_result(result: geo_risk.ViaductResult) -> _Risk:
    curve = result.tables["pga_hazard"].query("annual_rate > 0")
    ln_rates = np.interp(_LEVELS_GAL, curve["pga_gal"], np.log(curve["annual_rate"]))
    return _Risk(result.summary["ael"], np.exp(ln_rates))


def _risk_of_events(pga_gal: Floats, rates: Floats, costs: pd.DataFrame) -> _Risk:
    ael = rates @ np.interp(pga_gal, costs["pga_gal"], costs["cost_mean"], left=0)
    rates_above = np.array([rates[pga_gal > level].sum() for level in _LEVELS_GAL])
    return _Risk(float(ael), rates_above)


def _scattered(pga_gal: Floats, rates: Floats) -> tuple[Floats, Floats]:
    """Return the PGAs and rates of fine bins of the median, each spread over the residuals."""
    bin_rates, bin_edges = np.histogram(np.log10(pga_gal), 1000, weights=rates)
    log_medians = (bin_edges[1:] + bin_edges[:-1]) / 2

    truncation = Settings().truncation_sigmas
    residual_edges = np.linspace(-truncation, truncation, 241)
    residuals = (residual_edges[1:] + residual_edges[:-1]) / 2
    chances = np.diff(truncnorm.cdf(residual_edges, -truncation, truncation))

    log_levels = log_medians[:, None] + _SIGMA_LOG10 * residuals
    return 10 ** log_levels.ravel(), np.outer(bin_rates, chances).ravel()
