"""This module decides which structures a word, a feature or a mix stands for."""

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
from geo_risk.routes.structures.traits import TraitNames, usual_trait_names
from geo_risk.routes.structures.vocabulary import Placement, vocabulary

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
_SHARE_PREFIX = "share_"
_MISSING = frozenset(
    ["", "nan", "NaN", "None", "null", "NULL", "<NA>", "<Null>", "NA", "N/A", "#N/A", "NaT"]
)
NO_WORDS = {"no", "0", "0.0", "false", "f", "n", "none", "nan", "-", "―", "ー", "×"}
NO_WORDS |= {"なし", "無", "無し", "いいえ", "非該当"}
YES_WORDS = {"yes", "1", "1.0", "true", "t", "y", "○", "〇", "あり", "有", "有り", "はい", "該当"}
_SUM_TOLERANCE = 0.005


def is_blank(value: Any) -> bool:
    """Say whether a value is missing, in any of the ways that exports write that."""
    if not pd.api.types.is_scalar(value):
        return False
    return bool(pd.isna(value)) or str(value).strip() in _MISSING


@dataclass(frozen=True)
class StructureNames:
    """The library's structures, and the words that users may write for each."""

    aliases: Mapping[str, tuple[str, ...]]
    structure_for: Mapping[Placement, str] = field(default_factory=dict)
    traits: TraitNames = field(default_factory=usual_trait_names)
    """The same library's classes, which the same files state."""
    _known: dict[str, str | None] = field(default_factory=dict, repr=False, compare=False)

    def find(self, word: str, file: object = None, place: str | None = None) -> str:
        """Return the structure that a word stands for, or raise an InputError."""
        if name := self.known(word):
            return name
        unqualified = self.known(key_of(word))
        qualifier = " ".join(qualifiers_of(word))
        if unqualified and qualifier:
            if passes_over(qualifier, word):
                return unqualified
            cause = msg(
                "{qualifier!r} may make {name!r} another structure", qualifier=qualifier, name=word
            )
            remedy = msg(
                "Write one of: {names}. If it changes nothing, pass `ignore_qualifiers=True`.",
                names=listing(self.aliases, 30),
            )
        else:
            cause = msg("the library has no structure {name!r}", name=word)
            remedy = msg(
                "{remedy} `library` adds structures of your own.",
                remedy=choices(word, self.aliases),
            )
        raise InputError(cause, remedy, file=file, place=place)

    def known(self, word: str) -> str | None:
        """Return the structure that a word stands for, or None.

        A qualifier counts as part of the name, or as a word for the structure or for a kind of it.
        """
        if word not in self._known:
            self._known[word] = self._look_up(word)
        return self._known[word]

    def _look_up(self, word: str) -> str | None:
        for key in spellings(word):
            if key in self._by_key:
                return self._by_key[key]
        general = self._by_key.get(key_of(word))
        specific = self._by_key.get(key_of("".join(qualifiers_of(word))))
        if general and specific and _qualifies(specific, general):
            return specific
        return None

    @cached_property
    def _by_key(self) -> dict[str, str]:
        words = [(name, name) for name in self.aliases]
        words += [(alias, name) for name, aliases in self.aliases.items() for alias in aliases]
        by_key: dict[str, str] = {}
        for word, name in words:
            by_key.setdefault(spellings(word)[0], name)
        # A library's own name may have a bracket that users leave out.
        for word, name in words:
            by_key.setdefault(key_of(word), name)
        return by_key

    def in_own_terms(self, usual_word: str) -> str:
        """Return a word that this library knows for one that a format fixes, if there is any.

        For example, OpenStreetMap's tunnel becomes the library's structure for underground track.
        """
        placement = vocabulary().placement_of(usual_word)
        if placement is None or self.known(usual_word):
            return usual_word
        return self.structure_for.get(placement) or usual_word

    def mix_for(self, placement: Placement) -> dict[str, float] | None:
        """Return a mix of nothing but the structure for this placement, if the library has one."""
        if name := self.structure_for.get(placement):
            return dict.fromkeys(self.aliases, 0.0) | {name: 1.0}
        return None

    def mix(
        self, shares: Mapping[str, float], file: object = None, place: str = "mix"
    ) -> dict[str, float]:
        """Return a share for every structure, rescaled where rounding left the sum just off 1."""
        total = sum(shares.values())
        remedy = msg("Give fractions that add up to 1.")
        if min(shares.values(), default=0) < 0:
            raise InputError(msg("a share is negative"), remedy, file=file, place=place)
        if abs(total - 1) > _SUM_TOLERANCE:
            cause = msg("the shares add up to {total:g}", total=total)
            raise InputError(cause, remedy, file=file, place=place)
        mix = dict.fromkeys(self.aliases, 0.0)
        for word, share in shares.items():
            mix[self.find(word, file, place)] += share / total
        return mix

    def from_totals(self, metres: Mapping[str, float]) -> dict[str, float]:
        """Return the mix of a line's published lengths. What they leave over is on the ground."""
        lengths_m = {spellings(word)[-1]: length_m for word, length_m in metres.items()}
        total_m = lengths_m.pop("length", 0)
        for sum_word, word in vocabulary().sums_of_kinds.items():
            if sum_word in lengths_m:
                kinds_m = sum(lengths_m.get(kind, 0) for kind in vocabulary().kinds_of[word])
                lengths_m[word] = lengths_m.pop(sum_word) - kinds_m
        rest_m = total_m - sum(lengths_m.values())
        if not total_m or rest_m < 0 or min(lengths_m.values(), default=0) < 0:
            cause = msg("the length is missing, or the parts do not fit in it")
            remedy = msg("Give all in metres: length=24200,tunnel=2341,bridge=6479,viaduct=6297.")
            raise InputError(cause, remedy, place="totals")
        if rest_m:
            on_ground = self._word_for_ground()
            lengths_m[on_ground] = lengths_m.get(on_ground, 0) + rest_m
        shares: dict[str, float] = {}
        for usual_word, length_m in lengths_m.items():
            word = self.in_own_terms(usual_word)
            shares[word] = shares.get(word, 0) + length_m / total_m
        return self.mix(shares, place="totals")

    def _word_for_ground(self) -> str:
        """Return the usual word if it serves, so that it joins a length given under that word."""
        usual_word = vocabulary().word_for("ground")
        name = self.structure_for.get("ground")
        return name if name and name != self.known(usual_word) else usual_word

    @staticmethod
    def fields_among(fields: Iterable[str]) -> list[str]:
        """Return the attributes that can tell a structure."""
        headers = (*STRUCTURE_FIELDS, *vocabulary().osm_structures, "other_tags")
        keys = {key_of(header) for header in headers}
        return [name for name in fields if key_of(str(name)) in keys or _is_share(str(name))]

    def of_feature(
        self, fields: Mapping[str, Any], file: object, place: str
    ) -> dict[str, float] | None:
        """Return the mix that a feature's attributes state, if they state one."""
        filled = {
            str(name): str(value.tolist() if isinstance(value, np.ndarray) else value)
            for name, value in fields.items()
            if not is_blank(value)
        }
        if shares := _shares_in(filled, file, place):
            return self.mix({word: share for word, share in shares.items() if share}, file, place)

        structure_keys = {key_of(header) for header in STRUCTURE_FIELDS}
        cells = [cell for name, cell in filled.items() if key_of(name) in structure_keys]
        if cells:
            words = _listed(cells[0])
        else:
            words = [self.in_own_terms(word) for word in _from_osm_tags(filled, file)]
        structures = dict.fromkeys(self.find(word, file, place) for word in words)
        if len(structures) > 1:
            warning = msg(
                "{file}: where a feature lists several structures, they take equal shares of it.",
                file=file,
            )
            warn(Code.INPUT_INTERPRETED, warning)
        return dict.fromkeys(structures, 1 / len(structures)) if structures else None


