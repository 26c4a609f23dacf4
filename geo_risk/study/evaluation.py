"""Runs the loss engine over the routes of a layout."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import geopandas as gpd
import numpy as np
import pandas as pd

from geo_risk.common.arrays import Floats
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.loss import tables
from geo_risk.loss.expected import EventLosses, join, together
from geo_risk.loss.exposure import Strip
from geo_risk.loss.hot_spots import even_intervals, hot_spots
from geo_risk.loss.level_losses import SegmentRisk
from geo_risk.loss.risk import Risk, sample_risk
from geo_risk.loss.tail import tail_shares
from geo_risk.routes.cut import by_route
from geo_risk.shaking.official.curves import PublishedHazard
from geo_risk.sources.model import SourceModel
from geo_risk.study.closure import days_closed
from geo_risk.study.closure.days_closed import AnnualClosure
from geo_risk.study.closure.sections import Riders, Sections
from geo_risk.study.exposure.exposure import Assets, Expected, Exposure
from geo_risk.study.exposure.layout import Layout
from geo_risk.study.exposure.shared_track import shared_track
from geo_risk.study.ground_failure import along_routes
from geo_risk.study.ground_failure.fault_crossings import FaultCrossings
from geo_risk.study.hazard import uses_national_model
from geo_risk.study.occurrence import note_routes
from geo_risk.study.published_risk import curves_in_use, of_variants, published_risk
from geo_risk.study.route_risk import AelRange, RouteRisk
from geo_risk.study.run.run import Run
from geo_risk.study.settings.hazard import CurveSettings
from geo_risk.study.settings.loss import AgeingSettings, ExposureSettings, PassengerSettings
from geo_risk.study.shaking_record import ShakingRecord

PORTFOLIO = "(portfolio)"
NO_EVENTS = msg(
    "Hazard curves do not say which places shake in the same earthquake, "
    "so there are no VaR, Tail-VaR, risk curves or event losses"
)
_WORST_SHARE_OF_ROUTE = 0.2


def _for_riders(
    exposure: Exposure, route: Expected, sections: Sections
) -> tuple[AnnualClosure | None, Riders | None]:
    """Screening does without earthquakes one by one, except on the lines whose riders are known."""
    name = route.segments["route"].iloc[0]
    if exposure.run.group(PassengerSettings).passengers is None:
        return None, None
    if not sections.has_riders(name):
        return AnnualClosure(), Riders(None)
    ((_, events),), sampler = (
        exposure.engine.of([route.strips], exposure.run.runner),
        exposure.sampler(route.strips),
    )
    closure = days_closed.in_a_year(exposure, sampler, events, name)
    return closure, sections.add_year(route.segments, sampler, events, closure.annual_days)


def _expected(
    layout: Layout,
    assets: Assets,
    segments: pd.DataFrame,
    risk: SegmentRisk,
    sources: tables.Groups,
) -> RouteRisk:
    description = layout.describe(segments)
    loss = tables.LossIndices.expected(risk, description.length_km)
    return RouteRisk(
        description,
        loss,
        assets.ael_draws(risk),
        tables.Breakdown.of(risk, assets.structures, sources),
    )


@dataclass(frozen=True)
class Sampled:
    """A route, or several together, after sampling."""

    strips: list[Strip]
    events: EventLosses
    risk: Risk


@dataclass
class Evaluation:
    layout: Layout
    assets: Assets
    segments: gpd.GeoDataFrame
    routes: list[RouteRisk]
    if_typical: Floats
    """The segments' `ael_if_typical`."""
    sampled: dict[str, Sampled] = field(default_factory=dict)
    sections: pd.DataFrame | None = None
    crossings: FaultCrossings | None = None
    published: PublishedHazard | None = None

    @classmethod
    def of(cls, layout: Layout, run: Run[ExposureSettings], sample: bool = True) -> Self:
        if curves := curves_in_use(layout.segments, run):
            return cls._on_curves(curves, layout, run, sample)
        exposure = Exposure.around(layout.segments, run)
        sources, routes, parts, sampled, tails = exposure.ground_motion.sources, [], [], {}, []
        sections, is_poisson = Sections.of(layout, exposure), {}
        is_national = uses_national_model(run)
        for route in exposure.expected_losses(with_events=sample):
            strips, per_segment, events = route.strips, route.per_segment, route.events
            routes.append(
                found := _expected(layout, exposure, route.segments, per_segment, sources)
            )
            name, count = found.name, len(route.segments)
            found.occurrence = tables.ByOccurrence.of(per_segment, run.settings.occurrence)
            if is_national:
                ael = per_segment.ael[:count]
                found.shaking_record = ShakingRecord.along(
                    route.segments, ael, run.settings.ground_motion
                )
            is_poisson[name] = found.occurrence.ael_renewal_is_poisson
            if sample:
                sampler = exposure.sampler(strips)
                risk = sample_risk(sampler, events, run.runner, name)
                tail = tail_shares(
                    sampler, events, risk, run.runner, msg("{name}: tail", name=name)
                )
                sampled[name] = Sampled(strips, events, risk)
                tails.append(tail.by_segment[:count])
                found.loss = tables.LossIndices.sampled(risk, found.description.length_km)
                found.main_sources = tables.main_sources(sources, events, tail.by_event)
                found.closure = days_closed.in_a_year(exposure, sampler, events, name)
                found.riders = sections.add_year(
                    route.segments, sampler, events, found.closure.annual_days
                )
            else:
                found.closure, found.riders = _for_riders(exposure, route, sections)
            parts.append(per_segment[:count])
            if exposure.buildings is not None:
                exposure.buildings.loc[exposure.buildings["route"] == name, "ael"] = (
                    per_segment.ael[count:]
                )
        note_routes(is_poisson, sources, run.settings.occurrence, run.log)
        segments = exposure.table(whole := join(parts), sources)
        if sample:
            segments.insert(
                segments.columns.get_loc("ael_per_km") + 1, "tvar_99_share", np.concatenate(tails)
            )
        return cls(layout, exposure, segments, routes, whole.ael_if_typical, sampled)._completed(
            sections, sources
        )

    @classmethod
    def _on_curves(
        cls, curves: Path, layout: Layout, run: Run[ExposureSettings], sample: bool
    ) -> Self:
        assets, risks, hazard = published_risk(Assets.along(layout.segments, run), curves)
        parts = assets.segments.groupby("route", sort=False)
        routes = [
            _expected(layout, assets, part, risks[name], hazard.groups) for name, part in parts
        ]
        if sample:
            run.log.warn(
                Code.HAZARD_CURVES_ONLY, msg("{cause}. A source model gives them.", cause=NO_EVENTS)
            )
        segments = assets.table(whole := join(list(risks.values())), hazard.groups)
        return cls(
            layout, assets, segments, routes, whole.ael_if_typical, published=hazard
        )._completed(Sections.of(layout, assets), None)

    def _completed(self, sections: Sections, sources: SourceModel | None) -> Self:
        """With sections, hot spots and ground failure, which follow from the table of segments."""
        self.sections = sections.finished(self.segments, "ael", "annual_days")
        if has_landforms := "landform" in self.segments:
            self.crossings = along_routes.fault_crossings(self.segments, sources, self.assets.run)
        for route, part in zip(self.routes, by_route(self.segments), strict=True):
            spots = hot_spots(part, _WORST_SHARE_OF_ROUTE, if_typical=self.if_typical[part.index])
            route.worst_stretches = self.layout.with_stations(spots[:5])
            route.stretches = (
                even_intervals(part, ["ael", "tvar_99_share"]) if self.sampled else None
            )
            route.ground_failure = (
                along_routes.GroundFailure.of(part, self.crossings) if has_landforms else None
            )
        return self

    @cached_property
    def entries(self) -> list[dict[str, Any]]:
        """The routes as summary.json holds them. A command adds its own keys, such as a rank."""
        return [route.as_json() for route in self.routes]

    @property
    def ael_range(self) -> AelRange:
        return AelRange.of([route.ael_draws for route in self.routes])

    @property
    def exposure(self) -> Exposure:
        assert isinstance(self.assets, Exposure)
        return self.assets

    def ael_of_variants(self, variants: Callable[[Strip], Sequence[Strip]]) -> dict[str, Floats]:
        """For each route, the AEL by variant and structure, with each of its strips changed in some ways."""
        strips = [(name, rows, variants(strip)) for name, rows, strip in self.assets.all_strips()]
        if hazard := self.published:
            found = [of_variants(self.assets, hazard, rows, changed) for _, rows, changed in strips]
        else:
            found = [
                *self.assets.run.runner.map(
                    self.exposure.engine.of_variants, [one for *_, one in strips], msg("What if")
                )
            ]
        return tables.by_name([name for name, *_ in strips], found)

    def portfolio(self) -> dict[str, Any]:
        """The joint risk of all the routes, which shake in the same earthquakes and fields."""
        routes, exposure = list(self.sampled.values()), self.exposure
        strips = [strip for route in routes for strip in route.strips]
        events = together(
            [route.events for route in routes], len(exposure.ground_motion.sources.ruptures)
        )
        risk = sample_risk(exposure.sampler(strips), events, exposure.run.runner, msg("Portfolio"))
        self.sampled[PORTFOLIO] = Sampled(strips, events, risk)
        length_km = float(self.segments["length_m"].sum() / 1000)
        size = {"name": PORTFOLIO, "length_km": length_km, "segments": len(self.segments)}
        return size | asdict(tables.LossIndices.sampled(risk, length_km)) | asdict(self.ael_range)

    def summary(self, **content: Any) -> dict[str, Any]:
        run = self.assets.run
        if not run.settings.routes_are_alternatives:
            content |= shared_track(self.segments, "ael", run.log)
        settings, year, method = (
            run.settings,
            run.group(AgeingSettings).year,
            self.assets.sampling_method,
        )
        is_poisson = all(
            route.occurrence and route.occurrence.ael_renewal_is_poisson for route in self.routes
        )
        occurrence = "poisson" if is_poisson else settings.occurrence
        return run.summary(
            unit=run.library.unit,
            # J-SHIS's curves are those of the decades ahead, not long-term ones.
            occurrence="renewal" if run.group(CurveSettings).hazard_curves else occurrence,
            **(method if self.sampled else dict.fromkeys(method)),
            return_periods=list(settings.return_periods),
            **({} if year is None else {"year": year}),
            routes=self.entries,
            **(
                {}
                if self.assets.buildings is None
                else {"buildings": self.assets.buildings.to_dict("records")}
            ),
            **content,
        )
