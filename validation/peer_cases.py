"""PEER's hazard verification cases, Set 1 (Hale et al. 2018), run through the product's hazard engine.

Ruptures sit on regular nodes, edges included and equally weighted. The published curves carry the error of
such a layout: at case 2's steepest point they are 8% above the closed form.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from scipy.stats import norm

from geo_risk.common.arrays import Floats
from geo_risk.common.geodesy import travel
from geo_risk.common.runlog import RunLog
from geo_risk.common.runner.parallel import Runner, Threads
from geo_risk.shaking.ground_motion import GroundMotion
from geo_risk.shaking.hazard import hazard_curves
from geo_risk.shaking.lattice import MotionLattice
from geo_risk.shaking.models.interface import Sites
from geo_risk.sources.builder import ModelBuilder
from geo_risk.sources.geometry import patches
from geo_risk.sources.model import Group, Ruptures, Source, Tectonic

CASES = ("1", "2", "5", "8a", "8b", "8c", "10", "11")
SOURCE = Source("peer", "peer", Group("peer", True), Tectonic.CRUSTAL)
PERCENT_G = 100  # brings PGA into the engine's range of levels


@dataclass(frozen=True)
class Sadigh1997:
    """Rock PGA for strike-slip earthquakes up to magnitude 6.5."""

    varies: bool

    @property
    def sigma_range(self) -> tuple[float, float]:
        return (0.48, 0.69) if self.varies else (0.0, 0.0)

    def site_terms_km(self, sites: Sites) -> Floats:
        return np.empty((len(sites), 0))

    def predict(
        self, ruptures: Ruptures, sites: Sites, distance_km: Floats
    ) -> tuple[Floats, Floats]:
        m = ruptures.magnitude
        ln_median = (
            -0.624
            + m
            - 2.1 * np.log(distance_km + np.exp(1.29649 + 0.25 * m))
            + np.float32(np.log(PERCENT_G))
        )
        return ln_median, np.zeros_like(ln_median) + (1.39 - 0.14 * m) * self.varies


class UpperCut(MotionLattice):
    """The published cases 8b and 8c cut only the upper tail."""

    @cached_property
    def residuals(self) -> Floats:
        reach = int(6 * self.sigmas.nodes[-1] / self.levels.step)
        edges = (np.arange(-reach, reach + 2) - 0.5) * self.levels.step / self.sigmas.nodes[:, None]
        return np.diff(norm.cdf(np.minimum(edges, self.truncation))) / norm.cdf(self.truncation)


def _fault(builder: ModelBuilder, magnitude: float, rate: float, step_km: float) -> None:
    area = 10 ** (magnitude - 4)
    width = min(np.sqrt(area / 2), 12)
    length = min(area / width, 25)
    counts = [int(room / step_km) + 1 for room in (25 - length, 12 - width)]
    along, down = np.meshgrid(*(np.linspace(0, 1, n) for n in counts))
    surfaces = patches.planes(
        *travel(-122, 38, 0, along * (25 - length)), down * (12 - width), length, width, 0, 90
    )
    builder.add_each(SOURCE, surfaces, magnitude, 6, rate / len(surfaces))


def _area(
    builder: ModelBuilder, folder: Path, rates: pd.DataFrame, depths: Sequence[float]
) -> None:
    lon, lat = np.meshgrid(np.arange(-12320, -12080) / 100, np.arange(3700, 3900) / 100)
    inside = shapely.contains_xy(
        shapely.Polygon(pd.read_csv(folder / "area1_polygon.csv").to_numpy()), lon, lat
    )
    lon, lat, weights = lon[inside], lat[inside], 1 / inside.sum()
    # Ten of the published 0.01 bins to one, at their centre of rate, keeps the model small.
    bins = (
        rates.assign(moment=rates["mag"] * rates["annual_rate"])
        .groupby(np.arange(len(rates)) // 10)
        .sum()
    )
    for depth in depths:
        surfaces = patches.points(lon, lat, depth)
        for moment, rate in zip(bins["moment"], bins["annual_rate"], strict=True):
            builder.add_each(SOURCE, surfaces, moment / rate, depth, rate * weights / len(depths))


def relative_errors(folder: Path, case: str) -> Floats:
    """At each published point that counts: probabilities above 1e-4 without variability, above 1e-6 with it."""
    expected = pd.read_csv(folder / "expected_curves.csv", dtype={"case": str}).query(
        "case == @case"
    )
    rates = pd.read_csv(folder / "mfds.csv", dtype={"case": str}).query("case == @case")[
        ["mag", "annual_rate"]
    ]
    builder, varies = ModelBuilder(), case not in ("1", "2", "5")
    if case in ("10", "11"):
        _area(builder, folder, rates, [5] if case == "10" else range(5, 11))
    else:
        for magnitude, rate in rates.to_numpy():
            _fault(builder, magnitude, rate, 0.02 if len(rates) == 1 else 0.1)
    ground_motion = GroundMotion(builder.build(), Sadigh1997(varies), 500, 6)
    if cut := {"8b": 2, "8c": 3}.get(case):
        ground_motion.__dict__["lattice"] = UpperCut(
            **vars(replace(ground_motion.lattice, truncation=cut))
        )
    places = expected.drop_duplicates("name")
    curves = hazard_curves(
        ground_motion,
        Sites(places["lon"].to_numpy(), places["lat"].to_numpy()),
        Runner(Threads(), RunLog()),
    )
    levels = np.array([expected.loc[expected["name"] == name, "pga_g"] for name in places["name"]])
    published = np.array(
        [expected.loc[expected["name"] == name, "annual_poe"] for name in places["name"]]
    )
    counts = published > (1e-6 if varies else 1e-4)
    return np.abs(-np.expm1(-curves.rate_above(levels * PERCENT_G))[counts] / published[counts] - 1)
