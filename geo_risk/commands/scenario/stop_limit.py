"""The shaking above which an operator stops trains and inspects the line."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal, Self

from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg

CLASS_FLOORS = {
    "1": 0.5,
    "2": 1.5,
    "3": 2.5,
    "4": 3.5,
    "5-": 4.5,
    "5+": 5.0,
    "6-": 5.5,
    "6+": 6.0,
    "7": 6.5,
}
"""The instrumental intensity at which each of JMA's classes starts."""
_HIGHEST_INTENSITY, _HIGHEST_SI_CM_S = 7.5, 500.0
_SIGNS = {"弱": "-", "強": "+", "lower": "-", "upper": "+", "−": "-"}
_LIMIT = re.compile(
    r"(?:(?P<si>si値?)|(?P<jma>intensity|計測震度|震度))?[=:]?"
    r"(?P<number>\d+(?:\.\d+)?)(?P<sign>[-+])?(?P<unit>kine|カイン|cm/s)?"
)


@dataclass(frozen=True)
class StopLimit:
    measure: Literal["intensity", "si"]
    value: float
    guessed: bool = False
    """A bare number was taken as SI."""

    def pgv(self, shallow: bool) -> float:
        from geo_risk.common.intensity import (  # `--help` does without NumPy
            SI_PER_PGV,
            shallow_pgv,
            subduction_pgv,
        )

        if self.measure == "si":
            return self.value / SI_PER_PGV
        return shallow_pgv(self.value) if shallow else subduction_pgv(self.value)

    @classmethod
    def parse(cls, text: str) -> Self:
        """A bare number is an instrumental intensity, so 4 is 4.0 and not the start of class 4."""
        plain = "".join(unicodedata.normalize("NFKC", text).casefold().split())
        for word, sign in _SIGNS.items():
            plain = plain.replace(word, sign)
        if found := _LIMIT.fullmatch(plain):
            value, is_si = float(found["number"]), bool(found["si"] or found["unit"])
            if found["sign"]:
                if not is_si and (floor := CLASS_FLOORS.get(found["number"] + found["sign"])):
                    return cls("intensity", floor)
            elif not is_si and 0 < value <= _HIGHEST_INTENSITY:
                return cls("intensity", value)
            elif not found["jma"] and 0 < value <= _HIGHEST_SI_CM_S:
                return cls("si", value, guessed=not is_si)
        raise InputError(
            msg("{text!r} is no intensity or SI", text=text),
            msg("Write an intensity such as 4.5 or 5-, or an SI in cm/s such as SI=12."),
        )
