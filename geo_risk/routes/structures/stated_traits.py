"""This module finds the traits that the features of one file state or show."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

import pandas as pd

from geo_risk.common.errors import listing
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import key_of, parse_number, plain
from geo_risk.routes.features.select import text_of
from geo_risk.routes.structures.mixes import other_tags
from geo_risk.routes.structures.traits import (
    ASSUMED_CLASS_FIELD,
    ELECTRIFICATION_UNHEEDED,
    HEADERS,
    TraitNames,
    Traits,
    electrification_named,
    merged,
)
from geo_risk.routes.structures.vocabulary import KindTerms, ShownKind, vocabulary

# The names of fields, as `key_of` reduces them.
_N02_KIND = ("n02001", "rrcode", "鉄道区分")
_N02_OWNER = ("n02002", "instcode", "事業者種別")
_CODES = {*_N02_KIND, *_N02_OWNER, "railway", "route", "highspeed", "routetype", "othertags"}
_N06_FIELDS = tuple(key_of(name) for name in vocabulary().roads.fields)
_ROAD_FIELDS = ("highway", *_N06_FIELDS)
_ASSUMED_CLASS = key_of(ASSUMED_CLASS_FIELD)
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
_FEATURE_NAMES = ("name", "name:ja", "name:en", "名称")
_NAMING_FIELDS = (*_OPERATORS, *_LINE_NAMES, *_FEATURE_NAMES, *map(key_of, HEADERS["line_class"]))
_TRAIT_OF_FIELD = {
    key_of(header): trait for trait, headers in HEADERS.items() for header in headers
}


@dataclass
class TraitReader:
    """A TraitReader reads the traits of one file's features, and gathers the unknown words."""

    file: str
    stem: str
    wanted: bool
    """This is False where the library tells no classes apart, so that nothing is read."""
    names: TraitNames
    _unknown: dict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))
    _unheeded: set[str] = field(default_factory=set)
    """The file has "road" or "electrified", to which the library pays no heed."""

    def of_lines(self, features: pd.DataFrame, name: str) -> list[Traits]:
        self._look_for_unheeded(features, name)
        return self._read(self._texts(features, of_points=False), name)

    def of_points(self, points: pd.DataFrame, name: str) -> list[Traits]:
        """Return the traits from each point to the next. A blank cell continues the one above."""
        self._look_for_unheeded(points, name)
        texts = self._texts(points, of_points=True)
        return self._read(texts.where(texts != "").ffill().fillna(""), name)

    def warn(self, log: RunLog) -> None:
        """Warn of unknown words. They are no error, since the field may serve something else."""
        for header, words in self._unknown.items():
            warning = msg(
                "{file}: these values of {field!r} are not understood, and are not used: {values}. "
                "Use one of: {names}.",
                file=self.file,
                field=header,
                values=listing(map(repr, words), 5),
                names=self.names.words(_TRAIT_OF_FIELD[key_of(header)]),
            )
            log.warn(Code.INPUT_NOT_UNDERSTOOD, warning)
        if "road" in self._unheeded:
            warning = msg(
                "{file} has roads, but the library has no class for them. They are assessed as "
                "railways, with any equipment and days closed. The default library has the class.",
                file=self.file,
            )
            log.warn(Code.ROAD_AS_RAILWAY, warning)
        if "electrified" in self._unheeded:
            log.warn(Code.LIBRARY_LACKS, ELECTRIFICATION_UNHEEDED)

    def fields_among(self, features: pd.DataFrame, of_points: bool = False) -> list[str]:
        """Return the attributes that can tell a trait."""
        if not self.wanted:
            return []
        keys = {*_CODES, *_OPERATORS, *_LINE_NAMES, _ASSUMED_CLASS}
        keys.update(key for key, trait in _TRAIT_OF_FIELD.items() if trait in self.names.heeded)
        if self.names.road_classes:
            keys.update(_ROAD_FIELDS)
        # A point's name is a station's, and says nothing of its line.
        if not of_points:
            keys.update(_FEATURE_NAMES)
        return [header for header in features.columns if key_of(str(header)) in keys]

    def _texts(self, features: pd.DataFrame, of_points: bool) -> pd.DataFrame:
        return _texts_of(features, self.fields_among(features, of_points))

    def _look_for_unheeded(self, features: pd.DataFrame, line_name: str) -> None:
        """Find the roads and the track without overhead line that the library cannot tell apart."""
        heeds_electrification = "electrified" in self.names.heeded
        if self.names.road_classes and heeds_electrification:
            return
        electrified = [key_of(header) for header in HEADERS["electrified"]]
        keys = {*_CODES, *_ROAD_FIELDS, *electrified}
        headers = [header for header in features.columns if key_of(str(header)) in keys]
        rows = _texts_of(features, headers).drop_duplicates().to_dict("records")
        for cells in rows or [{}]:
            fields = _fields_of(cells)
            if not self.names.road_classes and _is_road(fields, line_name):
                self._unheeded.add("road")
            stated = {electrification_named(fields[key]) for key in electrified if key in fields}
            if not heeds_electrification and stated - {"yes", None}:
                self._unheeded.add("electrified")

    def _read(self, texts: pd.DataFrame, line_name: str) -> list[Traits]:
        if not self.wanted:
            return [Traits()] * len(texts)
        rows = [tuple(row) for row in texts.to_numpy()]
        traits_by_row = {}
        for row in dict.fromkeys(rows):
            cells = dict(zip(texts.columns, row, strict=True))
            traits_by_row[row] = self._of_feature(cells, line_name)
        return [traits_by_row[row] for row in rows]

    def _of_feature(self, cells: dict[str, str], line_name: str) -> Traits:
        fields = _fields_of(cells)
        # GDAL keeps OpenStreetMap's tag among the other tags.
        if "electrified" in fields and "electrified" in self.names.heeded:
            cells = {"electrified": fields["electrified"]} | {
                header: word for header, word in cells.items() if key_of(header) != "electrified"
            }
        stated = []
        for header, word in cells.items():
            trait = _TRAIT_OF_FIELD.get(key_of(header))
            if not (word and trait):
                continue
            if traits := self.names.stated(trait, word):
                stated.append(traits)
            else:
                self._unknown[header][word] = None
        return merged(*stated, self._inferred(fields, line_name))

    def _inferred(self, fields: Mapping[str, str], line_name: str) -> Traits:
        if _ASSUMED_CLASS in fields:
            return self.names.assumed(fields[_ASSUMED_CLASS])
        if self.names.road_classes and _is_road(fields, line_name):
            return Traits(inferred_class=self.names.road_classes[0])
        traits = self.names.inferred(_kind_of_line(fields, line_name, self.stem))
        if "railway_kind" in self.names.heeded:
            return replace(traits, inferred_kind=_railway_kind(fields, line_name))
        return traits


