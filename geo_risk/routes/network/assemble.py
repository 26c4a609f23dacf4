"""This module makes one route of the fragments of one line."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import geopandas as gpd
import numpy as np
import scipy
import shapely

from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.errors import InputError
from geo_risk.common.geodesy import chainage_m
from geo_risk.common.messages import msg, msg_n
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, applied
from geo_risk.routes.network.graph import SIDE_BY_SIDE_M, STEP_M, Fragment, TrackGraph, metres_of
from geo_risk.routes.network.paths import Paths, branches_of
from geo_risk.routes.network.retraced import Retraced, retraced, sharp_joint
from geo_risk.routes.network.ways import part_between, paths_of
from geo_risk.routes.route import Route, Span, Stationing, TraitSpan
from geo_risk.routes.structures.km_ranges import KmRange
from geo_risk.routes.structures.traits import Traits

END_REACH_M = 1500.0
"""A `start` or `end` place may lie this far from its line."""
# A route runs out and back if this share of it has the route beside it, at most this far away.
_OUT_AND_BACK_SHARE = 0.8
_WIDEST_CARRIAGEWAYS_M = 100.0
_COUNTED_ONCE_SHARE = 0.7
"""A line that was drawn twice shrinks to less than this share when it is counted once."""
_SPUR_M = 100.0
_ON_THE_WAY_M = 100.0
"""A place is on a way if that is only this much farther from it than the nearest track is."""


@dataclass(frozen=True)
class Line:
    """A Line is all that one input holds under one name."""

    name: str
    fragments: list[Fragment]
    stationing: Stationing | None
    named: bool
    """The name comes from the features, and not from the file's name."""
    overlays: Sequence[Fragment] = ()
    """These fragments only mark structures along the line."""
    measured: Sequence[Floats] = ()
    """These are the line's parts that have M values, as longitude, latitude and M."""
    as_listed: bool = False
    """The user vouches for the order of the line's points, so a short way back is meant."""
    ranges: Sequence[KmRange] | None = None
    """A line that has ranges is taken as it is drawn, since they are measured along it."""
    features: gpd.GeoDataFrame | None = None
    stated: Sequence[Route] = ()
    """These are the fragments as they are drawn, with their new track, build and rail levels."""
    ways: Sequence[Floats] = ()
    """These are the waypoints of the route and of its separate pieces, if the line states them."""
    longest_way: bool = False
    """The route may go round a bypass and come back, as it did in studies of format 3."""


@dataclass(frozen=True)
class Ends:
    """Ends holds the candidate places for `start` and `end`. Several stations may share a name."""

    start: Floats | None = None
    end: Floats | None = None

    def __bool__(self) -> bool:
        return self.start is not None or self.end is not None


def assemble(
    line: Line, ends: Ends, max_gap_m: float, with_branches: bool, log: RunLog
) -> Route | None:
    """Return the line's main path or that between the ends, or None if it does not pass them."""
    if line.ranges is not None:
        return _route_with_ranges(line, ends, log)
    # There may be a second attempt, and only the warnings of the attempt that is kept count.
    attempt_log = RunLog()
    route = _attempt(line, ends, max_gap_m, with_branches, attempt_log)
    if route is None:
        return None

    # A stated way turns back only where its trains do.
    way_back = Retraced() if line.ways else retraced(route)
    if way_back.share > _OUT_AND_BACK_SHARE and way_back.width_m <= _WIDEST_CARRIAGEWAYS_M:
        second_log = RunLog()
        width_m = way_back.width_m + STEP_M
        one_way = _attempt(line, ends, max_gap_m, with_branches, second_log, width_m)
        if one_way and one_way.length_m < _COUNTED_ONCE_SHARE * route.length_m:
            warning = msg(
                "{route}: it runs out and back, up to {metres:.0f} m apart, and is counted once.",
                route=line.name,
                metres=way_back.width_m,
            )
            log.warn(Code.ROUTE_DOUBTFUL, warning, routes=[line.name])
            route = one_way
            attempt_log = second_log
            way_back = Retraced()
    for note in attempt_log.warnings:
        log.add(note)
    _warn_of_turning_back(route, line, way_back, log)
    return route


def _route_with_ranges(line: Line, ends: Ends, log: RunLog) -> Route:
    """Return a line that has km_ranges exactly as it is drawn."""
    place = msg("line {name!r}", name=line.name)
    if len(line.fragments) > 1:
        cause = msg("a line with km_ranges must be one feature")
        raise InputError(cause, msg("Give each feature a name of its own."), place=place)
    if ends:
        cause = msg("`start` and `end` cannot cut a line that has km_ranges")
        remedy = msg("Shorten it in `geo-risk serve`, or remove that attribute.")
        raise InputError(cause, remedy, place=place)
    route = _as_drawn(line.name, line.fragments[0])
    _warn_of_turning_back(route, line, retraced(route), log)
    return route


