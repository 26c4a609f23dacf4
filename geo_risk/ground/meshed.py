"""This module looks points up in ground data that comes as first-level meshes."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import partial
from typing import TypeAlias

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import MissingDataError
from geo_risk.common.messages import msg
from geo_risk.ground import mesh
from geo_risk.ground.base import Describe, Ground, GroundSample
from geo_risk.ground.fill import Cells, fill, require_filled, shore
from geo_risk.ground.grid import Bounds, GridWindow, GroundGrid

_Meshes: TypeAlias = Iterable[tuple[int, Floats]]
"""These are the codes of some meshes, each with its grid."""


class MeshedGround(Ground):
    """A MeshedGround reads each mesh when it is first needed, and fills water from the land."""

    def __init__(self, origin: object) -> None:
        self.origin = origin
        self._grids: dict[int, Floats | None] = {}
        """This has each mesh that has been asked for, with None if the data lacks it."""
        self.landform_meshes: dict[int, Floats] = {}
        """This has the landform codes of each mesh that has been read, with NaN over water."""

    @abstractmethod
    def read_meshes(self, codes: Collection[int]) -> dict[int, Floats]:
        """Read a 320 x 320 grid, NaN over water, for each of these meshes that the data holds."""

    def grids(self, codes: Collection[int]) -> dict[int, Floats]:
        """Return the grids of those of these meshes that the data holds, reading each only once."""
        if unread := sorted(set(codes) - set(self._grids)):
            self._grids.update(dict.fromkeys(unread) | self.read_meshes(unread))
        return self._grids_in_memory(codes)

    def sample(self, lon: Floats, lat: Floats, describe: Describe) -> GroundSample:
        self._require_land_meshes(lon, lat, describe)
        amplification, fill_km = self.look_up(lon, lat)
        require_filled(amplification, self.origin, describe)
        return GroundSample(amplification, fill_km)

    def missing_land(self, codes: Collection[int]) -> list[int]:
        """Return those of these needed meshes that hold Japanese land, and that the data lacks."""
        grids = self.grids(codes)
        missing = [code for code in codes if code in mesh.LAND_MESHES and code not in grids]
        return self.missing_land(codes) if missing and self.look_further() else missing

    def look_up(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        """Return the amplification at each point, and the km to the cell that gave it.

        They are NaN and infinity where no land is in reach.
        """
        row, column = mesh.cell_at(lon, lat)
        meshes = mesh.mesh_of(row, column)
        amplification = np.full(len(lon), np.nan)
        for code, grid in self.grids(np.unique(meshes).tolist()).items():
            inside = meshes == code
            amplification[inside] = grid[row[inside] % mesh.SIDE, column[inside] % mesh.SIDE]
        return fill(amplification, lon, lat, self._shore_near)

    def grid(self, bounds: Bounds, max_size: int | None = None) -> GroundGrid:
        window = GridWindow.covering(bounds, max_size)
        return _mosaic(window, lambda codes: self.grids(codes).items())

    def backdrop(self, bounds: Bounds, max_size: int) -> GroundGrid:
        window = GridWindow.covering(bounds, max_size)
        return _mosaic(window, partial(_with_water, self.grids_to_draw))

    def with_water(self, bounds: Bounds) -> GroundGrid:
        """Return a grid in which water is 0, and a land mesh that the data lacks is NaN."""
        window = GridWindow.covering(bounds, None)
        return _mosaic(window, partial(_with_water, self.grids))

    def grids_to_draw(self, codes: Collection[int]) -> dict[int, Floats]:
        """Return the grids of meshes that serve only a picture."""
        return self.grids(codes)

    def _grids_in_memory(self, codes: Collection[int]) -> dict[int, Floats]:
        grids = {code: self._grids.get(code) for code in codes}
        return {code: grid for code, grid in grids.items() if grid is not None}

    def _require_land_meshes(self, lon: Floats, lat: Floats, describe: Describe) -> None:
        """Refuse a point in a mesh that holds Japanese land, if the data lacks that mesh."""
        meshes = mesh.mesh_of(*mesh.cell_at(lon, lat))
        if missing := self.missing_land(np.unique(meshes).tolist()):
            cause = msg("the ground data lacks mesh {meshes}", meshes=missing)
            remedy = msg(
                "Run `geo-risk fetch` on the routes and leave out `ground`, "
                "add Z-V4-JAPAN-AMP-VS400_M250-{mesh}.zip from J-SHIS, "
                "or use `vs30` for uniform ground.",
                mesh=missing[0],
            )
            first = int(np.isin(meshes, missing).argmax())
            raise MissingDataError(cause, remedy, file=self.origin, place=describe(first))

    def _shore_near(self, lon: Floats, lat: Floats, radius_km: float) -> Iterator[Cells]:
        """Yield the shore cells of each mesh that comes within a radius of the points."""
        codes = sorted(mesh.meshes_within(lon, lat, radius_km))
        for code, grid in self.grids(codes).items():
            rows, columns = np.nonzero(shore(grid))
            first_row, first_column = mesh.origin_of(code)
            shore_lon, shore_lat = mesh.centre_of(rows + first_row, columns + first_column)
            yield Cells(shore_lon, shore_lat, grid[rows, columns])


def _mosaic(window: GridWindow, meshes_of: Callable[[Collection[int]], _Meshes]) -> GroundGrid:
    """Piece a window's grid together from the meshes that it meets."""
    mosaic = window.filled(np.nan)
    mesh_rows = window.rows // mesh.SIDE
    mesh_columns = window.columns // mesh.SIDE
    first_rows = np.unique(mesh_rows) * mesh.SIDE
    first_columns = np.unique(mesh_columns) * mesh.SIDE
    codes = mesh.mesh_of(first_rows[:, None], first_columns)
    for code, grid in meshes_of(codes[codes > 0].tolist()):
        rows = mesh_rows == code // 100
        columns = mesh_columns == code % 100
        cells = np.ix_(window.rows[rows] % mesh.SIDE, window.columns[columns] % mesh.SIDE)
        mosaic.amplification[np.ix_(rows, columns)] = grid[cells]
    return mosaic


def _with_water(
    grids_of: Callable[[Collection[int]], dict[int, Floats]], codes: Collection[int]
) -> _Meshes:
    """Yield meshes with 0 for water, one by one, since a picture of the nation spans a thousand."""
    grids = grids_of(codes)
    open_sea = np.zeros((mesh.SIDE, mesh.SIDE))
    for code in codes:
        if code in grids:
            yield code, np.fmax(grids[code], 0)
        elif code not in mesh.LAND_MESHES:
            yield code, open_sea
