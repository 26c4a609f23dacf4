"""Caveats say what could change a decision, each with a rough factor by which it might."""

from collections.abc import Iterator, Mapping, Sequence

from geo_risk.common.notes import Code
from geo_risk.common.wording import figure, percent
from geo_risk.report.blocks import Caveat
from geo_risk.report.words import Words
from geo_risk.study.exposure.line_classes import route_listing
from geo_risk.study.exposure.shared_track import SharedTrack
from geo_risk.study.findings import GroundFill, RiskFindings, RouteFindings, RouteRisk
from geo_risk.study.page_parts.hazard_caveats import hazard_caveats
from geo_risk.vulnerability.structure import Structure

# These three factors are about the misses in docs/validation.md.
_FITTED_CURVES = 2.0
_ASSUMED_CURVES = 6.0
_ASSUMED_MIX = 1.5
_ASSUMED_ELECTRIFIED = 1.2
"""Overhead line is about a sixth of a regional line's loss."""


def annual_caveats(
    t: Words, findings: RiskFindings, structures: Mapping[str, Structure]
) -> list[str]:
    """Return the caveats of an answer about a year's earthquakes."""
    routes = findings.routes
    return [
        *_common(t, routes, structures, findings.ground_fill, findings.shared_track),
        *_of_electrified_ael(t, routes),
        *hazard_caveats(t, findings),
    ]


def route_caveats(
    t: Words,
    routes: Sequence[RouteFindings],
    structures: Mapping[str, Structure],
    ground_fill: GroundFill,
    shared_track: SharedTrack | None,
) -> list[str]:
    """Return the caveats of an answer that has no annual loss."""
    return [*_common(t, routes, structures, ground_fill, shared_track), *_of_electrified(t, routes)]


def _common(
    t: Words,
    routes: Sequence[RouteFindings],
    structures: Mapping[str, Structure],
    ground_fill: GroundFill,
    shared_track: SharedTrack | None,
) -> list[str]:
    """Return the caveats that hold whatever the earthquakes are."""
    return [
        *_of_kinds(t, routes),
        *_of_curves(t, structures),
        *_of_mix(t, routes),
        *_of_lengths(t, ground_fill, shared_track),
    ]


def _of_curves(t: Words, structures: Mapping[str, Structure]) -> Iterator[Caveat]:
    if any(structure.fitted for structure in structures.values()):
        text = t(
            "The damage functions are fitted to a few recorded earthquakes, and partly assumed. "
            "They miss past repair costs by a factor of about 2."
        )
        yield Caveat(text, _FITTED_CURVES)
    assumed = [
        t.name(name)
        for name, structure in structures.items()
        if structure.assumed and not structure.fitted
    ]
    if assumed:
        text = t(
            "The damage functions of {assumed} rest partly on assumptions, "
            "so rankings are firmer than amounts.",
            assumed=t.join(assumed),
        )
        yield Caveat(text, _ASSUMED_CURVES)


def _of_kinds(t: Words, routes: Sequence[RouteFindings]) -> Iterator[Caveat]:
    of_other_kinds = [route.description for route in routes if route.description.other_kinds]
    if not of_other_kinds:
        return
    kinds = sorted({kind for route in of_other_kinds for kind in route.other_kinds})
    text = t(
        "The damage functions were not fitted to this kind of railway: {kinds}. It is the kind of "
        "{routes}.",
        kinds=t.join([t.name(kind) for kind in kinds]),
        routes=route_listing([route.name for route in of_other_kinds]),
    )
    factor = _ASSUMED_CURVES ** (len(of_other_kinds) / len(routes))
    yield Caveat(text, factor, sums_up=Code.KIND_NOT_FITTED)


def _of_electrified(t: Words, routes: Sequence[RouteFindings]) -> Iterator[Caveat]:
    if any(route.description.is_assumed_electrified for route in routes):
        text = t("Electrification is assumed. A line without an overhead line would lose less.")
        yield Caveat(text, _ASSUMED_ELECTRIFIED)


def _of_electrified_ael(t: Words, routes: Sequence[RouteRisk]) -> Iterator[Caveat]:
    if at_stake := sum(route.ael_assumed_electrified or 0 for route in routes):
        share = at_stake / sum(route.ael for route in routes)
        text = t(
            "Electrification is assumed. The overhead line that this adds is {share} of the "
            "annual loss, and a diesel line has none.",
            share=percent(share),
        )
        yield Caveat(text, 1 - share)


def with_planning_hint(t: Words, cautions: Sequence[str]) -> list[str]:
    """Add to the caveat on an assumed mix that the line may be a planned one."""
    hint = t(
        "If a line is only planned, give it a way of building (the build option), or it takes "
        "the structures of an old line."
    )
    hinted: list[str] = []
    for caution in cautions:
        if isinstance(caution, Caveat) and caution.sums_up is Code.MIX_ASSUMED:
            caution = Caveat(t.paragraph(caution, hint), caution.factor, caution.sums_up)
        hinted.append(caution)
    return hinted


def _of_mix(t: Words, routes: Sequence[RouteFindings]) -> Iterator[Caveat]:
    assumed = [route for route in routes if route.structures_are_mostly_assumed]
    if count := sum(not route.is_mostly_profiled for route in assumed):
        if count == len(routes) and any(route.description.profile_km for route in routes):
            text = t("Where the terrain does not decide it, the structure mix is assumed.")
        elif count == len(routes):
            text = t(
                "The structure mix is assumed, not surveyed. The real one may move the hot spots."
            )
        else:
            text = t(
                "On {count} of the routes the structure mix is assumed, not surveyed.", count=count
            )
        yield Caveat(text, _ASSUMED_MIX ** (count / len(routes)), sums_up=Code.MIX_ASSUMED)
    if count := sum(route.is_mostly_profiled for route in assumed):
        text = t(
            "The structures of new track are estimated from the terrain, not designed. A real "
            "design may move the hot spots."
        )
        yield Caveat(text, _ASSUMED_MIX ** (count / len(routes)))


def _of_lengths(t: Words, fill: GroundFill, shared: SharedTrack | None) -> Iterator[Caveat]:
    if fill.filled_km:
        text = t(
            "{km} km lie over water or missing ground data, and take the nearest land cell, "
            "up to {far} km away.",
            km=figure(fill.filled_km, 2),
            far=figure(fill.farthest_km, 2),
        )
        yield Caveat(text, 1 + fill.filled_km / fill.routes_km, sums_up=Code.GROUND_FILLED)
    if shared:
        text = t(
            "Totals count {km} km of shared track in each route that runs on it. Counted once, "
            "the track's expected loss is {once}.",
            km=figure(shared.length_km),
            once=t.money(shared.loss_once),
        )
        yield Caveat(text, 1 + shared.length_km / fill.routes_km, sums_up=Code.SHARED_TRACK)
