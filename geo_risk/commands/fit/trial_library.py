"""The library that a set of fitted numbers stands for. With every factor at 1, it is the prior."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.special import ndtri

from geo_risk.common.folders import OBSERVED
from geo_risk.common.intensity import subduction_pgv
from geo_risk.common.messages import Message, msg
from geo_risk.vulnerability.library import Library, read_library

BETA = 0.5
_ON_LEDGER = "on the recorded earthquakes"
_CIVIL = ("concrete", "earthwork")
_ALL = (*_CIVIL, "track", "overhead_line")


@dataclass(frozen=True)
class Unknown:
    """A positive number with a lognormal prior."""

    prior: float
    spread: float
    meaning: Message
    factor: dict[str, Any] | None = None
    """What it multiplies, if it moves AEL."""


UNKNOWNS = {
    "civil": Unknown(
        1,
        0.4,
        msg("factor on the medians of civil structures"),
        {"acts_on": "median", "families": _CIVIL},
    ),
    "track": Unknown(
        1, 0.4, msg("factor on the medians of track"), {"acts_on": "median", "families": ("track",)}
    ),
    # No curve is published for poles, so this prior is the widest.
    "poles": Unknown(
        1,
        1,
        msg("factor on the medians of the Shinkansen's poles"),
        {"acts_on": "median", "families": _ALL[3:]},
    ),
    # The inverse of what the example of column jacketing gains.
    "pre-1995": Unknown(
        1 / 1.5,
        0.25,
        msg("factor on the medians of concrete built before 1995, not retrofitted"),
        {"acts_on": "median", "families": ("concrete",), "design": "pre-1995"},
    ),
    "cost": Unknown(1, 0.7, msg("factor on every loss"), {"acts_on": "loss", "families": _ALL}),
    "days": Unknown(1, 1, msg("factor on every repair time")),
    "shinkansen_days": Unknown(1, 0.7, msg("factor on the repair times of a Shinkansen")),
    "urban_days": Unknown(1, 0.7, msg("factor on the repair times of an urban line")),
    "regional_days": Unknown(1, 0.7, msg("factor on the repair times of a regional line")),
    "exponent": Unknown(0.5, 0.3, msg("repair time grows as the number of sites to this power")),
    "days_sigma": Unknown(1.2, 0.3, msg("standard deviation of ln days, with damage")),
    # JR East slows its trains at an SI of 6 cm/s, and stops them at 12. SI is taken as 1.18 PGV.
    "stop_pgv": Unknown(math.sqrt(6 * 12) / 1.18, 0.5, msg("PGV in cm/s at which trains stop")),
    "inspection_days": Unknown(0.25, 0.7, msg("days to inspect 10 km that shook at 20 cm/s")),
    "inspection_exponent": Unknown(
        1, 0.5, msg("inspection time grows as the shaking to this power")
    ),
    "inspection_sigma": Unknown(0.7, 0.3, msg("standard deviation of ln days, without damage")),
    "cost_sigma": Unknown(0.9, 0.3, msg("standard deviation of ln cost")),
}
Values = dict[str, float]
PRIOR: Values = {name: unknown.prior for name, unknown in UNKNOWNS.items()}


def _median_at(intensity: float, damaged_share: float) -> float:
    """The median PGV of a curve through a published rate of damage."""
    return float(subduction_pgv(np.array(intensity)) * math.exp(-BETA * ndtri(damaged_share)))


def _between(*medians: float) -> float:
    return math.prod(medians) ** (1 / len(medians))


# Tokyo's 2022 estimate at intensity 6+, for conventional and Shinkansen piers: any damage, and major damage.
_PIER = _between(_median_at(6.25, 0.0344), _median_at(6.25, 0.267))
_TO_MAJOR = _between(_median_at(6.25, 0.0029), _median_at(6.25, 0.0267)) / _PIER
_STEPS = (1, math.sqrt(_TO_MAJOR), _TO_MAJOR)
# The Cabinet Office's 2013 sites per 100 m at 6-, for conventional lines and the Shinkansen.
_TRACK = _median_at(5.75, 0.203)
_SHINKANSEN_FACTOR = _median_at(5.75, 0.04) / _TRACK
_FAILURE_COST = 54 / 0.18
"""In Omine et al. (2011), slight damage costs 54 a km, and is 0.18 failures."""
_SITE_COST = 12
_HAZUS_DAYS = (0.9, 3.3, 15, 65)

_NOTES = {
    "pier": "the prior follows the pier damage rates of Tokyo's 2022 estimate",
    "earthwork": "the prior follows the failures per km of Omine et al. (2011), and each published curve's ratio to it",
    "tunnel": "the prior is the published curve, raised as much as the embankment's",
    "track": "the prior follows the Cabinet Office's 2013 sites per km, not checked against the original paper",
    "poles": "no curve is published, so the prior is the piers'",
    "ground poles": "no curve is published, so it follows the piers'",
    "loss": "one factor on the prior costs, which are those of Omine et al. (2011) or round figures",
    "days": "one factor on Hazus's restoration times for track, which are second-hand",
    "beta": "0.5, as Omine et al. (2011) assume",
    "length": "one damaged site is taken to be this long",
    "counts": "round figures",
}


@cache
def _paper() -> Library:
    return read_library("omine-2011")


@cache
def _shipped() -> Library:
    """It holds what no ledger can tell: the mix by landform, and the errors of that and of the hazard."""
    return read_library(OBSERVED)


@cache
def _paper_pgv(name: str) -> tuple[float, ...]:
    """The paper library's medians, as surface PGV."""
    structure, ln_pgv = _paper().structures[name], np.linspace(1, 7, 6001)
    return tuple(
        float(np.exp(np.interp(0.5, column, ln_pgv))) for column in structure.fragility(ln_pgv).T
    )


