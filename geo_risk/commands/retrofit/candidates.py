"""A candidate is one measure on one site, with what it costs and what it saves."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from geo_risk.commands.retrofit.measures import RetrofitMeasure
from geo_risk.commands.retrofit.packages import WorkPackages
from geo_risk.common.arrays import Floats
from geo_risk.study.exposure.equipment import with_equipment
from geo_risk.study.exposure.exposure import Exposure
from geo_risk.study.exposure.variants import Variant, by_traits, damage_of
from geo_risk.vulnerability.library import Library


class _Kind(NamedTuple):
    structure: str
    design: str
    """It is empty for the design that each segment has."""


class _Ael(NamedTuple):
    structure: Floats
    equipment: Floats


_AelByKind: TypeAlias = Mapping[_Kind, _Ael]


def candidates_of(
    packages: WorkPackages,
    measures: Sequence[RetrofitMeasure],
    exposure: Exposure,
    library: Library,
) -> pd.DataFrame:
    """Return a row for each measure on each site that has its structure."""
    # Only assets can differ from the design of their segment.
    parts = packages.parts if exposure.register else packages.parts.assign(design="")
    kinds = dict.fromkeys(
        _Kind(structure, design)
        for measure in measures
        for design in parts["design"][parts["structure"] == measure.structure].unique()
        for structure in (measure.structure, measure.becomes)
    )
    ael_by_kind = _ael_if_wholly(exposure, list(kinds), library) if kinds else {}
    tables = []
    for measure in measures:
        of_structure = parts[parts["structure"] == measure.structure]
        before = _ael_as(measure.structure, of_structure, ael_by_kind, exposure, library)
        after = _ael_as(measure.becomes, of_structure, ael_by_kind, exposure, library)
        # An asset's loss is its own, as in assets.csv, where equipment has other rows.
        ael_before = before.structure + (0 if exposure.register else before.equipment)
        figures = pd.DataFrame(
            {
                "structure_m": of_structure["length_m"],
                "ael_before": ael_before,
                "ael_saved": np.subtract(before, after).sum(axis=0),
            }
        )
        sites = packages.sites[packages.sites["structure"] == measure.structure]
        table = sites.assign(option=measure.option, becomes=measure.becomes)
        table = table.join(figures.groupby(of_structure["stretch"]).sum(), on="stretch")
        tables.append(table.assign(cost=_cost(table, measure)))
    return pd.concat(tables).sort_values("stretch", kind="stable", ignore_index=True)


def _cost(candidates: pd.DataFrame, measure: RetrofitMeasure) -> Floats:
    """Price a work by its columns if both their count and their cost are known, else by length."""
    by_length = candidates["structure_m"].to_numpy(float) / 100 * measure.cost_per_100m
    if measure.cost_per_column is None or "column_count" not in candidates:
        return np.asarray(by_length)
    counts = candidates["column_count"].fillna(0).to_numpy(float)
    return np.asarray(np.where(counts > 0, counts * measure.cost_per_column, by_length))


def _ael_if_wholly(exposure: Exposure, kinds: Sequence[_Kind], library: Library) -> _AelByKind:
    """Return each segment's AEL if it were wholly of one kind, at the library's repair costs.

    AEL adds up, so this one pass prices every plan.
    """
    segments = exposure.segments
    variants: list[Variant] = []
    columns_by_kind = {}
    for kind in kinds:
        shares = with_equipment({kind.structure: np.ones(len(segments))}, segments, library)
        whole = [Variant(name, 1.0, share) for name, share in shares.items()]
        of_design = segments.assign(design=kind.design) if kind.design else segments
        first_column = len(variants)
        variants += by_traits(whole, of_design, library)
        columns_by_kind[kind] = slice(first_column, len(variants))
    damage = damage_of(variants, library.entries, library)
    routes = replace(exposure, variants=variants, damage=damage).expected_losses(with_events=False)
    ael = np.concatenate([route.per_segment.ael_by_structure for route in routes])
    is_equipment = np.array([variant.name in library.equipment for variant in variants])
    return {
        kind: _Ael(
            structure=ael[:, columns] @ ~is_equipment[columns],
            equipment=ael[:, columns] @ is_equipment[columns],
        )
        for kind, columns in columns_by_kind.items()
    }


def _ael_as(
    structure: str,
    parts: pd.DataFrame,
    ael_by_kind: _AelByKind,
    exposure: Exposure,
    library: Library,
) -> _Ael:
    """Return the AEL of parts if they were of this structure, with their designs and values."""
    segment_rows = parts["segment"].to_numpy()
    ael = np.zeros((2, len(parts)))
    for design, rows in parts.groupby("design").indices.items():
        of_segments = np.array(ael_by_kind[_Kind(structure, design)])
        ael[:, rows] = of_segments[:, segment_rows[rows]]
    of_structure, of_equipment = ael * parts["share"].to_numpy()
    if (register := exposure.register) and len(parts):
        assets = parts["stretch"].to_numpy() - 1
        changed = register.with_structures(dict.fromkeys(assets.tolist(), structure))
        of_structure *= changed.cost_factors(exposure.segments, library)[assets]
    return _Ael(of_structure, of_equipment)
