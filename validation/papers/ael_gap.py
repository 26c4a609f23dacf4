"""Where Line-3's AEL comes from, and what could put the paper's so much lower."""

from pathlib import Path

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Floats
from geo_risk.loss.curves import TAIL_PROBABILITY, LossCurve
from validation import runs
from validation.document import Section, finding, paragraph, span
from validation.papers import chart
from validation.papers.route_paper import PAPER

_LINE = "Line-3"
_UNNAMED, _UNNAMED_FACTOR, _SAGAMI_YEARS = "plate,|background", 0.25, 200
_VERY_LARGE = 7.5


def section(data: Path) -> Section:
    result = runs.four_lines(data)
    route = next(route for route in result.summary["routes"] if route["name"] == _LINE)
    events = result.events[result.events["route"] == _LINE]
    ael, paper = route["ael"], PAPER[_LINE]
    rare, paper_rare = TAIL_PROBABILITY * route["tvar_99"], TAIL_PROBABILITY * paper[2]
    curve = _curve(events)
    other_readings = [
        np.trapezoid(curve.probability, curve.loss),
        np.trapezoid(curve.probability.clip(max=0.1), curve.loss),
        _curve(events.assign(loss_mean=events["loss_no_residual"])).ael,
    ]
    very_large = _curve(events[events["magnitude"] >= _VERY_LARGE]).ael
    blocks = [
        "## The gap in AEL",
        paragraph(
            finding(
                abs(rare / paper_rare - 1) < 0.05,
                "**The whole gap lies in losses that come more often than once in 100 years.**",
            ),
            f"On {_LINE}, the rarer losses add {rare:.0f} to our AEL and {paper_rare:.0f} to the paper's.",
            f"The frequent ones add {ael - rare:.0f} against {paper[0] - paper_rare:.0f}. Because the rare losses were",
            "fitted to the paper, this shows that our curve has another shape, but not which end of it is right.",
        ),
        f"![AEL of {_LINE}, summed from rare losses to frequent ones, beside the paper's]({chart.PATH})",
        _older_sources(result.events),
        paragraph(
            finding(
                min(other_readings) > 1.5 * paper[0],
                "Other definitions of AEL do not close the gap, and neither does dropping the scatter of shaking.",
            ),
            f"Counting only magnitude {_VERY_LARGE} and above gives {very_large / paper[0]:.1f} times the paper's AEL,",
            "but the paper states no such limit. These trials take each earthquake at its mean loss, and none of",
            "them changed a default.",
        ),
    ]
    return Section(blocks)


def _older_sources(events: pd.DataFrame) -> str:
    ratios = []
    for name, printed in PAPER.items():
        own = events[events["route"] == name]
        rates, sagami = own["annual_rate"], own["source_group"] == "Sagami Trough"
        rates = rates.mask(own["source_group"].str.contains(_UNNAMED), rates * _UNNAMED_FACTOR)
        rates = rates.mask(sagami, rates / rates[sagami].sum() / _SAGAMI_YEARS)
        ratios.append(_indices(own.assign(annual_rate=rates)) / printed)
    ael, var, tail = map(span, np.transpose(ratios))
    return paragraph(
        finding(
            np.abs(np.subtract(ratios, 1)).max() < 0.25,
            "**The gap most likely lies in the source model.**",
        ),
        f"We multiplied the rates of earthquakes on no named fault by {_UNNAMED_FACTOR}, a fitted factor, and let the",
        f"Sagami Trough break once in {_SAGAMI_YEARS} years. All four lines then come close: AEL is {ael} times the",
        f"paper's, VaR {var} and Tail-VaR {tail}. We lack the paper's source model of 2007, so we cannot confirm this.",
    )


def _curve(events: pd.DataFrame) -> LossCurve:
    return LossCurve.from_events(
        events["loss_mean"].to_numpy(float), events["annual_rate"].to_numpy(float)
    )


def _indices(events: pd.DataFrame) -> Floats:
    curve = _curve(events)
    return np.array([curve.ael, curve.var_99, curve.tvar_99])
