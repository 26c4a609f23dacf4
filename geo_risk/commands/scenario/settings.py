"""These are the settings of `scenario`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, ClassVar, Literal

from pydantic import AfterValidator, Field

from geo_risk.commands.scenario.stop_limit import StopLimit
from geo_risk.common.messages import msg
from geo_risk.sources.named import KeptStandIn
from geo_risk.study.settings.base import Idle
from geo_risk.study.settings.loss import RiskSettings
from geo_risk.study.settings.option import AS_TEXT, POINTS, Option

EARTHQUAKE = ("source", "event", "rupture", "magnitude", "at", "depth_km", "tectonic")
_RECORD = ("shaking", "station_list")
_EVENT = (*EARTHQUAKE, *_RECORD)
_NO_RATES = msg("a scenario is one earthquake, with no rates")


def _readable_limit(text: str | None) -> str | None:
    if text is not None:
        StopLimit.parse(text)
    return text


class ScenarioSettings(RiskSettings):
    command = "scenario"
    heading = "The earthquake"
    unused: ClassVar = {
        "occurrence": _NO_RATES,
        "start_year": _NO_RATES,
        "return_periods": _NO_RATES,
        "unsampled_ael_share": _NO_RATES,
        "shaking_spacing_m": msg("a scenario computes the shaking of every segment"),
        "max_distance_km": msg("a scenario has no cut-off by distance"),
    }

    source: Annotated[
        str | None,
        Option(
            "--source NAME",
            "An earthquake such as Nankai, or a fault of the model by name or id. "
            "Of several ruptures, the costliest is taken.",
            replaces=_EVENT,
        ),
    ] = None
    event: Annotated[
        int | None,
        Option(
            "--event N", "One rupture of the model: an event_id of events.parquet.", replaces=_EVENT
        ),
    ] = Field(default=None, ge=0)
    rupture: Annotated[
        Path | None,
        Option("--rupture FILE", "An NRML rupture, or a ShakeMap rupture.json.", replaces=_EVENT),
    ] = None
    magnitude: Annotated[
        float | None,
        Option(
            "--magnitude MW",
            "Moment magnitude, at an epicentre or in place of a rupture's.",
            replaces=("source", "event"),
        ),
    ] = Field(default=None, ge=4, le=9.9)
    at: Annotated[
        tuple[tuple[float, float], ...],
        POINTS,
        Option("--at LON,LAT", "The epicentre.", replaces=_RECORD),
    ] = ()
    depth_km: Annotated[
        float | None, Option("--depth KM", "The hypocentre's depth. By default 10, assumed.")
    ] = Field(default=None, ge=0, le=700)
    tectonic: Annotated[
        Literal["crustal", "interface", "slab"] | None,
        Option("--tectonic crustal|interface|slab", "By default it is judged by depth and size."),
    ] = None
    shaking: Annotated[
        Path | None,
        Option(
            "--shaking PATH",
            "An official map of intensities by mesh code, or recorded shaking: a station table, "
            "JMA's telegram, a GeoTIFF of classes, or a ShakeMap.",
            replaces=EARTHQUAKE,
            holds="table",
        ),
    ] = None
    station_list: Annotated[
        Path | None,
        Option(
            "--station-list FILE",
            "The positions of the stations that a telegram names.",
            idle=msg("no recorded shaking needs a list of stations"),
            holds="table",
        ),
    ] = None
    stop_at: Annotated[
        str | None,
        AS_TEXT,
        AfterValidator(_readable_limit),
        Option(
            "--stop-at LIMIT", "Stop and inspect above this intensity or SI, as in 5- or SI=12."
        ),
    ] = None
    damage_chance: Annotated[
        bool | None,
        Option(
            "",
            "The loss range includes the chance in the damage itself. "
            "By default as the library says.",
        ),
    ] = None

    def replaced_by(self, name: str) -> Sequence[str]:
        # A new epicentre moves an earthquake that was given by one, and replaces any other kind.
        if name == "at" and (self.rupture or self.from_model):
            return _EVENT
        return super().replaced_by(name)

    @property
    def names_routes(self) -> bool:
        return bool(self.routes or self.line or self.operator)

    @property
    def from_model(self) -> bool:
        return self.source is not None or self.event is not None

    @property
    def has_earthquake(self) -> bool:
        return (
            self.from_model
            or self.rupture is not None
            or self.magnitude is not None
            or bool(self.at)
        )

    def idle(self) -> Idle:
        yield from super().idle()
        if self.from_model:
            reason = msg("the source model gives this earthquake's place, depth and type")
            if self.source and KeptStandIn.parse(self.source):
                reason = msg("a named earthquake has its own place, depth and type")
            yield from ((name, reason) for name in ("at", "depth_km", "tectonic"))
        elif self.rupture:
            yield from (
                (name, msg("`rupture` gives the earthquake's place and depth"))
                for name in ("at", "depth_km")
            )
        elif self.shaking and not self.has_earthquake:
            yield "depth_km", msg("no earthquake is given")
