"""This module samples the repairs and the closures of all the routes in one named earthquake.

Each route is worked out as `scenario` does it, so the two commands give the same figures.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.loss.one_earthquake import LEVELS
from geo_risk.sources import earthquake
from geo_risk.sources.model import Source
from geo_risk.study.closure.days_closed import model_for
from geo_risk.study.company.draws import drawn_closures, uniform_draws
from geo_risk.study.company.earthquakes import JointEarthquakes
from geo_risk.study.exposure.buildings import building_strips
from geo_risk.study.exposure.exposure import Exposure
from geo_risk.study.exposure.variants import damage_of
from geo_risk.study.one_earthquake import Outcome, predicted_outcome
from geo_risk.study.one_rupture import at_any_distance, event_of_source

_CASES = 20_000


@dataclass(frozen=True)
class NamedEarthquake:
    source: Source
    magnitude: float
    cases: JointEarthquakes
    """These are scaled so that their means are the exact ones."""
    total_p5: float
    """This and `total_p95` are read from the samples as they were drawn."""
    total_p95: float

    @classmethod
    def of(cls, exposure: Exposure, event_id: int, daily_revenues: Mapping[str, float]) -> Self:
        motion = exposure.ground_motion
        motion = replace(motion, sources=earthquake.only(motion.sources, event_id))
        exposure = replace(exposure, ground_motion=at_any_distance(exposure, motion))
        lines = _without_buildings(exposure)
        outcomes = {
            expected.segments["route"].iloc[0]: predicted_outcome(lines, expected)
            for expected in lines.expected_losses(every_segment=True)
        }
        mean_repairs, repairs = _building_repairs(exposure)
        for outcome in outcomes.values():
            mean_repairs += outcome.damage.loss_mean
            repairs += outcome.losses

        draw_count = math.ceil(_CASES / len(repairs)) if daily_revenues else 1
        case_count = draw_count * len(repairs)
        days = {name: _days(lines, name, outcome, draw_count) for name, outcome in outcomes.items()}
        drawn = JointEarthquakes(
            event_ids=np.full(case_count, event_id),
            rates=np.full(case_count, 1 / case_count),
            repairs=np.tile(repairs, draw_count),
            days=days,
            daily_revenues=daily_revenues,
        )
        low, high = np.percentile(drawn.total, (5, 95)).tolist()
        cases = _with_exact_means(drawn, mean_repairs, outcomes)
        rupture = motion.sources.ruptures
        source = motion.sources.sources[rupture.source[0]]
        return cls(source, round(float(rupture.magnitude[0]), 3), cases, low, high)


def named_earthquakes(
    exposure: Exposure, words: Sequence[str], daily_revenues: Mapping[str, float]
) -> list[NamedEarthquake]:
    """Return the costliest earthquake of each source that is given by its id or name, once."""
    event_ids = [event_of_source(exposure, exposure.ground_motion, word) for word in words]
    return [
        NamedEarthquake.of(exposure, event_id, daily_revenues)
        for event_id in dict.fromkeys(event_ids)
    ]


def _without_buildings(exposure: Exposure) -> Exposure:
    """Buildings are the last variant, and a route's outcome knows only those of the library."""
    if exposure.buildings is None:
        return exposure
    variants = exposure.variants[:-1]
    damage = damage_of(variants, exposure.entries, exposure.run.library)
    return replace(exposure, variants=variants, damage=damage, buildings=None)


def _building_repairs(exposure: Exposure) -> tuple[float, Floats]:
    """Return the mean repairs of all the buildings, and their repairs under each field."""
    if exposure.buildings is None or exposure.buildings.empty:
        return 0.0, np.zeros(exposure.sampling_settings.samples)
    strips = building_strips(exposure.buildings, len(exposure.variants))
    [(_, events)] = exposure.engine.of([strips], exposure.run.runner)
    [by_field] = exposure.sampler(strips).losses(np.zeros(1, np.int32))
    return float(events.mean.sum()), by_field.astype(float)


def _days(exposure: Exposure, name: str, outcome: Outcome, draw_count: int) -> Floats | None:
    """Return a route's days closed under every field in turn, so many times over."""
    model = model_for(exposure, exposure.amounts(outcome.segments).sum(axis=0), name)
    if model is None:
        return None
    sums = outcome.shaken.sums(model.tables(LEVELS.nodes))
    seed = exposure.sampling_settings.seed
    uniform = uniform_draws(seed, name, len(outcome.losses), draw_count)
    return drawn_closures(model, sums, uniform.T).days.ravel()


def _with_exact_means(
    drawn: JointEarthquakes, mean_repairs: float, outcomes: Mapping[str, Outcome]
) -> JointEarthquakes:
    days = dict(drawn.days)
    for name, route_days in drawn.days.items():
        mean_days = outcomes[name].closure.days_mean
        if route_days is not None and mean_days is not None:
            days[name] = _with_mean(route_days, mean_days)
    return replace(drawn, repairs=_with_mean(drawn.repairs, mean_repairs), days=days)


def _with_mean(values: Floats, mean: float) -> Floats:
    """A distant earthquake may have a small mean, although no sample shows any loss."""
    if not values.any():
        return np.full(len(values), mean)
    return np.asarray(values * (mean / values.mean()))
