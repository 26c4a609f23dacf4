"""A line may have separate pieces, which do not touch its route. This module joins and names them.

A piece is one of the route's branches, with a chainage of its own. It is known by the stations at
its ends, such as 川内–鹿児島, or else by its number.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import Message, msg
from geo_risk.routes.cut import runs_of
from geo_risk.routes.features.select import text_of
from geo_risk.routes.route import Route, Stretch
from geo_risk.routes.stations.sections import Station

OWNER_FIELD = "piece_of"
"""A line with this attribute is a separate piece of the line of that name."""


def with_stated_pieces(routes: Sequence[Route]) -> list[Route]:
    """Make each route that says whose piece it is a branch of that route."""
    owners = {route.name: _owner_of(route) for route in routes}
    whole = {route.name: route for route in routes if not owners[route.name]}
    for route in routes:
        owner = owners[route.name]
        # The other line may have been left out on purpose, and then the piece stands alone.
        if owner not in owners:
            whole.setdefault(route.name, route)
            continue
        if owners[owner]:
            cause = msg("piece_of names {name!r}, which is itself a piece", name=owner)
            remedy = msg("Name the line that has no piece_of.")
            raise InputError(cause, remedy, place=msg("line {name!r}", name=route.name))
        whole[owner] = _with_piece(whole[owner], route)
    return [whole[route.name] for route in routes if route.name in whole]


def _owner_of(route: Route) -> str:
    if route.features is None or OWNER_FIELD not in route.features:
        return ""
    names = route.features[OWNER_FIELD].dropna().map(text_of)
    return next((name for name in names if name != route.name), "")


def _with_piece(route: Route, other: Route) -> Route:
    name = other.name
    if name.startswith(f"{route.name} ("):
        name = name.removeprefix(f"{route.name} (").removesuffix(")")
    piece = replace(other, name=route.name, piece=name, stationing=None, branches=())
    return replace(
        route,
        branches=(*route.branches, piece, *other.branches),
        left_out=(*route.left_out, *other.left_out),
        left_out_m=route.left_out_m + other.left_out_m,
    )


def with_named_pieces(route: Route, stations: Sequence[Station]) -> Route:
    """Name each numbered piece by its first and last station, if that tells it from the others."""
    taken = {branch.piece for branch in route.branches}
    branches = []
    for number, branch in enumerate(route.branches, 1):
        stops = [station.name for station in stations if station.branch == number]
        name = f"{stops[0]}–{stops[-1]}" if len(stops) > 1 else branch.piece
        if branch.piece == str(number) and name not in taken:
            taken.add(name)
            branch = replace(branch, piece=name)
        branches.append(branch)
    return replace(route, branches=tuple(branches))


def with_pieces_left_out(route: Route) -> Route:
    """Return the route alone, with its pieces among the track that it leaves out."""
    return replace(
        route,
        branches=(),
        left_out=(*route.left_out, *(piece.lon_lat for piece in route.branches)),
        left_out_m=route.left_out_m + sum(piece.length_m for piece in route.branches),
    )


def full_name(route_name: str, piece: str | None = None) -> str:
    """Return the name of a piece where it stands as a line of its own, or else the route's.

    >>> full_name("鹿児島線", "川内–鹿児島"), full_name("鹿児島線", "")
    ('鹿児島線 (川内–鹿児島)', '鹿児島線')
    """
    return f"{route_name} ({piece})" if piece else route_name


def taken_apart(route: Route) -> dict[int, Route]:
    """Return the route, at 0, and each of its pieces under its full name, at its number."""
    pieces = {
        number: replace(branch, name=full_name(route.name, branch.piece))
        for number, branch in enumerate(route.branches, 1)
        if branch.piece
    }
    return {0: route} | pieces


def lines_apart(routes: Sequence[Route]) -> list[Route]:
    """Return each route, followed by its pieces under their full names."""
    return [line for route in routes for line in taken_apart(route).values()]


def put_together(routes: Sequence[Route], lines: Sequence[Route]) -> list[Route]:
    """Return routes that were taken apart, made of the lines that their parts have become."""
    by_name = {line.name: line for line in lines}
    return [_made_of(route, by_name) for route in routes]


def _made_of(route: Route, by_name: Mapping[str, Route]) -> Route:
    branches = [
        replace(by_name[full_name(route.name, branch.piece)], name=branch.name)
        if branch.piece
        else branch
        for branch in route.branches
    ]
    return replace(by_name[route.name], branches=tuple(branches))


def on_its_line(km: str, branch: int | None, piece: str | None) -> str:
    """Say which piece or branch a chainage is on. That of the route itself needs no more words."""
    if piece:
        return msg("{km} of separate piece {piece}", km=km, piece=piece)
    return msg("{km} (branch {branch})", km=km, branch=branch) if branch else km


def chainages_of(segments: pd.DataFrame) -> Message:
    """List the ranges of chainage that these segments of one route cover."""
    ranges = []
    for run in runs_of(segments):
        first = Stretch.of_row(run.iloc[0])
        km = f"km {first.start_km:.1f}-{run['end_km'].iloc[-1]:.1f}"
        ranges.append(on_its_line(km, first.branch, first.piece))
    return listing(ranges)
