"""Structures may be drawn on top of a line, in a layer of their own."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geo_risk.routes.network.alongside import Edges
from geo_risk.routes.network.graph import STEP_M, Fragment, densified
from geo_risk.routes.route import Route, Span

REACH_M = 20.0


def with_overlays(route: Route, overlays: Sequence[Fragment]) -> Route:
    """Return the route with the overlays' structures in place of what its own features state."""
    if not overlays:
        return route
    edges = Edges([route.lon_lat])
    spans = list(route.spans)
    alongside_m = edges.metres_along([overlay.lon_lat for overlay in overlays], REACH_M)[0]
    for overlay, length_m in zip(overlays, alongside_m, strict=True):
        if length_m and overlay.mix:
            spans += _spans_under(overlay, route, edges)
    branches = tuple(with_overlays(branch, overlays) for branch in route.branches)
    return replace(route, spans=_uppermost(spans), branches=branches)


def _spans_under(overlay: Fragment, route: Route, edges: Edges) -> list[Span]:
    points = edges.in_plane(densified(overlay.lon_lat)[0])
    nearest_edge = edges.nearest(points, REACH_M)
    edge_start_m = route.chainage_m[nearest_edge]
    edge_length_m = route.chainage_m[nearest_edge + 1] - edge_start_m
    along_m = edge_start_m + edges.fractions(points, nearest_edge).clip(0, 1) * edge_length_m
    along_m = np.sort(along_m[nearest_edge >= 0])
    # The overlay may leave the route for a while, or cross the start of a ring.
    runs = np.split(along_m, np.flatnonzero(np.diff(along_m) > 2 * STEP_M) + 1)
    return [Span(float(run[0]), float(run[-1]), overlay.mix or {}) for run in runs if len(run) > 1]


def _uppermost(spans: Sequence[Span]) -> tuple[Span, ...]:
    """Return the pieces of the spans that no later span covers."""
    bounds_m = np.unique([bound for span in spans for bound in (span.start_m, span.end_m)])
    top_span = np.full(max(len(bounds_m) - 1, 0), -1)
    for index, span in enumerate(spans):
        first, last = np.searchsorted(bounds_m, [span.start_m, span.end_m])
        top_span[first:last] = index
    return tuple(
        replace(spans[index], start_m=float(bounds_m[piece]), end_m=float(bounds_m[piece + 1]))
        for piece, index in enumerate(top_span)
        if index >= 0
    )
