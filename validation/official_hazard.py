"""Bedrock hazard against J-SHIS's official curves."""

from pathlib import Path

import numpy as np
import pandas as pd

import geo_risk
from geo_risk.common.arrays import Floats
from validation import runs
from validation.document import Section, Verdict, finding, paragraph, series, span, table

PERIODS = (10, 100, 475, 2475)


def section(data: Path) -> Section:
    curves = pd.read_csv(data / "jshis/official-hazard-curves-2024.csv").query(
        "eqcode == 'TTL_MTTL'"
    )
    sites = curves.drop_duplicates("site")
    names = sites["site"].tolist()
    official = np.array([_pgv_at_periods(curves[curves["site"] == name]) for name in names])
    poisson, renewal = (
        _ours(data, sites, occurrence) / official for occurrence in ("poisson", "renewal")
    )
    at_475 = PERIODS.index(475)
    rows = [
        (name, f"{pgv[at_475]:.0f}", series(first, ".2f"), series(second, ".2f"))
        for name, pgv, first, second in zip(names, official, poisson, renewal, strict=True)
    ]
    kochi, tokyo = names.index("Kochi"), names.index("Tokyo Station")
    note = paragraph(
        "The official curves are of 2024 and the average case, read as constant rates. Our copy of the 2017 model has",
        "only the maximum case for major faults and subduction zones, so this is context and not a tolerance.",
        finding(
            np.abs(poisson[tokyo] - 1).max() < 0.1,
            "Tokyo agrees within 10% even for frequent shaking, which makes most of its AEL.",
        ),
        finding(
            poisson[kochi, 1] < 0.7 and abs(renewal[kochi, 1] - 1) < 0.15,
            f"**Near the Nankai Trough the default, `poisson`, is low:** by {1 - poisson[kochi, 1]:.0%} at Kochi at "
            f"{PERIODS[1]} years. Use `--occurrence renewal` there for the decades ahead.",
        ),
    )
    verdict = Verdict(
        "Bedrock hazard in Japan",
        finding(
            np.abs(poisson[tokyo] - 1).max() < 0.1,
            "Yes in Tokyo; elsewhere run both `--occurrence` models",
        ),
        f"475-year PGV at {len(names)} sites is {span(poisson[:, at_475])} times J-SHIS's, "
        f"or {span(renewal[:, at_475])} with `renewal`",
    )
    header = [
        "Site",
        "Official PGV at 475 years, cm/s",
        f"Ours over official at {series(PERIODS)} years",
        "With `renewal`",
    ]
    return Section(["## J-SHIS's official hazard", table(header, rows), note], [verdict])


def _ours(data: Path, sites: pd.DataFrame, occurrence: str) -> Floats:
    places = sites[["lon", "lat"]].to_numpy().tolist()
    result = geo_risk.hazard(
        at=places,
        sources=runs.jshis(data)["sources"],
        occurrence=occurrence,
        return_periods=PERIODS,
    )
    return np.asarray(result.sites[[f"pbv_{years}" for years in PERIODS]])


def _pgv_at_periods(curve: pd.DataFrame) -> Floats:
    curve = curve.query("bv_cm_s > 0 and 0 < prob < 1")
    periods = -curve["years"] / np.log1p(-curve["prob"])
    return np.exp(
        np.interp(np.log(PERIODS), np.log(periods), np.log(curve["bv_cm_s"]), np.nan, np.nan)
    )
