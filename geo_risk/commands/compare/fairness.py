"""Whether alternatives are compared on like terms, and what an assumed mix leaves unsure."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import scipy

from geo_risk.commands.compare.settings import CompareSettings
from geo_risk.common.arrays import Floats
from geo_risk.common.geodesy import chainage_m
from geo_risk.common.messages import msg, term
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


def warn_of_differences(routes: Sequence[RouteDescription], log: RunLog) -> None:
    def listed(trait: str) -> list[str]:
        return [
            msg("{name}: {text}", name=route.name, text=term(getattr(route, trait)))
            for route in routes
        ]

    if len({route.line_class for route in routes}) > 1:
        log.warn(
            Code.CLASSES_DIFFER,
            msg(
                "The alternatives are of different classes, which alone can decide their order: {classes}.",
                classes=listed("line_class"),
            ),
        )
    if len({route.design for route in routes}) > 1:
        log.warn(
            Code.DESIGNS_DIFFER,
            msg(
                "The alternatives are of different designs, which alone can decide their order: {designs}.",
                designs=listed("design"),
            ),
        )
    apart_km, first, second = max(
        (_ends_apart_km(a, b), a.name, b.name) for a, b in combinations(routes, 2)
    )
    if apart_km > SAME_PLACE_KM:
        text = msg(
            "The alternatives do not join the same places: the ends of {first} and {second} are "
            "up to {km:.1f} km apart.",
            first=first,
            second=second,
            km=apart_km,
        )
        log.warn(Code.ENDS_APART, text)


def _ends_apart_km(first: RouteDescription, second: RouteDescription) -> float:
    turns = (second.start, second.end), (second.end, second.start)
    return (
        min(
            float(
                max(chainage_m(np.array(pair))[-1] for pair in ((first.start, a), (first.end, b)))
            )
            for a, b in turns
        )
        / 1000
    )


def on_like_terms(
    evaluation: Evaluation, assumed_class: str, run: Run[CompareSettings]
) -> dict[str, Any] | None:
    """Where some take their structures from the map and others assume them: the order if all assume them."""
    routes = [route.description for route in evaluation.routes]
    shares = {route.name: route.mapped_km / route.length_km for route in routes}
    assumed = [
        route.name
        for route in routes
        if route.mix_assumed and shares[route.name] <= max(shares.values()) - _UNLIKE_SHARE
    ]
    if not assumed:
        return None
    layout = Layout.of(
        [*map(without_mapped_structures, evaluation.layout.routes.values())], run, assumed_class
    )
    ael = {route.name: route.loss.ael for route in Evaluation.of(layout, run, sample=False).routes}
    costs = {entry["name"]: entry.get("construction_cost", 0) for entry in evaluation.entries}
    order = sorted(ael, key=lambda name: costs[name] + run.settings.annuity * ael[name])
    mapped = [name for name in shares if name not in assumed and shares[name]]
    return {"mapped": mapped, "assumed": assumed, "ael": ael, "order": order, "best": order[0]}


def draws_with_mix(evaluation: Evaluation) -> dict[str, Floats | None]:
    """Each route's AEL under the draws of the fit, and under the error of whatever mix it assumes.

    Where routes cross the same cells of the ground, they are taken to share that error.
    """
    draws, fit = (
        {route.name: route.ael_draws for route in evaluation.routes},
        evaluation.assets.run.library.fit,
    )
    segments = evaluation.segments
    if not (fit and fit.mix_sigma and segments["mix_assumed"].any()):
        return draws
    rows, columns = mesh.cell_at(segments["lon"].to_numpy(), segments["lat"].to_numpy())
    cells, routes = (
        pd.MultiIndex.from_arrays([rows, columns]).factorize()[0],
        pd.factorize(segments["route"])[0],
    )
    assumed = scipy.sparse.csr_array(
        ((segments["ael"] * segments["mix_assumed"]).to_numpy(), (routes, cells))
    )
    overlap = (assumed.sqrt() @ assumed.sqrt().T).toarray()
    sizes = np.sqrt(overlap.diagonal()).clip(1e-150)
    values, vectors = np.linalg.eigh(overlap / np.outer(sizes, sizes))
    errors = (
        normal_draws(len(draws), seed=1) @ (vectors * np.sqrt(values * (values > 1e-9))) @ vectors.T
    )
    for route, error, part in zip(evaluation.routes, errors.T, overlap.diagonal(), strict=True):
        if route.ael_draws is not None and part:
            factor = np.exp(fit.mix_sigma * error) / math.exp(fit.mix_sigma**2 / 2)
            draws[route.name] = route.ael_draws * (1 + part / route.loss.ael * (factor - 1))
    return draws


def lengths_of_works(route: RouteDescription) -> dict[str, float]:
    """The km of what is dear to build."""
    return {
        f"{kind}_km": route.length_km
        * sum(share for name, share in route.mix.items() if kind in name.lower())
        for kind in ("tunnel", "viaduct", "bridge")
    }
