"""Where Line-3's AEL comes from, and what could put the paper's so much lower."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Floats
from geo_risk.loss.curves import TAIL_PROBABILITY, LossCurve
from validation import runs
from validation.document import Section, finding, paragraph, series, span, table
from validation.papers import chart
from validation.papers.route_paper import PAPER

_LINE = "Line-3"
_SLAB = "Philippine Sea plate, slab"
_UNNAMED, _UNNAMED_FACTOR, _SAGAMI_YEARS = "plate,|background", 0.25, 200
_LARGE, _VERY_LARGE = 7, 7.5
_AREA = "AEL as the area under annual exceedance probability, not rate"
_NO_VARIABILITY = "No variability in shaking"
_AREA_TO_TENTH = "That area below 10% a year, where the paper's curves start to rise"
_ONLY_VERY_LARGE = f"Only magnitude {_VERY_LARGE} and above"
_NO_SLABS = "No earthquakes in either slab"


def section(data: Path) -> Section:
    result = runs.four_lines(data)
    route = next(route for route in result.summary["routes"] if route["name"] == _LINE)
    events = result.events[result.events["route"] == _LINE]
    ael, paper = route["ael"], PAPER[_LINE]
    rare, paper_rare = TAIL_PROBABILITY * route["tvar_99"], TAIL_PROBABILITY * paper[2]
    free = runs.line_3(data, runs.free_slight_damage, samples=2).events
    shares = {
        "Source": _largest(route["ael_by_source"], 4),
        "Magnitude": {f"under M{_LARGE}": events["ael"][events["magnitude"] < _LARGE].sum()},
        "Return period of the shaking": {
            band.replace("_", " ").removesuffix("y") + " years": part for band, part in route["ael_by_shaking"].items()
        },
        "Structure": _largest(route["ael_by_structure"], 4),
        "Damage state": {"slight": ael - free["ael"].sum()},
    }
    split = [
        (by, "; ".join(f"{name}: {part / ael:.0%}" for name, part in parts.items())) for by, parts in shares.items()
    ]
    trials = {name: indices / paper for name, indices in _trials(data, events, free).items()}
    nearest = sorted(trials, key=lambda name: np.abs(np.log(trials[name])).max())[:2]
    very_large = (events["magnitude"] >= _VERY_LARGE).sum()
    blocks = [
        "## The gap in AEL",
        paragraph(
            finding(
                abs(rare / paper_rare - 1) < 0.05,
                "**The whole gap lies in losses that come more often than once in 100 years.**",
            ),
            f"The rarer ones add 1% of Tail-VaR to AEL: on {_LINE}, {rare:.0f} here and {paper_rare:.0f} in the paper.",
            f"The rest is {ael - rare:.0f} against {paper[0] - paper_rare:.0f}. As the tail was fitted, this says that",
            "our curve has another shape, and not which end of it is right.",
        ),
        f"![AEL of {_LINE}, summed from rare losses to frequent ones, beside the paper's]({chart.PATH})",
        table([f"{_LINE}'s AEL by", "Shares"], split),
        paragraph("Each trial below takes every earthquake at its mean loss. None of them changed a default."),
        table(
            ["Trial", "Ours over the paper's: AEL / VaR / Tail-VaR"], [(n, series(r, ".2f")) for n, r in trials.items()]
        ),
        paragraph(
            finding(
                min(trials[name][0] for name in (_AREA, _AREA_TO_TENTH, _NO_VARIABILITY)) > 1.5,
                "Neither area closes the gap, nor does dropping the variability.",
            ),
            finding(
                set(nearest) == {_ONLY_VERY_LARGE, _NO_SLABS} and very_large < 100_000,
                f"Counting only magnitude {_VERY_LARGE} and above, or no slab earthquakes, comes nearest. The paper "
                f"states neither, and has several hundred thousand earthquakes; the first leaves {very_large:,}.",
            ),
        ),
        _older_sources(result.events),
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
        finding(np.abs(np.subtract(ratios, 1)).max() < 0.25, "**The gap most likely lies in the source model.**"),
        f"With the paper's curves, the rates of unnamed sources times {_UNNAMED_FACTOR} (fitted) and the Sagami Trough",
        f"once in {_SAGAMI_YEARS} years, all four lines come close: AEL is {ael} times the paper's, VaR {var} and",
        f"Tail-VaR {tail}. We lack the paper's 2007 source model, and so cannot confirm it.",
    )


def _trials(data: Path, events: pd.DataFrame, free: pd.DataFrame) -> dict[str, Floats]:
    curve, groups = _curve(events), events["source_group"]
    indices = _indices(events)
    return {
        "As it is": indices,
        _AREA: np.array([np.trapezoid(curve.probability, curve.loss), *indices[1:]]),
        _AREA_TO_TENTH: np.array([np.trapezoid(curve.probability.clip(max=0.1), curve.loss), *indices[1:]]),
        _NO_VARIABILITY: _indices(events.assign(loss_mean=events["loss_no_residual"])),
        f"Only magnitude {_LARGE} and above": _indices(events[events["magnitude"] >= _LARGE]),
        _ONLY_VERY_LARGE: _indices(events[events["magnitude"] >= _VERY_LARGE]),
        "Only named faults and subduction earthquakes": _indices(events[~groups.str.contains(_UNNAMED)]),
        "No earthquakes in the Philippine Sea slab": _indices(events[groups != _SLAB]),
        _NO_SLABS: _indices(events[~groups.str.endswith("slab")]),
        "Site factor 3 in place of 2": _indices(runs.line_3(data, runs.site_factor(3), samples=2).events),
        "Slight damage costs nothing": _indices(free),
        "That, and no Philippine Sea slab": _indices(free[free["source_group"] != _SLAB]),
    }


def _curve(events: pd.DataFrame) -> LossCurve:
    return LossCurve.from_events(events["loss_mean"].to_numpy(float), events["annual_rate"].to_numpy(float))


def _indices(events: pd.DataFrame) -> Floats:
    curve = _curve(events)
    return np.array([curve.ael, curve.var_99, curve.tvar_99])


def _largest(parts: Mapping[str, float], count: int) -> dict[str, float]:
    return {name.replace(" plate,", ""): parts[name] for name in sorted(parts, key=parts.__getitem__)[::-1][:count]}
