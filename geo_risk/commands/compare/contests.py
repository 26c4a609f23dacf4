"""Routes that join the same places are a contest. This module says whether one of them wins it."""

from collections.abc import Sequence
from dataclasses import replace

from geo_risk.commands.compare import chances, ranking
from geo_risk.commands.compare.building.lead_parts import lead_parts
from geo_risk.commands.compare.findings import TIE, Contest, CostedRoute, Outcome, Standing
from geo_risk.commands.compare.like_terms import Levelling, levelled
from geo_risk.commands.compare.settings import CompareSettings
from geo_risk.commands.compare.terms import Terms
from geo_risk.study.exposure.alternatives import groups_of_alternatives
from geo_risk.study.run.run import Run

_LEAST_EFFECT = 0.005
_LEAST_SHARE_SET_ASIDE = 0.2
"""Terms are unlike if a route gives up this share of its length, or its AEL moves by the above."""


def contests_of(
    as_they_are: Terms, run: Run[CompareSettings], with_reasons: bool = True
) -> list[Contest]:
    """Judge each group of alternatives, on like terms. A quick answer does without the reasons."""
    layout = as_they_are.layout
    names = list(layout.routes)
    groups = [
        [names[position] for position in group]
        for group in groups_of_alternatives(list(layout.outlines.values()))
    ]
    levellings = [levelled(layout, group) for group in groups]
    on_like_terms = [route for levelling in levellings if levelling for route in levelling.routes]
    alike = as_they_are.supposing(on_like_terms, run)

    contests = []
    for group, levelling in zip(groups, levellings, strict=True):
        are_unlike = levelling is not None and _matters(levelling, as_they_are, alike)
        terms = alike if are_unlike else as_they_are
        routes = [terms.routes[name] for name in group]
        contest = _judged(routes, terms, run.settings)
        if levelling and are_unlike:
            ael = {route.name: route.ael for route in routes}
            contest = replace(contest, like_terms=levelling.told(layout, ael, contest.order))
        if with_reasons:
            contest = _with_reasons(contest, terms, run)
        contests.append(contest)
    return contests


def _matters(levelling: Levelling, as_they_are: Terms, alike: Terms) -> bool:
    """The map has small gaps on many existing lines, which do not make the terms unlike."""
    for route in levelling.routes:
        ael = as_they_are.routes[route.name].ael
        moves_ael = abs(alike.routes[route.name].ael - ael) > _LEAST_EFFECT * ael
        if moves_ael or levelling.share_set_aside(route) >= _LEAST_SHARE_SET_ASIDE:
            return True
    return False


def _judged(routes: Sequence[CostedRoute], terms: Terms, settings: CompareSettings) -> Contest:
    segments = terms.evaluation.segments
    index = ranking.deciding_index(routes)
    chance_of = chances.win_probabilities(routes, segments, settings)
    in_order = sorted(routes, key=lambda route: route.value_of(index))
    lowest = in_order[0].value_of(index)
    standings = [
        Standing(
            route=route.name,
            ael=route.ael,
            construction_cost=route.construction_cost,
            earthquake_share=route.earthquake_share,
            value=route.value_of(index),
            margin=route.value_of(index) - lowest,
            ael_difference_present_value=settings.annuity * (route.ael - in_order[0].ael),
            chance=chance_of[route.name],
        )
        for route in in_order
    ]
    noise = chances.ael_noise(in_order[0], in_order[1], segments)
    if index == "life_cycle_cost":
        noise *= settings.annuity
    outcome = _outcome(standings[0], standings[1], noise)
    winner = standings[0].route if outcome == "clear" else None
    return Contest(outcome=outcome, winner=winner, standings=standings, noise=noise)


def _outcome(first: Standing, second: Standing, noise: float) -> Outcome:
    if second.value <= first.value * TIE:
        return "tie"
    return "too_close" if second.margin <= noise or first.is_unlikely else "clear"


def _with_reasons(contest: Contest, terms: Terms, run: Run[CompareSettings]) -> Contest:
    routes = [terms.routes[name] for name in contest.order]
    return replace(
        contest,
        differences=ranking.differences(routes, terms.what_ifs, routes[0]),
        sensitivity=ranking.sensitivity(routes, terms.what_ifs, terms.evaluation, run.settings),
        lead_parts=lead_parts(contest.order, terms, run) or None,
    )
