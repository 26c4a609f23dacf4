"""This module assumes the structures of the track that no file describes."""

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geo_risk.common.arrays import Bools, Floats
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg, term
from geo_risk.common.notes import Code
from geo_risk.common.runlog import applied
from geo_risk.ground.landforms import terrains_at
from geo_risk.routes.cut import MAPPED, PROFILED, UNSTATED, columns_of, gaps_of, table_of
from geo_risk.routes.profile.ways import EXISTING
from geo_risk.routes.route import Route
from geo_risk.routes.structures.mixes import StructureNames
from geo_risk.study.exposure.line_classes import Classes, route_listing
from geo_risk.study.hazard import ground_of
from geo_risk.study.new_lines.standards import Standards
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.hazard import HazardSettings
from geo_risk.study.settings.inputs import StructureSettings
from geo_risk.vulnerability.new_lines import WayMix

CRACK_M = 1.0
"""Less than this between two stated structures is rounding."""
_SUBWAY = "(subway)"
"""This stands in place of the class of a subway that is put in tunnel. No class has the name."""


class _MixKey(NamedTuple):
    """Segments with the same key take the same default mix."""

    line_class: str
    terrain: str
    build: str


def structure_names(run: Run[CommandSettings]) -> StructureNames:
    return run.library.structure_names


def is_mix_given(run: Run[CommandSettings]) -> bool:
    settings = run.group(StructureSettings)
    return settings.mix is not None or settings.totals is not None


def default_mix(
    run: Run[CommandSettings],
    line_class: str = "",
    needed: bool = True,
    terrain: str = "",
    build: str = EXISTING,
) -> dict[str, float]:
    """Return a share for every structure.

    The first of these wins: the user's mix, that of the way in which new track is built, the
    class's on this terrain, the class's anywhere, and the library's.
    """
    settings = run.group(StructureSettings)
    names = run.library.structure_names
    if settings.mix is not None and settings.totals is not None:
        raise InputError(msg("both `mix` and `totals` are given"), msg("Keep one of them."))
    if settings.mix is not None:
        return names.mix(settings.mix)
    if settings.totals is not None:
        return names.from_totals(settings.totals)
    if way_mix := _mix_of_way(run, line_class, build):
        of_way = mixes_by_landform(run, line_class, build).get(terrain, way_mix.mix)
        return names.mix(of_way, settings.library, f"new_lines > mixes > {build}")
    if shares := mixes_by_landform(run, line_class).get(terrain):
        place = f"line_classes > {line_class} > mix_by_landform > {terrain}"
        return names.mix(shares, settings.library, place)
    class_entry, _ = run.library.traits(line_class, "")
    if class_entry.mix:
        return names.mix(class_entry.mix, settings.library, f"line_classes > {line_class} > mix")
    if run.library.shares:
        return names.mix(run.library.shares, settings.library, "share")
    if needed:
        remedy = msg("Give each structure a share, or use `mix`.")
        raise InputError(msg("the library has no default mix"), remedy, file=settings.library)
    # This serves only cracks of under a metre.
    return dict.fromkeys(names.aliases, 1 / len(names.aliases))


def mixes_by_landform(
    run: Run[CommandSettings], line_class: str, build: str = EXISTING
) -> dict[str, dict[str, float]]:
    """Return the mix of such track on each terrain, or nothing if the user gives a mix."""
    if is_mix_given(run):
        return {}
    class_entry, _ = run.library.traits(line_class, "")
    entry = _mix_of_way(run, line_class, build) or class_entry
    return {str(terrain): mix for terrain, mix in entry.mix_by_landform.items()}


def _mix_of_way(run: Run[CommandSettings], line_class: str, build: str) -> WayMix | None:
    """Return the mixes of new track that is built so, or None if its class's own serve."""
    if build == EXISTING:
        return None
    new_lines = run.library.new_lines
    if new_lines and build in new_lines.mixes:
        usual = Standards(run, new_lines).of_class(line_class)
        return None if usual.keeps_own_mix and usual.build == build else new_lines.mixes[build]
    in_tunnel = run.library.structure_names.mix_for("underground")
    return WayMix(mix=in_tunnel) if in_tunnel and build == "underground" else None


