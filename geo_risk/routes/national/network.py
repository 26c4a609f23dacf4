"""This module imports MLIT's railway data (N02) into the cache, and reads it from there."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk.common.arrays import Ints
from geo_risk.common.errors import InputError
from geo_risk.common.folders import cache_folder
from geo_risk.common.messages import msg
from geo_risk.common.runlog import no_inputs
from geo_risk.files.disk import StoredFile, files_under, members, read_bytes
from geo_risk.files.gis.vectors import read_features
from geo_risk.files.writing import patiently, replacing, temporary_folder
from geo_risk.routes.national.names import TRAM_MARK, Catalogue, LineName
from geo_risk.routes.stations.places import station_key
from geo_risk.routes.structures.vocabulary import vocabulary

KIND = "N02_001"
LINE = "N02_003"
OPERATOR = "N02_004"
STATION = "N02_005"
CREDIT = msg(
    "Lines and stations: processed from National Land Numerical Information (railway data), MLIT, "
    "CC BY 4.0."
)
_TEXT_FIELDS = [KIND, "N02_002", LINE, OPERATOR, STATION]
_FIELDS = [*_TEXT_FIELDS, "geometry"]
_REQUIRED_FIELDS = {"railroadsection": {LINE, OPERATOR}, "station": {LINE, OPERATOR, STATION}}
_LAYER_FILE = re.compile(
    r"(?P<edition>N02-\d\d)_(?P<layer>RailroadSection|Station)\w*\.(geojson|shp)", re.IGNORECASE
)
_TOUCHING_DEGREES = 0.0001  # about 10 m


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
        stations = self.platforms.groupby([OPERATOR, LINE])[STATION]
        lines = [LineName(operator, line) for operator, line in pairs]
        return Catalogue(lines, {LineName(*line): set(names) for line, names in stations})

    @cached_property
    def track(self) -> gpd.GeoDataFrame:
        return track_in(self.features)

    @cached_property
    def platforms(self) -> gpd.GeoDataFrame:
        return platforms_in(self.features)

    @cached_property
    def _rows_by_line(self) -> dict[LineName, Ints]:
        groups = self.features.groupby([OPERATOR, LINE]).indices
        return {LineName(*names): rows for names, rows in groups.items()}

    @cached_property
    def _platform_rows_by_key(self) -> dict[str, Ints]:
        return dict(self.platforms.groupby(self.platforms[STATION].map(station_key)).indices)

    def features_of(self, lines: Sequence[LineName]) -> gpd.GeoDataFrame:
        """Return the track and the platforms of these lines."""
        rows = np.unique(np.concatenate([self._rows_by_line[line] for line in lines]))
        return self.features.iloc[rows].reset_index(drop=True)

    def first_row_of(self, lines: Sequence[LineName]) -> int:
        return min(int(self._rows_by_line[line][0]) for line in lines)

    def platforms_named(self, station: str, lines: Sequence[LineName] = ()) -> gpd.GeoDataFrame:
        """Return the platforms of a station: those of these lines, or all if these have none."""
        by_key = self._platform_rows_by_key
        names = self.catalogue.spellings_on(station, lines)
        rows = [row for name in names for row in by_key.get(station_key(name), ())]
        platforms = self.platforms.iloc[rows]
        lines_here = zip(platforms[OPERATOR], platforms[LINE], strict=True)
        is_of_lines = np.array([line in lines for line in lines_here], bool)
        return platforms[is_of_lines] if is_of_lines.any() else platforms


def track_in(features: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    return features[features[STATION].isna()]


def platforms_in(features: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    return features[features[STATION].notna()]


def _with_trams_apart(features: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Give a tram a name of its own, if it shares one with a railway that it does not join."""
    is_tram = features[KIND].isin([str(vocabulary().n02.tramway_kind)])
    tram_share = is_tram.groupby([features[OPERATOR], features[LINE]]).transform("mean")
    is_mixed = (tram_share > 0) & (tram_share < 1)
    for _, line in features[is_mixed].groupby([OPERATOR, LINE]):
        track = track_in(line)
        tram = track.geometry[is_tram[track.index]].union_all()
        railway = track.geometry[~is_tram[track.index]].union_all()
        if shapely.distance(tram, railway) > _TOUCHING_DEGREES:
            features.loc[line.index[is_tram[line.index]], LINE] += TRAM_MARK
    return features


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
        features = gpd.read_parquet(io.BytesIO(content))[_FIELDS]
    except (OSError, ValueError, KeyError):
        return None
    return NationalNetwork(path.stem, _with_trams_apart(features.reset_index(drop=True)))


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
            patiently(other.unlink)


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
    with temporary_folder() as folder:
        for member in namesakes:
            Path(folder, member.name).write_bytes(member.read())
        try:
            return read_features(Path(folder, file.name))
        except InputError as error:
            remedy = msg("Download it again.")
            raise InputError(error.cause, remedy, file=file, place=error.place) from None
