"""This module ages the concrete structures of routes, and allows for their earlier repairs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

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
from geo_risk.vulnerability.structure import Concrete


class SurfaceRates(NamedTuple):
    """These are levels of shaking and their annual rates, each as some segments x levels."""

    ln_pgv: Floats
    annual_rates: Floats


class Aged(NamedTuple):
    variants: list[Variant]
    columns: dict[str, Floats]
    """These columns of the segments tell how they were aged."""


def aged(
    segments: pd.DataFrame, shares: Mapping[str, Floats], ground: Ground, run: Run[ExposureSettings]
) -> Aged:
    """Split each concrete structure into a variant for each class of corrosion."""
    entries = {name: run.library.entries[name] for name in shares}
    if not any(entry.concrete for entry in entries.values()):
        remedy = msg(
            "Add a 'concrete' table to the library's entries, as `geo-risk corrosion` writes it."
        )
        raise InputError(msg("no structure on the route can age"), remedy, place="year")
    distance_km = _distance_to_coast_km(segments, ground, run.group(AgeingSettings))
    run.log.assume(ASSUMPTION)
    variants = []
    columns = {"coast_km": distance_km}
    for name, entry in entries.items():
        share = shares[name]
        concrete = entry.concrete
        if concrete is None:
            variants.append(Variant(name, 1.0, share))
            continue
        age = _age(segments, name, share, concrete.built, run)
        class_chances = class_shares(concrete, age, distance_km)
        for number, capacity in enumerate(concrete.capacity):
            class_share = share * class_chances[:, number]
            variants.append(Variant(name, capacity, class_share, corrosion_class=number))
        is_present = share > 0
        columns[f"age_{name}"] = age * is_present
        columns[f"mass_loss_{name}"] = class_chances @ concrete.mass_loss_percent * is_present
    return Aged(variants, columns)


def _distance_to_coast_km(
    segments: pd.DataFrame, ground: Ground, settings: AgeingSettings
) -> Floats:
    if settings.coast_km is not None:
        return np.full(len(segments), settings.coast_km)
    return coast_km(ground, segments["lon"].to_numpy(), segments["lat"].to_numpy())


def _age(
    segments: pd.DataFrame,
    name: str,
    share: Floats,
    library_year: int | None,
    run: Run[ExposureSettings],
) -> Floats:
    """Return a structure's age in years on each segment.

    The year built comes from the structures table, or else from `built`, or else from the library.
    """
    settings = run.group(AgeingSettings)
    year = settings.year or 0
    if year < FIRST_CALENDAR_YEAR:
        # So small a number is the age itself.
        return np.full(len(segments), float(year))
    default_year = settings.built or library_year
    listed_year = np.array(segments.get(f"built_{name}", np.zeros(len(segments))), float)
    is_unlisted = listed_year == 0
    needs_default = is_unlisted & (share > 0)
    if needs_default.any():
        applied("built")
        if default_year is None:
            cause = msg("the year in which the {name} was built is unknown", name=term(name))
            remedy = msg(
                "Use `built`, or a 'built' column in `structures`; "
                "or give `year` as an age, such as 50."
            )
            raise InputError(cause, remedy, place="year")
        assumption = msg(
            "Structure {name}: where no year is listed, it is assumed to be built in {default}.",
            name=term(name),
            default=default_year,
        )
        run.log.assume(assumption, routes=segments["route"][needs_default].unique())
    built = np.where(is_unlisted, default_year or year, listed_year)
    return np.asarray((year - built).clip(0))


def repaired(
    variants: Sequence[Variant],
    segments: pd.DataFrame,
    shaking: Iterable[SurfaceRates],
    library: Library,
) -> Aged:
    """Take from the variants and the mass losses the corrosion that earlier repairs have removed.

    Only the repairs after earthquakes count.
    """
    concrete_by_kind = _corroding_kinds(variants, library)
    # A route may lack some classes of corrosion, but repairs can move it into any of them.
    all_classes = [
        Variant(name, capacity, np.empty(0), line_class, design)
        for (name, line_class, design), concrete in concrete_by_kind.items()
        for capacity in concrete.capacity
    ]
    repair_rates = _repair_rates(damage_of(all_classes, library.entries, library), shaking)

    shares_by_kind = {}
    columns: dict[str, Floats] = {}
    for kind, concrete in concrete_by_kind.items():
        name, _, _ = kind
        class_shares_before = np.zeros((len(segments), len(concrete.capacity)))
        for variant in variants:
            if variant.kind == kind:
                class_shares_before[:, variant.corrosion_class] = variant.share
        share = class_shares_before.sum(axis=1, keepdims=True)
        rows = np.flatnonzero(share)
        age, distance_km = segments[[f"age_{name}", "coast_km"]].to_numpy()[rows].T
        is_of_kind = [variant.kind == kind for variant in all_classes]
        rates = repair_rates[rows][:, is_of_kind]

        chances_before = class_shares_before[rows] / share[rows]
        chances = np.zeros_like(class_shares_before)
        chances[rows] = with_repairs(chances_before, concrete, age, distance_km, rates)
        shares_by_kind[kind] = chances * share
        column = f"mass_loss_{name}"
        # A register can give one segment several designs of a structure.
        whole = sum(variant.share for variant in variants if variant.name == name)
        weight = np.divide(share[:, 0], whole, np.zeros(len(share)), where=share[:, 0] > 0)
        columns[column] = columns.get(column, 0) + weight * (chances @ concrete.mass_loss_percent)

    repaired_variants = []
    for variant in variants:
        if variant.kind in shares_by_kind:
            share = shares_by_kind[variant.kind][:, variant.corrosion_class]
            variant = replace(variant, share=share)
        repaired_variants.append(variant)
    return Aged(repaired_variants, columns)


def _corroding_kinds(
    variants: Sequence[Variant], library: Library
) -> dict[tuple[str, str, str], Concrete]:
    """Return the concrete of each kind of variant that has been aged."""
    concrete_by_kind = {}
    for variant in variants:
        # Buildings are among the variants that do not age, and they are not in the library.
        if variant.corrosion_class is None:
            continue
        if concrete := library.entries[variant.name].concrete:
            concrete_by_kind[variant.kind] = concrete
    return concrete_by_kind


def _repair_rates(damage: DamageFunctions, shaking: Iterable[SurfaceRates]) -> Floats:
    """Return how often a reference length needs any repair, as segments x damage functions."""
    chances_of_repair = []
    functions = zip(damage.fragility_tables, damage.table, damage.top, strict=True)
    for chance_of_states, losses, top_loss in functions:
        if chance_of_states.size:
            chances_of_repair.append(chance_of_states[:, 0])
        else:
            # A bare curve has no states, so its share of its top loss serves as the chance.
            chances_of_repair.append(losses / (top_loss or 1))

    rates_of_strips = []
    for ln_pgv, annual_rates in shaking:
        rates = [
            (np.interp(ln_pgv, damage.axis.nodes, chance) * annual_rates).sum(axis=1)
            for chance in chances_of_repair
        ]
        rates_of_strips.append(np.column_stack(rates))
    return np.concatenate(rates_of_strips)
