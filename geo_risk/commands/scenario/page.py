"""The page of `scenario` gives one earthquake's loss, its closures and what to inspect first."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from geo_risk.commands.scenario import company_page, inspection_page
from geo_risk.commands.scenario.findings import Earthquake, ScenarioFindings, ShakingSource
from geo_risk.common.arrays import Floats
from geo_risk.common.wording import rough
from geo_risk.report.blocks import Axis, Block, Card, Chart, Page, Section, Series, Table
from geo_risk.report.maps.risk_map import RiskMap
from geo_risk.report.words import Words
from geo_risk.study.findings import SectionFigures
from geo_risk.study.one_earthquake import RouteInEarthquake
from geo_risk.study.page_parts import blocks, hot_spots
from geo_risk.study.page_parts.caveats import route_caveats
from geo_risk.study.page_parts.closure import add_earthquake_closure
from geo_risk.study.page_parts.places import by_town, chainage, place_name
from geo_risk.study.page_parts.revenue import left_out_in_words
from geo_risk.study.page_parts.stations import add_riders, last_section_in_words
from geo_risk.vulnerability.structure import Structure

_NOTICEABLE_LOSS = 0.01


def scenario_page(
    t: Words,
    findings: ScenarioFindings,
    losses_by_route: Mapping[str, Floats],
    sections: Mapping[str, Sequence[SectionFigures]],
    structures: Mapping[str, Structure],
    risk_map: RiskMap,
) -> Page:
    """Compose the page. The order of inspection leads it if the shaking was recorded."""
    unit = t.name(findings.unit)
    routes = sorted(findings.routes, key=lambda route: -route.damage.loss_mean)
    caveats = route_caveats(t, routes, structures, findings.ground_fill, findings.shared_track)
    markers = [*risk_map.markers, *inspection_page.markers(t, findings.inspection)]
    page = Page(
        title=_title(t, findings),
        subject=blocks.subject(t, findings.routes),
        answer=_loss_in_words(t, findings, routes[0]),
        cards=_cards(t, findings),
        cautions=[inspection_page.no_clearance(t), *caveats],
        map=replace(risk_map, markers=markers),
        appendix=[blocks.method_section(t, of_one_earthquake=True)],
        by_route={
            route.name: _route_blocks(t, unit, route, losses_by_route[route.name])
            for route in routes[: blocks.MOST_ROUTES_IN_DETAIL]
        },
    )
    if findings.earthquake and findings.earthquake.named:
        page.answer.append(t.say(findings.earthquake.named.in_words))
    inspection_table = inspection_page.table(t, findings)
    inspect_first = inspection_page.in_words(t, findings)
    if record := findings.shaking:
        page.answer.insert(0, inspect_first)
        page.cautions += _far_from_stations(t, record)
        page.table = inspection_table
        page.sections = [
            Section(t("Expected loss"), [_loss_table(t, findings)]),
            Section(t("Recorded shaking"), [_record_in_words(t, record, findings.earthquake)]),
        ]
    else:
        page.answer.append(inspect_first)
        page.table = _loss_table(t, findings)
        page.map_table = inspection_table
    are_several = len(routes) > 1
    if are_several or findings.company.total_loss:
        page.sections.insert(0, company_page.section(t, findings.company, unit, are_several))
    for route in routes[: blocks.MOST_ROUTES_IN_DETAIL]:
        if text := last_section_in_words(t, route, sections.get(route.name, ())):
            page.by_route[route.name].append(text)
    add_earthquake_closure(t, page, findings.routes, findings.method, findings.unit)
    if not are_several:
        add_riders(t, page, routes)
    return page


def _title(t: Words, findings: ScenarioFindings) -> str:
    record = findings.shaking
    quake = findings.earthquake
    if record and record.title:
        return t("Recorded shaking: {name}", name=record.title)
    if quake is None:
        return t("Recorded shaking")
    name = t.join([_quake_name(t, quake), f"Mw {quake.magnitude:.1f}"])
    return t("One earthquake: {name}", name=name)


def _quake_name(t: Words, quake: Earthquake) -> str:
    """An earthquake that the user placed is named by where it is."""
    is_placed = quake.id == "scenario" and quake.name.endswith(" N")
    return by_town(t, quake.lon, quake.lat) if is_placed else t.source(quake.name)


def _cards(t: Words, findings: ScenarioFindings) -> list[Card]:
    cards = [Card(t("Expected loss"), t.amount(findings.loss_mean), t.card_unit)]
    if total := findings.company.total_loss:
        cards.append(Card(t("With lost revenue"), t.amount(total.mean), t.card_unit))
    if days := findings.company.days:
        are_several = len(findings.routes) > 1
        label = t("All reopen, median") if are_several else t("Median days closed")
        low = rough(days.p5)
        high = rough(days.p95)
        below = t("{unit} (5–95%: {low}–{high})", unit=t("days"), low=low, high=high)
        cards.append(Card(label, rough(days.p50), below))
    intensity = max(route.damage.intensity_max for route in findings.routes)
    cards.append(Card(t("Highest JMA intensity"), inspection_page.tenths(intensity)))
    cards.append(Card(t("At or above the limit"), f"{findings.inspection.above_km:,.1f}", "km"))
    # After a real earthquake, what to inspect matters more than what it costs.
    return cards[::-1] if findings.shaking else cards


def _loss_in_words(t: Words, findings: ScenarioFindings, costliest: RouteInEarthquake) -> list[str]:
    """Return a paragraph on the costliest route, after one on the company if there are several."""
    if len(findings.routes) == 1:
        return [_route_in_words(t, findings, costliest)]
    company = findings.company
    count = len(findings.routes)
    mean = t.money(company.loss.mean)
    spread = company_page.spread_in_words(t, company.loss, t.amount)
    if findings.earthquake and not findings.shaking:
        cost = t(
            "This earthquake ({earthquake}) costs these {count} routes about {mean} in repairs "
            "({spread}).",
            earthquake=_earthquake_in_words(t, findings.earthquake),
            count=count,
            mean=mean,
            spread=spread,
        )
    else:
        cost = t(
            "The recorded shaking costs these {count} routes about {mean} in repairs ({spread}).",
            count=count,
            mean=mean,
            spread=spread,
        )
    of_company = t.paragraph(
        cost,
        company_page.total_in_words(t, company),
        company_page.days_in_words(t, company),
        company_page.riders_in_words(t, company),
        left_out_in_words(t, company.left_out),
    )
    return [of_company, _route_in_words(t, findings, costliest)]


def _route_in_words(t: Words, findings: ScenarioFindings, route: RouteInEarthquake) -> str:
    damage = route.damage
    closure = route.closure
    mean = t.money(damage.loss_mean)
    low = t.amount(damage.loss_p5)
    high = t.amount(damage.loss_p95)
    are_several = len(findings.routes) > 1
    if are_several:
        cost = t(
            "{name} needs the most repairs, about {mean} (the mean; 5 to 95%: {low} to {high}).",
            name=route.name,
            mean=mean,
            low=low,
            high=high,
        )
    elif findings.earthquake and not findings.shaking:
        cost = t(
            "This earthquake ({earthquake}) costs {name} about {mean} in repairs (the mean; 5 to "
            "95%: {low} to {high}).",
            earthquake=_earthquake_in_words(t, findings.earthquake),
            name=route.name,
            mean=mean,
            low=low,
            high=high,
        )
    else:
        cost = t(
            "The recorded shaking costs {name} about {mean} in repairs (the mean; 5 to 95%: {low} "
            "to {high}).",
            name=route.name,
            mean=mean,
            low=low,
            high=high,
        )
    texts = [cost]
    if not are_several:
        texts.append(company_page.total_in_words(t, findings.company))
    if closure.days_p50 is not None:
        days = t(
            "The line is closed for about {days} days (the median; 5 to 95%: {low} to {high}).",
            days=rough(closure.days_p50),
            low=rough(closure.days_p5),
            high=rough(closure.days_p95),
        )
        texts.append(days)
    if damage.loss_mean >= _NOTICEABLE_LOSS:
        where = hot_spots.place(t, damage.worst_stretches[0])
        texts.append(t("The worst damage is {where}.", where=where))
    return t.paragraph(*texts)


def _earthquake_in_words(t: Words, quake: Earthquake) -> str:
    about = t(
        "Mw {magnitude:.1f}, {kind}, depth {depth_km:.0f} km",
        magnitude=quake.magnitude,
        kind=t.name(quake.tectonic),
        depth_km=quake.depth_km,
    )
    return t.join([_quake_name(t, quake), about])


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
            about=_earthquake_in_words(t, quake),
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


def _loss_table(t: Words, findings: ScenarioFindings) -> Table:
    headers = [t("Route"), "km", t("Mean loss"), "5%", "50%", "95%"]
    rows = [
        [
            route.name,
            f"{route.length_km:,.1f}",
            rough(route.damage.loss_mean),
            rough(route.damage.loss_p5),
            rough(route.damage.loss_p50),
            rough(route.damage.loss_p95),
        ]
        for route in sorted(findings.routes, key=lambda route: -route.damage.loss_mean)
    ]
    # The first page may have room for only the first rows.
    if len(rows) > 1:
        loss = findings.company.loss
        length_km = sum(route.length_km for route in findings.routes)
        figures = map(rough, (loss.mean, loss.p5, loss.p50, loss.p95))
        rows.insert(0, [t("All these routes"), f"{length_km:,.1f}", *figures])
    return Table("", headers, rows, t("In {unit}.", unit=t.name(findings.unit)))


def _route_blocks(t: Words, unit: str, route: RouteInEarthquake, losses: Floats) -> list[Block]:
    chances = np.linspace(0, 1, 101)
    spread = Chart(
        "spread",
        t("The spread of the loss"),
        Axis(t("Loss, {unit}", unit=unit)),
        Axis(t("Exceedance probability"), highest=1),
        [Series("", np.quantile(losses, chances), 1 - chances)],
    )
    title = t("Expected loss by structure, {unit}", unit=unit)
    by_structure = blocks.shares_bar(t, "by_structure", title, route.damage.loss_by_structure)
    return [_worst_damage(t, unit, route), spread, by_structure]


def _worst_damage(t: Words, unit: str, route: RouteInEarthquake) -> Table:
    """The rows have no numbers, since those on the map belong to the order of inspection."""
    spots = route.damage.worst_stretches
    mean_per_km = route.damage.loss_mean / route.length_km
    headers = [
        t("Where"),
        t("Chainage, km"),
        t("Expected loss"),
        t("Above the average"),
        t("Costliest structure"),
    ]
    rows = [
        [
            place_name(t, spot.stretch, spot.lon, spot.lat),
            chainage(t, spot.stretch),
            rough(spot.loss.total),
            rough(max(spot.loss.total - mean_per_km * spot.length_km, 0)),
            t.name(spot.main_structure),
        ]
        for spot in spots
    ]
    for header, cells in hot_spots.asset_column(t, spots).items():
        headers.append(header)
        rows = [[*row, cell] for row, cell in zip(rows, cells, strict=True)]
    note = t("In {unit}. Ranked by the loss above the average for that length.", unit=unit)
    places = [(spot.lon, spot.lat) for spot in spots]
    return Table(t("Worst damage"), headers, rows, note, places, km_of=[route.name])
