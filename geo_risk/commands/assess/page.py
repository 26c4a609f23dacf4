"""The page of `assess` gives the answer in plain words, and then the evidence."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from geo_risk.commands.assess.route_details_page import drivers, method_blocks, route_blocks
from geo_risk.commands.assess.side_by_side_page import side_by_side
from geo_risk.common.wording import figure, rough
from geo_risk.report.blocks import Card, Chart, Page, Section, Table
from geo_risk.report.charts.damage import (
    aggregate_damage_chart,
    fragility_section,
    with_bedrock_and_loss,
)
from geo_risk.report.maps.risk_map import Marker, RiskMap
from geo_risk.report.words import Words
from geo_risk.routes.pieces import on_its_line
from geo_risk.study.exposure.applied_damage import AppliedDamage
from geo_risk.study.exposure.buildings import RouteBuilding
from geo_risk.study.findings import AelRange, Ageing, Portfolio, RiskFindings, RouteRisk, VarRange
from geo_risk.study.page_parts import blocks, hot_spots
from geo_risk.study.page_parts.annual_loss import (
    loss_cards,
    occurrence_in_words,
    range_in_figures,
    range_in_words,
    var_card,
    var_in_words,
    yearly_card,
)
from geo_risk.study.page_parts.caveats import annual_caveats
from geo_risk.study.page_parts.closure import add_annual_closure
from geo_risk.vulnerability.structure import Structure

_MARKED_SPOTS = 5
_MOST_CURVES = 6
_MOST_BARS = 12
_MOST_MARKED_BUILDINGS = 30
_MOST_LISTED_BUILDINGS = 50
_OLDEST_AGE = 1000
"""A larger number is a calendar year."""


class _Whole(NamedTuple):
    """These are the figures of all the routes together."""

    ael: float
    length_km: float
    ael_range: AelRange
    var_99: float | None
    var_range: VarRange | None


def costliest_first(routes: Sequence[RouteRisk]) -> list[RouteRisk]:
    return sorted(routes, key=lambda route: -route.ael)


def markers_of(t: Words, findings: RiskFindings) -> list[Marker]:
    """Return the map's numbered hot spots, and its buildings."""
    spots = hot_spots.worst_of(costliest_first(findings.routes), _MARKED_SPOTS)
    buildings = (findings.buildings or [])[:_MOST_MARKED_BUILDINGS]
    named = [Marker(building.lon, building.lat, building.name) for building in buildings]
    return [*hot_spots.numbered_markers(t, spots), *named]


def assessment_page(
    t: Words, findings: RiskFindings, structures: Mapping[str, Structure], risk_map: RiskMap
) -> Page:
    unit = t.name(findings.unit)
    routes = costliest_first(findings.routes)
    portfolio = findings.portfolio
    whole = _whole(routes, portfolio)
    page = Page(
        title=t("Earthquake risk"),
        subject=blocks.subject(t, findings.routes),
        answer=[
            _headline(t, findings.occurrence, whole, routes),
            drivers(t, routes[0], with_name=len(routes) > 1),
        ],
        cards=_cards(t, findings.occurrence, whole, routes),
        cautions=annual_caveats(t, findings, structures),
        table=risk_table(t, unit, [*routes, portfolio] if portfolio else routes),
        map=risk_map,
        map_table=hot_spots.map_key(t, hot_spots.worst_of(routes, _MARKED_SPOTS), findings),
        appendix=[blocks.method_section(t)],
    )
    if findings.ageing:
        page.answer.append(_ageing(t, findings.ageing))
    if findings.buildings is not None:
        page.sections.append(_buildings(t, unit, findings.buildings))
    damage = blocks.damage_chart(t, unit, structures)
    for route in routes[: blocks.MOST_ROUTES_IN_DETAIL]:
        page.by_route[route.name] = route_blocks(t, findings, route)
        page.appendix_by_route[route.name] = [*method_blocks(t, unit, route), damage]
    if portfolio:
        page.sections.append(_together(t, unit, routes, portfolio))
    add_annual_closure(t, page, findings)
    return page


def add_damage(
    t: Words,
    page: Page,
    findings: RiskFindings,
    routes_in_order: Sequence[RouteRisk],
    structures: Mapping[str, Structure],
    applied: AppliedDamage,
) -> None:
    """Add the figures of Omine et al. (2011). `screen` does without them, to stay light."""
    unit = t.name(findings.unit)
    functions = applied.functions_by_route()
    for name, route_appendix in page.appendix_by_route.items():
        route_appendix.append(aggregate_damage_chart(t, unit, functions[name], structures))
    if len(routes_in_order) > 1:
        page.appendix.append(side_by_side(t, findings, routes_in_order, applied))
    page.appendix += fragility_section(t, applied.fragility, structures)
    if page.map:
        page.map = with_bedrock_and_loss(t, unit, page.map)


