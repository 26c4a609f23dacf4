"""This module works out what the shaking does to each route.

The shaking is predicted by a model, conditioned on the records of stations, or given by a grid.
"""

from dataclasses import dataclass, replace
from functools import partial

import geopandas as gpd
import numpy as np

from geo_risk.commands.scenario.findings import Earthquake, OtherChoice, ShakingSource
from geo_risk.commands.scenario.off_the_map import unshaken_where_unknown
from geo_risk.commands.scenario.other_choice import as_crustal, other_earthquake
from geo_risk.commands.scenario.rupture import about_earthquake, rupture_of
from geo_risk.commands.scenario.settings import EARTHQUAKE, ScenarioSettings
from geo_risk.commands.scenario.stop_limit import StopLimit
from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError, listing
from geo_risk.common.folders import SKETCH
from geo_risk.common.messages import msg, msg_n, setting
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.ground.base import BEDROCK_VS_M_S, Ground, UniformGround
from geo_risk.routes.pieces import chainages_of
from geo_risk.shaking import conditioning
from geo_risk.shaking.ground_motion import GroundMotion
from geo_risk.shaking.liquefaction import groups_of, in_one_earthquake
from geo_risk.shaking.models.interface import Sites
from geo_risk.shaking.recorded.grids.class_raster import ClassRaster
from geo_risk.shaking.recorded.meshes.planning_map import PlanningMap
from geo_risk.shaking.recorded.records import ShakingGrid, Stations
from geo_risk.shaking.surface import SurfaceShaking
from geo_risk.study.exposure.exposure import Assets, Exposure
from geo_risk.study.exposure.layout import Layout
from geo_risk.study.ground_failure.along_routes import with_landforms
from geo_risk.study.hazard import fetched_or_sketch, ground_of
from geo_risk.study.one_earthquake import Outcome, predicted_outcome, recorded_outcome
from geo_risk.study.run.run import Run

_FAR_KM = 30.0
_TOO_FAR_KM = 200.0
_LEAST_PGV_CM_S = 1e-9
_GROUND_COLUMNS = ["amplification", "ground_filled", "ground_fill_km"]


@dataclass(frozen=True)
class Effects:
    assets: Assets
    outcomes: dict[str, Outcome]
    earthquake: Earthquake | None
    shaking: ShakingSource | None
    shallow: bool
    """This says whether intensity follows from PGV by the relation for shallow earthquakes."""
    other_choice: OtherChoice | None = None


def predicted(layout: Layout, run: Run[ScenarioSettings]) -> Effects:
    """Return the effects of the shaking that the ground-motion model predicts."""
    assets = Assets.along(layout.segments, run, register=layout.register)
    chosen = rupture_of(assets, run)
    motion = chosen.motion
    shallow = bool(motion.sources.ruptures.shallow[0])
    assets = _with_stop_limit(assets, run, shallow)
    exposure = Exposure(**vars(assets), ground_motion=motion)
    outcomes = {
        route.segments["route"].iloc[0]: predicted_outcome(exposure, route)
        for route in exposure.expected_losses(every_segment=True)
    }
    earthquake = about_earthquake(chosen)
    other = other_earthquake(earthquake, assets, run)
    return Effects(exposure, outcomes, earthquake, None, shallow, other)


def recorded(record: Stations | ShakingGrid, layout: Layout, run: Run[ScenarioSettings]) -> Effects:
    """Return the effects of recorded shaking, or of that on a planning map."""
    if isinstance(record, Stations):
        return _by_stations(record, layout, run)
    return _by_grid(record, layout, run)


def _by_stations(stations: Stations, layout: Layout, run: Run[ScenarioSettings]) -> Effects:
    """Interpolate between the stations, about the model's median if the earthquake is given."""
    assets = Assets.along(layout.segments, run, register=layout.register)
    sites = assets.points.sites
    earthquake = None
    ln_median = None
    distances = {}
    if run.settings.has_earthquake:
        chosen = rupture_of(assets, run)
        motion = chosen.motion
        rupture = motion.sources.ruptures
        assets = Exposure(**vars(assets), ground_motion=motion)
        earthquake = about_earthquake(chosen)
        ln_median = partial(_ln_median, motion)
        distances["distance_km"] = rupture.distances_km(sites.xyz)[:, 0].astype(float)
        shallow = bool(rupture.shallow[0])
    else:
        shallow = run.settings.tectonic == "crustal"
        if stations.measure in ("intensity", "class"):
            _note_unknown_kind(run)
    assets = _with_stop_limit(assets, run, shallow)

    amplification = assets.segments["amplification"].to_numpy()
    field = conditioning.condition(
        stations, sites, amplification, assets.ground, ln_median, shallow
    )
    if not earthquake:
        _require_a_station_near(field, run)
    distances["nearest_station_km"] = field.nearest_km
    assets = replace(assets, segments=assets.segments.assign(**distances))
    _note_stations(field, assets.segments, run.log)
    _warn_of_strays(field, stations, run.log)
    source = _about_stations(stations, field, layout.segments)
    return Effects(assets, _outcomes(assets, field.shaking, shallow), earthquake, source, shallow)


