"""What the shaking does to each route, whether a model predicts it, stations condition it or a grid gives it."""

from dataclasses import dataclass, replace
from functools import partial

import geopandas as gpd
import numpy as np

from geo_risk.commands.scenario.findings import Earthquake, ShakingSource
from geo_risk.commands.scenario.rupture import about_earthquake, ground_motion_of
from geo_risk.commands.scenario.settings import EARTHQUAKE, ScenarioSettings
from geo_risk.commands.scenario.stop_limit import StopLimit
from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError, listing
from geo_risk.common.folders import SKETCH
from geo_risk.common.messages import Message, msg, msg_n, setting
from geo_risk.common.notes import Code
from geo_risk.ground.base import BEDROCK_VS_M_S, Ground, UniformGround
from geo_risk.routes.cut import runs_of
from geo_risk.shaking import conditioning
from geo_risk.shaking.ground_motion import GroundMotion
from geo_risk.shaking.liquefaction import groups_of, in_one_earthquake
from geo_risk.shaking.models.interface import Sites
from geo_risk.shaking.recorded.grids.class_raster import ClassRaster
from geo_risk.shaking.recorded.records import ShakingGrid, Stations
from geo_risk.shaking.surface import SurfaceShaking
from geo_risk.study.exposure.exposure import Assets, Exposure
from geo_risk.study.ground_failure.along_routes import with_landforms
from geo_risk.study.hazard import fetched_or_sketch, ground_of
from geo_risk.study.one_earthquake import Outcome, predicted_outcome, recorded_outcome
from geo_risk.study.run.run import Run

_FAR_KM, _TOO_FAR_KM = 30.0, 200.0
_OF_GROUND = ["amplification", "ground_filled", "ground_fill_km"]


@dataclass(frozen=True)
class Effects:
    assets: Assets
    outcomes: dict[str, Outcome]
    earthquake: Earthquake | None
    shaking: ShakingSource | None
    shallow: bool
    """Whether intensity follows from PGV by the relation for shallow earthquakes."""


def predicted(segments: gpd.GeoDataFrame, run: Run[ScenarioSettings]) -> Effects:
    assets = Assets.along(segments, run)
    motion = ground_motion_of(assets, run)
    shallow = bool(motion.sources.ruptures.shallow[0])
    exposure = Exposure(**vars(_with_limit(assets, run, shallow)), ground_motion=motion)
    outcomes = {
        route.segments["route"].iloc[0]: predicted_outcome(exposure, route)
        for route in exposure.expected_losses(every_segment=True)
    }
    return Effects(exposure, outcomes, about_earthquake(motion.sources), None, shallow)


def _with_limit(assets: Assets, run: Run[ScenarioSettings], shallow: bool) -> Assets:
    given = run.settings.stop_at
    return (
        assets if given is None else replace(assets, stop_pgv=StopLimit.parse(given).pgv(shallow))
    )


def _note_unknown_kind(run: Run[ScenarioSettings]) -> None:
    if run.settings.tectonic is None:
        run.log.assume(
            msg(
                "Recorded shaking: intensity becomes PGV by the relation for subduction earthquakes, since the kind "
                "of this one is not given. For an inland earthquake, set `tectonic` to crustal: its losses are lower."
            )
        )


def recorded(
    record: Stations | ShakingGrid, segments: gpd.GeoDataFrame, run: Run[ScenarioSettings]
) -> Effects:
    return (
        _by_stations(record, segments, run)
        if isinstance(record, Stations)
        else _by_grid(record, segments, run)
    )