def _attempt(
    line: Line,
    ends: Ends,
    max_gap_m: float,
    with_branches: bool,
    log: RunLog,
    width_m: float | None = None,
) -> Route | None:
    """Find the route through the line's fragments.

    `width_m` is how far apart the two sides of a line lie, once they are known to be two sides.
    """
    fragments = line.fragments
    may_stay_as_drawn = len(fragments) == 1 and not (ends or line.ways)
    if may_stay_as_drawn and _only_advances(fragments[0].lon_lat):
        return _as_drawn(line.name, fragments[0])

    if len(fragments) > 1:
        applied("max_gap_m")
    else:
        max_gap_m = 0
    drawn_m = sum(chainage_m(fragment.lon_lat)[-1] for fragment in fragments)
    graph = TrackGraph(fragments, max_gap_m, side_by_side_m=max(width_m or 0, SIDE_BY_SIDE_M))
    if not len(graph.track) or (may_stay_as_drawn and not _is_drawn_twice(line, graph, drawn_m)):
        return _as_drawn(line.name, fragments[0])

    paths = Paths(graph)
    stated = paths_of(line.ways, paths)
    if stated and not ends:
        return _along_stated_ways(line, graph, stated, with_branches, log)
    if ends:
        path = path_between(line.name, paths, ends, stated)
    else:
        path = paths.longest() if line.longest_way else paths.main()
    if path is None:
        return None
    if width_m and not ends:
        path = paths.on_one_side(path, 2 * width_m)
    route = route_along(line.name, graph, path, fragments)
    left_out_m = max(drawn_m - route.length_m + route.bridged_m, 0)
    route = replace(route, left_out_m=left_out_m, fragments=len(fragments))

    if with_branches and not ends:
        off_path = branches_of(graph, path, fragments, is_one_line=line.named or bool(width_m))
        branches = tuple(_as_drawn(line.name, fragment) for fragment in off_path)
        left_out_m = max(left_out_m - sum(branch.length_m for branch in branches), 0)
        return replace(route, branches=branches, left_out_m=left_out_m)
    if not ends:
        _warn_of_pieces_apart(route, paths, path, log)
    return replace(route, left_out=_lines_off_path(graph, path))


def _along_stated_ways(
    line: Line,
    graph: TrackGraph,
    stated: Sequence[Ints],
    with_branches: bool,
    log: RunLog,
) -> Route:
    """Return the route along the first way, with the others as its separate pieces."""
    route, *pieces = [route_along(line.name, graph, path, line.fragments) for path in stated]
    pieces = [replace(piece, piece=str(number)) for number, piece in enumerate(pieces, 1)]
    if pieces:
        warning = msg_n(
            "{route}: besides its main {main_km:.1f} km, it has {count} separate piece of "
            "{km:.1f} km, which is assessed too. `start` and `end` choose a part.",
            "{route}: besides its main {main_km:.1f} km, it has {count} separate pieces of "
            "{km:.1f} km in all, which are assessed too. `start` and `end` choose a part.",
            route=line.name,
            main_km=route.length_m / 1000,
            count=len(pieces),
            km=sum(piece.length_m for piece in pieces) / 1000,
        )
        log.warn(Code.SEPARATE_PIECES, warning, routes=[line.name])
    covered = np.concatenate(stated)
    off_ways = branches_of(graph, covered, line.fragments, is_one_line=True)
    branches = [_as_drawn(line.name, fragment) for fragment in off_ways]
    branches_m = sum(branch.length_m for branch in branches)
    off_ways_m = float(graph.lengths_m(graph.track_off(covered)).sum())
    route = replace(route, fragments=len(line.fragments))
    if with_branches:
        second_track_m = max(off_ways_m - branches_m, 0)
        return replace(route, branches=(*pieces, *branches), left_out_m=second_track_m)
    return replace(
        route,
        branches=tuple(pieces),
        left_out=_lines_off_path(graph, covered),
        left_out_m=off_ways_m,
        left_out_branches_m=min(branches_m, off_ways_m),
    )


def _only_advances(lon_lat: Floats) -> bool:
    """Return whether a line has only long steps that all lead on.

    Such a line cannot come back beside itself, and so needs no graph.
    """
    steps = np.diff(metres_of(lon_lat), axis=0)
    chord = steps.sum(axis=0)
    lengths_m = np.linalg.norm(steps, axis=1)
    leads_on = steps @ chord > 0.5 * lengths_m * np.linalg.norm(chord)
    is_long = lengths_m >= 5 * STEP_M
    return bool((leads_on & is_long).all())


