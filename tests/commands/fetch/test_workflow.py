"""The workflow for the real servers is started by hand, and its steps work on stand-ins."""

import shlex
from pathlib import Path

import pytest
import yaml

from geo_risk.common.folders import track_folder
from tests.commands.fetch.made_up_servers import serve_everything
from tests.commands.fetch.test_check import serve_tokyo_station
from tests.loopback import serving
from validation.real_servers import faults_of

WORKFLOWS = Path(__file__).parents[3] / ".github/workflows"


def workflow(name):
    # This loader keeps `on` and 3.10 as text.
    return yaml.load((WORKFLOWS / name).read_text("utf-8"), yaml.BaseLoader)


def test_only_a_person_starts_it():
    assert workflow("real-servers.yml")["on"] == "workflow_dispatch"


def test_the_python_that_users_install_is_tested():
    assert "3.12" in workflow("test.yml")["jobs"]["systems"]["strategy"]["matrix"]["python"]


@pytest.mark.slow
def test_its_steps_run_and_notice_missing_data(tmp_path, monkeypatch, cli):
    steps = workflow("real-servers.yml")["jobs"]["fetch-and-assess"]["steps"]
    commands = [shlex.split(step.get("run", "")) for step in steps]
    with serving(tmp_path, monkeypatch) as server:
        serve_everything(server, monkeypatch)
        serve_tokyo_station(server)
        for program, *arguments in filter(None, commands):
            if program == "geo-risk":
                assert cli(*arguments).exit_code == 0
        folders = commands[-1][2:]
        assert [faults_of(Path(folder)) for folder in folders] == [[], []]
        next(track_folder().rglob("*.pbf")).unlink()
        cli("assess", line="東横線", samples=2, output="with-a-gap")
        assert "track map covers only" in faults_of(Path("with-a-gap"))[0]
