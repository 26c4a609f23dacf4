"""This module warns of what can decide a comparison before any earthquake does."""

from collections.abc import Mapping, Sequence

from geo_risk.commands.compare.findings import Contest, EndsApart
from geo_risk.common.errors import listing
from geo_risk.common.messages import Message, msg, term
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.study.exposure.alternatives import ends_apart_km, farthest_apart
from geo_risk.study.exposure.layout import Layout, RouteDescription


def ends_apart(layout: Layout, contests: Sequence[Contest], log: RunLog) -> EndsApart | None:
    """Return the routes whose ends differ the most, and warn, unless all are one contest."""
    if any(len(contest.standings) == len(layout.routes) for contest in contests):
        return None
    names = list(layout.outlines)
    outlines = list(layout.outlines.values())
    first, second = farthest_apart(outlines)
    apart = EndsApart(names[first], names[second], ends_apart_km(outlines[first], outlines[second]))
    text = msg(
        "The alternatives do not join the same places: the ends of {first} and {second} are "
        "up to {km:.1f} km apart.",
        first=apart.first,
        second=apart.second,
        km=apart.km,
    )
    if all(route.along is None for route in layout.routes.values()):
        remedy = msg("`along` completes each line to `start` and `end` over existing track.")
        text = msg("{first} {second}", first=text, second=remedy)
    log.warn(Code.ENDS_APART, text, [apart.first, apart.second])
    return apart


def warn_of_pieces(
    routes: Sequence[RouteDescription], contests: Sequence[Contest], log: RunLog
) -> None:
    """Warn if an alternative has separate pieces, which lie beyond the places that it joins."""
    contestants = {name for contest in contests for name in contest.order}
    for route in routes:
        if route.pieces and route.name in contestants:
            text = msg(
                "{name} is not compared like for like: its loss and cost include {km:.1f} km of "
                "separate pieces ({pieces}). `start` and `end` leave them out.",
                name=route.name,
                km=sum(piece.length_km for piece in route.pieces),
                pieces=[piece.name for piece in route.pieces],
            )
            log.warn(Code.ENDS_APART, text, [route.name])


def warn_of_differences(
    routes: Sequence[RouteDescription], contests: Sequence[Contest], log: RunLog
) -> None:
    """Warn if some alternatives are of different classes, equipment or designs."""
    names = [route.name for route in routes]
    classes = {route.name: route.line_class for route in routes}
    if len(set(classes.values())) > 1:
        text = msg(
            "The alternatives are of different classes, which alone can decide their order: "
            "{classes}.",
            classes=_by_route(classes),
        )
        log.warn(Code.CLASSES_DIFFER, text, names)
    _warn_of_equipment(routes, log)
    designs = {route.name: route.design for route in routes}
    if len(set(designs.values())) == 1:
        return
    is_split = any(contest.lead_parts for contest in contests)
    if not (is_split and _is_new_against_existing(routes)):
        text = msg(
            "The alternatives are of different designs, which alone can decide their order: "
            "{designs}.",
            designs=_by_route(designs),
        )
        log.warn(Code.DESIGNS_DIFFER, text, names)
    # Like terms that build the existing lines anew give them the design of the new ones.
    elif not any(contest.like_terms and contest.like_terms.built_anew for contest in contests):
        text = msg(
            "New track is of another design than existing track, and the comparison counts that "
            "as part of the way of building: {designs}. `design` sets it.",
            designs=_by_route(designs),
        )
        log.warn(Code.NEW_TRACK, text, names)


def _warn_of_equipment(routes: Sequence[RouteDescription], log: RunLog) -> None:
    # A road has no kind of railway, and the warning about classes already tells of it.
    kinds = {route.name: route.railway_kind for route in routes if route.railway_kind}
    if len(set(kinds.values())) > 1:
        text = msg(
            "The alternatives are different kinds of railway, which alone can decide their order: "
            "{kinds}.",
            kinds=_by_route(kinds),
        )
        log.warn(Code.EQUIPMENT_DIFFERS, text, kinds)
    electrified = {route.name: route.electrified for route in routes if not route.is_road}
    if len({value == "yes" for value in electrified.values()}) > 1:
        text = msg(
            "Only some alternatives have an overhead line, which alone can decide their order: "
            "{routes}.",
            routes=listing(name for name, value in electrified.items() if value == "yes"),
        )
        log.warn(Code.EQUIPMENT_DIFFERS, text, electrified)


def _is_new_against_existing(routes: Sequence[RouteDescription]) -> bool:
    """Say whether the lines that are mostly new share one design, and the others share another."""
    kinds = {(route.new_km > route.length_km / 2, route.design) for route in routes}
    return sorted(is_new for is_new, _ in kinds) == [False, True]


def _by_route(traits: Mapping[str, str | None]) -> list[Message]:
    return [
        msg("{name}: {text}", name=name, text=term(str(trait))) for name, trait in traits.items()
    ]
