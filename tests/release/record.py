"""Pins a release: `python -m tests.release.record NAME`, with that release's package first on the path.

These are the only expected values that come from the product. A pinned folder is never recorded again.
"""

import contextlib
import dataclasses
import inspect
import json
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

import pandas as pd
from typer.main import get_command
from typer.testing import CliRunner

import geo_risk
from geo_risk.cli.commands import app
from tests.workbench.running import Server

HERE = Path(__file__).resolve().parent
INPUTS = HERE / "inputs"
PROJECT = "/project"
"""Stands for the folder of inputs in the absolute paths that a study holds."""
EXPORTS = "--export gpkg,parquet,csv,xlsx,svg,geotiff"
RUNS = {
    "demo": "demo --samples 10",
    "route": "route line.csv --structures structures.csv",
    "assess": f"assess line.csv --samples 20 --daily-revenue 50 {EXPORTS}",
    "assess-portfolio": "assess line.csv other.geojson --samples 20 --seed 3 --occurrence renewal --correlation full",
    "assess-aged": "assess line.csv --structures structures.csv --year 2060 --built 1975 --samples 20",
    "assess-buildings": "assess line.csv --buildings stations.csv --vs30 250 --samples 20 --lang ja",
    "assess-added": "assess line.csv --library added.toml --mix old_viaduct=0.4,embankment=0.6 --samples 20",
    "assess-alone": "assess line.csv --library alone.toml --crustal-model boore-2014 --samples 20",
    "compare": "compare line.csv other.geojson --cost-per-km 900 --samples 20",
    "screen": "screen line.csv other.geojson --totals length=1000,tunnel=200,bridge=100",
    "scenario": "scenario line.csv --magnitude 7.1 --at 139.75,35.6 --depth 20 --samples 20 --daily-revenue 50",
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
RUNS_OF = {
    "425d115": RUNS,
    "1a8c008": RUNS
    | {
        "assess-riders": "assess line.csv --stations stops.csv --passengers riders.csv --samples 20",
        "assess-class": "assess line.csv --line-class shinkansen --design pre-1995 --samples 20",
        "assess-paper": "assess line.csv --library omine-2011 --samples 20",
        "compare-classes": "compare line.csv sendai.csv --sources sendai-zone.geojson --vs30 300 --samples 20",
        "screen-riders": "screen line.csv --stations stops.csv --passengers 50000",
        "scenario-stations": "scenario line.csv --shaking intensities.csv --stations stops.csv --samples 20",
        "scenario-stop": "scenario line.csv --shaking velocities.csv --stop-at SI=40 --samples 20",
        "corridor-avoiding": "corridor --from 139.74,35.66 --to 139.78,35.64 --avoid-liquefaction --samples 20",
    },
}
STORED = ("*.toml", "route.geojson", "strengthened.geojson")


def fields_in(folder):
    """The columns of every table and layer that a run wrote."""
    found = {path.name: list(pd.read_csv(path, nrows=0)) for path in folder.glob("*.csv")}
    found |= {path.name: list(pd.read_parquet(path)) for path in folder.glob("*.parquet")}
    for path in folder.glob("*.geojson"):
        found[path.name] = list(json.loads(path.read_bytes())["features"][0]["properties"])
    return dict(sorted(found.items()))


def run(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output


def _names_of(thing):
    if inspect.isfunction(thing):
        return [
            name
            for name, p in inspect.signature(thing).parameters.items()
            if p.kind != p.VAR_KEYWORD
        ]
    fields = (
        [field.name for field in dataclasses.fields(thing)]
        if dataclasses.is_dataclass(thing)
        else []
    )
    own = [
        name
        for base in thing.__mro__
        if base.__module__.startswith("geo_risk")
        for name in vars(base)
    ]
    return sorted({name for name in fields + own if not name.startswith(("_", "model_"))})


def _write(path, content):
    text = content if isinstance(content, str) else json.dumps(content, ensure_ascii=False) + "\n"
    path.write_text(text.replace(str(Path.cwd()), PROJECT), encoding="utf-8")


def record(target):
    target.mkdir()
    commands = get_command(app).commands
    interface = {
        "flags": {
            name: [f for p in c.params for f in p.opts if f[0] == "-"]
            for name, c in commands.items()
        },
        "names": {name: _names_of(getattr(geo_risk, name)) for name in geo_risk.__all__},
        "settings": geo_risk.Settings().model_dump(mode="json"),
        "fetch": list(geo_risk.FetchResult(Path()).summary),
    }
    _write(target / "interface.json", json.dumps(interface, indent=1) + "\n")
    for name, command in RUNS_OF[target.name].items():
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
            shutil.copytree(INPUTS, scratch, dirs_exist_ok=True)
            folder = Path(scratch, "out")
            run(*shlex.split(command), "-o", folder)
            (target / name).mkdir()
            for path in [
                folder / "summary.json",
                *(path for pattern in STORED for path in folder.glob(pattern)),
            ]:
                text = path.read_text(encoding="utf-8")
                _write(
                    target / name / path.name, json.loads(text) if path.suffix == ".json" else text
                )
            _write(target / name / "fields.json", fields_in(folder))
    record_project(target / "workbench")


def record_project(target):
    """A project folder as the workbench leaves it, and what it then estimates for its lines."""
    options = (
        "--sources",
        "sketch",
        "--ground",
        "sketch",
        "--samples",
        "20",
        "--design",
        "pre-1995",
    )
    reading = ("--structures", "structures.csv", "--stations", "stops.csv")
    with contextlib.chdir(INPUTS):
        with Server(target.resolve(), "line.csv", *options, *reading):
            pass
        with Server(target.resolve(), "other.geojson") as server:
            answer = server.ask(
                "POST", "/api/estimate", content=(target / "lines.geojson").read_bytes()
            ).json()
    del answer["segments"]["features"][1:]
    _write(target / "estimate.json", answer)


if __name__ == "__main__":
    record(HERE / sys.argv[1])
