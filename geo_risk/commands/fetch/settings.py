"""These are the settings of `fetch`."""

from pathlib import Path
from typing import Annotated, ClassVar

from pydantic import Field

from geo_risk.common.messages import msg
from geo_risk.study.settings.base import Idle
from geo_risk.study.settings.inputs import (
    LineSettings,
    StructureSettings,
)
from geo_risk.study.settings.option import AS_TEXT, ONE_OR_MANY, Option


class FetchSettings(LineSettings, StructureSettings):
    command = "fetch"
    heading = "Download"
    unused: ClassVar = dict.fromkeys(
        [
            "start_km",
            "reverse",
            "structures",
            "assets",
            "keep_direction",
            "literal_track_map",
            "segment_length_m",
            "mix",
            "totals",
            "line_class",
            "separate_classes",
            "one_class",
            "design",
            "electrified",
            "railway_kind",
            "build",
            "max_gradient",
            "unit_costs",
            "library",
        ],
        msg("what is downloaded depends only on where the lines run"),
    )

    max_detour: Annotated[
        float,
        Option(
            "--max-detour RATIO",
            "The most length, over the straight line's.",
            idle=msg("no area is fetched, which takes `start` and `end` without any line"),
        ),
    ] = Field(default=1.25, ge=1, le=3)
    archives: Annotated[
        tuple[Path, ...],
        ONE_OR_MANY,
        Option(
            "--import PATH",
            "A zip, tar.gz or folder of J-SHIS or N02, downloaded by hand.",
            repeatable=True,
            saved=False,
        ),
    ] = ()
    curves: Annotated[
        bool,
        Option(
            "--curves",
            "Also download J-SHIS's official hazard curves of 2024 along the routes.",
            saved=False,
        ),
    ] = False
    status: Annotated[bool, Option("--status", "List what the cache holds.", saved=False)] = False
    check: Annotated[
        bool,
        Option(
            "--check",
            "Try each server, and say what works, in words for your IT department.",
            saved=False,
        ),
    ] = False
    edition: Annotated[
        str | None,
        AS_TEXT,
        Option(
            "--edition YEAR",
            "Of the source model. By default the one in the cache, or else 2017.",
            saved=False,
        ),
    ] = None
    base_url: Annotated[
        str | None,
        Option(
            "--base-url URL", "In place of J-SHIS's address. Also: GEO_RISK_JSHIS_URL.", saved=False
        ),
    ] = None
    track_url: Annotated[
        str | None,
        Option(
            "--track-url URL",
            "In place of the address of GSI's tiles. Also: GEO_RISK_TRACK_URL.",
            saved=False,
        ),
    ] = None
    terrain_url: Annotated[
        str | None,
        Option(
            "--terrain-url URL",
            "In place of the address of GSI's elevation tiles. Also: GEO_RISK_TERRAIN_URL.",
            saved=False,
        ),
    ] = None
    zones_url: Annotated[
        str | None,
        Option(
            "--zones-url URL",
            "In place of the address of the hazard map portal's tiles. Also: GEO_RISK_ZONES_URL.",
            saved=False,
        ),
    ] = None
    network_url: Annotated[
        str | None,
        Option(
            "--network-url URL",
            "In place of the address of N02. Also: GEO_RISK_NETWORK_URL.",
            saved=False,
        ),
    ] = None
    curves_url: Annotated[
        str | None,
        Option(
            "--curves-url URL",
            "In place of the address of J-SHIS's web API. Also: GEO_RISK_CURVES_URL.",
            saved=False,
        ),
    ] = None

    def idle(self) -> Idle:
        yield from super().idle()
        if not (self.start or self.end):  # which may name a station
            yield "stations", self.unused["structures"]
