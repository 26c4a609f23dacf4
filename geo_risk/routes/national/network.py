"""MLIT's railway data, N02: from its archive into the cache, and from there into lines with their stations."""

import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

import geopandas as gpd
import pandas as pd

from geo_risk.common.errors import InputError
from geo_risk.common.folders import cache_folder
from geo_risk.common.messages import msg
from geo_risk.files.disk import StoredFile, files_under, members
from geo_risk.files.gis.vectors import read_features
from geo_risk.files.writing import replacing
from geo_risk.routes.national.names import Catalogue, LineName

LINE, OPERATOR, STATION = "N02_003", "N02_004", "N02_005"
CREDIT = msg(
    "Lines and stations: processed from National Land Numerical Information (railway data), MLIT, CC BY 4.0."
)
_FIELDS = ["N02_001", "N02_002", LINE, OPERATOR, STATION, "geometry"]
_MEMBER = re.compile(
    r"(?P<edition>N02-\d\d)_(?P<part>RailroadSection|Station)\w*\.(?P<kind>geojson|shp)",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class NationalNetwork:
    edition: str
    features: gpd.GeoDataFrame
    """Pieces of track, and platforms, which have a station's name."""

    @cached_property
    def catalogue(self) -> Catalogue:
        return Catalogue(
            [LineName(*pair) for pair in self.track[[OPERATOR, LINE]].drop_duplicates().to_numpy()]
        )

    @cached_property
    def track(self) -> gpd.GeoDataFrame:
        return self.features[self.features[STATION].isna()]

    @cached_property
    def platforms(self) -> gpd.GeoDataFrame:
        return self.features[self.features[STATION].notna()]

    def features_of(self, lines: Sequence[LineName]) -> gpd.GeoDataFrame:
        is_wanted = pd.MultiIndex.from_frame(self.features[[OPERATOR, LINE]]).isin(lines)
        return self.features[is_wanted].reset_index(drop=True)


def network_file() -> Path | None:
    return max((cache_folder() / "mlit").glob("N02-*.parquet"), default=None)


def fetched_network() -> NationalNetwork | None:
    """None if the cache has none, or only a damaged one."""
    path = network_file()
    return _loaded(path, path.stat().st_mtime_ns) if path else None


@lru_cache(1)
def _loaded(path: Path, _changed: int) -> NationalNetwork | None:
    try:
        return NationalNetwork(path.stem, gpd.read_parquet(path)[_FIELDS])
    except (OSError, ValueError, KeyError):
        return None


def holds_network(path: Path) -> bool:
    return any(_MEMBER.fullmatch(file.name) for file in _files_in(path))


def import_network(path: Path) -> str:
    """From an archive, or the folder that it unpacks to. It replaces the edition in the cache, and gives its name."""
    files = _files_in(path)
    found = [(match, file) for file in files if (match := _MEMBER.fullmatch(file.name))]
    edition = max((match["edition"].upper() for match, _ in found), default="")
    parts = []
    for part, needed in (
        ("railroadsection", {LINE, OPERATOR}),
        ("station", {LINE, OPERATOR, STATION}),
    ):
        own = [
            file
            for match, file in found
            if (match["edition"].upper(), match["part"].lower()) == (edition, part)
        ]
        best = min(
            own,
            key=lambda file: (
                not file.name.endswith("json"),
                "UTF" not in (file.inner or str(file)),
            ),
            default=None,
        )
        if not best or not needed <= {*(features := _read(best, files)).columns}:
            remedy = msg("Give the whole archive of MLIT's railway data, such as N02-24_GML.zip.")
            raise InputError(
                msg("this does not hold both the lines and the stations of N02"), remedy, file=path
            )
        parts.append(features.dropna(subset=[*needed, "geometry"]).reindex(columns=_FIELDS))
    table = gpd.GeoDataFrame(
        pd.concat(parts, ignore_index=True).astype(dict.fromkeys(_FIELDS[:-1], "string"))
    )
    with replacing(target := cache_folder() / "mlit" / f"{edition}.parquet") as stream:
        table.to_parquet(stream, index=False)
    for other in target.parent.glob("N02-*.parquet"):
        if other != target:
            other.unlink()
    return edition


def _files_in(path: Path) -> list[StoredFile]:
    near = (
        file for file in files_under(path) if file == path or file.name.upper().startswith("N02")
    )
    return [member for file in near for member in members(file)]


def _read(file: StoredFile, files: Sequence[StoredFile]) -> gpd.GeoDataFrame:
    if not file.inner:
        return read_features(file.path)
    stem = file.inner.rpartition(".")[0]
    with tempfile.TemporaryDirectory() as folder:
        for one in (one for one in files if (one.inner or "").rpartition(".")[0] == stem):
            Path(folder, one.name).write_bytes(one.read())
        try:
            return read_features(Path(folder, file.name))
        except InputError as error:
            raise InputError(
                error.cause, msg("Download it again."), file=file, place=error.place
            ) from None
