"""A Layout holds the routes of a run, read and cut into segments."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk.common.arrays import Floats
from geo_risk.common.geodesy import LON_LAT
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.records import IfKnown
from geo_risk.loss.hot_spots import HotSpot
from geo_risk.routes.cut import columns_of, cut_routes, gaps_of, line_between, table_of
from geo_risk.routes.features.columns import common_attributes
from geo_risk.routes.ranges import in_km, ranges_of, total_m, without
from geo_risk.routes.read_routes import Input, read_routes
from geo_risk.routes.route import Route, Stretch
from geo_risk.routes.stations.sections import Station, sections_of, with_stations_around
from geo_risk.routes.stations.termini import Side, Termini
from geo_risk.routes.structures.chainage import lay_structures
from geo_risk.routes.structures.mixes import StructureNames
from geo_risk.routes.structures.traits import HEADERS
from geo_risk.study.exposure.along import Along
from geo_risk.study.exposure.alternatives import Outline
from geo_risk.study.exposure.chainage_origin import ChainageOrigins, with_reversed
from geo_risk.study.exposure.default_mix import CRACK_M, structure_names, with_default_mix
from geo_risk.study.exposure.line_classes import Classes, has_classes, stated_class
from geo_risk.study.exposure.line_inputs import LineInputs
from geo_risk.study.exposure.mapped_track import TrackMap, with_mapped_structures
from geo_risk.study.exposure.stations import StationSources
from geo_risk.study.new_lines.building import NewTrack, built
from geo_risk.study.new_lines.heights import ground_levels
from geo_risk.study.new_lines.new_track import with_new_track
from geo_risk.study.run.in_memory import GeoJsonText
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.inputs import LineSettings, StructureSettings
from geo_risk.study.settings.option import PathLike

Line: TypeAlias = (
    "PathLike | pd.DataFrame | gpd.GeoSeries | shapely.Geometry | Mapping[str, shapely.Geometry]"
)
"""This is a path, GeoDataFrame, DataFrame of points, GeoSeries, shapely line or dict of lines."""
Lines: TypeAlias = "Line | Sequence[Line] | GeoJsonText | None"


@dataclass(frozen=True)
class RouteDescription:
    """A RouteDescription says what a route is, apart from its risk."""

    name: str
    length_km: float
    segments: int
    start: list[float]
    end: list[float]
    start_station: str | None
    """This is the station at km 0, if one is there."""
    end_station: str | None
    start_side: Side | None
    """This says which end of the route km 0 is. A ring has none."""
    left_out_km: float
    along_km: IfKnown[float]
    stations: IfKnown[list[Station]]
    mix: dict[str, float]
    line_class: str | None
    design: str | None
    mix_assumed: float
    mapped_km: float
    assumed: list[str]
    new_km: float = 0.0
    profile_km: float = 0.0
    """This is the length whose structures follow from a profile."""
    new_track: IfKnown[list[NewTrack]] = None


@dataclass(frozen=True)
class Layout:
    given: dict[str, gpd.GeoDataFrame]
    """These lines came from memory. The keys are the file names that the study knows them by."""
    routes: dict[str, Route]
    segments: gpd.GeoDataFrame
    assumed: dict[str, list[str]] = field(default_factory=dict)
    """This says which of "line_class" and "design" are assumed on some part of each route."""
    stations: dict[str, list[Station]] = field(default_factory=dict)
    outlines: dict[str, Outline] = field(default_factory=dict)
    """These tell which routes are alternatives."""
    new_track: dict[str, list[NewTrack]] = field(default_factory=dict)

    @classmethod
    def read(
        cls,
        routes: Lines,
        run: Run[CommandSettings],
        with_branches: bool = False,
        shared_class: str = "",
        with_landforms: bool = True,
    ) -> Self:
        """Read the routes with their structures and stations, and cut them into segments."""
        lines = LineInputs.read(_as_sequence(routes, run), run)
        # This opens the library, which the list of inputs has before the stations.
        names = structure_names(run)
        station_sources = StationSources.of(lines.paths, run)
        along = Along.read(lines.inputs, station_sources.features, run)
        assembled = _assembled_routes(
            lines.inputs, names, station_sources, along, with_branches, run
        )
        layout = cls.of(assembled, run, shared_class, with_landforms)
        if lines.from_memory:
            run.given_checksums.append(_checksum(layout.segments))
        stations = station_sources.along(assembled, lines.inputs, run.log)
        if along:
            stations = along.with_stations(assembled, stations, lines.inputs)
        return replace(layout, given=lines.from_memory, stations=stations)

    @classmethod
    def of(
        cls,
        routes: Sequence[Route],
        run: Run[CommandSettings],
        shared_class: str = "",
        with_landforms: bool = True,
    ) -> Self:
        """Cut routes into segments, and give them what they leave unstated.

        `shared_class` is the class of the routes' alternatives, if those are not among them.
        """
        settings = run.group(StructureSettings)
        library = run.library
        routes = [_without_profile(route) for route in routes]
        segments = cut_routes(routes, settings.segment_length_m, library.structures)
        if has_classes(library):
            classes = Classes.of(routes, segments, run, shared_class)
            classes.tell(run.log)
            # Whoever asks for a comparison expects the routes to share a class.
            if not settings.routes_are_alternatives:
                classes.warn_of_shared(run.log)
            outlines = classes.outlines
        else:
            classes = None
            outlines = {route.name: Outline.of(route, {}, "") for route in routes}

        ground_m = ground_levels(segments, routes, run)
        routes, new_columns, new_track = built(routes, segments, classes, run, with_landforms)
        if "rail_m" in new_columns:
            segments = cut_routes(routes, settings.segment_length_m, library.structures)
        if ground_m or new_columns:
            segments = table_of(columns_of(segments) | ground_m | new_columns)
        return cls(
            given={},
            routes={route.name: route for route in routes},
            segments=with_default_mix(segments, routes, classes, run, with_landforms),
            assumed=classes.assumed() if classes else {},
            outlines=outlines,
            new_track=new_track,
        )

    @cached_property
    def sections(self) -> pd.DataFrame | None:
        """Return a row for each section between two stations, or None without stations."""
        if not self.stations:
            return None
        return sections_of(list(self.routes.values()), self.stations)

    @cached_property
    def _main_line_sections(self) -> dict[str, pd.DataFrame]:
        sections = self.sections
        assert sections is not None
        if "branch" in sections:
            sections = sections.query("branch == 0")
        return dict(list(sections.groupby("route")))

    def between_stations(self, route: str, stretch: Stretch) -> Stretch:
        """Name the stations between which a stretch lies. A branch has none."""
        if self.sections is None or stretch.branch:
            return stretch
        return with_stations_around(stretch, self._main_line_sections[route])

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

    def describe(self, segments: pd.DataFrame) -> RouteDescription:
        """Describe the route that these are the segments of."""
        route = self.routes[segments["route"].iloc[0]]
        length_m = segments["length_m"].to_numpy()
        traits = {
            name: _longest_value(segments[name], length_m) for name in HEADERS if name in segments
        }
        lines = (route, *route.branches)
        spans = [span for line in lines for span in line.spans]
        mapped_m = total_m(ranges_of(span for span in spans if span.mapped))
        assumed_mix_m = float((segments["mix_assumed"].to_numpy() * length_m).sum())
        assumed = list(self.assumed.get(route.name, []))
        if assumed_mix_m > CRACK_M:
            assumed.append("mix")
        termini = Termini.of(route, self.stations.get(route.name, ()))
        return RouteDescription(
            name=route.name,
            length_km=float(length_m.sum() / 1000),
            segments=len(segments),
            start=route.lon_lat[0].round(6).tolist(),
            end=route.lon_lat[-1].round(6).tolist(),
            start_station=termini.start.station.name if termini.start.station else None,
            end_station=termini.end.station.name if termini.end.station else None,
            start_side=termini.start.side,
            left_out_km=round(float(route.left_out_m) / 1000, 3),
            along_km=route.along_km,
            stations=self.stations.get(route.name),
            mix=_mix(segments, length_m),
            line_class=traits.get("line_class"),
            design=traits.get("design"),
            mix_assumed=float(assumed_mix_m / length_m.sum()),
            mapped_km=mapped_m / 1000,
            assumed=assumed,
            new_km=total_m(ranges_of(span for line in lines for span in line.new)) / 1000,
            profile_km=total_m(ranges_of(span for span in spans if span.profiled)) / 1000,
            new_track=self.new_track.get(route.name),
        )

    def located(self, table: pd.DataFrame) -> gpd.GeoDataFrame:
        """Give each row its line from `start_km` to `end_km`, or else all of its route."""
        shapes = []
        for row in table.to_dict("records"):
            route = self.routes[row["route"]]
            lines = [route, *route.branches]
            if "start_km" in row:
                line = lines[row.get("branch", 0)]
                shapes.append(line_between(line, row["start_km"] * 1000, row["end_km"] * 1000))
            else:
                shapes.append(shapely.MultiLineString([line.lon_lat for line in lines]))
        return gpd.GeoDataFrame(table, geometry=shapes, crs=LON_LAT)

    def with_own_columns(self, table: pd.DataFrame) -> pd.DataFrame:
        """Add the attributes of the input's features to a table of routes.

        An attribute that varies along a route is left empty.
        """
        names = table["route" if "route" in table else "name"]
        rows = [common_attributes(self.routes[name].features) for name in names]
        attributes = pd.DataFrame(rows, index=table.index)
        repeated = [
            column
            for column in attributes
            if column in table and attributes[column].tolist() == table[column].tolist()
        ]
        names_if_taken = {column: f"{column}_input" for column in table}
        return table.join(attributes.drop(columns=repeated).rename(columns=names_if_taken))


def _as_sequence(routes: Lines, run: Run[CommandSettings]) -> Sequence[object]:
    """Return the lines that the caller gave, or else those of the study."""
    if routes is None:
        return run.group(LineSettings).routes
    if isinstance(routes, list | tuple):
        return routes
    return [routes]


def _assembled_routes(
    inputs: Sequence[Input],
    names: StructureNames,
    station_sources: StationSources,
    along: Along | None,
    with_branches: bool,
    run: Run[CommandSettings],
) -> list[Route]:
    """Join features into routes, with the structures that a table or the track map gives them."""
    with_traits = has_classes(run.library)
    places = station_sources.features
    completed_to = along.ends if along else None
    routes = read_routes(
        inputs, run.reading, names, with_branches, with_traits, run.log, places, completed_to
    )
    routes = with_reversed(routes, run)
    track_map = TrackMap(run, stated_class(run))
    origins = ChainageOrigins(routes, inputs, station_sources, track_map, run)

    def with_table(routes: list[Route]) -> list[Route]:
        path = run.group(LineSettings).structures
        if path is None:
            origins.tell([])
            return routes
        reading = run.reading
        tables = lay_structures(routes, path, names, with_traits, reading, origins.termini, run.log)
        for table in tables:
            origins.check(table, path)
        origins.tell(tables)
        return [table.route for table in tables]

    routes = along.completed(routes, with_table, run.log) if along else with_table(routes)
    routes = with_mapped_structures(routes, track_map)
    track_map.keep_for_replay()
    routes = with_new_track(routes, run)
    _warn_of_gaps(routes, run)
    return routes


def _without_profile(line: Route) -> Route:
    """Return a line that may have been laid out before, ready to be laid out again."""
    if not any(span.profiled for part in (line, *line.branches) for span in part.spans):
        return line
    spans = tuple(span for span in line.spans if not span.profiled)
    branches = tuple(_without_profile(branch) for branch in line.branches)
    return replace(line, spans=spans, branches=branches)


def _warn_of_gaps(routes: list[Route], run: Run[CommandSettings]) -> None:
    """Warn where structures are stated for some of the existing track, but not for all of it."""
    has_table = run.group(LineSettings).structures is not None
    table_states_some = has_table and any(route.spans for route in routes)
    of_tiles = [note for note in run.log.warnings if note.code is Code.TILES_MISSING]
    without_tiles = {name for note in of_tiles for name in note.routes}
    for route in routes:
        if not (route.spans or table_states_some):
            continue
        if gaps_m := without(gaps_of(route), ranges_of(route.new)):
            values = {
                "name": route.name,
                "total_km": total_m(gaps_m) / 1000,
                "where": in_km(gaps_m, decimals=3),
            }
            if any(span.mapped for span in route.spans) and route.name not in without_tiles:
                warning = msg(
                    "{name}: {total_km:.2f} km are off the mapped track, and take the default mix "
                    "in place of known structures: km {where}.",
                    **values,
                )
            else:
                warning = msg(
                    "{name}: {total_km:.2f} km without a stated structure take the default mix: "
                    "km {where}.",
                    **values,
                )
            run.log.warn(Code.MIX_FILLS_GAP, warning, routes=[route.name])


def _checksum(segments: pd.DataFrame) -> str:
    """Return a checksum of the segments' numbers and traits, for lines that have no file."""
    checksum = hashlib.sha256(segments.select_dtypes("number").to_numpy().tobytes())
    traits = segments.filter(list(HEADERS)).to_numpy().ravel()
    checksum.update(" ".join(traits).encode())
    return checksum.hexdigest()


def _mix(segments: pd.DataFrame, length_m: Floats) -> dict[str, float]:
    """Return the share of these segments' length that each of their structures has."""
    mix = {}
    for column in segments.columns.tolist():
        if column.startswith("share_"):
            share = (segments[column].to_numpy() * length_m).sum() / length_m.sum()
            if share:
                mix[column.removeprefix("share_")] = float(share)
    return mix


def _longest_value(column: pd.Series, length_m: Floats) -> str:
    """Return the value that covers the most length. A tie goes to the first in the alphabet."""
    codes, values = column.array.factorize()
    totals_m = np.bincount(codes, length_m)
    _, longest = min(zip(-totals_m, values.tolist(), strict=True))
    return str(longest)
