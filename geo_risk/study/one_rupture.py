"""This module picks the one rupture that serves as a scenario."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.shaking.ground_motion import GroundMotion
from geo_risk.sources import earthquake
from geo_risk.sources.model import Source, SourceModel
from geo_risk.sources.named import Disc
from geo_risk.study.exposure.exposure import Assets, Exposure
from geo_risk.study.hazard import ground_motion_at, motion_model
from geo_risk.study.stand_ins import NamedStandIn, meaning_of

_FITTED_KM = 300.0
FARTHEST_KM = 2000.0


@dataclass(frozen=True)
class ChosenRupture:
    """A ChosenRupture is one earthquake, whose shaking has no cut-off by distance."""

    motion: GroundMotion
    stand_in: NamedStandIn | None = None
    """This is given if the earthquake was called by the name of an official one."""

    @property
    def source(self) -> Source:
        model = self.motion.sources
        return model.sources[int(model.ruptures.source[0])]

    @property
    def magnitude(self) -> float:
        return round(float(self.motion.sources.ruptures.magnitude[0]), 3)

    @classmethod
    def named(cls, word: str, assets: Assets) -> Self:
        """Return a planning earthquake, or the costliest rupture of a source of the model."""
        run = assets.run
        meaning = meaning_of(word, run)
        meant = meaning.earthquake
        if isinstance(meant, Disc):
            motion = motion_of_one(disc_model(meant, assets), assets)
        else:
            motion = _motion_of_model(assets)
            event_id = _event_of_source(assets, motion, meant)
            motion = replace(motion, sources=earthquake.only(motion.sources, event_id))
        chosen = cls(at_any_distance(assets, motion))
        entry = meaning.entry
        if entry is None:
            return chosen

        is_disc = isinstance(meant, Disc)
        source_id = entry.id if is_disc else chosen.source.id
        stand_in = NamedStandIn.of(
            entry, meant if isinstance(meant, Disc) else source_id, chosen.magnitude
        )
        for text in stand_in.assumed:
            run.log.assume(msg("{name}: {text}", name=stand_in.name, text=text))
        sources = earthquake.renamed(motion.sources, source_id, entry.name)
        return cls(replace(chosen.motion, sources=sources), stand_in)


def disc_model(disc: Disc, assets: Assets) -> SourceModel:
    log = assets.run.log
    return earthquake.at_place(
        disc.lon, disc.lat, disc.depth_km, disc.magnitude, disc.tectonic, log
    )


def motion_of_one(sources: SourceModel, assets: Assets) -> GroundMotion:
    """Return the ground motion of an earthquake that is no part of the run's source model."""
    points = assets.points
    model = motion_model(assets.run, sources, points.sites, points.describe)
    return GroundMotion(sources, model, FARTHEST_KM, assets.run.settings.truncation_sigmas)


def _motion_of_model(assets: Assets) -> GroundMotion:
    if isinstance(assets, Exposure):
        return assets.ground_motion
    return ground_motion_at(assets.run, *assets.points)


def _event_of_source(assets: Assets, motion: GroundMotion, source: int) -> int:
    """Return the rupture with the highest mean loss, or the first if none does any damage."""
    model = motion.sources
    event_ids = np.flatnonzero(model.ruptures.source == source)
    if len(event_ids) == 1:
        return int(event_ids[0])
    chosen = int(event_ids[mean_losses(event_ids, assets, motion).argmax()])
    warning = msg(
        "{id} has {count:,} ruptures; this is the costliest, event {chosen}.",
        id=model.sources[source].id,
        count=len(event_ids),
        chosen=chosen,
    )
    assets.run.log.warn(Code.RUPTURE_CHOSEN, warning)
    return chosen


def at_any_distance(assets: Assets, motion: GroundMotion) -> GroundMotion:
    """Lift the cut-off from a single rupture, so that a far line gets its small loss, not a zero.

    An earthquake that is too far away to be meant is refused, and one beyond the model's data
    gets a warning.
    """
    points = assets.points
    distance_km = motion.sources.ruptures.distances_km(points.sites.xyz)[:, 0]
    farthest_km = distance_km.max()
    if farthest_km > FARTHEST_KM:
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
    return replace(motion, max_distance_km=FARTHEST_KM)


def mean_losses(
    event_ids: Ints, assets: Assets, motion: GroundMotion, every_segment: bool = False
) -> Floats:
    """Return the mean repair cost of all the routes in each of these ruptures, given in order."""
    positions = np.arange(len(event_ids), dtype=np.int32)
    ruptures = replace(motion.sources.ruptures[event_ids], id=positions)
    sources = replace(motion.sources, ruptures=ruptures)
    motion = replace(motion, sources=sources, max_distance_km=FARTHEST_KM)
    # The assets may be an exposure already, with a ground motion of its own.
    fields: dict[str, Any] = vars(assets) | {"ground_motion": motion}
    exposure = Exposure(**fields)
    strips = exposure.strips(assets.segments, every_segment)
    [(_, events)] = exposure.engine.of([strips], assets.run.runner)
    losses = np.zeros(len(event_ids))
    losses[events.id] = events.mean
    return losses
