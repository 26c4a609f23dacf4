"""Makes one route of the fragments of one line."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import geopandas as gpd
import numpy as np
import scipy
import shapely

from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.errors import InputError
from geo_risk.common.geodesy import chainage_m
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, applied
from geo_risk.routes.network.branches import branches_of
from geo_risk.routes.network.graph import SIDE_BY_SIDE_M, STEP_M, Fragment, TrackGraph, metres_of
from geo_risk.routes.network.paths import Paths
from geo_risk.routes.network.retraced import Retraced, retraced, sharp_joint
from geo_risk.routes.route import Route, Span, Stationing, TraitSpan
from geo_risk.routes.structures.km_ranges import KmRange
from geo_risk.routes.structures.traits import Traits

END_REACH_M = 1500.0
"""How far from its line a `start` or `end` place may lie."""
_OUT_AND_BACK, _CARRIAGEWAYS_M = 0.8, 100.0
_SPUR_M = 100.0


@dataclass(frozen=True)
class Line:
    """All that one input holds under one name."""

    name: str
    fragments: list[Fragment]
    stationing: Stationing | None
    named: bool
    overlays: Sequence[Fragment] = ()
    measured: Sequence[Floats] = ()
    """Its parts that have M values, as longitude, latitude and M."""
    as_listed: bool = False
    """The user vouches for the order of its points, so a short way back is meant."""
    ranges: Sequence[KmRange] | None = None
    """A line that has these is taken as it is drawn, since they are measured along it."""
    features: gpd.GeoDataFrame | None = None


@dataclass(frozen=True)
class Ends:
    """Candidate places for `start` and `end`; several stations may share a name."""

    start: Floats | None = None
    end: Floats | None = None

    def __bool__(self) -> bool:
        return self.start is not None or self.end is not None


def assemble(
    line: Line, ends: Ends, max_gap_m: float, with_branches: bool, log: RunLog
) -> Route | None:
    """The main path, or the one between the ends. None if the line does not pass the ends."""
    if line.ranges is not None:
        return _whole(line, ends, log)
    route = _assembled(line, ends, max_gap_m, with_branches, first_log := RunLog())
    back = retraced(route) if route else Retraced()
    if back.share > _OUT_AND_BACK and back.width_m <= _CARRIAGEWAYS_M:
        once = _assembled(
            line, ends, max_gap_m, with_branches, second_log := RunLog(), back.width_m + STEP_M
        )
        if route and once and once.length_m < 0.7 * route.length_m:
            text = msg(
                "{route}: it runs out and back, up to {metres:.0f} m apart, and is counted once.",
                route=line.name,
                metres=back.width_m,
            )
            log.warn(Code.ROUTE_DOUBTFUL, text)
            route, first_log, back = once, second_log, Retraced()
    for warning in first_log.warnings:
        log.add(warning)
    if route:
        _warn_of_turning_back(route, line, back, log)
    return route


def _whole(line: Line, ends: Ends, log: RunLog) -> Route:
    place = msg("line {name!r}", name=line.name)
    if len(line.fragments) > 1:
        cause = msg("a line with km_ranges must be one feature")
        raise InputError(cause, msg("Give each feature a name of its own."), place=place)
    if ends:
        cause = msg("`start` and `end` cannot cut a line that has km_ranges")
        raise InputError(
            cause, msg("Shorten it in `geo-risk serve`, or remove that attribute."), place=place
        )
    route = _as_drawn(line.name, line.fragments[0])
    _warn_of_turning_back(route, line, retraced(route), log)
    return route


def _assembled(
    line: Line,
    ends: Ends,
    max_gap_m: float,
    with_branches: bool,
    log: RunLog,
    width_m: float | None = None,
) -> Route | None:
    """`width_m` is how far apart the two sides of a line lie, once they are known to be two sides."""
    name, fragments = line.name, line.fragments
    if len(fragments) == 1 and not ends and _only_advances(fragments[0].lon_lat):
        return _as_drawn(name, fragments[0])
    drawn_m = sum(chainage_m(fragment.lon_lat)[-1] for fragment in fragments)
    if len(fragments) > 1:
        applied("max_gap_m")
    graph = TrackGraph(
        fragments, max_gap_m if len(fragments) > 1 else 0, max(width_m or 0, SIDE_BY_SIDE_M)
    )
    track_m = graph.lengths_m(graph.track).sum()
    has_spur = graph.drawn_twice_m > _SPUR_M and not line.as_listed
    retraces = graph.doubled_share > 0.5 or track_m < 0.7 * drawn_m or has_spur
    if not len(graph.track) or (len(fragments) == 1 and not ends and not retraces):
        return _as_drawn(name, fragments[0])
    paths = Paths(graph)
    path = _between(name, paths, ends) if ends else paths.main()
    if path is None:
        return None
    if width_m and not ends:
        path = paths.on_one_side(path, 2 * width_m)
    route = _route_along(name, graph, path, fragments)
    route = replace(
        route,
        left_out_m=max(drawn_m - route.length_m + route.bridged_m, 0),
        fragments=len(fragments),
    )
    if with_branches and not ends:
        rest = branches_of(graph, path, fragments, line.named or bool(width_m))
        branches = tuple(_as_drawn(name, branch) for branch in rest)
        left_out_m = max(route.left_out_m - sum(branch.length_m for branch in branches), 0)
        return replace(route, branches=branches, left_out_m=left_out_m)
    if not ends:
        _warn_of_pieces_apart(route, paths, path, log)
    edges = graph.edges_along(path)
    off = shapely.multilinestrings(
        shapely.linestrings(graph.lon_lat[np.delete(graph.track, edges[edges >= 0], 0)])
    )
    left_out = shapely.get_parts(shapely.simplify(shapely.line_merge(off), 1e-5))
    return replace(route, left_out=tuple(map(shapely.get_coordinates, left_out)))


def _only_advances(lon_lat: Floats) -> bool:
    """In long steps that all lead on, a line cannot come back beside itself, and needs no graph."""
    steps = np.diff(metres_of(lon_lat), axis=0)
    chord, lengths_m = steps.sum(axis=0), np.linalg.norm(steps, axis=1)
    leads_on = steps @ chord > 0.5 * lengths_m * np.linalg.norm(chord)
    return bool((leads_on & (lengths_m >= 5 * STEP_M)).all())


def _as_drawn(name: str, fragment: Fragment) -> Route:
    route = Route(name, fragment.lon_lat)
    route = replace(route, traits=_trait_spans(fragment.traits, route.chainage_m))
    return replace(route, spans=(Span(0, route.length_m, fragment.mix),)) if fragment.mix else route


def _trait_spans(traits: Sequence[Traits], along_m: Floats) -> tuple[TraitSpan, ...]:
    """Each of `traits` holds from its distance on, and the last of them to the end."""
    runs = [
        next(run) for _, run in groupby(zip(along_m, traits, strict=False), lambda pair: pair[1])
    ]
    ends_m = [*(start_m for start_m, _ in runs[1:]), along_m[-1]]
    return tuple(
        TraitSpan(start_m, end_m, one) for (start_m, one), end_m in zip(runs, ends_m, strict=False)
    )


def _between(name: str, paths: Paths, ends: Ends) -> Ints | None:
    """Ends are sought on one piece, since a stray fragment may lie nearer to them than the line does."""
    graph, places = (
        paths.graph,
        [metres_of(place) for place in (ends.start, ends.end) if place is not None],
    )
    gaps_m = [scipy.spatial.KDTree(place).query(graph.xyz)[0] for place in places]
    near = [set(paths.piece[gap_m <= END_REACH_M].tolist()) for gap_m in gaps_m]
    if not all(near):
        return None
    line = msg("line {name!r}", name=name)
    if not set.intersection(*near):
        remedy = msg("Raise `max_gap_m` to cross the gap in a straight line.")
        raise InputError(
            msg("`start` and `end` lie on parts that are not joined"), remedy, place=line
        )
    piece = max(set.intersection(*near), key=lambda piece: (paths.piece == piece).sum())
    nodes = [int(np.where(paths.piece == piece, gap_m, np.inf).argmin()) for gap_m in gaps_m]
    if len(set(nodes)) == 2:
        return paths.between(*nodes)
    path = paths.onward(nodes[0])
    if (
        len(nodes) == 2
        and np.linalg.norm(graph.xyz[path[0]] - graph.xyz[path[-1]]) > SIDE_BY_SIDE_M
    ):
        raise InputError(
            msg("`start` and `end` are the same place, and this is no ring"), place=line
        )
    return path if ends.start is not None else path[::-1]


def _route_along(name: str, graph: TrackGraph, path: Ints, fragments: Sequence[Fragment]) -> Route:
    edges = graph.edges_along(path)
    owner = np.where(edges >= 0, graph.owner[edges], -1)
    along_m = chainage_m(graph.lon_lat[path])
    changes = np.concatenate([[0], np.flatnonzero(np.diff(owner)) + 1, [len(edges)]])
    spans = [
        Span(along_m[first], along_m[last], mix)
        for first, last in pairwise(changes)
        if owner[first] >= 0 and (mix := fragments[owner[first]].mix)
    ]
    keep = graph.is_vertex[path]
    keep[changes] = True
    # A gap between fragments is of the class and design of the track before it.
    on_track = np.flatnonzero(edges >= 0)
    numbers = graph.trait_number[edges[on_track]]
    firsts = np.flatnonzero(np.diff(numbers, prepend=-1))
    bounds_m = np.concatenate([[0], along_m[on_track[firsts[1:]]], along_m[-1:]])
    return Route(
        name,
        graph.lon_lat[path[keep]],
        tuple(spans),
        bridged_m=float(np.diff(along_m)[edges < 0].sum()),
        traits=_trait_spans([graph.traits[number] for number in numbers[firsts]], bounds_m),
    )


def _warn_of_turning_back(route: Route, line: Line, back: Retraced, log: RunLog) -> None:
    if back.share > 0.3 or back.on_one_track_m > 3 * _SPUR_M:
        text = msg(
            "{route}: for {km:.1f} km it runs back beside itself, and both ways count. If they are one line, choose "
            "a path with `start` and `end`.",
            route=route.name,
            km=back.share * route.length_m / 2000,
        )
        log.warn(Code.ROUTE_DOUBTFUL, text)
        return
    # A named line may well reverse at a station, but not so as to come back to its start.
    is_closed = chainage_m(route.lon_lat[[0, -1]])[-1] <= SIDE_BY_SIDE_M
    if len(line.fragments) > 1 and (
        is_closed or not (line.named or route.branches or route.left_out_m > _SPUR_M)
    ):
        joint = sharp_joint(
            route, np.concatenate([fragment.lon_lat[[0, -1]] for fragment in line.fragments])
        )
        if joint is not None:
            text = msg(
                "{route}: it turns back at {lon:.4f},{lat:.4f}, where two features meet. If they are separate lines, "
                "give each a name, or pass `name_field`.",
                route=route.name,
                lon=joint[0],
                lat=joint[1],
            )
            log.warn(Code.ROUTE_DOUBTFUL, text)


def _warn_of_pieces_apart(route: Route, paths: Paths, path: Ints, log: RunLog) -> None:
    graph = paths.graph
    apart = paths.piece != paths.piece[path[0]]
    apart_m = graph.lengths_m(graph.track[apart[graph.track[:, 0]]]).sum()
    if apart_m > 0.02 * route.length_m:
        gaps_m = scipy.spatial.KDTree(graph.xyz[~apart]).query(graph.xyz[apart])[0]
        lon, lat = graph.lon_lat[apart][gaps_m.argmin()]
        log.warn(
            Code.TRACK_LEFT_OUT,
            msg(
                "{route}: {km:.1f} km do not join the route. The smallest gap, at {lon:.4f},{lat:.4f}, "
                "is {gap_m:.0f} m; a larger `max_gap_m` crosses it.",
                route=route.name,
                km=apart_m / 1000,
                lon=lon,
                lat=lat,
                gap_m=gaps_m.min(),
            ),
        )
