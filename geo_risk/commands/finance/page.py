"""`finance` puts its covers ahead of the page of an assessment."""

from collections.abc import Sequence
from dataclasses import replace

from geo_risk.commands.finance.findings import Insurance, InsuranceCurves, PricedCover, PricedLayer
from geo_risk.common.arrays import Floats
from geo_risk.common.wording import figure, percent, rough
from geo_risk.report.blocks import Block, Card, Chart, Page, Section, Series, Table
from geo_risk.report.words import Words
from geo_risk.study.findings import RiskFindings
from geo_risk.study.page_parts.annual_loss import occurrence_in_words, yearly_card
from geo_risk.study.page_parts.blocks import curve_series, exceedance_chart, with_error

_ALL_DIGITS = 15
"""A term of a contract is shown as it was given, and is not rounded."""


def with_finance(t: Words, page: Page, findings: RiskFindings, insurance: Insurance) -> Page:
    unit = t.name(findings.unit)
    occurrence = occurrence_in_words(t, findings.occurrence, findings.routes)
    layer_blocks: list[Block] = [
        _layer_table(t, unit, insurance),
        *_retained_charts(t, unit, insurance.curves),
    ]
    gross_blocks: list[Block] = list(page.answer)
    if page.table:
        gross_blocks.append(page.table)
    return replace(
        page,
        title=t("Earthquake insurance"),
        answer=[
            t.paragraph(_layer_answer(t, insurance), occurrence),
            _cover_answer(t, insurance.parametric),
        ],
        cards=_cards(t, insurance),
        cautions=[_price_caution(t, insurance.layer), *page.cautions],
        table=_choices_table(t, unit, insurance),
        sections=[
            Section(t("The layer"), layer_blocks),
            Section(t("The parametric cover"), _cover_blocks(t, unit, insurance.parametric)),
            Section(t("The risk before insurance"), gross_blocks),
            *page.sections,
        ],
    )


def _cards(t: Words, insurance: Insurance) -> list[Card]:
    layer = insurance.layer
    retained_var = insurance.retained.aggregate.var_99
    gross_var = insurance.gross.aggregate.var_99
    without_cover = t("{gross} without cover", gross=t.money(gross_var))
    return [
        yearly_card(t, t("Ceded to the layer"), insurance.ael_ceded),
        yearly_card(t, t("Retained"), insurance.ael_retained),
        yearly_card(t, t("Premium") + _star("loading", layer.assumed), layer.premium),
        Card(t("Retained once in 100 years"), t.amount(retained_var), without_cover),
    ]


def _layer_answer(t: Words, insurance: Insurance) -> str:
    sentences = [_layer_price(t, insurance)]
    share = insurance.layer.terms.share
    if share < 1:
        sentences.append(
            t("The share of the layer that is ceded is {share:g}%.", share=100 * share)
        )
    if insurance.layer.is_reached:
        sentences.append(_effect_on_a_bad_year(t, insurance))
    return t.paragraph(*sentences)


def _layer_price(t: Words, insurance: Insurance) -> str:
    layer = insurance.layer
    is_per_event = layer.terms.basis == "event"
    values = {
        "limit": t.money(layer.terms.limit, _ALL_DIGITS),
        "attachment": t.money(layer.terms.attachment, _ALL_DIGITS),
    }
    if not layer.is_reached:
        if is_per_event:
            return t(
                "A layer of {limit} above {attachment} per earthquake "
                "is reached by no sampled loss.",
                **values,
            )
        return t(
            "A layer of {limit} above {attachment} per year is reached by no sampled loss.",
            **values,
        )
    values |= {
        "ceded": t.money(insurance.ael_ceded),
        "ael": t.money(insurance.ael),
        "premium": t.money(layer.premium),
    }
    if is_per_event:
        return t(
            "A layer of {limit} above {attachment} per earthquake takes {ceded} of the annual "
            "expected loss of {ael}, for a premium of {premium}.",
            **values,
        )
    return t(
        "A layer of {limit} above {attachment} per year takes {ceded} of the annual "
        "expected loss of {ael}, for a premium of {premium}.",
        **values,
    )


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


def _cover_answer(t: Words, cover: PricedCover) -> str:
    price = _cover_price(t, cover)
    risk = cover.basis_risk
    if risk.false_alarm_share is None or risk.missed_share is None:
        return price
    basis_risk = t(
        "It misses {missed} of the losses above {large}, "
        "and {needless} of its payouts go to smaller ones.",
        missed=percent(risk.missed_share),
        large=t.money(risk.large_loss, _ALL_DIGITS),
        needless=percent(risk.false_alarm_share),
    )
    return t.paragraph(price, basis_risk)


