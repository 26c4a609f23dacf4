"""This script times the reading of the portal's tiles along a line, at first and after an edit.

The tiles are made up. A third of each lies in zones, whose outlines are as ragged as a coast's.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import shapely
from PIL import Image
from scipy import ndimage

from geo_risk.common.runlog import RunLog
from geo_risk.files.gis.tiles import mercator, rows_by_tile
from geo_risk.ground.zones.portal_layers import FETCHED_ZOOM, ZONE_TILES
from geo_risk.ground.zones.portal_tiles import PortalTiles

_COLOURS = np.array(
    [(0, 0, 0, 0), (248, 225, 166, 255), (255, 216, 192, 255), (255, 145, 145, 255)], np.uint8
)
_KM_PER_DEGREE = 106


def _write_tiles(folder: Path, line: shapely.LineString) -> None:
    random = np.random.default_rng(0)
    points = shapely.get_coordinates(line.segmentize(0.001))
    for tile in rows_by_tile(mercator(points), FETCHED_ZOOM):
        field = ndimage.gaussian_filter(random.normal(size=(256, 256)), 3)
        classes = np.digitize(field, np.quantile(field, [0.67, 0.8, 0.93]))
        file = folder / ZONE_TILES.name_of(tile)
        file.parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(_COLOURS[classes]).save(file)


def main() -> None:
    for km in (25, 500):
        degrees = km / _KM_PER_DEGREE
        line = shapely.LineString([(134, 33.5), (134 + degrees, 33.5 + degrees / 2)])
        with tempfile.TemporaryDirectory() as folder:
            _write_tiles(Path(folder), line)
            for case in ("at first", "again"):
                start = time.perf_counter()
                start_cpu = time.process_time()
                zones = PortalTiles(Path(folder), "tsunami", RunLog()).zones_near([line])
                print(
                    f"{km} km, {case}: {len(zones.shapes):,} polygons in "
                    f"{time.perf_counter() - start:.3f} s "
                    f"({time.process_time() - start_cpu:.3f} s of CPU)"
                )


if __name__ == "__main__":
    main()
