"""A Layout holds the routes of a run, read and cut into segments."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Self, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk.common.arrays import Floats
from geo_risk.common.geodesy import LON_LAT
from geo_risk.common.records import IfKnown, Inline, Unwritten
from geo_risk.ground import mesh
from geo_risk.loss.hot_spots import HotSpot
from geo_risk.routes.cut import columns_of, cut_routes, line_between, table_of
from geo_risk.routes.features.columns import common_attributes
from geo_risk.routes.ranges import ranges_of, total_m
from geo_risk.routes.route import Route, Stretch
from geo_risk.routes.stations.sections import (
    Station,
    branches_of,
    sections_of,
    stations_on,
    with_stations_around,
)
from geo_risk.routes.stations.termini import Side, Termini
from geo_risk.routes.structures.traits import HEADERS, ORDINARY
from geo_risk.study.exposure.alternatives import NOTHING_SHARED, Outline, Shared
from geo_risk.study.exposure.default_mix import CRACK_M, with_default_mix
from geo_risk.study.exposure.equipment import is_assumed_electrified, tell_equipment
from geo_risk.study.exposure.line_classes import Classes, has_classes
from geo_risk.study.exposure.reading.assembly import assembled_routes
from geo_risk.study.exposure.reading.line_inputs import LineInputs
from geo_risk.study.exposure.roads import tell_of_roads
from geo_risk.study.new_lines.building import NewTrack, built
from geo_risk.study.new_lines.heights import ground_levels
from geo_risk.study.register.parts import Placing
from geo_risk.study.register.register import Register
from geo_risk.study.run.in_memory import GeoJsonText
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.inputs import LineSettings, StructureSettings
from geo_risk.study.settings.option import PathLike
from geo_risk.study.zones.along_routes import LayoutZones
from geo_risk.study.zones.findings import RouteZones

Line: TypeAlias = (
    "PathLike | pd.DataFrame | gpd.GeoSeries | shapely.Geometry | Mapping[str, shapely.Geometry]"
)
"""This is a path, GeoDataFrame, DataFrame of points, GeoSeries, shapely line or dict of lines."""
Lines: TypeAlias = "Line | Sequence[Line] | GeoJsonText | None"


@dataclass(frozen=True)
class Piece:
    """A Piece is a part of a line that does not touch the rest. Its chainage starts at 0."""

    branch: int
    name: str
    length_km: float
    start: list[float]
    end: list[float]
    start_station: str | None
    start_side: Side | None

    @classmethod
    def all_of(cls, route: Route, stations: Sequence[Station] | None) -> list[Self]:
        return [
            cls._of(branch, line, stations_on(branch, stations))
            for branch, line in enumerate(route.lines)
            if line.piece
        ]

    @classmethod
    def _of(cls, branch: int, line: Route, stations: Sequence[Station]) -> Self:
        origin = Termini.of(line, stations).start
        return cls(
            branch=branch,
            name=line.piece,
            length_km=line.length_m / 1000,
            start=line.lon_lat[0].round(6).tolist(),
            end=line.lon_lat[-1].round(6).tolist(),
            start_station=origin.station_name,
            start_side=origin.side,
        )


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
    electrified: IfKnown[str] = None
    railway_kind: IfKnown[str] = None
    is_assumed_electrified: Unwritten[bool] = False
    """Some of the route has an overhead line only because nothing says that it has none."""
    other_kinds: Unwritten[tuple[str, ...]] = ()
    """These are the kinds of railway on any of the route, other than the ordinary one."""
    is_road: Unwritten[bool] = False
    pieces: IfKnown[list[Piece]] = None
    """The separate pieces count in every figure, but `start` and `end` are not on them."""
    zones: Inline[RouteZones] = field(default_factory=RouteZones)


@dataclass(frozen=True)
class Layout:
    given: dict[str, gpd.GeoDataFrame]
    """These lines came from memory. The keys are the file names that the study knows them by."""
    routes: dict[str, Route]
    segments: gpd.GeoDataFrame
    assumed: dict[str, list[str]] = field(default_factory=dict)
    """This says which traits are assumed on some part of each route."""
    stations: dict[str, list[Station]] = field(default_factory=dict)
    outlines: dict[str, Outline] = field(default_factory=dict)
    """These tell which routes are alternatives."""
    new_track: dict[str, list[NewTrack]] = field(default_factory=dict)
    roads: frozenset[str] = frozenset()
    """These routes are roads, wholly or in part."""
    register: Register | None = None
    zones: LayoutZones = field(default_factory=LayoutZones)

    @classmethod
    def read(
        cls,
        routes: Lines,
        run: Run[CommandSettings],
        with_branches: bool = False,
        shared: Shared = NOTHING_SHARED,
        with_landforms: bool = True,
    ) -> Self:
        """Read the routes with their structures and stations, and cut them into segments."""
        lines = _read_lines(routes, run)
        assembled, stations = assembled_routes(lines, with_branches, run)
        layout = cls.of(assembled, run, shared, with_landforms)
        if lines.from_memory:
            run.given_checksums.append(_checksum(layout.segments))
        stations = layout.zones.with_classes(stations)
        return replace(layout, given=lines.from_memory, stations=stations)

    @classmethod
    def of(
        cls,
        routes: Sequence[Route],
        run: Run[CommandSettings],
        shared: Shared = NOTHING_SHARED,
        with_landforms: bool = True,
    ) -> Self:
        """Cut routes into segments, and give them what they leave unstated.

        `shared` is what the routes' alternatives share, if those are not among them.
        """
        settings = run.group(StructureSettings)
        library = run.library
        routes = [_without_profile(route) for route in routes]
        segments = cut_routes(routes, settings.segment_length_m, library.structures)
        cells = mesh.cell_at(segments["lon"].to_numpy(), segments["lat"].to_numpy())
        run.meshes_of_lines.update(np.unique(mesh.mesh_of(*cells)).tolist())
        placing = Placing.of(routes, segments)
        if has_classes(library):
            asset_designs = placing.segment_designs(len(segments)) if placing else None
            classes = Classes.of(routes, segments, run, shared, asset_designs)
            classes.tell(run.log)
            tell_of_roads(classes, run.log)
            # Whoever asks for a comparison expects the routes to share a class.
            if not settings.routes_are_alternatives:
                classes.warn_of_shared(run.log)
            outlines = classes.outlines
        else:
            classes = None
            outlines = {route.name: Outline.of(route, {}, "") for route in routes}
        tell_equipment(routes, classes, run)

        ground_m = ground_levels(segments, routes, run)
        routes, new_columns, new_track = built(routes, segments, classes, run, with_landforms)
        if "rail_m" in new_columns:
            segments = cut_routes(routes, settings.segment_length_m, library.structures)
        if ground_m or new_columns:
            segments = table_of(columns_of(segments) | ground_m | new_columns)
        segments = with_default_mix(segments, routes, classes, run, with_landforms)
        zones = LayoutZones.of(routes, segments, run)
        if zone_columns := zones.columns(segments):
            segments = table_of(columns_of(segments) | zone_columns)
        register = None
        if placing:
            is_assumed = classes.is_assumed("design") if classes else np.zeros(len(segments), bool)
            register = Register.of(placing, segments, is_assumed, library, run.log)
        return cls(
            given={},
            routes={route.name: route for route in routes},
            segments=segments,
            assumed=classes.assumed() if classes else {},
            outlines=outlines,
            new_track=new_track,
            roads=frozenset(classes.routes_with(classes.is_road) if classes else ()),
            register=register,
            zones=zones,
        )

    @cached_property
    def sections(self) -> pd.DataFrame | None:
        """Return a row for each section between two stations, or None without stations."""
        if not self.stations:
            return None
        sections = sections_of(list(self.routes.values()), self.stations)
        return sections.assign(**self.zones.columns(sections))

    @cached_property
    def _sections_by_line(self) -> dict[tuple[str, int], pd.DataFrame]:
        sections = self.sections
        assert sections is not None
        return dict(list(sections.groupby(["route", branches_of(sections)])))

    def between_stations(self, route: str, stretch: Stretch) -> Stretch:
        """Name the stations between which a stretch lies. Of branches, only pieces have any."""
        if self.sections is None:
            return stretch
        return with_stations_around(stretch, self._sections_by_line[route, stretch.branch])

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
        lines = route.lines
        spans = [span for line in lines for span in line.spans]
        mapped_m = total_m(ranges_of(span for span in spans if span.mapped))
        assumed_mix_m = float((segments["mix_assumed"].to_numpy() * length_m).sum())
        assumed = list(self.assumed.get(route.name, []))
        if assumed_mix_m > CRACK_M:
            assumed.append("mix")
        termini = Termini.of(route, stations_on(0, self.stations.get(route.name)))
        return RouteDescription(
            name=route.name,
            length_km=float(length_m.sum() / 1000),
            segments=len(segments),
            start=route.lon_lat[0].round(6).tolist(),
            end=route.lon_lat[-1].round(6).tolist(),
            start_station=termini.start.station_name,
            end_station=termini.end.station_name,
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
            electrified=traits.get("electrified"),
            railway_kind=traits.get("railway_kind") or None,
            is_assumed_electrified=bool(is_assumed_electrified(segments).any()),
            other_kinds=tuple(sorted(set(segments.get("railway_kind", ())) - {"", ORDINARY})),
            is_road=route.name in self.roads,
            pieces=Piece.all_of(route, self.stations.get(route.name)) or None,
            zones=self.zones.of_route(route, self.stations.get(route.name)),
        )

    def located(self, table: pd.DataFrame) -> gpd.GeoDataFrame:
        """Give each row its line from `start_km` to `end_km`, or else all of its route."""
        shapes = []
        for row in table.to_dict("records"):
            route = self.routes[row["route"]]
            lines = route.lines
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


def _read_lines(routes: Lines, run: Run[CommandSettings]) -> LineInputs:
    """Read the lines, and tell the study's inputs if these are not the study's own."""
    study_inputs = run.study_inputs
    settings = run.group(LineSettings)
    items = _as_sequence(routes, run)
    if routes is None:
        for path in settings.routes:
            study_inputs.use("routes", path)
    else:
        run.given_routes = items
    for item in settings.along:
        if isinstance(item, Path):
            study_inputs.use("along", item)
    lines = LineInputs.read(items, run)
    study_inputs.require_own_copies()
    if lines.from_memory or not study_inputs.are_its_routes(lines.paths):
        study_inputs.go_elsewhere()
    return lines


def _as_sequence(routes: Lines, run: Run[CommandSettings]) -> Sequence[object]:
    """Return the lines that the caller gave, or else those of the study."""
    if routes is None:
        return run.group(LineSettings).routes
    if isinstance(routes, list | tuple):
        return routes
    return [routes]


def _without_profile(line: Route) -> Route:
    """Return a line that may have been laid out before, ready to be laid out again."""
    if not any(span.profiled for part in line.lines for span in part.spans):
        return line
    spans = tuple(span for span in line.spans if not span.profiled)
    branches = tuple(_without_profile(branch) for branch in line.branches)
    return replace(line, spans=spans, branches=branches)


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
