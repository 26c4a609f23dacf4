"""This module says what proposed lines are built of, on land and over water."""

import json
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from geo_risk.commands.corridor.settings import CorridorSettings
from geo_risk.commands.corridor.surface import RiskSurface
from geo_risk.common.arrays import Bools, Floats
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code
from geo_risk.ground.base import Ground
from geo_risk.ground.landforms import terrains_at
from geo_risk.routes.cut import cut_routes, runs_of
from geo_risk.routes.profile.rules import Carrier
from geo_risk.routes.profile.ways import EXISTING, Build, Way
from geo_risk.routes.route import NewSpan, Route, Span
from geo_risk.routes.stations.endpoints import parse_point
from geo_risk.routes.structures.km_ranges import RANGES_FIELD
from geo_risk.routes.structures.traits import ORDINARY, Traits
from geo_risk.study.exposure.alternatives import Shared
from geo_risk.study.exposure.cities import class_between
from geo_risk.study.exposure.default_mix import default_mix, is_mix_given, mixes_by_landform
from geo_risk.study.exposure.layout import Layout
from geo_risk.study.exposure.line_classes import (
    ASSUMED_DESIGN,
    DESIGN_OF_NEW_TRACK,
    has_classes,
    stated_class,
)
from geo_risk.study.hazard import ground_of
from geo_risk.study.new_lines.new_track import with_new_track
from geo_risk.study.new_lines.standards import Standards
from geo_risk.study.run.run import Run
from geo_risk.study.terrain import heights_at

CARRIER_ON_FLAT_LAND: dict[Way, Carrier] = {
    "elevated": Carrier.VIADUCT,
    "underground": Carrier.SHALLOW_TUNNEL,
    "at-grade": Carrier.EMBANKMENT,
}


