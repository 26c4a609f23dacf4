"""A Position holds the losses that one party bears, as curves and as indices."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.records import Inline
from geo_risk.loss.curves import LossCurve, annual_aggregate
from geo_risk.loss.risk import CURVE_PROBABILITIES


@dataclass(frozen=True)
class Tail:
    var_99: float
    tvar_99: float


@dataclass(frozen=True)
class NoTail:
    """This stands in for the tail of a curve that does not exist, so that its keys are kept."""

    var_99: None = None
    tvar_99: None = None


@dataclass(frozen=True)
class PositionIndices:
    """A position's indices are laid out as a route's are."""

    ael: float
    largest: Inline[Tail | NoTail]
    aggregate: Tail


@dataclass(frozen=True)
class PositionCurves:
    """Each curve holds the loss at `CURVE_PROBABILITIES`."""

    largest: Floats | None
    aggregate: Floats


@dataclass(frozen=True)
class Position:
    largest: LossCurve | None
    """This is the occurrence curve (OEP), of a year's largest loss.

    It is None where only the year's total is settled.
    """
    total: LossCurve
    """This is the aggregate curve (AEP)."""

    @classmethod
    def of(cls, events: LossCurve) -> Self:
        """Return the position of a party that bears these event losses."""
        return cls(events, annual_total(events))

    def indices(self, ael: float) -> PositionIndices:
        largest: Tail | NoTail = NoTail()
        if self.largest is not None:
            largest = Tail(self.largest.var_99, self.largest.tvar_99)
        return PositionIndices(ael, largest, Tail(self.total.var_99, self.total.tvar_99))

    def curves(self) -> PositionCurves:
        largest = None if self.largest is None else self.largest.loss_at(CURVE_PROBABILITIES)
        return PositionCurves(largest, self.total.loss_at(CURVE_PROBABILITIES))


def annual_total(events: LossCurve) -> LossCurve:
    """Return the curve of a year's total loss, also where no earthquake causes any."""
    if events.ael > 0:
        return annual_aggregate(events)
    return LossCurve(np.zeros(2), np.zeros(2))


def rate_above(curve: LossCurve, loss: float) -> float:
    """Return the annual rate at which a loss is exceeded."""
    return float(np.interp(loss, curve.loss, curve.rate, right=0.0))


def annual_probability(rate: float) -> float:
    """Return the probability that something of this annual rate comes at least once in a year."""
    # Adding 0.0 turns -0.0 into 0.0.
    return -math.expm1(-rate) + 0.0
