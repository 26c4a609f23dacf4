"""Why the paper's viaduct costs so much more under the product's hazard than under the paper's."""

from pathlib import Path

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

SHIBUYA = (139.70, 35.66)
_LEVELS_GAL = (100, 200, 400)
_SIGMA_LOG10 = 0.2


def blocks(data: Path, fitted: geo_risk.ViaductResult) -> tuple[list[str], float]:
    """The steps from one hazard to the other, and the ratio of their AELs."""
    own = geo_risk.viaduct(example=True, at=[SHIBUYA], **runs.jshis(data))
    settings, site = Settings(), cartesian_km(*np.transpose([SHIBUYA]))
    ruptures = load_sources(runs.jshis(data)["sources"], SourceRules(), RunLog()).ruptures
    ruptures = ruptures[ruptures.near(site, settings.max_distance_km)]
    from_centre = fukushima_tanaka_gal(
        ruptures.magnitude, np.linalg.norm(ruptures.centre - site, axis=1)
    )
    from_nearest = fukushima_tanaka_gal(ruptures.magnitude, ruptures.distances_km(site)[0])
    costs = fitted.tables["loss_functions"]
    steps = {
        "Fitted to the paper": _of_result(fitted),
        "J-SHIS's earthquakes as points, with the paper's attenuation": _of_events(
            from_centre, ruptures.rate, costs
        ),
        "Distance to the rupture, not to its centre": _of_events(
            from_nearest, ruptures.rate, costs
        ),
        f"An assumed standard deviation of {_SIGMA_LOG10} in log10 PGA": _of_events(
            *_scattered(from_nearest, ruptures.rate), costs
        ),
        "The product's PGV and ground, converted to PGA": _of_result(own),
    }
    aels = np.array([ael for ael, _ in steps.values()])
    factors = aels[1:] / aels[:-1]
    rows = [
        (name, series([float(f"{1 / rate:.2g}") for rate in rates]), f"{ael:.3g}", factor)
        for (name, (ael, rates)), factor in zip(
            steps.items(), ["", *(f"{f:.1f}" for f in factors)], strict=True
        )
    ]
    ratio = float(aels[-1] / aels[0])
    lead = paragraph(
        "At the paper's site in Shibuya, the product's hazard gives the viaduct",
        f"**{ratio:.0f} times the paper's AEL.**",
        finding((factors > 1).all(), "Each step from one hazard to the other adds to it;"),
        "the size of a step depends on their order. The paper fits its curve to past earthquakes, and the first row",
        "rebuilds that from its results. The last step includes the assumed site factor.",
    )
    header = [
        "Hazard, step by step",
        f"Years between {series(_LEVELS_GAL)} gal on bedrock",
        "AEL",
        "Factor",
    ]
    return [lead, table(header, rows)], ratio


def _of_result(result: geo_risk.ViaductResult) -> tuple[float, Floats]:
    curve = result.tables["pga_hazard"].query("annual_rate > 0")
    return result.summary["ael"], np.exp(
        np.interp(_LEVELS_GAL, curve["pga_gal"], np.log(curve["annual_rate"]))
    )


def _of_events(pga_gal: Floats, rates: Floats, costs: pd.DataFrame) -> tuple[float, Floats]:
    ael = rates @ np.interp(pga_gal, costs["pga_gal"], costs["cost_mean"], left=0)
    return float(ael), np.array([rates[pga_gal > level].sum() for level in _LEVELS_GAL])


def _scattered(pga_gal: Floats, rates: Floats) -> tuple[Floats, Floats]:
    """Fine bins of the median, each spread over the residuals."""
    binned, edges = np.histogram(np.log10(pga_gal), 1000, weights=rates)
    cut = Settings().truncation_sigmas
    steps = np.linspace(-cut, cut, 241)
    levels = (edges[1:] + edges[:-1])[:, None] / 2 + _SIGMA_LOG10 * (steps[1:] + steps[:-1]) / 2
    return 10 ** levels.ravel(), np.outer(binned, np.diff(truncnorm.cdf(steps, -cut, cut))).ravel()