def _ln_median(motion: GroundMotion, sites: Sites) -> Floats:
    """Predict with no cut-off by distance, which would pass for a huge residual far away."""
    rupture = motion.sources.ruptures
    ln_median, _ = motion.model.predict(rupture, sites, rupture.distances_km(sites.xyz))
    return ln_median[:, 0].astype(float)


def _require_a_station_near(field: conditioning.Conditioned, run: Run[ScenarioSettings]) -> None:
    nearest_km = field.nearest_km.min()
    if nearest_km > _TOO_FAR_KM:
        raise InputError(
            msg("the nearest station is {km:,.0f} km from the routes", km=nearest_km),
            msg("Check the coordinates, or give the earthquake too, as with `magnitude` and `at`."),
            file=run.settings.shaking,
        )


def _about_stations(
    stations: Stations, field: conditioning.Conditioned, segments: gpd.GeoDataFrame
) -> ShakingSource:
    uses_all = len(field.used) == len(stations.lon)
    is_far = field.nearest_km > _FAR_KM
    return ShakingSource(
        format="stations",
        title=stations.title,
        measure=stations.measure,
        stations=len(stations.lon),
        stations_used=len(field.used),
        leave_one_out_deviation=field.leave_one_out_deviation,
        leave_one_out_over="all stations" if uses_all else "stations used",
        far_from_stations_km=float(segments["length_m"][is_far].sum() / 1000),
    )


def _note_stations(
    field: conditioning.Conditioned, segments: gpd.GeoDataFrame, log: RunLog
) -> None:
    log.assume(conditioning.ASSUMPTION)
    if field.without_ground:
        assumption = msg_n(
            "Ground: {count:,} station has no ground data, "
            "so it is assumed to stand on average ground.",
            "Ground: {count:,} stations have no ground data, "
            "so they are assumed to stand on average ground.",
            count=field.without_ground,
        )
        log.assume(assumption, code=Code.GROUND_ASSUMED)
    for name, far in segments[field.nearest_km > _FAR_KM].groupby("route", sort=False):
        warning = msg(
            "{name}: at {where} the nearest station is more than {far_km:g} km away, "
            "and up to {farthest_km:.0f} km. "
            "No record does not mean no shaking: it is estimated there, with a wider range.",
            name=name,
            where=chainages_of(far),
            far_km=_FAR_KM,
            farthest_km=far["nearest_station_km"].max(),
        )
        log.warn(Code.RECORD_MISSING, warning, routes=[name])


def _warn_of_strays(field: conditioning.Conditioned, stations: Stations, log: RunLog) -> None:
    """Warn of the records that contradict their neighbours.

    They stay in use, since leaving out a true record could hide a stretch that needs inspection.
    """
    if not len(field.strays):
        return
    errors = field.errors[np.searchsorted(field.used, field.strays)]
    expected_intensities = stations.intensity[field.strays] - errors
    records = [
        msg(
            "{intensity:.1f} at {lon:.4f},{lat:.4f} (the others suggest {expected:.1f})",
            intensity=stations.intensity[station],
            lon=stations.lon[station],
            lat=stations.lat[station],
            expected=expected,
        )
        for station, expected in zip(field.strays, expected_intensities, strict=True)
    ]
    warning = msg(
        "Some intensities near the routes contradict the stations around them: {records}. "
        "They are used. Check for a faulty sensor, a wrong position or a wrong unit.",
        records=listing(records, most=3),
    )
    log.warn(Code.RECORD_DOUBTFUL, warning)


