"""This module turns the zones into what the page's table, profile and map show."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from geo_risk.commands.screen.estimate import Estimate
from geo_risk.ground.grid import Bounds
from geo_risk.ground.zones.kinds import PERILS, Peril, ZoneClass
from geo_risk.ground.zones.zone_map import Zones
from geo_risk.report.maps.zone_overlay import ZoneFill, ZoneOverlay
from geo_risk.report.words import Words
from geo_risk.study.maps.zones import zone_colour, zone_name, zone_title
from geo_risk.study.page_parts.zone_tables import zone_cell
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.zones.along_routes import CLASS_COLUMNS, OUTSIDE, UNKNOWN
from geo_risk.study.zones.findings import InZones
from geo_risk.study.zones.maps import zones_near

_UNKNOWN_COLOUR = "#9a9a9a"
_EDGE_STEPS_IN_VIEW = 1500
_DECIMALS = 5


class ZoneBand(NamedTuple):
    """The page reads a ZoneBand as an array. It is a run of segments of the same worst class."""

    start_km: float
    end_km: float
    name: str
    colour: str


@dataclass(frozen=True)
class LineZones:
    """LineZones are those of one line, by peril."""

    lengths: dict[Peril, str]
    """These are the km inside, as the report writes them."""
    bands: dict[Peril, list[list[Any]]]
    """This has only the perils of which the project has a map."""
    is_coastal: bool


def of_line(estimate: Estimate, t: Words) -> LineZones:
    """Return the zones of the estimate's first line, which is the only one that the page sends."""
    route = estimate.findings.routes[0]
    zones = route.description.zones
    segments = estimate.segments
    bands = {}
    for peril in PERILS:
        if in_zones := zones.of(peril):
            of_route = segments[segments["route"] == route.name]
            bands[peril] = [list(band) for band in _bands(of_route, peril, in_zones, t)]
    lengths = {peril: zone_cell(t, zones.of(peril)) for peril in PERILS}
    return LineZones(lengths, bands, zones.is_coastal)


def _bands(segments: pd.DataFrame, peril: Peril, in_zones: InZones, t: Words) -> list[ZoneBand]:
    looks = {UNKNOWN: (t("not known"), _UNKNOWN_COLOUR)}
    for length in in_zones.by_class:
        looks[length.label] = (zone_name(t, length.zone_class), zone_colour(length.zone_class))
    labels = segments[CLASS_COLUMNS[peril]].to_numpy()
    firsts = np.flatnonzero(np.append(True, labels[1:] != labels[:-1]))
    lasts = np.append(firsts[1:], len(labels)) - 1
    starts_km = segments["start_km"].to_numpy()[firsts].tolist()
    ends_km = segments["end_km"].to_numpy()[lasts].tolist()
    return [
        ZoneBand(start_km, end_km, *looks[label])
        for start_km, end_km, label in zip(starts_km, ends_km, labels[firsts], strict=True)
        if label != OUTSIDE
    ]


def in_view(bounds: Bounds, run: Run[CommandSettings], t: Words) -> dict[str, Any]:
    """Return each map's zones in an area for `zoneLayer`, with the `edge` of what it covers."""
    overlays = []
    for peril in PERILS:
        zones = zones_near(run, peril, [shapely.box(*bounds)])
        if zones is None:
            continue
        fills = _fills(zones, bounds, t)
        drawn = ZoneOverlay(zone_title(t, peril), fills).as_data() if fills else {"fills": []}
        overlays.append(drawn | {"peril": peril, "edge": _edge(zones, bounds)})
    return {"overlays": overlays}


def _fills(zones: Zones, bounds: Bounds, t: Words) -> list[ZoneFill]:
    """One polygon may hold a whole prefecture's zone, so only its part in view is drawn."""
    clipped = shapely.clip_by_rect(np.array(zones.shapes, object), *bounds)
    shapes: dict[ZoneClass, list[shapely.Geometry]] = defaultdict(list)
    for shape, zone_class in zip(clipped, zones.classes, strict=True):
        if shape.area:
            shapes[zone_class].append(shape)
    return [
        ZoneFill(zone_name(t, zone_class), zone_colour(zone_class), shapes[zone_class])
        for zone_class in sorted(shapes, key=lambda zone_class: zone_class.severity)
    ]


def _edge(zones: Zones, bounds: Bounds) -> list[list[list[float]]]:
    """Return the outline of the mapped area as lines, with latitude first."""
    if zones.mapped.is_empty:
        return []
    west, _, east, _ = bounds
    outline = shapely.multilinestrings(shapely.get_rings(shapely.get_parts(zones.mapped)))
    coarse = shapely.clip_by_rect(outline, *bounds).simplify((east - west) / _EDGE_STEPS_IN_VIEW)
    lines = [shapely.get_coordinates(line) for line in shapely.get_parts(coarse)]
    return [line[:, ::-1].round(_DECIMALS).tolist() for line in lines]
