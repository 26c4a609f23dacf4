"""An Evaluation runs the loss engine over the routes of a layout."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import geopandas as gpd
import numpy as np
import pandas as pd

from geo_risk.common.arrays import Floats
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.records import IfKnown
from geo_risk.loss import tables
from geo_risk.loss.curves import TAIL_PROBABILITY
from geo_risk.loss.expected import EventLosses, join, together
from geo_risk.loss.exposure import Strip
from geo_risk.loss.hot_spots import HotSpot, even_intervals, worst_stretches
from geo_risk.loss.level_losses import SegmentRisk
from geo_risk.loss.risk import Risk, sample_risk
from geo_risk.loss.tail import tail_shares
from geo_risk.routes.cut import by_route
from geo_risk.shaking.lattice import LatticeAxis
from geo_risk.shaking.official.curves import PublishedHazard
from geo_risk.sources.model import SourceModel
from geo_risk.study.closure.days_closed import AnnualClosure, Riders
from geo_risk.study.closure.portfolio import portfolio_closure
from geo_risk.study.closure.ridership import Ridership
from geo_risk.study.closure.sections import Sections
from geo_risk.study.company.earthquakes import JointEarthquakes
from geo_risk.study.company.model_error import ModelErrors
from geo_risk.study.exposure.buildings import route_buildings
from geo_risk.study.exposure.equipment import ael_assumed_electrified
from geo_risk.study.exposure.exposure import Assets, Expected, Exposure, SamplingMethod
from geo_risk.study.exposure.layout import Layout
from geo_risk.study.exposure.shared_track import SharedTrack, shared_track
from geo_risk.study.findings import (
    AelRange,
    Ageing,
    GroundFill,
    LossAlongLine,
    Portfolio,
    RiskFindings,
    RouteRisk,
    VarRange,
)
from geo_risk.study.ground_failure import along_routes
from geo_risk.study.ground_failure.fault_crossings import FaultCrossings
from geo_risk.study.hazard import uses_national_model
from geo_risk.study.missing_earthquakes import missing_along
from geo_risk.study.occurrence import note_routes
from geo_risk.study.published_risk import curves_in_use, of_variants, published_risk
from geo_risk.study.register import losses as asset_losses
from geo_risk.study.register.findings import ProbableMaximumLoss
from geo_risk.study.register.pml import probable_maximum_loss
from geo_risk.study.register.table import AssetTable
from geo_risk.study.run.run import Run
from geo_risk.study.settings.loss import AgeingSettings, ExposureSettings, PassengerSettings
from geo_risk.study.shaking_record import ShakingRecord

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

PORTFOLIO = "(portfolio)"
NO_EVENTS = msg(
    "Hazard curves do not say which places shake in the same earthquake, "
    "so there are no VaR, Tail-VaR, risk curves or event losses"
)
_VAR_RANGE_ASSUMED = msg(
    "Range of the 100-year loss: the hazard's error is assumed to scale all rates alike, and the "
    "other errors all losses. It is very wide where one great earthquake comes about that often."
)


@dataclass(frozen=True)
class Sampled:
    """A Sampled is a route, or several together, after sampling."""

    strips: list[Strip]
    events: EventLosses
    risk: Risk


class _SampledRoute(NamedTuple):
    route: RouteRisk
    sampled: Sampled
    tail_share_by_segment: Floats


@dataclass(frozen=True)
class _LastKeys:
    shared_track: IfKnown[SharedTrack]


@dataclass(frozen=True)
class Evaluation:
    layout: Layout
    assets: Assets
    segments: gpd.GeoDataFrame
    routes: Sequence[RouteRisk]
    if_typical: Floats
    """These are the segments' `ael_if_typical`."""
    sampled: dict[str, Sampled] = field(default_factory=dict)
    sections: pd.DataFrame | None = None
    crossings: FaultCrossings | None = None
    published: PublishedHazard | None = None
    portfolio: Portfolio | None = None
    joint: JointEarthquakes | None = None
    """A portfolio's closures are read from these."""
    asset_table: AssetTable | None = None
    """This has the risk of each asset, if there is a register."""

    @classmethod
    def of(cls, layout: Layout, run: Run[ExposureSettings], sample: bool = True) -> Self:
        """Evaluate the routes. Without `sample`, only the exact expected losses are worked out."""
        if curves := curves_in_use(layout.segments, run):
            return cls._on_curves(curves, layout, run, sample)
        return cls._on_sources(layout, run, sample)

    @classmethod
    def _on_sources(cls, layout: Layout, run: Run[ExposureSettings], sample: bool) -> Self:
        exposure = Exposure.around(layout.segments, run, layout.register)
        sources = exposure.ground_motion.sources
        sections = Sections.of(layout, exposure)
        is_national = uses_national_model(run)
        routes = []
        segment_risks = []
        sampled = {}
        tail_shares_by_route = []
        for expected in exposure.expected_losses(with_events=sample):
            route = _under_sources(layout, exposure, expected, is_national)
            if sample:
                route, sampled[route.name], shares = _sampled(route, exposure, expected, sections)
                tail_shares_by_route.append(shares)
            else:
                route = _with_riders(route, exposure, expected, sections)
            routes.append(route)
            segment_count = len(expected.segments)
            segment_risks.append(expected.per_segment[:segment_count])
            if exposure.buildings is not None:
                on_route = exposure.buildings["route"] == route.name
                exposure.buildings.loc[on_route, "ael"] = expected.per_segment.ael[segment_count:]
        is_poisson = {route.name: _renewal_is_poisson(route) for route in routes}
        note_routes(is_poisson, sources, run.settings.occurrence, run.log)
        risk = join(segment_risks)
        segments = exposure.table(risk, sources)
        if sample:
            position = segments.columns.get_loc("ael_per_km") + 1
            segments.insert(position, "tvar_99_share", np.concatenate(tail_shares_by_route))
        evaluation = cls(layout, exposure, segments, routes, risk.ael_if_typical, sampled)
        evaluation = evaluation._with_register(risk, exposure.ground_motion.lattice.levels)
        return evaluation._completed(sections, sources)

    @classmethod
    def _on_curves(
        cls, curves: Path, layout: Layout, run: Run[ExposureSettings], sample: bool
    ) -> Self:
        assets = Assets.along(layout.segments, run, register=layout.register)
        assets, risk_by_route, hazard = published_risk(assets, curves)
        routes = [
            _expected(layout, assets, route_segments, risk_by_route[name], hazard.groups)
            for name, route_segments in assets.segments.groupby("route", sort=False)
        ]
        if sample:
            text = msg("{cause}. A source model gives them.", cause=NO_EVENTS)
            run.log.warn(Code.HAZARD_CURVES_ONLY, text)
        risk = join(list(risk_by_route.values()))
        segments = assets.table(risk, hazard.groups)
        evaluation = cls(layout, assets, segments, routes, risk.ael_if_typical, published=hazard)
        _, first_curves = hazard.of(slice(1))
        evaluation = evaluation._with_register(risk, first_curves.levels)
        return evaluation._completed(Sections.of(layout, assets), None)

    def _with_register(self, risk: SegmentRisk, levels: LatticeAxis) -> Self:
        """Add the risk of a register's assets, given the levels of shaking that `risk` is on."""
        if self.layout.register is None:
            return self
        building_ael = None
        if (buildings := self.assets.buildings) is not None:
            building_ael = buildings.groupby("route", sort=False)["ael"].sum().to_dict()
        losses = asset_losses.in_a_year(self.assets, risk, levels)
        return replace(self, asset_table=AssetTable(self.layout, losses, building_ael))

    def named(self, spots: Sequence[HotSpot]) -> list[HotSpot]:
        """Give hot spots their stations and their assets, as far as the run has any."""
        spots = self.layout.with_stations(spots)
        return self.asset_table.named(spots) if self.asset_table else spots

    def _completed(self, sections: Sections, sources: SourceModel | None) -> Self:
        """Add sections, hot spots and ground failure, which follow from the table of segments."""
        section_table = sections.finished(self.segments, "ael", "annual_days")
        has_landforms = "landform" in self.segments
        crossings = None
        if has_landforms:
            crossings = along_routes.fault_crossings(self.segments, sources, self.assets.run)
        run = self.assets.run
        hazard = sources or self.published
        assert hazard
        missing = missing_along(self.segments, hazard, run.settings.command, run.log)
        routes = []
        for route, segments in zip(self.routes, by_route(self.segments), strict=True):
            if_typical = self.if_typical[segments.index]
            spots = worst_stretches(segments, if_typical=if_typical)
            ground_failure = None
            if has_landforms:
                ground_failure = along_routes.GroundFailure.of(segments, crossings)
            completed = replace(
                route,
                worst_stretches=self.named(spots),
                intervals=even_intervals(segments) if self.sampled else None,
                along_line=LossAlongLine.of(segments),
                ground_failure=ground_failure,
                missing_earthquakes=missing.get(route.name),
            )
            routes.append(completed)
        return replace(self, routes=routes, sections=section_table, crossings=crossings)

    @property
    def ael_range(self) -> AelRange:
        return AelRange.of([route.ael_draws for route in self.routes])

    @property
    def exposure(self) -> Exposure:
        assert isinstance(self.assets, Exposure)
        return self.assets

    def ael_of_variants(self, variants: Callable[[Strip], Sequence[Strip]]) -> dict[str, Floats]:
        """Return each route's AEL by variant and structure, with its strips changed."""
        names = []
        rows_of_strips = []
        changed_strips = []
        for name, rows, strip in self.assets.all_strips():
            names.append(name)
            rows_of_strips.append(rows)
            changed_strips.append(variants(strip))
        if self.published:
            ael = [
                of_variants(self.assets, self.published, rows, strips)
                for rows, strips in zip(rows_of_strips, changed_strips, strict=True)
            ]
        else:
            engine = self.exposure.engine
            ael = list(
                self.assets.run.runner.map(engine.of_variants, changed_strips, msg("What if"))
            )
        return tables.by_name(names, ael)

    def with_portfolio(self) -> Self:
        """Add the joint risk of several sampled routes, which shake in the same earthquakes."""
        routes = list(self.sampled.values())
        if len(routes) < 2:
            return self
        exposure = self.exposure
        strips = [strip for route in routes for strip in route.strips]
        rupture_count = len(exposure.ground_motion.sources.ruptures)
        events = together([route.events for route in routes], rupture_count)
        risk = sample_risk(exposure.sampler(strips), events, exposure.run.runner, msg("Portfolio"))
        length_km = float(self.segments["length_m"].sum() / 1000)
        portfolio = Portfolio(
            name=PORTFOLIO,
            length_km=length_km,
            segments=len(self.segments),
            loss=tables.LossIndices.sampled(risk, length_km),
            ael_range=self.ael_range,
            var_range=_var_range(self.routes, risk, exposure.run),
            curves=tables.RiskCurves.of(risk),
        )
        sampled = self.sampled | {PORTFOLIO: Sampled(strips, events, risk)}
        Ridership.of(self.layout, exposure.run).warn_of_one_figure(exposure.run.log)
        joint = JointEarthquakes.of(replace(self, sampled=sampled, portfolio=portfolio))
        portfolio = replace(portfolio, closure=portfolio_closure(self.routes, portfolio, joint))
        return replace(self, sampled=sampled, portfolio=portfolio, joint=joint)

    def findings(self) -> RiskFindings:
        """Gather what the page and the summary tell. This warns of track that routes share."""
        run = self.assets.run
        shared = None
        if not run.settings.routes_are_alternatives:
            shared = shared_track(self.segments, "ael", run.log)
        ageing = None
        settings = run.optional_group(AgeingSettings)
        if settings and settings.year is not None:
            ageing = Ageing.of(settings.year, self.segments)
        buildings = self.assets.buildings
        return RiskFindings(
            unit=run.library.unit,
            occurrence=self._occurrence,
            start_year=None if self.published else self.exposure.ground_motion.sources.start_year,
            method=self.assets.sampling_method if self.sampled else SamplingMethod(),
            return_periods=run.settings.return_periods,
            ageing=ageing,
            routes=self.routes,
            buildings=None if buildings is None else route_buildings(buildings),
            assets=self.asset_table.findings(self._pml()) if self.asset_table else None,
            portfolio=self.portfolio,
            shared_track=shared,
            ground_fill=GroundFill.of(self.segments),
        )

    def summary(self, findings: RiskFindings, *of_command: "DataclassInstance") -> dict[str, Any]:
        """End the run, and return summary.json with the command's own findings in it."""
        return self.assets.run.summary(findings, *of_command, _LastKeys(findings.shared_track))

    def _pml(self) -> ProbableMaximumLoss | None:
        """Return the PML, which needs values, and earthquakes sampled for the company."""
        register = self.layout.register
        company = PORTFOLIO if len(self.routes) > 1 else self.routes[0].name
        if not (register and register.has_values and company in self.sampled):
            return None
        return probable_maximum_loss(self.exposure, self.sampled[company].events)

    @property
    def _occurrence(self) -> str:
        """Return the model of occurrence that the figures really follow."""
        if self.published:
            # J-SHIS's curves are those of the decades ahead, not long-term ones.
            return "renewal"
        if all(_renewal_is_poisson(route) for route in self.routes):
            return "poisson"
        return self.assets.run.settings.occurrence


