"""This module works out a route's days closed and lost revenue, in a year or in one earthquake."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import listing
from geo_risk.common.messages import msg, term
from geo_risk.common.notes import Code
from geo_risk.common.records import IfKnown, Unwritten
from geo_risk.common.runlog import applied
from geo_risk.loss.closure.annual import closures
from geo_risk.loss.closure.curves import Closures
from geo_risk.loss.closure.models import ClosureModel, InspectionAndRepair, SlowestRepair
from geo_risk.loss.curves import TAIL_PROBABILITY
from geo_risk.loss.expected import EventLosses
from geo_risk.loss.sampling import Sampler
from geo_risk.study.exposure.exposure import Assets
from geo_risk.study.exposure.variants import note_standing
from geo_risk.vulnerability.longest_closures import LongestClosure, is_beyond, longest_closure

MOSTLY = 0.5
"""A yearly mean is marked if more than this share comes from closures beyond the records."""
_OVERLAPPING_DAYS = 100
"""With more days closed a year than this, closures are too frequent to be counted apart."""


@dataclass(frozen=True)
class AnnualExceedance:
    """This says how often a closure lasts so many days, or longer."""

    days: float
    annual_rate: float
    annual_probability: float

    @classmethod
    def of(cls, days: float, annual_rate: float) -> Self:
        return cls(days, annual_rate, annual_probability=-math.expm1(-annual_rate))


@dataclass(frozen=True)
class AnnualClosure:
    """Every figure is None where days closed are not known."""

    annual_days: float | None = None
    days_99: float | None = None
    indirect_ael: float | None = None
    indirect_var_99: float | None = None
    indirect_ael_by_section: IfKnown[float] = None
    """With stations, this is the lost revenue if each section earns again as it reopens."""
    closure_curve: list[AnnualExceedance] | None = None
    curve: Unwritten[Closures | None] = None
    """This is the whole curve, of which `closure_curve` has some points."""
    record: Unwritten[LongestClosure | None] = None
    record_days: float | None = field(init=False)
    beyond_records_share: float | None = None
    """This share of the annual days comes from closures that are longer than the record."""
    beyond_records: list[str] | None = field(init=False)
    """These figures rest on a closure that is longer than the record."""

    def __post_init__(self) -> None:
        is_beyond_by_figure = {
            "annual_days": self.means_are_beyond,
            "days_99": self.days_99_are_beyond,
            "indirect_ael": self.means_are_beyond,
            "indirect_var_99": self.days_99_are_beyond,
            "indirect_ael_by_section": self.means_are_beyond,
        }
        _set_marks(self, is_beyond_by_figure)

    @property
    def means_are_beyond(self) -> bool:
        """Say whether the yearly means come mostly from closures longer than the record."""
        return (self.beyond_records_share or 0) > MOSTLY

    @property
    def days_99_are_beyond(self) -> bool:
        return is_beyond(self.days_99, self.record)


@dataclass(frozen=True)
class Exceedance:
    """This is the chance that one earthquake closes the line for so many days, or longer."""

    days: float
    probability: float


@dataclass(frozen=True)
class EarthquakeClosure:
    """Every figure is None where days closed are not known."""

    days_mean: float | None = None
    days_p5: float | None = None
    days_p50: float | None = None
    days_p95: float | None = None
    closure_probability: float | None = None
    indirect_loss: float | None = None
    indirect_loss_by_section: IfKnown[float] = None
    """With stations, this is the lost revenue if each section earns again as it reopens."""
    closure_curve: list[Exceedance] | None = None
    record: Unwritten[LongestClosure | None] = None
    record_days: float | None = field(init=False)
    beyond_records_probability: float | None = None
    """This is the chance that the closure is longer than the record."""
    beyond_records: list[str] | None = field(init=False)
    """These figures rest on a closure that is longer than the record."""

    def __post_init__(self) -> None:
        is_beyond_by_figure = {
            "days_mean": self.means_are_beyond,
            "days_p5": is_beyond(self.days_p5, self.record),
            "days_p50": is_beyond(self.days_p50, self.record),
            "days_p95": is_beyond(self.days_p95, self.record),
            "indirect_loss": self.means_are_beyond,
            "indirect_loss_by_section": self.means_are_beyond,
        }
        _set_marks(self, is_beyond_by_figure)

    @property
    def means_are_beyond(self) -> bool:
        """Say whether the mean closure, on which lost revenue and journeys rest, is beyond."""
        return is_beyond(self.days_mean, self.record)

    def priced(self, daily_revenue: float | None) -> Self:
        """Add the mean of the lost revenue."""
        if self.days_mean is None:
            return self
        return replace(self, indirect_loss=_lost_revenue(daily_revenue, self.days_mean))


def _set_marks(
    closure: AnnualClosure | EarthquakeClosure, is_beyond_by_figure: Mapping[str, bool]
) -> None:
    """Fill in the fields that follow from a closure's record, whenever a figure is added."""
    record = closure.record
    figures = figures_beyond(closure, is_beyond_by_figure)
    object.__setattr__(closure, "record_days", record.days if record else None)
    object.__setattr__(closure, "beyond_records", figures if record else None)


def figures_beyond(closure: object, is_beyond_by_figure: Mapping[str, bool]) -> list[str]:
    """Return the names of the figures that are known, and beyond the records."""
    return [
        name
        for name, is_marked in is_beyond_by_figure.items()
        if is_marked and getattr(closure, name) is not None
    ]


