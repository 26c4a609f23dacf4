"""The one rupture that a scenario's settings name."""

from dataclasses import replace

import numpy as np

from geo_risk.commands.scenario.findings import Earthquake
from geo_risk.commands.scenario.settings import ScenarioSettings
from geo_risk.common.errors import InputError
from geo_risk.common.geodesy import lon_lat_of
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.shaking.ground_motion import GroundMotion
from geo_risk.shaking.models.interface import Sites
from geo_risk.sources import earthquake
from geo_risk.sources.model import SourceModel, Tectonic
from geo_risk.study.exposure.exposure import Assets, Exposure
from geo_risk.study.hazard import ground_motion_at, motion_model
from geo_risk.study.run.run import Run

_FITTED_KM, _FARTHEST_KM = 300.0, 2000.0


def ground_motion_of(assets: Assets, run: Run[ScenarioSettings]) -> GroundMotion:
    """With no cut-off by distance, so that the far end of a line gets its small loss and not a zero."""
    settings = run.settings
    from_model = [settings.source is not None, settings.event is not None]
    described = settings.rupture is not None or settings.magnitude is not None
    if sum(from_model) + described != 1:
        remedy = msg("Give one of `source`, `event`, `rupture`, and `magnitude` with `at`.")
        if not settings.shaking and not settings.has_earthquake:
            remedy = msg(
                "Give one of `source`, `event`, `rupture`, and `magnitude` with `at`; or give `shaking`."
            )
        raise InputError(msg("there is not exactly one earthquake"), remedy)
    lon, lat, describe = assets.points
    if described:
        model = _described(run)
        ground_motion = GroundMotion(
            model,
            motion_model(run, model, Sites(lon, lat), describe),
            0,
            settings.truncation_sigmas,
        )
    else:
        ground_motion = ground_motion_at(run, lon, lat, describe)
        ground_motion = replace(
            ground_motion,
            sources=earthquake.only(
                ground_motion.sources, _chosen_rupture(assets, ground_motion, settings)
            ),
        )
    distance_km = ground_motion.sources.ruptures.distances_km(Sites(lon, lat).xyz)[:, 0]
    farthest_km = distance_km.max()
    if farthest_km > _FARTHEST_KM:
        cause = msg("the earthquake is {farthest_km:,.0f} km away", farthest_km=farthest_km)
        raise InputError(
            cause,
            msg("Check its place, and the route's."),
            place=describe(int(distance_km.argmax())),
        )
    if farthest_km > _FITTED_KM:
        run.log.warn(
            Code.OUTSIDE_MODEL_RANGE,
            msg(
                "Shaking is extrapolated beyond {fitted_km:g} km, to {farthest_km:.0f} km.",
                fitted_km=_FITTED_KM,
                farthest_km=farthest_km,
            ),
        )
    return replace(ground_motion, max_distance_km=_FARTHEST_KM)


def _described(run: Run[ScenarioSettings]) -> SourceModel:
    settings = run.settings
    if settings.rupture:
        return earthquake.from_file(
            settings.rupture, settings.magnitude, settings.tectonic, run.log
        )
    if settings.magnitude is None or len(settings.at) != 1:
        raise InputError(
            msg("a magnitude and one place are needed"),
            msg("Give `magnitude` and `at`, as in `magnitude=7.3` `at=[(139.8, 35.6)]`."),
        )
    return earthquake.at_place(
        *settings.at[0], settings.depth_km, settings.magnitude, settings.tectonic, run.log
    )


def _chosen_rupture(assets: Assets, ground_motion: GroundMotion, settings: ScenarioSettings) -> int:
    model = ground_motion.sources
    if settings.event is not None:
        if settings.event >= len(model.ruptures):
            raise InputError(
                msg("there is no event {event}", event=settings.event),
                msg("Take an event_id of events.parquet."),
                place="event",
            )
        return settings.event
    source = earthquake.find_source(model, str(settings.source))
    ids = np.flatnonzero(model.ruptures.source == source)
    if len(ids) == 1:
        return int(ids[0])
    own = replace(model.ruptures[ids], id=np.arange(len(ids), dtype=np.int32))
    exposure = Exposure(
        **vars(assets),
        ground_motion=replace(
            ground_motion, sources=replace(model, ruptures=own), max_distance_km=_FARTHEST_KM
        ),
    )
    ((_, events),) = exposure.engine.of([exposure.strips(assets.segments)], assets.run.runner)
    chosen = int(ids[events.id[events.mean.argmax()]] if len(events.id) else ids[0])
    assets.run.log.warn(
        Code.RUPTURE_CHOSEN,
        msg(
            "{id} has {count:,} ruptures; this is the costliest, event {chosen}.",
            id=model.sources[source].id,
            count=len(ids),
            chosen=chosen,
        ),
    )
    return chosen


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
