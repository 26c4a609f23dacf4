"""The structures of what no file describes."""

import contextlib
from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd

from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg, term
from geo_risk.common.runlog import applied
from geo_risk.routes.cut import UNSTATED, gaps_of
from geo_risk.routes.route import Route
from geo_risk.routes.structures.mixes import StructureNames
from geo_risk.study.exposure.line_classes import Classes
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.inputs import StructureSettings

CRACK_M = 1.0
"""Less than this between two stated structures is rounding."""


def structure_names(run: Run[CommandSettings]) -> StructureNames:
    return StructureNames({name: entry.aliases for name, entry in run.library.structures.items()})


def default_mix(run: Run[CommandSettings], line_class: str = "", needed: bool = True) -> dict[str, float]:
    """A share for every structure: the user's mix, or else the class's, or else the library's."""
    settings, names = run.group(StructureSettings), structure_names(run)
    if settings.mix is not None and settings.totals is not None:
        raise InputError(msg("both `mix` and `totals` are given"), msg("Keep one of them."))
    if settings.mix is not None:
        return names.mix(settings.mix)
    if settings.totals is not None:
        return names.from_totals(settings.totals)
    if own := run.library.traits(line_class, "")[0].mix:
        return names.mix(own, settings.library, f"line_classes > {line_class} > mix")
    if run.library.shares:
        return names.mix(run.library.shares, settings.library, "share")
    if needed:
        remedy = msg("Give each structure a share, or use `mix`.")
        raise InputError(msg("the library has no default mix"), remedy, file=settings.library)
    return dict.fromkeys(names.aliases, 1 / len(names.aliases))  # serves only cracks under a metre


def with_default_mix(
    segments: gpd.GeoDataFrame, routes: Sequence[Route], classes: Classes | None, run: Run[CommandSettings]
) -> gpd.GeoDataFrame:
    """Segments whose shares add up to 1, with `mix_assumed`."""
    settings, unstated = run.group(StructureSettings), segments[UNSTATED].to_numpy()
    if any(route.branches or gaps_of(route) for route in routes):
        applied("mix", "totals")
    from_library = settings.mix is None and settings.totals is None
    tunnel = _tunnel(run) if classes and from_library else None
    kinds = classes.values["line_class"] if classes else pd.Series("", segments.index)
    if classes and tunnel:
        kinds = kinds.mask(classes.subway, "subway")
    in_gap = pd.Series(unstated * segments["length_m"].to_numpy() > CRACK_M)
    with_gaps = segments["route"].isin([route.name for route in routes if gaps_of(route)])
    codes, found = pd.factorize(kinds)
    mixes = []
    for code, kind in enumerate(found):
        needed = (with_gaps & (codes == code) & (in_gap if classes else True)).any()
        mixes.append(tunnel if tunnel and kind == "subway" else default_mix(run, kind, needed))
        if classes and from_library:
            _tell(kind, classes, in_gap & (codes == code), run)
    shares = {}
    for name in mixes[0]:
        share = segments[f"share_{name}"].to_numpy() + np.array([mix[name] for mix in mixes])[codes] * unstated
        # Of the library's many structures, only those of its default mix keep a column when unused.
        shares[f"share_{name}"] = share if name in run.library.shares or share.any() else None
    columns = {name: shares.get(name, column) for name, column in segments.items() if name != UNSTATED}
    kept = {name: column for name, column in columns.items() if column is not None}
    return gpd.GeoDataFrame(kept | {"mix_assumed": unstated * from_library}, crs=segments.crs)


def _tunnel(run: Run[CommandSettings]) -> dict[str, float] | None:
    with contextlib.suppress(InputError):
        return structure_names(run).mix({"tunnel": 1.0})
    return None


def _tell(kind: str, classes: Classes, chosen: pd.Series, run: Run[CommandSettings]) -> None:
    routes = classes.routes_with(chosen)
    if routes and kind == "subway":
        text = msg(
            "Structures: subways are assumed to be in tunnel where no structure is stated, on {routes}. "
            "`structures` or `mix` sets them.",
            routes=routes,
        )
        run.log.assume(text)
    elif routes:
        text = msg(
            "Structures: the library's default mix for {name} lines is assumed where no structure is stated, on "
            "{routes}. `structures` or `mix` sets them.",
            name=term(kind),
            routes=routes,
        )
        run.log.assume(text)
