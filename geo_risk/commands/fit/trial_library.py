"""A trial library is the priors, multiplied by some values of the unknowns."""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from scipy.special import ndtri

from geo_risk.commands.fit.priors import (
    DesignPrior,
    EntryPrior,
    Ratio,
    StatePrior,
    StructurePrior,
    priors,
)
from geo_risk.common.arrays import Floats
from geo_risk.common.folders import OBSERVED
from geo_risk.common.intensity import subduction_pgv
from geo_risk.files.documents import read_toml
from geo_risk.vulnerability.library import BUILTIN, FORMAT, Library, read_library
from geo_risk.vulnerability.longest_closures import built_in_records, is_beyond

Values: TypeAlias = dict[str, float]
"""Values hold a number for each unknown, in the order of the priors."""
Toml: TypeAlias = dict[str, Any]
"""This is a table of a library's file, which Library has yet to check."""

PRIOR: Values = {name: unknown.prior for name, unknown in priors().unknowns.items()}


def library_of(values: Values) -> Library:
    return Library.model_validate(document(values))


def document(values: Values, covariance: Floats | None = None, name: str = "trial") -> Toml:
    """Return the content of the library. `covariance` is that of all the unknowns' logarithms."""
    prior_of = {structure: prior for prior in priors().structures for structure in prior.names}
    structures = {
        structure: _structure(structure, prior_of[structure], values)
        for structure in _paper().structures
    }
    equipment = {
        piece: _entry(piece, prior, values) | {"description": prior.description}
        for piece, prior in priors().equipment.items()
    }
    railways = {kind: _line_class(kind, values) for kind in priors().line_classes}
    roads = {kind: entry for kind, entry in _shipped().line_classes.items() if entry.is_road}
    return {
        "name": name,
        "structures": structures,
        "equipment": equipment,
        "options": _paper().options,
        "line_classes": railways | roads,
        "designs": {era: _design(prior, values) for era, prior in priors().designs.items()},
        "electrification": _shipped().electrification,
        "railway_kinds": _shipped().railway_kinds,
        "new_lines": _shipped().new_lines,
        "closure": _closure(values),
        "fit": _uncertainty(values, covariance),
    }


def with_records(content: Toml, longest_closures: Mapping[str, float]) -> Toml:
    """Return a document that states each closure which is longer than the built-in record."""
    line_classes = dict(content["line_classes"])
    for name, record in built_in_records().items():
        if is_beyond(longest_closures.get(name), record):
            stated = {"longest_closure_days": longest_closures[name]}
            line_classes[name] = line_classes[name] | stated
    return content | {"line_classes": line_classes}


def as_shipped(content: Toml, edition: int) -> Toml:
    """Return a document as an edition of the built-in library.

    The built-in file spells out what its structures and classes are. A user's fitted library leaves
    that to be implied by their names, so that it opens in older releases too.
    """
    shipped = _shipped()
    structures = {
        name: entry | shipped.structures[name].model_dump(include={"role", "counts_in"})
        for name, entry in content["structures"].items()
    }
    return content | {
        "edition": edition,
        "structure_for": shipped.structure_for,
        "class_for": shipped.class_for,
        "structures": structures,
    }


def _structure(name: str, prior: StructurePrior, values: Values) -> Toml:
    in_paper = _paper().structures[name]
    kept = {"description", "aliases", "share", "concrete"}
    entry = in_paper.model_dump(include=kept, exclude_none=True) | _entry(name, prior, values)
    entry["equipment"] = prior.equipment
    if in_paper.concrete:
        entry["assumed"]["concrete"] = in_paper.assumed["concrete"]
    if in_paper.share:
        entry["published"] = priors().paper.published
    return entry


def _entry(name: str, prior: EntryPrior, values: Values) -> Toml:
    """Return what a structure and a piece of equipment have alike."""
    all_curves = priors().all_curves
    states = [
        {
            "name": state.name,
            "median": _prior_median(name, state) * values[prior.median_factor],
            "loss": _prior_loss(name, state) * values["cost"],
            "days": state.days * values["days"],
            "counts": state.counts,
        }
        for state in prior.states
    ]
    assumed = all_curves.assumed | prior.assumed
    if not any(state.counts for state in prior.states):
        del assumed["counts"]
    return {
        "family": prior.family,
        "reference_length_m": prior.reference_length_m,
        "beta": all_curves.beta,
        "states": states,
        "fitted": prior.fitted | all_curves.fitted,
        "assumed": assumed,
    }


def _line_class(name: str, values: Values) -> Toml:
    prior = priors().line_classes[name]
    shipped = _shipped().line_classes[name]
    median_factors = {
        family: _ratio(ratio, _published_medians()) for family, ratio in prior.median_ratios.items()
    }
    for family, ratio in prior.unknown_ratios.items():
        median_factors[family] = _ratio(ratio, values)
    return {
        "mix": prior.mix or _paper().shares,
        "mix_by_landform": shipped.mix_by_landform,
        "median_factors": median_factors,
        "cost_factor": prior.cost_factor,
        "repair_factor": values[prior.repair_factor],
        "published": prior.published,
        "fitted": {
            "mix_by_landform": shipped.fitted["mix_by_landform"],
            "repair_factor": priors().fitted_on,
        },
        "assumed": prior.assumed,
    }


