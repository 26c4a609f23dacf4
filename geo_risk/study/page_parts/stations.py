"""This module tells of stations, sections and riders on a page, and says which end is km 0."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

from geo_risk.common.errors import listing
from geo_risk.common.wording import percent, rough
from geo_risk.report.blocks import Bars, Block, LongSections, Page, Premise, Section, Table
from geo_risk.report.maps.risk_map import Marker
from geo_risk.report.maps.views import LineKey, Milestones
from geo_risk.report.words import Words
from geo_risk.routes.pieces import full_name
from geo_risk.routes.route import Stretch
from geo_risk.routes.stations.sections import stations_on
from geo_risk.routes.stations.termini import END_NAMES
from geo_risk.study.closure.days_closed import AnnualClosure, EarthquakeClosure
from geo_risk.study.exposure.layout import Piece, RouteDescription
from geo_risk.study.findings import RouteFindings, RouteRisk, SectionFigures
from geo_risk.study.one_earthquake import RouteInEarthquake
from geo_risk.study.page_parts.beyond_records import closure_text, marked, marked_figure
from geo_risk.study.page_parts.blocks import MOST_ROUTES_IN_DETAIL
from geo_risk.study.page_parts.places import by_town, chainage, section_name

AnyBlock = TypeVar("AnyBlock", bound=Block)
_MOST_NAMED = 3
_MOST_MARKED = 4
_MOST_ORIGINS = 10


def add_origins(t: Words, page: Page, routes: Sequence[RouteFindings]) -> None:
    """Say where km 0 is wherever the finished page gives km, and put the stations on the map."""
    milestones = milestones_of(t, routes)
    if page.map:
        markers = [*page.map.markers, *_piece_markers(t, routes)]
        page.map = replace(page.map, milestones=milestones, markers=markers)
    if len(routes) == 1:
        page.subject += f" · {milestones[routes[0].name, 0].origin}"
    with_pieces = [route.description for route in routes if route.description.pieces]
    if len(with_pieces) <= _MOST_NAMED:
        page.answer += [Premise(_pieces_in_words(t, route)) for route in with_pieces]
    _add_origins_to_blocks(t, page, routes)


def _add_origins_to_blocks(t: Words, page: Page, routes: Sequence[RouteFindings]) -> None:
    by_name = {route.name: route for route in routes}
    page.origins = _origins(t, routes)

    def with_origins(block: AnyBlock) -> AnyBlock:
        if not (isinstance(block, Table | Bars | LongSections) and block.km_of):
            return block
        origins = _origins(t, [by_name[name] for name in dict.fromkeys(block.km_of)])
        return replace(block, note=t.paragraph(block.note, origins))

    # The first page has little room, and its subject has the origin of a single route.
    if len(routes) > 1:
        page.table = page.table and with_origins(page.table)
        page.map_table = page.map_table and with_origins(page.map_table)
    for sections in (page.sections, page.last_sections, page.appendix):
        for number, section in enumerate(sections):
            sections[number] = Section(section.title, list(map(with_origins, section.blocks)))
    for details in (page.by_route, page.appendix_by_route):
        for name, blocks in details.items():
            details[name] = list(map(with_origins, blocks))


def _piece_markers(t: Words, routes: Sequence[RouteFindings]) -> list[Marker]:
    """Name each piece at its end, unless they are so many that their names would hide the map."""
    markers = []
    for route in routes:
        for piece in route.description.pieces or ():
            lon, lat = piece.end
            label = t("separate piece {piece}", piece=piece.name)
            markers.append(Marker(lon, lat, label, full_name(route.name, piece.name)))
    return markers if len(markers) <= _MOST_MARKED else []


def _pieces_in_words(t: Words, route: RouteDescription) -> str:
    pieces = route.pieces or []
    names = [
        t("{place} ({text})", place=piece.name, text=f"{piece.length_km:,.1f} km")
        for piece in pieces
    ]
    return t.n(
        "{name} includes {count} separate piece, which has its own chainage from 0: {pieces}.",
        "{name} includes {count} separate pieces, each with its own chainage from 0: {pieces}.",
        count=len(pieces),
        name=route.name,
        pieces=listing(names),
    )


def add_riders(t: Words, page: Page, routes: Sequence[RouteFindings]) -> None:
    """Add the route that loses the most passenger-days to the answer."""
    with_riders = [route for route in routes if route.passenger_days is not None]
    if not with_riders:
        return
    route = max(with_riders, key=lambda route: route.passenger_days or 0)
    days = marked(rough(route.passenger_days), _closure_of(route).means_are_beyond)
    if isinstance(route, RouteInEarthquake):
        text = t(
            "The closure of {name} costs about {days} passenger-days.", name=route.name, days=days
        )
    else:
        text = t(
            "Closures of {name} cost {days} passenger-days a year, on average.",
            name=route.name,
            days=days,
        )
    page.answer.append(text)


def _closure_of(route: RouteFindings) -> AnnualClosure | EarthquakeClosure:
    """Return a route's closure, which is empty if the run has not worked it out."""
    closure = route.closure if isinstance(route, RouteRisk | RouteInEarthquake) else None
    return closure or AnnualClosure()


def add_sections(
    t: Words,
    page: Page,
    routes: Sequence[RouteFindings],
    sections_by_route: Mapping[str, Sequence[SectionFigures]],
    unit: str,
    in_appendix: bool = False,
) -> None:
    """Add a table of the sections between stations, for each route that has stations."""
    details = page.appendix_by_route if in_appendix else page.by_route
    closures = {route.name: _closure_of(route) for route in routes}
    for name in list(page.by_route) or page.routes[:MOST_ROUTES_IN_DETAIL]:
        sections = sections_by_route[name]
        if len(sections) == 1 and not sections[0].stretch.from_station:
            continue
        table = replace(_table(t, sections, closures[name], t.name(unit)), km_of=[name])
        if len(page.routes) == 1 and not page.by_route:
            page.sections.append(Section(t("Sections"), [replace(table, title="")]))
            continue
        blocks: list[Block] = [table]
        if len(sections) > 1 and sections[0].reopening_order is not None:
            blocks.insert(0, _reopening_in_words(t, sections))
        details.setdefault(name, []).extend(blocks)


