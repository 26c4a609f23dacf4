"""This module prices both covers on the losses of an evaluation."""

from dataclasses import replace
from string import ascii_uppercase

import numpy as np
import shapely

from geo_risk.commands.finance import layer as excess_of_loss
from geo_risk.commands.finance import parametric, terms
from geo_risk.commands.finance.findings import (
    Insurance,
    InsuranceCurves,
    LossTables,
    PricedCover,
    PricedLayer,
    SuggestedLayer,
)
from geo_risk.commands.finance.insured import AppliedLayer, InsuredLoss
from geo_risk.commands.finance.layer import Layer
from geo_risk.commands.finance.parametric import Cover, Trigger
from geo_risk.commands.finance.position import Position, annual_probability
from geo_risk.commands.finance.samples import Samples
from geo_risk.commands.finance.settings import FinanceSettings
from geo_risk.commands.finance.suggestions import round_layers
from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import msg, term
from geo_risk.common.notes import Code
from geo_risk.common.wording import figure
from geo_risk.loss.expected import EventLosses
from geo_risk.sources.model import SourceModel
from geo_risk.study.company.scenarios import costliest_events
from geo_risk.study.company.table import CompanyLosses
from geo_risk.study.evaluation import Evaluation, Sampled
from geo_risk.study.exposure.exposure import Exposure
from geo_risk.study.run.run import Run

_MOST_DRIFT = 0.05
"""The user is warned if the sampled losses miss the exact AEL by more than this share."""


def insure(
    evaluation: Evaluation,
    layer: Layer | None,
    trigger_region: shapely.Geometry | None,
    run: Run[FinanceSettings],
) -> tuple[Insurance, Samples]:
    """Insure the portfolio, or the only route. The samples serve the Oasis tables."""
    settings = run.settings
    whole = evaluation.portfolio or evaluation.routes[0]
    exposure = evaluation.exposure
    sources = exposure.ground_motion.sources
    sampled = evaluation.sampled[whole.name]
    ruptures = costliest_events(evaluation, settings.scenarios)
    company = CompanyLosses.of(evaluation, ruptures, settings.basis)
    insured = _insured_loss(evaluation, company, whole.ael, run)

    rupture_ael = _ael_by_rupture(sources, sampled.events, insured)
    trigger = terms.trigger_of(exposure, settings, trigger_region, rupture_ael)
    samples = _samples(exposure, sampled, insured, trigger)
    cover = _cover(sources, layer, trigger, rupture_ael, samples, run)
    net_of_cover = cover.retained()

    gross = Position.of(insured.gross)
    net_of_layer = gross
    applied = priced = ceded = ceded_error = None
    ael_ceded = 0.0
    if layer:
        applied = AppliedLayer(layer, insured, settings.seed)
        priced = _priced_layer(applied, run)
        net_of_layer = applied.net_of_insured
        ceded = Position(None, excess_of_loss.ceded(insured.claims, layer)).curves()
        ael_ceded = applied.expected_payment
        ceded_error = excess_of_loss.ceded_error(samples.batches, layer, insured.ael)
        _warn_if_unreached(priced, run)
    has_revenue = company.lost_revenue is not None
    curves = InsuranceCurves(
        gross=gross.curves(),
        retained=net_of_layer.curves() if layer else None,
        ceded=ceded,
        parametric_retained=net_of_cover.curves(),
        lost_revenue=Position.of(company.lost_revenue).curves() if company.lost_revenue else None,
        total=Position.of(company.total).curves() if has_revenue else None,
    )
    ael_retained = insured.ael - ael_ceded
    insurance = Insurance(
        insured=whole.name,
        cover_revenue=settings.cover_revenue,
        waiting_days=insured.waiting_days,
        ael=insured.ael,
        ael_ceded=ael_ceded,
        ael_ceded_error=ceded_error,
        ael_retained=ael_retained,
        layer=priced,
        suggested_layers=[] if layer else _suggested_layers(insured, run),
        loss_summary=company.summary(applied),
        gross=gross.indices(insured.ael),
        retained=net_of_layer.indices(ael_retained),
        parametric=_priced_cover(sources, layer, trigger, rupture_ael, cover, net_of_cover, run),
        loss_tables=LossTables.of(samples, settings.ord_columns),
        curves=curves,
        loading=terms.loading_of(run),
        assumed=terms.assumed_of_any_layer(settings),
    )
    _warn_of_drift(company.repairs.ael, whole.ael, run)
    return insurance, samples


def _insured_loss(
    evaluation: Evaluation, company: CompanyLosses, repairs_ael: float, run: Run[FinanceSettings]
) -> InsuredLoss:
    waiting_days = terms.waiting_days_of(run)
    if waiting_days is None:
        return InsuredLoss(company, repairs_ael, revenue_ael=0.0, waiting_days=None)
    if company.lost_revenue is None:
        names = listing(company.routes_without_days or company.routes_without_revenue)
        cause = msg("there are no days closed for {names}", names=names)
        remedy = msg("Leave this out, or give a revenue only to routes that have days closed.")
        raise InputError(cause, remedy, place="cover_revenue")
    revenue_ael = 0.0
    if company.lost_revenue.ael:
        closures = [route.closure for route in evaluation.routes if route.closure]
        revenue_ael = sum(closure.indirect_ael or 0.0 for closure in closures)
    return InsuredLoss(company, repairs_ael, revenue_ael, waiting_days)


