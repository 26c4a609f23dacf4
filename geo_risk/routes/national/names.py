"""This module finds lines, services and operators by their names, as people write them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Literal, NamedTuple

from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import Message, msg
from geo_risk.routes.national.spellings import (
    JR,
    line_keys,
    loose_keys,
    name_key,
    operator_keys,
)
from geo_risk.routes.national.spellings import LineName as LineName
from geo_risk.routes.national.tables import Service, railway_names, railway_ways, spellings_in

SERVICE_MARK = "(運転系統)"
"""This follows the name of a service whose operator has a legal line of that name."""
TRAM_MARK = "(軌道)"
"""This follows the name of a tram whose operator has a railway of that name."""
_MOST_OPERATORS_LISTED = 12
_MOST_LINES_LISTED = 60
_MOST_SUGGESTED = 5
_WHAT_TO_TRY = msg(
    "Write the name in kanji, as its operator does. For a service that is not listed, name each "
    "line that it runs on, and give `start` and `end`."
)


class _Index:
    """An index holds names under each of their spellings, with or without their operator's."""

    def __init__(self) -> None:
        self.exact: dict[str, list[LineName]] = defaultdict(list)
        self.loose: dict[str, list[LineName]] = defaultdict(list)

    def add(self, name: LineName, keys: set[str]) -> None:
        prefixes = ("", *operator_keys(name.operator))
        for names_by_key, endings in ((self.exact, keys), (self.loose, loose_keys(keys))):
            for key in {prefix + ending for prefix in prefixes for ending in endings}:
                names_by_key[key].append(name)

    def get(self, key: str) -> list[LineName]:
        return self.exact.get(key) or self.loose.get(key, [])


class _Readings(NamedTuple):
    """These are the things that a text may mean."""

    likeliest: list[LineName]
    """If there is only one of these, it is taken without asking."""
    others: list[LineName]


