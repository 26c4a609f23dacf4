"""This module finds the one rupture that a scenario's settings name."""

from dataclasses import replace

import numpy as np

from geo_risk.commands.scenario.findings import Earthquake
from geo_risk.commands.scenario.settings import ScenarioSettings
from geo_risk.common.arrays import Ints
from geo_risk.common.errors import InputError
from geo_risk.common.geodesy import lon_lat_of
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.shaking.ground_motion import GroundMotion
from geo_risk.sources import earthquake
from geo_risk.sources.model import SourceModel, Tectonic
from geo_risk.study.exposure.exposure import Assets, Exposure
from geo_risk.study.hazard import ground_motion_at, motion_model
from geo_risk.study.run.run import Run

_FITTED_KM = 300.0
_FARTHEST_KM = 2000.0


def ground_motion_of(assets: Assets, run: Run[ScenarioSettings]) -> GroundMotion:
    """Return the ground motion of the scenario's earthquake.

    It has no cut-off by distance, so the far end of a line gets its small loss and not a zero.
    """
    settings = run.settings
    is_described = settings.rupture is not None or settings.magnitude is not None
    ways_given = [settings.source is not None, settings.event is not None, is_described]
    if ways_given.count(True) != 1:
        raise _not_one_earthquake(settings)
    points = assets.points
    if is_described:
        sources = _described_earthquake(run)
        model = motion_model(run, sources, points.sites, points.describe)
        motion = GroundMotion(sources, model, 0, settings.truncation_sigmas)
    else:
        motion = ground_motion_at(run, *points)
        event = _chosen_event(assets, motion, settings)
        motion = replace(motion, sources=earthquake.only(motion.sources, event))
    _check_distance(assets, motion.sources)
    return replace(motion, max_distance_km=_FARTHEST_KM)


def _not_one_earthquake(settings: ScenarioSettings) -> InputError:
    if settings.shaking or settings.has_earthquake:
        remedy = msg("Give one of `source`, `event`, `rupture`, and `magnitude` with `at`.")
    else:
        remedy = msg(
            "Give one of `source`, `event`, `rupture`, and `magnitude` with `at`; "
            "or give `shaking`."
        )
    return InputError(msg("there is not exactly one earthquake"), remedy)


def _check_distance(assets: Assets, sources: SourceModel) -> None:
    """Refuse an earthquake too far away to be meant, and warn of one beyond the model's data."""
    points = assets.points
    distance_km = sources.ruptures.distances_km(points.sites.xyz)[:, 0]
    farthest_km = distance_km.max()
    if farthest_km > _FARTHEST_KM:
        cause = msg("the earthquake is {farthest_km:,.0f} km away", farthest_km=farthest_km)
        place = points.describe(int(distance_km.argmax()))
        raise InputError(cause, msg("Check its place, and the route's."), place=place)
    if farthest_km > _FITTED_KM:
        warning = msg(
            "Shaking is extrapolated beyond {fitted_km:g} km, to {farthest_km:.0f} km.",
            fitted_km=_FITTED_KM,
            farthest_km=farthest_km,
        )
        far_routes = assets.segments["route"][distance_km > _FITTED_KM].unique()
        assets.run.log.warn(Code.OUTSIDE_MODEL_RANGE, warning, routes=far_routes)


def _described_earthquake(run: Run[ScenarioSettings]) -> SourceModel:
    """Return the earthquake of the file `rupture`, or that of `magnitude` and `at`."""
    settings = run.settings
    magnitude = settings.magnitude
    if settings.rupture:
        return earthquake.from_file(settings.rupture, magnitude, settings.tectonic, run.log)
    if magnitude is None or len(settings.at) != 1:
        raise InputError(
            msg("a magnitude and one place are needed"),
            msg("Give `magnitude` and `at`, as in `magnitude=7.3` `at=[(139.8, 35.6)]`."),
        )
    lon, lat = settings.at[0]
    return earthquake.at_place(lon, lat, settings.depth_km, magnitude, settings.tectonic, run.log)


def _chosen_event(assets: Assets, motion: GroundMotion, settings: ScenarioSettings) -> int:
    """Return the rupture that `event` names, or else the costliest of `source`."""
    model = motion.sources
    if settings.event is not None:
        if settings.event >= len(model.ruptures):
            cause = msg("there is no event {event}", event=settings.event)
            raise InputError(cause, msg("Take an event_id of events.parquet."), place="event")
        return settings.event
    source = earthquake.find_source(model, str(settings.source))
    event_ids = np.flatnonzero(model.ruptures.source == source)
    if len(event_ids) == 1:
        return int(event_ids[0])
    chosen = _costliest(event_ids, assets, motion)
    warning = msg(
        "{id} has {count:,} ruptures; this is the costliest, event {chosen}.",
        id=model.sources[source].id,
        count=len(event_ids),
        chosen=chosen,
    )
    assets.run.log.warn(Code.RUPTURE_CHOSEN, warning)
    return chosen


def _costliest(event_ids: Ints, assets: Assets, motion: GroundMotion) -> int:
    """Return the event with the highest mean loss, or the first if none does any damage."""
    positions = np.arange(len(event_ids), dtype=np.int32)
    ruptures = replace(motion.sources.ruptures[event_ids], id=positions)
    sources = replace(motion.sources, ruptures=ruptures)
    motion = replace(motion, sources=sources, max_distance_km=_FARTHEST_KM)
    exposure = Exposure(**vars(assets), ground_motion=motion)
    strips = exposure.strips(assets.segments)
    [(_, events)] = exposure.engine.of([strips], assets.run.runner)
    position = events.id[events.mean.argmax()] if len(events.id) else 0
    return int(event_ids[position])


def about_earthquake(model: SourceModel) -> Earthquake:
    """Describe the model's only rupture."""
    rupture = model.ruptures
    source = model.sources[rupture.source[0]]
    lon, lat = lon_lat_of(rupture.centre[0])
    return Earthquake(
        id=source.id,
        name=source.name,
        tectonic=Tectonic(rupture.tectonic[0]).name.lower(),
        magnitude=round(float(rupture.magnitude[0]), 3),
        depth_km=round(float(rupture.depth_km[0]), 3),
        lon=round(float(lon), 3),
        lat=round(float(lat), 3),
    )
