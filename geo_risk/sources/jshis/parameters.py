"""This module reads the activity and attenuation tables, and supplies what the files lack."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from geo_risk.common.arrays import Floats
from geo_risk.common.messages import msg
from geo_risk.common.text import parse_number
from geo_risk.sources.jshis.records import UNDEFINED, Records
from geo_risk.sources.model import Correction, Group, Source, Tectonic
from geo_risk.sources.recurrence import PERIOD_YEARS, Recurrence

# Nankai and Sagami each have one rate, which patterns share by weights that the files lack.
# Some Nankai patterns are pairs of ruptures, so its weights add up to more than 1.
PATTERN_WEIGHTS = {
    "ANNKI": {
        "ANN10": 0.0125, "ANN11": 0.0125, "ANN12": 0.0125, "ANN13": 0.0125, "ANN20": 0.1625,
        "ANN21": 0.1625, "ANN30": 0.0125, "ANN31": 0.0125, "ANN40": 0.025, "ANN41": 0.025,
        "ANN50": 0.05, "ANN60": 0.075, "ANN70": 0.375, "ANN80": 0.425, "ANN90": 0.125,
    },
    "ASGMI": {
        "ASG01": 0.37, "ASG02": 0.06, "ASG03": 0.30, "ASG04": 0.05, "ASG05": 0.03,
        "ASG06": 0.01, "ASG07": 0.01, "ASG08": 0.02, "ASG09": 0.11, "ASG10": 0.04,
    },
}  # fmt: skip
PATTERN_ASSUMPTION = msg(
    "Sources: the weights of the Nankai and Sagami rupture patterns are assumed, as J-SHIS's "
    "files lack them (Nankai's follow GEM's conversion of the model; Sagami's are unchecked)."
)
BORROWED_ATTENUATION = {"PLE_ATKNM": "PLE_ATNI1"}
UNRATED_FAULTS = 5
"""The one known copy of the 2017 edition gives this many faults a shape but no activity row."""
SOUTH_WEST_ZONE = 4
REGIMES = {"CRUST": Tectonic.CRUSTAL, "INTER": Tectonic.INTERFACE, "INTRA": Tectonic.SLAB}

_GROUP_NAMES = {
    "PLE_ANNKI": "Nankai Trough",
    "PLE_ASGMI": "Sagami Trough",
    "LND_A98F": "Major active faults",
    "LND_AGR1": "Other active faults",
    "PSE_CPCF INTER": "Pacific plate, interface",
    "PSE_CPCF INTRA": "Pacific plate, slab",
    "PSE_CPHL INTER": "Philippine Sea plate, interface",
    "PSE_CPHL INTRA": "Philippine Sea plate, slab",
    "LND_C": "Crustal background",
    "LND_": "Japan Sea margin",
    "": "Other subduction sources",
}


def group_of(code: str, regime: str = "") -> Group:
    """Return the group of the sources with this earthquake code and regime."""
    key = f"{code} {regime}"
    name = next(name for prefix, name in _GROUP_NAMES.items() if key.startswith(prefix))
    return Group(name, shallow=code.startswith("LND"))


def philippine_slab_zone(source: Source) -> int | None:
    """Return the source's zone of the Philippine Sea slab, or None if it is no such zone."""
    kind, _, zone = source.id.rpartition("_")
    return int(zone) if kind == "PSE_CPHL_INTRA" and zone.isdecimal() else None


@dataclass(frozen=True)
class Activity:
    """An Activity is a fault's annual rate under each occurrence model."""

    name: str
    poisson_rate: float
    renewal_rate: float
    is_partial: bool = False
    """The row lacks what one of the rates needs, so the other stands in."""
    process: str = "POI"
    recurrence: Recurrence | None = None
    """This is None unless the row gives all that the BPT distribution needs."""


def read_activity(records: Records) -> dict[str, Activity | None]:
    """Return the rates by fault code, with None for a fault that J-SHIS has not evaluated."""
    activities: dict[str, Activity | None] = {}
    while records.remaining:
        code, process, interval, elapsed, alpha, probability_30y, _, *name = records.fields(7)
        if code in activities:
            raise records.error(msg("{code} is listed twice", code=code))
        activity = _activity(records, process, interval, probability_30y, ", ".join(name))
        if activity:
            recurrence = _recurrence(process, interval, elapsed, alpha)
            activity = replace(activity, process=process, recurrence=recurrence)
        activities[code] = activity
    return activities


def _recurrence(process: str, interval: str, elapsed: str, alpha: str) -> Recurrence | None:
    interval_years = parse_number(interval) or 0
    elapsed_years = parse_number(elapsed)
    variation = parse_number(alpha) or 0
    if elapsed_years is None or elapsed_years < 0 or interval_years <= 0 or not 0 < variation < 10:
        return None
    return Recurrence(interval_years, elapsed_years, variation, is_half_poisson=process == "COM")


def _activity(
    records: Records, process: str, interval: str, probability_30y: str, name: str
) -> Activity | None:
    if process == "XXX":
        return None
    if process not in ("POI", "BPT", "COM", "BSI", "PSI", "SIM"):
        raise records.error(msg("the process {process!r} is unknown", process=process))
    # The intervals of faults that can break together count the joint ruptures too.
    breaks_alone = process in ("POI", "BPT", "COM")
    poisson = None
    renewal = None
    if breaks_alone and interval != UNDEFINED:
        if records.number(interval) <= 0:
            raise records.error(
                msg("an interval of {interval} years gives no rate", interval=interval)
            )
        poisson = 1 / float(interval)
    # Three digits round a near certainty to 1, which hides its rate.
    if probability_30y != UNDEFINED:
        probability = records.number(probability_30y)
        is_rounded_up = bool(poisson) and probability == 1
        if not is_rounded_up:
            if not 0 <= probability < 1:
                cause = msg(
                    "a probability of {probability_30y} gives no rate",
                    probability_30y=probability_30y,
                )
                raise records.error(cause)
            renewal = -math.log1p(-probability) / PERIOD_YEARS
    if renewal is not None and (poisson or not breaks_alone):
        return Activity(name, poisson or renewal, renewal)
    # A probability of 0 for the next 30 years says nothing of the long term.
    rate = poisson or renewal
    return Activity(name, rate, rate, is_partial=process != "POI") if rate else None


@dataclass(frozen=True)
class Attenuation:
    """An Attenuation says how the sources of one code enter the ground-motion model."""

    tectonic: Tectonic
    is_disc: bool
    converts_magnitude: bool
    correction: Correction

    def moment_magnitude(self, listed: ArrayLike) -> Floats:
        """Return Mw. A listed magnitude is Mw already if it is negative, and Mj if positive."""
        listed = np.asarray(listed, float)
        from_mj = 0.78 * listed + 1.08 if self.converts_magnitude else listed
        return np.where(listed < 0, -listed, from_mj)


def read_attenuation(records: Records) -> dict[str, list[Attenuation]]:
    rows: dict[str, list[Attenuation]] = {}
    while records.remaining:
        code, *texts = records.fields(5)
        tectonic, shape, conversion, correction = (records.number(text) for text in texts[:4])
        if tectonic not in (1, 2, 3) or shape not in (1, 2, 3, 4) or conversion not in (1, 2):
            raise records.error(msg("a type code is unknown"))
        if correction not in (0, 1, 2):
            raise records.error(msg("the correction code is unknown"))
        row = Attenuation(
            Tectonic(int(tectonic)),
            is_disc=shape == 2,
            converts_magnitude=conversion == 2,
            correction=Correction(int(correction)),
        )
        rows.setdefault(code, []).append(row)
    return rows
