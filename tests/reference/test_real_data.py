"""Runs on J-SHIS's data agree with an independent calculation, and with each other."""

import numpy as np
import pytest
import shapely
from pytest import approx
from shapely.ops import substring

import geo_risk
from geo_risk.common.folders import builtin_layer
from geo_risk.ground.mesh import LAND_MESHES
from tests import independent


@pytest.mark.parametrize("correlation", independent.VAR_AND_TAIL)
def test_the_four_lines(paper_jshis, correlation):
    result = geo_risk.assess(
        builtin_layer("demo-routes.geojson"), **paper_jshis, correlation=correlation
    )
    assert [route["name"] for route in result.summary["routes"]] == list(independent.AEL)
    for route in result.summary["routes"]:
        name = route["name"]
        segments = result.segments[result.segments["route"] == name]
        assert route["segments"] == independent.SEGMENTS[name]
        assert route["ael"] == approx(independent.AEL[name], rel=0.05)
        var_and_tail = independent.VAR_AND_TAIL[correlation][name]
        assert (route["var_99"], route["tvar_99"]) == approx(var_and_tail, rel=0.05)
        pgv_range = segments["pgv_475"].agg(["min", "max"]).tolist()
        assert pgv_range == approx(independent.PGV_475_RANGE[name], rel=0.05)
        assert segments["loss_475"].sum() == approx(independent.LOSS_475_SUM[name], rel=0.05)


@pytest.mark.parametrize("occurrence", independent.PBV)
def test_hazard_in_five_cities(jshis, occurrence):
    result = geo_risk.hazard(
        at=list(independent.SITES.values()), sources=jshis["sources"], occurrence=occurrence
    )
    bedrock_pgv = result.sites.filter(like="pbv_").to_numpy()
    assert bedrock_pgv == approx(np.array(independent.PBV[occurrence]), rel=0.05)
    assert any("5 faults a shape but no rate" in warning for warning in result.summary["warnings"])


def test_the_list_of_land_meshes(jshis):
    assert {int(path.stem[-4:]) for path in jshis["ground"].iterdir()} == LAND_MESHES


def test_the_seikan_tunnel_is_filled_and_named(paper_jshis):
    tunnel = shapely.LineString([(140.35, 41.24), (140.24, 41.43)])
    result = geo_risk.assess(tunnel, **paper_jshis, samples=2)
    assert result.segments["ground_fill_km"].max() > 5
    assert (result.segments["ael"] > 0).all()
    assert any(": at km" in warning for warning in result.summary["warnings"])


def test_reversing_or_splitting_a_real_line_barely_changes_ael(paper_jshis):
    line = shapely.LineString([(139.701, 35.659), (139.631, 35.487)])
    first = substring(line, 0, 0.37, normalized=True)
    second = substring(line, 0.37, 1, normalized=True)
    result = geo_risk.assess([line, line.reverse(), first, second], **paper_jshis, samples=2)
    whole, backwards, *halves = (route["ael"] for route in result.summary["routes"])
    assert (backwards, sum(halves)) == approx((whole, whole), rel=0.01)
