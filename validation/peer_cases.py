"""This module runs PEER's verification cases, Set 1 (Hale et al. 2018), through the hazard engine.

The published solutions put ruptures on regular nodes, edges included and equally weighted. Their
curves carry the error of such a layout: at case 2's steepest point they are 8% above the closed
form. The converged layout puts each rupture in the middle of the cell that it stands for.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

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
from geo_risk.sources.model import Group, Ruptures, Source, SourceModel, Tectonic

CASES = ("1", "2", "5", "8a", "8b", "8c", "10", "11")
_CASES_WITHOUT_SCATTER = ("1", "2", "5")
_AREA_DEPTHS_KM = {"10": [5], "11": [5, 6, 7, 8, 9, 10]}
"""These cases have the area source, and the others have the fault."""
_UPPER_CUT_SIGMAS = {"8b": 2, "8c": 3}

_SOURCE = Source("peer", "peer", Group("peer", True), Tectonic.CRUSTAL)
_FAULT_SOUTH_END = (-122, 38)
_FAULT_LENGTH_KM = 25
_FAULT_WIDTH_KM = 12
_FAULT_HYPOCENTRE_KM = 6
_M6_LENGTH_KM = 200**0.5
_M6_WIDTH_KM = 50**0.5
_AREA_STEP_DEGREES = 0.01

_PERCENT_G = 100
"""This factor brings PGA into the engine's range of levels."""


@dataclass(frozen=True)
class _Sadigh1997:
    """This model gives rock PGA for strike-slip earthquakes up to magnitude 6.5."""

    has_scatter: bool

    @property
    def sigma_range(self) -> tuple[float, float]:
        return (0.48, 0.69) if self.has_scatter else (0.0, 0.0)

    def site_terms_km(self, sites: Sites) -> Floats:
        return np.empty((len(sites), 0))

    def predict(
        self, ruptures: Ruptures, sites: Sites, distance_km: Floats
    ) -> tuple[Floats, Floats]:
        magnitude = ruptures.magnitude
        saturation_km = np.exp(1.29649 + 0.25 * magnitude)
        ln_g = -0.624 + magnitude - 2.1 * np.log(distance_km + saturation_km)
        ln_median = ln_g + np.float32(np.log(_PERCENT_G))
        sigma = np.zeros_like(ln_median)
        if self.has_scatter:
            sigma = sigma + (1.39 - 0.14 * magnitude)
        return ln_median, sigma


class _UpperCutLattice(MotionLattice):
    """This lattice cuts only the upper tail, as the published cases 8b and 8c do."""

    @cached_property
    def residuals(self) -> Floats:
        reach = int(6 * self.sigmas.nodes[-1] / self.levels.step)
        edges = (np.arange(-reach, reach + 2) - 0.5) * self.levels.step / self.sigmas.nodes[:, None]
        return np.diff(norm.cdf(np.minimum(edges, self.truncation))) / norm.cdf(self.truncation)


class _Epicentres(NamedTuple):
    """These are the places of the area source's ruptures."""

    lon: Floats
    lat: Floats
    areas: Floats | None
    """Each place stands for this much area, in any unit. Without areas, all count the same."""

    def spread(self, rate: float) -> float | Floats:
        """Return each place's part of the rate."""
        if self.areas is None:
            return rate * (1 / len(self.lon))
        return rate * self.areas / self.areas.sum()


def relative_errors(folder: Path, case: str, converged: bool = False) -> Floats:
    """Return the error at each published point that counts.

    A probability counts if it is above 1e-4 without scatter, or above 1e-6 with it. Only cases 2
    and 11 have a `converged` layout.
    """
    has_scatter = case not in _CASES_WITHOUT_SCATTER
    sources = _source_model(folder, case, converged)
    motion = GroundMotion(sources, _Sadigh1997(has_scatter), max_distance_km=500, truncation=6)
    if case in _UPPER_CUT_SIGMAS:
        lattice = replace(motion.lattice, truncation=_UPPER_CUT_SIGMAS[case])
        # This takes the place of the cached property.
        vars(motion)["lattice"] = _UpperCutLattice(**vars(lattice))

    expected = _read_case(folder / "expected_curves.csv", case)
    places = expected.drop_duplicates("name")
    sites = Sites(places["lon"].to_numpy(), places["lat"].to_numpy())
    curves = hazard_curves(motion, sites, Runner(Threads(), RunLog()))

    by_site = [expected[expected["name"] == name] for name in places["name"]]
    levels_g = np.array([curve["pga_g"] for curve in by_site])
    published = np.array([curve["annual_poe"] for curve in by_site])
    ours = -np.expm1(-curves.rate_above(levels_g * _PERCENT_G))
    is_counted = published > (1e-6 if has_scatter else 1e-4)
    return np.abs(ours[is_counted] / published[is_counted] - 1)


def published_over_closed_form(folder: Path) -> float:
    """Return the largest ratio of the published curve to the closed form, in case 2 at site 1.

    That site is on the middle of the trace, which every rupture covers. So the distance is the
    depth of the rupture's top, and that is uniform.
    """
    curve = _read_case(folder / "expected_curves.csv", "2")
    curve = curve[(curve["annual_poe"] > 1e-4) & curve["name"].str.endswith("Site1")]
    rate = _read_case(folder / "mfds.csv", "2")["annual_rate"].sum()
    # This is Sadigh's relation at magnitude 6, solved for the distance.
    reach_km = np.exp((-0.624 + 6 - np.log(curve["pga_g"])) / 2.1) - np.exp(1.29649 + 0.25 * 6)
    share_in_reach = (reach_km / (_FAULT_WIDTH_KM - _M6_WIDTH_KM)).clip(0, 1)
    closed_form = -np.expm1(-rate * share_in_reach)
    return float((curve["annual_poe"] / closed_form).max())


