"""The first page of `finance` is one table of losses and cover, ahead of an assessment's page."""

from dataclasses import replace

from geo_risk.commands.finance.details_page import ALL_DIGITS, cover_answer, cover_sections, star
from geo_risk.commands.finance.findings import Insurance, PricedLayer, SuggestedLayer
from geo_risk.report.blocks import Block, Card, Page, Premise, Section
from geo_risk.report.words import Words
from geo_risk.study.company.table import LossSummary
from geo_risk.study.findings import RiskFindings
from geo_risk.study.page_parts.annual_loss import occurrence_in_words, other_occurrence, yearly_card
from geo_risk.study.page_parts.beyond_records import marked, marked_figure, marked_loss
from geo_risk.study.page_parts.loss_summary import loss_summary_table, revenue_in_words

_HEADLINE_YEARS = 100
_RARE_YEARS = 1000


def with_finance(t: Words, page: Page, findings: RiskFindings, insurance: Insurance) -> Page:
    unit = t.name(findings.unit)
    summary = insurance.loss_summary
    answer = [
        t.paragraph(_loss_answer(t, summary), revenue_in_words(t, summary)),
        _layers_answer(t, insurance),
    ]
    if insurance.parametric.is_asked_for:
        answer.append(cover_answer(t, insurance.parametric))
    answer.append(Premise(_occurrence(t, findings)))

    left_by_suggestions = {
        t("Retained with {name}", name=layer.name): [
            marked_figure(row.retained, row.total_is_beyond) for row in layer.rows
        ]
        for layer in insurance.suggested_layers
    }
    table_title = t("Losses and cover, {unit}", unit=unit)
    gross_blocks: list[Block] = list(page.answer)
    if page.table:
        gross_blocks.append(page.table)
    return replace(
        page,
        title=t("Earthquake insurance"),
        answer=[text for text in answer if text],
        cards=_cards(t, insurance),
        cautions=[_price_caution(t, insurance), *page.cautions],
        table=loss_summary_table(t, unit, summary, table_title, left_by_suggestions),
        map_comes_later=True,
        sections=[
            *cover_sections(t, unit, insurance),
            Section(t("The risk before insurance"), gross_blocks),
            *page.sections,
        ],
    )


def _cards(t: Words, insurance: Insurance) -> list[Card]:
    """There are few, since a register adds those of its value."""
    summary = insurance.loss_summary
    row = summary.at(_HEADLINE_YEARS)
    label = t("100-year repairs and lost revenue") if summary.has_revenue else t("100-year repairs")
    cards = [Card(label, marked(t.amount(row.loss), row.total_is_beyond), t.card_unit)]
    if insurance.layer and row.retained is not None:
        premium = t("Premium") + star("loading", insurance.assumed)
        retained = marked(t.amount(row.retained), row.total_is_beyond)
        cards.append(Card(t("Retained of that"), retained, t.card_unit))
        card = yearly_card(t, premium, insurance.layer.premium)
        is_beyond_records = insurance.reaches_beyond_records(insurance.layer)
        cards.append(replace(card, value=marked(card.value, is_beyond_records)))
    else:
        rare = summary.at(_RARE_YEARS)
        rare_loss = marked(t.amount(rare.loss), rare.total_is_beyond)
        cards.append(Card(t("The same, once in 1,000 years"), rare_loss, t.card_unit))
    return cards


def _occurrence(t: Words, findings: RiskFindings) -> str:
    """Where the two models of occurrence differ much, say which one the prices follow."""
    difference = occurrence_in_words(t, findings.occurrence, findings.routes)
    if other_occurrence(findings.occurrence, findings.routes) is None:
        return difference
    if findings.occurrence == "poisson":
        basis = t(
            "The table and the premiums follow the long-term average; "
            "`occurrence='renewal'` gives those of these 30 years."
        )
    else:
        basis = t("The table and the premiums are those of these 30 years.")
    return t.paragraph(difference, basis)


def _loss_answer(t: Words, summary: LossSummary) -> str:
    losses = {
        "loss": marked_loss(t, summary.at(_HEADLINE_YEARS)),
        "rare": marked_loss(t, summary.at(_RARE_YEARS)),
    }
    if summary.basis == "year" and summary.has_revenue:
        return t(
            "A year's repairs and lost revenue exceed {loss} once in 100 years, "
            "and {rare} once in 1,000.",
            **losses,
        )
    if summary.basis == "year":
        return t(
            "A year's repairs exceed {loss} once in 100 years, and {rare} once in 1,000.", **losses
        )
    if summary.has_revenue:
        return t(
            "One earthquake's repairs and lost revenue exceed {loss} once in 100 years, "
            "and {rare} once in 1,000.",
            **losses,
        )
    return t(
        "One earthquake's repairs exceed {loss} once in 100 years, and {rare} once in 1,000.",
        **losses,
    )


def _layers_answer(t: Words, insurance: Insurance) -> str:
    if insurance.layer:
        terms = insurance.layer.terms
        sentences = [_layer_price(t, insurance, insurance.layer)]
    elif insurance.suggested_layers:
        terms = insurance.suggested_layers[0].priced.terms
        if terms.basis == "event":
            sentences = [t("No layer was given, so some are suggested, per earthquake.")]
        else:
            sentences = [t("No layer was given, so some are suggested, on a year's total.")]
        sentences += [_suggestion(t, insurance, layer) for layer in insurance.suggested_layers]
    else:
        return t("No layer is suggested, since next to nothing would ever be claimed.")
    if terms.share < 1:
        share = 100 * terms.share
        sentences.append(t("The share of the layer that is ceded is {share:g}%.", share=share))
    return t.paragraph(*sentences, _scope(t, insurance))


def _suggestion(t: Words, insurance: Insurance, layer: SuggestedLayer) -> str:
    terms = layer.priced.terms
    return t(
        "Layer {name}, of {limit} above {attachment}, costs {premium} a year.",
        name=layer.name,
        limit=t.money(terms.limit),
        attachment=t.money(terms.attachment),
        premium=_premium(t, insurance, layer.priced),
    )


def _premium(t: Words, insurance: Insurance, layer: PricedLayer) -> str:
    return marked(t.money(layer.premium), insurance.reaches_beyond_records(layer))


def _scope(t: Words, insurance: Insurance) -> str:
    """Say whether lost revenue is covered, where there is any to cover."""
    if insurance.waiting_days is not None:
        days = f"{insurance.waiting_days:g}" + star("waiting_days", insurance.assumed)
        return t(
            "The cover includes lost revenue, after a waiting period of {days} days on each line.",
            days=days,
        )
    if insurance.loss_summary.has_revenue:
        return t("The cover is for repairs alone; `cover_revenue` adds lost revenue.")
    return ""


def _layer_price(t: Words, insurance: Insurance, layer: PricedLayer) -> str:
    is_per_event = layer.terms.basis == "event"
    values = {
        "limit": t.money(layer.terms.limit, ALL_DIGITS),
        "attachment": t.money(layer.terms.attachment, ALL_DIGITS),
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
        "premium": _premium(t, insurance, layer),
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


def _price_caution(t: Words, insurance: Insurance) -> str:
    return t(
        "Premiums are the expected payment plus {loading}, not quotes. "
        "A * marks a term that was assumed, not given.",
        loading=f"{100 * insurance.loading:g}%" + star("loading", insurance.assumed),
    )