def record_of(assets: Assets, route: pd.DataFrame) -> LongestClosure:
    """Return the record for the class that most of a route's segments have."""
    line_class = None
    if "line_class" in route:
        line_class = str(route.groupby("line_class", observed=True)["length_m"].sum().idxmax())
    return longest_closure(assets.run.library, line_class)


@dataclass(frozen=True)
class Riders:
    passenger_days: float | None


def in_a_year(
    assets: Assets,
    sampler: Sampler,
    events: EventLosses,
    route: pd.DataFrame,
    revenue: float | None,
) -> AnnualClosure:
    name = route["route"].iloc[0]
    curve = over_ruptures(assets, sampler, events, name)
    if curve is None:
        return AnnualClosure()
    if curve.mean_days > _OVERLAPPING_DAYS and not assets.run.library.closure:
        text = msg(
            "{name}: closures come so often that they overlap, "
            "and their days are then counted twice.",
            name=name,
        )
        assets.run.log.warn(Code.CLOSURES_OVERLAP, text, routes=[name])
    days_99 = curve.days_at(-math.log1p(-TAIL_PROBABILITY))
    points = [
        AnnualExceedance.of(days, rate)
        for days, rate in zip(curve.days.tolist(), curve.rate.tolist(), strict=True)
    ]
    record = record_of(assets, route)
    return AnnualClosure(
        annual_days=curve.annual_days,
        days_99=days_99,
        indirect_ael=_lost_revenue(revenue, curve.annual_days),
        indirect_var_99=_lost_revenue(revenue, days_99),
        closure_curve=points,
        curve=curve,
        record=record,
        beyond_records_share=curve.mean_days_beyond(record.days) / (curve.mean_days or 1),
    )


def in_one_earthquake(curve: Closures | None, record: LongestClosure) -> EarthquakeClosure:
    if curve is None:
        return EarthquakeClosure()

    def percentile(percent: int) -> float:
        return curve.days_at(1 - percent / 100)

    points = [
        Exceedance(days, probability=min(chance, 1.0))
        for days, chance in zip(curve.days.tolist(), curve.rate.tolist(), strict=True)
    ]
    return EarthquakeClosure(
        days_mean=curve.mean_days,
        days_p5=percentile(5),
        days_p50=percentile(50),
        days_p95=percentile(95),
        closure_probability=min(curve.any_rate, 1.0),
        closure_curve=points,
        record=record,
        beyond_records_probability=min(curve.rate_beyond(record.days), 1.0),
    )


def over_ruptures(
    assets: Assets, sampler: Sampler, events: EventLosses, name: str
) -> Closures | None:
    amounts = np.sum([strip.amounts.sum(axis=0) for strip in sampler.strips], axis=0)
    model = model_for(assets, amounts, name)
    if model is None:
        return None
    return closures(model, sampler, events, assets.run.runner, msg("{name}: closure", name=name))


def model_for(assets: Assets, amounts: Floats, route: str) -> ClosureModel | None:
    """Return the closure model of a route that has these amounts of each variant.

    There is none if a structure on the route has no repair days, since it would pass as never
    closing the line. Nor has a road one, as the note on roads says.
    """
    if assets.is_road(route):
        applied("daily_revenue", "company_revenue", "closing_state", "passengers")
        return None
    library = assets.run.library
    log = assets.run.log
    on_route = {name for name, amount in zip(assets.structures, amounts, strict=True) if amount}
    entries = {name: entry for name, entry in assets.entries.items() if name in on_route}
    if unknown := sorted(name for name, entry in entries.items() if not entry.repair_days):
        text = msg(
            "Days closed are not given, as the library has no repair days for {names}.",
            names=listing(map(term, unknown)),
        )
        log.warn(Code.LIBRARY_LACKS, text)
        return None
    applied("daily_revenue", "company_revenue", "closing_state")
    first_closing_state = assets.closure_settings.closing_state - 1
    days_by_variant = []
    for variant, amount in zip(assets.variants, amounts, strict=True):
        repair_days = (
            entries[variant.name].repair_days if amount and variant.name in entries else ()
        )
        line_class, _ = library.traits(variant.line_class, variant.design)
        days = _closing_days(repair_days, first_closing_state, line_class.repair_factor)
        days_by_variant.append(days)
    if rule := library.closure:
        note_standing("closure", rule, log, but="stop_pgv" if assets.stop_pgv else "")
        rule = rule.model_copy(update={"stop_pgv": assets.stop_pgv or rule.stop_pgv})
        is_structure = assets.is_structure
        length_km = float(amounts @ np.array(is_structure)) / 10
        return InspectionAndRepair(rule, assets.damage, days_by_variant, is_structure, length_km)
    text = msg(
        "Closure: structures are assumed to be damaged independently, "
        "and repaired all at the same time."
    )
    log.assume(text)
    return SlowestRepair(assets.damage, days_by_variant, amounts)


def _closing_days(repair_days: Sequence[float], first_state: int, factor: float) -> list[float]:
    """A structure's worst state always closes the line, however few states it has."""
    first_state = min(first_state, len(repair_days) - 1)
    return [
        factor * days if state >= first_state else 0.0 for state, days in enumerate(repair_days)
    ]


def _lost_revenue(daily_revenue: float | None, days: float) -> float | None:
    return None if daily_revenue is None else daily_revenue * days
