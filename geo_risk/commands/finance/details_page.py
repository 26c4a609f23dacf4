"""These sections follow the first page of `finance`, with the figures of each cover."""

from collections.abc import Sequence
from typing import Literal

from geo_risk.commands.finance.findings import (
    Insurance,
    InsuranceCurves,
    PricedCover,
    PricedLayer,
)
from geo_risk.common.wording import figure, percent, rough
from geo_risk.report.blocks import Block, Chart, Section, Table
from geo_risk.report.words import Words
from geo_risk.study.page_parts.beyond_records import MARK, marked
from geo_risk.study.page_parts.blocks import curve_series, exceedance_chart, with_error

ALL_DIGITS = 15
"""A term of a contract is shown as it was given, and is not rounded."""


def cover_sections(t: Words, unit: str, insurance: Insurance) -> list[Section]:
    sections = []
    if insurance.layer:
        table = _layer_table(t, unit, insurance, insurance.layer)
        sections.append(Section(t("The layer"), [table]))
    if insurance.suggested_layers:
        table = _suggestions_table(t, unit, insurance)
        sections.append(Section(t("Suggested layers"), [table]))
    return [
        *sections,
        Section(t("The parametric cover"), _cover_blocks(t, unit, insurance.parametric)),
        Section(t("The covers compared"), _comparison(t, unit, insurance)),
    ]


def _suggestions_table(t: Words, unit: str, insurance: Insurance) -> Table:
    headers = [
        t("Layer"),
        t("Attachment, {unit}", unit=unit),
        t("Limit, {unit}", unit=unit),
        t("Expected payment a year, {unit}", unit=unit),
        t("Premium a year, {unit}", unit=unit),
        t("Annual probability that it pays"),
    ]
    rows = [
        [
            layer.name,
            as_given(layer.priced.terms.attachment),
            as_given(layer.priced.terms.limit),
            marked(rough(layer.expected_payment), insurance.reaches_beyond_records(layer.priced)),
            marked(rough(layer.priced.premium), insurance.reaches_beyond_records(layer.priced)),
            _odds(t, layer.priced.probabilities.attachment_probability),
        ]
        for layer in insurance.suggested_layers
    ]
    note = t(
        "The layers are alternatives. Each spans some rows of the first table, in round figures. "
        "To price one in full, give its `attachment` and `limit`."
    )
    return Table("", headers, rows, note)


def _comparison(t: Words, unit: str, insurance: Insurance) -> list[Block]:
    if insurance.cover_revenue:
        scope = t("These figures hold the repairs and the lost revenue.")
        if any(row.total_is_beyond for row in insurance.loss_summary.rows):
            rarer = t("Those of rare earthquakes are beyond the records{mark}.", mark=MARK)
            scope = t.paragraph(scope, rarer)
    else:
        scope = t("These figures hold the repairs alone.")
    is_reached = insurance.layer and insurance.layer.is_reached
    effect = _effect_on_a_bad_year(t, insurance) if is_reached else ""
    return [
        t.paragraph(scope, effect),
        _choices_table(t, unit, insurance),
        *_retained_charts(t, unit, insurance.curves),
    ]


def _effect_on_a_bad_year(t: Words, insurance: Insurance) -> str:
    before = t.money(insurance.gross.aggregate.var_99)
    after = t.money(insurance.retained.aggregate.var_99)
    if before == after:
        return t(
            "The year's total that is exceeded once in 100 years stays at {before}.", before=before
        )
    return t(
        "The year's total that is exceeded once in 100 years falls from {before} to {after}.",
        before=before,
        after=after,
    )


def cover_answer(t: Words, cover: PricedCover) -> str:
    price = _cover_price(t, cover)
    risk = cover.basis_risk
    if risk.false_alarm_share is None or risk.missed_share is None:
        return price
    basis_risk = t(
        "It misses {missed} of the losses above {large}, "
        "and {needless} of its payouts go to smaller ones.",
        missed=percent(risk.missed_share),
        large=t.money(risk.large_loss, ALL_DIGITS),
        needless=percent(risk.false_alarm_share),
    )
    return t.paragraph(price, basis_risk)


def _cover_price(t: Words, cover: PricedCover) -> str:
    values = {
        "payout": t.money(cover.payout, ALL_DIGITS) + star("payout", cover.assumed),
        "magnitude": f"Mw {cover.magnitude:g}" + star("magnitude", cover.assumed),
        "region": _region_name(cover),
    }
    if not cover.trigger_rate:
        if cover.region:
            return t(
                "A parametric cover that pays {payout} for {magnitude} or more inside {region} "
                "is triggered by no earthquake in the model.",
                **values,
            )
        return t(
            "A parametric cover that pays {payout} for {magnitude} or more within {region} of the "
            "track is triggered by no earthquake in the model.",
            **values,
        )
    premium = t.money(cover.premium)
    if cover.region:
        return t(
            "A parametric cover that pays {payout} for {magnitude} or more inside {region} "
            "costs {premium} a year.",
            premium=premium,
            **values,
        )
    return t(
        "A parametric cover that pays {payout} for {magnitude} or more within {region} of the "
        "track costs {premium} a year.",
        premium=premium,
        **values,
    )


def _region_name(cover: PricedCover) -> str:
    if cover.region:
        return cover.region
    assert cover.radius_km is not None
    return f"{as_given(cover.radius_km)} km" + star("radius_km", cover.assumed)


