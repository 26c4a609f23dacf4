"""A cover that pays a fixed sum on an earthquake's magnitude and place, whatever the damage."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from geo_risk.commands.finance.layer import Position, chance, position, rate_above
from geo_risk.common.arrays import Bools, Floats
from geo_risk.common.geodesy import EARTH_RADIUS_KM, lon_lat_of, unit
from geo_risk.loss.curves import LossCurve
from geo_risk.sources.model import Ruptures, SourceModel

MAGNITUDES = tuple(tenths / 10 for tenths in range(50, 91))
RADII_KM = (10.0, 20.0, 30.0, 50.0, 75.0, 100.0, 150.0, 200.0, 300.0)
_MAGNITUDE_SLACK = 1e-4
"""So that a magnitude kept in single precision still reaches its own value."""


@dataclass(frozen=True)
class Trigger:
    magnitude: float
    radius_km: float | None
    """None where polygons give the region."""
    fires: Bools
    """For each rupture of the model, also those that do no damage."""


def trigger_in(
    region: shapely.Geometry, ruptures: Ruptures, ael: Floats, magnitude: float | None
) -> Trigger:
    """`ael` is each rupture's. A magnitude that is None is chosen."""
    shapely.prepare(region)
    inside = shapely.intersects_xy(region, *lon_lat_of(ruptures.centre.astype(float)))
    return _best({None: inside}, ruptures, ael, magnitude)


def trigger_around(
    sites_xyz: Floats,
    radius_km: float | None,
    ruptures: Ruptures,
    ael: Floats,
    magnitude: float | None,
) -> Trigger:
    """As `trigger_in`, within a distance of any site. A radius that is None is chosen."""
    radii = RADII_KM if radius_km is None else (radius_km,)
    reach = 1.01 * max(radii) / EARTH_RADIUS_KM
    chord = KDTree(unit(sites_xyz)).query(
        unit(ruptures.centre.astype(float)), distance_upper_bound=reach
    )[0]
    distance_km = 2 * EARTH_RADIUS_KM * np.arcsin(chord.clip(max=2) / 2)
    return _best({radius: distance_km <= radius for radius in radii}, ruptures, ael, magnitude)


def _best(
    regions: dict[float | None, Bools], ruptures: Ruptures, ael: Floats, magnitude: float | None
) -> Trigger:
    """The terms under which a year's payouts follow its losses most closely."""
    magnitudes: Sequence[float] = MAGNITUDES if magnitude is None else (magnitude,)
    reached = np.searchsorted(
        magnitudes, ruptures.magnitude.astype(float) + _MAGNITUDE_SLACK, side="right"
    )
    options = []
    for radius_km, inside in regions.items():
        rate, loss = (
            np.bincount(reached[inside], weights[inside], len(magnitudes) + 1)[:0:-1].cumsum()[::-1]
            for weights in (ruptures.rate, ael)
        )
        # In a Poisson sum, the correlation is this times a factor that no term of the cover changes.
        scores = loss / np.sqrt(np.where(rate > 0, rate, 1))
        options += [(score, step, radius_km) for step, score in enumerate(scores)]
    _, step, radius_km = max(
        options, key=lambda option: option[:2]
    )  # among equals, the narrowest terms
    return Trigger(magnitudes[step], radius_km, regions[radius_km] & (reached > step))


@dataclass(frozen=True)
class Cover:
    payout: float
    rate: float
    """Of triggering earthquakes."""
    paid: LossCurve
    """Their losses; `unpaid` holds those of all others."""
    unpaid: LossCurve
    paid_ael: float
    """Exact, as `unpaid_ael` is."""
    unpaid_ael: float

    @property
    def expected_payout(self) -> float:
        return self.payout * self.rate

    @property
    def shortfall(self) -> float:
        """The AEL that payouts leave uncovered in the earthquakes that trigger them."""
        part = self._beyond_payout().ael / self.paid.ael if self.paid.ael > 0 else 0.0
        return max(part * self.paid_ael, self.paid_ael - self.expected_payout)

    def retained(self) -> Position:
        """A payout above its earthquake's loss is not set against other losses."""
        curves = self._beyond_payout(), self.unpaid
        loss = np.union1d(*(curve.loss for curve in curves))
        return position(
            LossCurve(loss, np.add(*(np.interp(loss, c.loss, c.rate, right=0.0) for c in curves)))
        )

    def basis_risk(self, large_loss: float) -> dict[str, float | None]:
        """How payouts and losses part ways. A share is None where it would be a share of nothing."""
        hit, missed = rate_above(self.paid, large_loss), rate_above(self.unpaid, large_loss)
        needless = max(self.rate - hit, 0.0)
        spread = math.sqrt(self.rate * (_summed_squares(self.paid) + _summed_squares(self.unpaid)))
        return {
            "large_loss": large_loss,
            "miss_probability": chance(missed),
            "missed_share": missed / (hit + missed) if hit + missed else None,
            "false_alarm_probability": chance(needless),
            "false_alarm_share": needless / self.rate if self.rate else None,
            "ael_untriggered": self.unpaid_ael,
            "ael_shortfall": self.shortfall,
            "overpayment": max(self.expected_payout - self.paid_ael + self.shortfall, 0.0),
            "correlation": min(self.paid.ael / spread, 1.0) if spread else None,
        }

    def _beyond_payout(self) -> LossCurve:
        above = self.paid.loss > self.payout
        loss, rate = self.paid.loss[above] - self.payout, self.paid.rate[above]
        return LossCurve(np.append(0.0, loss), np.append(rate_above(self.paid, self.payout), rate))


def missed_sources(
    model: SourceModel, ael: Floats, fires: Bools, most: int = 5
) -> list[dict[str, Any]]:
    """The sources with the most AEL in earthquakes that trigger nothing."""
    unpaid = np.bincount(model.ruptures.source, ael * ~fires, len(model.sources))
    worst = [i for i in np.argsort(-unpaid, kind="stable")[:most] if unpaid[i] > 0]
    return [
        {"id": model.sources[i].id, "name": model.sources[i].name, "ael": float(unpaid[i])}
        for i in worst
    ]


def _summed_squares(curve: LossCurve) -> float:
    return float(-np.diff(curve.rate) @ ((curve.loss[:-1] + curve.loss[1:]) / 2) ** 2)
