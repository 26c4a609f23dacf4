"""This module has the base of all settings, and those of a run's output and its workers."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal, Self, TypeAlias, cast, get_args

from pydantic import BeforeValidator, Field

from geo_risk.common.messages import Message, msg, setting
from geo_risk.files.documents import Strict
from geo_risk.study.settings.option import AS_TEXT, Option

Idle: TypeAlias = Iterator[tuple[str, Message]]
"""These are the settings that cannot affect a run, each with the reason."""
Export: TypeAlias = Literal["gpkg", "parquet", "csv", "xlsx", "png", "svg", "geotiff"]


class CommandSettings(Strict):
    command: ClassVar[str]
    heading: ClassVar[str] = "Output"
    """The help lists the fields that this very class adds under this heading."""
    unused: ClassVar[Mapping[str, Message]] = {}
    """These fields of shared groups are never used by this command, for the reasons given."""
    refuses_hazard_curves: ClassVar[bool] = False
    unbounded = ("budget", "limit", "correlation_range_km")

    lang: Annotated[
        Literal["en", "ja"], Option("--lang en|ja", "The language of the page and the terminal.")
    ] = "en"

    @classmethod
    def option(cls, name: str) -> Option:
        metadata = cls.model_fields[name].metadata
        return next(mark for mark in metadata if isinstance(mark, Option))

    @classmethod
    def title_of(cls, name: str) -> str:
        groups = (base for base in cls.__mro__ if issubclass(base, CommandSettings))
        return next(
            group.heading for group in groups if name in vars(group).get("__annotations__", ())
        )

    @classmethod
    def flags(cls) -> dict[str, str]:
        usages = {name: cls.option(name).flag for name in cls.model_fields}
        return {name: flag for name, flag in usages.items() if flag.startswith("--")}

    @classmethod
    def taken_from(cls, settings: "CommandSettings") -> Self:
        """Take this class's fields out of settings that have more."""
        return cast(
            Self,
            cls.model_construct(**{name: getattr(settings, name) for name in cls.model_fields}),
        )

    def replaced_by(self, name: str) -> Sequence[str]:
        """Return what a study with these settings loses when `name` gets a new value."""
        return self.option(name).replaces

    def idle(self) -> Idle:
        yield from self.unused.items()

    def saved(self) -> dict[str, Any]:
        """Return the settings as study.toml holds them."""
        unsaved = {name for name in type(self).model_fields if not self.option(name).saved}
        return self.model_dump(mode="json", exclude_none=True, exclude=unsaved)


def _formats(value: Any) -> Any:
    """Read formats in any spelling. GeoJSON is always written, so it is passed over."""
    texts = [value] if isinstance(value, str) else [str(text) for text in value]
    words = ",".join(texts).lower().replace(" ", "").split(",")
    usual_spelling = {"geopackage": "gpkg", "geoparquet": "parquet", "tif": "geotiff"}
    formats = [usual_spelling.get(word, word) for word in words if word not in ("", "geojson")]
    return tuple(dict.fromkeys(formats))


class OutputSettings(CommandSettings):
    heading = "Output"
    formats: ClassVar[Sequence[Export]] = get_args(Export)
    """This command has something to write in these formats."""

    exports: Annotated[
        tuple[Export, ...],
        BeforeValidator(_formats),
        Option(
            "--export FORMAT",
            "Also write gpkg, parquet, csv, xlsx, png, svg or geotiff.",
            repeatable=True,
            accepts="str | Sequence[str]",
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
