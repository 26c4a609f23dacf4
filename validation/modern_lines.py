"""This module derives the mixes of new lines from Kanto's lines of the 1960s and later.

`python -m validation.modern_lines` writes the mixes into the built-in library.
"""

import os
import tomllib
from functools import cache
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import geopandas as gpd
import pandas as pd

import geo_risk
from geo_risk.commands.fit.command import library_text
from geo_risk.common.folders import OBSERVED
from geo_risk.ground.landforms import TERRAINS
from geo_risk.vulnerability.library import BUILTIN
from validation import runs
from validation.landform_mix import STRUCTURES, as_shares, in_whole_percent, with_terrain

EIGHT = {
    "常磐新線": "Tsukuba Express",
    "成田空港線": "Narita Sky Access",
    "武蔵野線": "Musashino",
    "京葉線": "Keiyo",
    "相模原線": "Keio Sagamihara",
    "田園都市線": "Den-en-toshi",
    "埼玉高速鉄道線": "Saitama Railway",
    "りんかい線": "Rinkai",
}
FIVE_MORE = {
    "東葉高速線": "Toyo Rapid",
    "多摩線": "Odakyu Tama",
    "いずみ野線": "Sotetsu Izumino",
    "千原線": "Keisei Chihara",
    "東北線（埼京線）": "Saikyo",
}
IN_VIEW = EIGHT | FIVE_MORE
"""The mixes come from these lines, and the profile's numbers were chosen with them in view."""
UNSEEN = {
    "根岸線": "Negishi",
    "大洗鹿島線": "Oarai Kashima",
    "3号線": "Yokohama Line 3",
    "4号線": "Yokohama Line 4",
    "高尾線": "Keio Takao",
}
"""These took no part in the mixes, or in the choice of the profile's numbers."""

_NETWORK = "routes/n02/N02-19_national.zip"
_KANTO_WEST = 139.0
_KANTO_NORTH = 37.0
_UPLANDS = ["mountain", "hill"]
_POOLED_KM = 5.0
"""The mix on each landform is blended with this length of the mix that is expected there."""
_HOW_IT_IS_FITTED = (
    "on GSI's map of 13 modern lines in Kanto; at grade on flat land, on regional lines"
)
_HOW_UNDERGROUND_IS_ASSUMED = "a line that is built underground is in tunnel throughout"


@cache
def lines(data: Path) -> gpd.GeoDataFrame:
    """Return the track of the modern lines, under their names in N02."""
    with ZipFile(data / _NETWORK) as archive:
        members = [name for name in archive.namelist() if "RailroadSection." in name]
    member = next(name for name in members if name.endswith((".geojson", ".shp")))
    track = gpd.read_file(f"zip://{data / _NETWORK}!{member}")
    # Other cities have lines of the same numbers.
    track = track[track["N02_003"].isin(IN_VIEW | UNSEEN)].cx[_KANTO_WEST:, :_KANTO_NORTH]
    return track[["N02_003", "geometry"]].rename(columns={"N02_003": "name"})


def assessed(routes: Any, data: Path, **options: Any) -> geo_risk.Assessment:
    """Assess lines as modern urban ones, so that only their structures differ between runs."""
    alike = {"line_class": "urban", "design": "modern", "samples": 1, "terrain": "none"}
    return geo_risk.assess(routes, **runs.jshis(data), **(alike | options))


@cache
def as_mapped(data: Path) -> geo_risk.Assessment:
    return assessed(lines(data), data, track_map=data / runs.TRACK_MAP, build="existing")


@cache
def mapped_km(data: Path) -> pd.DataFrame:
    """Return the km of each structure, by line and terrain."""
    segments = with_terrain(as_mapped(data).segments, data)
    is_known = (segments["structure_source"] == "map") & (segments["terrain"] != "")
    segments = segments[is_known & segments["route"].isin(IN_VIEW)]
    segment_km = segments[STRUCTURES].mul(segments["km"], axis=0)
    return segment_km.groupby([segments["route"], segments["terrain"]]).sum()


def mixes_of_ways(km: pd.DataFrame) -> dict[str, Any]:
    """Return the library's table `mixes`, from the km of each structure by line and terrain."""
    classes = geo_risk.read_library().line_classes
    km = km.groupby("terrain").sum().reindex(list(TERRAINS), fill_value=0)
    overall = km.sum() / km.sum().sum()
    # These lines cross no mountain, where the Shinkansen is the only modern evidence.
    expected = pd.DataFrame([overall] * len(km), km.index)
    for terrain in ("mountain", "water"):
        usual = classes["shinkansen"].mix_by_landform[terrain]
        expected.loc[terrain] = pd.Series(usual).reindex(STRUCTURES, fill_value=0)
    shares = as_shares(km + _POOLED_KM * expected)
    elevated = {terrain: in_whole_percent(mix) for terrain, mix in shares.iterrows()}

    in_uplands = {terrain: elevated[terrain] for terrain in _UPLANDS}
    regional = classes["regional"]
    in_tunnel = {terrain: {"tunnel": 1.0} for terrain in TERRAINS}
    in_tunnel |= {terrain: {"bored_tunnel": 1.0} for terrain in _UPLANDS}
    return {
        "elevated": {"mix": in_whole_percent(overall), "mix_by_landform": elevated},
        "at-grade": {"mix": regional.mix, "mix_by_landform": regional.mix_by_landform | in_uplands},
        "underground": {"mix": {"tunnel": 1.0}, "mix_by_landform": in_tunnel},
    }


def main() -> None:
    data = Path(os.environ["GEO_RISK_REFERENCE_DATA"]).resolve()
    path = BUILTIN[OBSERVED]
    library = tomllib.loads(path.read_text("utf-8"))
    del library["format"]
    new_lines = library["new_lines"]
    new_lines["mixes"] = mixes_of_ways(mapped_km(data))
    new_lines["fitted"] = {"mixes": _HOW_IT_IS_FITTED}
    new_lines["assumed"]["mixes"] = _HOW_UNDERGROUND_IS_ASSUMED
    path.write_text(library_text(library), "utf-8")


if __name__ == "__main__":
    main()
