"""This module derives the mix of structures that lines have on each landform.

`python -m validation.landform_mix` writes the mixes into the built-in library.
"""

import os
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
from scipy.optimize import lsq_linear

import geo_risk
from geo_risk.commands.fit.command import library_text
from geo_risk.common.folders import OBSERVED
from geo_risk.common.runlog import RunLog
from geo_risk.ground.jshis import JshisGround
from geo_risk.ground.landforms import TERRAINS, terrains_at
from geo_risk.routes.track_map.features import SHINKANSEN_CODES
from geo_risk.vulnerability.library import BUILTIN
from validation import runs

_OPEN_AIR = ["embankment", "viaduct", "bridge"]
STRUCTURES = [*_OPEN_AIR, "tunnel", "bored_tunnel"]
_CONVENTIONAL_CLASSES = ("urban", "regional")
_CLASSES = (*_CONVENTIONAL_CLASSES, "shinkansen")

PUBLISHED_TUNNEL = {
    "Tokaido": 69 / 515.4,
    "Sanyo": 0.50,
    "Tohoku": (0.23 * 497 + 0.73 * 94.5 + 0.62 * 81.2) / (497 + 94.5 + 81.2),
    "Joetsu": 0.39 * 270 / 301,
    "Kyushu": (0.30 * 121 + 0.69 * 127.6) / (121 + 127.6),
    "Nishi-Kyushu": 40.7 / 67,
    "Hokkaido Extension": 160.2 / 211.7,
    "Hokkaido": 0.65,
}
"""These are the shares of tunnel, by the lines of the reference data.

Only two were checked against a source.
"""

_POOLED_KM = 20.0
"""A class's mix on a landform is blended with this length of all conventional lines' mix there."""
_UPLANDS = ["mountain", "hill"]
_MAX_TUNNEL_SHARE = 0.9
_SHORTEST_LINE_KM = 10.0

_JR_OR_PRIVATE_CODE = "4020[12]"
_SIDING_CODE = 3

_HOW_CONVENTIONAL_IS_FITTED = "on GSI's map of the railways of Kanto"
_HOW_SHINKANSEN_IS_FITTED = (
    "on GSI's map of Kanto, and in hills on eight lines' shares of tunnel, of which six are "
    "unchecked"
)
_HOW_SIGMA_IS_FITTED = "on the lines of GSI's map of Kanto"


@dataclass(frozen=True)
class MixTable:
    """A MixTable has the shares of each class of line, as a table of terrains x structures."""

    by_class: dict[str, pd.DataFrame]

    @classmethod
    def derived(cls, segments: pd.DataFrame, published: pd.DataFrame) -> "MixTable":
        """Derive the table from mapped segments.

        `published` has the terrains of the Shinkansen lines whose share of tunnel is known.
        """
        segment_km = segments[STRUCTURES].mul(segments["km"], axis=0)
        km = segment_km.groupby([segments["line_class"], segments["terrain"]]).sum()
        km = km.reindex(pd.MultiIndex.from_product([_CLASSES, TERRAINS]), fill_value=0)

        pooled = as_shares(km.loc["urban"] + km.loc["regional"])
        by_class = {
            name: as_shares(km.loc[name] + _POOLED_KM * pooled) for name in _CONVENTIONAL_CLASSES
        }
        by_class["shinkansen"] = _shinkansen_mix(km.loc["shinkansen"], pooled, published)
        return cls(by_class)

    def predicted(self, segments: pd.DataFrame) -> pd.DataFrame:
        """Return each segment's mix, from its class and its terrain."""
        keys = pd.MultiIndex.from_frame(segments[["line_class", "terrain"]])
        return pd.concat(self.by_class).loc[keys].set_axis(segments.index)


def _shinkansen_mix(
    km: pd.DataFrame, conventional: pd.DataFrame, published: pd.DataFrame
) -> pd.DataFrame:
    """Return the Shinkansen's mix, with the upland tunnels fitted to the published shares."""
    # The Shinkansen in the tiles crosses few hills. Where it has little length, it is taken to be
    # as it is elsewhere.
    mix = as_shares(km + _POOLED_KM * km.sum() / km.sum().sum())
    mix.loc["water"] = conventional.loc["water"]

    tunnels = mix["tunnel"] + mix["bored_tunnel"]
    in_lowlands = published.drop(columns=_UPLANDS) @ tunnels.drop(_UPLANDS)
    in_uplands = published.index.map(PUBLISHED_TUNNEL) - in_lowlands
    fit = lsq_linear(published[_UPLANDS], in_uplands, bounds=(0, _MAX_TUNNEL_SHARE))
    for terrain, tunnel_share in zip(_UPLANDS, fit.x, strict=True):
        open_air = mix.loc[terrain, _OPEN_AIR]
        mix.loc[terrain, _OPEN_AIR] = open_air / open_air.sum() * (1 - tunnel_share)
        mix.loc[terrain, "tunnel"] = 0
        mix.loc[terrain, "bored_tunnel"] = tunnel_share
    return mix


def as_shares(km: pd.DataFrame) -> pd.DataFrame:
    return km.div(km.sum(axis=1), axis=0)


