"""Valid tables are shuffled, reversed, duplicated and mislabelled.

The result is unchanged, or the user is told.
"""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import geo_risk

FIELD = Path(__file__).parents[1] / "cases/field"
QUAKE = {"magnitude": 7, "at": (139.6, 35.6)}
STATIONS = pd.DataFrame({"station": ["Heron", "Crane", "Egret"], "chainage": [0, 2.7, 9.05]})
RIDERS = pd.DataFrame(
    {
        "from": ["Crane", "Ibis", "Wren"],
        "to": ["Ibis", "Wren", "Crane"],
        "riders": [9000, 500, 1000],
    }
)
RECORDS = pd.DataFrame(
    {
        "lon": [139.55, 139.6, 139.65],
        "lat": 35.68,
        "intensity": [4.4, 5.7, 4.9],
        "pgv": [10, 57, 20],
    }
)


class Kind(NamedTuple):
    """A Kind is a valid table for one option, with a run that reads it."""

    route: str
    table: pd.DataFrame
    options: dict[str, object]
    slips: list[Callable[[pd.DataFrame], pd.DataFrame]]
    """Each changes what the table means."""


def swapped(first, second):
    return lambda table: table.rename(columns={first: second, second: first})


def first_row_again(change):
    return lambda table: pd.concat([table, change(table.head(1))])


HARMLESS_CHANGES = [
    lambda table: table[::-1],
    lambda table: table.iloc[:, ::-1],
    first_row_again(lambda row: row),
]
KINDS = {
    "stations": Kind(
        "km-reversed.geojson",
        STATIONS,
        QUAKE,
        [
            lambda table: table.assign(chainage=9.05 - table["chainage"]),
            lambda table: table.assign(station=[*table["station"][1:], table["station"].iloc[0]]),
            lambda table: table.rename(columns={"chainage": "chainage (m)"}),
        ],
    ),
    "passengers": Kind(
        "ring.geojson",
        RIDERS,
        {"stations": FIELD / "ring-stops.csv", **QUAKE},
        [
            swapped("from", "to"),
            first_row_again(swapped("from", "to")),
            first_row_again(lambda row: row.assign(riders=7)),
            lambda table: table.replace("Ibis", "Ibex"),
        ],
    ),
    "shaking": Kind(
        "line.csv",
        RECORDS,
        {},
        [
            swapped("lon", "lat"),
            swapped("intensity", "pgv"),
            lambda table: table.assign(intensity=table["intensity"] + 1.7),
            lambda table: table.rename(columns={"pgv": "pgv (mm/s)"}),
            first_row_again(lambda row: row.assign(intensity=2.7, pgv=1)),
        ],
    ),
}


def outcome(kind, table, separator=","):
    """Return the numbers that depend on the table, and the warnings about it."""
    route = FIELD / KINDS[kind].route
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        table.to_csv(path, sep=separator, index=False)
        options = {kind: path, **KINDS[kind].options}
        result = geo_risk.scenario(route, **options, vs30=400, samples=10, segment_length_m=500)
    if kind == "shaking":
        numbers = result.segments[["intensity"]]
    else:
        numbers = result.sections.filter(["from_station", "end_km", "passengers"])
    warnings = [
        text for text in result.summary["warnings"] if "table.csv" in text or "Records of" in text
    ]
    return numbers.round(1), warnings


@pytest.mark.parametrize("kind", KINDS)
def test_a_disordered_table_changes_nothing_in_silence(kind):
    table = KINDS[kind].table
    expected, warnings = outcome(kind, table)
    assert not warnings

    @settings(max_examples=20)
    @given(
        st.permutations(range(3)),
        st.lists(st.sampled_from(HARMLESS_CHANGES), max_size=2),
        st.sampled_from([None, *KINDS[kind].slips]),
        st.sampled_from(",;\t"),
    )
    def check(order, harmless, slip, separator):
        changed = table.iloc[order]
        for change in harmless:
            changed = change(changed)
        if slip:
            changed = slip(changed)
        try:
            numbers, warnings = outcome(kind, changed, separator)
        except geo_risk.InputError:
            assert slip
            return
        assert numbers.equals(expected) or (slip and warnings)

    check()
