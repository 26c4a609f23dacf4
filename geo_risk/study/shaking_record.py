"""How the national model's rate of shaking compares with the record, in a route's region."""

import tomllib
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Floats
from geo_risk.common.folders import builtin_layer
from geo_risk.common.geodesy import cartesian_km

LAYER = builtin_layer("shaking-record.toml")
_FARTHEST_KM = 150


@dataclass(frozen=True)
class ShakingRecord:
    """The model's rate of intensity 4.5 and above, over the recorded rate."""

    region: str
    since_1997: float
    before_1997: float

    @classmethod
    def along(cls, segments: pd.DataFrame, ael: Floats, ground_motion: str) -> Self | None:
        """Of the region that holds most of the loss. None away from Japan's main islands."""
        regions, owners, centres = _regions()
        every = slice(None, None, max(len(segments) // 100, 1))
        places = cartesian_km(segments["lon"].to_numpy()[every], segments["lat"].to_numpy()[every])
        km = np.linalg.norm(places[:, None] - centres, axis=2)
        losses = np.bincount(
            owners[km.argmin(axis=1)], ael[every] * (km.min(axis=1) < _FARTHEST_KM)
        )
        region = regions[losses.argmax()]
        return cls(region["name"], **region[ground_motion]) if losses.any() else None


@cache
def _regions() -> tuple[list[dict[str, Any]], Any, Floats]:
    regions = tomllib.loads(LAYER.read_text("utf-8"))["regions"]
    owners = np.repeat(np.arange(len(regions)), [len(region["centres"]) for region in regions])
    return regions, owners, cartesian_km(*np.vstack([region["centres"] for region in regions]).T)
