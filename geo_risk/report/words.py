"""Words gives a page's sentences in its language."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from geo_risk.common.messages import Message, commas, msg, msg_n, say, term
from geo_risk.common.wording import rough, whole_hours, yen
from geo_risk.routes.structures.vocabulary import vocabulary

_YEN = "million JPY"
_NANKAI_PATTERN = re.compile(r" \(([XYZE][XYZEsd;, ]*)\)$")
_ZONE = re.compile(r" \([A-Z]{3}_[A-Z0-9]+ zone (\d+)\)$")


@dataclass(frozen=True)
class Words:
    """Words says sentences, names and amounts in one language. Pages call it `t`."""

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
        """Return a built-in name in this language. Users' own names stay as they are."""
        if self.lang == "en":
            return vocabulary().english.get(name, name)
        return self.say(term(name))

    def source(self, name: str) -> str:
        """Return the name of a source in this language, as far as it is that of a known group."""
        if self.lang == "ja" and name in self.japanese_names:
            return self.japanese_names[name]
        if zone := _ZONE.search(name):
            group = self.source(name[: zone.start()])
            return self.say(msg("{name} (zone {zone})", name=group, zone=zone[1]))
        if pattern := _NANKAI_PATTERN.search(name):
            group = self.source(name[: pattern.start()])
            return self.say(msg("{name} (pattern {letters})", name=group, letters=pattern[1]))
        if not name[:1].isupper():
            return name
        # The longest run of whole words that has a translation is the group's name.
        word_ends = [end for end in range(len(name), 0, -1) if not name[end : end + 1].isalnum()]
        for end in word_ends:
            translated = self.name(name[:end])
            if translated != name[:end]:
                return translated + name[end:]
        return name

    def amount(self, value: float, digits: int = 2) -> str:
        """Return money without its unit. Japanese counts it in 億円 and 万円 all the same."""
        if self._counts_in_yen:
            return yen(value, digits)
        if digits == 2:
            return rough(value)
        rounded = float(f"{value:.{digits}g}")
        return f"{rounded:,.15g}"

    def money(self, value: float, digits: int = 2) -> str:
        """Return money for a sentence. A modelled amount has two digits, and a given one more."""
        amount = self.amount(value, digits)
        return f"{amount} {self.card_unit}" if self.card_unit else amount

    def duration(self, days: float | None, digits: int = 2) -> str:
        """Return a closure with its unit, which is hours if it is shorter than a day.

        >>> [Words("en").duration(days) for days in (0, 0.01, 0.04, 0.21, 0.99, 714)]
        ['0 hours', 'under 1 hour', '1 hour', '5 hours', '1.0 days', '710 days']
        """
        if days is None:
            return rough(None)
        hours = whole_hours(days)
        if hours is None:
            return self.say(msg("{days} days", days=rough(max(days, 1), digits)))
        if days and not hours:
            return self.say(msg("under 1 hour"))
        return self.say(msg_n("{count} hour", "{count} hours", count=hours))

    @property
    def card_unit(self) -> str:
        """The unit that stands below an `amount` in a headline."""
        return "" if self._counts_in_yen else self.name(self.unit)

    @property
    def _counts_in_yen(self) -> bool:
        return self.lang == "ja" and self.unit == _YEN

    def join(self, items: list[str]) -> str:
        return self.say(commas(items))

    def paragraph(self, *sentences: str) -> str:
        """Join the sentences that are not empty. Japanese puts no space between them."""
        space = "" if self.lang == "ja" else " "
        return space.join(filter(None, sentences))
