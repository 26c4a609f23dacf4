"""This module decides which coordinate system some coordinates are in."""

import numpy as np
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.geodesy import LON_LAT
from geo_risk.common.messages import msg
from geo_risk.common.runlog import applied

LEAST_PLANE_EXTENT = 5
"""Coordinates that span less than this are too close together to be metres or feet."""
_NEAR_AREA_OF_USE_DEGREES = 10


def system_of(points: Floats, stated: str | None) -> CRS:
    """Return the system of points whose file declares none.

    One `crs` serves all inputs, so the stated system may be meant for another file.
    """
    if stated and are_degrees(points, parse_crs(stated)):
        return parse_crs(LON_LAT)
    return stated_crs(stated)


def are_degrees(points: Floats, system: CRS) -> bool:
    """Tell whether coordinates that are said to be in a plane system are plainly degrees."""
    if not (system.is_projected and points.any() and (np.abs(points) <= [360, 90]).all()):
        return False
    if system.area_of_use:
        surroundings = shapely.box(*system.area_of_use.bounds).buffer(_NEAR_AREA_OF_USE_DEGREES)
        if shapely.intersects_xy(surroundings, *points.T).any():
            return True
    extent = np.ptp(points, axis=0).max()
    return bool(0 < extent < LEAST_PLANE_EXTENT)


def off_the_globe(lon: float, lat: float, file: object, place: str) -> InputError:
    """Return the error for a position that cannot be in degrees, with the likeliest remedy."""
    cause = msg("({lon:g}, {lat:g}) is no longitude and latitude", lon=lon, lat=lat)
    if abs(lon) <= 90 and abs(lat) <= 180:
        remedy = msg("Latitude and longitude look swapped: put longitude first.")
    else:
        remedy = msg(
            "If these are plane coordinates, name their system with `crs`, such as EPSG:6677."
        )
    return InputError(cause, remedy, file=file, place=place)


def stated_crs(text: str | None) -> CRS:
    """Return the system that the user has stated, or else longitude and latitude."""
    if text:
        applied("crs")
    return parse_crs(text or LON_LAT)


def parse_crs(text: str, file: object = None) -> CRS:
    try:
        return CRS.from_user_input(text)
    except CRSError:
        cause = msg("the coordinate system {text!r} is unknown", text=text)
        raise InputError(cause, msg("Use an EPSG code, such as EPSG:6677."), file=file) from None
