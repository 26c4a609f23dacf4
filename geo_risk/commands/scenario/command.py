"""`scenario` works out the shaking, damage and loss in one earthquake."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Unpack

import pandas as pd

from geo_risk.commands.keywords import ScenarioOptions
from geo_risk.commands.registry import start_run
from geo_risk.commands.route.command import RouteResult
from geo_risk.commands.scenario import inspection
from geo_risk.commands.scenario.company import CompanyInEarthquake
from geo_risk.commands.scenario.effects import (
    Effects,
    has_real_ground,
    predicted,
    recorded,
    with_liquefaction,
)
from geo_risk.commands.scenario.findings import ScenarioFindings
from geo_risk.commands.scenario.intensities import TrackByIntensity
from geo_risk.commands.scenario.map_layers import scenario_map
from geo_risk.commands.scenario.off_the_map import (
    assets_left_empty,
    left_empty,
    on_the_map,
)
from geo_risk.commands.scenario.page import scenario_page
from geo_risk.commands.scenario.samples import loss_table, section_day_table
from geo_risk.commands.scenario.settings import ScenarioSettings
from geo_risk.common.runlog import Progress
from geo_risk.loss.hot_spots import HotSpot
from geo_risk.report.blocks import Page, Premise
from geo_risk.report.words import Words
from geo_risk.shaking.recorded.by_content import read_recorded
from geo_risk.shaking.recorded.meshes.planning_map import PlanningMap
from geo_risk.shaking.recorded.records import Stations
from geo_risk.study.closure.draws import ClosureSamples
from geo_risk.study.closure.sections import ClosedRoute, Sections
from geo_risk.study.company.earthquakes import INDEPENDENT_REOPENING
from geo_risk.study.exposure.layout import Layout, Lines
from geo_risk.study.exposure.shared_track import shared_track
from geo_risk.study.findings import GroundFill, SectionFigures
from geo_risk.study.ground_failure.along_routes import LiquefactionInEarthquake
from geo_risk.study.one_earthquake import Outcome, RouteInEarthquake
from geo_risk.study.page_parts.ground_failure import with_ground_failure
from geo_risk.study.register import losses as asset_losses
from geo_risk.study.register.table import AssetTable
from geo_risk.study.run.run import Run
from geo_risk.study.settings.option import PathLike, Points, TableLike
from geo_risk.vulnerability.structure import Structure

_MILDEST_SHARE = 0.01


@dataclass(repr=False, eq=False)
class Scenario(RouteResult):
    """A Scenario has the shaking, damage and loss of one earthquake in its `segments`."""

    losses: pd.DataFrame
    """This has each route's loss and days closed under every residual field."""
    inspection: pd.DataFrame
    """These are the lengths that reach `stop_at`, worst first.

    This is an order of inspection, and never clearance to run.
    """
    _outcomes: dict[str, Outcome] = field(kw_only=True)
    _closures: dict[str, ClosureSamples] = field(kw_only=True)
    _structures: dict[str, Structure] = field(kw_only=True)
    _findings: ScenarioFindings = field(kw_only=True)
    _answers_with_riders: ClassVar[bool] = False
    """The page gives the riders itself, since with several routes they are the company's."""
    _loss_column: ClassVar[str] = "loss_mean"

    @property
    def _worst_stretches(self) -> Sequence[HotSpot]:
        return [spot for route in self._findings.routes for spot in route.damage.worst_stretches]

    @property
    def _leads_with_assets(self) -> bool:  # type: ignore[override]
        """No asset is named as the likeliest to be damaged if the loss is trifling."""
        return self._findings.has_damage

    @cached_property
    def section_days(self) -> pd.DataFrame | None:
        """This is section_days.csv: each section's days closed in every sample of `losses`.

        It is None without stations, or if no days closed are known.
        """
        if self._sections is None or not self._closures:
            return None
        return section_day_table(self._sections, self._closures)

    @property
    def _unit(self) -> str:
        return self._findings.unit

    def _compose(self, t: Words) -> Page:
        findings = self._findings
        around = self._surroundings()
        sketch_data = self._run.sketch_data
        risk_map = scenario_map(t, findings, self.segments, self._structures, around, sketch_data)
        losses = {name: outcome.losses for name, outcome in self._outcomes.items()}
        sections = {} if self._sections is None else SectionFigures.by_route(self._sections)
        page = scenario_page(t, findings, losses, sections, self._structures, risk_map)
        liquefaction = [(route, route.liquefaction) for route in findings.routes]
        return with_ground_failure(t, page, liquefaction)

    def _completed(self, t: Words, page: Page) -> Page:
        page = super()._completed(t, page)
        # What the answer rests on is in small type, and follows all that is not.
        page.answer.sort(key=lambda text: isinstance(text, Premise))
        return page

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"losses": self.losses, "inspection": self.inspection}

    def _shared_tables(self) -> dict[str, pd.DataFrame]:
        tables = super()._shared_tables()
        if self.section_days is not None:
            tables["section_days"] = self.section_days
        return tables


