"""Ages the concrete structures of a route."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg, term
from geo_risk.common.runlog import applied
from geo_risk.ground.base import Ground
from geo_risk.ground.coast import coast_km
from geo_risk.loss.exposure import DamageFunctions
from geo_risk.study.exposure.variants import Variant, damage_of
from geo_risk.study.run.run import Run
from geo_risk.study.settings.loss import FIRST_CALENDAR_YEAR, AgeingSettings, ExposureSettings
from geo_risk.vulnerability.corrosion.ageing import ASSUMPTION, class_shares, with_repairs
from geo_risk.vulnerability.library import Library

SurfaceRates: TypeAlias = tuple[Floats, Floats]
"""Levels of ln surface PGV and their annual rates, each as some segments x levels."""


def aged(
    segments: pd.DataFrame, shares: Mapping[str, Floats], ground: Ground, run: Run[ExposureSettings]
) -> tuple[list[Variant], dict[str, Floats]]:
    """Every structure's variants, and the columns that tell how the segments were aged."""
    settings, lon, lat = (
        run.group(AgeingSettings),
        segments["lon"].to_numpy(),
        segments["lat"].to_numpy(),
    )
    entries = {name: run.library.entries[name] for name in shares}
    if not any(entry.concrete for entry in entries.values()):
        remedy = msg(
            "Add a 'concrete' table to the library's entries, as `geo-risk corrosion` writes it."
        )
        raise InputError(msg("no structure on the route can age"), remedy, place="year")
    distance_km = (
        coast_km(ground, lon, lat)
        if settings.coast_km is None
        else np.full(len(lon), settings.coast_km)
    )
    run.log.assume(ASSUMPTION)
    variants, columns = [], {"coast_km": distance_km}
    for name, entry in entries.items():
        share = shares[name]
        if entry.concrete is None:
            variants.append(Variant(name, 1.0, share))
            continue
        age = _age(segments, name, share, entry.concrete.built, run)
        classes = class_shares(entry.concrete, age, distance_km)
        variants += [
            Variant(name, ratio, share * classes[:, number], corrosion_class=number)
            for number, ratio in enumerate(entry.concrete.capacity)
        ]
        columns[f"age_{name}"] = age * (share > 0)
        columns[f"mass_loss_{name}"] = classes @ entry.concrete.mass_loss_percent * (share > 0)
    return variants, columns


def repaired(
    variants: Sequence[Variant],
    segments: pd.DataFrame,
    shaking: Iterable[SurfaceRates],
    library: Library,
) -> tuple[list[Variant], dict[str, Floats]]:
    """The variants and the mass losses, less the corrosion that earlier earthquakes' repairs have removed."""
    kinds = {
        one.kind: concrete
        for one in variants
        if (concrete := library.entries[one.name].concrete) and one.corrosion_class is not None
    }
    classes = [
        Variant(name, ratio, np.empty(0), line_class, design)
        for (name, line_class, design), concrete in kinds.items()
        for ratio in concrete.capacity
    ]
    all_rates = _damage_rates(damage_of(classes, library.entries, library), shaking)
    shares, columns = {}, dict[str, Floats]()
    for kind, concrete in kinds.items():
        before, name = np.zeros((len(segments), len(concrete.capacity))), kind[0]
        for one in (one for one in variants if one.kind == kind):
            before[:, one.corrosion_class] = one.share
        length = before.sum(axis=1, keepdims=True)
        rows = np.flatnonzero(length)
        age, distance_km = segments[[f"age_{name}", "coast_km"]].to_numpy()[rows].T
        rates = all_rates[rows][:, [one.kind == kind for one in classes]]
        after = np.zeros_like(before)
        after[rows] = with_repairs(before[rows] / length[rows], concrete, age, distance_km, rates)
        shares[kind] = after * length
        columns[f"mass_loss_{name}"] = (
            columns.get(f"mass_loss_{name}", 0) + after @ concrete.mass_loss_percent
        )
    return [
        replace(one, share=shares[one.kind][:, one.corrosion_class]) if one.kind in shares else one
        for one in variants
    ], columns


def _damage_rates(damage: DamageFunctions, shaking: Iterable[SurfaceRates]) -> Floats:
    """How often a reference length needs any repair: segments x functions. For a bare curve, loss over top loss."""
    chances = [
        reached[:, 0] if reached.size else losses / (top or 1)
        for reached, losses, top in zip(
            damage.fragility_tables, damage.table, damage.top, strict=True
        )
    ]
    return np.concatenate(
        [
            np.column_stack(
                [(np.interp(ln_pgv, damage.axis.nodes, one) * rates).sum(axis=1) for one in chances]
            )
            for ln_pgv, rates in shaking
        ]
    )


def _age(
    segments: pd.DataFrame,
    name: str,
    share: Floats,
    library_year: int | None,
    run: Run[ExposureSettings],
) -> Floats:
    """The year built comes from the structures table, or else from `built`, or else from the library."""
    settings = run.group(AgeingSettings)
    year, default = settings.year or 0, settings.built or library_year
    if year < FIRST_CALENDAR_YEAR:
        return np.full(len(segments), float(year))
    built = np.array(segments.get(f"built_{name}", np.zeros(len(segments))), float)
    unknown = built == 0
    if (unknown & (share > 0)).any():
        applied("built")
        if default is None:
            remedy = msg(
                "Use `built`, or a 'built' column in `structures`; or give `year` as an age, such as 50."
            )
            raise InputError(
                msg("the year in which the {name} was built is unknown", name=term(name)),
                remedy,
                place="year",
            )
        run.log.assume(
            msg(
                "Structure {name}: where no year is listed, it is assumed to be built in {default}.",
                name=term(name),
                default=default,
            )
        )
    return np.asarray((year - np.where(unknown, default or year, built)).clip(0))
