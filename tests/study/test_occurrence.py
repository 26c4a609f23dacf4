"""Poisson numbers never pass as renewal ones in silence."""

import math

import pytest
import shapely
from pytest import approx

import geo_risk
from tests.made_up import geojson, straight
from tests.sources.invented import FAULT, nrml, point

NEAR = straight(200)
FAR = straight(200, start=(131.1, 32.6))


def faults(folder, **probabilities):
    """One fault by each line. Those named get a 30-year probability."""
    features = [
        (
            shapely.LineString([(lon, lat), (lon, lat + 0.2)]),
            FAULT
            | {"name": name}
            | ({"probability_30y": probabilities[name]} if name in probabilities else {}),
        )
        for name, lon, lat in (("east", 139.6, 35.5), ("west", 131.0, 32.5))
    ]
    return {"sources": geojson(folder / "faults.geojson", *features), "vs30": 300}


def says(result, kind, words):
    return any(words in text for text in result.summary[kind])


@pytest.mark.parametrize("probabilities", [{}, {"west": 0.2}], ids=["none", "out of reach"])
def test_renewal_without_its_rates_is_called_poisson(tmp_path, probabilities):
    options = faults(tmp_path, **probabilities) | {"occurrence": "renewal"}
    for result in (
        geo_risk.assess(NEAR, samples=2, **options),
        geo_risk.hazard(at=[(139.7, 35.6)], **options),
    ):
        assert result.summary["occurrence"] == "poisson"
        assert "these are Poisson results" in result.summary["warnings"][0]
        assert "these are Poisson results" in (
            result.save(tmp_path / "out") / "report.html"
        ).read_text("utf-8")


def test_nrml_has_no_renewal_rates(tmp_path):
    result = geo_risk.hazard(
        at=[(0.1, 0)], sources=nrml(tmp_path, point()), vs30=400, occurrence="renewal"
    )
    assert says(result, "warnings", "these are Poisson results")


def test_a_poisson_run_marks_its_ael_renewal(tmp_path):
    result = geo_risk.screen(NEAR, **faults(tmp_path))
    route = result.summary["routes"][0]
    assert (route["ael_renewal"], route["ael_renewal_is_poisson"]) == (route["ael"], True)
    assert result.lines["ael_renewal_is_poisson"].all()
    assert says(result, "assumptions", "(ael_renewal) is the Poisson one") and not says(
        result, "warnings", "renewal"
    )


def test_a_model_in_which_only_some_sources_have_renewal_rates(tmp_path):
    result = geo_risk.assess(
        {"A": NEAR, "B": FAR}, samples=2, occurrence="renewal", **faults(tmp_path, east=0.2)
    )
    near, far = result.summary["routes"]
    assert near["ael"] / near["ael_poisson"] == approx(-math.log(0.8) / 30 * 1000)
    assert (near["ael_renewal_is_poisson"], far["ael_renewal_is_poisson"]) == (False, True)
    assert result.summary["occurrence"] == "renewal"
    assert says(result, "warnings", "1 of the 2 sources (east)") and says(
        result, "warnings", "loss on B has"
    )


def test_nothing_is_said_where_all_have_them_or_no_rate_is_used(tmp_path):
    whole = geo_risk.assess(
        NEAR, samples=2, occurrence="renewal", **faults(tmp_path, east=0.2, west=0.1)
    )
    scenario = geo_risk.scenario(NEAR, source="east", occurrence="renewal", **faults(tmp_path))
    assert not any(
        says(outcome, kind, "Poisson")
        for outcome in (whole, scenario)
        for kind in ("warnings", "assumptions")
    )


@pytest.mark.parametrize("probabilities", [{}, {"east": 0.2}])
def test_compare_claims_no_test_that_it_could_not_make(tmp_path, probabilities):
    start, end = NEAR.coords
    lines = {"A": NEAR, "B": shapely.LineString([start, (start[0] + 0.02, start[1]), end])}
    result = geo_risk.compare(lines, samples=2, **faults(tmp_path, **probabilities))
    case = next(
        case
        for case in result.summary["comparison"]["sensitivity"]
        if case["change"] == "occurrence"
    )
    page = (result.save(tmp_path / "out") / "report.html").read_text("utf-8")
    tested = bool(probabilities)
    assert (case["tested"], "fragility and occurrence" in page) == (tested, tested)
    assert ("Occurrence is not tested" in page) != tested