def _ael_by_rupture(sources: SourceModel, events: EventLosses, insured: InsuredLoss) -> Floats:
    """Return the AEL of every rupture of the model, also of those that do no damage.

    Lost revenue lies on the few ruptures that stand for the others, so only its sums mean anything.
    """
    rates = sources.ruptures.rate
    ael = np.bincount(events.id, rates[events.id] * events.mean, len(rates)).astype(float)
    cases = insured.cases
    if cases and cases.lost_revenue is not None:
        sampled = np.bincount(cases.event_ids, cases.rates * cases.lost_revenue, len(rates))
        ael += sampled * insured.revenue_ael / sampled.sum()
    return ael


def _samples(
    exposure: Exposure, sampled: Sampled, insured: InsuredLoss, trigger: Trigger
) -> Samples:
    if cases := insured.cases:
        seed = exposure.sampling_settings.seed
        return Samples.with_revenue(cases, insured.claims_in(cases), trigger.fires, seed)
    is_sampled = np.isfinite(sampled.risk.loss_std)
    sampler = exposure.sampler(sampled.strips)
    return Samples.of(sampler, sampled.events, is_sampled, trigger.fires, exposure.run.runner)


def _priced_layer(applied: AppliedLayer, run: Run[FinanceSettings]) -> PricedLayer:
    layer = applied.terms
    loading = terms.loading_of(run)
    premium = applied.expected_payment * (1 + loading)
    return PricedLayer(
        terms=layer,
        loading=loading,
        probabilities=excess_of_loss.probabilities(applied.insured.claims, layer),
        premium=premium,
        rate_on_line=premium / layer.share / layer.limit,
        assumed=terms.assumed_of_any_layer(run.settings),
    )


def _suggested_layers(insured: InsuredLoss, run: Run[FinanceSettings]) -> list[SuggestedLayer]:
    company = insured.company
    amounts = round_layers(company.on_basis(insured.claims))
    suggested = []
    for name, (attachment, limit) in zip(ascii_uppercase, amounts, strict=False):
        layer = terms.layer_of(run.settings, attachment, limit)
        applied = AppliedLayer(layer, insured, run.settings.seed)
        priced = _priced_layer(applied, run)
        rows = company.summary(applied).rows
        suggestion = SuggestedLayer(
            name=name,
            priced=replace(priced, assumed=["attachment", "limit", *priced.assumed]),
            expected_payment=applied.expected_payment,
            retained={row.source_id or str(row.return_period_years): row.retained for row in rows},
            rows=rows,
        )
        suggested.append(suggestion)
    return suggested


def _warn_if_unreached(layer: PricedLayer, run: Run[FinanceSettings]) -> None:
    if not layer.is_reached:
        warning = msg(
            "No sampled loss reaches the attachment of {amount} {unit}, so the layer is priced at "
            "0. Check the unit; an insurer would still charge for what the model leaves out.",
            amount=figure(layer.terms.attachment),
            unit=term(run.library.unit),
        )
        run.log.warn(Code.COVER_NEVER_PAYS, warning)


def _cover(
    sources: SourceModel,
    layer: Layer | None,
    trigger: Trigger,
    rupture_ael: Floats,
    samples: Samples,
    run: Run[FinanceSettings],
) -> Cover:
    rate = float(sources.ruptures.rate[trigger.fires].sum())
    if not rate and run.settings.asks_for_parametric:
        warning = msg(
            "The source model has no earthquake of Mw {magnitude:g} or more in the trigger region, "
            "so the parametric cover never pays here. "
            "Check the magnitude, the region, and that the sources cover it.",
            magnitude=trigger.magnitude,
        )
        run.log.warn(Code.COVER_NEVER_PAYS, warning)
    paid_ael = float(rupture_ael[trigger.fires].sum())
    unpaid_ael = float(rupture_ael[~trigger.fires].sum())
    payout = terms.payout_of(run.settings, layer, rate, paid_ael)
    return Cover(payout, rate, samples.paid, samples.unpaid, paid_ael, unpaid_ael)


def _priced_cover(
    sources: SourceModel,
    layer: Layer | None,
    trigger: Trigger,
    rupture_ael: Floats,
    cover: Cover,
    net_of_cover: Position,
    run: Run[FinanceSettings],
) -> PricedCover:
    region_file = run.settings.trigger_region
    attachment = layer.attachment if layer else 0.0
    return PricedCover(
        magnitude=trigger.magnitude,
        radius_km=trigger.radius_km,
        region=region_file.name if region_file else None,
        payout=cover.payout,
        assumed=terms.assumed_terms(run, trigger, cover.payout),
        trigger_rate=cover.rate,
        trigger_probability=annual_probability(cover.rate),
        expected_payout=cover.expected_payout,
        premium=cover.expected_payout * (1 + terms.loading_of(run)),
        basis_risk=cover.basis_risk(large_loss=attachment or cover.payout),
        missed_sources=parametric.missed_sources(sources, rupture_ael, trigger.fires),
        retained=net_of_cover.indices(cover.retained_ael),
        is_asked_for=run.settings.asks_for_parametric,
    )


def _warn_of_drift(sampled_ael: float, exact_ael: float, run: Run[FinanceSettings]) -> None:
    if abs(sampled_ael - exact_ael) > _MOST_DRIFT * exact_ael:
        warning = msg(
            "The sampled losses average {drift:+.0%} off the exact annual expected loss, "
            "so the covers' figures are rough. Raise `samples`.",
            drift=sampled_ael / exact_ael - 1,
        )
        run.log.warn(Code.TOO_FEW_SAMPLES, warning)
