"""Looks points up in ground data that comes as first-level meshes, and fills water from the nearest land."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import partial

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.ground import mesh
from geo_risk.ground.base import Describe, Ground, GroundSample
from geo_risk.ground.fill import Cells, fill, require_filled, shore
from geo_risk.ground.grid import Bounds, GridWindow, GroundGrid

_Meshes = Iterable[tuple[int, Floats]]


class MeshedGround(Ground):
    def __init__(self, origin: object) -> None:
        self.origin = origin
        self._grids: dict[int, Floats | None] = {}
        self.landform_meshes: dict[int, Floats] = {}
        """The landform codes of each mesh that has been read, NaN over water."""

    @abstractmethod
    def read_meshes(self, codes: Collection[int]) -> dict[int, Floats]:
        """A 320 x 320 grid, NaN over water, for each of these meshes that the data holds."""

    def grids(self, codes: Collection[int]) -> dict[int, Floats]:
        if unread := sorted(set(codes) - set(self._grids)):
            self._grids.update(dict.fromkeys(unread) | self.read_meshes(unread))
        return {code: grid for code in codes if (grid := self._grids[code]) is not None}

    def sample(self, lon: Floats, lat: Floats, describe: Describe) -> GroundSample:
        meshes = mesh.mesh_of(*mesh.cell_at(lon, lat))
        codes = np.unique(meshes).tolist()
        grids = self.grids(codes)
        if missing := [code for code in codes if code in mesh.LAND_MESHES and code not in grids]:
            raise InputError(
                msg("the ground data lacks mesh {meshes}", meshes=missing),
                msg(
                    "Run `geo-risk fetch` on the routes and leave out `ground`, "
                    "add Z-V4-JAPAN-AMP-VS400_M250-{mesh}.zip from J-SHIS, or use `vs30` for uniform ground.",
                    mesh=missing[0],
                ),
                file=self.origin,
                place=describe(int(np.isin(meshes, missing).argmax())),
            )
        amplification, fill_km = self.look_up(lon, lat)
        require_filled(amplification, self.origin, describe)
        return GroundSample(amplification, fill_km)

    def look_up(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        """Amplification and the km to the cell that gave it; NaN and infinity where no land is in reach."""
        row, column = mesh.cell_at(lon, lat)
        meshes = mesh.mesh_of(row, column)
        amplification = np.full(len(lon), np.nan)
        for code, grid in self.grids(np.unique(meshes).tolist()).items():
            inside = meshes == code
            amplification[inside] = grid[row[inside] % mesh.SIDE, column[inside] % mesh.SIDE]
        return fill(amplification, lon, lat, self._shore_near)

    def grid(self, bounds: Bounds, max_size: int | None = None) -> GroundGrid:
        return self._mosaic(
            GridWindow.covering(bounds, max_size), lambda codes: self.grids(codes).items()
        )

    def backdrop(self, bounds: Bounds, max_size: int) -> GroundGrid:
        return self._mosaic(
            GridWindow.covering(bounds, max_size), partial(_with_water, self.grids_to_draw)
        )

    def with_water(self, bounds: Bounds) -> GroundGrid:
        """Water is 0, and a land mesh that the data lacks is NaN."""
        return self._mosaic(GridWindow.covering(bounds, None), partial(_with_water, self.grids))

    def grids_to_draw(self, codes: Collection[int]) -> dict[int, Floats]:
        return self.grids(codes)

    @staticmethod
    def _mosaic(frame: GridWindow, grids: Callable[[Collection[int]], _Meshes]) -> GroundGrid:
        result = frame.filled(np.nan)
        north, east = frame.rows // mesh.SIDE, frame.columns // mesh.SIDE
        codes = mesh.mesh_of(np.unique(north)[:, None] * mesh.SIDE, np.unique(east) * mesh.SIDE)
        for code, grid in grids(codes[codes > 0].tolist()):
            rows, columns = north == code // 100, east == code % 100
            cells = np.ix_(frame.rows[rows] % mesh.SIDE, frame.columns[columns] % mesh.SIDE)
            result.amplification[np.ix_(rows, columns)] = grid[cells]
        return result

    def _shore_near(self, lon: Floats, lat: Floats, radius_km: float) -> Iterator[Cells]:
        for code, grid in self.grids(sorted(mesh.meshes_within(lon, lat, radius_km))).items():
            rows, columns = np.nonzero(shore(grid))
            first_row, first_column = mesh.origin_of(code)
            yield *mesh.centre_of(rows + first_row, columns + first_column), grid[rows, columns]


def _with_water(
    grids: Callable[[Collection[int]], dict[int, Floats]], codes: Collection[int]
) -> _Meshes:
    """One at a time, since a picture of the nation spans a thousand."""
    found, sea = grids(codes), np.zeros((mesh.SIDE, mesh.SIDE))
    for code in codes:
        if code in found or code not in mesh.LAND_MESHES:
            yield code, np.fmax(found[code], 0) if code in found else sea
