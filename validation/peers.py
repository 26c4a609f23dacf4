"""This section compares the engine with PEER's verification cases and OpenQuake."""

from pathlib import Path

import numpy as np
import pandas as pd

import geo_risk
from geo_risk.common.arrays import Floats
from validation import peer_cases, runs
from validation.document import Section, Verdict, finding, paragraph, table

_BENCHMARK_KM = 20


def section(data: Path) -> Section:
    peer_folder = data / "peer"
    on_nodes = [peer_cases.relative_errors(peer_folder, case) for case in peer_cases.CASES]
    peer_median = max(np.median(errors) for errors in on_nodes)
    peer_worst = max(errors.max() for errors in on_nodes)
    label = f"PEER Set 1, cases {', '.join(peer_cases.CASES)}, ruptures on nodes"
    rows = [(label, f"at most {peer_median:.2%}", f"{peer_worst:.1%}")]
    for case in ("2", "11"):
        errors = peer_cases.relative_errors(peer_folder, case, converged=True)
        rows.append(_error_row(f"PEER case {case}, converged layout", errors))

    benchmark = data / "openquake/benchmark"
    hazard_errors = _hazard_errors(benchmark)
    label = "OpenQuake 3.26.2: an invented Tokyo model, annual probabilities above 1e-5"
    rows.append(_error_row(label, hazard_errors))

    ael = _benchmark_ael(benchmark)
    exact_ael = pd.read_csv(benchmark / "expected_ael.csv")["aal"].sum()
    ael_error = abs(ael / exact_ael - 1)
    label = f"AEL of {_BENCHMARK_KM} km in that model: {ael:.2f}, against an exact {exact_ael:.2f}"
    rows.append((label, "", f"{ael_error:.1%}"))

    excess = peer_cases.published_over_closed_form(peer_folder) - 1
    note = paragraph(
        "The first row lays ruptures out on nodes, as the published solutions do.",
        finding(
            excess > 0.02,
            f"That has its own error: the published case 2 is up to {excess:.0%} above the "
            "closed form.",
        ),
        "The invented model has a plane 100 km long, which OpenQuake keeps flat and geo-risk "
        "bends with the Earth. The exact AEL is a sum over OpenQuake's ruptures. NRML area and "
        "complex-fault sources agree less closely; [Earthquake sources](reference/sources.md) "
        "has those checks and the others.",
    )
    verdict = Verdict(
        "The arithmetic of hazard and AEL",
        finding(peer_worst < 0.07 and hazard_errors.max() < 0.03 and ael_error < 0.01, "Yes"),
        f"Within {hazard_errors.max():.1%} of OpenQuake; within {peer_worst:.1%} of PEER's "
        "cases, laid out as published",
    )
    differences = table(["Against", "Median difference", "Worst"], rows)
    return Section(["## The engine", differences, note], [verdict])


def _error_row(label: str, errors: Floats) -> tuple[str, str, str]:
    return label, f"{np.median(errors):.2%}", f"{errors.max():.1%}"


def _hazard_errors(folder: Path) -> Floats:
    expected = pd.read_csv(folder / "expected_hazard_curves.csv", index_col=["lon", "lat"])
    levels = [float(name.removeprefix("poe-")) for name in expected]
    result = geo_risk.hazard(
        at=expected.index.tolist(), sources=folder / "source_model.xml", levels=levels
    )
    openquake = expected.to_numpy().ravel()
    ours = -np.expm1(-result.curves["annual_rate"].to_numpy())
    is_counted = openquake > 1e-5
    return np.abs(ours[is_counted] / openquake[is_counted] - 1)


def _benchmark_ael(folder: Path) -> float:
    def keep_one_state(structures: runs.Structures) -> None:
        structures.clear()
        structures["rail"] = {"beta": 0.5, "states": [{"median": 100, "loss": 200}]}

    with runs.edited_library(keep_one_state) as library:
        result = geo_risk.screen(
            runs.LINE_3, sources=folder / "source_model.xml", vs30=400, library=library
        )
    return float(result.summary["routes"][0]["ael_per_km"] * _BENCHMARK_KM)
