"""Expected losses are computed with the residual integrated, so nothing here is sampled."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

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
    """EventLosses holds the loss of all the segments together, for each rupture that causes any."""

    id: Ints
    mean: Floats
    no_residual: Floats


class _RuptureSums:
    """_RuptureSums adds up losses by rupture id, with a place for every rupture of the model."""

    def __init__(self, rupture_count: int) -> None:
        self._sums = np.zeros((2, rupture_count))
        self.mean, self.no_residual = self._sums

    def add(self, events: EventLosses) -> None:
        self.mean[events.id] += events.mean
        self.no_residual[events.id] += events.no_residual

    def events(self) -> EventLosses:
        """Return the ruptures that cause any loss."""
        ids = np.flatnonzero(self.mean).astype(np.int32)
        mean, no_residual = self._sums[:, ids]
        return EventLosses(ids, mean, no_residual)


@dataclass(frozen=True)
class ExpectedLoss:
    """ExpectedLoss computes the risk of each segment and the mean loss of each rupture."""

    ground_motion: GroundMotion
    damage: DamageFunctions
    return_periods: Sequence[int]
    with_events: bool = True
    """Screening does without the loss of each rupture, which saves half the work."""
    keeps_rates: bool = False
    """The segments' rates of shaking take much memory, and only a register needs them."""

    def of(
        self, routes: Sequence[Sequence[Strip]], runner: Runner
    ) -> Iterator[tuple[SegmentRisk, EventLosses]]:
        """Yield the results route by route.

        The strips of all routes form one queue, so that short routes keep all workers busy too.
        """
        strips = [strip for route in routes for strip in route]
        step = msg("Expected loss")
        if self.ground_motion.interpolates_distant and not self.with_events:
            results = self._by_neighbourhood(strips, runner, step)
        else:
            results = runner.map(self.of_strip, strips, step)
        for route in routes:
            strip_risks = []
            sums = self._empty_sums()
            for risk, events in islice(results, len(route)):
                strip_risks.append(risk)
                sums.add(events)
            yield join(strip_risks), sums.events()
        next(results, None)  # lets the runner finish

    def of_strip(self, strip: Strip, map_blocks: Map = map) -> tuple[SegmentRisk, EventLosses]:
        """Return the results of one strip. `map_blocks` runs its blocks of ruptures."""
        losses = LevelLosses.on(self.ground_motion.lattice.levels, self.damage, strip)
        sums = self._empty_sums()
        record_events = self._event_recorder(losses, sums) if self.with_events else None
        rates = self.ground_motion.rates_and_changes(strip.anchors, record_events, map_blocks)
        rates_by_group = rates[:-1]
        change_under_other_occurrence = rates[-1:]

        curves = HazardCurves.from_level_rates(self.ground_motion, rates_by_group)
        curves = replace(
            curves,
            shallow=strip.blended(curves.shallow),
            subduction=strip.blended(curves.subduction),
        )
        risk = losses.risk(rates_by_group, curves, self.return_periods, self.keeps_rates)
        ael_change = losses.ael(change_under_other_occurrence)[:, 0]
        return replace(risk, ael_other_occurrence=risk.ael + ael_change), sums.events()

    def of_variants(self, variants: Sequence[Strip]) -> Floats:
        """Return AEL as variants x structures, for strips that differ in ground and structures."""
        levels = self.ground_motion.lattice.levels
        rates = self.ground_motion.level_rates(variants[0].anchors).sum(axis=0, keepdims=True)
        ael = []
        for variant in variants:
            losses = LevelLosses.on(levels, self.damage, variant)
            ael.append(losses.ael_by_structure(rates)[..., 0].sum(axis=0))
        return np.array(ael)

    def _empty_sums(self) -> _RuptureSums:
        return _RuptureSums(len(self.ground_motion.sources.ruptures) if self.with_events else 0)

    def _event_recorder(
        self, losses: LevelLosses, sums: _RuptureSums
    ) -> Callable[[BedrockMotion], None]:
        """Return a function that writes the losses of a block of ruptures into `sums`."""
        lattice = self.ground_motion.lattice
        anchor_losses = losses.strip.blend.T @ losses.total
        # Both tables give each anchor's loss by sigma and median.
        mean_table = lattice.average(anchor_losses)
        no_residual_table = np.repeat(anchor_losses[:, None], lattice.sigmas.size, axis=1)

        def record(motion: BedrockMotion) -> None:
            ids = motion.ruptures.id
            sums.mean[ids] = lattice.gather(mean_table, motion.ln_median, motion.sigma)
            sums.no_residual[ids] = lattice.gather(
                no_residual_table, motion.ln_median, motion.sigma
            )

        return record

    def _by_neighbourhood(
        self, strips: Sequence[Strip], runner: Runner, step: Message
    ) -> Iterator[tuple[SegmentRisk, EventLosses]]:
        """Return the results of each strip, in order.

        Strips that lie together, of whatever line, are computed as one, and so share their distant
        ruptures.
        """
        groups = neighbourhoods(strips)
        blocks = [[strips[index] for index in group] for group in groups]
        if len(blocks) == 1:
            # This is a line that is being drawn, so the workers share its ruptures instead.
            results = iter([self.of_strip(joined(blocks[0]), partial(runner.map, step=step))])
        else:
            results = runner.map(self._of_joined, blocks, step)

        by_strip: dict[int, tuple[SegmentRisk, EventLosses]] = {}
        for (risk, events), group in zip(results, groups, strict=True):
            first = 0
            for index in group:
                last = first + len(strips[index].segments)
                by_strip[index] = (risk[first:last], events)
                first = last
        return (by_strip.pop(index) for index in range(len(strips)))

    def _of_joined(self, strips: Sequence[Strip]) -> tuple[SegmentRisk, EventLosses]:
        return self.of_strip(joined(strips))


def together(parts: Sequence[EventLosses], rupture_count: int) -> EventLosses:
    """Return the losses of several routes, summed rupture by rupture."""
    sums = _RuptureSums(rupture_count)
    for events in parts:
        sums.add(events)
    return sums.events()


def join(parts: Sequence[SegmentRisk]) -> SegmentRisk:
    """Return the segments of all the parts, one after another."""
    if len(parts) == 1:
        return parts[0]
    at_return_periods = {
        name: np.concatenate([part.at_return_periods[name] for part in parts])
        for name in parts[0].at_return_periods
    }
    return SegmentRisk(
        ael_by_structure=np.concatenate([part.ael_by_structure for part in parts]),
        ael_by_group=np.concatenate([part.ael_by_group for part in parts]),
        ael_by_band=np.concatenate([part.ael_by_band for part in parts]),
        at_return_periods=at_return_periods,
        unshaken=np.concatenate([part.unshaken for part in parts]),
        ael_other_occurrence=np.concatenate([part.ael_other_occurrence for part in parts]),
        ael_shifted=np.concatenate([part.ael_shifted for part in parts]),
        liquefaction_rate=np.concatenate([part.liquefaction_rate for part in parts]),
        ael_if_typical=np.concatenate([part.ael_if_typical for part in parts]),
        level_rates=np.concatenate([part.level_rates for part in parts]),
    )
