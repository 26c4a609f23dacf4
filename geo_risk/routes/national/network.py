"""This module imports MLIT's railway data (N02) into the cache, and reads it from there."""

import io
import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations
from pathlib import Path

import geopandas as gpd
import pandas as pd
import shapely

from geo_risk.common.errors import InputError
from geo_risk.common.folders import cache_folder
from geo_risk.common.messages import msg
from geo_risk.common.runlog import no_inputs
from geo_risk.files.disk import StoredFile, files_under, members, read_bytes
from geo_risk.files.gis.vectors import read_features
from geo_risk.files.writing import replacing
from geo_risk.routes.features.select import INDEX_FIELD
from geo_risk.routes.national.names import Catalogue, LineName
from geo_risk.routes.stations.endpoints import parse_point
from geo_risk.routes.stations.places import station_key

LINE = "N02_003"
OPERATOR = "N02_004"
STATION = "N02_005"
CREDIT = msg(
    "Lines and stations: processed from National Land Numerical Information (railway data), MLIT, "
    "CC BY 4.0."
)
_TEXT_FIELDS = ["N02_001", "N02_002", LINE, OPERATOR, STATION]
_FIELDS = [*_TEXT_FIELDS, "geometry"]
_REQUIRED_FIELDS = {"railroadsection": {LINE, OPERATOR}, "station": {LINE, OPERATOR, STATION}}
_LAYER_FILE = re.compile(
    r"(?P<edition>N02-\d\d)_(?P<layer>RailroadSection|Station)\w*\.(geojson|shp)", re.IGNORECASE
)
_NEAR_DEGREES = 0.005
_SAME_STATION_DEGREES = 0.004


class NetworkMissingError(InputError):
    """A name cannot be looked up, since the national network has not been fetched."""


@dataclass(frozen=True, eq=False)
class NationalNetwork:
    """A NationalNetwork is one edition of N02, with all the lines and stations of Japan."""

    edition: str
    features: gpd.GeoDataFrame
    """The features are pieces of track, and platforms, which have a station's name."""

    @cached_property
    def catalogue(self) -> Catalogue:
        pairs = self.track[[OPERATOR, LINE]].drop_duplicates().to_numpy()
        return Catalogue([LineName(operator, line) for operator, line in pairs])

    @cached_property
    def track(self) -> gpd.GeoDataFrame:
        return self.features[self.features[STATION].isna()]

    @cached_property
    def platforms(self) -> gpd.GeoDataFrame:
        return self.features[self.features[STATION].notna()]

    def features_of(self, lines: Sequence[LineName]) -> gpd.GeoDataFrame:
        """Return the track and the platforms of these lines."""
        is_wanted = pd.MultiIndex.from_frame(self.features[[OPERATOR, LINE]]).isin(lines)
        return self.features[is_wanted].reset_index(drop=True)


def network_file() -> Path | None:
    """Return the file of the newest edition in the cache, or None if there is none."""
    return max((cache_folder() / "mlit").glob("N02-*.parquet"), default=None)


def fetched_network() -> NationalNetwork | None:
    """Return the network in the cache, or None if there is none or only a damaged one.

    A file that may not be read raises InputError.
    """
    path = network_file()
    return _read_cached(path, path.stat().st_mtime_ns) if path else None


@lru_cache(1)
def _read_cached(path: Path, _modified_ns: int) -> NationalNetwork | None:
    # The lines that a run takes are saved beside its study, so this file is none of its inputs.
    with no_inputs():
        content = read_bytes(path)
    try:
        return NationalNetwork(path.stem, gpd.read_parquet(io.BytesIO(content))[_FIELDS])
    except (OSError, ValueError, KeyError):
        return None


def holds_network(path: Path) -> bool:
    """Return whether an archive or a folder holds a layer of N02."""
    return any(_LAYER_FILE.fullmatch(file.name) for file in _files_in(path))


