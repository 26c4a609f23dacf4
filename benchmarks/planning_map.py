"""This script measures the time and memory of reading an official map of 3.7 million rows.

The map is made up, in the layout of J-SHIS's conditional maps. Each case runs in a process of its
own, whose peak memory includes Python and the libraries.
"""

import multiprocessing
import resource
import tempfile
import time
import zipfile
from pathlib import Path

import numpy as np

from geo_risk.common.messages import msg
from geo_risk.common.runlog import RunLog
from geo_risk.ground import mesh
from geo_risk.routes.read_options import Reading
from geo_risk.shaking.recorded.by_content import read_recorded
from geo_risk.shaking.recorded.records import Stations

_ROWS = 3_700_000
_HEADER = "#\r\n" * 6 + "# CODE, AVE_SI, I45_PS, I50_PS, I55_PS, I60_PS\r\n"
_CHANCES = ",9.99999e-01" * 4
_SOUTH_WEST = (133.0, 33.4)
_COLUMNS = 2400
_LINE_KM = 500


def _write_map(path: Path) -> None:
    first_row, first_column = mesh.cell_at(*_SOUTH_WEST)
    row, column = np.divmod(np.arange(_ROWS), _COLUMNS)
    codes = mesh.code_of_cell(first_row + row, first_column + column)
    intensities = np.random.default_rng(0).uniform(4, 7, _ROWS)
    with path.open("w", newline="") as stream:
        stream.write(_HEADER)
        for code, intensity in zip(codes.tolist(), intensities.tolist(), strict=True):
            stream.write(f"{code:11d},{intensity:.5e}{_CHANCES}\r\n")
    with zipfile.ZipFile(path.with_suffix(".zip"), "w", zipfile.ZIP_DEFLATED, True, 1) as archive:
        archive.write(path, path.name)


def _measure(path: Path, line_count: int) -> None:
    """Read the map under some parallel lines, which have a segment every 100 m."""
    along = np.tile(np.linspace(0, 1, _LINE_KM * 10), line_count)
    lon = _SOUTH_WEST[0] + 0.5 + 5.4 * along
    lat = _SOUTH_WEST[1] + 0.1 + 0.8 * along + 0.05 * np.arange(line_count).repeat(_LINE_KM * 10)
    log = RunLog()
    start = time.perf_counter()
    start_cpu = time.process_time()
    planning_map = read_recorded(path, None, Reading(), log)
    assert not isinstance(planning_map, Stations)
    shaking = planning_map.at(lon, lat, lambda row: msg("row {row}", row=row), log)
    seconds = time.perf_counter() - start
    cpu_seconds = time.process_time() - start_cpu
    assert np.isfinite(shaking.ln_pgv).all()
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"{path.suffix} of {path.stat().st_size / 1e6:.0f} MB, {line_count * _LINE_KM:,} km: "
        f"{seconds:.1f} s ({cpu_seconds:.1f} s of CPU), {peak_mb:.0f} MB"
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "C-V3-MADE-UP-MAP-CASE1.csv"
        with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
            pool.apply(_write_map, [path])
            for case in ((path, 1), (path.with_suffix(".zip"), 1), (path, 20)):
                pool.apply(_measure, case)


if __name__ == "__main__":
    main()
