"""This module knows the earthquakes that plans are made for, and what stands in for each."""

import re
import tomllib
import unicodedata
from dataclasses import dataclass
from functools import cache
from typing import Literal, Self

from pydantic import Field

from geo_risk.common.folders import builtin_layer
from geo_risk.common.text import plain
from geo_risk.files.documents import Strict, validate

_ENGLISH_FILLERS = re.compile(r"\b(the|great|(mega|earth)?quakes?|mega|type|zone)\b")
_JAPANESE_FILLERS = re.compile(r"(の|ノ)?(巨大|大)?地震|巨大|型|(?<=断層)帯")
_ACCENTS = re.compile("[\u0300-\u036f]")
_TO_KATAKANA = {code: code + 0x60 for code in range(ord("ぁ"), ord("ゖ") + 1)}
_NUMBER = r"-?\d+(?:\.\d+)?"
_KEPT = re.compile(
    rf"(?P<name>.+) = (?:Mw (?P<magnitude>{_NUMBER}) (?P<tectonic>\w+) "
    rf"at (?P<lon>{_NUMBER}),(?P<lat>{_NUMBER}) depth (?P<depth_km>{_NUMBER}) km|(?P<source>\S+))"
)


class Disc(Strict):
    """A Disc is an earthquake that is known only by its size, its kind and its place."""

    magnitude: float = Field(ge=4, le=9.9)
    tectonic: Literal["crustal", "interface", "slab"]
    lon: float
    lat: float
    depth_km: float = Field(ge=0, le=700)


class PlanningEarthquake(Strict):
    """This is an entry of layers/named-earthquakes.toml, which explains the fields."""

    id: str
    name: str
    also: tuple[str, ...]
    official_size: str = ""
    source: str | None = None
    sketch_source: str | None = None
    disc: Disc | None = None
    difference: str = ""
    second_hand: tuple[str, ...] = ()
    assumed: dict[str, str] = Field(default_factory=dict)

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name, *self.also, self.id)

    @property
    def has_position(self) -> bool:
        return self.source is not None or self.disc is not None


@dataclass(frozen=True)
class KeptStandIn:
    """A study keeps a name together with its stand-in, so that no change of the table moves it.

    >>> KeptStandIn.parse("Nankai = ANN11")
    KeptStandIn(name='Nankai', stand_in='ANN11')
    """

    name: str
    stand_in: str | Disc
    """This is the id of a source, or an earthquake of our own."""

    @classmethod
    def parse(cls, text: str) -> Self | None:
        match = _KEPT.fullmatch(text)
        if not match:
            return None
        if match["source"]:
            return cls(match["name"], match["source"])
        return cls(match["name"], validate(Disc, {key: match[key] for key in Disc.model_fields}))

    def __str__(self) -> str:
        disc = self.stand_in
        if isinstance(disc, str):
            return f"{self.name} = {disc}"
        return (
            f"{self.name} = Mw {disc.magnitude} {disc.tectonic} "
            f"at {disc.lon},{disc.lat} depth {disc.depth_km} km"
        )


@cache
def planning_earthquakes() -> tuple[PlanningEarthquake, ...]:
    table = tomllib.loads(builtin_layer("named-earthquakes.toml").read_text("utf-8"))
    return tuple(PlanningEarthquake.model_validate(entry) for entry in table["earthquakes"])


def planning_earthquake(word: str) -> PlanningEarthquake | None:
    """Return the earthquake that has this among its names. Brackets may add another of them."""
    parts = {name_key(part) for part in re.split(r"[()]", plain(word))} - {""}
    for entry in planning_earthquakes():
        keys = set(map(name_key, entry.names))
        if name_key(word) in keys or (parts and parts <= keys):
            return entry
    return None


def name_key(name: str) -> str:
    """Reduce the name of an earthquake or a fault to the letters that tell it from others.

    >>> name_key("The Great Kantō Earthquake"), name_key("南海ﾄﾗﾌ　巨大地震")
    ('kanto', '南海トラフ')
    """
    decomposed = unicodedata.normalize("NFD", plain(name).casefold())
    text = unicodedata.normalize("NFC", _ACCENTS.sub("", decomposed))
    text = _ENGLISH_FILLERS.sub("", text.replace("_", " "))
    text = re.sub(r"\W", "", text).translate(_TO_KATAKANA).replace("ヶ", "ケ")
    return _JAPANESE_FILLERS.sub("", text)
