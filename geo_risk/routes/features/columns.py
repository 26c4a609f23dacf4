"""This module looks after the attributes of a file's lines.

It applies the roles that the user gives them, and points out unused ones that may count.
"""

import re
from collections.abc import Sequence
from typing import Any

import geopandas as gpd
import pandas as pd

from geo_risk.common.account import Account
from geo_risk.common.messages import Message, msg
from geo_risk.common.text import key_of, plain
from geo_risk.files.choices import chosen
from geo_risk.routes.features import select
from geo_risk.routes.structures.mixes import STRUCTURE_FIELDS, StructureNames
from geo_risk.routes.structures.traits import HEADERS, TraitNames

_ROLES = {"structure": STRUCTURE_FIELDS, **HEADERS}
_OF_STRUCTURE = re.compile(
    r"(?<!in)(?<!con)(?<!infra)struct|(?<!cam)bridge|tunnel|viaduct|embank|cutting"
    r"|橋|トンネル|隧道|高架|盛土|切土|構造|工種"
)
_OF_CHAINAGE = re.compile(
    r"chainage|stationing|milepost|キロ程|粁程|測点|距離標|^[起終始]点(km|kp|距離)|^k[pm]$"
    r"|^(from|to|start|end|beg|begin)(km|kp|m|mp|meas|measure|ch|sta)$"
    r"|^(km|kp|mp|sta)(from|to|start|end|begin)$"
)
_OF_YEAR = re.compile(r"^(year)?built(year)?$|^(竣工|しゅん工|建設|完成|架設)年")
_OUT_OF_USE = re.compile(
    r"abandoned|closed|disused|dismantled|planned|proposed"
    r"|(廃止|休止)(済み?|中)?|廃線|未成線?|計画中"
)
_MEANS_NO = {"", "no", "n", "0", "false", "f", "none", "-", "なし", "無"}
_OSM_ASIDES = (
    "historic",
    "man_made",
    "building",
    "passenger",
    "service",
    "usage",
    "network",
    "type",
)
"""These tags repeat what the tags that are read say, or use the same words for something else."""
_INTERNAL = re.compile(r"geometry|_(layer\w*|measures|stationing|profile|traits|row|route|ways)")
_DESCRIBING_ENDINGS = ("name", "ref", "id", "no", "名")
_MOST_CELLS_SAMPLED = 5000
_MOST_VALUES_SAMPLED = 200


def attributes_of(features: gpd.GeoDataFrame) -> list[str]:
    """Return the fields that come from the user's file, without those that readers add."""
    return [
        field
        for field in features.columns
        if isinstance(field, str) and not _INTERNAL.fullmatch(field)
    ]


def common_attributes(features: gpd.GeoDataFrame | None) -> dict[str, Any]:
    """Return the value that all the features share for each attribute, or None if they differ."""
    if features is None:
        return {}
    fields = [field for field in attributes_of(features) if field != features.geometry.name]
    return {
        field: features[field].iloc[0] if features[field].map(str).nunique() == 1 else None
        for field in fields
    }


def with_roles(
    lines: gpd.GeoDataFrame, names: StructureNames, with_traits: bool, account: Account
) -> tuple[gpd.GeoDataFrame, list[str]]:
    """Return the lines with the user's choice of columns applied, and the unchanged columns.

    A column that is chosen for a role takes the role's own header, and those that had it are
    dropped.
    """
    roles = _ROLES if with_traits else {"structure": STRUCTURE_FIELDS}
    original = lines
    fields = attributes_of(original)
    assigned_roles = []
    for role, headers in roles.items():
        header_keys = {key_of(header) for header in headers}
        if role == "structure":
            usual_fields = names.fields_among(fields)
        else:
            usual_fields = [field for field in fields if key_of(field) in header_keys]
        if chosen().is_waived(role):
            lines = lines.drop(columns=usual_fields, errors="ignore")
            continue
        choice = chosen_field(original, role)
        if choice is None:
            continue
        # OSM's tags are not displaced, so they still count where the chosen column is blank.
        displaced = [
            field
            for field in usual_fields
            if key_of(field) in header_keys or field.lower().startswith("share_")
        ]
        lines = lines.drop(columns=[*displaced, choice], errors="ignore")
        lines = lines.assign(**{role: original[choice]})
        account.used("columns", [choice])
        assigned_roles.append(role)
    return lines, [field for field in attributes_of(lines) if field not in assigned_roles]


