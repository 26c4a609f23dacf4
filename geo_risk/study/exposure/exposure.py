"""Assets join segments to their ground and damage functions. An Exposure adds the earthquakes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal, NamedTuple, Self

import geopandas as gpd
import numpy as np
import pandas as pd

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import applied
from geo_risk.ground.base import Describe, Ground
from geo_risk.ground.grid import GroundGrid
from geo_risk.ground.jshis import CREDIT as JSHIS_GROUND
from geo_risk.loss import tables
from geo_risk.loss.expected import EventLosses, ExpectedLoss
from geo_risk.loss.exposure import DamageFunctions, Strip, Typical, strips_of
from geo_risk.loss.level_losses import SegmentRisk
from geo_risk.loss.sampling import Sampler
from geo_risk.loss.uncertainty import AelDraws, ael_draws
from geo_risk.report.maps.risk_map import Surroundings, backdrop_frame
from geo_risk.routes.cut import by_route, columns_of, line_starts, table_of
from geo_risk.routes.pieces import full_name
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
from geo_risk.study.exposure.equipment import with_equipment
from geo_risk.study.exposure.filled_ground import warn_of_filled_ground
from geo_risk.study.exposure.roads import is_road
from geo_risk.study.exposure.variants import (
    Variant,
    by_traits,
    damage_of,
    note_standing,
    note_traits,
)
from geo_risk.study.ground_failure.along_routes import in_30_years, with_landforms
from geo_risk.study.hazard import ground_motion_at, ground_of
from geo_risk.study.register.register import Register
from geo_risk.study.run.run import Run
from geo_risk.study.settings.hazard import CurveSettings, GroundFailureSettings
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


class Midpoints(NamedTuple):
    """These are the places at which the ground and the shaking of segments are taken."""

    lon: Floats
    lat: Floats
    describe: Describe
    """This names the place of a row, for a message."""

    @property
    def sites(self) -> Sites:
        return Sites(self.lon, self.lat)


class StripOfRoute(NamedTuple):
    route: str
    rows: slice
    """These are the strip's rows in the table of all the routes' segments."""
    strip: Strip


@dataclass(frozen=True)
class Assets:
    """Assets are what is at risk, whether the hazard comes from sources, curves or records."""

    run: Run[ExposureSettings]
    segments: gpd.GeoDataFrame
    ground: Ground
    entries: dict[str, Structure]
    """These are the library's entries that the segments use."""
    variants: list[Variant]
    """Each is a structure or equipment of one line class, design and level of corrosion."""
    damage: DamageFunctions
    """There is one damage function for each variant."""
    buildings: pd.DataFrame | None
    stop_pgv: float | None = field(default=None, kw_only=True)
    """This is the operator's own limit for inspection, in place of the library's."""
    register: Register | None = field(default=None, kw_only=True)
    """These are the owner's own assets, which have their own designs and values."""

    @staticmethod
    def along(
        segments: gpd.GeoDataFrame,
        run: Run[ExposureSettings],
        ground: Ground | None = None,
        register: Register | None = None,
    ) -> "Assets":
        """Give segments their ground and their damage functions, and add any buildings."""
        ground = ground or ground_of(run)
        segments = _with_ground(segments, ground, run)
        library = run.library
        ageing = run.optional_group(AgeingSettings)
        is_aged = ageing is not None and ageing.year is not None

        shares = with_equipment(_structure_shares(segments, run), segments, library)
        entries = {name: library.entries[name] for name in shares}
        for name, entry in entries.items():
            # What is assumed of the concrete matters only if it is aged.
            note_standing(name, entry, run.log, but="" if is_aged else "concrete")

        if is_aged:
            variants, ageing_columns = aged(segments, shares, ground, run)
            segments = segments.assign(**ageing_columns)
        else:
            variants = [Variant(name, 1.0, share) for name, share in shares.items()]
        design_shares = register.design_shares(len(segments)) if register else None
        variants = by_traits(variants, segments, library, design_shares)
        if register:
            variants = register.priced_variants(variants, segments, library)
        note_traits(variants, library, run.log)

        buildings = None
        all_entries = dict(entries)
        if ageing and ageing.buildings:
            _require_source_model(run)
            buildings = along_routes(ageing.buildings, segments, ground, run)
            variants.append(Variant(BUILDINGS, 1.0, np.zeros(len(segments))))
            all_entries[BUILDINGS] = building_damage(run)
        damage = damage_of(variants, all_entries, library)
        return Assets(
            run, segments, ground, entries, variants, damage, buildings, register=register
        )

    def after_repairs(self, shaking: Iterable[SurfaceRates]) -> Self:
        """Return the assets as they stand under this hazard, since a repair removes corrosion."""
        if all(variant.corrosion_class is None for variant in self.variants):
            return self
        variants, columns = repaired(self.variants, self.segments, shaking, self.run.library)
        if self.register:
            variants = self.register.priced_variants(variants, self.segments, self.run.library)
        return replace(self, variants=variants, segments=self.segments.assign(**columns))

    @property
    def structures(self) -> list[str]:
        """Return the name of each variant."""
        return [variant.name for variant in self.variants]

    @property
    def is_structure(self) -> list[bool]:
        """Say which variants are structures, and not equipment or buildings.

        The shares of the structures add up to the line.
        """
        return [
            name in self.entries and name not in self.run.library.equipment
            for name in self.structures
        ]

    def is_road(self, route: str) -> bool:
        """Say whether a route is a road, wholly or in part."""
        on_roads = self.segments["route"][is_road(self.segments, self.run.library)]
        return bool((on_roads == route).any())

    @property
    def points(self) -> Midpoints:
        return _midpoints(self.segments)

    def amounts(self, route: pd.DataFrame) -> Floats:
        """Return the lengths of segments x variants, in units of 100 m."""
        rows = route.index.to_numpy()
        shares = np.column_stack([variant.share[rows] for variant in self.variants])
        return np.asarray(shares * route["length_m"].to_numpy()[:, None] / 100)

    def cost_factors(self, route: pd.DataFrame) -> Floats | None:
        """Return the factors on the losses of segments x variants, or None if no value sets any."""
        if all(variant.cost_factor is None for variant in self.variants):
            return None
        rows = route.index.to_numpy()
        factors = np.ones((len(rows), len(self.variants)))
        for number, variant in enumerate(self.variants):
            if variant.cost_factor is not None:
                factors[:, number] = variant.cost_factor[rows]
        return factors

    def priced(self, route: pd.DataFrame) -> Floats:
        """Return the amounts by which losses count, which are `amounts` times `cost_factors`."""
        factors = self.cost_factors(route)
        return self.amounts(route) if factors is None else self.amounts(route) * factors

    def typical(self, route: pd.DataFrame) -> Typical:
        """Return the mean mix of these segments, and the geometric mean of their amplification."""
        length_m = route["length_m"].to_numpy()
        ln_amplification = np.log(route["amplification"].to_numpy())
        amplification = np.exp(np.average(ln_amplification, weights=length_m))
        amounts_per_100m = self.priced(route).sum(axis=0) / length_m.sum() * 100
        return Typical(amounts_per_100m, float(amplification))

    def strips(
        self, route: pd.DataFrame, every_segment: bool = False, typical: Typical | None = None
    ) -> list[Strip]:
        """Cut a route into the strips that the loss engine works on.

        Shaking is worked out every `shaking_spacing_m`, unless `every_segment` is set.
        """
        settings = self.run.settings
        anchor_every = 1
        if not every_segment:
            anchor_every = max(1, int(settings.shaking_spacing_m // settings.segment_length_m))
        lon = route["lon"].to_numpy()
        lat = route["lat"].to_numpy()
        amplification = route["amplification"].to_numpy()
        amounts = self.amounts(route)
        cost_factors = self.cost_factors(route)
        if "landform" in route:
            landform_groups = groups_of(route["landform"])
        else:
            landform_groups = np.full(len(route), NO_GROUP)
        typical = typical or self.typical(route)

        # A strip never runs from one line into a branch.
        rows_of_lines = np.split(np.arange(len(route)), np.flatnonzero(line_starts(route))[1:])
        strips = []
        for rows in rows_of_lines:
            sites = Sites(lon[rows], lat[rows])
            strips += strips_of(
                sites,
                amplification[rows],
                amounts[rows],
                anchor_every,
                landform_groups[rows],
                None if cost_factors is None else cost_factors[rows],
            )
        return [replace(strip, typical=typical) for strip in strips]

    def all_strips(self) -> Iterator[StripOfRoute]:
        """Yield the strips of all the routes, in the order of the segments."""
        first_row = 0
        for name, route in self.segments.groupby("route", sort=False):
            for strip in self.strips(route):
                end_row = first_row + len(strip.segments)
                yield StripOfRoute(str(name), slice(first_row, end_row), strip)
                first_row = end_row

    @property
    def sampling_settings(self) -> SamplingSettings:
        """`screen` has no such options, and samples with the defaults to count passenger-days."""
        return self.run.optional_group(SamplingSettings) or SamplingSettings()

    @property
    def closure_settings(self) -> ClosureSettings:
        """`screen` has no such options, and uses the defaults to count passenger-days."""
        return self.run.optional_group(ClosureSettings) or ClosureSettings()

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

    def residual_fields(self, correlation: str | None = None) -> ResidualFields:
        """Return the run's residual fields, or the same under another model of correlation."""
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

    def ael_draws(self, route: pd.DataFrame, risk: SegmentRisk) -> AelDraws | None:
        """Return a route's AEL under each draw of the errors that the library's fit states.

        It is None if the library has no fit that moves these structures.
        """
        fit = self.run.library.fit
        families = [structure.family for structure in self.damage.structures]
        if not fit or all(set(factor.families).isdisjoint(families) for factor in fit.factors):
            return None
        note_standing("fit", fit, self.run.log)
        designs = [variant.design for variant in self.variants]
        kinds = list(zip(families, designs, strict=True))
        ael = risk.ael_by_structure.sum(axis=0)
        ael_shifted = risk.ael_shifted.sum(axis=0, dtype=float)
        assumed_ael = risk.ael[: len(route)] @ route["mix_assumed"].to_numpy()
        assumed_share = float(assumed_ael / ael.sum()) if assumed_ael else 0.0
        return ael_draws(fit, kinds, ael, ael_shifted, assumed_share)

    def table(self, risk: SegmentRisk, groups: tables.Groups) -> gpd.GeoDataFrame:
        """Return the segments with the columns of their risk."""
        length_m = self.segments["length_m"].to_numpy()
        columns = tables.segment_columns(risk, length_m, self.structures, groups)
        if "landform" in self.segments:
            columns["liquefaction_30y"] = in_30_years(risk.liquefaction_rate)
        columns.pop(f"ael_structure_{BUILDINGS}", None)
        return table_of(columns_of(self.segments) | columns)

    def surroundings(self, left_out: list[Floats]) -> Surroundings:
        """Return what a map shows around the routes."""
        backdrop = self.ground.backdrop(*backdrop_frame(self.segments))
        return Surroundings(backdrop, {}, left_out)

    def ground_grid(self) -> GroundGrid:
        """Return the ground around the routes, with every cell that stands in for another."""
        points = self.points
        half_segment_km = self.segments["length_m"].max() / 2000
        margin_km = self.segments["ground_fill_km"].max() + half_segment_km + _EXPORT_MARGIN_KM
        return self.ground.grid_around(points.lon, points.lat, margin_km)


@dataclass(frozen=True)
class Expected:
    """These are one route's expected losses."""

    segments: pd.DataFrame
    strips: list[Strip]
    per_segment: SegmentRisk
    """It has the segments' rows, and then those of the route's buildings."""
    events: EventLosses


@dataclass(frozen=True)
class Exposure(Assets):
    """An Exposure is assets under the earthquakes of a source model."""

    ground_motion: GroundMotion

    @classmethod
    def around(
        cls,
        segments: gpd.GeoDataFrame,
        run: Run[ExposureSettings],
        register: Register | None = None,
    ) -> Self:
        """Return the assets of these segments, with the sources around them."""
        assets = Assets.along(segments, run, register=register)
        ground_motion = ground_motion_at(run, *_midpoints(segments))
        exposure = cls(**vars(assets), ground_motion=ground_motion)
        return exposure.after_repairs(exposure._surface_rates())

    def _surface_rates(self) -> Iterator[SurfaceRates]:
        motion = self.ground_motion
        strips = [of_route.strip for of_route in self.all_strips()]
        step = msg("Repairs of earlier earthquakes")
        rates_of_strips = self.run.runner.map(partial(_level_rates, motion), strips, step)
        for rates, strip in zip(rates_of_strips, strips, strict=True):
            ln_pgv = motion.lattice.levels.nodes + np.log(strip.amplification)[:, None]
            yield SurfaceRates(ln_pgv, rates)

    @property
    def engine(self) -> ExpectedLoss:
        return ExpectedLoss(self.ground_motion, self.damage, self.run.settings.return_periods)

    def expected_losses(
        self, with_events: bool = True, every_segment: bool = False
    ) -> list[Expected]:
        """Return the expected losses of each route, in order."""
        routes = by_route(self.segments)
        # A network's hot spots are ranked together, so its lines share what counts as typical.
        typical = None if with_events else self.typical(self.segments)
        strips_of_routes = [
            self.strips(route, every_segment, typical) + self._building_strips(route)
            for route in routes
        ]
        engine = replace(
            self.engine, with_events=with_events, keeps_rates=self.register is not None
        )
        results = engine.of(strips_of_routes, self.run.runner)
        losses = []
        for route, strips, (risk, events) in zip(routes, strips_of_routes, results, strict=True):
            self._require_sources_near(route, risk)
            losses.append(Expected(route, strips, risk, events))
        return losses

    def _building_strips(self, route: pd.DataFrame) -> list[Strip]:
        if self.buildings is None:
            return []
        is_on_route = self.buildings["route"] == route["route"].iloc[0]
        return building_strips(self.buildings[is_on_route], len(self.variants))

    def _require_sources_near(self, route: pd.DataFrame, risk: SegmentRisk) -> None:
        """Refuse a place that no source shakes, since its loss of zero would be no answer."""
        is_building_unshaken = risk.unshaken[len(route) :]
        if is_building_unshaken.any():
            file = self.run.group(AgeingSettings).buildings
            raise no_sources_near(msg("a building of {file}", file=file), self.ground_motion)
        if risk.unshaken.any():
            place = _describe_segment(route, int(risk.unshaken.argmax()))
            raise no_sources_near(place, self.ground_motion)

    def sampler(self, strips: list[Strip], correlation: str | None = None) -> Sampler:
        fields = self.residual_fields(correlation)
        unsampled_share = self.sampling_settings.unsampled_ael_share
        return Sampler.along(
            self.ground_motion, self.damage, fields, strips, unsampled_share, self.run.runner
        )

    def surroundings(self, left_out: list[Floats]) -> Surroundings:
        """Add the faults nearby. The only rupture of a scenario is shown however far it is."""
        sources = self.ground_motion.sources
        if len(sources.ruptures) > 1:
            shown = sources.ruptures.near(self.points.sites.xyz, _FAULT_MARGIN_KM)
        else:
            shown = sources.ruptures.id
        return replace(super().surroundings(left_out), faults=fault_outlines(sources, shown))


def _with_ground(
    segments: gpd.GeoDataFrame, ground: Ground, run: Run[ExposureSettings]
) -> gpd.GeoDataFrame:
    """Add the amplification, and the landforms too if the command tells of ground failure."""
    sample = ground.sample(*_midpoints(segments))
    segments = segments.assign(
        amplification=sample.amplification,
        ground_filled=sample.fill_km > 0,
        ground_fill_km=sample.fill_km,
    )
    warn_of_filled_ground(segments, sample.off_edge, run.log)
    if isinstance(run.settings, GroundFailureSettings):
        segments = with_landforms(segments, ground, run)
    if "geotiff" in run.settings.exports and JSHIS_GROUND in run.log.credits:
        warning = msg(
            "ground.tif holds J-SHIS's data, merely converted. "
            "Check its terms before passing it on."
        )
        run.log.warn(Code.TERMS_OF_USE, warning)
    return segments


def _structure_shares(segments: pd.DataFrame, run: Run[ExposureSettings]) -> dict[str, Floats]:
    """Return the share of each segment, for the structures that are somewhere on the routes."""
    return {
        name: segments[f"share_{name}"].to_numpy()
        for name in run.library.structures
        if np.any(segments.get(f"share_{name}", 0))
    }


def _require_source_model(run: Run[ExposureSettings]) -> None:
    curves = run.optional_group(CurveSettings)
    if curves and curves.hazard_curves:
        cause = msg("buildings join a route only under a source model")
        raise InputError(cause, msg("Use `sources`."))


def _level_rates(motion: GroundMotion, strip: Strip) -> Floats:
    """Return the annual rates of bedrock shaking from all sources, as segments x levels."""
    return np.asarray(strip.blend @ motion.level_rates(strip.anchors).sum(axis=0))


def _midpoints(segments: pd.DataFrame) -> Midpoints:
    describe = partial(_describe_segment, segments)
    return Midpoints(segments["lon"].to_numpy(), segments["lat"].to_numpy(), describe)


def _describe_segment(segments: pd.DataFrame, row: int) -> Message:
    segment = segments.iloc[row]
    return msg(
        "route {route!r} at km {km:.1f} ({lon:.4f}, {lat:.4f})",
        route=full_name(segment["route"], segment.get("piece")),
        km=segment["start_km"],
        lon=segment["lon"],
        lat=segment["lat"],
    )
