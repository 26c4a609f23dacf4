"""Valid tables are shuffled, reversed, duplicated and mislabelled. The result is unchanged, or the user is told."""

import tempfile
from pathlib import Path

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


def swapped(first, second):
    return lambda table: table.rename(columns={first: second, second: first})


def first_row_again(change):
    return lambda table: pd.concat([table, change(table.head(1))])


ANY_TABLE = [
    lambda table: table[::-1],
    lambda table: table.iloc[:, ::-1],
    first_row_again(lambda row: row),
]
KINDS = {
    "stations": (
        "km-reversed.geojson",
        STATIONS,
        QUAKE,
        [
            lambda table: table.assign(chainage=9.05 - table["chainage"]),
            lambda table: table.assign(station=[*table["station"][1:], table["station"].iloc[0]]),
            lambda table: table.rename(columns={"chainage": "chainage (m)"}),
        ],
    ),
    "passengers": (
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
    "shaking": (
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
    route, _, options, _ = KINDS[kind]
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(path := Path(folder, "table.csv"), sep=separator, index=False)
        result = geo_risk.scenario(
            FIELD / route, **{kind: path}, **options, vs30=400, samples=10, segment_length_m=500
        )
    numbers = (
        result.segments[["intensity"]]
        if kind == "shaking"
        else result.sections.filter(["from_station", "end_km", "passengers"])
    )
    return numbers.round(1), [
        text for text in result.summary["warnings"] if "table.csv" in text or "Records of" in text
    ]


@pytest.mark.parametrize("kind", KINDS)
def test_a_disordered_table_changes_nothing_in_silence(kind):
    _, table, _, slips = KINDS[kind]
    due, warnings = outcome(kind, table)
    assert not warnings

    @settings(max_examples=20)
    @given(
        st.permutations(range(3)),
        st.lists(st.sampled_from(ANY_TABLE), max_size=2),
        st.sampled_from([None, *slips]),
        st.sampled_from(",;\t"),
    )
    def check(order, harmless, slip, separator):
        changed = table.iloc[order]
        for change in [*harmless, *filter(None, [slip])]:
            changed = change(changed)
        try:
            found, warnings = outcome(kind, changed, separator)
        except geo_risk.InputError:
            assert slip
            return
        assert found.equals(due) or (slip and warnings)

    check()
