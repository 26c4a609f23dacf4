import json
import os
import threading
from pathlib import Path

import pytest

from geo_risk import InputError
from geo_risk.report.output.folder import LOCK, require_usable, write_folder


def contents(folder):
    """Return the text of each file by its path. A folder has None."""
    return {
        str(path.relative_to(folder)): path.read_text("utf-8") if path.is_file() else None
        for path in folder.rglob("*")
    }


@pytest.fixture
def folder(tmp_path):
    write_folder(tmp_path / "out", {"a.txt": "old a", "b.txt": "old b"}, {"run": 1}, [])
    (tmp_path / "out/notes.txt").write_text("mine")
    return tmp_path / "out"


def fail(_):
    raise OSError("disk full")


def test_a_new_result_replaces_the_old_one_and_nothing_else(folder):
    (folder / "c.txt").write_text("also mine")
    write_folder(folder, {"a.txt": "new a", "c.txt": "new c"}, {"run": 2}, [])
    texts = contents(folder)
    assert json.loads(texts.pop("summary.json"))["run"] == 2
    assert texts.pop("geo-risk.sha256").count("\n") == 4
    assert texts == {
        "a.txt": "new a",
        "c.txt": "new c",
        "c.txt.1.bak": "also mine",
        "notes.txt": "mine",
    }


@pytest.mark.parametrize("name", ["out", "new"])
def test_a_failed_write_leaves_no_trace(folder, name):
    before = contents(folder.parent)
    with pytest.raises(OSError, match="disk full"):
        write_folder(folder.parent / name, {"a.txt": "new a", "b.txt": fail}, {"run": 2}, [])
    assert contents(folder.parent) == before


@pytest.mark.parametrize("moves_done", range(8))
def test_an_interruption_at_any_move_is_rolled_back(folder, monkeypatch, moves_done):
    before = contents(folder)
    rename = Path.replace
    calls = []

    def interrupted(source, target):
        calls.append(source)
        if len(calls) == moves_done + 1:
            raise KeyboardInterrupt
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_folder(folder, {"a.txt": "new a", "b.txt": "new b"}, {"run": 2}, [])
    assert contents(folder) == before


def test_an_input_is_never_overwritten(folder):
    with pytest.raises(InputError, match="would replace this input"):
        write_folder(folder, {"a.txt": "new a"}, {"run": 2}, [(folder / "a.txt").resolve()])
    assert (folder / "a.txt").read_text("utf-8") == "old a"


def test_changed_files_are_kept_and_named(folder):
    for name in ("a.txt", "b.txt", "summary.json"):
        (folder / name).write_text(f"my {name}")
    summary = {}
    (renamed,) = write_folder(folder, {"a.txt": "new a"}, summary, [])
    texts = contents(folder)
    assert texts["a.txt.1.bak"] == "my a.txt"
    assert texts["b.txt"] == "my b.txt"
    assert texts["a.txt"] == "new a"
    assert texts["summary.json.1.bak"] == "my summary.json"
    assert "summary.json.1.bak, a.txt.1.bak" in renamed
    assert summary["warnings"] == [renamed]


def test_an_edited_list_of_checksums_is_kept_and_not_trusted(folder):
    manifest = folder / "geo-risk.sha256"
    manifest.write_text(manifest.read_text("utf-8") + "# mine\n")
    write_folder(folder, {"a.txt": "new a"}, {}, [])
    assert {"geo-risk.sha256.1.bak", "a.txt.1.bak", "b.txt"} <= contents(folder).keys()


def test_a_link_in_the_way_is_never_written_through(folder, tmp_path):
    (folder / "c.txt").symlink_to(tmp_path / "not yet")
    write_folder(folder, {"c.txt": "new c"}, {}, [])
    assert (folder / "c.txt.1.bak").is_symlink()
    assert not (tmp_path / "not yet").exists()


def test_runs_into_one_folder_take_turns(tmp_path):
    def run(number):
        files = {f"{name}.txt": str(number) for name in range(30)}
        write_folder(tmp_path / "out", files, {"run": number}, [])

    threads = [threading.Thread(target=run, args=[number]) for number in range(8)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    texts = contents(tmp_path / "out")
    summary = json.loads(texts["summary.json"])
    assert sorted(texts) == summary["files"]
    assert {texts[f"{name}.txt"] for name in range(30)} == {str(summary["run"])}


def test_the_lock_of_a_killed_run_is_taken_over(folder):
    (folder / LOCK).mkdir()
    os.utime(folder / LOCK, (0, 0))
    write_folder(folder, {"a.txt": "new a"}, {}, [])
    assert LOCK not in contents(folder)


@pytest.mark.parametrize("name", ["x" * 300, "new/" + "x" * 300, "a\0b", "out/a.txt/inner"])
def test_a_folder_that_cannot_be_made_is_found_beforehand(folder, name):
    before = contents(folder.parent)
    with pytest.raises(InputError, match="cannot write here|not a folder"):
        require_usable(folder.parent / name)
    assert contents(folder.parent) == before
