"""The recorded earthquakes since 1997, run over the national network. This tests the curves without the hazard."""

from collections.abc import Collection, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely

import geo_risk
from validation import runs
from validation.document import Section, finding, paragraph, table
from validation.records import hindcast_chart
from validation.records.reference_ledger import (
    NETWORK,
    chained,
    class_of,
    name_of,
    reference_ledger,
    times,
)
from validation.records.station_records import FIRST_YEAR, recorded_quakes

_FROM_INTENSITY, _REACH_DEGREES, _LAST_YEAR = 5.0, 0.25, 2025
_CRUSTAL_TO_KM = 25
_THIRD_SECTOR = 5
_LISTED = 8


def section(data: Path) -> Section:
    found, years = losses(data), _LAST_YEAR - FIRST_YEAR + 1
    annual = pd.read_csv(data / "damage/annual.tsv", sep="\t")
    read = annual.query(
        "kind == 'cost' and evidence == 'read' and event != 'kobe-1995' and scope != 'Sanriku Railway'"
    )
    recorded = read["value"].astype(float).groupby(read["event"]).sum()
    largest = found.nlargest(_LISTED, "bn_yen")
    rows = [
        (
            hindcast_chart.title(name),
            f"{cost:.0f}",
            f"{recorded[name]:.1f}" if name in recorded else "not found",
        )
        for name, cost in largest["bn_yen"].items()
    ]
    total, known = found["bn_yen"].sum(), found["bn_yen"][recorded.index].sum()
    rows.append((f"The other {len(found) - _LISTED}", f"{total - largest['bn_yen'].sum():.0f}", ""))
    rows.append(
        ("All, for each year", f"{total / years:.1f}", f"at least {recorded.sum() / years:.1f}")
    )
    fiscal = found.loc[found["time"].between("2008-04-01", "2020-04-01"), "bn_yen"].sum() / 12
    text = paragraph(
        f"We ran the {len(found)} earthquakes of {FIRST_YEAR} to {_LAST_YEAR} that reached intensity 5 upper over "
        "today's national",
        "network, on their recorded shaking. No hazard model enters, so this tests the damage curves alone. "
        "It uses the",
        "shipped library, whose fit has seen the largest of these costs. A recorded cost is that of one or two",
        "companies, and so a lower bound.",
    )
    verdict = paragraph(
        f"Where a cost is on record, the model's sum is {known / recorded.sum():.1f} times the record. "
        "For the fiscal years 2008",
        "to 2019, the transport ministry's total allows at most 10.8 billion a year, "
        f"and the model gives {fiscal:.0f}.",
        finding(
            fiscal > 10.8, "**So the curves probably give too much cost over a whole network.**"
        ),
        "Aftershocks are charged in full here, although they strike what is already broken, and the records of 2011",
        "and 2016 overstate their shaking.",
    )
    return Section(
        ["## Losses since 1997", text, table(["Billion JPY", "Model", "Recorded"], rows), verdict]
    )


@cache
def losses(data: Path) -> pd.DataFrame:
    rows, of_ledger = {}, reference_ledger(data).quakes
    for quake in recorded_quakes(data):
        if quake.records["at_least"].max() >= _FROM_INTENSITY and quake.time.year <= _LAST_YEAR:
            name = name_of(data, quake) or quake.label[:16]
            shaking = of_ledger.get(name, {})
            if "tectonic" not in shaking:
                shaking = {
                    "shaking": quake.table(data),
                    "tectonic": "crustal" if quake.depth_km <= _CRUSTAL_TO_KM else "interface",
                }
            rows[name] = (quake.time, _loss(data, quake.records.query("at_least >= 4.5"), shaking))
    return pd.DataFrame.from_dict(
        rows | only_in_ledger(data, rows), "index", columns=["time", "bn_yen"]
    )


def only_in_ledger(data: Path, known: Collection[str]) -> dict[str, tuple[pd.Timestamp, float]]:
    """JMA's records have gaps, the main shock of Kumamoto 2016 among them."""
    rows = {}
    for name, time in times(data).items():
        shaking = reference_ledger(data).quakes.get(name, {})
        if (
            name not in known
            and FIRST_YEAR <= time.year <= _LAST_YEAR
            and str(shaking.get("shaking")).endswith(".csv")
        ):
            rows[name] = (
                time,
                _loss(data, _strongly_shaken(pd.read_csv(shaking["shaking"])), shaking),
            )
    return rows


def _strongly_shaken(records: pd.DataFrame) -> pd.DataFrame:
    """The stations at intensity 5 lower or more.

    >>> _strongly_shaken(pd.DataFrame({"jma_class": ["4", "5-", "7"]})).index.tolist()
    [1, 2]
    """
    if "intensity" in records:
        return records.query("intensity >= 4.5")
    if "pgv_cms" in records:
        return records.query("pgv_cms >= 11")
    return records[records["jma_class"].astype(str).str.match("[567]")]


def _loss(data: Path, shaken: pd.DataFrame, shaking: Mapping[str, Any]) -> float:
    """In billion JPY, on the lines near these stations."""
    area = shapely.union_all(shapely.buffer(shapely.points(shaken[["lon", "lat"]]), _REACH_DEGREES))
    lines = [
        gpd.GeoDataFrame(
            {"name": f"{line_class} {number}", "line_class": line_class},
            [0],
            geometry=[line],
            crs=4326,
        )
        for line_class, network in _network(data).items()
        for number, line in enumerate(shapely.get_parts(network.intersection(area)))
        if line.length > 0.005
    ]
    if not lines:
        return 0.0
    options = {
        "ground": runs.jshis(data)["ground"],
        "track_map": "none",
        "segment_length_m": 1000,
        "samples": 10,
    }
    return float(geo_risk.scenario(lines, **shaking, **options).summary["loss_mean"]) / 1000


@cache
def _network(data: Path) -> dict[str, shapely.Geometry]:
    network = gpd.read_file(data / NETWORK)
    kinds = network["inst_code"].astype(int)
    classes = kinds.map(class_of).mask(kinds == _THIRD_SECTOR, "regional")
    return {
        name: shapely.multilinestrings(
            [*chained(shapely.line_merge(shapely.multilinestrings(shapely.get_parts(own))))]
        )
        for name, own in network.geometry.groupby(classes)
    }
