"""Shaking between stations: a trend, the ground's site term, and kriged residuals.

All of it is in JMA intensity by the subduction relation, which is linear in ln PGV.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.special import erfcx

from geo_risk.common.arrays import Bools, Floats, Ints
from geo_risk.common.geodesy import neighbourhoods
from geo_risk.common.intensity import AT_1_CM_S, PER_LN_PGV, ln_pgv_of
from geo_risk.common.messages import msg
from geo_risk.ground import mesh
from geo_risk.ground.base import Ground
from geo_risk.shaking.models.interface import Sites
from geo_risk.shaking.recorded.records import Stations
from geo_risk.shaking.surface import SurfaceShaking

SITE_SHARE = 0.7
"""Of the ground's ln amplification: records show less of it than the mesh predicts."""
MOST_STATIONS = 1200
"""In one system of equations."""
ASSUMPTION = msg(
    "Shaking between stations: the covariance of residuals and the share of the ground's amplification (0.7) are "
    "fitted to four Japanese earthquakes. The stations' own errors are assumed."
)

_REGIONAL_VARIANCE, _REGIONAL_VARIANCE_WITHOUT_MODEL = 0.1, 0.8
_COARSE_NOISE, _FINE_NOISE, _UNKNOWN_GROUND_NOISE = 0.03, 0.01, 0.05
_FEWEST_TO_SCALE, _SCALE_RANGE = 30, (0.4, 2.0)
_NEIGHBOURS = 32
_STRAY_DEVIATIONS, _STRAY_INTENSITY, _STRAY_REACH_KM = 4.0, 1.5, 15.0
"""A record contradicts its neighbours if it is so far from their prediction. It matters this near to a place."""
_PLACES_AT_ONCE = 1000
_AROUND_DEGREES = np.array([(east, north) for east in (-1, 0, 1) for north in (-1, 0, 1)]) / 180


def covariance(distance_km: Floats, regional_variance: float) -> Floats:
    """The earthquake's own term, a smooth regional one (Matern 3/2), the path's and the site's."""
    reach = distance_km * (math.sqrt(3) / 150)
    regional = regional_variance * (1 + reach) * np.exp(-reach)
    return np.asarray(
        0.1
        + regional
        + 0.1 * np.exp(distance_km * (-3 / 35))
        + 0.04 * np.exp(distance_km * (-3 / 1.5))
    )


@dataclass(frozen=True)
class Kriging:
    """Simple kriging about `mean`, with every variance multiplied by `scale`."""

    xyz: Floats
    residual: Floats
    noise: Floats
    regional_variance: float
    mean: float
    scale: float
    factor: Floats
    """The lower Cholesky factor of the stations' covariance."""

    @classmethod
    def fit(
        cls,
        xyz: Floats,
        residual: Floats,
        noise: Floats,
        regional_variance: float,
        mean: float = 0,
        scale: float = 1,
    ) -> Self:
        between = covariance(cdist(xyz, xyz), regional_variance) + np.diag(noise)
        factor = cholesky(between, lower=True) if len(xyz) else between
        return cls(xyz, residual, noise, regional_variance, mean, scale, factor)

    def at(self, xyz: Floats) -> tuple[Floats, Floats]:
        """The field's mean and variance."""
        mean, explained = np.empty(len(xyz)), np.empty(len(xyz))
        for start in range(0, len(xyz), _PLACES_AT_ONCE):
            rows = slice(start, start + _PLACES_AT_ONCE)
            mean[rows], whitened = self._mean_and_whitened(xyz[rows])
            explained[rows] = np.einsum("ij,ij->j", whitened, whitened)
        return mean, self.scale * (covariance(np.zeros(1), self.regional_variance) - explained)

    def leave_one_out(self, mean_is_theirs: bool) -> tuple[Floats, Floats]:
        """Each station's record less its prediction from the others, and the unscaled variance of that."""
        precision = cho_solve((self.factor, True), np.eye(len(self.xyz)))
        mean = (
            (self.residual.sum() - self.residual) / (len(self.xyz) - 1)
            if mean_is_theirs
            else self.mean
        )
        variance = 1 / np.diag(precision)
        return (precision @ self.residual - mean * precision.sum(axis=1)) * variance, variance

    def with_lower_bounds(self, xyz: Floats, bounds: Floats, noise: Floats) -> Self:
        """Each bound in turn becomes the record that leaves its station with the truncated normal's moments."""
        mean, whitened = self._mean_and_whitened(xyz)
        between = (
            covariance(cdist(xyz, xyz), self.regional_variance)
            + np.diag(noise)
            - whitened.T @ whitened
        )
        values, errors = np.zeros(len(xyz)), np.full(len(xyz), np.inf)
        for i, bound in enumerate(bounds):
            deviation = math.sqrt(self.scale * between[i, i])
            z = (bound - mean[i]) / deviation
            shift = math.sqrt(2 / math.pi) / erfcx(z / math.sqrt(2))
            gain = shift * (shift - z)  # the share of the variance that truncation removes
            if gain > 1e-6:
                values[i], errors[i] = (
                    mean[i] + deviation * shift / gain,
                    between[i, i] * (1 / gain - 1),
                )
                weights = between[i] / (between[i, i] + errors[i])
                mean, between = (
                    mean + weights * (values[i] - mean[i]),
                    between - np.outer(weights, between[i]),
                )
        is_measured = np.isfinite(errors)
        return self.fit(
            np.vstack([self.xyz, xyz[is_measured]]),
            np.append(self.residual, values[is_measured]),
            np.append(self.noise, (noise + errors)[is_measured]),
            self.regional_variance,
            self.mean,
            self.scale,
        )

    def _mean_and_whitened(self, xyz: Floats) -> tuple[Floats, Floats]:
        both = np.column_stack(
            [self.residual - self.mean, covariance(cdist(self.xyz, xyz), self.regional_variance)]
        )
        if len(self.xyz):
            both = solve_triangular(self.factor, both, lower=True, check_finite=False)
        return self.mean + both[:, 0] @ both[:, 1:], both[:, 1:]


