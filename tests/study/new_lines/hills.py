"""Made-up land whose height depends only on how far north of `START` it lies."""

import numpy as np
from rasterio.transform import Affine

import geo_risk
from tests.ground.terrain.made_up import write_raster
from tests.made_up import START, straight

RULES = geo_risk.read_library().new_lines.profile
LINE = straight(10_000)
_PLANE = f"+proj=tmerc +lon_0={START[0]} +lat_0={START[1]} +ellps=GRS80"


def terrain(folder, height_at):
    """Write a GeoTIFF of 10 m cells. `height_at` takes the metres north, from -500 to 12,000."""
    north_m = 12_000 - 10 * (np.arange(1250) + 0.5)
    heights_m = np.broadcast_to(np.reshape(height_at(north_m), (-1, 1)), (1250, 300))
    transform = Affine(10, 0, -1500, 0, -10, 12_000)
    path = folder / "terrain.tif"
    return write_raster(path, heights_m.astype("float32"), _PLANE, transform, nodata=np.nan)


def plain(north_m):
    return np.full(len(north_m), 50.0)


def peak(height_m, half_width_m, middle_m=5000):
    """Return a plain at 300 m with a triangular hill, or a valley if the height is negative."""
    return lambda north_m: 300 + height_m * (1 - abs(north_m - middle_m) / half_width_m).clip(0)


def km_of(result):
    route = result.summary["routes"][0]
    return {name: share * route["length_km"] for name, share in route["mix"].items()}


def steepest(segments):
    """Return the steepest gradient between the middles of two segments, in per mille."""
    middles_km = (segments["start_km"] + segments["end_km"]) / 2
    return (segments["rail_m"].diff() / middles_km.diff()).abs().max()
