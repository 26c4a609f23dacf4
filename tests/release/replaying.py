"""Unpacks what a release stored, as a user would find it on disk."""

import json
import shutil

from tests.release.record import HERE, PROJECT, RUNS_OF, copy_inputs


def unpack(release, name, project):
    """Copy a pinned output folder into a project, beside the inputs that its study names."""
    copy_inputs(HERE / release, project)
    folder = shutil.copytree(HERE / release / name, project / "stored")
    for study in folder.glob("*study.toml"):
        replace_in(study, PROJECT, project.as_posix())
    return folder


def use_pinned_cache(release, project, monkeypatch):
    """Make a copy of a release's downloads the cache, in another place than it was recorded in."""
    cache = shutil.copytree(HERE / release / "cache", project / "downloads")
    monkeypatch.setenv("GEO_RISK_CACHE", str(cache))
    return cache


def replace_in(path, old_text, new_text):
    path.write_bytes(path.read_bytes().replace(old_text.encode(), new_text.encode()))


def replaying_command(release, name):
    command = RUNS_OF[release][name].split()[0]
    return "assess" if command == "demo" else command


def reports_changed_input(summary):
    """Look in the summary, because the terminal shows only the first few notes."""
    return "Changed since" in json.dumps(summary)
