"""This module adds tsunami and landslide zones to a map and its profile."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from geo_risk.ground.zones.kinds import DEPTH_BREAKS_M, Depth, Peril, Slope, ZoneClass
from geo_risk.report.maps.risk_map import RiskMap
from geo_risk.report.maps.views import Panel, View
from geo_risk.report.maps.zone_overlay import ZoneFill, ZoneOverlay
from geo_risk.report.words import Words
from geo_risk.study.zones.along_routes import (
    CLASS_COLUMNS,
    OUTSIDE,
    UNKNOWN,
    LayoutZones,
    RoutesInZones,
)

_DEPTH_COLOURS = (
    *("#a6dcef", "#86c9e8", "#62b0de", "#3d91cf"),
    *("#2470b8", "#15509b", "#0d3276", "#081a4a"),
)
"""The portal's own colours are too like those of the losses, which are drawn over them."""
_UNSTATED_DEPTH_COLOUR = "#4fb3bf"
_SLOPE_COLOURS = {
    "steep_slope": ("#d2a25c", "#7f4a12"),
    "debris_flow": ("#b5b04e", "#5c5a10"),
    "slide": ("#cf9080", "#73301f"),
    "unstated": ("#b8a58c", "#5b4a36"),
}
"""Each kind has a colour for its warning zones, and a darker one for its special zones."""
_OUTSIDE_COLOUR = "#9fd3a8"
_UNKNOWN_COLOUR = "#9a9a9a"


def with_zones(t: Words, chart: RiskMap, zones: LayoutZones) -> RiskMap:
    """Draw each peril's zones under the routes, and add a view and a strip of the profile."""
    for in_zones in zones.mapped:
        chart = _with_peril(t, chart, in_zones)
    return replace(chart, surroundings=replace(chart.surroundings, zones=_overlays(t, zones)))


def zone_layers(t: Words, zones: LayoutZones) -> list[dict[str, Any]]:
    """Return the zones near the routes as JSON. `zoneLayer` in map.js draws each item."""
    return [overlay.as_data() for overlay in _overlays(t, zones)]


def zone_title(t: Words, peril: Peril) -> str:
    return t("Tsunami zone") if peril == "tsunami" else t("Landslide zones")


def zone_name(t: Words, zone_class: ZoneClass) -> str:
    if isinstance(zone_class, Depth):
        return _depth_name(t, zone_class)
    return _slope_name(t, zone_class)


def zone_colour(zone_class: ZoneClass) -> str:
    if isinstance(zone_class, Slope):
        return _SLOPE_COLOURS[zone_class.kind][zone_class.is_special]
    if zone_class.low_m is None:
        return _UNSTATED_DEPTH_COLOUR
    return _DEPTH_COLOURS[np.searchsorted(DEPTH_BREAKS_M, zone_class.low_m, side="right")]


def zone_view(t: Words, in_zones: RoutesInZones, field: str, shown: set[str]) -> View:
    """Return a view of a column of the output's labels, with those that are `shown`."""
    # A long legend loses its end, so the mildest classes come last.
    keys = [
        (UNKNOWN, t("not known"), _UNKNOWN_COLOUR),
        (OUTSIDE, t("outside the zones"), _OUTSIDE_COLOUR),
    ]
    for zone_class in reversed(in_zones.classes):
        keys.append((zone_class.label, zone_name(t, zone_class), zone_colour(zone_class)))
    values, labels, colours = zip(*(key for key in keys if key[0] in shown), strict=True)
    return View(field, zone_title(t, in_zones.peril), labels, colours, values=values)


def _depth_name(t: Words, depth: Depth) -> str:
    if depth.low_m is None:
        return t("depth unstated")
    if depth.high_m is None:
        return t("{low:g} m or more", low=depth.low_m)
    if not depth.low_m:
        return t("under {high:g} m", high=depth.high_m)
    return t("{low:g} to {high:g} m", low=depth.low_m, high=depth.high_m)


def _slope_name(t: Words, slope: Slope) -> str:
    kinds = {
        "steep_slope": t("steep slope"),
        "debris_flow": t("debris flow"),
        "slide": t("slide"),
        "unstated": t("kind unstated"),
    }
    if slope.is_special:
        return t("{kind} (special zone)", kind=kinds[slope.kind])
    return kinds[slope.kind]


def _overlays(t: Words, zones: LayoutZones) -> list[ZoneOverlay]:
    return [_overlay(t, in_zones) for in_zones in zones.perils if in_zones.classes]


def _overlay(t: Words, in_zones: RoutesInZones) -> ZoneOverlay:
    shapes: dict[ZoneClass, list[shapely.Geometry]] = defaultdict(list)
    for shape, zone_class in zip(in_zones.zones.shapes, in_zones.zones.classes, strict=True):
        shapes[zone_class].append(shape)
    fills = [
        ZoneFill(zone_name(t, zone_class), zone_colour(zone_class), shapes[zone_class])
        for zone_class in in_zones.classes
    ]
    title = t("{zones}, near the track", zones=zone_title(t, in_zones.peril))
    return ZoneOverlay(title, fills)


def _with_peril(t: Words, chart: RiskMap, in_zones: RoutesInZones) -> RiskMap:
    """A segment takes the worst class that it touches, however short that is."""
    peril = in_zones.peril
    labels = chart.segments[CLASS_COLUMNS[peril]]
    view = zone_view(t, in_zones, f"{peril}_text", set(labels))
    assert view.values
    name_of = dict(zip(view.values, view.labels, strict=True))
    columns = {view.field: labels.map(name_of).to_numpy(object)}
    strip = {}
    colours = []
    for number, (label, colour) in enumerate(zip(view.values, view.colours, strict=True)):
        if label != OUTSIDE:
            columns[f"{peril}_is_{number}"] = (labels == label).to_numpy(np.float32)
            strip[f"{peril}_is_{number}"] = name_of[label]
            colours.append(colour)
    panels = [Panel(view.title, strip, colours, stacked=True)] if strip else []
    return replace(
        chart,
        segments=chart.segments.assign(**columns),
        views=[*chart.views, replace(view, values=view.labels)],
        panels=[*chart.panels, *panels],
        details=chart.details | {view.field: view.title},
    )
