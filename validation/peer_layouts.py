"""PEER's cases 2 and 11 without the error of laying ruptures out on nodes."""

from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import shapely

from geo_risk.common.arrays import Floats
from geo_risk.common.geodesy import travel
from geo_risk.sources.builder import ModelBuilder
from geo_risk.sources.geometry import patches
from validation import peer_cases as peer

_FAULT_KM = (25, 12)
_RUPTURE_KM = (200**0.5, 50**0.5)
"""Length and width at magnitude 6."""


def converged_errors(folder: Path, case: str) -> Floats:
    """As `peer.relative_errors`, with each rupture in the middle of the cell that it stands for."""
    with patch.object(peer, "_fault", _fault), patch.object(peer, "_area", _area):
        return np.asarray(peer.relative_errors(folder, case))


def published_over_closed_form(folder: Path) -> float:
    """The largest such ratio in case 2 at site 1.

    That site is on the middle of the trace, which every rupture covers. So the distance is the depth of the
    rupture's top, and that is uniform.
    """
    rows = pd.read_csv(folder / "expected_curves.csv", dtype={"case": str}).query(
        "case == '2' and annual_poe > 1e-4"
    )
    rows = rows[rows["name"].str.endswith("Site1")]
    rate = (
        pd.read_csv(folder / "mfds.csv", dtype={"case": str})
        .query("case == '2'")["annual_rate"]
        .sum()
    )
    reach_km = np.exp((-0.624 + 6 - np.log(rows["pga_g"])) / 2.1) - np.exp(1.29649 + 0.25 * 6)
    share = (reach_km / (_FAULT_KM[1] - _RUPTURE_KM[1])).clip(0, 1)
    return float((rows["annual_poe"] / -np.expm1(-rate * share)).max())


def _fault(builder: ModelBuilder, magnitude: float, rate: float, step_km: float) -> None:
    rooms = np.subtract(_FAULT_KM, _RUPTURE_KM)
    edges = (np.linspace(0, room, int(room / step_km) + 1) for room in rooms)
    along, down = np.meshgrid(*((edge[1:] + edge[:-1]) / 2 for edge in edges))
    surfaces = patches.planes(*travel(-122, 38, 0, along), down, *_RUPTURE_KM, 0, 90)
    builder.add_each(peer.SOURCE, surfaces, magnitude, 6, rate / len(surfaces))


def _area(builder: ModelBuilder, folder: Path, rates: pd.DataFrame, depths: range) -> None:
    lon, lat = (
        axis.ravel() / 100 for axis in np.meshgrid(np.arange(-12320, -12080), np.arange(3700, 3900))
    )
    outline = shapely.Polygon(pd.read_csv(folder / "area1_polygon.csv").to_numpy())
    cells = shapely.intersection(shapely.box(lon, lat, lon + 0.01, lat + 0.01), outline)
    cells = cells[shapely.area(cells) > 0]
    lon, lat = shapely.get_coordinates(shapely.centroid(cells)).T
    areas = shapely.area(cells) * np.cos(np.radians(lat))
    bins = (
        rates.assign(moment=rates["mag"] * rates["annual_rate"])
        .groupby(np.arange(len(rates)) // 10)
        .sum()
    )
    for depth in depths:
        surfaces = patches.points(lon, lat, depth)
        for moment, rate in zip(bins["moment"], bins["annual_rate"], strict=True):
            builder.add_each(
                peer.SOURCE,
                surfaces,
                moment / rate,
                depth,
                rate * areas / areas.sum() / len(depths),
            )
