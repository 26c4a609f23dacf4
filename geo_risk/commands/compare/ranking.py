"""This module ranks alternatives, explains their differences, and tests whether the order holds."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from geo_risk.commands.compare.findings import (
    ALL_STRUCTURES,
    TIE,
    Causes,
    Change,
    CostedRoute,
    Difference,
    Index,
    Rankings,
    Reversal,
    SensitivityCase,
)
from geo_risk.commands.compare.settings import CompareSettings
from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError, choices, listing
from geo_risk.common.messages import msg
from geo_risk.common.runlog import applied
from geo_risk.loss.exposure import Strip
from geo_risk.loss.risk import sample_risk
from geo_risk.loss.tables import by_name
from geo_risk.routes.route import Route
from geo_risk.study.evaluation import Evaluation
from geo_risk.study.findings import RouteRisk
from geo_risk.study.new_lines.construction import StructureCost, costs_by_structure
from geo_risk.study.run.run import Run

MEDIAN_SHIFT = 1.25
"""This is assumed to be a plausible error in the medians of a structure's fragility."""


@dataclass(frozen=True)
class WhatIf:
    """Each is a route's AEL by structure, with some of its inputs changed."""

    common_ground_and_mix: Floats
    common_mix: Floats
    stronger: Floats
    weaker: Floats


@dataclass(frozen=True)
class Price:
    """A Price is what a route costs to build. It has parts if it comes from unit costs."""

    total: float
    by_structure: list[StructureCost] | None = None


def prices(
    evaluation: Evaluation, lines: Mapping[str, Route], run: Run[CompareSettings]
) -> dict[str, Price]:
    """Return every route's cost of building, or no costs if the user gave none.

    `lines` say which track is really yet to be built, whatever the evaluation takes as new.
    """
    settings = run.settings
    stated = settings.costs or {}
    can_work_out = bool(settings.unit_costs) or settings.cost_per_km is not None
    if not (stated or can_work_out):
        return {}
    names = [route.name for route in evaluation.routes]
    if unknown := [name for name in stated if name not in names]:
        cause = msg("there is no route {name!r}", name=unknown[0])
        raise InputError(cause, choices(unknown[0], names), place="costs")
    unstated = [name for name in names if name not in stated]
    if unstated and not can_work_out:
        raise InputError(
            msg("{names} has no cost", names=listing(unstated)),
            msg("Give every route one, or add `cost_per_km`."),
            place="costs",
        )

    def price(route: RouteRisk) -> Price:
        if route.name in stated:
            return Price(stated[route.name])
        parts = costs_by_structure(lines[route.name], evaluation.layout.segments, run)
        if parts is not None:
            return Price(math.fsum(part.cost for part in parts), parts)
        applied("cost_per_km")
        new_km = route.length_km - (route.description.along_km or 0)
        return Price((settings.cost_per_km or 0) * new_km)

    return {route.name: price(route) for route in evaluation.routes}


def costed(route: RouteRisk, price: Price | None, run: Run[CompareSettings]) -> CostedRoute:
    """Add a route's costs and its lengths of works.

    Life-cycle cost adds the present value of each year's loss, paid at that year's end.
    """
    life_cycle_cost = None
    earthquake_share = None
    if price:
        earthquake_cost = run.settings.annuity * route.ael
        life_cycle_cost = price.total + earthquake_cost
        earthquake_share = earthquake_cost / life_cycle_cost if earthquake_cost else 0.0
    works = run.library.lengths_of_works(route.description.mix, route.length_km)
    return CostedRoute(
        **vars(route),
        construction_cost=price.total if price else None,
        cost_by_structure=price.by_structure if price else None,
        life_cycle_cost=life_cycle_cost,
        earthquake_share=earthquake_share,
        tunnel_km=works.tunnel_km,
        viaduct_km=works.viaduct_km,
        bridge_km=works.bridge_km,
    )


def deciding_index(routes: Sequence[CostedRoute]) -> Index:
    return "ael" if routes[0].life_cycle_cost is None else "life_cycle_cost"


