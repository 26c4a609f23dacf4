"""This module says how much of a lead comes from the route, and how much from the way of building.

The route's part is the difference in AEL when both lines are built alike. If their own manners
differ, it is the mean over both, so that it does not matter which line comes first.
"""

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean

from geo_risk.commands.compare.building.alike import Manner, built_alike, manners_of, to_build_alike
from geo_risk.commands.compare.findings import LeadParts
from geo_risk.commands.compare.settings import CompareSettings
from geo_risk.commands.compare.terms import Terms
from geo_risk.routes.ranges import Range
from geo_risk.routes.route import Route
from geo_risk.study.exposure.default_mix import is_mix_given
from geo_risk.study.exposure.layout import Layout
from geo_risk.study.run.run import Run


def lead_parts(order: Sequence[str], terms: Terms, run: Run[CompareSettings]) -> list[LeadParts]:
    """Split the first route's lead over each other one, unless neither has new track."""
    if is_mix_given(run):
        return []
    first, *others = order
    gaps_if_alike = _gaps_if_alike(first, others, terms, run)
    parts = []
    for name in filter(gaps_if_alike.__contains__, others):
        gap = terms.routes[name].ael - terms.routes[first].ael
        from_route = fmean(gaps_if_alike[name])
        parts.append(LeadParts(name, first, gap, from_route, gap - from_route))
    return parts


def _main_manners(layout: Layout, lines: Sequence[Route]) -> list[Manner]:
    """Return the manner of most of each line's new track, without repeating any."""
    return sorted({manners_of(layout, line.name, line.new)[0] for line in lines if line.new})


def _gaps_if_alike(
    first: str, others: Sequence[str], terms: Terms, run: Run[CompareSettings]
) -> dict[str, list[float]]:
    """Return each route's AEL above the first one's, in each manner that the two are built in."""
    layout = terms.layout
    first_line = layout.routes[first]
    # Routes that need the first one to be built in the same way share one calculation.
    rivals_by_case: dict[tuple[Manner, tuple[Range, ...]], list[Route]] = defaultdict(list)
    for name in others:
        line = layout.routes[name]
        for manner in _main_manners(layout, [first_line, line]):
            rival = built_alike(layout, name, to_build_alike(line, first_line), manner)
            rivals_by_case[manner, tuple(to_build_alike(first_line, line))].append(rival)

    gaps = defaultdict(list)
    for (manner, ranges), rivals in rivals_by_case.items():
        alike = terms.supposing([built_alike(layout, first, ranges, manner), *rivals], run).routes
        for rival in rivals:
            gaps[rival.name].append(alike[rival.name].ael - alike[first].ael)
    return gaps
