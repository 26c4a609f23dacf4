"""This module sets the national model's rate of shaking beside the record of a route's region."""

import tomllib
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.folders import builtin_layer
from geo_risk.common.geodesy import cartesian_km

LAYER = builtin_layer("shaking-record.toml")
_FARTHEST_KM = 150
_ENOUGH_SEGMENTS = 100


@dataclass(frozen=True)
class ShakingRecord:
    """Each figure is the model's rate of intensity 4.5 and above, over the recorded rate."""

    region: str
    since_1997: float
    before_1997: float

    @classmethod
    def along(cls, segments: pd.DataFrame, ael: Floats, ground_motion: str) -> Self | None:
        """Return the record of the region with most of the loss.

        There is none off the main islands, or for a model that has not been held to the record.
        """
        regions = _regions()
        step = max(len(segments) // _ENOUGH_SEGMENTS, 1)
        lon = segments["lon"].to_numpy()[::step]
        lat = segments["lat"].to_numpy()[::step]
        distance_km = np.linalg.norm(cartesian_km(lon, lat)[:, None] - regions.centres_km, axis=2)
        nearest_region = regions.region_of_centre[distance_km.argmin(axis=1)]
        is_near = distance_km.min(axis=1) < _FARTHEST_KM
        ael_by_region = np.bincount(nearest_region, weights=ael[::step] * is_near)
        if not ael_by_region.any():
            return None
        entry = regions.entries[ael_by_region.argmax()]
        if ground_motion not in entry:
            return None
        return cls(entry["name"], **entry[ground_motion])


class _Regions(NamedTuple):
    """A place belongs to the region of the nearest centre."""

    entries: list[dict[str, Any]]
    centres_km: Floats
    region_of_centre: Ints


@cache
def _regions() -> _Regions:
    entries = tomllib.loads(LAYER.read_text("utf-8"))["regions"]
    centres = [entry["centres"] for entry in entries]
    lon, lat = np.vstack(centres).T
    centre_counts = [len(of_region) for of_region in centres]
    region_of_centre = np.repeat(np.arange(len(entries)), centre_counts)
    return _Regions(entries, cartesian_km(lon, lat), region_of_centre)
