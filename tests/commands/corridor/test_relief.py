"""The estimate of tunnels from the relief is checked against closed forms and brute force."""

import numpy as np
import pytest
from pytest import approx

from geo_risk import read_library
from geo_risk.commands.corridor.costs.relief import carrier_shares, cover_m
from geo_risk.commands.corridor.structure_mix import CARRIER_ON_FLAT_LAND
from geo_risk.routes.profile.levels import Brief
from geo_risk.routes.profile.rules import Carrier

CELL_KM = (0.2, 0.3)
GRADIENT = 25.0


def test_land_that_a_line_can_climb_covers_nothing():
    ground_m = np.tile(0.9 * GRADIENT * 0.3 * np.arange(30), (9, 1))
    assert cover_m(ground_m, CELL_KM, GRADIENT) == approx(0, abs=1e-9)


def test_a_ridge_covers_the_line_from_foot_to_foot():
    from_foot_km = (1.5 - abs(0.3 * np.arange(-15, 16))).clip(0)
    ground_m = np.tile(200 * from_foot_km, (9, 1))
    assert cover_m(ground_m, CELL_KM, GRADIENT)[4] == approx((200 - GRADIENT) * from_foot_km)


def test_rough_land_with_gaps_agrees_with_brute_force():
    random = np.random.default_rng(4)
    ground_m = random.uniform(0, 300, (12, 15))
    ground_m[random.random(ground_m.shape) < 0.2] = np.nan
    rows, columns = np.indices(ground_m.shape)
    expected_m = np.empty_like(ground_m)
    for row, column in np.ndindex(ground_m.shape):
        down = abs(rows - row)
        across = abs(columns - column)
        diagonal = np.minimum(down, across)
        km = diagonal * np.hypot(*CELL_KM) + (down - diagonal) * 0.2 + (across - diagonal) * 0.3
        expected_m[row, column] = ground_m[row, column] - np.nanmin(ground_m + GRADIENT * km)
    assert cover_m(ground_m, CELL_KM, GRADIENT) == approx(expected_m, nan_ok=True)


@pytest.mark.parametrize(("way", "on_flat_land"), CARRIER_ON_FLAT_LAND.items())
def test_the_shares_run_from_flat_land_to_tunnel(way, on_flat_land):
    ground_m = np.tile(np.linspace(-200, 1000, 61).clip(0), (3, 1))
    brief = Brief(way, GRADIENT, read_library().new_lines.profile, {})
    shares = carrier_shares(ground_m, CELL_KM, brief)
    assert sum(shares.values()) == approx(1)
    assert min(share.min() for share in shares.values()) >= 0
    assert (shares[on_flat_land][1, 0], shares[Carrier.BORED_TUNNEL][1, -1]) == (1, 1)
