"""Every geo-risk command and Python example in the manual runs, and every link leads somewhere."""

import json
import re
import shlex
from contextlib import ExitStack
from pathlib import Path

import pytest
import shapely
from distributed import LocalCluster

from geo_risk.commands.corrosion import command as pier_corrosion
from geo_risk.common.folders import builtin_layer
from tests import loopback, made_up, small_pier

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
SAMPLING_COMMANDS = {"assess", "compare", "retrofit", "finance", "corridor"}
SCHEDULER = "tcp://127.0.0.1:8786"
COMMAND_OR_APPENDED_TEXT = re.compile(
    r"^(geo-risk [^\n]*)|^cat >> (\S+) <<'END'\n(.*?)^END", re.S | re.M
)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page, language):
    """Return the text of each of the page's code blocks in this language."""
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def commands(page):
    """Return each command as its arguments to geo-risk, or as `cat`, a file and text to add."""
    script = "".join(blocks(page, "sh"))
    shown = []
    for line, file, appended in COMMAND_OR_APPENDED_TEXT.findall(script):
        if line:
            shown.append(shlex.split(line, comments=True)[1:])
        else:
            shown.append(["cat", file, appended])
    return shown


@pytest.fixture
def users_files(tmp_path, monkeypatch):
    """Write the files that the pages suppose that the reader has."""
    line = made_up.straight(1500)
    other = made_up.straight(1500, 30)
    made_up.geojson(tmp_path / "line.geojson", line)
    made_up.geojson(tmp_path / "other.geojson", other)
    made_up.geojson(tmp_path / "network.geojson", (line, {"name": "A"}), (other, {"name": "B"}))
    (tmp_path / "my-model").mkdir()
    fault = json.loads(blocks(ROOT / "docs/reference/sources.md", "json")[0])
    epicentre = {"geometry": shapely.geometry.mapping(shapely.Point(139.8, 35.6))}
    rupture = {
        "metadata": {"mag": 7, "lon": 139.8, "lat": 35.6, "depth": 15},
        "features": [epicentre],
    }
    earthquakes = [f"{1900 + 10 * step},{139.8 + 0.08 * step:.2f},35.6,6.8\n" for step in range(10)]
    texts = {
        "line.csv": blocks(ROOT / "README.md", "csv")[0],
        "stops.csv": "station,km\nHeron,0\nCrane,1.5\n",
        "riders.csv": blocks(ROOT / "docs/how-to/sections.md", "csv")[0],
        "options.toml": blocks(ROOT / "docs/how-to/retrofit.md", "toml")[0],
        "stations.csv": "name,is,floor_area_m2,lon,lat\nHeron,0.4,1200,139.7,35.601\n",
        "intensities.csv": blocks(ROOT / "docs/how-to/scenario.md", "csv")[0],
        "my-model/faults.geojson": json.dumps({"type": "FeatureCollection", "features": [fault]}),
        "rupture.json": json.dumps(rupture),
        "mine.toml": builtin_layer("example-viaduct.toml").read_text(encoding="utf-8"),
        "earthquakes.csv": "year,lon,lat,magnitude\n" + "".join(earthquakes),
        "my-pier.toml": small_pier.QUICK,
        "example-corrosion.toml": small_pier.QUICK,
        "a.NS": small_pier.KNET,
        "b.csv": small_pier.TABLE,
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    (tmp_path / "P-Y2017-PRM.zip").write_bytes(loopback.sources_zip(2017))
    # This is the same example, with fewer trials.
    monkeypatch.setattr(pier_corrosion, "EXAMPLE", tmp_path / "example-corrosion.toml")


def offer_ground(server):
    name = loopback.GROUND.format(5339)
    ground = made_up.ground_text(made_up.stripes, version=4)
    server.files[name] = [loopback.zipped({name.replace(".zip", ".csv"): ground})]


def local_cluster():
    return LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    )


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=name_of)
@pytest.mark.usefixtures("users_files")
def test_commands(page, cli, tmp_path, monkeypatch):
    with ExitStack() as servers:
        for arguments in commands(page):
            command = arguments[0]
            if command == "cat":
                _, name, appended = arguments
                with (tmp_path / name).open("a", encoding="utf-8") as file:
                    file.write(appended)
                continue
            if command == "fetch":
                offer_ground(servers.enter_context(loopback.serving(tmp_path, monkeypatch)))
            if SCHEDULER in arguments:
                cluster = servers.enter_context(local_cluster())
                arguments[arguments.index(SCHEDULER)] = cluster.scheduler_address
            if command == "serve":
                # It does everything but wait for requests.
                monkeypatch.setattr("uvicorn.Server.run", lambda *_: None)
                monkeypatch.setattr("geo_risk.workbench.bench.Bench.warm_up", lambda _: None)
                arguments.append("--no-browser")
            if command in SAMPLING_COMMANDS:
                # Few samples keep the test quick.
                arguments += ["--samples", "20"]
            result = cli(*arguments)
            assert result.exit_code == 0, f"geo-risk {shlex.join(arguments)}\n{result.output}"


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=name_of)
@pytest.mark.usefixtures("users_files", "cli")
def test_python(page, capsys):
    exec("".join(blocks(page, "python")), {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            assert anchor in anchors(target), link


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
