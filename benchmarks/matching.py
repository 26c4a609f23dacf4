"""This script times the matching of lines to the track map, with no tile read before.

Run it with GEO_RISK_REFERENCE_DATA set.
"""

import os
import time
import warnings
from pathlib import Path

import geo_risk
from geo_risk.files.gis.tiles import opened_tiles
from geo_risk.routes.track_map import structures
from geo_risk.routes.track_map.tiles import TRACK_TILES


def main() -> None:
    warnings.simplefilter("ignore", geo_risk.GeoRiskWarning)
    data = Path(os.environ["GEO_RISK_REFERENCE_DATA"])
    result = geo_risk.route(data / "routes/n02/N02-19_RailroadSection2.shp", track_map="none")
    # The Toyoko line comes first.
    routes = sorted(result._layout.routes.values(), key=lambda route: "東横線" not in route.name)
    with opened_tiles(data / "track/gsi-2019-kanto-z14.zip", TRACK_TILES) as tiles:
        # This first match loads the libraries.
        structures.mapped_line(routes[-1], tiles, is_high_speed=False)
        for count in (1, 4, 16, len(routes)):
            structures._cached_features.cache_clear()
            start = time.perf_counter()
            for route in routes[:count]:
                structures.mapped_line(route, tiles, is_high_speed=False)
            seconds = time.perf_counter() - start
            km = sum(route.length_m for route in routes[:count]) / 1000
            print(f"{km:.0f} km: {seconds:.2f} s, or {25 * seconds / km:.2f} s for each 25 km")


if __name__ == "__main__":
    main()
