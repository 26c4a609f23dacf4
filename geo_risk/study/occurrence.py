"""This module tells the user which years `renewal` means, and where it gives Poisson results.

A source without a renewal rate keeps its Poisson rate.
"""

from collections.abc import Mapping

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import listing
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code, Note
from geo_risk.common.runlog import RunLog, applied
from geo_risk.shaking.ground_motion import GroundMotion
from geo_risk.sources.model import SourceModel

_NO_RENEWAL = msg(
    "`occurrence=renewal` has no effect: no source within reach has a renewal rate, so these are "
    "Poisson results. J-SHIS's model has such rates, and a layer takes them as probability_30y."
)


def occurrence_in_effect(wanted: str, ground_motion: GroundMotion, sites_xyz: Floats) -> str:
    """Return the wanted occurrence model, or "poisson" if renewal changes no rate in reach."""
    if wanted == "poisson":
        return wanted
    ruptures = ground_motion.sources.ruptures
    near = ruptures.near(sites_xyz, ground_motion.max_distance_km)
    return wanted if (ruptures.rate[near] != ruptures.other_rate[near]).any() else "poisson"


def note_start_year(model: SourceModel, wanted_year: int | None, log: RunLog) -> None:
    """Say how the renewal rates were found. Only those of J-SHIS's model can be moved on."""
    for note in model.renewal_notes:
        log.add(note)
    if model.renewal_notes:
        applied("start_year")
    elif model.renewed and model.start_year != wanted_year:
        text = msg(
            "Occurrence: the sources' 30-year chances are taken as they are stated. They cannot be "
            "moved on to {year}.",
            year=wanted_year,
        )
        log.assume(text)


def note_renewal(
    ground_motion: GroundMotion, sites_xyz: Floats, is_national: bool, log: RunLog
) -> None:
    """Say how far `renewal` applies, in a run that asks for it.

    A national model's background is Poisson by design, so there it is no cause for a warning.
    """
    if occurrence_in_effect("renewal", ground_motion, sites_xyz) == "poisson":
        _warn_first(Note(Code.RENEWAL_IDLE, _NO_RENEWAL), log)
    elif note := _partly_renewal(ground_motion.sources):
        code = Code.ASSUMED if is_national else Code.PARTLY_RENEWAL
        log.add(Note(code, note))


def note_routes(
    is_poisson: Mapping[str, bool], sources: SourceModel, wanted: str, log: RunLog
) -> None:
    """Say on which routes the AEL under renewal is the Poisson one.

    Routes have an AEL under both models, whichever is wanted. `is_poisson` says, by route, that the
    two are equal.
    """
    names = [name for name, same in is_poisson.items() if same]
    if len(names) < len(is_poisson):
        partly = _partly_renewal(sources)
        if partly and partly not in log.warnings:
            log.assume(partly)
    if not names:
        return
    note = msg(
        "Occurrence: no source that causes loss on {names} has a renewal rate, so the AEL under "
        "renewal (ael_renewal) is the Poisson one there.",
        names=listing(names),
    )
    if wanted == "renewal" and _NO_RENEWAL not in log.warnings:
        _warn_first(Note(Code.PARTLY_RENEWAL, note, names), log)
    else:
        log.assume(note, names)


def _partly_renewal(model: SourceModel) -> Message | None:
    """Return a sentence on which sources renewal changes, or None if it changes all."""
    changed = model.renewed
    if len(changed) == len(model.sources):
        return None
    return msg(
        "Occurrence: renewal changes the rates of {count:,} of the {total:,} sources ({names}). "
        "The others keep their Poisson rates.",
        count=len(changed),
        total=len(model.sources),
        names=listing((model.sources[index].name for index in changed), 3),
    )


def _warn_first(note: Note, log: RunLog) -> None:
    """Put a warning first, because the terminal shows only the first few."""
    if note not in log.warnings:
        log.warnings.insert(0, note)