def _texts_of(features: pd.DataFrame, headers: Sequence[str]) -> pd.DataFrame:
    columns = {
        str(header): [plain(text_of(cell)) for cell in features[header]] for header in headers
    }
    return pd.DataFrame(columns, index=range(len(features)), dtype=object)


def _fields_of(cells: Mapping[str, str]) -> dict[str, str]:
    """Return a feature's filled cells and its other tags, each under its reduced name."""
    filled = {key_of(header): word for header, word in cells.items() if word}
    tags = other_tags(filled.get("othertags", ""))
    return {key_of(tag): value for tag, value in tags.items()} | filled


def _names_of(fields: Mapping[str, str], line_name: str) -> str:
    names = [fields[key] for key in _NAMING_FIELDS if key in fields]
    return " ".join([*names, "|", line_name])


def _is_road(fields: Mapping[str, str], line_name: str) -> bool:
    """Say whether a feature's codes or its line's name show a road. A tram on a street is none."""
    roads = vocabulary().roads
    osm_tags = {tag for key in ("railway", "route") for tag in _tags_in(fields.get(key, ""))}
    if _code(fields, _N02_KIND) or osm_tags.intersection(roads.osm_railways):
        return False
    route_type = _code(fields, ("routetype",))
    if route_type is not None:
        return route_type in roads.gtfs
    is_highway = key_of(fields.get("highway", "no")) not in ("no", "false", "0")
    if is_highway or any(key in fields for key in _N06_FIELDS):
        return True
    return bool(re.fullmatch(roads.name_pattern, plain(line_name)))


