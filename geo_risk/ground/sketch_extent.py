"""This module says where the built-in sketch of Greater Tokyo may be used."""

from functools import cache
from typing import Literal

import shapely

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import MissingDataError
from geo_risk.common.folders import builtin_layer
from geo_risk.common.messages import msg
from geo_risk.files.gis.vectors import read_features
from geo_risk.ground.base import Describe

GET_REAL_DATA = msg(
    "In Japan, run `geo-risk fetch` on your routes to download J-SHIS's source model and ground. "
    "Or give your own data with `sources` and `ground`; "
    "docs/how-to/data.md says where to find the formats."
)


@cache
def sketch_extent() -> shapely.Geometry:
    return read_features(builtin_layer("tokyo-extent.geojson")).geometry[0]


def require_inside_sketch(
    lon: Floats, lat: Floats, describe: Describe, what: Literal["ground", "sources"]
) -> None:
    """Refuse points outside the sketch. `what` says which of its data they would need."""
    extent = sketch_extent()
    is_inside = shapely.intersects_xy(extent, lon, lat)
    if is_inside.all():
        return
    west, south, east, north = extent.bounds
    box = msg(
        "{west:g}-{east:g} E, {south:g}-{north:g} N", west=west, east=east, south=south, north=north
    )
    if what == "ground":
        cause = msg(
            "this lies outside the built-in sketch data for ground, "
            "which covers Greater Tokyo ({box})",
            box=box,
        )
    else:
        cause = msg(
            "this lies outside the built-in sketch data for sources, "
            "which covers Greater Tokyo ({box})",
            box=box,
        )
    first_outside = int(is_inside.argmin())
    raise MissingDataError(cause, GET_REAL_DATA, place=describe(first_outside))
