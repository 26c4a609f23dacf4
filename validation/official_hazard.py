"""This section compares our bedrock hazard with J-SHIS's official curves."""

from pathlib import Path

import numpy as np
import pandas as pd

import geo_risk
from geo_risk.common.arrays import Floats
from validation import runs
from validation.document import Section, Verdict, finding, paragraph, series, span, table

_RETURN_PERIODS = (10, 100, 475, 2475)
_AT_100 = _RETURN_PERIODS.index(100)
_AT_475 = _RETURN_PERIODS.index(475)
_ALL_EARTHQUAKES = "TTL_MTTL"


def section(data: Path) -> Section:
    curves = pd.read_csv(data / "jshis/official-hazard-curves-2024.csv")
    curves = curves[curves["eqcode"] == _ALL_EARTHQUAKES]
    sites = curves.drop_duplicates("site")
    names = sites["site"].tolist()

    # Each of these is sites x return periods.
    official = np.array([_official_pgv(curves[curves["site"] == name]) for name in names])
    poisson_ratios = _our_pgv(data, sites, "poisson") / official
    renewal_ratios = _our_pgv(data, sites, "renewal") / official

    header = [
        "Site",
        "Official PGV at 475 years, cm/s",
        f"Ours over official at {series(_RETURN_PERIODS)} years",
        "With `renewal`",
    ]
    rows = [
        (
            name,
            f"{official[site, _AT_475]:.0f}",
            series(poisson_ratios[site], ".2f"),
            series(renewal_ratios[site], ".2f"),
        )
        for site, name in enumerate(names)
    ]

    tokyo_agrees = np.abs(poisson_ratios[names.index("Tokyo Station")] - 1).max() < 0.1
    kochi_poisson = poisson_ratios[names.index("Kochi"), _AT_100]
    kochi_renewal = renewal_ratios[names.index("Kochi"), _AT_100]
    note = paragraph(
        "The official curves are of 2024 and the average case, read as constant rates. Our copy "
        "of the 2017 model has only the maximum case for major faults and subduction zones, so "
        "this is context and not a tolerance.",
        finding(
            tokyo_agrees,
            "Tokyo agrees within 10% even for frequent shaking, which makes most of its AEL.",
        ),
        finding(
            kochi_poisson < 0.7 and abs(kochi_renewal - 1) < 0.15,
            "**Near the Nankai Trough the default, `poisson`, is low:** by "
            f"{1 - kochi_poisson:.0%} at Kochi at 100 years. Use `--occurrence renewal` there "
            "for the decades ahead.",
        ),
    )
    verdict = Verdict(
        "Bedrock hazard in Japan",
        finding(tokyo_agrees, "Yes in Tokyo; elsewhere run both `--occurrence` models"),
        f"475-year PGV at {len(names)} sites is {span(poisson_ratios[:, _AT_475])} times "
        f"J-SHIS's, or {span(renewal_ratios[:, _AT_475])} with `renewal`",
    )
    return Section(["## J-SHIS's official hazard", table(header, rows), note], [verdict])


def _our_pgv(data: Path, sites: pd.DataFrame, occurrence: str) -> Floats:
    result = geo_risk.hazard(
        at=sites[["lon", "lat"]].to_numpy().tolist(),
        sources=runs.jshis(data)["sources"],
        occurrence=occurrence,
        start_year=2024,
        return_periods=_RETURN_PERIODS,
    )
    return np.asarray(result.sites[[f"pbv_{years}" for years in _RETURN_PERIODS]])


def _official_pgv(curve: pd.DataFrame) -> Floats:
    """Return the PGV at each return period, or NaN where the curve does not reach it."""
    curve = curve.query("bv_cm_s > 0 and 0 < prob < 1")
    periods = -curve["years"] / np.log1p(-curve["prob"])
    ln_pgv = np.interp(
        np.log(_RETURN_PERIODS),
        np.log(periods),
        np.log(curve["bv_cm_s"]),
        left=np.nan,
        right=np.nan,
    )
    return np.exp(ln_pgv)
