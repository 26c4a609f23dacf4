"""This module prices both covers on the losses of an evaluation."""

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
)
from geo_risk.commands.finance.layer import Layer
from geo_risk.commands.finance.parametric import Cover, Trigger
from geo_risk.commands.finance.position import Position, PositionCurves, annual_probability
from geo_risk.commands.finance.samples import Samples
from geo_risk.commands.finance.settings import FinanceSettings
from geo_risk.common.arrays import Floats
from geo_risk.common.messages import msg, term
from geo_risk.common.notes import Code
from geo_risk.common.wording import figure
from geo_risk.loss.curves import LossCurve
from geo_risk.loss.expected import EventLosses
from geo_risk.sources.model import SourceModel
from geo_risk.study.evaluation import Evaluation
from geo_risk.study.run.run import Run

_MOST_DRIFT = 0.05
"""The user is warned if the sampled losses miss the exact AEL by more than this share."""


def insure(
    evaluation: Evaluation,
    layer: Layer,
    trigger_region: shapely.Geometry | None,
    run: Run[FinanceSettings],
) -> tuple[Insurance, Samples]:
    """Insure the portfolio, or the only route. The samples serve the Oasis tables."""
    insured = evaluation.portfolio or evaluation.routes[0]
    assert insured.curves
    ael = insured.ael
    exposure = evaluation.exposure
    sources = exposure.ground_motion.sources
    sampled = evaluation.sampled[insured.name]
    gross_curve = sampled.risk.mean_curve

    rupture_ael = _ael_by_rupture(sources, sampled.events)
    trigger = terms.trigger_of(exposure, run.settings, trigger_region, rupture_ael)
    is_sampled = np.isfinite(sampled.risk.loss_std)
    sampler = exposure.sampler(sampled.strips)
    samples = Samples.of(sampler, sampled.events, is_sampled, trigger.fires, run.runner)
    cover = _cover(sources, layer, trigger, rupture_ael, samples, run)
    net_of_cover = cover.retained()

    # The samples say how the loss is shared, but the whole that is shared is the exact one.
    ceded_part = excess_of_loss.ceded_part(gross_curve, layer)
    ael_ceded = min(ael * ceded_part, layer.share * layer.annual_limit)
    ael_retained = ael - ael_ceded
    net_of_layer = excess_of_loss.retained(gross_curve, layer, run.settings.seed)
    curves = InsuranceCurves(
        gross=PositionCurves(insured.curves.mean, insured.curves.aggregate),
        retained=net_of_layer.curves(),
        ceded=Position(None, excess_of_loss.ceded(gross_curve, layer)).curves(),
        parametric_retained=net_of_cover.curves(),
    )
    insurance = Insurance(
        insured=insured.name,
        ael=ael,
        ael_ceded=ael_ceded,
        ael_ceded_error=excess_of_loss.ceded_error(samples.batches, layer, ael),
        ael_retained=ael_retained,
        layer=_priced_layer(layer, gross_curve, ael_ceded, run),
        gross=Position.of(gross_curve).indices(ael),
        retained=net_of_layer.indices(ael_retained),
        parametric=_priced_cover(sources, layer, trigger, rupture_ael, cover, net_of_cover, run),
        loss_tables=LossTables.of(samples, run.settings.ord_columns),
        curves=curves,
    )
    _warn_of_drift(gross_curve.ael, ael, run)
    return insurance, samples


def _ael_by_rupture(sources: SourceModel, events: EventLosses) -> Floats:
    """Return the AEL of every rupture of the model, also of those that do no damage."""
    rates = sources.ruptures.rate
    return np.bincount(events.id, rates[events.id] * events.mean, len(rates)).astype(float)


def _priced_layer(
    layer: Layer, gross_curve: LossCurve, ael_ceded: float, run: Run[FinanceSettings]
) -> PricedLayer:
    loading = terms.loading_of(run)
    premium = ael_ceded * (1 + loading)
    priced = PricedLayer(
        terms=layer,
        loading=loading,
        probabilities=excess_of_loss.probabilities(gross_curve, layer),
        premium=premium,
        rate_on_line=premium / layer.share / layer.limit,
        assumed=["loading"] if run.settings.loading is None else [],
    )
    if not priced.is_reached:
        warning = msg(
            "No sampled loss reaches the attachment of {amount} {unit}, so the layer is priced at "
            "0. Check the unit; an insurer would still charge for what the model leaves out.",
            amount=figure(layer.attachment),
            unit=term(run.library.unit),
        )
        run.log.warn(Code.COVER_NEVER_PAYS, warning)
    return priced


def _cover(
    sources: SourceModel,
    layer: Layer,
    trigger: Trigger,
    rupture_ael: Floats,
    samples: Samples,
    run: Run[FinanceSettings],
) -> Cover:
    rate = float(sources.ruptures.rate[trigger.fires].sum())
    if not rate:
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
    layer: Layer,
    trigger: Trigger,
    rupture_ael: Floats,
    cover: Cover,
    net_of_cover: Position,
    run: Run[FinanceSettings],
) -> PricedCover:
    region_file = run.settings.trigger_region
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
        basis_risk=cover.basis_risk(large_loss=layer.attachment or cover.payout),
        missed_sources=parametric.missed_sources(sources, rupture_ael, trigger.fires),
        retained=net_of_cover.indices(cover.retained_ael),
    )


def _warn_of_drift(sampled_ael: float, exact_ael: float, run: Run[FinanceSettings]) -> None:
    if abs(sampled_ael - exact_ael) > _MOST_DRIFT * exact_ael:
        warning = msg(
            "The sampled losses average {drift:+.0%} off the exact annual expected loss, "
            "so the covers' figures are rough. Raise `samples`.",
            drift=sampled_ael / exact_ael - 1,
        )
        run.log.warn(Code.TOO_FEW_SAMPLES, warning)
