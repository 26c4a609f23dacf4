import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from geo_risk import InputError
from geo_risk.cli.commands import app
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code, Note
from geo_risk.report.words import Words
from geo_risk.workbench import launcher
from geo_risk.workbench.bench import Bench
from geo_risk.workbench.wording import for_page
from tests.workbench.running import SKETCH


@pytest.mark.parametrize("lang", ["en", "ja"])
def test_a_message_shows_no_flag_path_or_text_of_a_library(lang):
    library_text = "IllegalArgumentException: point array (1)"
    cause = msg("the file cannot be read ({error})", error=library_text)
    remedy = msg("Give each structure a share, or use `mix`.")
    text = for_page(InputError(cause, remedy, file=Path("/srv/uploads/a b/line.kml")), Words(lang))
    assert text.startswith("line.kml")
    assert not any(part in text for part in ("Illegal", "srv", "mix", "(", "（"))


@pytest.mark.parametrize("lang", ["en", "ja"])
def test_a_message_names_no_file_of_the_manual(lang):
    remedy = msg("docs/how-to/fitting.md describes the three files.")
    error = InputError(msg("the cell is empty"), remedy)
    assert "docs/" not in for_page(error, Words(lang))


@pytest.mark.skipif(sys.platform == "win32", reason="it runs the shell's launcher")
def test_the_launcher_starts_the_workbench_on_its_project(tmp_path, monkeypatch):
    python = tmp_path / "my python"
    python.write_text('#!/bin/sh\nprintf "%s|" "$@"\n')
    python.chmod(0o755)
    monkeypatch.setattr(launcher, "user_desktop_path", lambda: tmp_path)
    monkeypatch.setattr(sys, "executable", str(python))
    project = tmp_path / "it's 100%"
    script = launcher.install_launcher(project, "darwin")
    started = subprocess.run([script], capture_output=True, check=True)
    assert os.fsdecode(started.stdout) == f"-P|-m|geo_risk|serve|-o|{project}|"
    batch_file = launcher.install_launcher(project, "win32").read_text("utf-8")
    assert f'"-o" "{tmp_path}/it\'s 100%%"' in batch_file


@pytest.fixture
def desktop(tmp_path, monkeypatch):
    """Give a desktop that is the working folder, and whose files are named like modules."""
    folder = tmp_path / "desktop"
    folder.mkdir()
    for name in ("random", "ast", "lazy_loader", "typer", "numpy"):
        (folder / f"{name}.py").write_text("raise SystemExit('shadowed')")
    monkeypatch.setattr(launcher, "user_desktop_path", lambda: folder)
    monkeypatch.setenv("PYTHONPATH", str(Path(launcher.__file__).parents[2]))
    monkeypatch.chdir(folder)
    return folder


@pytest.mark.skipif(sys.platform == "win32", reason="it runs the shell's launcher")
def test_no_file_on_the_desktop_shadows_a_module(desktop, monkeypatch):
    (desktop / "geo_risk.py").write_text("raise SystemExit('shadowed')")
    # An empty entry stands for the working folder.
    monkeypatch.setenv("PYTHONPATH", os.pathsep + str(Path(launcher.__file__).parents[2]))
    script = launcher.install_launcher(desktop, "darwin", ["--help"])
    assert b"--install-launcher" in subprocess.check_output([script])

    _, *lines = launcher.install_launcher(desktop, "linux", ["--help"]).read_text().splitlines()
    entry = dict(line.split("=", 1) for line in lines)
    shown = subprocess.check_output(shlex.split(entry["Exec"]), cwd=entry["Path"])
    assert b"--install-launcher" in shown

    batch_file = launcher.install_launcher(desktop, "win32").read_text("utf-8")
    assert f'pushd "{sys.prefix}"\n"{sys.executable}" "-P" "-m"' in batch_file


@pytest.mark.usefixtures("desktop")
def test_the_command_of_an_older_launcher_is_not_shadowed_either():
    shown = subprocess.check_output([sys.executable, "-m", "geo_risk", "serve", "--help"])
    assert b"--install-launcher" in shown


def test_the_launcher_keeps_how_to_run_and_the_project_keeps_the_other_options(desktop):
    install = ["serve", "--install-launcher", "-o", "project"]
    refused = CliRunner().invoke(app, [*install, "--lang", "fr"])
    assert refused.exit_code == 2
    assert not list(desktop.glob("geo-risk.*"))

    how_to_run = ["--lang", "ja", "--port", "8123", "--workers", "1", "--no-browser"]
    assert CliRunner().invoke(app, [*install, *how_to_run, *SKETCH]).exit_code == 0
    (script,) = desktop.glob("geo-risk.*")
    command = script.read_text("utf-8").replace('"', "")
    for flag in ("--lang ja", "--port 8123", "--workers 1", "--no-browser"):
        assert flag in command
    assert "--samples" not in command
    assert Bench.open(desktop / "project", None, {}).settings.samples == 40


def test_advice_on_the_way_of_building_names_the_pages_control():
    advice = msg('It is new. If the track exists, give `build="existing"`.')
    assert for_page(advice, Words("en")).endswith("give “existing” under “Way of building”.")
    by_name = msg("It is new. Set `build` to {name}=existing.", name="Plan")
    note = Note(Code.NEW_TRACK, by_name, routes=["Plan"])
    assert for_page(note, Words("en")).endswith("Set “Way of building” to “existing”.")
