"""Ranks alternatives, explains their differences, and tests whether the ranking holds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geo_risk.commands.compare.settings import CompareSettings
from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError, choices, listing
from geo_risk.common.messages import msg
from geo_risk.common.runlog import applied
from geo_risk.loss.exposure import Strip
from geo_risk.loss.tables import by_name
from geo_risk.study.evaluation import Evaluation

FACTORS = ("length", "ground", "structure_mix", "hazard")
MEDIAN_SHIFT = 1.25
"""An assumed plausible error in the medians of a structure's fragility."""
Entry = dict[str, Any]


@dataclass(frozen=True)
class WhatIf:
    """A route's AEL by structure, with some of its inputs changed."""

    common_ground_and_mix: Floats
    common_mix: Floats
    stronger: Floats
    weaker: Floats


def what_ifs(evaluation: Evaluation) -> dict[str, WhatIf]:
    """The common ground and mix are the means over all the alternatives."""
    everything, in_length = (
        [strip for *_, strip in evaluation.assets.all_strips()],
        evaluation.assets.is_structure,
    )
    amounts = np.concatenate([strip.amounts for strip in everything])
    lengths = amounts @ in_length
    mix = amounts.sum(axis=0) / lengths.sum()
    ground = np.average(
        np.concatenate([strip.amplification for strip in everything]), weights=lengths
    )

    def variants(strip: Strip) -> list[Strip]:
        mixed = replace(strip, amounts=np.outer(strip.amounts @ in_length, mix))
        # Raising every median is the same as lowering the shaking.
        shifted = (
            replace(strip, amplification=strip.amplification * k)
            for k in (1 / MEDIAN_SHIFT, MEDIAN_SHIFT)
        )
        return [replace(mixed, amplification=np.full(len(strip.segments), ground)), mixed, *shifted]

    return {name: WhatIf(*ael) for name, ael in evaluation.ael_of_variants(variants).items()}


def differences(
    entries: Sequence[Entry], what_if: Mapping[str, WhatIf], reference: Entry
) -> list[Entry]:
    """AEL is a product of four factors, so the logarithmic mean shares out a difference with nothing left over."""

    def factors(entry: Entry) -> Floats:
        case = what_if[entry["name"]]
        plain, own_ground = case.common_ground_and_mix.sum(), case.common_mix.sum()
        steps = np.maximum([entry["length_km"], plain, own_ground, entry["ael"]], 1e-300)
        hazard, ground, mix = np.diff(np.log(steps))
        return np.array([math.log(steps[0]), ground, mix, hazard])

    rows = []
    for entry in (entry for entry in entries if entry is not reference):
        gap, logs = entry["ael"] - reference["ael"], factors(entry) - factors(reference)
        scale = gap / logs.sum() if abs(logs.sum()) > 1e-9 else entry["ael"]
        parts = dict(zip(FACTORS, (scale * logs).tolist(), strict=True))
        rows.append(
            {"route": entry["name"], "reference": reference["name"], "ael_difference": gap, **parts}
        )
    return rows


def life_cycle_costs(entries: Sequence[Entry], settings: CompareSettings) -> dict[str, Entry]:
    """Construction, plus the present value of each year's expected loss, paid at that year's end."""
    if not settings.costs and settings.cost_per_km is None:
        return {}
    names, costs = [entry["name"] for entry in entries], settings.costs or {}
    for name in costs.keys() - names:
        raise InputError(
            msg("there is no route {name!r}", name=name), choices(name, names), place="costs"
        )
    if settings.cost_per_km is None and (missing := [name for name in names if name not in costs]):
        raise InputError(
            msg("{names} has no cost", names=listing(missing)),
            msg("Give every route one, or add `cost_per_km`."),
            place="costs",
        )
    if costs.keys() != {*names}:
        applied("cost_per_km")
    rows = {}
    for entry in entries:
        cost = costs.get(entry["name"], (settings.cost_per_km or 0) * entry["length_km"])
        rows[entry["name"]] = {
            "construction_cost": cost,
            "life_cycle_cost": cost + settings.annuity * entry["ael"],
        }
    return rows