def import_network(path: Path) -> str:
    """Replace the edition in the cache, and return the new edition's name.

    The path is that of MLIT's archive, or of the folder that it unpacks to.
    """
    files = _files_in(path)
    matches = {file: match for file in files if (match := _LAYER_FILE.fullmatch(file.name))}
    edition = max((match["edition"].upper() for match in matches.values()), default="")
    layers = []
    for layer, required in _REQUIRED_FIELDS.items():
        candidates = [
            file
            for file, match in matches.items()
            if match["edition"].upper() == edition and match["layer"].lower() == layer
        ]
        features = _read_layer(max(candidates, key=_preference), files) if candidates else None
        if features is None or not required.issubset(features.columns):
            cause = msg("this does not hold both the lines and the stations of N02")
            remedy = msg("Give the whole archive of MLIT's railway data, such as N02-24_GML.zip.")
            raise InputError(cause, remedy, file=path)
        layers.append(features.dropna(subset=[*required, "geometry"]).reindex(columns=_FIELDS))
    table = pd.concat(layers, ignore_index=True).astype(dict.fromkeys(_TEXT_FIELDS, "string"))
    _replace_cached(edition, gpd.GeoDataFrame(table))
    return edition


def _preference(file: StoredFile) -> tuple[bool, bool]:
    """Rank the copies of one layer: GeoJSON is preferred, and then a copy in UTF-8."""
    is_json = file.name.endswith("json")
    is_utf8 = "UTF" in (file.inner or str(file))
    return is_json, is_utf8


def _replace_cached(edition: str, features: gpd.GeoDataFrame) -> None:
    target = cache_folder() / "mlit" / f"{edition}.parquet"
    with replacing(target) as stream:
        features.to_parquet(stream, index=False)
    for other in target.parent.glob("N02-*.parquet"):
        if other != target:
            other.unlink()


def _files_in(path: Path) -> list[StoredFile]:
    likely_files = [
        file for file in files_under(path) if file == path or file.name.upper().startswith("N02")
    ]
    return [member for file in likely_files for member in members(file)]


def _read_layer(file: StoredFile, all_files: Sequence[StoredFile]) -> gpd.GeoDataFrame:
    """Read a layer. One in an archive is first copied out, together with its sidecars."""
    if not file.inner:
        return read_features(file.path)
    stem = file.inner.rpartition(".")[0]
    namesakes = [other for other in all_files if (other.inner or "").rpartition(".")[0] == stem]
    with tempfile.TemporaryDirectory() as folder:
        for member in namesakes:
            Path(folder, member.name).write_bytes(member.read())
        try:
            return read_features(Path(folder, file.name))
        except InputError as error:
            remedy = msg("Download it again.")
            raise InputError(error.cause, remedy, file=file, place=error.place) from None


def joined_between(features: gpd.GeoDataFrame, start: str, end: str) -> gpd.GeoDataFrame:
    """Return the lines as one network, unless each passes both places and so is an alternative."""
    lines = [line for _, line in features.groupby([OPERATOR, LINE])]
    if len(lines) == 1:
        return features
    if all(_passes(line, start, "start") and _passes(line, end, "end") for line in lines):
        return features
    links = [link for first, second in combinations(lines, 2) for link in _links(first, second)]
    joined = gpd.GeoDataFrame(pd.concat([features, *links], ignore_index=True), crs=features.crs)
    # With its line's name, a line's only station on the service would pass for a crossing.
    joined.loc[joined[STATION].notna(), LINE] = None
    return joined.assign(**{INDEX_FIELD: f"{start}–{end}"})


def _passes(line: gpd.GeoDataFrame, place: str, keyword: str) -> bool:
    """Return whether a line passes a place, which is LON,LAT or the name of a station."""
    if point := parse_point(place, keyword):
        is_near = shapely.dwithin(line.geometry.to_numpy(), shapely.Point(point), _NEAR_DEGREES)
        return bool(is_near.any())
    return station_key(place) in set(line[STATION].dropna().map(station_key))


def _links(first: gpd.GeoDataFrame, second: gpd.GeoDataFrame) -> list[gpd.GeoDataFrame]:
    """Return the track that joins two lines at the stations where their platforms lie apart."""
    links = []
    shared_stations = set(first[STATION].dropna()) & set(second[STATION].dropna())
    for name in shared_stations:
        platform = first[first[STATION] == name].iloc[:1]
        other_platform = second[second[STATION] == name].iloc[:1]
        link = shapely.shortest_line(platform.geometry.iloc[0], other_platform.geometry.iloc[0])
        if 0 < link.length < _SAME_STATION_DEGREES:
            as_track = platform.assign(**{STATION: None})
            links.append(as_track.set_geometry([link], crs=platform.crs))
    return sorted(links, key=lambda link: link.geometry.iloc[0].bounds)
