import os
import subprocess
import sys
from pathlib import Path

import pytest

from geo_risk import InputError
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code, Note
from geo_risk.report.words import Words
from geo_risk.workbench import launcher
from geo_risk.workbench.wording import for_page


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
    assert os.fsdecode(started.stdout) == f"-m|geo_risk|serve|-o|{project}|"
    batch_file = launcher.install_launcher(project, "win32").read_text("utf-8")
    assert f'"-o" "{tmp_path}/it\'s 100%%"' in batch_file


def test_advice_on_the_way_of_building_names_the_pages_control():
    advice = msg('It is new. If the track exists, give `build="existing"`.')
    assert for_page(advice, Words("en")).endswith("give “existing” under “Way of building”.")
    by_name = msg("It is new. Set `build` to {name}=existing.", name="Plan")
    note = Note(Code.NEW_TRACK, by_name, routes=["Plan"])
    assert for_page(note, Words("en")).endswith("Set “Way of building” to “existing”.")
