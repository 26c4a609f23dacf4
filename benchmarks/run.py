"""Times geo-risk, an earlier commit of it and OpenQuake side by side, as whole processes on two cores.

    python benchmarks/run.py [--oq PATH] [--against COMMIT] [CASE ...]

GEO_RISK_REFERENCE_DATA names the data folder. It needs Linux. docs/performance.md says how to install OpenQuake.
"""

import argparse
import compileall
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, replace
from pathlib import Path

ROOT, RELEASE = Path(__file__).parents[1], "1a8c008"
LINE_3 = '{"type": "LineString", "coordinates": [[139.701, 35.659], [139.631, 35.487]]}'
SHORT_LINE = '{"type": "LineString", "coordinates": [[139.701, 35.659], [139.691, 35.635]]}'
SITES_2000 = "lon,lat\n" + "".join(
    f"{139.5 + column / 100:.2f},{35.45 + row / 100:.2f}\n"
    for row in range(40)
    for column in range(50)
)
EXTRACT_TOYOKO = """
import sys, geopandas
geopandas.read_file(sys.argv[1], where="N02_003 = '東横線'").to_crs(4326).to_file(sys.argv[2])
"""
ONE_STATE = "[structures.rail]\nbeta = 0.5\nstates = [{ median = 100, loss = 200 }]\n"
PEER_LEVELS = "1,2,3,5,7,10,15,20,25,30,40,50,60,80,100,125,150,200,250,300"


@dataclass(frozen=True)
class Case:
    arguments: list[object]
    repeats: int = 5
    peer_job: str | None = None
    is_released: bool = True
    newer_arguments: tuple[object, ...] = ()
    """Those that the release does not know."""


def cases(data: Path, scratch: Path) -> dict[str, Case]:
    line, library, peer = (
        scratch / "line.geojson",
        scratch / "one-state.toml",
        data / "openquake/benchmark",
    )
    line.write_text(LINE_3)
    library.write_text(ONE_STATE)
    (short := scratch / "short.geojson").write_text(SHORT_LINE)
    (many := scratch / "sites-2000.csv").write_text(SITES_2000)
    out = ["-o", scratch / "out"]
    real = ["--sources", data / "jshis/sources-2017", "--ground", data / "jshis/ground", *out]
    invented = ["--sources", peer / "source_model.xml", "--vs30", 400, *out]
    network = data / "routes/n02/N02-19_RailroadSection2.shp"
    mapped = ("--track-map", data / "track/gsi-2019-kanto-z14.zip")
    # In a process of its own, since every child's peak memory starts from this one's.
    subprocess.run(
        [sys.executable, "-c", EXTRACT_TOYOKO, network, toyoko := scratch / "toyoko.geojson"],
        check=True,
    )
    tokaido = [
        "assess",
        data / "routes/osm/shinkansen-lines.json",
        "--where",
        "name=Tokaido",
        *real,
    ]
    tohoku, jma = (
        [data / "damage/sections.geojson", "--where", "name=東日本旅客鉄道 東北新幹線"],
        data / "shaking/jma",
    )
    telegram = [
        "--shaking",
        jma / "fukushima-oki-2022_VXSE53.xml",
        "--station-list",
        jma / "stations_20220224.json.gz",
    ]
    return {
        "line": Case(["assess", toyoko, *real], newer_arguments=mapped),
        "help": Case(["--help"]),
        "hazard": Case(
            ["hazard", "--sites", peer / "sites.csv", "--levels", PEER_LEVELS, *invented],
            5,
            "classical.ini",
        ),
        "hazard-2000": Case(
            ["hazard", "--sites", many, "--levels", PEER_LEVELS, *invented], 3, "classical-2000.ini"
        ),
        "loss": Case(["assess", line, "--library", library, *invented], 5, "event_based.ini"),
        "retrofit": Case(["retrofit", line, "--budget", 1000, *real], 3),
        "finance": Case(["finance", line, "--attachment", 1000, "--limit", 3000, *real], 3),
        "corridor": Case(
            ["corridor", "--from", "139.701,35.659", "--to", "139.631,35.487", *real], 3
        ),
        "recorded": Case(
            ["scenario", *tohoku, *telegram, "--ground", data / "jshis/ground", *out], 3
        ),
        "samples": Case(["assess", short, "--samples", 10_000, *real], 1),
        "corrosion": Case(["corrosion", "--example", *out], 1),
        "tokaido-from-shizuoka": Case(
            [*tokaido, "--from", "138.389,34.972", "--to", "139.767,35.681"], 1
        ),
        "tokaido": Case(tokaido, 1),
        "tokyo": Case(["screen", network, *mapped, *real], 1, is_released=False),
        "japan": Case(["screen", *(data / "routes/network").glob("*.geojson"), *real], 1),
    }


