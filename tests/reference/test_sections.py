"""Real stations and riders divide a line into sections."""

import pytest
from pytest import approx

import geo_risk


@pytest.mark.parametrize("stations", ["routes/n02/N02-19_Station.shp", None])
def test_the_toyoko_line(reference, jshis, stations):
    result = geo_risk.assess(
        reference / "routes/n02/N02-19_RailroadSection2.shp",
        where="N02_003=東横線",
        stations=reference / stations if stations else None,
        passengers=reference / "passengers/census-2015_tokyo_sections.csv",
        samples=20,
        **jshis,
    )
    sections = result.sections.set_index(["from_station", "to_station"])
    assert len(sections) == 20
    assert sections["passengers"].notna().all()
    assert sections["passengers"]["代官山", "渋谷"] == 520_467
    assert sections["ael"].sum() == approx(result.summary["routes"][0]["ael"])
