"""This script measures the time and memory of a new line's profile, on plains and in mountains.

It times all that a run does for a profile: sampling the terrain, choosing the rail levels and
finding the structures. Run it with GEO_RISK_REFERENCE_DATA set.
"""

import os
import statistics
import time
import tracemalloc
from pathlib import Path

import numpy as np

from geo_risk.commands.registry import start_run
from geo_risk.commands.route.settings import RouteSettings
from geo_risk.routes.parts import part_of
from geo_risk.routes.route import NewSpan, Route
from geo_risk.study.new_lines.profiles import Surveyor
from geo_risk.study.new_lines.standards import Standards

_ALPS = "137.97,36.23 137.21,36.70 137.25,36.14 138.57,35.67 137.82,35.51 138.38,34.97 138.19,36.64"
"""This zigzags across all three ranges, from Matsumoto to Nagano."""
_LINES = {
    "Kanto plain, 31 m": ("kanto-31m.tif", "139.77,35.68 139.90,36.40"),
    "Japan Alps, 250 m": ("japan-250m.tif", _ALPS),
}
_LENGTHS_KM = (20, 50, 100, 250, 500)
_REPEATS = 7


def _measure(line: Route, surveyor: Surveyor) -> tuple[float, float]:
    """Return the median milliseconds, and the peak of memory in MB."""
    new = NewSpan(0.0, line.length_m, "drawn", "elevated")

    def lay(number: int) -> None:
        # Each line lies a little aside, so that no heights are remembered from the last.
        moved = Route(line.name, line.lon_lat + number * 1e-4)
        surveyor.with_structures(moved, surveyor.laid(moved, new, "shinkansen"))

    lay(0)
    times_ms = []
    for number in range(1, _REPEATS + 1):
        start = time.perf_counter()
        lay(number)
        times_ms.append(1000 * (time.perf_counter() - start))
    tracemalloc.start()
    lay(_REPEATS + 1)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return statistics.median(times_ms), peak_bytes / 1e6


def main() -> None:
    folder = Path(os.environ["GEO_RISK_REFERENCE_DATA"]) / "terrain"
    for name, (terrain, points) in _LINES.items():
        whole = Route(name, np.array([point.split(",") for point in points.split()], float))
        with start_run(RouteSettings, None, None, {"terrain": folder / terrain}) as run:
            surveyor = Surveyor(run, Standards.of(run), with_landforms=False)
            for km in (km for km in _LENGTHS_KM if km * 1000 <= whole.length_m):
                ms, megabytes = _measure(part_of(whole, 0, km * 1000), surveyor)
                print(f"{name}, {km} km: {ms:.0f} ms, {megabytes:.1f} MB; {ms / km:.2f} ms a km")


if __name__ == "__main__":
    main()
