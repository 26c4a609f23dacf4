"""This section compares how often the national model expects strong shaking with JMA's records.

`python -m validation.records.frequent_shaking` writes the regional ratios that the pages quote.
"""

import os
from functools import cache
from pathlib import Path
from typing import NamedTuple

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


class _Period(NamedTuple):
    window: str
    """This is the period's name in the table of recorded rates."""
    first_year: float
    last_year: float


_PERIODS = {
    "since_1997": _Period("B", 1997, 2026.5),
    "before_1997": _Period("1919-1996", 1919, 1997),
}
_INTENSITY = 4.5
_DEFAULT_MODEL = "si-midorikawa-1999"
_NEWER_MODEL = "morikawa-fujiwara-2013"
_ALL_REGIONS = "Main islands"
_TOKYO = "Greater Tokyo"
_CENTRES_PER_REGION = 16
_LAYER_HEADING = (
    "# Written by `python -m validation.records.frequent_shaking`; docs/validation.md has the "
    "method.\n"
    "# The national model's rate of intensity 4.5 and above, over the rate that JMA's stations "
    "recorded.\n"
    "# A place belongs to the region of the nearest centre. The centres are FITTED to the "
    "stations' positions.\n"
)


def section(data: Path) -> Section:
    ratios = _model_over_record(data)
    header = [
        "Model over record",
        "S&M, since 1997",
        "S&M, 1919 to 1996",
        "M&F, since 1997",
        "M&F, 1919 to 1996",
    ]
    rows = [
        (region, *(f"{ratio:.1f}" for ratio in region_ratios))
        for region, region_ratios in ratios.iterrows()
    ]
    tokyo = ratios[_DEFAULT_MODEL].loc[_TOKYO]
    national = ratios[_DEFAULT_MODEL].loc[_ALL_REGIONS]
    sigma = _hazard_sigma(ratios, _DEFAULT_MODEL)
    shipped_sigma = geo_risk.read_library(runs.OBSERVED).fit.hazard_sigma

    lead = paragraph(
        "The table sets J-SHIS's 2017 sources against JMA's station records. Each figure is the "
        f"model's rate of intensity {_INTENSITY} or more, divided by the recorded rate at the "
        "same stations in the same years. S&M is the default ground-motion model, Si and "
        "Midorikawa (1999), and M&F is Morikawa and Fujiwara (2013) with D1400 assumed to be "
        f"{REFERENCE_D1400_M:.0f} m. The records of 2011 and 2016 are partly estimated, most of "
        "2020 and 2021 is missing, and before 1996 intensity was felt and not measured."
    )
    excess = paragraph(
        finding(
            tokyo.min() > 2,
            "**The model expects more shaking than was recorded, most of all around Tokyo.**",
        ),
        "Part of that is luck: Tokyo has had almost no large earthquake nearby since 1924, and a "
        "few earthquakes make each count. Four centuries of intensities give Tokyo 0.012 to 0.017 "
        "a year at class 6 (Bozkurt, Stein and Toda, 2007), which is close to the model's 0.020. "
        "So we do not scale the national model.",
    )
    hazard_error = paragraph(
        "Instead, the range of AEL includes a lognormal error of the hazard, with a standard "
        "deviation of",
        finding(abs(shipped_sigma - sigma) < 0.02, f"{sigma:.2f}."),
        "That is the part of the error which the two periods share: the root of the mean product "
        "of their logarithms over the ten regions, in which each period's own luck cancels. For "
        f"M&F it is {_hazard_sigma(ratios, _NEWER_MODEL):.2f}, but the same range serves both. "
        "The rarer shaking that causes most of the loss has too few records to be tested in this "
        "way.",
    )
    verdict = Verdict(
        "How often a line shakes",
        "Within a factor of 2 nationally",
        f"{national['since_1997']:.1f} times the record since 1997, and "
        f"{tokyo['since_1997']:.1f} in Tokyo",
    )
    blocks = ["## A century of recorded shaking", lead, table(header, rows), excess, hazard_error]
    return Section(blocks, [verdict])


def _hazard_sigma(ratios: pd.DataFrame, model: str) -> float:
    """Return the part of a model's error that the two periods share."""
    ln_ratios = np.log(ratios[model].drop(_ALL_REGIONS))
    return float(np.sqrt(ln_ratios.prod(axis=1).mean()))