def _by_grid(grid: ShakingGrid, layout: Layout, run: Run[ScenarioSettings]) -> Effects:
    """Take the shaking from a grid. It is at the surface, so the ground amplifies nothing."""
    shallow = run.settings.tectonic == "crustal"
    assets = Assets.along(layout.segments, run, UniformGround(BEDROCK_VS_M_S), layout.register)
    assets = _with_stop_limit(assets, run, shallow)
    if isinstance(grid, ClassRaster | PlanningMap):
        grid.shallow = shallow
        _note_unknown_kind(run)
    shaking = unshaken_where_unknown(grid.at(*assets.points, run.log))
    outcomes = _outcomes(assets, shaking, shallow)
    outcomes = {name: _without_ground(outcome) for name, outcome in outcomes.items()}
    assumption = msg(
        "Shaking: the grid is taken to be at the surface, "
        "so no ground amplification is used or shown."
    )
    run.log.assume(assumption)
    _warn_of_idle_with_grid(run)
    is_planned = isinstance(grid, PlanningMap)
    source = ShakingSource(format="planning_map" if is_planned else "grid", title=grid.title)
    other = None
    if isinstance(grid, PlanningMap) and run.settings.tectonic is None:
        grid.shallow = True
        other = as_crustal(unshaken_where_unknown(grid.at(*assets.points, run.log)), assets)
    return Effects(assets, outcomes, None, source, shallow, other)


def _warn_of_idle_with_grid(run: Run[ScenarioSettings]) -> None:
    settings = run.settings
    # The run warns of these itself. `tectonic` is not idle, since it turns intensity into PGV.
    known_to_be_idle = {name for name, _ in settings.idle()}
    candidates = [name for name in EARTHQUAKE if name not in known_to_be_idle | {"tectonic"}]
    idle = [setting(name) for name in candidates if getattr(settings, name) not in (None, ())]
    if "geotiff" in settings.exports:
        idle.append(setting("exports", "geotiff"))
    if idle:
        warning = msg_n(
            "{options} has no effect: {reason}.",
            "{options} have no effect: {reason}.",
            count=len(idle),
            options=idle,
            reason=msg("a grid already gives the shaking at the surface"),
        )
        run.log.warn(Code.OPTION_IDLE, warning)


def _without_ground(outcome: Outcome) -> Outcome:
    spots = [replace(spot, amplification=None) for spot in outcome.damage.worst_stretches]
    return replace(
        outcome,
        segments=outcome.segments.drop(columns=_GROUND_COLUMNS),
        damage=replace(outcome.damage, worst_stretches=spots),
    )


def _with_stop_limit(assets: Assets, run: Run[ScenarioSettings], shallow: bool) -> Assets:
    stop_at = run.settings.stop_at
    if stop_at is None:
        return assets
    return replace(assets, stop_pgv=StopLimit.parse(stop_at).pgv(shallow))


def _note_unknown_kind(run: Run[ScenarioSettings]) -> None:
    if run.settings.tectonic is None:
        assumption = msg(
            "Shaking: intensity becomes PGV by the relation for subduction earthquakes, "
            "since the kind of this one is not given. "
            "For an inland earthquake, set `tectonic` to crustal: its losses are lower."
        )
        run.log.assume(assumption)


def _outcomes(assets: Assets, shaking: SurfaceShaking, shallow: bool) -> dict[str, Outcome]:
    return {
        str(name): recorded_outcome(assets, route, shaking[np.asarray(route.index)], shallow)
        for name, route in assets.segments.groupby("route", sort=False)
    }


def has_real_ground(run: Run[ScenarioSettings]) -> bool:
    """Say whether there is ground data other than the built-in sketch."""
    if run.settings.ground:
        return run.settings.ground != SKETCH
    # A study of a grid that names no ground did without, so it takes none that has come since.
    return not run.replays("shaking") and fetched_or_sketch("ground") != SKETCH


def with_liquefaction(
    segments: gpd.GeoDataFrame, effects: Effects, run: Run[ScenarioSettings]
) -> gpd.GeoDataFrame:
    """Add each segment's landform, and its chance of liquefaction in this earthquake."""
    segments = with_landforms(segments, _ground_for_landforms(segments, effects, run), run)
    ln_pgv = np.log(segments["pgv"].to_numpy().clip(_LEAST_PGV_CM_S))
    shaking = SurfaceShaking(ln_pgv, segments["sigma_ln"].to_numpy())
    groups = groups_of(segments["landform"])
    chance = in_one_earthquake(shaking, groups, effects.shallow, run.settings.truncation_sigmas)
    return segments.assign(liquefaction_probability=chance)


def _ground_for_landforms(
    segments: gpd.GeoDataFrame, effects: Effects, run: Run[ScenarioSettings]
) -> Ground:
    """Return the ground that the assets stand on, or under a grid any that has landforms.

    A grid needs ground for nothing else, and landforms are not worth falling back on the sketch.
    """
    settings = run.settings
    is_grid = "amplification" not in segments
    if not is_grid or settings.vs30:
        return effects.assets.ground
    if settings.ground or has_real_ground(run):
        return ground_of(run)
    return effects.assets.ground
