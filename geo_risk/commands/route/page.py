"""The page of `route` shows how the routes were understood."""

from collections.abc import Sequence

import geopandas as gpd

from geo_risk.common.wording import figure, percent
from geo_risk.report.blocks import Page, Table
from geo_risk.report.maps.risk_map import Surroundings
from geo_risk.report.words import Words
from geo_risk.study.exposure.layout import RouteDescription
from geo_risk.study.findings import RouteFindings
from geo_risk.study.maps.segment_map import segment_map
from geo_risk.study.page_parts.blocks import subject


def route_page(
    t: Words,
    routes: Sequence[RouteFindings],
    segments: gpd.GeoDataFrame,
    around: Surroundings,
    sketch_data: bool,
) -> Page:
    km = figure(sum(route.length_km for route in routes))
    answer = [t("{km} km are cut into {count:,} segments.", km=km, count=len(segments))]
    if mapped_km := sum(route.description.mapped_km for route in routes):
        answer.append(t("The track map gives the structures of {km} km.", km=figure(mapped_km)))
    if around.left_out:
        answer.append(t("Lines that were left out are dashed on the map."))
    return Page(
        title=t("Routes as understood"),
        answer=answer,
        subject=subject(t, routes),
        table=_table(t, [route.description for route in routes]),
        map=segment_map(t, routes, segments, around, sketch_data),
        opens_appendix=True,
    )


def _table(t: Words, routes: Sequence[RouteDescription]) -> Table:
    headers = [t("Route"), "km", t("Segments"), t("Left out, km")]
    if routes[0].line_class:
        headers += [t("Line class"), t("Design era")]
    # The table is wide already, and the assumptions tell of an electrification that none states.
    with_electrification = any(
        route.electrified and not route.is_assumed_electrified for route in routes
    )
    if with_electrification:
        headers.append(t("Electrified"))
    headers.append(t("Structures"))
    rows = []
    for route in routes:
        row = [
            route.name,
            f"{route.length_km:.2f}",
            f"{route.segments:,}",
            f"{route.left_out_km:.2f}",
        ]
        if route.line_class:
            line_class = _trait(t, route.line_class, is_assumed="line_class" in route.assumed)
            row.append(t.join([line_class, *(t.name(kind) for kind in route.other_kinds)]))
            row.append(_trait(t, route.design or "", is_assumed="design" in route.assumed))
        if with_electrification:
            is_assumed = "electrified" in route.assumed
            row.append(_trait(t, route.electrified or "", is_assumed))
        shares = [f"{t.name(structure)} {percent(share)}" for structure, share in route.mix.items()]
        rows.append([*row, t.join(shares)])
    return Table("", headers, rows)


def _trait(t: Words, name: str, is_assumed: bool) -> str:
    return t("{name} (assumed)", name=t.name(name)) if is_assumed else t.name(name)
