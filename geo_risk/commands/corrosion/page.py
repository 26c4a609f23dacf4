"""This module composes the page of `corrosion`."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from geo_risk.commands.corrosion.findings import (
    CorrosionFindings,
    HazardCurve,
    PierAtSite,
    Varied,
)
from geo_risk.common.arrays import Floats
from geo_risk.common.wording import figure
from geo_risk.report.blocks import Axis, Card, Chart, Page, Section, Series, Table
from geo_risk.report.colours import nth_colour
from geo_risk.report.words import Words
from geo_risk.vulnerability.corrosion.fragility import Fragility
from geo_risk.vulnerability.corrosion.lifetime import Lifetime

_MOST_SITES_IN_CHARTS = 7
_SHOWN_LOSSES_PERCENT = (0, 10, 20, 30, 40, 50)


def corrosion_page(t: Words, findings: CorrosionFindings) -> Page:
    worst = max(findings.sites, key=lambda site: site.probability_50y - site.probability_50y_sound)
    target = f"{100 * findings.target_probability:g}%"
    target_year = _year(worst.target_year, findings.years)
    cards = [
        Card(t("Failure in 50 years, {site}", site=worst.name), _chance(worst.probability_50y)),
        Card(t("Without corrosion"), _chance(worst.probability_50y_sound)),
        Card(t("Year in which {target} is exceeded", target=target), target_year),
    ]
    caution = t(
        "The chloride and buckling models are unchecked, and a few badly corroded samples carry "
        "most of the added risk. Use the figures to compare sites and designs, not to judge one "
        "pier safe."
    )
    return Page(
        t("A corroding pier"),
        _answer(t, findings, worst, target),
        subject=t.name(findings.name),
        cards=cards,
        cautions=[caution],
        table=_site_table(t, findings),
        sections=_sections(t, findings),
    )


def _answer(t: Words, findings: CorrosionFindings, worst: PierAtSite, target: str) -> list[str]:
    failure = t(
        "At {site}, the chance that an earthquake fails the pier within 50 years is {corroded}. "
        "Without corrosion it would be {uncorroded}.",
        site=worst.name,
        corroded=_chance(worst.probability_50y),
        uncorroded=_chance(worst.probability_50y_sound),
    )
    if worst.target_year:
        verdict = t(
            "It exceeds the target of {target} in year {year}.",
            target=target,
            year=worst.target_year,
        )
    else:
        verdict = t(
            "It stays within the target of {target} for {years} years.",
            target=target,
            years=findings.years,
        )
    answer = [t.paragraph(failure, verdict)]
    likeliest = max(findings.sites, key=lambda site: site.probability_50y)
    if likeliest is not worst:
        elsewhere = t(
            "Corrosion adds most at {site}, but failure within 50 years is likeliest at {other}: "
            "{chance}.",
            site=worst.name,
            other=likeliest.name,
            chance=_chance(likeliest.probability_50y),
        )
        answer.append(elsewhere)
    return answer


def _chance(probability: float) -> str:
    return f"{figure(100 * probability, 2)}%"


def _year(year: int | None, last_year: int) -> str:
    return f">{last_year}" if year is None else str(year)


def _site_table(t: Words, findings: CorrosionFindings) -> Table:
    headers = [
        t("Site"),
        t("To the sea, km"),
        t("Mean mass loss"),
        t("Failure"),
        t("If uncorroded"),
        t("Target exceeded, year"),
    ]
    rows = [
        [
            site.name,
            f"{site.coast_km:g}",
            _chance(site.mass_loss_mean_50y / 100),
            _chance(site.probability_50y),
            _chance(site.probability_50y_sound),
            _year(site.target_year, findings.years),
        ]
        for site in findings.sites
    ]
    return Table("", headers, rows, t("Mass loss and failure are at 50 years."))


def _sections(t: Words, findings: CorrosionFindings) -> list[Section]:
    sites = findings.sites[:_MOST_SITES_IN_CHARTS]
    alternatives = [
        _alternatives_chart(t, sites, "cover_mm", t("Cover, mm"), findings.cover_mm),
        _alternatives_chart(
            t, sites, "water_cement", t("Water-cement ratio"), findings.water_cement
        ),
    ]
    fragility_chart = _fragility_chart(t, findings.fragility, findings.trials)
    return [
        Section(t("Failure over the years"), [_failure_chart(t, findings, sites)]),
        Section(t("Cover and concrete"), alternatives),
        Section(t("The two hazards"), _hazard_charts(t, sites)),
        Section(t("Mass loss of the bars"), _mass_loss_charts(t, sites)),
        Section(t("Fragility"), [fragility_chart, _capacity_table(t, findings.fragility)]),
    ]


def _over_the_years(
    sites: Sequence[PierAtSite], values_of: Callable[[Lifetime], Floats]
) -> list[Series]:
    return [
        Series(site.name, site.lifetime.years, values_of(site.lifetime), colour=nth_colour(index))
        for index, site in enumerate(sites)
    ]


def _failure_chart(t: Words, findings: CorrosionFindings, sites: Sequence[PierAtSite]) -> Chart:
    series = _over_the_years(sites, lambda lifetime: lifetime.probability)
    for line in _over_the_years(sites, lambda lifetime: lifetime.probability_sound):
        series.append(replace(line, label=t("{site}, uncorroded", site=line.label), style="dashed"))
    target = findings.target_probability
    series.append(Series(t("Target"), [0, findings.years], [target, target], "dotted"))
    x = Axis(t("Years in service"))
    y = Axis(t("Probability of failure so far"), log=True)
    note = t("Failure means reaching the ultimate displacement.")
    return Chart("cumulative_probability", "", x, y, series, note)


def _alternatives_chart(
    t: Words, sites: Sequence[PierAtSite], varied: Varied, label: str, as_designed: float
) -> Chart:
    # Every site tries the same values.
    values = [tried.value for tried in sites[0].alternatives if tried.varied == varied]
    series = []
    for index, site in enumerate(sites):
        chances = [tried.probability_50y for tried in site.alternatives if tried.varied == varied]
        series.append(Series(site.name, values, chances, colour=nth_colour(index)))
    x = Axis(label, lowest=0.95 * min(values))
    y = Axis(t("Probability of failure in 50 years"), log=True)
    note = t("As designed: {value:g}.", value=as_designed)
    return Chart(f"effect_of_{varied}", label, x, y, series, note)


def _hazard_charts(t: Words, sites: Sequence[PierAtSite]) -> list[Chart]:
    def series_of(curves: Sequence[HazardCurve]) -> list[Series]:
        return [
            Series(sites[index].name, curve.levels, curve.probability, colour=nth_colour(index))
            for index, curve in enumerate(curves)
        ]

    earthquakes = Chart(
        "hazard_bedrock_pgv",
        t("Earthquakes"),
        Axis(t("Bedrock PGV, cm/s"), log=True),
        Axis(t("Exceedance probability in 50 years"), log=True, lowest=1e-5),
        series_of([site.seismic_hazard for site in sites]),
    )
    chloride = Chart(
        "hazard_airborne_chloride",
        t("Chloride"),
        Axis(t("Airborne chloride, mg/dm²/day"), log=True),
        Axis(t("Exceedance probability"), log=True, lowest=1e-3),
        series_of([site.chloride_hazard for site in sites]),
    )
    return [earthquakes, chloride]


def _mass_loss_charts(t: Words, sites: Sequence[PierAtSite]) -> list[Chart]:
    means = _over_the_years(sites, lambda lifetime: lifetime.mass_loss_mean)
    deviations = _over_the_years(sites, lambda lifetime: lifetime.mass_loss_deviation)
    x = Axis(t("Years in service"))
    y = Axis(t("Mass loss, %"))
    return [
        Chart("mass_loss_mean", t("Mean"), x, y, means),
        Chart("mass_loss_deviation", t("Standard deviation"), x, y, deviations),
    ]


def _fragility_chart(t: Words, curves: Sequence[Fragility], trials: int) -> Chart:
    shown = [curve for curve in curves if curve.capacity.mass_loss_percent in _SHOWN_LOSSES_PERCENT]
    pgv = np.linspace(0.01, 1.7 * curves[0].median_pgv, 200)
    series = []
    for curve in shown:
        fitted = ndtr(np.log(pgv / curve.median_pgv) / curve.beta)
        series.append(Series(f"{curve.capacity.mass_loss_percent}%", pgv, fitted))
    trial_pgv = np.concatenate([curve.pgv for curve in shown])
    failed_shares = np.concatenate([curve.failed_share for curve in shown])
    series.append(Series(t("Time histories"), trial_pgv, failed_shares, "points"))
    x = Axis(t("Surface PGV, cm/s"))
    y = Axis(t("Probability of failure"), highest=1)
    note = t("Each point is {trials} time histories.", trials=f"{trials:,}")
    return Chart("fragility", t("By mass loss"), x, y, series, note)


def _capacity_table(t: Words, curves: Sequence[Fragility]) -> Table:
    headers = [
        t("Mass loss"),
        t("Strength, MN"),
        t("Ultimate, mm"),
        t("Governed by"),
        t("Median PGV, cm/s"),
        t("Beta"),
    ]
    rows = []
    for curve in curves:
        capacity = curve.capacity
        ruptures_first = capacity.rupture_curvature < capacity.buckling_curvature
        row = [
            f"{capacity.mass_loss_percent}%",
            figure(capacity.strength_mn),
            figure(1000 * capacity.ultimate_m),
            t("bar rupture") if ruptures_first else t("bar buckling"),
            figure(curve.median_pgv),
            f"{curve.beta:.2f}",
        ]
        rows.append(row)
    return Table(t("Capacity"), headers, rows)
