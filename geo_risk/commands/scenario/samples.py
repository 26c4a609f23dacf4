"""This module lists every sample of a scenario, by route and by section."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Floats
from geo_risk.study.closure.draws import ClosureSamples


def loss_table(
    losses: Mapping[str, Floats], closures: Mapping[str, ClosureSamples]
) -> pd.DataFrame:
    """Return losses.csv. Rows with the same `sample` are of the same earthquake."""
    tables = []
    for name, of_route in losses.items():
        table = pd.DataFrame({"route": name, "sample": np.arange(len(of_route)) + 1})
        table = table.assign(loss=of_route, days=np.nan)
        if drawn := closures.get(name):
            columns = {
                "days": drawn.days,
                "indirect_loss": drawn.lost_revenue,
                "indirect_loss_by_section": drawn.lost_revenue_by_section,
                "passenger_days": drawn.passenger_days,
            }
            for column, rounds in columns.items():
                if rounds is not None:
                    table[column] = rounds[0]
        tables.append(table)
    return pd.concat(tables, ignore_index=True)


def section_day_table(
    sections: pd.DataFrame, closures: Mapping[str, ClosureSamples]
) -> pd.DataFrame:
    """Return section_days.csv, which has the samples of losses.csv for each section."""
    tables = []
    for name, drawn in closures.items():
        places = sections.loc[sections["route"] == name, :"end_km"]
        section_count, sample_count = drawn.section_days.shape
        table = places.iloc[np.tile(np.arange(section_count), sample_count)]
        table.insert(1, "sample", np.repeat(np.arange(sample_count) + 1, section_count))
        is_known = sections["days_mean"][places.index].notna().to_numpy()
        tables.append(table.assign(days=np.where(is_known, drawn.section_days.T, np.nan).ravel()))
    return pd.concat(tables, ignore_index=True)
