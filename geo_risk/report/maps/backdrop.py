"""Grids as pictures for the map."""

import base64
import io
from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageColor

from geo_risk.common.arrays import Ints
from geo_risk.ground.grid import Bounds, GroundGrid
from geo_risk.report.colours import GROUND_BREAKS, GROUND_SCALE, WATER

UNKNOWN = 15
"""The class that stays clear."""


def ground_picture(grid: GroundGrid) -> str:
    values = grid.amplification
    water = len(GROUND_SCALE)
    classes = np.select(
        [np.isnan(values), values == 0], [UNKNOWN, water], np.digitize(values, GROUND_BREAKS)
    )
    return class_picture(classes, grid.bounds, [*GROUND_SCALE, WATER])


def class_picture(classes: Ints, bounds: Bounds, colours: Sequence[str]) -> str:
    """A PNG as a data address. Its rows are spaced for Web Mercator, or a tall picture would sit askew."""
    _, south, _, north = bounds
    top, bottom = np.arcsinh(np.tan(np.radians([north, south])))
    height = 2 * len(classes)
    lat = np.degrees(np.arctan(np.sinh(top + (np.arange(height) + 0.5) / height * (bottom - top))))
    rows = ((north - lat) / (north - south) * len(classes)).astype(int)
    picture = Image.fromarray(classes.astype(np.uint8)[rows])
    palette = [*colours, *["#ffffff"] * (UNKNOWN + 1 - len(colours))]
    picture.putpalette([channel for colour in palette for channel in ImageColor.getrgb(colour)])
    stream = io.BytesIO()
    picture.save(stream, "PNG", transparency=UNKNOWN, bits=4)
    return "data:image/png;base64," + base64.b64encode(stream.getvalue()).decode()