@dataclass(frozen=True)
class StructureMix:
    """A StructureMix has a share of every structure in the library, on land and over water."""

    land: dict[str, float]
    water: dict[str, float]
    has_bridge: bool
    """The library has a structure that crosses water. Without one, `water` is `land`."""
    line_class: str = ""
    design: str = ""
    """The class and design hold for every alignment. They are empty if the library has none."""
    by_terrain: dict[str, dict[str, float]] = field(default_factory=dict)
    """These mixes take the place of `land` where the landform is known."""
    build: Build = EXISTING
    flat_land: dict[str, float] = field(default_factory=dict)
    """A new line has these structures on flat land. It is empty if the land decides nothing."""
    given: Traits = field(default_factory=Traits)
    """The options give every alignment these traits."""

    @classmethod
    def of(cls, run: Run[CorridorSettings], assumed_class: str = "") -> Self:
        """Return a run's mixes. Without `assumed_class`, the straight line's place decides."""
        given_class = stated_class(run)
        line_class = ""
        design = ""
        is_new = run.settings.build_of_all != EXISTING
        if has_classes(run.library):
            line_class = given_class or assumed_class or _class_between_ends(run)
            design = run.settings.design or (DESIGN_OF_NEW_TRACK if is_new else ASSUMED_DESIGN)
        build = run.settings.build_of_all or Standards.of(run).of_class(line_class).build
        land = default_mix(run, line_class, build=build)
        by_terrain = {
            terrain: default_mix(run, line_class, terrain=terrain, build=build)
            for terrain in mixes_by_landform(run, line_class, build)
        }
        water = run.library.structure_names.mix_for("over_water")
        mix = cls(land, water or land, water is not None, line_class, design, by_terrain, build)
        return replace(mix, given=run.settings.given_traits)

    def traits_of_segments(self, count: int) -> pd.DataFrame:
        """Return the traits that so many segments of an alignment would have."""
        traits = {
            "line_class": self.line_class,
            "design": self.design,
            "electrified": self.given.electrified or "yes",
            "railway_kind": self.given.railway_kind or ORDINARY,
        }
        return pd.DataFrame(traits, range(count))

    def with_flat_land(self, stops: Floats, run: Run[CorridorSettings]) -> Self:
        """Settle the structures of flat land, if the terrain or the landform decides any."""
        if self.build == EXISTING or is_mix_given(run):
            return self
        if _has_heights(run, stops):
            name = Standards.of(run).structure_of[CARRIER_ON_FLAT_LAND[self.build]]
            flat_land = run.library.structure_names.mix({name: 1.0}) if name else self.land
            return replace(self, flat_land=flat_land)
        if self.by_terrain:
            return replace(self, flat_land=self.by_terrain.get("lowland", self.land))
        return self

    def goes_under_water(self, run: Run[CorridorSettings]) -> bool:
        return self.build == "underground" and not is_mix_given(run)

    def laid_out(
        self, lines: dict[str, Floats], ground: Ground, run: Run[CorridorSettings]
    ) -> Layout:
        routes = with_new_track([proposed(name, line) for name, line in lines.items()], run)
        if not self.goes_under_water(run):
            routes = [self._bridged(route, ground, run) for route in routes]
        return Layout.of(routes, run, Shared(self.line_class))

    def as_on_flat_land(self, layout: Layout, run: Run[CorridorSettings]) -> Layout:
        """Return the same lines with the structures of flat land on all their land."""
        routes = []
        for name, route in layout.routes.items():
            flat = replace(route, spans=(Span(0.0, route.length_m, self.flat_land),))
            if self.has_bridge and not self.goes_under_water(run):
                segments = layout.segments[layout.segments["route"] == name]
                is_wet = _is_wet(segments, ground_of(run))
                flat = flat.overlaid(self._bridges(segments[is_wet]))
            routes.append(flat)
        return Layout.of(routes, run, Shared(self.line_class))

    def attributes(self, segments: pd.DataFrame, surface: RiskSurface) -> dict[str, Any]:
        """Return the attributes of a feature that reads back with the AEL of these segments."""
        if not follows_the_land(segments):
            mix = self._equivalent_mix(segments, surface)
            return {f"share_{name}": share for name, share in mix.items()}
        shares = segments.filter(regex="^share_")
        starts_new_mix = shares.ne(shares.shift()).any(axis=1)
        ranges = [
            _km_range(stretch, shares.loc[stretch.index[0]])
            for _, stretch in segments.groupby(starts_new_mix.cumsum())
        ]
        mean_shares = shares.mul(segments["length_m"], axis=0).sum() / segments["length_m"].sum()
        return {**mean_shares, RANGES_FIELD: json.dumps(ranges)}

    def _equivalent_mix(self, segments: pd.DataFrame, surface: RiskSurface) -> dict[str, float]:
        """Return one mix for a whole line that keeps its AEL, wherever its bridges are."""
        is_wet = segments["ground_filled"].to_numpy()
        length_m = segments["length_m"].to_numpy()
        lon_lat = segments[["lon", "lat"]].to_numpy()
        extra_on_bridge = length_m * surface.look_up(surface.on_bridge - surface.on_land, lon_lat)
        weights = np.nan_to_num(extra_on_bridge) if np.nansum(extra_on_bridge) else length_m
        # Bridges can be dearer than the mix on soft ground and cheaper on firm ground.
        # Then no blend may quite fit.
        water_share = float(np.clip(weights[is_wet].sum() / weights.sum(), 0, 1))
        return {
            name: (1 - water_share) * on_land + water_share * self.water[name]
            for name, on_land in self.land.items()
        }

    def _bridged(self, route: Route, ground: Ground, run: Run[CorridorSettings]) -> Route:
        """Return the route with the mix for water wherever the ground has no data."""
        segments = cut_routes([route], run.settings.segment_length_m, self.land)
        lon_lat = segments[["lon", "lat"]].to_numpy()
        is_wet = _is_wet(segments, ground)
        if route.new and not is_mix_given(run) and _has_heights(run, lon_lat):
            # The profile crosses the water that the landforms show.
            is_wet &= terrains_at(ground, lon_lat[:, 0], lon_lat[:, 1]) != "water"
        if is_wet.any() and self.has_bridge:
            assumption = msg(
                "Corridor: cells without ground data are assumed to be water, "
                "and are crossed on bridges."
            )
            run.log.assume(assumption)
        elif is_wet.any():
            warning = msg(
                "The library has no structure called bridge, "
                "so water is crossed with the default mix."
            )
            run.log.warn(Code.LIBRARY_LACKS, warning)
        return replace(route, spans=tuple(self._bridges(segments[is_wet])))

    def _bridges(self, wet_segments: pd.DataFrame) -> list[Span]:
        spans = []
        for crossing in runs_of(wet_segments):
            start_m = crossing["start_km"].iloc[0] * 1000
            end_m = crossing["end_km"].iloc[-1] * 1000
            spans.append(Span(start_m, end_m, self.water))
        return spans


def proposed(name: str, lon_lat: Floats) -> Route:
    route = Route(name, lon_lat)
    return replace(route, new=(NewSpan(0.0, route.length_m, "proposed"),))


def _has_heights(run: Run[CorridorSettings], lon_lat: Floats) -> bool:
    """Say whether the terrain has a height at any of these points."""
    heights_m = heights_at(run, lon_lat)
    return heights_m is not None and not np.isnan(heights_m).all()


def follows_the_land(segments: pd.DataFrame) -> bool:
    """Say whether the terrain or the landform decides the structures of any of these segments."""
    return bool(segments["structure_source"].isin(["landform", "profile"]).any())


def _is_wet(segments: pd.DataFrame, ground: Ground) -> Bools:
    """Say which segments of one route have no ground data, and so are taken to be over water."""
    name = segments["route"].iloc[0]
    lon = segments["lon"].to_numpy()
    lat = segments["lat"].to_numpy()

    def describe(row: int) -> Message:
        return msg("{name} ({lon:.4f}, {lat:.4f})", name=name, lon=lon[row], lat=lat[row])

    return np.asarray(ground.sample(lon, lat, describe).fill_km > 0)


def _km_range(stretch: pd.DataFrame, shares: pd.Series) -> dict[str, Any]:
    return {
        "start_km": stretch["start_km"].iloc[0],
        "end_km": round(stretch["end_km"].iloc[-1], 4),
        "structure": {
            column.removeprefix("share_"): share for column, share in shares.items() if share
        },
    }


def _class_between_ends(run: Run[CorridorSettings]) -> str:
    start = parse_point(run.settings.start or "", "start")
    end = parse_point(run.settings.end or "", "end")
    return class_between([np.array([start, end])], run.library.trait_names)