def _cover_price(t: Words, cover: PricedCover) -> str:
    values = {
        "payout": t.money(cover.payout, _ALL_DIGITS) + _star("payout", cover.assumed),
        "magnitude": f"Mw {cover.magnitude:g}" + _star("magnitude", cover.assumed),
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
    return f"{_as_given(cover.radius_km)} km" + _star("radius_km", cover.assumed)


def _price_caution(t: Words, layer: PricedLayer) -> str:
    return t(
        "Premiums are the expected payment plus {loading}, not quotes. "
        "They cover repair costs only. A * marks a term that was assumed, not given.",
        loading=f"{100 * layer.loading:g}%" + _star("loading", layer.assumed),
    )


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
    note = t(
        "What the owner keeps, before premiums, in {unit}. The two covers are alternatives.",
        unit=unit,
    )
    return Table("", headers, rows, note)


def _layer_table(t: Words, unit: str, insurance: Insurance) -> Table:
    layer = insurance.layer
    terms = layer.terms
    probabilities = layer.probabilities
    is_per_event = terms.basis == "event"
    rows = [
        [t("Attachment, {unit}", unit=unit), _as_given(terms.attachment)],
        [t("Limit, {unit}", unit=unit), _as_given(terms.limit)],
        [t("Share ceded"), f"{100 * terms.share:g}%"],
    ]
    if is_per_event:
        count = t("unlimited") if terms.reinstatements is None else str(terms.reinstatements)
        rows.append([t("Reinstatements"), count])
    expected_payment = with_error(insurance.ael_ceded, insurance.ael_ceded_error)
    rows += [
        [t("Expected payment a year, {unit}", unit=unit), expected_payment],
        [t("Premium over the ceded limit"), f"{figure(100 * layer.rate_on_line, 2)}%"],
        [t("Annual probability that it pays"), _odds(t, probabilities.attachment_probability)],
        [t("Of a loss above its top"), _odds(t, probabilities.exhaustion_probability)],
    ]
    if is_per_event and terms.reinstatements is not None:
        rows.append([t("Of running out of cover"), _odds(t, probabilities.used_up_probability)])
    title = t("Per earthquake") if is_per_event else t("On the year's total")
    note = t("± is one standard error of sampling.")
    return Table(title, [t("Item"), t("Value")], rows, note)


def _retained_charts(t: Words, unit: str, curves: InsuranceCurves) -> list[Chart]:
    gross = curves.gross
    layer = curves.retained
    parametric = curves.parametric_retained
    x_label = t("Loss, {unit}", unit=unit)

    title = t("Retained in a year (AEP)")
    series = _series_of_choices(t, gross.aggregate, layer.aggregate, parametric.aggregate)
    charts = [exceedance_chart(t, "retained_year", title, x_label, series)]
    # A layer on the year's total does not say what is left of any one loss.
    if gross.largest is None or layer.largest is None or parametric.largest is None:
        return charts
    title = t("Retained in a year's costliest earthquake (OEP)")
    series = _series_of_choices(t, gross.largest, layer.largest, parametric.largest)
    return [*charts, exceedance_chart(t, "retained_event", title, x_label, series)]


def _series_of_choices(t: Words, gross: Floats, layer: Floats, parametric: Floats) -> list[Series]:
    return [
        curve_series(t("No cover"), gross),
        curve_series(t("With the layer"), layer),
        curve_series(t("Parametric"), parametric, "dashed"),
    ]


def _cover_blocks(t: Words, unit: str, cover: PricedCover) -> list[Block]:
    risk = cover.basis_risk
    large = _as_given(risk.large_loss)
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
    blocks: list[Block] = [Table(t("Basis risk"), [t("Item"), t("Value")], rows, note)]
    if cover.missed_sources:
        headers = [t("Source"), t("AEL, {unit}", unit=unit)]
        rows = [[t.source(source.name), rough(source.ael)] for source in cover.missed_sources]
        blocks.append(Table(t("Losses that trigger nothing"), headers, rows))
    return blocks


def _star(term: str, assumed: Sequence[str]) -> str:
    return "*" if term in assumed else ""


def _as_given(amount: float) -> str:
    return f"{amount:,.{_ALL_DIGITS}g}"


def _odds(t: Words, probability: float) -> str:
    if not probability:
        return "0"
    in_percent = f"{figure(100 * probability, 2)}%"
    if probability > 0.5:
        return in_percent
    years = figure(1 / probability, 2)
    return t("{probability} (1 in {years})", probability=in_percent, years=years)
