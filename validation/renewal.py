"""This section compares the BPT distribution's 30-year chances with those that J-SHIS lists."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from geo_risk.common.runlog import RunLog
from geo_risk.files.archives import contents
from geo_risk.sources.jshis.inventory import take_inventory
from geo_risk.sources.jshis.later_years import LISTED_YEAR, LaterChances, Method
from geo_risk.sources.jshis.read import later_chances
from geo_risk.sources.load import SourceRules, load_sources
from geo_risk.sources.model import SourceModel
from geo_risk.sources.recurrence import chance_of
from validation import runs
from validation.document import Section, Verdict, bullets, finding, paragraph, table

_NANKAI = "ANNKI"
_SAGAMI = "ASGMI"
_UNZEN = "F012904"
_TOKACHI_AND_NEMURO = "ATNI1"
_SHOWN = (_NANKAI, _SAGAMI, "ASNKT", "ATKCH", "ANMRO", _TOKACHI_AND_NEMURO)
_YEARS = (2017, 2024, 2026, 2037)
_OFFICIAL_NANKAI_2024 = 0.778
_ROUNDING = 0.005
_ON_THE_SURFACE_KM = 3.0
_NEGLIGIBLE = 1.5e-4


@dataclass(frozen=True)
class Comparison:
    """These are the 30-year chances of one source at the files' epoch."""

    code: str
    name: str
    agrees: bool
    listed: float
    computed: float
    listed_with_joint: float
    """This adds the ruptures that a segment shares with its neighbours."""

    @property
    def is_shared(self) -> bool:
        """Say whether the joint ruptures make up the difference."""
        difference = abs(self.listed_with_joint - self.computed)
        return not self.agrees and difference <= _ROUNDING * self.computed


def chances(data: Path, year: int) -> LaterChances:
    folder = runs.jshis(data)["sources"]
    members = [member for file in folder.iterdir() for member in contents(file, lambda _: True)]
    return later_chances(take_inventory(members, "AVR", folder), year)


def chance_from(data: Path, code: str, year: int) -> float:
    activity = chances(data, year).activities()[code]
    assert activity
    return chance_of(activity.renewal_rate)


@cache
def comparisons(data: Path) -> list[Comparison]:
    """Compare every source that has a mean interval, an elapsed time and an alpha."""
    at_epoch = chances(data, LISTED_YEAR)
    model = load_sources(runs.jshis(data)["sources"], SourceRules(), RunLog())
    rated = {code: activity for code, activity in at_epoch.listed.items() if activity}
    listed = {code: chance_of(activity.renewal_rate) for code, activity in rated.items()}
    joint_codes = [code for code, method in at_epoch.methods.items() if method is Method.JOINT]
    rows = []
    for code, activity in rated.items():
        if activity.recurrence is None:
            continue
        shared = []
        if activity.process == "BSI":
            shared = [listed[joint] for joint in joint_codes if _is_part_of(model, code, joint)]
        row = Comparison(
            code=code,
            name=activity.name,
            agrees=at_epoch.methods[code] is Method.FORMULA,
            listed=listed[code],
            computed=chance_of(activity.recurrence.rate()),
            listed_with_joint=listed[code] + sum(shared),
        )
        rows.append(row)
    return rows


def _is_part_of(model: SourceModel, segment: str, joint: str) -> bool:
    """The files do not say which segments break together, but their surfaces show it."""
    ids = [source.id for source in model.sources]
    ruptures = model.ruptures
    middle = ruptures.centre[ruptures.source == ids.index(segment)]
    surface = ruptures[np.flatnonzero(ruptures.source == ids.index(joint))]
    return bool(surface.distances_km(middle).min() < _ON_THE_SURFACE_KM)


def section(data: Path) -> Section:
    rows = comparisons(data)
    agreeing = [row for row in rows if row.agrees]
    worst = max(abs(row.computed / row.listed - 1) for row in agreeing if row.listed)
    nankai = chance_from(data, _NANKAI, 2024)
    lead = paragraph(
        "`renewal` moves J-SHIS's 30-year chances on from 2017 by the Brownian passage time (BPT) "
        f"distribution. The files give its three parameters for {len(rows)} sources. For 2017 it "
        f"gives the listed chance of {len(agreeing)} of them, within {worst:.1%}, which is the "
        "rounding to three digits. That counts the listed 0 for a chance under 0.001%, and the "
        "mean of BPT and Poisson in `COM` rows.",
        finding(
            round(nankai, 3) == _OFFICIAL_NANKAI_2024,
            f"For Nankai in 2024 it gives {nankai:.3f}, as J-SHIS does (not checked against the "
            "original).",
        ),
        f"The other {len(rows) - len(agreeing)} start from their listed chance, and change by as "
        "much as the distribution does:",
    )
    names = {code: activity.name for code, activity in chances(data, 0).listed.items() if activity}
    header = ["Chance in 30 years from", *map(str, _YEARS)]
    by_year = [
        (names[code], *(f"{chance_from(data, code, year):.1%}" for year in _YEARS))
        for code in _SHOWN
    ]
    verdict = Verdict(
        "Chances for the coming 30 years",
        "Yes, as far as the 2017 evaluations go",
        f"BPT gives {len(agreeing)} of {len(rows)} listed chances, and J-SHIS's {nankai:.3f} for "
        "Nankai in 2024",
    )
    blocks = [
        "## The chances of the next 30 years",
        lead,
        _differences([row for row in rows if not row.agrees]),
        _without_parameters(data),
        table(header, by_year),
    ]
    return Section(blocks, [verdict])


def _differences(rows: list[Comparison]) -> str:
    shared = [row for row in rows if row.is_shared]
    others = {row.code: row for row in rows if not row.is_shared}
    sagami = others.pop(_SAGAMI)
    unzen = others.pop(_UNZEN)
    small = "; ".join(
        f"{row.name}, {row.listed_with_joint:.4%} listed and {row.computed:.4%} computed"
        for row in others.values()
    )
    return bullets(
        f"{len(shared)} are segments that can break with their neighbours. Their listed chances "
        f"and those of their joint ruptures add up to the BPT chance, within {_ROUNDING:.1%}.",
        f"The Sagami Trough is listed at {sagami.listed:.1%}, and its parameters give "
        f"{sagami.computed:.1%}. Our copy has the maximum case, so the listed chance is probably "
        "the top of the official range, which one interval cannot give.",
        finding(
            abs(unzen.listed_with_joint / -np.expm1(-30 / 2100) - 1) < _ROUNDING,
            f"{unzen.name} is marked as BPT, which gives {unzen.computed:.1%}. With its joint "
            f"rupture it is listed at {unzen.listed_with_joint:.2%}, which is its Poisson chance.",
        ),
        finding(
            all(row.computed < _NEGLIGIBLE for row in others.values()),
            f"We found no cause for {len(others)} very small chances: {small}.",
        ),
    )


def _without_parameters(data: Path) -> str:
    methods = list(chances(data, LISTED_YEAR).methods.values())
    return paragraph(
        "Ruptures of several segments have no parameters. That of Tokachi-oki with Nemuro-oki is "
        "listed at 0.167 times the product of their two chances, in 30 years and in 50, and so it "
        f"follows that product. The other {methods.count(Method.JOINT)} keep their listed chances.",
        finding(Method.UNKNOWN not in methods, "No other source is left as it was in 2017."),
    )
