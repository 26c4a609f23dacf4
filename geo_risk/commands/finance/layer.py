"""This module applies an excess-of-loss layer to the engine's distribution of event losses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from geo_risk.commands.finance import years
from geo_risk.commands.finance.position import (
    Position,
    annual_probability,
    annual_total,
    rate_above,
)
from geo_risk.common.arrays import Floats, Ints, stable_order
from geo_risk.loss.curves import LossCurve
from geo_risk.loss.sampling import systematic
from geo_risk.study.company.ranks import curve_of_cases

_MOST_SIMULATED_YEARS = 1_000_000
_MOST_SIMULATED_EVENTS = 4_000_000
_NEGLIGIBLE_PROBABILITY = 1e-7
"""A smaller annual probability of running out of cover moves no index."""
_ROUNDING_SHARE = 1e-7
"""A smaller share of an amount is taken for an error of rounding."""


@dataclass(frozen=True)
class Layer:
    attachment: float
    limit: float
    basis: Literal["event", "year"] = "event"
    share: float = 1.0
    reinstatements: int | None = None
    """None means that the limit is restored as often as is needed."""

    @property
    def top(self) -> float:
        """Return the loss that exhausts the layer."""
        return self.attachment + self.limit

    @property
    def annual_limit(self) -> float:
        """Return the most that the whole layer pays in a year, before the share is taken."""
        if self.basis == "year":
            return self.limit
        if self.reinstatements is None:
            return math.inf
        return (self.reinstatements + 1) * self.limit

    def inside(self, loss: Floats) -> Floats:
        """Return the part of each loss that lies in the layer."""
        return np.asarray(np.clip(loss - self.attachment, 0, self.limit))

    def recoveries(self, year: Ints, loss: Floats) -> Floats:
        """Return what each earthquake of a timeline is paid, given those before it in its year."""
        if self.basis == "year":
            earlier_loss = years.sum_before(year, loss)
            return self.share * (self.inside(earlier_loss + loss) - self.inside(earlier_loss))
        claim = self.inside(loss)
        cover_left = self.annual_limit - years.sum_before(year, claim)
        # Rounding must not revive a spent limit.
        cover_left[cover_left < _ROUNDING_SHARE * self.limit] = 0
        return np.asarray(self.share * np.minimum(claim, cover_left))


@dataclass(frozen=True)
class LayerProbabilities:
    """These are the chances in a year that the layer pays, is exhausted, and has no cover left."""

    attachment_probability: float
    exhaustion_probability: float
    """One loss goes through the top of the layer."""
    used_up_probability: float


class CaseLosses(NamedTuple):
    """CaseLosses are sampled earthquakes, of whose loss only a part can be claimed."""

    rates: Floats
    losses: Floats
    claims: Floats


def ceded_part(events: LossCurve, layer: Layer) -> float:
    """Return the part of the expected loss that is ceded, from 0 to 1."""
    if events.ael <= 0:
        return 0.0
    if layer.basis == "event" and layer.reinstatements is None:
        expected_payment = _in_layer(events, layer).ael
    else:
        expected_payment = _mean_of_year(_annual_payments(events, layer))
    paid_part = expected_payment / events.ael
    # The transform's rounding must not leave a remainder.
    if paid_part > 1 - _ROUNDING_SHARE:
        paid_part = 1.0
    return layer.share * paid_part


def ceded_error(batches: Sequence[LossCurve], layer: Layer, ael: float) -> float | None:
    """Return one standard error of the expected ceded loss, from independent batches of fields."""
    if len(batches) < 2:
        return None
    ceded_parts = [ceded_part(batch, layer) for batch in batches]
    return float(ael * np.std(ceded_parts, ddof=1) / math.sqrt(len(batches)))


def probabilities(events: LossCurve, layer: Layer) -> LayerProbabilities:
    subject_losses = annual_total(events) if layer.basis == "year" else events
    attachment = annual_probability(rate_above(subject_losses, layer.attachment))
    exhaustion = annual_probability(rate_above(subject_losses, layer.top))
    used_up = exhaustion if layer.basis == "year" else _used_up_probability(events, layer)
    return LayerProbabilities(attachment, exhaustion, used_up)


def retained(events: LossCurve, layer: Layer, seed: int) -> Position:
    """Return the owner's position net of the layer."""
    if layer.basis == "year":
        return Position(None, _net_of(annual_total(events), layer))
    if _used_up_probability(events, layer) < _NEGLIGIBLE_PROBABILITY:
        return Position.of(_net_of(events, layer))
    return _simulated_position(events, layer, _random(seed))


def retained_of_cases(cases: CaseLosses, layer: Layer, seed: int) -> Position:
    """Return the owner's position net of a layer that acts on the claims, and not on the losses."""
    claims = curve_of_cases(cases.claims, cases.rates)
    if layer.basis == "event" and _used_up_probability(claims, layer) < _NEGLIGIBLE_PROBABILITY:
        net_losses = cases.losses - layer.share * layer.inside(cases.claims)
        return Position.of(curve_of_cases(net_losses, cases.rates))
    gross = Position.of(curve_of_cases(cases.losses, cases.rates))
    if not probabilities(claims, layer).attachment_probability:
        return gross if layer.basis == "event" else Position(None, gross.total)
    return _position_in_drawn_years(cases, gross, layer, _random(seed))


