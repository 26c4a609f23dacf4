"""Sorts the features of a file's layers into lines: alternatives apart, and the pieces of one line together."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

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
_MOSTLY = 0.9


@dataclass(frozen=True)
class Layers:
    parts: gpd.GeoDataFrame
    """Simple lines."""
    names: StructureNames
    max_gap_m: float
    all_apart: bool
    """The user has asked for a line from each layer."""
    file: str
    log: RunLog

    @cached_property
    def of_part(self) -> pd.Series:
        """Indexed by position, as all below."""
        cells = (
            self.parts[LAYER_FIELD].fillna("").astype(str).tolist()
            if LAYER_FIELD in self.parts
            else ""
        )
        return pd.Series(cells, index=range(len(self.parts)), dtype=object)

    @cached_property
    def structures(self) -> dict[str, str]:
        """For each layer that is named for one. Words that all the names share, as in amber_bridges, do not count."""
        words = {
            layer: re.split(r"[\s_-]+", plain(layer.rpartition(WITHIN)[2]))
            for layer in self.of_part.unique()
        }
        shared = set.intersection(*map(set, words.values()))
        found = {}
        for layer, own in () if chosen().is_waived("structure") else words.items():
            texts = (
                _FILLERS.sub("", " ".join(kept))
                for kept in (own, [word for word in own if word not in shared])
            )
            known = (
                self.names.known(word)
                for text in texts
                for word in (text, re.sub("[sS]$", "", text))
                if word
            )
            if structure := next(filter(None, known), None):
                found[layer] = structure
        return found

    @cached_property
    def laid_on(self) -> pd.Series:
        """True for the parts that only mark structures along the line of another layer."""
        laid = pd.Series(False, index=self.of_part.index)
        rows = self.of_part.groupby(self.of_part, sort=False).indices
        marking = [
            layer for layer in rows if layer in self.structures or _OF_STRUCTURES.search(layer)
        ]
        marking = [] if self.all_apart else marking
        groups = {layer: self._group(rows[layer]) for layer in rows} if marking else {}
        for layer in sorted(marking, key=lambda layer: groups[layer].length_m):
            hosts = [
                row
                for other in rows
                if other not in marking or groups[other].length_m > 1.2 * groups[layer].length_m
                if _reaches(layer, other)
                for row in rows[other]
            ]
            if hosts:
                along_m, length_m = self._group(hosts).edges.metres_along(
                    groups[layer].lines, REACH_M
                )
                if along_m.sum() >= _MOSTLY * length_m.sum():
                    laid.iloc[rows[layer]] = along_m >= length_m / 2
        return laid

    def lines(
        self, line_names: Sequence[str], names_are_stated: bool
    ) -> Iterator[tuple[str, list[int]]]:
        """Each line's name, and the positions of its parts."""
        self._tell_structures()
        named = pd.Series(list(line_names), dtype=object)[~self.laid_on]
        if not names_are_stated:
            named = self._without_names_of_structures(named)
        for name, own in named.groupby(named, sort=False):
            found = self._apart(self._by_layer(own.index))
            for label, layers in found.items():
                is_alone = len(found) == 1 and (name or len(layers) > 1 or not chosen().layers)
                title = (
                    str(name) if is_alone or not label else f"{name} ({label})" if name else label
                )
                self._tell_joined(list(layers))
                yield title, sorted(row for rows in layers.values() for row in rows)

    def marking(self, rows: Sequence[int], line_names: Sequence[str]) -> list[int]:
        """The parts that may mark structures on the line of these rows: not those that bear another line's name."""
        if not self.laid_on.any():
            return []
        others = {
            name for name, laid in zip(line_names, self.laid_on, strict=True) if name and not laid
        }
        others -= {line_names[row] for row in rows}
        marks = self.of_part[self.laid_on].items()
        return [
            row
            for row, layer in marks
            if _reaches(layer, self.of_part[rows[0]]) and line_names[row] not in others
        ]

    def _group(self, rows: Sequence[int]) -> PieceGroup:
        return PieceGroup(self.parts.geometry.to_numpy()[list(rows)])

    def _by_layer(self, rows: Sequence[int]) -> dict[str, list[int]]:
        found = defaultdict(list)
        for row, layer in self.of_part[rows].items():
            found[layer].append(row)
        return dict(found)

    def _without_names_of_structures(self, named: pd.Series) -> pd.Series:
        """In a layer of bridges, a name that no other layer has is that of a bridge, if all then make one line."""
        if not self.structures:
            return named
        layers = self.of_part[named.index]
        of_structure = layers.isin(list(self.structures)) & (
            layers.groupby(named).transform("nunique") == 1
        )
        others = [name for name in named[~of_structure].unique() if name]
        if not of_structure.any() or len(others) > 1 or named.nunique() == 1:
            return named
        if layers.nunique() == 1 or not self._join(self._by_layer(named.index)):
            return named
        return pd.Series(others[0] if others else "", index=named.index, dtype=object)

    def _apart(self, layers: dict[str, list[int]]) -> dict[str, dict[str, list[int]]]:
        """The layers of each line, under a label."""
        if len(layers) == 1 or self._join(layers):
            return {next(iter(layers)): layers}
        in_folder: dict[str, dict[str, list[int]]] = defaultdict(dict)
        for layer, rows in layers.items():
            in_folder[layer.rpartition(WITHIN)[0]][layer] = rows
        found = {}
        for folder, inner in in_folder.items():
            of_structures = {
                layer: rows for layer, rows in inner.items() if layer in self.structures
            }
            for together in ([inner] if len(in_folder) > 1 else []) + [of_structures]:
                if len(together) > 1 and folder not in layers and self._join(together):
                    found[folder] = together
                    inner = {layer: rows for layer, rows in inner.items() if layer not in together}
                    break
            found |= {layer: {layer: rows} for layer, rows in inner.items()}
        for host, copies in self._copies(
            {label: own[label] for label, own in found.items() if label in own}
        ).items():
            for copy in copies:
                found[host] |= found.pop(copy)
        return found

    def _join(self, layers: dict[str, list[int]]) -> bool:
        kept = self._copies(layers)
        of_structures = [place for place, layer in enumerate(kept) if layer in self.structures]
        return are_one_line(
            [self._group(layers[layer]) for layer in kept], self.max_gap_m, of_structures
        )

    def _copies(self, layers: dict[str, list[int]]) -> dict[str, list[str]]:
        """The layers that lie along each of the rest. One plan with other structures is an alternative, and no copy."""
        groups = {layer: self._group(rows) for layer, rows in layers.items()}
        stated = {layer: self._stated(layer, rows) for layer, rows in layers.items()}
        found: dict[str, list[str]] = {}
        for layer in sorted(
            layers, key=lambda layer: (-round(groups[layer].length_m), -len(stated[layer]))
        ):
            alike = (host for host in found if stated[layer] <= stated[host])
            host = next((host for host in alike if groups[layer].lies_along(groups[host])), None)
            if host is None:
                found[layer] = []
            else:
                found[host].append(layer)
        return found

    def _stated(self, layer: str, rows: list[int]) -> set[str]:
        fields = self.names.fields_among(self.parts.columns)
        cells = {
            f"{field}={cell}"
            for field in fields
            for cell in self.parts[field].iloc[rows]
            if not is_blank(cell)
        }
        return cells | ({self.structures[layer]} if layer in self.structures else set())

    def _tell_joined(self, layers: list[str]) -> None:
        if len(layers) > 1:
            text = msg(
                "{file}: the layers {names} follow on from one another or run side by side, and make one route. "
                '`name_field="_layer"` keeps them apart.',
                file=self.file,
                names=listing(map(repr, layers)),
            )
            self.log.warn(Code.INPUT_INTERPRETED, text)

    def _tell_structures(self) -> None:
        if self.structures:
            text = msg(
                "{file}: where a feature states no structure, the name of its layer gives it: {names}.",
                file=self.file,
                names=listing(
                    f"{layer!r} = {structure}" for layer, structure in self.structures.items()
                ),
            )
            self.log.warn(Code.INPUT_INTERPRETED, text)
        if self.laid_on.any():
            text = msg(
                "{file}: the layers {names} lie along another, and only mark its structures. "
                '`name_field="_layer"` keeps them apart.',
                file=self.file,
                names=listing(map(repr, self.of_part[self.laid_on].unique())),
            )
            self.log.warn(Code.INPUT_INTERPRETED, text)


def _reaches(marking: str, layer: str) -> bool:
    """The structures in the folder of one alternative are not those of the next."""
    folder = marking.rpartition(WITHIN)[0]
    own = layer.rpartition(WITHIN)[0]
    return not folder or not own or f"{layer}{WITHIN}".startswith(folder + WITHIN)
