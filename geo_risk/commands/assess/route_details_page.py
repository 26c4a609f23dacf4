"""This part of the page tells where one route's risk lies, and what causes it."""

from collections.abc import Sequence

from geo_risk.common.text import slug
from geo_risk.common.wording import percent, rough
from geo_risk.loss.hot_spots import Interval
from geo_risk.loss.tables import MainSource, RiskCurves
from geo_risk.report.blocks import Bars, Block, Chart, Table
from geo_risk.report.words import Words
from geo_risk.shaking.official.curves import UNDIVIDED
from geo_risk.study.exposure.buildings import BUILDINGS
from geo_risk.study.findings import RiskFindings, RouteRisk
from geo_risk.study.page_parts import blocks, hot_spots
from geo_risk.study.page_parts.annual_loss import var_in_words
from geo_risk.study.page_parts.places import chainage

_EVEN_RATIO = 1.2
"""The risk is even if the worst segment loses no more than this times the best."""
STANDS_OUT_RATIO = 1.05
"""A hot spot stands out if it loses this times the average, or more."""


def drivers(t: Words, route: RouteRisk, with_name: bool) -> str:
    """Say where the worst hot spot is, and what makes it and the route costly."""
    if not route.ael:
        return t("No earthquake in the model damages these structures.")
    line = route.along_line
    assert line
    worst = route.worst_stretches[0]
    ratio = worst.loss.per_km / (line.mean or 1)
    source, source_ael = next(iter(route.breakdown.ael_by_source.items()))
    source_is_told = False
    if line.highest <= _EVEN_RATIO * line.lowest:
        texts = [t("The risk is spread evenly along the line.")]
    elif ratio < STANDS_OUT_RATIO:
        no_hot_spot = t(
            "No hot spot stands out: the annual loss per km runs from {low} to {high}.",
            low=t.amount(line.lowest),
            high=t.money(line.highest),
        )
        texts = [no_hot_spot]
    else:
        hot_spot = t(
            "The worst hot spot is {where}, with {ratio:.1f} times the route's loss per km.",
            where=hot_spots.place(t, worst),
            ratio=ratio,
        )
        texts = [hot_spot, hot_spots.cause_in_words(t, worst, [route])]
        is_of_hazard = worst.excess is not None and worst.excess.main_cause == "hazard"
        source_is_told = is_of_hazard and worst.main_source == slug(source)
    texts += _structures_in_words(t, route)
    if not source_is_told and source != UNDIVIDED:
        largest_source = t(
            "Over the whole line, the largest source is {source} ({of_source}).",
            source=t.name(source),
            of_source=percent(source_ael / route.ael),
        )
        texts.append(largest_source)
    text = t.paragraph(*texts)
    return t("{name}: {text}", name=route.name, text=text) if with_name else text


def route_blocks(t: Words, findings: RiskFindings, route: RouteRisk) -> list[Block]:
    """Return a route's details for the body of the page. Its hot spots come first."""
    unit = t.name(findings.unit)
    by_source = t("Annual loss by source, {unit}", unit=unit)
    by_structure = t("Annual loss by structure, {unit}", unit=unit)
    details: list[Block] = [
        hot_spots.route_table(t, route, findings),
        blocks.shares_bar(t, "by_source", by_source, route.breakdown.ael_by_source),
        blocks.shares_bar(t, "by_structure", by_structure, route.breakdown.ael_by_structure),
    ]
    if route.main_sources is not None:
        details.append(_earthquakes(t, unit, route.main_sources))
    if route.curves:
        details.append(_risk_curves(t, unit, route.curves, route))
    if route.intervals:
        details.append(_tail_shares(t, route.name, route.intervals, route.ael))
    return details


