"""This module sorts the features of a file's layers into lines.

Alternatives stay apart, and the pieces of one line come together.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import geopandas as gpd
import pandas as pd

from geo_risk.common.errors import listing
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import plain
from geo_risk.files.choices import chosen
from geo_risk.files.gis.layers import LAYER_FIELD, WITHIN
from geo_risk.routes.features.same_line import PieceGroup, are_one_line
from geo_risk.routes.structures.mixes import StructureNames, is_blank
from geo_risk.routes.structures.overlay import REACH_M

_FILLERS = re.compile(
    r"^[\d\s_.-]+|[\d\s_.-]+$|[\s_-]*(sections?|lines?|layer|区間|部)$", re.IGNORECASE
)
_OF_STRUCTURES = re.compile(r"(?<![a-z])structures?|構造", re.IGNORECASE)
_LEAST_SHARE_ALONG = 0.9
"""A layer only marks structures if this share of it lies along other layers."""
_LEAST_HOST_RATIO = 1.2
"""One layer of structures can be laid on another only if that is this many times as long."""

_RowsByLayer: TypeAlias = dict[str, list[int]]


@dataclass(frozen=True)
class Layers:
    """Layers holds the parts of one file, and works out which of its layers make one line.

    Rows are positions among the parts, and every series here is indexed by them.
    """

    parts: gpd.GeoDataFrame
    """Each part is a simple line."""
    names: StructureNames
    max_gap_m: float
    all_apart: bool
    """The user has asked for a line from each layer."""
    file: str
    log: RunLog

    @cached_property
    def of_part(self) -> pd.Series:
        """This is the layer of each part, which is blank in a file without layers."""
        rows = range(len(self.parts))
        if LAYER_FIELD not in self.parts:
            return pd.Series("", index=rows, dtype=object)
        layers = self.parts[LAYER_FIELD].fillna("").astype(str).tolist()
        return pd.Series(layers, index=rows, dtype=object)

    @cached_property
    def structures(self) -> dict[str, str]:
        """This is the structure of each layer that is named for one.

        Words that all the names share, such as the first in amber_bridges, do not count.
        """
        if chosen().is_waived("structure"):
            return {}
        words_by_layer = {
            layer: re.split(r"[\s_-]+", plain(layer.rpartition(WITHIN)[2]))
            for layer in self.of_part.unique()
        }
        shared_words = set.intersection(*(set(words) for words in words_by_layer.values()))
        structures = {}
        for layer, words in words_by_layer.items():
            distinct_words = [word for word in words if word not in shared_words]
            if structure := self._structure_named(words) or self._structure_named(distinct_words):
                structures[layer] = structure
        return structures

    @cached_property
    def is_overlay(self) -> pd.Series:
        """This is True for the parts that only mark structures along another layer's line."""
        is_overlay = pd.Series(False, index=self.of_part.index)
        rows_of = self.of_part.groupby(self.of_part, sort=False).indices
        candidates = [
            layer for layer in rows_of if layer in self.structures or _OF_STRUCTURES.search(layer)
        ]
        if self.all_apart or not candidates:
            return is_overlay
        groups = {layer: self._group(rows) for layer, rows in rows_of.items()}
        for layer in sorted(candidates, key=lambda layer: groups[layer].length_m):
            host_rows: list[int] = []
            for other, rows in rows_of.items():
                is_longer = groups[other].length_m > _LEAST_HOST_RATIO * groups[layer].length_m
                if (other not in candidates or is_longer) and _may_mark(layer, other):
                    host_rows.extend(rows)
            if not host_rows:
                continue
            host_edges = self._group(host_rows).edges
            along_m, length_m = host_edges.metres_along(groups[layer].lines, REACH_M)
            if along_m.sum() >= _LEAST_SHARE_ALONG * length_m.sum():
                is_overlay.iloc[rows_of[layer]] = along_m >= length_m / 2
        return is_overlay

    def lines(
        self, line_names: Sequence[str], names_are_stated: bool
    ) -> Iterator[tuple[str, list[int]]]:
        """Yield each line's name and the rows of its parts, given the line name of each part."""
        self._warn_of_structure_layers()
        names = pd.Series(list(line_names), dtype=object)[~self.is_overlay]
        if not names_are_stated:
            names = self._without_names_of_structures(names)
        for name, namesakes in names.groupby(names, sort=False):
            lines = self._separate_lines(self._by_layer(namesakes.index))
            for label, layers in lines.items():
                # An unnamed line from a single layer that the user picked takes that layer's name.
                is_picked_layer = not name and len(layers) == 1 and bool(chosen().layers)
                needs_label = len(lines) > 1 or is_picked_layer
                if needs_label and label:
                    title = f"{name} ({label})" if name else label
                else:
                    title = str(name)
                self._warn_of_joined(list(layers))
                yield title, sorted(row for rows in layers.values() for row in rows)

    def overlays_on(self, rows: Sequence[int], line_names: Sequence[str]) -> list[int]:
        """Return the parts that may mark structures on the line of these rows.

        A part that bears another line's name may not.
        """
        if not self.is_overlay.any():
            return []
        other_names = {
            name
            for name, is_overlay in zip(line_names, self.is_overlay, strict=True)
            if name and not is_overlay
        }
        other_names -= {line_names[row] for row in rows}
        return [
            row
            for row, layer in self.of_part[self.is_overlay].items()
            if _may_mark(layer, self.of_part[rows[0]]) and line_names[row] not in other_names
        ]

    def _structure_named(self, words: Sequence[str]) -> str | None:
        """Return the structure that the words of a layer's name mean, in the plural or not."""
        name = _FILLERS.sub("", " ".join(words))
        singular = re.sub("[sS]$", "", name)
        for spelling in (name, singular):
            if spelling and (structure := self.names.known(spelling)):
                return structure
        return None

    def _group(self, rows: Sequence[int]) -> PieceGroup:
        return PieceGroup(self.parts.geometry.to_numpy()[list(rows)])

    def _by_layer(self, rows: Sequence[int]) -> _RowsByLayer:
        rows_by_layer = defaultdict(list)
        for row, layer in self.of_part[rows].items():
            rows_by_layer[layer].append(row)
        return dict(rows_by_layer)

    def _without_names_of_structures(self, names: pd.Series) -> pd.Series:
        """Give all the parts the line's name, if the other names are those of single structures.

        In a layer of bridges, a name that no other layer has is that of a bridge, provided that all
        the layers then make one line.
        """
        if not self.structures:
            return names
        layers = self.of_part[names.index]
        is_in_one_layer = layers.groupby(names).transform("nunique") == 1
        names_a_structure = layers.isin(list(self.structures)) & is_in_one_layer
        line_names = [name for name in names[~names_a_structure].unique() if name]
        if not names_a_structure.any() or len(line_names) > 1 or names.nunique() == 1:
            return names
        if layers.nunique() == 1 or not self._are_one_line(self._by_layer(names.index)):
            return names
        return pd.Series(line_names[0] if line_names else "", index=names.index, dtype=object)

    def _separate_lines(self, layers: _RowsByLayer) -> dict[str, _RowsByLayer]:
        """Return the layers of each line, under the name of its layer or of its folder."""
        if len(layers) == 1 or self._are_one_line(layers):
            first_layer = next(iter(layers))
            return {first_layer: layers}
        by_folder: dict[str, _RowsByLayer] = defaultdict(dict)
        for layer, rows in layers.items():
            by_folder[_folder_of(layer)][layer] = rows

        lines = {}
        for folder, in_folder in by_folder.items():
            joined: _RowsByLayer = {}
            if folder not in layers:
                joined = self._line_in_folder(in_folder, is_only_folder=len(by_folder) == 1)
            if joined:
                lines[folder] = joined
            for layer, rows in in_folder.items():
                if layer not in joined:
                    lines[layer] = {layer: rows}

        single_layers = {label: line[label] for label, line in lines.items() if label in line}
        for original, copies in self._copies_by_original(single_layers).items():
            for copy in copies:
                lines[original] |= lines.pop(copy)
        return lines

    def _line_in_folder(self, layers: _RowsByLayer, is_only_folder: bool) -> _RowsByLayer:
        """Return a folder's layers that make one line: all, those of structures, or none."""
        # The layers of an only folder are already known not to make one line.
        if not is_only_folder and len(layers) > 1 and self._are_one_line(layers):
            return layers
        of_structures = {layer: rows for layer, rows in layers.items() if layer in self.structures}
        if len(of_structures) > 1 and self._are_one_line(of_structures):
            return of_structures
        return {}

    def _are_one_line(self, layers: _RowsByLayer) -> bool:
        originals = list(self._copies_by_original(layers))
        groups = [self._group(layers[layer]) for layer in originals]
        of_structures = [index for index, layer in enumerate(originals) if layer in self.structures]
        return are_one_line(groups, self.max_gap_m, of_structures)

    def _copies_by_original(self, layers: _RowsByLayer) -> dict[str, list[str]]:
        """Return the layers that are no copies, each with the layers that lie along it.

        The same plan with other structures is an alternative, and no copy.
        """
        groups = {layer: self._group(rows) for layer, rows in layers.items()}
        stated = {layer: self._stated_structures(layer, rows) for layer, rows in layers.items()}
        longest_first = sorted(
            layers, key=lambda layer: (-round(groups[layer].length_m), -len(stated[layer]))
        )
        copies: dict[str, list[str]] = {}
        for layer in longest_first:
            for original in copies:
                if stated[layer] <= stated[original] and groups[layer].lies_along(groups[original]):
                    copies[original].append(layer)
                    break
            else:
                copies[layer] = []
        return copies

    def _stated_structures(self, layer: str, rows: list[int]) -> set[str]:
        """Return all that a layer says about structures, in its name and in its cells."""
        stated = {
            f"{field}={cell}"
            for field in self.names.fields_among(self.parts.columns)
            for cell in self.parts[field].iloc[rows]
            if not is_blank(cell)
        }
        if layer in self.structures:
            stated.add(self.structures[layer])
        return stated

    def _warn_of_joined(self, layers: list[str]) -> None:
        if len(layers) > 1:
            warning = msg(
                "{file}: the layers {names} follow on from one another or run side by side, and "
                'make one route. `name_field="_layer"` keeps them apart.',
                file=self.file,
                names=listing(map(repr, layers)),
            )
            self.log.warn(Code.INPUT_INTERPRETED, warning)

    def _warn_of_structure_layers(self) -> None:
        if self.structures:
            meanings = [f"{layer!r} = {structure}" for layer, structure in self.structures.items()]
            warning = msg(
                "{file}: where a feature states no structure, the name of its layer gives it: "
                "{names}.",
                file=self.file,
                names=listing(meanings),
            )
            self.log.warn(Code.INPUT_INTERPRETED, warning)
        if self.is_overlay.any():
            warning = msg(
                "{file}: the layers {names} lie along another, and only mark its structures. "
                '`name_field="_layer"` keeps them apart.',
                file=self.file,
                names=listing(map(repr, self.of_part[self.is_overlay].unique())),
            )
            self.log.warn(Code.INPUT_INTERPRETED, warning)


def _folder_of(layer: str) -> str:
    return layer.rpartition(WITHIN)[0]


def _may_mark(overlay_layer: str, host_layer: str) -> bool:
    """Return whether one layer may mark structures on another.

    The structures in the folder of one alternative are not those of the next.
    """
    overlay_folder = _folder_of(overlay_layer)
    if not overlay_folder or not _folder_of(host_layer):
        return True
    return f"{host_layer}{WITHIN}".startswith(overlay_folder + WITHIN)
