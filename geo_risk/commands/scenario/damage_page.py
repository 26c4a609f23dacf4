"""This part of the page of `scenario` has the tables and charts of its shaking and damage."""

from collections.abc import Sequence

import numpy as np

from geo_risk.commands.scenario.company import MeanAndRange
from geo_risk.commands.scenario.findings import ScenarioFindings
from geo_risk.commands.scenario.intensities import CLASSES, TrackByIntensity
from geo_risk.common.arrays import Floats
from geo_risk.common.wording import rough
from geo_risk.loss.hot_spots import HotSpot
from geo_risk.report.blocks import Axis, Block, Chart, Series, Table
from geo_risk.report.words import Words
from geo_risk.study.one_earthquake import RouteInEarthquake
from geo_risk.study.page_parts import blocks, hot_spots
from geo_risk.study.page_parts.beyond_records import closure_text, marked
from geo_risk.study.page_parts.places import chainage, place_name

_MOST_ROWS = 40


def class_name(t: Words, jma_class: str) -> str:
    names = {"5-": t("5 lower"), "5+": t("5 upper"), "6-": t("6 lower"), "6+": t("6 upper")}
    return names.get(jma_class, jma_class)


def loss_table(t: Words, findings: ScenarioFindings, routes: Sequence[RouteInEarthquake]) -> Table:
    """List the routes in the order given. Their total leads, since page one may cut the table."""
    company = findings.company
    names = [route.name for route in routes]
    lengths_km = [route.length_km for route in routes]
    tracks = [findings.track_by_route[route.name] for route in routes]
    losses = [_repairs(route) for route in routes]
    closures = [closure_text(t, route.closure.days_p50, route.closure.record) for route in routes]
    lost = [
        marked(rough(route.closure.indirect_loss), route.closure.means_are_beyond)
        if route.closure.indirect_loss is not None
        else rough(None)
        for route in routes
    ]
    if len(routes) > 1:
        names.insert(0, t("All these routes"))
        lengths_km.insert(0, sum(lengths_km))
        tracks.insert(0, findings.track)
        losses.insert(0, company.loss)
        days = company.days.p50 if company.days else None
        closures.insert(0, closure_text(t, days, company.record))
        revenue = company.indirect_loss.mean if company.indirect_loss else None
        lost.insert(0, marked(rough(revenue), company.revenue_marks.mean))

    columns = {t("Route"): names, "km": [f"{km:,.1f}" for km in lengths_km]}
    if findings.track.unknown_km:
        columns[t("Off the map, km")] = [f"{track.unknown_km:,.1f}" for track in tracks]
    columns[t("Mean repair cost")] = [rough(loss.mean) for loss in losses]
    columns["5–95%"] = [f"{rough(loss.p5)}–{rough(loss.p95)}" for loss in losses]
    if company.indirect_loss:
        columns[t("Lost revenue")] = lost
    if company.days:
        columns[t("Closed for, median")] = closures
    columns[t("Highest class")] = [class_name(t, track.highest) for track in tracks]
    rows = list(zip(*columns.values(), strict=True))
    return Table("", list(columns), rows, t("Money is in {unit}.", unit=t.name(findings.unit)))


def _repairs(route: RouteInEarthquake) -> MeanAndRange:
    damage = route.damage
    return MeanAndRange(damage.loss_mean, damage.loss_p5, damage.loss_p50, damage.loss_p95)


def intensity_table(
    t: Words, findings: ScenarioFindings, routes: Sequence[RouteInEarthquake]
) -> Table:
    """Give the length of each route in each of JMA's classes."""
    tracks = {route.name: findings.track_by_route[route.name] for route in routes[:_MOST_ROWS]}
    if len(routes) > 1:
        tracks = {t("All these routes"): findings.track} | tracks
    classes = [name for name in reversed(CLASSES) if name in findings.track.km_by_intensity]
    headers = [t("Intensity {name}", name=class_name(t, name)) for name in classes]
    if has_gaps := findings.track.unknown_km > 0:
        headers.append(t("not known"))

    def cells(track: TrackByIntensity) -> list[str]:
        lengths_km = [track.km_by_intensity.get(name, 0) for name in classes]
        if has_gaps:
            lengths_km.append(track.unknown_km)
        return [f"{km:,.1f}" if km else "–" for km in lengths_km]

    rows = [[name, *cells(track)] for name, track in tracks.items()]
    note = t("In km, by the median shaking. A real earthquake can be a class stronger or weaker.")
    return Table("", [t("Route"), *headers], rows, note)


def marked_stretches(findings: ScenarioFindings, count: int) -> list[HotSpot]:
    """Return the stretches of all the routes that lose most above their own route's average."""
    damaged = filter(findings.is_damaged, findings.routes)
    excess_and_spots = [
        (_excess(spot, route), spot) for route in damaged for spot in route.damage.worst_stretches
    ]
    excess_and_spots.sort(key=lambda pair: -pair[0])
    return [spot for _, spot in excess_and_spots[:count]]


def _excess(spot: HotSpot, route: RouteInEarthquake) -> float:
    return spot.loss.total - route.damage.loss_mean / route.length_km * spot.length_km


def worst_damage(
    t: Words, findings: ScenarioFindings, spots: Sequence[HotSpot], numbered: bool = False
) -> Table:
    """Only the table that is the key to the map has numbers, and names the routes."""
    routes = {route.name: route for route in findings.routes}
    columns = {}
    if numbered:
        columns["#"] = [str(number) for number in range(1, len(spots) + 1)]
    if numbered and len(routes) > 1:
        columns[t("Route")] = [spot.route for spot in spots]
    columns[t("Where")] = [place_name(t, spot.stretch, spot.lon, spot.lat) for spot in spots]
    columns[t("Chainage, km")] = [chainage(t, spot.stretch) for spot in spots]
    columns[t("Mean repair cost")] = [rough(spot.loss.total) for spot in spots]
    excesses = [max(_excess(spot, routes[spot.route]), 0) for spot in spots]
    columns[t("Above the average")] = [rough(excess) for excess in excesses]
    structures = {t("Costliest structure"): [t.name(spot.main_structure) for spot in spots]}
    assets = hot_spots.asset_column(t, spots)
    # The first page has room for only one of the two.
    columns |= (assets or structures) if numbered else structures | assets
    note = t(
        "In {unit}. Ranked by the loss above the average for that length.",
        unit=t.name(findings.unit),
    )
    rows = list(zip(*columns.values(), strict=True))
    places = [(spot.lon, spot.lat) for spot in spots]
    km_of = [spot.route for spot in spots]
    return Table(t("Worst damage"), list(columns), rows, note, places, km_of=km_of)


def loss_charts(t: Words, unit: str, route: RouteInEarthquake, losses: Floats) -> list[Block]:
    chances = np.linspace(0, 1, 101)
    spread = Chart(
        "spread",
        t("The spread of the loss"),
        Axis(t("Loss, {unit}", unit=unit)),
        Axis(t("Exceedance probability"), highest=1),
        [Series("", np.quantile(losses, chances), 1 - chances)],
    )
    title = t("Expected loss by structure, {unit}", unit=unit)
    return [spread, blocks.shares_bar(t, "by_structure", title, route.damage.loss_by_structure)]
