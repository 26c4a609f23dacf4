"""The vocabulary, in layers/railway-terms.toml, has the usual words for structures and classes.

That file explains each table. The code itself knows only the roles, placements and kinds below.
"""

import tomllib
from functools import cache
from typing import Literal, TypeAlias

from geo_risk.common.folders import builtin_layer
from geo_risk.files.documents import Strict

Role: TypeAlias = Literal["raised", "tunnel", "earthwork"]
Works: TypeAlias = Literal["tunnel_km", "viaduct_km", "bridge_km"]
"""The lengths that a comparison reports, since such works are dear to build."""
Placement: TypeAlias = Literal["ground", "raised", "tunnel", "underground", "over_water"]
"""A Placement says where track runs. A library names its structure for each."""
LineKind: TypeAlias = Literal["high_speed", "subway", "light_rail", "city", "countryside"]
"""A line's codes, name or place show its LineKind. A library names its class for each."""
ShownKind: TypeAlias = Literal["high_speed", "subway", "light_rail", "conventional"]
"""This is what codes and names can show. A conventional line is left to be classed by its place."""
RailwayKind: TypeAlias = Literal[
    "ordinary", "tram", "light-rail", "monorail", "guideway", "cable-car", "trolleybus"
]
Electrified: TypeAlias = Literal["yes", "no", "third-rail"]
"""Only "yes" has an overhead line."""


class NameMeaning(Strict):
    role: Role
    counts_in: Works | None = None


class OtherClassWords(Strict):
    subway: tuple[str, ...]
    no_class: tuple[str, ...]


class N02Codes(Strict):
    high_speed_owner: int
    public_owner: int
    heavy_kinds: tuple[int, ...]
    tramway_kind: int
    light_rail_kinds: tuple[int, ...]


class KindTerms(Strict):
    words: tuple[str, ...]
    n02: tuple[int, ...] = ()
    osm: tuple[str, ...] = ()
    gtfs: tuple[int, ...] = ()
    is_electric: bool = False
    except_named: tuple[str, ...] = ()


class RoadTerms(Strict):
    fields: tuple[str, ...]
    osm_railways: tuple[str, ...]
    gtfs: tuple[int, ...]
    name_pattern: str


class City(Strict):
    lon: float
    lat: float
    radius_km: float


class Vocabulary(Strict):
    implied_by_name: dict[str, NameMeaning]
    usual_structures: dict[Placement, tuple[str, ...]]
    kinds_of: dict[str, tuple[str, ...]]
    sums_of_kinds: dict[str, str]
    register_words: dict[str, str]
    osm_structures: dict[str, tuple[str, ...]]
    usual_classes: dict[str, tuple[str, ...]]
    usual_class_for: dict[LineKind, str]
    other_class_words: OtherClassWords
    n02: N02Codes
    osm_lines: dict[str, ShownKind]
    gtfs_route_types: dict[ShownKind, tuple[int, ...]]
    name_patterns: dict[ShownKind, tuple[str, ...]]
    railway_kinds: dict[RailwayKind, KindTerms]
    electrification: dict[Electrified, tuple[str, ...]]
    roads: RoadTerms
    cities: dict[str, City]
    colours: dict[str, str]
    english: dict[str, str]

    def word_for(self, placement: Placement) -> str:
        """Return the usual word for the structure of track that runs so."""
        return self.usual_structures[placement][0]

    def placement_of(self, word: str) -> Placement | None:
        """Return the placement that has this usual word, if any has."""
        placements = {self.word_for(placement): placement for placement in self.usual_structures}
        return placements.get(word)


@cache
def vocabulary() -> Vocabulary:
    text = builtin_layer("railway-terms.toml").read_text("utf-8")
    return Vocabulary.model_validate(tomllib.loads(text))
