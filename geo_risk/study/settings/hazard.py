"""These settings say where the earthquakes and the ground come from."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.text import plain
from geo_risk.sources.nrml.regions import region_key
from geo_risk.study.settings.base import CommandSettings, Idle, WorkerSettings
from geo_risk.study.settings.inputs import TextSettings
from geo_risk.study.settings.option import ONE_OR_MANY, Option

FIRST_START_YEAR = 2017
"""Every run counted from this year before `start_year` existed."""
_NO_GROUND = msg("this run reads no ground")
_NO_SOURCES = msg("this run reads no source model")
_NO_SHAKING = msg("this run predicts no shaking")
_NOT_JSHIS = msg("it serves only J-SHIS's model")
_NOT_LAYERS = msg("it serves only your own layers and NRML")
_Kind = Literal["crustal", "interface", "slab"]
_NEED_EARTHQUAKES = (
    "sources",
    "crustal_model",
    "occurrence",
    "start_year",
    "max_distance_km",
    "truncation_sigmas",
    "shaking_spacing_m",
    "plain_sums",
    "ground_motion",
    "d1400_m",
    "samples",
    "seed",
    "correlation",
    "between_event_share",
    "correlation_range_km",
    "unsampled_ael_share",
    "daily_revenue",
    "company_revenue",
    "closing_state",
)


def _kinds_by_region(value: Any) -> Any:
    """Read NAME=KIND, a list of such pairs, or a dict."""
    if isinstance(value, Mapping):
        pairs = list(value.items())
    elif isinstance(value, str | list | tuple):
        texts = [value] if isinstance(value, str) else value
        splits = [plain(str(text)).rpartition("=") for text in texts]
        pairs = [(name, kind) for name, _, kind in splits]
    else:
        return value
    kinds = [(str(name).strip(), plain(str(kind)).strip().casefold()) for name, kind in pairs]
    kind_by_key: dict[str, str] = {}
    for name, kind in kinds:
        if not name:
            raise InputError(
                msg("a region needs its name"),
                msg("Write NAME=crustal, NAME=interface or NAME=slab."),
            )
        if kind_by_key.setdefault(region_key(name), kind) != kind:
            raise InputError(
                msg("the region {region!r} is given two kinds", region=name),
                msg("Keep one of them."),
            )
    return dict(kinds) or None


class HazardSettings(TextSettings, WorkerSettings):
    heading = "Earthquakes and ground"

    interpolates_distant: ClassVar[bool] = False
    """This is true for commands that need the hazard of many places."""

    sources: Annotated[
        Path | None,
        Option(
            "--sources PATH",
            "J-SHIS's model, an NRML file, fault and zone layers, 'fetched' or 'sketch'.",
            replaces=("hazard_curves",),
            holds="features",
            idle=_NO_SOURCES,
        ),
    ] = None
    regions: Annotated[
        dict[str, _Kind] | None,
        BeforeValidator(_kinds_by_region),
        Option(
            "--region NAME=KIND",
            "What a tectonic region of an NRML model is: crustal, interface or slab.",
            repeatable=True,
            idle=msg("this run reads no NRML source model"),
            accepts="Mapping[str, Literal['crustal', 'interface', 'slab']] "
            "| str | Sequence[str] | None",
        ),
    ] = None
    ground: Annotated[
        Path | None,
        Option(
            "--ground PATH",
            "J-SHIS's 250 m meshes (CSV, zip or folder), a GeoTIFF, 'fetched' or 'sketch'.",
            replaces=("vs30", "ground_values"),
            idle=_NO_GROUND,
        ),
    ] = None
    vs30: Annotated[
        float | None,
        Option(
            "--vs30 M/S",
            "Uniform ground with this Vs30.",
            replaces=("ground", "ground_values"),
            idle=_NO_GROUND,
        ),
    ] = Field(default=None, ge=50, le=3000)
    ground_values: Annotated[
        Literal["amplification", "vs30"] | None,
        Option(
            "--ground-values amplification|vs30",
            "What a GeoTIFF holds, if it leaves that open.",
            idle=msg("the ground is no GeoTIFF"),
        ),
    ] = None
    ground_motion: Annotated[
        Literal["si-midorikawa-1999", "morikawa-fujiwara-2013"],
        Option(
            "--ground-motion NAME",
            "The ground-motion model: si-midorikawa-1999 or morikawa-fujiwara-2013.",
            idle=_NO_SHAKING,
        ),
    ] = "si-midorikawa-1999"
    d1400_m: Annotated[
        float | None,
        Option(
            "--d1400 METRES",
            "The depth to a shear-wave velocity of 1,400 m/s, for morikawa-fujiwara-2013.",
            idle=msg("it serves only the ground-motion model of Morikawa and Fujiwara"),
        ),
    ] = Field(default=None, ge=0, le=10_000)
    crustal_model: Annotated[
        Literal["si-midorikawa-1999", "boore-2014"],
        Option(
            "--crustal-model NAME",
            "With boore-2014, crustal earthquakes take that ground-motion model instead.",
            idle=msg("this run predicts the shaking of no crustal earthquake"),
        ),
    ] = "si-midorikawa-1999"
    occurrence: Annotated[
        Literal["poisson", "renewal"],
        Option(
            "--occurrence poisson|renewal",
            "Long-term rates, or those of the next 30 years.",
            idle=_NO_SOURCES,
        ),
    ] = "poisson"
    start_year: Annotated[
        int | None,
        Option(
            "--start-year YEAR",
            "The first of those 30 years, from 2017 on. By default this year.",
            idle=msg("it moves on only the 30-year chances of J-SHIS's source model"),
        ),
    ] = Field(default=None, ge=FIRST_START_YEAR, le=2200)
    return_periods: Annotated[
        tuple[Annotated[int, Field(ge=1, le=1_000_000)], ...],
        ONE_OR_MANY,
        AfterValidator(lambda years: tuple(sorted({*years, 475}))),
        Option(
            "--return-period YEARS",
            "Report shaking at this return period; 475 is always added.",
            repeatable=True,
        ),
    ] = (100, 475, 2475)
    probability_case: Annotated[
        Literal["AVR", "MAX"],
        Option("", "J-SHIS's average or maximum case, where it has both.", idle=_NOT_JSHIS),
    ] = "AVR"
    crustal_max_magnitude: Annotated[
        float, Option("", "The assumed ceiling of J-SHIS's gridded crustal zones.", idle=_NOT_JSHIS)
    ] = Field(default=7.3, ge=5.1, le=9.5)
    other_max_magnitude: Annotated[
        float, Option("", "The assumed ceiling of its other gridded zones.", idle=_NOT_JSHIS)
    ] = Field(default=7.5, ge=5.1, le=9.5)
    rupture_spacing_km: Annotated[
        float, Option("", "The step of floating ruptures.", idle=_NOT_LAYERS)
    ] = Field(default=2.0, ge=0.1, le=50)
    area_spacing_km: Annotated[
        float,
        Option(
            "",
            "The step of points in an area source. At 10, "
            "a finer discretization or a narrow outline shortens it.",
            idle=_NOT_LAYERS,
        ),
    ] = Field(default=10.0, ge=0.1, le=100)
    max_distance_km: Annotated[
        float, Option("", "Ruptures farther away are left out.", idle=_NO_SHAKING)
    ] = Field(default=300.0, gt=0, le=2000)
    truncation_sigmas: Annotated[
        float,
        Option(
            "",
            "Where the residual of shaking is cut off, in standard deviations.",
            idle=_NO_SHAKING,
        ),
    ] = Field(default=3.0, ge=1, le=6)
    plain_sums: Annotated[
        bool,
        Option(
            "",
            "Sum the hazard and the tail the slow way: for every rupture at every site.",
            idle=_NO_SHAKING,
        ),
    ] = False

    @model_validator(mode="after")
    def _one_ground(self) -> Self:
        if self.ground and self.vs30:
            raise InputError(msg("both `ground` and `vs30` are given"), msg("Keep one of them."))
        return self

    def idle(self) -> Idle:
        yield from super().idle()
        if (
            self.ground_motion != "si-midorikawa-1999"
            and self.crustal_model == "si-midorikawa-1999"
        ):
            yield "crustal_model", msg("`ground_motion` sets the model of crustal earthquakes too")


class CurveSettings(CommandSettings):
    heading = "Earthquakes and ground"

    hazard_curves: Annotated[
        Path | None,
        Option(
            "--hazard-curves PATH",
            "J-SHIS's finished curves in place of sources, or 'fetched'. They give AEL, "
            "and no VaR.",
            replaces=("sources",),
        ),
    ] = None

    def idle(self) -> Idle:
        yield from super().idle()
        if self.hazard_curves:
            reason = msg("`hazard_curves` take the place of the sources and their earthquakes")
            yield from ((name, reason) for name in _NEED_EARTHQUAKES)


class GroundFailureSettings(CommandSettings):
    """Every command that reports how often the ground fails has these settings."""

    heading = "Earthquakes and ground"

    fault_traces: Annotated[
        Path | None,
        Option(
            "--fault-traces FILE",
            "Mapped fault traces, in place of the source model's rough ones.",
            holds="features",
        ),
    ] = None
