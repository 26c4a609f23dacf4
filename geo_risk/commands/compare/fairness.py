"""This module checks that alternatives are compared on like terms, and what a mix leaves unsure."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd
import scipy

from geo_risk.commands.compare.findings import LikeTerms
from geo_risk.commands.compare.settings import CompareSettings
from geo_risk.common.arrays import Floats
from geo_risk.common.geodesy import chainage_m
from geo_risk.common.messages import Message, msg, term
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.ground import mesh
from geo_risk.study.evaluation import Evaluation
from geo_risk.study.exposure.layout import Layout, RouteDescription
from geo_risk.study.exposure.mapped_track import without_mapped_structures
from geo_risk.study.run.run import Run
from geo_risk.vulnerability.lines import normal_draws

SAME_PLACE_KM = 1.0
_UNLIKE_SHARE = 0.2
"""Routes are on unlike terms if the mapped shares of their lengths differ by this much."""


def warn_of_differences(routes: Sequence[RouteDescription], log: RunLog) -> None:
    """Warn of what can decide the order before any earthquake does."""
    names = [route.name for route in routes]
    classes = {route.name: route.line_class for route in routes}
    if len(set(classes.values())) > 1:
        text = msg(
            "The alternatives are of different classes, which alone can decide their order: "
            "{classes}.",
            classes=_by_route(classes),
        )
        log.warn(Code.CLASSES_DIFFER, text, names)
    designs = {route.name: route.design for route in routes}
    if len(set(designs.values())) > 1:
        text = msg(
            "The alternatives are of different designs, which alone can decide their order: "
            "{designs}.",
            designs=_by_route(designs),
        )
        log.warn(Code.DESIGNS_DIFFER, text, names)
    pairs = [
        (_ends_apart_km(first, second), first.name, second.name)
        for first, second in combinations(routes, 2)
    ]
    apart_km, first_name, second_name = max(pairs)
    if apart_km > SAME_PLACE_KM:
        text = msg(
            "The alternatives do not join the same places: the ends of {first} and {second} are "
            "up to {km:.1f} km apart.",
            first=first_name,
            second=second_name,
            km=apart_km,
        )
        log.warn(Code.ENDS_APART, text, [first_name, second_name])


def _by_route(traits: Mapping[str, str | None]) -> list[Message]:
    return [
        msg("{name}: {text}", name=name, text=term(str(trait))) for name, trait in traits.items()
    ]


def _ends_apart_km(first: RouteDescription, second: RouteDescription) -> float:
    """Return the gap at the worse end, with the routes turned whichever way fits better."""

    def gap_m(here: list[float], there: list[float]) -> float:
        return float(chainage_m(np.array([here, there]))[-1])

    same_way_m = max(gap_m(first.start, second.start), gap_m(first.end, second.end))
    opposite_way_m = max(gap_m(first.start, second.end), gap_m(first.end, second.start))
    return min(same_way_m, opposite_way_m) / 1000


def on_like_terms(
    evaluation: Evaluation, construction_costs: Mapping[str, float], run: Run[CompareSettings]
) -> LikeTerms | None:
    """If only some routes take their structures from the map, find the order if none did."""
    routes = [route.description for route in evaluation.routes]
    mapped_share = {route.name: route.mapped_km / route.length_km for route in routes}
    unlike_below = max(mapped_share.values()) - _UNLIKE_SHARE
    assumed = [
        route.name
        for route in routes
        if route.mix_assumed and mapped_share[route.name] <= unlike_below
    ]
    if not assumed:
        return None
    unmapped = [without_mapped_structures(route) for route in evaluation.layout.routes.values()]
    with run.side_calculation():
        layout = Layout.of(unmapped, run, run.settings.assumed_class)
        alike = Evaluation.of(layout, run, sample=False)
    ael = {route.name: route.ael for route in alike.routes}
    annuity = run.settings.annuity
    order = sorted(ael, key=lambda name: construction_costs.get(name, 0) + annuity * ael[name])
    mapped = [name for name, share in mapped_share.items() if share and name not in assumed]
    return LikeTerms(mapped, assumed, ael, order, best=order[0])


def draws_with_mix(evaluation: Evaluation) -> dict[str, Floats | None]:
    """Return each route's AEL under the draws of the fit and of the error of its assumed mix.

    Where routes cross the same cells of the ground, they are taken to share that error.
    """
    draws = {route.name: route.ael_draws for route in evaluation.routes}
    fit = evaluation.assets.run.library.fit
    if not (fit and fit.mix_sigma and evaluation.segments["mix_assumed"].any()):
        return draws
    overlap = _overlap_of_assumed_ael(evaluation.segments)
    assumed_ael = overlap.diagonal()
    sizes = np.sqrt(assumed_ael).clip(1e-150)
    correlation = overlap / np.outer(sizes, sizes)
    eigenvalues, eigenvectors = np.linalg.eigh(correlation)
    deviations = np.sqrt(eigenvalues * (eigenvalues > 1e-9))
    errors = normal_draws(len(draws), seed=1) @ (eigenvectors * deviations) @ eigenvectors.T
    for route, error, ael in zip(evaluation.routes, errors.T, assumed_ael, strict=True):
        if route.ael_draws is not None and ael:
            factor = np.exp(fit.mix_sigma * error) / math.exp(fit.mix_sigma**2 / 2)
            draws[route.name] = route.ael_draws * (1 + ael / route.ael * (factor - 1))
    return draws


def _overlap_of_assumed_ael(segments: pd.DataFrame) -> Floats:
    """Return, for each pair of routes, the AEL of assumed structures in the cells they share."""
    rows, columns = mesh.cell_at(segments["lon"].to_numpy(), segments["lat"].to_numpy())
    cells, _ = pd.MultiIndex.from_arrays([rows, columns]).factorize()
    routes, _ = pd.factorize(segments["route"])
    assumed_ael = (segments["ael"] * segments["mix_assumed"]).to_numpy()
    roots = scipy.sparse.csr_array((assumed_ael, (routes, cells))).sqrt()
    return np.asarray((roots @ roots.T).toarray())
