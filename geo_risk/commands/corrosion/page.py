"""The page of `corrosion`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from geo_risk.common.wording import figure
from geo_risk.report.blocks import Axis, Block, Card, Chart, Page, Section, Series, Table
from geo_risk.report.colours import nth_colour
from geo_risk.report.words import Words
from geo_risk.study.page_parts.shared_blocks import Entry, Summary

_MOST_SITES = 7
_SHOWN_LOSSES = (0, 10, 20, 30, 40, 50)


def corrosion_page(t: Words, summary: Summary, tables: Mapping[str, pd.DataFrame]) -> Page:
    worst = max(
        summary["sites"], key=lambda site: site["probability_50y"] - site["probability_50y_sound"]
    )
    target = f"{100 * summary['target_probability']:g}%"
    cards = [
        Card(
            t("Failure in 50 years, {site}", site=worst["name"]), _chance(worst["probability_50y"])
        ),
        Card(t("Without corrosion"), _chance(worst["probability_50y_sound"])),
        Card(
            t("Year in which {target} is exceeded", target=target),
            _year(worst["target_year"], summary),
        ),
    ]
    caution = t(
        "The chloride and buckling models are unchecked, and a few badly corroded samples carry most of the added "
        "risk. Use the figures to compare sites and designs, not to judge one pier safe."
    )
    sections = [
        Section(t("Failure over the years"), _cumulative(t, summary, tables["lifetime"])),
        Section(t("Cover and concrete"), _alternatives(t, summary, tables["alternatives"])),
        Section(t("The two hazards"), _hazards(t, tables["hazards"])),
        Section(t("Mass loss of the bars"), _mass_loss(t, tables["lifetime"])),
        Section(t("Fragility"), _fragility(t, summary, tables["fragility"])),
    ]
    title = t("A corroding pier")
    answer = _answer(t, summary, worst, target)
    return Page(
        title,
        answer,
        t.name(summary["name"]),
        cards,
        [caution],
        _sites(t, summary),
        sections=sections,
    )


def _answer(t: Words, summary: Summary, worst: Entry, target: str) -> list[str]:
    failure = t(
        "At {site}, the chance that an earthquake fails the pier within 50 years is {corroded}. "
        "Without corrosion it would be {uncorroded}.",
        site=worst["name"],
        corroded=_chance(worst["probability_50y"]),
        uncorroded=_chance(worst["probability_50y_sound"]),
    )
    verdict = (
        t(
            "It exceeds the target of {target} in year {year}.",
            target=target,
            year=worst["target_year"],
        )
        if worst["target_year"]
        else t(
            "It stays within the target of {target} for {years} years.",
            target=target,
            years=summary["years"],
        )
    )
    answer = [t.paragraph(failure, verdict)]
    likeliest = max(summary["sites"], key=lambda site: site["probability_50y"])
    if likeliest is not worst:
        answer.append(
            t(
                "Corrosion adds most at {site}, but failure within 50 years is likeliest at {other}: {chance}.",
                site=worst["name"],
                other=likeliest["name"],
                chance=_chance(likeliest["probability_50y"]),
            )
        )
    return answer


def _chance(probability: float) -> str:
    return f"{figure(100 * probability, 2)}%"


def _year(year: float | None, summary: Summary) -> str:
    return f">{summary['years']}" if year is None or np.isnan(year) else f"{year:.0f}"


def _by_site(table: pd.DataFrame, x: str, y: str, style: Any = "line") -> list[Series]:
    parts = list(table.groupby("site", sort=False))[:_MOST_SITES]
    return [
        Series(name, part[x], part[y], style, nth_colour(i)) for i, (name, part) in enumerate(parts)
    ]


def _age_axis(t: Words) -> Axis:
    return Axis(t("Years in service"))


def _sites(t: Words, summary: Summary) -> Table:
    headers = [t("Site"), t("To the sea, km"), t("Mean mass loss")]
    headers += [t("Failure"), t("If uncorroded"), t("Target exceeded, year")]
    rows = [
        [
            site["name"],
            f"{site['coast_km']:g}",
            _chance(site["mass_loss_mean_50y"] / 100),
            _chance(site["probability_50y"]),
            _chance(site["probability_50y_sound"]),
            _year(site["target_year"], summary),
        ]
        for site in summary["sites"]
    ]
    return Table("", headers, rows, t("Mass loss and failure are at 50 years."))


def _cumulative(t: Words, summary: Summary, lifetime: pd.DataFrame) -> list[Block]:
    series = _by_site(lifetime, "year", "probability")
    uncorroded = _by_site(lifetime, "year", "probability_sound", "dashed")
    series += [replace(one, label=t("{site}, uncorroded", site=one.label)) for one in uncorroded]
    series.append(
        Series(t("Target"), [0, summary["years"]], [summary["target_probability"]] * 2, "dotted")
    )
    y = Axis(t("Probability of failure so far"), log=True)
    note = t("Failure means reaching the ultimate displacement.")
    return [Chart("cumulative_probability", "", _age_axis(t), y, series, note)]


def _alternatives(t: Words, summary: Summary, table: pd.DataFrame) -> list[Block]:
    labels = {"cover_mm": t("Cover, mm"), "water_cement": t("Water-cement ratio")}
    y = Axis(t("Probability of failure in 50 years"), log=True)
    charts: list[Block] = []
    for key, label in labels.items():
        part = table[table["varied"] == key]
        note = t("As designed: {value:g}.", value=summary[key])
        x = Axis(label, lowest=0.95 * part["value"].min())
        charts.append(
            Chart(f"effect_of_{key}", label, x, y, _by_site(part, "value", "probability_50y"), note)
        )
    return charts


def _hazards(t: Words, table: pd.DataFrame) -> list[Block]:
    def chart(kind: str, title: str, x: str, y: str, lowest: float) -> Chart:
        series = _by_site(table[table["kind"] == kind], "level", "probability")
        return Chart(
            f"hazard_{kind}", title, Axis(x, log=True), Axis(y, log=True, lowest=lowest), series
        )

    pgv, in_50 = t("Bedrock PGV, cm/s"), t("Exceedance probability in 50 years")
    salt = t("Airborne chloride, mg/dm²/day")
    return [
        chart("bedrock_pgv", t("Earthquakes"), pgv, in_50, 1e-5),
        chart("airborne_chloride", t("Chloride"), salt, t("Exceedance probability"), 1e-3),
    ]


def _mass_loss(t: Words, lifetime: pd.DataFrame) -> list[Block]:
    titles = {"mass_loss_mean": t("Mean"), "mass_loss_deviation": t("Standard deviation")}
    y = Axis(t("Mass loss, %"))
    return [
        Chart(key, title, _age_axis(t), y, _by_site(lifetime, "year", key))
        for key, title in titles.items()
    ]


def _fragility(t: Words, summary: Summary, points: pd.DataFrame) -> list[Block]:
    curves = summary["fragility"]
    pgv = np.linspace(0.01, 1.7 * curves[0]["median_pgv"], 200)
    series = [
        Series(
            f"{curve['mass_loss_percent']}%",
            pgv,
            ndtr(np.log(pgv / curve["median_pgv"]) / curve["beta"]),
        )
        for curve in curves
        if curve["mass_loss_percent"] in _SHOWN_LOSSES
    ]
    shown = points[points["mass_loss_percent"].isin(_SHOWN_LOSSES)]
    series.append(Series(t("Time histories"), shown["pgv"], shown["failed_share"], "points"))
    x, y = Axis(t("Surface PGV, cm/s")), Axis(t("Probability of failure"), highest=1)
    trials = f"{summary['trials']:,}"
    note = t("Each point is {trials} time histories.", trials=trials)
    headers = [t("Mass loss"), t("Strength, MN"), t("Ultimate, mm")]
    headers += [t("Governed by"), t("Median PGV, cm/s"), t("Beta")]
    rows = [
        [
            f"{curve['mass_loss_percent']}%",
            figure(curve["strength_mn"]),
            figure(1000 * curve["ultimate_m"]),
            t("bar rupture")
            if curve["rupture_curvature"] < curve["buckling_curvature"]
            else t("bar buckling"),
            figure(curve["median_pgv"]),
            f"{curve['beta']:.2f}",
        ]
        for curve in curves
    ]
    chart = Chart("fragility", t("By mass loss"), x, y, series, note)
    return [chart, Table(t("Capacity"), headers, rows)]
