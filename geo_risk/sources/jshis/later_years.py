"""This module moves J-SHIS's 30-year chances on, from the files' epoch to a later year."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property

from geo_risk.common.errors import listing
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code, Note
from geo_risk.sources.jshis.parameters import Activity
from geo_risk.sources.recurrence import PERIOD_YEARS, chance_of

LISTED_YEAR = 2017
"""This start year takes the chances as they are listed, whatever the edition, as old studies do."""
JOINT_RUPTURES = {"ATNI1": ("ATKCH", "ANMRO")}
"""The listed chance of each is the same share of its parts' product, in 30 years and in 50."""
LEAST_CHANCE = 1e-5
"""J-SHIS lists a smaller chance as 0."""
_ROUNDING = 0.005
"""The files give three digits."""
_FAR_AHEAD_YEARS = 30
_MOST_NAMED = 3
_AS_CONSTANT_RATE = msg(
    "Occurrence: a 30-year chance P is assumed to act as the constant rate -ln(1 - P) / 30. That "
    "keeps the chance, but at 80% it counts twice the mean loss of a fault that breaks only once."
)


class Method(Enum):
    """A Method is the way in which a source gets its chance for a later year."""

    CONSTANT = auto()
    """A Poisson source has the same chance in every year."""
    FORMULA = auto()
    """The BPT distribution gives the listed chance, and so it gives the later one."""
    SHIFTED = auto()
    """The listed chance is another, so its rate changes by as much as the distribution's does."""
    PRODUCT = auto()
    """It is one of `JOINT_RUPTURES`, and follows the product of its parts' chances."""
    JOINT = auto()
    """Segments that break together keep their chance, and the single segments take the change."""
    UNKNOWN = auto()
    """The row lacks what the distribution needs, so it keeps its chance."""


@dataclass(frozen=True)
class LaterChances:
    """These are a model's chances for the 30 years from a wanted year."""

    listed: Mapping[str, Activity | None]
    epoch_year: int
    wanted_year: int

    @property
    def start_year(self) -> int:
        """The files do not tell of the earthquakes before the last, so there is no going back."""
        if self.wanted_year <= LISTED_YEAR:
            return self.epoch_year
        return max(self.wanted_year, self.epoch_year)

    @property
    def years_later(self) -> int:
        return self.start_year - self.epoch_year

    @cached_property
    def methods(self) -> dict[str, Method]:
        return {code: self._method(code, activity) for code, activity in self._rated.items()}

    def activities(self) -> dict[str, Activity | None]:
        """Return the activities with the renewal rates of the start year."""
        if not self.years_later:
            return dict(self.listed)
        moved = {
            code: replace(activity, renewal_rate=self._rate(code))
            for code, activity in self._rated.items()
        }
        return {**self.listed, **moved}

    @cached_property
    def _rated(self) -> dict[str, Activity]:
        return {code: activity for code, activity in self.listed.items() if activity}

    def _method(self, code: str, activity: Activity) -> Method:
        if activity.process in ("POI", "PSI"):
            return Method.CONSTANT
        if activity.process == "SIM":
            parts = [self._rated.get(part) for part in JOINT_RUPTURES.get(code, ())]
            has_parts = parts and all(part and part.renewal_rate for part in parts)
            return Method.PRODUCT if has_parts else Method.JOINT
        recurrence = activity.recurrence
        if recurrence is None or activity.is_partial:
            return Method.UNKNOWN
        rate_at_epoch = recurrence.rate()
        if not math.isfinite(rate_at_epoch + recurrence.rate(self.years_later)):
            return Method.UNKNOWN
        computed = chance_of(rate_at_epoch)
        listed = chance_of(activity.renewal_rate)
        agrees = abs(computed - listed) <= _ROUNDING * listed if listed else computed < LEAST_CHANCE
        return Method.FORMULA if agrees else Method.SHIFTED

    def _rate(self, code: str) -> float:
        activity = self._rated[code]
        method = self.methods[code]
        if method is Method.PRODUCT:
            return self._joint_rate(code)
        if method not in (Method.FORMULA, Method.SHIFTED):
            return activity.renewal_rate
        assert activity.recurrence
        rate = activity.recurrence.rate(self.years_later)
        if method is Method.SHIFTED:
            rate += activity.renewal_rate - activity.recurrence.rate()
        if rate <= 0:
            return activity.renewal_rate
        return rate if activity.renewal_rate or chance_of(rate) >= LEAST_CHANCE else 0.0

    def _joint_rate(self, code: str) -> float:
        chance = chance_of(self._rated[code].renewal_rate)
        rates_of_parts = []
        for part in JOINT_RUPTURES[code]:
            rates_of_parts.append(self._rate(part))
            chance *= chance_of(rates_of_parts[-1]) / chance_of(self._rated[part].renewal_rate)
        # Two parts cannot break together more often than either breaks at all.
        if chance >= chance_of(min(rates_of_parts)):
            return min(rates_of_parts)
        return -math.log1p(-chance) / PERIOD_YEARS

    def notes(self) -> Iterator[Note]:
        """Say which years the chances hold for, and name each kind that is not simply computed."""
        yield Note(Code.ASSUMED, _AS_CONSTANT_RATE)
        years = {"epoch": self.epoch_year, "year": self.start_year}
        if not self.years_later:
            text = msg(
                "Occurrence: renewal takes the chances that the source model lists for the 30 "
                "years from {epoch}. A later `start_year` moves them on.",
                epoch=self.epoch_year,
            )
            yield Note(Code.ASSUMED, text)
            return
        text = msg(
            "Occurrence: renewal takes the chances of the 30 years from {year}. They are moved on "
            "from {epoch} by the BPT distribution, and no fault is assumed to have broken since.",
            **years,
        )
        yield Note(Code.ASSUMED, text)
        if names := self._names(Method.SHIFTED):
            text = msg(
                "Occurrence: the listed chances of some sources are not those of the BPT "
                "distribution, and are assumed to change by as much as it does: {names}.",
                names=listing(names, _MOST_NAMED),
            )
            yield Note(Code.ASSUMED, text)
        if names := self._names(Method.JOINT):
            text = msg(
                "Occurrence: segments that break together are assumed to keep their chances of "
                "{epoch}, and the single segments take the change: {names}.",
                epoch=self.epoch_year,
                names=listing(names, _MOST_NAMED),
            )
            yield Note(Code.ASSUMED, text)
        if names := self._names(Method.UNKNOWN):
            text = msg(
                "The source model lacks what is needed to move some chances on to {year}, so "
                "these sources keep those of {epoch}: {names}.",
                names=listing(names),
                **years,
            )
            yield Note(Code.PARTLY_RENEWAL, text)
        if self.years_later > _FAR_AHEAD_YEARS:
            text = msg(
                "The chances from {year} hold only if none of the great earthquakes strikes "
                "between {epoch} and then, which is unlikely over so long a time.",
                **years,
            )
            yield Note(Code.OUTSIDE_MODEL_RANGE, text)

    def _names(self, method: Method) -> list[str]:
        """Return the sources that take this method, with the likeliest first."""
        codes = [code for code, its_method in self.methods.items() if its_method is method]
        codes.sort(key=lambda code: -self._rated[code].renewal_rate)
        return [self._rated[code].name or code for code in codes]
