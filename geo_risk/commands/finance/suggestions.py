"""This module suggests layers in round figures, for an owner who has not named one."""

import math

from geo_risk.loss.curves import LossCurve

_SPANS = ((50, 200), (100, 475), (200, 1000))
"""A layer starts near the claim of the first return period, and ends near that of the second."""
_ROUND_FIGURES = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9, 10)
_LEAST_ATTACHMENT = 0.05
"""A layer starts at no less than this share of its top, so that it leaves small claims out."""
_RAREST_PROBABILITY = 1e-4


def round_layers(claims: LossCurve) -> list[tuple[float, float]]:
    """Return the attachments and limits of up to three layers, the lowest first."""
    layers = []
    for start_years, end_years in _SPANS:
        start, end = claims.loss_at([1 / start_years, 1 / end_years]).tolist()
        if end <= start:
            continue
        attachment = round_figure(max(start, _LEAST_ATTACHMENT * end))
        if end > attachment:
            layers.append((attachment, round_figure(end - attachment)))
    # Where the rows all have the same loss, or none, one layer takes all of a rare loss.
    if not layers and (rare_claim := float(claims.loss_at(_RAREST_PROBABILITY))):
        layers.append((0.0, round_figure(rare_claim)))
    return list(dict.fromkeys(layers))


def round_figure(amount: float) -> float:
    """Return the nearest amount of the kind that contracts use.

    >>> round_figure(5784), round_figure(0.137), round_figure(96)
    (6000.0, 0.15, 100.0)
    """
    exponent = math.floor(math.log10(amount))
    candidates = [float(f"{figure}e{exponent}") for figure in _ROUND_FIGURES]
    return min(candidates, key=lambda candidate: abs(math.log(candidate / amount)))
