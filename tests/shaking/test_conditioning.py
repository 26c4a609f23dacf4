import math

import numpy as np
import pytest
from pytest import approx
from scipy.stats import truncnorm

import geo_risk
from geo_risk.common.runlog import RunLog
from geo_risk.ground.base import UniformGround
from geo_risk.ground.load import open_ground
from geo_risk.shaking import conditioning
from geo_risk.shaking.models.interface import Sites
from geo_risk.shaking.recorded.records import Stations
from tests.made_up import straight
from validation.records import station_residuals

PER_LN = 1.72 / math.log(10)
KM = 180 / math.pi / 6371
ROCK = UniformGround(400)


def cov(km, regional):
    reach = math.sqrt(3) * km / 150
    return (
        0.1
        + regional * (1 + reach) * np.exp(-reach)
        + 0.1 * np.exp(-3 * km / 35)
        + 0.04 * np.exp(-3 * km / 1.5)
    )


def north(km, lon=139.7):
    return Sites(np.full(len(km), lon), 35.6 + np.array(km, float) * KM)


def stations_at(sites, intensity, variance=0.0, at_least=False):
    arrays = (
        np.broadcast_to(value, len(sites))
        for value in (np.array(intensity, float), variance, at_least)
    )
    return Stations(sites.lon, sites.lat, *arrays, "intensity")


def model_of(intensity):
    return lambda sites: np.full(len(sites), (intensity - 2.68) / PER_LN)


def field(stations, places, model=None, ground=ROCK, amplification=1.0):
    """Intensity, its variance, and all the rest."""
    found = conditioning.condition(
        stations, places, np.full(len(places), amplification), ground, model
    )
    return 2.68 + PER_LN * found.shaking.ln_pgv, (PER_LN * found.shaking.sigma) ** 2, found


def scattered(count, seed=0, deviation=0.3):
    random = np.random.default_rng(seed)
    sites = Sites(random.uniform(139, 141, count), random.uniform(35, 37, count))
    return stations_at(sites, 5 + np.sin(2 * sites.lon) + deviation * random.standard_normal(count))


def without(stations, i):
    sites = Sites(np.delete(stations.lon, i), np.delete(stations.lat, i))
    return stations_at(sites, np.delete(stations.intensity, i))


@pytest.mark.parametrize(
    ("lon", "variance", "noise"), [(139.7, 0, 0.03), (139.7041, 0, 0.01), (139.7, 0.02, 0.05)]
)
def test_one_station_against_the_closed_form(lon, variance, noise):
    km = np.array([0, 1, 10, 100])
    mean, spread, found = field(
        stations_at(north([0], lon), 6, variance), north(km, lon), model_of(5)
    )
    assert mean == approx(5 + cov(km, 0.1) / (0.34 + noise), abs=1e-4)
    assert spread == approx(0.34 - cov(km, 0.1) ** 2 / (0.34 + noise), abs=1e-4)
    assert found.nearest_km == approx(km, abs=0.01)
    assert found.leave_one_out_deviation is None


def test_two_stations_without_an_earthquake_against_the_closed_form():
    km = np.array([-10, 0, 4, 200])
    mean, spread, _ = field(stations_at(north([-10, 10]), [4, 6]), north(km))
    # The sum and the difference of the two records are independent.
    a = cov(abs(km + 10), 0.8)
    b = cov(abs(km - 10), 0.8)
    variance_of_record = 1.04 + 0.01
    shared = cov(20, 0.8)
    assert mean == approx(5 + (b - a) / (variance_of_record - shared), abs=1e-4)
    assert spread == approx(
        1.04
        - (a + b) ** 2 / 2 / (variance_of_record + shared)
        - (a - b) ** 2 / 2 / (variance_of_record - shared),
        abs=1e-4,
    )


def test_softer_ground_than_the_stations_adds_its_share_of_the_site_term():
    mean, _, _ = field(stations_at(north([0]), 5), north([3]), amplification=2)
    assert mean == approx(5 + 0.7 * 1.72 * math.log10(2))


@pytest.mark.parametrize("model", [None, model_of(5)])
def test_leave_one_out_against_brute_force(model):
    stations = scattered(20)
    predicted = [
        field(without(stations, i), Sites(stations.lon[[i]], stations.lat[[i]]), model)[0][0]
        for i in range(20)
    ]
    found = field(stations, north([0]), model)[2]
    assert found.errors == approx(stations.intensity - predicted)
    assert found.leave_one_out_deviation == approx(
        np.sqrt(np.mean((stations.intensity - predicted) ** 2))
    )


