"""This module finds the stretches of the assets and of the gaps between them, and cuts them up."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geo_risk.routes.cut import line_slices
from geo_risk.routes.register.asset import ListedAsset
from geo_risk.routes.route import Route

_DUST_M = 1e-4
_WHOLE_SHARE = 0.99
"""A segment of which assets cover this share has nothing else in it but cracks."""


@dataclass(frozen=True)
class Placing:
    """A Placing says where a register's assets lie among the segments."""

    assets: list[ListedAsset]
    """They are in the order of the register, and `asset` in the tables is a position here."""
    stretches: pd.DataFrame
    """Each row is an unbroken length: asset, route, branch, start_m and end_m."""
    parts: pd.DataFrame
    """Each row is an asset in one segment: asset, segment, length_m and share.

    The share is that of the segment. Assets that overlap divide it, but keep their lengths.
    """
    gaps: pd.DataFrame
    """These are the stretches without an asset: route, branch, start_m and end_m."""
    gap_parts: pd.DataFrame
    """Each row is a gap in one segment: gap, segment and length_m."""

    @classmethod
    def of(cls, routes: Sequence[Route], segments: pd.DataFrame) -> Self | None:
        """Return the placing, or None if the routes have no assets."""
        lines = [
            (route.name, branch, line)
            for route in routes
            for branch, line in enumerate(route.lines)
        ]
        found = {asset for *_, line in lines for span in line.spans for asset in span.assets}
        if not found:
            return None
        assets = sorted(found, key=lambda asset: asset.number)
        positions = {asset: position for position, asset in enumerate(assets)}

        pieces = []
        gaps = []
        for line_number, (name, branch, line) in enumerate(lines):
            listed = [span for span in line.spans if span.assets]
            for span in listed:
                place = (line_number, name, branch, span.start_m, span.end_m)
                weight = 1 / len(span.assets)
                pieces += [(positions[asset], weight, *place) for asset in span.assets]
            # Even a crack between two assets is a gap, so that nothing is missing from the sums.
            gap_starts_m = [0.0, *(span.end_m for span in listed)]
            gap_ends_m = [*(span.start_m for span in listed), line.length_m]
            for start_m, end_m in zip(gap_starts_m, gap_ends_m, strict=True):
                if end_m - start_m > _DUST_M:
                    gaps.append((line_number, name, branch, start_m, end_m))
        place_columns = ["line", "route", "branch", "start_m", "end_m"]
        piece_table = pd.DataFrame(pieces, columns=["asset", "weight", *place_columns])
        gap_table = pd.DataFrame(gaps, columns=place_columns)
        return cls(
            assets=assets,
            stretches=_unbroken(piece_table),
            parts=_parts(piece_table, segments),
            gaps=gap_table.drop(columns="line"),
            gap_parts=_by_segment(gap_table, segments).rename(columns={"stretch": "gap"}),
        )

    def segment_designs(self, segment_count: int) -> NDArray[Any]:
        """Return the main design of each segment whose assets decide all of it, and else ""."""
        designs = np.array([asset.design for asset in self.assets], object)[self.parts["asset"]]
        names = sorted(set(designs) - {""})
        shares = [
            np.bincount(
                self.parts["segment"], self.parts["share"] * (designs == name), segment_count
            )
            for name in names
        ]
        if not shares:
            return np.full(segment_count, "", object)
        main_designs = np.array(names, object)[np.argmax(shares, axis=0)]
        return np.where(np.sum(shares, axis=0) >= _WHOLE_SHARE, main_designs, "")


def _unbroken(pieces: pd.DataFrame) -> pd.DataFrame:
    """Join again the pieces into which overlaps have cut an asset."""
    pieces = pieces.sort_values(["asset", "start_m"], kind="stable")
    follows_on = pieces["start_m"] - pieces["end_m"].shift() < _DUST_M
    starts_stretch = (pieces["asset"].diff() != 0) | ~follows_on
    rules = {
        "asset": "first",
        "route": "first",
        "branch": "first",
        "start_m": "min",
        "end_m": "max",
    }
    return pieces.groupby(starts_stretch.cumsum()).agg(rules).reset_index(drop=True)


def _parts(pieces: pd.DataFrame, segments: pd.DataFrame) -> pd.DataFrame:
    cut = _by_segment(pieces, segments)
    segment_lengths_m = segments["length_m"].to_numpy()[cut["segment"]]
    weights = pieces["weight"].to_numpy()[cut["stretch"]]
    parts = cut.assign(
        asset=pieces["asset"].to_numpy()[cut["stretch"]],
        share=cut["length_m"] * weights / segment_lengths_m,
    )
    return parts.groupby(["asset", "segment"], as_index=False)[["length_m", "share"]].sum()


def _by_segment(stretches: pd.DataFrame, segments: pd.DataFrame) -> pd.DataFrame:
    """Cut stretches at the ends of the segments, into rows of stretch, segment and length_m."""
    segment_starts_m = segments["start_km"].to_numpy() * 1000
    segment_ends_m = segments["end_km"].to_numpy() * 1000
    starts_m = stretches["start_m"].to_numpy(float)
    ends_m = stretches["end_m"].to_numpy(float)
    first_rows = np.zeros(len(stretches), int)
    last_rows = np.zeros(len(stretches), int)
    rows_of_lines = line_slices(segments)
    for line, on_line in stretches.groupby("line").indices.items():
        rows = rows_of_lines[line]
        inner_cuts_m = segment_starts_m[rows][1:]
        first_rows[on_line] = rows.start + np.searchsorted(inner_cuts_m, starts_m[on_line], "right")
        last_rows[on_line] = rows.start + np.searchsorted(inner_cuts_m, ends_m[on_line], "left")

    counts = last_rows - first_rows + 1
    stretch = np.repeat(np.arange(len(stretches)), counts)
    steps = np.arange(len(stretch)) - np.repeat(counts.cumsum() - counts, counts)
    segment = first_rows[stretch] + steps
    part_starts_m = np.maximum(starts_m[stretch], segment_starts_m[segment])
    part_ends_m = np.minimum(ends_m[stretch], segment_ends_m[segment])
    length_m = part_ends_m - part_starts_m
    # Rounding may put a hair of a stretch into the next segment, whose shaking is not its own.
    is_real = length_m > np.minimum(_DUST_M, (ends_m - starts_m)[stretch] / 4) / 100
    return pd.DataFrame({"stretch": stretch, "segment": segment, "length_m": length_m})[is_real]
