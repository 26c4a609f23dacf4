"""This script times 500 km of line over 100,000 made-up polygons, and without them.

    python benchmarks/zones.py

Each run is a whole process of `route`, with all its output. It needs Linux.
"""

import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
import shapely.ops
from register import REPEATS, timed
from run import typical

POLYGONS = 100_000
CORNERS = 24
RADIUS_M = 40
SCATTER_M = 400
"""The polygons lie about this far from the line, so that nearly all of them are near it."""
LENGTH_M = 500_000
PLANE = "EPSG:6674"
DEPTHS = ("～0.3m未満", "0.3m以上1.0m未満", "1.0m以上3.0m未満", "3.0m以上5.0m未満", "5.0m～")
FILES = ("zones.shp", "zones.geojson")


def winding_line() -> shapely.LineString:
    east_m = np.arange(-LENGTH_M / 2, LENGTH_M / 2, 50.0)
    line = shapely.LineString(np.column_stack([east_m, 1000 * np.sin(east_m / 5000) - 100_000]))
    return shapely.ops.substring(line, 0, LENGTH_M)


def zones_along(line: shapely.LineString) -> gpd.GeoDataFrame:
    random = np.random.default_rng(0)
    vertices = shapely.get_coordinates(line)
    centres = random.choice(vertices, POLYGONS) + random.normal(0, SCATTER_M, (POLYGONS, 2))
    angles = np.linspace(0, 2 * np.pi, CORNERS, endpoint=False)
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    radii_m = RADIUS_M * random.uniform(0.5, 1.5, (POLYGONS, CORNERS, 1))
    polygons = shapely.polygons(centres[:, None] + radii_m * directions)
    depths = random.choice(DEPTHS, POLYGONS)
    return gpd.GeoDataFrame({"A40_003": depths}, geometry=polygons, crs=PLANE).to_crs(4326)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        line = winding_line()
        gpd.GeoSeries([line], crs=PLANE).to_crs(4326).to_file(scratch / "line.geojson")
        zones = zones_along(line)
        cases: dict[str, list[object]] = {"without zones": []}
        for name in FILES:
            zones.to_file(scratch / name)
            cases[name] = ["--tsunami", name]
        for name, options in cases.items():
            arguments = ["route", "line.geojson", *options]
            usage = typical([timed(arguments, scratch) for _ in range(REPEATS)])
            print(f"{name}: {usage.seconds:.1f} s and {usage.peak_mb:.0f} MB")


if __name__ == "__main__":
    main()
