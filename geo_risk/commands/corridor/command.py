"""Alignments of less seismic risk between two places."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from string import ascii_uppercase
from typing import Any, Unpack

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk.commands.assess.command import Assessment
from geo_risk.commands.corridor.avoidance import Avoidance
from geo_risk.commands.corridor.cell_risk import risk_surface
from geo_risk.commands.corridor.constraints import Constraints
from geo_risk.commands.corridor.page import STRAIGHT, with_corridor
from geo_risk.commands.corridor.plane import spaced
from geo_risk.commands.corridor.rules import Rules, curvatures
from geo_risk.commands.corridor.search import propose
from geo_risk.commands.corridor.settings import CorridorSettings
from geo_risk.commands.corridor.structure_mix import StructureMix
from geo_risk.commands.corridor.surface import RiskSurface
from geo_risk.commands.keywords import CorridorOptions
from geo_risk.commands.registry import start_run
from geo_risk.common.arrays import Floats
from geo_risk.common.geodesy import LON_LAT
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import Progress
from geo_risk.report.blocks import Page
from geo_risk.report.output import gis
from geo_risk.report.output.folder import Content
from geo_risk.report.words import Words
from geo_risk.study.evaluation import Evaluation
from geo_risk.study.ground_failure.along_routes import ROUTE_COLUMNS
from geo_risk.study.hazard import ground_motion_at, ground_of
from geo_risk.study.run.run import Run
from geo_risk.study.settings.option import AreasLike, PathLike, Points

_COLUMNS = (
    "name", "rank", "admissible", "length_km", "detour", "min_radius_m", "bridge_km",
    "ael", "ael_per_km", "ael_saved", "var_99", "tvar_99", *ROUTE_COLUMNS,
)  # fmt: skip
_STRAIGHT_RADIUS_KM = 100.0


@dataclass(repr=False, eq=False)
class Corridor(Assessment):
    """An assessment of the proposed `alignments`, with the risk `surface` that they were sought on."""

    surface: RiskSurface = field(kw_only=True)
    _constraints: Constraints = field(kw_only=True)
    _mix: StructureMix = field(kw_only=True)

    @cached_property
    def _ranking(self) -> pd.DataFrame:
        """The content of comparison.csv, best first."""
        return (
            pd.DataFrame(self.summary["routes"])
            .filter(_COLUMNS)
            .sort_values("rank", ignore_index=True)
        )

    @cached_property
    def alignments(self) -> gpd.GeoDataFrame:
        """The content of alignments.geojson: a row per alignment, best first."""
        names, parts = self._ranking["name"], self.segments.groupby("route")
        mixes = pd.DataFrame(
            [self._mix.attributes(parts.get_group(name), self.surface) for name in names]
        )
        lines = [shapely.LineString(self._layout.routes[name].lon_lat) for name in names]
        table = self._ranking.join(mixes.loc[:, mixes.astype(bool).any()])
        table = table.assign(
            **{
                name: value
                for name in ("line_class", "design")
                if (value := getattr(self._mix, name))
            }
        )
        return gpd.GeoDataFrame(table, geometry=lines, crs=LON_LAT)

    def _compose(self, t: Words) -> Page:
        return with_corridor(
            t, super()._compose(t), self.summary, self.curves, self.surface, self._constraints.avoid
        )

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"comparison": self._ranking.rename(columns={"name": "route"}), **super()._tables()}

    def _files(self) -> dict[str, Content]:
        # A straight line has no radius, which GeoJSON says with null.
        radii = self.alignments["min_radius_m"]
        lines = self.alignments.assign(min_radius_m=radii.astype(object).where(radii.notna(), None))
        return super()._files() | {
            "alignments.geojson": gis.geojson(lines, self.summary),
            "risk_surface.tif": self._surface_geotiff(),
        }

    def _surface_geotiff(self) -> Content:
        summary = self.summary
        tags = {
            "quantity": "ael_per_km",
            "unit": summary["unit"],
            "data": "sketch data" * summary["sketch_data"],
        }
        tags |= {
            "credit": "\n".join(summary["credits"]),
            "assumed": "\n".join(summary["assumptions"]),
        }
        return gis.raster(
            "ael_per_km", self.surface.ael_per_km, self.surface.transform, LON_LAT, tags
        )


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
        A study.toml whose settings serve as defaults.
    progress
        Called with a step's name, its parts done and its parts in all.
    **options
        Such as ``max_detour``, ``min_radius_m``, ``candidates`` or ``sources``. The manual lists them all.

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
    >>> result = corridor((139.70, 35.66), (139.72, 35.64), sources="sketch", ground="sketch", candidates=1, samples=20)
    >>> sorted(result.alignments["name"])
    ['Candidate A', 'Straight line']
    """
    with start_run(
        CorridorSettings, study, progress, options, start=start, end=end, via=via, avoid=avoid
    ) as run:
        return _corridor(run)


