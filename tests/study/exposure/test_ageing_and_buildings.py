"""These tests cover ageing, and stations as point assets."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

import geo_risk
from tests.made_up import ground_text, mesh_code, straight
from validation import plain_engine as plain

PIER = """[structures.pier]
beta = 0.5
states = [{{median = {median}, loss = 100}}]
[structures.pier.concrete]
cover_mm = 40
water_cement = 0.6
mass_loss_percent = [0, 0.001]
capacity = [1, 0.5]
"""


def assess(line, world, **options):
    return geo_risk.assess(line, **{"samples": 20, **world, **options})


def ael(*arguments, **options):
    return assess(*arguments, **options).summary["routes"][0]["ael"]


def test_an_aged_structure_is_a_mix_of_the_sound_and_the_corroded_one(tmp_path, paper_world):
    paths = [tmp_path / f"{median}.toml" for median in (80, 40)]
    for path in paths:
        path.write_text(PIER.format(median=path.stem))
    sound, corroded = (
        assess(straight(500), paper_world, library=path).segments["ael"] for path in paths
    )
    result = assess(straight(500), paper_world, library=paths[0], year=40, coast_km=0.5)
    share = result.segments["mass_loss_pier"] / 0.001
    assert share.between(0.01, 0.99).all()
    expected = (1 - share) * sound + share * corroded
    assert result.segments["ael"].tolist() == approx(expected.tolist(), rel=1e-6)


def test_loss_grows_with_age_and_nearness_to_the_sea(paper_world):
    line = straight(500)
    new = ael(line, paper_world, year=0, coast_km=0.1)
    inland = ael(line, paper_world, year=100, coast_km=10)
    young = ael(line, paper_world, year=50, coast_km=0.1)
    old = ael(line, paper_world, year=100, coast_km=0.1)
    assert new == approx(ael(line, paper_world))
    assert new < inland < old
    assert new < young < old


def test_years_built_and_the_coast_come_from_the_data(tmp_path, paper_world):
    lake = "".join(f"{mesh_code(139.7 + i / 320, 35.6405)},24,0.0,0.0000\n" for i in (-0.5, 1.5))
    text = ground_text(
        lambda _, lat: 1.5 if lat > 35.6 else None, west=139.4, south=35.4, columns=190, rows=220
    )
    (tmp_path / "g.csv").write_text(text + lake)
    (tmp_path / "s.csv").write_text("start,end,structure,built\n0,1,viaduct,1965\n1,5,viaduct,\n")
    options = {"ground": tmp_path / "g.csv", "structures": tmp_path / "s.csv", "year": 2040}
    segments = assess(straight(5000), paper_world, **options, built=2000).segments
    assert segments["age_viaduct"].tolist() == [75] * 10 + [40] * 40
    assert segments["coast_km"].to_numpy() == approx(segments["start_km"] + 0.05, abs=0.13)
    with pytest.raises(geo_risk.InputError, match="year in which the viaduct was built is unknown"):
        assess(straight(5000), paper_world, **options)


def test_a_station_joins_its_route_in_the_same_earthquakes(tmp_path, paper_world):
    line = straight(100)
    alone = assess(line, paper_world, correlation="full", samples=500)
    lon, lat = alone.segments.loc[0, ["lon", "lat"]]
    (tmp_path / "b.csv").write_text(f"name,is,floor_area_m2,lon,lat\nNorth,0.3,2000,{lon},{lat}\n")
    result = assess(
        line, paper_world, correlation="full", samples=500, buildings=tmp_path / "b.csv"
    )

    slow = plain.Plain(alone)
    nodes, weights = plain.residual_grid(120)
    pgv = np.exp(slow.ln_pgv[0] + slow.sigma[0] * nodes[:, None])
    medians = np.array([50, 100, 150, 200, 250]) * 0.3 / 0.4
    reached = norm.cdf(np.log(pgv[..., None] / medians) / 0.6)
    station = reached @ np.diff([0, 2.9, 3.75, 4.27, 4.57, 30]) * 2000 / 100
    both = station + np.array([slow.losses(z)[0] for z in nodes])
    route = result.summary["routes"][0]
    (building,) = result.summary["buildings"]
    assert building["ael"] == route["ael_by_structure"]["buildings"]
    assert building["ael"] == approx(weights @ station @ slow.rate, rel=0.005)
    assert route["ael"] == approx(result.segments["ael"].sum() + building["ael"])
    tail = plain.loss_at(both.ravel(), np.outer(weights, slow.rate).ravel(), plain.TAIL).mean()
    assert route["tvar_99"] == approx(tail, rel=0.03)
    assert "North" in (result.save(tmp_path / "out") / "buildings.csv").read_text("utf-8")


def test_buildings_beside_an_aged_line_do_not_age_and_do_not_change_it(tmp_path, paper_world):
    path = tmp_path / "stations.csv"
    path.write_text("name,is,floor_area_m2,lon,lat\nNorth,0.3,2000,139.7,35.602\n")
    line = straight(500)
    ageing = {"year": 2060, "built": 1975, "coast_km": 0.1}
    both = assess(line, paper_world, buildings=path, **ageing)
    without_ageing = assess(line, paper_world, buildings=path)
    without_buildings = assess(line, paper_world, **ageing)

    building_ael = without_ageing.summary["buildings"][0]["ael"]
    line_ael = without_buildings.segments["ael"]
    assert building_ael > 0
    assert line_ael.sum() > 1.01 * without_ageing.segments["ael"].sum()
    assert both.summary["buildings"][0]["ael"] == approx(building_ael)
    assert both.segments["ael"].tolist() == approx(line_ael.tolist())
    assert both.summary["routes"][0]["ael"] == approx(line_ael.sum() + building_ael)


def test_a_corroded_viaduct_is_not_repaired_again_and_again():
    """With no repairs, it would lose 4 times as much as a new one."""
    world = {
        "sources": "sketch",
        "ground": "sketch",
        "library": "omine-2011",
        "mix": "viaduct=1",
        "coast_km": 0.1,
    }
    new, old = (assess(straight(1000), world, year=age).summary["routes"][0] for age in (0, 100))
    assert new["ael"] < old["ael"] < 1.3 * new["ael"]
    assert new["annual_days"] < old["annual_days"] < 2 * new["annual_days"]


def test_one_piers_closures_are_as_frequent_as_its_repairs(tmp_path, paper_world):
    pier = PIER.format(median=80)
    pier = pier.replace("loss = 100", "loss = 100, days = 100")
    pier = pier.replace("capacity = [1, 0.5]", "capacity = [1, 0.1]")
    (tmp_path / "pier.toml").write_text(pier)
    options = {"library": tmp_path / "pier.toml", "year": 40, "coast_km": 0.5, "samples": 200}
    (route,) = assess(straight(100), paper_world, **options).summary["routes"]
    assert route["annual_days"] == approx(route["ael"], rel=0.03)


def test_buildings_do_not_hide_the_hot_spots_of_the_line(tmp_path, paper_world):
    (tmp_path / "b.csv").write_text("name,is,floor_area_m2,lon,lat\nDepot,0.2,900000,139.7,35.61\n")
    alone = assess(straight(3000), paper_world)._page.answer[1]
    beside = assess(straight(3000), paper_world, buildings=tmp_path / "b.csv")._page.answer[1]
    assert beside.partition(" times. ")[0] == alone.partition(" times. ")[0]
    assert "Stations and depots make" in beside
