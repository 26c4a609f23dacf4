"""This module finds what a name of an earthquake stands for, and says how good a stand-in it is."""

from dataclasses import dataclass
from typing import Literal, Self

from geo_risk.common.errors import InputError, MissingDataError
from geo_risk.common.folders import SKETCH
from geo_risk.common.messages import Message, msg, term
from geo_risk.common.records import Unwritten
from geo_risk.sources.named import Disc, KeptStandIn, PlanningEarthquake, planning_earthquake
from geo_risk.study.hazard import fetched_or_sketch, sources_of, uses_national_model
from geo_risk.study.run.run import Run
from geo_risk.study.settings.hazard import HazardSettings
from geo_risk.study.source_names import SourceNames

USE_AN_OFFICIAL_MAP = msg(
    "Get its official map of intensities by mesh code from the government that made it, and give "
    "that to `geo-risk scenario` as `shaking`."
)


@dataclass(frozen=True, kw_only=True)
class NamedStandIn:
    """This says what is computed in place of an official earthquake, and how they differ."""

    id: str
    name: Message
    kind: Literal["source", "sketch", "approximation"]
    official_size: Message
    stand_in: Message
    difference: Message
    assumed: list[Message]
    second_hand: list[str]
    """These fields were not read in the official documents."""
    kept: Unwritten[KeptStandIn]

    @classmethod
    def of(cls, entry: PlanningEarthquake, stand_in: str | Disc, magnitude: float) -> Self:
        kind: Literal["source", "sketch", "approximation"] = "source"
        if isinstance(stand_in, Disc):
            kind = "approximation"
            text = msg(
                "This is our own approximation, not the official model: Mw {magnitude:.1f}, "
                "{kind}, at an assumed place and an assumed depth of {depth_km:g} km.",
                magnitude=magnitude,
                kind=term(stand_in.tectonic),
                depth_km=stand_in.depth_km,
            )
        elif stand_in == entry.sketch_source:
            kind = "sketch"
            text = msg(
                "A rough fault of the built-in sketch, of Mw {magnitude:.1f}, stands in for the "
                "official model.",
                magnitude=magnitude,
            )
        else:
            text = msg(
                "J-SHIS's source {id}, of Mw {magnitude:.1f}, stands in for the official model.",
                id=stand_in,
                magnitude=magnitude,
            )
        is_current = stand_in in (entry.source, entry.sketch_source, entry.disc)
        of_study = msg("The study keeps this stand-in, although a new run would take another.")
        return cls(
            id=entry.id,
            name=term(entry.name),
            kind=kind,
            official_size=term(entry.official_size),
            stand_in=text,
            difference=term(entry.difference) if is_current else of_study,
            assumed=[term(reason) for reason in entry.assumed.values() if is_current],
            second_hand=list(entry.second_hand),
            kept=KeptStandIn(entry.name, stand_in),
        )

    @property
    def in_words(self) -> Message:
        return msg(
            "{stand_in} The official size is {size} (second-hand). {difference}",
            stand_in=self.stand_in,
            size=self.official_size,
            difference=self.difference,
        )


@dataclass(frozen=True)
class Meaning:
    """A Meaning is what a word stands for, and the planning earthquake that it names, if any."""

    earthquake: int | Disc
    """This is the position of a source in the run's model, or an earthquake of our own."""
    entry: PlanningEarthquake | None = None


def meaning_of(word: str, run: Run[HazardSettings]) -> Meaning:
    """Find a planning earthquake or a source. An id or a whole name in the model comes first."""
    kept = KeptStandIn.parse(word)
    entry = planning_earthquake(kept.name if kept else word)
    if kept and isinstance(kept.stand_in, Disc):
        return Meaning(kept.stand_in, entry)
    # To open a model that is not needed could pass the run off as one on sketch data.
    if entry and not (kept or entry.source or _has_users_model(run)):
        return Meaning(_disc_of(entry), entry)

    names = SourceNames.of(sources_of(run), run.log)
    if kept and (row := names.with_id(str(kept.stand_in))) is not None:
        return Meaning(row, entry)
    row = names.exactly(word)
    if entry is None:
        return Meaning(names.loosely(word) if row is None else row)
    stand_in = source_of(entry, names, run)
    if row is not None and row != stand_in and (names.is_id(word) or _has_users_model(run)):
        return Meaning(row)
    if stand_in is not None:
        return Meaning(stand_in, entry)
    if entry.source:
        raise lacking_source(entry, run)
    return Meaning(_disc_of(entry), entry)


def source_of(
    entry: PlanningEarthquake, names: SourceNames, run: Run[HazardSettings]
) -> int | None:
    """Return the position of the source that stands in for an earthquake, if the model has it."""
    return names.with_id(entry.sketch_source if _is_on_sketch(run) else entry.source)


def lacking_source(entry: PlanningEarthquake, run: Run[HazardSettings]) -> InputError:
    cause = msg(
        "{name} needs the source {id} of J-SHIS's model, which the sources in use lack",
        name=term(entry.name),
        id=entry.source,
    )
    if _is_on_sketch(run):
        return MissingDataError(cause, msg("Run `geo-risk fetch` first."), place="source")
    remedy = msg("Give J-SHIS's model of 2017 as `sources`, or name a source of your own model.")
    return InputError(cause, remedy, place="source")


def _disc_of(entry: PlanningEarthquake) -> Disc:
    if entry.disc is None:
        cause = msg("we know no position for {name}, and do not make one up", name=term(entry.name))
        raise InputError(cause, USE_AN_OFFICIAL_MAP, place="source")
    return entry.disc


def _is_on_sketch(run: Run[HazardSettings]) -> bool:
    return (run.settings.sources or fetched_or_sketch("sources")) == SKETCH


def _has_users_model(run: Run[HazardSettings]) -> bool:
    return run.settings.sources not in (None, SKETCH) and not uses_national_model(run)