def _corridor(run: Run[CorridorSettings]) -> Corridor:
    constraints, mix, ground = Constraints.read(run), StructureMix.of(run), ground_of(run)
    lon, lat = constraints.stops.T
    ground.sample(lon, lat, constraints.describe)  # says why, if a stop has no data
    ground_motion = ground_motion_at(run, lon, lat, constraints.describe)
    surface = risk_surface(constraints.bounds, ground, ground_motion, mix, run)
    rules = constraints.rules_on(surface)
    avoidance = Avoidance.on(surface, rules.plane, ground, ground_motion.sources, run)
    evaluation = Evaluation.of(
        mix.laid_out(_lines(avoidance.surface, rules, run), ground, run), run
    )
    content = {"corridor": _ranked(evaluation, constraints, rules, avoidance, run.settings)}
    return Corridor._of(evaluation, content, surface=surface, _constraints=constraints, _mix=mix)


def _lines(surface: RiskSurface, rules: Rules, run: Run[CorridorSettings]) -> dict[str, Floats]:
    wanted, log = run.settings.candidates, run.log
    found = propose(surface, rules, wanted, log)
    if len(found) < wanted:
        log.warn(
            Code.SEARCH_LIMITED,
            msg(
                "The search found {found} of {wanted} distinct alignments; a larger `max_detour` leaves room.",
                found=len(found),
                wanted=wanted,
            ),
        )
    if surface.water.any():
        log.assume(
            msg(
                "Corridor: the search assumes that water is no safer than the softest land in the area."
            )
        )
    unknown = surface.unknown()
    if not unknown.is_empty:
        share = np.isnan(surface.price).mean()
        log.warn(
            Code.OUTSIDE_DATA,
            msg(
                "{share:.1%} of the search area lies outside the ground data or the source model, and is closed.",
                share=share,
            ),
        )
    lines = {
        f"Candidate {letter}": line for letter, line in zip(ascii_uppercase, found, strict=False)
    }
    straight = rules.as_written(spaced(rules.stops[[0, -1]], 1.0))
    if unknown.intersects(shapely.LineString(straight)):
        log.warn(
            Code.OUTSIDE_DATA,
            msg("The straight line leaves the data, so it cannot be assessed and is left out."),
        )
        return lines
    return lines | {STRAIGHT: straight}


def _ranked(
    evaluation: Evaluation,
    constraints: Constraints,
    rules: Rules,
    avoidance: Avoidance,
    settings: CorridorSettings,
) -> dict[str, Any]:
    """Adds geometry and ranks to the routes' entries, and gives the summary's `corridor`."""
    entries, segments = evaluation.entries, evaluation.segments
    straight_ael = next((entry["ael"] for entry in entries if entry["name"] == STRAIGHT), None)
    for entry in entries:
        line = evaluation.layout.routes[entry["name"]].lon_lat
        broken, sharpest = rules.broken_by(line), curvatures(rules.plane.xy(line)).max(initial=0)
        wet = segments[(segments["route"] == entry["name"]) & segments["ground_filled"]]
        entry |= {
            "admissible": not broken,
            "breaks": broken,
            "detour": entry["length_km"] / rules.plane.span_km,
            "min_radius_m": float(1000 / sharpest) if sharpest * _STRAIGHT_RADIUS_KM > 1 else None,
            "bridge_km": float(wet["length_m"].sum() / 1000),
            "ael_saved": None if straight_ael is None else straight_ael - entry["ael"],
        }
    order = sorted(
        entries, key=lambda entry: (not entry["admissible"], entry["ael"] + avoidance.charge(entry))
    )
    for rank, entry in enumerate(order, 1):
        entry["rank"] = rank
    return {
        "best": order[0]["name"],
        "straight_km": rules.plane.span_km,
        "via": constraints.stops[1:-1].tolist(),
        "avoided": avoidance.avoided,
        "max_detour": settings.max_detour,
        "min_radius_m": settings.min_radius_m,
    }