def risk_table(t: Words, unit: str, routes: Sequence[RouteRisk | Portfolio]) -> Table:
    has_range = routes[0].ael_range.ael_p5 is not None
    headers = [t("Route"), "km", t("Annual expected loss (AEL)")]
    if has_range:
        headers.append("5–95%")
    headers += [t("Per km"), t("100-year loss (VaR 99)"), "Tail-VaR 99"]
    rows = []
    for route in routes:
        name = t.name(route.name) if isinstance(route, Portfolio) else route.name
        row = [name, f"{route.length_km:,.1f}", rough(route.ael)]
        if has_range:
            row.append(range_in_figures(route.ael_range))
        row += [rough(route.loss.ael_per_km), rough(route.loss.var_99), rough(route.loss.tvar_99)]
        rows.append(row)
    note = t("In {unit}. Tail-VaR is the mean loss in the worst 1% of years.", unit=unit)
    return Table("", headers, rows, note)


def mean_curves(t: Words, unit: str, routes: Sequence[RouteRisk | Portfolio]) -> Chart:
    series = [
        blocks.curve_series(t.name(route.name), route.curves.mean)
        for route in routes
        if route.curves
    ]
    title = t("Occurrence curves (OEP)")
    return blocks.exceedance_chart(t, "mean_curves", title, t("Loss, {unit}", unit=unit), series)


def _whole(routes: Sequence[RouteRisk], portfolio: Portfolio | None) -> _Whole:
    """Several routes have a range and a VaR only if they were sampled together."""
    if portfolio is None and len(routes) > 1:
        ael = sum(route.ael for route in routes)
        length_km = sum(route.length_km for route in routes)
        return _Whole(ael, length_km, AelRange(), None, None)
    whole = portfolio or routes[0]
    return _Whole(whole.ael, whole.length_km, whole.ael_range, whole.loss.var_99, whole.var_range)


def _cards(t: Words, occurrence: str, whole: _Whole, routes: Sequence[RouteRisk]) -> list[Card]:
    cards = loss_cards(t, occurrence, routes, whole.ael, whole.ael_range)
    cards.append(yearly_card(t, t("Per km"), whole.ael / whole.length_km))
    if whole.var_99 is not None:
        cards.append(var_card(t, whole.var_99, whole.var_range))
    return cards


def _headline(t: Words, occurrence: str, whole: _Whole, routes: Sequence[RouteRisk]) -> str:
    costliest = routes[0]
    ael = t.money(whole.ael)
    if len(routes) == 1:
        opening = t(
            "On {name}, earthquake repairs cost {ael} a year, on average.",
            name=costliest.name,
            ael=ael,
        )
    else:
        opening = t(
            "On these {count} routes, earthquake repairs cost {ael} a year, on average.",
            count=len(routes),
            ael=ael,
        )
    texts = [
        opening,
        range_in_words(t, whole.ael_range),
        var_in_words(t, whole.var_99, whole.var_range),
        occurrence_in_words(t, occurrence, routes),
    ]
    if len(routes) > 1:
        most = t.money(costliest.ael)
        texts.append(t("{name} loses the most, {most} a year.", name=costliest.name, most=most))
    return t.paragraph(*texts)


def _together(t: Words, unit: str, routes: Sequence[RouteRisk], portfolio: Portfolio) -> Section:
    assert portfolio.loss.tvar_99 is not None
    text = t(
        "One earthquake can strike several routes. "
        "Their joint Tail-VaR is {joint}; their own add up to {apart}.",
        joint=t.money(portfolio.loss.tvar_99),
        apart=t.amount(sum(route.loss.tvar_99 or 0 for route in routes)),
    )
    curves = mean_curves(t, unit, [portfolio, *routes[:_MOST_CURVES]])
    amounts = {route.name: route.ael for route in routes[:_MOST_BARS]}
    if len(routes) > _MOST_BARS:
        amounts[t("All others")] = sum(route.ael for route in routes[_MOST_BARS:])
    bars = blocks.shares_bar(t, "by_route", t("AEL by route, {unit}", unit=unit), amounts)
    return Section(t("All routes together"), [text, curves, bars])


def _ageing(t: Words, ageing: Ageing) -> str:
    if ageing.year > _OLDEST_AGE:
        when = t("Concrete structures are taken as they will be in {year}.", year=ageing.year)
    else:
        when = t("Concrete structures are taken at an age of {year} years.", year=ageing.year)
    state = t(
        "They come within {nearest} km of the sea, and their bars' mean mass loss is up to "
        "{most}%.",
        nearest=figure(ageing.nearest_coast_km, 2),
        most=figure(ageing.most_mass_loss_percent, 2),
    )
    return t.paragraph(when, state)


def _buildings(t: Words, unit: str, buildings: Sequence[RouteBuilding]) -> Section:
    shown = sorted(buildings, key=lambda building: -building.ael)[:_MOST_LISTED_BUILDINGS]
    headers = [t("Building"), t("Route"), "km", "Is", t("Floor, m²"), t("AEL, {unit}", unit=unit)]
    rows = [
        [
            building.name,
            building.route,
            t.say(on_its_line(f"{building.km:.1f}", building.branch, building.piece)),
            f"{building.seismic_index:g}",
            figure(building.floor_area_m2),
            rough(building.ael),
        ]
        for building in shown
    ]
    note = t("They shake in the same earthquakes, and count in their route's totals.")
    places = [(building.lon, building.lat) for building in shown]
    table = Table("", headers, rows, note, places, km_of=[building.route for building in shown])
    return Section(t("Stations and depots"), [table])