def _tags_in(cell: str) -> list[str]:
    return re.findall(r"\w+", cell.lower())


def _railway_kind(fields: Mapping[str, str], line_name: str) -> str:
    """Return the kind of railway that a feature's codes show, or "" for an ordinary one."""
    n02_kind = _code(fields, _N02_KIND)
    route_type = _code(fields, ("routetype",))
    osm_tag = (fields.get("railway") or fields.get("route") or "").strip().lower()
    for kind, terms in vocabulary().railway_kinds.items():
        if n02_kind:
            is_shown = n02_kind in terms.n02 and not _is_only_in_law(terms, fields, line_name)
        elif route_type is not None:
            is_shown = route_type in terms.gtfs
        else:
            is_shown = osm_tag in terms.osm
        if is_shown:
            return kind
    return ""


def _is_only_in_law(terms: KindTerms, fields: Mapping[str, str], line_name: str) -> bool:
    """Say whether the names show a subway or an ordinary railway that has this kind's licence."""
    if not terms.except_named:
        return False
    names = _names_of(fields, line_name)
    return _kind_by_name(names) == "subway" or bool(re.search("|".join(terms.except_named), names))


def _kind_of_line(fields: Mapping[str, str], line_name: str, file_stem: str) -> ShownKind | None:
    """Return what a feature's codes show, or else its names, or else its file's name, if any do."""
    by_name = _kind_by_name(_names_of(fields, line_name))

    n02_kind = _code(fields, _N02_KIND)
    n02_owner = _code(fields, _N02_OWNER)
    if n02_owner == vocabulary().n02.high_speed_owner:
        return "high_speed"
    if n02_kind:
        has_operator = any(key in fields for key in _OPERATORS)
        return _kind_by_n02(n02_kind, n02_owner, by_name, has_operator)

    route_type = _code(fields, ("routetype",))
    if route_type is not None:
        return _kind_by_gtfs(route_type, by_name)

    if key_of(fields.get("highspeed", "")) == "yes":
        return "high_speed"
    osm_tag = fields.get("railway") or fields.get("route") or ""
    if kind := vocabulary().osm_lines.get(osm_tag.strip().lower(), by_name):
        return kind
    if osm_tag and "railway" in fields:
        return "conventional"
    # In a file's name, "metro" is as often the metropolitan area.
    return _kind_by_name(re.sub("(?i)metro", "", file_stem))


def _code(fields: Mapping[str, str], keys: tuple[str, ...]) -> int | None:
    numbers = (parse_number(fields[key]) for key in keys if key in fields)
    return next((int(number) for number in numbers if number is not None), None)


def _kind_by_n02(
    kind: int, owner: int | None, by_name: ShownKind | None, has_operator: bool
) -> ShownKind:
    codes = vocabulary().n02
    is_heavy = kind in codes.heavy_kinds
    is_public = owner == codes.public_owner
    # Osaka's subways are tramways in law; the public tramways are real ones.
    may_be_subway = is_heavy or (kind == codes.tramway_kind and not is_public)
    if by_name == "subway" and may_be_subway:
        return "subway"
    if is_heavy and is_public and not has_operator:
        return "subway"
    return "light_rail" if kind in codes.light_rail_kinds else "conventional"


def _kind_by_gtfs(route_type: int, by_name: ShownKind | None) -> ShownKind:
    for kind, route_types in vocabulary().gtfs_route_types.items():
        if route_type in route_types:
            return by_name if by_name and kind == "conventional" else kind
    return "conventional"


def _kind_by_name(names: str) -> ShownKind | None:
    words = re.sub(r"[\s_-]+", " ", plain(names).casefold())
    shown = {kind for kind, pattern in _name_patterns().items() if pattern.search(words)}
    if "conventional" in shown and "subway" not in shown:
        return "conventional"
    ranked: tuple[ShownKind, ...] = ("high_speed", "light_rail", "subway")
    return next((kind for kind in ranked if kind in shown), None)


@cache
def _name_patterns() -> dict[ShownKind, re.Pattern[str]]:
    patterns = vocabulary().name_patterns
    return {kind: re.compile("|".join(choices)) for kind, choices in patterns.items()}
