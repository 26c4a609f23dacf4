"""How often the national model expects strong shaking at JMA's stations, and how often it was recorded.

`python -m validation.records.frequent_shaking` writes the regional ratios that the pages quote.
"""

import os
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w
from scipy.cluster.vq import kmeans2

import geo_risk
from geo_risk.common.intensity import shallow_pgv, subduction_pgv
from geo_risk.common.runlog import RunLog
from geo_risk.common.runner.parallel import Runner, Threads
from geo_risk.ground.base import BEDROCK_VS_M_S
from geo_risk.shaking.ground_motion import GroundMotion
from geo_risk.shaking.hazard import HazardCurves, hazard_curves
from geo_risk.shaking.models.interface import GroundMotionModel, Sites
from geo_risk.shaking.models.morikawa_fujiwara_2013 import REFERENCE_D1400_M, MorikawaFujiwara2013
from geo_risk.shaking.models.si_midorikawa_1999 import SiMidorikawa1999
from geo_risk.sources.load import SourceRules, load_sources
from geo_risk.study.shaking_record import LAYER
from validation import runs
from validation.document import Section, Verdict, finding, paragraph, table
from validation.records import station_records

_INTENSITY = 4.5
_MODELS = ("si-midorikawa-1999", "morikawa-fujiwara-2013")
_PERIODS = {"since_1997": ("B", 1997, 2026.5), "before_1997": ("1919-1996", 1919, 1997)}
_ALL, _TOKYO = "Main islands", "Greater Tokyo"
_CENTRES = 16
_HEADING = """\
# Written by `python -m validation.records.frequent_shaking`; docs/validation.md has the method.
# The national model's rate of intensity 4.5 and above, over the rate that JMA's stations recorded.
# A place belongs to the region of the nearest centre. The centres are FITTED to the stations' positions.
"""


def section(data: Path) -> Section:
    found = ratios(data)
    default, newer = (found[name].drop(_ALL) for name in _MODELS)
    rows = [(region, *(f"{ratio:.1f}" for ratio in own)) for region, own in found.iterrows()]
    periods = ["since 1997", "1919 to 1996"]
    header = [
        "Model over record",
        *(f"{name}, {when}" for name in ("S&M", "M&F") for when in periods),
    ]
    sigma, tokyo = hazard_sigma(default), default.loc[_TOKYO]
    shipped = geo_risk.read_library(runs.OBSERVED).fit.hazard_sigma
    blocks = [
        "## A century of recorded shaking",
        paragraph(
            "The table sets J-SHIS's 2017 sources against JMA's station records. Each figure is the model's rate of",
            f"intensity {_INTENSITY} or more, divided by the recorded rate at the same stations in the same "
            "years. S&M is",
            "the default ground-motion model, Si and Midorikawa (1999), and M&F is Morikawa and Fujiwara (2013) with",
            f"D1400 assumed to be {REFERENCE_D1400_M:.0f} m. The records of 2011 and 2016 are partly estimated, "
            "most of",
            "2020 and 2021 is missing, and before 1996 intensity was felt and not measured.",
        ),
        table(header, rows),
        paragraph(
            finding(
                tokyo.min() > 2,
                "**The model expects more shaking than was recorded, most of all around Tokyo.**",
            ),
            "Part of that is luck: Tokyo has had almost no large earthquake nearby since 1924, and a few earthquakes",
            "make each count. Four centuries of intensities give Tokyo 0.012 to 0.017 a year at class 6 "
            "(Bozkurt, Stein",
            "and Toda, 2007), which is close to the model's 0.020. So we do not scale the national model.",
        ),
        paragraph(
            "Instead, the range of AEL includes a lognormal error of the hazard, with a standard deviation of",
            finding(abs(shipped - sigma) < 0.02, f"{sigma:.2f}."),
            "That is the part of the error which the two periods share: the root of the mean product of their",
            "logarithms over the ten regions, in which each period's own luck cancels. For M&F it is",
            f"{hazard_sigma(newer):.2f}, but the same range serves both. "
            "The rarer shaking that causes most of the loss",
            "has too few records to be tested in this way.",
        ),
    ]
    evidence = f"{found.loc[_ALL, _MODELS[0]].iloc[0]:.1f} times the record since 1997, and {tokyo.iloc[0]:.1f} in Tokyo"
    return Section(
        blocks, [Verdict("How often a line shakes", "Within a factor of 2 nationally", evidence)]
    )


