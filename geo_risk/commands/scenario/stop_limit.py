"""A StopLimit is the shaking above which an operator stops trains and inspects the line."""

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
"""Each of JMA's classes starts at this instrumental intensity."""
_HIGHEST_INTENSITY = 7.5
_HIGHEST_SI_CM_S = 500.0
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
    """This is true if a bare number was taken as SI."""

    def pgv(self, shallow: bool) -> float:
        """Return the limit as a PGV in cm/s, in a shallow or a subduction earthquake."""
        # `--help` imports this module, and must do without NumPy.
        from geo_risk.common.intensity import SI_PER_PGV, shallow_pgv, subduction_pgv

        if self.measure == "si":
            return self.value / SI_PER_PGV
        return shallow_pgv(self.value) if shallow else subduction_pgv(self.value)

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read a limit such as "5-", "4.5" or "SI=12".

        A bare number is an instrumental intensity, so 4 is 4.0 and not the start of class 4.
        """
        if match := _LIMIT.fullmatch(_normalised(text)):
            value = float(match["number"])
            says_si = bool(match["si"] or match["unit"])
            says_intensity = bool(match["jma"])
            if match["sign"]:
                jma_class = match["number"] + match["sign"]
                if not says_si and jma_class in CLASS_FLOORS:
                    return cls("intensity", CLASS_FLOORS[jma_class])
            elif not says_si and 0 < value <= _HIGHEST_INTENSITY:
                return cls("intensity", value)
            elif not says_intensity and 0 < value <= _HIGHEST_SI_CM_S:
                return cls("si", value, guessed=not says_si)
        raise InputError(
            msg("{text!r} is no intensity or SI", text=text),
            msg("Write an intensity such as 4.5 or 5-, or an SI in cm/s such as SI=12."),
        )


def _normalised(text: str) -> str:
    """Return the text in half-width lower case, without spaces, and with + and - for the signs."""
    text = unicodedata.normalize("NFKC", text).casefold()
    text = "".join(text.split())
    for word, sign in _SIGNS.items():
        text = text.replace(word, sign)
    return text
