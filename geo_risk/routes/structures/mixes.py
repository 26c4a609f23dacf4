"""Which structures a feature or a mix stands for."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from geo_risk.common.errors import InputError, choices, listing
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import warn
from geo_risk.common.text import key_of, parse_number, plain, qualifiers_of, spellings
from geo_risk.files.tables.rows import passes_over

STRUCTURE_FIELDS = (
    "structure",
    "structure_type",
    "構造",
    "構造物",
    "構造種別",
    "構造物種別",
    "構造形式",
    "構造種類",
    "構造区分",
)
_OSM_TAGS = ("tunnel", "bridge", "cutting", "embankment")
_MISSING = frozenset(
    ["", "nan", "NaN", "None", "null", "NULL", "<NA>", "<Null>", "NA", "N/A", "#N/A", "NaT"]
)
_NO = frozenset([
    "no", "0", "0.0", "false", "f", "n", "none", "nan", "-", "―", "ー", "×", "なし", "無", "無し", "いいえ", "非該当",
])  # fmt: skip
_YES = frozenset(
    ["yes", "1", "1.0", "true", "t", "y", "○", "〇", "あり", "有", "有り", "はい", "該当"]
)
# The kinds that OpenStreetMap's wiki gives for each tag say yes too.
_OSM_KINDS = {
    "tunnel": ("building_passage", "avalanche_protector", "culvert", "flooded", "covered", "passage"),
    "bridge": (
        "viaduct", "aqueduct", "boardwalk", "cantilever", "covered", "low_water_crossing", "movable", "trestle",
        "suspension", "swing", "bascule", "lift", "arch", "truss", "beam", "simple_brunnel",
    ),
    "cutting": ("left", "right", "both"),
    "embankment": ("left", "right", "both", "two_sided", "dyke"),
}  # fmt: skip
_SUM_TOLERANCE = 0.005


def is_blank(value: Any) -> bool:
    """Exports write a missing value as text in many ways."""
    return bool(
        pd.api.types.is_scalar(value) and (pd.isna(value) or str(value).strip() in _MISSING)
    )


@dataclass(frozen=True)
class StructureNames:
    """The library's structures, and the words that users may write for each."""

    aliases: Mapping[str, tuple[str, ...]]
    _found: dict[str, str | None] = field(default_factory=dict, repr=False, compare=False)

    def find(self, word: str, file: object = None, place: str | None = None) -> str:
        if found := self.known(word):
            return found
        if (bare := self.known(key_of(word))) and (qualifier := " ".join(qualifiers_of(word))):
            if passes_over(qualifier, word):
                return bare
            cause = msg(
                "{qualifier!r} may make {name!r} another structure", qualifier=qualifier, name=word
            )
            remedy = msg(
                "Write one of: {names}. If it changes nothing, pass `ignore_qualifiers=True`.",
                names=listing(self.aliases, 30),
            )
            raise InputError(cause, remedy, file=file, place=place)
        remedy = msg(
            "{remedy} `library` adds structures of your own.", remedy=choices(word, self.aliases)
        )
        raise InputError(
            msg("the library has no structure {name!r}", name=word), remedy, file=file, place=place
        )

    def known(self, word: str) -> str | None:
        """A qualifier counts: as part of the name, or as another word for the same structure or a kind of it."""
        if word not in self._found:
            bare, inner = (
                self._by_key.get(key_of(part)) for part in (word, "".join(qualifiers_of(word)))
            )
            agree = (
                bare
                and inner
                and (
                    bare == inner
                    or bare in inner.split("_")
                    or (bare, inner) == ("bridge", "viaduct")
                )
            )
            joined = (self._by_key[key] for key in spellings(word) if key in self._by_key)
            self._found[word] = next(joined, inner if agree else None)
        return self._found[word]

    @cached_property
    def _by_key(self) -> dict[str, str]:
        words = [
            *((name, name) for name in self.aliases),
            *((w, name) for name, ws in self.aliases.items() for w in ws),
        ]
        keys = [(spellings(word)[0], name) for word, name in words]
        # A library's own name may have a bracket that users leave out.
        return dict(reversed([*keys, *((key_of(word), name) for word, name in words)]))

    def mix(
        self, shares: Mapping[str, float], file: object = None, place: str = "mix"
    ) -> dict[str, float]:
        """A share for every structure, rescaled where rounding left the sum just off 1."""
        total = sum(shares.values())
        if abs(total - 1) > _SUM_TOLERANCE or min(shares.values()) < 0:
            none_negative = min(shares.values(), default=0) >= 0
            cause = (
                msg("the shares add up to {total:g}", total=total)
                if none_negative
                else msg("a share is negative")
            )
            raise InputError(cause, msg("Give fractions that add up to 1."), file=file, place=place)
        mix = dict.fromkeys(self.aliases, 0.0)
        for word, share in shares.items():
            mix[self.find(word, file, place)] += share / total
        return mix

    def from_totals(self, metres: Mapping[str, float]) -> dict[str, float]:
        """The mix of a line's published lengths. What they leave over is embankment."""
        lengths = {spellings(word)[-1]: value for word, value in metres.items()}
        total = lengths.pop("length", 0)
        if "bridgestotal" in lengths:  # Japan's statistics count viaducts among the bridges
            lengths["bridge"] = lengths.pop("bridgestotal") - lengths.get("viaduct", 0)
        rest = total - sum(lengths.values())
        if not total or rest < 0 or min(lengths.values(), default=0) < 0:
            remedy = msg("Give all in metres: length=24200,tunnel=2341,bridge=6479,viaduct=6297.")
            raise InputError(
                msg("the length is missing, or the parts do not fit in it"), remedy, place="totals"
            )
        if rest:
            lengths["embankment"] = lengths.get("embankment", 0) + rest
        return self.mix({word: value / total for word, value in lengths.items()}, place="totals")

    @staticmethod
    def fields_among(fields: Iterable[str]) -> list[str]:
        """The attributes that can tell a structure."""
        known = {*map(key_of, (*STRUCTURE_FIELDS, *_OSM_TAGS, "other_tags"))}
        return [
            one
            for one in fields
            if key_of(str(one)) in known or str(one).lower().startswith("share_")
        ]

    def of_feature(
        self, fields: Mapping[str, Any], file: object, place: str
    ) -> dict[str, float] | None:
        """The mix that a feature's attributes state, if they state one."""
        filled = {
            str(name): str(value.tolist() if isinstance(value, np.ndarray) else value)
            for name, value in fields.items()
            if not is_blank(value)
        }
        shares = {}
        for name, text in filled.items():
            if name.lower().startswith("share_"):
                share = parse_number(text)
                if share is None:
                    cause = msg("{field} is {text!r}", field=name, text=text)
                    raise InputError(cause, msg("Write a fraction."), file=file, place=place)
                shares[name[len("share_") :]] = share
        if shares:
            return self.mix({word: share for word, share in shares.items() if share}, file, place)
        words = [
            text for name, text in filled.items() if key_of(name) in map(key_of, STRUCTURE_FIELDS)
        ]
        found = [
            *dict.fromkeys(
                self.find(word, file, place)
                for word in (_listed(words[0]) if words else _from_osm_tags(filled, file))
            )
        ]
        if len(found) > 1:
            warn(
                Code.INPUT_INTERPRETED,
                msg(
                    "{file}: where a feature lists several structures, they take equal shares of it.",
                    file=file,
                ),
            )
        return dict.fromkeys(found, 1 / len(found)) if found else None