def hazard_sigma(of_model: pd.DataFrame) -> float:
    return float(np.sqrt(np.log(of_model).prod(axis=1).mean()))


@cache
def ratios(data: Path) -> pd.DataFrame:
    """Regions x (model, period)."""
    stations = _stations(data)
    recorded = pd.read_csv(data / "records/rates_by_region.tsv", sep="\t").query(
        "level == @_INTENSITY"
    )
    recorded = recorded.set_index(["window", "region"])["observed"]
    sources = load_sources(runs.jshis(data)["sources"], SourceRules(), RunLog())
    newer = MorikawaFujiwara2013(sources.sources, BEDROCK_VS_M_S, REFERENCE_D1400_M)
    models: tuple[GroundMotionModel, ...] = (SiMidorikawa1999(), newer)
    columns = {}
    for name, model in zip(_MODELS, models, strict=True):
        motion = GroundMotion(sources, model, 300, 3, interpolates_distant=True)
        curves = hazard_curves(
            motion, Sites(*stations[["lon", "lat"]].to_numpy().T), Runner(Threads(), RunLog())
        )
        rates = _rates(curves, stations["arv"].to_numpy())
        for period, (window, first, last) in _PERIODS.items():
            start, end = (
                station_records.year_of(stations[name]).fillna(last) for name in ("start", "end")
            )
            years = end.clip(first, last) - start.clip(first, last)
            sums = (
                pd.DataFrame({"expected": rates * years, "years": years})
                .groupby(stations["region"])
                .sum()
            )
            sums.loc[_ALL] = sums.sum()
            columns[name, period] = sums["expected"] / sums["years"] / recorded[window][sums.index]
    return pd.DataFrame(columns).sort_values((_MODELS[0], "since_1997"), ascending=False)


def _rates(curves: HazardCurves, amplification: np.ndarray) -> np.ndarray:
    """Crustal and subduction earthquakes reach an intensity at different PGVs."""
    none, level = np.zeros_like(curves.shallow), np.array(_INTENSITY)
    parts = ((curves.shallow, shallow_pgv(level)), (curves.subduction, subduction_pgv(level)))
    return sum(
        HazardCurves(curves.levels, own, none).rate_above(pgv / amplification[:, None])
        for own, pgv in parts
    )[:, 0]


def _stations(data: Path) -> pd.DataFrame:
    stations = station_records.stations(data).dropna(subset=["lon", "lat", "arv"])
    return stations[stations["region"] != "Small islands"].reset_index(drop=True)


def main() -> None:
    data = Path(os.environ["GEO_RISK_REFERENCE_DATA"]).resolve()
    found, parts = ratios(data), []
    for name, own in _stations(data).groupby("region"):
        centres = kmeans2(own[["lon", "lat"]].to_numpy(), _CENTRES, minit="++", seed=0)[0].round(2)
        values = {model: found.loc[name, model].round(3).to_dict() for model in _MODELS}
        lines = [
            f"{model} = {{ {tomli_w.dumps(one).strip().replace(chr(10), ', ')} }}"
            for model, one in values.items()
        ]
        parts.append(
            "\n".join(
                [
                    "[[regions]]",
                    f'name = "{name}"',
                    *lines,
                    f"centres = {sorted(centres.tolist())}\n",
                ]
            )
        )
    LAYER.write_text("\n".join([_HEADING, *parts]), encoding="utf-8")
    print(
        found.round(2), f"hazard_sigma = {hazard_sigma(found[_MODELS[0]].drop(_ALL)):.2f}", sep="\n"
    )


if __name__ == "__main__":
    main()
