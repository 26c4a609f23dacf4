"""This module draws a predicted earthquake's intensity on the land around the lines."""

from typing import Any

import numpy as np
from PIL import ImageColor
from scipy.ndimage import zoom

from geo_risk.commands.scenario.command import Scenario
from geo_risk.common import intensity
from geo_risk.common.arrays import Floats
from geo_risk.ground.grid import Bounds, GroundGrid
from geo_risk.report.colours import WATER
from geo_risk.report.maps.backdrop import UNKNOWN, class_picture
from geo_risk.report.maps.views import View
from geo_risk.shaking.ground_motion import GroundMotion
from geo_risk.shaking.models.interface import Sites
from geo_risk.study.exposure.exposure import Exposure

_LEAST_MARGIN_DEGREES = 0.3
_PICTURE_CELLS = 1600
_ANCHORS_A_SIDE = 64
"""Bedrock motion is smooth, so it is computed on a coarse grid and interpolated."""
_PALENESS = 0.55
"""The lines have the same colours in full strength, and must stand out."""


def shaking_picture(result: Scenario, view: View) -> dict[str, Any] | None:
    """Return what `pictureLayer` takes, or None if the shaking came from a file."""
    exposure = result._assets
    if result._findings.shaking or not isinstance(exposure, Exposure):
        return None
    grid = exposure.ground.backdrop(_around(result), _PICTURE_CELLS)
    if not np.nanmax(grid.amplification, initial=0):
        return None
    intensities = intensities_on(grid, exposure.ground_motion)
    classes = np.searchsorted(view.breaks or [], intensities)
    classes[grid.amplification == 0] = len(view.colours)
    classes[np.isnan(grid.amplification)] = UNKNOWN
    colours = [*map(_paler, view.colours), WATER]
    return {"picture": class_picture(classes, grid.bounds, colours), "bounds": grid.bounds}


def intensities_on(grid: GroundGrid, motion: GroundMotion) -> Floats:
    """Return the intensity of the median shaking in each cell, or NaN where there is no land."""
    rows, columns = grid.amplification.shape
    west, south, east, north = grid.bounds
    half_width = (east - west) / columns / 2
    half_height = (north - south) / rows / 2
    lon, lat = np.meshgrid(
        np.linspace(west + half_width, east - half_width, _ANCHORS_A_SIDE),
        np.linspace(north - half_height, south + half_height, _ANCHORS_A_SIDE),
    )
    rupture = motion.sources.ruptures
    sites = Sites(lon.ravel(), lat.ravel())
    ln_median, _ = motion.model.predict(rupture, sites, rupture.distances_km(sites.xyz))
    at_anchors = ln_median[:, 0].astype(float).reshape(lon.shape)
    ln_pbv = zoom(at_anchors, np.array([rows, columns]) / _ANCHORS_A_SIDE, order=1, mode="nearest")
    on_land = np.where(grid.amplification > 0, grid.amplification, np.nan)
    return intensity.of_pgv(np.exp(ln_pbv) * on_land, bool(rupture.shallow[0]))


def _around(result: Scenario) -> Bounds:
    """Return the lines' surroundings, which are wider than high, as the map is."""
    west, south, east, north = result.segments.total_bounds.tolist()
    margin = max(_LEAST_MARGIN_DEGREES, (east - west) / 2, (north - south) / 2)
    return west - 2 * margin, south - margin, east + 2 * margin, north + margin


def _paler(colour: str) -> str:
    channels = [round(value + _PALENESS * (255 - value)) for value in ImageColor.getrgb(colour)]
    return "#" + bytes(channels).hex()
