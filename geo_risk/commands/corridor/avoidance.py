"""What the search and the ranking charge for ground that may fail. The charges steer the line, and are no losses."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import shapely
from scipy.spatial import KDTree

from geo_risk.commands.corridor.plane import Plane
from geo_risk.commands.corridor.settings import CorridorSettings
from geo_risk.commands.corridor.surface import RiskSurface
from geo_risk.common.arrays import Bools, Floats
from geo_risk.common.messages import msg
from geo_risk.common.runlog import applied
from geo_risk.ground.base import Ground
from geo_risk.ground.landforms import NOT_KNOWN, landforms_at
from geo_risk.shaking import liquefaction
from geo_risk.sources.model import SourceModel
from geo_risk.study.ground_failure.along_routes import faults_near, mapped_traces
from geo_risk.study.ground_failure.fault_crossings import trace_table
from geo_risk.study.run.run import Run

_KM_PER_PRONE_KM, _SPANS_PER_CROSSING = 4.0, 0.5
_BAND_KM = 0.8  # about a trace: wide enough that no edge of the search's lattice steps over it


@dataclass(frozen=True)
class Avoidance:
    """Charges are in the unit of AEL, and 0 for what is not avoided."""

    surface: RiskSurface
    """With the charges in its `price`."""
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
        known, price = ~np.isnan(surface.price), surface.price.copy()
        (rows, columns), (width, _, west, _, height, north) = np.nonzero(known), surface.transform
        cells = np.column_stack([west + (columns + 0.5) * width, north + (rows + 0.5) * height])
        per_km, per_prone_km, per_crossing = float(price[known].mean()) or 1.0, 0.0, 0.0
        if settings.avoid_liquefaction and (prone := _prone(ground, cells)) is not None:
            applied("avoid_liquefaction")
            per_prone_km = _KM_PER_PRONE_KM * per_km
            price[known] += per_prone_km * prone
            text = msg(
                "Corridor: a km on ground prone to liquefy is assumed to weigh as much as {km:g} km more of line.",
                km=_KM_PER_PRONE_KM,
            )
            run.log.assume(text)
        if (
            settings.avoid_faults
            and (on_trace := _on_traces(surface, plane, cells, model, run)) is not None
        ):
            applied("avoid_faults")
            per_crossing = _SPANS_PER_CROSSING * plane.span_km * per_km
            price[known] += per_crossing / _BAND_KM * on_trace
            text = msg(
                "Corridor: a fault crossing is assumed to weigh as much as {km:.1f} km more of line.",
                km=_SPANS_PER_CROSSING * plane.span_km,
            )
            run.log.assume(text)
        return cls(replace(surface, price=price), per_prone_km, per_crossing)

    @property
    def avoided(self) -> list[str]:
        return ["liquefaction"] * bool(self.per_prone_km) + ["faults"] * bool(self.per_crossing)

    def charge(self, route: Mapping[str, Any]) -> float:
        prone_km, crossings = route["liquefaction_prone_km"] or 0, route["fault_crossings"] or 0
        return float(self.per_prone_km * prone_km + self.per_crossing * crossings)


def _prone(ground: Ground, cells: Floats) -> Bools | None:
    """A cell of no known landform counts as prone, so that missing data does not draw the line to it."""
    codes = landforms_at(ground, cells[:, 0], cells[:, 1])
    firm = [
        landform.code
        for landform in liquefaction.landforms()
        if landform.rank < liquefaction.PRONE_RANK
    ]
    return None if (codes == NOT_KNOWN).all() else ~np.isin(codes, firm)


def _on_traces(
    surface: RiskSurface,
    plane: Plane,
    cells: Floats,
    model: SourceModel,
    run: Run[CorridorSettings],
) -> Bools | None:
    traces = mapped_traces(run)
    if traces is None:
        traces = trace_table(faults_near(model, cells[:, 0], cells[:, 1]))
    inside = shapely.intersection(traces.geometry.to_numpy(), shapely.box(*surface.bounds))
    points = shapely.get_coordinates(shapely.segmentize(inside, 0.0005))
    if not len(points):
        return None
    gap_km = KDTree(plane.xy(points)).query(plane.xy(cells), distance_upper_bound=_BAND_KM / 2)[0]
    return np.asarray(np.isfinite(gap_km))