def chosen_field(lines: gpd.GeoDataFrame, role: str) -> str | None:
    """Return the field that the user has chosen for a role, if any."""
    fields = attributes_of(lines)
    index = chosen().column(role, [[field] for field in fields])
    return None if index is None else fields[index]


def suspect_unused(
    lines: gpd.GeoDataFrame,
    names: StructureNames,
    with_traits: bool,
    has_chainage: bool,
    account: Account,
) -> None:
    """Note in the account each unused column that looks as if it should count."""
    if select.is_own_output(lines):
        return
    unused_fields = set(account.parts(used=False).get("columns", ()))
    is_osm = select.is_osm(lines)
    structure_keys = {key_of(field) for field in names.fields_among(lines.columns)}
    for field in attributes_of(lines):
        if field not in unused_fields or (is_osm and (":" in field or field in _OSM_ASIDES)):
            continue
        values = _sampled_values(lines[field])
        if not values:
            continue
        key = key_of(field)
        # Beside a column `bridge` that is read, `bridge_name` only describes it.
        only_describes = key.startswith(tuple(structure_keys)) and key.endswith(_DESCRIBING_ENDINGS)
        if not chosen().is_waived("structure") and not only_describes:
            _suspect_structures(field, values, names, account)
        if with_traits:
            _suspect_traits(field, values, names.traits, account)
        if not is_osm:
            _suspect_track_out_of_use(field, values, account)
        if _OF_CHAINAGE.search(key) and not has_chainage:
            account.suspect(field, msg("Chainage starts at 0 here; `start_km` sets another start."))
        if _OF_YEAR.search(key):
            hint = msg("Years of completion are read only from the table in `structures`.")
            account.suspect(field, hint)


def _suspect_structures(
    field: str, values: set[str], names: StructureNames, account: Account
) -> None:
    if _many_are_known([names.known(value) or names.known(key_of(value)) for value in values]):
        account.suspect(field, _hint_to_read_as("structure", field))
    elif _OF_STRUCTURE.search(key_of(field)):
        hint = msg(
            "If it tells structures, write their names in it and pass {option}, or give them by "
            "chainage in `structures`.",
            option=_columns_option("structure", field),
        )
        account.suspect(field, hint)


def _suspect_traits(field: str, values: set[str], names: TraitNames, account: Account) -> None:
    for trait in HEADERS:
        if chosen().is_waived(trait):
            continue
        if _many_are_known([names.name_of(trait, value) for value in values]):
            account.suspect(field, _hint_to_read_as(trait, field))


def _suspect_track_out_of_use(field: str, values: set[str], account: Account) -> None:
    out_of_use = sorted(value for value in values if _OUT_OF_USE.fullmatch(value))
    if 0 < len(out_of_use) < len(values):
        hint = msg(
            "It marks some track as {kinds}, which is counted too. `where` picks the rest.",
            kinds=out_of_use,
        )
        account.suspect(field, hint)


def _sampled_values(cells: pd.Series) -> set[str]:
    """Return the distinct values at the top of a column, without those that mean "no"."""
    distinct = cells.dropna().head(_MOST_CELLS_SAMPLED).map(str).unique()[:_MOST_VALUES_SAMPLED]
    values = {plain(value).casefold() for cell in distinct for value in select.texts_of(cell)}
    return values - _MEANS_NO


def _many_are_known(meanings: Sequence[str | None]) -> bool:
    """Return whether at least a third of a column's values have a meaning."""
    known_count = sum(1 for meaning in meanings if meaning)
    return known_count >= len(meanings) / 3


def _columns_option(role: str, field: str) -> Message:
    return msg('`columns="{role}={field}"`', role=role, field=field)


def _hint_to_read_as(role: str, field: str) -> Message:
    return msg(
        "Its values look like those of {role}; {option} reads it so.",
        role=role,
        option=_columns_option(role, field),
    )
