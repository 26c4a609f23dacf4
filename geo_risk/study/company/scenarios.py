"""This module samples the repairs and the closures of all the routes in one named earthquake.

Each route is worked out as `scenario` does it, so the two commands give the same figures.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.messages import msg, say
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.sources.model import Source
from geo_risk.study.closure.sections import Sections
from geo_risk.study.company.earthquakes import JointEarthquakes
from geo_risk.study.evaluation import Evaluation
from geo_risk.study.exposure.buildings import building_strips
from geo_risk.study.exposure.exposure import Exposure
from geo_risk.study.exposure.variants import damage_of
from geo_risk.study.one_earthquake import predicted_outcome
from geo_risk.study.one_rupture import ChosenRupture
from geo_risk.study.run.run import Run
from geo_risk.study.settings.hazard import HazardSettings
from geo_risk.study.stand_ins import meaning_of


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
    def of(
        cls, evaluation: Evaluation, rupture: ChosenRupture, daily_revenues: Mapping[str, float]
    ) -> Self:
        """Sample one rupture. The routes with a revenue must have days closed."""
        exposure = replace(evaluation.exposure, ground_motion=rupture.motion)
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
            event_ids=np.zeros(case_count, int),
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
        return cls(_labelled(rupture, exposure.run.log), rupture.magnitude, cases, low, high)


def _labelled(rupture: ChosenRupture, log: RunLog) -> Source:
    """A table has no room to explain a stand-in, so the name of its row says that it is one."""
    stand_in = rupture.stand_in
    if stand_in is None:
        return rupture.source
    if stand_in.kind == "approximation":
        name = msg("{name}, approximated", name=stand_in.name)
    else:
        name = msg("{name}, as {id}", name=stand_in.name, id=rupture.source.id)
    log.japanese_names[name] = say(name, "ja")
    return replace(rupture.source, name=str(name))


def require_sources(words: Sequence[str], run: Run[HazardSettings]) -> None:
    """Refuse a name that stands for no earthquake, before the long work and not after it."""
    for word in words:
        meaning_of(word, run)


def costliest_events(evaluation: Evaluation, words: Sequence[str]) -> list[ChosenRupture]:
    """Return the earthquake of each name once. That of a source is its costliest rupture."""
    exposure = evaluation.exposure
    run = exposure.run
    by_source: dict[str, ChosenRupture] = {}
    kept_words = []
    for word in words:
        rupture = ChosenRupture.named(word, exposure)
        by_source.setdefault(rupture.source.id, rupture)
        stand_in = rupture.stand_in
        kept_words.append(str(stand_in.kept) if stand_in else word)
        if stand_in:
            text = msg("{name}: {text}", name=stand_in.name, text=stand_in.in_words)
            run.log.warn(Code.RUPTURE_CHOSEN, text)
    run.record(scenarios=tuple(kept_words))
    return list(by_source.values())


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