def scenario(
    routes: Lines = None,
    *,
    magnitude: float | None = None,
    at: "Points | None" = None,
    depth_km: float | None = None,
    rupture: PathLike | None = None,
    source: str | None = None,
    event: int | None = None,
    shaking: "TableLike | None" = None,
    station_list: "TableLike | None" = None,
    stop_at: float | str | None = None,
    study: PathLike | None = None,
    progress: Progress | None = None,
    **options: Unpack[ScenarioOptions],
) -> Scenario:
    """Work out shaking, damage and loss in one earthquake, and the order in which to inspect lines.

    Give the earthquake in one of four ways, or its recorded shaking, or both; or give an official
    map of its intensities.

    Parameters
    ----------
    routes
        A path, GeoDataFrame, DataFrame of points, GeoSeries or shapely line; a list of them; or a
        dict of shapely lines by name.
    magnitude
        Moment magnitude: with `at`, or in place of the one in `rupture`.
    at
        The epicentre, as a list of one longitude and latitude.
    depth_km
        The hypocentre's depth; 10 km is assumed without it.
    rupture
        An NRML rupture, or a ShakeMap rupture.json.
    source
        An earthquake that `earthquakes` lists, such as "Nankai" or "都心南部直下", or a source of
        the model by id or name. Of several ruptures, the costliest is taken.
    event
        One rupture of the model: an event_id of `Assessment.events`.
    shaking
        An official map of intensities by mesh code, or recorded shaking: a station table or
        DataFrame, JMA's VXSE53 telegram, a GeoTIFF of classes, or a ShakeMap.
    station_list
        The positions of the stations that a telegram names.
    stop_at
        The limit for inspection: an intensity such as 4.5 or "5-", or an SI in cm/s such as
        "SI=12". 4.5 is assumed without it.
    study
        A study.toml, or a zip with one, whose settings serve as defaults.
    progress
        Called with a step's name, its parts done and its parts in all.
    **options
        Such as ``tectonic``, ``ground``, ``library`` or ``samples``. The manual lists them all.

    Returns
    -------
    Scenario
        With a row per route in `table`, damage in `segments`, every sample in `losses`, and the
        order of inspection in `inspection`.

    Raises
    ------
    InputError
        For input that cannot be used, with the file, the place, the cause and the remedy.

    Examples
    --------
    >>> from shapely import LineString
    >>> line = LineString([(139.70, 35.66), (139.70, 35.67)])
    >>> result = scenario(line, magnitude=7.0, at=[(139.8, 35.6)], vs30=300)
    >>> result.summary["earthquake"]["tectonic"]
    'crustal'
    """
    with start_run(
        ScenarioSettings,
        study,
        progress,
        options,
        magnitude=magnitude,
        at=at,
        depth_km=depth_km,
        rupture=rupture,
        source=source,
        event=event,
        shaking=shaking,
        station_list=station_list,
        stop_at=stop_at,
    ) as run:
        return _scenario(routes, run)


