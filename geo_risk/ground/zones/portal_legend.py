"""This module reads the classes of zones off the colours of the national portal's tiles.

The colours are second-hand: no real tile has been seen. So any other colour is reported.
"""

import io
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage

from geo_risk.common.arrays import Ints
from geo_risk.files.gis.tiles import DamagedTileError, errors_as_damage, unpacked
from geo_risk.ground.zones.kinds import Depth, Slope, SlopeKind, ZoneClass

TILE_SIDE = 256
_DEPTH_OF_COLOUR = {
    (255, 255, 179): Depth(0.0, 0.3),
    (247, 245, 169): Depth(0.3, 0.5),
    (248, 225, 166): Depth(0.5, 1.0),
    (255, 216, 192): Depth(1.0, 3.0),
    (255, 183, 183): Depth(3.0, 5.0),
    (255, 145, 145): Depth(5.0, 10.0),
    (242, 133, 201): Depth(10.0, 20.0),
    (220, 122, 220): Depth(20.0, None),
    (220, 122, 188): Depth(20.0, None),
}
_ON_COARSE_LEGEND = {Depth(0.3, 0.5): Depth(0.0, 0.5), Depth(1.0, 3.0): Depth(0.5, 3.0)}
_ONLY_ON_FINE_LEGEND = (Depth(0.0, 0.3), Depth(0.5, 1.0))
_SAME_COLOUR = 10
"""Colours count as one up to this distance in red, green and blue."""
_LEAST_SATURATION = 0.25
_RED_HUES = (-35, 24)
_YELLOW_HUES = (24, 75)
"""These are in degrees. Orange counts as yellow."""
_EDGE_PIXELS = 2
_LEAST_ALPHA = 32
_WHITE = 0xFFFFFF
_UNKNOWN = -1


class ClassedPixels(NamedTuple):
    codes: NDArray[np.uint8]
    """A pixel has 0 if it is blank, and otherwise its position among the classes, from 1."""
    classes: Sequence[ZoneClass]
    """The last is that of the colours which the legend lacks."""
    colours: Ints
    """These are numbers of the form 0xRRGGBB."""

    @property
    def has_coarse_class(self) -> bool:
        return not set(self.classes).isdisjoint(_ON_COARSE_LEGEND.values())


def picture_in(content: bytes) -> Image.Image:
    """Return a tile's picture, or raise DamagedTileError unless it is a whole one."""
    content = unpacked(content)
    with errors_as_damage():
        # Only this checks the checksums, and it leaves the picture unusable.
        Image.open(io.BytesIO(content), formats=["PNG"]).verify()
        picture = Image.open(io.BytesIO(content), formats=["PNG"])
        if picture.size != (TILE_SIDE, TILE_SIDE):
            raise DamagedTileError
        return picture.convert("RGBA")


def classed_pixels(content: bytes, slope_kind: SlopeKind | None) -> ClassedPixels:
    """Read a tile of one kind of slope, or else of the tsunami."""
    pixels = np.asarray(picture_in(content))
    colours = np.asarray(pixels.view(">u4")[..., 0] >> 8, np.int64)
    alpha = pixels[..., 3]
    # An edge's pixel counts if the zone fills half of it. The fill itself may not be opaque.
    is_zone = (alpha >= max(alpha.max() / 2, _LEAST_ALPHA)) & (colours != _WHITE)
    palette = np.unique(colours[is_zone])
    rgb = np.column_stack([palette >> 16, palette >> 8 & 255, palette & 255])
    of_palette = _slope_codes(rgb) if slope_kind else _depth_codes(rgb)
    codes = np.zeros(colours.shape, np.int8)
    codes[is_zone] = of_palette[np.searchsorted(palette, colours[is_zone])]
    classes: Sequence[ZoneClass]
    if slope_kind:
        classes = [Slope(slope_kind), Slope(slope_kind, is_special=True), Slope(slope_kind)]
    else:
        classes = [*_depths_on_legend_of(rgb), Depth()]
    codes = _with_edges_classed(codes)
    codes[codes == _UNKNOWN] = len(classes)
    return ClassedPixels(codes.astype(np.uint8), classes, colours)


def _depth_codes(rgb: Ints) -> Ints:
    distances = np.linalg.norm(rgb[:, None] - np.array(list(_DEPTH_OF_COLOUR)), axis=2)
    return np.where(distances.min(axis=1) <= _SAME_COLOUR, distances.argmin(axis=1) + 1, _UNKNOWN)


def _depths_on_legend_of(rgb: Ints) -> list[Depth]:
    """Return the depths of the colours. Unless a tile shows the fine legend, they fit both."""
    depths = list(_DEPTH_OF_COLOUR.values())
    shown = {_DEPTH_OF_COLOUR.get((red, green, blue)) for red, green, blue in rgb.tolist()}
    if shown.isdisjoint(_ONLY_ON_FINE_LEGEND):
        return [_ON_COARSE_LEGEND.get(depth, depth) for depth in depths]
    return depths


def _slope_codes(rgb: Ints) -> Ints:
    """Return 1 for the yellows of warning zones, and 2 for the reds of special ones."""
    red, green, blue = rgb.T
    hue = np.degrees(np.arctan2(np.sqrt(3) * (green - blue), 2 * red - green - blue))
    is_colourful = np.ptp(rgb, axis=1) > _LEAST_SATURATION * rgb.max(axis=1)
    in_ranges = [
        is_colourful & (low <= hue) & (hue < high) for low, high in (_YELLOW_HUES, _RED_HUES)
    ]
    return np.select(in_ranges, [1, 2], _UNKNOWN)


def _with_edges_classed(codes: NDArray[np.int8]) -> NDArray[np.int8]:
    """Give a pixel of mixed colour the highest code right beside it."""
    for _ in range(_EDGE_PIXELS):
        is_unknown = codes == _UNKNOWN
        if not is_unknown.any():
            break
        beside = ndimage.maximum_filter(codes, size=3)
        codes = np.where(is_unknown & (beside > 0), beside, codes)
    return codes