def order_by(index: Index, routes: Sequence[CostedRoute]) -> list[str]:
    """Return the routes' names from best to worst."""
    return [route.name for route in sorted(routes, key=lambda route: route.value_of(index))]


def rankings(routes: Sequence[CostedRoute]) -> Rankings:
    def if_known(index: Index) -> list[str] | None:
        return None if routes[0].known(index) is None else order_by(index, routes)

    return Rankings(
        life_cycle_cost=if_known("life_cycle_cost"),
        ael=order_by("ael", routes),
        ael_per_km=order_by("ael_per_km", routes),
        var_99=if_known("var_99"),
        tvar_99=if_known("tvar_99"),
    )


def sampling_noise(first: CostedRoute, second: CostedRoute, index: Index) -> float:
    """Return twice the sampling error of a difference in an index. Expected losses are exact."""

    def error(route: CostedRoute) -> float:
        errors = {"var_99": route.loss.var_99_error, "tvar_99": route.loss.tvar_99_error}
        return errors.get(index) or 0

    return 2 * math.hypot(error(first), error(second))


def reversals(routes: Sequence[CostedRoute]) -> list[Reversal]:
    """Find the pairs that a tail index reverses, by more than twice the sampling error."""
    if routes[0].loss.var_99 is None:
        return []
    tail_indices: tuple[Index, ...] = ("var_99", "tvar_99")
    reversed_pairs = []
    for index in tail_indices:
        for lower, higher in permutations(routes, 2):
            gap = lower.value_of(index) - higher.value_of(index)
            if lower.ael < higher.ael and gap > sampling_noise(lower, higher, index):
                reversed_pairs.append(Reversal(index, lower.name, higher.name))
    return reversed_pairs


def what_ifs(evaluation: Evaluation) -> dict[str, WhatIf]:
    """The common ground and the common mix are the means over all the alternatives."""
    strips = [strip for *_, strip in evaluation.assets.all_strips()]
    is_structure = evaluation.assets.is_structure
    amounts = np.concatenate([strip.amounts for strip in strips])
    priced = np.concatenate([strip.priced for strip in strips])
    amplification = np.concatenate([strip.amplification for strip in strips])
    lengths = amounts @ is_structure
    common_mix = priced.sum(axis=0) / lengths.sum()
    common_ground = np.average(amplification, weights=lengths)

    def variants(strip: Strip) -> list[Strip]:
        mixed = np.outer(strip.amounts @ is_structure, common_mix)
        with_mix = replace(strip, amounts=mixed, cost_factors=None)
        with_both = replace(with_mix, amplification=np.full(len(strip.segments), common_ground))
        # Raising every median is the same as lowering the shaking.
        stronger = replace(strip, amplification=strip.amplification * (1 / MEDIAN_SHIFT))
        weaker = replace(strip, amplification=strip.amplification * MEDIAN_SHIFT)
        return [with_both, with_mix, stronger, weaker]

    return {name: WhatIf(*ael) for name, ael in evaluation.ael_of_variants(variants).items()}


def differences(
    routes: Sequence[RouteRisk], what_if: Mapping[str, WhatIf], best: RouteRisk
) -> list[Difference]:
    """Share out each route's AEL above the best one's among four causes.

    AEL is a product of the four, so the logarithmic mean leaves nothing over.
    """
    explained = []
    for route in routes:
        if route is best:
            continue
        gap = route.ael - best.ael
        log_ratios = _log_factors(route, what_if) - _log_factors(best, what_if)
        if abs(log_ratios.sum()) > 1e-9:
            logarithmic_mean = gap / log_ratios.sum()
        else:
            logarithmic_mean = route.ael
        causes = Causes(*(logarithmic_mean * log_ratios).tolist())
        explained.append(Difference(route.name, best.name, gap, causes))
    return explained


