"""Days closed section by section, and the journeys that are lost.

Each section is inspected and repaired by the rule of a whole line. In one earthquake, all sections run early or late by
the same factor, so none is closed for longer than its line would be.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from geo_risk.common.arrays import Floats, Ints, compiled
from geo_risk.loss.closure.reopening import InspectionAndRepair, stops_per_km
from geo_risk.loss.closure.representatives import representatives
from geo_risk.loss.closure.slowest_repair import ClosureModel, Closures
from geo_risk.loss.expected import EventLosses
from geo_risk.loss.one_earthquake import LEVELS
from geo_risk.loss.sampling import Sampler
from geo_risk.shaking.surface import SurfaceShaking

_CASES, _SEGMENTS_AT_ONCE, _NEGLIGIBLE = 20_000, 256, 1e-9


@dataclass(frozen=True)
class SectionClosures:
    model: ClosureModel
    sums: Floats
    """Of the model's tables: sections x cases x tables. A case is an earthquake under one residual field."""
    weights: Floats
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
        """`shares` are sections x segments. The ruptures take turns at the fields."""
        motion, samples = sampler.ground_motion, sampler.fields.samples
        ids, rates = representatives(sampler, events, model.stop_pgv)
        each = min(samples, _CASES // max(len(ids), 1))
        fields, tables = np.arange(len(ids) * each) % samples, model.tables(LEVELS.nodes)
        sums, first = np.zeros((shares.shape[0], len(fields), len(tables)), np.float32), 0
        for strip, residuals in zip(sampler.strips, sampler.residuals, strict=True):
            if first < shares.shape[1] and len(
                ids
            ):  # buildings follow the segments, and close nothing
                at_anchors = motion.motion(motion.sources.ruptures[ids], strip.anchors)
                ln_pgv = strip.blend @ at_anchors.ln_median + np.log(strip.amplification)[:, None]
                own = shares[:, first : (first := first + len(ln_pgv))]
                _add(
                    sums,
                    own,
                    strip.amounts,
                    tables,
                    ln_pgv,
                    strip.blend @ at_anchors.sigma,
                    residuals,
                    fields,
                )
        return cls(model, sums, np.repeat(rates / each, each), lengths_km)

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
        fields, tables = np.arange(residuals.shape[1]), model.tables(LEVELS.nodes)
        sums = np.zeros((shares.shape[0], len(fields), len(tables)), np.float32)
        for first in range(0, len(amounts), _SEGMENTS_AT_ONCE):
            rows = slice(first, first + _SEGMENTS_AT_ONCE)
            shaken = shaking.ln_pgv[rows, None], shaking.sigma[rows, None], residuals[rows]
            _add(sums, shares[:, rows], amounts[rows], tables, *shaken, fields)
        return cls(model, sums, np.full(len(fields), 1 / len(fields)), lengths_km)

    def whole(self) -> Closures:
        """The route's, on these cases."""
        return self.model.curve(self.sums.sum(axis=0).T, self.weights)

    def of(self, section: int) -> Closures:
        return self.model.curve(self._sums_of(section), self.weights)

    def passenger_days(self, flows: Floats, lines: Ints, is_ring: bool, seed: int) -> float:
        """`lines` tells the main line from each branch."""
        draws = -(
            -_CASES // max(len(self.weights), 1)
        )  # one earthquake has few cases, so each is drawn again
        random = np.random.default_rng([seed, 5])
        days = np.array(
            [
                self.model.drawn_days(self._sums_of(at), random.random((draws, len(self.weights))))
                for at in range(len(flows))
            ]
        )
        lost = sum(
            journeys_lost(days[lines == line], flows[lines == line], is_ring and not line)
            for line in np.unique(lines)
        )
        return float(np.mean(lost, axis=0) @ self.weights)

    @cached_property
    def _stops_of_line(self) -> Floats:
        return np.asarray(self.sums[..., -1].sum(axis=0))

    def _sums_of(self, section: int) -> Floats:
        sums = self.sums[section].T.copy()
        if isinstance(self.model, InspectionAndRepair):
            # A section stops as a line of its length would, but never without the line that it is part of.
            as_a_line = (
                sums[-1]
                * stops_per_km(self.lengths_km[section])
                / stops_per_km(self.model.length_km)
            )
            sums[-1] = np.minimum(as_a_line, self._stops_of_line)
        return np.asarray(sums)


def journeys_lost(days: Floats, flows: Floats, is_ring: bool = False) -> Floats:
    """Neighbouring closed sections are one closure, with their largest flow. `days` has a row for each section.

    So a section's flow counts from when it is cut off from every busier closed section until it reopens.

    >>> float(journeys_lost(np.array([3.0, 1, 2]), np.array([100.0, 50, 10])))
    310.0
    """
    count, rank, lost = (
        len(flows),
        np.argsort(np.argsort(flows, kind="stable")),
        np.zeros(days.shape[1:]),
    )
    for section in range(count):
        joined = np.zeros_like(lost)
        for step in (1, -1):
            closed = days[section]
            for other in range(section + step, section + step * count, step):
                if not is_ring and not 0 <= other < count:
                    break
                closed = np.minimum(closed, days[other % count])
                if rank[other % count] > rank[section]:
                    joined = np.maximum(joined, closed)
                    break
        lost += flows[section] * (days[section] - joined)
    return lost


def _add(
    sums: Floats,
    shares: "scipy.sparse.csr_array",
    amounts: Floats,
    tables: Floats,
    ln_pgv: Floats,
    sigma: Floats,
    residuals: Floats,
    fields: Ints,
) -> None:
    by_segment = np.ascontiguousarray(
        np.tensordot(amounts, tables.transpose(1, 2, 0), 1), np.float32
    )
    lowest = int((by_segment.max(axis=(0, 2), initial=0) > _NEGLIGIBLE).argmax())
    pieces = shares.tocoo()
    levels = (
        ((ln_pgv - LEVELS.start) / LEVELS.step + 0.5).astype(np.float32),
        (sigma / LEVELS.step).astype(np.float32),
    )
    places = (
        pieces.row.astype(np.int64),
        pieces.col.astype(np.int64),
        pieces.data.astype(np.float32),
    )
    _add_pieces(
        sums,
        *places,
        by_segment,
        lowest,
        *levels,
        np.ascontiguousarray(residuals, np.float32),
        fields,
    )


@compiled
def _add_pieces(
    sums: Floats,
    sections: Ints,
    segments: Ints,
    shares: Floats,
    tables: Floats,
    lowest: int,
    medians: Floats,
    sigmas: Floats,
    residuals: Floats,
    fields: Ints,
) -> None:
    each = len(fields) // medians.shape[1]
    for piece in range(len(shares)):
        segment, own = segments[piece], sums[sections[piece]]
        for rupture in range(medians.shape[1]):
            for case in range(rupture * each, (rupture + 1) * each):
                level = int(
                    medians[segment, rupture]
                    + sigmas[segment, rupture] * residuals[segment, fields[case]]
                )
                if level >= lowest:
                    values = tables[segment, min(level, tables.shape[1] - 1)]
                    for table in range(len(values)):
                        own[case, table] += shares[piece] * values[table]
