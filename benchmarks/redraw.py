"""Times the workbench's redraw of a 20 km line on J-SHIS data, and watches the server's memory.

    python benchmarks/redraw.py [COUNT]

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
from pathlib import Path

import httpx

START, END = [139.701, 35.659], [139.631, 35.487]


def resident_mb(process: subprocess.Popen[str]) -> float:
    return (
        int(Path(f"/proc/{process.pid}/statm").read_text().split()[1])
        * os.sysconf("SC_PAGE_SIZE")
        / 2**20
    )


def main(count: int = 500) -> None:
    data = Path(
        os.environ.get("GEO_RISK_REFERENCE_DATA") or sys.exit("Set GEO_RISK_REFERENCE_DATA.")
    )
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    chance, seconds, memory = random.Random(0), [], {}
    with (
        tempfile.TemporaryDirectory() as folder,
        httpx.Client(timeout=120, trust_env=False) as client,
    ):
        shutil.unpack_archive(
            data / "track/gsi-2019-kanto-z14.zip", tiles := f"{folder}/tiles"
        )  # as fetch keeps them
        options = [
            "--no-browser",
            "-o",
            f"{folder}/project",
            "--sources",
            data / "jshis/sources-2017",
        ]
        options += ["--ground", data / "jshis/ground", "--track-map", tiles]
        server = subprocess.Popen(
            [sys.executable, "-m", "geo_risk", "serve", *options], stdout=subprocess.PIPE, text=True
        )
        try:
            address = re.search(r"http://\S+", server.stdout.readline())[0].replace(
                "/?", "/api/estimate?"
            )
            for done in range(count + 1):
                # No line comes twice, so nothing can be answered from memory.
                bend = [139.666 + chance.uniform(-0.03, 0.03), 35.573 + chance.uniform(-0.02, 0.02)]
                line, started = (
                    {"type": "LineString", "coordinates": [START, bend, END]},
                    time.perf_counter(),
                )
                client.post(f"{address}&profiles=1", json=line).raise_for_status().json()
                seconds.append(time.perf_counter() - started)
                if done and done % max(count // 5, 1) == 0:
                    memory[done] = resident_mb(server)
        finally:
            server.terminate()
            server.wait()
    median, slow = statistics.median(seconds[1:]), statistics.quantiles(seconds[1:], n=20)[-1]
    print(
        f"redraw: median {1000 * median:.0f} ms, 95% within {1000 * slow:.0f} ms; the first {seconds[0]:.1f} s"
    )
    print("memory: " + ", ".join(f"{mb:.0f} MB after {done}" for done, mb in memory.items()))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
