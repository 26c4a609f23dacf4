"""How far Line-3's indices move with the settings and the assumed curves."""

from pathlib import Path
from typing import Any

import numpy as np

from geo_risk.common.arrays import Floats
from validation import runs
from validation.document import Section, finding, paragraph, series, table
from validation.papers.route_paper import INDICES

_NUMERICAL: dict[str, list[dict[str, Any]]] = {
    "Segments of 25; 500 m, not 100": [{"segment_length_m": 25}, {"segment_length_m": 500}],
    "50; 2,000 samples, not 500": [{"samples": 50}, {"samples": 2000}],
}
_MODEL: dict[str, list[dict[str, Any]]] = {
    "Correlation `none`; `full`, not `spatial`": [{"correlation": "none"}, {"correlation": "full"}],
    "`renewal`, not `poisson`": [{"occurrence": "renewal"}],
}
_CURVES: dict[str, list[dict[str, Any]]] = {
    "Site factor 1.5; 3, not 2": [{"edit": runs.site_factor(factor)} for factor in (1.5, 3)],
    "The bridge's median PGVs x 0.8; 1.25": [
        {"edit": runs.stronger(factor, "bridge")} for factor in (0.8, 1.25)
    ],
    "All median PGVs x 0.8; 1.25": [{"edit": runs.stronger(factor)} for factor in (0.8, 1.25)],
}


def section(data: Path) -> Section:
    base = _indices(data)
    changes = {
        name: np.array([_indices(data, **options) / base - 1 for options in variants])
        for name, variants in (_NUMERICAL | _MODEL | _CURVES).items()
    }
    rows = [
        (name, *("; ".join(map(_percent, column)) for column in change.T))
        for name, change in changes.items()
    ]
    numerical, model, curves = (
        max(np.abs(changes[name]).max() for name in group)
        for group in (_NUMERICAL, _MODEL, _CURVES)
    )
    lead = paragraph(
        f"Line-3 at the defaults has AEL / VaR / Tail-VaR of {series(base)}.",
        finding(
            numerical < model < curves,
            f"The curves matter most, by up to {curves:.0%}; segments and samples least, by up to {numerical:.1%}.",
        ),
    )
    return Section(
        ["## Sensitivity", lead, table(["Change", "AEL", "VaR 99", "Tail-VaR 99"], rows)]
    )


def _indices(data: Path, **options: Any) -> Floats:
    route = runs.line_3(data, **options).summary["routes"][0]
    return np.array([route[index] for index in INDICES])


def _percent(change: float) -> str:
    return (
        "0" if abs(change) < 0.0005 else format(change, "+.1%" if abs(change) < 0.0995 else "+.0%")
    )
