"""A run's lines come as files, as objects in memory or by name. This module gets their features."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import geopandas as gpd
import pandas as pd
import shapely

from geo_risk.common.account import Account
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg, setting
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, account_of
from geo_risk.files.gis.coordinate_systems import system_of
from geo_risk.files.gis.vectors import in_lon_lat
from geo_risk.routes.features.select import with_index_as_names
from geo_risk.routes.formats.by_format import read_route_file
from geo_risk.routes.national.by_name import features_of_routes, railways_named
from geo_risk.routes.national.network import CREDIT, NetworkMissingError, fetched_network
from geo_risk.routes.read_routes import Input
from geo_risk.study.run.in_memory import GeoJsonText, stand_in
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.inputs import LineSettings

_SETTINGS_OF_ONE_FILE = (
    "where",
    "name_field",
    "start",
    "end",
    "along",
    "start_km",
    "structures",
    "assets",
    "stations",
)


@dataclass(frozen=True)
class LineInputs:
    """These are the features of a run's lines, before they are joined into routes."""

    inputs: list[Input]
    paths: list[Path]
    """The study knows each input by this path, also if it came from memory."""
    from_memory: dict[str, gpd.GeoDataFrame]
    """These features have no file yet, and are saved under these names."""

    @classmethod
    def read(cls, given: Sequence[object], run: Run[CommandSettings]) -> Self:
        """Read what the caller gave, and then the lines that `line` and `operator` name."""
        items = list(given)
        _forget_replaced_lines(items, run)
        named = _named_lines(run)
        if named is not None:
            items.append(named)
        if not items:
            remedy = msg(
                "Give a file of lines, a line's name with `line`, or a study with `study`."
            )
            raise InputError(msg("no route is given"), remedy)

        inputs = []
        paths = []
        from_memory = {}
        for number, item in enumerate(items, 1):
            stem = "route" if len(items) == 1 else f"route-{number}"
            if path := _as_file(item, stem, run.log):
                if isinstance(item, str | os.PathLike):
                    stem = path.stem
                features = read_route_file(path, run.reading, run.log)
                inputs.append(Input(features, str(path), stem, account_of(path)))
            else:
                path = Path(f"{stem}.geojson")
                features = _as_features(item, run.group(LineSettings).crs)
                from_memory[path.name] = features
                if item is named:
                    label = msg("the national railway network")
                else:
                    label = msg("route input {number}", number=number)
                account = run.log.accounts.setdefault(path, Account(label))
                inputs.append(Input(features, label, stem, account))
            paths.append(path)
        _warn_of_inherited(items, paths, run)
        run.record(routes=tuple(paths))
        return cls(inputs, paths, from_memory)


def _forget_replaced_lines(items: Sequence[object], run: Run[CommandSettings]) -> None:
    """Let go of the lines of a zipped study if others are given, which may need their names."""
    in_use = [item for item in items if isinstance(item, Path)]
    for path in run.group(LineSettings).routes:
        if path not in in_use:
            run.log.in_memory.pop(path, None)


def _named_lines(run: Run[CommandSettings]) -> gpd.GeoDataFrame | None:
    """Return the lines that `line` and `operator` name, with their stations.

    The study keeps these features in place of the names, so it outlives the network's edition.
    """
    settings = run.group(LineSettings)
    if not (settings.line or settings.operator):
        return None
    network = fetched_network()
    if not network:
        remedy = msg("Run `geo-risk fetch` with the same `line` or `operator` first.")
        raise NetworkMissingError(msg("the national railway network has not been fetched"), remedy)
    max_gap_m = settings.max_gap_m
    railways = railways_named(settings.line, settings.operator, network, max_gap_m, run.log)
    run.log.credit(CREDIT)
    run.record(line=(), operator=())
    # With `along`, each line is an alternative, which need not pass both places by itself.
    start, end = (None, None) if settings.along else (settings.start, settings.end)
    return features_of_routes(railways, start, end, max_gap_m, run.log)


def _as_file(item: object, stem: str, log: RunLog) -> Path | None:
    """Return the path of an input that goes through the readers of files, or None for shapes.

    GeoJSON text and tables of points are held in the log, under a path that stands in for them.
    """
    if isinstance(item, Path) and item in log.in_memory:
        return item
    if isinstance(item, str | os.PathLike):
        return Path(item).expanduser().resolve()
    if isinstance(item, GeoJsonText):
        path = Path(f"{stem}.geojson")
        log.in_memory[path] = item.content
        return path
    if isinstance(item, pd.DataFrame) and not isinstance(item, gpd.GeoDataFrame):
        return Path(stand_in(stem, item, "table", log))
    return None


def _as_features(item: object, crs: str | None) -> gpd.GeoDataFrame:
    """Return any object that holds shapes as features in longitude and latitude."""
    if isinstance(item, shapely.Geometry):
        system = system_of(shapely.get_coordinates(item), crs)
        features = gpd.GeoDataFrame(geometry=[item], crs=system)
    elif isinstance(item, dict) and _are_shapes(list(item.values())):
        lines = list(item.values())
        system = system_of(shapely.get_coordinates(lines), crs)
        features = gpd.GeoDataFrame({"name": list(item)}, geometry=lines, crs=system)
    elif isinstance(item, gpd.GeoSeries):
        features = gpd.GeoDataFrame(geometry=item.rename(None))
    elif isinstance(item, gpd.GeoDataFrame):
        features = item
    else:
        cause = msg("a {kind} is no route", kind=type(item).__name__)
        raise InputError(cause, msg("Give a path, a GeoDataFrame or a shapely line."))
    return in_lon_lat(with_index_as_names(features), crs, msg("the GeoDataFrame"))


def _are_shapes(values: Sequence[object]) -> bool:
    return all(isinstance(value, shapely.Geometry) for value in values)


def _warn_of_inherited(
    items: Sequence[object], paths: Sequence[Path], run: Run[CommandSettings]
) -> None:
    """Warn if a study is the template for other lines, which some of its settings may not suit."""
    if "routes" not in run.inherited:
        return
    # Lines from memory may take the name of the file that the study has its own in.
    are_files = all(isinstance(item, str | os.PathLike) for item in items)
    origins = run.study_inputs.stored.origins
    of_study = [origins.get(path, path) for path in run.inherited["routes"]]
    if are_files and of_study == [origins.get(path, path) for path in paths]:
        return
    if inherited := [setting(name) for name in _SETTINGS_OF_ONE_FILE if name in run.inherited]:
        warning = msg(
            "The routes are not the study's, and these settings of it still apply: {names}.",
            names=inherited,
        )
        run.log.warn(Code.STUDY_SETTINGS_INHERITED, warning)
