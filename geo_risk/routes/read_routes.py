"""Features -> named routes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import geopandas as gpd
import shapely

from geo_risk.common.account import Account
from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.routes import m_values
from geo_risk.routes.features import select
from geo_risk.routes.features.lines import Input as Input
from geo_risk.routes.features.lines import lines_of
from geo_risk.routes.network.assemble import END_REACH_M, Ends, Line, assemble
from geo_risk.routes.network.graph import SIDE_BY_SIDE_M
from geo_risk.routes.read_options import Reading
from geo_risk.routes.route import Route, Stationing
from geo_risk.routes.stations import endpoints
from geo_risk.routes.structures.km_ranges import with_ranges
from geo_risk.routes.structures.mixes import StructureNames
from geo_risk.routes.structures.overlay import with_overlays

_WORTH_TELLING_M = 5.0


def read_routes(
    inputs: Sequence[Input],
    reading: Reading,
    names: StructureNames,
    with_branches: bool,
    with_traits: bool,
    log: RunLog,
    places: Sequence[gpd.GeoDataFrame] = (),
) -> list[Route]:
    """One route per line name in each input. `start` and `end` may also be among `places`."""
    ends = endpoints.ends_of(
        reading.start, reading.end, [*(source.features for source in inputs), *places]
    )
    found, missed = [], []
    for source in route_inputs(inputs, bool(ends)):
        lines = lines_of(source, reading, names, with_traits, log)
        for done, line in enumerate(lines):
            log.progress(msg("Joining fragments"), done, len(lines))
            route = _route_of(line, ends, reading, with_branches, source.account, log)
            if route and line.ranges:
                route = with_ranges(route, line.ranges, names, source.file)
            if route:
                found.append((source.stem, route))
            else:
                missed.append(line.name)
    if not found:
        cause = msg("no line passes within {km:g} km of `start` and `end`", km=END_REACH_M / 1000)
        raise InputError(
            cause,
            msg("Check the places: they are LON,LAT or a station's name."),
            file=inputs[0].file,
        )
    if missed:
        log.warn(
            Code.TRACK_LEFT_OUT,
            msg("Left out, as they do not pass `start` and `end`: {names}.", names=listing(missed)),
        )
    return with_distinct_names(found)


def route_inputs(inputs: Sequence[Input], ends_given: bool) -> list[Input]:
    """Beside files of lines, a file of stations only lends its names."""

    def only_stations(features: gpd.GeoDataFrame) -> bool:
        platforms = select.N02_STATION in features and features[select.N02_STATION].notna().all()
        return platforms or (
            ends_given and not (shapely.length(features.geometry.to_numpy()) > 0).any()
        )

    return [source for source in inputs if not only_stations(source.features)] or list(inputs)


def with_distinct_names(found: list[tuple[str, Route]]) -> list[Route]:
    """Lines of one name in several files stay apart, as alternatives usually are."""
    counts = Counter(route.name for _, route in found)
    seen: Counter[str] = Counter()
    routes = []
    for stem, route in found:
        name = (
            f"{route.name} ({stem})"
            if counts[route.name] > 1 and route.name != stem
            else route.name
        )
        seen[name] += 1
        routes.append(replace(route, name=name if seen[name] == 1 else f"{name} ({seen[name]})"))
    return routes


def _route_of(
    line: Line, ends: Ends, reading: Reading, with_branches: bool, account: Account, log: RunLog
) -> Route | None:
    route = assemble(line, ends, reading.max_gap_m, with_branches, log)
    if route is None:
        return None
    route = with_overlays(replace(route, features=line.features), line.overlays)
    if route.left_out_m > _WORTH_TELLING_M:
        log.warn(Code.TRACK_LEFT_OUT, _left_out(route, ends, with_branches))
    if route.bridged_m > SIDE_BY_SIDE_M:
        log.warn(
            Code.ROUTE_DOUBTFUL,
            msg(
                "{route}: {metres:.0f} m of gaps between fragments are crossed in straight lines.",
                route=route.name,
                metres=route.bridged_m,
            ),
        )
    if reading.start_km is not None:
        return replace(route, stationing=Stationing(((0.0, reading.start_km * 1000),)))
    if line.measured:
        return _measured(route, line, account, log)
    if line.stationing and (ends or route.left_out_m):
        log.warn(
            Code.CHAINAGE_ORIGIN,
            msg(
                "{route}: the alignment's stations are dropped, so chainage starts at 0; see `start_km`.",
                route=route.name,
            ),
        )
        return route
    return replace(route, stationing=line.stationing)


def _measured(route: Route, line: Line, account: Account, log: RunLog) -> Route:
    if (found := m_values.stationing_of(route, line.measured)) is None:
        text = msg(
            "{route}: its M values do not keep pace with its length in m, km, feet or miles, and are ignored. "
            "Chainage starts at 0; see `start_km`.",
            route=route.name,
        )
        log.warn(Code.CHAINAGE_ORIGIN, text)
        return route
    stationing, unit = found
    account.used("units", ["M", f"M ({unit})"])
    first, last = stationing.at(route.chainage_m[[0, -1]]) / 1000
    log.assume(
        msg(
            "{route}: its M values are taken for chainage in {unit}, from km {first:.3f} to {last:.3f}.",
            route=route.name,
            unit=unit,
            first=first,
            last=last,
        )
    )
    return replace(route, stationing=stationing)


def _left_out(route: Route, ends: Ends, with_branches: bool) -> Message:
    name, km = route.name, route.left_out_m / 1000
    if ends:
        return msg(
            "{route}: {km:.2f} km lie outside `start` and `end`, and are left out.",
            route=name,
            km=km,
        )
    if with_branches:
        return msg(
            "{route}: {km:.2f} km of second tracks and duplicates are left out.", route=name, km=km
        )
    return msg(
        "{route}: {km:.2f} km are second tracks, branches, duplicates or loose pieces, and are left out. "
        "`start` and `end` choose another path.",
        route=name,
        km=km,
    )
