"""This module composes the page of `hazard`."""

from geo_risk.commands.hazard.findings import HazardFindings
from geo_risk.common.wording import figure
from geo_risk.report.blocks import Axis, Chart, Page, Section, Series, Table
from geo_risk.report.words import Words
from geo_risk.study.page_parts.annual_loss import years_from

_HEADLINE_YEARS = 475
_MOST_CURVES = 7
_MOST_SITES = 200
_LOWEST_RATE = 1e-5


def hazard_page(t: Words, findings: HazardFindings) -> Page:
    return Page(
        t("Seismic hazard"),
        _answer(t, findings),
        table=_shaking_table(t, findings),
        sections=[Section(t("Hazard curves"), [_curves_chart(t, findings)])],
    )


def _answer(t: Words, findings: HazardFindings) -> list[str]:
    worst_site = max(
        findings.sites, key=lambda site: site.by_return_period[_HEADLINE_YEARS].surface_pgv_cm_s
    )
    shaking = worst_site.by_return_period[_HEADLINE_YEARS]
    headline = t(
        "Once in 475 years, shaking at {site} exceeds {pgv} cm/s, or JMA intensity {intensity}.",
        site=worst_site.name,
        pgv=figure(shaking.surface_pgv_cm_s),
        intensity=f"{shaking.intensity:.1f}",
    )
    if findings.occurrence == "renewal":
        years = years_from(t, findings.start_year)
        headline = t.paragraph(headline, t("The figures are those of {years}.", years=years))
    if findings.ground == "bedrock":
        return [headline, t("No ground is given, so the surface is bedrock.")]
    return [headline]


def _shaking_table(t: Words, findings: HazardFindings) -> Table:
    headers = [
        t("Site"),
        t("Years"),
        t("Bedrock PGV, cm/s"),
        t("Surface PGV, cm/s"),
        t("JMA intensity"),
    ]
    rows = []
    for site in findings.sites[:_MOST_SITES]:
        for years in findings.return_periods:
            shaking = site.by_return_period[years]
            row = [
                site.name,
                f"{years:,}",
                figure(shaking.bedrock_pgv_cm_s),
                figure(shaking.surface_pgv_cm_s),
                f"{shaking.intensity:.1f}",
            ]
            rows.append(row)
    return Table("", headers, rows)


def _curves_chart(t: Words, findings: HazardFindings) -> Chart:
    levels = findings.levels_cm_s
    series = [
        Series(site.name, levels, site.annual_rates) for site in findings.sites[:_MOST_CURVES]
    ]
    x = Axis(t("PGV, cm/s"), log=True, highest=levels.max())
    y = Axis(t("Annual rate of exceedance"), log=True, lowest=_LOWEST_RATE)
    return Chart("hazard_curves", "", x, y, series, t("The output files have every site."))