def _is_drawn_twice(line: Line, graph: TrackGraph, drawn_m: float) -> bool:
    """Return whether a line runs back beside itself or over itself, or has a spur."""
    track_m = graph.lengths_m(graph.track).sum()
    has_spur = graph.drawn_twice_m > _SPUR_M and not line.as_listed
    return bool(graph.doubled_share > 0.5 or track_m < _COUNTED_ONCE_SHARE * drawn_m or has_spur)


def _as_drawn(name: str, fragment: Fragment) -> Route:
    route = Route(name, fragment.lon_lat)
    traits = _trait_spans(fragment.traits, route.chainage_m)
    spans = (Span(0, route.length_m, fragment.mix),) if fragment.mix else ()
    return replace(route, spans=spans, traits=traits)


def _trait_spans(traits: Sequence[Traits], along_m: Floats) -> tuple[TraitSpan, ...]:
    """Return the spans in which each of `traits` holds from its distance on.

    The last of them holds to the last distance.
    """
    spans: list[TraitSpan] = []
    for start_m, traits_here in zip(along_m, traits, strict=False):
        if spans and spans[-1].traits == traits_here:
            continue
        if spans:
            spans[-1] = replace(spans[-1], end_m=start_m)
        spans.append(TraitSpan(start_m, along_m[-1], traits_here))
    return tuple(spans)


def path_between(name: str, paths: Paths, ends: Ends, ways: Sequence[Ints]) -> Ints | None:
    """Return the path between the ends, or the longest from the only end that is given.

    It keeps to the line's own ways as far as it can.
    """
    for way in ways:
        part = _part_of_way(way, paths, ends)
        if len(part) > 1:
            return part
    line_place = msg("line {name!r}", name=name)
    nodes = _nodes_at_ends(paths, ends, line_place, has_pieces=len(ways) > 1)
    if nodes is None:
        return None
    if len(set(nodes)) == 2:
        return paths.between_along(nodes[0], nodes[1], ways) if ways else paths.between(*nodes)
    path = paths.onward(nodes[0])
    xyz = paths.graph.xyz
    if len(nodes) == 2 and np.linalg.norm(xyz[path[0]] - xyz[path[-1]]) > SIDE_BY_SIDE_M:
        cause = msg("`start` and `end` are the same place, and this is no ring")
        raise InputError(cause, place=line_place)
    return path if ends.start is not None else path[::-1]


def _part_of_way(way: Ints, paths: Paths, ends: Ends) -> Ints:
    """Return the part of a way that the ends ask for, which is empty unless they lie on it."""
    graph = paths.graph
    nodes = []
    for place in (ends.start, ends.end):
        if place is None:
            continue
        nearest_m = graph.tree.query(metres_of(place))[0].min()
        gaps_m, _ = scipy.spatial.KDTree(metres_of(place)).query(graph.xyz[way])
        if gaps_m.min() > min(nearest_m + _ON_THE_WAY_M, END_REACH_M):
            return way[:0]
        nodes.append(int(way[gaps_m.argmin()]))
    if len(nodes) == 2:
        return part_between(way, nodes[0], nodes[1], paths)
    if way[0] == way[-1]:
        return part_between(way, nodes[0], nodes[0], paths)
    at = int((way == nodes[0]).argmax())
    onward = max(way[at:], way[: at + 1][::-1], key=paths.length_m)
    return onward if ends.start is not None else onward[::-1]


def _nodes_at_ends(paths: Paths, ends: Ends, line_place: str, has_pieces: bool) -> list[int] | None:
    """Return the node nearest to each end that is given, or None if an end is out of reach.

    The nodes are sought on one piece, since a stray fragment may lie nearer than the line does.
    """
    places = [metres_of(place) for place in (ends.start, ends.end) if place is not None]
    gaps_m = [scipy.spatial.KDTree(place).query(paths.graph.xyz)[0] for place in places]
    pieces_in_reach = [set(paths.piece[gap_m <= END_REACH_M].tolist()) for gap_m in gaps_m]
    if not all(pieces_in_reach):
        return None
    shared_pieces = set.intersection(*pieces_in_reach)
    if not shared_pieces:
        cause = msg("`start` and `end` lie on parts that are not joined")
        if has_pieces:
            remedy = msg("Choose two stations of one piece, or name the line between them too.")
        else:
            remedy = msg("Raise `max_gap_m` to cross the gap in a straight line.")
        raise InputError(cause, remedy, place=line_place)
    largest_piece = max(shared_pieces, key=lambda piece: (paths.piece == piece).sum())
    is_on_piece = paths.piece == largest_piece
    return [int(np.where(is_on_piece, gap_m, np.inf).argmin()) for gap_m in gaps_m]


