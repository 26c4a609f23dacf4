"""This script times geo-risk, an earlier commit of it and OpenQuake side by side.

    python benchmarks/run.py [--oq PATH] [--against COMMIT] [CASE ...]

Each runs as a whole process on two cores. GEO_RISK_REFERENCE_DATA names the data folder. It needs
Linux. docs/performance.md says how to install OpenQuake.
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
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
RELEASE = "b5fc12c"
NOW = "now"
"""This is the name of the checkout's own version."""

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
    """A Case is a command to time."""

    arguments: Sequence[object]
    repeats: int = 5
    peer_job: str | None = None
    """This job file makes OpenQuake do the same work."""


class Usage(NamedTuple):
    seconds: float
    peak_mb: float
    """This is the peak memory of the largest process."""


def written(path: Path, content: str) -> Path:
    path.write_text(content)
    return path


def cases(data: Path, scratch: Path) -> dict[str, Case]:
    """Return the cases by name, and write the inputs that they need into `scratch`."""
    line = written(scratch / "line.geojson", LINE_3)
    short_line = written(scratch / "short.geojson", SHORT_LINE)
    library = written(scratch / "one-state.toml", ONE_STATE)
    many_sites = written(scratch / "sites-2000.csv", SITES_2000)
    tokyo_network = data / "routes/n02/N02-19_RailroadSection2.shp"
    national_network = list((data / "routes/network").glob("*.geojson"))
    toyoko = scratch / "toyoko.geojson"
    # This has a process of its own, since every child's peak memory starts from this one's.
    subprocess.run([sys.executable, "-c", EXTRACT_TOYOKO, tokyo_network, toyoko], check=True)

    peer = data / "openquake/benchmark"
    output = ["-o", scratch / "out"]
    ground = ["--ground", data / "jshis/ground"]
    real = ["--sources", data / "jshis/sources-2017", *ground, *output]
    invented = ["--sources", peer / "source_model.xml", "--vs30", 400, *output]
    mapped = ["--track-map", data / "track/gsi-2019-kanto-z14.zip"]

    hazard = ["hazard", "--levels", PEER_LEVELS, *invented]
    tokaido = ["assess", data / "routes/osm/shinkansen-lines.json", "--where", "name=Tokaido"]
    from_shizuoka = ["--from", "138.389,34.972", "--to", "139.767,35.681"]
    from_shibuya = ["--from", "139.701,35.659", "--to", "139.631,35.487"]
    tohoku = [data / "damage/sections.geojson", "--where", "name=東日本旅客鉄道 東北新幹線"]
    telegram = ["--shaking", data / "shaking/jma/fukushima-oki-2022_VXSE53.xml"]
    telegram += ["--station-list", data / "shaking/jma/stations_20220224.json.gz"]
    return {
        "line": Case(["assess", toyoko, *mapped, *real]),
        "help": Case(["--help"]),
        "hazard": Case([*hazard, "--sites", peer / "sites.csv"], peer_job="classical.ini"),
        "hazard-2000": Case(
            [*hazard, "--sites", many_sites], repeats=3, peer_job="classical-2000.ini"
        ),
        "loss": Case(["assess", line, "--library", library, *invented], peer_job="event_based.ini"),
        "retrofit": Case(["retrofit", line, "--budget", 1000, *real], repeats=3),
        "finance": Case(["finance", line, "--attachment", 1000, "--limit", 3000, *real], repeats=3),
        "corridor": Case(["corridor", *from_shibuya, *real], repeats=3),
        "recorded": Case(["scenario", *tohoku, *telegram, *ground, *output], repeats=3),
        "samples": Case(["assess", short_line, "--samples", 10_000, *real], repeats=1),
        "corrosion": Case(["corrosion", "--example", *output], repeats=1),
        "tokaido-from-shizuoka": Case([*tokaido, *real, *from_shizuoka], repeats=1),
        "tokaido": Case([*tokaido, *real], repeats=1),
        "tokyo": Case(["screen", tokyo_network, *mapped, *real], repeats=1),
        "japan": Case(["screen", *national_network, *real], repeats=1),
    }


def measure(command: Sequence[object], environment: dict[str, str], folder: Path) -> Usage:
    """Run a command in `folder`. If it fails, stop and show its output."""
    start = time.perf_counter()
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen(
            [str(word) for word in command],
            env=os.environ | environment,
            cwd=folder,
            stdout=output,
            stderr=output,
        )
        _, status, resources = os.wait4(process.pid, 0)
        if status:
            output.seek(0)
            sys.exit(output.read().decode())
    return Usage(time.perf_counter() - start, resources.ru_maxrss / 1024)


