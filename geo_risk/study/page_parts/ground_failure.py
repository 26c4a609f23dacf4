"""This module adds liquefaction and fault crossings to a page."""

import math
from collections.abc import Sequence
from dataclasses import replace

from geo_risk.common.wording import figure, rough
from geo_risk.report.blocks import Block, Caveat, Page, Section, Table
from geo_risk.report.words import Words
from geo_risk.study.findings import RouteFindings, RouteRisk
from geo_risk.study.ground_failure.along_routes import (
    FaultCrossing,
    Liquefaction,
    LiquefactionInEarthquake,
)
from geo_risk.study.ground_failure.fault_crossings import FaultCrossings
from geo_risk.study.maps.ground_failure import (
    crossing_km,
    fault_name,
    with_faults,
    with_liquefaction,
)
from geo_risk.study.page_parts.zone_tables import with_zone_columns
from geo_risk.study.page_parts.zones import are_coastal, shaking_alone

_MOST_ROWS = 20
_RAREST_RATE = 1e-7


def with_ground_failure(
    t: Words,
    page: Page,
    by_route: Sequence[tuple[RouteFindings, Liquefaction]],
    crossings: FaultCrossings | None = None,
) -> Page:
    """Add a section, a caveat and layers of the map. `crossings` is None if they are not known."""
    assert page.map
    chart = page.map
    first_liquefaction = by_route[0][1]
    is_yearly = not isinstance(first_liquefaction, LiquefactionInEarthquake)
    blocks: list[Block] = [
        t("No trustworthy curve turns ground failure into repair cost, so it is in no amount here.")
    ]
    if any(liquefaction.prone_km is not None for _, liquefaction in by_route):
        if is_yearly:
            title = t("Liquefaction in 30 years, % (unverified)")
        else:
            title = t("Chance of liquefaction, % (unverified)")
        chart = with_liquefaction(t, chart, first_liquefaction.chance_column, title)
        blocks.append(_liquefaction_table(t, by_route, is_yearly))
    else:
        blocks.append(
            t(
                "Liquefaction is not known, since this run has no landforms. "
                "J-SHIS's meshes give them."
            )
        )
    if crossings:
        crossed = FaultCrossing.all_of(crossings)
        chart = with_faults(t, chart, crossed, crossings.traces)
        roughness = ""
        if crossings.mapped is None:
            roughness = t("The source model's traces are rough, and can be kilometres out.")
        if crossed:
            blocks.append(_crossing_table(t, crossed, roughness))
        else:
            blocks.append(t.paragraph(t("No fault trace is crossed."), roughness))
    elif is_yearly:
        blocks.append(t("Fault crossings are not known, since this run has no fault traces."))
    return replace(
        page,
        map=chart,
        cautions=[*page.cautions, _left_out(t, by_route)],
        last_sections=[Section(t("Ground failure"), blocks), *page.last_sections],
    )


def with_ground_columns(t: Words, table: Table, routes: Sequence[RouteRisk]) -> Table:
    """Add columns to a table of alternatives, which has a row for each of these routes."""
    rows = []
    for row, route in zip(table.rows, routes, strict=True):
        assert route.ground_failure
        prone_km = _km(t, route.ground_failure.liquefaction.prone_km)
        count = route.ground_failure.fault_crossings
        rows.append([*row, prone_km, t("not known") if count is None else str(count)])
    headers = [*table.headers, t("Prone to liquefy, km"), t("Fault crossings")]
    table = replace(table, headers=headers, rows=rows, spare_columns=2)
    return with_zone_columns(t, table, routes)


def _left_out(t: Words, by_route: Sequence[tuple[RouteFindings, Liquefaction]]) -> Caveat:
    """The more of the routes is prone to liquefy, the more it matters that this is left out."""
    if are_coastal([route for route, _ in by_route]):
        # The answer itself tells of the tsunami.
        text = t("The amounts also leave out liquefaction, fault offset and landslides.")
    else:
        text = shaking_alone(t)
    prone_km = sum(liquefaction.prone_km or 0 for _, liquefaction in by_route)
    length_km = sum(route.length_km for route, _ in by_route)
    return Caveat(text, 1.1 + prone_km / length_km)