def _log_factors(route: RouteRisk, what_if: Mapping[str, WhatIf]) -> Floats:
    """Return the logarithms of the factors of a route's AEL, in the order of `Causes`."""
    on_common_ground = what_if[route.name].common_ground_and_mix.sum()
    on_real_ground = what_if[route.name].common_mix.sum()
    steps = np.maximum([route.length_km, on_common_ground, on_real_ground, route.ael], 1e-300)
    hazard, ground, mix = np.diff(np.log(steps))
    return np.array([math.log(steps[0]), ground, mix, hazard])


def sensitivity(
    routes: Sequence[CostedRoute],
    what_if: Mapping[str, WhatIf],
    evaluation: Evaluation,
    settings: CompareSettings,
) -> list[SensitivityCase]:
    """Find the best route under each change of fragility and of occurrence."""
    index = deciding_index(routes)

    def with_ael(change: Change, case: str, aels: Sequence[float]) -> SensitivityCase:
        values = list(aels)
        if index == "life_cycle_cost":
            values = [
                (route.construction_cost or 0) + settings.annuity * ael
                for route, ael in zip(routes, aels, strict=True)
            ]
        return _case(routes, change, case, index, values)

    structures = evaluation.assets.structures
    stronger = [what_if[route.name].stronger for route in routes]
    weaker = [what_if[route.name].weaker for route in routes]
    cases = [
        with_ael("stronger", case, aels) for case, aels in _shifts(routes, structures, stronger)
    ]
    cases += [with_ael("weaker", case, aels) for case, aels in _shifts(routes, structures, weaker)]

    other_model = "renewal" if settings.occurrence == "poisson" else "poisson"
    other_aels = [route.ael_under_other(settings.occurrence) for route in routes]
    models_differ = any(
        route.occurrence and not route.occurrence.ael_renewal_is_poisson for route in routes
    )
    cases.append(replace(with_ael("occurrence", other_model, other_aels), tested=models_differ))
    return cases


def under_other_correlations(
    routes: Sequence[CostedRoute], evaluation: Evaluation, settings: CompareSettings
) -> list[SensitivityCase]:
    """Correlation leaves AEL alone, so these cases are judged by Tail-VaR."""
    cases = []
    for correlation in ("none", "spatial", "full"):
        if evaluation.sampled and correlation != settings.correlation:
            tails = [_tail_var(evaluation, route.name, correlation) for route in routes]
            cases.append(_case(routes, "correlation", correlation, "tvar_99", tails))
    return cases


def _shifts(
    routes: Sequence[RouteRisk], structures: Sequence[str], shifted_by_route: Sequence[Floats]
) -> Iterator[tuple[str, list[float]]]:
    """Yield the routes' AELs with every structure's fragility shifted, and then with each alone."""
    yield ALL_STRUCTURES, [shifted.sum() for shifted in shifted_by_route]
    by_structure = [by_name(structures, shifted) for shifted in shifted_by_route]
    # The run may have other routes, with structures that these do not have.
    in_use = [name for name in by_structure[0] if any(shifted[name] for shifted in by_structure)]
    if len(in_use) == 1:
        return
    for structure in in_use:
        aels = [
            route.ael - route.breakdown.ael_by_structure[structure] + shifted[structure]
            for route, shifted in zip(routes, by_structure, strict=True)
        ]
        yield structure, aels


def _tail_var(evaluation: Evaluation, name: str, correlation: str) -> float:
    route = evaluation.sampled[name]
    sampler = evaluation.exposure.sampler(route.strips, correlation)
    risk = sample_risk(sampler, route.events, evaluation.assets.run.runner, name)
    return risk.indices["mean"].tvar_99


def _case(
    routes: Sequence[CostedRoute], change: Change, case: str, index: Index, values: Sequence[float]
) -> SensitivityCase:
    by_route = {route.name: float(value) for route, value in zip(routes, values, strict=True)}
    best = min(by_route, key=lambda name: by_route[name])
    best_before = order_by(index, routes)[0]
    holds = by_route[best_before] <= by_route[best] * TIE
    return SensitivityCase(change, case, index, by_route, best, holds, tested=True)
