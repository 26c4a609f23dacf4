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
from geo_risk.routes.route import Route
from geo_risk.study.exposure.alternatives import Outline, join_same_places

_Position = tuple[float, float]


class Rival(Strict):
    """A Rival is a line of the project, against which a found line may have to prove itself."""

    properties: dict[str, Any]
    coordinates: list[_Position] = Field(min_length=2)
    line_class: str | None = None
    """This is the class that its row in the table has, whether stated or assumed."""

    def joins(self, start: _Position, end: _Position) -> bool:
        own = Outline.of(Route("", np.array(self.coordinates)), {}, "")
        straight = Outline.of(Route("", np.array([start, end])), {}, "")
        return join_same_places(own, straight)

    @property
    def search_options(self) -> dict[str, Any]:
        return {"line_class": self.line_class, "design": self.properties.get("design")}

    def with_own_traits(self, line: Mapping[str, Any]) -> dict[str, Any]:
        """Return a found line that states a class only if this line does. Else they share one."""
        properties = dict(line["properties"])
        if not self.properties.get("line_class"):
            properties.pop("line_class", None)
        return {**line, "properties": properties}

    def beside(self, line: Mapping[str, Any]) -> bytes:
        """Return this line and then a found one, as GeoJSON."""
        other_name = "B" if self.properties.get("name") == "A" else "A"
        features = [
            _feature(self.properties, self.coordinates),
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
    is_safer: bool
    ael: tuple[float, float]
    ael_on_like_terms: tuple[float, float] | None
    """Each pair has the found line's AEL, and then the rival's."""

    @classmethod
    def of(cls, verdict: QuickVerdict) -> Self:
        """Read the verdict on `Rival.beside`. A safer line wins, and loses less as it stands."""
        rival, found = verdict.ael
        ael = (verdict.ael[found], verdict.ael[rival])
        wins = any(contest.winner == found for contest in verdict.contests)
        alike = verdict.ael_on_like_terms
        ael_on_like_terms = (alike[found], alike[rival]) if alike else None
        return cls(rival, wins and ael[0] < ael[1], ael, ael_on_like_terms)

    def in_words(self, t: Words) -> list[str]:
        if self.is_safer:
            sentences = [t("A line was found that is safer than {name}.", name=self.rival)]
        else:
            sentences = [t("No line was found that is clearly safer than {name}.", name=self.rival)]
        sentences.append(self._against(t, *self.ael))
        if self.ael_on_like_terms:
            like_terms = t(
                "But that sets assumed structures against those of the map. On like terms, the "
                "change is {change}.",
                change=_change(*self.ael_on_like_terms),
            )
            sentences.append(like_terms)
        return sentences

    def _against(self, t: Words, found_ael: float, rival_ael: float) -> str:
        return t(
            "The best that the search found loses {found} a year, against {other} ({change}).",
            found=t.money(found_ael),
            other=t.amount(rival_ael),
            change=_change(found_ael, rival_ael),
        )


def _change(found_ael: float, rival_ael: float) -> str:
    sign = "−" if found_ael < rival_ael else "+"
    return sign + fine_percent(abs(found_ael - rival_ael) / (rival_ael or 1))
