"""Distances between stations are never taken for chainages in silence."""

import pandas as pd
import pytest
from pytest import approx

import geo_risk
from tests.made_up import geojson, straight


def placed(header, cells, **options):
    """Return where the sections of a 10 km line start, and the warnings."""
    stations = pd.DataFrame({"駅名": list("ABCDE")[: len(cells)], header: cells})
    result = geo_risk.route(straight(10_000), stations=stations, **options)
    return result.sections["start_km"].tolist(), " ".join(result.summary["warnings"])


@pytest.mark.parametrize(
    ("header", "cells", "is_told"),
    [
        ("km", [0, 3, 1.5, 3.5, 2], True),
        ("km", [3, 1.5, 3.5, 2, 0], True),
        ("営業キロ", ["-", 3, 1.5, 3.5, 2], True),
        ("distance (m)", [0, 3000, 1500, 3500, 2000], True),
        ("駅間キロ", ["－", 3, 1.5, 3.5, 2], False),
        ("駅間距離(m)", [0, 3000, 1500, 3500, 2000], False),
        ("km", [0, 3, 4.5, 8, 10], False),
        ("km", [8, 0, 10, 4.5, 3], False),
    ],
)
def test_stations_lie_where_the_numbers_mean(header, cells, is_told):
    starts_km, told = placed(header, cells)
    assert starts_km == approx([0, 3, 4.5, 8])
    assert ("distances between stations" in told) is is_told


@pytest.mark.parametrize("cells", [[0, 1, 2, 3, 4], [0, 1.2, 0.8, 1.5], [0, 2, 2, 2]])
def test_numbers_that_may_be_either_are_refused(cells):
    with pytest.raises(geo_risk.InputError, match="may hold chainages or.*Head the column"):
        placed("km", cells)


def test_the_remedies_settle_it():
    cells = [0, 1, 2, 3, 4]
    assert placed("interval", cells)[0] == approx([0, 1, 3, 6])
    assert placed("キロ程", cells)[0] == approx(cells)
    assert placed("km", cells, columns={"chainage": "km"})[0] == approx(cells)
    assert placed("km", cells, columns={"interval": "km"})[0] == approx([0, 1, 3, 6])


def test_intervals_need_a_terminus_and_should_fill_the_route():
    with pytest.raises(geo_risk.InputError, match="Start with the first station and 0"):
        placed("km", [3, 1.5, 3.5, 2])
    assert "add up to 4.5 km, but" in placed("駅間距離", [0, 3, 1.5])[1]


def test_chainages_in_no_order_on_part_of_a_line_get_only_a_warning():
    starts_km, told = placed("km", [3, 1, 2])
    assert starts_km == approx([0, 1, 2, 3])
    assert "They are read as chainages" in told


def test_an_older_study_keeps_its_chainages(tmp_path):
    geojson(tmp_path / "line.geojson", straight(10_000))
    (tmp_path / "stations.csv").write_text("station,km\nA,0\nB,1\nC,2\nD,3\nE,4\n")
    study = tmp_path / "study.toml"
    study.write_text('format = 3\nroutes = ["line.geojson"]\nstations = "stations.csv"\n')
    assert geo_risk.route(study=study).sections["start_km"].tolist() == approx([0, 1, 2, 3, 4])
