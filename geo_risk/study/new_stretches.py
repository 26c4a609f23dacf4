"""This module measures what each stretch of new track is built of, and how that is known."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from geo_risk.routes.cut import line_slices
from geo_risk.routes.profile.ways import EXISTING
from geo_risk.routes.route import Stretch
from geo_risk.study.findings import RouteFindings
from geo_risk.study.new_lines.building import NewTrack

_SLACK_KM = 0.005


@dataclass(frozen=True)
class NewStretch:
    route: RouteFindings
    track: NewTrack
    km_by_structure: dict[str, float]
    profile_km: float
    usual_mix_km: float
    """The structures of the rest, which takes neither a profile nor a usual mix, are stated."""

    @classmethod
    def of(cls, route: RouteFindings, track: NewTrack, line: pd.DataFrame) -> Self:
        """Measure some new track on the segments of its route or branch."""
        edges_km = line[["start_km", "end_km"]].to_numpy()
        inside_km = np.diff(edges_km.clip(track.start_km, track.end_km)).ravel()
        km_by_structure = {
            column.removeprefix("share_"): float(inside_km @ shares.to_numpy())
            for column, shares in line.filter(regex="^share_").items()
        }

        # A segment at an end also holds existing track, whose structures are often known.
        assumed_km = (line["mix_assumed"] * line["length_m"]).to_numpy() / 1000
        assumed_km = np.minimum(assumed_km, inside_km)
        source = line["structure_source"].to_numpy()
        if track.max_gradient or inside_km[source == "profile"].any():
            is_new = line["build"].to_numpy() != EXISTING
            usual_mix_km = assumed_km[is_new & np.isin(source, ["landform", "default"])].sum()
        else:
            usual_mix_km = assumed_km.sum()
        return cls(route, track, km_by_structure, assumed_km.sum() - usual_mix_km, usual_mix_km)

    @property
    def place(self) -> Stretch:
        track = self.track
        return Stretch(track.start_km, track.end_km, track.branch or 0, piece=track.piece)

    @property
    def length_km(self) -> float:
        return self.track.end_km - self.track.start_km

    @property
    def is_whole_route(self) -> bool:
        return self.length_km > self.route.length_km - _SLACK_KM


def new_stretches(routes: Sequence[RouteFindings], segments: pd.DataFrame) -> Iterator[NewStretch]:
    """Yield the new stretches of all the routes, in the order of their segments."""
    if "build" not in segments:
        return
    by_name = {route.name: route for route in routes}
    for rows in line_slices(segments):
        route = by_name[segments["route"].iloc[rows.start]]
        branch = segments["branch"].iloc[rows.start] if "branch" in segments else 0
        for track in route.description.new_track or ():
            if (track.branch or 0) == branch:
                yield NewStretch.of(route, track, segments.iloc[rows])