def route_along(name: str, graph: TrackGraph, path: Ints, fragments: Sequence[Fragment]) -> Route:
    """Return the route along a path, with the structures and traits of the fragments under it."""
    edges = graph.edges_along(path)
    fragment_of_step = np.where(edges >= 0, graph.fragment_of_edge[edges], -1)
    along_m = chainage_m(graph.lon_lat[path])
    joints = np.concatenate([[0], np.flatnonzero(np.diff(fragment_of_step)) + 1, [len(edges)]])
    spans = []
    for first, last in pairwise(joints):
        fragment = fragment_of_step[first]
        if fragment >= 0 and fragments[fragment].mix:
            spans.append(Span(along_m[first], along_m[last], fragments[fragment].mix))
    is_kept = graph.corners_of(path)
    is_kept[joints] = True

    # A gap between fragments is of the class and design of the track before it.
    steps_on_track = np.flatnonzero(edges >= 0)
    trait_numbers = graph.trait_number[edges[steps_on_track]]
    trait_starts = np.flatnonzero(np.diff(trait_numbers, prepend=-1))
    traits = [graph.traits[number] for number in trait_numbers[trait_starts]]
    trait_bounds_m = np.concatenate([[0], along_m[steps_on_track[trait_starts[1:]]], along_m[-1:]])
    return Route(
        name,
        graph.lon_lat[path[is_kept]],
        tuple(spans),
        bridged_m=float(np.diff(along_m)[edges < 0].sum()),
        traits=_trait_spans(traits, trait_bounds_m),
    )


def _lines_off_path(graph: TrackGraph, path: Ints) -> tuple[Floats, ...]:
    """Return the track that a path leaves out, joined up and simplified for a map."""
    pieces = shapely.multilinestrings(shapely.linestrings(graph.lon_lat[graph.track_off(path)]))
    lines = shapely.simplify(shapely.line_merge(pieces), 1e-5)
    return tuple(shapely.get_coordinates(line) for line in shapely.get_parts(lines))


def _warn_of_turning_back(route: Route, line: Line, way_back: Retraced, log: RunLog) -> None:
    if way_back.share > 0.3 or way_back.on_one_track_m > 3 * _SPUR_M:
        warning = msg(
            "{route}: for {km:.1f} km it runs back beside itself, and both ways count. If they are "
            "one line, choose a path with `start` and `end`.",
            route=route.name,
            km=way_back.share * route.length_m / 2000,
        )
        log.warn(Code.ROUTE_DOUBTFUL, warning, routes=[route.name])
        return
    # A named line may well reverse at a station, but not so as to come back to its start.
    may_reverse = line.named or route.branches or route.left_out_m > _SPUR_M
    is_closed = chainage_m(route.lon_lat[[0, -1]])[-1] <= SIDE_BY_SIDE_M
    if len(line.fragments) == 1 or line.ways or (may_reverse and not is_closed):
        return
    fragment_ends = np.concatenate([fragment.lon_lat[[0, -1]] for fragment in line.fragments])
    joint = sharp_joint(route, fragment_ends)
    if joint is not None:
        warning = msg(
            "{route}: it turns back at {lon:.4f},{lat:.4f}, where two features meet. If they are "
            "separate lines, give each a name, or pass `name_field`.",
            route=route.name,
            lon=joint[0],
            lat=joint[1],
        )
        log.warn(Code.ROUTE_DOUBTFUL, warning, routes=[route.name])


def _warn_of_pieces_apart(route: Route, paths: Paths, path: Ints, log: RunLog) -> None:
    graph = paths.graph
    is_apart = paths.piece != paths.piece[path[0]]
    track_apart = graph.track[is_apart[graph.track[:, 0]]]
    apart_m = graph.lengths_m(track_apart).sum()
    if apart_m > 0.02 * route.length_m:
        gaps_m, _ = scipy.spatial.KDTree(graph.xyz[~is_apart]).query(graph.xyz[is_apart])
        lon, lat = graph.lon_lat[is_apart][gaps_m.argmin()]
        warning = msg(
            "{route}: {km:.1f} km do not join the route. The smallest gap, at {lon:.4f},{lat:.4f}, "
            "is {gap_m:.0f} m; a larger `max_gap_m` crosses it.",
            route=route.name,
            km=apart_m / 1000,
            lon=lon,
            lat=lat,
            gap_m=gaps_m.min(),
        )
        log.warn(Code.TRACK_LEFT_OUT, warning, routes=[route.name])