def _design(prior: DesignPrior, values: Values) -> Toml:
    fitted_factors = {family: values[name] for family, name in prior.unknown_factors.items()}
    return {
        "median_factors": prior.median_factors | fitted_factors,
        "fitted": {"median_factors": priors().fitted_on} if fitted_factors else {},
        "assumed": prior.assumed,
    }


def _closure(values: Values) -> Toml:
    prior = priors().closure
    inspection_exponent = min(values["inspection_exponent"], prior.highest_inspection_exponent)
    rule = {
        "stop_pgv": values["stop_pgv"],
        "inspection_days": values["inspection_days"],
        "inspection_sigma": values["inspection_sigma"],
        "inspection_exponent": inspection_exponent,
        "exponent": min(values["exponent"], prior.highest_exponent),
        "crew_km": values["crew_km"],
        "sigma": values["days_sigma"],
        "scatter": prior.scatter,
    }
    return rule | {"fitted": dict.fromkeys(rule, priors().fitted_on) | prior.fitted}


def _uncertainty(values: Values, covariance: Floats | None) -> Toml:
    """Return the table `fit`, which says how sure the library's numbers are."""
    shipped = _shipped().fit
    assert shipped
    table: Toml = {
        "cost_sigma": values["cost_sigma"],
        "mix_sigma": shipped.mix_sigma,
        "hazard_sigma": shipped.hazard_sigma,
        "fitted": {
            "cost_sigma": priors().fitted_on,
            "covariance": priors().fitted_on,
            "mix_sigma": shipped.fitted["mix_sigma"],
            "hazard_sigma": shipped.fitted["hazard_sigma"],
        },
    }
    if covariance is not None:
        factors = []
        positions = []
        for position, (name, unknown) in enumerate(priors().unknowns.items()):
            if unknown.multiplies:
                factors.append({"name": name, **unknown.multiplies.model_dump()})
                positions.append(position)
        table["factors"] = factors
        table["covariance"] = covariance[np.ix_(positions, positions)].tolist()
    return table


def _prior_median(entry_name: str, state: StatePrior) -> float:
    if state.paper_median:
        median = _paper_medians(entry_name)[state.paper_median] * _paper_raising_factor()
    else:
        assert state.median
        median = _published_medians()[state.median]
    two_steps = _ratio(priors().all_curves.two_steps, _published_medians())
    match state.steps:
        case -1:
            return median / math.sqrt(two_steps)
        case 0:
            return median
        case 1:
            return median * math.sqrt(two_steps)
        case 2:
            return median * two_steps


def _prior_loss(entry_name: str, state: StatePrior) -> float:
    if state.paper_loss:
        in_paper = _paper().structures[entry_name]
        return in_paper.states[in_paper.state_names.index(state.paper_loss)].loss
    assert state.loss
    return state.loss


def _ratio(ratio: Ratio, numbers: dict[str, float]) -> float:
    return numbers[ratio.of] / numbers[ratio.over]


def _median_through(intensity: float, damaged_share: float) -> float:
    """Return the median PGV of a curve that gives this share of damage at this intensity."""
    pgv_cm_s = subduction_pgv(np.array(intensity))
    return float(pgv_cm_s * math.exp(-priors().all_curves.beta * ndtri(damaged_share)))


@cache
def _published_medians() -> dict[str, float]:
    """Return the median PGV of each table of published rates of damage."""
    geometric_means = {}
    for name, rates in priors().medians.items():
        medians = [_median_through(rates.intensity, share) for share in rates.damaged_shares]
        geometric_means[name] = math.prod(medians) ** (1 / len(medians))
    return geometric_means


@cache
def _paper_medians(name: str) -> dict[str, float]:
    """Return the median of each state of a structure in the paper's library, as surface PGV."""
    structure = _paper().structures[name]
    ln_pgv = np.linspace(1, 7, 6001)
    curves = structure.fragility(ln_pgv).T
    return {
        state: float(np.exp(np.interp(0.5, curve, ln_pgv)))
        for state, curve in zip(structure.state_names, curves, strict=True)
    }


@cache
def _paper_raising_factor() -> float:
    """Return the factor from the paper's states of a whole km to the chance that 100 m fails."""
    prior = priors().paper
    ln_pgv = np.log(subduction_pgv(np.array([prior.intensity])))
    loss_per_100m = _paper().structures[prior.structure].loss_per_100m(ln_pgv)[0]
    failure_median = _median_through(prior.intensity, loss_per_100m / prior.failure_loss)
    return failure_median / _paper_medians(prior.structure)[prior.state]


@cache
def _paper() -> Library:
    return read_library(priors().paper.library)


@cache
def _shipped() -> Library:
    """Return the built-in library just as its file states it.

    It holds what no ledger can tell: the mix by landform, how new lines are built, the class of
    roads, which lines lack equipment, and the errors of the mix and of the hazard.
    """
    return Library.model_validate(read_toml(BUILTIN[OBSERVED], FORMAT))
