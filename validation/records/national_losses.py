"""This section runs the recorded earthquakes since 1997 over the national network.

That tests the curves without the hazard.
"""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import pandas as pd
import shapely

import geo_risk
from validation import runs
from validation.document import Section, finding, paragraph, table
from validation.records import hindcast_chart, networks
from validation.records.reference_ledger import name_in_ledger, quake_times, reference_ledger
from validation.records.station_records import FIRST_YEAR, recorded_quakes

_LAST_YEAR = 2025
_FROM_INTENSITY = 5.0
_CRUSTAL_TO_KM = 25
_REACH_DEGREES = 0.25
_SHORTEST_LINE_DEGREES = 0.005
_LISTED_QUAKES = 8

_FISCAL_START = "2008-04-01"
_FISCAL_END = "2020-04-01"
_FISCAL_YEARS = 12
_MINISTRY_BN_YEN_PER_YEAR = 10.8
"""The transport ministry's total for those fiscal years allows at most this much."""


class _Loss(NamedTuple):
    time: pd.Timestamp
    bn_yen: float


def section(data: Path) -> Section:
    losses = _losses(data)
    modelled = losses["bn_yen"]
    recorded = _recorded_costs(data)
    model_over_record = modelled[recorded.index].sum() / recorded.sum()
    in_fiscal_years = losses["time"].between(_FISCAL_START, _FISCAL_END)
    per_fiscal_year = modelled[in_fiscal_years].sum() / _FISCAL_YEARS

    lead = paragraph(
        f"We ran the {len(losses)} earthquakes of {FIRST_YEAR} to {_LAST_YEAR} that reached "
        "intensity 5 upper over today's national network, on their recorded shaking. No hazard "
        "model enters, so this tests the damage curves alone. It uses the shipped library, whose "
        "fit has seen the largest of these costs. A recorded cost is that of one or two "
        "companies, and so a lower bound."
    )
    conclusion = paragraph(
        f"Where a cost is on record, the model's sum is {model_over_record:.1f} times the record. "
        "For the fiscal years 2008 to 2019, the transport ministry's total allows at most "
        f"{_MINISTRY_BN_YEN_PER_YEAR} billion a year, and the model gives {per_fiscal_year:.0f}.",
        finding(
            per_fiscal_year > _MINISTRY_BN_YEN_PER_YEAR,
            "**So the curves probably give too much cost over a whole network.**",
        ),
        "Aftershocks are charged in full here, although they strike what is already broken, and "
        "the records of 2011 and 2016 overstate their shaking.",
    )
    return Section(["## Losses since 1997", lead, _cost_table(modelled, recorded), conclusion])


def _cost_table(modelled: pd.Series, recorded: pd.Series) -> str:
    largest = modelled.nlargest(_LISTED_QUAKES)
    rows = []
    for name, cost in largest.items():
        recorded_cell = f"{recorded[name]:.1f}" if name in recorded else "not found"
        rows.append((hindcast_chart.title(name), f"{cost:.0f}", recorded_cell))

    unlisted_cost = modelled.sum() - largest.sum()
    rows.append((f"The other {len(modelled) - _LISTED_QUAKES}", f"{unlisted_cost:.0f}", ""))
    years = _LAST_YEAR - FIRST_YEAR + 1
    modelled_per_year = f"{modelled.sum() / years:.1f}"
    recorded_per_year = f"at least {recorded.sum() / years:.1f}"
    rows.append(("All, for each year", modelled_per_year, recorded_per_year))
    return table(["Billion JPY", "Model", "Recorded"], rows)


def _recorded_costs(data: Path) -> pd.Series:
    """Return the costs that were read in a source, in billion JPY by earthquake."""
    costs = pd.read_csv(data / "damage/annual.tsv", sep="\t")
    costs = costs.query("kind == 'cost' and evidence == 'read'")
    costs = costs.query("event != 'kobe-1995' and scope != 'Sanriku Railway'")
    return costs["value"].astype(float).groupby(costs["event"]).sum()


def _losses(data: Path) -> pd.DataFrame:
    """Return the `time` and the modelled `bn_yen` of each earthquake."""
    losses = _losses_in_jma_records(data)
    losses |= _losses_only_in_ledger(data, known=losses)
    return pd.DataFrame.from_dict(losses, orient="index", columns=list(_Loss._fields))


def _losses_in_jma_records(data: Path) -> dict[str, _Loss]:
    ledger_quakes = reference_ledger(data).quakes
    losses = {}
    for quake in recorded_quakes(data):
        is_strong = quake.records["at_least"].max() >= _FROM_INTENSITY
        if not is_strong or quake.time.year > _LAST_YEAR:
            continue
        name = name_in_ledger(data, quake) or quake.label[:16]
        shaking = ledger_quakes.get(name, {})
        if "tectonic" not in shaking:
            tectonic = "crustal" if quake.depth_km <= _CRUSTAL_TO_KM else "interface"
            shaking = {"shaking": quake.table(data), "tectonic": tectonic}
        shaken = quake.records.query("at_least >= 4.5")
        losses[name] = _Loss(quake.time, _loss_bn_yen(data, shaken, shaking))
    return losses


def _losses_only_in_ledger(data: Path, known: Collection[str]) -> dict[str, _Loss]:
    """Fill the gaps in JMA's records, of which the main shock of Kumamoto 2016 is one."""
    losses = {}
    for name, time in quake_times(data).items():
        shaking = reference_ledger(data).quakes.get(name, {})
        has_station_table = str(shaking.get("shaking")).endswith(".csv")
        if name not in known and FIRST_YEAR <= time.year <= _LAST_YEAR and has_station_table:
            shaken = _strongly_shaken(pd.read_csv(shaking["shaking"]))
            losses[name] = _Loss(time, _loss_bn_yen(data, shaken, shaking))
    return losses


def _strongly_shaken(records: pd.DataFrame) -> pd.DataFrame:
    """Return the stations at intensity 5 lower or more.

    >>> _strongly_shaken(pd.DataFrame({"jma_class": ["4", "5-", "7"]})).index.tolist()
    [1, 2]
    """
    if "intensity" in records:
        return records.query("intensity >= 4.5")
    if "pgv_cms" in records:
        return records.query("pgv_cms >= 11")
    return records[records["jma_class"].astype(str).str.match("[567]")]


def _loss_bn_yen(data: Path, shaken: pd.DataFrame, shaking: Mapping[str, Any]) -> float:
    """Return the mean loss on the lines near the `shaken` stations."""
    stations = shapely.points(shaken[["lon", "lat"]])
    area = shapely.union_all(shapely.buffer(stations, _REACH_DEGREES))
    lines = []
    for line_class, network in networks.by_line_class(data).items():
        for number, line in enumerate(shapely.get_parts(network.intersection(area))):
            if line.length > _SHORTEST_LINE_DEGREES:
                fields = {"name": f"{line_class} {number}", "line_class": line_class}
                lines.append(gpd.GeoDataFrame(fields, index=[0], geometry=[line], crs=4326))
    if not lines:
        return 0.0

    result = geo_risk.scenario(
        lines,
        ground=runs.jshis(data)["ground"],
        track_map="none",
        segment_length_m=1000,
        samples=10,
        **shaking,
    )
    return float(result.summary["loss_mean"]) / 1000
