"""Pins a release: `python tests/release/record.py NAME`.

That release's package must be first on PYTHONPATH, and this repository second. The pinned values
are the only expected values that come from the product. A pinned folder is never recorded again.
"""

import contextlib
import dataclasses
import inspect
import json
import math
import shlex
import shutil
import sys
import tempfile
import time
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pandas as pd
import pytest
from typer.main import get_command
from typer.testing import CliRunner

import geo_risk
from geo_risk.cli.commands import app
from tests.loopback import serving
from tests.made_up import mesh_code
from tests.routes.national.made_up_network import archive
from tests.routes.track_map.drawn_map import RIVER, TRACKS, tiles_of
from tests.workbench.running import Server

HERE = Path(__file__).resolve().parent
INPUTS = HERE / "inputs"
PROJECT = "/project"
"""This stands for the folder of inputs in the absolute paths that a study holds."""

EXPORTS = "--export gpkg,parquet,csv,xlsx,svg,geotiff"
RUNS = {
    "demo": "demo --samples 10",
    "route": "route line.csv --structures structures.csv",
    "assess": f"assess line.csv --samples 20 --daily-revenue 50 {EXPORTS}",
    "assess-portfolio": (
        "assess line.csv other.geojson --samples 20 --seed 3 --occurrence renewal "
        "--correlation full"
    ),
    "assess-aged": (
        "assess line.csv --structures structures.csv --year 2060 --built 1975 --samples 20"
    ),
    "assess-buildings": (
        "assess line.csv --buildings stations.csv --vs30 250 --samples 20 --lang ja"
    ),
    "assess-added": (
        "assess line.csv --library added.toml --mix old_viaduct=0.4,embankment=0.6 --samples 20"
    ),
    "assess-alone": "assess line.csv --library alone.toml --crustal-model boore-2014 --samples 20",
    "compare": "compare line.csv other.geojson --cost-per-km 900 --samples 20",
    "screen": "screen line.csv other.geojson --totals length=1000,tunnel=200,bridge=100",
    "scenario": (
        "scenario line.csv --magnitude 7.1 --at 139.75,35.6 --depth 20 --samples 20 "
        "--daily-revenue 50"
    ),
    "scenario-event": "scenario line.csv --event 0 --samples 20",
    "hazard": "hazard --at 139.77,35.68 --ground sketch --levels 10,20,50",
    "retrofit": "retrofit line.csv --budget 150 --samples 20",
    "finance": "finance line.csv --attachment 50 --limit 400 --samples 20",
    "corridor": "corridor --from 139.70,35.66 --to 139.73,35.64 --candidates 1 --samples 20",
    "viaduct": "viaduct --example",
    "viaduct-frame": "viaduct frame.toml --at 139.70,35.66",
    "corrosion": "corrosion pier.toml",
    "buildings": "buildings --example",
    "buildings-table": "buildings stations.csv --pgv 80",
}
NEW_IN_FORMAT_2 = {
    "assess-riders": "assess line.csv --stations stops.csv --passengers riders.csv --samples 20",
    "assess-class": "assess line.csv --line-class shinkansen --design pre-1995 --samples 20",
    "assess-paper": "assess line.csv --library omine-2011 --samples 20",
    "compare-classes": (
        "compare line.csv sendai.csv --sources sendai-zone.geojson --vs30 300 --samples 20"
    ),
    "screen-riders": "screen line.csv --stations stops.csv --passengers 50000",
    "scenario-stations": (
        "scenario line.csv --shaking intensities.csv --stations stops.csv --samples 20"
    ),
    "scenario-stop": "scenario line.csv --shaking velocities.csv --stop-at SI=40 --samples 20",
    "corridor-avoiding": (
        "corridor --from 139.74,35.66 --to 139.78,35.64 --avoid-liquefaction --samples 20"
    ),
}
NEW_IN_FORMAT_3 = {
    "route-mapped": "route mapped.geojson --track-map tiles.zip",
    "assess-mapped": "assess mapped.geojson --track-map tiles.zip --samples 20",
    "compare-mapped": "compare mapped.geojson bypass.geojson --track-map tiles.zip --samples 20",
    "assess-curves": "assess line.csv --hazard-curves curves.json",
    "assess-morikawa": (
        "assess line.csv --ground-motion morikawa-fujiwara-2013 --d1400 500 --samples 20 "
        "--title Amber --author Planning"
    ),
    "assess-first-edition": "assess line.csv --library japan-observed-1 --samples 20",
    "assess-fitted": "assess line.csv --library fitted.toml --samples 20",
    "assess-own-classes": "assess line.csv --library own-classes.toml --samples 20",
    "assess-own-names": (
        "assess line.csv --library own-names.toml --structures structures.csv --samples 20"
    ),
    "compare-own-names": (
        "compare mapped.geojson bypass.geojson --library own-names.toml --track-map tiles.zip "
        "--samples 20"
    ),
    "scenario-own-names": (
        "scenario other.geojson --library own-names.toml --magnitude 7.1 --at 139.75,35.6 "
        "--samples 20"
    ),
    "retrofit-own-names": "retrofit line.csv --library own-names.toml --budget 150 --samples 20",
    "corridor-own-names": (
        "corridor --from 139.70,35.66 --to 139.73,35.64 --library own-names.toml --candidates 1 "
        "--samples 20"
    ),
}
CACHED_RUNS = {
    "cached-route": "route --line 東横線 --from 渋谷 --to 自由が丘",
    "cached-assess": "assess --line 東横線 --samples 20",
    "cached-screen": "screen --line 東横線 --hazard-curves fetched",
}
"""These runs read the pinned cache of downloads. Every other run has an empty cache."""

