"""Where nothing else tells a line's class, it goes by whether the line lies in a large city."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.geodesy import cartesian_km
from geo_risk.routes.structures.traits import TraitNames
from geo_risk.routes.structures.vocabulary import vocabulary

_POINTS_BETWEEN_ENDS = 201


def class_by_place(lon: Floats, lat: Floats, length_m: Floats, names: TraitNames) -> str:
    """Return the class for where most of a line lies, given its segments' middles and lengths."""
    centres_km, radii_km = _city_circles()
    distances_km = np.linalg.norm(cartesian_km(lon, lat)[:, None] - centres_km, axis=2)
    in_a_city = (distances_km <= radii_km).any(axis=1)
    is_mostly_in_cities = length_m[in_a_city].sum() > length_m.sum() / 2
    return names.class_for["city" if is_mostly_in_cities else "countryside"]


def class_between(ends: Sequence[Floats], names: TraitNames) -> str:
    """Return the class of the straight lines between pairs of ends, which no bend can change."""
    lines = [np.linspace(start, end, _POINTS_BETWEEN_ENDS) for start, end in ends]
    lon, lat = np.concatenate(lines).T
    return class_by_place(lon, lat, np.ones(len(lon)), names)


@cache
def _city_circles() -> tuple[Floats, Floats]:
    cities = vocabulary().cities.values()
    lon, lat, radii_km = np.array([(city.lon, city.lat, city.radius_km) for city in cities]).T
    return cartesian_km(lon, lat), radii_km
