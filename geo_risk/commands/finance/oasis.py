"""This module lays loss tables out as Oasis's Open Results Data (ORD) does.

Columns that the model cannot fill stay empty.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geo_risk.commands.finance.samples import Samples
from geo_risk.common.arrays import Floats

_MELT_COLUMNS = (
    "EventId",
    "SummaryId",
    "SampleType",
    "EventRate",
    "ChanceOfLoss",
    "MeanLoss",
    "SDLoss",
    "SDLossInd",
    "SDLossCor",
    "MaxLoss",
    "FootprintExposure",
    "FootprintNumLocs",
    "MeanImpactedExposure",
    "MeanImpactedNumLocs",
    "MaxImpactedExposure",
    "MaxImpactedNumLocs",
)
_SPLT_COLUMNS = (
    "Period",
    "PeriodWeight",
    "EventId",
    "Year",
    "Month",
    "Day",
    "Hour",
    "Minute",
    "SummaryId",
    "SampleId",
    "Loss",
    "ImpactedExposure",
    "ImpactedNumLocs",
)
_NOT_IN_SCHEMA = (
    "SDLossInd",
    "SDLossCor",
    "FootprintNumLocs",
    "MeanImpactedNumLocs",
    "MaxImpactedNumLocs",
    "ImpactedNumLocs",
)
"""ORD's example tables have these columns, and its typed schema (ORD_Data_Types.csv) does not."""
_SUMMARY_ID = 1
_SAMPLE_TYPE = 2
"""This is ORD's code for moments that come from samples."""
_START_OF_A_COMMON_YEAR = pd.Timestamp(2001, 1, 1)


def moment_event_table(samples: Samples, layout: str) -> pd.DataFrame:
    """Return the moment event loss table (MELT), which has a row for each sampled rupture."""
    columns = {
        "EventId": samples.ids,
        "SummaryId": _SUMMARY_ID,
        "SampleType": _SAMPLE_TYPE,
        "EventRate": samples.rates,
        "ChanceOfLoss": samples.moments.chance_of_loss,
        "MeanLoss": samples.moments.mean,
        "SDLoss": samples.moments.std,
        "MaxLoss": samples.moments.highest,
    }
    return pd.DataFrame(columns).reindex(columns=_in_layout(_MELT_COLUMNS, layout))


def sample_period_table(samples: Samples, losses: Floats, layout: str) -> pd.DataFrame:
    """Return the sample period loss table (SPLT).

    `losses` has an entry for each occurrence of the timeline, and those of 0 get no row.
    """
    timeline = samples.timeline
    times = _START_OF_A_COMMON_YEAR + pd.to_timedelta(timeline.minute, unit="min")
    columns = {
        "Period": timeline.year + 1,
        "PeriodWeight": 1 / timeline.years,
        "EventId": samples.ids[timeline.event],
        "Year": timeline.year + 1,
        "Month": np.asarray(times.month),
        "Day": np.asarray(times.day),
        "Hour": np.asarray(times.hour),
        "Minute": np.asarray(times.minute),
        "SummaryId": _SUMMARY_ID,
        "SampleId": 1,
        "Loss": losses,
    }
    table = pd.DataFrame(columns)[losses > 0].reset_index(drop=True)
    return table.reindex(columns=_in_layout(_SPLT_COLUMNS, layout))


def summary_info(routes: Sequence[str], unit: str, years: int) -> pd.DataFrame:
    """Say whose losses the tables hold, in what unit and over how many years. They cannot."""
    columns = {"SummaryId": _SUMMARY_ID, "route": routes, "unit": unit, "NumberOfPeriods": years}
    return pd.DataFrame(columns)


def csv(table: pd.DataFrame) -> str:
    """Write a table without the usual column that marks sketch data. `summary_info` gets that."""
    return str(table.to_csv(index=False, float_format="%.6g", lineterminator="\n"))


def _in_layout(columns_of_examples: Sequence[str], layout: str) -> list[str]:
    if layout == "examples":
        return list(columns_of_examples)
    return [name for name in columns_of_examples if name not in _NOT_IN_SCHEMA]