def _km(t: Words, km: float | None, decimals: int = 1) -> str:
    return t("not known") if km is None else f"{km:,.{decimals}f}"


def _chance(t: Words, chance: float | None) -> str:
    if chance is None or math.isnan(chance):
        return t("not known")
    return "<0.1%" if chance < 0.001 else f"{rough(100 * chance)}%"


def _liquefaction_table(
    t: Words, by_route: Sequence[tuple[RouteFindings, Liquefaction]], is_yearly: bool
) -> Table:
    shown = sorted(by_route, key=lambda pair: -(pair[1].expected_km or 0))[:_MOST_ROWS]
    has_gaps = any(liquefaction.unknown_km for _, liquefaction in shown)
    headers = [
        t("Route"),
        t("Prone to liquefy, km"),
        t("Highest chance"),
        t("Expected km in cells that liquefy"),
    ]
    if has_gaps:
        headers.append(t("Not known, km"))
    rows = []
    for route, liquefaction in shown:
        row = [
            route.name,
            _km(t, liquefaction.prone_km),
            _chance(t, liquefaction.highest_chance),
            _km(t, liquefaction.expected_km, decimals=2),
        ]
        if has_gaps:
            row.append(_km(t, liquefaction.unknown_km))
        rows.append(row)
    notes = [
        t("Prone ground has a rank of 4 or 5, out of 5."),
        t("The chance is that of any liquefaction in a 250 m cell, not of damage to the track."),
        t(
            "Its coefficients were not checked against the original paper, "
            "and it is far too low for long shaking on fill."
        ),
    ]
    if len(by_route) > len(shown):
        notes.append(t("The output files have every route."))
    title = t("Liquefaction in 30 years") if is_yearly else t("Liquefaction in this earthquake")
    return Table(title, headers, rows, t.paragraph(*notes))


def _return_period(t: Words, rate: float) -> str:
    if math.isnan(rate):
        return t("not known")
    return ">10,000,000" if rate < _RAREST_RATE else rough(1 / rate)


def _most_active(crossings: Sequence[FaultCrossing]) -> list[FaultCrossing]:
    """Choose the crossings that break most often, and keep them in their order along the routes."""

    def rate(number: int) -> float:
        crossing = crossings[number]
        return crossing.annual_rates[0] if crossing.has_rate else -1

    by_rate = sorted(range(len(crossings)), key=rate, reverse=True)
    return [crossings[number] for number in sorted(by_rate[:_MOST_ROWS])]


def _crossing_table(t: Words, crossings: Sequence[FaultCrossing], roughness: str) -> Table:
    shown = _most_active(crossings)
    headers = [t("Route"), t("Chainage, km"), t("Fault"), t("Angle, degrees"), t("Any offset")]
    headers += ["> 0.1 m", "> 0.5 m", "> 1 m"]
    rows = [
        [
            crossing.route,
            crossing_km(t, crossing),
            fault_name(t, crossing.fault),
            figure(round(crossing.angle_deg), 1),
            *(_return_period(t, rate) for rate in crossing.annual_rates),
        ]
        for crossing in shown
    ]
    notes = [t("Offsets are given as return periods in years."), roughness]
    if not all(crossing.has_rate for crossing in shown):
        notes.append(t("A trace that matches no fault of the source model has no rate."))
    if len(crossings) > len(shown):
        notes.append(t("These are the most active of {count:,} crossings.", count=len(crossings)))
    places = [(crossing.lon, crossing.lat) for crossing in shown]
    names = [crossing.route for crossing in shown]
    return Table(t("Fault crossings"), headers, rows, t.paragraph(*notes), places, km_of=names)
