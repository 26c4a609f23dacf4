"""This module picks one rupture out of a source model, to serve as a scenario."""

from dataclasses import replace
from typing import Any

import numpy as np

from geo_risk.common.arrays import Ints
from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import key_of, plain
from geo_risk.report.words import Words
from geo_risk.shaking.ground_motion import GroundMotion
from geo_risk.sources import earthquake
from geo_risk.sources.model import SourceModel
from geo_risk.study.exposure.exposure import Assets, Exposure

_FITTED_KM = 300.0
_FARTHEST_KM = 2000.0
_MOST_LISTED = 12


def source_named(model: SourceModel, word: str, log: RunLog) -> int:
    """Return the position of the source with this id or name, which may be its Japanese one."""
    try:
        return earthquake.find_source(model, word)
    except InputError as error:
        if word.isascii():
            raise
        in_japanese = Words("ja", japanese_names=log.japanese_names)
        names = [in_japanese.source(source.name) for source in model.sources]
        alike = [row for row, name in enumerate(names) if key_of(word) in key_of(name)]
        for normalise in (plain, key_of):
            same = [row for row in alike if normalise(names[row]) == normalise(word)]
            if len(same) == 1:
                return same[0]
        if not alike:
            raise
        labels = [f"{model.sources[row].id} ({names[row]})" for row in alike]
        remedy = msg("Use one of: {names}.", names=listing(labels, _MOST_LISTED))
        raise InputError(error.cause, remedy, place=error.place) from None


def event_of_source(assets: Assets, motion: GroundMotion, word: str) -> int:
    """Return the costliest rupture of the source that has this id or name."""
    model = motion.sources
    source = source_named(model, word, assets.run.log)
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


def at_any_distance(assets: Assets, motion: GroundMotion) -> GroundMotion:
    """Lift the cut-off from a single rupture, so that a far line gets its small loss, not a zero.

    An earthquake that is too far away to be meant is refused, and one beyond the model's data
    gets a warning.
    """
    points = assets.points
    distance_km = motion.sources.ruptures.distances_km(points.sites.xyz)[:, 0]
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
    return replace(motion, max_distance_km=_FARTHEST_KM)


def _costliest(event_ids: Ints, assets: Assets, motion: GroundMotion) -> int:
    """Return the event with the highest mean loss, or the first if none does any damage."""
    positions = np.arange(len(event_ids), dtype=np.int32)
    ruptures = replace(motion.sources.ruptures[event_ids], id=positions)
    sources = replace(motion.sources, ruptures=ruptures)
    motion = replace(motion, sources=sources, max_distance_km=_FARTHEST_KM)
    # The assets may be an exposure already, with a ground motion of its own.
    fields: dict[str, Any] = vars(assets) | {"ground_motion": motion}
    exposure = Exposure(**fields)
    strips = exposure.strips(assets.segments)
    [(_, events)] = exposure.engine.of([strips], assets.run.runner)
    position = events.id[events.mean.argmax()] if len(events.id) else 0
    return int(event_ids[position])
