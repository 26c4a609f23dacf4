"""This module gives the probable maximum loss of a register's assets.

A route's own risk curve also holds its equipment and its unlisted stretches, which the values do
not. So the assets are sampled by themselves, on a sample that stands for all the ruptures.
"""

from dataclasses import replace

import numpy as np

from geo_risk.common.arrays import stable_order
from geo_risk.common.messages import msg
from geo_risk.loss.curves import LossCurve
from geo_risk.loss.expected import EventLosses
from geo_risk.loss.sampling import representative_sample
from geo_risk.study.exposure.exposure import Exposure
from geo_risk.study.register.findings import PML_YEARS, ProbableMaximumLoss

_RUPTURES = 3000


def probable_maximum_loss(exposure: Exposure, events: EventLosses) -> ProbableMaximumLoss:
    """Return the PML of all the assets together. `events` are those of all the routes."""
    register = exposure.register
    assert register
    run = exposure.run
    variants = register.priced_variants(
        exposure.variants, exposure.segments, run.library, unlisted_factor=0.0
    )
    strips = [strip for *_, strip in replace(exposure, variants=variants).all_strips()]
    sampler = exposure.sampler([strip for strip in strips if strip.priced.any()])

    ids = events.id
    rates = exposure.ground_motion.sources.ruptures.rate[ids]
    if len(ids) > _RUPTURES:
        order = stable_order(events.mean)
        picks, rates = representative_sample(rates[order], events.mean[order], _RUPTURES)
        ids = ids[order][picks]
    blocks = np.array_split(np.arange(len(ids)), 2)
    by_block = run.runner.map(sampler.losses, [ids[rows] for rows in blocks], msg("PML"))
    losses = np.concatenate(list(by_block)).astype(float)
    field_count = losses.shape[1]
    curve = LossCurve.from_events(losses.ravel(), np.repeat(rates / field_count, field_count))

    total_value = float(register.table["value"].sum())
    # The sampler counts in single precision, which may pass the total by a hair.
    loss = min(float(curve.loss_at(1 / PML_YEARS)), total_value)
    return ProbableMaximumLoss(loss, loss / total_value)
