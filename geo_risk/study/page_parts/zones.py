"""This module says on a page what its amounts leave out, and where the tsunami and slopes reach."""

from collections.abc import Sequence

from geo_risk.common.errors import listing
from geo_risk.common.wording import rough
from geo_risk.ground.zones.coastline import NEAR_SEA_KM
from geo_risk.ground.zones.kinds import Peril
from geo_risk.report.blocks import Block, Page, Premise, Section
from geo_risk.report.words import Words
from geo_risk.study.exposure.layout import Layout
from geo_risk.study.findings import RouteFindings, RouteRisk
from geo_risk.study.maps.zones import with_zones, zone_title
from geo_risk.study.one_earthquake import RouteInEarthquake
from geo_risk.study.page_parts.zone_tables import peril_blocks, zone_km
from geo_risk.study.zones.findings import InZones

_MOST_ALTERNATIVES = 4


def add_zones(
    t: Words, page: Page, routes: Sequence[RouteFindings], layout: Layout, adds_up: bool
) -> None:
    """Add a paragraph to page one, and with a map of zones also a section and layers of the map.

    Routes that are alternatives do not add up.
    """
    sentences = [_left_out(t, routes), _tsunami(t, routes, adds_up), _landslide(t, routes, adds_up)]
    if paragraph := t.paragraph(*sentences):
        # After a great earthquake, the tsunami may well matter more than all the rest of the page.
        stands_out = isinstance(routes[0], RouteInEarthquake) and are_coastal(routes)
        page.answer.append(paragraph if stands_out else Premise(paragraph))
    sections = [
        Section(
            zone_title(t, in_zones.peril),
            [_meaning(t, in_zones.peril), *peril_blocks(t, routes, layout, in_zones)],
        )
        for in_zones in layout.zones.mapped
    ]
    page.sections += sections
    if page.map and sections:
        page.map = with_zones(t, page.map, layout.zones)


def are_coastal(routes: Sequence[RouteFindings]) -> bool:
    return any(route.description.zones.is_coastal for route in routes)


def shaking_alone(t: Words) -> str:
    return t(
        "The amounts cover damage by shaking alone. "
        "They leave out liquefaction, fault offset, landslides and tsunami."
    )


def _left_out(t: Words, routes: Sequence[RouteFindings]) -> str:
    """A page that tells of ground failure has a caveat for all that is left out but the tsunami."""
    route = routes[0]
    if isinstance(route, RouteRisk) and route.ground_failure is None:
        return shaking_alone(t)
    if not are_coastal(routes):
        return ""
    if isinstance(route, RouteInEarthquake):
        return t("These losses and closures are from shaking alone, and leave out the tsunami.")
    if isinstance(route, RouteRisk):
        return t("The amounts cover shaking alone, and leave out the tsunami.")
    return ""


def _tsunami(t: Words, routes: Sequence[RouteFindings], adds_up: bool) -> str:
    if not are_coastal(routes):
        return ""
    zones = [route.description.zones for route in routes]
    mapped = [found.tsunami for found in zones if found.tsunami]
    inside_km = sum(found.inside_km for found in mapped)
    unknown_km = sum(found.unknown_km for found in mapped)
    if inside_km and not adds_up and len(routes) > 1:
        return t("In the tsunami zone: {lengths}.", lengths=_by_name(t, routes, "tsunami"))
    if inside_km:
        return _tsunami_inside(t, inside_km, unknown_km)
    if mapped and not unknown_km:
        return t("None of the track lies in the mapped tsunami zone.")
    if type(routes[0]) is RouteFindings and not mapped:
        return ""
    if not adds_up and len(routes) > 1:
        return t("How much of each lies in the tsunami zone is not known.")
    return t(
        "About {km} km run within {near:g} km of the sea, "
        "and the length in the tsunami zone is not known.",
        km=rough(sum(found.near_sea_km for found in zones)),
        near=NEAR_SEA_KM,
    )


def _tsunami_inside(t: Words, inside_km: float, unknown_km: float) -> str:
    km = zone_km(t, inside_km)
    if not unknown_km:
        return t("{km} km lie in the tsunami zone.", km=km)
    return t(
        "At least {km} km lie in the tsunami zone, whose map does not cover another {unknown} km.",
        km=km,
        unknown=zone_km(t, unknown_km),
    )


def _landslide(t: Words, routes: Sequence[RouteFindings], adds_up: bool) -> str:
    mapped = [found for route in routes if (found := route.description.zones.landslide)]
    inside_km = sum(found.inside_km for found in mapped)
    if not inside_km:
        return ""
    if not adds_up and len(routes) > 1:
        return t("In landslide zones: {lengths}.", lengths=_by_name(t, routes, "landslide"))
    if any(found.unknown_km for found in mapped):
        return t("At least {km} km lie in landslide zones.", km=zone_km(t, inside_km))
    return t("{km} km lie in landslide zones.", km=zone_km(t, inside_km))


def _by_name(t: Words, routes: Sequence[RouteFindings], peril: Peril) -> str:
    lengths = [
        t("{place} ({text})", place=route.name, text=_length(t, route.description.zones.of(peril)))
        for route in routes
    ]
    return listing(lengths, _MOST_ALTERNATIVES)


def _length(t: Words, found: InZones | None) -> str:
    if found is None or found.km is None:
        return t("not known")
    km = zone_km(t, found.km)
    return t("at least {km} km", km=km) if found.unknown_km else f"{km} km"


def _meaning(t: Words, peril: Peril) -> Block:
    exposed = t(
        "These are lengths exposed. No checked curve turns them into damage, "
        "so they are in no amount and no closure here."
    )
    if peril == "tsunami":
        meaning = t(
            "The zone is that of the largest tsunami that its publisher assumes. "
            "It has no probability, and need not belong to any earthquake on this page."
        )
    else:
        meaning = t(
            "The zones have no probability. They are drawn mainly for rain, and only where "
            "people live, so a slope outside them can fail too."
        )
    return t.paragraph(exposed, meaning)
