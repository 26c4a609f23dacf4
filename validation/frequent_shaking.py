"""How often the national model expects intensity 5.0 in Greater Tokyo, and how often it was recorded."""

from pathlib import Path

import numpy as np
import pandas as pd

import geo_risk
from geo_risk.common.intensity import subduction_pgv
from validation import runs
from validation.document import Section, finding, paragraph

_INTENSITY = 5.0
_AREA = "139.2 <= lon <= 140.3 and 35.2 <= lat <= 36.2"
_YEARS = [year for year in range(2003, 2020) if year not in (2011, 2016)]
"""The record lacks the main shocks of those two."""
_EVERY = 10


def section(data: Path) -> Section:
    listed = pd.read_json(data / "shaking/jma/stations_20220224.json.gz")[["lon", "lat"]].astype(float).query(_AREA)
    level = float(subduction_pgv(np.array(_INTENSITY)))
    sites = [*listed[::_EVERY].itertuples(index=False, name=None)]
    expected = geo_risk.hazard(at=sites, levels=[level], **runs.jshis(data)).curves["annual_rate"].mean()
    records = pd.read_csv(data / "shaking/stations/all_events_5lower_1997_2019.csv").query(_AREA)
    count = (records["year"].isin(_YEARS) & (records["intensity"] >= _INTENSITY)).sum()
    recorded = count / len(listed) / len(_YEARS)
    text = paragraph(
        finding(expected > 10 * recorded, "**The national model expects far more than was recorded.**"),
        f"It gives a station in Greater Tokyo intensity {_INTENSITY} or more {expected:.2f} times a year. From 2003 to",
        f"2019, without 2011 and 2016, the {len(listed)} stations of today's list have {count} such records, or",
        f"{recorded:.4f} a year each. That understates the truth: the file misses some earthquakes, some stations are",
        "newer, and 2011 alone adds 11 records in Tokyo Metropolis. Frequent shaking makes much of AEL and most",
        "closures, so both may be high. We do not tune the hazard, because it is the national model.",
    )
    return Section(["## Frequent shaking", text])
