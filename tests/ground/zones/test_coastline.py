"""The built-in coast tells which places lie near the sea."""

import numpy as np

from geo_risk.ground.zones.coastline import is_near_sea

BY_THE_SEA = {
    "Kushimoto": (135.782, 33.475),
    "Kushiro": (144.382, 42.990),
    "Yaizu": (138.319, 34.871),
    "Itoigawa": (137.861, 37.043),
    "Aoshima": (131.462, 31.803),
}
INLAND = {
    "Shinjuku": (139.700, 35.690),
    "Kyoto": (135.759, 34.986),
    "Otsu, on Lake Biwa": (135.865, 35.003),
    "Matsumoto": (137.964, 36.231),
}


def test_stations_by_the_sea_are_told_from_those_inland():
    assert is_near_sea(np.array([*BY_THE_SEA.values()])).all()
    assert not is_near_sea(np.array([*INLAND.values()])).any()
