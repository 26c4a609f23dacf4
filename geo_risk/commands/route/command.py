"""`route` reads routes and shows them as they were understood."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Unpack

import geopandas as gpd
import pandas as pd

from geo_risk.commands.keywords import RouteOptions
from geo_risk.commands.registry import start_run
from geo_risk.commands.route.page import route_page
from geo_risk.commands.route.settings import RouteSettings
from geo_risk.common.records import IfKnown, as_rows
from geo_risk.common.runlog import Progress
from geo_risk.loss.hot_spots import HotSpot
from geo_risk.report.blocks import Page
from geo_risk.report.maps.risk_map import Surroundings
from geo_risk.report.output import exports, gis
from geo_risk.report.output.folder import Content
from geo_risk.report.output.geopackage import StyledLayer, geopackage
from geo_risk.report.words import Words
from geo_risk.routes.national import network
from geo_risk.routes.pieces import taken_apart
from geo_risk.routes.stations.sections import stations_on
from geo_risk.routes.structures.km_ranges import attributes_of
from geo_risk.routes.structures.table_of_spans import table_of_spans
from geo_risk.study.closure.tables import with_marks_as_text
from geo_risk.study.exposure.cities import class_by_place
from geo_risk.study.exposure.default_mix import structure_names
from geo_risk.study.exposure.exposure import Assets
from geo_risk.study.exposure.input_columns import input_columns, with_columns
from geo_risk.study.exposure.layout import Layout, Lines
from geo_risk.study.findings import RouteFindings, SectionFigures
from geo_risk.study.maps import gis_layers
from geo_risk.study.maps.assets import asset_layer
from geo_risk.study.new_lines.new_track import is_said_to_exist
from geo_risk.study.page_parts.assets import add_headline, assets_section
from geo_risk.study.page_parts.beyond_records import explain_marks, records_of
from geo_risk.study.page_parts.caveats import with_planning_hint
from geo_risk.study.page_parts.new_track import add_new_track
from geo_risk.study.page_parts.stations import add_origins, add_riders, add_sections
from geo_risk.study.page_parts.zones import add_zones
from geo_risk.study.register.findings import RegisterFindings
from geo_risk.study.register.table import AssetTable
from geo_risk.study.run.result import Result
from geo_risk.study.run.run import Run
from geo_risk.study.settings.inputs import StructureSettings
from geo_risk.study.settings.option import PathLike

if TYPE_CHECKING:
    import folium


@dataclass(repr=False, eq=False)
class RouteResult(Result):
    """A RouteResult has a row per segment in `segments`."""

    segments: gpd.GeoDataFrame
    _routes: Sequence[RouteFindings] = field(kw_only=True)
    _layout: Layout = field(kw_only=True)
    _assets: Assets | None = field(default=None, kw_only=True)
    _sections: pd.DataFrame | None = field(default=None, kw_only=True)
    _asset_table: AssetTable | None = field(default=None, kw_only=True)
    _register: RegisterFindings | None = field(default=None, kw_only=True)
    _answers_with_riders: ClassVar[bool] = True
    _leads_with_assets: ClassVar[bool] = True
    _sections_in_appendix: ClassVar[bool] = False
    _loss_column: ClassVar[str] = "ael"
    _input_columns: list[str] = field(init=False)

    def __post_init__(self) -> None:
        # They join only now, so that no calculation ever sees them.
        carried = input_columns(self.segments, self._layout.routes)
        self._input_columns = list(carried)
        if self._input_columns:
            self.segments = with_columns(self.segments, carried)

    @cached_property
    def sections(self) -> gpd.GeoDataFrame | None:
        """This is sections.csv, with the line of each section between two stations.

        It is None without stations.
        """
        if self._section_table is None:
            return None
        return self._layout.located(self._section_table)

    @cached_property
    def assets(self) -> gpd.GeoDataFrame | None:
        """This is assets.csv, with each asset's line. It is None without a register.

        Further rows, of another `kind` than "asset", make it add up to the routes.
        """
        if self._asset_table is None:
            return None
        return self._asset_table.located(self._asset_rows)

    @cached_property
    def zones(self) -> gpd.GeoDataFrame | None:
        """This is zones.csv, with the line of each length that is in a zone, or is not mapped.

        It is None without a map of tsunami or landslide zones.
        """
        if not self._layout.zones.perils:
            return None
        return self._layout.located(self._layout.zones.stretches())

    @property
    def _asset_rows(self) -> pd.DataFrame:
        assert self._asset_table
        return self._asset_table.table

    @property
    def _section_table(self) -> pd.DataFrame | None:
        return self._layout.sections if self._sections is None else self._sections

    @cached_property
    def route_table(self) -> pd.DataFrame:
        """This has a row per route, with every single figure of its entry in `summary`."""
        table = pd.json_normalize(as_rows(self._routes), sep="_")
        table = with_marks_as_text(table)
        columns_of_lists = [
            name for name, column in table.items() if any(isinstance(cell, list) for cell in column)
        ]
        return table.drop(columns=columns_of_lists).rename(columns={"name": "route"})

    @cached_property
    def table(self) -> pd.DataFrame:
        """This is `route_table`, or the command's ranking of routes, with the input's columns."""
        return self._layout.with_own_columns(self._ranking)

    @property
    def _ranking(self) -> pd.DataFrame:
        return self.route_table

    @cached_property
    def structure_table(self) -> pd.DataFrame:
        """This is structures.csv. It can be corrected, and given back as ``structures``."""
        return table_of_spans(list(self._layout.routes.values()), self._layout.segments)

    def map(self) -> "folium.Map":
        """Return the page's map."""
        assert self._page.map
        return self._page.map.as_folium()

    def _surroundings(self) -> Surroundings:
        left_out = [line for route in self._layout.routes.values() for line in route.left_out]
        if self._assets:
            return self._assets.surroundings(left_out)
        return Surroundings(left_out=left_out)

    def _compose(self, t: Words) -> Page:
        around = self._surroundings()
        return route_page(t, self._routes, self.segments, around, self._run.sketch_data)

    def _completed(self, t: Words, page: Page) -> Page:
        page.routes = [route.name for route in self._routes]
        add_new_track(t, page, self._routes, self.segments, self._run.library.structures)
        if any(self._may_be_planned(route) for route in self._routes):
            page.cautions = with_planning_hint(t, page.cautions)
        if self._register:
            self._add_register(t, page, self._register)
        if self._answers_with_riders:
            add_riders(t, page, self._routes)
        add_zones(t, page, self._routes, self._layout, self._routes_add_up)
        if self._section_table is not None:
            sections = SectionFigures.by_route(self._section_table)
            add_sections(t, page, self._routes, sections, self._unit, self._sections_in_appendix)
        add_origins(t, page, self._routes)
        explain_marks(t, page, records_of(self._run.library, self._routes))
        return page

    @property
    def _routes_add_up(self) -> bool:
        return not self._run.group(StructureSettings).routes_are_alternatives

    def _add_register(self, t: Words, page: Page, register: RegisterFindings) -> None:
        assert self._asset_table
        unit = self._run.library.unit
        t = replace(t, unit=unit)
        adds_up = self._routes_add_up
        if adds_up:
            add_headline(t, page, register, names_first=self._leads_with_assets)
        position = 0 if self._leads_with_assets and adds_up else len(page.sections)
        page.sections.insert(position, assets_section(t, unit, register, adds_up))
        if page.map:
            user_columns = self._asset_table.user_columns
            has_values = register.holdings.total_value is not None
            layer = asset_layer(t, unit, self.assets, user_columns, has_values)
            page.map = replace(page.map, asset_layer=layer)

    def _may_be_planned(self, route: RouteFindings) -> bool:
        """Say whether a route was taken as an old line only because nothing tells what it is."""
        description = route.description
        if description.new_km or description.mapped_km or not route.mix_is_mostly_assumed:
            return False
        features = self._layout.routes[route.name].features
        # MLIT's national network has only lines that exist.
        if features is not None and network.LINE in features:
            return False
        for_all = self._run.group(StructureSettings).build_of_all
        return for_all is None and not is_said_to_exist(self._layout.routes[route.name], self._run)

    def _shared_tables(self) -> dict[str, pd.DataFrame]:
        tables = {}
        if self._asset_table:
            tables["assets"] = self._asset_rows
        if self._section_table is not None:
            tables["sections"] = self._section_table
        if self._layout.zones.perils:
            tables["zones"] = self._layout.zones.stretches()
        if self._has_found_structures:
            tables["structures"] = self.structure_table
        return tables

    @property
    def _has_found_structures(self) -> bool:
        routes = self._layout.routes.values()
        lines = [line for route in routes for line in taken_apart(route).values()]
        return any(not span.is_stated for line in lines for span in line.spans)

    def _sheets(self) -> dict[str, pd.DataFrame]:
        return {
            "routes": self.route_table.rename(columns={"route": "name"}),
            "segments": self.segments.drop(columns="geometry"),
        }

    def _files(self) -> dict[str, Content]:
        segments = self.segments
        stamp = self._stamp
        wanted = self.settings.exports
        slim_segments = gis.without_bulky(segments, self._input_columns, self._run.log)
        files: dict[str, Content] = {"segments.geojson": gis.geojson(slim_segments, stamp)}
        files |= {name: gis.input_geojson(lines) for name, lines in self._layout.given.items()}
        if "gpkg" in wanted and self._page.map:
            segment_layer = gis_layers.segment_layer(segments, self._page.map.views[0])
            files["segments.gpkg"] = geopackage([segment_layer, *self._companion_layers()], stamp)
        if "parquet" in wanted:
            files["segments.parquet"] = gis.geoparquet(segments, stamp)
        if "csv" in wanted:
            files["segments.csv"] = exports.csv(segments.drop(columns="geometry"), stamp)
        if "geotiff" in wanted and self._assets:
            files["ground.tif"] = gis.geotiff(self._assets.ground_grid(), self._run.log)
        return files

    def _companion_layers(self) -> list[StyledLayer]:
        """Return the layers that segments.gpkg has besides the segments."""
        t = self._words
        layers = []
        if self.assets is not None:
            layers.append(gis_layers.asset_layer(t, self.assets, self._loss_column, self._unit))
        if self.sections is not None:
            layers.append(gis_layers.section_layer(t, self.sections, self._loss_column, self._unit))
        if self._worst_stretches is not None:
            layers.append(gis_layers.hot_spot_layer(self._worst_stretches, self._layout))
        if any(self._layout.stations.values()):
            layers.append(gis_layers.station_layer(self._layout))
        if self.zones is not None:
            layers += gis_layers.zone_stretch_layers(t, self.zones, self._layout.zones)
        return layers

    @property
    def _worst_stretches(self) -> Sequence[HotSpot] | None:
        """Return all the hot spots, or None if the command looks for none."""
        return None


