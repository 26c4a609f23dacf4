"""This module holds each contest again, with all its new track built in each of the ways."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from geo_risk.commands.compare.contests import contests_of
from geo_risk.commands.compare.findings import TIE, Contest, WayCase
from geo_risk.commands.compare.settings import CompareSettings
from geo_risk.commands.compare.terms import Terms
from geo_risk.routes.profile.ways import WAYS, Way
from geo_risk.routes.route import Route
from geo_risk.study.exposure.default_mix import is_mix_given
from geo_risk.study.new_lines.new_track import built_as
from geo_risk.study.run.run import Run


def with_other_ways(
    contests: Sequence[Contest], as_planned: Terms, run: Run[CompareSettings]
) -> list[Contest]:
    """Give the contests their outcomes under each way of building, where that matters at all."""
    lines = [as_planned.layout.routes[name] for contest in contests for name in contest.order]
    if is_mix_given(run) or not any(_ways_of(line) for line in lines):
        return list(contests)
    contests_by_way = {}
    for way in WAYS:
        changed = [built_as(line, way) for line in lines if _ways_of(line) - {way}]
        if changed:
            terms = as_planned.supposing(changed, run)
            contests_by_way[way] = contests_of(terms, run, with_reasons=False)
        else:
            contests_by_way[way] = list(contests)

    with_ways = []
    for number, contest in enumerate(contests):
        cases = [_case(way, contests_by_way[way][number], contest) for way in WAYS]
        matters = any(_moves_a_figure(case, contest) for case in cases)
        with_ways.append(replace(contest, ways=cases if matters else None))
    return with_ways


def _ways_of(route: Route) -> set[Way | None]:
    return {span.way for line in route.lines for span in line.new}


def _case(way: Way, contest: Contest, as_planned: Contest) -> WayCase:
    values = [contest.standing_of(name).value for name in as_planned.order]
    is_lead_gone = contest.outcome == "tie" and as_planned.outcome != "tie"
    holds = values[0] <= min(values) * TIE and not is_lead_gone
    return WayCase(
        way=way,
        outcome=contest.outcome,
        winner=contest.winner,
        standings=contest.standings,
        holds=holds,
        order_holds=holds and all(lower <= higher * TIE for lower, higher in pairwise(values)),
    )


def _moves_a_figure(case: WayCase, as_planned: Contest) -> bool:
    """No way does if the user states every structure, or the rail levels."""
    for standing in case.standings:
        lower, higher = sorted([standing.value, as_planned.standing_of(standing.route).value])
        if higher > lower * TIE:
            return True
    return False
