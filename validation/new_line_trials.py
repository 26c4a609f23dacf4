"""This module treats built lines as if they were drawn, and measures what comes out."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

import geo_risk
from validation import modern_lines, runs

KANTO = "terrain/kanto-31m.tif"
JAPAN = "terrain/japan-250m.tif"
_MOUNTAIN_LINES = "terrain/mountain-lines.csv.gz"
_TUNNEL_STATES = (2, 3)
_STEP_M = 20


class Section(NamedTuple):
    line: str
    tunnel: float
    """This is the published share of tunnel."""
    start: str | None = None
    end: str | None = None


SHINKANSEN = {
    "Nagano to Toyama": Section("Hokuriku", 0.53, "138.1888,36.6431", "137.2133,36.7014"),
    "Kanazawa to Tsuruga": Section("Hokuriku", 0.29, "136.6478,36.5781", "136.0763,35.6448"),
    "Shin-Yatsushiro to Kagoshima": Section("Kyushu", 0.69, "130.6347,32.5180", "130.5413,31.5837"),
    "Nishi-Kyushu": Section("Nishi-Kyushu", 0.61),
    "Sapporo extension": Section("Hokkaido Extension", 0.76),
    "Hiroshima to Hakata": Section("Sanyo", 0.53, "132.4754,34.3977", "130.4207,33.5897"),
}


def mountain_tunnels(data: Path, **options: Any) -> pd.DataFrame:
    """Return the km of tunnel on each stretch: `mapped`, `found`, and in `both`.

    Where a segment has a mix, each km counts by its share of tunnel.
    """
    points = dict(list(pd.read_csv(data / _MOUNTAIN_LINES).groupby("line")))
    lines = {name: shapely.LineString(rows[["lon", "lat"]]) for name, rows in points.items()}
    defaults = {"terrain": data / KANTO, "segment_length_m": _STEP_M, "track_map": "none"}
    result = geo_risk.screen(lines, **runs.jshis(data), **(defaults | options))
    km = {}
    for name, segments in result.segments.groupby("route"):
        rows = points[name]
        along = (segments["start_km"] + segments["end_km"]) / 2 / segments["end_km"].max()
        found = np.interp(rows["chainage_m"] / rows["chainage_m"].max(), along, _tunnel(segments))
        mapped = rows["gsi_state"].isin(_TUNNEL_STATES).to_numpy()
        steps = {"mapped": mapped.sum(), "found": found.sum(), "both": found[mapped].sum()}
        km[name] = pd.Series(steps) * _STEP_M / 1000
    return pd.DataFrame(km).T


def shinkansen_tunnel(section: Section, data: Path, **options: Any) -> float:
    """Return the share of tunnel that a section gets as a new line."""
    defaults = {"terrain": data / JAPAN, "build": "elevated", "track_map": "none"}
    result = geo_risk.screen(
        data / "routes/osm/shinkansen-lines.json",
        where=f"name={section.line}",
        start=section.start,
        end=section.end,
        line_class="shinkansen",
        **runs.jshis(data),
        **(defaults | options),
    )
    segments = result.segments
    return float(np.average(_tunnel(segments), weights=segments["length_m"]))


def ael_over_mapped(
    names: Mapping[str, str], data: Path, with_tunnels: bool, **options: Any
) -> pd.Series:
    """Return the AEL of some modern lines as new ones, over that with their mapped structures."""
    mapped = modern_lines.as_mapped(data)
    track = modern_lines.lines(data)
    defaults = {"terrain": data / KANTO, "build": "elevated", "track_map": "none"}
    if with_tunnels:
        table = mapped.structure_table
        is_tunnel = table["structure"].str.contains("tunnel") & table["route"].isin(names)
        defaults["structures"] = table[is_tunnel]
    drawn = modern_lines.assessed(track[track["name"].isin(names)], data, **(defaults | options))
    return (_ael(drawn) / _ael(mapped)).loc[list(names)].rename(names)


def typical_miss(ratios: pd.Series) -> float:
    """Return the factor by which ratios miss 1, as the root mean square of their logarithms."""
    return float(np.exp(np.sqrt(np.mean(np.log(ratios) ** 2))))


def _ael(result: geo_risk.Assessment) -> pd.Series:
    return result.route_table.set_index("route")["ael"]


def _tunnel(segments: pd.DataFrame) -> pd.Series:
    return segments.filter(regex="^share_.*tunnel$").sum(axis=1)
