"""The routes of a run, read and cut."""

import hashlib
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk.common.account import Account
from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError, listing
from geo_risk.common.geodesy import LON_LAT
from geo_risk.common.messages import msg, setting
from geo_risk.common.notes import Code
from geo_risk.common.records import IfKnown
from geo_risk.common.runlog import account_of
from geo_risk.files.gis.coordinate_systems import system_of
from geo_risk.files.gis.vectors import in_lon_lat
from geo_risk.loss.hot_spots import HotSpot
from geo_risk.routes.cut import cut_routes, gaps_of, line_between
from geo_risk.routes.features.columns import common_attributes
from geo_risk.routes.features.select import with_index_as_names
from geo_risk.routes.formats.by_format import read_route_file
from geo_risk.routes.read_routes import Input, read_routes
from geo_risk.routes.route import Route
from geo_risk.routes.stations.sections import Station, sections_of, stations_around
from geo_risk.routes.stretch import Stretch
from geo_risk.routes.structures.chainage import with_structures
from geo_risk.routes.structures.traits import HEADERS
from geo_risk.study.exposure.default_mix import CRACK_M, structure_names, with_default_mix
from geo_risk.study.exposure.line_classes import Classes, has_classes
from geo_risk.study.exposure.mapped_track import with_mapped_structures
from geo_risk.study.exposure.named_lines import named_lines
from geo_risk.study.exposure.stations import StationSources
from geo_risk.study.run.in_memory import GeoJsonText, stand_in
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.inputs import LineSettings, StructureSettings
from geo_risk.study.settings.option import PathLike

Line: TypeAlias = (
    "PathLike | pd.DataFrame | gpd.GeoSeries | shapely.Geometry | Mapping[str, shapely.Geometry]"
)
"""A path, a GeoDataFrame, a DataFrame of points, a GeoSeries, a shapely line, or a dict of such lines by name."""
Lines: TypeAlias = "Line | Sequence[Line] | GeoJsonText | None"
_OF_ONE_FILE = ("where", "name_field", "start", "end", "start_km", "structures", "stations")


@dataclass(frozen=True)
class RouteDescription:
    """What a route is, apart from its risk."""

    name: str
    length_km: float
    segments: int
    start: list[float]
    end: list[float]
    left_out_km: float
    stations: IfKnown[list[Station]]
    mix: dict[str, float]
    line_class: str | None
    design: str | None
    mix_assumed: float
    mapped_km: float
    assumed: list[str]