def _read_case(path: Path, case: str) -> pd.DataFrame:
    rows = pd.read_csv(path, dtype={"case": str})
    return rows[rows["case"] == case]


def _source_model(folder: Path, case: str, converged: bool) -> SourceModel:
    rates = _read_case(folder / "mfds.csv", case)[["mag", "annual_rate"]]
    builder = ModelBuilder()
    if case in _AREA_DEPTHS_KM:
        outline = shapely.Polygon(pd.read_csv(folder / "area1_polygon.csv").to_numpy())
        epicentres = _epicentres_in_cells(outline) if converged else _epicentres_on_nodes(outline)
        _add_area(builder, epicentres, rates, _AREA_DEPTHS_KM[case])
    else:
        step_km = 0.02 if len(rates) == 1 else 0.1
        for magnitude, rate in rates.to_numpy():
            if converged:
                planes = _m6_planes_in_cells(step_km)
            else:
                planes = _planes_on_nodes(magnitude, step_km)
            builder.add_each(_SOURCE, planes, magnitude, _FAULT_HYPOCENTRE_KM, rate / len(planes))
    return builder.build()


def _planes_on_nodes(magnitude: float, step_km: float) -> Floats:
    area_km2 = 10 ** (magnitude - 4)
    width_km = min(np.sqrt(area_km2 / 2), _FAULT_WIDTH_KM)
    length_km = min(area_km2 / width_km, _FAULT_LENGTH_KM)
    along_km = _nodes(_FAULT_LENGTH_KM - length_km, step_km)
    top_km = _nodes(_FAULT_WIDTH_KM - width_km, step_km)
    return _vertical_planes(along_km, top_km, length_km, width_km)


def _m6_planes_in_cells(step_km: float) -> Floats:
    along_km = _cell_middles(_FAULT_LENGTH_KM - _M6_LENGTH_KM, step_km)
    top_km = _cell_middles(_FAULT_WIDTH_KM - _M6_WIDTH_KM, step_km)
    return _vertical_planes(along_km, top_km, _M6_LENGTH_KM, _M6_WIDTH_KM)


def _nodes(room_km: float, step_km: float) -> Floats:
    return np.linspace(0, 1, int(room_km / step_km) + 1) * room_km


def _cell_middles(room_km: float, step_km: float) -> Floats:
    edges = np.linspace(0, room_km, int(room_km / step_km) + 1)
    return (edges[1:] + edges[:-1]) / 2


def _vertical_planes(along_km: Floats, top_km: Floats, length_km: float, width_km: float) -> Floats:
    """Return a rupture for each pair of a distance along the fault and a depth of the top."""
    along_grid, top_grid = np.meshgrid(along_km, top_km)
    lon, lat = travel(*_FAULT_SOUTH_END, azimuth=0, distance_km=along_grid)
    return patches.planes(lon, lat, top_grid, length_km, width_km, strike=0, dip=90)


def _area_nodes() -> tuple[Floats, Floats]:
    """Return the longitudes and latitudes of a grid that covers the area source."""
    lon, lat = np.meshgrid(np.arange(-12320, -12080) / 100, np.arange(3700, 3900) / 100)
    return lon.ravel(), lat.ravel()


def _epicentres_on_nodes(outline: shapely.Polygon) -> _Epicentres:
    lon, lat = _area_nodes()
    is_inside = shapely.contains_xy(outline, lon, lat)
    return _Epicentres(lon[is_inside], lat[is_inside], areas=None)


def _epicentres_in_cells(outline: shapely.Polygon) -> _Epicentres:
    west, south = _area_nodes()
    boxes = shapely.box(west, south, west + _AREA_STEP_DEGREES, south + _AREA_STEP_DEGREES)
    cells = shapely.intersection(boxes, outline)
    cells = cells[shapely.area(cells) > 0]
    lon, lat = shapely.get_coordinates(shapely.centroid(cells)).T
    return _Epicentres(lon, lat, areas=shapely.area(cells) * np.cos(np.radians(lat)))


def _add_area(
    builder: ModelBuilder, epicentres: _Epicentres, rates: pd.DataFrame, depths_km: list[int]
) -> None:
    # Joining ten of the published 0.01 bins, at their centre of rate, keeps the model small.
    rates = rates.assign(rate_times_magnitude=rates["mag"] * rates["annual_rate"])
    bins = rates.groupby(np.arange(len(rates)) // 10).sum()
    magnitudes = bins["rate_times_magnitude"] / bins["annual_rate"]
    for depth_km in depths_km:
        points = patches.points(epicentres.lon, epicentres.lat, depth_km)
        for magnitude, rate in zip(magnitudes, bins["annual_rate"], strict=True):
            rupture_rates = epicentres.spread(rate) / len(depths_km)
            builder.add_each(_SOURCE, points, magnitude, depth_km, rupture_rates)