@pytest.mark.parametrize(("deviation", "scale"), [(0, 0.4), (3, 2)])
def test_many_stations_scale_the_variance_within_bounds(deviation, scale):
    stations = scattered(40, deviation=deviation)
    sites = Sites(stations.lon, stations.lat)
    place = north([0])
    between = cov(np.linalg.norm(sites.xyz[:, None] - sites.xyz, axis=2), 0.8) + 0.01 * np.eye(40)
    toward = cov(np.linalg.norm(sites.xyz - place.xyz, axis=1), 0.8)
    assert field(stations, place)[1] == approx(
        scale * (1.04 - toward @ np.linalg.solve(between, toward)), rel=0.01
    )


@pytest.mark.parametrize("predicted", [2, 4.5, 6, 30])
def test_a_lower_bound_gives_the_moments_of_the_truncated_normal(predicted):
    mean, spread, _ = field(
        stations_at(north([0]), 4.5, at_least=True), north([0]), model_of(predicted)
    )
    deviation = math.sqrt(0.37)
    weight = 0.34 / 0.37
    record = truncnorm((4.5 - predicted) / deviation, np.inf, predicted, deviation)
    assert mean == approx(predicted + weight * (record.mean() - predicted))
    assert spread == approx(0.34 * (1 - weight) + weight**2 * record.var())


def test_silent_stations_raise_weak_shaking_and_never_lower_strong_shaking():
    sites = north([-40, 0, 5, 40])
    weak, strong = (
        field(
            stations_at(sites, [around, 4.5, 4.5, around], at_least=[False, True, True, False]),
            north([2]),
        )[0]
        for around in (3.5, 6.5)
    )
    assert weak > 4.4
    assert strong == approx(6.5, abs=0.01)
    assert field(stations_at(sites, 4.5, at_least=True), north([2]))[0] > 4.5


def test_a_station_without_ground_data_counts_for_less(small_world):
    ground = open_ground(small_world["ground"], RunLog())
    places = north([0, 10], lon=135)
    mean, spread, found = field(
        stations_at(north([0], lon=135), 6), places, ground=ground, amplification=2
    )
    assert found.without_ground == 1
    assert mean == approx(6)
    assert spread[0] == approx(1.04 - 1.04**2 / (1.04 + 0.03 + 0.05))


def test_a_stations_ground_is_the_mean_of_nine_points(small_world):
    ground = open_ground(small_world["ground"], RunLog())
    east, up = (np.ravel(part) / 180 for part in np.meshgrid([-1, 0, 1], [-1, 0, 1]))
    nine = ground.sample(139.703 + east, 35.601 + up, str).amplification
    assert np.ptp(nine) > 0
    site = Sites(np.array([139.703]), np.array([35.601]))
    assert field(stations_at(site, 5), site, ground=ground)[0] == approx(
        5 - 0.7 * PER_LN * np.log(nine).mean()
    )


def test_a_network_too_large_for_one_system_gets_nearly_the_same_field(monkeypatch):
    stations = scattered(400, deviation=0.1)
    places = north(np.arange(-60, 150))
    whole = field(stations, places, model_of(5))
    monkeypatch.setattr(conditioning, "MOST_STATIONS", 80)
    in_parts = field(stations, places, model_of(5))
    assert 80 < len(in_parts[2].used) < 400
    assert in_parts[0] == approx(whole[0], abs=0.03)


def test_stations_of_four_earthquakes_are_predicted_from_the_others(reference):
    deviations = station_residuals.deviations(reference)
    assert len(deviations) == 4
    assert max(deviations.values()) <= 0.38


@pytest.mark.parametrize("tectonic", ["crustal", "interface"])
def test_a_predictions_own_intensities_give_it_back(tmp_path, tectonic):
    quake = {
        "magnitude": 7,
        "at": ["139.8,35.6"],
        "depth_km": 12,
        "tectonic": tectonic,
        "vs30": 300,
        "samples": 10,
    }
    predicted = geo_risk.scenario(straight(6000), **quake).segments
    predicted[["lon", "lat", "intensity"]][::5].to_csv(tmp_path / "records.csv", index=False)
    recorded = geo_risk.scenario(straight(6000), **quake, shaking=tmp_path / "records.csv").segments
    assert recorded["pgv"].tolist() == approx(predicted["pgv"].tolist(), rel=0.02)