def method_blocks(t: Words, unit: str, route: RouteRisk) -> list[Block]:
    """Return a route's details for the appendix."""
    details: list[Block] = []
    if route.main_sources:
        rows = [[t.source(source.name), source.id] for source in route.main_sources]
        note = t("To see one of them: geo-risk scenario --source ID")
        details.append(
            Table(t("The earthquakes that matter most"), [t("Source"), "ID"], rows, note)
        )
    bands = [
        t("More often than 10 years"),
        t("10 to 100 years"),
        t("100 to 1,000 years"),
        t("Rarer than 1,000 years"),
    ]
    by_band = dict(zip(bands, route.breakdown.ael_by_shaking.values(), strict=True))
    title = t("AEL by return period of the shaking, {unit}", unit=unit)
    details.append(blocks.shares_bar(t, "by_shaking", title, by_band))
    return details


def _structures_in_words(t: Words, route: RouteRisk) -> list[str]:
    mix = route.description.mix
    ael_by_structure = route.breakdown.ael_by_structure
    texts = []
    if not route.mix_is_mostly_assumed:
        costliest = max(mix, key=lambda structure: ael_by_structure[structure])
        text = t(
            "The {structure} makes {of_loss} of the annual expected loss on {of_length} of the "
            "length.",
            structure=t.name(costliest),
            of_loss=percent(ael_by_structure[costliest] / route.ael),
            of_length=percent(mix[costliest]),
        )
        texts.append(text)
    if buildings_ael := ael_by_structure.get(BUILDINGS):
        share = percent(buildings_ael / route.ael)
        texts.append(
            t("Stations and depots make {share} of the annual expected loss.", share=share)
        )
    return texts


def _risk_curves(t: Words, unit: str, curves: RiskCurves, route: RouteRisk) -> Chart:
    loss = route.loss
    series = [
        blocks.curve_series(t("Occurrence (OEP)"), curves.mean),
        blocks.curve_series("50%", curves.p50, "dashed"),
        blocks.curve_series("90%", curves.p90, "dashed"),
        blocks.curve_series(t("Median shaking"), curves.no_residual, "dotted"),
        blocks.curve_series(t("Aggregate (AEP)"), curves.aggregate, "dotted"),
    ]
    note = t("The 50% and 90% curves show the spread that the variability of shaking causes.")
    if loss.var_99_error is not None and loss.tvar_99_error is not None:
        error = t(
            "One standard error of sampling is {var} of VaR 99 and {tail} of Tail-VaR 99.",
            var=percent(loss.var_99_error / (loss.var_99 or 1)),
            tail=percent(loss.tvar_99_error / (loss.tvar_99 or 1)),
        )
        note = t.paragraph(note, error)
    if route.var_range:
        note = t.paragraph(var_in_words(t, loss.var_99, route.var_range), note)
    x_label = t("Loss, {unit}", unit=unit)
    return blocks.exceedance_chart(t, "risk_curves", t("Risk curves"), x_label, series, note)


def _tail_shares(
    t: Words, route_name: str, intervals: Sequence[Interval], route_ael: float
) -> Bars:
    labels = [t("km {km}", km=chainage(t, interval.stretch)) for interval in intervals]
    series: dict[str, Sequence[float]] = {
        "Tail-VaR": [interval.tvar_99_share for interval in intervals],
        t("Annual expected loss"): [interval.ael / (route_ael or 1) for interval in intervals],
    }
    texts: dict[str, Sequence[str]] = {
        name: [percent(share) for share in shares] for name, shares in series.items()
    }
    title = t("Each interval's share of Tail-VaR")
    return Bars("tail_shares", title, labels, series, texts, km_of=[route_name])


def _earthquakes(t: Words, unit: str, sources: Sequence[MainSource]) -> Table:
    headers = [
        t("Source"),
        t("Typical Mw"),
        t("Typical loss, {unit}", unit=unit),
        t("Share of AEL"),
        t("Share of Tail-VaR"),
    ]
    rows = [
        [
            t.source(source.name),
            f"{source.magnitude:.1f}",
            rough(source.loss),
            percent(source.ael_share),
            percent(source.tvar_99_share),
        ]
        for source in sources
    ]
    return Table(t("The earthquakes that matter most"), headers, rows)
