"""One `crs` serves all inputs, and must not shrink those that are in degrees."""

import geopandas as gpd
import pytest
from pytest import approx

import geo_risk
from tests.made_up import START, geojson, straight

PLANE = gpd.GeoSeries([straight(2000)], crs=4326).to_crs(6677)[0]


def ends(result):
    return [
        (approx(route["length_km"], abs=0.002), approx(route["start"], abs=1e-6))
        for route in result.summary["routes"]
    ]


@pytest.mark.parametrize(("line", "crs"), [(PLANE, "EPSG:6677"), (straight(2000), "EPSG:4301")])
def test_a_line_from_memory_replays_where_it_was(line, crs, tmp_path):
    first = geo_risk.route(line, crs=crs)
    (route,) = geo_risk.route(study=first.save(tmp_path) / "study.toml").summary["routes"]
    assert [(route["length_km"], route["start"])] == ends(first)


@pytest.mark.parametrize("crs", ["EPSG:6677", "EPSG:4301"])
def test_so_does_one_that_was_saved_without_its_system(crs, tmp_path):
    geojson(tmp_path / "route.geojson", straight(2000))
    (tmp_path / "study.toml").write_text(
        f'format = 1\nroutes = ["route.geojson"]\ncrs = "{crs}"\n[checksums]\n'
    )
    assert ends(geo_risk.route(study=tmp_path / "study.toml")) == [(2, list(START))]


def test_plane_and_degree_inputs_go_together(tmp_path):
    (tmp_path / "xy.csv").write_text(
        "x,y\n" + "".join(f"{x},{y}\n" for x, y in straight(2000).coords)
    )
    lines = [
        geojson(tmp_path / "a.geojson", PLANE),
        geojson(tmp_path / "b.geojson", straight(2000)),
    ]
    result = geo_risk.route([*lines, tmp_path / "xy.csv", PLANE, straight(2000)], crs="EPSG:6677")
    assert ends(result) == [(2, list(START))] * 5


def test_a_site_in_degrees_stays_where_it_is():
    (site,) = geo_risk.hazard(at=[START], crs="EPSG:6677", sources="sketch").summary["sites"]
    assert (site["lon"], site["lat"]) == START


def test_geojson_on_another_datum_is_told(tmp_path):
    line = geojson(tmp_path / "a.geojson", straight(2000))
    (warning,) = geo_risk.route(line, crs="EPSG:4301").summary["warnings"]
    assert "read in Tokyo" in warning


def test_degrees_that_are_declared_as_metres_are_refused():
    with pytest.raises(geo_risk.InputError, match="coordinates are degrees"):
        geo_risk.route(gpd.GeoSeries([straight(2000)], crs=6677))
