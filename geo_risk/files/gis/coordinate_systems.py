"""Which coordinate system some coordinates are in."""

import numpy as np
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.geodesy import LON_LAT
from geo_risk.common.messages import msg
from geo_risk.common.runlog import applied

_TOO_SMALL_UNITS, _AROUND_DEGREES = 5, 10


def system_of(points: Floats, stated: str | None) -> CRS:
    """Of input that declares none. One `crs` serves all inputs, so it may be meant for another."""
    return (
        parse_crs(LON_LAT)
        if stated and are_degrees(points, parse_crs(stated))
        else stated_crs(stated)
    )


def are_degrees(points: Floats, system: CRS) -> bool:
    """Whether coordinates that are said to be in a plane system are plainly longitudes and latitudes."""
    if not (system.is_projected and len(points) and (np.abs(points) <= [360, 90]).all()):
        return False
    around = (
        shapely.box(*system.area_of_use.bounds).buffer(_AROUND_DEGREES)
        if system.area_of_use
        else None
    )
    is_near = around is not None and shapely.intersects_xy(around, *points.T).any()
    return bool(points.any() and (is_near or 0 < np.ptp(points, axis=0).max() < _TOO_SMALL_UNITS))


def off_the_globe(lon: float, lat: float, file: object, place: str) -> InputError:
    swapped = abs(lon) <= 90 and abs(lat) <= 180
    remedy = (
        msg("Latitude and longitude look swapped: put longitude first.")
        if swapped
        else msg("If these are plane coordinates, name their system with `crs`, such as EPSG:6677.")
    )
    cause = msg("({lon:g}, {lat:g}) is no longitude and latitude", lon=lon, lat=lat)
    return InputError(cause, remedy, file=file, place=place)


def stated_crs(text: str | None) -> CRS:
    """The system of input that declares none: the user's, or else longitude and latitude."""
    if text:
        applied("crs")
    return parse_crs(text or LON_LAT)


def parse_crs(text: str, file: object = None) -> CRS:
    try:
        return CRS.from_user_input(text)
    except CRSError:
        cause = msg("the coordinate system {text!r} is unknown", text=text)
        raise InputError(cause, msg("Use an EPSG code, such as EPSG:6677."), file=file) from None
