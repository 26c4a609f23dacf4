"""The class and design that the features of one file state or show."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from geo_risk.common.errors import listing
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import key_of, parse_number, plain
from geo_risk.routes.features.select import text_of
from geo_risk.routes.structures.mixes import other_tags
from geo_risk.routes.structures.traits import HEADERS, WORDS, Traits, merged, stated

_SHINKANSEN, _URBAN = Traits(inferred_class="shinkansen"), Traits(inferred_class="urban")
_SUBWAY, _NOTHING = Traits(inferred_class="urban", subway=True), Traits()

_N02_KIND, _N02_OWNER = ("n02001", "rrcode", "鉄道区分"), ("n02002", "instcode", "事業者種別")
_N02_SHINKANSEN, _N02_PUBLIC = 1, 3
_N02_ORDINARY, _N02_GUIDEWAY, _N02_TRAMWAY = 12, 16, 21
_N02_URBAN = (14, 15, 16, 21, 22, 23, 24, 25)  # monorails, guideways, trams and the urban maglev
_OSM = {"subway": _SUBWAY, "tram": _URBAN, "light_rail": _URBAN, "monorail": _URBAN}
_GTFS = (
    dict.fromkeys([0, 5, 12, 109, 400, 403, 404, 405, *range(900, 907)], _URBAN)
    | dict.fromkeys([1, 401, 402], _SUBWAY)
    | {101: _SHINKANSEN}
)
_GTFS_RAIL = (2, *range(100, 118))
_CODES = {*_N02_KIND, *_N02_OWNER, "railway", "route", "highspeed", "routetype", "othertags"}
_OPERATORS = (
    "n02004",
    "運営会社",
    "事業者",
    "事業者名",
    "operator",
    "operator:ja",
    "operator:en",
    "network",
)
_LINE_NAMES = (
    "n02003",
    "路線名",
    "line",
    "linename",
    "relation",
    "sourcename",
    "routeshortname",
    "uri",
)
_OWN_NAMES = ("name", "name:ja", "name:en", "名称")

# A city's name alone may only say where a line is, so it must stand as an operator does: "仙台市 南北線", "横浜市営".
_RUNS = r"(?:営|交通局|(?= \S*線)|(?=\d+号線))"
_SUBWAY_WORDS = re.compile(
    r"地下鉄|メトロ(?!ポリ)|大阪市高速電気軌道|都営|\b(?:subway|toei)\b|\bmetro\b(?! (?:area|region))"
    rf"|(?:東京都|(?:札幌|仙台|横浜|名古屋|京都|大阪|神戸|福岡)市){_RUNS}"
)
# Trams, monorails and guideways, among them those that the operators of subways run.
_LIGHT_WORDS = re.compile(
    r"モノレール|新交通|路面電車|[市都]電(?!鉄)|トラム|ライトレール"
    r"|\b(?:tram|tramway|streetcar|monorail|lrt|light rail)\b"
    r"|荒川線|舎人|懸垂線|ポートタウン|札幌市\S* ?(?:1条|山鼻|都心)|\b(?:toden|arakawa line|toneri|port town)\b"
    rf"|(?:函館|熊本|鹿児島)市{_RUNS}"
)
_SHINKANSEN_WORDS = re.compile(r"新幹線|shinkansen")
# The Yamagata and Akita trains run on conventional lines, regauged.
_CONVENTIONAL_WORDS = re.compile(
    r"(?:山形|秋田|ミニ|yamagata|akita|mini) ?(?:新幹線|shinkansen)|在来線|conventional"
)


def fields_that_tell(of_points: bool) -> set[str]:
    """As keys. A point's own name is a station's, and says nothing of its line."""
    return {*_CODES, *_OPERATORS, *_LINE_NAMES, *(() if of_points else _OWN_NAMES)}


def inferred(fields: Mapping[str, str], name: str, stem: str) -> Traits:
    """From a feature's filled fields, by key; its line's name; and, if they show nothing, its file's name."""
    fields = {
        key_of(tag): value for tag, value in other_tags(fields.get("othertags", "")).items()
    } | dict(fields)
    keys = (*_OPERATORS, *_LINE_NAMES, *_OWN_NAMES, *map(key_of, HEADERS["line_class"]))
    by_name = _from_words(" ".join([*(fields[key] for key in keys if key in fields), "|", name]))
    kind, owner, route_type = (
        _code(fields, keys) for keys in (_N02_KIND, _N02_OWNER, ("routetype",))
    )
    if kind or owner == _N02_SHINKANSEN:
        return _from_n02(
            kind, owner, by_name, has_operator=any(key in fields for key in _OPERATORS)
        )
    if route_type is not None:
        return _GTFS.get(route_type) or (route_type in _GTFS_RAIL and by_name) or _NOTHING
    if key_of(fields.get("highspeed", "")) == "yes":
        return _SHINKANSEN
    if tag := fields.get("railway") or fields.get("route"):
        found = _OSM.get(tag.strip().lower()) or by_name
        if found or "railway" in fields:
            return found or _NOTHING
    # In a file's name, "metro" is as often the metropolitan area.
    return by_name or _from_words(re.sub("(?i)metro", "", stem)) or _NOTHING