def other_tags(text: str) -> dict[str, str]:
    """GDAL's OSM driver gathers most tags in one field."""
    return dict(re.findall(r'"([^"]+)"=>"([^"]*)"', text))


def _listed(text: str) -> list[str]:
    """The values of a list, as osmnx, GDAL and OpenStreetMap write one."""
    inner = re.fullmatch(r"\[(.*)\]|\(\d+:(.*)\)", text.strip())
    parts = (inner[1] or inner[2] or "").split(",") if inner else text.split(";")
    return [word for part in parts if not is_blank(word := part.strip(" '\""))]


def _from_osm_tags(fields: Mapping[str, str], file: object) -> list[str]:
    """A value means yes only if it says so."""
    tags = other_tags(fields.get("other_tags", "")) | {
        key_of(name): value for name, value in fields.items()
    }
    for tag in _OSM_TAGS:
        values = [plain(value).casefold() for value in _listed(tags.get(tag, ""))]
        yes = [
            value for value in values if value in _YES or value in _OSM_KINDS[tag] or value == tag
        ]
        for value in sorted({*values} - {*yes} - _NO):
            text = msg(
                "{file}: {tag} = {value!r} says neither yes nor no, and is not used.",
                file=file,
                tag=tag,
                value=value,
            )
            warn(Code.INPUT_NOT_UNDERSTOOD, text)
        if yes:
            return ["viaduct" if value == "viaduct" else tag for value in yes]
    return []
