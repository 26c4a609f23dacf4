"""This module samples the repairs and the closures of all the routes in one named earthquake.

Each route is worked out as `scenario` does it, so the two commands give the same figures.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.sources import earthquake
from geo_risk.sources.model import Source
from geo_risk.study.closure.sections import Sections
from geo_risk.study.company.earthquakes import JointEarthquakes
from geo_risk.study.evaluation import Evaluation
from geo_risk.study.exposure.buildings import building_strips
from geo_risk.study.exposure.exposure import Exposure
from geo_risk.study.exposure.variants import damage_of
from geo_risk.study.hazard import sources_of
from geo_risk.study.one_earthquake import predicted_outcome
from geo_risk.study.one_rupture import at_any_distance, event_of_source, source_named
from geo_risk.study.run.run import Run
from geo_risk.study.settings.hazard import HazardSettings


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
    def of(cls, evaluation: Evaluation, event_id: int, daily_revenues: Mapping[str, float]) -> Self:
        """Sample one rupture. The routes with a revenue must have days closed."""
        exposure = evaluation.exposure
        sources = earthquake.only(exposure.ground_motion.sources, event_id)
        motion = at_any_distance(exposure, replace(exposure.ground_motion, sources=sources))
        exposure = replace(exposure, ground_motion=motion)
        mean_repairs, repairs = _building_repairs(exposure)

        lines = _without_buildings(exposure)
        sections = Sections.of(evaluation.layout, lines)
        days = {}
        mean_days = {}
        for expected in lines.expected_losses(every_segment=True):
            name = expected.segments["route"].iloc[0]
            outcome = predicted_outcome(lines, expected)
            mean_repairs += outcome.damage.loss_mean
            repairs += outcome.losses
            if name in daily_revenues:
                samples = sections.add_earthquake(outcome).samples
                assert samples and outcome.closure.days_mean is not None
                days[name] = samples.days.ravel()
                mean_days[name] = outcome.closure.days_mean

        # Closures are drawn in several rounds, each of which goes through all the fields.
        case_count = max(map(len, days.values()), default=len(repairs))
        drawn = JointEarthquakes(
            event_ids=np.full(case_count, event_id),
            rates=np.full(case_count, 1 / case_count),
            repairs=np.resize(repairs, case_count),
            days=days,
            daily_revenues=daily_revenues,
        )
        low, high = np.percentile(drawn.total, (5, 95)).tolist()
        cases = replace(
            drawn,
            repairs=_with_mean(drawn.repairs, mean_repairs),
            days={name: _with_mean(days[name], mean_days[name]) for name in days},
        )
        rupture = sources.ruptures
        magnitude = round(float(rupture.magnitude[0]), 3)
        return cls(sources.sources[rupture.source[0]], magnitude, cases, low, high)


def require_sources(words: Sequence[str], run: Run[HazardSettings]) -> None:
    """Refuse a source that the model lacks, before the long work and not after it."""
    if words:
        model = sources_of(run)
        for word in words:
            source_named(model, word, run.log)


def costliest_events(evaluation: Evaluation, words: Sequence[str]) -> list[int]:
    """Return the costliest rupture of each source that is given by its id or name, once."""
    exposure = evaluation.exposure
    event_ids = [event_of_source(exposure, exposure.ground_motion, word) for word in words]
    return list(dict.fromkeys(event_ids))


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


def _with_mean(values: Floats, mean: float) -> Floats:
    """A distant earthquake may have a small mean, although no sample shows any loss."""
    if not values.any():
        return np.full(len(values), mean)
    return np.asarray(values * (mean / values.mean()))
