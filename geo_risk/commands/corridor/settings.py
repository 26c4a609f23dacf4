"""These are the settings of `corridor`."""

from pathlib import Path
from typing import Annotated, ClassVar

from pydantic import Field

from geo_risk.common.messages import msg
from geo_risk.ground.zones.kinds import Peril
from geo_risk.routes.profile.ways import EXISTING
from geo_risk.study.settings.base import Idle
from geo_risk.study.settings.hazard import GroundFailureSettings
from geo_risk.study.settings.loss import (
    ClosureSettings,
    DiscountSettings,
    ExposureSettings,
    SamplingSettings,
)
from geo_risk.study.settings.option import POINTS, Option


class CorridorSettings(
    ExposureSettings, SamplingSettings, ClosureSettings, DiscountSettings, GroundFailureSettings
):
    command = "corridor"
    heading = "Alignment"
    refuses_hazard_curves = True
    routes_are_alternatives = True
    interpolates_distant = True
    unused: ClassVar = dict.fromkeys(
        ["separate_classes", "one_class"], msg("the alignments of a corridor always share a class")
    )

    start: Annotated[str | None, Option("--from LON,LAT", "Where the line starts. Required.")] = (
        None
    )
    end: Annotated[str | None, Option("--to LON,LAT", "Where it ends. Required.")] = None
    via: Annotated[
        tuple[tuple[float, float], ...],
        POINTS,
        Option("--via LON,LAT", "A place to pass through, in order.", repeatable=True),
    ] = ()
    avoid: Annotated[
        Path | None, Option("--avoid FILE", "Polygons to stay out of.", holds="areas")
    ] = None
    avoid_liquefaction: Annotated[
        bool,
        Option(
            "--avoid-liquefaction",
            "Keep off ground that is prone to liquefy, as far as the detour allows.",
            idle=msg("the ground data has no landforms"),
        ),
    ] = False
    avoid_faults: Annotated[
        bool,
        Option(
            "--avoid-faults",
            "Go round fault traces, as far as the detour allows.",
            idle=msg("no fault trace lies within reach of the line"),
        ),
    ] = False
    avoid_tsunami: Annotated[
        bool,
        Option(
            "--avoid-tsunami",
            "Keep out of the tsunami zone, as far as the ends and the detour allow.",
            idle=msg("the map has no tsunami zone within reach of the line"),
        ),
    ] = False
    avoid_landslide: Annotated[
        bool,
        Option(
            "--avoid-landslide",
            "Keep out of the landslide zones, as far as the ends and the detour allow.",
            idle=msg("the map has no landslide zone within reach of the line"),
        ),
    ] = False
    max_detour: Annotated[
        float, Option("--max-detour RATIO", "The most length, over the straight line's.")
    ] = Field(default=1.25, ge=1, le=3)
    min_radius_m: Annotated[float, Option("--min-radius M", "The tightest curve.")] = Field(
        default=600.0, ge=0, le=20_000
    )
    candidates: Annotated[int, Option("--candidates N", "How many alignments to propose.")] = Field(
        default=3, ge=1, le=8
    )

    @property
    def counts_building(self) -> bool:
        """Say whether the cost of building counts. Existing track has nothing left to build."""
        return bool(self.unit_costs) and self.build_of_all != EXISTING

    @property
    def avoided_perils(self) -> list[Peril]:
        wishes: dict[Peril, bool] = {
            "tsunami": self.avoid_tsunami,
            "landslide": self.avoid_landslide,
        }
        return [peril for peril, is_avoided in wishes.items() if is_avoided]

    def idle(self) -> Idle:
        yield from super().idle()
        if not self.counts_building:
            reason = msg("the cost of building counts only for new lines with `unit_costs`")
            yield "years", reason
            yield "discount_rate", reason
