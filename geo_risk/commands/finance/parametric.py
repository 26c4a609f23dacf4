"""A parametric cover pays a fixed sum on a magnitude and a place, whatever the damage is."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from geo_risk.commands.finance.position import Position, annual_probability, rate_above
from geo_risk.common.arrays import Bools, Floats, Ints
from geo_risk.common.geodesy import EARTH_RADIUS_KM, lon_lat_of, unit
from geo_risk.loss.curves import LossCurve
from geo_risk.sources.model import Ruptures, SourceModel

_MAGNITUDES = tuple(tenths / 10 for tenths in range(50, 91))
_RADII_KM = (10.0, 20.0, 30.0, 50.0, 75.0, 100.0, 150.0, 200.0, 300.0)
_MAGNITUDE_SLACK = 1e-4
"""With this added, a magnitude that is kept in single precision still reaches its own value."""
_MOST_MISSED_SOURCES = 5


@dataclass(frozen=True)
class Trigger:
    magnitude: float
    radius_km: float | None
    """This is None where polygons give the region."""
    fires: Bools
    """This has an entry for each rupture of the model, also for those that do no damage."""


@dataclass(frozen=True)
class BasisRisk:
    """This says how payouts and losses part ways. A share of nothing is None."""

    large_loss: float
    miss_probability: float
    missed_share: float | None
    false_alarm_probability: float
    false_alarm_share: float | None
    ael_untriggered: float
    ael_shortfall: float
    overpayment: float
    correlation: float | None


@dataclass(frozen=True)
class MissedSource:
    """The AEL is that of the source's earthquakes that trigger nothing."""

    id: str
    name: str
    ael: float


@dataclass(frozen=True)
class Cover:
    payout: float
    rate: float
    """This is the annual rate of the earthquakes that trigger a payout."""
    paid: LossCurve
    """These are their losses, and `unpaid` holds those of all other earthquakes."""
    unpaid: LossCurve
    paid_ael: float
    """This is exact and not sampled, as `unpaid_ael` is."""
    unpaid_ael: float

    @property
    def expected_payout(self) -> float:
        return self.payout * self.rate

    @property
    def shortfall(self) -> float:
        """Return the AEL that payouts leave uncovered in the earthquakes that trigger them."""
        uncovered_share = 0.0
        if self.paid.ael > 0:
            uncovered_share = self._beyond_payout().ael / self.paid.ael
        return max(uncovered_share * self.paid_ael, self.paid_ael - self.expected_payout)

    @property
    def retained_ael(self) -> float:
        return self.unpaid_ael + self.shortfall

    def retained(self) -> Position:
        """Return the owner's position. A payout above its loss is not set against other losses."""
        uncovered = self._beyond_payout()
        loss = np.union1d(uncovered.loss, self.unpaid.loss)
        uncovered_rate = np.interp(loss, uncovered.loss, uncovered.rate, right=0.0)
        unpaid_rate = np.interp(loss, self.unpaid.loss, self.unpaid.rate, right=0.0)
        return Position.of(LossCurve(loss, uncovered_rate + unpaid_rate))

    def basis_risk(self, large_loss: float) -> BasisRisk:
        hit_rate = rate_above(self.paid, large_loss)
        miss_rate = rate_above(self.unpaid, large_loss)
        large_loss_rate = hit_rate + miss_rate
        false_alarm_rate = max(self.rate - hit_rate, 0.0)
        loss_variance = _annual_variance(self.paid) + _annual_variance(self.unpaid)
        product_of_stds = math.sqrt(self.rate * loss_variance)
        return BasisRisk(
            large_loss=large_loss,
            miss_probability=annual_probability(miss_rate),
            missed_share=miss_rate / large_loss_rate if large_loss_rate else None,
            false_alarm_probability=annual_probability(false_alarm_rate),
            false_alarm_share=false_alarm_rate / self.rate if self.rate else None,
            ael_untriggered=self.unpaid_ael,
            ael_shortfall=self.shortfall,
            overpayment=max(self.expected_payout - self.paid_ael + self.shortfall, 0.0),
            correlation=min(self.paid.ael / product_of_stds, 1.0) if product_of_stds else None,
        )

    def _beyond_payout(self) -> LossCurve:
        """Return the curve of what a payout leaves of its earthquake's loss."""
        is_above = self.paid.loss > self.payout
        loss = np.append(0.0, self.paid.loss[is_above] - self.payout)
        rate = np.append(rate_above(self.paid, self.payout), self.paid.rate[is_above])
        return LossCurve(loss, rate)