def with_default_mix(
    segments: gpd.GeoDataFrame,
    routes: Sequence[Route],
    classes: Classes | None,
    run: Run[CommandSettings],
    with_landforms: bool,
) -> gpd.GeoDataFrame:
    """Return the segments with shares that add up to 1.

    They also gain their traits, `mix_assumed` and `structure_source`.
    """
    columns = columns_of(segments)
    unstated = np.asarray(columns.pop(UNSTATED))
    mapped = np.asarray(columns.pop(MAPPED))
    profiled = np.asarray(columns.pop(PROFILED))
    builds = np.asarray(columns.get("build", np.full(len(segments), EXISTING, object)))
    if any(route.branches or gaps_of(route) for route in routes):
        applied("mix", "totals")
    from_library = not is_mix_given(run)

    line_classes = np.full(len(segments), "", object)
    subway_mix = None
    if classes:
        line_classes = classes.values["line_class"]
        if from_library:
            subway_mix = run.library.structure_names.mix_for("underground")
        if subway_mix:
            line_classes = np.where(classes.subway & (builds == EXISTING), _SUBWAY, line_classes)
    in_gap = unstated * segments["length_m"].to_numpy() > CRACK_M
    terrains = _terrains(segments, in_gap & with_landforms, line_classes, builds, run)
    by_landform = terrains != ""

    routes_with_gaps = [route.name for route in routes if any(map(gaps_of, route.lines))]
    needs_mix = segments["route"].isin(routes_with_gaps).to_numpy()
    if classes:
        needs_mix = needs_mix & in_gap
    keys, key_of_segment = _distinct_keys(line_classes, terrains, builds)
    mixes = []
    for index, key in enumerate(keys):
        if subway_mix and key.line_class == _SUBWAY:
            mixes.append(subway_mix)
        else:
            needed = needs_mix[key_of_segment == index].any()
            mixes.append(default_mix(run, key.line_class, needed, key.terrain, key.build))

    if classes and from_library:
        kinds = dict.fromkeys((key.line_class, bool(key.terrain), key.build) for key in keys)
        for name, has_terrain, build in kinds:
            is_alike = (line_classes == name) & (by_landform == has_terrain) & (builds == build)
            _tell(name, has_terrain, build, classes.routes_with(in_gap & is_alike), run)

    for name in mixes[0]:
        column = f"share_{name}"
        default_shares = np.array([mix[name] for mix in mixes])[key_of_segment]
        columns[column] = np.asarray(columns[column]) + default_shares * unstated
        # Of the library's many structures, only those of its default mix keep a column when unused.
        if name not in run.library.shares and not columns[column].any():
            del columns[column]
    if classes:
        columns |= classes.values
        if "electrified" in classes.values:
            columns["electrified_assumed"] = classes.is_assumed("electrified")
    assumed = unstated if from_library else unstated * 0.0
    columns["mix_assumed"] = (assumed + profiled).clip(0, 1)
    columns["structure_source"] = _main_sources(mapped, profiled, assumed, by_landform).array
    return table_of(columns)


def _distinct_keys(
    line_classes: NDArray[Any], terrains: NDArray[Any], builds: NDArray[Any]
) -> tuple[list[_MixKey], NDArray[np.intp]]:
    """Return the keys in the order that they first occur, and each segment's index among them."""
    index_of: dict[tuple[str, str, str], int] = {}
    keys = zip(line_classes, terrains, builds, strict=True)
    indices = np.array([index_of.setdefault(key, len(index_of)) for key in keys])
    return [_MixKey(*key) for key in index_of], indices


def _main_sources(
    mapped: Floats, profiled: Floats, assumed: Floats, by_landform: Bools
) -> pd.Series:
    """Return where the greatest share of each segment's structures comes from."""
    shares = {
        "stated": 1 - mapped - profiled - assumed,
        "map": mapped,
        "profile": profiled,
        "landform": np.where(by_landform, assumed, 0.0),
        "default": np.where(by_landform, 0.0, assumed),
    }
    return pd.Series(list(shares)).take(np.argmax(list(shares.values()), axis=0))


def _terrains(
    segments: pd.DataFrame,
    wanted: Bools,
    line_classes: NDArray[Any],
    builds: NDArray[Any],
    run: Run[CommandSettings],
) -> NDArray[Any]:
    """Return each segment's terrain, or an empty name where that does not decide the mix."""
    terrains = np.full(len(segments), "", object)
    if not isinstance(run.settings, HazardSettings):
        return terrains
    for name, build in sorted(set(zip(line_classes[wanted], builds[wanted], strict=True))):
        if mixes := mixes_by_landform(run, name, build):
            rows = wanted & (line_classes == name) & (builds == build)
            ground = ground_of(cast("Run[HazardSettings]", run))
            lon = segments["lon"].to_numpy()[rows]
            lat = segments["lat"].to_numpy()[rows]
            found = terrains_at(ground, lon, lat)
            terrains[rows] = np.where(np.isin(found, list(mixes)), found, "")
    return terrains


def _tell(
    line_class: str, by_landform: bool, build: str, routes: list[str], run: Run[CommandSettings]
) -> None:
    """Note which default mix these routes take."""
    if not routes:
        return
    if _mix_of_way(run, line_class, build):
        assumption = msg(
            "Structures: where there is no terrain, the usual mix of new lines that are built "
            "{way} is assumed, on {routes}. `terrain` gives them a profile instead.",
            way=term(build),
            routes=route_listing(routes),
        )
    elif line_class == _SUBWAY:
        assumption = msg(
            "Structures: subways are assumed to be in tunnel where no structure is stated, on "
            "{routes}. `structures` or `mix` sets them.",
            routes=route_listing(routes),
        )
    elif by_landform:
        assumption = msg(
            "Structures: the usual mix of {name} lines on each landform is assumed where no "
            "structure is known, on {routes}. `structures` or `mix` sets them.",
            name=term(line_class),
            routes=route_listing(routes),
        )
    else:
        if not isinstance(run.settings, HazardSettings) and mixes_by_landform(run, line_class):
            outlook = msg(
                "Structures: when the routes are assessed, the assumed mix follows each segment's "
                "landform."
            )
            run.log.assume(outlook, routes, Code.MIX_ASSUMED)
        assumption = msg(
            "Structures: the library's default mix for {name} lines is assumed where no structure "
            "is stated, on {routes}. `structures` or `mix` sets them.",
            name=term(line_class),
            routes=route_listing(routes),
        )
    run.log.assume(assumption, routes, Code.MIX_ASSUMED)
