"""The structures that lines have on each landform. `python -m validation.landform_mix` writes them into the library."""

import os
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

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

TILES = "track/gsi-2019-kanto-z14.zip"
STRUCTURES = ["embankment", "viaduct", "bridge", "tunnel", "bored_tunnel"]
CLASSES = ("urban", "regional", "shinkansen")
_POOLED_KM = 20.0
"""A class's own share on a landform is blended with this much of the share of all conventional lines there."""
_UPLANDS = ["mountain", "hill"]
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
"""Shares of the length, by the lines of the reference data. Only two were checked against a source."""
SHORTEST_LINE_KM = 10.0


def _with_terrain(segments: pd.DataFrame, data: Path) -> pd.DataFrame:
    terrain = terrains_at(
        JshisGround(data / "jshis/ground", RunLog()), *segments[["lon", "lat"]].to_numpy().T
    )
    shares = segments.filter(regex="^share_").rename(
        columns=lambda name: name.removeprefix("share_")
    )
    shares = shares.reindex(columns=STRUCTURES, fill_value=0.0)
    known = segments[["route", "line_class", "structure_source", "ael"]]
    return known.assign(terrain=terrain, km=segments["length_m"] / 1000).join(shares)


def screened(lines: object, data: Path, **options: object) -> geo_risk.Screening:
    world = {
        "sources": data / "jshis/sources-2017",
        "ground": data / "jshis/ground",
        "track_map": "none",
    }
    return geo_risk.screen(lines, **world | options)


@cache
def mapped_lines(data: Path) -> gpd.GeoDataFrame:
    """The running track of JR and the private railways in the tiles, named by its line's code."""
    folder = f"/vsizip/{data / TILES}/14"
    track = pyogrio.read_dataframe(
        f"MVT:{folder}", layer="railway", TILE_EXTENSION="pbf", METADATA_FILE=""
    )
    codes = track["rtCode"].astype(str)
    track = track.assign(name=codes.replace(SHINKANSEN_CODES[0], "Shinkansen"))
    return track[codes.str.match("4020[12]") & (track["snglDbl"] != 3)][
        ["name", "geometry"]
    ].to_crs(4326)


@cache
def mapped_segments(data: Path) -> pd.DataFrame:
    segments = _with_terrain(
        screened(mapped_lines(data), data, track_map=data / TILES).segments, data
    )
    return segments[(segments["structure_source"] == "map") & (segments["terrain"] != "")]


@cache
def shinkansen_terrains(data: Path) -> pd.DataFrame:
    """The share of each line's length on each terrain."""
    lines = data / "routes/osm/shinkansen-lines.json"
    segments = _with_terrain(
        screened(lines, data, where=[f"name={name}" for name in PUBLISHED_TUNNEL]).segments, data
    )
    km = (
        segments.pivot_table("km", "route", "terrain", "sum").reindex(columns=[*TERRAINS]).fillna(0)
    )
    return km.div(km.sum(axis=1), axis=0)


@dataclass(frozen=True)
class MixTable:
    """By line class: terrains x structures."""

    by_class: dict[str, pd.DataFrame]

    @classmethod
    def derived(cls, segments: pd.DataFrame, published: pd.DataFrame) -> "MixTable":
        """`published` has the terrains of the Shinkansen lines whose share of tunnel is known."""
        km = (
            segments[STRUCTURES]
            .mul(segments["km"], axis=0)
            .groupby([segments["line_class"], segments["terrain"]])
            .sum()
        )
        km = km.reindex(pd.MultiIndex.from_product([CLASSES, TERRAINS]), fill_value=0)
        pooled = _as_shares(km.loc["urban"] + km.loc["regional"])
        tables = {name: _as_shares(km.loc[name] + _POOLED_KM * pooled) for name in CLASSES[:2]}
        # The Shinkansen in the tiles crosses few hills, and where it has little length it is taken to be as elsewhere.
        fast = _as_shares(
            km.loc["shinkansen"]
            + _POOLED_KM * km.loc["shinkansen"].sum() / km.loc["shinkansen"].sum().sum()
        )
        fast.loc["water"] = pooled.loc["water"]
        tunnels = fast["tunnel"] + fast["bored_tunnel"]
        elsewhere = published.drop(columns=_UPLANDS) @ tunnels.drop(_UPLANDS)
        wanted = published.index.map(PUBLISHED_TUNNEL) - elsewhere
        for terrain, share in zip(
            _UPLANDS, lsq_linear(published[_UPLANDS], wanted, (0, 0.9)).x, strict=True
        ):
            in_the_open = fast.loc[terrain, STRUCTURES[:3]]
            fast.loc[terrain] = [*(in_the_open / in_the_open.sum() * (1 - share)), 0, share]
        return cls(tables | {"shinkansen": fast})

    def predicted(self, segments: pd.DataFrame) -> pd.DataFrame:
        rows = pd.MultiIndex.from_frame(segments[["line_class", "terrain"]])
        return pd.concat(self.by_class).loc[rows].set_axis(segments.index)


def _as_shares(km: pd.DataFrame) -> pd.DataFrame:
    return km.div(km.sum(axis=1), axis=0)


def left_out(data: Path) -> pd.DataFrame:
    """Each segment's mix, from a table that was derived without its line."""
    segments, published = mapped_segments(data), shinkansen_terrains(data)
    conventional = segments[segments["line_class"] != "shinkansen"]
    tables = (
        (MixTable.derived(segments.drop(own.index), published), own)
        for _, own in conventional.groupby("route")
    )
    return pd.concat([table.predicted(own) for table, own in tables]).sort_index()


def mix_sigma(data: Path) -> float:
    """How far a line's AEL with its mapped structures lies from that with the library's mix, as a root mean square."""
    mapped = mapped_segments(data)
    assumed = screened(mapped_lines(data), data).segments.loc[mapped.index, "ael"]
    lines = (
        mapped.assign(assumed=assumed)
        .groupby("route")[["km", "ael", "assumed"]]
        .sum()
        .query("km >= @SHORTEST_LINE_KM")
    )
    return float(np.sqrt(np.mean(np.log(lines["ael"] / lines["assumed"]) ** 2)))


def main() -> None:
    data, path = Path(os.environ["GEO_RISK_REFERENCE_DATA"]).resolve(), BUILTIN[OBSERVED]
    library = tomllib.loads(path.read_text("utf-8"))
    del library["format"]
    table = MixTable.derived(mapped_segments(data), shinkansen_terrains(data))
    for name, shares in table.by_class.items():
        own = library["line_classes"][name]
        own["mix_by_landform"] = {
            terrain: _in_whole_percent(row) for terrain, row in shares.iterrows()
        }
        own.setdefault("fitted", {})["mix_by_landform"] = _HOW[
            "shinkansen" if name == "shinkansen" else "conventional"
        ]
    path.write_text(library_text(library), "utf-8")
    library["fit"]["mix_sigma"] = round(mix_sigma(data), 2)
    library["fit"]["fitted"]["mix_sigma"] = _HOW["sigma"]
    path.write_text(library_text(library), "utf-8")


def _in_whole_percent(shares: pd.Series) -> dict[str, float]:
    percent = (100 * shares).round()
    percent[percent.idxmax()] += 100 - percent.sum()
    return {name: float(value) / 100 for name, value in percent.items() if value}


_HOW = {
    "conventional": "on GSI's map of the railways of Kanto",
    "shinkansen": "on GSI's map of Kanto, and in hills on eight lines' shares of tunnel, of which six are unchecked",
    "sigma": "on the lines of GSI's map of Kanto",
}

if __name__ == "__main__":
    main()
