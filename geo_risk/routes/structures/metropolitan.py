"""The class of a line by where it lies: in one of Japan's large cities, or outside them."""

from functools import cache

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.geodesy import cartesian_km
from geo_risk.routes.structures.traits import TraitNames
from geo_risk.routes.structures.vocabulary import vocabulary


def class_by_place(lon: Floats, lat: Floats, length_m: Floats, names: TraitNames) -> str:
    """Return the class for where most of a line lies, given its segments' middles and lengths."""
    centres_km, radii_km = _city_circles()
    distances_km = np.linalg.norm(cartesian_km(lon, lat)[:, None] - centres_km, axis=2)
    in_a_city = (distances_km <= radii_km).any(axis=1)
    is_mostly_in_cities = length_m[in_a_city].sum() > length_m.sum() / 2
    return names.class_for["city" if is_mostly_in_cities else "countryside"]


@cache
def _city_circles() -> tuple[Floats, Floats]:
    cities = vocabulary().cities.values()
    lon, lat, radii_km = np.array([(city.lon, city.lat, city.radius_km) for city in cities]).T
    return cartesian_km(lon, lat), radii_km
