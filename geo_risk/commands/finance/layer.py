"""An excess-of-loss layer, applied to the engine's distribution of event losses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from geo_risk.commands.finance import years
from geo_risk.common.arrays import Floats, Ints
from geo_risk.loss.curves import LossCurve, annual_aggregate

_MOST_YEARS, _MOST_EVENTS = 1_000_000, 4_000_000
_NEVER = 1e-7
"""An annual probability of running out of cover that is too small to move any index."""


@dataclass(frozen=True)
class Layer:
    attachment: float
    limit: float
    basis: Literal["event", "year"] = "event"
    share: float = 1.0
    reinstatements: int | None = None
    """None for as many as are needed."""

    @property
    def annual_limit(self) -> float:
        """Of the whole layer, before the share."""
        if self.basis == "year":
            return self.limit
        return math.inf if self.reinstatements is None else (self.reinstatements + 1) * self.limit

    def inside(self, loss: Floats) -> Floats:
        return np.asarray(np.clip(loss - self.attachment, 0, self.limit))

    def recoveries(self, year: Ints, loss: Floats) -> Floats:
        """What each earthquake of a timeline is paid, given those before it in its year."""
        if self.basis == "year":
            before = years.sum_before(year, loss)
            return self.share * (self.inside(before + loss) - self.inside(before))
        claim = self.inside(loss)
        left = self.annual_limit - years.sum_before(year, claim)
        left[left < 1e-7 * self.limit] = 0  # rounding must not revive a spent limit
        return np.asarray(self.share * np.minimum(claim, left))


@dataclass(frozen=True)
class Position:
    """The losses that one party bears."""

    largest: LossCurve | None
    """The occurrence curve (OEP), of a year's largest loss. None where only the year's total is settled."""
    total: LossCurve
    """The aggregate curve (AEP)."""

    def indices(self, ael: float) -> dict[str, Any]:
        """Laid out as a route's indices are."""

        def tail(curve: LossCurve | None) -> dict[str, float | None]:
            return {
                "var_99": curve.var_99 if curve else None,
                "tvar_99": curve.tvar_99 if curve else None,
            }

        return {"ael": ael, **tail(self.largest), "aggregate": tail(self.total)}


def position(events: LossCurve) -> Position:
    return Position(events, annual_total(events))


def annual_total(events: LossCurve) -> LossCurve:
    return annual_aggregate(events) if events.ael > 0 else LossCurve(np.zeros(2), np.zeros(2))


def rate_above(curve: LossCurve, loss: float) -> float:
    return float(np.interp(loss, curve.loss, curve.rate, right=0.0))


def chance(rate: float) -> float:
    """Of at least one in a year."""
    return -math.expm1(-rate) + 0.0


def ceded_part(events: LossCurve, layer: Layer) -> float:
    """The part of the expected loss that is ceded, from 0 to 1."""
    if events.ael <= 0:
        return 0.0
    if layer.basis == "year":
        paid = _mean_of_year(_in_layer(annual_total(events), layer))
    elif layer.reinstatements is None:
        paid = _in_layer(events, layer).ael
    else:
        paid = _mean_of_year(
            _in_layer(annual_total(_in_layer(events, layer)), Layer(0, layer.annual_limit))
        )
    part = paid / events.ael
    return layer.share * (
        1.0 if part > 1 - 1e-7 else part
    )  # the transform's rounding must not leave a remainder


def ceded_error(batches: Sequence[LossCurve], layer: Layer, ael: float) -> float | None:
    """One standard error of the expected ceded loss, from independent batches of fields."""
    if len(batches) < 2:
        return None
    return float(
        ael
        * np.std([ceded_part(batch, layer) for batch in batches], ddof=1)
        / math.sqrt(len(batches))
    )


def probabilities(events: LossCurve, layer: Layer) -> dict[str, float]:
    """Annual probabilities: that the layer pays, that one loss goes through it, and that no cover is left."""
    subject = annual_total(events) if layer.basis == "year" else events
    through = chance(rate_above(subject, layer.attachment + layer.limit))
    return {
        "attachment_probability": chance(rate_above(subject, layer.attachment)),
        "exhaustion_probability": through,
        "used_up_probability": through if layer.basis == "year" else _used_up(events, layer),
    }


