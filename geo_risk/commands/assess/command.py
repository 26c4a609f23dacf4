"""`assess` works out the full risk of routes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, Unpack

import geopandas as gpd
import pandas as pd

from geo_risk.commands.assess.page import add_damage, assessment_page, costliest_first, markers_of
from geo_risk.commands.assess.settings import AssessSettings
from geo_risk.commands.keywords import AssessOptions
from geo_risk.commands.registry import start_run
from geo_risk.commands.route.command import RouteResult
from geo_risk.common.errors import InputError
from geo_risk.common.geodesy import LON_LAT
from geo_risk.common.messages import msg
from geo_risk.common.records import as_rows
from geo_risk.common.runlog import Progress
from geo_risk.loss import tables
from geo_risk.loss.hot_spots import HotSpot
from geo_risk.loss.risk import Risk
from geo_risk.report.blocks import Page
from geo_risk.report.maps.risk_map import Marker, RiskMap
from geo_risk.report.output import exports
from geo_risk.report.output.folder import Content
from geo_risk.report.output.geopackage import StyledLayer
from geo_risk.report.words import Words
from geo_risk.study.closure.tables import closure_tables
from geo_risk.study.evaluation import NO_EVENTS, PORTFOLIO, Evaluation
from geo_risk.study.exposure.applied_damage import AppliedDamage
from geo_risk.study.exposure.layout import Layout, Lines
from geo_risk.study.findings import RiskFindings, RouteRisk
from geo_risk.study.maps.gis_layers import fault_crossing_layer
from geo_risk.study.maps.segment_map import expected_loss_map
from geo_risk.study.page_parts.ground_failure import with_ground_failure
from geo_risk.study.run.run import Run
from geo_risk.study.settings.option import PathLike

if TYPE_CHECKING:
    from _typeshed import DataclassInstance


@dataclass(repr=False, eq=False)
class EvaluatedRoutes(RouteResult):
    """This is what `assess` and `screen` share: a year's risk, and where the ground may fail."""

    _evaluation: Evaluation = field(kw_only=True)
    _findings: RiskFindings = field(kw_only=True)

    @classmethod
    def _of(cls, evaluation: Evaluation, *of_command: "DataclassInstance", **fields: Any) -> Self:
        """End the run. The command's findings join the summary, and `fields` are a subclass's."""
        findings = evaluation.findings()
        return cls(
            evaluation.summary(findings, *of_command),
            evaluation.segments,
            _run=evaluation.assets.run,
            _routes=evaluation.routes,
            _layout=evaluation.layout,
            _assets=evaluation.assets,
            _sections=evaluation.sections,
            _asset_table=evaluation.asset_table,
            _register=findings.assets,
            _evaluation=evaluation,
            _findings=findings,
            **fields,
        )

    @cached_property
    def fault_crossings(self) -> gpd.GeoDataFrame | None:
        """This is fault_crossings.csv as points, or None if there are no traces to judge by."""
        if self._evaluation.crossings is None:
            return None
        table = self._evaluation.crossings.table
        points = gpd.points_from_xy(table["lon"], table["lat"])
        return gpd.GeoDataFrame(table, geometry=points, crs=LON_LAT)

    @property
    def _unit(self) -> str:
        return self._findings.unit

    @property
    def _stamp(self) -> exports.Stamp:
        return exports.Stamp(self._run.sketch_data, self._unit, self._findings.occurrence)

    @property
    def _worst_stretches(self) -> Sequence[HotSpot]:
        return [spot for route in self._findings.routes for spot in route.worst_stretches]

    def _companion_layers(self) -> list[StyledLayer]:
        layers = super()._companion_layers()
        if self.fault_crossings is not None:
            layers.append(fault_crossing_layer(self.fault_crossings))
        return layers

    def _loss_map(self, t: Words, markers: Sequence[Marker]) -> RiskMap:
        around = self._surroundings()
        sketch_data = self._run.sketch_data
        return expected_loss_map(t, self._findings, self.segments, around, sketch_data, markers)

    def _with_ground_failure(self, t: Words, page: Page) -> Page:
        by_route = [
            (route, route.ground_failure.liquefaction)
            for route in self._findings.routes
            if route.ground_failure
        ]
        # A command about money alone works out no ground failure.
        if not by_route:
            return page
        return with_ground_failure(t, page, by_route, self._evaluation.crossings)

    def _tables(self) -> dict[str, pd.DataFrame]:
        if self._evaluation.crossings is None:
            return {}
        table = self._evaluation.crossings.table
        if table.empty and self._run.sketch_data:
            # There is no row to carry the mark, so the header does.
            table = table.assign(**{"sketch data": ""})
        return {"fault_crossings": table}


