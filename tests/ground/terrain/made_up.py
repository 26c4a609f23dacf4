"""Made-up terrain, as a GeoTIFF and as GSI's tiles. The tiles' arithmetic is written out afresh."""

import io
import math
import zipfile

import numpy as np
import rasterio
from PIL import Image
from rasterio.transform import Affine

WEST = 139.5
NORTH = 35.8
CELL_DEGREES = 0.001


def write_raster(path, values, crs="EPSG:4326", transform=None, traits=None, **profile):
    """Write one band or several. `traits` are attributes of the dataset, such as its units."""
    bands = np.array(values, ndmin=3)
    count, height, width = bands.shape
    transform = transform or Affine(CELL_DEGREES, 0, WEST, 0, -CELL_DEGREES, NORTH)
    shape = {"count": count, "height": height, "width": width, "dtype": bands.dtype}
    with rasterio.open(
        path, "w", "GTiff", crs=crs, transform=transform, **shape, **profile
    ) as file:
        file.write(bands)
        for name, value in (traits or {}).items():
            setattr(file, name, value)
    return path


def in_cells(*rows_and_columns):
    """Return the points at these places of the default raster, whose first centre is (0.5, 0.5)."""
    rows, columns = np.array(rows_and_columns, float).T
    return np.column_stack([WEST + columns * CELL_DEGREES, NORTH - rows * CELL_DEGREES])


def place_of(zoom, x, y):
    """Return the longitude and latitude of a place that is counted in tiles."""
    lon = np.asarray(x) / 2**zoom * 360 - 180
    lat = np.degrees(np.arctan(np.sinh(np.pi * (1 - 2 * np.asarray(y) / 2**zoom))))
    return lon, lat


def tile_at(zoom, lon, lat):
    north = math.log(math.tan(math.pi / 4 + math.radians(lat) / 2))
    return int((lon + 180) / 360 * 2**zoom), int((1 - north / math.pi) / 2 * 2**zoom)


def png_of(metres):
    centimetres = np.rint(np.broadcast_to(metres, (256, 256)) * 100)
    number = np.where(np.isnan(centimetres), 2**23, centimetres).astype(np.int64) % 2**24
    colours = np.stack([number >> 16, number >> 8 & 255, number & 255], axis=-1)
    stream = io.BytesIO()
    Image.fromarray(colours.astype(np.uint8)).save(stream, "PNG")
    return stream.getvalue()


def tile_of(height_at, zoom, x, y):
    """Return the PNG whose pixels have `height_at(lon, lat)` at their centres."""
    centres = (np.arange(256) + 0.5) / 256
    return png_of(height_at(*place_of(zoom, *np.meshgrid(x + centres, y + centres))))


def slope(lon, lat):
    """This plane falls below sea level west of about 139.69 E."""
    return 2000 * (lon - 139.7) + 1000 * (lat - 35.58)


def written(path, files):
    """Write files by name into a folder, or into a zip if the path is one's."""
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w") as archive:
            for name, content in files.items():
                archive.writestr(name, content)
        return path
    for name, content in files.items():
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        (path / name).write_bytes(content)
    return path
