"""A Register holds the owner's assets, joined to the segments of a layout."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Bools, Floats, Ints
from geo_risk.common.errors import listing
from geo_risk.common.messages import msg, msg_n
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.routes.structures.traits import MODERN_FROM
from geo_risk.study.exposure.variants import Variant
from geo_risk.study.register import valuation
from geo_risk.study.register.parts import Placing
from geo_risk.vulnerability.library import Library


@dataclass(frozen=True)
class Register:
    placing: Placing
    table: pd.DataFrame
    """It has a row per asset, and `asset` in the placing's tables is a position here."""
    has_values: bool
    """Without any, the library's repair costs apply, and the values only follow from those."""
    value_ratios: Floats
    """These are the `cost_factors` of the assets as the register lists them."""

    @classmethod
    def of(
        cls,
        placing: Placing,
        segments: pd.DataFrame,
        is_design_assumed: Bools,
        library: Library,
        log: RunLog,
    ) -> Self:
        """Give each asset what its row leaves open. `is_design_assumed` is by segment."""
        assets = placing.assets
        stretches = placing.stretches.groupby("asset")
        parts = placing.parts.groupby("asset")
        first_segments = parts["segment"].first().to_numpy()
        stated_designs = np.array([asset.design for asset in assets], object)
        line_designs = np.asarray(segments.get("design", [""] * len(segments)), object)
        takes_line_design = stated_designs == ""
        columns = {
            "asset_id": [asset.asset_id for asset in assets],
            "name": [asset.name for asset in assets],
            "route": stretches["route"].first().to_numpy(),
            "branch": stretches["branch"].first().to_numpy(),
            "start_km": stretches["start_m"].min().to_numpy() / 1000,
            "end_km": stretches["end_m"].max().to_numpy() / 1000,
            "length_m": parts["length_m"].sum().to_numpy(),
            "structure": [asset.structure for asset in assets],
            "design": np.where(takes_line_design, line_designs[first_segments], stated_designs),
            "design_assumed": np.where(
                takes_line_design,
                is_design_assumed[first_segments],
                [asset.is_design_assumed for asset in assets],
            ),
            "built": pd.array([asset.built for asset in assets], "Int64"),
            "strengthened": pd.array([asset.is_strengthened for asset in assets], "boolean"),
            "column_count": pd.array([asset.column_count for asset in assets], "Int64"),
            "value": np.array([asset.value for asset in assets], float),
        }
        table = pd.DataFrame(columns)
        table["value_assumed"] = table["value"].isna()
        has_values = not table["value_assumed"].all()
        by_library = valuation.library_values(table, placing.parts, segments, library)
        values = valuation.with_assumed_values(table, library, log) if has_values else by_library
        table["value"] = values
        _tell_of_designs(placing, table, library, log)
        return cls(placing, table, has_values, _ratios(values, by_library))

    @property
    def parts(self) -> pd.DataFrame:
        return self.placing.parts

    def with_structures(self, structure_by_asset: Mapping[int, str]) -> Self:
        """Return the register with some assets made of other structures, as after works.

        The segments' shares must be changed to match.
        """
        table = self.table.copy()
        table.loc[list(structure_by_asset), "structure"] = list(structure_by_asset.values())
        return replace(self, table=table)

    def cost_factors(self, segments: pd.DataFrame, library: Library) -> Floats:
        """Return what each asset's value makes of the library's repair costs."""
        if not self.has_values:
            return np.ones(len(self.table))
        by_library = valuation.library_values(self.table, self.parts, segments, library)
        return _ratios(self.table["value"].to_numpy(), by_library)

    def design_shares(self, segment_count: int) -> dict[str, dict[str, Floats]]:
        """Return, by structure and design, the share of each segment that assets give it."""
        parts = self.parts.assign(structure=self.of_parts("structure"), design=self._stated_designs)
        shares: dict[str, dict[str, Floats]] = {}
        for (structure, design), alike in parts.groupby(["structure", "design"]):
            if design:
                by_segment = np.bincount(alike["segment"], alike["share"], segment_count)
                shares.setdefault(structure, {})[design] = by_segment.astype(float)
        return shares

    def of_parts(self, column: str) -> Floats:
        """Return a column of the table with a value for each part."""
        return np.asarray(self.table[column].to_numpy()[self.part_assets])

    @property
    def part_assets(self) -> Ints:
        return np.asarray(self.parts["asset"])

    @property
    def part_segments(self) -> Ints:
        return np.asarray(self.parts["segment"])

    def by_asset(self, of_parts: Floats) -> Floats:
        """Add up a figure of the parts for each asset."""
        return np.bincount(self.part_assets, of_parts, len(self.table)).astype(float)

    def variant_shares(self, variants: Sequence[Variant], segments: pd.DataFrame) -> Floats:
        """Return the share of its segment that each part has of each variant, as parts x variants.

        A part is of one variant, unless it ages, and so may be in any class of corrosion.
        """
        rows = self.part_segments
        structures = self.of_parts("structure")
        designs = self._stated_designs
        if "design" in segments:
            designs = np.where(designs == "", segments["design"].to_numpy()[rows], designs)
        weights = np.zeros((len(rows), len(variants)))
        for number, variant in enumerate(variants):
            is_of_variant = structures == variant.name
            if variant.design:
                is_of_variant &= designs == variant.design
            weights[:, number] = variant.share[rows] * is_of_variant
        totals = weights.sum(axis=1, keepdims=True)
        shares = self.parts["share"].to_numpy()[:, None]
        return np.asarray(np.divide(weights * shares, totals, weights, where=totals > 0))

    def priced_variants(
        self,
        variants: Sequence[Variant],
        segments: pd.DataFrame,
        library: Library,
        unlisted_factor: float = 1.0,
    ) -> list[Variant]:
        """Return the variants with the cost factors that the values give them on each segment.

        An `unlisted_factor` of 0 leaves no loss but that of the assets themselves.
        """
        if not self.has_values:
            return list(variants)
        part_factors = self.cost_factors(segments, library)[self.part_assets]
        rows = self.part_segments
        priced = []
        for variant, shares in zip(
            variants, self.variant_shares(variants, segments).T, strict=True
        ):
            if unlisted_factor == 1 and not shares.any():
                priced.append(replace(variant, cost_factor=None))
                continue
            unlisted = variant.share - np.bincount(rows, shares, len(segments))
            # What rounding leaves must not count at the library's costs, which may be far higher.
            unlisted[unlisted < 1e-7 * variant.share] = 0
            total = unlisted * unlisted_factor + np.bincount(
                rows, shares * part_factors, len(segments)
            )
            factor = np.divide(total, variant.share, np.ones(len(total)), where=variant.share > 0)
            priced.append(replace(variant, cost_factor=factor))
        return priced

    @property
    def _stated_designs(self) -> Floats:
        """Return the design of each part's asset, which is "" where the line's applies."""
        designs = np.array([asset.design for asset in self.placing.assets], object)
        return np.asarray(designs[self.part_assets])