def _renewal_is_poisson(route: RouteRisk) -> bool:
    return route.occurrence is not None and route.occurrence.ael_renewal_is_poisson


def _var_range(
    routes: Sequence[RouteRisk], risk: Risk, run: Run[ExposureSettings]
) -> VarRange | None:
    """Return the range of the routes' joint 100-year loss, if the library states its errors."""
    errors = ModelErrors.of(routes, run.library.fit)
    if errors is None:
        return None
    run.log.assume(_VAR_RANGE_ASSUMED)
    return VarRange(*errors.range_at(risk.mean_curve, TAIL_PROBABILITY))


def _expected(
    layout: Layout,
    assets: Assets,
    segments: pd.DataFrame,
    risk: SegmentRisk,
    sources: tables.Groups,
) -> RouteRisk:
    """Return what is known of a route under any hazard, without sampling."""
    description = layout.describe(segments)
    ael_draws = assets.ael_draws(segments, risk)
    return RouteRisk(
        description=description,
        loss=tables.LossIndices.expected(risk, description.length_km),
        ael_range=AelRange.of([ael_draws]),
        ael_draws=ael_draws,
        breakdown=tables.Breakdown.of(risk, assets.structures, sources),
        ael_assumed_electrified=ael_assumed_electrified(
            segments, risk.ael_by_structure, assets.structures, assets.run.library
        ),
    )


