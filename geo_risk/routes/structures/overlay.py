"""Structures that are drawn on top of a line, in a layer of their own."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geo_risk.routes.network.alongside import Edges
from geo_risk.routes.network.graph import STEP_M, Fragment, densified
from geo_risk.routes.route import Route, Span

REACH_M = 20.0


def with_overlays(route: Route, overlays: Sequence[Fragment]) -> Route:
    """They replace what the line's own features state."""
    if not overlays:
        return route
    edges, spans = Edges([route.lon_lat]), list(route.spans)
    along_m = edges.metres_along([overlay.lon_lat for overlay in overlays], REACH_M)[0]
    for overlay in (
        one for one, metres in zip(overlays, along_m, strict=True) if metres and one.mix
    ):
        points = edges.in_plane(densified(overlay.lon_lat)[0])
        edge = edges.nearest(points, REACH_M)
        first_m, last_m = route.chainage_m[edge], route.chainage_m[edge + 1]
        at_m = first_m + edges.fractions(points, edge).clip(0, 1) * (last_m - first_m)
        at_m = np.sort(at_m[edge >= 0])
        # It may leave the route for a while, or cross the start of a ring.
        runs = np.split(at_m, np.flatnonzero(np.diff(at_m) > 2 * STEP_M) + 1)
        spans += [
            Span(float(run[0]), float(run[-1]), overlay.mix or {}) for run in runs if len(run) > 1
        ]
    branches = tuple(with_overlays(branch, overlays) for branch in route.branches)
    return replace(route, spans=_uppermost(spans), branches=branches)


def _uppermost(spans: Sequence[Span]) -> tuple[Span, ...]:
    bounds_m = np.unique([bound for span in spans for bound in (span.start_m, span.end_m)])
    top = np.full(max(len(bounds_m) - 1, 0), -1)
    for number, span in enumerate(spans):
        top[slice(*np.searchsorted(bounds_m, [span.start_m, span.end_m]))] = number
    return tuple(
        replace(spans[number], start_m=float(bounds_m[at]), end_m=float(bounds_m[at + 1]))
        for at, number in enumerate(top)
        if number >= 0
    )