def measure(
    command: list[object], environment: dict[str, str], folder: Path
) -> tuple[float, float]:
    """Seconds, and the peak megabytes of the largest process."""
    start = time.perf_counter()
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen(
            [*map(str, command)],
            env=os.environ | environment,
            cwd=folder,
            stdout=output,
            stderr=output,
        )
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            output.seek(0)
            sys.exit(output.read().decode())
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def measure_peer(program: Path, job: str, data: Path, scratch: Path) -> float:
    folder = scratch / "peer"
    shutil.copytree(
        data / "openquake/benchmark", folder, copy_function=shutil.copyfile, dirs_exist_ok=True
    )
    folder.chmod(0o755)
    (folder / "sites-2000.csv").write_text(SITES_2000)
    (folder / "classical-2000.ini").write_text(
        (folder / "classical.ini").read_text().replace("sites.csv", "sites-2000.csv")
    )
    environment = {"CI": "true", "OPENBLAS_NUM_THREADS": "1", "OQ_DATADIR": str(folder)}
    measure(
        [program.with_name("python"), "-c", "import openquake.calculators.base"],
        environment,
        folder,
    )  # compiles
    # OpenQuake's result socket binds every interface, so it gets a network of its own with loopback alone.
    isolated = [
        "unshare",
        "-n" if os.geteuid() == 0 else "-rn",
        "sh",
        "-c",
        'ip link set lo up && "$0" run "$1"',
    ]
    return measure([*isolated, program, job], environment, folder)[0]


def checked_out(commit: str, scratch: Path) -> Path:
    archive = subprocess.run(
        ["git", "archive", commit], cwd=ROOT, capture_output=True, check=True
    ).stdout
    (folder := scratch / "earlier").mkdir()
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    return folder


def timed(case: Case, trees: dict[str, Path], scratch: Path) -> dict[str, tuple[float, float]]:
    """For each version, the median seconds and the peak megabytes. They take turns, since the machine drifts."""
    runs: dict[str, list[tuple[float, float]]] = {version: [] for version in trees}
    for _ in range(case.repeats):
        for number, (version, tree) in enumerate(trees.items()):
            own = {
                "GEO_RISK_CACHE": f"{scratch}/cache-{number}",
                "NUMBA_CACHE_DIR": f"{scratch}/compiled-{number}",
            }
            command = [
                sys.executable,
                "-m",
                "geo_risk",
                *case.arguments,
                *(case.newer_arguments if version == "now" else ()),
            ]
            runs[version].append(measure(command, own | {"PYTHONPATH": str(tree)}, scratch))
            shutil.rmtree(scratch / "out", ignore_errors=True)
    return {
        version: (statistics.median(seconds for seconds, _ in found), max(mb for _, mb in found))
        for version, found in runs.items()
    }


def in_words(times: dict[str, tuple[float, float]]) -> str:
    (now, _), *earlier = times.values()
    text = "; ".join(
        f"{version} {seconds:.2f} s, {mb:.0f} MB" for version, (seconds, mb) in times.items()
    )
    return text + "".join(f"; ratio {now / seconds:.2f}" for seconds, _ in earlier)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "--oq", type=Path, default=os.environ.get("OQ"), help="OpenQuake's oq program"
    )
    parser.add_argument(
        "--against", default=RELEASE, metavar="COMMIT", help="by default the release; '' for none"
    )
    parser.add_argument("names", nargs="*", metavar="CASE")
    options = parser.parse_args()
    data = Path(
        os.environ.get("GEO_RISK_REFERENCE_DATA") or sys.exit("Set GEO_RISK_REFERENCE_DATA.")
    ).resolve()
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        known, now = cases(data, scratch), {"now": ROOT.resolve()}
        trees = now | (
            {options.against: checked_out(options.against, scratch)} if options.against else {}
        )
        for tree in trees.values():  # as an install does
            compileall.compile_dir(tree / "geo_risk", quiet=1)
        print(
            "first run, nothing cached:",
            in_words(timed(replace(known["line"], repeats=1), trees, scratch)),
        )
        for name in options.names or known:
            case = known[name]
            if case.peer_job:  # another source model, which is not yet in the cache
                timed(replace(case, repeats=1), trees, scratch)
            times = timed(case, trees if case.is_released else now, scratch)
            report = f"{name}: {in_words(times)}"
            if case.peer_job and options.oq:
                peer_seconds = measure_peer(options.oq.absolute(), case.peer_job, data, scratch)
                after = timed(case, now, scratch)["now"][
                    0
                ]  # the machine drifts while the peer runs
                ratio = peer_seconds / statistics.mean([times["now"][0], after])
                report += f"; OpenQuake {peer_seconds:.1f} s; now again {after:.2f} s; {ratio:.1f} times as long"
            print(report, flush=True)


if __name__ == "__main__":
    main()
