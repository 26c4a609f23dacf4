"""A PlanningMap is the intensity that a government expects in an earthquake that it assumes."""

from pathlib import PurePosixPath

import numpy as np
from pyproj import Transformer
from scipy.spatial import KDTree

from geo_risk.common.arrays import Bools, Floats, Ints
from geo_risk.common.errors import InputError
from geo_risk.common.geodesy import LON_LAT, cartesian_km
from geo_risk.common.intensity import ln_pgv_of
from geo_risk.common.messages import msg, msg_n
from geo_risk.common.runlog import RunLog
from geo_risk.files.tables.angles import TOKYO
from geo_risk.ground import mesh
from geo_risk.ground.base import Describe
from geo_risk.shaking.recorded.meshes.cells import MapExtract, MeshCells, extract_of
from geo_risk.shaking.recorded.meshes.tables import MeshTable
from geo_risk.shaking.surface import SurfaceShaking

SCATTER = 0.35
"""This is assumed, in intensity. It is about the 0.2 in log10 PGV of the national model."""
FILL_KM = 0.5
"""A place without a cell, as on a bridge, takes the nearest whose edge is about this close."""
_CELL_KM = 1.0
_COLUMNS_PER_ROW = 10**6


class PlanningMap:
    shallow = False
    """This says whether the intensities are those of a crustal earthquake."""

    def __init__(self, table: MeshTable, log: RunLog) -> None:
        file = table.file
        name = file.inner_path.name if file.inner else file.name
        self.title = PurePosixPath(name.removesuffix(".gz")).stem
        self._table = table
        self._intensity_place = table.columns.intensity(file, log)
        self._km_meshes: Ints = np.zeros(0, np.int64)
        self._extract = MapExtract([], is_on_tokyo_datum=False)

    def covers(self, lon: Floats, lat: Floats, log: RunLog) -> Bools:
        """Say which places have an intensity, and refuse a map that misses them all."""
        return np.isfinite(self._levels_at(lon, lat, log)[:, 0])

    def at(self, lon: Floats, lat: Floats, describe: Describe, log: RunLog) -> SurfaceShaking:
        """Read the part of the map around some places. The shaking is NaN where it has none."""
        intensity, variance = self._levels_at(lon, lat, log).T
        ln_pgv, slope = ln_pgv_of(intensity, self.shallow)
        return SurfaceShaking(ln_pgv, np.sqrt(variance + SCATTER**2) * slope)

    def _levels_at(self, lon: Floats, lat: Floats, log: RunLog) -> Floats:
        """Return a row for each place, with its intensity and the variance of its class."""
        km_meshes = _km_meshes_around(lon, lat)
        if not np.isin(km_meshes, self._km_meshes).all():
            self._extract = extract_of(self._table, self._intensity_place, km_meshes, log)
            self._km_meshes = km_meshes
        extract = self._extract
        if extract.is_on_tokyo_datum:
            lon, lat = Transformer.from_crs(LON_LAT, TOKYO, always_xy=True).transform(lon, lat)
            log.assume(
                msg("Planning map: its mesh codes end in N, so they are read on the Tokyo datum.")
            )
        levels = np.full((len(lon), 2), np.nan)
        by_size = [cells for cells in extract.by_size if len(cells.row)]
        for cells in by_size:
            _take(levels, cells, _cells_under(cells, lon, lat))
        lacking_count = np.isnan(levels[:, 0]).sum()
        for cells in by_size:
            _take(levels, cells, _cells_beside(cells, lon, lat))
        intensity, variance = levels.T
        self._require_overlap(intensity)
        _note_assumptions(variance, int(lacking_count - np.isnan(intensity).sum()), log)
        return levels

    def _require_overlap(self, intensity: Floats) -> None:
        if np.isnan(intensity).all():
            cause = msg("the map has no intensity anywhere on the routes")
            remedy = msg("Give the map of the area that the routes run through.")
            raise InputError(cause, remedy, file=self._table.file)


def _km_meshes_around(lon: Floats, lat: Floats) -> Ints:
    """Return the 1 km meshes of the places and their neighbours, which allows for either datum."""
    row, column = mesh.cell_at(
        *mesh.centre_of_km_mesh(np.unique(mesh.km_mesh_at(lon, lat))), side=1
    )
    north, east = np.mgrid[-1:2, -1:2].reshape(2, -1, 1)
    return np.unique(mesh.km_mesh_at(*mesh.centre_of(row + north, column + east, side=1)))


def _cells_under(cells: MeshCells, lon: Floats, lat: Floats) -> Ints:
    """Return the position among the cells of the one that holds each place, or -1."""
    keys = cells.row * _COLUMNS_PER_ROW + cells.column
    order = np.argsort(keys)
    row, column = mesh.cell_at(lon, lat, cells.side)
    wanted = row * _COLUMNS_PER_ROW + column
    found = order[np.searchsorted(keys, wanted, sorter=order).clip(max=len(keys) - 1)]
    return np.where(keys[found] == wanted, found, -1)


def _cells_beside(cells: MeshCells, lon: Floats, lat: Floats) -> Ints:
    """Return the position of the cell nearest to each place, or -1 if it is too far away."""
    centres = cartesian_km(*mesh.centre_of(cells.row, cells.column, cells.side))
    reach_km = FILL_KM + _CELL_KM / cells.side / 2
    tree = KDTree(centres, balanced_tree=False)
    km, nearest = tree.query(cartesian_km(lon, lat), distance_upper_bound=reach_km)
    return np.where(np.isfinite(km), nearest, -1)


def _take(levels: Floats, cells: MeshCells, positions: Ints) -> None:
    """Give the places that still lack a level the intensity and the variance of these cells."""
    is_taken = np.isnan(levels[:, 0]) & (positions >= 0)
    taken = positions[is_taken]
    levels[is_taken] = np.column_stack([cells.intensity[taken], cells.variance[taken]])


def _note_assumptions(variance: Floats, filled_count: int, log: RunLog) -> None:
    log.assume(
        msg(
            "Planning map: its intensity is taken as the median at the surface. Real shaking is "
            "assumed to scatter about it with a standard deviation of {sd:g}.",
            sd=SCATTER,
        )
    )
    if (variance > 0).any():
        log.assume(
            msg(
                "Planning map: a JMA class is taken at its midpoint, and class 7 at intensity 6.75."
            )
        )
    if filled_count:
        log.assume(
            msg_n(
                "Planning map: {count:,} place has no cell, as over water or at the map's edge, "
                "and takes the nearest within {km:g} km.",
                "Planning map: {count:,} places have no cell, as over water or at the map's edge, "
                "and take the nearest within {km:g} km.",
                count=filled_count,
                km=FILL_KM,
            )
        )
