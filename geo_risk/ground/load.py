"""This module opens ground data of any kind."""

from pathlib import Path

from geo_risk.common.folders import SKETCH
from geo_risk.common.runlog import RunLog
from geo_risk.files.disk import require_file
from geo_risk.ground.base import Ground
from geo_risk.ground.jshis import JshisGround
from geo_risk.ground.sketch import SketchGround

_TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def open_ground(
    path: Path, log: RunLog, crs: str | None = None, quantity: str | None = None
) -> Ground:
    """Open the ground at a path. `crs` and `quantity` serve a GeoTIFF that leaves them open."""
    if path == SKETCH:
        return SketchGround(log)
    if _is_tiff(path):
        from geo_risk.ground.raster import RasterGround  # rasterio is slow to import

        return RasterGround(path, log, crs, quantity)
    return JshisGround(path, log)


def _is_tiff(path: Path) -> bool:
    if path.is_dir():
        return False
    require_file(path)
    with path.open("rb") as stream:
        return path.suffix.lower() in (".tif", ".tiff") or stream.read(4) in _TIFF_SIGNATURES
