import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import norm

import geo_risk
from geo_risk.commands.scenario.inspection import order_of_inspection
from geo_risk.commands.scenario.stop_limit import StopLimit
from tests.made_up import straight

QUAKE = {"magnitude": 7, "at": [(139.7, 35.6)], "vs30": 300, "samples": 20}


def pgv_of(intensity):
    return 10 ** ((intensity - 2.68) / 1.72)


def line(*parts, route="A", **columns):
    """Return segments of 100 m, from pairs of a length in km and an intensity.

    The standard deviation of the intensity is 0.3.
    """
    intensity = np.concatenate([np.full(round(km * 10), value, float) for km, value in parts])
    start_km = np.arange(len(intensity)) / 10
    place = {
        "start_km": start_km,
        "end_km": start_km + 0.1,
        "length_m": 100.0,
        "lon": 139 + start_km,
        "lat": 35.0,
    }
    shaking = {
        "intensity": intensity,
        "pgv": pgv_of(intensity),
        "sigma_ln": 0.3 * math.log(10) / 1.72,
    }
    return pd.DataFrame({"route": route, **place, **shaking, "loss_mean": 1.0} | columns)


def spans(*lines):
    order = order_of_inspection(pd.concat(lines, ignore_index=True), pgv_of(4.5))
    return [tuple(row) for row in order[["start_km", "end_km"]].round(1).to_numpy().tolist()]


@pytest.mark.parametrize(
    ("text", "measure", "value"),
    [
        *(
            (text, "intensity", 4.5)
            for text in ("4.5", "5-", "5弱", "震度５弱", "5 lower", "intensity=4.5")
        ),
        *(
            (text, "si", 12)
            for text in ("SI=12", "si12", "12kine", "SI 12 cm/s", "１２カイン", "12")
        ),
        ("6+", "intensity", 6),
        ("4", "intensity", 4),
        ("SI=6", "si", 6),
    ],
)
def test_ways_to_write_a_limit(text, measure, value):
    assert StopLimit.parse(text) == StopLimit(measure, value, guessed=text == "12")


@pytest.mark.parametrize(
    "text", ["", "strong", "4+", "-1", "0", "nan", "si5-", "震度12", "80gal", "9999"]
)
def test_bad_limits(text):
    with pytest.raises(geo_risk.InputError, match=r"stop_at.*no intensity or SI"):
        geo_risk.scenario(straight(100), **QUAKE, stop_at=text)


def test_classes_come_worst_first_and_then_what_may_be_above():
    order = order_of_inspection(line((2, 4.0), (2, 4.4), (3, 4.7), (2, 6.1), (4, 5.2)), pgv_of(4.5))
    assert order["rank"].tolist() == [1, 2, 3, 4]
    assert order["start_km"].tolist() == approx([7, 9, 4, 2])
    assert order["length_km"].tolist() == approx([2, 4, 3, 2])
    assert order["loss_mean"].tolist() == [20, 40, 30, 20]
    assert order["lon"].tolist() == approx([147, 150, 144.5, 142])
    assert order["status"].tolist() == ["above", "above", "above", "possible"]
    levels = np.array([6.1, 5.2, 4.7, 4.4])
    assert order["si_max"].tolist() == approx(1.18 * pgv_of(levels))
    assert order["exceedance_probability"].tolist() == approx(norm.sf(4.5, levels, 0.3), abs=1e-5)


def test_the_limit_itself_counts_even_without_uncertainty():
    order = order_of_inspection(line((2, 4.5), (2, 4.49), sigma_ln=0.0), pgv_of(4.5))
    assert order[["end_km", "exceedance_probability"]].to_numpy().tolist() == [approx([2, 1])]


def test_slivers_join_the_worse_neighbour_and_a_short_peak_stays():
    assert spans(line((2, 5.2), (0.3, 3), (2, 5.2), (0.4, 4.6), (2, 3))) == [(0, 4.7)]
    assert spans(line((3, 4.7), (0.2, 6.2), (3, 4.6))) == [(3, 3.2), (0, 3), (3.2, 6.2)]


def test_a_long_run_is_split_and_equal_shaking_is_ordered_by_loss():
    assert spans(line((24, 5.2), loss_mean=np.arange(240.0))) == [(16, 24), (8, 16), (0, 8)]


def test_nothing_joins_across_lines():
    main_line = line((1, 5.2), (0.2, 3), branch=0)
    branch = line((0.2, 3), (1, 5.3), branch=1)
    assert spans(main_line, branch) == [(0.2, 1.2), (0, 1)]


def test_every_segment_above_the_limit_is_listed_once():
    random_walk = np.random.default_rng(1).normal(0, 0.15, 900).cumsum()
    intensities = 4.3 + random_walk % 2.5 - 1
    segments = line(*((0.1, intensity) for intensity in intensities))
    middle = segments["start_km"].to_numpy() + 0.05
    times = sum((start < middle) & (middle < end) for start, end in spans(segments))
    assert times.max() == 1
    assert times[segments["intensity"] >= 4.5].all()


def test_a_predicted_earthquake_meets_the_limit_in_its_own_intensity():
    far = straight(40_000, 90)
    result = geo_risk.scenario(far, **QUAKE, stop_at="6-", segment_length_m=500)
    above = result.inspection.query("status == 'above'")
    strong = result.segments.query("intensity >= 5.5")
    assert 0 < len(strong) < 80
    assert above["length_km"].sum() == approx(len(strong) / 2)
    assert result.summary["inspection"]["above_km"] == approx(len(strong) / 2)


def test_an_empty_list_keeps_its_header_and_clears_nothing(tmp_path):
    folder = geo_risk.scenario(straight(300), **QUAKE, stop_at="SI=400").save(tmp_path / "out")
    assert (folder / "inspection.csv").read_text("utf-8").startswith("rank,route,start_km,end_km,")
    assert pd.read_csv(folder / "inspection.csv").empty
    assert "absence from the list clears nothing" in (folder / "report.html").read_text("utf-8")


def test_the_default_limit_and_a_bare_si_are_stated():
    usual = geo_risk.scenario(straight(100), **QUAKE).summary
    bare = geo_risk.scenario(straight(100), **QUAKE, stop_at=12).summary
    assert any("assumed to be intensity 4.5" in text for text in usual["assumptions"])
    assert any("taken as SI 12" in text for text in bare["warnings"])
    assert bare["inspection"]["stop_at"]["pgv"] == approx(12 / 1.18)
