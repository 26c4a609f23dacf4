"""This module prices the track that a route has yet to build, structure by structure."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg, term
from geo_risk.common.notes import Code
from geo_risk.common.runlog import applied
from geo_risk.routes.cut import line_slices
from geo_risk.routes.ranges import Range, ranges_of, without
from geo_risk.routes.route import Route
from geo_risk.study.new_lines.new_track import is_on_the_map, is_said_to_exist
from geo_risk.study.new_lines.standards import unit_costs
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings

_ROUNDING_KM = 1e-6


@dataclass(frozen=True)
class StructureCost:
    """A StructureCost is one kind of structure that a route has to build."""

    structure: str
    km: float
    unit_cost: float
    cost: float


def construction_cost(
    route: Route, segments: pd.DataFrame, run: Run[CommandSettings]
) -> float | None:
    """Return what a route's structures cost to build, or None if no unit costs are given.

    `segments` are those of a layout, and may include other routes.
    """
    bill = costs_by_structure(route, segments, run)
    return None if bill is None else float(sum(item.cost for item in bill))


def costs_by_structure(
    route: Route, segments: pd.DataFrame, run: Run[CommandSettings]
) -> list[StructureCost] | None:
    """Return each structure that a route has to build, or None if no unit costs are given."""
    costs = unit_costs(run)
    if costs is None:
        return None
    applied("unit_costs")
    own_segments = segments[segments["route"] == route.name]
    km_to_build = _km_to_build(route, own_segments, run)
    bill = []
    for name in run.library.structures:
        shares = own_segments.get(f"share_{name}")
        km = 0.0 if shares is None else float(shares.to_numpy() @ km_to_build)
        if km <= _ROUNDING_KM:
            continue
        if name not in costs:
            cause = msg("there is no cost for {names}", names=[term(name)])
            remedy = msg("Give it one, since {name} is partly built of it.", name=route.name)
            raise InputError(cause, remedy, place="unit_costs")
        bill.append(StructureCost(name, km, costs[name], km * costs[name]))
    return bill


def _km_to_build(route: Route, segments: pd.DataFrame, run: Run[CommandSettings]) -> Floats:
    """Return how much of each of a route's segments is yet to be built."""
    lines = (route, *route.branches)
    if any(line.new or is_on_the_map(line) for line in lines) or is_said_to_exist(route, run):
        ranges_by_line = [ranges_of(line.new) for line in lines]
    else:
        ranges_by_line = [_own_track(line) for line in lines]
        if any(ranges_by_line):
            _warn_of_whole_price(route, run)

    starts_km = segments["start_km"].to_numpy()
    ends_km = segments["end_km"].to_numpy()
    km = np.zeros(len(segments))
    for ranges, rows in zip(ranges_by_line, line_slices(segments), strict=True):
        for start_m, end_m in ranges:
            limits_km = (start_m / 1000, end_m / 1000)
            km[rows] += ends_km[rows].clip(*limits_km) - starts_km[rows].clip(*limits_km)
    return km


def _own_track(line: Route) -> list[Range]:
    """Return all of a line but the existing track that completes it."""
    return without([(0.0, line.length_m)], ranges_of(line.along or ()))


def _warn_of_whole_price(route: Route, run: Run[CommandSettings]) -> None:
    warning = msg(
        "{name}: nothing shows whether this line exists, so all of it is priced as yet to be "
        "built. If it exists, set `build` to {name}=existing.",
        name=route.name,
    )
    run.log.warn(Code.NEW_TRACK, warning, [route.name])
