"""This module says what the track inside the zones is: on the ground, raised or in tunnel."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Floats
from geo_risk.routes.route import Route
from geo_risk.study.zones.crossing import LineInZones
from geo_risk.vulnerability.structure import Structure

_ROLES = ("earthwork", "raised", "tunnel", None)
_TUNNEL = _ROLES.index("tunnel")
_CRACK_M = 1.0
"""Two tunnels that lie closer together than this are one."""


class TrackInZones(NamedTuple):
    """These are metres of track inside the zones. They add up over the lines of a route."""

    ground_m: float
    raised_m: float
    tunnel_m: float
    other_m: float
    """The library gives these structures no role."""
    unstated_m: float
    """Here the structures are a mix that is assumed, so no portal has a place."""
    profiled_m: float
    portals: float


def track_in_zones(
    line: Route, zones: LineInZones, segments: pd.DataFrame, structures: Mapping[str, Structure]
) -> TrackInZones:
    """Measure one line, given its segments."""
    spans = [span for span in line.spans if span.start_m < line.length_m and span.end_m > 0]
    starts_m = np.array([span.start_m for span in spans]).clip(0)
    ends_m = np.array([span.end_m for span in spans]).clip(max=line.length_m)
    of_spans = _role_shares(pd.DataFrame([span.mix for span in spans]).fillna(0), structures)
    spans_inside_m = zones.between(starts_m, ends_m).inside_m

    cuts_m = np.append(segments["start_km"].to_numpy() * 1000, line.length_m)
    bounds_m = np.unique(np.concatenate([cuts_m, starts_m, ends_m]))
    middles_m = (bounds_m[:-1] + bounds_m[1:]) / 2
    segment = np.searchsorted(cuts_m, middles_m) - 1
    span = np.searchsorted(starts_m, middles_m) - 1
    is_known = middles_m < np.append(ends_m, -np.inf)[span]

    # What the spans leave of a segment's structures is the mix that was assumed for its gaps.
    shares = segments.filter(regex="^share_").rename(columns=lambda name: name[len("share_") :])
    left_m = _role_shares(shares, structures) * np.diff(cuts_m)[:, None]
    known_m = of_spans[span[is_known]] * np.diff(bounds_m)[is_known, None]
    np.subtract.at(left_m, segment[is_known], known_m)
    left_m = left_m.clip(0)
    of_gaps = left_m / left_m.sum(axis=1, keepdims=True).clip(1e-12)
    gaps_inside_m = zones.between(bounds_m[:-1], bounds_m[1:]).inside_m[~is_known]

    by_role_m = spans_inside_m @ of_spans + gaps_inside_m @ of_gaps[segment[~is_known]]
    is_tunnel = of_spans[:, _TUNNEL] > 0.5
    portals_m = _portals_m(starts_m[is_tunnel], ends_m[is_tunnel], line.length_m)
    ground_m, raised_m, tunnel_m, other_m = by_role_m.tolist()
    return TrackInZones(
        ground_m=ground_m,
        raised_m=raised_m,
        tunnel_m=tunnel_m,
        other_m=other_m,
        unstated_m=float(gaps_inside_m.sum()),
        profiled_m=float(spans_inside_m @ [span.profiled for span in spans]),
        portals=int((zones.at(portals_m) >= 0).sum()),
    )


def _role_shares(shares: pd.DataFrame, structures: Mapping[str, Structure]) -> Floats:
    """Turn a column for each structure into one for each of the roles."""
    by_role = np.zeros((len(shares), len(_ROLES)))
    for name, column in shares.items():
        by_role[:, _ROLES.index(structures[str(name)].role)] += column.to_numpy(float)
    return by_role


def _portals_m(starts_m: Floats, ends_m: Floats, length_m: float) -> Floats:
    """Return where the tunnels meet the open air. A line that ends in a tunnel has none there."""
    opens = starts_m - np.append(0, ends_m[:-1])[: len(starts_m)] > _CRACK_M
    closes = np.append(starts_m[1:], length_m)[: len(ends_m)] - ends_m > _CRACK_M
    return np.concatenate([starts_m[opens], ends_m[closes]])
