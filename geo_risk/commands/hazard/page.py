"""The page of `hazard`."""

import pandas as pd

from geo_risk.common.wording import figure
from geo_risk.report.blocks import Axis, Chart, Page, Section, Series, Table
from geo_risk.report.words import Words
from geo_risk.study.page_parts.shared_blocks import Summary

_MOST_CURVES, _MOST_SITES = 7, 200


def hazard_page(t: Words, summary: Summary, curves: pd.DataFrame) -> Page:
    sites = summary["sites"]
    worst = max(sites, key=lambda site: site["pgv_475"])
    pgv, intensity = figure(worst["pgv_475"]), f"{worst['intensity_475']:.1f}"
    answer = [
        t(
            "Once in 475 years, shaking at {site} exceeds {pgv} cm/s, or JMA intensity {intensity}.",
            site=worst["site"],
            pgv=pgv,
            intensity=intensity,
        )
    ]
    if summary["ground"] == "bedrock":
        answer.append(t("No ground is given, so the surface is bedrock."))
    headers = [t("Site"), t("Years"), t("Bedrock PGV, cm/s")]
    headers += [t("Surface PGV, cm/s"), t("JMA intensity")]
    rows = [
        [
            site["site"],
            f"{years:,}",
            figure(site[f"pbv_{years}"]),
            figure(site[f"pgv_{years}"]),
            f"{site[f'intensity_{years}']:.1f}",
        ]
        for site in sites[:_MOST_SITES]
        for years in summary["return_periods"]
    ]
    levels = len(curves) // len(sites)
    parts = (
        curves.iloc[first : first + levels]
        for first in range(0, len(curves), levels)[:_MOST_CURVES]
    )
    series = [Series(part["site"].iloc[0], part["pgv"], part["annual_rate"]) for part in parts]
    x = Axis(t("PGV, cm/s"), log=True, highest=curves["pgv"].max())
    y = Axis(t("Annual rate of exceedance"), log=True, lowest=1e-5)
    note = t("The output files have every site.")
    section = Section(t("Hazard curves"), [Chart("hazard_curves", "", x, y, series, note)])
    return Page(t("Seismic hazard"), answer, table=Table("", headers, rows), sections=[section])
