"""The page of `screen`."""

from collections.abc import Mapping
from dataclasses import replace
from operator import itemgetter

import geopandas as gpd

from geo_risk.commands.assess.page import route_blocks
from geo_risk.common.wording import figure, percent, rough
from geo_risk.report.blocks import Card, Page, Table
from geo_risk.report.maps.risk_map import Marker, Surroundings
from geo_risk.report.sections import shared_blocks
from geo_risk.report.sections.shared_blocks import Summary
from geo_risk.report.words import Words
from geo_risk.vulnerability.structure import Structure

_LEADING_LINES, _MARKED_SPOTS = 10, 10


def screening_page(
    t: Words, summary: Summary, segments: gpd.GeoDataFrame, structures: Mapping[str, Structure], around: Surroundings
) -> Page:
    unit, routes, spots, network = (
        shared_blocks.unit_of(t, summary),
        summary["routes"],
        summary["hot_spots"],
        summary["network"],
    )
    ael, km, spot = rough(network["ael"]), figure(network["length_km"]), spots[0]
    most, densest = (max(routes, key=itemgetter(index)) for index in ("ael", "ael_per_km"))
    answer = [
        t("Over {km} km of line, earthquake repairs cost {ael} {unit} a year, on average.", km=km, ael=ael, unit=unit),
        shared_blocks.range_in_words(t, network),
        shared_blocks.assumed_mix_in_words(t, routes),
        shared_blocks.record_in_words(t, routes),
    ]
    answer = [t.paragraph(*answer)]
    if len(routes) > 1:
        share, rate = percent(most["ael"] / (network["ael"] or 1)), rough(densest["ael_per_km"])
        name, other = most["name"], densest["name"]
        if densest is most:
            text = t(
                "{name} loses the most ({share}), and also the most per km ({rate}).", name=name, share=share, rate=rate
            )
        else:
            text = t(
                "{name} loses the most ({share}), and {other} the most per km ({rate}).",
                name=name,
                share=share,
                other=other,
                rate=rate,
            )
        answer = [t.paragraph(*answer, text)]
    ratio = spot["ael_per_km"] * network["length_km"] / (network["ael"] or 1)
    where = shared_blocks.place(t, spot)
    if not spot.get("from_station"):
        where = t("{place}, near {position}", place=where, position=f"{spot['lon']:.3f} E, {spot['lat']:.3f} N")
    answer.append(
        t(
            "The worst hot spot is on {route}, {where}, with {ratio:.1f} times the network's loss per km.",
            route=spot["route"],
            where=where,
            ratio=ratio,
        )
    )
    if ratio > 1.05:
        answer[-1] = t.paragraph(answer[-1], shared_blocks.cause_in_words(t, spot, routes))
    markers = [
        Marker(s["lon"], s["lat"], str(s["rank"]), f"{s['route']}, km {shared_blocks.chainage(t, s)}")
        for s in spots[:_MARKED_SPOTS]
    ]
    yearly, damage = t("{unit} a year", unit=unit), shared_blocks.damage_chart(t, summary, structures)
    marked = shared_blocks.stretch_table(t, t("Hot spots"), spots[:_MARKED_SPOTS], summary, with_route=True)
    if summary["ranked_by"] == "passenger_days" and (lost := routes[0]["passenger_days"]):
        text = t("{name} loses the most passenger-days, {days} a year.", name=routes[0]["name"], days=rough(lost))
        answer.append(text)
    detailed = routes[: shared_blocks.MOST_ROUTES_IN_DETAIL]
    return Page(
        title=t("Network screening"),
        subject=shared_blocks.subject(t, routes),
        answer=answer,
        cards=[
            Card(t("Annual expected loss"), ael, shared_blocks.with_range(t, yearly, network)),
            Card(t("Per km"), rough(network["ael"] / network["length_km"]), yearly),
            Card(t("Worst hot spot, per km"), rough(spot["ael_per_km"]), yearly),
        ],
        cautions=shared_blocks.cautions(t, summary, segments, structures),
        table=_lines(t, summary),
        map=shared_blocks.expected_loss_map(t, summary, segments, around, markers),
        map_table=replace(marked, note=t.paragraph(t("The numbers are those on the map."), marked.note)),
        by_route={route["name"]: route_blocks(t, summary, route, None, damage) for route in detailed},
    )


def _lines(t: Words, summary: Summary) -> Table:
    unit, routes = shared_blocks.unit_of(t, summary), summary["routes"]
    headers = [t("Line"), "km", t("AEL, {unit}", unit=unit), t("Per km")]
    rows = [[r["name"], f"{r['length_km']:,.1f}", figure(r["ael"]), figure(r["ael_per_km"])] for r in routes]
    if "passenger_days" in routes[0]:
        headers.append(t("Passenger-days a year"))
        rows = [[*row, rough(route["passenger_days"])] for row, route in zip(rows, routes, strict=True)]
    note = t("lines.csv ranks all {count:,} lines.", count=len(routes))
    return Table("", headers, rows[:_LEADING_LINES], note * (len(rows) > _LEADING_LINES))
