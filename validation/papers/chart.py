"""The chart of the gap in AEL."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from geo_risk.loss.curves import TAIL_PROBABILITY
from validation import runs
from validation.papers.route_paper import PAPER

PATH = "images/validation-ael.png"
_OURS, _THEIRS = "#1f5f99", "#b4500f"


def save(data: Path, path: Path) -> None:
    events = (
        runs.four_lines(data)
        .events.query("route == 'Line-3'")
        .sort_values("loss_mean", ascending=False)
    )
    years, summed = 1 / events["annual_rate"].cumsum(), events["ael"].cumsum()
    ael, _, tail = PAPER["Line-3"]
    rare = (-1 / np.log1p(-TAIL_PROBABILITY), TAIL_PROBABILITY * tail)

    figure = Figure(figsize=(7, 3.2), layout="constrained")
    axes = figure.subplots()
    axes.plot(years, summed, color=_OURS, linewidth=2)
    axes.text(
        0.11, summed.iloc[-1] + 8, f"Ours, in all: {summed.iloc[-1]:.0f}", color=_OURS, ha="right"
    )
    axes.axhline(ael, color=_THEIRS, linestyle="--", linewidth=1)
    axes.text(0.11, ael + 8, f"Paper, in all: {ael}", color=_THEIRS, ha="right")
    axes.plot(*rare, "o", color=_THEIRS)
    axes.annotate(
        f"Paper, to 100 years: {rare[1]:.0f}",
        rare,
        (8, -10),
        textcoords="offset points",
        color=_THEIRS,
    )
    axes.set(xscale="log", xlim=(10_000, 0.1), ylim=(0, 1.15 * summed.iloc[-1]))
    axes.set(xlabel="Return period of the loss, years", ylabel="Million JPY a year")
    axes.set_title(
        "AEL of Line-3, summed from rare losses to frequent ones", loc="left", fontsize=11
    )
    axes.xaxis.set_major_formatter("{x:,g}")
    axes.spines[["top", "right"]].set_visible(False)
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=100, metadata={"Software": None})
