"""This section asks where Line-3's AEL comes from, and why the paper's is so much lower."""

from pathlib import Path

import numpy as np
import pandas as pd

from geo_risk.loss.curves import TAIL_PROBABILITY, LossCurve
from validation import runs
from validation.document import Section, finding, paragraph, span
from validation.papers import chart
from validation.papers.route_paper import PAPER

_LINE = "Line-3"
_UNNAMED_FAULT_GROUPS = "plate,|background"
"""This pattern matches the groups of sources whose earthquakes are on no named fault."""
_UNNAMED_FAULT_FACTOR = 0.25
_SAGAMI_YEARS = 200
_VERY_LARGE_MAGNITUDE = 7.5


def section(data: Path) -> Section:
    result = runs.four_lines(data)
    route = next(route for route in result.summary["routes"] if route["name"] == _LINE)
    blocks = [
        "## The gap in AEL",
        _rare_and_frequent(route["ael"], route["tvar_99"]),
        f"![AEL of {_LINE}, summed from rare losses to frequent ones, beside the paper's]"
        f"({chart.PATH})",
        _older_sources(result.events),
        _other_definitions(result.events[result.events["route"] == _LINE]),
    ]
    return Section(blocks)


def _rare_and_frequent(ael: float, tvar_99: float) -> str:
    paper = PAPER[_LINE]
    rare_ael = TAIL_PROBABILITY * tvar_99
    paper_rare_ael = TAIL_PROBABILITY * paper.tvar_99
    return paragraph(
        finding(
            abs(rare_ael / paper_rare_ael - 1) < 0.05,
            "**The whole gap lies in losses that come more often than once in 100 years.**",
        ),
        f"On {_LINE}, the rarer losses add {rare_ael:.0f} to our AEL and {paper_rare_ael:.0f} to "
        f"the paper's. The frequent ones add {ael - rare_ael:.0f} against "
        f"{paper.ael - paper_rare_ael:.0f}. Because the rare losses were fitted to the paper, "
        "this shows that our curve has another shape, but not which end of it is right.",
    )


def _older_sources(events: pd.DataFrame) -> str:
    ratios = []
    for name, paper in PAPER.items():
        curve = _loss_curve(_with_older_rates(events[events["route"] == name]))
        ratios.append(np.array([curve.ael, curve.var_99, curve.tvar_99]) / paper)
    ael_ratios, var_ratios, tvar_ratios = np.transpose(ratios)
    return paragraph(
        finding(
            np.abs(np.subtract(ratios, 1)).max() < 0.25,
            "**The gap most likely lies in the source model.**",
        ),
        f"We multiplied the rates of earthquakes on no named fault by {_UNNAMED_FAULT_FACTOR}, a "
        f"fitted factor, and let the Sagami Trough break once in {_SAGAMI_YEARS} years. All four "
        f"lines then come close: AEL is {span(ael_ratios)} times the paper's, VaR "
        f"{span(var_ratios)} and Tail-VaR {span(tvar_ratios)}. We lack the paper's source model "
        "of 2007, so we cannot confirm this.",
    )


def _with_older_rates(events: pd.DataFrame) -> pd.DataFrame:
    """Return one line's events, with the rates that the paper's source model may have had."""
    is_unnamed = events["source_group"].str.contains(_UNNAMED_FAULT_GROUPS)
    is_sagami = events["source_group"] == "Sagami Trough"
    rates = events["annual_rate"]
    rates = rates.mask(is_unnamed, rates * _UNNAMED_FAULT_FACTOR)
    rates = rates.mask(is_sagami, rates / rates[is_sagami].sum() / _SAGAMI_YEARS)
    return events.assign(annual_rate=rates)


def _other_definitions(events: pd.DataFrame) -> str:
    paper_ael = PAPER[_LINE].ael
    curve = _loss_curve(events)
    area_under_curve = np.trapezoid(curve.probability, curve.loss)
    area_below_10_percent = np.trapezoid(curve.probability.clip(max=0.1), curve.loss)
    without_scatter = _loss_curve(events.assign(loss_mean=events["loss_no_residual"])).ael
    very_large_only = _loss_curve(events[events["magnitude"] >= _VERY_LARGE_MAGNITUDE]).ael
    return paragraph(
        finding(
            min(area_under_curve, area_below_10_percent, without_scatter) > 1.5 * paper_ael,
            "Other definitions of AEL do not close the gap, and neither does dropping the scatter "
            "of shaking.",
        ),
        f"Counting only magnitude {_VERY_LARGE_MAGNITUDE} and above gives "
        f"{very_large_only / paper_ael:.1f} times the paper's AEL, but the paper states no such "
        "limit. These trials take each earthquake at its mean loss, and none of them changed a "
        "default.",
    )


def _loss_curve(events: pd.DataFrame) -> LossCurve:
    losses = events["loss_mean"].to_numpy(float)
    return LossCurve.from_events(losses, events["annual_rate"].to_numpy(float))
