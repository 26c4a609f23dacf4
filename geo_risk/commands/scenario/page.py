"""The page of `scenario` leads with the loss, or after a real earthquake with what to inspect."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from geo_risk.commands.scenario import company_page, damage_page, headline_page, inspection_page
from geo_risk.commands.scenario.findings import Earthquake, ScenarioFindings, ShakingSource
from geo_risk.common.arrays import Floats
from geo_risk.report.blocks import Block, Page, Premise, Section
from geo_risk.report.maps.risk_map import Marker, RiskMap
from geo_risk.report.words import Words
from geo_risk.study.findings import SectionFigures
from geo_risk.study.one_earthquake import RouteInEarthquake
from geo_risk.study.page_parts import blocks, hot_spots
from geo_risk.study.page_parts.caveats import route_caveats
from geo_risk.study.page_parts.closure import add_earthquake_closure
from geo_risk.study.page_parts.stations import add_riders, last_section_in_words
from geo_risk.vulnerability.structure import Structure

_MARKED = 5
_MARKED_IF_LONG = 3
_MOST_ROUTES_WITH_KEY = 2
"""More routes than these need all the first page's room for their own table."""


def scenario_page(
    t: Words,
    findings: ScenarioFindings,
    losses_by_route: Mapping[str, Floats],
    sections: Mapping[str, Sequence[SectionFigures]],
    structures: Mapping[str, Structure],
    risk_map: RiskMap,
) -> Page:
    routes = sorted(findings.routes, key=lambda route: -route.damage.loss_mean)
    are_several = len(routes) > 1
    page = Page(
        title=headline_page.title(t, findings),
        subject=blocks.subject(t, findings.routes),
        answer=headline_page.answer(t, findings, routes, sections),
        cards=headline_page.cards(t, findings),
        cautions=route_caveats(t, routes, structures, findings.ground_fill, findings.shared_track),
        appendix=[blocks.method_section(t, of_one_earthquake=True)],
        by_route={
            route.name: _details(
                t, findings, route, losses_by_route[route.name], sections.get(route.name, ())
            )
            for route in routes[: blocks.MOST_ROUTES_IN_DETAIL]
        },
    )
    if are_several or findings.company.total_loss:
        unit = t.name(findings.unit)
        page.sections.append(company_page.section(t, findings.company, unit, are_several))
    add_earthquake_closure(t, page, findings.routes, findings.method, findings.unit)
    if not are_several:
        add_riders(t, page, routes)
    if findings.shaking and findings.is_recorded:
        markers = _lead_with_inspection(t, page, findings, routes, findings.shaking)
    else:
        markers = _lead_with_loss(t, page, findings, routes)
    if findings.earthquake and findings.earthquake.named:
        not_official = t("The figures are our own, and no official estimate of damage.")
        stand_in = t.say(findings.earthquake.named.in_words)
        page.answer.append(Premise(t.paragraph(stand_in, not_official)))
    page.map = replace(risk_map, markers=[*risk_map.markers, *markers])
    return page


def _lead_with_inspection(
    t: Words,
    page: Page,
    findings: ScenarioFindings,
    routes: Sequence[RouteInEarthquake],
    record: ShakingSource,
) -> list[Marker]:
    """Complete the page of a real earthquake, and return the marks of its map."""
    page.answer.insert(0, inspection_page.in_words(t, findings))
    page.cautions = [
        inspection_page.no_clearance(t),
        *page.cautions,
        *_far_from_stations(t, record),
    ]
    page.table = inspection_page.table(t, findings)
    page.sections += [
        Section(t("Expected loss"), [damage_page.loss_table(t, findings, routes)]),
        Section(t("Recorded shaking"), [_record_in_words(t, record, findings.earthquake)]),
    ]
    return inspection_page.markers(t, findings.inspection)


def _lead_with_loss(
    t: Words, page: Page, findings: ScenarioFindings, routes: Sequence[RouteInEarthquake]
) -> list[Marker]:
    """Complete the page of an earthquake that is planned for, and return the marks of its map."""
    page.table = damage_page.loss_table(t, findings, routes)
    page.has_long_answer = bool(len(routes) > 1 or findings.company.total_loss or findings.assets)
    intensities = damage_page.intensity_table(t, findings, routes)
    page.sections.append(Section(t("Track by intensity"), [intensities]))
    page.last_sections.append(inspection_page.for_planning(t, findings))
    if findings.shaking:
        of_map = t(
            "The shaking is that of a map made for planning, and is no record. The losses and "
            "closures are our own estimates, not those of the map's publisher."
        )
        page.answer.append(Premise(of_map))
    count = _MARKED_IF_LONG if page.has_long_answer else _MARKED
    spots = damage_page.marked_stretches(findings, count)
    if not spots or len(routes) > _MOST_ROUTES_WITH_KEY:
        return []
    page.map_table = damage_page.worst_damage(t, findings, spots, numbered=True)
    return hot_spots.numbered_markers(t, spots)


def _details(
    t: Words,
    findings: ScenarioFindings,
    route: RouteInEarthquake,
    losses: Floats,
    sections: Sequence[SectionFigures],
) -> list[Block]:
    if not findings.is_damaged(route):
        trifling = t(
            "The mean repair cost, {mean}, is less than that of one repair, so no place is "
            "singled out.",
            mean=t.money(route.damage.loss_mean),
        )
        return [trifling]
    details: list[Block] = []
    # The first page of a planning scenario has the worst damage of an only route.
    if findings.is_recorded or len(findings.routes) > 1:
        details.append(damage_page.worst_damage(t, findings, route.damage.worst_stretches))
    details += damage_page.loss_charts(t, t.name(findings.unit), route, losses)
    if text := last_section_in_words(t, route, sections):
        details.append(text)
    return details


def _record_in_words(t: Words, record: ShakingSource, quake: Earthquake | None) -> str:
    texts = []
    if record.title:
        texts.append(t("The record's title: {title}.", title=record.title))
    if record.stations_used is None:
        texts.append(
            t("The shaking is read from a grid at the surface, and is not amplified again.")
        )
        return t.paragraph(*texts)
    estimated = t.n(
        "The shaking is estimated from {count:,} station and the ground under the line.",
        "The shaking is estimated from {count:,} stations and the ground under the line.",
        count=record.stations_used,
    )
    texts.append(estimated)
    if quake:
        corrected = t(
            "The stations correct the prediction for this earthquake: {about}.",
            about=headline_page.earthquake_in_words(t, quake),
        )
        texts.append(corrected)
    if record.leave_one_out_deviation is not None:
        miss = t(
            "Predicting each of those stations from the others misses by {deviation:.2f} of "
            "intensity (root mean square).",
            deviation=record.leave_one_out_deviation,
        )
        texts.append(miss)
    return t.paragraph(*texts)


def _far_from_stations(t: Words, record: ShakingSource) -> list[str]:
    if not record.far_from_stations_km:
        return []
    text = t(
        "{km:,.1f} km lie far from any station, where the shaking is little more than a guess.",
        km=record.far_from_stations_km,
    )
    return [text]