@cache
def _model_over_record(data: Path) -> pd.DataFrame:
    """Return the expected rate over the recorded rate, as regions x (model, period)."""
    stations = _stations(data)
    sites = Sites(stations["lon"].to_numpy(), stations["lat"].to_numpy())
    recorded = pd.read_csv(data / "records/rates_by_region.tsv", sep="\t")
    recorded = recorded[recorded["level"] == _INTENSITY]
    recorded_rates = recorded.set_index(["window", "region"])["observed"]

    sources = load_sources(runs.jshis(data)["sources"], SourceRules(), RunLog())
    models: dict[str, GroundMotionModel] = {
        _DEFAULT_MODEL: SiMidorikawa1999(),
        _NEWER_MODEL: MorikawaFujiwara2013(sources.sources, BEDROCK_VS_M_S, REFERENCE_D1400_M),
    }
    columns = {}
    for model_name, model in models.items():
        motion = GroundMotion(
            sources, model, max_distance_km=300, truncation=3, interpolates_distant=True
        )
        curves = hazard_curves(motion, sites, Runner(Threads(), RunLog()))
        station_rates = _station_rates(curves, stations["arv"].to_numpy())
        for period_name, period in _PERIODS.items():
            expected = _regional_rates(stations, station_rates, period)
            observed = recorded_rates[period.window][expected.index]
            columns[model_name, period_name] = expected / observed
    return pd.DataFrame(columns).sort_values((_DEFAULT_MODEL, "since_1997"), ascending=False)


def _station_rates(curves: HazardCurves, amplification: np.ndarray) -> np.ndarray:
    """Return the annual rate at which each station reaches the intensity."""

    def rate_above(level_rates: np.ndarray, surface_pgv: np.ndarray) -> np.ndarray:
        of_one_kind = HazardCurves(curves.levels, level_rates, np.zeros_like(curves.shallow))
        return of_one_kind.rate_above(surface_pgv / amplification[:, None])[:, 0]

    # Crustal and subduction earthquakes reach an intensity at different PGVs.
    intensity = np.array(_INTENSITY)
    shallow = rate_above(curves.shallow, shallow_pgv(intensity))
    subduction = rate_above(curves.subduction, subduction_pgv(intensity))
    return shallow + subduction


def _regional_rates(stations: pd.DataFrame, rates: np.ndarray, period: _Period) -> pd.Series:
    """Average the stations' rates by region, weighted by the years that each ran in the period."""

    def year_in_period(stamps: pd.Series) -> pd.Series:
        years = station_records.year_of(stamps).fillna(period.last_year)
        return years.clip(period.first_year, period.last_year)

    years = year_in_period(stations["end"]) - year_in_period(stations["start"])
    by_station = pd.DataFrame({"expected_count": rates * years, "years": years})
    sums = by_station.groupby(stations["region"]).sum()
    sums.loc[_ALL_REGIONS] = sums.sum()
    return sums["expected_count"] / sums["years"]


def _stations(data: Path) -> pd.DataFrame:
    stations = station_records.stations(data).dropna(subset=["lon", "lat", "arv"])
    return stations[stations["region"] != "Small islands"].reset_index(drop=True)


def main() -> None:
    data = Path(os.environ["GEO_RISK_REFERENCE_DATA"]).resolve()
    ratios = _model_over_record(data)
    regions = [
        _region_as_toml(name, stations, ratios)
        for name, stations in _stations(data).groupby("region")
    ]
    LAYER.write_text("\n".join([_LAYER_HEADING, *regions]), encoding="utf-8")
    print(ratios.round(2))
    print(f"hazard_sigma = {_hazard_sigma(ratios, _DEFAULT_MODEL):.2f}")


def _region_as_toml(name: str, stations: pd.DataFrame, ratios: pd.DataFrame) -> str:
    lines = ["[[regions]]", f'name = "{name}"']
    for model in (_DEFAULT_MODEL, _NEWER_MODEL):
        by_period = ratios.loc[name, model].round(3).to_dict()
        entries = ", ".join(tomli_w.dumps(by_period).splitlines())
        lines.append(f"{model} = {{ {entries} }}")
    places = stations[["lon", "lat"]].to_numpy()
    centres, _ = kmeans2(places, _CENTRES_PER_REGION, minit="++", seed=0)
    lines.append(f"centres = {sorted(centres.round(2).tolist())}")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    main()