@cache
def _raising() -> float:
    """From the paper's states of a whole km to the chance that 100 m fails, matched at intensity 6."""
    ln_pgv = np.log(subduction_pgv(np.array([6.0])))
    failures = _paper().structures["embankment"].loss_per_100m(ln_pgv)[0] / _FAILURE_COST
    return _median_at(6.0, failures) / _paper_pgv("embankment")[1]


def _entry(
    values: Values, kind: str, length_m: float, states: dict[str, tuple[Any, ...]], **more: Any
) -> dict[str, Any]:
    """Each state is its prior median, loss and rank among Hazus's times, and perhaps its counts."""
    factor = values[{"track": "track", "poles": "poles"}.get(kind, "civil")]
    rows: list[dict[str, Any]] = [
        {"name": name, "median": median * factor, "loss": loss * values["cost"]}
        | {"days": _HAZUS_DAYS[rank] * values["days"], "counts": counts[0] if counts else {}}
        for name, (median, loss, rank, *counts) in states.items()
    ]
    assumed = {"beta": _NOTES["beta"], "reference_length_m": _NOTES["length"]}
    return {
        "family": {
            "pier": "concrete",
            "tunnel": "concrete",
            "poles": "overhead_line",
            "ground poles": "earthwork",
        }.get(kind, kind),
        "reference_length_m": length_m,
        "beta": BETA,
        "states": rows,
        "fitted": {"median": _NOTES[kind], "loss": _NOTES["loss"], "days": _NOTES["days"]},
        "assumed": assumed
        | ({"counts": _NOTES["counts"]} if any(row["counts"] for row in rows) else {}),
        **more,
    }


def _three(
    first_median: float, losses: tuple[float, ...], *counts: dict[str, float]
) -> dict[str, tuple[Any, ...]]:
    names = ("slight", "moderate", "major")
    return {
        name: (first_median * _STEPS[i], losses[i], i + 1, *counts[i : i + 1])
        for i, name in enumerate(names)
    }


def _structure(name: str, values: Values) -> dict[str, Any]:
    paper, raised = _paper().structures[name], [median * _raising() for median in _paper_pgv(name)]
    losses = tuple(state.loss for state in paper.states)
    if name == "viaduct":  # major damage rebuilds it, at about 10 billion a km
        entry = _entry(
            values, "pier", 40, _three(_PIER, (_SITE_COST, losses[1], 400), *[{"columns": 2.0}] * 3)
        )
    elif name == "bridge":
        entry = _entry(values, "pier", 100, _three(_PIER, losses))
    elif name.endswith("tunnel"):
        states = {state: (raised[i], losses[i], i + 1) for i, state in enumerate(paper.state_names)}
        entry = _entry(values, "tunnel", 500, states)
    elif len(raised) == 1:
        entry = _entry(
            values, "earthwork", 100, {"major": (raised[0] * _TO_MAJOR, _FAILURE_COST, 3)}
        )
    else:
        entry = _entry(
            values, "earthwork", 100, _three(raised[1], (_SITE_COST, losses[0], _FAILURE_COST))
        )
    kept = paper.model_dump(
        include={"description", "aliases", "share", "concrete"}, exclude_none=True
    )
    entry["assumed"] |= {"concrete": paper.assumed["concrete"]} if paper.concrete else {}
    entry["published"] = {"share": "Omine et al. (2011), table 4"} if paper.share else {}
    poles = ["overhead_line_at_grade" if entry["family"] == "earthwork" else "overhead_line"]
    return kept | entry | {"equipment": ["track"] + poles * (not name.endswith("tunnel"))}