def openquake_seconds(program: Path, job: str, data: Path, scratch: Path) -> float:
    folder = scratch / "peer"
    shutil.copytree(
        data / "openquake/benchmark", folder, copy_function=shutil.copyfile, dirs_exist_ok=True
    )
    folder.chmod(0o755)
    (folder / "sites-2000.csv").write_text(SITES_2000)
    classical = (folder / "classical.ini").read_text()
    (folder / "classical-2000.ini").write_text(classical.replace("sites.csv", "sites-2000.csv"))

    environment = {"CI": "true", "OPENBLAS_NUM_THREADS": "1", "OQ_DATADIR": str(folder)}
    # The first import compiles, which must not be timed.
    first_import = [program.with_name("python"), "-c", "import openquake.calculators.base"]
    measure(first_import, environment, folder)

    # OpenQuake's result socket binds every interface, so it gets a network of its own with
    # loopback alone.
    unshare_flags = "-n" if os.geteuid() == 0 else "-rn"
    isolated = ["unshare", unshare_flags, "sh", "-c", 'ip link set lo up && "$0" run "$1"']
    return measure([*isolated, program, job], environment, folder).seconds


def check_out(commit: str, scratch: Path) -> Path:
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True)
    folder = scratch / "earlier"
    folder.mkdir()
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    return folder


def time_case(case: Case, trees: dict[str, Path], scratch: Path) -> dict[str, Usage]:
    """Return each version's median time and its highest peak of memory.

    The versions take turns, since the machine drifts.
    """
    usages: dict[str, list[Usage]] = {version: [] for version in trees}
    for _ in range(case.repeats):
        for number, (version, tree) in enumerate(trees.items()):
            environment = {
                "GEO_RISK_CACHE": f"{scratch}/cache-{number}",
                "NUMBA_CACHE_DIR": f"{scratch}/compiled-{number}",
                "PYTHONPATH": str(tree),
            }
            command = [sys.executable, "-m", "geo_risk", *case.arguments]
            usages[version].append(measure(command, environment, scratch))
            shutil.rmtree(scratch / "out", ignore_errors=True)
    return {version: typical(repeats) for version, repeats in usages.items()}


def typical(repeats: list[Usage]) -> Usage:
    seconds = statistics.median(usage.seconds for usage in repeats)
    return Usage(seconds, max(usage.peak_mb for usage in repeats))


def in_words(usages: dict[str, Usage]) -> str:
    phrases = [
        f"{version} {usage.seconds:.2f} s, {usage.peak_mb:.0f} MB"
        for version, usage in usages.items()
    ]
    for version, usage in usages.items():
        if version != NOW:
            phrases.append(f"ratio {usages[NOW].seconds / usage.seconds:.2f}")
    return "; ".join(phrases)


def report_case(
    case: Case, trees: dict[str, Path], openquake: Path | None, data: Path, scratch: Path
) -> str:
    """Time a case in each version that has it, and in OpenQuake if that has a job for it."""
    checkout_alone = {NOW: trees[NOW]}
    if case.peer_job:
        # Such a case has another source model, which is not yet in the cache.
        time_case(replace(case, repeats=1), trees, scratch)
    usages = time_case(case, trees, scratch)
    if not (case.peer_job and openquake):
        return in_words(usages)

    peer_s = openquake_seconds(openquake.absolute(), case.peer_job, data, scratch)
    # The machine drifts while the peer runs, so the checkout is timed on both sides of it.
    after_s = time_case(case, checkout_alone, scratch)[NOW].seconds
    ratio = peer_s / statistics.mean([usages[NOW].seconds, after_s])
    return (
        f"{in_words(usages)}; OpenQuake {peer_s:.1f} s; now again {after_s:.2f} s; "
        f"{ratio:.1f} times as long"
    )


def parse_arguments() -> argparse.Namespace:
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
    return parser.parse_args()


def main() -> None:
    options = parse_arguments()
    data_folder = os.environ.get("GEO_RISK_REFERENCE_DATA")
    if not data_folder:
        sys.exit("Set GEO_RISK_REFERENCE_DATA.")
    data = Path(data_folder).resolve()
    two_cores = sorted(os.sched_getaffinity(0))[:2]
    os.sched_setaffinity(0, two_cores)

    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        all_cases = cases(data, scratch)
        trees = {NOW: ROOT.resolve()}
        if options.against:
            trees[options.against] = check_out(options.against, scratch)
        # An install compiles the modules too.
        for tree in trees.values():
            compileall.compile_dir(tree / "geo_risk", quiet=1)

        first_run = time_case(replace(all_cases["line"], repeats=1), trees, scratch)
        print("first run, nothing cached:", in_words(first_run))
        for name in options.names or all_cases:
            report = report_case(all_cases[name], trees, options.oq, data, scratch)
            print(f"{name}: {report}", flush=True)


if __name__ == "__main__":
    main()
