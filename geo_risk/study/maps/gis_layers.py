"""This module makes the layers of segments.gpkg, and says how QGIS draws each of them.

All but the points follow the same track. So the sections lie on one side of the segments and the
assets on the other, and the hot spots are a pale band over all three.
"""

from collections.abc import Sequence

import geopandas as gpd
import pandas as pd

from geo_risk.common.geodesy import LON_LAT
from geo_risk.common.records import as_rows
from geo_risk.loss.hot_spots import HotSpot
from geo_risk.report.colours import PALE_INK, structure_colours
from geo_risk.report.maps.views import View, classed, graded
from geo_risk.report.output.geopackage import StyledLayer
from geo_risk.report.output.qgis_styles import Caption, LayerStyle, LineLook, PointLook
from geo_risk.report.words import Words
from geo_risk.study.exposure.layout import Layout
from geo_risk.study.maps.zones import zone_view
from geo_risk.study.zones.along_routes import LayoutZones

_BESIDE_MM = 1.8
_HOT_SPOT_COLOUR = "#e4007f"
_STATION_COLOUR = "#ffffff"
_FAULT_COLOUR = "#00a896"


def segment_layer(segments: gpd.GeoDataFrame, view: View) -> StyledLayer:
    return StyledLayer("segments", segments, LayerStyle(LineLook(), view), view.title)


def asset_layer(t: Words, assets: gpd.GeoDataFrame, loss_column: str, unit: str) -> StyledLayer:
    """Colour the assets by their loss, or without one by their structure."""
    # The other rows only make the table add up, and would hide the assets.
    listed = assets[assets["kind"] == "asset"]
    colouring = _by_loss(t, listed, loss_column, unit) or _by_structure(t, listed)
    look = LineLook(offset_mm=-_BESIDE_MM)
    style = LayerStyle(look, colouring or PALE_INK, Caption("asset_id", from_scale=25_000))
    return StyledLayer("assets", listed, style, colouring.title if colouring else "")


def section_layer(t: Words, sections: gpd.GeoDataFrame, loss_column: str, unit: str) -> StyledLayer:
    per_km = f"{loss_column}_per_km"
    view = _by_loss(t, sections, per_km if per_km in sections else loss_column, unit)
    style = LayerStyle(LineLook(offset_mm=_BESIDE_MM, cap="flat"), view or PALE_INK)
    return StyledLayer("sections", sections, style, view.title if view else "")


def hot_spot_layer(spots: Sequence[HotSpot], layout: Layout) -> StyledLayer:
    """Return the hot spots. Those of a network have a rank, and the others get one by route."""
    if spots:
        table = pd.DataFrame(as_rows(spots))
    else:
        table = pd.DataFrame({"route": "", "start_km": 0.0, "end_km": 0.0}, index=[])
    if "rank" not in table:
        table.insert(0, "rank", table.groupby("route").cumcount() + 1)
    look = LineLook(width_mm=8, opacity=0.25)
    style = LayerStyle(look, _HOT_SPOT_COLOUR, Caption("rank", from_scale=1_000_000))
    return StyledLayer("hot_spots", layout.located(table), style, "")


def station_layer(layout: Layout) -> StyledLayer:
    rows = [
        {"route": route, **row}
        for route, stations in layout.stations.items()
        for row in as_rows(stations)
    ]
    table = pd.DataFrame(rows)
    if "branch" in table:
        table["branch"] = table["branch"].fillna(0).astype(int)
    points = gpd.points_from_xy(table["lon"], table["lat"])
    style = LayerStyle(PointLook("circle", 2.2), _STATION_COLOUR, Caption("name", 250_000))
    return StyledLayer("stations", gpd.GeoDataFrame(table, geometry=points, crs=LON_LAT), style, "")


def zone_stretch_layers(
    t: Words, stretches: gpd.GeoDataFrame, zones: LayoutZones
) -> list[StyledLayer]:
    """Return a layer for each peril that has any stretch."""
    layers = []
    for in_zones in zones.perils:
        of_peril = stretches[stretches["peril"] == in_zones.peril]
        if len(of_peril):
            view = zone_view(t, in_zones, "zone", set(of_peril["zone"]))
            offset_mm = 2 * _BESIDE_MM * (1 if in_zones.peril == "tsunami" else -1)
            style = LayerStyle(LineLook(offset_mm=offset_mm, cap="flat"), view)
            layers.append(StyledLayer(f"in_{in_zones.peril}_zones", of_peril, style, view.title))
    return layers


def fault_crossing_layer(crossings: gpd.GeoDataFrame) -> StyledLayer:
    style = LayerStyle(PointLook("diamond", 3.6), _FAULT_COLOUR, Caption("fault", 500_000))
    return StyledLayer("fault_crossings", crossings, style, "")


def _by_loss(t: Words, table: pd.DataFrame, column: str, unit: str) -> View | None:
    """Return the classes of a column of losses. Without a unit, such a column is the user's own."""
    if not unit or column not in table or table[column].isna().all():
        return None
    unit = t.name(unit)
    titles = {
        "ael": t("Annual loss, {unit}", unit=unit),
        "ael_per_km": t("Annual loss per km, {unit}", unit=unit),
        "loss_mean": t("Expected loss, {unit}", unit=unit),
        "loss_mean_per_km": t("Expected loss per km, {unit}", unit=unit),
    }
    return graded(table[column].dropna(), titles[column])


def _by_structure(t: Words, assets: pd.DataFrame) -> View | None:
    if assets.empty:
        return None
    names = assets["structure"].fillna("").unique().tolist()
    return classed("structure", names, t("Structure"), t.name, structure_colours(names))