@cache
def mapped_segments(data: Path) -> pd.DataFrame:
    """Return the segments whose structures are on the map and whose terrain is known."""
    screening = _screen(_mapped_lines(data), data, track_map=data / runs.TRACK_MAP)
    segments = with_terrain(screening.segments, data)
    return segments[(segments["structure_source"] == "map") & (segments["terrain"] != "")]


@cache
def shinkansen_terrains(data: Path) -> pd.DataFrame:
    """Return the share of each Shinkansen line's length on each terrain."""
    where = [f"name={name}" for name in PUBLISHED_TUNNEL]
    screening = _screen(data / "routes/osm/shinkansen-lines.json", data, where=where)
    segments = with_terrain(screening.segments, data)
    km = segments.pivot_table("km", index="route", columns="terrain", aggfunc="sum")
    return as_shares(km.reindex(columns=list(TERRAINS)).fillna(0))


def left_out(data: Path) -> pd.DataFrame:
    """Return each conventional segment's mix, from a table that was derived without its line."""
    segments = mapped_segments(data)
    published = shinkansen_terrains(data)
    conventional = segments[segments["line_class"] != "shinkansen"]
    mixes = []
    for _, line_segments in conventional.groupby("route"):
        table = MixTable.derived(segments.drop(line_segments.index), published)
        mixes.append(table.predicted(line_segments))
    return pd.concat(mixes).sort_index()


def mix_sigma(data: Path) -> float:
    """Return how far a line's AEL with its mapped structures lies from that with the usual mix.

    The figure is the root mean square of the logarithm of their ratio.
    """
    mapped = mapped_segments(data)
    assumed_ael = _screen(_mapped_lines(data), data).segments.loc[mapped.index, "ael"]
    segments = mapped.assign(assumed_ael=assumed_ael)
    lines = segments.groupby("route")[["km", "ael", "assumed_ael"]].sum()
    lines = lines[lines["km"] >= _SHORTEST_LINE_KM]
    ln_ratios = np.log(lines["ael"] / lines["assumed_ael"])
    return float(np.sqrt(np.mean(ln_ratios**2)))


@cache
def _mapped_lines(data: Path) -> gpd.GeoDataFrame:
    """Return the running track of JR and the private railways, named by its line's code."""
    folder = f"/vsizip/{data / runs.TRACK_MAP}/14"
    track = pyogrio.read_dataframe(
        f"MVT:{folder}", layer="railway", TILE_EXTENSION="pbf", METADATA_FILE=""
    )
    codes = track["rtCode"].astype(str)
    track = track.assign(name=codes.replace(SHINKANSEN_CODES[0], "Shinkansen"))
    is_wanted = codes.str.match(_JR_OR_PRIVATE_CODE) & (track["snglDbl"] != _SIDING_CODE)
    return track.loc[is_wanted, ["name", "geometry"]].to_crs(4326)


def _screen(lines: Path | gpd.GeoDataFrame, data: Path, **options: Any) -> geo_risk.Screening:
    defaults = runs.jshis(data) | {"track_map": "none", "terrain": "none", "build": "existing"}
    return geo_risk.screen(lines, **(defaults | options))


def with_terrain(segments: pd.DataFrame, data: Path) -> pd.DataFrame:
    """Return the segments with their terrain, their km and a column for each structure's share."""
    ground = JshisGround(runs.jshis(data)["ground"], RunLog())
    terrain = terrains_at(ground, segments["lon"].to_numpy(), segments["lat"].to_numpy())
    shares = segments.filter(regex="^share_")
    shares = shares.rename(columns=lambda name: name.removeprefix("share_"))
    shares = shares.reindex(columns=STRUCTURES, fill_value=0.0)
    kept = segments[["route", "line_class", "structure_source", "ael"]]
    return kept.assign(terrain=terrain, km=segments["length_m"] / 1000).join(shares)


def main() -> None:
    data = Path(os.environ["GEO_RISK_REFERENCE_DATA"]).resolve()
    path = BUILTIN[OBSERVED]
    library = tomllib.loads(path.read_text("utf-8"))
    del library["format"]

    table = MixTable.derived(mapped_segments(data), shinkansen_terrains(data))
    for name, shares in table.by_class.items():
        line_class = library["line_classes"][name]
        line_class["mix_by_landform"] = {
            terrain: in_whole_percent(mix) for terrain, mix in shares.iterrows()
        }
        how = _HOW_SHINKANSEN_IS_FITTED if name == "shinkansen" else _HOW_CONVENTIONAL_IS_FITTED
        line_class.setdefault("fitted", {})["mix_by_landform"] = how
    # `mix_sigma` runs with the built-in library, so the new mixes are written first.
    path.write_text(library_text(library), "utf-8")

    library["fit"]["mix_sigma"] = round(mix_sigma(data), 2)
    library["fit"]["fitted"]["mix_sigma"] = _HOW_SIGMA_IS_FITTED
    path.write_text(library_text(library), "utf-8")


def in_whole_percent(shares: pd.Series) -> dict[str, float]:
    """Round the shares, and let the largest take up the error so that they still add up to 1."""
    percent = (100 * shares).round()
    percent[percent.idxmax()] += 100 - percent.sum()
    return {name: float(value) / 100 for name, value in percent.items() if value}


if __name__ == "__main__":
    main()
