"""This script times 100 km of line with a register of 10,000 assets, and without it.

    python benchmarks/register.py [COMMAND ...]

Each run is a whole process on J-SHIS's data, with all its output. GEO_RISK_REFERENCE_DATA names the
data folder. It needs Linux.
"""

import csv
import json
import os
import random
import shutil
import sys
import tempfile
from pathlib import Path

from pyproj import Geod
from run import ROOT, Usage, measure, typical

ASSETS_PER_LINE = 2500
ASSET_M = 10
AZIMUTHS = {"北線": 350, "北東線": 45, "西線": 270, "南西線": 225}
CENTRE = (139.70, 35.69)
HEADER = "資産番号,構造物名,路線名,起点,終点,構造種別,再調達価額(百万円),竣工年,耐震補強,柱本数"
STRUCTURES = ("高架橋", "橋梁", "盛土", "トンネル")
COMMANDS = {
    "assess": [],
    "finance": ["--company-revenue", 400],
    "retrofit": ["--budget", 10_000],
    "scenario": ["--source", "ASG01"],
    "screen": [],
}
REPEATS = 3


def write_lines(path: Path) -> None:
    features = []
    for name, azimuth in AZIMUTHS.items():
        lon, lat, _ = Geod(ellps="GRS80").fwd(*CENTRE, azimuth, ASSETS_PER_LINE * ASSET_M)
        line = {"type": "LineString", "coordinates": [CENTRE, (lon, lat)]}
        features.append({"type": "Feature", "properties": {"name": name}, "geometry": line})
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def write_register(path: Path) -> None:
    """Write it in Shift_JIS, with posted chainage, 和暦, and every design in each segment."""
    draw = random.Random(0)
    rows = []
    for line in AZIMUTHS:
        for number in range(ASSETS_PER_LINE):
            structure = draw.choice(STRUCTURES)
            ends = [posted(place * ASSET_M) for place in (number, number + 1)]
            year = draw.choice(["昭和39年", "昭和55年", "平成15年"])
            facts = [draw.randint(10, 150), year, draw.choice("済未"), 4]
            rows.append(
                [f"A-{len(rows)}", f"第{number}{structure}", line, *ends, structure, *facts]
            )
    with path.open("w", encoding="cp932", newline="") as file:
        csv.writer(file).writerows([HEADER.split(","), *rows])


def posted(metres: int) -> str:
    return f"{metres // 1000}k{metres % 1000:03d}m"


def timed(arguments: list[object], scratch: Path) -> Usage:
    environment = {"GEO_RISK_CACHE": str(scratch / "cache"), "PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-m", "geo_risk", *arguments, "-o", "out"]
    usage = measure(command, environment, scratch)
    shutil.rmtree(scratch / "out")
    return usage


def main() -> None:
    data = Path(os.environ["GEO_RISK_REFERENCE_DATA"]).resolve() / "jshis"
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        write_lines(scratch / "lines.geojson")
        write_register(scratch / "register.csv")
        inputs = ["lines.geojson", "--sources", data / "sources-2017", "--ground", data / "ground"]
        timed(["screen", *inputs], scratch)  # which fills the cache
        for command in sys.argv[1:] or COMMANDS:
            arguments = [command, *inputs, *COMMANDS[command]]
            without = []
            with_register = []
            # The two take turns, since the machine drifts.
            for _ in range(REPEATS):
                without.append(timed(arguments, scratch))
                with_register.append(timed([*arguments, "--assets", "register.csv"], scratch))
            before = typical(without)
            after = typical(with_register)
            print(
                f"{command}: {before.seconds:.1f} s and {before.peak_mb:.0f} MB without, "
                f"{after.seconds:.1f} s and {after.peak_mb:.0f} MB with, "
                f"ratio {after.seconds / before.seconds:.2f}"
            )


if __name__ == "__main__":
    main()
