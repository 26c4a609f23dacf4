"""Gives proposed lines their structures: the default mix on land, and bridges over water."""

import json
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from geo_risk.commands.corridor.settings import CorridorSettings
from geo_risk.commands.corridor.surface import RiskSurface
from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code
from geo_risk.ground.base import Ground
from geo_risk.routes.cut import cut_routes, runs_of
from geo_risk.routes.route import Route, Span
from geo_risk.routes.stations.endpoints import parse_point
from geo_risk.routes.structures.km_ranges import RANGES_FIELD
from geo_risk.study.exposure.default_mix import default_mix, mixes_by_landform, structure_names
from geo_risk.study.exposure.layout import Layout
from geo_risk.study.exposure.line_classes import ASSUMED_DESIGN, class_between, has_classes
from geo_risk.study.run.run import Run


@dataclass(frozen=True)
class StructureMix:
    """A share of every structure in the library, on land and over water."""

    land: dict[str, float]
    water: dict[str, float]
    has_bridge: bool
    line_class: str = ""
    design: str = ""
    """These two hold for every alignment, and are empty if the library has no classes."""
    by_terrain: dict[str, dict[str, float]] = field(default_factory=dict)
    """In place of `land`, where the landform is known."""

    @classmethod
    def of(cls, run: Run[CorridorSettings], assumed_class: str = "") -> Self:
        """Without `assumed_class`, the place of the straight line decides."""
        settings, line_class, design = run.settings, "", ""
        if has_classes(run.library):
            line_class = settings.line_class or assumed_class or _class_between_ends(settings)
            design = settings.design or ASSUMED_DESIGN
        land = default_mix(run, line_class)
        by_terrain = {
            name: default_mix(run, line_class, terrain=name)
            for name in mixes_by_landform(run, line_class)
        }
        try:
            return cls(
                land,
                structure_names(run).mix({"bridge": 1.0}),
                True,
                line_class,
                design,
                by_terrain,
            )
        except InputError:
            return cls(land, land, False, line_class, design, by_terrain)

    def laid_out(
        self, lines: dict[str, Floats], ground: Ground, run: Run[CorridorSettings]
    ) -> Layout:
        routes = [self._bridged(Route(name, line), ground, run) for name, line in lines.items()]
        return Layout.of(routes, run, self.line_class)

    def attributes(self, segments: pd.DataFrame, surface: RiskSurface) -> dict[str, Any]:
        """Those of a feature that reads back with the AEL of these segments."""
        if not (segments["structure_source"] == "landform").any():
            return {
                f"share_{name}": share
                for name, share in self._equivalent_mix(segments, surface).items()
            }
        shares = segments.filter(regex="^share_")
        ranges = [
            {"start_km": run["start_km"].iloc[0], "end_km": round(run["end_km"].iloc[-1], 4)}
            | {
                "structure": {
                    name.removeprefix("share_"): one
                    for name, one in shares.loc[run.index[0]].items()
                    if one
                }
            }
            for _, run in segments.groupby(shares.ne(shares.shift()).any(axis=1).cumsum())
        ]
        means = shares.mul(segments["length_m"], axis=0).sum() / segments["length_m"].sum()
        return {**means, RANGES_FIELD: json.dumps(ranges)}

    def _equivalent_mix(self, segments: pd.DataFrame, surface: RiskSurface) -> dict[str, float]:
        """One mix for a whole line that keeps its AEL, since a GeoJSON feature cannot say where its bridges are."""
        wet, length_m = segments["ground_filled"].to_numpy(), segments["length_m"].to_numpy()
        extra = length_m * surface.look_up(
            surface.on_bridge - surface.on_land, segments[["lon", "lat"]].to_numpy()
        )
        weights = np.nan_to_num(extra) if np.nansum(extra) else length_m
        # Bridges can be dearer than the mix on soft ground and cheaper on firm; then no blend may quite fit.
        share = float(np.clip(weights[wet].sum() / weights.sum(), 0, 1))
        return {
            name: (1 - share) * land + share * self.water[name] for name, land in self.land.items()
        }

    def _bridged(self, route: Route, ground: Ground, run: Run[CorridorSettings]) -> Route:
        segments = cut_routes([route], run.settings.segment_length_m, self.land)
        lon, lat = segments["lon"].to_numpy(), segments["lat"].to_numpy()

        def describe(row: int) -> Message:
            return msg("{name} ({lon:.4f}, {lat:.4f})", name=route.name, lon=lon[row], lat=lat[row])

        wet = ground.sample(lon, lat, describe).fill_km > 0
        if wet.any() and not self.has_bridge:
            run.log.warn(
                Code.LIBRARY_LACKS,
                msg(
                    "The library has no structure called bridge, so water is crossed with the default mix."
                ),
            )
        elif wet.any():
            run.log.assume(
                msg(
                    "Corridor: cells without ground data are assumed to be water, and are crossed on bridges."
                )
            )
        ends_m = [
            (part["start_km"].iloc[0] * 1000, part["end_km"].iloc[-1] * 1000)
            for part in runs_of(segments[wet])
        ]
        return replace(route, spans=tuple(Span(start, end, self.water) for start, end in ends_m))


def _class_between_ends(settings: CorridorSettings) -> str:
    ends = np.array(
        [parse_point(settings.start or "", "start"), parse_point(settings.end or "", "end")]
    )
    return class_between([ends])
