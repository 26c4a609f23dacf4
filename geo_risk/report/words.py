"""A page's sentences in its language."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from geo_risk.common.messages import Message, commas, msg, say, term
from geo_risk.common.wording import rough, yen

_ENGLISH = {
    "overhead_line": "elevated poles and wire",
    "overhead_line_at_grade": "poles and wire at grade",
    "bored_tunnel": "bored tunnel",
    "cutting_firm": "firm cutting",
    "cutting_soft": "soft cutting",
    "embankment_low": "low embankment",
    "embankment_high": "high embankment",
    "embankment_unreinforced": "unreinforced embankment",
    "embankment_reinforced": "reinforced embankment",
    "column_jacketing": "column jacketing",
    "jacketing_and_braces": "jacketing and braces",
    "pier_jacketing": "pier jacketing",
    "centre_column_jacketing": "centre column jacketing",
    "soil_nailing": "soil nailing",
}


_YEN = "million JPY"
_NANKAI_PATTERN = re.compile(r" \(([XYZE][XYZEsd;, ]*)\)$")
_ZONE = re.compile(r" \([A-Z]{3}_[A-Z0-9]+ zone (\d+)\)$")


@dataclass(frozen=True)
class Words:
    lang: str
    unit: str = _YEN
    japanese_names: Mapping[str, str] = field(default_factory=dict)

    def __call__(self, template: str, /, **values: Any) -> str:
        return self.say(Message(template, values))

    def n(self, singular: str, plural: str, /, *, count: int, **values: Any) -> str:
        return self.say(Message(singular, {"count": count, **values}, plural))

    def say(self, text: str) -> str:
        return say(text, self.lang)

    def name(self, name: str) -> str:
        """A built-in name in this language. Users' own names stay as they are."""
        return self.say(term(name)) if self.lang != "en" else _ENGLISH.get(name, name)

    def source(self, name: str) -> str:
        """As `name`, for a source whose name starts with that of its group."""
        if self.lang == "ja" and name in self.japanese_names:
            return self.japanese_names[name]
        if zone := _ZONE.search(name):
            return self.say(
                msg("{name} (zone {zone})", name=self.source(name[: zone.start()]), zone=zone[1])
            )
        if pattern := _NANKAI_PATTERN.search(name):
            return self.say(
                msg(
                    "{name} (pattern {letters})",
                    name=self.source(name[: pattern.start()]),
                    letters=pattern[1],
                )
            )
        ends = [end for end in range(len(name), 0, -1) if not name[end : end + 1].isalnum()]
        for end in ends if name[:1].isupper() else ():
            if (said := self.name(name[:end])) != name[:end]:
                return said + name[end:]
        return name

    def amount(self, value: float, digits: int = 2) -> str:
        """Money beside another amount that has named the unit. Japanese counts it in 億円 and 万円."""
        if self._counts_in_yen:
            return yen(value, digits)
        return rough(value) if digits == 2 else f"{float(f'{value:.{digits}g}'):,.15g}"

    def money(self, value: float, digits: int = 2) -> str:
        """For a sentence. A modelled amount has two significant digits, and one that was given has more."""
        return self.amount(value, digits) + (f" {self.name(self.unit)}" if self.card_unit else "")

    @property
    def card_unit(self) -> str:
        """What stands below an `amount` in a headline."""
        return "" if self._counts_in_yen else self.name(self.unit)

    @property
    def _counts_in_yen(self) -> bool:
        return self.lang == "ja" and self.unit == _YEN

    def join(self, items: list[str]) -> str:
        return self.say(commas(items))

    def paragraph(self, *sentences: str) -> str:
        """Japanese puts no space between sentences."""
        return ("" if self.lang == "ja" else " ").join(filter(None, sentences))