def retained(events: LossCurve, layer: Layer, seed: int) -> Position:
    if layer.basis == "year":
        return Position(None, _net_of(annual_total(events), layer))
    if _used_up(events, layer) < _NEVER:
        return position(_net_of(events, layer))
    return _simulated(events, layer, np.random.default_rng([seed, int.from_bytes(b"cover")]))


def ceded(events: LossCurve, layer: Layer) -> LossCurve:
    """The curve of a year's payments."""
    if layer.basis == "year":
        total = _in_layer(annual_total(events), layer)
    else:
        total = _in_layer(annual_total(_in_layer(events, layer)), Layer(0, layer.annual_limit))
    return LossCurve(total.loss * layer.share, total.rate)


def _with_corners(curve: LossCurve, layer: Layer) -> LossCurve:
    """The same curve with points at the layer's ends, so that it stays linear between points when it is bent."""
    corners = [
        loss
        for loss in (layer.attachment, layer.attachment + layer.limit)
        if rate_above(curve, loss) > 0
    ]
    at = np.searchsorted(curve.loss, corners, side="right")
    rates = [rate_above(curve, loss) for loss in corners]
    return LossCurve(np.insert(curve.loss, at, corners), np.insert(curve.rate, at, rates))


def _in_layer(curve: LossCurve, layer: Layer) -> LossCurve:
    curve = _with_corners(curve, layer)
    return LossCurve(layer.inside(curve.loss), curve.rate)


def _net_of(curve: LossCurve, layer: Layer) -> LossCurve:
    curve = _with_corners(curve, layer)
    return LossCurve(
        np.maximum.accumulate(curve.loss - layer.share * layer.inside(curve.loss)), curve.rate
    )


def _mean_of_year(total: LossCurve) -> float:
    return float(np.trapezoid(total.probability, total.loss) + total.probability[0] * total.loss[0])


def _used_up(events: LossCurve, layer: Layer) -> float:
    if layer.reinstatements is None:
        return 0.0
    total = annual_total(_in_layer(events, layer))
    # Whole limits add up to exactly the annual limit, and the transform's grid blurs each by up to a step.
    blur = (layer.reinstatements + 2) * float(total.loss[1] - total.loss[0])
    return chance(rate_above(total, layer.annual_limit - blur))


def _simulated(events: LossCurve, layer: Layer, random: np.random.Generator) -> Position:
    """Once cover can run out, a net loss depends on the year's earlier ones, so years are drawn.

    Only the earthquakes that reach the layer are drawn one by one. The rest are independent of them,
    and enter as one draw a year from their own curves.
    """
    reaching = rate_above(events, layer.attachment)
    count = int(min(_MOST_YEARS, _MOST_EVENTS / reaching))
    year = np.repeat(np.arange(count), random.poisson(reaching, count))
    loss = np.interp(
        reaching * years.even_draws(len(year), random), events.rate[::-1], events.loss[::-1]
    )
    net = loss - layer.recoveries(year, loss)
    cornered = _with_corners(events, layer)
    below = LossCurve(
        np.minimum(cornered.loss, layer.attachment), (cornered.rate - reaching).clip(0)
    )
    odds = years.even_draws(count, random)
    largest, total = (
        below.loss_at(odds),
        annual_total(below).loss_at(odds) + np.bincount(year, net, count),
    )
    np.maximum.at(largest, year, net)
    return Position(
        _at_most(years.curve_of(largest), events),
        _at_most(years.curve_of(total), annual_total(events)),
    )


def _at_most(net: LossCurve, gross: LossCurve) -> LossCurve:
    """Where a layer hardly matters, chance alone could put the drawn net loss above the gross one."""
    return LossCurve(np.minimum(net.loss, gross.loss_at(net.probability)), net.rate)
