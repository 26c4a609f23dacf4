"""This module draws the chart of predicted against recorded closures and costs."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from validation import runs
from validation.records import left_out

PATH = "images/validation-hindcasts.png"
_COLOURS = {runs.OBSERVED: "#1f5f99", runs.PAPER: "#b4500f"}
_BAND_FACTOR = 3
_AXIS_LIMITS = (0.02, 2000)


def title(quake: str) -> str:
    """Return an earthquake's name as the page shows it.

    >>> title("nw-chiba-2005")
    'NW Chiba 2005'
    """
    return " ".join(word.upper() if len(word) <= 2 else word.title() for word in quake.split("-"))


def save(data: Path, path: Path) -> None:
    figure = Figure(figsize=(8, 7.6), layout="constrained")
    axes_by_library = figure.subplots(2, 2).T
    for library, (days_axes, cost_axes) in zip(_COLOURS, axes_by_library, strict=True):
        colour = _COLOURS[library]
        rows = left_out.predictions(data, library)

        closures = rows[rows["scored"] == "yes"]
        days = closures["days"]
        days_axes.vlines(
            days, closures["days_p5"], closures["days_p95"], color=colour, alpha=0.15, linewidth=1
        )
        _draw_panel(days_axes, days, closures["days_p50"], colour, f"{library}: days closed")

        costs = left_out.with_cost(rows)
        _draw_panel(
            cost_axes, costs["cost_bn_yen"], costs["predicted_bn_yen"], colour, "Cost, billion JPY"
        )
    legend = f"Grey: within a factor of {_BAND_FACTOR}. Bars: the predicted 5 to 95% range."
    figure.supxlabel(legend, fontsize=9)
    figure.savefig(path, dpi=100, metadata={"Software": None})


def _draw_panel(
    axes: Axes, recorded: pd.Series, predicted: pd.Series, colour: str, heading: str
) -> None:
    ends = np.array(_AXIS_LIMITS)
    axes.fill_between(ends, ends / _BAND_FACTOR, ends * _BAND_FACTOR, color="#ececec", zorder=0)
    axes.plot(ends, ends, color="#777777", linewidth=0.8)
    shown = predicted.clip(*_AXIS_LIMITS)
    axes.plot(recorded, shown, "o", color=colour, markersize=4, alpha=0.8, clip_on=False)

    axes.set(xscale="log", yscale="log", xlim=_AXIS_LIMITS, ylim=_AXIS_LIMITS)
    axes.set(xlabel="Recorded", ylabel="Predicted")
    miss = left_out.median_miss(predicted, recorded)
    axes.set_title(f"{heading}\nmedian miss x {miss:.1f}", loc="left", fontsize=10)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:,g}")
    axes.spines[["top", "right"]].set_visible(False)
