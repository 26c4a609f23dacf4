"""This module finds where faults meet the ground, from a source model's planes or from a map."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.errors import InputError
from geo_risk.common.geodesy import EARTH_RADIUS_KM, cartesian_km, lon_lat_of, unit
from geo_risk.common.messages import msg, msg_n
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.files.gis import vectors
from geo_risk.sources.geometry.patches import ALONG, CENTRE, DOWN, HALF_LENGTH, HALF_WIDTH
from geo_risk.sources.model import Ruptures, Source, SourceModel, Tectonic

DEEPEST_TOP_KM = 10.0
"""A plane that starts deeper is assumed to be blind."""
_LEAST_SINE_OF_DIP = 0.17
_WIDEST_GAP_KM = 3.0
_TOUCHING_KM = 0.02
_NAME_FIELDS = ("name", "名称", "断層名")


class _Axis(NamedTuple):
    """An _Axis is the straight line along which a trace is measured."""

    direction: Floats
    start_km: float
    length_km: float


@dataclass(frozen=True)
class TracedFault:
    """A TracedFault is a crustal source, with its planes carried up their dip to the ground."""

    source: Source
    strands: list[Floats]
    """The strands are lines in longitude and latitude."""
    magnitudes: Floats
    rates: Floats

    @cached_property
    def trace(self) -> shapely.MultiLineString:
        return shapely.MultiLineString(self.strands)

    @cached_property
    def _axis(self) -> _Axis:
        points = cartesian_km(*np.concatenate(self.strands).T)
        direction = _main_direction(points)
        along_km = points @ direction
        return _Axis(direction, float(along_km.min()), float(np.ptp(along_km)))

    @property
    def length_km(self) -> float:
        """Return the length from end to end, so that planes side by side count once."""
        return self._axis.length_km

    def along_km(self, lon: float, lat: float) -> float:
        return float(cartesian_km(lon, lat) @ self._axis.direction - self._axis.start_km)


def model_faults(model: SourceModel, ids: Ints | None = None) -> list[TracedFault]:
    """Return the faults that reach the ground, or only those that have one of these ruptures."""
    known = model.traced
    source_of_rupture = model.ruptures.source if ids is None else model.ruptures.source[ids]
    sources = np.flatnonzero(np.bincount(source_of_rupture)).tolist()
    if new := [index for index in sources if index not in known]:
        known.update(dict.fromkeys(new) | _traced(model, new))
    return [known[index] for index in sources if known[index]]


def _traced(model: SourceModel, indices: list[int]) -> dict[int, TracedFault]:
    ruptures = model.ruptures
    wanted = np.zeros(len(model.sources), bool)
    for index in indices:
        source = model.sources[index]
        is_zone = source.group.name.endswith("zones")
        wanted[index] = source.tectonic == Tectonic.CRUSTAL and not is_zone
    planes = np.flatnonzero(wanted[ruptures.source])
    planes = planes[ruptures.patches[ruptures.first_patch[planes], HALF_LENGTH] > 0]
    planes = planes[np.argsort(ruptures.source[planes], kind="stable")]
    sources, starts = np.unique(ruptures.source[planes], return_index=True)
    faults = {}
    for index, rows in zip(sources.tolist(), np.split(planes, starts[1:]), strict=False):
        if fault := _trace_of(model.sources[index], ruptures[rows]):
            faults[index] = fault
    return faults


def _trace_of(source: Source, ruptures: Ruptures) -> TracedFault | None:
    """Return None if the source is no fault, or does not reach the ground."""
    is_one_surface = bool(np.ptp(ruptures.first_patch) == 0)
    if not is_one_surface and not source.group.name.endswith("faults"):
        return None
    edges = _edges_on_ground(ruptures)
    if not len(edges):
        return None
    lines = _joined(edges) if is_one_surface else [_line_through(edges.reshape(-1, 3))]
    strands = [np.column_stack(lon_lat_of(line)) for line in lines]
    magnitudes, bins = np.unique(ruptures.magnitude.astype(float).round(3), return_inverse=True)
    return TracedFault(source, strands, magnitudes, np.bincount(bins, ruptures.rate).astype(float))


def read_traces(path: Path, crs: str | None, encoding: str | None, log: RunLog) -> gpd.GeoDataFrame:
    """Return a row per line of the file, with the `name` of its feature, which may be empty."""
    features = vectors.read_features(path, crs, encoding)
    field = next((name for name in features if str(name).casefold() in _NAME_FIELDS), None)
    names = features[field].astype("string").fillna("") if field else ""
    # It is exploded twice, because a collection may hold multi-lines.
    parts = features[["geometry"]].assign(name=names).explode().explode()
    has_length = shapely.length(parts.geometry.to_numpy()) > 0
    lines = parts[(parts.geom_type == "LineString") & has_length]
    if lines.empty:
        raise InputError(
            msg("the file holds no line"), msg("Draw each fault trace as a line."), file=path
        )
    if unusable := len(features) - lines.index.nunique():
        log.warn(
            Code.INPUT_LEFT_OUT,
            msg_n(
                "{file}: {count} feature is no line, so it is left out of the fault traces.",
                "{file}: {count} features are no lines, so they are left out of the fault traces.",
                count=unusable,
                file=path,
            ),
        )
    for file in vectors.with_sidecars(path):
        log.used("fault_traces", file)
    return lines.set_geometry(lines.force_2d()).reset_index(drop=True)


def _edges_on_ground(ruptures: Ruptures) -> Floats:
    """Return where planes meet the ground, as planes x two ends x Earth-centred km."""
    spans = dict(zip(ruptures.first_patch.tolist(), ruptures.patch_count.tolist(), strict=True))
    used = [row for first, count in spans.items() for row in range(first, first + count)]
    rows = ruptures.patches[used].astype(float)
    top = rows[:, CENTRE] - rows[:, DOWN] * rows[:, [HALF_WIDTH]]
    top_km = EARTH_RADIUS_KM - np.linalg.norm(top, axis=1)
    sine = -(rows[:, DOWN] * unit(top)).sum(axis=1)
    is_beneath = top_km > (top_km + 2 * rows[:, HALF_WIDTH] * sine).min() - 0.1
    kept = (top_km <= DEEPEST_TOP_KM) & (sine >= _LEAST_SINE_OF_DIP) & ~is_beneath
    middle = top[kept] - rows[kept, DOWN] * (top_km[kept] / sine[kept])[:, None]
    half = rows[kept, ALONG] * rows[kept][:, [HALF_LENGTH]]
    return np.asarray(unit(np.stack([middle - half, middle + half], axis=1)) * EARTH_RADIUS_KM)


def _joined(edges: Floats) -> list[Floats]:
    """Join edges into lines. Planes that overlap stay apart.

    A small gap between planes is closed, so that no route slips through it.
    """
    lines = [list(edges[0])]
    for start, end in edges[1:]:
        line = lines[-1]
        if _follows(line[-1], start, end):
            line += [start, end]
        elif _follows(line[0], end, start):
            line[:0] = [start, end]
        else:
            lines.append([start, end])
    return [np.array(line) for line in lines]


def _follows(last: Floats, near: Floats, far: Floats) -> bool:
    gap_km = np.linalg.norm(near - last)
    leads_on = (near - last) @ (far - near) > 0
    return bool(gap_km < _TOUCHING_KM or (gap_km < _WIDEST_GAP_KM and leads_on))


def _line_through(points: Floats) -> Floats:
    """Return one line through the ends of floating ruptures, with a vertex for each km with any."""
    along_km = points @ _main_direction(points)
    _, step = np.unique(np.floor(along_km - along_km.min()), return_inverse=True)
    sums = np.column_stack([np.bincount(step, axis) for axis in points.T])
    middles = sums / np.bincount(step)[:, None]
    return np.vstack([points[along_km.argmin()], middles[1:-1], points[along_km.argmax()]])


def _main_direction(points: Floats) -> Floats:
    direction = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2][0]
    return np.asarray(direction if direction @ (points[-1] - points[0]) >= 0 else -direction)
