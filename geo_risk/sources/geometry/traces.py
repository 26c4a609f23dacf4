"""Where faults meet the ground: worked out from a source model's planes, or read from a map."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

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
_WIDEST_GAP_KM, _TOUCHING_KM = 3.0, 0.02


@dataclass(frozen=True)
class TracedFault:
    """A crustal source, with its planes carried up their dip to the ground."""

    source: Source
    strands: list[Floats]
    """Lines in longitude and latitude."""
    magnitudes: Floats
    rates: Floats

    @cached_property
    def trace(self) -> shapely.MultiLineString:
        return shapely.MultiLineString(self.strands)

    @cached_property
    def _axis(self) -> tuple[Floats, float, float]:
        points = cartesian_km(*np.concatenate(self.strands).T)
        direction = _main_direction(points)
        return direction, float((points @ direction).min()), float(np.ptp(points @ direction))

    @property
    def length_km(self) -> float:
        """From end to end, so that planes side by side count once."""
        return self._axis[2]

    def along_km(self, lon: float, lat: float) -> float:
        direction, start_km, _ = self._axis
        return float(cartesian_km(lon, lat) @ direction - start_km)


def model_faults(model: SourceModel, ids: Ints | None = None) -> list[TracedFault]:
    """The faults that reach the ground: all of them, or those that have one of these ruptures."""
    known = model.traced
    sources = np.flatnonzero(
        np.bincount(model.ruptures.source if ids is None else model.ruptures.source[ids])
    ).tolist()
    if new := [index for index in sources if index not in known]:
        known.update(dict.fromkeys(new) | _traced(model, new))
    return [known[index] for index in sources if known[index]]


def _traced(model: SourceModel, indices: list[int]) -> dict[int, TracedFault]:
    ruptures, wanted = model.ruptures, np.zeros(len(model.sources), bool)
    for index in indices:
        source = model.sources[index]
        wanted[index] = source.tectonic == Tectonic.CRUSTAL and not source.group.name.endswith(
            "zones"
        )
    planes = np.flatnonzero(wanted[ruptures.source])
    planes = planes[ruptures.patches[ruptures.first_patch[planes], HALF_LENGTH] > 0]
    planes = planes[np.argsort(ruptures.source[planes], kind="stable")]
    sources, starts = np.unique(ruptures.source[planes], return_index=True)
    faults = {}
    for index, rows in zip(sources.tolist(), np.split(planes, starts[1:]), strict=False):
        source, own = model.sources[index], ruptures[rows]
        is_one_surface = bool(np.ptp(own.first_patch) == 0)
        if (is_one_surface or source.group.name.endswith("faults")) and len(
            edges := _edges_on_ground(own)
        ):
            lines = _joined(edges) if is_one_surface else [_through(edges.reshape(-1, 3))]
            magnitudes, which = np.unique(own.magnitude.astype(float).round(3), return_inverse=True)
            strands = [np.column_stack(lon_lat_of(line)) for line in lines]
            faults[index] = TracedFault(
                source, strands, magnitudes, np.bincount(which, own.rate).astype(float)
            )
    return faults


def read_traces(path: Path, crs: str | None, encoding: str | None, log: RunLog) -> gpd.GeoDataFrame:
    """A row per line of the file, with the `name` of its feature, which may be empty."""
    features = vectors.read_features(path, crs, encoding)
    field = next(
        (name for name in features if str(name).casefold() in ("name", "名称", "断層名")), None
    )
    names = features[field].astype("string").fillna("") if field else ""
    parts = (
        features[["geometry"]].assign(name=names).explode().explode()
    )  # a collection may hold multi-lines
    lines = parts[
        (parts.geom_type == "LineString") & (shapely.length(parts.geometry.to_numpy()) > 0)
    ]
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
    """Planes x their two ends x Earth-centred km."""
    spans = dict(zip(ruptures.first_patch.tolist(), ruptures.patch_count.tolist(), strict=True))
    rows = ruptures.patches[
        [row for first, count in spans.items() for row in range(first, first + count)]
    ]
    rows = rows.astype(float)
    top = rows[:, CENTRE] - rows[:, DOWN] * rows[:, [HALF_WIDTH]]
    top_km, sine = (
        EARTH_RADIUS_KM - np.linalg.norm(top, axis=1),
        -(rows[:, DOWN] * unit(top)).sum(axis=1),
    )
    is_beneath = top_km > (top_km + 2 * rows[:, HALF_WIDTH] * sine).min() - 0.1
    kept = (top_km <= DEEPEST_TOP_KM) & (sine >= _LEAST_SINE_OF_DIP) & ~is_beneath
    middle = top[kept] - rows[kept, DOWN] * (top_km[kept] / sine[kept])[:, None]
    half = rows[kept, ALONG] * rows[kept][:, [HALF_LENGTH]]
    return np.asarray(unit(np.stack([middle - half, middle + half], axis=1)) * EARTH_RADIUS_KM)


def _joined(edges: Floats) -> list[Floats]:
    """A small gap between planes is closed, so that no route slips through it. Planes that overlap stay apart."""
    lines = [[*edges[0]]]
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
    return bool(
        gap_km < _TOUCHING_KM or (gap_km < _WIDEST_GAP_KM and (near - last) @ (far - near) > 0)
    )


def _through(points: Floats) -> Floats:
    """One line through the ends of floating ruptures, with a vertex for each km that has any."""
    along_km = points @ _main_direction(points)
    _, step = np.unique(np.floor(along_km - along_km.min()), return_inverse=True)
    middles = (
        np.column_stack([np.bincount(step, axis) for axis in points.T]) / np.bincount(step)[:, None]
    )
    return np.vstack([points[along_km.argmin()], middles[1:-1], points[along_km.argmax()]])


def _main_direction(points: Floats) -> Floats:
    direction = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2][0]
    return np.asarray(direction if direction @ (points[-1] - points[0]) >= 0 else -direction)
