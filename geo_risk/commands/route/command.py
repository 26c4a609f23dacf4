"""Routes as they were understood."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Unpack

import geopandas as gpd
import pandas as pd

from geo_risk.commands.registry import start_run
from geo_risk.commands.route.page import route_page
from geo_risk.commands.route.settings import RouteOptions, RouteSettings
from geo_risk.common.geodesy import LON_LAT
from geo_risk.common.runlog import Progress
from geo_risk.report.blocks import Page
from geo_risk.report.maps.risk_map import Surroundings
from geo_risk.report.output import exports, gis
from geo_risk.report.output.folder import Content
from geo_risk.report.words import Words
from geo_risk.routes.structures.table_of_spans import table_of_spans
from geo_risk.study.exposure.exposure import Assets
from geo_risk.study.exposure.layout import Layout, Lines
from geo_risk.study.ground_failure.fault_crossings import FaultCrossings
from geo_risk.study.run.result import Result
from geo_risk.study.run.run import Run
from geo_risk.study.sections.ground_failure import with_ground_failure
from geo_risk.study.sections.stations import with_stations
from geo_risk.study.settings.option import PathLike

if TYPE_CHECKING:
    import folium


@dataclass(repr=False, eq=False)
class RouteResult(Result):
    """A result with a row per segment."""

    segments: gpd.GeoDataFrame
    _layout: Layout = field(kw_only=True)
    _assets: Assets | None = field(default=None, kw_only=True)
    _sections: pd.DataFrame | None = field(default=None, kw_only=True)

    @cached_property
    def sections(self) -> gpd.GeoDataFrame | None:
        """The content of sections.csv, with the line of each section between two stations. None without stations."""
        return None if self._section_table is None else self._layout.located(self._section_table)

    @property
    def _section_table(self) -> pd.DataFrame | None:
        return self._layout.sections if self._sections is None else self._sections

    @cached_property
    def route_table(self) -> pd.DataFrame:
        """A row per route, with every single figure of its entry in `summary`."""
        routes = pd.json_normalize(self.summary["routes"], sep="_")
        lists = [
            name
            for name, column in routes.items()
            if column.map(lambda cell: isinstance(cell, list)).any()
        ]
        return routes.drop(columns=lists).rename(columns={"name": "route"})

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row per route: `route_table`, or the command's own ranking, with the input's own columns."""
        return self._layout.with_own_columns(self._ranking)

    @property
    def _ranking(self) -> pd.DataFrame:
        return self.route_table

    @cached_property
    def structure_table(self) -> pd.DataFrame:
        """The content of structures.csv. It can be corrected, and given back as ``structures``."""
        return table_of_spans(self._layout.routes.values())

    def map(self) -> "folium.Map":
        """The page's map."""
        assert self._page.map
        return self._page.map.as_folium()

    def _surroundings(self) -> Surroundings:
        left_out = [line for route in self._layout.routes.values() for line in route.left_out]
        return (
            self._assets.surroundings(left_out) if self._assets else Surroundings(left_out=left_out)
        )

    def _compose(self, t: Words) -> Page:
        return route_page(t, self.summary, self.segments, self._surroundings())

    def _completed(self, t: Words, page: Page) -> Page:
        return with_stations(t, page, self.summary, self._section_table)

    def _shared_tables(self) -> dict[str, pd.DataFrame]:
        tables = {} if self._section_table is None else {"sections": self._section_table}
        return tables | ({"structures": self.structure_table} if self._has_mapped_track else {})

    @property
    def _has_mapped_track(self) -> bool:
        return any(span.mapped for route in self._layout.routes.values() for span in route.spans)

    def _sheets(self) -> dict[str, pd.DataFrame]:
        return {
            "routes": self.route_table.rename(columns={"route": "name"}),
            "segments": self.segments.drop(columns="geometry"),
        }

    def _files(self) -> dict[str, Content]:
        segments, summary, wanted = self.segments, self.summary, self.settings.exports
        files: dict[str, Content] = {"segments.geojson": gis.geojson(segments, summary)}
        files |= {name: gis.input_geojson(lines) for name, lines in self._layout.given.items()}
        if "gpkg" in wanted and self._page.map:
            files["segments.gpkg"] = gis.geopackage(segments, summary, self._page.map.views[0])
        if "parquet" in wanted:
            files["segments.parquet"] = gis.geoparquet(segments, summary)
        if "csv" in wanted:
            files["segments.csv"] = exports.csv(segments.drop(columns="geometry"), summary)
        if "geotiff" in wanted and self._assets:
            files["ground.tif"] = gis.geotiff(
                self._assets.ground_grid(), summary, "ground" in self._run.log.sketched
            )
        return files


@dataclass(repr=False, eq=False)
class CrossedRoutes(RouteResult):
    """A result that also says where the ground may fail."""

    _crossings: FaultCrossings | None = field(default=None, kw_only=True)

    @cached_property
    def fault_crossings(self) -> gpd.GeoDataFrame | None:
        """The content of fault_crossings.csv, as points; None if the run has no fault traces to judge by."""
        if (table := self._crossing_table) is None:
            return None
        return gpd.GeoDataFrame(
            table, geometry=gpd.points_from_xy(table["lon"], table["lat"]), crs=LON_LAT
        )

    @property
    def _crossing_table(self) -> pd.DataFrame | None:
        return self._crossings.table if self._crossings else None

    def _with_ground_failure(self, t: Words, page: Page) -> Page:
        if "landform" not in self.segments:  # a command about money alone
            return page
        traces = self._crossings.traces if self._crossings else None
        return with_ground_failure(t, page, self.summary, self._crossing_table, traces)

    def _tables(self) -> dict[str, pd.DataFrame]:
        if (table := self._crossing_table) is None:
            return {}
        if table.empty and self.summary["sketch_data"]:  # there is no row to carry the mark
            table = table.assign(**{"sketch data": ""})
        return {"fault_crossings": table}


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
        A path, GeoDataFrame, DataFrame of points, GeoSeries or shapely line; a list of them; or a dict of shapely
        lines by name.
    study
        A study.toml whose settings serve as defaults.
    progress
        Called with a step's name, its parts done and its parts in all.
    **options
        Such as ``where``, ``crs``, ``structures`` or ``segment_length_m``. The manual lists them all.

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
    entries = [
        layout.describe(part).as_json() for _, part in layout.segments.groupby("route", sort=False)
    ]
    return RouteResult(run.summary(routes=entries), layout.segments, _run=run, _layout=layout)
