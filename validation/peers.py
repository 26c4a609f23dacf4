"""The engine against PEER's verification cases and OpenQuake."""

from pathlib import Path

import numpy as np
import pandas as pd

import geo_risk
from geo_risk.common.arrays import Floats
from validation import peer_cases as peer
from validation import peer_layouts, runs
from validation.document import Section, Verdict, finding, paragraph, table

_BENCHMARK_KM = 20


def section(data: Path) -> Section:
    folder, benchmark = data / "peer", data / "openquake/benchmark"
    on_nodes = [peer.relative_errors(folder, case) for case in peer.CASES]
    median, worst = max(map(np.median, on_nodes)), max(map(np.max, on_nodes))
    converged = {case: peer_layouts.converged_errors(folder, case) for case in ("2", "11")}
    hazard = _hazard_errors(benchmark)
    ael, expected = _ael(benchmark), pd.read_csv(benchmark / "expected_ael.csv")["aal"].sum()
    ael_error = abs(ael / expected - 1)
    rows = [
        (
            f"PEER Set 1, cases {', '.join(peer.CASES)}, ruptures on nodes",
            f"at most {median:.2%}",
            f"{worst:.1%}",
        ),
        *(
            (f"PEER case {case}, converged layout", *_errors(errors))
            for case, errors in converged.items()
        ),
        (
            "OpenQuake 3.26.2: an invented Tokyo model, annual probabilities above 1e-5",
            *_errors(hazard),
        ),
        (
            f"AEL of {_BENCHMARK_KM} km in that model: {ael:.2f}, against an exact {expected:.2f}",
            "",
            f"{ael_error:.1%}",
        ),
    ]
    excess = peer_layouts.published_over_closed_form(folder) - 1
    note = paragraph(
        "The first row lays ruptures out on nodes, as the published solutions do.",
        finding(
            excess > 0.02,
            f"That has its own error: the published case 2 is up to {excess:.0%} above the closed form.",
        ),
        "The invented model has a plane 100 km long, which OpenQuake keeps flat and geo-risk bends with the Earth.",
        "The exact AEL is a sum over OpenQuake's ruptures. NRML area and complex-fault sources agree less closely;",
        "[Earthquake sources](reference/sources.md) has those checks and the others.",
    )
    verdict = Verdict(
        "The arithmetic of hazard and AEL",
        finding(worst < 0.07 and hazard.max() < 0.03 and ael_error < 0.01, "Yes"),
        f"Within {hazard.max():.1%} of OpenQuake; within {worst:.1%} of PEER's cases, laid out as published",
    )
    return Section(
        ["## The engine", table(["Against", "Median difference", "Worst"], rows), note], [verdict]
    )


def _errors(errors: Floats) -> tuple[str, str]:
    return f"{np.median(errors):.2%}", f"{errors.max():.1%}"


def _hazard_errors(folder: Path) -> Floats:
    expected = pd.read_csv(folder / "expected_hazard_curves.csv", index_col=["lon", "lat"])
    levels = [float(name.removeprefix("poe-")) for name in expected]
    result = geo_risk.hazard(
        at=expected.index.tolist(), sources=folder / "source_model.xml", levels=levels
    )
    theirs, ours = expected.to_numpy().ravel(), -np.expm1(-result.curves["annual_rate"].to_numpy())
    return np.abs(ours[theirs > 1e-5] / theirs[theirs > 1e-5] - 1)


def _ael(folder: Path) -> float:
    def one_state(structures: runs.Structures) -> None:
        structures.clear()
        structures["rail"] = {"beta": 0.5, "states": [{"median": 100, "loss": 200}]}

    with runs.library(one_state) as library:
        result = geo_risk.screen(
            runs.LINE_3, sources=folder / "source_model.xml", vs30=400, library=library
        )
    return float(result.summary["routes"][0]["ael_per_km"] * _BENCHMARK_KM)
