"""No run loses a file that it did not write, or fails with a traceback on what it finds."""

import json
import re
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import pytest

import geo_risk
from geo_risk.common.arrays import compiled
from geo_risk.common.runner.checkpoints import SavedStep
from tests.made_up import geojson, straight
from tests.release.test_promises import HERE


@pytest.fixture
def line(tmp_path):
    return geojson(tmp_path / "line.geojson", straight(500))


def append(path, text):
    path.write_text(path.read_text("utf-8") + text, "utf-8")


def test_an_edited_example_and_library_survive_the_next_run(cli, tmp_path):
    cli("viaduct", "--example", output="out")
    append(tmp_path / "out/example-viaduct.toml", "# my survey")
    append(tmp_path / "out/library.toml", "# my prices")
    told = cli("viaduct", "out/example-viaduct-frame.toml", output="out").output
    assert (tmp_path / "out/example-viaduct.toml").read_text("utf-8").endswith("# my survey")
    assert (tmp_path / "out/library.toml.1.bak").read_text("utf-8").endswith("# my prices")
    assert "library.toml.1.bak" in told
    assert "example-viaduct.toml" in told


def test_another_tools_summary_is_not_obeyed(cli, line, tmp_path):
    (tmp_path / "photos.txt").write_text("mine")
    (tmp_path / "summary.json").write_text('{"files": ["photos.txt"]}')
    assert cli("route", line, output=".").exit_code == 0
    assert (tmp_path / "photos.txt").read_text("utf-8") == "mine"
    backup = json.loads((tmp_path / "summary.json.1.bak").read_text("utf-8"))
    assert backup == {"files": ["photos.txt"]}


def test_a_folder_without_checksums_loses_nothing(line, tmp_path, caplog):
    folder = shutil.copytree(HERE / "425d115" / "viaduct", tmp_path / "out")
    before = {path.read_bytes() for path in folder.iterdir()}
    geo_risk.route(line).save(folder)
    assert before <= {path.read_bytes() for path in folder.iterdir()}
    assert "study.toml.1.bak" in caplog.text
    names = set(folder.iterdir())
    assert geo_risk.route(line, start_km=3).save(folder) == folder
    assert set(folder.iterdir()) == names


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")
@pytest.mark.parametrize("kind", ["gpkg", "xlsx"])
def test_a_full_disk_is_a_plain_message(line, tmp_path, kind):
    program = (
        "import resource, geo_risk.cli\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))\n"
        "geo_risk.cli.main()"
    )
    arguments = ["route", line, "--export", kind, "-o", tmp_path / "out"]
    command = [sys.executable, "-Bc", program, *arguments]
    ran = subprocess.run(command, capture_output=True, text=True)
    assert ran.returncode == 1, ran.stderr
    assert "Traceback" not in ran.stderr
    assert "Stopped" in ran.stderr
    assert list(tmp_path.iterdir()) == [line]


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[:-200] + bytes(200),
        lambda data: data.replace(b"descr", b"\0(((("),
        lambda data: data.replace(b"'shape': (", b"'shape':(("),
        # This names an unknown kind of compression.
        lambda data: re.sub(rb"(?s)(PK\x01\x02.{6})..", rb"\1zz", data),
        lambda data: b"",
    ],
)
def test_a_damaged_cache_costs_only_time(line, small_world, tmp_path, monkeypatch, damage):
    monkeypatch.setenv("GEO_RISK_CACHE", str(tmp_path / "cache"))
    first = geo_risk.screen(line, **small_world).summary
    (stored,) = tmp_path.glob("cache/parsed/*")
    stored.write_bytes(damage(stored.read_bytes()))
    assert geo_risk.screen(line, **small_world).summary == first


@pytest.mark.parametrize("kind", ["nbi", "nbc"])
def test_damaged_compiled_code_is_compiled_again(tmp_path, monkeypatch, kind):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))

    def doubled(number):
        return 2 * number

    assert compiled(doubled)(2) == 4
    (stored,) = tmp_path.rglob(f"*.{kind}")
    stored.write_bytes(stored.read_bytes()[:40])
    assert compiled(doubled)(3) == 6


def test_a_damaged_block_is_computed_again(tmp_path):
    assert SavedStep(tmp_path, 0, False).recall(0, lambda: lambda: "first")() == "first"
    assert SavedStep(tmp_path, 0, True).recall(0, lambda: lambda: "again")() == "first"
    (block,) = tmp_path.iterdir()
    block.write_bytes(block.read_bytes().replace(b"first", b"wrong"))
    assert SavedStep(tmp_path, 0, True).recall(0, lambda: lambda: "again")() == "again"


@pytest.mark.parametrize(
    "arguments",
    [
        "assess line.geojson --samples 20 --daily-revenue 1e308",
        "compare line.geojson line.geojson --cost-per-km 1e308",
        "buildings b.csv --pgv 100 --strengthening-cost 1e-300",
        "buildings huge.csv --pgv 100",
        "screen line.geojson --library huge.toml",
    ],
)
def test_absurd_numbers_are_refused(cli, line, tmp_path, arguments):
    (tmp_path / "b.csv").write_text("is,floor_area_m2\n0.3,100\n")
    (tmp_path / "huge.csv").write_text("is,floor_area_m2\n0.3,1e308\n")
    (tmp_path / "huge.toml").write_text(
        "[structures.a]\nbeta = 0.5\nstates = [{median = 50, loss = 1e308}]\n"
    )
    result = cli(*arguments.split())
    assert result.exit_code == 2
    assert "to be real" in result.output


@pytest.mark.parametrize(
    "arguments",
    [
        "hazard --sites names.csv",
        "hazard --sites names.csv --json",
        "buildings names.csv --pgv 80",
        "screen line.geojson --library names.toml",
        "route line.geojson --structures wrong.csv",
    ],
)
def test_control_codes_reach_neither_terminal_nor_svg(cli, line, tmp_path, arguments):
    name = "A\x1b]0;title\x07\x1b[2J\x9b1mB"
    table = f"name,lon,lat,is,floor_area_m2\n{name},139.7,35.6,0.3,100\n"
    (tmp_path / "names.csv").write_text(table, "utf-8")
    (tmp_path / "wrong.csv").write_text(f"{name},end\n0,1\n", "utf-8")
    structure = "[structures.a]\nbeta = 0.5\nstates = [{median = 50, loss = 1}]\n"
    (tmp_path / "names.toml").write_text(f"unit = {json.dumps(name)}\n{structure}")
    result = cli(*arguments.split(), export="svg", output="out")
    assert result.exit_code == (2 if "wrong" in arguments else 0)
    assert not re.search("[\x07\x1b\x9b]", result.output)
    for picture in tmp_path.glob("out/*.svg"):
        assert ElementTree.parse(picture).getroot().tag.endswith("svg")