@dataclass(repr=False, eq=False)
class Assessment(EvaluatedRoutes):
    """An Assessment has risk by segment in `segments`, and by route in `summary` and `curves`."""

    @cached_property
    def curves(self) -> pd.DataFrame:
        """This is risk_curves.csv: loss by annual exceedance probability, route and curve."""
        return tables.curve_table(self._risks())

    @cached_property
    def sample_curves(self) -> pd.DataFrame:
        """This has every sample's event-loss curve, from which the 50% and 90% curves are drawn."""
        return tables.sample_curve_table(self._risks())

    @cached_property
    def events(self) -> pd.DataFrame:
        """This is events.parquet, the event loss table."""
        names = [name for name in self._risks() if name != PORTFOLIO]
        return pd.concat([self._events_of(name) for name in names], ignore_index=True)

    @property
    def damage_functions(self) -> pd.DataFrame:
        """This is damage_functions.csv: each route's loss per 100 m by surface PGV, in parts."""
        return self._applied.functions

    @property
    def fragility(self) -> pd.DataFrame:
        """This is fragility.csv: the chance of each damage state or a worse one.

        It is given by structure, line class and design.
        """
        return self._applied.fragility

    @cached_property
    def _applied(self) -> AppliedDamage:
        return AppliedDamage.of(self._evaluation.assets)

    def _risks(self) -> dict[str, Risk]:
        if not self._evaluation.sampled:
            remedy = msg("Assess with a source model in place of `hazard_curves`.")
            raise InputError(NO_EVENTS, remedy)
        return {name: route.risk for name, route in self._evaluation.sampled.items()}

    def _events_of(self, name: str) -> pd.DataFrame:
        route = self._evaluation.sampled[name]
        sources = self._evaluation.exposure.ground_motion.sources
        return tables.event_table(name, sources, route.events, route.risk.loss_std)

    @property
    def _routes_in_order(self) -> Sequence[RouteRisk]:
        """Return the routes in the order, and so the colours, of the page's charts."""
        return costliest_first(self._findings.routes)

    def _compose(self, t: Words) -> Page:
        findings = self._findings
        structures = self._evaluation.assets.entries
        risk_map = self._loss_map(t, markers_of(t, findings))
        page = assessment_page(t, findings, structures, risk_map)
        add_damage(t, page, findings, self._routes_in_order, structures, self._applied)
        return self._with_ground_failure(t, page)

    def _tables(self) -> dict[str, pd.DataFrame]:
        by_name = {}
        if self._evaluation.sampled:
            by_name["risk_curves"] = self.curves
        by_name["damage_functions"] = self.damage_functions
        by_name["fragility"] = self.fragility
        by_name |= super()._tables()
        by_name |= closure_tables(self._findings)
        if self._findings.buildings is not None:
            by_name["buildings"] = pd.DataFrame(as_rows(self._findings.buildings))
        return by_name

    def _files(self) -> dict[str, Content]:
        files = super()._files()
        if self._evaluation.sampled:
            # This is a generator, so that only one route's table is in memory.
            event_tables = (self._events_of(name) for name in self._layout.routes)
            files["events.parquet"] = exports.parquet(event_tables, self._stamp)
        return files


def assess(
    routes: Lines = None,
    *,
    study: PathLike | None = None,
    progress: Progress | None = None,
    **options: Unpack[AssessOptions],
) -> Assessment:
    """Assess the earthquake risk of routes.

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
        Such as ``sources``, ``ground``, ``library``, ``mix`` or ``samples``. The manual lists
        them all.

    Returns
    -------
    Assessment
        With a row per route in `table`, a row per segment in `segments`, and the risk `curves`.

    Raises
    ------
    InputError
        For input that cannot be used, with the file, the place, the cause and the remedy.

    Examples
    --------
    >>> from shapely import LineString
    >>> line = LineString([(139.70, 35.66), (139.70, 35.67)])
    >>> result = assess(line, sources="sketch", ground="sketch", samples=50)
    >>> result.table["segments"].tolist()
    [12]
    """
    with start_run(AssessSettings, study, progress, options) as run:
        return assessed(routes, run)


def assessed(routes: Lines, run: Run[AssessSettings]) -> Assessment:
    """Assess routes in a run that has been started, as `demo` does too."""
    evaluation = Evaluation.of(Layout.read(routes, run), run)
    return Assessment._of(evaluation.with_portfolio())
