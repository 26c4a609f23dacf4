"""The chart of predicted against recorded closures and costs."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from validation import runs
from validation.records import left_out

PATH = "images/validation-hindcasts.png"
_COLOURS = {runs.OBSERVED: "#1f5f99", runs.PAPER: "#b4500f"}
_BAND = 3


def title(quake: str) -> str:
    """
    >>> title("nw-chiba-2005")
    'NW Chiba 2005'
    """
    return " ".join(word.upper() if len(word) <= 2 else word.title() for word in quake.split("-"))


def save(data: Path, path: Path) -> None:
    figure = Figure(figsize=(8, 7.6), layout="constrained")
    for (days, costs), (library, colour) in zip(
        figure.subplots(2, 2).T, _COLOURS.items(), strict=True
    ):
        rows = left_out.predictions(data, library)
        scored, costed = rows[rows["scored"] == "yes"], rows[rows["cost_bn_yen"].notna()]
        days.vlines(
            scored["days"],
            scored["days_p5"],
            scored["days_p95"],
            color=colour,
            alpha=0.15,
            linewidth=1,
        )
        _panel(
            days,
            scored["days"],
            scored["days_p50"],
            (0.02, 2000),
            colour,
            f"{library}: days closed",
        )
        _panel(
            costs,
            costed["cost_bn_yen"],
            costed["predicted_bn_yen"],
            (0.02, 2000),
            colour,
            "Cost, billion JPY",
        )
    figure.supxlabel(
        f"Grey: within a factor of {_BAND}. Bars: the predicted 5 to 95% range.", fontsize=9
    )
    figure.savefig(path, dpi=100, metadata={"Software": None})


def _panel(
    axes: Axes,
    recorded: pd.Series,
    predicted: pd.Series,
    limits: tuple[float, float],
    colour: str,
    name: str,
) -> None:
    ends = np.array(limits)
    axes.fill_between(ends, ends / _BAND, ends * _BAND, color="#ececec", zorder=0)
    axes.plot(ends, ends, color="#777777", linewidth=0.8)
    axes.plot(
        recorded, predicted.clip(*limits), "o", color=colour, markersize=4, alpha=0.8, clip_on=False
    )
    axes.set(
        xscale="log", yscale="log", xlim=limits, ylim=limits, xlabel="Recorded", ylabel="Predicted"
    )
    axes.set_title(
        f"{name}\nmedian miss x {left_out.miss(predicted, recorded):.1f}", loc="left", fontsize=10
    )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:,g}")
    axes.spines[["top", "right"]].set_visible(False)
