"""The attributes of a file's lines: those that the user gives a role, and those that are left but may count."""

import re
from collections.abc import Iterable
from typing import Any

import geopandas as gpd
import pandas as pd

from geo_risk.common.account import Account
from geo_risk.common.messages import Message, msg
from geo_risk.common.text import key_of, plain
from geo_risk.files.choices import chosen
from geo_risk.routes.features import select
from geo_risk.routes.structures.mixes import STRUCTURE_FIELDS, StructureNames
from geo_risk.routes.structures.traits import HEADERS, name_of

_ROLES = {"structure": STRUCTURE_FIELDS, **HEADERS}
_OF_STRUCTURE = re.compile(
    r"(?<!in)(?<!con)(?<!infra)struct|(?<!cam)bridge|tunnel|viaduct|embank|cutting|橋|トンネル|隧道|高架|盛土|切土|構造|工種"
)
_OF_CHAINAGE = re.compile(
    r"chainage|stationing|milepost|キロ程|粁程|測点|距離標|^[起終始]点(km|kp|距離)|^k[pm]$"
    r"|^(from|to|start|end|beg|begin)(km|kp|m|mp|meas|measure|ch|sta)$|^(km|kp|mp|sta)(from|to|start|end|begin)$"
)
_OF_YEAR = re.compile(r"^(year)?built(year)?$|^(竣工|しゅん工|建設|完成|架設)年")
_OUT_OF_USE = re.compile(
    r"abandoned|closed|disused|dismantled|planned|proposed|(廃止|休止)(済み?|中)?|廃線|未成線?|計画中"
)
_NOTHING = {"", "no", "n", "0", "false", "f", "none", "-", "なし", "無"}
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
"""They repeat what the tags that are read say, or use the same words for something else."""
_INTERNAL = re.compile(r"geometry|_(layer\w*|measures|stationing|traits|row|route)")
_SAMPLE = 5000


def attributes_of(features: gpd.GeoDataFrame) -> list[str]:
    return [
        field
        for field in features.columns
        if isinstance(field, str) and not _INTERNAL.fullmatch(field)
    ]


def common_attributes(features: gpd.GeoDataFrame | None) -> dict[str, Any]:
    """The value that all the features share, for each attribute; None where they differ."""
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
    """A column that is chosen for a role takes the role's own header, and those that had it are dropped.

    With the columns that stay as they were.
    """
    given, assigned = lines, []
    for role, headers in _ROLES.items() if with_traits else [("structure", STRUCTURE_FIELDS)]:
        fields, keys = attributes_of(given), {*map(key_of, headers)}
        usual = (
            names.fields_among(fields)
            if role == "structure"
            else [one for one in fields if key_of(one) in keys]
        )
        if chosen().is_waived(role):
            lines = lines.drop(columns=usual, errors="ignore")
        elif (field := chosen_field(given, role)) is not None:
            # OSM's tags still speak where the chosen column is blank.
            displaced = [
                one for one in usual if key_of(one) in keys or one.lower().startswith("share_")
            ]
            lines = lines.drop(columns=[*displaced, field], errors="ignore").assign(
                **{role: given[field]}
            )
            account.used("columns", [field])
            assigned.append(role)
    return lines, [field for field in attributes_of(lines) if field not in assigned]


def chosen_field(lines: gpd.GeoDataFrame, role: str) -> str | None:
    fields = attributes_of(lines)
    place = chosen().column(role, [[field] for field in fields])
    return None if place is None else fields[place]


def suspect_unused(
    lines: gpd.GeoDataFrame,
    names: StructureNames,
    with_traits: bool,
    has_chainage: bool,
    account: Account,
) -> None:
    if select.is_own_output(lines):
        return
    left, osm = set(account.parts(used=False).get("columns", ())), select.is_osm(lines)
    read = {key_of(field) for field in names.fields_among(lines.columns)}
    for field in (field for field in attributes_of(lines) if field in left):
        key, values = key_of(field), _values(lines[field])
        if not values or (osm and (":" in field or field in _OSM_ASIDES)):
            continue
        # Beside a column `bridge` that is read, `bridge_name` only describes it.
        is_aside = any(
            key.startswith(one) and key.endswith(("name", "ref", "id", "no", "名")) for one in read
        )
        if not chosen().is_waived("structure") and not is_aside:
            if _mostly(names.known(value) or names.known(key_of(value)) for value in values):
                account.suspect(field, _as_role("structure", field))
            elif _OF_STRUCTURE.search(key):
                text = msg(
                    "If it tells structures, write their names in it and pass {option}, or give them by chainage in "
                    "`structures`.",
                    option=_option("structure", field),
                )
                account.suspect(field, text)
        for trait in HEADERS if with_traits else ():
            if not chosen().is_waived(trait) and _mostly(name_of(trait, value) for value in values):
                account.suspect(field, _as_role(trait, field))
        if (
            not osm
            and (idle := sorted(filter(_OUT_OF_USE.fullmatch, values)))
            and len(idle) < len(values)
        ):
            text = msg(
                "It marks some track as {kinds}, which is counted too. `where` picks the rest.",
                kinds=idle,
            )
            account.suspect(field, text)
        if _OF_CHAINAGE.search(key) and not has_chainage:
            account.suspect(field, msg("Chainage starts at 0 here; `start_km` sets another start."))
        if _OF_YEAR.search(key):
            account.suspect(
                field, msg("Years of completion are read only from the table in `structures`.")
            )


def _values(cells: pd.Series) -> set[str]:
    distinct = cells.dropna().head(_SAMPLE).map(str).unique()[:200]
    return {
        plain(text).casefold() for cell in distinct for text in select.texts_of(cell)
    } - _NOTHING


def _mostly(findings: Iterable[object]) -> bool:
    found = [*map(bool, findings)]
    return sum(found) >= len(found) / 3


def _option(role: str, field: str) -> Message:
    return msg('`columns="{role}={field}"`', role=role, field=field)


def _as_role(role: str, field: str) -> Message:
    return msg(
        "Its values look like those of {role}; {option} reads it so.",
        role=role,
        option=_option(role, field),
    )
