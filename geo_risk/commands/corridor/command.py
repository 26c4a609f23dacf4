"""`corridor` proposes alignments of less seismic risk between two places, and assesses them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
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
from geo_risk.commands.corridor.costs.life_cycle import LifeCycle
from geo_risk.commands.corridor.costs.like_structures import ael_on_like_structures, tunnel_shares
from geo_risk.commands.corridor.costs.shifting import improved
from geo_risk.commands.corridor.findings import (
    STRAIGHT,
    Alignment,
    CorridorFindings,
    Measures,
    Search,
)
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
from geo_risk.routes.features.building import BUILD_FIELD, DRAWN_FIELD
from geo_risk.routes.profile.ways import EXISTING
from geo_risk.study.evaluation import Evaluation
from geo_risk.study.exposure.layout import Layout
from geo_risk.study.findings import RouteRisk
from geo_risk.study.ground_failure.along_routes import ROUTE_COLUMNS
from geo_risk.study.hazard import ground_motion_at, ground_of
from geo_risk.study.new_lines.construction import construction_cost
from geo_risk.study.new_lines.standards import unit_costs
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
    "tunnel_km",
    "profile_doubtful",
    "construction_cost",
    "life_cycle_cost",
    "ael_on_like_structures",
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
        if self._mix.given.electrified:
            table["electrified"] = self._mix.given.electrified
        if self._mix.given.railway_kind:
            table["railway_kind"] = self._mix.given.railway_kind
        if self._mix.build != EXISTING:
            table[DRAWN_FIELD] = True
            table[BUILD_FIELD] = self._mix.build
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

    The alignments are new lines. With ``unit_costs`` they are ranked by the cost of building plus
    the present value of the losses. Without them they are ranked by the loss on like structures,
    so that a tunnel gains nothing. This is screening: it is blind to land and buildings.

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
        Such as ``max_detour``, ``min_radius_m``, ``candidates``, ``terrain`` or ``unit_costs``.
        The manual lists them all.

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
    costs = unit_costs(run) if run.settings.counts_building else None
    ground = ground_of(run)
    lon, lat = constraints.stops.T
    # If a stop has no ground data, this stops the run and says why.
    ground.sample(lon, lat, constraints.describe)
    ground_motion = ground_motion_at(run, lon, lat, constraints.describe)
    mix = mix.with_flat_land(constraints.stops, run)
    bounds = constraints.bounds
    if costs:
        surface = risk_surface(bounds, ground, ground_motion, mix, run, structures=list(costs))
    else:
        in_tunnel = partial(tunnel_shares, bounds=bounds, mix=mix, run=run)
        surface = risk_surface(bounds, ground, ground_motion, mix, run, tunnel_shares=in_tunnel)
    rules = constraints.rules_on(surface)
    life_cycle = None
    if costs and mix.build != EXISTING:
        life_cycle = LifeCycle(surface, bounds, mix, mix.build, costs, run)
        life_cycle.tell()
    priced = life_cycle.surface if life_cycle else surface
    avoidance = Avoidance.on(priced, constraints, ground, ground_motion.sources, run)
    lines = _lines(avoidance.surface, rules, life_cycle, run)
    evaluation = Evaluation.of(mix.laid_out(lines, ground, run), run)

    if costs:
        measures = _costs_of(evaluation, run)
    else:
        measures = Measures(ael_on_like_structures(evaluation, surface, mix, run))
    alignments = Alignment.all_of(evaluation, rules, avoidance, measures)
    like_structures = {name: share for name, share in mix.flat_land.items() if share}
    search = Search(
        best=min(alignments, key=lambda alignment: alignment.rank).name,
        straight_km=rules.plane.span_km,
        via=constraints.stops[1:-1].tolist(),
        avoided=avoidance.avoided,
        perils_to_avoid=run.settings.avoided_perils,
        max_detour=run.settings.max_detour,
        min_radius_m=run.settings.min_radius_m,
        ranked_by=measures.ranked_by,
        build=mix.build,
        like_structures=like_structures if measures.ael_on_like_structures else None,
        years=run.settings.years if costs else None,
        discount_rate=run.settings.discount_rate if costs else None,
    )
    findings = CorridorFindings(search, alignments)
    return Corridor._of(
        replace(evaluation, routes=alignments, layout=_as_drawn(evaluation.layout)),
        findings,
        surface=surface,
        _corridor=findings,
        _constraints=constraints,
        _mix=mix,
        _surface_tags=_surface_tags(run),
    )


def _costs_of(evaluation: Evaluation, run: Run[CorridorSettings]) -> Measures:
    layout = evaluation.layout
    measures = Measures()
    for route in evaluation.routes:
        cost = construction_cost(layout.routes[route.name], layout.segments, run)
        assert cost is not None
        measures.construction_cost[route.name] = cost
        measures.life_cycle_cost[route.name] = cost + run.settings.annuity * route.ael
    return measures


def _as_drawn(layout: Layout) -> Layout:
    """Take the assumed bridges off new lines, so that an editor does not keep them as stated."""
    routes = {}
    for name, route in layout.routes.items():
        spans = tuple(span for span in route.spans if span.profiled or not route.new)
        routes[name] = replace(route, spans=spans)
    return replace(layout, routes=routes)


def _lines(
    surface: RiskSurface, rules: Rules, life_cycle: LifeCycle | None, run: Run[CorridorSettings]
) -> dict[str, Floats]:
    """Return the candidates and the straight line by name, in longitude and latitude."""
    log = run.log
    wanted = run.settings.candidates
    candidates = propose(surface, rules, wanted, log)
    if life_cycle and life_cycle.has_profiles:
        price_of = partial(life_cycle.on_its_profile, steered=surface)
        candidates = improved(candidates, price_of, rules, log)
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
