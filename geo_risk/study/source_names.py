"""This module finds a source of the model by its id, or by its name in English or Japanese."""

import re
from difflib import get_close_matches
from typing import Self

from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import Message, msg, term
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import key_of, plain
from geo_risk.report.words import Words
from geo_risk.sources.model import Source, SourceModel
from geo_risk.sources.named import name_key, planning_earthquakes

_MOST_LISTED = 12
_MOST_SUGGESTED = 4
_LEAST_LIKENESS = 0.7
_WITHOUT_TRACE = "_EQTHR"
"""J-SHIS gives a fault a twin with this suffix, for its smaller earthquakes."""
_KIND_OF_FAULT = re.compile("fault(group)?|falut|falult|dault")
"""J-SHIS's English files have those three misspellings."""


class SourceNames:
    """SourceNames holds what the sources of one model are called."""

    def __init__(self, sources: tuple[Source, ...], japanese: list[str]) -> None:
        self._sources = sources
        self._ids = [source.id for source in sources]
        self._english = [source.name for source in sources]
        self._japanese = japanese

    @classmethod
    def of(cls, model: SourceModel, log: RunLog) -> Self:
        in_japanese = Words("ja", japanese_names=log.japanese_names)
        return cls(model.sources, [in_japanese.source(source.name) for source in model.sources])

    def with_id(self, source_id: str | None) -> int | None:
        return self._ids.index(source_id) if source_id in self._ids else None

    def is_id(self, word: str) -> bool:
        return key_of(word) in map(key_of, self._ids)

    def exactly(self, word: str) -> int | None:
        """Return the position of the only source with this id, or else with this whole name."""
        for labels in (self._ids, self._english, self._japanese):
            for normalise in (str.casefold, plain, key_of):
                same = [
                    row for row, label in enumerate(labels) if normalise(label) == normalise(word)
                ]
                if len(same) == 1:
                    return same[0]
        return None

    def loosely(self, word: str) -> int:
        """Return the position of the only source that the word can mean, as Ikoma or 生駒断層."""
        key = _fault_key(word)
        keys = {
            row: (_fault_key(self._english[row]), _fault_key(self._japanese[row]))
            for row, source in enumerate(self._sources)
            if not is_twin(source)
        }
        same = [row for row, of_source in keys.items() if key and key in of_source]
        if len(same) == 1:
            return same[0]
        alike = [
            row
            for row, of_source in keys.items()
            if key and any(key in label for label in (*of_source, name_key(self._ids[row])))
        ]
        raise InputError(
            msg("the source model has no single source {word!r}", word=word),
            self._remedy(word, same or alike, keys),
            place="source",
        )

    def _remedy(self, word: str, alike: list[int], keys: dict[int, tuple[str, str]]) -> Message:
        key = _fault_key(word)
        named = {
            _fault_key(name): term(entry.name)
            for entry in planning_earthquakes()
            for name in entry.names
        }
        labels: list[str] = [name for known, name in named.items() if key and key in known]
        labels += [self._label(row, word) for row in alike]
        if labels:
            return msg("Use one of: {names}.", names=listing(dict.fromkeys(labels), _MOST_LISTED))

        known: dict[str, str] = {
            label: self._label(row, word) for row, of_source in keys.items() for label in of_source
        }
        known |= named
        close = get_close_matches(key, known, _MOST_SUGGESTED, _LEAST_LIKENESS)
        # A known name may also be a part of what was typed.
        close += [label for label in named if label in key]
        how_to_list = msg("`geo-risk scenario --list` shows the earthquakes and the faults.")
        if not close:
            return how_to_list
        names = listing(dict.fromkeys(known[label] for label in close))
        return msg("The nearest names are: {names}. {remedy}", names=names, remedy=how_to_list)

    def _label(self, row: int, word: str) -> str:
        names = self._english if word.isascii() else self._japanese
        return f"{self._ids[row]} ({names[row]})"


def is_twin(source: Source) -> bool:
    """Say whether a source only holds the smaller earthquakes of another one's fault."""
    return source.id.endswith(_WITHOUT_TRACE)


def _fault_key(name: str) -> str:
    return _KIND_OF_FAULT.sub("", name_key(name))