class Catalogue:
    """A Catalogue holds the lines of the national data, under every name that each is known by."""

    def __init__(
        self, lines: Iterable[LineName], through: Mapping[LineName, Sequence[LineName]] = {}
    ) -> None:
        """`through` has the legal lines of each line that carries on under another operator."""
        self.lines = sorted(lines)
        self.services: dict[LineName, Service] = {}
        self._parts = {name: list(parts) for name, parts in through.items()}
        self._legal = _Index()
        self._everyday = _Index()
        self._by_operator_key: dict[str, list[LineName]] = defaultdict(list)
        for name in self.lines:
            self._legal.add(name, line_keys(name.line))
            for key in operator_keys(name.operator):
                self._by_operator_key[key].append(name)
        for text, everyday_names in railway_names().lines.items():
            if name := self.listed_line(text):
                self._everyday.add(name, set(map(name_key, everyday_names)))
        for name in self.lines:
            if name.line.endswith(TRAM_MARK):
                self._everyday.add(name, line_keys(name.line.removesuffix(TRAM_MARK)))
        for service in railway_names().services:
            self._add_service(service)
        self._by_full_key = {name_key(str(name)): name for name in (*self._parts, *self.lines)}
        self._search_keys = self._keys_by_name()

    def _add_service(self, service: Service) -> None:
        """Add a service, unless this edition lacks one of its lines."""
        parts = [self.listed_line(leg.line) for leg in service.legs]
        if not all(parts):
            return
        name = LineName(service.operator, service.name)
        keys = {name_key(spelling) for spelling in (service.name, *service.also)}
        keys |= {key.removeprefix(name_key(JR)) for key in keys}
        namesakes = self._joined(self._legal.get(name_key(str(name))))
        if namesakes and (namesakes != [name] or name in self.lines or name.operator == JR):
            name = LineName(service.operator, service.name + SERVICE_MARK)
        keys |= {key + name_key(mark) for key in keys for mark in (SERVICE_MARK, "(service)")}
        self.services[name] = service
        self._parts[name] = list(dict.fromkeys(part for part in parts if part))
        self._everyday.add(name, keys)

    def _keys_by_name(self) -> dict[LineName, str]:
        """Return all the keys of each name as one text, in which a search looks for its words."""
        keys: dict[LineName, list[str]] = {name: [] for name in sorted(self._by_full_key.values())}
        for index in (self._legal, self._everyday):
            for key, names in index.exact.items():
                for name in names:
                    keys[name].append(key.removesuffix("(service)"))
        for name in self._parts:
            keys[name].append(name_key(str(name)))
        return {name: " ".join(spellings) for name, spellings in keys.items()}

    def listed_line(self, text: str) -> LineName | None:
        """Return the legal line that a built-in table names, if this edition has it."""
        operator, _, line = text.rpartition(" ")
        for spelling in spellings_in(line):
            matches = self._legal.exact.get(name_key(operator + spelling), [])
            if len(matches) == 1:
                return matches[0]
        return None

    def kind_of(self, name: LineName) -> Literal["line", "through", "service"]:
        if name in self.services:
            return "service"
        return "through" if name in self._parts else "line"

    def legal_lines_of(self, name: LineName) -> list[LineName]:
        return self._parts.get(name, [name])

    def running_on(self, line: LineName) -> list[LineName]:
        """Return the services, and the lines across operators, that use some of a legal line."""
        return [name for name, parts in self._parts.items() if line in parts]

    def ends_of(self, name: LineName) -> tuple[str, str] | None:
        """Return the stations at the two ends, if a built-in table has them."""
        if service := self.services.get(name):
            stations = (*service.legs[0].stations, *service.legs[-1].stations)
        else:
            stations = railway_ways().ways.get(str(name), ())
        if not stations:
            return None
        return spellings_in(stations[0])[-1], spellings_in(stations[-1])[-1]

    def of_operator(self, text: str) -> list[LineName]:
        """Return the lines of the one operator that the text names."""
        key = name_key(text)
        lines = self._by_operator_key.get(key, [])
        # An operator's full name wins over another operator's short name.
        lines = [name for name in lines if name_key(name.operator) == key] or lines
        operators = sorted({name.operator for name in lines})
        if len(operators) > 1:
            cause = msg("{name!r} may be any of several operators", name=text)
            remedy = msg("Use one of: {names}.", names=listing(operators, _MOST_OPERATORS_LISTED))
            raise InputError(cause, remedy, place="operator")
        if not lines:
            near_keys = get_close_matches(key, self._by_operator_key, n=5, cutoff=0.4)
            near_lines = [name for near in near_keys for name in self._by_operator_key[near]]
            cause = msg("the national data has no operator {name!r}", name=text)
            remedy = _suggestion(name.operator for name in near_lines)
            raise InputError(cause, remedy, place="operator")
        return lines

    def find(self, text: str, among: Sequence[LineName] = ()) -> LineName:
        """Return the one line that the text means. With `among`, it is of their operators."""
        if name := self.meant(text, among):
            return name
        if matches := self.named(text, among):
            cause = msg("{name!r} may be any of {count} lines", name=text, count=len(matches))
            remedy = msg("Use one of: {names}.", names=listing(matches, _MOST_LINES_LISTED))
            raise InputError(cause, remedy, place="line")
        similar = self._of_operators(self.search(text) or self.nearest(text), among)
        cause = msg("the national data has no line {name!r}", name=text)
        suggestion = _suggestion(str(name) for name in similar)
        remedy = msg("{first} {second}", first=suggestion, second=_WHAT_TO_TRY)
        raise InputError(cause, remedy, place="line")

    def meant(self, text: str, among: Sequence[LineName] = ()) -> LineName | None:
        """Return the line that the text means, or None if the user has to be asked."""
        likeliest, _ = self._readings(text, among)
        return likeliest[0] if len(likeliest) == 1 else None

    def named(self, text: str, among: Sequence[LineName] = ()) -> list[LineName]:
        """Return all the lines and services that the text may mean, the likeliest first."""
        likeliest, others = self._readings(text, among)
        return [*likeliest, *others]

    def _readings(self, text: str, among: Sequence[LineName]) -> _Readings:
        key = name_key(text)
        legal, outranked = self._legal_readings(key)
        legal = self._joined(self._of_operators(legal, among))
        everyday = self._everyday.get(key)
        if full := self._by_full_key.get(key):
            legal = self._of_operators([full], among)
        # An operator's name, as in 小田急線, means any of its lines.
        of_operator = self._by_operator_key.get(key.removesuffix("線"), [])

        everyday = self._of_operators(everyday, among)
        if len(legal) > 1:
            likeliest = [*everyday, *legal]
        else:
            likeliest = legal or everyday or self._of_operators(of_operator, among)
        likeliest = list(dict.fromkeys(likeliest))
        others = dict.fromkeys([*everyday, *self._of_operators(outranked, among)])
        return _Readings(likeliest, [name for name in others if name not in likeliest])

    def _legal_readings(self, key: str) -> _Readings:
        """Return the legal lines of a name.

        N02 leaves the 本 out of JR's names. So 山陽本線 is JR's 山陽線, although it also spells the
        本線 of 山陽電気鉄道, and 中央本線 is not Osaka's 中央線.
        """
        exact = self._legal.exact.get(key, [])
        of_jr = [name for name in self._legal.loose.get(key, []) if name.is_jr]
        if of_jr and key.endswith("本線") and all(name.line == "本線" for name in exact):
            return _Readings(of_jr, exact)
        return _Readings(self._legal.get(key), [])

    def _joined(self, lines: Sequence[LineName]) -> list[LineName]:
        """Return the legal lines, with one name for those that are all the parts of one line."""
        names = []
        for line in lines:
            parts = self._parts.get(line.family, [])
            is_whole = line in parts and set(parts) <= set(lines)
            names.append(line.family if is_whole else line)
        return list(dict.fromkeys(names))

    def _of_operators(self, names: list[LineName], among: Sequence[LineName]) -> list[LineName]:
        """Return the names that belong to the operators of some lines, or all if there are none."""
        if not among:
            return names
        operators = {line.operator for line in among}
        return [
            name
            for name in names
            if name.operator in operators or set(self.legal_lines_of(name)) <= set(among)
        ]

    def search(self, text: str) -> list[LineName]:
        """Return the lines that the text names, and then those whose names contain it."""
        wanted = name_key(text)
        containing = [name for name, keys in self._search_keys.items() if wanted and wanted in keys]
        return list(dict.fromkeys([*self.named(text), *containing]))

    def nearest(self, text: str) -> list[LineName]:
        """Return the few lines whose names are spelled most like the text."""
        keys = {*self._legal.exact, *self._everyday.exact}
        near_keys = get_close_matches(name_key(text), keys, n=8, cutoff=0.5)
        near_lines = dict.fromkeys(name for key in near_keys for name in self.named(key))
        return list(near_lines)[:_MOST_SUGGESTED]


def _suggestion(names: Iterable[str]) -> Message:
    distinct_names = list(dict.fromkeys(names))
    if not distinct_names:
        return msg("Check the name.")
    return msg("The nearest names are: {names}.", names=listing(distinct_names, _MOST_SUGGESTED))