def _under_sources(
    layout: Layout, exposure: Exposure, expected: Expected, is_national: bool
) -> RouteRisk:
    """Return what is known of a route under a source model, without sampling."""
    settings = exposure.run.settings
    risk = expected.per_segment
    sources = exposure.ground_motion.sources
    route = _expected(layout, exposure, expected.segments, risk, sources)
    record = None
    if is_national:
        segment_ael = risk.ael[: len(expected.segments)]
        record = ShakingRecord.along(expected.segments, segment_ael, settings.ground_motion)
    occurrence = tables.ByOccurrence.of(risk, settings.occurrence, sources.start_year)
    return replace(route, occurrence=occurrence, shaking_record=record)


def _sampled(
    route: RouteRisk, exposure: Exposure, expected: Expected, sections: Sections
) -> _SampledRoute:
    """Add a route's risk curves, its main sources and its closure."""
    runner = exposure.run.runner
    events = expected.events
    sampler = exposure.sampler(expected.strips)
    risk = sample_risk(sampler, events, runner, route.name)
    tail = tail_shares(sampler, events, risk, runner, msg("{name}: tail", name=route.name))
    closure, revenue, riders = sections.add_year(expected.segments, sampler, events)
    route = replace(
        route,
        loss=tables.LossIndices.sampled(risk, route.length_km),
        var_range=_var_range([route], risk, exposure.run),
        curves=tables.RiskCurves.of(risk),
        main_sources=tables.main_sources(exposure.ground_motion.sources, events, tail.by_event),
        closure=closure,
        revenue=revenue,
        riders=riders,
    )
    by_segment = tail.by_segment[: len(expected.segments)]
    return _SampledRoute(route, Sampled(expected.strips, events, risk), by_segment)


def _with_riders(
    route: RouteRisk, exposure: Exposure, expected: Expected, sections: Sections
) -> RouteRisk:
    """Screening does without single earthquakes, except on the lines whose riders are known."""
    if exposure.run.group(PassengerSettings).passengers is None:
        return route
    if not sections.ridership.has_riders(route.name):
        return replace(route, closure=AnnualClosure(), riders=Riders(None))
    [(_, events)] = exposure.engine.of([expected.strips], exposure.run.runner)
    sampler = exposure.sampler(expected.strips)
    closure, _, riders = sections.add_year(expected.segments, sampler, events)
    return replace(route, closure=closure, riders=riders)
