"""Measures the engine's approximations against plain NumPy on real data: python -m benchmarks.accuracy"""

import os
import sys
from pathlib import Path

import numpy as np
from shapely import LineString

import geo_risk
from validation import plain_engine as plain

# Each is 3 km long. The last two cross the Tachikawa and Uemachi faults, where shaking is least smooth.
LINES = {
    "Tama river": [(139.672, 35.590), (139.662, 35.565)],
    "Tachikawa": [(139.385, 35.715), (139.418, 35.715)],
    "Osaka": [(135.480, 34.690), (135.513, 34.690)],
}
LINE_3 = [(139.701, 35.659), (139.631, 35.487)]


def main() -> None:
    data = Path(
        os.environ.get("GEO_RISK_REFERENCE_DATA") or sys.exit("Set GEO_RISK_REFERENCE_DATA.")
    )
    real = {
        "sources": data / "jshis/sources-2017",
        "ground": data / "jshis/ground",
        "correlation": "full",
    }
    print(
        "line, spacing m: worst segment AEL, route AEL, worst 475-year PGV, VaR, Tail-VaR (errors in %)"
    )
    for name, points in LINES.items():
        results = {
            m: geo_risk.assess(
                LineString(points), **real, library="omine-2011", shaking_spacing_m=m, samples=2000
            )
            for m in (0, 500)
        }
        slow = plain.Plain(results[0])
        ael = slow.mean_losses() @ slow.rate
        nodes, weights = plain.residual_grid(48)
        losses = np.concatenate([slow.losses(z).sum(axis=0) for z in nodes])
        curve = plain.loss_at(
            losses, np.outer(weights, slow.rate).ravel(), np.append(0.01, plain.TAIL)
        )
        for spacing, result in results.items():
            route, pgv = result.summary["routes"][0], result.segments["pgv_475"].to_numpy()
            here, beyond = np.log(slow.rate_above(pgv)), np.log(slow.rate_above(pgv * 1.01))
            errors = [
                np.abs(result.segments["ael"] / ael - 1).max(),
                route["ael"] / ael.sum() - 1,
                np.abs((here + np.log(475)) / (beyond - here) * 0.01).max(),
                route["var_99"] / curve[0] - 1,
                route["tvar_99"] / curve[1:].mean() - 1,
            ]
            print(
                f"{name}, {spacing}: " + ", ".join(f"{100 * error:.3f}" for error in errors),
                flush=True,
            )
    peer = {"sources": data / "openquake/benchmark/source_model.xml", "vs30": 400}
    both = [geo_risk.assess(LineString(LINE_3), **peer, plain_sums=one) for one in (False, True)]
    by_source = [
        [source["tvar_99_share"] for source in one.summary["routes"][0]["main_sources"]]
        for one in both
    ]
    by_segment = (both[0].segments["tvar_99_share"] / both[1].segments["tvar_99_share"] - 1).abs()
    print(
        "shares of Tail-VaR, against plain sums: worst source (in points), median and worst segment (in %)"
    )
    errors = [np.abs(np.subtract(*by_source)).max(), by_segment.median(), by_segment.max()]
    print(", ".join(f"{100 * error:.3f}" for error in errors), flush=True)
    network = sorted((data / "routes/network").glob("*.geojson"))
    quick, exact = (
        geo_risk.screen(
            network, sources=real["sources"], ground=real["ground"], plain_sums=one
        ).segments
        for one in (False, True)
    )
    print(
        "all Japan, against plain sums: the median, 99.9th percentile and worst of segments, and the total (in %)"
    )
    for column in ("ael", "pgv_475"):
        errors = [*(quick[column] / exact[column] - 1).abs().quantile([0.5, 0.999, 1])]
        errors.append(quick[column].sum() / exact[column].sum() - 1)
        print(f"{column}: " + ", ".join(f"{100 * error:.4f}" for error in errors))


if __name__ == "__main__":
    main()
