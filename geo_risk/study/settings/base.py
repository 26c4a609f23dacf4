"""What every command's settings can do, and the settings of its output and its workers."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal, Self, TypeAlias, TypedDict, cast, get_args

from pydantic import BeforeValidator, Field

from geo_risk.common.messages import Message, msg, setting
from geo_risk.files.documents import Strict
from geo_risk.study.settings.option import AS_TEXT, Option

Idle: TypeAlias = Iterator[tuple[str, Message]]
"""Settings that cannot affect a run, each with the reason."""
Export: TypeAlias = Literal["gpkg", "parquet", "csv", "xlsx", "png", "svg", "geotiff"]


class LanguageOptions(TypedDict, total=False):
    lang: Literal["en", "ja"]


class CommandSettings(Strict):
    command: ClassVar[str]
    heading: ClassVar[str] = "Output"
    """The heading of the fields that this very class adds."""
    unused: ClassVar[Mapping[str, Message]] = {}
    """The fields of shared groups that this command never uses, each with the reason."""
    refuses_hazard_curves: ClassVar[bool] = False
    unbounded = ("budget", "limit", "correlation_range_km")

    lang: Annotated[
        Literal["en", "ja"], Option("--lang en|ja", "The language of the page and the terminal.")
    ] = "en"

    @classmethod
    def option(cls, name: str) -> Option:
        return next(part for part in cls.model_fields[name].metadata if isinstance(part, Option))

    @classmethod
    def title_of(cls, name: str) -> str:
        groups = (base for base in cls.__mro__ if issubclass(base, CommandSettings))
        return next(
            group.heading for group in groups if name in vars(group).get("__annotations__", ())
        )

    @classmethod
    def flags(cls) -> dict[str, str]:
        return {
            name: flag
            for name in cls.model_fields
            if (flag := cls.option(name).flag).startswith("--")
        }

    @classmethod
    def taken_from(cls, settings: "CommandSettings") -> Self:
        """These fields of settings that have more."""
        return cast(
            Self,
            cls.model_construct(**{name: getattr(settings, name) for name in cls.model_fields}),
        )

    def replaced_by(self, name: str) -> Sequence[str]:
        """What a study with these settings loses when `name` gets a new value."""
        return self.option(name).replaces

    def idle(self) -> Idle:
        yield from self.unused.items()

    def saved(self) -> dict[str, Any]:
        """As study.toml holds them."""
        unsaved = {name for name in type(self).model_fields if not self.option(name).saved}
        return self.model_dump(mode="json", exclude_none=True, exclude=unsaved)


def _formats(value: Any) -> Any:
    words = (
        ",".join([value] if isinstance(value, str) else map(str, value))
        .lower()
        .replace(" ", "")
        .split(",")
    )
    same = {"geopackage": "gpkg", "geoparquet": "parquet", "tif": "geotiff"}
    return tuple(
        dict.fromkeys(same.get(word, word) for word in words if word not in ("", "geojson"))
    )


class OutputOptions(LanguageOptions, total=False):
    exports: str | Sequence[str]
    title: str | None
    author: str | None


class OutputSettings(CommandSettings):
    heading = "Output"
    formats: ClassVar[Sequence[Export]] = get_args(Export)
    """Those that this command has something to write in."""

    exports: Annotated[
        tuple[Export, ...],
        BeforeValidator(_formats),
        Option(
            "--export FORMAT",
            "Also write gpkg, parquet, csv, xlsx, png, svg or geotiff.",
            repeatable=True,
        ),
    ] = ()

    title: Annotated[str | None, AS_TEXT, Option("--title TEXT", "The title of the page.")] = None
    author: Annotated[
        str | None,
        AS_TEXT,
        Option("--author TEXT", "Who the page is from. It is shown beside the date."),
    ] = None

    def idle_exports(self) -> Iterator[tuple[Message, Message]]:
        reasons = {
            "geotiff": msg(
                "ground.tif holds the ground along routes, which {command} does not read",
                command=self.command,
            ),
            "csv": msg("{command} writes all its tables as CSV anyway", command=self.command),
        }
        no_segments = msg(
            "that format holds segments, and {command} has none", command=self.command
        )
        for kind in self.exports:
            if kind not in self.formats:
                yield setting("exports", kind), reasons.get(kind, no_segments)


_NO_ENGINE = msg("this run computes no hazard or loss in parallel")


class WorkerOptions(TypedDict, total=False):
    workers: int | None
    scheduler: str | None


class WorkerSettings(CommandSettings):
    heading = "Calculation"

    workers: Annotated[
        int | None,
        Option("--workers N", "Threads. By default one per core.", idle=_NO_ENGINE, saved=False),
    ] = Field(default=None, ge=1, le=1024)
    scheduler: Annotated[
        str | None,
        Option("--scheduler ADDRESS", "Run on this Dask scheduler.", idle=_NO_ENGINE, saved=False),
    ] = None

    def idle(self) -> Idle:
        yield from super().idle()
        if self.scheduler:
            yield "workers", msg("with `scheduler`, the cluster's own workers do the work")