def win_probabilities(
    entries: Sequence[Entry], draws: Mapping[str, Floats | None], annuity: float
) -> list[float | None]:
    """How often each route is the best, over the draws of the library's fitted factors. Ties are shared."""
    aels = [draws[entry["name"]] for entry in entries]
    if any(ael is None for ael in aels):
        return [None] * len(entries)
    values = np.array(aels)
    if "life_cycle_cost" in entries[0]:
        values = values * annuity + np.array([[entry["construction_cost"]] for entry in entries])
    wins = values <= values.min(axis=0) * (1 + 1e-9)
    return [*(wins / wins.sum(axis=0)).mean(axis=1).tolist()]


def rankings(entries: Sequence[Entry]) -> dict[str, list[str]]:
    """Names from best to worst, by each index that the routes have."""
    indices = [
        key
        for key in ("life_cycle_cost", "ael", "ael_per_km", "var_99", "tvar_99")
        if entries[0].get(key) is not None
    ]
    return {
        key: [entry["name"] for entry in sorted(entries, key=lambda entry: entry[key])]
        for key in indices
    }


def reversals(entries: Sequence[Entry]) -> list[Entry]:
    """Pairs that AEL and a tail index rank differently, by more than twice the sampling error."""
    rows = []
    for index in ("var_99", "tvar_99") if entries[0]["var_99"] is not None else ():
        for low, high in ((a, b) for a in entries for b in entries if a["ael"] < b["ael"]):
            noise = math.hypot(low[f"{index}_error"] or 0, high[f"{index}_error"] or 0)
            if low[index] - high[index] > 2 * noise:
                rows.append({"index": index, "lower_ael": low["name"], "lower_index": high["name"]})
    return rows


def sensitivity(
    entries: Sequence[Entry],
    what_if: Mapping[str, WhatIf],
    structures: Sequence[str],
    tails: Mapping[str, Mapping[str, float]],
    settings: CompareSettings,
) -> list[Entry]:
    """The best route under each change. Correlation leaves AEL alone, so Tail-VaR judges it."""
    index = "life_cycle_cost" if "life_cycle_cost" in entries[0] else "ael"

    def row(change: str, case: str, key: str, values: Sequence[float]) -> Entry:
        if key == "life_cycle_cost":
            values = [
                e["construction_cost"] + settings.annuity * ael
                for e, ael in zip(entries, values, strict=True)
            ]
        by_route = {
            entry["name"]: float(value) for entry, value in zip(entries, values, strict=True)
        }
        best, before = (
            min(by_route, key=by_route.__getitem__),
            min(entries, key=lambda entry: entry[key])["name"],
        )
        holds = by_route[before] <= by_route[best] * (1 + 1e-9)
        tested = change != "occurrence" or not all(
            entry.get("ael_renewal_is_poisson", True) for entry in entries
        )
        outcome = {"values": by_route, "best": best, "holds": holds, "tested": tested}
        return {"change": change, "case": case, "index": key, **outcome}

    rows = []
    for change in ("stronger", "weaker"):
        shifted = [getattr(what_if[entry["name"]], change) for entry in entries]
        rows.append(row(change, "all", index, [ael.sum() for ael in shifted]))
        parts = [by_name(structures, ael) for ael in shifted]
        for structure in parts[0] if len(parts[0]) > 1 else ():
            values = [
                e["ael"] - e["ael_by_structure"][structure] + a[structure]
                for e, a in zip(entries, parts, strict=True)
            ]
            rows.append(row(change, structure, index, values))
    other = "renewal" if settings.occurrence == "poisson" else "poisson"
    rows.append(
        row(
            "occurrence",
            other,
            index,
            [entry.get(f"ael_{other}") or entry["ael"] for entry in entries],
        )
    )
    return rows + [
        row("correlation", kind, "tvar_99", [by[e["name"]] for e in entries])
        for kind, by in tails.items()
    ]
