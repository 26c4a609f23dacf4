"""This module says when each section of a closed line reopens.

The line's days are fitted to records, so they are drawn first, and the sections share them out.
The line's rule says that more work takes longer, by a power. Crews are assumed to go from the
section with the least work to that with the most, so a section is done when that rule says that
the work so far is done. The last section therefore reopens with the line.
"""

import numpy as np

from geo_risk.common.arrays import Floats, Ints
from geo_risk.loss.closure.models import (
    ClosureModel,
    ClosureSums,
    InspectionAndRepair,
    LineDamage,
    stops_per_km,
)

_TRACE = 1e-30
"""Every section has this much of everything, so that shares of nothing are even."""


def shares_of_closure(
    model: ClosureModel,
    sums: Floats,
    lengths_km: Floats,
    cases: Ints,
    kinds: Ints,
    random: np.random.Generator,
) -> Floats:
    """Return the share of the line's days for which each section is closed, as sections x draws.

    `sums` are tables x sections x cases. Each draw has a case, and the kind of closure that decides
    the line's days. The largest share of every draw is 1.
    """
    if len(lengths_km) == 1:
        return np.ones((1, len(cases)))
    line = model.line_damage(sums.sum(axis=1)[:, cases])
    days = np.zeros((len(cases), len(lengths_km)))
    if isinstance(model, InspectionAndRepair):
        by_section = ClosureSums.unstack(sums)
        is_undamaged = kinds == len(model.days)
        stops = by_section.stops[:, cases].T
        is_stopped = _stopped(model, stops, lengths_km, is_undamaged, random)
        load = is_stopped * (by_section.inspection_load[:, cases].T.astype(float) + _TRACE)
        progress = _share_done(load, random) ** model.inspection_power
        days = is_stopped * line.inspection_days[:, None] * progress

    ranks = line.slowest_first.argsort(axis=0)
    for group, mean_sites in enumerate(model.damaged_sites(sums)):
        counts = _site_counts(line, group, ranks[group] - kinds, random)
        hit = np.flatnonzero(counts)
        weights = mean_sites[:, cases[hit]].T.astype(float) + _TRACE
        sites = random.multinomial(counts[hit], weights / weights.sum(axis=1, keepdims=True))
        progress = _share_done(sites, random) ** model.repair_power
        finished = line.inspection_days[hit, None] + line.repair_days[group, hit, None] * progress
        days[hit] = np.maximum(days[hit], (sites > 0) * finished)
    return np.asarray(days.T / days.max(axis=1))


def _stopped(
    model: InspectionAndRepair,
    stops: Floats,
    lengths_km: Floats,
    is_undamaged: Ints,
    random: np.random.Generator,
) -> Floats:
    """Draw the sections in which shaking stops the trains, as draws x sections.

    A section stops as a line of its length would, but no more often than its whole line does.
    """
    of_line = stops.sum(axis=1, keepdims=True, dtype=float) + _TRACE
    of_section = stops * stops_per_km(lengths_km) / stops_per_km(model.length_km)
    chances = -np.expm1(-np.minimum(of_section, of_line))
    # A line that is closed without damage is known to have stopped, where it shook the most.
    undamaged = np.flatnonzero(is_undamaged)
    chances[undamaged] /= -np.expm1(-of_line[undamaged])
    chances[undamaged, of_section[undamaged].argmax(axis=1)] = 1
    return np.asarray(random.random(chances.shape) < chances)


def _site_counts(
    line: LineDamage, group: int, places_after: Ints, random: np.random.Generator
) -> Ints:
    """Draw the damaged sites of one group, which comes so many places after the deciding one.

    A slower group than that has no damage, and the deciding group has some.
    """
    mean = line.sites[group]
    decides = places_after == 0
    # Sites are a Poisson process. Once the first is placed, the rest of the process is unchanged.
    before_first = -np.log1p(random.random(len(mean)) * np.expm1(-mean))
    rest = np.where(decides, mean - before_first, mean).clip(0)
    return np.asarray(decides + random.poisson(rest * (places_after >= 0)))


def _share_done(work: Floats | Ints, random: np.random.Generator) -> Floats:
    """Return the share of all the work that is done when each section is, as draws x sections.

    The least work comes first, and chance orders equal amounts.
    """
    order = np.argsort(work * (1 + 1e-9 * random.random(work.shape)), axis=1)
    so_far = np.take_along_axis(work, order, axis=1).cumsum(axis=1)
    shares = np.empty(work.shape)
    np.put_along_axis(shares, order, so_far / np.maximum(so_far[:, -1:], _TRACE), axis=1)
    return shares
