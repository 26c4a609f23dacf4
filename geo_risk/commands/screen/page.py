"""The page of `screen`."""

from collections.abc import Mapping
from operator import itemgetter

import geopandas as gpd

from geo_risk.commands.assess.page import method_blocks, route_blocks
from geo_risk.common.wording import percent, rough
from geo_risk.report.blocks import Page, Table
from geo_risk.report.maps.risk_map import Surroundings
from geo_risk.report.words import Words
from geo_risk.study.page_parts import hot_spots, shared_blocks
from geo_risk.study.page_parts.annual_loss import (
    loss_cards,
    occurrence_in_words,
    range_in_words,
    yearly_card,
)
from geo_risk.study.page_parts.caveats import cautions
from geo_risk.study.page_parts.method import method_section
from geo_risk.study.page_parts.shared_blocks import Summary
from geo_risk.vulnerability.structure import Structure

_LEADING_LINES, _MARKED_SPOTS = 10, 10


def screening_page(
    t: Words,
    summary: Summary,
    segments: gpd.GeoDataFrame,
    structures: Mapping[str, Structure],
    around: Surroundings,
) -> Page:
    routes, spots, network = (
        summary["routes"],
        summary["hot_spots"][:_MARKED_SPOTS],
        summary["network"],
    )
    km, spot = f"{network['length_km']:,.1f}", spots[0]
    total = t(
        "Over {km} km of line, earthquake repairs cost {ael} a year, on average.",
        km=km,
        ael=t.money(network["ael"]),
    )
    answer = [
        t.paragraph(
            total,
            range_in_words(t, network),
            occurrence_in_words(t, summary, routes),
            _leaders(t, summary),
        )
    ]
    ratio = spot["ael_per_km"] * network["length_km"] / (network["ael"] or 1)
    worst = t(
        "The worst hot spot is on {route}, {where}, with {ratio:.1f} times the network's loss per km.",
        route=spot["route"],
        where=hot_spots.place(t, spot),
        ratio=ratio,
    )
    answer.append(t.paragraph(worst, hot_spots.cause_in_words(t, spot, routes) * (ratio > 1.05)))
    if summary["ranked_by"] == "passenger_days" and (lost := routes[0]["passenger_days"]):
        text = t(
            "{name} loses the most passenger-days, {days} a year.",
            name=routes[0]["name"],
            days=rough(lost),
        )
        answer.append(text)
    damage = shared_blocks.damage_chart(t, summary, structures)
    detailed = routes[: shared_blocks.MOST_ROUTES_IN_DETAIL]
    return Page(
        title=t("Network screening"),
        subject=shared_blocks.subject(t, routes),
        answer=answer,
        cards=[
            *loss_cards(t, summary, network, routes),
            yearly_card(t, t("Per km"), network["ael"] / network["length_km"]),
        ],
        cautions=cautions(t, summary, segments, structures),
        table=_lines(t, summary),
        map=shared_blocks.expected_loss_map(
            t, summary, segments, around, hot_spots.numbered_markers(t, spots)
        ),
        map_table=hot_spots.hot_spot_table(t, "", spots, summary, on_map=True),
        by_route={route["name"]: route_blocks(t, summary, route, None) for route in detailed},
        appendix=[method_section(t, summary)],
        appendix_by_route={
            route["name"]: [*method_blocks(t, summary, route), damage] for route in detailed
        },
    )


def _leaders(t: Words, summary: Summary) -> str:
    if len(routes := summary["routes"]) == 1:
        return ""
    most, densest = (max(routes, key=itemgetter(index)) for index in ("ael", "ael_per_km"))
    share, rate = (
        percent(most["ael"] / (summary["network"]["ael"] or 1)),
        t.money(densest["ael_per_km"]),
    )
    if densest is most:
        return t(
            "{name} loses the most ({share}), and also the most per km ({rate}).",
            name=most["name"],
            share=share,
            rate=rate,
        )
    return t(
        "{name} loses the most ({share}), and {other} the most per km ({rate}).",
        name=most["name"],
        share=share,
        other=densest["name"],
        rate=rate,
    )


def _lines(t: Words, summary: Summary) -> Table:
    unit, routes = shared_blocks.unit_of(t, summary), summary["routes"]
    headers = [t("Line"), "km", t("Annual loss, {unit}", unit=unit), t("Per km")]
    rows = [
        [r["name"], f"{r['length_km']:,.1f}", rough(r["ael"]), rough(r["ael_per_km"])]
        for r in routes
    ]
    if "passenger_days" in routes[0]:
        headers.append(t("Passenger-days a year"))
        rows = [
            [*row, rough(route["passenger_days"])] for row, route in zip(rows, routes, strict=True)
        ]
    note = t("The output files rank all {count:,} lines.", count=len(routes))
    return Table("", headers, rows[:_LEADING_LINES], note * (len(rows) > _LEADING_LINES))