@dataclass(frozen=True)
class Layout:
    given: dict[str, gpd.GeoDataFrame]
    """Lines that came from memory, under the file names that the study knows them by."""
    routes: dict[str, Route]
    segments: gpd.GeoDataFrame
    assumed: dict[str, list[str]] = field(default_factory=dict)
    """For each route, which of "line_class" and "design" are assumed on some part of it."""
    stations: dict[str, list[Station]] = field(default_factory=dict)

    @cached_property
    def sections(self) -> pd.DataFrame | None:
        return sections_of([*self.routes.values()], self.stations) if self.stations else None

    @cached_property
    def _sections_by_route(self) -> dict[str, pd.DataFrame]:
        assert self.sections is not None
        return dict(
            list(
                (
                    self.sections.query("branch == 0")
                    if "branch" in self.sections
                    else self.sections
                ).groupby("route")
            )
        )

    def between_stations(self, route: str, stretch: Stretch) -> Stretch:
        """Name the stations between which a stretch lies. A branch has none."""
        if self.sections is None or stretch.branch:
            return stretch
        names = stations_around(self._sections_by_route[route], stretch.start_km, stretch.end_km)
        return replace(stretch, from_station=names["from_station"], to_station=names["to_station"])

    def with_stations(self, spots: Iterable[HotSpot]) -> list[HotSpot]:
        """Give hot spots the stations between which they lie, if the routes have stations."""
        if self.sections is None:
            return list(spots)
        named = []
        for spot in spots:
            stretch = self.between_stations(spot.route, spot.stretch)
            named.append(
                replace(spot, from_station=stretch.from_station, to_station=stretch.to_station)
            )
        return named

    @classmethod
    def read(
        cls,
        routes: Lines,
        run: Run[CommandSettings],
        with_branches: bool = False,
        assumed_class: str = "",
        with_landforms: bool = True,
    ) -> Self:
        settings, log = run.group(LineSettings), run.log
        items: Sequence[Any] = (
            settings.routes
            if routes is None
            else routes
            if isinstance(routes, list | tuple)
            else [routes]
        )
        named = named_lines(run)
        if not (items := [*items, *([] if named is None else [named])]):
            raise InputError(
                msg("no route is given"),
                msg("Give a file of lines, a line's name with `line`, or a study with `study`."),
            )
        inputs, paths, given = [], [], {}
        for number, item in enumerate(items, 1):
            stem = "route" if len(items) == 1 else f"route-{number}"
            if isinstance(item, str | os.PathLike):
                paths.append(Path(item).expanduser().resolve())
                inputs.append(_from_file(paths[-1], paths[-1].stem, run))
            elif isinstance(item, GeoJsonText):
                paths.append(Path(f"{stem}.geojson"))
                log.in_memory[paths[-1]] = item.content
                inputs.append(_from_file(paths[-1], stem, run))
            elif isinstance(item, pd.DataFrame) and not isinstance(item, gpd.GeoDataFrame):
                paths.append(stand_in(stem, item, "table", log))
                inputs.append(_from_file(paths[-1], stem, run))
            else:
                paths.append(Path(f"{stem}.geojson"))
                given[paths[-1].name] = _as_features(item, settings.crs)
                name = (
                    msg("the national railway network")
                    if item is named
                    else msg("route input {number}", number=number)
                )
                inputs.append(
                    Input(
                        given[paths[-1].name],
                        name,
                        stem,
                        log.accounts.setdefault(paths[-1], Account(name)),
                    )
                )
        _warn_of_inherited(tuple(paths), run)
        run.record(routes=tuple(paths))
        names, with_traits = structure_names(run), has_classes(run.library)
        station_sources = StationSources.of(paths, run)
        found = read_routes(
            inputs, run.reading, names, with_branches, with_traits, log, station_sources.features
        )
        if settings.structures:
            found = with_structures(
                found, settings.structures, names, with_traits, run.reading, log
            )
        found = with_mapped_structures(found, run)
        _warn_of_gaps(found, run)
        layout = cls.of(found, run, assumed_class, with_landforms)
        if given:
            content = hashlib.sha256(layout.segments.select_dtypes("number").to_numpy().tobytes())
            content.update(" ".join(layout.segments.filter([*HEADERS]).to_numpy().ravel()).encode())
            run.given_checksums.append(content.hexdigest())
        return replace(layout, given=given, stations=station_sources.along(found, inputs, log))

    @classmethod
    def of(
        cls,
        routes: Sequence[Route],
        run: Run[CommandSettings],
        assumed_class: str = "",
        with_landforms: bool = True,
    ) -> Self:
        """Routes cut, and given what they leave unstated. Without `assumed_class`, each line's place decides."""
        settings = run.group(StructureSettings)
        segments = cut_routes(routes, settings.segment_length_m, run.library.structures)
        classes = (
            Classes.of(routes, segments, settings, assumed_class, run.library.trait_names)
            if has_classes(run.library)
            else None
        )
        if classes:
            classes.tell(run.log)
        segments = with_default_mix(segments, routes, classes, run, with_landforms)
        return cls(
            {},
            {route.name: route for route in routes},
            segments,
            classes.assumed() if classes else {},
        )

    def describe(self, segments: pd.DataFrame) -> RouteDescription:
        route, length_m = self.routes[segments["route"].iloc[0]], segments["length_m"].to_numpy()
        columns = (name for name in segments.columns.tolist() if name.startswith("share_"))
        shares = {
            name: (segments[name].to_numpy() * length_m).sum() / length_m.sum() for name in columns
        }
        spans = [span for part in (route, *route.branches) for span in part.spans]
        assumed_m = float((segments["mix_assumed"].to_numpy() * length_m).sum())
        traits = {name: _longest(segments[name], length_m) for name in HEADERS if name in segments}
        return RouteDescription(
            name=route.name,
            length_km=float(length_m.sum() / 1000),
            segments=len(segments),
            start=route.lon_lat[0].round(6).tolist(),
            end=route.lon_lat[-1].round(6).tolist(),
            left_out_km=round(float(route.left_out_m) / 1000, 3),
            stations=self.stations.get(route.name),
            mix={
                name.removeprefix("share_"): float(share) for name, share in shares.items() if share
            },
            line_class=traits.get("line_class"),
            design=traits.get("design"),
            mix_assumed=float(assumed_m / length_m.sum()),
            mapped_km=sum(span.end_m - span.start_m for span in spans if span.mapped) / 1000,
            assumed=self.assumed.get(route.name, []) + ["mix"] * (assumed_m > CRACK_M),
        )

    def located(self, table: pd.DataFrame) -> gpd.GeoDataFrame:
        """Rows about routes, each with its line: that from `start_km` to `end_km`, or else all of the route."""
        lines = []
        for row in table.to_dict("records"):
            parts = [route := self.routes[row["route"]], *route.branches]
            if "start_km" in row:
                lines.append(
                    line_between(
                        parts[row.get("branch", 0)], row["start_km"] * 1000, row["end_km"] * 1000
                    )
                )
            else:
                lines.append(shapely.MultiLineString([part.lon_lat for part in parts]))
        return gpd.GeoDataFrame(table, geometry=lines, crs=LON_LAT)

    def with_own_columns(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table of routes, with the attributes of their features. One that varies along a route is left empty."""
        names = table["route" if "route" in table else "name"]
        own = pd.DataFrame(
            [common_attributes(self.routes[name].features) for name in names], index=table.index
        )
        repeated = [
            column
            for column in own
            if column in table and own[column].tolist() == table[column].tolist()
        ]
        return table.join(
            own.drop(columns=repeated).rename(columns={name: f"{name}_input" for name in table})
        )


def _longest(column: pd.Series, length_m: Floats) -> str:
    codes, values = column.array.factorize()
    return str(min(zip(-np.bincount(codes, length_m), values.tolist(), strict=True))[1])


def _from_file(path: Path, stem: str, run: Run[CommandSettings]) -> Input:
    return Input(read_route_file(path, run.reading, run.log), str(path), stem, account_of(path))


def _warn_of_inherited(paths: tuple[Path, ...], run: Run[CommandSettings]) -> None:
    """A study is a fair template for a revised line, but what it says of its own lines may not suit the new one."""
    if run.inherited.get("routes", paths) != paths and (
        kept := [name for name in _OF_ONE_FILE if name in run.inherited]
    ):
        text = msg(
            "The routes are not the study's, and these settings of it still apply: {names}.",
            names=[*map(setting, kept)],
        )
        run.log.warn(Code.STUDY_SETTINGS_INHERITED, text)


def _warn_of_gaps(routes: list[Route], run: Run[CommandSettings]) -> None:
    table_of_structures = run.group(LineSettings).structures and any(
        route.spans for route in routes
    )
    for route in routes:
        if (route.spans or table_of_structures) and (gaps := gaps_of(route)):
            where = listing((f"{start / 1000:.3f}-{end / 1000:.3f}" for start, end in gaps), 5)
            total_km = sum(end - start for start, end in gaps) / 1000
            run.log.warn(
                Code.MIX_FILLS_GAP,
                msg(
                    "{name}: {total_km:.2f} km without a stated structure take the default mix: km {where}.",
                    name=route.name,
                    total_km=total_km,
                    where=where,
                ),
            )


def _as_features(item: Any, crs: str | None) -> gpd.GeoDataFrame:
    if isinstance(item, shapely.Geometry):
        item = gpd.GeoDataFrame(geometry=[item], crs=system_of(shapely.get_coordinates(item), crs))
    elif isinstance(item, dict) and all(
        isinstance(line, shapely.Geometry) for line in item.values()
    ):
        lines = list(item.values())
        item = gpd.GeoDataFrame(
            {"name": list(item)}, geometry=lines, crs=system_of(shapely.get_coordinates(lines), crs)
        )
    elif isinstance(item, gpd.GeoSeries):
        item = gpd.GeoDataFrame(geometry=item.rename(None))
    if not isinstance(item, gpd.GeoDataFrame):
        kind = type(item).__name__
        raise InputError(
            msg("a {kind} is no route", kind=kind),
            msg("Give a path, a GeoDataFrame or a shapely line."),
        )
    return in_lon_lat(with_index_as_names(item), crs, msg("the GeoDataFrame"))