def _line_class(
    factors: dict[str, float], cost_factor: float, mix: dict[str, float], why: dict[str, str]
) -> dict[str, Any]:
    return {"mix": mix, "median_factors": factors, "cost_factor": cost_factor, "assumed": why}


def _line_classes(values: Values) -> dict[str, Any]:
    costs = {"cost_factor": "costs are those of a double track"}
    sturdy = dict.fromkeys(("earthwork", "track"), _SHINKANSEN_FACTOR)
    # Only the Shinkansen's tall poles have been counted, so those of other lines keep the piers' curve.
    low_poles = {"overhead_line": values["civil"] / values["poles"]}
    classes = {
        "shinkansen": _line_class(
            sturdy,
            1,
            {"viaduct": 0.37, "bridge": 0.11, "bored_tunnel": 0.39, "embankment": 0.13},
            {
                "mix": "a mean of seven lines, not checked against the original paper",
                "median_factors": _NOTES["track"],
            }
            | costs,
        ),
        "urban": _line_class(
            sturdy | low_poles,
            1,
            _paper().shares,
            {
                "median_factors": "track and earthwork as on the Shinkansen, since urban lines withstood 2011 "
                "and 2018; poles as piers"
            }
            | costs,
        )
        | {"published": {"mix": "Omine et al. (2011), table 4"}},
        "regional": _line_class(
            low_poles,
            0.5,
            {"viaduct": 0.02, "bridge": 0.04, "bored_tunnel": 0.08, "embankment": 0.86},
            {
                "mix": _NOTES["counts"],
                "median_factors": "the curves are those of a conventional line; poles as piers",
                "cost_factor": "a single track costs half",
            },
        ),
    }
    for name, shipped in _shipped().line_classes.items():
        own = classes[name]
        own |= {"mix_by_landform": shipped.mix_by_landform, "repair_factor": values[f"{name}_days"]}
        own["fitted"] = {
            "mix_by_landform": shipped.fitted["mix_by_landform"],
            "repair_factor": _ON_LEDGER,
        }
    return classes


def document(values: Values, covariance: Any = None, name: str = "trial") -> dict[str, Any]:
    """`covariance` is that of the logarithms of all the unknowns."""
    track = {
        "slight": (_TRACK, 1, 0, {"track": 1.0}),
        "major": (_TRACK * _TO_MAJOR, 7, 1, {"track": 1.0}),
    }
    # Wire and fittings fail one step before the poles do.
    poles = {"slight": (_PIER / _STEPS[1], 1, 0), "major": (_PIER, _SITE_COST, 1, {"poles": 1.0})}
    moving = [
        i
        for i, unknown in enumerate(UNKNOWNS.values())
        if unknown.factor and covariance is not None
    ]
    beyond_ledger, shipped = {"mix_sigma", "hazard_sigma"}, _shipped().fit
    assert shipped
    closure = {
        name: values[name] for name in ("stop_pgv", "inspection_days", "inspection_sigma")
    } | {
        "inspection_exponent": min(values["inspection_exponent"], 4),
        "exponent": min(values["exponent"], 1),
        "sigma": values["days_sigma"],
        "scatter": "weibull",
    }
    return {
        "name": name,
        "structures": {key: _structure(key, values) for key in _paper().structures},
        "equipment": {
            "track": _entry(values, "track", 100, track, description="Rails, sleepers and ballast"),
            "overhead_line": _entry(
                values, "poles", 50, poles, description="Poles and wire on viaducts and bridges"
            ),
            # The counted poles stood on the Shinkansen's viaducts, which shake them harder than the ground does.
            "overhead_line_at_grade": _entry(
                values, "ground poles", 50, poles, description="Poles and wire at grade"
            ),
        },
        "options": {
            name: option.model_dump(exclude_defaults=True)
            for name, option in _paper().options.items()
        },
        "line_classes": _line_classes(values),
        "designs": {
            "pre-1995": {
                "median_factors": {"concrete": values["pre-1995"]},
                "fitted": {"median_factors": _ON_LEDGER},
            },
            "retrofitted": {},
            "modern": {
                "median_factors": {"concrete": 1.25},
                "assumed": {"median_factors": "no record tests it"},
            },
        },
        "closure": closure | {"fitted": dict.fromkeys(closure, _ON_LEDGER)},
        "fit": {
            "cost_sigma": values["cost_sigma"],
            "factors": [
                {"name": name, **one.factor}
                for name, one in UNKNOWNS.items()
                if one.factor and moving
            ],
            "covariance": np.asarray(covariance)[np.ix_(moving, moving)].tolist() if moving else [],
            **shipped.model_dump(include=beyond_ledger),
            "fitted": {"cost_sigma": _ON_LEDGER, "covariance": _ON_LEDGER}
            | {name: how for name, how in shipped.fitted.items() if name in beyond_ledger},
        },
    }
