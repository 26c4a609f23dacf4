"""The search and the ranking charge for ground that may fail.

The charges only steer the line, and are no losses.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import shapely
from scipy.spatial import KDTree

from geo_risk.commands.corridor.plane import Plane
from geo_risk.commands.corridor.settings import CorridorSettings
from geo_risk.commands.corridor.surface import RiskSurface
from geo_risk.common.arrays import Bools, Floats
from geo_risk.common.messages import msg
from geo_risk.common.runlog import RunLog, applied
from geo_risk.ground.base import Ground
from geo_risk.ground.landforms import NOT_KNOWN, landforms_at
from geo_risk.shaking import liquefaction
from geo_risk.sources.model import SourceModel
from geo_risk.study.findings import RouteRisk
from geo_risk.study.ground_failure.along_routes import faults_near, mapped_traces
from geo_risk.study.ground_failure.fault_crossings import trace_table
from geo_risk.study.run.run import Run

_KM_PER_PRONE_KM = 4.0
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

    @classmethod
    def on(
        cls,
        surface: RiskSurface,
        plane: Plane,
        ground: Ground,
        model: SourceModel,
        run: Run[CorridorSettings],
    ) -> Self:
        settings = run.settings
        if not (settings.avoid_liquefaction or settings.avoid_faults):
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
        return cls(replace(surface, price=price), per_prone_km, per_crossing)

    @property
    def avoided(self) -> list[str]:
        charges = {"liquefaction": self.per_prone_km, "faults": self.per_crossing}
        return [kind for kind, charge in charges.items() if charge]

    def charge(self, route: RouteRisk) -> float:
        assert route.ground_failure
        prone_km = route.ground_failure.liquefaction.prone_km or 0
        crossings = route.ground_failure.fault_crossings or 0
        return float(self.per_prone_km * prone_km + self.per_crossing * crossings)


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


def _note_faults(km_per_crossing: float, log: RunLog) -> None:
    applied("avoid_faults")
    assumption = msg(
        "Corridor: a fault crossing is assumed to weigh as much as {km:.1f} km more of line.",
        km=km_per_crossing,
    )
    log.assume(assumption)