def _by_stations(
    stations: Stations, segments: gpd.GeoDataFrame, run: Run[ScenarioSettings]
) -> Effects:
    assets = Assets.along(segments, run)
    places, earthquake, median = Sites(*assets.points[:2]), None, None
    columns, shallow = {}, run.settings.tectonic == "crustal"
    if run.settings.has_earthquake:
        motion = ground_motion_of(assets, run)
        assets = Exposure(**vars(assets), ground_motion=motion)
        earthquake, median = about_earthquake(motion.sources), partial(_ln_median, motion)
        columns["distance_km"] = motion.sources.ruptures.distances_km(places.xyz)[:, 0].astype(
            float
        )
        shallow = bool(motion.sources.ruptures.shallow[0])
    elif stations.measure in ("intensity", "class"):
        _note_unknown_kind(run)
    amplification, assets = (
        assets.segments["amplification"].to_numpy(),
        _with_limit(assets, run, shallow),
    )
    field = conditioning.condition(stations, places, amplification, assets.ground, median, shallow)
    if not earthquake and field.nearest_km.min() > _TOO_FAR_KM:
        raise InputError(
            msg("the nearest station is {km:,.0f} km from the routes", km=field.nearest_km.min()),
            msg("Check the coordinates, or give the earthquake too, as with `magnitude` and `at`."),
            file=run.settings.shaking,
        )
    assets = replace(
        assets, segments=assets.segments.assign(**columns, nearest_station_km=field.nearest_km)
    )
    _note_stations(field, assets.segments, run)
    _note_strays(field, stations, run)
    uses_all = len(field.used) == len(stations.lon)
    about = ShakingSource(
        format="stations",
        title=stations.title,
        measure=stations.measure,
        stations=len(stations.lon),
        stations_used=len(field.used),
        leave_one_out_deviation=field.leave_one_out_deviation,
        leave_one_out_over="all stations" if uses_all else "stations used",
        far_from_stations_km=float(segments["length_m"][field.nearest_km > _FAR_KM].sum() / 1000),
    )
    return Effects(assets, _outcomes(assets, field.shaking, shallow), earthquake, about, shallow)


def _ln_median(motion: GroundMotion, sites: Sites) -> Floats:
    """Without the cut-off by distance, which would pass for a huge residual at a far station."""
    rupture = motion.sources.ruptures
    return motion.model.predict(rupture, sites, rupture.distances_km(sites.xyz))[0][:, 0].astype(
        float
    )


def _note_strays(
    field: conditioning.Conditioned, stations: Stations, run: Run[ScenarioSettings]
) -> None:
    """They stay in use, since leaving out a true record could hide a stretch that needs inspection."""
    if not len(field.strays):
        return
    expected = (
        stations.intensity[field.strays] - field.errors[np.searchsorted(field.used, field.strays)]
    )
    records = (
        msg(
            "{intensity:.1f} at {lon:.4f},{lat:.4f} (the others suggest {expected:.1f})",
            intensity=stations.intensity[i],
            lon=stations.lon[i],
            lat=stations.lat[i],
            expected=one,
        )
        for i, one in zip(field.strays, expected, strict=True)
    )
    text = msg(
        "Some intensities near the routes contradict the stations around them: {records}. They are used. "
        "Check for a faulty sensor, a wrong position or a wrong unit.",
        records=listing(records, 3),
    )
    run.log.warn(Code.RECORD_DOUBTFUL, text)


def _note_stations(
    field: conditioning.Conditioned, segments: gpd.GeoDataFrame, run: Run[ScenarioSettings]
) -> None:
    run.log.assume(conditioning.ASSUMPTION)
    if field.without_ground:
        run.log.assume(
            msg_n(
                "Ground: {count:,} station has no ground data, so it is assumed to stand on average ground.",
                "Ground: {count:,} stations have no ground data, so they are assumed to stand on average ground.",
                count=field.without_ground,
            )
        )
    for name, far in segments[field.nearest_km > _FAR_KM].groupby("route", sort=False):
        run.log.warn(
            Code.RECORD_MISSING,
            msg(
                "{name}: at {where} the nearest station is more than {far_km:g} km away, and up to {farthest_km:.0f} "
                "km. No record does not mean no shaking: it is estimated there, with a wider range.",
                name=name,
                where=listing(map(_chainage, runs_of(far))),
                far_km=_FAR_KM,
                farthest_km=far["nearest_station_km"].max(),
            ),
        )


