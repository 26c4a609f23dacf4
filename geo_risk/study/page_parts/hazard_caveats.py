"""These caveats tell how far the hazard can be trusted.

One says that the loss is too high or too low only if no other figure of the run says the opposite.
"""

import math
from collections.abc import Iterator, Mapping, Sequence

from geo_risk.common.messages import term
from geo_risk.common.notes import Code
from geo_risk.report.blocks import Caveat
from geo_risk.report.words import Words
from geo_risk.sources.gaps import GapId
from geo_risk.study.findings import RiskFindings, RouteRisk
from geo_risk.study.missing_earthquakes import what_is_missing
from geo_risk.study.page_parts.annual_loss import differ_much, other_occurrence, years_ahead

_WELL_OFF_THE_RECORD = 1.5
_MISSING_EARTHQUAKES = 3.0
"""This assumed factor puts the caveat on page one if half of the length is affected."""
_MOST_NAMED = 3


def hazard_caveats(t: Words, findings: RiskFindings) -> list[Caveat]:
    routes = findings.routes
    return [
        *_of_missing_earthquakes(t, routes),
        *_of_record(t, routes),
        *_of_occurrence(t, findings.occurrence, routes),
    ]


def may_well_be_higher(routes: Sequence[RouteRisk]) -> bool:
    """Say whether the run itself gives reason to expect more earthquakes on any of the routes."""
    records = [route.shaking_record for route in routes if route.shaking_record]
    return (
        any(route.missing_earthquakes for route in routes)
        or any(ratio > 1 for ratio in _ratios_ahead(routes).values())
        or any(record.since_1997 <= 1 / _WELL_OFF_THE_RECORD for record in records)
    )


def _of_missing_earthquakes(t: Words, routes: Sequence[RouteRisk]) -> Iterator[Caveat]:
    km_by_route: dict[GapId, dict[str, float]] = {}
    for route in routes:
        for missing in route.missing_earthquakes or ():
            km_by_route.setdefault(missing.id, {})[route.name] = missing.length_km
    has_source_model = routes[0].occurrence is not None
    for gap_id, lengths_km in km_by_route.items():
        text = t.say(what_is_missing(gap_id, list(lengths_km), has_source_model))
        share = sum(lengths_km.values()) / sum(route.length_km for route in routes)
        factor = 1 + (_MISSING_EARTHQUAKES - 1) * share
        yield Caveat(text, factor, sums_up=Code.SOURCES_OUTDATED)


def _of_record(t: Words, routes: Sequence[RouteRisk]) -> Iterator[Caveat]:
    """Tell if the record of the costliest route's region lies well below or above the model."""
    record = max(routes, key=lambda route: route.ael).shaking_record
    if not record or 1 / _WELL_OFF_THE_RECORD < record.since_1997 < _WELL_OFF_THE_RECORD:
        return
    in_region = [route for route in routes if route.shaking_record == record]
    suggests_less = record.since_1997 > 1
    factor = math.sqrt(record.since_1997 * record.before_1997)
    ratios = {"since": record.since_1997, "before": record.before_1997}
    region = term(record.region)
    against = _ahead_against(t, routes, in_region, suggests_less)
    lacks_earthquakes = any(route.missing_earthquakes for route in in_region)
    if against is None and suggests_less and lacks_earthquakes:
        against = Caveat(t("The national model lacks some large earthquakes."), 1)

    if against:
        text = t(
            "The evidence points both ways. {against} Yet in {region} the model expects intensity "
            "5 or more {since:.1f} times as often as the record since 1997 shows ({before:.1f} "
            "times from 1919 to 1996).",
            against=against,
            region=region,
            **ratios,
        )
        factor = max(against.factor, factor, 1 / factor)
    elif (record.before_1997 > 1) != suggests_less:
        text = t(
            "The evidence points both ways: in {region}, the national model expects intensity 5 or "
            "more {since:.1f} times as often as the record since 1997 shows, but {before:.1f} "
            "times from 1919 to 1996.",
            region=region,
            **ratios,
        )
    elif suggests_less:
        text = t(
            "The loss in {region} may be overstated: the national model expects intensity 5 or "
            "more {since:.1f} times as often as the record since 1997 shows ({before:.1f} times "
            "from 1919 to 1996).",
            region=region,
            **ratios,
        )
    else:
        text = t(
            "The loss in {region} may be understated: the national model expects intensity 5 or "
            "more only {since:.1f} times as often as the record since 1997 shows ({before:.1f} "
            "times from 1919 to 1996).",
            region=region,
            **ratios,
        )
    yield Caveat(text, factor)


def _ahead_against(
    t: Words, routes: Sequence[RouteRisk], in_region: Sequence[RouteRisk], suggests_less: bool
) -> Caveat | None:
    """Tell if the coming decades go against the record, in total or on a route of its region."""
    years = years_ahead(t, routes)
    in_total = _ratio_ahead(routes)
    if in_total is not None and (in_total > 1) == suggests_less:
        text = t(
            "In {years} the annual loss is {ratio:.1f} times the long-term average.",
            years=years,
            ratio=in_total,
        )
        return Caveat(text, in_total)
    ratios = _ratios_ahead(in_region)
    for name in _most_moved_first(ratios):
        if (ratios[name] > 1) == suggests_less:
            text = t(
                "In {years} the annual loss of {name} is {ratio:.1f} times the long-term average.",
                years=years,
                name=name,
                ratio=ratios[name],
            )
            return Caveat(text, ratios[name] ** (1 / len(routes)))
    return None


def _ratio_ahead(routes: Sequence[RouteRisk]) -> float | None:
    """Return the AEL of the coming decades over the long-term one, if the two differ much."""
    both = [route.occurrence for route in routes if route.occurrence]
    long_term = sum(losses.ael_poisson for losses in both)
    ahead = sum(losses.ael_renewal for losses in both)
    if not (long_term and ahead and differ_much(min(long_term, ahead), max(long_term, ahead))):
        return None
    return ahead / long_term


def _ratios_ahead(routes: Sequence[RouteRisk]) -> dict[str, float]:
    return {route.name: ratio for route in routes if (ratio := _ratio_ahead([route]))}


def _most_moved_first(ratios: Mapping[str, float]) -> list[str]:
    return sorted(ratios, key=lambda name: -abs(math.log(ratios[name])))


def _of_occurrence(t: Words, occurrence: str, routes: Sequence[RouteRisk]) -> Iterator[Caveat]:
    """Name the routes whose loss depends on the occurrence, if the headline does not show it."""
    if other_occurrence(occurrence, routes):
        return
    ratios = {}
    for route in routes:
        if other_ael := other_occurrence(occurrence, [route]):
            ratios[route.name] = other_ael / route.ael
    if not ratios:
        return
    most_moved = _most_moved_first(ratios)
    changes = [f"{name} {ratios[name] - 1:+.0%}" for name in most_moved[:_MOST_NAMED]]
    if len(most_moved) > _MOST_NAMED:
        changes.append(t("and more"))
    if occurrence == "poisson":
        text = t(
            "For {years}, the annual loss of some routes differs from these averages: {names}.",
            years=years_ahead(t, routes),
            names=t.join(changes),
        )
    else:
        text = t(
            "Over the long term, the annual loss of some routes differs from that of {years}: "
            "{names}.",
            years=years_ahead(t, routes),
            names=t.join(changes),
        )
    yield Caveat(text, ratios[most_moved[0]] ** (len(ratios) / len(routes)))
