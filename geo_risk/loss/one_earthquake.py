"""The damage and loss of one earthquake follow from its shaking at the surface."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import scipy

from geo_risk.common.arrays import Floats
from geo_risk.loss.exposure import DamageFunctions
from geo_risk.shaking.lattice import LatticeAxis
from geo_risk.shaking.surface import SurfaceShaking

LEVELS = LatticeAxis.covering(math.log(0.02), math.log(5000), 0.02)
"""These are levels of ln surface PGV."""
_PAIRS_AT_ONCE = 2_000_000
"""About so many pairs of segment and field are held in memory at once."""


class MeanDamage(NamedTuple):
    """MeanDamage is what one earthquake does to each segment, with the residual integrated."""

    loss_per_100m: Floats
    """The losses are segments x functions."""
    reached: list[Floats]
    """Each function has its chance of each state or worse, as segments x states."""


def averaged(shaking: SurfaceShaking, truncation: float, damage: DamageFunctions) -> MeanDamage:
    """Return the damage of each segment, averaged over the residual."""
    ln_pgv, weights = shaking.quadrature(truncation)
    chances = _interpolation_matrix(damage.axis.position(ln_pgv), weights, damage.axis.size)
    return MeanDamage(
        loss_per_100m=chances @ damage.table.T,
        reached=[chances @ table for table in damage.fragility_tables],
    )


@dataclass(frozen=True)
class ShakenLengths:
    """ShakenLengths says how much of a route shakes how hard.

    All that follows from shaking is a sum over this table.
    """

    amounts: Floats
    """The amounts are fields x damage functions x `LEVELS`, in lengths of 100 m.

    They are multiplied by any cost factors, and then serve only for losses.
    """
    mean_factors: Floats
    """Each function has its mean cost factor here."""

    @classmethod
    def of(
        cls,
        shaking: SurfaceShaking,
        residuals: Floats,
        amounts: Floats,
        cost_factors: Floats | None = None,
    ) -> Self:
        """Tabulate a route. `residuals` are segments x fields, the others segments x functions."""
        mean_factors = np.ones(amounts.shape[1])
        if cost_factors is not None:
            totals = amounts.sum(axis=0)
            amounts = amounts * cost_factors
            np.divide(amounts.sum(axis=0), totals, mean_factors, where=totals > 0)
        segment_count, field_count = residuals.shape
        # The table holds the levels of one field after those of another.
        table = np.zeros((field_count * LEVELS.size, amounts.shape[1]))
        field_starts = np.arange(field_count) * LEVELS.size
        block_count = math.ceil(residuals.size / _PAIRS_AT_ONCE)
        for rows in np.array_split(np.arange(segment_count), block_count):
            positions = LEVELS.position(
                shaking.ln_pgv[rows, None] + shaking.sigma[rows, None] * residuals[rows]
            )
            shares = _interpolation_matrix(positions + field_starts, 1.0, len(table))
            table += shares.T @ amounts[rows]
        return cls(table.reshape(field_count, LEVELS.size, -1).swapaxes(1, 2), mean_factors)

    def sums(self, tables: Floats) -> Floats:
        """Sum tables of anything per 100 m along the route, and return tables x fields.

        Each table is damage functions x levels.
        """
        return np.asarray(np.tensordot(tables, self.amounts, ([1, 2], [1, 2])))

    def mean_losses(self, damage: DamageFunctions) -> Floats:
        """Return the mean loss under each field, as fields x damage functions."""
        return np.asarray(np.einsum("fdl,dl->fd", self.amounts, damage.at(LEVELS.nodes)))

    def drawn_losses(self, damage: DamageFunctions, random: np.random.Generator) -> Floats:
        """Return losses as `mean_losses` does, with the state of each reference length drawn.

        A function's lengths are pooled. That keeps the mean, and overstates the spread a little
        under uneven shaking.
        """
        losses = self.mean_losses(damage)
        total_amounts = self.amounts[0].sum(axis=1)
        fragilities = damage.fragilities(LEVELS.nodes)
        for function, structure in enumerate(damage.structures):
            amount = total_amounts[function]
            if not amount or not structure.state_losses:
                continue
            reached = self.amounts[:, function] @ fragilities[function] / amount
            # The first of these chances is that of no damage.
            chances = (-np.diff(reached, prepend=1, append=0)).clip(0)
            factor = self.mean_factors[function]
            sites = amount / factor * 100 / structure.reference_length_m
            drawn_sites = max(1, round(sites))
            counts = random.multinomial(drawn_sites, chances / chances.sum(axis=1, keepdims=True))
            drawn_loss = counts[:, 1:] @ structure.state_losses
            losses[:, function] = drawn_loss * sites / drawn_sites * damage.costs[function] * factor
        return losses

    def ceilings(self, damage: DamageFunctions) -> Floats:
        """Return the most that each function can lose. Only those that values price have one."""
        return np.where(self.mean_factors != 1, self.amounts[0].sum(axis=1) * damage.top, np.inf)


def scattered(losses: Floats, factors: Floats, ceilings: Floats) -> Floats:
    """Multiply losses by random factors with a mean of 1, but never beyond their ceilings.

    The scatter shrinks as a loss nears its ceiling, since to cut it off would lower the mean.
    """
    nearness = np.divide(losses, ceilings, np.zeros_like(losses), where=ceilings > 0)
    return np.asarray(np.minimum(losses * (factors + nearness * (1 - factors)), ceilings))


def _interpolation_matrix(
    positions: Floats, weights: Floats | float, column_count: int
) -> "scipy.sparse.csr_array":
    """Return a matrix with a row for each row of `positions`.

    Each position shares its weight between the two columns around it.
    """
    row_count, per_row = positions.shape
    node = positions.astype(np.intp)
    fraction = positions - node
    values = np.concatenate([(weights * (1 - fraction)).ravel(), (weights * fraction).ravel()])
    rows = np.tile(np.repeat(np.arange(row_count), per_row), 2)
    columns = np.concatenate([node.ravel(), node.ravel() + 1])
    return scipy.sparse.csr_array((values, (rows, columns)), (row_count, column_count))
