"""The search and the ranking charge for ground that may fail, and for tsunami and landslide zones.

The charges only steer the line, and are no losses.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from geo_risk.commands.corridor.constraints import Constraints
from geo_risk.commands.corridor.plane import Plane
from geo_risk.commands.corridor.settings import CorridorSettings
from geo_risk.commands.corridor.surface import RiskSurface
from geo_risk.commands.corridor.zone_cover import UNMAPPED_SHARE, ZoneCover
from geo_risk.common.arrays import Bools, Floats
from geo_risk.common.messages import msg
from geo_risk.common.runlog import RunLog, applied
from geo_risk.ground.base import Ground
from geo_risk.ground.landforms import NOT_KNOWN, landforms_at
from geo_risk.ground.zones.coastline import NEAR_SEA_KM
from geo_risk.ground.zones.kinds import Peril
from geo_risk.shaking import liquefaction
from geo_risk.sources.model import SourceModel
from geo_risk.study.findings import RouteRisk
from geo_risk.study.ground_failure.along_routes import faults_near, mapped_traces
from geo_risk.study.ground_failure.fault_crossings import trace_table
from geo_risk.study.run.run import Run

_KM_PER_PRONE_KM = 4.0
_KM_PER_ZONE_KM = 100.0
"""This is so high that the length in the zones comes first, and the loss decides between equals."""
_SPANS_PER_CROSSING = 0.5
"""A span is the length of the straight line."""
_TRACE_BAND_KM = 0.8
"""The band about a trace is wide enough that no edge of the search's lattice steps over it."""
_TRACE_POINT_STEP_DEG = 0.0005


@dataclass(frozen=True)
class Avoidance:
    """Charges are in the unit of the surface's price, and are 0 for what is not avoided."""

    surface: RiskSurface
    """Its `price` has the charges in it."""
    per_prone_km: float = 0.0
    per_crossing: float = 0.0
    per_zone_km: float = 0.0
    covers: Mapping[Peril, ZoneCover] = field(default_factory=dict)
    """These are the perils that have a zone to avoid within reach."""

    @classmethod
    def on(
        cls,
        surface: RiskSurface,
        constraints: Constraints,
        ground: Ground,
        model: SourceModel,
        run: Run[CorridorSettings],
    ) -> Self:
        settings = run.settings
        plane = constraints.plane
        if not (settings.avoid_liquefaction or settings.avoid_faults or constraints.zones):
            return cls(surface)
        is_known = ~np.isnan(surface.price)
        cells = surface.centres_of(is_known)
        price = surface.price.copy()
        usual_price = float(price[is_known].mean()) or 1.0

        per_prone_km = 0.0
        is_prone = _is_prone(ground, cells) if settings.avoid_liquefaction else None
        if is_prone is not None:
            per_prone_km = _KM_PER_PRONE_KM * usual_price
            price[is_known] += per_prone_km * is_prone
            _note_liquefaction(run.log)

        per_crossing = 0.0
        is_on_trace = None
        if settings.avoid_faults:
            is_on_trace = _is_on_trace(surface, plane, cells, model, run)
        if is_on_trace is not None:
            km_per_crossing = _SPANS_PER_CROSSING * plane.span_km
            per_crossing = km_per_crossing * usual_price
            price[is_known] += per_crossing / _TRACE_BAND_KM * is_on_trace
            _note_faults(km_per_crossing, run.log)

        covers = _covers_within_reach(constraints, surface, ground, run.log)
        per_zone_km = 0.0
        zone_charge = None
        if covers:
            per_zone_km = _KM_PER_ZONE_KM * usual_price
            zone_charge = per_zone_km * np.sum([cover.shares for cover in covers.values()], axis=0)
        steered = replace(surface, price=price, zone_charge=zone_charge)
        return cls(steered, per_prone_km, per_crossing, per_zone_km, covers)

    @property
    def avoided(self) -> list[str]:
        charges = {"liquefaction": self.per_prone_km, "faults": self.per_crossing}
        return [kind for kind, charge in charges.items() if charge] + list(self.covers)

    def charge(self, route: RouteRisk, segments: pd.DataFrame) -> float:
        """Return the charges on a route, given its own segments."""
        assert route.ground_failure
        prone_km = route.ground_failure.liquefaction.prone_km or 0
        crossings = route.ground_failure.fault_crossings or 0
        for_ground = self.per_prone_km * prone_km + self.per_crossing * crossings
        zone_km = sum(self._zone_km(peril, route, segments) for peril in self.covers)
        return float(for_ground + self.per_zone_km * zone_km)

    def _zone_km(self, peril: Peril, route: RouteRisk, segments: pd.DataFrame) -> float:
        """Return the exact length in the zones, and what is presumed of the rest."""
        in_zones = route.description.zones.of(peril)
        assert in_zones
        middles = segments[["lon", "lat"]].to_numpy()
        presumed = self.surface.look_up(self.covers[peril].presumed, middles)
        return in_zones.inside_km + float(np.nansum(presumed * segments["length_m"]) / 1000)