def _qualifies(specific: str, general: str) -> bool:
    """Say whether one structure may stand in brackets after another, as in トンネル(シールド)."""
    if specific == general or general in specific.split("_"):
        return True
    return specific in vocabulary().kinds_of.get(general, ())


def _is_share(field_name: str) -> bool:
    return field_name.lower().startswith(_SHARE_PREFIX)


def _shares_in(fields: Mapping[str, str], file: object, place: str) -> dict[str, float]:
    shares = {}
    for name in filter(_is_share, fields):
        share = parse_number(fields[name])
        if share is None:
            cause = msg("{field} is {text!r}", field=name, text=fields[name])
            raise InputError(cause, msg("Write a fraction."), file=file, place=place)
        shares[name[len(_SHARE_PREFIX) :]] = share
    return shares


def other_tags(cell: str) -> dict[str, str]:
    """Return the tags that GDAL's OSM driver gathers in one field."""
    return dict(re.findall(r'"([^"]+)"=>"([^"]*)"', cell))


def _listed(cell: str) -> list[str]:
    """Return the values of a list, as osmnx, GDAL and OpenStreetMap write one."""
    if bracketed := re.fullmatch(r"\[(.*)\]|\(\d+:(.*)\)", cell.strip()):
        items = (bracketed[1] or bracketed[2] or "").split(",")
    else:
        items = cell.split(";")
    words = [item.strip(" '\"") for item in items]
    return [word for word in words if not is_blank(word)]


def _from_osm_tags(fields: Mapping[str, str], file: object) -> list[str]:
    """Return the usual words for the structures of the first tag that says yes."""
    tags = other_tags(fields.get("other_tags", ""))
    tags |= {key_of(name): value for name, value in fields.items()}
    for tag, osm_kinds in vocabulary().osm_structures.items():
        values = [plain(value).casefold() for value in _listed(tags.get(tag, ""))]
        affirming = [value for value in values if value in YES_WORDS or value in (tag, *osm_kinds)]
        for value in sorted(set(values) - set(affirming) - NO_WORDS):
            warning = msg(
                "{file}: {tag} = {value!r} says neither yes nor no, and is not used.",
                file=file,
                tag=tag,
                value=value,
            )
            warn(Code.INPUT_NOT_UNDERSTOOD, warning)
        if affirming:
            separate_kinds = vocabulary().kinds_of.get(tag, ())
            return [value if value in separate_kinds else tag for value in affirming]
    return []
