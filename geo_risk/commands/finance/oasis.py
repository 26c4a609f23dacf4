"""Loss tables in the layout of Oasis's Open Results Data (ORD). Columns that the model cannot fill stay empty."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from geo_risk.commands.finance.samples import Samples
from geo_risk.common.arrays import Floats

MELT_COLUMNS = (
    "EventId", "SummaryId", "SampleType", "EventRate", "ChanceOfLoss", "MeanLoss", "SDLoss", "SDLossInd", "SDLossCor",
    "MaxLoss", "FootprintExposure", "FootprintNumLocs", "MeanImpactedExposure", "MeanImpactedNumLocs",
    "MaxImpactedExposure", "MaxImpactedNumLocs",
)  # fmt: skip
SPLT_COLUMNS = (
    "Period", "PeriodWeight", "EventId", "Year", "Month", "Day", "Hour", "Minute", "SummaryId", "SampleId", "Loss",
    "ImpactedExposure", "ImpactedNumLocs",
)  # fmt: skip
# ORD's example tables have these, and its typed schema (ORD_Data_Types.csv) does not.
_NOT_IN_SCHEMA = (
    "SDLossInd", "SDLossCor", "FootprintNumLocs", "MeanImpactedNumLocs", "MaxImpactedNumLocs", "ImpactedNumLocs",
)  # fmt: skip
_SUMMARY_ID, _SAMPLED = 1, 2
_A_COMMON_YEAR = pd.Timestamp(2001, 1, 1)


def moment_event_table(samples: Samples, layout: str) -> pd.DataFrame:
    names = {"chance": "ChanceOfLoss", "mean": "MeanLoss", "std": "SDLoss", "max": "MaxLoss"}
    columns = {
        "EventId": samples.ids,
        "SummaryId": _SUMMARY_ID,
        "SampleType": _SAMPLED,
        "EventRate": samples.rates,
    }
    table = pd.DataFrame(
        columns | {names[name]: values for name, values in samples.moments.items()}
    )
    return table.reindex(columns=_columns(MELT_COLUMNS, layout))


def sample_period_table(samples: Samples, losses: Floats, layout: str) -> pd.DataFrame:
    """`losses` has one for each occurrence of the timeline. Those of 0 get no row."""
    timeline = samples.timeline
    when = _A_COMMON_YEAR + pd.to_timedelta(timeline.minute, unit="min")
    columns = {
        "Period": timeline.year + 1,
        "PeriodWeight": 1 / timeline.years,
        "EventId": samples.ids[timeline.event],
        "Year": timeline.year + 1,
        **{
            part: np.asarray(getattr(when, part.lower()))
            for part in ("Month", "Day", "Hour", "Minute")
        },
        "SummaryId": _SUMMARY_ID,
        "SampleId": 1,
        "Loss": losses,
    }
    return (
        pd.DataFrame(columns)[losses > 0]
        .reindex(columns=_columns(SPLT_COLUMNS, layout))
        .reset_index(drop=True)
    )


def _columns(of_examples: tuple[str, ...], layout: str) -> list[str]:
    return [name for name in of_examples if layout == "examples" or name not in _NOT_IN_SCHEMA]


def summary_info(summary: Mapping[str, Any]) -> pd.DataFrame:
    """What the tables have no column for: whose losses they hold, in what unit, and over how many years."""
    names = [route["name"] for route in summary["routes"]]
    periods = summary["loss_tables"]["periods"]
    return pd.DataFrame(
        {
            "SummaryId": _SUMMARY_ID,
            "route": names,
            "unit": summary["unit"],
            "NumberOfPeriods": periods,
        }
    )


def csv(table: pd.DataFrame) -> str:
    """Unlike other tables, these take no extra column to mark sketch data; `summary_info` carries it."""
    return str(table.to_csv(index=False, float_format="%.6g", lineterminator="\n"))