@dataclass(frozen=True)
class _Findings:
    routes: Sequence[RouteFindings]
    assets: IfKnown[RegisterFindings]


def route(
    routes: Lines = None,
    *,
    study: PathLike | None = None,
    progress: Progress | None = None,
    **options: Unpack[RouteOptions],
) -> RouteResult:
    """Read routes and cut them into segments, without assessing them.

    Parameters
    ----------
    routes
        A path, GeoDataFrame, DataFrame of points, GeoSeries or shapely line; a list of them; or a
        dict of shapely lines by name.
    study
        A study.toml, or a zip with one, whose settings serve as defaults.
    progress
        Called with a step's name, its parts done and its parts in all.
    **options
        Such as ``where``, ``crs``, ``structures`` or ``segment_length_m``. The manual lists
        them all.

    Returns
    -------
    RouteResult
        With a row per route in `table`, and a row per segment in `segments`.

    Raises
    ------
    InputError
        For input that cannot be used, with the file, the place, the cause and the remedy.

    Examples
    --------
    >>> from shapely import LineString
    >>> line = LineString([(139.70, 35.66), (139.70, 35.67)])
    >>> len(route(line).segments)
    12
    """
    with start_run(RouteSettings, study, progress, options) as run:
        return _route(routes, run)


def _route(routes: Lines, run: Run[RouteSettings]) -> RouteResult:
    layout = Layout.read(routes, run)
    described = [
        RouteFindings(description=layout.describe(segments))
        for _, segments in layout.segments.groupby("route", sort=False)
    ]
    asset_table = AssetTable(layout) if layout.register else None
    register = asset_table.findings() if asset_table else None
    return RouteResult(
        run.summary(_Findings(described, register)),
        layout.segments,
        _run=run,
        _routes=described,
        _layout=layout,
        _asset_table=asset_table,
        _register=register,
    )


