"""The page of `route`."""

import geopandas as gpd

from geo_risk.common.wording import figure, percent
from geo_risk.report.blocks import Page, Table
from geo_risk.report.maps.risk_map import Surroundings
from geo_risk.report.words import Words
from geo_risk.study.sections.shared_blocks import Summary, segment_map, subject


def route_page(
    t: Words, summary: Summary, segments: gpd.GeoDataFrame, around: Surroundings
) -> Page:
    routes = summary["routes"]
    headers = [t("Route"), "km", t("Segments"), t("Left out, km"), t("Structures")]
    rows = [
        [
            route["name"],
            f"{route['length_km']:.2f}",
            f"{route['segments']:,}",
            f"{route['left_out_km']:.2f}",
            t.join([f"{t.name(name)} {percent(share)}" for name, share in route["mix"].items()]),
        ]
        for route in routes
    ]
    if routes[0]["line_class"]:
        headers[-1:-1] = [t("Line class"), t("Design era")]
        for row, route in zip(rows, routes, strict=True):
            row[-1:-1] = [_trait(t, route, "line_class"), _trait(t, route, "design")]
    km = figure(sum(route["length_km"] for route in routes))
    answer = [t("{km} km are cut into {count:,} segments.", km=km, count=len(segments))]
    if mapped_km := sum(route["mapped_km"] for route in routes):
        answer.append(t("The track map gives the structures of {km} km.", km=figure(mapped_km)))
    if around.left_out:
        answer.append(t("Lines that were left out are dashed on the map."))
    title, chart = t("Routes as understood"), segment_map(t, summary, segments, around, {})
    return Page(title, answer, subject(t, routes), table=Table("", headers, rows), map=chart)


def _trait(t: Words, route: Summary, key: str) -> str:
    name = t.name(route[key])
    return t("{name} (assumed)", name=name) if key in route["assumed"] else name
