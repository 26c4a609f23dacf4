"""The damage functions that some segments need: each structure by class, design and corrosion, and its equipment."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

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


@dataclass(frozen=True)
class Variant:
    """One damage function, and its share of each segment."""

    name: str
    capacity: float
    """What corrosion leaves of the medians."""
    share: Floats
    line_class: str = ""
    design: str = ""
    corrosion_class: int | None = None
    """If it has one, its share is a length times the probability of that class."""

    @property
    def kind(self) -> tuple[str, str, str]:
        return self.name, self.line_class, self.design


def with_equipment(shares: Mapping[str, Floats], library: Library) -> dict[str, Floats]:
    """Equipment runs along every structure that carries it."""
    carried = {
        name: [
            share
            for carrier, share in shares.items()
            if name in library.structures[carrier].equipment
        ]
        for name in library.equipment
    }
    return {**shares, **{name: np.sum(parts, axis=0) for name, parts in carried.items() if parts}}


def by_traits(
    variants: Sequence[Variant], segments: pd.DataFrame, library: Library
) -> list[Variant]:
    """Split by line class and design, where the library tells them apart."""
    designed = {family for design in library.designs.values() for family in design.median_factors}
    classes, designs = _rows_by_value(segments, "line_class"), _rows_by_value(segments, "design")
    by_class = {(name, ""): rows for name, rows in classes.items()}
    by_both = {
        (name, design): classes[name] & designs[design] for name in classes for design in designs
    }

    def parts(variant: Variant) -> Iterator[Variant]:
        family = library.entries[variant.name].family
        for (line_class, design), rows in (by_both if family in designed else by_class).items():
            if (share := np.where(rows, variant.share, 0.0)).any():
                yield replace(variant, share=share, line_class=line_class, design=design)

    return [
        part
        for one in variants
        for part in (parts(one) if library.entries[one.name].family else [one])
    ]


def _rows_by_value(segments: pd.DataFrame, column: str) -> dict[str, Bools]:
    if column not in segments:
        return {"": np.ones(len(segments), bool)}
    codes, values = segments[column].array.factorize()
    return {values[code]: codes == code for code in values.argsort()}


def damage_of(
    variants: Sequence[Variant], entries: Mapping[str, Structure], library: Library
) -> DamageFunctions:
    structures, capacities, costs = [entries[variant.name] for variant in variants], [], []
    for variant, structure in zip(variants, structures, strict=True):
        line_class, design = library.traits(variant.line_class, variant.design)
        factors = [one.median_factors.get(structure.family, 1) for one in (line_class, design)]
        capacities.append(variant.capacity * factors[0] * factors[1])
        costs.append(line_class.cost_factor)
    kinds = [variant.kind for variant in variants]
    conditions_of = [
        own if one.corrosion_class is None else kinds.index(one.kind)
        for own, one in enumerate(variants)
    ]
    return reused("damage", DamageFunctions(structures, capacities, costs, conditions_of))


def note_standing(name: str, entry: Marked, log: RunLog, but: str = "") -> None:
    """Repeat in the result what the library marks as assumed or fitted."""
    for what, reason in entry.assumed.items():
        if what != but:
            values = {"name": term(name), "what": term(what), "why": term(reason)}
            if isinstance(entry, Structure):
                values["reason"] = values.pop("why")
                log.assume(
                    msg("Structure {name}: {what} assumed ({reason}).", **values),
                    code=Code.LIBRARY_ASSUMED,
                )
            else:
                log.assume(
                    msg("Library, {name}: {what} assumed ({why}).", **values),
                    code=Code.LIBRARY_ASSUMED,
                )
    for what, how in entry.fitted.items():
        if what != but:
            log.assume(
                msg(
                    "Library, {name}: {what} fitted ({how}).",
                    name=term(name),
                    what=term(what),
                    how=term(how),
                ),
                code=Code.LIBRARY_FITTED,
            )


def note_traits(variants: Sequence[Variant], library: Library, log: RunLog) -> None:
    for variant in variants:
        line_class, design = library.traits(variant.line_class, variant.design)
        note_standing(variant.line_class, line_class, log)
        note_standing(variant.design, design, log)
