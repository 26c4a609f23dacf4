"""`corridor` proposes alignments of less seismic risk between two places, and assesses them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from string import ascii_uppercase
from typing import Unpack

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk.commands.assess.command import Assessment
from geo_risk.commands.corridor.avoidance import Avoidance
from geo_risk.commands.corridor.cell_risk import risk_surface
from geo_risk.commands.corridor.constraints import Constraints
from geo_risk.commands.corridor.findings import STRAIGHT, Alignment, CorridorFindings, Search
from geo_risk.commands.corridor.page import with_corridor
from geo_risk.commands.corridor.plane import spaced
from geo_risk.commands.corridor.rules import Rules
from geo_risk.commands.corridor.search import propose
from geo_risk.commands.corridor.settings import CorridorSettings
from geo_risk.commands.corridor.structure_mix import StructureMix
from geo_risk.commands.corridor.surface import RiskSurface
from geo_risk.commands.keywords import CorridorOptions
from geo_risk.commands.registry import start_run
from geo_risk.common.arrays import Floats
from geo_risk.common.geodesy import LON_LAT
from geo_risk.common.messages import msg, say
from geo_risk.common.notes import Code
from geo_risk.common.records import as_rows
from geo_risk.common.runlog import Progress
from geo_risk.report.blocks import Page
from geo_risk.report.output import gis
from geo_risk.report.output.folder import Content
from geo_risk.report.words import Words
from geo_risk.study.evaluation import Evaluation
from geo_risk.study.findings import RouteRisk
from geo_risk.study.ground_failure.along_routes import ROUTE_COLUMNS
from geo_risk.study.hazard import ground_motion_at, ground_of
from geo_risk.study.run.run import Run
from geo_risk.study.settings.option import AreasLike, PathLike, Points

_RANKING_COLUMNS = (
    "name",
    "rank",
    "admissible",
    "length_km",
    "detour",
    "min_radius_m",
    "bridge_km",
    "ael",
    "ael_per_km",
    "ael_saved",
    "var_99",
    "tvar_99",
    *ROUTE_COLUMNS,
)
_STRAIGHT_VERTEX_STEP_KM = 1.0


@dataclass(repr=False, eq=False)
class Corridor(Assessment):
    """This assesses the proposed `alignments`, and holds the `surface` that they were sought on."""

    surface: RiskSurface = field(kw_only=True)
    _corridor: CorridorFindings = field(kw_only=True)
    _constraints: Constraints = field(kw_only=True)
    _mix: StructureMix = field(kw_only=True)
    _surface_tags: dict[str, str] = field(kw_only=True)

    @cached_property
    def alignments(self) -> gpd.GeoDataFrame:
        """This is alignments.geojson, with a row per alignment, best first."""
        names = [alignment.name for alignment in self._corridor.best_first]
        by_route = self.segments.groupby("route")
        mixes = pd.DataFrame(
            [self._mix.attributes(by_route.get_group(name), self.surface) for name in names]
        )
        is_used = mixes.astype(bool).any()
        table = self._ranking.join(mixes.loc[:, is_used])
        if self._mix.line_class:
            table["line_class"] = self._mix.line_class
        if self._mix.design:
            table["design"] = self._mix.design
        lines = [shapely.LineString(self._layout.routes[name].lon_lat) for name in names]
        return gpd.GeoDataFrame(table, geometry=lines, crs=LON_LAT)

    @cached_property
    def _ranking(self) -> pd.DataFrame:
        """This is comparison.csv, best first."""
        return pd.DataFrame(as_rows(self._corridor.best_first)).filter(_RANKING_COLUMNS)

    @property
    def _routes_in_order(self) -> Sequence[RouteRisk]:
        return self._corridor.alignments

    def _compose(self, t: Words) -> Page:
        page = super()._compose(t)
        avoid = self._constraints.avoid
        return with_corridor(t, page, self._findings, self._corridor, self.surface, avoid)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"comparison": self._ranking.rename(columns={"name": "route"}), **super()._tables()}

    def _files(self) -> dict[str, Content]:
        # A straight line has no radius, which GeoJSON says with null.
        radii = self.alignments["min_radius_m"]
        lines = self.alignments.assign(min_radius_m=radii.astype(object).where(radii.notna(), None))
        surface = self.surface
        return super()._files() | {
            "alignments.geojson": gis.geojson(lines, self._stamp),
            "risk_surface.tif": gis.raster(
                "ael_per_km", surface.ael_per_km, surface.transform, LON_LAT, self._surface_tags
            ),
        }


def corridor(
    start: str | Sequence[float] | shapely.Point | None = None,
    end: str | Sequence[float] | shapely.Point | None = None,
    *,
    via: "Points | None" = None,
    avoid: "AreasLike | None" = None,
    study: PathLike | None = None,
    progress: Progress | None = None,
    **options: Unpack[CorridorOptions],
) -> Corridor:
    """Propose alignments between two places, and assess them beside the straight line.

    This is seismic screening: it is blind to gradients, land and the cost of building.

    Parameters
    ----------
    start, end
        Longitude and latitude, as a pair, a point or the text ``"LON,LAT"``.
    via
        Places to pass through, in order.
    avoid
        Polygons to stay out of.
    study
        A study.toml, or a zip with one, whose settings serve as defaults.
    progress
        Called with a step's name, its parts done and its parts in all.
    **options
        Such as ``max_detour``, ``min_radius_m``, ``candidates`` or ``sources``. The manual lists
        them all.

    Returns
    -------
    Corridor
        An assessment, with the `alignments` ranked in `table`, and the risk `surface`.

    Raises
    ------
    InputError
        For input that cannot be used, with the file, the place, the cause and the remedy.

    Examples
    --------
    >>> sketch = {"sources": "sketch", "ground": "sketch", "samples": 20}
    >>> result = corridor((139.70, 35.66), (139.72, 35.64), candidates=1, **sketch)
    >>> sorted(result.alignments["name"])
    ['Candidate A', 'Straight line']
    """
    with start_run(
        CorridorSettings, study, progress, options, start=start, end=end, via=via, avoid=avoid
    ) as run:
        return _corridor(run)


def _corridor(run: Run[CorridorSettings]) -> Corridor:
    constraints = Constraints.read(run)
    mix = StructureMix.of(run)
    ground = ground_of(run)
    lon, lat = constraints.stops.T
    # If a stop has no ground data, this stops the run and says why.
    ground.sample(lon, lat, constraints.describe)
    ground_motion = ground_motion_at(run, lon, lat, constraints.describe)
    surface = risk_surface(constraints.bounds, ground, ground_motion, mix, run)
    rules = constraints.rules_on(surface)
    avoidance = Avoidance.on(surface, rules.plane, ground, ground_motion.sources, run)
    lines = _lines(avoidance.surface, rules, run)
    evaluation = Evaluation.of(mix.laid_out(lines, ground, run), run)

    alignments = Alignment.all_of(evaluation, rules, avoidance)
    search = Search(
        best=min(alignments, key=lambda alignment: alignment.rank).name,
        straight_km=rules.plane.span_km,
        via=constraints.stops[1:-1].tolist(),
        avoided=avoidance.avoided,
        max_detour=run.settings.max_detour,
        min_radius_m=run.settings.min_radius_m,
    )
    findings = CorridorFindings(search, alignments)
    return Corridor._of(
        replace(evaluation, routes=alignments),
        findings,
        surface=surface,
        _corridor=findings,
        _constraints=constraints,
        _mix=mix,
        _surface_tags=_surface_tags(run),
    )


def _lines(surface: RiskSurface, rules: Rules, run: Run[CorridorSettings]) -> dict[str, Floats]:
    """Return the candidates and the straight line by name, in longitude and latitude."""
    log = run.log
    wanted = run.settings.candidates
    candidates = propose(surface, rules, wanted, log)
    if len(candidates) < wanted:
        warning = msg(
            "The search found {found} of {wanted} distinct alignments; "
            "a larger `max_detour` leaves room.",
            found=len(candidates),
            wanted=wanted,
        )
        log.warn(Code.OPTION_DECIDES, warning)
    if surface.water.any():
        assumption = msg(
            "Corridor: the search assumes that water is no safer than the softest land in the area."
        )
        log.assume(assumption)
    outside_data = surface.unknown()
    if not outside_data.is_empty:
        warning = msg(
            "{share:.1%} of the search area lies outside the ground data or the source model, "
            "and is closed.",
            share=np.isnan(surface.price).mean(),
        )
        log.warn(Code.OUTSIDE_DATA, warning)
    lines = {
        f"Candidate {letter}": line
        for letter, line in zip(ascii_uppercase, candidates, strict=False)
    }
    straight = rules.as_written(spaced(rules.ends, _STRAIGHT_VERTEX_STEP_KM))
    if outside_data.intersects(shapely.LineString(straight)):
        warning = msg(
            "The straight line leaves the data, so it cannot be assessed and is left out."
        )
        log.warn(Code.OUTSIDE_DATA, warning)
        return lines
    return lines | {STRAIGHT: straight}


def _surface_tags(run: Run[CorridorSettings]) -> dict[str, str]:
    """Return what risk_surface.tif says of itself, with the notes that summary.json will have."""
    run.log.catch_up()
    return {
        "quantity": "ael_per_km",
        "unit": run.library.unit,
        "data": "sketch data" if run.sketch_data else "",
        "credit": "\n".join(say(credit) for credit in run.log.credits),
        "assumed": "\n".join(say(note) for note in run.log.assumptions),
    }