RUNS_OF = {
    "425d115": RUNS,
    "1a8c008": RUNS | NEW_IN_FORMAT_2,
    "b5fc12c": RUNS | NEW_IN_FORMAT_2 | NEW_IN_FORMAT_3 | CACHED_RUNS,
}
FETCH = "fetch --line 東横線 --curves"
FIT = "fit records --vs30 400 --track-map none"
STORED = ("*.toml", "route*.geojson", "strengthened.geojson", "mapped-track.json")
"""The files of an output folder that a replay may need."""

UNDOCUMENTED = {"assumed_class", "heading"}
"""These attributes of `Settings` serve only the package itself, so they are not promised."""


def fields_in(folder):
    """Return the columns of every table and layer that a run wrote."""
    fields = {}
    for path in folder.glob("*.csv"):
        fields[path.name] = list(pd.read_csv(path, nrows=0))
    for path in folder.glob("*.parquet"):
        fields[path.name] = list(pd.read_parquet(path))
    for path in folder.glob("*.geojson"):
        first_feature = json.loads(path.read_bytes())["features"][0]
        fields[path.name] = list(first_feature["properties"])
    return dict(sorted(fields.items()))


def copy_inputs(pinned, folder):
    """Copy the made-up inputs to a folder, with the library that the release fitted, if any."""
    shutil.copytree(INPUTS, folder, dirs_exist_ok=True)
    if (pinned / "fit").is_dir():
        shutil.copytree(pinned / "fit", folder, dirs_exist_ok=True)


def estimate_of(server):
    """Return the workbench's estimate for its project, with only the first of the segments."""
    lines = (server.folder / "lines.geojson").read_bytes()
    answer = server.ask("POST", "/api/estimate", content=lines).json()
    del answer["segments"]["features"][1:]
    return answer


def _run(command, *arguments):
    words = [*shlex.split(command), *map(str, arguments)]
    result = CliRunner().invoke(app, words, catch_exceptions=False)
    assert result.exit_code == 0, result.output


def _write_text(path, text):
    portable = text.replace(str(Path.cwd()), PROJECT)
    path.write_text(portable, encoding="utf-8", newline="\n")


def _write_json(path, content, indent=None):
    _write_text(path, json.dumps(content, ensure_ascii=False, indent=indent) + "\n")


@contextlib.contextmanager
def _scratch_project(pinned, with_cache=False):
    """Work in a new folder that holds the inputs and has a cache of its own."""
    with (
        tempfile.TemporaryDirectory() as scratch,
        contextlib.chdir(scratch),
        pytest.MonkeyPatch.context() as patch,
    ):
        folder = Path.cwd()
        copy_inputs(pinned, folder)
        if with_cache:
            shutil.copytree(pinned / "cache", folder / "cache")
        patch.setenv("GEO_RISK_CACHE", str(folder / "cache"))
        yield folder


def _flags_by_command():
    group = get_command(app)
    context = group.context_class(group)
    flags = {}
    for name in group.commands:
        # A command is given its options only when it is called.
        _, command, _ = group.resolve_command(context, [name])
        spellings = [flag for parameter in command.params for flag in parameter.opts]
        flags[name] = [flag for flag in spellings if flag.startswith("-")]
    return flags