def _choices_table(t: Words, unit: str, insurance: Insurance) -> Table:
    headers = [t("Cover"), t("Premium"), t("Retained AEL")]
    for curve in (t("Year's total"), t("Largest loss")):
        headers += [f"{curve}: VaR 99", f"{curve}: Tail-VaR"]
    labels = {"none": t("No cover"), "layer": t("Layer"), "parametric": t("Parametric")}
    rows = []
    for choice in insurance.choices:
        retained = choice.retained
        row = [labels[choice.cover], rough(choice.premium), rough(retained.ael)]
        row += [rough(retained.aggregate.var_99), rough(retained.aggregate.tvar_99)]
        row += [rough(retained.largest.var_99), rough(retained.largest.tvar_99)]
        rows.append(row)
    note = t("What the owner keeps, before premiums, in {unit}.", unit=unit)
    if insurance.layer:
        note = t.paragraph(note, t("The two covers are alternatives."))
    return Table("", headers, rows, note)


def _layer_table(t: Words, unit: str, insurance: Insurance, layer: PricedLayer) -> Table:
    terms = layer.terms
    probabilities = layer.probabilities
    is_per_event = terms.basis == "event"
    rows = [
        [t("Attachment, {unit}", unit=unit), as_given(terms.attachment)],
        [t("Limit, {unit}", unit=unit), as_given(terms.limit)],
        [t("Share ceded"), f"{100 * terms.share:g}%"],
    ]
    if is_per_event:
        count = t("unlimited") if terms.reinstatements is None else str(terms.reinstatements)
        rows.append([t("Reinstatements"), count])
    if insurance.waiting_days is not None:
        days = as_given(insurance.waiting_days) + star("waiting_days", layer.assumed)
        rows.append([t("Waiting period, days"), days])
    expected_payment = with_error(insurance.ael_ceded, insurance.ael_ceded_error)
    is_beyond = insurance.reaches_beyond_records(layer)
    rows += [
        [t("Expected payment a year, {unit}", unit=unit), marked(expected_payment, is_beyond)],
        [t("Premium a year, {unit}", unit=unit), marked(figure(layer.premium), is_beyond)],
        [t("Premium over the ceded limit"), f"{figure(100 * layer.rate_on_line, 2)}%"],
        [t("Annual probability that it pays"), _odds(t, probabilities.attachment_probability)],
        [t("Of a loss above its top"), _odds(t, probabilities.exhaustion_probability)],
    ]
    if is_per_event and terms.reinstatements is not None:
        rows.append([t("Of running out of cover"), _odds(t, probabilities.used_up_probability)])
    title = t("Per earthquake") if is_per_event else t("On the year's total")
    note = "" if insurance.ael_ceded_error is None else t("± is one standard error of sampling.")
    return Table(title, [t("Item"), t("Value")], rows, note)


def _retained_charts(t: Words, unit: str, curves: InsuranceCurves) -> list[Chart]:
    positions = {
        t("No cover"): curves.gross,
        t("With the layer"): curves.retained,
        t("Parametric"): curves.parametric_retained,
    }
    of_year = []
    of_event = []
    for label, position in positions.items():
        if position is None:
            continue
        style: Literal["line", "dashed"] = "line"
        if position is curves.parametric_retained:
            style = "dashed"
        of_year.append(curve_series(label, position.aggregate, style))
        if position.largest is not None:
            of_event.append(curve_series(label, position.largest, style))

    x_label = t("Loss, {unit}", unit=unit)
    charts = [exceedance_chart(t, "retained_year", t("Retained in a year (AEP)"), x_label, of_year)]
    # A layer on the year's total does not say what is left of any one loss.
    if len(of_event) < len(of_year):
        return charts
    title = t("Retained in a year's costliest earthquake (OEP)")
    return [*charts, exceedance_chart(t, "retained_event", title, x_label, of_event)]


def _cover_blocks(t: Words, unit: str, cover: PricedCover) -> list[Block]:
    risk = cover.basis_risk
    large = as_given(risk.large_loss)
    miss = t("Of a loss above {large} with no payout", large=large)
    false_alarm = t("Of a payout for a loss under {large}", large=large)
    correlation = "–" if risk.correlation is None else f"{risk.correlation:.2f}"
    rows = [
        [t("Annual probability of a payout"), _odds(t, cover.trigger_probability)],
        [miss, _odds(t, risk.miss_probability)],
        [false_alarm, _odds(t, risk.false_alarm_probability)],
        [t("Expected payout a year"), figure(cover.expected_payout)],
        [t("Of which above the loss"), figure(risk.overpayment)],
        [t("AEL left by payouts too small"), figure(risk.ael_shortfall)],
        [t("AEL that triggers nothing"), figure(risk.ael_untriggered)],
        [t("Correlation of a year's payouts and losses"), correlation],
    ]
    note = t("Amounts in {unit}. An earthquake lies where its rupture's centre is.", unit=unit)
    blocks: list[Block] = [] if cover.is_asked_for else [cover_answer(t, cover)]
    blocks.append(Table(t("Basis risk"), [t("Item"), t("Value")], rows, note))
    if cover.missed_sources:
        headers = [t("Source"), t("AEL, {unit}", unit=unit)]
        rows = [[t.source(source.name), rough(source.ael)] for source in cover.missed_sources]
        blocks.append(Table(t("Losses that trigger nothing"), headers, rows))
    return blocks


def star(term: str, assumed: Sequence[str]) -> str:
    return "*" if term in assumed else ""


def as_given(amount: float) -> str:
    return f"{amount:,.{ALL_DIGITS}g}"


def _odds(t: Words, probability: float) -> str:
    if not probability:
        return "0"
    in_percent = f"{figure(100 * probability, 2)}%"
    if probability > 0.5:
        return in_percent
    years = figure(1 / probability, 2)
    return t("{probability} (1 in {years})", probability=in_percent, years=years)
