"""The page of `screen` ranks a network's lines and its hot spots."""

from collections.abc import Mapping, Sequence

from geo_risk.commands.assess.route_details_page import (
    STANDS_OUT_RATIO,
    method_blocks,
    route_blocks,
)
from geo_risk.commands.screen.findings import Network, ScreenFindings
from geo_risk.common.wording import percent, rough
from geo_risk.loss.hot_spots import HotSpot
from geo_risk.report.blocks import Page, Table
from geo_risk.report.maps.risk_map import RiskMap
from geo_risk.report.words import Words
from geo_risk.study.findings import RiskFindings, RouteRisk
from geo_risk.study.page_parts import blocks, hot_spots
from geo_risk.study.page_parts.annual_loss import (
    loss_cards,
    occurrence_in_words,
    range_in_words,
    yearly_card,
)
from geo_risk.study.page_parts.beyond_records import marked_figure
from geo_risk.study.page_parts.caveats import annual_caveats
from geo_risk.study.page_parts.zone_tables import with_zone_columns
from geo_risk.vulnerability.structure import Structure

MARKED_SPOTS = 10
_LEADING_LINES = 10


def screening_page(
    t: Words,
    findings: RiskFindings,
    screening: ScreenFindings,
    structures: Mapping[str, Structure],
    risk_map: RiskMap,
) -> Page:
    unit = t.name(findings.unit)
    lines = findings.routes
    network = screening.network
    spots = screening.hot_spots[:MARKED_SPOTS]
    answer = [_headline(t, findings, network), _worst_spot(t, spots[0], network, lines)]
    if screening.ranked_by == "passenger_days" and lines[0].passenger_days:
        most_riders = t(
            "{name} loses the most passenger-days, {days} a year.",
            name=lines[0].name,
            days=_passenger_days(lines[0]),
        )
        answer.append(most_riders)
    cards = loss_cards(t, findings.occurrence, lines, network.ael, network.ael_range)
    cards.append(yearly_card(t, t("Per km"), network.ael / network.length_km))
    damage = blocks.damage_chart(t, unit, structures)
    detailed = lines[: blocks.MOST_ROUTES_IN_DETAIL]
    return Page(
        title=t("Network screening"),
        subject=blocks.subject(t, lines),
        answer=answer,
        cards=cards,
        cautions=annual_caveats(t, findings, structures),
        table=_leading_lines(t, unit, lines),
        map=risk_map,
        map_table=hot_spots.map_key(t, spots, findings),
        by_route={line.name: route_blocks(t, findings, line) for line in detailed},
        appendix=[blocks.method_section(t)],
        appendix_by_route={line.name: [*method_blocks(t, unit, line), damage] for line in detailed},
    )


def _headline(t: Words, findings: RiskFindings, network: Network) -> str:
    total = t(
        "Over {km} km of line, earthquake repairs cost {ael} a year, on average.",
        km=f"{network.length_km:,.1f}",
        ael=t.money(network.ael),
    )
    return t.paragraph(
        total,
        range_in_words(t, network.ael_range),
        occurrence_in_words(t, findings.occurrence, findings.routes),
        _leaders(t, findings.routes, network),
    )


def _worst_spot(t: Words, spot: HotSpot, network: Network, lines: Sequence[RouteRisk]) -> str:
    ratio = spot.loss.per_km * network.length_km / (network.ael or 1)
    text = t(
        "The worst hot spot is on {route}, {where}, with {ratio:.1f} times the network's loss per "
        "km.",
        route=spot.route,
        where=hot_spots.place(t, spot),
        ratio=ratio,
    )
    if ratio <= STANDS_OUT_RATIO:
        return text
    return t.paragraph(text, hot_spots.cause_in_words(t, spot, lines))


def _leaders(t: Words, lines: Sequence[RouteRisk], network: Network) -> str:
    if len(lines) == 1:
        return ""
    costliest = max(lines, key=lambda line: line.ael)
    costliest_per_km = max(lines, key=lambda line: line.loss.ael_per_km)
    share = percent(costliest.ael / (network.ael or 1))
    rate = t.money(costliest_per_km.loss.ael_per_km)
    if costliest_per_km is costliest:
        return t(
            "{name} loses the most ({share}), and also the most per km ({rate}).",
            name=costliest.name,
            share=share,
            rate=rate,
        )
    return t(
        "{name} loses the most ({share}), and {other} the most per km ({rate}).",
        name=costliest.name,
        share=share,
        other=costliest_per_km.name,
        rate=rate,
    )


def _leading_lines(t: Words, unit: str, lines: Sequence[RouteRisk]) -> Table:
    has_riders = lines[0].riders is not None
    headers = [t("Line"), "km", t("Annual loss, {unit}", unit=unit), t("Per km")]
    if has_riders:
        headers.append(t("Passenger-days a year"))
    rows = []
    for line in lines[:_LEADING_LINES]:
        row = [line.name, f"{line.length_km:,.1f}", rough(line.ael), rough(line.loss.ael_per_km)]
        if has_riders:
            row.append(_passenger_days(line))
        rows.append(row)
    note = ""
    if len(lines) > _LEADING_LINES:
        note = t("The output files rank all {count:,} lines.", count=len(lines))
    return with_zone_columns(t, Table("", headers, rows, note), lines[:_LEADING_LINES])


def _passenger_days(line: RouteRisk) -> str:
    is_beyond_records = line.closure is not None and line.closure.means_are_beyond
    return marked_figure(line.passenger_days, is_beyond_records)
