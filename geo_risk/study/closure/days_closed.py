"""Days closed and lost revenue, for a route's entry in summary.json."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError, choices, listing
from geo_risk.common.messages import msg, term
from geo_risk.common.notes import Code
from geo_risk.common.runlog import applied
from geo_risk.loss.closure.reopening import InspectionAndRepair
from geo_risk.loss.closure.slowest_repair import ClosureModel, Closures, SlowestRepair, closures
from geo_risk.loss.curves import TAIL_PROBABILITY
from geo_risk.loss.expected import EventLosses
from geo_risk.loss.sampling import Sampler
from geo_risk.study.exposure.exposure import Assets
from geo_risk.study.exposure.variants import note_standing
from geo_risk.study.settings.loss import ClosureSettings

_PERCENTILES = (5, 50, 95)


@dataclass(frozen=True)
class AnnualClosure:
    """All None where days closed are not known."""

    annual_days: float | None = None
    days_99: float | None = None
    indirect_ael: float | None = None
    indirect_var_99: float | None = None
    closure_curve: list[dict[str, float]] | None = None


def in_a_year(assets: Assets, sampler: Sampler, events: EventLosses, name: str) -> AnnualClosure:
    curve, revenue = over_ruptures(assets, sampler, events, name), _daily_revenue(assets, name)
    if curve is None:
        return AnnualClosure()
    days_99 = curve.days_at(-math.log1p(-TAIL_PROBABILITY))
    if curve.mean_days > 100 and not assets.run.library.closure:
        text = msg(
            "{name}: closures come so often that they overlap, and their days are then counted twice.",
            name=name,
        )
        assets.run.log.warn(Code.CLOSURES_OVERLAP, text)
    points = [
        {"days": days, "annual_rate": rate, "annual_probability": -math.expm1(-rate)}
        for days, rate in zip(curve.days.tolist(), curve.rate.tolist(), strict=True)
    ]
    return AnnualClosure(
        curve.annual_days,
        days_99,
        _times(revenue, curve.annual_days),
        _times(revenue, days_99),
        points,
    )


def in_one_earthquake(assets: Assets, curve: Closures | None, name: str) -> dict[str, Any]:
    revenue = _daily_revenue(assets, name)
    spread = {
        f"days_p{percent}": curve and curve.days_at(1 - percent / 100) for percent in _PERCENTILES
    }
    if curve is None:
        return spread | dict.fromkeys(
            ["days_mean", "closure_probability", "indirect_loss", "closure_curve"]
        )
    return {
        "days_mean": curve.mean_days,
        **spread,
        "closure_probability": min(curve.any_rate, 1.0),
        "indirect_loss": _times(revenue, curve.mean_days),
        "closure_curve": [
            {"days": days, "probability": min(chance, 1.0)}
            for days, chance in zip(curve.days.tolist(), curve.rate.tolist(), strict=True)
        ],
    }


def over_ruptures(
    assets: Assets, sampler: Sampler, events: EventLosses, name: str
) -> Closures | None:
    model = model_for(
        assets, np.sum([strip.amounts.sum(axis=0) for strip in sampler.strips], axis=0)
    )
    return (
        closures(model, sampler, events, assets.run.runner, msg("{name}: closure", name=name))
        if model
        else None
    )


def model_for(assets: Assets, amounts: Floats) -> ClosureModel | None:
    """None if a structure on the route has no repair days, since it would pass as never closing the line."""
    run, first = assets.run, assets.run.group(ClosureSettings).closing_state - 1
    on_route = [
        assets.entries.get(kind) if amount else None
        for kind, amount in zip(assets.structures, amounts, strict=True)
    ]
    if unknown := {
        kind
        for kind, entry in zip(assets.structures, on_route, strict=True)
        if entry and not entry.repair_days
    }:
        names = listing(map(term, sorted(unknown)))
        run.log.warn(
            Code.LIBRARY_LACKS,
            msg(
                "Days closed are not given, as the library has no repair days for {names}.",
                names=names,
            ),
        )
        return None
    applied("daily_revenue", "closing_state")
    factors = [
        run.library.traits(one.line_class, one.design)[0].repair_factor for one in assets.variants
    ]
    days = [
        _closing_days(entry.repair_days, first, factor) if entry else []
        for entry, factor in zip(on_route, factors, strict=True)
    ]
    if rule := run.library.closure:
        note_standing("closure", rule, run.log, but="stop_pgv" * bool(assets.stop_pgv))
        rule = rule.model_copy(update={"stop_pgv": assets.stop_pgv or rule.stop_pgv})
        length_km = float(amounts @ np.array(assets.make_the_length)) / 10
        return InspectionAndRepair(rule, assets.damage, days, assets.make_the_length, length_km)
    run.log.assume(
        msg(
            "Closure: structures are assumed to be damaged independently, and repaired all at the same time."
        )
    )
    return SlowestRepair(assets.damage, days, amounts)


def _closing_days(days: Sequence[float], first: int, factor: float) -> list[float]:
    """A structure's worst state always closes the line, however few states it has."""
    return [
        factor * value * (state >= min(first, len(days) - 1)) for state, value in enumerate(days)
    ]


def _daily_revenue(assets: Assets, name: str) -> float | None:
    revenues = assets.run.group(ClosureSettings).daily_revenue or {}
    names = assets.segments["route"].unique().tolist() if revenues else []
    for unknown in revenues.keys() - {"", *names}:
        raise InputError(
            msg("there is no route {name!r}", name=unknown),
            choices(unknown, names),
            place="daily_revenue",
        )
    return revenues.get(name, revenues.get(""))


def _times(revenue: float | None, days: float) -> float | None:
    return None if revenue is None else revenue * days
