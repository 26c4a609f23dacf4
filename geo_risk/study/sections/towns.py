"""Names a place by the nearest town, where a route has no stations."""

import math
import tomllib
from functools import cache

from geo_risk.common.folders import builtin_layer
from geo_risk.common.geodesy import KM_PER_DEGREE
from geo_risk.report.words import Words

_NEAR_KM, _FARTHEST_KM = 4, 70


def by_town(t: Words, lon: float, lat: float) -> str:
    """Away from Japan's towns, by its coordinates."""
    km_east = KM_PER_DEGREE * math.cos(math.radians(lat))
    offsets = (((lon - x) * km_east, (lat - y) * KM_PER_DEGREE, names) for *names, x, y in _towns())
    east, north, names = min(offsets, key=lambda one: math.hypot(one[0], one[1]))
    town, km = names[t.lang == "ja"], math.hypot(east, north)
    if km > _FARTHEST_KM:
        return t(
            "near {town}", town=f"{abs(lat):.2f}°{'NS'[lat < 0]} {abs(lon):.2f}°{'EW'[lon < 0]}"
        )
    if km <= _NEAR_KM:
        return t("near {town}", town=town)
    sides = [
        t("north"),
        t("north-east"),
        t("east"),
        t("south-east"),
        t("south"),
        t("south-west"),
        t("west"),
        t("north-west"),
    ]
    return t(
        "{km:.0f} km {side} of {town}",
        km=km,
        side=sides[round(math.atan2(east, north) * 4 / math.pi)],
        town=town,
    )


@cache
def _towns() -> list[tuple[str, str, float, float]]:
    return [*map(tuple, tomllib.loads(builtin_layer("towns.toml").read_text("utf-8"))["towns"])]
