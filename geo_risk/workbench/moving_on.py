"""An old project takes every line as existing. This module says what moving it on changes."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from geo_risk.commands.registry import Settings
from geo_risk.common.errors import listing
from geo_risk.common.folders import FIRST_OBSERVED, NO_MAP, SECOND_OBSERVED
from geo_risk.common.geodesy import GRS80
from geo_risk.common.messages import Message, msg, say
from geo_risk.routes.features.building import DRAWN_FIELD
from geo_risk.routes.profile.ways import EXISTING
from geo_risk.routes.structures.traits import ASSUMED_CLASS_FIELD
from geo_risk.study.settings.inputs import OTHER_LINES
from geo_risk.workbench.lines_file import BUILDING_FIELDS, Document

OPTIONS_OF_OLD_PROJECT = b"format = 3\n"
"""An old project that has lost its options gets these, which migrate to the defaults of its day."""
_CLICKED_DECIMALS = 7
_SHORTEST_CLICKED_LEG_M = 150.0
"""OpenStreetMap has seven decimals too, but its points usually lie closer together than this."""
_ANY_MARK = "MARK"
_NAMES_OF_PROPOSALS = (
    msg("Safer line {number}", number=_ANY_MARK),
    msg("Found line {number}", number=_ANY_MARK),
    msg("Example {name}", name=_ANY_MARK),
)


def takes_all_as_existing(settings: Settings) -> bool:
    return settings.build_of_all == EXISTING


def may_be_old(document: Document) -> bool:
    """Say whether there are lines, and none of them has a mark that earlier versions lacked."""
    tables = [feature["properties"] for feature in document["features"]]
    return bool(tables) and not any(table.keys() & BUILDING_FIELDS for table in tables)


def moved_on(settings: Settings) -> Settings:
    """Return the settings without those that only keep an old project's numbers."""
    changes: dict[str, Any] = {"build": None, "literal_track_map": False}
    if isinstance(settings.build, dict):
        by_name = {name: way for name, way in settings.build.items() if name != OTHER_LINES}
        changes["build"] = by_name or None
    if settings.terrain == NO_MAP:
        changes["terrain"] = None
    # Only a project of format 2 has `separate_classes`. In a later one, the user chose it.
    had_first_edition = settings.library == FIRST_OBSERVED and settings.separate_classes
    if had_first_edition or settings.library == SECOND_OBSERVED:
        changes["library"] = None
    return settings.model_copy(update=changes)


def with_drawn_marked(document: Document) -> Document:
    drawn = list(_unmarked_drawn_lines(document))
    features = [
        _marked(feature) if any(feature is line for line in drawn) else feature
        for feature in document["features"]
    ]
    return document | {"features": features}


def changes_of(settings: Settings, document: Document, copy_name: str) -> list[Message]:
    """Tell the user what moving on will do to this project."""
    later = moved_on(settings)
    lines = list(_unmarked_drawn_lines(document))
    lines += [line for line in document["features"] if line["properties"].get(DRAWN_FIELD)]
    changes = [
        msg(
            "Drawn lines, moved stretches and long stretches off the mapped track are built as new "
            "track, of modern design unless another is stated. Their losses will change."
        )
    ]
    if names := [line["properties"]["name"] for line in lines]:
        text = msg(
            "These lines look drawn, and are taken as new: {names}. You can correct that for each "
            "line afterwards.",
            names=listing(names),
        )
    else:
        text = msg("No line looks drawn. You can mark a line as new afterwards.")
    changes.append(text)
    if later.terrain != settings.terrain:
        changes.append(
            msg("Once you get the terrain, it decides the tunnels and viaducts of new track.")
        )
    if settings.literal_track_map and settings.track_map != NO_MAP:
        changes.append(msg("Stations on the track map take the structure on both sides of them."))
    if later.library != settings.library:
        changes.append(msg("The structure library changes to its current edition."))
    closing = msg(
        "The last comparison is marked as outdated. The present options are kept in the project's "
        "folder, as {name}.",
        name=copy_name,
    )
    return [*changes, closing]


def _marked(line: Mapping[str, Any]) -> dict[str, Any]:
    return {**line, "properties": line["properties"] | {DRAWN_FIELD: True}}


def _unmarked_drawn_lines(document: Document) -> Iterator[dict[str, Any]]:
    """Yield the lines that were made on the page, as far as that can still be told.

    Only a line that was read has an `origin`, stations or an assumed class. But a file that was
    dropped on the page may give none of them, so a line's points or its name must speak too.
    """
    features = document["features"]
    with_stations = [feature["of"] for feature in features if "of" in feature]
    for feature in features:
        properties = feature["properties"]
        if feature["geometry"]["type"] != "LineString" or DRAWN_FIELD in properties:
            continue
        has_stations = feature.get("id") in with_stations
        if "origin" in feature or has_stations or ASSUMED_CLASS_FIELD in properties:
            continue
        if _is_proposal(properties["name"]) or _is_clicked(feature["geometry"]["coordinates"]):
            yield feature


def _is_proposal(name: str) -> bool:
    """Say whether the page gave this name to a found line or an example, or to a copy of one."""
    given_names = [say(text, lang) for text in _NAMES_OF_PROPOSALS for lang in ("en", "ja")]
    patterns = [re.escape(text).replace(_ANY_MARK, r"(\d+|[AB]\b)") for text in given_names]
    return any(re.match(pattern, name, re.ASCII) for pattern in patterns)


def _is_clicked(coordinates: list[list[float]]) -> bool:
    """The page rounds each click to seven decimals. Files mostly have fewer, or many more."""
    if any(len(point) > 2 for point in coordinates):
        return False
    degrees = np.array(coordinates, float)
    # A GIS may have left a trace of rounding.
    is_rounded = np.abs(degrees - degrees.round(_CLICKED_DECIMALS)) < 1e-11
    needs_last_decimal = np.abs(degrees - degrees.round(_CLICKED_DECIMALS - 1)) > 1e-11
    is_sparse = np.median(GRS80.line_lengths(*degrees.T)) > _SHORTEST_CLICKED_LEG_M
    return bool(is_rounded.all() and needs_last_decimal.mean() >= 0.5 and is_sparse)