def ceded(events: LossCurve, layer: Layer) -> LossCurve:
    """Return the curve of a year's payments."""
    payments = _annual_payments(events, layer)
    return LossCurve(payments.loss * layer.share, payments.rate)


def _annual_payments(events: LossCurve, layer: Layer) -> LossCurve:
    """Return the curve of what the whole layer pays in a year, before the share is taken."""
    if layer.basis == "year":
        return _in_layer(annual_total(events), layer)
    annual_claims = annual_total(_in_layer(events, layer))
    return _in_layer(annual_claims, Layer(attachment=0, limit=layer.annual_limit))


def _with_corners(curve: LossCurve, layer: Layer) -> LossCurve:
    """Add points at the layer's ends, so that the curve stays linear between points once bent."""
    corners = [loss for loss in (layer.attachment, layer.top) if rate_above(curve, loss) > 0]
    rows = np.searchsorted(curve.loss, corners, side="right")
    rates = [rate_above(curve, loss) for loss in corners]
    return LossCurve(np.insert(curve.loss, rows, corners), np.insert(curve.rate, rows, rates))


def _in_layer(curve: LossCurve, layer: Layer) -> LossCurve:
    curve = _with_corners(curve, layer)
    return LossCurve(layer.inside(curve.loss), curve.rate)


def _net_of(curve: LossCurve, layer: Layer) -> LossCurve:
    curve = _with_corners(curve, layer)
    net_loss = curve.loss - layer.share * layer.inside(curve.loss)
    return LossCurve(np.maximum.accumulate(net_loss), curve.rate)


def _mean_of_year(total: LossCurve) -> float:
    probability = total.probability
    return float(np.trapezoid(probability, total.loss) + probability[0] * total.loss[0])


def _used_up_probability(events: LossCurve, layer: Layer) -> float:
    if layer.reinstatements is None:
        return 0.0
    annual_claims = annual_total(_in_layer(events, layer))
    # Whole limits add up to exactly the annual limit, and the transform's grid blurs each of them
    # by up to a step.
    grid_step = float(annual_claims.loss[1] - annual_claims.loss[0])
    blur = (layer.reinstatements + 2) * grid_step
    return annual_probability(rate_above(annual_claims, layer.annual_limit - blur))


def _simulated_position(events: LossCurve, layer: Layer, random: np.random.Generator) -> Position:
    """Draw years, since a net loss depends on the year's earlier ones once cover can run out.

    Only the earthquakes that reach the layer are drawn one by one. The rest are independent of
    them, and enter as one draw a year from their own curves.
    """
    reaching_rate = rate_above(events, layer.attachment)
    year_count = int(min(_MOST_SIMULATED_YEARS, _MOST_SIMULATED_EVENTS / reaching_rate))
    year = np.repeat(np.arange(year_count), random.poisson(reaching_rate, year_count))
    drawn_rates = reaching_rate * years.even_draws(len(year), random)
    gross_loss = np.interp(drawn_rates, events.rate[::-1], events.loss[::-1])
    net_loss = gross_loss - layer.recoveries(year, gross_loss)

    cornered = _with_corners(events, layer)
    below_layer = LossCurve(
        loss=np.minimum(cornered.loss, layer.attachment),
        rate=(cornered.rate - reaching_rate).clip(0),
    )
    drawn_probabilities = years.even_draws(year_count, random)
    largest = below_layer.loss_at(drawn_probabilities)
    np.maximum.at(largest, year, net_loss)
    total = annual_total(below_layer).loss_at(drawn_probabilities)
    total += np.bincount(year, net_loss, year_count)
    return Position(
        largest=_at_most(years.curve_of(largest), events),
        total=_at_most(years.curve_of(total), annual_total(events)),
    )


def _position_in_drawn_years(
    cases: CaseLosses, gross: Position, layer: Layer, random: np.random.Generator
) -> Position:
    """Draw years of cases, since what is paid for one depends on the others of its year."""
    rising = stable_order(cases.losses)
    rising = rising[cases.losses[rising] > 0]
    rate = cases.rates[rising].sum()
    year_count = int(min(_MOST_SIMULATED_YEARS, _MOST_SIMULATED_EVENTS / rate))
    year = np.repeat(np.arange(year_count), random.poisson(rate, year_count))
    drawn = random.permutation(rising[systematic(cases.rates[rising], len(year))])
    losses = cases.losses[drawn]

    # Each year is scaled to the exact loss of its rank, so that chance does not pass for cover.
    if gross.largest is None or layer.basis == "year":
        factors = years.factors_onto(gross.total, years.summed(year, losses, year_count))
    else:
        factors = years.factors_onto(gross.largest, years.largest(year, losses, year_count))
    claims = cases.claims[drawn] * factors[year]
    net_losses = (losses * factors[year] - layer.recoveries(year, claims)).clip(0)

    total = _at_most(years.curve_of(years.summed(year, net_losses, year_count)), gross.total)
    if layer.basis == "year":
        return Position(None, total)
    return Position(years.curve_of(years.largest(year, net_losses, year_count)), total)


def _random(seed: int) -> np.random.Generator:
    return np.random.default_rng([seed, int.from_bytes(b"cover")])


def _at_most(net: LossCurve, gross: LossCurve) -> LossCurve:
    """Where a layer hardly matters, chance could put the drawn net loss above the gross one."""
    return LossCurve(np.minimum(net.loss, gross.loss_at(net.probability)), net.rate)
