"""Runs the loss engine over the routes of a layout."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import geopandas as gpd
import numpy as np
import pandas as pd

from geo_risk.common.arrays import Floats
from geo_risk.common.messages import msg
from geo_risk.loss import tables
from geo_risk.loss.expected import EventLosses, join, together
from geo_risk.loss.exposure import Strip
from geo_risk.loss.hot_spots import even_intervals, hot_spots
from geo_risk.loss.level_losses import SegmentRisk
from geo_risk.loss.risk import Risk, sample_risk
from geo_risk.loss.tail import tail_shares
from geo_risk.sources.model import SourceModel
from geo_risk.study.closure import days_closed
from geo_risk.study.closure.sections import Sections
from geo_risk.study.exposure.exposure import Assets, Expected, Exposure
from geo_risk.study.exposure.layout import Layout
from geo_risk.study.exposure.shared_track import shared_track
from geo_risk.study.ground_failure import along_routes
from geo_risk.study.ground_failure.fault_crossings import FaultCrossings
from geo_risk.study.occurrence import note_routes
from geo_risk.study.published_risk import published_risk
from geo_risk.study.run.run import Run
from geo_risk.study.settings.hazard import CurveSettings
from geo_risk.study.settings.loss import AgeingSettings, ExposureSettings, PassengerSettings

PORTFOLIO = "(portfolio)"
NO_EVENTS = msg(
    "Hazard curves do not say which places shake in the same earthquake, "
    "so there are no VaR, Tail-VaR, risk curves or event losses"
)
_WORST_SHARE_OF_ROUTE = 0.2


def ael_range(draws: Sequence[Floats | None]) -> dict[str, float | None]:
    """Of some routes together, from the uncertainty of the library's fit alone."""
    known = [one for one in draws if one is not None]
    if not known:
        return dict.fromkeys(["ael_p5", "ael_p95"])
    return {f"ael_p{percent}": float(np.percentile(np.sum(known, axis=0), percent)) for percent in (5, 95)}


