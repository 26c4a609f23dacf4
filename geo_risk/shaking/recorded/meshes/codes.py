"""This module reads mesh codes: the 1 km mesh of JIS X 0410, and the ways in which maps divide it.

The first eight digits of every code are its 1 km mesh. The rest say which part of that it is.
"""

import re
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from geo_risk.common.arrays import Ints
from geo_risk.common.text import plain
from geo_risk.ground import mesh

KM_DIGITS = 8
_CODE = re.compile(r"([3-6]\d[2-5]\d[0-7]{2}\d{2,6})(N?)")
"""This holds only for Japan and its seas."""
_AS_TYPED = re.compile(r"[.,]0{1,2}$|[\s,'\"=_-]")
_ROUNDED = re.compile(r"[3-6][.,]\d+E\+?(0?[7-9]|1[01])")


class MeshCode(NamedTuple):
    digits: str
    is_on_tokyo_datum: bool
    """J-SHIS marks such a code with an N."""


def mesh_code_in(text: str) -> MeshCode | None:
    """Return the code in a cell, also as a person or a spreadsheet may have written it.

    >>> mesh_code_in(" 5339-46-11-32N")
    MeshCode(digits='5339461132', is_on_tokyo_datum=True)
    """
    match = _CODE.fullmatch(text.strip()) or _CODE.fullmatch(_AS_TYPED.sub("", plain(text).upper()))
    return MeshCode(match[1], bool(match[2])) if match else None


def is_rounded_code(text: str) -> bool:
    """Say whether a cell is what a spreadsheet makes of a long code, such as 5.33946E+11."""
    return bool(_ROUNDED.fullmatch(plain(text).upper()))


class Division(NamedTuple):
    """A Division cuts the 1 km mesh into cells, in steps that each add digits to the code.

    A step of 2 adds one digit for the quarter. Any other adds a number for north and one for east.
    """

    steps: tuple[int, ...]

    @property
    def side(self) -> int:
        """This is the number of cells along a side of the 1 km mesh."""
        return int(np.prod(self.steps))

    def cells_of(self, codes: Ints, digit_count: int) -> tuple[Ints, Ints]:
        """Return the row and column of each code, or -1 for one that is none of this division's.

        They count from where those of `ground.mesh` do.
        """
        km_codes, parts = np.divmod(codes, 10 ** (digit_count - KM_DIGITS))
        km_row, km_column = mesh.cell_at(*mesh.centre_of_km_mesh(km_codes), side=1)
        places = _places(self.steps)[parts]
        row, column = np.divmod(places, self.side)
        is_cell = places >= 0
        return (
            np.where(is_cell, km_row * self.side + row, -1),
            np.where(is_cell, km_column * self.side + column, -1),
        )


_DIVISIONS: dict[int, Sequence[Division]] = {
    8: [Division(())],
    9: [Division((2,))],
    10: [Division((2, 2)), Division((10,))],
    11: [Division((2, 2, 2)), Division((10, 2))],
    12: [Division((20,))],
}
"""These are 1 km; 500 m; 250 or 100 m; 125 or 50 m; and Tokyo's 50 m."""


def division_of(codes: Ints, digit_count: int) -> Division:
    """Return the first division that explains most of some codes of one length.

    Of the codes of a 100 m mesh, only one in six would also do for 250 m.
    """
    *stricter, last = _DIVISIONS[digit_count]
    for division in stricter:
        rows, _ = division.cells_of(codes, digit_count)
        if np.mean(rows >= 0) >= 0.5:
            return division
    return last


@cache
def _places(steps: tuple[int, ...]) -> Ints:
    """Return a cell's flat index in its 1 km mesh by the last digits of its code, or else -1."""
    side = int(np.prod(steps))
    row, column = np.divmod(np.arange(side**2), side)
    parts = np.zeros(side**2, np.int64)
    cells_in_step = side
    for step in steps:
        cells_in_step //= step
        north = row // cells_in_step % step
        east = column // cells_in_step % step
        if step == 2:
            parts = parts * 10 + north * 2 + east + 1
        else:
            base = 10 if step <= 10 else 100
            parts = (parts * base + north) * base + east
    places = np.full(10_000, -1)
    places[parts] = np.arange(side**2)
    return places
