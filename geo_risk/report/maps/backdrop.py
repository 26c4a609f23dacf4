"""This module turns grids into pictures that lie under the routes on the map."""

import base64
import io
from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageColor

from geo_risk.common.arrays import Ints
from geo_risk.ground.grid import Bounds, GroundGrid
from geo_risk.report.colours import GROUND_BREAKS, GROUND_SCALE, WATER

UNKNOWN = 15
"""This class stays clear. It is the last of a picture's 16 colours."""


def ground_picture(grid: GroundGrid) -> str:
    """Return a picture of the ground's amplification, in which 0 stands for water."""
    classes = np.digitize(grid.amplification, GROUND_BREAKS)
    classes[grid.amplification == 0] = len(GROUND_SCALE)
    classes[np.isnan(grid.amplification)] = UNKNOWN
    return class_picture(classes, grid.bounds, [*GROUND_SCALE, WATER])


def class_picture(classes: Ints, bounds: Bounds, colours: Sequence[str]) -> str:
    """Return a grid of classes as the data address of a PNG, with a colour for each class."""
    rows = _mercator_rows(bounds, len(classes))
    picture = Image.fromarray(classes.astype(np.uint8)[rows])
    unused = ["#ffffff"] * (UNKNOWN + 1 - len(colours))
    palette = [*colours, *unused]
    picture.putpalette([channel for colour in palette for channel in ImageColor.getrgb(colour)])
    stream = io.BytesIO()
    picture.save(stream, "PNG", transparency=UNKNOWN, bits=4)
    return "data:image/png;base64," + base64.b64encode(stream.getvalue()).decode()


def _mercator_rows(bounds: Bounds, row_count: int) -> Ints:
    """Return the row of the grid that each row of its picture shows.

    The picture's rows are spaced for Web Mercator, or a tall picture would sit askew.
    """
    _, south, _, north = bounds
    top, bottom = np.arcsinh(np.tan(np.radians([north, south])))
    height = 2 * row_count
    mercator_y = top + (np.arange(height) + 0.5) / height * (bottom - top)
    lat = np.degrees(np.arctan(np.sinh(mercator_y)))
    return np.asarray((north - lat) / (north - south) * row_count).astype(int)
