"""This module finds the one rupture that a scenario's settings name."""

from dataclasses import replace

from geo_risk.commands.scenario.findings import Earthquake
from geo_risk.commands.scenario.settings import ScenarioSettings
from geo_risk.common.errors import InputError
from geo_risk.common.geodesy import lon_lat_of
from geo_risk.common.messages import msg
from geo_risk.shaking.ground_motion import GroundMotion
from geo_risk.sources import earthquake
from geo_risk.sources.model import SourceModel, Tectonic
from geo_risk.study.exposure.exposure import Assets
from geo_risk.study.hazard import ground_motion_at, motion_model
from geo_risk.study.one_rupture import at_any_distance, event_of_source
from geo_risk.study.run.run import Run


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
    return at_any_distance(assets, motion)


def _not_one_earthquake(settings: ScenarioSettings) -> InputError:
    if settings.shaking or settings.has_earthquake:
        remedy = msg("Give one of `source`, `event`, `rupture`, and `magnitude` with `at`.")
    else:
        remedy = msg(
            "Give one of `source`, `event`, `rupture`, and `magnitude` with `at`; "
            "or give `shaking`."
        )
    return InputError(msg("there is not exactly one earthquake"), remedy)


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
    return event_of_source(assets, motion, str(settings.source))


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
