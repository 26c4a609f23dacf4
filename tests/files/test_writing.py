"""What Windows and shared drives ask of written files, as far as any system can show it."""

import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest

import geo_risk
from geo_risk.commands.fetch.cache.store import Store
from geo_risk.files import writing
from geo_risk.report.output.folder import require_usable, write_folder
from geo_risk.workbench import uploads

ROOT = Path(__file__).parents[2]
WRITERS = {
    "results": lambda folder: write_folder(folder, {"report.html": "new"}, {}, []),
    "project": lambda folder: writing.write_whole(folder / "report.html", b"new"),
}


def mode_of(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.mark.skipif(sys.platform == "win32", reason="it has no modes")
@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_no_file_is_made_in_a_private_folder(write, tmp_path, monkeypatch):
    """On Windows a file keeps the permissions of the folder that it was made in."""
    usual = tmp_path / "usual"
    usual.mkdir()
    modes = set()
    replace = Path.replace

    def watched(source, target):
        modes.update(mode_of(folder) for folder in source.parents if tmp_path in folder.parents)
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", watched)
    write(tmp_path / "out")
    with Store(tmp_path / "cache").staging() as staging:
        assert modes == {mode_of(usual)} == {mode_of(staging)}


def test_a_folder_that_may_not_be_written_is_tried_once(tmp_path, monkeypatch):
    attempts = []

    def refuse(*_):
        attempts.append(1)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(os, "mkdir", refuse)
    with pytest.raises(geo_risk.InputError, match="Access is denied"):
        require_usable(tmp_path)
    assert attempts == [1]


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_a_file_that_is_held_for_a_moment_is_replaced(write, tmp_path, monkeypatch):
    write_folder(tmp_path, {"report.html": "old"}, {}, [])
    refusals = [PermissionError(13, "in use")] * 2
    replace = Path.replace

    def held(source, target):
        if refusals and tmp_path / "report.html" in (source, target):
            raise refusals.pop()
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", held)
    write(tmp_path)
    assert refusals == []
    assert (tmp_path / "report.html").read_text("utf-8") == "new"


@pytest.mark.parametrize(
    ("name", "stored"),
    [
        ("nul.csv", "_nul.csv"),
        ("COM1", "_COM1"),
        ("Lpt2 .x.kml", "_Lpt2 .x.kml"),
        ("console.csv", "console.csv"),
    ],
)
def test_an_upload_never_takes_the_name_of_a_device(name, stored, tmp_path):
    with Path(os.devnull).open("rb") as empty:
        assert uploads.stored([(name, empty)], tmp_path)[name].name == stored


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is no clone")
def test_a_clone_on_windows_has_the_same_layers(tmp_path):
    def git(*arguments):
        return subprocess.run(
            ["git", *arguments], cwd=ROOT, check=True, capture_output=True, text=True
        ).stdout

    names = git("ls-files", "layers").split()
    git("-c", "core.autocrlf=true", "checkout-index", f"--prefix={tmp_path.as_posix()}/", *names)
    assert names
    assert [name for name in names if b"\r" in (tmp_path / name).read_bytes()] == []


KILLED_WHILE_WRITING = """
import os, pathlib, sys
from geo_risk.files.writing import staging_folder

with staging_folder(pathlib.Path(sys.argv[1])) as folder:
    (folder / "half").write_text("half")
    os._exit(9)
"""


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_the_next_run_removes_what_a_killed_one_has_left(write, tmp_path):
    with writing.staging_folder(tmp_path) as in_use:
        subprocess.run([sys.executable, "-c", KILLED_WHILE_WRITING, tmp_path], check=False)
        folders = list(tmp_path.glob(".geo-risk-*"))
        assert len(folders) == 2
        for folder in folders:
            os.utime(folder, (1, 1))
        write(tmp_path)
        assert [path for path in tmp_path.iterdir() if path.is_dir()] == [in_use]
