"""Expected losses, with the residual integrated and nothing sampled."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, islice, pairwise

import numpy as np

from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.messages import Message, msg
from geo_risk.common.runner.parallel import Runner
from geo_risk.loss.exposure import DamageFunctions, Strip, joined, neighbourhoods
from geo_risk.loss.level_losses import LevelLosses, SegmentRisk
from geo_risk.shaking.ground_motion import BedrockMotion, GroundMotion, Map
from geo_risk.shaking.hazard import HazardCurves


@dataclass(frozen=True)
class EventLosses:
    """The loss of all the segments together, for each rupture that causes any."""

    id: Ints
    mean: Floats
    no_residual: Floats


@dataclass(frozen=True)
class ExpectedLoss:
    ground_motion: GroundMotion
    damage: DamageFunctions
    return_periods: Sequence[int]
    with_events: bool = True
    """Screening does without each rupture's own loss, which saves half the work."""

    def of(
        self, routes: Sequence[Sequence[Strip]], runner: Runner
    ) -> Iterator[tuple[SegmentRisk, EventLosses]]:
        """Route by route. Their strips form one queue, so that short routes keep all workers busy too."""
        strips, step = [strip for route in routes for strip in route], msg("Expected loss")
        shares_distant = self.ground_motion.interpolates_distant and not self.with_events
        results = (
            self._by_neighbourhood(strips, runner, step)
            if shares_distant
            else runner.map(self.of_strip, strips, step)
        )
        for route in routes:
            parts = []
            sums = np.zeros((2, len(self.ground_motion.sources.ruptures) * self.with_events))
            for part, events in islice(results, len(route)):
                parts.append(part)
                sums[:, events.id] += events.mean, events.no_residual
            yield join(parts), _nonzero(sums)
        next(results, None)  # lets the runner finish

    def _by_neighbourhood(
        self, strips: Sequence[Strip], runner: Runner, step: Message
    ) -> Iterator[tuple[SegmentRisk, EventLosses]]:
        """Strips that lie together, of whatever line, are computed as one, and so share their distant ruptures."""
        groups, found = neighbourhoods(strips), dict[int, tuple[SegmentRisk, EventLosses]]()
        blocks = [[strips[i] for i in group] for group in groups]
        if len(blocks) == 1:  # a line that is being drawn: the workers share its ruptures
            results = iter([self.of_strip(joined(blocks[0]), partial(runner.map, step=step))])
        else:
            results = runner.map(self._of_joined, blocks, step)
        for (risk, events), group in zip(results, groups, strict=True):
            edges = pairwise(accumulate((len(strips[i].segments) for i in group), initial=0))
            found |= {
                i: (risk[first:last], events) for i, (first, last) in zip(group, edges, strict=True)
            }
        return (found.pop(i) for i in range(len(strips)))

    def _of_joined(self, strips: Sequence[Strip]) -> tuple[SegmentRisk, EventLosses]:
        return self.of_strip(joined(strips))

    def of_strip(self, strip: Strip, each: Map = map) -> tuple[SegmentRisk, EventLosses]:
        lattice = self.ground_motion.lattice
        sums = np.zeros((2, len(self.ground_motion.sources.ruptures) * self.with_events))

        losses = LevelLosses.on(lattice.levels, self.damage, strip)
        tables = self._event_tables(strip.blend.T @ losses.total) if self.with_events else ()

        def gather(motion: BedrockMotion) -> None:
            for row, table in zip(sums, tables, strict=True):
                row[motion.ruptures.id] = lattice.gather(table, motion.ln_median, motion.sigma)

        rates = self.ground_motion.rates_and_changes(
            strip.anchors, gather if self.with_events else None, each
        )
        at_anchors, changes = rates[:-1], rates[-1:]
        curves = HazardCurves.from_level_rates(self.ground_motion, at_anchors)
        curves = replace(
            curves,
            shallow=strip.blended(curves.shallow),
            subduction=strip.blended(curves.subduction),
        )
        risk = losses.risk(at_anchors, curves, self.return_periods)
        change = losses.ael(changes)[:, 0]
        return replace(risk, ael_other_occurrence=risk.ael + change), _nonzero(sums)

    def _event_tables(self, anchor_losses: Floats) -> tuple[Floats, Floats]:
        """Each anchor's loss by sigma and median: with the residual, and without."""
        lattice = self.ground_motion.lattice
        return lattice.average(anchor_losses), np.repeat(
            anchor_losses[:, None], lattice.sigmas.size, axis=1
        )

    def of_variants(self, variants: Sequence[Strip]) -> Floats:
        """AEL by variant and structure, for strips that differ only in ground and structures."""
        rates = self.ground_motion.level_rates(variants[0].anchors).sum(axis=0, keepdims=True)
        losses = (
            LevelLosses.on(self.ground_motion.lattice.levels, self.damage, variant)
            for variant in variants
        )
        return np.array([loss.ael_by_structure(rates)[..., 0].sum(axis=0) for loss in losses])


def together(parts: Sequence[EventLosses], rupture_count: int) -> EventLosses:
    sums = np.zeros((2, rupture_count))
    for events in parts:
        sums[:, events.id] += events.mean, events.no_residual
    return _nonzero(sums)


def join(parts: Sequence[SegmentRisk]) -> SegmentRisk:
    if len(parts) == 1:
        return parts[0]
    return SegmentRisk(
        np.concatenate([part.ael_by_structure for part in parts]),
        np.concatenate([part.ael_by_group for part in parts]),
        np.concatenate([part.ael_by_band for part in parts]),
        {
            name: np.concatenate([p.at_return_periods[name] for p in parts])
            for name in parts[0].at_return_periods
        },
        np.concatenate([part.unshaken for part in parts]),
        np.concatenate([part.ael_other_occurrence for part in parts]),
        np.concatenate([part.ael_shifted for part in parts]),
        np.concatenate([part.liquefaction_rate for part in parts]),
        np.concatenate([part.ael_if_typical for part in parts]),
    )


def _nonzero(sums: Floats) -> EventLosses:
    ids = np.flatnonzero(sums[0]).astype(np.int32)
    return EventLosses(ids, *sums[:, ids])
