"""This module holds curved fault surfaces, and the flat patches that stand for parts of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.geodesy import EARTH_RADIUS_KM, cartesian_km, unit
from geo_risk.sources.geometry.long_planes import LONGEST_FLAT_KM
from geo_risk.sources.geometry.patches import as_rows

_NODE_KM = 0.25
_MOST_COLUMNS = 2000
_ROWS = 33
_LEAST_MISFIT_KM = 0.1
_WHOLE_MISFIT = 0.005
_MOST_HALVINGS = 14
_EVEN_SPREAD = 0.02
_PROBES_ALONG = np.linspace(0, 1, 7)
_PROBES_DOWN = np.linspace(0, 1, 3)


class _Rectangles(NamedTuple):
    """This holds a rectangle for each window, and how far the sheet strays from it."""

    patches: Floats
    misfit_km: Floats
    cut: Ints
    """This column of the window is best halved: 0 along strike, or 2 down dip."""


@dataclass(frozen=True)
class Sheet:
    """A Sheet is a grid of evenly spaced Earth-centred nodes, as down dip x along strike x 3.

    A window on it is four shares from 0 to 1: its start and end along strike, and its top and
    bottom.
    """

    nodes: Floats

    @classmethod
    def below_trace(cls, lon_lat: Floats, dip: float, upper_km: float, lower_km: float) -> Self:
        """Return the sheet below a trace on the ground.

        All of it dips one way, to the right of the line between the trace's ends.
        """
        trace = cartesian_km(*lon_lat.T)
        up = unit(_evenly(trace, _column_count(trace)))
        right = unit(np.cross(up[-1], up[0]))
        depth_km = np.linspace(upper_km, lower_km, 9)[:, None, None]
        arc = depth_km / np.tan(np.radians(dip)) / EARTH_RADIUS_KM
        return cls(unit(up * np.cos(arc) + right * np.sin(arc)) * (EARTH_RADIUS_KM - depth_km))

    @classmethod
    def between_edges(cls, edges: Sequence[Floats]) -> Self:
        """Return the sheet that joins equal shares of the lengths of some edges.

        The edges are rows of longitude, latitude and depth, and come from the top down.
        """
        lines = [cartesian_km(*edge.T) for edge in edges]
        columns = min(max(map(_column_count, lines)), _MOST_COLUMNS // 8)
        ribs = np.stack([_evenly(line, columns) for line in lines], axis=1)
        return cls(np.stack([_evenly(rib, _ROWS) for rib in ribs], axis=1))

    @cached_property
    def length_km(self) -> float:
        return float(self.lengths_km.mean())

    @cached_property
    def lengths_km(self) -> Floats:
        """Return the length along strike at each row."""
        return np.asarray(np.linalg.norm(np.diff(self.nodes, axis=1), axis=-1).sum(axis=1))

    @cached_property
    def widths_km(self) -> Floats:
        """Return the width down dip at each column."""
        return np.asarray(np.linalg.norm(np.diff(self.nodes, axis=0), axis=-1).sum(axis=0))

    @property
    def width_km(self) -> float:
        return float(self.widths_km.mean())

    @property
    def tapers(self) -> bool:
        return any(
            np.ptp(sizes) > _EVEN_SPREAD * sizes.mean()
            for sizes in (self.lengths_km, self.widths_km)
        )

    @cached_property
    def swept_km2(self) -> Floats:
        """Return the area above and before each node."""
        diagonals = (
            self.nodes[1:, 1:] - self.nodes[:-1, :-1],
            self.nodes[1:, :-1] - self.nodes[:-1, 1:],
        )
        cells = np.linalg.norm(np.cross(*diagonals), axis=-1) / 2
        return np.pad(cells.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))

    def at(self, along: Floats, down: Floats) -> Floats:
        """Return the points at these shares of the length and the width."""
        rows, columns, _ = self.nodes.shape
        x = along * (columns - 1)
        y = down * (rows - 1)
        column = x.astype(int).clip(0, columns - 2)
        row = y.astype(int).clip(0, rows - 2)
        x = (x - column)[..., None]
        y = (y - row)[..., None]
        upper = self.nodes[row, column] * (1 - x) + self.nodes[row, column + 1] * x
        lower = self.nodes[row + 1, column] * (1 - x) + self.nodes[row + 1, column + 1] * x
        return np.asarray(upper * (1 - y) + lower * y)

    def mid_depths_km(self, windows: Floats) -> Floats:
        middle = self.at(windows[:, :2].mean(axis=1), windows[:, 2:].mean(axis=1))
        return np.asarray(np.maximum(EARTH_RADIUS_KM - np.linalg.norm(middle, axis=-1), 0))

    def whole(self) -> tuple[Floats, float]:
        """Return patches for the whole sheet, and the depth of its middle."""
        window = np.array([[0.0, 1.0, 0.0, 1.0]])
        return self.tile(window, _WHOLE_MISFIT)[0], float(self.mid_depths_km(window)[0])

    def tile(
        self,
        windows: Floats,
        misfit: float,
        require_room: Callable[[int], None] = lambda count: None,
    ) -> tuple[Floats, Ints]:
        """Return patches in the order of the windows, and how many each window has.

        A window is halved until rectangles follow it to within `misfit`, a share of the root of its
        area. It is also halved until it is too short for the curve of the Earth to matter.
        """
        shares = (windows[:, 1] - windows[:, 0]) * (windows[:, 3] - windows[:, 2])
        allowed_km = np.maximum(
            misfit * np.sqrt(shares * self.length_km * self.width_km), _LEAST_MISFIT_KM
        )
        owner = np.arange(len(windows))
        fitted = []
        owners = []
        for halving in range(_MOST_HALVINGS + 1):
            patches, misfit_km, cut = self._fit(windows)
            fits = (misfit_km <= allowed_km[owner]) | (halving == _MOST_HALVINGS)
            fitted.append(patches[fits])
            owners.append(owner[fits])
            if fits.all():
                break
            require_room(sum(map(len, owners)) + 2 * int((~fits).sum()))
            windows = _halves(windows[~fits], cut[~fits])
            owner = np.tile(owner[~fits], 2)
        owner = np.concatenate(owners)
        return np.concatenate(fitted)[owner.argsort(kind="stable")], np.bincount(owner)

    def _fit(self, windows: Floats) -> _Rectangles:
        """Fit a rectangle to each window."""
        start, end, top, bottom = windows.T[:, :, None, None]
        points = self.at(
            start + (end - start) * _PROBES_ALONG, top + (bottom - top) * _PROBES_DOWN[:, None]
        )
        centre = points.mean(axis=(1, 2))
        lengthwise = (points[:, :, -1] - points[:, :, 0]).mean(1)
        dipwise = (points[:, -1] - points[:, 0]).mean(1)
        # A collapsed surface gives NaN, which the builder refuses.
        with np.errstate(invalid="ignore"):
            along = unit(lengthwise)
            normal = unit(np.cross(along, dipwise))
        down = np.cross(normal, along)
        length_km = np.linalg.norm(lengthwise, axis=1)
        width_km = (dipwise * down).sum(axis=1)
        axes = np.stack([along, down, normal])
        x, y, z = np.einsum("nijk,ank->anij", points - centre[:, None, None], axes)
        # The mean of a winding surface is not midway between its ends, nor between its edges.
        off_x = x[:, :, [0, -1]].mean(axis=(1, 2))
        off_y = y[:, [0, -1]].mean(axis=(1, 2))
        centre = centre + along * off_x[:, None] + down * off_y[:, None]
        x = x - off_x[:, None, None]
        y = y - off_y[:, None, None]
        # Ragged ends and a bend down dip call for rows. Ragged edges and a bend along strike
        # call for columns.
        ends = np.abs(x[:, :, [0, -1]] - length_km[:, None, None] * [-0.5, 0.5]).max(axis=(1, 2))
        edges = np.abs(y[:, [0, -1]] - width_km[:, None, None] * [[-0.5], [0.5]]).max(axis=(1, 2))
        bend_down = np.abs(z[:, 1] - (z[:, 0] + z[:, 2]) / 2).max(axis=1)
        warp = np.abs(z).max(axis=(1, 2))
        in_rows = np.maximum(ends, 1.5 * bend_down) > np.maximum(edges, warp)
        patches = as_rows(centre, along, down, length_km / 2, width_km / 2, 0.0)
        misfit_km = np.nan_to_num(np.max([ends, edges, warp], axis=0))
        across_km = width_km * np.linalg.norm(np.cross(down, unit(centre)), axis=1)
        too_long = np.maximum(length_km, across_km) > LONGEST_FLAT_KM
        cuts_down_dip = np.where(too_long, across_km > length_km, in_rows)
        return _Rectangles(patches, np.where(too_long, np.inf, misfit_km), 2 * cuts_down_dip)


def _halves(windows: Floats, cut: Ints) -> Floats:
    first = windows.copy()
    second = windows.copy()
    rows = np.arange(len(windows))
    middle = (windows[rows, cut] + windows[rows, cut + 1]) / 2
    first[rows, cut + 1] = middle
    second[rows, cut] = middle
    return np.concatenate([first, second])


def _column_count(line: Floats) -> int:
    length_km = np.linalg.norm(np.diff(line, axis=0), axis=1).sum()
    return int(np.clip(length_km / _NODE_KM, 2, _MOST_COLUMNS))


def _evenly(line: Floats, count: int) -> Floats:
    """Return points at equal steps along a line, following the curve of the Earth."""
    run_km = np.concatenate([[0], np.linalg.norm(np.diff(line, axis=0), axis=1).cumsum()])
    columns = (*line.T, np.linalg.norm(line, axis=1))
    steps_km = np.linspace(0, run_km[-1], count)
    points = np.stack([np.interp(steps_km, run_km, column) for column in columns], axis=1)
    return np.asarray(unit(points[:, :3]) * points[:, 3:])
