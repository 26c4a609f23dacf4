"""This module puts a problem in whole amounts to the HiGHS solver.

The copy of HiGHS inside SciPy is not used. It prints remarks whatever its options say, and they
would spoil --json.
"""

from collections.abc import Sequence
from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, vstack

from geo_risk.common.arrays import Bools, Floats

EXACT_GAP = 1e-8
_MOST_NODES = 500
"""This limits work and not time, so that a replay ends on the same plan."""
_OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "presolve": "off",
    "threads": 1,
}


class LinearLimit(NamedTuple):
    """The product of the matrix and the amounts must lie between `least` and `most`."""

    matrix: csr_array | Floats | Bools
    least: ArrayLike
    most: ArrayLike


def maximised(
    worth: Floats,
    most_amounts: Floats,
    limits: Sequence[LinearLimit],
    gap: float = EXACT_GAP,
    most_nodes: int = _MOST_NODES,
    start: Floats | None = None,
) -> tuple[Floats | None, float]:
    """Return the whole amounts, from 0 up, that are worth most, and a bound on their worth."""
    solver = _solver_of(worth, most_amounts, limits)
    solver.setOptionValue("mip_rel_gap", gap)
    solver.setOptionValue("mip_max_nodes", most_nodes)
    count = len(worth)
    columns = np.arange(count, dtype=np.int32)
    solver.changeColsIntegrality(count, columns, np.full(count, highspy.HighsVarType.kInteger))
    if start is not None:
        solver.setSolution(count, columns, start.astype(np.float64))
    solver.run()
    solution = solver.getSolution()
    amounts = np.array(solution.col_value) if solution.value_valid else None
    return amounts, -solver.getInfo().mip_dual_bound


def _solver_of(worth: Floats, most_amounts: Floats, limits: Sequence[LinearLimit]) -> highspy.Highs:
    matrix = vstack([csr_array(limit.matrix, dtype=float) for limit in limits], format="csr")
    lower = np.concatenate([np.full(limit.matrix.shape[0], limit.least, float) for limit in limits])
    upper = np.concatenate([np.full(limit.matrix.shape[0], limit.most, float) for limit in limits])
    solver = highspy.Highs()
    for name, value in _OPTIONS.items():
        solver.setOptionValue(name, value)
    count = len(worth)
    solver.addVars(count, np.zeros(count), most_amounts.astype(np.float64))
    # The solver minimises, so the worth and its bound change sign.
    solver.changeColsCost(count, np.arange(count, dtype=np.int32), -worth.astype(np.float64))
    row_starts = matrix.indptr[:-1]
    solver.addRows(len(lower), lower, upper, matrix.nnz, row_starts, matrix.indices, matrix.data)
    return solver