def _code(fields: Mapping[str, str], keys: tuple[str, ...]) -> int | None:
    numbers = (parse_number(fields[key]) for key in keys if key in fields)
    return next((int(number) for number in numbers if number is not None), None)


def _from_n02(
    kind: int | None, owner: int | None, by_name: Traits | None, has_operator: bool
) -> Traits:
    if owner == _N02_SHINKANSEN:
        return _SHINKANSEN
    heavy = kind in (_N02_ORDINARY, _N02_GUIDEWAY)
    # Osaka's subways are tramways in law; the public tramways are real ones.
    if by_name == _SUBWAY and (heavy or (kind == _N02_TRAMWAY and owner != _N02_PUBLIC)):
        return _SUBWAY
    if heavy and owner == _N02_PUBLIC and not has_operator:
        return _SUBWAY
    return _URBAN if kind in _N02_URBAN else _NOTHING


def _from_words(text: str) -> Traits | None:
    words = re.sub(r"[\s_-]+", " ", plain(text).casefold())
    if _CONVENTIONAL_WORDS.search(words) and not _SUBWAY_WORDS.search(words):
        return _NOTHING
    if _SHINKANSEN_WORDS.search(words):
        return _SHINKANSEN
    if _LIGHT_WORDS.search(words):
        return _URBAN
    return _SUBWAY if _SUBWAY_WORDS.search(words) else None


_TRAIT_OF = {key_of(header): trait for trait, headers in HEADERS.items() for header in headers}


@dataclass
class TraitReader:
    file: str
    stem: str
    wanted: bool
    """False where the library tells no classes apart, so that nothing is read."""
    _unknown: dict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))

    def of_lines(self, features: pd.DataFrame, name: str) -> list[Traits]:
        return self._read(self._texts(features, of_points=False), name)

    def of_points(self, points: pd.DataFrame, name: str) -> list[Traits]:
        """Each holds as far as the next point. A blank cell continues the one above."""
        texts = self._texts(points, of_points=True)
        return self._read(texts.where(texts != "").ffill().fillna(""), name)

    def warn(self, log: RunLog) -> None:
        """No error, since a file may use such a field for something else."""
        for header, values in self._unknown.items():
            log.warn(
                Code.INPUT_NOT_UNDERSTOOD,
                msg(
                    "{file}: these values of {field!r} are not understood, and are not used: {values}. "
                    "Use one of: {names}.",
                    file=self.file,
                    field=header,
                    values=listing(map(repr, values), 5),
                    names=list(WORDS[_TRAIT_OF[key_of(header)]]),
                ),
            )

    def fields_among(self, features: pd.DataFrame, of_points: bool = False) -> list[str]:
        keys = fields_that_tell(of_points) | _TRAIT_OF.keys() if self.wanted else set()
        return [header for header in features.columns if key_of(str(header)) in keys]

    def _texts(self, features: pd.DataFrame, of_points: bool) -> pd.DataFrame:
        headers = self.fields_among(features, of_points)
        columns = {
            str(header): [plain(text_of(cell)) for cell in features[header]] for header in headers
        }
        return pd.DataFrame(columns, index=range(len(features)), dtype=object)

    def _read(self, texts: pd.DataFrame, name: str) -> list[Traits]:
        if not self.wanted:
            return [Traits()] * len(texts)
        rows = [*map(tuple, texts.to_numpy())]
        found = {
            row: self._of(dict(zip(texts.columns, row, strict=True)), name)
            for row in dict.fromkeys(rows)
        }
        return [found[row] for row in rows]

    def _of(self, fields: dict[str, str], name: str) -> Traits:
        layers = []
        for header, text in fields.items():
            if text and (trait := _TRAIT_OF.get(key_of(header))):
                if traits := stated(trait, text):
                    layers.append(traits)
                else:
                    self._unknown[header][text] = None
        filled = {key_of(header): text for header, text in fields.items() if text}
        return merged(*layers, inferred(filled, name, self.stem))
