"""What every page of routes says of stations, sections and riders, and which end is km 0."""

import math
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from geo_risk.common.wording import percent, rough
from geo_risk.report.blocks import Block, Page, Section, Table
from geo_risk.report.maps.views import Milestones
from geo_risk.report.words import Words
from geo_risk.study.sections.hot_spots import chainage, section_name
from geo_risk.study.sections.shared_blocks import MOST_ROUTES_IN_DETAIL, Entry, Summary, unit_of
from geo_risk.study.sections.towns import by_town

_TERMINUS_KM, _MOST_NAMED = 0.5, 3


def with_stations(t: Words, page: Page, summary: Summary, sections: pd.DataFrame | None) -> Page:
    routes = summary["routes"]
    if page.map:
        page.map = replace(page.map, milestones=milestones_of(t, routes))
    if len(routes) == 1:
        page.subject += f" · {_origin(t, routes[0])}"
    riders = [route for route in routes if route.get("passenger_days") is not None]
    if riders and summary["command"] != "screen":
        page.answer.append(
            _riders_in_words(t, summary, max(riders, key=lambda route: route["passenger_days"]))
        )
    if sections is None:
        return page
    by_route = dict(list(sections.groupby("route", sort=False)))
    for name in [*page.by_route] or [route["name"] for route in routes[:MOST_ROUTES_IN_DETAIL]]:
        if len(own := by_route[name]) > 1 or own["from_station"].any():
            blocks: list[Block] = [_table(t, summary, own)]
            if "reopening_order" in own and len(own) > 1:
                blocks.insert(0, _reopening_in_words(t, own))
            if len(routes) == 1 and not page.by_route:
                page.sections.append(
                    Section(t("Sections"), [replace(_table(t, summary, own), title="")])
                )
            else:  # alternatives are compared on their totals
                details = page.appendix_by_route if "comparison" in summary else page.by_route
                details.setdefault(name, []).extend(blocks)
    return page


def milestones_of(t: Words, routes: Sequence[Entry]) -> dict[str, Milestones]:
    return {
        route["name"]: Milestones(_origin(t, route), route.get("stations", ())) for route in routes
    }


def _origin(t: Words, route: Entry) -> str:
    if (stations := route.get("stations")) and stations[0]["km"] <= _TERMINUS_KM:
        return t("km 0 is at {station}", station=stations[0]["name"])
    (lon, lat), (end_lon, end_lat) = route["start"], route["end"]
    east, north = ((lon - end_lon + 180) % 360 - 180) * math.cos(math.radians(lat)), lat - end_lat
    if math.hypot(east, north) * 111 < route["length_km"] / 20:
        return t("km 0 is {place}", place=by_town(t, lon, lat))
    if abs(north) >= abs(east):
        return t("km 0 is the north end") if north > 0 else t("km 0 is the south end")
    return t("km 0 is the east end") if east > 0 else t("km 0 is the west end")


def _riders_in_words(t: Words, summary: Summary, route: Entry) -> str:
    name, days = route["name"], rough(route["passenger_days"])
    if "earthquake" in summary:
        return t("The closure of {name} costs about {days} passenger-days.", name=name, days=days)
    return t(
        "Closures of {name} cost {days} passenger-days a year, on average.", name=name, days=days
    )


def _reopening_in_words(t: Words, sections: pd.DataFrame) -> str:
    order = sections.sort_values("reopening_order").to_dict("records")
    count = min(_MOST_NAMED, len(order) // 2)
    first, last = (
        t.join([*map(section_name, part)]) for part in (order[:count], order[::-1][:count])
    )
    return t(
        "The first sections to reopen are likely to be {first}; the last, {last}.",
        first=first,
        last=last,
    )


def _table(t: Words, summary: Summary, sections: pd.DataFrame) -> Table:
    unit = unit_of(t, summary) if "unit" in summary else ""
    shown = {
        "ael": (t("Annual loss, {unit}", unit=unit), rough),
        "ael_per_km": (t("Per km"), rough),
        "annual_days": (t("Days closed a year"), rough),
        "loss_mean": (t("Expected loss, {unit}", unit=unit), rough),
        "closure_probability": (t("Chance of closure"), percent),
        "days_p50": (t("Median days closed"), rough),
        "days_p95": ("95%", rough),
        "reopening_order": (t("Order of reopening"), "{:.0f}".format),
        "passengers": (t("Riders a day"), "{:,.0f}".format),
    }
    shown = {
        column: how
        for column, how in shown.items()
        if column in sections and sections[column].notna().any()
    }
    rows = [
        [
            section_name(row),
            chainage(t, row),
            *("–" if pd.isna(row[key]) else say(row[key]) for key, (_, say) in shown.items()),
        ]
        for row in sections.to_dict("records")
    ]
    note = t("Sections are often closed together, so their days do not add up.") * bool(
        {"annual_days", "days_p50"} & {*shown}
    )
    return Table(
        t("Sections"),
        [t("Section"), t("Chainage, km"), *(title for title, _ in shown.values())],
        rows,
        note,
    )
