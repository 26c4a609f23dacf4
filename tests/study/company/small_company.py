"""This is a made-up company of three short lines near three faults, which NumPy can follow."""

import shapely

from tests.made_up import GEOD, START, geojson

SLOWEST_REPAIR = """
format = 2
[structures.deck]
share = 1
reference_length_m = 50
beta = 0.5
states = [{median = 110, loss = 4, days = 2}, {median = 220, loss = 30, days = 30}]
"""
INSPECTION_AND_REPAIR = (
    SLOWEST_REPAIR
    + """
[closure]
stop_pgv = 8
inspection_days = 0.5
inspection_sigma = 0.5
exponent = 0.5
sigma = 1.0
scatter = "weibull"
"""
)
LIBRARIES = {"slowest-repair": SLOWEST_REPAIR, "inspection-and-repair": INSPECTION_AND_REPAIR}
RATES = {"Near": 0.1, "Far": 0.05, "Small": 0.5}
REVENUES = {"West": 5.0, "Middle": 2.0, "East": 1.0}


def _northwards(length_m, east_m):
    lon, lat, _ = GEOD.fwd(*START, 90, east_m)
    return shapely.LineString([(lon, lat), GEOD.fwd(lon, lat, 0, length_m)[:2]])


LINES = {
    "West": _northwards(1000, -9000),
    "Middle": _northwards(600, 0),
    "East": _northwards(800, 4000),
}


def world_in(folder, library):
    """Write the faults and a library, and return them as options."""

    def fault(name, lon, magnitude):
        shape = {"top_depth_km": 2, "width_km": 15, "dip": 90}
        trace = shapely.LineString([(lon, 35.5), (lon, 35.7)])
        return trace, {"name": name, "magnitude": magnitude, "annual_rate": RATES[name], **shape}

    faults = fault("Near", 139.82, 6.9), fault("Far", 139.3, 7.6), fault("Small", 139.95, 5.6)
    (folder / "library.toml").write_text(library)
    return {
        "library": folder / "library.toml",
        "sources": geojson(folder / "faults.geojson", *faults),
        "vs30": 250,
    }