def _names_of(thing):
    """Return a function's parameters, or a class's public fields and methods."""
    if inspect.isfunction(thing):
        parameters = inspect.signature(thing).parameters.values()
        return [part.name for part in parameters if part.kind != part.VAR_KEYWORD]
    names = set()
    if dataclasses.is_dataclass(thing):
        names.update(field.name for field in dataclasses.fields(thing))
    for base in thing.__mro__:
        if base.__module__.startswith("geo_risk"):
            names.update(vars(base))
    names -= UNDOCUMENTED
    return sorted(name for name in names if not name.startswith(("_", "model_")))


def record_interface(pinned):
    interface = {
        "flags": _flags_by_command(),
        "names": {name: _names_of(getattr(geo_risk, name)) for name in geo_risk.__all__},
        "settings": geo_risk.Settings().model_dump(mode="json"),
        "fetch": list(geo_risk.FetchResult(Path()).summary),
    }
    _write_json(pinned / "interface.json", interface, indent=1)


def _made_up_curve(address):
    """Answer as J-SHIS's web API does, with a rate that falls as the square of PGV."""
    position = parse_qs(urlsplit(address).query)["position"][0]
    lon, lat = map(float, position.split(","))
    levels = [2, 5, 10, 20, 40, 80, 160, 320]
    chances = [round(-math.expm1(-30 * 4 / pgv**2), 9) for pgv in levels]
    reply = {
        "status": "Success",
        "sim": {"value": levels},
        "prob": {"value": chances},
        "metaData": {"meshcode": str(mesh_code(lon, lat))[:8]},
    }
    return json.dumps(reply).encode()


def record_cache(pinned):
    """Pin what `fetch` keeps of made-up data on a loopback server, and how it lists that."""
    with (
        _scratch_project(pinned) as folder,
        pytest.MonkeyPatch.context() as patch,
        serving(folder, patch) as server,
    ):
        server.files["N02-24_GML.zip"] = [archive()]
        server.files["hzcv.json"] = [_made_up_curve]
        for name, content in tiles_of(TRACKS, [RIVER]).items():
            if content:
                server.files[f"/{name}"] = [content]
        patch.setenv("GEO_RISK_TRACK_URL", server.url)
        _run(FETCH)
        _write_json(pinned / "holdings.json", geo_risk.fetch(status=True).holdings, indent=1)
        # Parsed models belong to the code that parsed them, and no other release reads them.
        shutil.copytree(folder / "cache", pinned / "cache", ignore=shutil.ignore_patterns("parsed"))


def record_fit(pinned):
    with _scratch_project(pinned) as folder:
        _run(FIT, "-o", "fitted.toml")
        (pinned / "fit").mkdir()
        _write_text(pinned / "fit/fitted.toml", (folder / "fitted.toml").read_text("utf-8"))


def record_study(pinned, name, command):
    target = pinned / name
    target.mkdir()
    with _scratch_project(pinned, with_cache=name in CACHED_RUNS) as folder:
        output = folder / "out"
        _run(command, "-o", output)
        _write_json(target / "summary.json", json.loads((output / "summary.json").read_bytes()))
        _write_json(target / "fields.json", fields_in(output))
        for pattern in STORED:
            for path in output.glob(pattern):
                _write_text(target / path.name, path.read_text("utf-8"))


def _compare_lines(server):
    """Press the workbench's button for a comparison, and wait until it is done."""
    lines = (server.folder / "lines.geojson").read_bytes()
    query = {"several": 1, "digest": "pinned"}
    job = server.ask("POST", "/api/comparison", query, content=lines).json()
    state = "running"
    while state == "running":
        time.sleep(0.2)
        state = server.ask("GET", f"/api/jobs/{job['id']}").json()["state"]
    assert state == "done"


def record_project(pinned):
    """Pin a project folder as the workbench leaves it, and what it estimates for its lines."""
    options = shlex.split("--sources sketch --ground sketch --samples 20 --design pre-1995")
    reading = shlex.split("--structures structures.csv --stations stops.csv")
    target = pinned / "workbench"
    target.mkdir()
    with _scratch_project(pinned, with_cache=True) as folder:
        project = folder / "project"
        with Server(project, "line.csv", *options, *reading):
            pass
        with Server(project, "--line", "東横線") as server:
            server.ask("PUT", "/api/view", json={"lang": "ja"})
            _compare_lines(server)
            _write_json(target / "estimate.json", estimate_of(server))
        for name in ("lines.geojson", "options.toml", "view.json"):
            _write_text(target / name, (project / name).read_text("utf-8"))


def record(pinned):
    pinned.mkdir()
    record_interface(pinned)
    record_cache(pinned)
    record_fit(pinned)
    for name, command in RUNS_OF[pinned.name].items():
        record_study(pinned, name, command)
    record_project(pinned)


if __name__ == "__main__":
    record(HERE / sys.argv[1])
