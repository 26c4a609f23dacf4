"""This script measures the engine's approximations against plain NumPy, on real data.

Run it as `python -m benchmarks.accuracy`, with GEO_RISK_REFERENCE_DATA set.
"""

import os
import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from shapely import LineString

import geo_risk
from geo_risk.common.arrays import Floats
from validation import plain_engine as plain
from validation import runs

# Each is 3 km long. The last two cross the Tachikawa and Uemachi faults, where shaking is least
# smooth.
LINES = {
    "Tama river": [(139.672, 35.590), (139.662, 35.565)],
    "Tachikawa": [(139.385, 35.715), (139.418, 35.715)],
    "Osaka": [(135.480, 34.690), (135.513, 34.690)],
}
SHAKING_SPACINGS_M = (0, 500)


def main() -> None:
    folder = os.environ.get("GEO_RISK_REFERENCE_DATA")
    if not folder:
        sys.exit("Set GEO_RISK_REFERENCE_DATA.")
    data = Path(folder)

    print(
        "line, spacing m: worst segment AEL, route AEL, worst 475-year PGV, VaR, Tail-VaR "
        "(errors in %)"
    )
    for name, points in LINES.items():
        print_line_errors(data, name, LineString(points))
    print_tail_share_errors(data)
    print_national_errors(data)


def print_line_errors(data: Path, name: str, line: LineString) -> None:
    """Compare a line's figures, at each spacing of the shaking, with the plain engine's."""
    options = runs.jshis(data) | {"correlation": "full", "library": runs.PAPER, "samples": 2000}
    results = {
        spacing_m: geo_risk.assess(line, shaking_spacing_m=spacing_m, **options)
        for spacing_m in SHAKING_SPACINGS_M
    }
    slow = plain.Plain(results[0])
    segment_ael = slow.mean_losses() @ slow.rate
    residuals, chances = plain.residual_grid(48)
    losses = np.concatenate([slow.losses(residual).sum(axis=0) for residual in residuals])
    rates = np.outer(chances, slow.rate).ravel()
    var_99 = plain.loss_at(losses, rates, np.array(0.01))
    tvar_99 = plain.loss_at(losses, rates, plain.TAIL).mean()

    for spacing_m, result in results.items():
        route = result.summary["routes"][0]
        errors = [
            np.abs(result.segments["ael"] / segment_ael - 1).max(),
            route["ael"] / segment_ael.sum() - 1,
            pgv_475_errors(slow, result.segments["pgv_475"].to_numpy()).max(),
            route["var_99"] / var_99 - 1,
            route["tvar_99"] / tvar_99 - 1,
        ]
        print(f"{name}, {spacing_m}: {in_percent(errors)}", flush=True)


def pgv_475_errors(slow: plain.Plain, pgv: Floats) -> Floats:
    """Return each PGV's relative error, from the error of its rate and the slope of its curve."""
    step = 0.01
    ln_rate = np.log(slow.rate_above(pgv))
    ln_rate_one_step_up = np.log(slow.rate_above(pgv * (1 + step)))
    ln_rate_error = ln_rate + np.log(475)
    return np.abs(ln_rate_error / (ln_rate_one_step_up - ln_rate) * step)


def print_tail_share_errors(data: Path) -> None:
    sources = data / "openquake/benchmark/source_model.xml"
    quick = geo_risk.assess(runs.LINE_3, sources=sources, vs30=400, plain_sums=False)
    exact = geo_risk.assess(runs.LINE_3, sources=sources, vs30=400, plain_sums=True)
    source_errors = np.abs(tail_shares_by_source(quick) - tail_shares_by_source(exact))
    segment_errors = (quick.segments["tvar_99_share"] / exact.segments["tvar_99_share"] - 1).abs()
    print(
        "shares of Tail-VaR, against plain sums: worst source (in points), median and worst "
        "segment (in %)"
    )
    errors = [source_errors.max(), segment_errors.median(), segment_errors.max()]
    print(in_percent(errors), flush=True)


def tail_shares_by_source(result: geo_risk.Assessment) -> Floats:
    sources = result.summary["routes"][0]["main_sources"]
    return np.array([source["tvar_99_share"] for source in sources])


def print_national_errors(data: Path) -> None:
    network = sorted((data / "routes/network").glob("*.geojson"))
    quick = geo_risk.screen(network, **runs.jshis(data), plain_sums=False).segments
    exact = geo_risk.screen(network, **runs.jshis(data), plain_sums=True).segments
    print(
        "all Japan, against plain sums: the median, 99.9th percentile and worst of segments, and "
        "the total (in %)"
    )
    for column in ("ael", "pgv_475"):
        segment_errors = (quick[column] / exact[column] - 1).abs()
        total_error = quick[column].sum() / exact[column].sum() - 1
        errors = [*segment_errors.quantile([0.5, 0.999, 1]), total_error]
        print(f"{column}: {in_percent(errors, decimals=4)}")


def in_percent(errors: Iterable[float], decimals: int = 3) -> str:
    return ", ".join(f"{100 * error:.{decimals}f}" for error in errors)


if __name__ == "__main__":
    main()