def editable_lines(result: RouteResult) -> list[dict[str, Any]]:
    """Return each route's `properties`, `coordinates` and `stations`, as the workbench's JSON.

    The workbench knows only unbroken lines, so each separate piece becomes a line of its own.
    """
    layout = result._layout
    settings = result.settings
    lines = []
    for name, route in layout.routes.items():
        outline = layout.outlines[name]
        for branch, part in taken_apart(route).items():
            stations = stations_on(branch, layout.stations.get(name))
            by_place = outline.class_by_place
            if branch and by_place:
                by_place = _class_by_place(result, name, branch)
            line = {
                "properties": attributes_of(part, settings.given_traits, by_place),
                "coordinates": part.lon_lat.tolist(),
                "stations": [[station.name, station.lon, station.lat] for station in stations],
                "had_chainage": part.stationing is not None,
            }
            lines.append(line)
    return lines


def _class_by_place(result: RouteResult, name: str, branch: int) -> str:
    """Return the class that a piece has by where it lies, which need not be that of its route."""
    segments = result._layout.segments
    piece = segments[(segments["route"] == name) & (segments["branch"] == branch)]
    lon, lat, length_m = piece[["lon", "lat", "length_m"]].to_numpy().T
    return class_by_place(lon, lat, length_m, structure_names(result._run).traits)
