"""This section shows how far Line-3's indices move with the settings and the assumed curves."""

from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from geo_risk.common.arrays import Floats
from validation import runs
from validation.document import Section, finding, paragraph, series, table
from validation.papers.route_paper import Indices

_Trials: TypeAlias = dict[str, list[dict[str, Any]]]
"""Trials give the options of each run, by the label of the row that shows those runs."""

_NUMERICAL: _Trials = {
    "Segments of 25; 500 m, not 100": [{"segment_length_m": 25}, {"segment_length_m": 500}],
    "50; 2,000 samples, not 500": [{"samples": 50}, {"samples": 2000}],
}
_MODEL: _Trials = {
    "Correlation `none`; `full`, not `spatial`": [{"correlation": "none"}, {"correlation": "full"}],
    "`renewal`, not `poisson`": [{"occurrence": "renewal", "start_year": 2017}],
}
_CURVES: _Trials = {
    "Site factor 1.5; 3, not 2": [{"edit": runs.site_factor(factor)} for factor in (1.5, 3)],
    "The bridge's median PGVs x 0.8; 1.25": [
        {"edit": runs.stronger(factor, "bridge")} for factor in (0.8, 1.25)
    ],
    "All median PGVs x 0.8; 1.25": [{"edit": runs.stronger(factor)} for factor in (0.8, 1.25)],
}


def section(data: Path) -> Section:
    base = _indices(data)
    changes = {}
    rows = []
    for label, variants in (_NUMERICAL | _MODEL | _CURVES).items():
        changes[label] = np.array([_indices(data, **options) / base - 1 for options in variants])
        cells = ["; ".join(map(_percent, index_changes)) for index_changes in changes[label].T]
        rows.append((label, *cells))

    def largest_change(trials: _Trials) -> float:
        return float(max(np.abs(changes[label]).max() for label in trials))

    numerical = largest_change(_NUMERICAL)
    model = largest_change(_MODEL)
    curves = largest_change(_CURVES)
    lead = paragraph(
        f"Line-3 at the defaults has AEL / VaR / Tail-VaR of {series(base)}.",
        finding(
            numerical < model < curves,
            f"The curves matter most, by up to {curves:.0%}; segments and samples least, by up "
            f"to {numerical:.1%}.",
        ),
    )
    header = ["Change", "AEL", "VaR 99", "Tail-VaR 99"]
    return Section(["## Sensitivity", lead, table(header, rows)])


def _indices(data: Path, **options: Any) -> Floats:
    route = runs.line_3(data, **options).summary["routes"][0]
    return np.array([route[index] for index in Indices._fields])


def _percent(change: float) -> str:
    """Format a change, with a decimal only if it rounds to under 10%."""
    if abs(change) < 0.0005:
        return "0"
    if abs(change) < 0.0995:
        return f"{change:+.1%}"
    return f"{change:+.0%}"
