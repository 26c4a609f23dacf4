"""Proposed lines take the default mix on land, and bridges over water."""

import json
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from geo_risk.commands.corridor.settings import CorridorSettings
from geo_risk.commands.corridor.surface import RiskSurface
from geo_risk.common.arrays import Floats
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code
from geo_risk.ground.base import Ground
from geo_risk.routes.cut import cut_routes, runs_of
from geo_risk.routes.route import Route, Span
from geo_risk.routes.stations.endpoints import parse_point
from geo_risk.routes.structures.km_ranges import RANGES_FIELD
from geo_risk.study.exposure.cities import class_between
from geo_risk.study.exposure.default_mix import default_mix, mixes_by_landform
from geo_risk.study.exposure.layout import Layout
from geo_risk.study.exposure.line_classes import (
    ASSUMED_DESIGN,
    has_classes,
    stated_class,
)
from geo_risk.study.run.run import Run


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

    @classmethod
    def of(cls, run: Run[CorridorSettings], assumed_class: str = "") -> Self:
        """Return a run's mixes. Without `assumed_class`, the straight line's place decides."""
        given_class = stated_class(run)
        line_class = ""
        design = ""
        if has_classes(run.library):
            line_class = given_class or assumed_class or _class_between_ends(run)
            design = run.settings.design or ASSUMED_DESIGN
        land = default_mix(run, line_class)
        by_terrain = {
            terrain: default_mix(run, line_class, terrain=terrain)
            for terrain in mixes_by_landform(run, line_class)
        }
        water = run.library.structure_names.mix_for("over_water")
        return cls(land, water or land, water is not None, line_class, design, by_terrain)

    def laid_out(
        self, lines: dict[str, Floats], ground: Ground, run: Run[CorridorSettings]
    ) -> Layout:
        routes = [self._bridged(Route(name, line), ground, run) for name, line in lines.items()]
        return Layout.of(routes, run, self.line_class)

    def attributes(self, segments: pd.DataFrame, surface: RiskSurface) -> dict[str, Any]:
        """Return the attributes of a feature that reads back with the AEL of these segments."""
        if not (segments["structure_source"] == "landform").any():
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
        lon = segments["lon"].to_numpy()
        lat = segments["lat"].to_numpy()

        def describe(row: int) -> Message:
            return msg("{name} ({lon:.4f}, {lat:.4f})", name=route.name, lon=lon[row], lat=lat[row])

        is_wet = ground.sample(lon, lat, describe).fill_km > 0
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
        spans = []
        for crossing in runs_of(segments[is_wet]):
            start_m = crossing["start_km"].iloc[0] * 1000
            end_m = crossing["end_km"].iloc[-1] * 1000
            spans.append(Span(start_m, end_m, self.water))
        return replace(route, spans=tuple(spans))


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
