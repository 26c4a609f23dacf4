"""The map of `corridor` draws the alignments over the risk surface that they were sought on."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from geo_risk.commands.corridor.findings import CorridorFindings
from geo_risk.commands.corridor.surface import RiskSurface
from geo_risk.report.colours import WATER
from geo_risk.report.maps.backdrop import UNKNOWN, class_picture
from geo_risk.report.maps.risk_map import Marker, Overlay, RiskMap
from geo_risk.report.maps.views import View, graded
from geo_risk.report.words import Words

_SURFACE_SCALE = ("#fffef6", "#fbf3d0", "#f3e0a8", "#e4c688", "#cba873", "#a88b66")
"""These colours are pale, so that the lines stand out on them."""


def with_surface(
    t: Words, unit: str, chart: RiskMap, surface: RiskSurface, avoid: shapely.Geometry
) -> RiskMap:
    """Put the risk surface and the areas to avoid under the lines."""
    in_view = avoid.intersection(shapely.box(*surface.bounds))
    around = replace(
        chart.surroundings,
        surface=surface_overlay(t, unit, surface),
        avoided=None if in_view.is_empty else in_view,
    )
    return replace(chart, surroundings=around)


def with_alignments(
    t: Words, chart: RiskMap, findings: CorridorFindings, labels: Mapping[str, str]
) -> RiskMap:
    """Colour the map by alignment, and mark the stops. `labels` go by the alignments' names."""
    first_line = findings.alignments[0].description
    start_lon, start_lat = first_line.start
    end_lon, end_lat = first_line.end
    markers = [Marker(start_lon, start_lat, t("From")), Marker(end_lon, end_lat, t("To"))]
    # Only the numbered hot spots stay. The lines run too close for names, which the legend gives.
    markers += [marker for marker in chart.markers if marker.label.isdigit()]
    markers += [Marker(lon, lat, t("Via")) for lon, lat in findings.corridor.via]
    return replace(chart, views=_by_route_first(chart.views, labels), markers=markers)


def surface_overlay(t: Words, unit: str, surface: RiskSurface) -> Overlay:
    title = t("AEL per km on land, {unit}", unit=unit)
    ael_per_km = surface.on_land
    is_unknown = np.isnan(ael_per_km)
    view = graded(pd.Series(ael_per_km[~is_unknown & ~surface.water]), title)
    shades = np.linspace(0, len(_SURFACE_SCALE) - 1, len(view.labels)).round().astype(int)
    colours = [_SURFACE_SCALE[shade] for shade in shades]
    land_class = np.searchsorted(view.breaks or [], ael_per_km)
    water_class = len(colours)
    classes = np.select([is_unknown, surface.water], [UNKNOWN, water_class], land_class)
    picture = class_picture(classes, surface.bounds, [*colours, WATER])
    return Overlay(title, picture, surface.bounds, view.labels, colours)


def _by_route_first(views: Sequence[View], labels: Mapping[str, str]) -> list[View]:
    by_route = [
        replace(view, labels=[labels[name] for name in view.values or ()])
        for view in views
        if view.field == "route"
    ]
    return by_route + [view for view in views if view.field != "route"]
