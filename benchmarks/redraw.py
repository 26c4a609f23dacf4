"""This script times the workbench's redraw of a 20 km line on J-SHIS data, and watches its memory.

    python benchmarks/redraw.py [COUNT [ZONES]]

ZONES gives the project a map with that many made-up landslide zones around the line.
GEO_RISK_REFERENCE_DATA names the data folder. It needs Linux.
"""

import os
import random
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import httpx
import numpy as np
import shapely

START = [139.701, 35.659]
END = [139.631, 35.487]
MEMORY_READINGS = 5


class Server(NamedTuple):
    pid: int
    estimate_url: str

    def resident_mb(self) -> float:
        pages = int(Path(f"/proc/{self.pid}/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGE_SIZE") / 2**20

    def cpu_s(self) -> float:
        user_ticks, system_ticks = Path(f"/proc/{self.pid}/stat").read_text().split()[13:15]
        return (int(user_ticks) + int(system_ticks)) / os.sysconf("SC_CLK_TCK")


def write_zones(path: Path, count: int) -> None:
    """Scatter zones of about 100 m, with 33 vertices each, over the area of a prefecture."""
    centres = np.random.default_rng(0).uniform([139.2, 35.2], [140.0, 35.9], (count, 2))
    shapes = shapely.buffer(shapely.points(centres), 0.0005)
    gpd.GeoDataFrame({"A33_001": 1, "A33_002": [1] * count}, geometry=shapes, crs=4326).to_file(
        path
    )


@contextmanager
def serving(data: Path, zone_count: int) -> Iterator[Server]:
    """Run the workbench on an empty project."""
    with tempfile.TemporaryDirectory() as folder:
        # The tiles are unpacked, as `fetch` keeps them.
        tiles = f"{folder}/tiles"
        shutil.unpack_archive(data / "track/gsi-2019-kanto-z14.zip", tiles)
        command = [sys.executable, "-m", "geo_risk", "serve", "--no-browser"]
        command += ["-o", f"{folder}/project", "--track-map", tiles]
        command += ["--terrain", f"{data}/terrain/kanto-31m.tif"]
        command += ["--sources", f"{data}/jshis/sources-2017", "--ground", f"{data}/jshis/ground"]
        if zone_count:
            write_zones(Path(folder, "zones.gpkg"), zone_count)
            command += ["--landslide", f"{folder}/zones.gpkg"]
        process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        try:
            assert process.stdout is not None
            address = re.search(r"http://\S+", process.stdout.readline())
            assert address, "The workbench did not start."
            estimate_url = address[0].replace("/?", "/api/estimate?") + "&profiles=1"
            yield Server(process.pid, estimate_url)
        finally:
            process.terminate()
            process.wait()


def bent_line(generator: random.Random) -> dict[str, object]:
    """Return a line that never comes twice, so that nothing can be answered from memory."""
    lon = 139.666 + generator.uniform(-0.03, 0.03)
    lat = 35.573 + generator.uniform(-0.02, 0.02)
    return {"type": "LineString", "coordinates": [START, [lon, lat], END]}


def main(count: int = 500, zone_count: int = 0) -> None:
    data = os.environ.get("GEO_RISK_REFERENCE_DATA")
    if not data:
        sys.exit("Set GEO_RISK_REFERENCE_DATA.")
    two_cores = sorted(os.sched_getaffinity(0))[:2]
    os.sched_setaffinity(0, two_cores)

    generator = random.Random(0)
    redraws_per_reading = max(count // MEMORY_READINGS, 1)
    times_s = []
    cpu_so_far_s = []
    mb_after_redraws = {}
    client = httpx.Client(timeout=120, trust_env=False)
    with serving(Path(data), zone_count) as server, client:
        for redraws in range(count + 1):
            line = bent_line(generator)
            start = time.perf_counter()
            client.post(server.estimate_url, json=line).raise_for_status().json()
            times_s.append(time.perf_counter() - start)
            cpu_so_far_s.append(server.cpu_s())
            if redraws > 0 and redraws % redraws_per_reading == 0:
                mb_after_redraws[redraws] = server.resident_mb()

    first_s, *redraw_times_s = times_s
    median_ms = 1000 * statistics.median(redraw_times_s)
    p95_ms = 1000 * statistics.quantiles(redraw_times_s, n=20)[-1]
    print(
        f"redraw: median {median_ms:.0f} ms, 95% within {p95_ms:.0f} ms; the first {first_s:.1f} s"
    )
    cpu_ms = 1000 * (cpu_so_far_s[-1] - cpu_so_far_s[0]) / count
    print(f"the server's CPU time: {cpu_ms:.0f} ms for each")
    readings = [f"{mb:.0f} MB after {redraws}" for redraws, mb in mb_after_redraws.items()]
    print("memory: " + ", ".join(readings))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
