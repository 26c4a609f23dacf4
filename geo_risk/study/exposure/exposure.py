"""Segments joined to their ground, their sources and their damage functions."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal, Self

import geopandas as gpd
import numpy as np
import pandas as pd

from geo_risk.common.arrays import Bools, Floats
from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import Message, msg, msg_n
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, applied
from geo_risk.ground.base import FAR_FILL_KM, Describe, Ground
from geo_risk.ground.grid import GroundGrid
from geo_risk.ground.jshis import CREDIT as JSHIS_GROUND
from geo_risk.loss import tables
from geo_risk.loss.expected import EventLosses, ExpectedLoss
from geo_risk.loss.exposure import DamageFunctions, Strip, Typical, strips_of
from geo_risk.loss.level_losses import SegmentRisk
from geo_risk.loss.sampling import Sampler
from geo_risk.loss.uncertainty import ael_draws
from geo_risk.report.maps.risk_map import Surroundings, backdrop_frame
from geo_risk.routes.cut import by_route, columns_of, line_starts, runs_of, table_of
from geo_risk.shaking.fields import ResidualFields
from geo_risk.shaking.ground_motion import GroundMotion
from geo_risk.shaking.hazard import no_sources_near
from geo_risk.shaking.liquefaction import NO_GROUP, groups_of
from geo_risk.shaking.models.interface import Sites
from geo_risk.sources.geometry.outlines import fault_outlines
from geo_risk.study.exposure.ageing import SurfaceRates, aged, repaired
from geo_risk.study.exposure.buildings import (
    BUILDINGS,
    along_routes,
    building_damage,
    building_strips,
)
from geo_risk.study.exposure.variants import (
    Variant,
    by_traits,
    damage_of,
    note_standing,
    note_traits,
    with_equipment,
)
from geo_risk.study.ground_failure.along_routes import in_30_years, with_landforms
from geo_risk.study.hazard import ground_motion_at, ground_of
from geo_risk.study.run.run import Run
from geo_risk.study.settings.ground_failure import GroundFailureSettings
from geo_risk.study.settings.hazard import CurveSettings
from geo_risk.study.settings.loss import (
    AgeingSettings,
    ClosureSettings,
    ExposureSettings,
    SamplingSettings,
)
from geo_risk.vulnerability.structure import Structure

_EXPORT_MARGIN_KM = 2.0
_FAULT_MARGIN_KM = 100.0


@dataclass(frozen=True)
class SamplingMethod:
    """This says how losses and closures were sampled. All of it is None if none were."""

    correlation: str | None = None
    samples: int | None = None
    seed: int | None = None
    closing_state: int | None = None
    closure_model: Literal["inspection-and-repair", "slowest-repair"] | None = None


@dataclass(frozen=True)
class Assets:
    """What is at risk, whatever the hazard comes from."""

    run: Run[ExposureSettings]
    segments: gpd.GeoDataFrame
    ground: Ground
    entries: dict[str, Structure]
    """The library's entries that the segments use."""
    variants: list[Variant]
    """One for each damage function: a structure or equipment, of one line class, design and level of corrosion."""
    damage: DamageFunctions
    buildings: pd.DataFrame | None
    stop_pgv: float | None = field(default=None, kw_only=True)
    """The operator's own limit, in place of the library's."""

    @staticmethod
    def along(
        segments: gpd.GeoDataFrame, run: Run[ExposureSettings], ground: Ground | None = None
    ) -> "Assets":
        ground = ground or ground_of(run)
        ageing = run.optional_group(AgeingSettings)
        year = ageing.year if ageing else None
        buildings = None
        sample = ground.sample(*_points(segments))
        segments = segments.assign(
            amplification=sample.amplification,
            ground_filled=sample.fill_km > 0,
            ground_fill_km=sample.fill_km,
        )
        _warn_of_filled_ground(segments, sample.off_edge, run.log)
        if isinstance(run.settings, GroundFailureSettings):
            segments = with_landforms(segments, ground, run)
        if "geotiff" in run.settings.exports and JSHIS_GROUND in run.log.credits:
            run.log.warn(
                Code.TERMS_OF_USE,
                msg(
                    "ground.tif holds J-SHIS's data, merely converted. Check its terms before passing it on."
                ),
            )
        library = run.library
        shares = {
            name: segments[f"share_{name}"].to_numpy()
            for name in library.structures
            if np.any(segments.get(f"share_{name}", 0))
        }
        shares = with_equipment(shares, library)
        used = {name: library.entries[name] for name in shares}
        for name, entry in used.items():
            note_standing(name, entry, run.log, but="concrete" * (year is None))
        variants = [Variant(name, 1.0, share) for name, share in shares.items()]
        if year is not None:
            variants, columns = aged(segments, shares, ground, run)
            segments = segments.assign(**columns)
        variants, beside = by_traits(variants, segments, library), {}
        note_traits(variants, library, run.log)
        if ageing and ageing.buildings:
            curves = run.optional_group(CurveSettings)
            if curves and curves.hazard_curves:
                raise InputError(
                    msg("buildings join a route only under a source model"), msg("Use `sources`.")
                )
            buildings = along_routes(ageing.buildings, segments, ground, run)
            variants.append(Variant(BUILDINGS, 1.0, np.zeros(len(segments))))
            beside[BUILDINGS] = building_damage(run)
        damage = damage_of(variants, used | beside, library)
        return Assets(run, segments, ground, used, variants, damage, buildings)

    @property
    def structures(self) -> list[str]:
        return [variant.name for variant in self.variants]

    @property
    def is_structure(self) -> list[bool]:
        """Which variants are structures, whose shares add up to the line, and not equipment or buildings."""
        return [
            name in self.entries and name not in self.run.library.equipment
            for name in self.structures
        ]

    def amounts(self, route: pd.DataFrame) -> Floats:
        """Segments x variants, in lengths of 100 m."""
        rows = route.index.to_numpy()
        shares = np.column_stack([variant.share[rows] for variant in self.variants])
        return np.asarray(shares * route["length_m"].to_numpy()[:, None] / 100)

    def ael_draws(self, risk: SegmentRisk) -> Floats | None:
        """The segments' total under each draw of the fitted factors; None if the library has no fit that moves it."""
        fit, families = (
            self.run.library.fit,
            [structure.family for structure in self.damage.structures],
        )
        if not (fit and any(set(factor.families) & {*families} for factor in fit.factors)):
            return None
        note_standing("fit", fit, self.run.log)
        kinds = [
            (family, variant.design)
            for family, variant in zip(families, self.variants, strict=True)
        ]
        return ael_draws(
            fit, kinds, risk.ael_by_structure.sum(axis=0), risk.ael_shifted.sum(axis=0, dtype=float)
        )

    @property
    def sampling_settings(self) -> SamplingSettings:
        """`screen` has no such options, and samples with the defaults to count passenger-days."""
        return self.run.optional_group(SamplingSettings) or SamplingSettings()

    @property
    def closure_settings(self) -> ClosureSettings:
        """`screen` has no such options, and uses the defaults to count passenger-days."""
        return self.run.optional_group(ClosureSettings) or ClosureSettings()

    def residual_fields(self, correlation: str | None = None) -> ResidualFields:
        settings = self.sampling_settings
        fields = ResidualFields(
            samples=settings.samples,
            seed=settings.seed,
            correlation=correlation or settings.correlation,
            between_event_share=settings.between_event_share,
            correlation_range_km=settings.correlation_range_km,
            truncation_sigmas=self.run.settings.truncation_sigmas,
        )
        applied("truncation_sigmas")
        if fields.correlation == "spatial":
            applied("between_event_share", "correlation_range_km")
        if settings.correlation == "spatial":
            share = f"{settings.between_event_share:.0%}"
            self.run.log.assume(
                msg("Correlation: {share} of the variance is assumed between events.", share=share)
            )
        return fields

    @property
    def sampling_method(self) -> SamplingMethod:
        sampling = self.sampling_settings
        return SamplingMethod(
            correlation=sampling.correlation,
            samples=sampling.samples,
            seed=sampling.seed,
            closing_state=self.closure_settings.closing_state,
            closure_model="inspection-and-repair" if self.run.library.closure else "slowest-repair",
        )

    @property
    def points(self) -> tuple[Floats, Floats, Describe]:
        return _points(self.segments)

    def surroundings(self, left_out: list[Floats]) -> Surroundings:
        """What a map shows around the routes."""
        return Surroundings(self.ground.backdrop(*backdrop_frame(self.segments)), {}, left_out)

    def ground_grid(self) -> GroundGrid:
        """The ground around the routes, with every cell that stands in for another."""
        lon, lat, _ = _points(self.segments)
        margin_km = (
            self.segments["ground_fill_km"].max()
            + self.segments["length_m"].max() / 2000
            + _EXPORT_MARGIN_KM
        )
        return self.ground.grid_around(lon, lat, margin_km)

    def typical(self, route: pd.DataFrame) -> Typical:
        length_m, amplification = route["length_m"].to_numpy(), route["amplification"].to_numpy()
        ground = np.exp(np.average(np.log(amplification), weights=length_m))
        return Typical(self.amounts(route).sum(axis=0) / length_m.sum() * 100, float(ground))

    def strips(
        self, route: pd.DataFrame, every_segment: bool = False, typical: Typical | None = None
    ) -> list[Strip]:
        settings = self.run.settings
        every = (
            1
            if every_segment
            else max(1, int(settings.shaking_spacing_m // settings.segment_length_m))
        )
        lon, lat, amplification = (
            route[name].to_numpy() for name in ("lon", "lat", "amplification")
        )
        amounts = self.amounts(route)
        lines = np.split(np.arange(len(route)), np.flatnonzero(line_starts(route))[1:])
        groups = (
            groups_of(route["landform"]) if "landform" in route else np.full(len(route), NO_GROUP)
        )
        parts = (
            strips_of(Sites(lon[i], lat[i]), amplification[i], amounts[i], every, groups[i])
            for i in lines
        )
        typical = typical or self.typical(route)
        return [replace(strip, typical=typical) for part in parts for strip in part]

    def table(self, risk: SegmentRisk, groups: tables.Groups) -> gpd.GeoDataFrame:
        columns = tables.segment_columns(
            risk, self.segments["length_m"].to_numpy(), self.structures, groups
        )
        if "landform" in self.segments:
            columns["liquefaction_30y"] = in_30_years(risk.liquefaction_rate)
        columns.pop(f"ael_structure_{BUILDINGS}", None)
        return table_of(columns_of(self.segments) | columns)

    def after_repairs(self, shaking: Iterable[SurfaceRates]) -> Self:
        """Aged structures as they stand under this hazard, since a repair removes the corrosion."""
        if all(variant.corrosion_class is None for variant in self.variants):
            return self
        variants, columns = repaired(self.variants, self.segments, shaking, self.run.library)
        return replace(self, variants=variants, segments=self.segments.assign(**columns))

    def all_strips(self) -> Iterator[tuple[str, slice, Strip]]:
        """Each with its route and its rows."""
        first = 0
        for name, route in self.segments.groupby("route", sort=False):
            for strip in self.strips(route):
                yield str(name), slice(first, first := first + len(strip.segments)), strip


@dataclass(frozen=True)
class Expected:
    """One route's expected losses."""

    segments: pd.DataFrame
    strips: list[Strip]
    per_segment: SegmentRisk
    """The segments' rows, then those of the route's buildings."""
    events: EventLosses


@dataclass(frozen=True)
class Exposure(Assets):
    ground_motion: GroundMotion

    @classmethod
    def around(cls, segments: gpd.GeoDataFrame, run: Run[ExposureSettings]) -> Self:
        assets = Assets.along(segments, run)
        exposure = cls(**vars(assets), ground_motion=ground_motion_at(run, *_points(segments)))
        return exposure.after_repairs(exposure._surface_rates())

    def _surface_rates(self) -> Iterator[SurfaceRates]:
        strips, motion = [strip for *_, strip in self.all_strips()], self.ground_motion
        found = self.run.runner.map(
            partial(_level_rates, motion), strips, msg("Repairs of earlier earthquakes")
        )
        for rates, strip in zip(found, strips, strict=True):
            yield motion.lattice.levels.nodes + np.log(strip.amplification)[:, None], rates

    @property
    def engine(self) -> ExpectedLoss:
        return ExpectedLoss(self.ground_motion, self.damage, self.run.settings.return_periods)

    def expected_losses(
        self, with_events: bool = True, every_segment: bool = False
    ) -> list[Expected]:
        """For each route, in order."""
        routes = by_route(self.segments)
        typical = (
            None if with_events else self.typical(self.segments)
        )  # a network's hot spots are ranked together
        strips = [
            self.strips(route, every_segment, typical) + self._beside(route) for route in routes
        ]
        results = replace(self.engine, with_events=with_events).of(strips, self.run.runner)
        found = [
            Expected(route, parts, *result)
            for result, route, parts in zip(results, routes, strips, strict=True)
        ]
        for one in found:
            if one.per_segment.unshaken[len(one.segments) :].any():
                raise no_sources_near(
                    msg("a building of {file}", file=self.run.group(AgeingSettings).buildings),
                    self.ground_motion,
                )
            if one.per_segment.unshaken.any():
                raise no_sources_near(
                    _place(one.segments, int(one.per_segment.unshaken.argmax())), self.ground_motion
                )
        return found

    def _beside(self, route: pd.DataFrame) -> list[Strip]:
        if self.buildings is None:
            return []
        return building_strips(
            self.buildings[self.buildings["route"] == route["route"].iloc[0]], len(self.variants)
        )

    def sampler(self, strips: list[Strip], correlation: str | None = None) -> Sampler:
        fields, share = (
            self.residual_fields(correlation),
            self.sampling_settings.unsampled_ael_share,
        )
        return Sampler.along(
            self.ground_motion, self.damage, fields, strips, share, self.run.runner
        )

    def surroundings(self, left_out: list[Floats]) -> Surroundings:
        ruptures = self.ground_motion.sources.ruptures
        near = (
            ruptures.near(Sites(*self.points[:2]).xyz, _FAULT_MARGIN_KM)
            if len(ruptures) > 1
            else ruptures.id
        )
        return replace(
            super().surroundings(left_out), faults=fault_outlines(self.ground_motion.sources, near)
        )


def _level_rates(motion: GroundMotion, strip: Strip) -> Floats:
    return np.asarray(strip.blend @ motion.level_rates(strip.anchors).sum(axis=0))


def _points(segments: pd.DataFrame) -> tuple[Floats, Floats, Describe]:
    return segments["lon"].to_numpy(), segments["lat"].to_numpy(), partial(_place, segments)


def _place(segments: pd.DataFrame, row: int) -> Message:
    segment = segments.iloc[row]
    place = {
        "route": segment["route"],
        "km": segment["start_km"],
        "lon": segment["lon"],
        "lat": segment["lat"],
    }
    return msg("route {route!r} at km {km:.1f} ({lon:.4f}, {lat:.4f})", **place)


def _warn_of_filled_ground(segments: pd.DataFrame, off_edge: Bools | None, log: RunLog) -> None:
    outside = np.zeros(len(segments), bool) if off_edge is None else off_edge
    if not (outside.any() or segments["ground_filled"].any()):
        return
    for name, route in segments[outside].groupby("route", sort=False):
        where = _chainage(route)
        log.warn(
            Code.OUTSIDE_DATA,
            msg(
                "{name}: the route runs off the edge of the ground raster at {where}; the nearest cell, up to "
                "{ground_fill_km:.1f} km away, stands in.",
                name=name,
                where=where,
                ground_fill_km=route["ground_fill_km"].max(),
            ),
        )
    for name, route in segments[segments["ground_filled"] & ~outside].groupby("route", sort=False):
        if off_edge is None:
            log.warn(
                Code.GROUND_FILLED,
                msg_n(
                    "{name}: no ground data (water) under {count} segment; the nearest land cell stands in.",
                    "{name}: no ground data (water) under {count} segments; the nearest land cell stands in.",
                    count=len(route),
                    name=name,
                ),
            )
        else:
            log.warn(
                Code.GROUND_FILLED,
                msg_n(
                    "{name}: no ground data (no-data cells) under {count} segment; the nearest land cell stands in.",
                    "{name}: no ground data (no-data cells) under {count} segments; the nearest land cell stands in.",
                    count=len(route),
                    name=name,
                ),
            )
        far = route[route["ground_fill_km"] > FAR_FILL_KM]
        if len(far):
            where = _chainage(far)
            log.warn(
                Code.GROUND_FAR_AWAY,
                msg(
                    "{name}: at {where} that cell is up to {ground_fill_km:.1f} km away.",
                    name=name,
                    where=where,
                    ground_fill_km=far["ground_fill_km"].max(),
                ),
            )


def _chainage(segments: pd.DataFrame) -> Message:
    def of(run: pd.DataFrame) -> str:
        km = f"km {run['start_km'].iloc[0]:.1f}-{run['end_km'].iloc[-1]:.1f}"
        return (
            msg("{km} of branch {branch}", km=km, branch=run["branch"].iloc[0])
            if np.any(run.get("branch", 0))
            else km
        )

    return listing(map(of, runs_of(segments)))
