"""These functions fill a cache with made-up data, and bring it up to date as the years would."""

import json
import math
import shutil

from geo_risk.commands.fetch.cache.store import Store
from geo_risk.common.folders import cache_folder, jshis_folder, terrain_folder, track_folder
from geo_risk.routes.national.network import import_network
from geo_risk.shaking.official.fetched import curve_file
from tests.ground.terrain import made_up as terrain
from tests.loopback import sources_zip, zipped
from tests.made_up import SOURCE_FILES, START, ground_text, mesh_code
from tests.routes.national.made_up_network import archive
from tests.routes.track_map import drawn_map

V3 = "Z-V3-JAPAN-AMP-VS400_M250-5339"
V4 = "Z-V4-JAPAN-AMP-VS400_M250-5339"
_NEWER_LINES = {
    ("東急電鉄", "東横線"): {"日吉": (0, 0), "自由が丘": (300, 2000), "渋谷": (0, 4500)},
    ("東急電鉄", "目黒線"): {"日吉": (100, 0), "目黒": (900, 2500)},
}


def ground_table(amplification, version=3):
    """Return the ground around the made-up lines."""
    return ground_text(lambda *_: amplification, 139.675, 35.575, 20, 40, version)


def imported(name, content):
    """Import a download by hand, and throw it away."""
    path = cache_folder().with_name(name)
    path.write_bytes(content)
    if name.startswith("N02"):
        import_network(path)
    else:
        Store.in_cache().take_in(path)
    path.unlink()


def import_ground(stem, amplification):
    table = ground_table(amplification, version=int(stem[3]))
    imported(f"{stem}.zip", zipped({f"{stem}.csv": table}))


def import_sources(year, **changes):
    imported(f"P-Y{year}-PRM.zip", sources_zip(year, **changes))


def import_other_edition():
    rates = SOURCE_FILES["-ACT_AVR_PME_MTTL_EN"].replace("BPT,250", "BPT,50")
    import_sources(2016, **{"-ACT_AVR_PME_MTTL_EN": rates})


def write_curves(rate_at_20_cm_s, columns=range(-1, 3), folder=None):
    """Write a curve for each 1 km mesh around the lines. The rate falls as the square of PGV."""
    levels = [2 * step for step in range(1, 301)]
    chances = [-math.expm1(-30 * rate_at_20_cm_s * (20 / pgv) ** 2) for pgv in levels]
    for column in columns:
        for row in range(-1, 7):
            code = mesh_code(START[0] + (column + 0.5) / 80, START[1] + (row + 0.5) / 120)[:8]
            reply = {
                "status": "Success",
                "sim": {"value": levels},
                "prob": {"value": chances},
                "metaData": {"meshcode": code},
            }
            path = curve_file(int(code))
            if folder:
                path = folder / path.relative_to(jshis_folder("curves"))
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(reply))


def write_tiles(state, height_m):
    """Replace the track map and the terrain. All the track is in one state, under one ridge."""
    shutil.rmtree(cache_folder() / "gsi", ignore_errors=True)
    drawn_map.written(track_folder(), drawn_map.tiles_of([drawn_map.track(state, 0, 4500)]))

    def ridge(lon, lat):
        return 10 + height_m * (abs(lat - 35.61) < 0.003)

    x, y = terrain.tile_at(12, *START)
    tiles = {
        f"12/{column}/{row}.png": terrain.tile_of(ridge, 12, column, row)
        for column in (x - 1, x, x + 1)
        for row in (y - 1, y)
    }
    terrain.written(terrain_folder(), tiles)


def fill():
    """Give the cache V3 ground, a source model, official curves and the railway network."""
    import_ground(V3, 1.2)
    import_sources(2017)
    write_curves(0.01)
    imported("N02-23_GML.zip", archive("N02-23"))


def gain_newer_data():
    import_ground(V4, 2.0)
    write_curves(0.03, columns=range(3, 6))
    write_tiles("tunnel", height_m=90)
    imported("N02-25_GML.zip", archive("N02-25", stops_by_line=_NEWER_LINES))