@dataclass(frozen=True)
class Conditioned:
    shaking: SurfaceShaking
    nearest_km: Floats
    """From each place to a station."""
    used: Ints
    """The stations that took part."""
    errors: Floats
    """Of each of those, its record less its prediction from the others. NaN for a lower bound or a lone station."""
    without_ground: int
    """How many of those have no ground data."""
    strays: Ints
    """The stations near the places whose records contradict their neighbours', worst first."""

    @property
    def leave_one_out_deviation(self) -> float | None:
        """The root mean square, so that a bias counts too."""
        errors = self.errors[~np.isnan(self.errors)]
        return float(np.sqrt(np.mean(errors**2))) if len(errors) else None


def condition(
    stations: Stations,
    places: Sites,
    amplification: Floats,
    ground: Ground,
    ln_bedrock_pgv: Callable[[Sites], Floats] | None = None,
    shallow: bool = False,
) -> Conditioned:
    """The shaking at places of known amplification. Without a model's median, the trend is the stations' mean."""

    def trend(sites: Sites, ln_amplification: Floats) -> Floats:
        bedrock = ln_bedrock_pgv(sites) if ln_bedrock_pgv else 0
        return np.asarray(AT_1_CM_S + PER_LN_PGV * (bedrock + SITE_SHARE * ln_amplification))

    all_xyz = Sites(stations.lon, stations.lat).xyz
    tree = KDTree(all_xyz)
    parts = list(_with_their_stations(tree, places.xyz))
    used = np.unique(np.concatenate([near for _, near in parts]))
    sites, at_least = Sites(stations.lon[used], stations.lat[used]), stations.at_least[used]

    site_term = _ln_amplification(ground, sites)
    unknown = np.isnan(site_term)
    site_term[unknown] = (
        np.log(amplification).mean() if unknown.all() else site_term[~unknown].mean()
    )
    ln_pgv, slope = ln_pgv_of(
        stations.intensity[used], shallow and stations.measure in ("intensity", "class")
    )
    residual = AT_1_CM_S + PER_LN_PGV * ln_pgv - trend(sites, site_term)
    stretch = slope * PER_LN_PGV
    noise = (
        np.where(_is_coarse(sites), _COARSE_NOISE, _FINE_NOISE)
        + stations.variance[used] * stretch**2
    )
    noise += _UNKNOWN_GROUND_NOISE * unknown

    intensity, variance = trend(places, np.log(amplification)), np.empty(len(places))
    errors, error_variance = np.full(len(used), np.nan), np.full(len(used), np.inf)
    for rows, near in parts:
        i = np.searchsorted(used, near)
        field, missed, unsure = _field(
            sites.xyz[i], residual[i], noise[i], at_least[i], ln_bedrock_pgv is not None
        )
        mean, variance[rows] = field.at(places.xyz[rows])
        intensity[rows] += mean
        surer = (
            unsure < error_variance[i]
        )  # a station on the rim of one part lies well inside another
        errors[i[surer]], error_variance[i[surer]] = missed[surer], unsure[surer]
    shaking = SurfaceShaking((intensity - AT_1_CM_S) / PER_LN_PGV, np.sqrt(variance) / PER_LN_PGV)
    deviations, errors = np.abs(errors) / np.sqrt(error_variance), errors / stretch
    strays = np.flatnonzero((deviations > _STRAY_DEVIATIONS) & (np.abs(errors) > _STRAY_INTENSITY))
    strays = strays[KDTree(places.xyz).query(sites.xyz[strays])[0] <= _STRAY_REACH_KM]
    worst_first = used[strays[np.argsort(-deviations[strays])]]
    return Conditioned(
        shaking, tree.query(places.xyz)[0], used, errors, int(unknown.sum()), worst_first
    )