def milestones_of(t: Words, routes: Sequence[RouteFindings]) -> dict[LineKey, Milestones]:
    """Return the origin and the stations of each route and of each separate piece."""
    milestones = {}
    for route in routes:
        description = route.description
        stations = stations_on(0, description.stations)
        milestones[route.name, 0] = Milestones(_origin(t, description), stations)
        for piece in description.pieces or ():
            stations = stations_on(piece.branch, description.stations)
            origin = _origin(t, piece)
            milestones[route.name, piece.branch] = Milestones(origin, stations, piece.name)
    return milestones


def _origin(t: Words, line: RouteDescription | Piece) -> str:
    """Give the side as well as the station, which may come from a table that is laid backwards."""
    station = line.start_station
    side = line.start_side
    if station and side:
        return t("km 0 is at {station}, {end}", station=station, end=END_NAMES[side])
    if station:
        return t("km 0 is at {station}", station=station)
    town = by_town(t, *line.start)
    if side:
        return t("km 0 is {end}, {place}", end=END_NAMES[side], place=town)
    return t("km 0 is {place}", place=town)


def _origins(t: Words, routes: Sequence[RouteFindings]) -> str:
    if len(routes) == 1:
        origin = _origin(t, routes[0].description)
        return t("On {name}, {origin}.", name=routes[0].name, origin=origin)
    places = [
        t("{place} on {name}", place=_start_in_brief(t, route), name=route.name) for route in routes
    ]
    return t("Chainage counts from {places}.", places=listing(places, _MOST_ORIGINS))


def _start_in_brief(t: Words, route: RouteFindings) -> str:
    description = route.description
    if description.start_station:
        return description.start_station
    if description.start_side:
        return END_NAMES[description.start_side]
    return by_town(t, *description.start)


def last_section_in_words(
    t: Words, route: RouteInEarthquake, sections: Sequence[SectionFigures]
) -> str:
    """Reconcile a line's median with those of its sections, which are often all shorter."""
    if len(sections) < 2 or not route.closure.days_p50:
        return ""
    record = route.closure.record
    median = closure_text(t, route.closure.days_p50, record)
    likeliest = max(sections, key=lambda section: section.last_probability or 0)
    texts = [
        t(
            "{name} reopens when its last section does, after a median of {median}.",
            name=route.name,
            median=median,
        ),
        t(
            "The section most likely to be last is {section}, with a chance of {chance}.",
            section=_named(t, likeliest.stretch),
            chance=percent(likeliest.last_probability or 0),
        ),
    ]
    longest = closure_text(t, max(section.days_p50 or 0 for section in sections), record)
    if longest != median:
        shorter = t(
            "The longest median of a section is {longest}, because it is not the same section that "
            "is last in every sample.",
            longest=longest,
        )
        texts.append(shorter)
    return t.paragraph(*texts)


def _named(t: Words, stretch: Stretch) -> str:
    return section_name(stretch) or t("km {km}", km=chainage(t, stretch))


def _reopening_in_words(t: Words, sections: Sequence[SectionFigures]) -> str:
    in_order = sorted(sections, key=lambda section: section.reopening_order or 0)
    names = [_named(t, section.stretch) for section in in_order]
    count = min(_MOST_NAMED, len(names) // 2)
    return t(
        "The first sections to reopen are likely to be {first}; the last, {last}.",
        first=t.join(names[:count]),
        last=t.join(names[::-1][:count]),
    )


def _table(
    t: Words, sections: Sequence[SectionFigures], line: AnnualClosure | EarthquakeClosure, unit: str
) -> Table:
    columns = {
        t("Section"): [section_name(section.stretch) for section in sections],
        t("Chainage, km"): [chainage(t, section.stretch) for section in sections],
    }

    def add(
        header: str,
        figure_of: Callable[[SectionFigures], float | None],
        written: Callable[[float], str] = rough,
    ) -> None:
        """Add a column if any section has its figure."""
        figures = [figure_of(section) for section in sections]
        if any(figure is not None for figure in figures):
            columns[header] = ["–" if figure is None else written(figure) for figure in figures]

    yearly_days = partial(marked_figure, is_beyond_records=line.means_are_beyond)
    closure = partial(closure_text, t, record=line.record)
    add(t("Annual loss, {unit}", unit=unit), lambda section: section.ael)
    add(t("Per km"), lambda section: section.ael_per_km)
    add(t("Days closed a year"), lambda section: section.annual_days, yearly_days)
    add(t("Expected loss, {unit}", unit=unit), lambda section: section.loss_mean)
    add(t("Chance of closure"), lambda section: section.closure_probability, percent)
    add(t("Median closure"), lambda section: section.days_p50, closure)
    add("95%", lambda section: section.days_p95, closure)
    add(t("Order of reopening"), lambda section: section.reopening_order, "{:.0f}".format)
    add(t("Chance of being last"), lambda section: section.last_probability, percent)
    add(t("Riders a day"), lambda section: section.passengers, "{:,.0f}".format)
    note = ""
    if any(section.annual_days is not None or section.days_p50 is not None for section in sections):
        note = t.paragraph(
            t("Sections are often closed together, so their days do not add up."),
            t("In each earthquake, the line is closed for as long as its last section."),
        )
    return Table(t("Sections"), list(columns), list(zip(*columns.values(), strict=True)), note)
