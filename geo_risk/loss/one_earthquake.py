"""The damage and loss of one earthquake, from its shaking at the surface."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from geo_risk.common.arrays import Floats, Ints
from geo_risk.loss.exposure import DamageFunctions
from geo_risk.shaking.lattice import LatticeAxis
from geo_risk.shaking.surface import SurfaceShaking

LEVELS = LatticeAxis.covering(math.log(0.02), math.log(5000), 0.02)
"""Of ln surface PGV."""
_PAIRS_AT_ONCE = 2_000_000


def averaged(
    shaking: SurfaceShaking, truncation: float, damage: DamageFunctions
) -> tuple[Floats, list[Floats]]:
    """With the residual integrated: each function's loss per 100 m, and its chance of each state or worse.

    They are segments x functions, and for each function segments x states.
    """
    ln_pgv, weights = shaking.quadrature(truncation)
    axis, count = damage.axis, len(ln_pgv)
    chances = _shared(axis.position(ln_pgv), np.arange(count)[:, None], weights, (count, axis.size))
    return chances @ damage.table.T, [chances @ table for table in damage.fragility_tables]


def _shared(
    position: Floats, rows: Ints, weights: Floats | float, shape: tuple[int, int]
) -> "scipy.sparse.csr_array":
    """Each weight is shared between the two columns around its position."""
    node = position.astype(np.intp)
    up, rows = position - node, np.broadcast_to(rows, node.shape).ravel()
    values = np.concatenate([(weights * (1 - up)).ravel(), (weights * up).ravel()])
    return scipy.sparse.csr_array(
        (values, (np.tile(rows, 2), np.concatenate([node.ravel(), node.ravel() + 1]))), shape
    )


@dataclass(frozen=True)
class ShakenLengths:
    """How much of a route shakes how hard. All that follows from shaking is a sum over this table."""

    amounts: Floats
    """Fields x damage functions x `LEVELS`, in lengths of 100 m."""

    @classmethod
    def of(cls, shaking: SurfaceShaking, residuals: Floats, amounts: Floats) -> Self:
        """`residuals` are segments x fields, and `amounts` segments x damage functions."""
        count, fields = residuals.shape
        table, offsets = (
            np.zeros((fields * LEVELS.size, amounts.shape[1])),
            np.arange(fields) * LEVELS.size,
        )
        for rows in np.array_split(np.arange(count), math.ceil(residuals.size / _PAIRS_AT_ONCE)):
            position = LEVELS.position(
                shaking.ln_pgv[rows, None] + shaking.sigma[rows, None] * residuals[rows]
            )
            shared = _shared(
                position + offsets, np.arange(len(rows))[:, None], 1.0, (len(rows), len(table))
            )
            table += shared.T @ amounts[rows]
        return cls(table.reshape(fields, LEVELS.size, -1).swapaxes(1, 2))

    def sums(self, tables: Floats) -> Floats:
        """Tables of anything per 100 m, each of damage functions x levels, summed along the route: tables x fields."""
        return np.asarray(np.tensordot(tables, self.amounts, ([1, 2], [1, 2])))

    def mean_losses(self, damage: DamageFunctions) -> Floats:
        """Fields x damage functions."""
        return np.asarray(np.einsum("fdl,dl->fd", self.amounts, damage.at(LEVELS.nodes)))

    def drawn_losses(self, damage: DamageFunctions, random: np.random.Generator) -> Floats:
        """As `mean_losses`, with the state of each reference length left to chance.

        A function's lengths are pooled, which keeps the mean, and overstates the spread a little under uneven shaking.
        """
        losses, lengths = self.mean_losses(damage), self.amounts[0].sum(axis=1)
        for column, (structure, reached) in enumerate(
            zip(damage.structures, damage.fragilities(LEVELS.nodes), strict=True)
        ):
            if lengths[column] and structure.state_losses:
                units = lengths[column] * 100 / structure.reference_length_m
                whole = max(1, round(units))
                chances = -np.diff(
                    self.amounts[:, column] @ reached / lengths[column], prepend=1, append=0
                )
                counts = random.multinomial(
                    whole, chances.clip(0) / chances.clip(0).sum(axis=1, keepdims=True)
                )
                losses[:, column] = (
                    counts[:, 1:] @ structure.state_losses * units / whole * damage.costs[column]
                )
        return losses