def _covers_within_reach(
    constraints: Constraints, surface: RiskSurface, ground: Ground, log: RunLog
) -> dict[Peril, ZoneCover]:
    covers = {}
    for peril, zones in constraints.zones.items():
        if shapely.intersects(constraints.reach, list(zones.shapes)).any():
            covers[peril] = ZoneCover.of(peril, zones, surface, ground)
            _note_zones(peril, log)
    return covers


def _is_prone(ground: Ground, cells: Floats) -> Bools | None:
    """Say which cells are prone to liquefy, or return None if no landform is known.

    A cell of no known landform counts as prone, so that missing data does not draw the line to it.
    """
    codes = landforms_at(ground, cells[:, 0], cells[:, 1])
    if (codes == NOT_KNOWN).all():
        return None
    firm_codes = [
        landform.code
        for landform in liquefaction.landforms()
        if landform.rank < liquefaction.PRONE_RANK
    ]
    return ~np.isin(codes, firm_codes)


def _is_on_trace(
    surface: RiskSurface,
    plane: Plane,
    cells: Floats,
    model: SourceModel,
    run: Run[CorridorSettings],
) -> Bools | None:
    """Say which cells lie in the band of a fault trace, or return None if the area has none."""
    traces = mapped_traces(run)
    if traces is None:
        traces = trace_table(faults_near(model, cells[:, 0], cells[:, 1]))
    in_area = shapely.intersection(traces.geometry.to_numpy(), shapely.box(*surface.bounds))
    points = shapely.get_coordinates(shapely.segmentize(in_area, _TRACE_POINT_STEP_DEG))
    if not len(points):
        return None
    tree = KDTree(plane.xy(points))
    distance_km, _ = tree.query(plane.xy(cells), distance_upper_bound=_TRACE_BAND_KM / 2)
    return np.asarray(np.isfinite(distance_km))


def _note_liquefaction(log: RunLog) -> None:
    applied("avoid_liquefaction")
    assumption = msg(
        "Corridor: a km on ground prone to liquefy is assumed to weigh as much as "
        "{km:g} km more of line.",
        km=_KM_PER_PRONE_KM,
    )
    log.assume(assumption)


def _note_zones(peril: Peril, log: RunLog) -> None:
    applied(f"avoid_{peril}")
    if peril == "tsunami":
        assumption = msg(
            "Corridor: a km in the tsunami zone or over the sea is assumed to weigh as much as "
            "{km:g} km more of line. Where the map ends, land within {coast:g} km of the coast "
            "weighs {share:.0%} of that.",
            km=_KM_PER_ZONE_KM,
            coast=NEAR_SEA_KM,
            share=UNMAPPED_SHARE,
        )
    else:
        assumption = msg(
            "Corridor: a km in a landslide zone is assumed to weigh as much as {km:g} km more of "
            "line. Where the map ends, hills and mountains weigh {share:.0%} of that.",
            km=_KM_PER_ZONE_KM,
            share=UNMAPPED_SHARE,
        )
    log.assume(assumption)


def _note_faults(km_per_crossing: float, log: RunLog) -> None:
    applied("avoid_faults")
    assumption = msg(
        "Corridor: a fault crossing is assumed to weigh as much as {km:.1f} km more of line.",
        km=km_per_crossing,
    )
    log.assume(assumption)
