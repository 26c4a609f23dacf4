"""The structures of what no file describes."""

import contextlib
from collections.abc import Sequence
from typing import Any, cast

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geo_risk.common.errors import InputError
from geo_risk.common.messages import Message, msg, term
from geo_risk.common.runlog import applied
from geo_risk.ground.landforms import TERRAINS, terrains_at
from geo_risk.routes.cut import MAPPED, UNSTATED, columns_of, gaps_of, table_of
from geo_risk.routes.route import Route
from geo_risk.routes.structures.mixes import StructureNames
from geo_risk.routes.structures.traits import HEADERS
from geo_risk.study.exposure.line_classes import Classes
from geo_risk.study.hazard import ground_of
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.hazard import HazardSettings
from geo_risk.study.settings.inputs import StructureSettings

CRACK_M = 1.0
"""Less than this between two stated structures is rounding."""


def structure_names(run: Run[CommandSettings]) -> StructureNames:
    return StructureNames({name: entry.aliases for name, entry in run.library.structures.items()})


def default_mix(
    run: Run[CommandSettings], line_class: str = "", needed: bool = True, terrain: str = ""
) -> dict[str, float]:
    """A share for every structure: the user's mix, or the class's on this terrain or anywhere, or the library's."""
    settings, names = run.group(StructureSettings), structure_names(run)
    if settings.mix is not None and settings.totals is not None:
        raise InputError(msg("both `mix` and `totals` are given"), msg("Keep one of them."))
    if settings.mix is not None:
        return names.mix(settings.mix)
    if settings.totals is not None:
        return names.from_totals(settings.totals)
    if own := mixes_by_landform(run, line_class).get(terrain):
        return names.mix(
            own, settings.library, f"line_classes > {line_class} > mix_by_landform > {terrain}"
        )
    if own := run.library.traits(line_class, "")[0].mix:
        return names.mix(own, settings.library, f"line_classes > {line_class} > mix")
    if run.library.shares:
        return names.mix(run.library.shares, settings.library, "share")
    if needed:
        remedy = msg("Give each structure a share, or use `mix`.")
        raise InputError(msg("the library has no default mix"), remedy, file=settings.library)
    return dict.fromkeys(names.aliases, 1 / len(names.aliases))  # serves only cracks under a metre


def mixes_by_landform(run: Run[CommandSettings], line_class: str) -> dict[str, dict[str, float]]:
    """Empty if the user gives a mix."""
    settings, table = (
        run.group(StructureSettings),
        run.library.traits(line_class, "")[0].mix_by_landform,
    )
    return (
        {str(name): mix for name, mix in table.items()}
        if settings.mix is None and settings.totals is None
        else {}
    )


def with_default_mix(
    segments: gpd.GeoDataFrame,
    routes: Sequence[Route],
    classes: Classes | None,
    run: Run[CommandSettings],
    with_landforms: bool,
) -> gpd.GeoDataFrame:
    """Segments whose shares add up to 1, with their class and design, `mix_assumed` and `structure_source`."""
    settings, columns = run.group(StructureSettings), columns_of(segments)
    unstated, mapped = np.asarray(columns.pop(UNSTATED)), np.asarray(columns.pop(MAPPED))
    if any(route.branches or gaps_of(route) for route in routes):
        applied("mix", "totals")
    from_library = settings.mix is None and settings.totals is None
    tunnel = _tunnel(run) if classes and from_library else None
    kinds = classes.values["line_class"] if classes else np.full(len(segments), "", object)
    if classes and tunnel:
        kinds = np.where(classes.subway, "subway", kinds)
    in_gap = unstated * segments["length_m"].to_numpy() > CRACK_M
    with_gaps = (
        segments["route"].isin([route.name for route in routes if gaps_of(route)]).to_numpy()
    )
    terrains = _terrains(segments, np.where(in_gap & with_landforms, kinds, ""), run)
    found: dict[tuple[str, str], int] = {}
    codes = np.array(
        [found.setdefault(pair, len(found)) for pair in zip(kinds, terrains, strict=True)]
    )
    by_landform, mixes = terrains != "", []
    for (kind, terrain), code in found.items():
        needed = (with_gaps & (codes == code) & (in_gap if classes else True)).any()
        mixes.append(
            tunnel if tunnel and kind == "subway" else default_mix(run, kind, needed, terrain)
        )
    for kind, has_terrain in dict.fromkeys((kind, bool(terrain)) for kind, terrain in found):
        if classes and from_library:
            _tell(
                kind,
                has_terrain,
                classes.routes_with(in_gap & (kinds == kind) & (by_landform == has_terrain)),
                run,
            )
    for name in mixes[0]:
        column = f"share_{name}"
        columns[column] = (
            np.asarray(columns[column]) + np.array([mix[name] for mix in mixes])[codes] * unstated
        )
        # Of the library's many structures, only those of its default mix keep a column when unused.
        if name not in run.library.shares and not columns[column].any():
            del columns[column]
    assumed = unstated * from_library
    main = np.argmax(
        [1 - mapped - assumed, mapped, assumed * by_landform, assumed * ~by_landform], axis=0
    )
    source = pd.Series(["stated", "map", "landform", "default"]).array.take(main)
    traits = {name: classes.values[name] for name in HEADERS} if classes else {}
    return table_of(columns | traits | {"mix_assumed": assumed, "structure_source": source})


def _terrains(
    segments: pd.DataFrame, kinds: NDArray[Any], run: Run[CommandSettings]
) -> NDArray[Any]:
    """Empty where the landform does not decide the mix."""
    terrains, tables = (
        np.full(len(segments), "", object),
        {kind: mixes_by_landform(run, kind) for kind in set(kinds)},
    )
    rows = np.flatnonzero(np.isin(kinds, [kind for kind, table in tables.items() if table]))
    if len(rows) and isinstance(run.settings, HazardSettings):
        ground = ground_of(cast("Run[HazardSettings]", run))
        terrains[rows] = terrains_at(
            ground, segments["lon"].to_numpy()[rows], segments["lat"].to_numpy()[rows]
        )
    for kind, table in tables.items():
        terrains[
            (kinds == kind) & np.isin(terrains, [name for name in TERRAINS if name not in table])
        ] = ""
    return terrains


def _tunnel(run: Run[CommandSettings]) -> dict[str, float] | None:
    with contextlib.suppress(InputError):
        return structure_names(run).mix({"tunnel": 1.0})
    return None


def _tell(kind: str, by_landform: bool, routes: Message | None, run: Run[CommandSettings]) -> None:
    if routes and kind == "subway":
        text = msg(
            "Structures: subways are assumed to be in tunnel where no structure is stated, on {routes}. "
            "`structures` or `mix` sets them.",
            routes=routes,
        )
        run.log.assume(text)
    elif routes and by_landform:
        text = msg(
            "Structures: the usual mix of {name} lines on each landform is assumed where no structure is known, on "
            "{routes}. `structures` or `mix` sets them.",
            name=term(kind),
            routes=routes,
        )
        run.log.assume(text)
    elif routes:
        if not isinstance(run.settings, HazardSettings) and mixes_by_landform(run, kind):
            run.log.assume(
                msg(
                    "Structures: when the routes are assessed, the assumed mix follows each segment's landform."
                )
            )
        text = msg(
            "Structures: the library's default mix for {name} lines is assumed where no structure is stated, on "
            "{routes}. `structures` or `mix` sets them.",
            name=term(kind),
            routes=routes,
        )
        run.log.assume(text)