def _field(
    xyz: Floats, residual: Floats, noise: Floats, at_least: Bools, has_model: bool
) -> tuple[Kriging, Floats, Floats]:
    """The field, and each station's leave-one-out error and its variance."""
    measured, count = ~at_least, int((~at_least).sum())
    regional = _REGIONAL_VARIANCE if has_model else _REGIONAL_VARIANCE_WITHOUT_MODEL
    mean = 0.0 if has_model else float((residual[measured] if count else residual).mean())
    field = Kriging.fit(xyz[measured], residual[measured], noise[measured], regional, mean)
    errors, variance = np.full(len(xyz), np.nan), np.full(len(xyz), np.inf)
    if count > 1:
        errors[measured], variance[measured] = field.leave_one_out(mean_is_theirs=not has_model)
    if count >= _FEWEST_TO_SCALE:
        field = replace(
            field, scale=float(np.clip(np.nanmean(errors**2 / variance), *_SCALE_RANGE))
        )
    if at_least.any():
        field = field.with_lower_bounds(xyz[at_least], residual[at_least], noise[at_least])
    return field, errors, variance


def _with_their_stations(stations: KDTree, xyz: Floats) -> Iterator[tuple[Ints, Ints]]:
    """Groups of places, each so small that all its places' neighbours fit among its stations."""
    if stations.n <= MOST_STATIONS:
        yield np.arange(len(xyz)), np.arange(stations.n)
        return

    def probes(rows: Ints) -> Floats:
        return xyz[
            rows[np.unique(np.floor(xyz[rows] / 2), axis=0, return_index=True)[1]]
        ]  # one in each 2 km

    def needed(rows: Ints) -> Ints:
        return np.unique(stations.query(probes(rows), _NEIGHBOURS)[1])

    for rows in neighbourhoods(xyz, lambda rows: len(needed(rows)) <= MOST_STATIONS):
        distance_km = KDTree(probes(rows)).query(stations.data)[0]
        distance_km[needed(rows)] = 0
        yield rows, np.sort(distance_km.argsort(kind="stable")[:MOST_STATIONS])


def _ln_amplification(ground: Ground, sites: Sites) -> Floats:
    """The mean of nine points, since a station's position is seldom good to a cell. NaN where none has data."""
    lon, lat = (
        sites.lon[:, None] + _AROUND_DEGREES[:, 0],
        sites.lat[:, None] + _AROUND_DEGREES[:, 1],
    )
    (row, column), values = mesh.cell_at(lon, lat), np.empty(lon.shape)
    tiles = np.unique(
        np.stack([row.ravel(), column.ravel()]) // mesh.SIDE, axis=1, return_inverse=True
    )[1]
    for tile in range(tiles.max() + 1):
        here = tiles.reshape(lon.shape) == tile
        grid = ground.grid((lon[here].min(), lat[here].min(), lon[here].max(), lat[here].max()))
        values[here] = grid.amplification[
            row[here].max() - row[here], column[here] - column[here].min()
        ]
    return np.asarray(np.ma.masked_invalid(np.log(values)).mean(axis=1).filled(np.nan))


def _is_coarse(sites: Sites) -> Bools:
    """Positions rounded to a hundredth of a degree or to a minute of arc."""
    degrees = np.stack([sites.lon, sites.lat])
    hundredths, minutes = (
        abs(degrees - np.round(degrees * parts) / parts).max(axis=0) for parts in (100, 60)
    )
    return np.asarray((hundredths < 1e-5) | (minutes < 5.1e-4))