def _for_riders(exposure: Exposure, route: Expected, sections: Sections) -> dict[str, Any]:
    """Screening does without earthquakes one by one, except on the lines whose riders are known."""
    name = route.segments["route"].iloc[0]
    if exposure.run.group(PassengerSettings).passengers is None:
        return {}
    if not sections.has_riders(name):
        return dict.fromkeys(["annual_days", "passenger_days"])
    ((_, events),), sampler = exposure.engine.of([route.strips], exposure.run.runner), exposure.sampler(route.strips)
    days = days_closed.in_a_year(exposure, sampler, events, name)["annual_days"]
    return {"annual_days": days} | sections.add_year(route.segments, sampler, events, days)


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
    entries: list[dict[str, Any]]
    """One for each route, as in summary.json."""
    ael_draws: dict[str, Floats | None]
    """By route, under each draw of the library's fitted factors."""
    sampled: dict[str, Sampled] = field(default_factory=dict)
    sections: pd.DataFrame | None = None
    crossings: FaultCrossings | None = None

    @classmethod
    def of(cls, layout: Layout, run: Run[ExposureSettings], sample: bool = True) -> Self:
        if curves := run.group(CurveSettings).hazard_curves:
            return cls._on_curves(curves, layout, run, sample)
        exposure = Exposure.around(layout.segments, run)
        sources, entries, parts, sampled, tails = exposure.ground_motion.sources, [], [], {}, []
        draws, sections = {}, Sections.of(layout, exposure)
        for route in exposure.expected_losses(with_events=sample):
            strips, per_segment, events = route.strips, route.per_segment, route.events
            entry = layout.describe(route.segments)
            name, length_km = entry["name"], entry["length_km"]
            if sample:
                sampler = exposure.sampler(strips)
                risk = sample_risk(sampler, events, run.runner, name)
                tail = tail_shares(sampler, events, risk, run.runner, msg("{name}: tail", name=name))
                sampled[name] = Sampled(strips, events, risk)
                tails.append(tail.by_segment[: len(route.segments)])
                entry |= tables.risk_summary(risk, length_km, len(events.id))
                entry["main_sources"] = tables.main_sources(sources, events, tail.by_event)
                entry |= days_closed.in_a_year(exposure, sampler, events, name)
                entry |= sections.add_year(route.segments, sampler, events, entry["annual_days"])
            else:
                entry |= tables.unsampled_summary(per_segment, length_km) | _for_riders(exposure, route, sections)
            draws[name] = exposure.ael_draws(per_segment)
            entry |= ael_range([draws[name]]) | tables.by_occurrence(per_segment, run.settings.occurrence)
            entries.append(entry | tables.breakdown(per_segment, exposure.structures, sources))
            parts.append(per_segment[: len(route.segments)])
            if exposure.buildings is not None:
                exposure.buildings.loc[exposure.buildings["route"] == name, "ael"] = per_segment.ael[
                    len(route.segments) :
                ]
        note_routes(entries, sources, run.settings.occurrence, run.log)
        segments = exposure.table(join(parts), sources)
        if sample:
            segments.insert(segments.columns.get_loc("ael_per_km") + 1, "tvar_99_share", np.concatenate(tails))
        evaluation = cls(layout, exposure, segments, entries, draws, sampled)
        return evaluation._with_hot_spots(sections)._with_ground_failure(sources)

    @classmethod
    def _on_curves(cls, curves: Path, layout: Layout, run: Run[ExposureSettings], sample: bool) -> Self:
        assets, risks, groups = published_risk(Assets.along(layout.segments, run), curves)
        draws = {name: assets.ael_draws(risk) for name, risk in risks.items()}

        def entry(name: str, part: pd.DataFrame, risk: SegmentRisk) -> dict[str, Any]:
            indices = tables.unsampled_summary(risk, part["length_m"].sum() / 1000) | ael_range([draws[name]])
            return layout.describe(part) | indices | tables.breakdown(risk, assets.structures, groups)

        entries = [entry(name, part, risks[name]) for name, part in assets.segments.groupby("route", sort=False)]
        if sample:
            run.log.warn(msg("{cause}. A source model gives them.", cause=NO_EVENTS))
        segments = assets.table(join(list(risks.values())), groups)
        evaluation = cls(layout, assets, segments, entries, draws)
        return evaluation._with_hot_spots(Sections.of(layout, assets))._with_ground_failure(None)

    def _with_ground_failure(self, sources: SourceModel | None) -> Self:
        if "landform" in self.segments:
            self.crossings = along_routes.fault_crossings(self.segments, sources, self.assets.run)
            along_routes.add_to_routes(self.entries, self.segments, self.crossings)
        return self

    def _with_hot_spots(self, sections: Sections) -> Self:
        self.sections = sections.finished(self.segments, "ael", "annual_days")
        for entry, (_, part) in zip(self.entries, self.segments.groupby("route", sort=False), strict=True):
            entry["worst_stretches"] = self.layout.with_stations(hot_spots(part, _WORST_SHARE_OF_ROUTE)[:5])
            if self.sampled:
                entry["stretches"] = even_intervals(part, ["ael", "tvar_99_share"])
        return self

    @property
    def exposure(self) -> Exposure:
        assert isinstance(self.assets, Exposure)
        return self.assets

    def portfolio(self) -> dict[str, Any]:
        """The joint risk of all the routes, which shake in the same earthquakes and fields."""
        routes, exposure = list(self.sampled.values()), self.exposure
        strips = [strip for route in routes for strip in route.strips]
        events = together([route.events for route in routes], len(exposure.ground_motion.sources.ruptures))
        risk = sample_risk(exposure.sampler(strips), events, exposure.run.runner, msg("Portfolio"))
        self.sampled[PORTFOLIO] = Sampled(strips, events, risk)
        length_km = float(self.segments["length_m"].sum() / 1000)
        size = {"name": PORTFOLIO, "length_km": length_km, "segments": len(self.segments)}
        return size | tables.risk_summary(risk, length_km, len(events.id)) | ael_range([*self.ael_draws.values()])

    def summary(self, **content: Any) -> dict[str, Any]:
        run = self.assets.run
        if not run.settings.routes_are_alternatives:
            content |= shared_track(self.segments, "ael", run.log)
        settings, year, method = run.settings, run.group(AgeingSettings).year, self.assets.sampling_method
        is_poisson = all(entry.get("ael_renewal_is_poisson") for entry in self.entries)
        occurrence = "poisson" if is_poisson else settings.occurrence
        return run.summary(
            unit=run.library.unit,
            # J-SHIS's curves are those of the decades ahead, not long-term ones.
            occurrence="renewal" if run.group(CurveSettings).hazard_curves else occurrence,
            **(method if self.sampled else dict.fromkeys(method)),
            return_periods=list(settings.return_periods),
            **({} if year is None else {"year": year}),
            routes=self.entries,
            **({} if self.assets.buildings is None else {"buildings": self.assets.buildings.to_dict("records")}),
            **content,
        )
