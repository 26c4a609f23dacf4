"""This module sets the line that a search has found beside the line that it might replace."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import orjson
from pydantic import Field

from geo_risk.commands.compare.command import QuickVerdict
from geo_risk.common.wording import fine_percent
from geo_risk.files.documents import Strict
from geo_risk.report.words import Words
from geo_risk.routes.profile.ways import Way
from geo_risk.routes.route import Route
from geo_risk.routes.structures.traits import HEADERS, TraitNames
from geo_risk.study.exposure.alternatives import Outline, join_same_places
from geo_risk.workbench.register.line_assets import MEMBER

_Position = tuple[float, float]


class Rival(Strict):
    """A Rival is a line of the project, against which a found line may have to prove itself."""

    properties: dict[str, Any]
    coordinates: list[_Position] = Field(min_length=2)
    line_class: str | None = None
    """This is the class that its row in the table has, whether stated or assumed."""
    way: Way | None = None
    """This is how its new track is built. The found line is built likewise."""
    assets: list[dict[str, Any]] = Field(default_factory=list)

    def joins(self, start: _Position, end: _Position) -> bool:
        outline = Outline.of(Route("", np.array(self.coordinates)), {}, "")
        straight = Outline.of(Route("", np.array([start, end])), {}, "")
        return join_same_places(outline, straight)

    @property
    def search_options(self) -> dict[str, Any]:
        stated = {trait: self.properties.get(trait) or None for trait in HEADERS}
        return stated | {"line_class": self.line_class}

    def with_own_traits(self, line: Mapping[str, Any], names: TraitNames) -> dict[str, Any]:
        """Return a found line that states a class only if this line does. Else they share one.

        A road shares no class, so the found line states that it is one too.
        """
        properties = dict(line["properties"])
        if not (self.properties.get("line_class") or self.line_class in names.road_classes):
            properties.pop("line_class", None)
        return {**line, "properties": properties}

    def beside(self, line: Mapping[str, Any]) -> bytes:
        """Return this line and then a found one, as GeoJSON."""
        other_name = "B" if self.properties.get("name") == "A" else "A"
        features = [
            _feature(self.properties, self.coordinates) | {MEMBER: self.assets},
            _feature(line["properties"] | {"name": other_name}, line["coordinates"]),
        ]
        return orjson.dumps({"type": "FeatureCollection", "features": features})


def _feature(properties: Mapping[str, Any], coordinates: Sequence[object]) -> dict[str, Any]:
    geometry = {"type": "LineString", "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


@dataclass(frozen=True)
class Trial:
    """A Trial is how a found line has done against its rival."""

    rival: str
    wins: bool
    """The found line is clearly the lower on like terms."""
    found_ael: float
    rival_ael: float
    change_on_like_terms: float | None
    """This is None if the two are on like terms as they stand."""

    @classmethod
    def of(cls, verdict: QuickVerdict) -> Self:
        """Read the verdict on the lines of `Rival.beside`."""
        rival, found = verdict.ael
        wins = any(contest.winner == found for contest in verdict.contests)
        change = None
        if alike := verdict.ael_on_like_terms:
            change = _change(alike[found], alike[rival])
        return cls(rival, wins, verdict.ael[found], verdict.ael[rival], change)

    @property
    def is_safer(self) -> bool:
        return self.wins and self.found_ael < self.rival_ael

    def in_words(self, t: Words) -> str:
        if self.is_safer:
            opening = t("A line was found that is safer than {name}.", name=self.rival)
        elif self.wins:
            opening = t(
                "The line found loses more than {name} does today, and is safer only on like "
                "terms.",
                name=self.rival,
            )
        else:
            opening = t("No line was found that is clearly safer than {name}.", name=self.rival)
        figures = t(
            "The best that the search found loses {found} a year, against {other} ({change}).",
            found=t.money(self.found_ael),
            other=t.amount(self.rival_ael),
            change=_signed(_change(self.found_ael, self.rival_ael)),
        )
        if self.change_on_like_terms is None:
            return t.paragraph(opening, figures)
        like_terms = t(
            "If the structures of both are assumed alike, the change is {change}.",
            change=_signed(self.change_on_like_terms),
        )
        return t.paragraph(opening, figures, like_terms)


def _change(found_ael: float, rival_ael: float) -> float:
    return (found_ael - rival_ael) / (rival_ael or 1)


def _signed(change: float) -> str:
    sign = "−" if change < 0 else "+"
    return sign + fine_percent(abs(change))
