"""This module makes the damage functions that some segments need.

There is one for each structure and its equipment, by class, design and corrosion.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Bools, Floats
from geo_risk.common.messages import msg, term
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.loss.exposure import DamageFunctions
from geo_risk.study.run.loaded_data import reused
from geo_risk.vulnerability.library import Library
from geo_risk.vulnerability.structure import Marked, Structure

_ROUNDING = 1e-11


@dataclass(frozen=True)
class Variant:
    """A Variant is one damage function, with its share of each segment."""

    name: str
    capacity: float
    """The share of the medians that corrosion leaves."""
    share: Floats
    line_class: str = ""
    design: str = ""
    corrosion_class: int | None = None
    """If the variant has one, its share is a length times the chance of that class."""
    cost_factor: Floats | None = None
    """This multiplies its losses on each segment, where a register's values set them."""

    @property
    def kind(self) -> tuple[str, str, str]:
        return self.name, self.line_class, self.design


def by_traits(
    variants: Sequence[Variant],
    segments: pd.DataFrame,
    library: Library,
    of_assets: Mapping[str, Mapping[str, Floats]] | None = None,
) -> list[Variant]:
    """Split the variants by line class and design, where the library tells those apart.

    `of_assets` has, by structure and design, the shares that do not take their segment's design.
    """
    class_rows = _rows_by_value(segments, "line_class")
    design_rows = _rows_by_value(segments, "design")

    split = []
    for variant in variants:
        if not library.entries[variant.name].family:
            split.append(variant)
            continue
        fractions: Mapping[str, Floats | Bools] = {"": np.ones(len(segments))}
        if library.design_matters_to(variant.name):
            fractions = design_rows
            if of_assets and variant.name in of_assets:
                whole = segments[f"share_{variant.name}"].to_numpy()
                fractions = _with_assets(design_rows, of_assets[variant.name], whole)
        for (line_class, rows), (design, fraction) in product(
            class_rows.items(), fractions.items()
        ):
            share = np.where(rows, variant.share * fraction, 0.0)
            if share.any():
                split.append(replace(variant, share=share, line_class=line_class, design=design))
    return split


def _with_assets(
    design_rows: Mapping[str, Bools], asset_shares: Mapping[str, Floats], whole: Floats
) -> dict[str, Floats]:
    """Return the fraction of one structure that has each design. `whole` is its share."""
    of_assets = {
        design: np.divide(share, whole, np.zeros(len(whole)), where=whole > 0)
        for design, share in asset_shares.items()
    }
    rest = 1 - np.sum(list(of_assets.values()), axis=0)
    rest[rest < _ROUNDING] = 0
    return {
        design: of_assets.get(design, 0) + rest * design_rows.get(design, False)
        for design in sorted({*design_rows, *of_assets})
    }


def _rows_by_value(segments: pd.DataFrame, column: str) -> dict[str, Bools]:
    if column not in segments:
        return {"": np.ones(len(segments), bool)}
    codes, values = segments[column].array.factorize()
    return {values[code]: codes == code for code in values.argsort()}


def damage_of(
    variants: Sequence[Variant], entries: Mapping[str, Structure], library: Library
) -> DamageFunctions:
    """Return the variants' damage functions, with the factors of their classes and designs."""
    structures = [entries[variant.name] for variant in variants]
    capacities = []
    cost_factors = []
    for variant, structure in zip(variants, structures, strict=True):
        line_class, design = library.traits(variant.line_class, variant.design)
        class_factor = line_class.median_factors.get(structure.family, 1)
        design_factor = design.median_factors.get(structure.family, 1)
        capacities.append(variant.capacity * class_factor * design_factor)
        cost_factors.append(line_class.cost_factor)
    # The classes of corrosion of one kind are conditions of the first variant of that kind.
    kinds = [variant.kind for variant in variants]
    conditions_of = [
        index if variant.corrosion_class is None else kinds.index(variant.kind)
        for index, variant in enumerate(variants)
    ]
    return reused("damage", DamageFunctions(structures, capacities, cost_factors, conditions_of))


def note_standing(name: str, entry: Marked, log: RunLog, but: str = "") -> None:
    """Repeat in the result what the library marks as assumed or fitted, but for one field."""
    for what, reason in entry.assumed.items():
        if what == but:
            continue
        subject = {"name": term(name), "what": term(what)}
        if isinstance(entry, Structure):
            note = msg(
                "Structure {name}: {what} assumed ({reason}).", **subject, reason=term(reason)
            )
        else:
            note = msg("Library, {name}: {what} assumed ({why}).", **subject, why=term(reason))
        log.assume(note, code=Code.LIBRARY_ASSUMED)
    for what, how in entry.fitted.items():
        if what == but:
            continue
        subject = {"name": term(name), "what": term(what)}
        note = msg("Library, {name}: {what} fitted ({how}).", **subject, how=term(how))
        log.assume(note, code=Code.LIBRARY_FITTED)


def note_traits(variants: Sequence[Variant], library: Library, log: RunLog) -> None:
    for variant in variants:
        line_class, design = library.traits(variant.line_class, variant.design)
        note_standing(variant.line_class, line_class, log)
        note_standing(variant.design, design, log)
