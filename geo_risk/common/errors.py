"""Bad input raises an InputError, and a run warns of its doubts with a GeoRiskWarning."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Literal

from geo_risk.common.messages import Message, commas, msg, say, spelled


class InputError(ValueError):
    """An input cannot be used. The message gives the file, the place, the cause and the remedy.

    Without a file, the place may be the name of a setting.
    """

    def __init__(
        self,
        cause: Message,
        remedy: Message | Literal[""] = "",
        *,
        file: object = None,
        place: str | None = None,
    ) -> None:
        self.cause = cause
        self.remedy = remedy
        self.file = file
        self.place = place
        super().__init__(self.said("en"))

    def said(self, lang: str) -> str:
        """Return the whole message in a language."""
        place = say(self.place or "", lang)
        # A front end may spell a setting in its own way, as the command line does with flags.
        setting = place.partition(" > ")[0]
        if not self.file and spelled(setting) != setting:
            place = spelled(setting)
        cause = say(self.cause, lang).rstrip(".。")
        message = msg("{cause}. {remedy}", cause=cause, remedy=self.remedy)
        if where := [name for name in (self.file, place) if name]:
            message = msg("{where}: {text}", where=where, text=message)
        return say(message, lang).strip()


class MissingDataError(InputError):
    """The run lacks data that `fetch` can get. The run adds the command for its own lines."""


class GeoRiskWarning(UserWarning):
    """This is one of a run's warnings, which are also in ``summary["warnings"]``.

    To silence them all, call ``warnings.simplefilter("ignore", geo_risk.GeoRiskWarning)``.
    """


def listing(items: Iterable[object], most: int = 8) -> Message:
    """Join items for a message, cutting a long list short."""
    names = [item if isinstance(item, str) else str(item) for item in items]
    if len(names) <= most:
        return commas(names)
    return msg("{names} and {count} more", names=names[:most], count=len(names) - most)


def choices(wrong: str, known: Iterable[str]) -> Message:
    """Return a remedy for a mistyped name."""
    names = list(known)
    if close := get_close_matches(wrong, names, n=1):
        return msg("Did you mean {name!r}?", name=close[0])
    return msg("Use one of: {names}.", names=listing(names, 30))
