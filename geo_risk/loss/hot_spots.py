"""Where along the lines the risk lies."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Floats
from geo_risk.routes.cut import line_numbers

CAUSES = ("hazard", "ground", "structure")
_SMOOTHING_KM = 0.5
_JOIN_KM = 0.3
_ROUND_LENGTHS_KM = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)


def hot_spots(
    segments: pd.DataFrame,
    share_of_length: float,
    value: str = "ael",
    if_typical: Floats | None = None,
) -> list[dict[str, Any]]:
    """The riskiest share of the length, joined into hot spots and ranked by how far each exceeds the mean.

    With the segments' `ael_if_typical`, each hot spot's excess is put down to its causes.
    """
    length_km = segments["length_m"].to_numpy() / 1000
    line = line_numbers(segments)
    # Lines are set far apart on one axis, so that nothing is smoothed or joined across two of them.
    end_km = length_km.cumsum() + line * 100
    density = _smoothed(segments[value].to_numpy(), length_km, end_km)
    threshold = np.quantile(density, 1 - share_of_length, weights=length_km, method="inverted_cdf")
    mean = segments[value].sum() / length_km.sum()
    threshold = min(max(threshold, mean), density.max())
    # A hot spot runs on while it stays nearly as bad, so that it ends where the ground or the structure does.
    hot = np.flatnonzero(density >= min(threshold, max(0.85 * threshold, mean)) * (1 - 1e-9))
    gaps_km = end_km[hot[1:]] - length_km[hot[1:]] - end_km[hot[:-1]]
    runs = np.split(hot, np.flatnonzero(gaps_km > _JOIN_KM + 1e-6) + 1)
    describe = _describer(segments, value)
    rows = [slice(run[0], run[-1] + 1) for run in runs if density[run].max() >= threshold]
    spots = [*map(describe, rows)]
    if if_typical is not None:
        steps = np.column_stack([if_typical[:, ::-1] * length_km[:, None] * 10, segments[value]])
        along_all = steps.sum(axis=0) / length_km.sum()
        for spot, own in zip(spots, rows, strict=True):
            spot |= _causes(steps[own].sum(axis=0), along_all * spot["length_km"])
    return sorted(spots, key=lambda spot: mean * spot["length_km"] - spot[value])


def _causes(own: Floats, usual: Floats) -> dict[str, Any]:
    """Each holds the AEL with typical ground and structures, then with its own ground, then as it is.

    The three steps multiply, so the logarithmic mean shares out the excess with nothing left over.
    """
    logs = np.diff(np.log(np.maximum(own, 1e-300)) - np.log(np.maximum(usual, 1e-300)), prepend=0)
    excess = own[-1] - usual[-1]
    parts = logs * (excess / logs.sum() if abs(logs.sum()) > 1e-9 else own[-1])
    by_cause = {f"excess_{cause}": float(part) for cause, part in zip(CAUSES, parts, strict=True)}
    return {"excess": float(excess), **by_cause, "main_cause": CAUSES[parts.argmax()]}


def even_intervals(
    route: pd.DataFrame, columns: list[str], most: int = 12
) -> list[dict[str, float]]:
    """Sums over intervals of one round length. A remnant joins the one before it."""
    total_km = route["end_km"].iloc[-1]
    step_km = next((km for km in _ROUND_LENGTHS_KM if total_km / km <= most + 0.25), total_km)
    last = max(int(np.ceil(total_km / step_km - 0.25)) - 1, 0)
    groups = route.groupby(((route["start_km"] + route["end_km"]) / 2 // step_km).clip(upper=last))
    table = groups.agg({"start_km": "min", "end_km": "max", **dict.fromkeys(columns, "sum")})
    return list(table.to_dict("records"))


def _smoothed(values: Floats, length_km: Floats, end_km: Floats) -> Floats:
    middle = end_km - length_km / 2
    first, last = np.searchsorted(middle, [middle - _SMOOTHING_KM / 2, middle + _SMOOTHING_KM / 2])
    loss, length = np.append(0, values.cumsum()), np.append(0, length_km.cumsum())
    return np.asarray((loss[last] - loss[first]) / (length[last] - length[first]))


def _describer(segments: pd.DataFrame, value: str) -> Callable[[slice], dict[str, Any]]:
    """A network has thousands of hot spots, so the columns are taken out of the table once."""
    prefixes = {f"main_{kind}": f"{value}_{kind}_" for kind in ("structure", "source")}
    parts = {
        key: {
            name.removeprefix(prefix): segments[name].to_numpy()
            for name in segments
            if name.startswith(prefix)
        }
        for key, prefix in prefixes.items()
    }
    names = ["branch", "start_km", "end_km", "length_m", "lon", "lat", "amplification", value]
    columns, routes = (
        {name: segments[name].to_numpy() for name in names if name in segments},
        segments["route"].array,
    )

    def describe(rows: slice) -> dict[str, Any]:
        run = {name: column[rows] for name, column in columns.items()}
        length_km, middle = run["length_m"].sum() / 1000, len(run["lon"]) // 2
        return {
            "route": routes[rows.start + middle],
            **({"branch": int(run["branch"][middle])} if "branch" in run else {}),
            "start_km": float(run["start_km"][0]),
            "end_km": float(run["end_km"][-1]),
            "length_km": float(length_km),
            "lon": float(run["lon"][middle]),
            "lat": float(run["lat"][middle]),
            value: float(run[value].sum()),
            f"{value}_per_km": float(run[value].sum() / length_km),
            "amplification": float(np.average(run["amplification"], weights=run["length_m"])),
            **{
                key: max(own, key=lambda name: own[name][rows].sum())
                for key, own in parts.items()
                if own
            },
        }

    return describe
