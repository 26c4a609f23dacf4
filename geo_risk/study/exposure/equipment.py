"""This module says which track lacks some of the equipment that its structures would carry.

That depends on its electrification and its kind of railway, and a road carries none.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Bools, Floats
from geo_risk.common.messages import msg, term
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, applied
from geo_risk.routes.route import Route
from geo_risk.routes.structures.traits import ELECTRIFICATION_UNHEEDED, ORDINARY
from geo_risk.study.exposure.line_classes import Classes, route_listing
from geo_risk.study.exposure.roads import is_road
from geo_risk.study.exposure.variants import note_standing
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.inputs import StructureSettings
from geo_risk.vulnerability.library import Library


def with_equipment(
    shares: Mapping[str, Floats], segments: pd.DataFrame, library: Library
) -> dict[str, Floats]:
    """Return the shares with those of the equipment, which runs along all that carries it."""
    all_shares = dict(shares)
    for equipment in library.equipment:
        carriers = [name for name in shares if equipment in library.structures[name].equipment]
        if not carriers:
            continue
        carried = np.sum([shares[name] for name in carriers], axis=0)
        share = np.where(_lacks(equipment, segments, library), 0.0, carried)
        if share.any():
            all_shares[equipment] = share
    return all_shares


def _lacks(equipment: str, segments: pd.DataFrame, library: Library) -> Bools:
    lacks = is_road(segments, library)
    if library.electrification and equipment in library.electrification.equipment:
        lacks = lacks | (segments["electrified"] != "yes").to_numpy()
    for kind, entry in library.railway_kinds.items():
        if equipment in entry.lacks:
            lacks = lacks | (segments["railway_kind"] == kind).to_numpy()
    return lacks


def is_assumed_electrified(segments: pd.DataFrame) -> Bools:
    """Say which segments have an overhead line only because nothing says that they have none."""
    if "electrified" not in segments:
        return np.zeros(len(segments), bool)
    is_electrified = (segments["electrified"] == "yes").to_numpy()
    return np.asarray(is_electrified & segments["electrified_assumed"].to_numpy())


def ael_assumed_electrified(
    segments: pd.DataFrame, ael: Floats, structures: Sequence[str], library: Library
) -> float | None:
    """Return the AEL that rests on an assumed electrification, or None if none is assumed.

    `ael` is segments x variants, and `structures` has the name of each variant.
    """
    is_assumed = is_assumed_electrified(segments)
    if not (library.electrification and is_assumed.any()):
        return None
    needs_it = [name in library.electrification.equipment for name in structures]
    return float(ael[: len(segments)][is_assumed][:, needs_it].sum())


def tell_equipment(
    routes: Sequence[Route], classes: Classes | None, run: Run[CommandSettings]
) -> None:
    """Note what is assumed of the equipment, and warn of what the library cannot do."""
    given = run.group(StructureSettings).given_traits
    stated = [given, *(span.traits for route in routes for span in route.traits)]
    if classes and run.library.electrification:
        _tell_electrification(classes, run)
    elif any(traits.electrified for traits in stated):
        applied("electrified")
        if any(traits.electrified not in ("", "yes") for traits in stated):
            run.log.warn(Code.LIBRARY_LACKS, ELECTRIFICATION_UNHEEDED)

    if classes and run.library.railway_kinds:
        _tell_kinds(classes, run.library, run.log)
    elif any(traits.railway_kind for traits in stated):
        applied("railway_kind")
        warning = msg(
            "The kind of railway has no effect, since the library does not say which equipment "
            "each kind lacks."
        )
        run.log.warn(Code.LIBRARY_LACKS, warning)


def _tell_electrification(classes: Classes, run: Run[CommandSettings]) -> None:
    is_assumed = classes.is_assumed("electrified")
    has_overhead_line = classes.values["electrified"] == "yes"
    if routes := classes.routes_with(is_assumed & has_overhead_line):
        assumption = msg(
            "Electrification: an overhead line is assumed where nothing says otherwise, on "
            "{routes}. `electrified` sets it.",
            routes=route_listing(routes),
        )
        run.log.assume(assumption, routes)
    if routes := classes.routes_with(is_assumed & ~has_overhead_line):
        warning = msg(
            "{routes}: no overhead line is assumed, because an alternative between the same ends "
            "has none. `electrified` sets it.",
            routes=route_listing(routes),
        )
        run.log.warn(Code.CLASS_SHARED, warning, routes)
    if run.library.electrification:
        note_standing("electrification", run.library.electrification, run.log)


def _tell_kinds(classes: Classes, library: Library, log: RunLog) -> None:
    kinds = classes.values["railway_kind"]
    entries = {str(kind): entry for kind, entry in library.railway_kinds.items()}
    for kind in sorted(set(kinds) - {"", ORDINARY}):
        routes = classes.routes_with(kinds == kind)
        warning = msg(
            "{routes}: the kind of railway is {kind}, to which the damage functions, the costs and "
            "the days closed were not fitted.",
            routes=route_listing(routes),
            kind=term(kind),
        )
        if entry := entries.get(kind):
            note_standing(kind, entry, log)
        if entry and entry.lacks:
            left_out = msg(
                "This equipment is left out: {names}.", names=[term(name) for name in entry.lacks]
            )
            warning = msg("{first} {second}", first=warning, second=left_out)
        log.warn(Code.KIND_NOT_FITTED, warning, routes)

        if borrowers := classes.routes_with(classes.is_assumed("railway_kind") & (kinds == kind)):
            warning = msg(
                "{routes}: the kind of railway is assumed to be {kind}, as that of an alternative "
                "between the same ends is. `railway_kind` sets it.",
                routes=route_listing(borrowers),
                kind=term(kind),
            )
            log.warn(Code.CLASS_SHARED, warning, borrowers)
