"""This module draws the chart of the gap in AEL."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from geo_risk.loss.curves import TAIL_PROBABILITY
from validation import runs
from validation.papers.route_paper import PAPER

PATH = "images/validation-ael.png"
_OUR_COLOUR = "#1f5f99"
_PAPER_COLOUR = "#b4500f"
_LABEL_AT_YEARS = 0.11
_LABEL_GAP = 8
"""A label stands this far above its line, in million JPY a year."""


def save(data: Path, path: Path) -> None:
    events = runs.four_lines(data).events.query("route == 'Line-3'")
    events = events.sort_values("loss_mean", ascending=False)
    return_periods = 1 / events["annual_rate"].cumsum()
    summed_ael = events["ael"].cumsum()
    our_ael = summed_ael.iloc[-1]

    paper = PAPER["Line-3"]
    tail_years = -1 / np.log1p(-TAIL_PROBABILITY)
    paper_rare_ael = TAIL_PROBABILITY * paper.tvar_99

    figure = Figure(figsize=(7, 3.2), layout="constrained")
    axes = figure.subplots()

    def label_total(label: str, ael: float, colour: str) -> None:
        axes.text(_LABEL_AT_YEARS, ael + _LABEL_GAP, label, color=colour, ha="right")

    axes.plot(return_periods, summed_ael, color=_OUR_COLOUR, linewidth=2)
    label_total(f"Ours, in all: {our_ael:.0f}", our_ael, _OUR_COLOUR)
    axes.axhline(paper.ael, color=_PAPER_COLOUR, linestyle="--", linewidth=1)
    label_total(f"Paper, in all: {paper.ael}", paper.ael, _PAPER_COLOUR)
    axes.plot(tail_years, paper_rare_ael, "o", color=_PAPER_COLOUR)
    axes.annotate(
        f"Paper, to 100 years: {paper_rare_ael:.0f}",
        xy=(tail_years, paper_rare_ael),
        xytext=(8, -10),
        textcoords="offset points",
        color=_PAPER_COLOUR,
    )

    axes.set(xscale="log", xlim=(10_000, 0.1), ylim=(0, 1.15 * our_ael))
    axes.set(xlabel="Return period of the loss, years", ylabel="Million JPY a year")
    axes.set_title(
        "AEL of Line-3, summed from rare losses to frequent ones", loc="left", fontsize=11
    )
    axes.xaxis.set_major_formatter("{x:,g}")
    axes.spines[["top", "right"]].set_visible(False)
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=100, metadata={"Software": None})
