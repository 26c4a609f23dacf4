"""This module makes the tables of a page's section on tsunami and landslide zones."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from geo_risk.common.errors import listing
from geo_risk.ground.zones.kinds import PERILS, Peril, ZoneClass
from geo_risk.report.blocks import Bars, Block, Table
from geo_risk.report.words import Words
from geo_risk.study.exposure.layout import Layout
from geo_risk.study.findings import RouteFindings
from geo_risk.study.maps.zones import zone_name
from geo_risk.study.page_parts.places import chainage, place_name
from geo_risk.study.zones.along_routes import RoutesInZones
from geo_risk.study.zones.findings import InZones
from geo_risk.study.zones.longest import WIDEST_BREAK_M, longest_stretches

_MOST_ROUTES = 20
_MOST_STRETCHES = 10
_MOST_STATIONS = 60


def zone_km(t: Words, km: float | None) -> str:
    """Write a length in zones, which must not round to none.

    >>> [zone_km(Words("en"), km) for km in (34.01, 0.562, 0.002, 0, None)]
    ['34.0', '0.56', '<0.01', '0', 'not known']
    """
    if km is None:
        return t("not known")
    if km < 0.005:
        return "<0.01" if km else "0"
    return f"{km:.2f}" if km < 0.995 else f"{km:,.1f}"


def zone_cell(t: Words, found: InZones | None) -> str:
    """Write a route's length in zones, marked as a lower bound where the map has gaps."""
    if found and found.inside_km and found.unknown_km:
        return f"≥{zone_km(t, found.km)}".replace("≥<", "<")
    return zone_km(t, found.km if found else None)


def with_zone_columns(t: Words, table: Table, routes: Sequence[RouteFindings]) -> Table:
    """Add a column for each peril that is known, to a table with a row for each of the routes."""
    headers = list(table.headers)
    rows = [list(row) for row in table.rows]
    for peril in PERILS:
        by_route = [route.description.zones.of(peril) for route in routes]
        if all(found is None or found.km is None for found in by_route):
            continue
        headers.append(t("Tsunami, km") if peril == "tsunami" else t("Landslide, km"))
        for row, found in zip(rows, by_route, strict=True):
            row.append(zone_cell(t, found))
    spare_columns = table.spare_columns + len(headers) - len(table.headers)
    return replace(table, headers=headers, rows=rows, spare_columns=spare_columns)


def peril_blocks(
    t: Words, routes: Sequence[RouteFindings], layout: Layout, in_zones: RoutesInZones
) -> list[Block]:
    peril = in_zones.peril
    by_route = {
        route.name: found for route in routes if (found := route.description.zones.of(peril))
    }
    blocks: list[Block] = [_route_table(t, peril, by_route)]
    if any(found.inside_km for found in by_route.values()):
        blocks.append(_stretch_table(t, layout, in_zones))
        blocks.append(_class_bars(t, peril, list(by_route.values())))
    if stations := _stations_inside(t, layout, in_zones):
        blocks.append(stations)
    return blocks


def _count(t: Words, count: int | None) -> str:
    return t("not known") if count is None else f"{count:,}"


def _route_table(t: Words, peril: Peril, by_route: dict[str, InZones]) -> Table:
    names = sorted(by_route, key=lambda name: -by_route[name].inside_km)[:_MOST_ROUTES]
    shown = [by_route[name] for name in names]

    def of_track(found: InZones, km: float) -> str:
        if found.km is None:
            return "–"
        return zone_km(t, km) + ("*" if km and found.assumed_km else "")

    columns = {
        t("Route"): names,
        t("Inside, km"): [zone_cell(t, found) for found in shown],
        t("On the ground"): [of_track(found, found.ground_km) for found in shown],
        t("Raised"): [of_track(found, found.raised_km) for found in shown],
        t("In tunnel"): [of_track(found, found.tunnel_km) for found in shown],
    }
    if any(found.other_km for found in shown):
        columns[t("Other structures")] = [of_track(found, found.other_km or 0) for found in shown]
    columns[t("Tunnel portals")] = [_count(t, found.portals) for found in shown]
    if any(found.stations is not None for found in shown):
        columns[t("Stations")] = [_count(t, found.stations) for found in shown]
    columns[t("Not mapped, km")] = [zone_km(t, found.unknown_km) for found in shown]

    notes = []
    if any(found.assumed_km for found in shown):
        notes.append(t("* The structures are wholly or partly assumed."))
    if peril == "tsunami":
        notes.append(t("Raised track is not safe by that alone, and water can enter a tunnel."))
    if len(by_route) > len(shown):
        notes.append(t("The output files have every route."))
    title = t("Track in the tsunami zone") if peril == "tsunami" else t("Track in landslide zones")
    rows = list(zip(*columns.values(), strict=True))
    return Table(title, list(columns), rows, t.paragraph(*notes))


def _stretch_table(t: Words, layout: Layout, in_zones: RoutesInZones) -> Table:
    longest = longest_stretches(layout, in_zones, _MOST_STRETCHES)
    is_tsunami = in_zones.peril == "tsunami"
    headers = [t("Route"), t("Section"), t("Chainage, km"), t("Inside, km")]
    headers.append(t("Greatest depth") if is_tsunami else t("Kind of zone"))
    most_classes = 1 if is_tsunami else None
    rows = [
        [
            found.route,
            place_name(t, found.stretch, found.lon, found.lat),
            chainage(t, found.stretch),
            zone_km(t, found.inside_km),
            t.join([zone_name(t, zone_class) for zone_class in found.classes[:most_classes]]),
        ]
        for found in longest
    ]
    return Table(
        t("The longest stretches inside"),
        headers,
        rows,
        t("A stretch runs on over breaks of up to {metres} m.", metres=WIDEST_BREAK_M),
        places=[(found.lon, found.lat) for found in longest],
        km_of=[found.route for found in longest],
    )


def _class_bars(t: Words, peril: Peril, by_route: Sequence[InZones]) -> Bars:
    metres = Counter[ZoneClass]()
    for found in by_route:
        metres.update({length.zone_class: length.km * 1000 for length in found.by_class})
    classes = sorted(metres, key=lambda zone_class: zone_class.severity, reverse=True)
    lengths_km = [metres[zone_class] / 1000 for zone_class in classes]
    title = t("Length by depth, km") if peril == "tsunami" else t("Length by kind of zone, km")
    note = t("Where zones overlap, the worst counts.")
    if len(by_route) > 1:
        note = t.paragraph(t("These are all the routes together."), note)
    labels = [zone_name(t, zone_class) for zone_class in classes]
    texts = [zone_km(t, km) for km in lengths_km]
    return Bars(f"{peril}_zones", title, labels, {"": lengths_km}, {"": texts}, note)


def _stations_inside(t: Words, layout: Layout, in_zones: RoutesInZones) -> str:
    """Name the stations inside, with those in the worst class first."""
    codes: dict[str, int] = {}
    for route, stations in layout.stations.items():
        for station in stations:
            code = in_zones.code_at(route, station)
            if code > codes.get(station.name, -1):
                codes[station.name] = code
    if not codes:
        return ""
    names = [
        t("{place} ({text})", place=name, text=zone_name(t, in_zones.classes[codes[name]]))
        for name in sorted(codes, key=lambda name: -codes[name])
    ]
    return t("Stations inside: {stations}.", stations=listing(names, _MOST_STATIONS))
