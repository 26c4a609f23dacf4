"""This module gives the days closed section by section, and the journeys that are lost.

Every figure comes from draws in which the line reopens when its last section does.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from geo_risk.common.arrays import Floats, Ints, compiled
from geo_risk.loss.closure.annual import representatives
from geo_risk.loss.closure.models import (
    ClosureModel,
    LineDamage,
)
from geo_risk.loss.closure.reopening import shares_of_closure
from geo_risk.loss.expected import EventLosses
from geo_risk.loss.one_earthquake import LEVELS
from geo_risk.loss.sampling import Sampler, systematic
from geo_risk.shaking.surface import SurfaceShaking

_CASES = 20_000
"""A year is computed on at most so many cases."""
_DRAWS = 10_000
_LEAST_CHANCE = 1e-12
_SEGMENTS_AT_ONCE = 256
_NEGLIGIBLE = 1e-9
"""The weakest levels of shaking are skipped, as long as no table exceeds this."""
_MAIN_LINE = 0


@dataclass(frozen=True)
class SectionClosures:
    """SectionClosures holds what a closure model needs to draw the days of each section.

    A case is one earthquake under one residual field.
    """

    model: ClosureModel
    sums: Floats
    """The model's tables are summed along each section, as sections x cases x tables."""
    weights: Floats
    """This is the annual rate of each case, or its probability in one earthquake."""
    lengths_km: Floats

    @classmethod
    def in_a_year(
        cls,
        model: ClosureModel,
        sampler: Sampler,
        events: EventLosses,
        shares: "scipy.sparse.csr_array",
        lengths_km: Floats,
    ) -> Self:
        """Sum over a sample of all the ruptures. `shares` are sections x segments."""
        ground_motion = sampler.ground_motion
        section_count, segment_count = shares.shape
        ids, rates = representatives(sampler, events, model.stop_pgv)

        # The ruptures take turns at the fields.
        cases_per_rupture = min(sampler.fields.samples, _CASES // max(len(ids), 1))
        case_fields = np.arange(len(ids) * cases_per_rupture) % sampler.fields.samples
        weights = np.repeat(rates / cases_per_rupture, cases_per_rupture)

        tables = model.tables(LEVELS.nodes)
        sums = np.zeros((section_count, len(case_fields), len(tables)), np.float32)
        first = 0
        for strip, residuals in zip(sampler.strips, sampler.residuals, strict=True):
            # Strips of buildings follow those of the segments, and close nothing.
            if first >= segment_count or not len(ids):
                break
            last = first + len(strip.segments)
            motion = ground_motion.motion(ground_motion.sources.ruptures[ids], strip.anchors)
            _add_segments(
                sums,
                tables,
                shares=shares[:, first:last],
                amounts=strip.amounts,
                ln_pgv=strip.blend @ motion.ln_median + np.log(strip.amplification)[:, None],
                sigma=strip.blend @ motion.sigma,
                residuals=residuals,
                case_fields=case_fields,
            )
            first = last
        return cls(model, sums, weights, lengths_km)

    @classmethod
    def in_one_earthquake(
        cls,
        model: ClosureModel,
        shaking: SurfaceShaking,
        residuals: Floats,
        amounts: Floats,
        shares: "scipy.sparse.csr_array",
        lengths_km: Floats,
    ) -> Self:
        """Sum over the residual fields of one earthquake. `shares` are sections x segments."""
        case_count = residuals.shape[1]
        tables = model.tables(LEVELS.nodes)
        sums = np.zeros((shares.shape[0], case_count, len(tables)), np.float32)
        for first in range(0, len(amounts), _SEGMENTS_AT_ONCE):
            rows = slice(first, first + _SEGMENTS_AT_ONCE)
            _add_segments(
                sums,
                tables,
                shares=shares[:, rows],
                amounts=amounts[rows],
                ln_pgv=shaking.ln_pgv[rows, None],
                sigma=shaking.sigma[rows, None],
                residuals=residuals[rows],
                case_fields=np.arange(case_count),
            )
        return cls(model, sums, np.full(case_count, 1 / case_count), lengths_km)

    def by_days(self, random: np.random.Generator) -> Floats:
        """Return each section's share of the line's days, as sections x draws.

        Closures are drawn in proportion to their days. So the plain mean of a section's shares is
        its mean days over the line's, however rare the long closures are.
        """
        line = self._line
        mean_days = line.median_days * self.model.mean_over_median[:, None]
        kinds, cases = self._picks(line.chances * mean_days)
        return self._shares(cases, kinds, random)

    def if_closed(self, random: np.random.Generator) -> Floats:
        """Return the sections' days in draws that all close the line, as sections x draws."""
        kinds, cases = self._picks(self._line.chances)
        chances_of_longer = (random.permutation(len(cases)) + 0.5) / len(cases)
        return self._days(cases, kinds, chances_of_longer, random)

    def sampled(self, uniform: Floats, random: np.random.Generator) -> Floats:
        """Return the sections' days as sections x rounds x cases.

        Each number of `uniform`, which is rounds x cases, decides the days of the whole line.
        """
        chances = self._line.chances
        up_to_kind = chances.cumsum(axis=0)
        kinds = (uniform[:, None] > up_to_kind).sum(axis=1)
        # A number beyond the last kind leaves the line open.
        rounds, cases = np.nonzero(kinds < len(chances))
        kinds = kinds[rounds, cases]
        # Where a number lies within its kind's chance is uniform again, and so gives the scatter.
        shorter = (up_to_kind[kinds, cases] - uniform[rounds, cases]) / chances[kinds, cases]
        longer = (1 - shorter).clip(_LEAST_CHANCE, 1 - _LEAST_CHANCE)
        days = np.zeros((len(self.sums), *uniform.shape))
        days[:, rounds, cases] = self._days(cases, kinds, longer, random)
        return days

    @cached_property
    def _line(self) -> LineDamage:
        return self.model.line_damage(self.sums.sum(axis=0).T)

    def _picks(self, sizes: Floats) -> tuple[Ints, Ints]:
        """Pick kinds and cases by their sizes. None is picked if nothing can close the line."""
        weights = (sizes * self.weights).ravel()
        picks = systematic(weights, _DRAWS) if weights.any() else np.zeros(0, int)
        kinds, cases = np.divmod(picks, len(self.weights))
        return kinds, cases

    def _shares(self, cases: Ints, kinds: Ints, random: np.random.Generator) -> Floats:
        sums = np.moveaxis(self.sums, -1, 0)
        return shares_of_closure(self.model, sums, self.lengths_km, cases, kinds, random)

    def _days(
        self, cases: Ints, kinds: Ints, chances_of_longer: Floats, random: np.random.Generator
    ) -> Floats:
        """Return the sections' days. All of them run early or late by the line's factor."""
        factors = self.model.over_median(kinds, chances_of_longer)
        line_days = self._line.median_days[kinds, cases] * factors
        return np.asarray(line_days * self._shares(cases, kinds, random))


def journeys_lost_on_route(days: Floats, flows: Floats, branches: Ints, is_ring: bool) -> Floats:
    """Return the journeys lost on a route. `days` has a row for each section.

    Each section has its daily riders in `flows`, and in `branches` the number of its branch, or 0
    on the main line. Only the main line can be a ring.
    """
    lost = np.zeros(days.shape[1:])
    for branch in np.unique(branches):
        rows = branches == branch
        lost += journeys_lost(days[rows], flows[rows], is_ring and branch == _MAIN_LINE)
    return lost


def journeys_lost(days: Floats, flows: Floats, is_ring: bool = False) -> Floats:
    """Return the journeys lost on one line. `days` has a row for each section.

    Neighbouring closed sections are one closure, which loses the largest of their flows. So a
    section's flow counts from when it is cut off from every busier closed section until it reopens.

    >>> float(journeys_lost(np.array([3.0, 1, 2]), np.array([100.0, 50, 10])))
    310.0
    """
    count = len(flows)
    rank = np.argsort(np.argsort(flows, kind="stable"))
    lost = np.zeros(days.shape[1:])
    for section in range(count):
        days_joined_to_busier = np.zeros_like(lost)
        for step in (1, -1):
            days_all_closed = days[section]
            for position in range(section + step, section + step * count, step):
                if not is_ring and not 0 <= position < count:
                    break
                neighbour = position % count
                days_all_closed = np.minimum(days_all_closed, days[neighbour])
                if rank[neighbour] > rank[section]:
                    days_joined_to_busier = np.maximum(days_joined_to_busier, days_all_closed)
                    break
        lost += flows[section] * (days[section] - days_joined_to_busier)
    return lost


def _add_segments(
    sums: Floats,
    tables: Floats,
    *,
    shares: "scipy.sparse.csr_array",
    amounts: Floats,
    ln_pgv: Floats,
    sigma: Floats,
    residuals: Floats,
    case_fields: Ints,
) -> None:
    """Add some segments to the sums of their sections. Shaking is given as segments x ruptures."""
    segment_tables = np.ascontiguousarray(
        np.tensordot(amounts, tables.transpose(1, 2, 0), 1), np.float32
    )
    level_matters = segment_tables.max(axis=(0, 2), initial=0) > _NEGLIGIBLE
    lowest_level = int(level_matters.argmax())
    # Half a level is added, so that the loop rounds to the nearest level when it truncates.
    median_levels = ((ln_pgv - LEVELS.start) / LEVELS.step + 0.5).astype(np.float32)
    sigma_levels = (sigma / LEVELS.step).astype(np.float32)
    pieces = shares.tocoo()
    _add_pieces(
        sums,
        pieces.row.astype(np.int64),
        pieces.col.astype(np.int64),
        pieces.data.astype(np.float32),
        segment_tables,
        lowest_level,
        median_levels,
        sigma_levels,
        np.ascontiguousarray(residuals, np.float32),
        case_fields,
    )


@compiled
def _add_pieces(
    sums: Floats,
    sections: Ints,
    segments: Ints,
    shares: Floats,
    segment_tables: Floats,
    lowest_level: int,
    median_levels: Floats,
    sigma_levels: Floats,
    residuals: Floats,
    case_fields: Ints,
) -> None:
    """Add pieces to their sections. A piece is the share of one segment that lies in one section.

    `segment_tables` are segments x levels x tables.
    """
    rupture_count = median_levels.shape[1]
    cases_per_rupture = len(case_fields) // rupture_count
    top_level = segment_tables.shape[1] - 1
    for piece in range(len(shares)):
        segment = segments[piece]
        section_sums = sums[sections[piece]]
        for rupture in range(rupture_count):
            median = median_levels[segment, rupture]
            sigma = sigma_levels[segment, rupture]
            for case in range(rupture * cases_per_rupture, (rupture + 1) * cases_per_rupture):
                level = int(median + sigma * residuals[segment, case_fields[case]])
                if level >= lowest_level:
                    values = segment_tables[segment, min(level, top_level)]
                    for table in range(len(values)):
                        section_sums[case, table] += shares[piece] * values[table]