class _ScoredTerms(NamedTuple):
    score: float
    magnitude_step: int
    radius_km: float | None


def trigger_in(
    region: shapely.Geometry, ruptures: Ruptures, rupture_ael: Floats, magnitude: float | None
) -> Trigger:
    """Return a trigger on earthquakes inside a region. A magnitude that is None is chosen."""
    shapely.prepare(region)
    lon, lat = lon_lat_of(ruptures.centre.astype(float))
    is_inside = shapely.intersects_xy(region, lon, lat)
    return _best_trigger({None: is_inside}, ruptures, rupture_ael, magnitude)


def trigger_around(
    sites_xyz: Floats,
    radius_km: float | None,
    ruptures: Ruptures,
    rupture_ael: Floats,
    magnitude: float | None,
) -> Trigger:
    """Return a trigger on earthquakes near any site. A term that is None is chosen."""
    radii_km = _RADII_KM if radius_km is None else (radius_km,)
    longest_chord = 1.01 * max(radii_km) / EARTH_RADIUS_KM
    centres = unit(ruptures.centre.astype(float))
    chord, _ = KDTree(unit(sites_xyz)).query(centres, distance_upper_bound=longest_chord)
    distance_km = 2 * EARTH_RADIUS_KM * np.arcsin(chord.clip(max=2) / 2)
    regions: dict[float | None, Bools] = {radius: distance_km <= radius for radius in radii_km}
    return _best_trigger(regions, ruptures, rupture_ael, magnitude)


def missed_sources(model: SourceModel, rupture_ael: Floats, fires: Bools) -> list[MissedSource]:
    """Return the sources with the most AEL in earthquakes that trigger nothing."""
    unpaid_ael = np.bincount(model.ruptures.source, rupture_ael * ~fires, len(model.sources))
    costliest = np.argsort(-unpaid_ael, kind="stable")[:_MOST_MISSED_SOURCES]
    return [
        MissedSource(model.sources[row].id, model.sources[row].name, float(unpaid_ael[row]))
        for row in costliest
        if unpaid_ael[row] > 0
    ]


def _best_trigger(
    inside_by_radius: dict[float | None, Bools],
    ruptures: Ruptures,
    rupture_ael: Floats,
    magnitude: float | None,
) -> Trigger:
    """Choose the terms under which a year's payouts follow its losses most closely."""
    magnitudes: Sequence[float] = _MAGNITUDES if magnitude is None else (magnitude,)
    rupture_magnitude = ruptures.magnitude.astype(float) + _MAGNITUDE_SLACK
    steps_reached = np.searchsorted(magnitudes, rupture_magnitude, side="right")
    candidates = []
    for radius_km, is_inside in inside_by_radius.items():
        reached = steps_reached[is_inside]
        rate = _sum_from_each_step(reached, ruptures.rate[is_inside], len(magnitudes))
        ael = _sum_from_each_step(reached, rupture_ael[is_inside], len(magnitudes))
        # In a Poisson sum, the correlation is this times a factor that no term of the cover moves.
        scores = ael / np.sqrt(np.where(rate > 0, rate, 1))
        candidates += [_ScoredTerms(score, step, radius_km) for step, score in enumerate(scores)]
    # Among equals, the narrowest terms win: the highest magnitude, and then the first radius.
    best = max(candidates, key=lambda terms: (terms.score, terms.magnitude_step))
    fires = inside_by_radius[best.radius_km] & (steps_reached > best.magnitude_step)
    return Trigger(magnitudes[best.magnitude_step], best.radius_km, fires)


def _sum_from_each_step(steps_reached: Ints, amounts: Floats, step_count: int) -> Floats:
    """Return, for each step of magnitude, the summed amounts of the ruptures that reach it."""
    by_highest_step = np.bincount(steps_reached, amounts, step_count + 1)[1:]
    return np.asarray(by_highest_step[::-1].cumsum()[::-1])


def _annual_variance(curve: LossCurve) -> float:
    """Return the variance of a year's total, which is the sum of rate times squared loss."""
    middle_loss = (curve.loss[:-1] + curve.loss[1:]) / 2
    return float(-np.diff(curve.rate) @ middle_loss**2)
