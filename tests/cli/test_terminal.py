"""These tests check what the terminal and the page say, in each language."""

import html
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import geo_risk
from tests.made_up import geojson, straight
from tests.release.record import INPUTS, RUNS

PROGRAM = (sys.executable, "-m", "geo_risk")
JAPANESE = re.compile("[\u3040-\u30ff\u4e00-\u9fff]")
ENGLISH = re.compile(r"\b(the|is|are|and|of|with|from)\b [a-z]")


@pytest.mark.parametrize(
    "name", ["assess-aged", "compare", "scenario", "retrofit", "viaduct", "corrosion", "buildings"]
)
@pytest.mark.slow
def test_every_note_is_japanese_on_the_page_and_english_in_the_summary(name, cli, tmp_path):
    shutil.copytree(INPUTS, tmp_path, dirs_exist_ok=True)
    # A user's own notes are not translated, so the pier's are taken out.
    pier = Path("pier.toml")
    pier.write_text(pier.read_text("utf-8").partition("[assumed]")[0])
    result = cli(*shlex.split(RUNS[name]), "--encoding", "gbk", lang="ja", output="out")
    summary = json.loads(Path("out/summary.json").read_bytes())
    assert not any(JAPANESE.search(text) for text in summary["warnings"] + summary["assumptions"])
    page = Path("out/report.html").read_text("utf-8")
    fine_print = page.partition('class="fine"')[2].partition("</main>")[0]
    items = re.findall(r"<li>(?:<details><summary>)?([^<]+)", fine_print)
    notes = [html.unescape(item) for item in items]
    assert len(notes) >= 2
    for text in [*notes, *result.stderr.splitlines()]:
        assert JAPANESE.search(text), text
        assert not ENGLISH.search(text), text


def test_an_error_is_japanese_and_names_flags(cli, tmp_path):
    result = cli("retrofit", geojson(tmp_path / "line.geojson", straight(300)), lang="ja")
    assert result.exit_code == 2
    assert result.stderr.startswith("エラー：--budget")
    assert not ENGLISH.search(result.stderr)


def test_a_study_sets_the_language_of_errors(cli):
    Path("study.toml").write_text('lang = "ja"\nroutes = ["absent.csv"]\n')
    assert cli("route", study="study.toml").stderr.startswith("エラー：")


@pytest.mark.slow
def test_notes_of_one_kind_count_as_one_and_at_most_five_are_shown(cli, tmp_path):
    doubled = []
    for number in range(15):
        line = straight(2000, start=(139.6 + 0.01 * number, 35.6))
        properties = {"name": f"L{number}"}
        doubled += [(line, properties), (line.offset_curve(1e-4), properties)]
    path = geojson(tmp_path / "lines.geojson", *doubled)
    notes = cli("route", path).stderr.splitlines()
    assert len(notes) == 1
    assert notes[0].endswith("(and 14 more like it)")
    Path("study.toml").write_text("budget = 5\n")
    options = {"encoding": "gbk", "export": "geotiff", "study": "study.toml", "mix": "viaduct=1"}
    many = cli("route", path, "--keep-order", **options)
    assert len(many.stderr.splitlines()) == 5
    more = cli(
        "assess", path, "--keep-order", encoding="gbk", built=1970, ground_values="vs30", samples=2
    )
    assert [line.startswith("Note:") for line in more.stderr.splitlines()] == [True] * 5 + [False]


@pytest.mark.slow
def test_the_process_ends_with_its_output_whole_and_its_own_status(tmp_path):
    def run(*arguments):
        environment = dict(os.environ)
        environment.pop("PYTHONUNBUFFERED", None)
        command = [*PROGRAM, "hazard", "--sources", "sketch", "-o", tmp_path, *arguments]
        return subprocess.run(command, capture_output=True, env=environment, check=False)

    done = run("--at", "139.77,35.68", "--json")
    assert done.returncode == 0
    assert done.stdout == (tmp_path / "summary.json").read_bytes()
    assert run("--at", "nowhere").returncode == 2


def test_a_range_survives_a_japanese_code_page(tmp_path):
    line = geojson(tmp_path / "line.geojson", (straight(300), {"name": "Café 線"}))
    options = ["--samples", "2", "--sources", "sketch", "-o", tmp_path / "out"]
    command = [*PROGRAM, "assess", line, *options]
    environment = os.environ | {"PYTHONIOENCODING": "cp932"}
    done = subprocess.run(command, capture_output=True, env=environment, check=True)
    text = (done.stdout + done.stderr).decode("cp932")
    assert re.search(r"\d-\d", text)
    assert "Cafe 線" in text
    assert "?" not in text


def test_the_engine_runs_without_numbas_compiler(small_world, tmp_path):
    """It does so under a debugger, or when coverage is measured."""
    sources = small_world["sources"]
    options = ["--at", "139.7,35.6", "--sources", sources, "--vs30", "400"]
    command = [*PROGRAM, "hazard", *options, "--json", "-o", tmp_path]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(command, capture_output=True, env=environment)
    interpreted = json.loads(done.stdout)["sites"][0]
    compiled = geo_risk.hazard(at="139.7,35.6", sources=sources, vs30=400).summary["sites"][0]
    assert interpreted["pgv_475"] == pytest.approx(compiled["pgv_475"], rel=1e-4)


def test_a_reader_that_has_gone_is_no_failure_of_the_run(tmp_path):
    line = Path(__file__).parents[1] / "cases/specs/line.csv"
    command = [*PROGRAM, "route", line, "--json", "-o", tmp_path / "out"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert b"untouched" not in process.stderr.read()
    assert (tmp_path / "out/summary.json").exists()
