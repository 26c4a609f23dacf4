"""This module finds the one rupture that a scenario's settings name."""

from dataclasses import replace

from geo_risk.commands.scenario.findings import Earthquake
from geo_risk.commands.scenario.settings import ScenarioSettings
from geo_risk.common.errors import InputError
from geo_risk.common.geodesy import lon_lat_of
from geo_risk.common.messages import msg
from geo_risk.sources import earthquake
from geo_risk.sources.model import SourceModel, Tectonic
from geo_risk.study.exposure.exposure import Assets
from geo_risk.study.hazard import ground_motion_at
from geo_risk.study.one_rupture import ChosenRupture, at_any_distance, motion_of_one
from geo_risk.study.run.run import Run


def rupture_of(assets: Assets, run: Run[ScenarioSettings]) -> ChosenRupture:
    """Return the scenario's earthquake.

    It has no cut-off by distance, so the far end of a line gets its small loss and not a zero.
    """
    settings = run.settings
    is_described = settings.rupture is not None or settings.magnitude is not None
    ways_given = [settings.source is not None, settings.event is not None, is_described]
    if ways_given.count(True) != 1:
        raise _not_one_earthquake(settings)
    if settings.source is not None:
        return _named_earthquake(settings.source, assets, run)
    if settings.event is not None:
        motion = ground_motion_at(run, *assets.points)
        motion = replace(motion, sources=_event_of_model(motion.sources, settings.event))
    else:
        motion = motion_of_one(
            described_earthquake(run, settings.depth_km, settings.tectonic), assets
        )
    return ChosenRupture(at_any_distance(assets, motion))


def _named_earthquake(word: str, assets: Assets, run: Run[ScenarioSettings]) -> ChosenRupture:
    chosen = ChosenRupture.named(word, assets)
    if stand_in := chosen.stand_in:
        run.record(source=str(stand_in.kept))
        run.log.assume(msg("{name}: {text}", name=stand_in.name, text=stand_in.in_words))
    return chosen


def _not_one_earthquake(settings: ScenarioSettings) -> InputError:
    if settings.shaking or settings.has_earthquake:
        remedy = msg("Give one of `source`, `event`, `rupture`, and `magnitude` with `at`.")
    else:
        remedy = msg(
            "Give one of `source`, `event`, `rupture`, and `magnitude` with `at`; "
            "or give `shaking`."
        )
    return InputError(msg("there is not exactly one earthquake"), remedy)


def described_earthquake(
    run: Run[ScenarioSettings], depth_km: float | None, tectonic: str | None
) -> SourceModel:
    """Return the earthquake of the file `rupture`, or that of `magnitude` and `at`."""
    settings = run.settings
    magnitude = settings.magnitude
    if settings.rupture:
        return earthquake.from_file(settings.rupture, magnitude, tectonic, run.log)
    if magnitude is None or len(settings.at) != 1:
        raise InputError(
            msg("a magnitude and one place are needed"),
            msg("Give `magnitude` and `at`, as in `magnitude=7.3` `at=[(139.8, 35.6)]`."),
        )
    lon, lat = settings.at[0]
    return earthquake.at_place(lon, lat, depth_km, magnitude, tectonic, run.log)


def _event_of_model(model: SourceModel, event: int) -> SourceModel:
    if event >= len(model.ruptures):
        cause = msg("there is no event {event}", event=event)
        raise InputError(cause, msg("Take an event_id of events.parquet."), place="event")
    return earthquake.only(model, event)


def about_earthquake(chosen: ChosenRupture) -> Earthquake:
    rupture = chosen.motion.sources.ruptures
    lon, lat = lon_lat_of(rupture.centre[0])
    return Earthquake(
        id=chosen.source.id,
        name=chosen.source.name,
        tectonic=Tectonic(rupture.tectonic[0]).name.lower(),
        magnitude=chosen.magnitude,
        depth_km=round(float(rupture.depth_km[0]), 3),
        lon=round(float(lon), 3),
        lat=round(float(lat), 3),
        named=chosen.stand_in,
    )