def _chainage(run: gpd.GeoDataFrame) -> str:
    return f"km {run['start_km'].iloc[0]:.1f}-{run['end_km'].iloc[-1]:.1f}"


def _by_grid(grid: ShakingGrid, segments: gpd.GeoDataFrame, run: Run[ScenarioSettings]) -> Effects:
    shallow = run.settings.tectonic == "crustal"
    assets = _with_limit(Assets.along(segments, run, UniformGround(BEDROCK_VS_M_S)), run, shallow)
    if isinstance(grid, ClassRaster):
        grid.shallow = shallow
        _note_unknown_kind(run)
    outcomes = _outcomes(assets, grid.at(*assets.points, run.log), shallow)
    run.log.assume(
        msg(
            "Shaking: the grid is taken to be at the surface, so no ground amplification is used or shown."
        )
    )
    _warn_of_idle_with_grid(run)
    about = ShakingSource(format="grid", title=grid.title)
    return Effects(
        assets,
        {name: _without_ground(outcome) for name, outcome in outcomes.items()},
        None,
        about,
        shallow,
    )


def _warn_of_idle_with_grid(run: Run[ScenarioSettings]) -> None:
    settings, told_or_used = run.settings, {*dict(run.settings.idle()), "tectonic"}
    idle: list[Message] = [
        setting(name)
        for name in EARTHQUAKE
        if getattr(settings, name) not in (None, ()) and name not in told_or_used
    ]
    idle += [setting("exports", "geotiff")] * ("geotiff" in settings.exports)
    if idle:
        run.log.warn(
            Code.OPTION_IDLE,
            msg_n(
                "{options} has no effect: {reason}.",
                "{options} have no effect: {reason}.",
                count=len(idle),
                options=idle,
                reason=msg("a grid already gives the shaking at the surface"),
            ),
        )


def _without_ground(outcome: Outcome) -> Outcome:
    spots = [replace(spot, amplification=None) for spot in outcome.damage.worst_stretches]
    return replace(
        outcome,
        segments=outcome.segments.drop(columns=_OF_GROUND),
        damage=replace(outcome.damage, worst_stretches=spots),
    )


def _outcomes(assets: Assets, shaking: SurfaceShaking, shallow: bool) -> dict[str, Outcome]:
    return {
        str(name): recorded_outcome(assets, route, shaking[np.asarray(route.index)], shallow)
        for name, route in assets.segments.groupby("route", sort=False)
    }


def has_real_ground(settings: ScenarioSettings) -> bool:
    """Say whether there is ground data other than the built-in sketch."""
    return (settings.ground or fetched_or_sketch("ground")) != SKETCH


def with_liquefaction(
    segments: gpd.GeoDataFrame, effects: Effects, run: Run[ScenarioSettings]
) -> gpd.GeoDataFrame:
    segments = with_landforms(segments, _ground(segments, effects, run), run)
    shaking = SurfaceShaking(
        np.log(segments["pgv"].to_numpy().clip(1e-9)), segments["sigma_ln"].to_numpy()
    )
    groups, truncation = groups_of(segments["landform"]), run.settings.truncation_sigmas
    return segments.assign(
        liquefaction_probability=in_one_earthquake(shaking, groups, effects.shallow, truncation)
    )


def _ground(segments: gpd.GeoDataFrame, effects: Effects, run: Run[ScenarioSettings]) -> Ground:
    """A grid of shaking needs no ground but for its landforms, which are not worth falling back on the sketch for."""
    settings = run.settings
    if (
        "amplification" in segments
        or settings.vs30
        or not (settings.ground or fetched_or_sketch("ground") != SKETCH)
    ):
        return effects.assets.ground
    return ground_of(run)