def _ratios(values: Floats, by_library: Floats) -> Floats:
    return np.asarray(np.divide(values, by_library, np.ones(len(values)), where=by_library > 0))


def _tell_of_designs(placing: Placing, table: pd.DataFrame, library: Library, log: RunLog) -> None:
    has_design = np.array([bool(asset.design) for asset in placing.assets])
    if not has_design.any():
        return
    if not library.designs:
        warning = msg(
            "The assets' years and strengthening do not change their losses, since the library "
            "tells no designs apart."
        )
        log.warn(Code.LIBRARY_LACKS, warning)
        return
    assumption = msg(
        "Design: an asset that was built in {year} or later is assumed to be modern. An older one "
        "is retrofitted if the register says that it has been strengthened, and else pre-1995.",
        year=MODERN_FROM,
    )
    log.assume(assumption)
    unmarked = table[has_design & table["design_assumed"]]
    if len(unmarked):
        warning = msg_n(
            "The register does not say whether {count:,} asset has been strengthened, so it is "
            "assumed not to be: {names}.",
            "The register does not say whether {count:,} assets have been strengthened, so they "
            "are assumed not to be: {names}.",
            count=len(unmarked),
            names=listing(unmarked["asset_id"]),
        )
        log.warn(Code.REGISTER_DOUBTFUL, warning, routes=unmarked["route"].unique())
