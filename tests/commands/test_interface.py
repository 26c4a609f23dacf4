"""What an editor, a type checker and a notebook see."""

import ast
import inspect
import subprocess
import sys
from collections import Counter
from pathlib import Path
from typing import get_args

import pytest
from mypy import api as mypy

import geo_risk
from docs import generate, keywords
from geo_risk.cli.commands import PURPOSES
from geo_risk.commands.registry import COMMANDS
from tests.made_up import straight

ROOT = Path(__file__).parents[2]


def test_the_command_line_lists_every_command():
    assert {name for panel in PURPOSES.values() for name in panel} == {*COMMANDS, "serve", "fit"}


@pytest.mark.parametrize("command", COMMANDS)
def test_a_function_types_exactly_its_settings_and_documents_its_arguments(command):
    function = getattr(geo_risk, command)
    *named, options = inspect.signature(function).parameters.values()
    names = {parameter.name for parameter in named}
    (shared,) = get_args(options.annotation)
    typed = (names - {"study", "progress"}) | set(shared.__annotations__)
    if "scenarios" in typed:
        typed.remove("source")  # which is that setting under the name of its flag
    assert typed == set(COMMANDS[command].model_fields) - (
        {"routes"} if command == "demo" else set()
    )
    text = inspect.getdoc(function)
    listed = {
        word
        for line in text.split("Returns")[0].splitlines()
        if line[:1] != " "
        for word in line.split(", ")
    }
    assert names <= listed
    assert all(f"\n{heading}\n---" in text for heading in ("Parameters", "Returns", "Examples"))


def test_mypy_finds_a_misspelt_keyword_and_a_wrong_type(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)  # for the cache that `make lint` leaves
    (tmp_path / "user.py").write_text(
        "import geo_risk\n"
        'geo_risk.finance("line.csv", attachment=1, limit=2, samples=10, mix={"viaduct": 1})'
        ".table\n"
        'geo_risk.assess("line.csv", sampels=10)\n'
        'geo_risk.retrofit("line.csv", budget=5, correlation="some")\n'
    )
    errors = [
        line for line in mypy.run([str(tmp_path / "user.py")])[0].splitlines() if ": error:" in line
    ]
    assert [line.split(":")[-3 - line.split(": error:")[1].count(":")] for line in errors] == [
        "3",
        "4",
    ]
    assert 'Unexpected keyword argument "sampels"' in errors[0]


def test_every_result_about_routes_has_a_row_per_route(small_world):
    lines = {"<b>A": straight(300), "B": straight(400, 20)}
    quick = small_world | {"samples": 2}
    results = [
        geo_risk.route(lines),
        geo_risk.screen(lines, **small_world),
        geo_risk.assess(lines, **quick),
        geo_risk.compare(lines, **quick),
        geo_risk.scenario(lines, event=0, **quick),
        geo_risk.retrofit(lines, budget=10, **quick),
    ]
    for result in results:
        assert result.table.set_index("route")["length_km"].to_dict() == pytest.approx(
            {"<b>A": 0.3, "B": 0.4}
        )
        assert "&lt;b&gt;A" in result._repr_html_()
        assert "<b>A" not in result._repr_html_()
    # Its `table` was released with a row per cover.
    assert geo_risk.finance(lines, attachment=0, limit=9, **quick).route_table[
        "route"
    ].tolist() == [*lines]


@pytest.mark.parametrize(
    "arguments", [["--help"], ["--version"], ["assess", "--help"], ["viaduct", "--help"]]
)
def test_help_loads_none_of_the_scientific_stack(arguments):
    assert (
        _imported_by(arguments)
        & {"numpy", "pandas", "shapely", "scipy", "jinja2", "httpx", "babel"}
        == set()
    )


def test_a_run_loads_only_what_it_needs(tmp_path):
    (tmp_path / "line.csv").write_text("lon,lat\n139.70,35.66\n139.70,35.662\n")
    loaded = _imported_by(
        ["assess", tmp_path / "line.csv", "--samples", "2", "-o", tmp_path / "out"]
    )
    assert "numba" in loaded
    assert (
        loaded & {"matplotlib", "folium", "rasterio", "openpyxl", "distributed", "httpx", "babel"}
        == set()
    )


def _imported_by(arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "geo_risk", *arguments], capture_output=True
    )
    assert done.returncode == 0, done.stderr[-500:]
    return {
        line.rpartition("|")[2].strip().partition(".")[0]
        for line in done.stderr.decode().splitlines()
    }


def test_a_class_name_means_one_thing():
    trees = (ast.parse(path.read_text("utf-8")) for path in (ROOT / "geo_risk").rglob("*.py"))
    names = Counter(
        node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []


def test_the_types_of_the_keywords_are_up_to_date():
    written = ast.parse(keywords.FILE.read_text("utf-8"))
    assert ast.dump(written) == ast.dump(ast.parse(keywords.source())), "Run `make reference`."


@pytest.mark.parametrize("name", generate.PAGES)
def test_the_reference_is_up_to_date(name):
    assert (ROOT / "docs" / "reference" / name).read_text("utf-8") == generate.PAGES[name](), (
        "Run `make reference`."
    )
