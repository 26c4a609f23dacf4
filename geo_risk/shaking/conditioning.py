"""This module estimates shaking between stations from a trend, the ground and kriged residuals.

All values are JMA intensity by the subduction relation, which is linear in ln PGV.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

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
"""Records show only this share of the ln amplification that the ground mesh predicts."""
MOST_STATIONS = 1200
"""One system of equations holds at most this many stations."""
ASSUMPTION = msg(
    "Shaking between stations: the covariance of residuals and the share of the ground's "
    "amplification (0.7) are fitted to four Japanese earthquakes. The stations' own errors are "
    "assumed."
)

_REGIONAL_VARIANCE = 0.1
_REGIONAL_VARIANCE_WITHOUT_MODEL = 0.8
_COARSE_NOISE = 0.03
_FINE_NOISE = 0.01
_UNKNOWN_GROUND_NOISE = 0.05
_FEWEST_TO_SCALE = 30
_SCALE_RANGE = (0.4, 2.0)
_NEIGHBOURS = 32
# A record contradicts its neighbours if it misses their prediction by more than both of these.
_STRAY_DEVIATIONS = 4.0
_STRAY_INTENSITY = 1.5
_STRAY_REACH_KM = 15.0
"""Such a record matters only if it is this near to a place."""
_PROBE_SPACING_KM = 2
_PLACES_AT_ONCE = 1000
_AROUND_DEGREES = np.array([(east, north) for east in (-1, 0, 1) for north in (-1, 0, 1)]) / 180


def covariance(distance_km: Floats, regional_variance: float) -> Floats:
    """Return the sum of the event's, the region's (Matern 3/2), the path's and the site's terms."""
    event = 0.1
    reach = distance_km * (math.sqrt(3) / 150)
    regional = regional_variance * (1 + reach) * np.exp(-reach)
    path = 0.1 * np.exp(distance_km * (-3 / 35))
    site = 0.04 * np.exp(distance_km * (-3 / 1.5))
    return np.asarray(event + regional + path + site)


@dataclass(frozen=True)
class Kriging:
    """A Kriging is simple kriging about `mean`, with every variance multiplied by `scale`."""

    xyz: Floats
    residual: Floats
    noise: Floats
    regional_variance: float
    mean: float
    scale: float
    factor: Floats
    """This is the lower Cholesky factor of the stations' covariance."""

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
        """Return the field's mean and variance at these places."""
        mean = np.empty(len(xyz))
        explained = np.empty(len(xyz))
        for start in range(0, len(xyz), _PLACES_AT_ONCE):
            rows = slice(start, start + _PLACES_AT_ONCE)
            mean[rows], whitened = self._mean_and_whitened(xyz[rows])
            explained[rows] = np.einsum("ij,ij->j", whitened, whitened)
        return mean, self.scale * (covariance(np.zeros(1), self.regional_variance) - explained)

    def leave_one_out(self, mean_is_theirs: bool) -> tuple[Floats, Floats]:
        """Return each record less its prediction from the others, and its unscaled variance."""
        precision = cho_solve((self.factor, True), np.eye(len(self.xyz)))
        mean: Floats | float = self.mean
        if mean_is_theirs:
            mean = (self.residual.sum() - self.residual) / (len(self.xyz) - 1)
        variance = 1 / np.diag(precision)
        errors = (precision @ self.residual - mean * precision.sum(axis=1)) * variance
        return errors, variance

    def with_lower_bounds(self, xyz: Floats, bounds: Floats, noise: Floats) -> Self:
        """Return the field with stations added that give only a lower bound.

        Each bound in turn becomes the record that leaves its station with the moments of the
        truncated normal.
        """
        mean, whitened = self._mean_and_whitened(xyz)
        between = covariance(cdist(xyz, xyz), self.regional_variance) + np.diag(noise)
        between -= whitened.T @ whitened
        values = np.zeros(len(xyz))
        error_variances = np.full(len(xyz), np.inf)
        for i, bound in enumerate(bounds):
            deviation = math.sqrt(self.scale * between[i, i])
            z = (bound - mean[i]) / deviation
            shift = math.sqrt(2 / math.pi) / erfcx(z / math.sqrt(2))
            gain = shift * (shift - z)  # the share of the variance that truncation removes
            if gain > 1e-6:
                values[i] = mean[i] + deviation * shift / gain
                error_variances[i] = between[i, i] * (1 / gain - 1)
                weights = between[i] / (between[i, i] + error_variances[i])
                mean = mean + weights * (values[i] - mean[i])
                between = between - np.outer(weights, between[i])
        is_measured = np.isfinite(error_variances)
        return self.fit(
            np.vstack([self.xyz, xyz[is_measured]]),
            np.append(self.residual, values[is_measured]),
            np.append(self.noise, (noise + error_variances)[is_measured]),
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
    """Conditioned holds the shaking at some places, and how well the stations support it."""

    shaking: SurfaceShaking
    nearest_km: Floats
    """This is the distance from each place to its nearest station."""
    used: Ints
    """These are the stations that took part."""
    errors: Floats
    """An error is a used station's record less its prediction from the others.

    It is NaN for a lower bound or a lone station.
    """
    without_ground: int
    """This many of the used stations have no ground data."""
    strays: Ints
    """These stations near the places contradict their neighbours. The worst comes first."""

    @property
    def leave_one_out_deviation(self) -> float | None:
        """Return the root mean square of the errors, so that a bias counts too."""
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
    """Return the shaking at places of known amplification, given the stations' records.

    Without a model's median, the trend is the stations' mean.
    """

    def trend(sites: Sites, ln_amplification: Floats) -> Floats:
        bedrock = ln_bedrock_pgv(sites) if ln_bedrock_pgv else 0
        return np.asarray(AT_1_CM_S + PER_LN_PGV * (bedrock + SITE_SHARE * ln_amplification))

    all_xyz = Sites(stations.lon, stations.lat).xyz
    tree = KDTree(all_xyz)
    groups = list(_groups_with_stations(tree, places.xyz))
    used = np.unique(np.concatenate([near for _, near in groups]))
    sites = Sites(stations.lon[used], stations.lat[used])
    at_least = stations.at_least[used]

    site_term = _ln_amplification(ground, sites)
    unknown = np.isnan(site_term)
    if unknown.all():
        site_term[unknown] = np.log(amplification).mean()
    else:
        site_term[unknown] = site_term[~unknown].mean()
    is_shallow_intensity = shallow and stations.measure in ("intensity", "class")
    ln_pgv, slope = ln_pgv_of(stations.intensity[used], is_shallow_intensity)
    residual = AT_1_CM_S + PER_LN_PGV * ln_pgv - trend(sites, site_term)
    stretch = slope * PER_LN_PGV
    position_noise = np.where(_is_coarse(sites), _COARSE_NOISE, _FINE_NOISE)
    noise = position_noise + stations.variance[used] * stretch**2
    noise += _UNKNOWN_GROUND_NOISE * unknown

    intensity = trend(places, np.log(amplification))
    variance = np.empty(len(places))
    errors = np.full(len(used), np.nan)
    error_variance = np.full(len(used), np.inf)
    has_model = ln_bedrock_pgv is not None
    for rows, near in groups:
        members = np.searchsorted(used, near)
        fit = _fit_field(
            sites.xyz[members], residual[members], noise[members], at_least[members], has_model
        )
        mean, variance[rows] = fit.field.at(places.xyz[rows])
        intensity[rows] += mean
        # A station on the rim of one group lies well inside another, which predicts it better.
        surer = fit.error_variance < error_variance[members]
        errors[members[surer]] = fit.errors[surer]
        error_variance[members[surer]] = fit.error_variance[surer]
    shaking = SurfaceShaking((intensity - AT_1_CM_S) / PER_LN_PGV, np.sqrt(variance) / PER_LN_PGV)
    deviations = np.abs(errors) / np.sqrt(error_variance)
    errors = errors / stretch
    strays = np.flatnonzero((deviations > _STRAY_DEVIATIONS) & (np.abs(errors) > _STRAY_INTENSITY))
    stray_km, _ = KDTree(places.xyz).query(sites.xyz[strays])
    strays = strays[stray_km <= _STRAY_REACH_KM]
    worst_first = used[strays[np.argsort(-deviations[strays])]]
    nearest_km, _ = tree.query(places.xyz)
    return Conditioned(shaking, nearest_km, used, errors, int(unknown.sum()), worst_first)


class _Fit(NamedTuple):
    """A _Fit is a kriged field, with each station's leave-one-out error and its variance."""

    field: Kriging
    errors: Floats
    error_variance: Floats


def _fit_field(
    xyz: Floats, residual: Floats, noise: Floats, at_least: Bools, has_model: bool
) -> _Fit:
    measured = ~at_least
    count = int(measured.sum())
    regional = _REGIONAL_VARIANCE if has_model else _REGIONAL_VARIANCE_WITHOUT_MODEL
    mean = 0.0
    if not has_model:
        mean = float(residual[measured].mean() if count else residual.mean())
    field = Kriging.fit(xyz[measured], residual[measured], noise[measured], regional, mean)
    errors = np.full(len(xyz), np.nan)
    variance = np.full(len(xyz), np.inf)
    if count > 1:
        errors[measured], variance[measured] = field.leave_one_out(mean_is_theirs=not has_model)
    if count >= _FEWEST_TO_SCALE:
        scale = np.clip(np.nanmean(errors**2 / variance), *_SCALE_RANGE)
        field = replace(field, scale=float(scale))
    if at_least.any():
        field = field.with_lower_bounds(xyz[at_least], residual[at_least], noise[at_least])
    return _Fit(field, errors, variance)


def _groups_with_stations(stations: KDTree, xyz: Floats) -> Iterator[tuple[Ints, Ints]]:
    """Yield groups of places with their stations, which include every place's neighbours."""
    if stations.n <= MOST_STATIONS:
        yield np.arange(len(xyz)), np.arange(stations.n)
        return

    def probes(rows: Ints) -> Floats:
        """Return one place from each small cube, to stand for the others."""
        _, first = np.unique(np.floor(xyz[rows] / _PROBE_SPACING_KM), axis=0, return_index=True)
        return xyz[rows[first]]

    def needed(rows: Ints) -> Ints:
        return np.unique(stations.query(probes(rows), _NEIGHBOURS)[1])

    for rows in neighbourhoods(xyz, lambda rows: len(needed(rows)) <= MOST_STATIONS):
        distance_km = KDTree(probes(rows)).query(stations.data)[0]
        distance_km[needed(rows)] = 0
        yield rows, np.sort(distance_km.argsort(kind="stable")[:MOST_STATIONS])


def _ln_amplification(ground: Ground, sites: Sites) -> Floats:
    """Return each station's ln amplification, or NaN where there is no data.

    It is the mean of nine points, since a station's position is seldom good to a cell.
    """
    lon = sites.lon[:, None] + _AROUND_DEGREES[:, 0]
    lat = sites.lat[:, None] + _AROUND_DEGREES[:, 1]
    row, column = mesh.cell_at(lon, lat)
    values = np.empty(lon.shape)
    cells = np.stack([row.ravel(), column.ravel()])
    _, tiles = np.unique(cells // mesh.SIDE, axis=1, return_inverse=True)
    for tile in range(tiles.max() + 1):
        here = tiles.reshape(lon.shape) == tile
        grid = ground.grid((lon[here].min(), lat[here].min(), lon[here].max(), lat[here].max()))
        from_north = row[here].max() - row[here]
        from_west = column[here] - column[here].min()
        values[here] = grid.amplification[from_north, from_west]
    return np.asarray(np.ma.masked_invalid(np.log(values)).mean(axis=1).filled(np.nan))


def _is_coarse(sites: Sites) -> Bools:
    """Return which positions are rounded to a hundredth of a degree or to a minute of arc."""
    degrees = np.stack([sites.lon, sites.lat])
    off_hundredths = abs(degrees - np.round(degrees * 100) / 100).max(axis=0)
    off_minutes = abs(degrees - np.round(degrees * 60) / 60).max(axis=0)
    return np.asarray((off_hundredths < 1e-5) | (off_minutes < 5.1e-4))
