"""Hazard from invented sources, against the rates that OpenQuake 3.26.2 computed for them."""

from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import geo_risk

FOLDER = Path(__file__).parent / "openquake"


def check(path, tolerance):
    expected = (
        pd.read_csv(FOLDER / "expected.csv")
        .query("source_file == @path.name")["annual_rate"]
        .to_numpy()
    )
    result = geo_risk.hazard(sites=FOLDER / "sites.csv", sources=path, levels=[5, 10, 20, 40, 80])
    assert result.curves["annual_rate"].to_numpy()[expected > 1e-4] == approx(
        expected[expected > 1e-4], rel=tolerance
    )
    return result.summary


@pytest.mark.parametrize(
    ("name", "tolerance"),
    [
        ("area-small", 0.05),
        ("area-belt", 0.05),
        ("complex-taper", 0.1),
        ("point-fixedDipFrac", 0.05),
    ],
)
def test_rates_agree(name, tolerance):
    assert not [
        text for text in check(FOLDER / f"{name}.xml", tolerance)["warnings"] if "not read" in text
    ]


@pytest.mark.parametrize("name", ["area-small.xml", "area-belt.xml"])
def test_a_narrow_area_needs_no_discretization(tmp_path, name):
    (tmp_path / name).write_text(
        (FOLDER / name).read_text("utf-8").replace("discretization=", "name=")
    )
    assert any("no discretization" in text for text in check(tmp_path / name, 0.05)["assumptions"])