def _scenario(routes: Lines, run: Run[ScenarioSettings]) -> Scenario:
    settings = run.settings
    record = None
    if settings.shaking:
        record = read_recorded(settings.shaking, settings.station_list, run.reading, run.log)
    # A grid needs no ground, and the sketch's landforms would only make its result sketch data.
    is_grid = record is not None and not isinstance(record, Stations)
    with_landforms = has_real_ground(run) or not is_grid
    layout = Layout.read(routes, run, with_landforms=with_landforms)
    if isinstance(record, PlanningMap):
        layout = on_the_map(layout, record, run, with_landforms)
    if record:
        effects = recorded(record, layout, run)
    else:
        effects = predicted(layout, run)
    assets = effects.assets
    segments = pd.concat([outcome.segments for outcome in effects.outcomes.values()])
    segments = with_liquefaction(segments, effects, run)
    inspection_table, to_inspect = inspection.plan(
        segments, layout, settings.stop_at, effects.shallow, run.log
    )
    sections = Sections.of(layout, assets)
    asset_table = _asset_table(layout, effects, segments)
    outcomes = effects.outcomes
    closed = {name: sections.add_earthquake(outcome) for name, outcome in outcomes.items()}
    route_findings = [
        _route_in_earthquake(outcomes[name], closed[name], route_segments, layout, asset_table)
        for name, route_segments in segments.groupby("route", sort=False)
    ]
    losses = {name: outcome.losses for name, outcome in outcomes.items()}
    closures = {name: route.samples for name, route in closed.items() if route.samples}
    if len(closures) > 1:
        sections.ridership.warn_of_one_figure(run.log)
        run.log.assume(INDEPENDENT_REOPENING)
    known = left_empty(segments)
    findings = ScenarioFindings(
        unit=run.library.unit,
        method=assets.sampling_method,
        earthquake=effects.earthquake,
        shaking=effects.shaking,
        loss_mean=float(segments["loss_mean"].sum()),
        other_choice=effects.other_choice,
        company=CompanyInEarthquake.of(route_findings, losses, closures),
        track=TrackByIntensity.of(known),
        track_by_route={
            str(name): TrackByIntensity.of(route) for name, route in known.groupby("route")
        },
        shared_track=shared_track(segments, "loss_mean", run.log),
        inspection=to_inspect,
        routes=route_findings,
        assets=asset_table.findings() if asset_table else None,
        ground_fill=GroundFill.of(segments),
        least_repair=min(map(_least_repair, assets.entries.values())),
    )
    section_table = sections.finished(segments, "loss_mean", "days_mean")
    geometry_last = [*segments.columns.drop("geometry"), "geometry"]
    return Scenario(
        run.summary(findings),
        known[geometry_last],
        loss_table(losses, closures),
        inspection_table,
        _run=run,
        _routes=route_findings,
        _layout=layout,
        # Under a grid there is no ground to draw or export.
        _assets=None if is_grid else assets,
        _sections=None if section_table is None else left_empty(section_table),
        _asset_table=asset_table,
        _register=findings.assets,
        _outcomes=effects.outcomes,
        _closures=closures,
        _structures=assets.entries,
        _findings=findings,
    )


def _least_repair(structure: Structure) -> float:
    """Return the cost of the mildest damage. Without states, it is a share of the worst."""
    costs = [loss for loss in structure.state_losses if loss]
    return costs[0] if costs else _MILDEST_SHARE * structure.top_loss_per_100m


def _asset_table(layout: Layout, effects: Effects, segments: pd.DataFrame) -> AssetTable | None:
    if layout.register is None:
        return None
    shaking = [outcome.shaking for outcome in effects.outcomes.values()]
    losses = asset_losses.in_one_earthquake(effects.assets, segments, shaking)
    return AssetTable(layout, assets_left_empty(losses, layout.register))


def _route_in_earthquake(
    outcome: Outcome,
    closed: ClosedRoute,
    segments: pd.DataFrame,
    layout: Layout,
    asset_table: AssetTable | None,
) -> RouteInEarthquake:
    spots = layout.with_stations(outcome.damage.worst_stretches)
    if asset_table:
        spots = asset_table.named(spots)
    return RouteInEarthquake(
        description=layout.describe(outcome.segments),
        damage=replace(outcome.damage, worst_stretches=spots),
        closure=closed.closure,
        revenue=closed.revenue,
        riders=closed.riders,
        liquefaction=LiquefactionInEarthquake.of(segments),
    )
