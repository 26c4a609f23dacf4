"""A study notices a change in a library's values, and none in its words or its layout."""

import hashlib
import shutil
import tomllib

import pytest
import tomli_w

import geo_risk
from geo_risk.common import checksums
from geo_risk.common.folders import builtin_layer
from geo_risk.common.runlog import RunLog
from geo_risk.vulnerability.library import BUILTIN, load_library
from tests.made_up import geojson, straight

LIBRARY = """\
format = 3
name = "Ours"
include_builtin = true

[structures.source]
description = "A structure whose name is that of a key of prose"
aliases = ["deck"]
beta = 0.5
states = [{median = 80, loss = 10}]
assumed.beta = "typical"

[structures.old_viaduct]
beta = 0.4
states = [{median = 60, loss = 20}]
"""
RELEASED = tomllib.loads(builtin_layer("released-checksums.toml").read_text("utf-8"))


@pytest.fixture
def library(tmp_path):
    path = tmp_path / "ours.toml"
    path.write_text(LIBRARY, "utf-8")
    return path


@pytest.fixture
def study(library, tmp_path):
    line = geojson(tmp_path / "line.geojson", straight(300))
    return geo_risk.route(line, library=library).save(tmp_path / "out") / "study.toml"


def warns_of_change(study):
    warnings = geo_risk.route(study=study).summary["warnings"]
    return any(warning.startswith("Changed since") for warning in warnings)


def set_checksum(study, name, checksum):
    document = tomllib.loads(study.read_text("utf-8"))
    assert name in document["checksums"]
    document["checksums"][name] = checksum
    study.write_text(tomli_w.dumps(document), "utf-8")


@pytest.mark.parametrize(
    ("old", "new", "is_change"),
    [
        ('"typical"', '"a usual value"', False),
        ('"Ours"', '"Our library"  # renamed', False),
        ("A structure whose", "One whose", False),
        ("\n", "\r\n", False),
        ("median = 80, loss = 10", "loss = 1e1, median = 80.0", False),
        ("beta = 0.4", 'beta = 0.4\nrole = "raised"\nmeasure = "pgv"', False),
        ("include_builtin = true", 'include_builtin = "japan-observed"', False),
        ("median = 80", "median = 81", True),
        ('["deck"]', '["slab"]', True),
        ("beta = 0.4", 'beta = 0.4\nrole = "tunnel"', True),
        ("format = 3", "format = 2", True),
        ("format = 3", "format = 3\ndamage_chance = false", True),
        ("format = 3", 'format = 3\nstructure_for.raised = "old_viaduct"', True),
    ],
)
def test_only_a_change_of_meaning_is_a_change(old, new, is_change, library, study):
    assert old in LIBRARY
    library.write_bytes(LIBRARY.replace(old, new).encode())
    assert warns_of_change(study) == is_change


def test_the_summary_keeps_the_checksum_of_the_bytes(library, study):
    inputs = {entry["path"]: entry for entry in geo_risk.route(study=study).summary["inputs"]}
    assert inputs[str(library)]["sha256"] == hashlib.sha256(library.read_bytes()).hexdigest()


def test_an_older_studys_checksum_of_the_whole_file_is_accepted(library, study):
    set_checksum(study, "../ours.toml", hashlib.sha256(library.read_bytes()).hexdigest())
    assert not warns_of_change(study)
    library.write_text(LIBRARY.replace("median = 80", "median = 81"), "utf-8")
    assert warns_of_change(study)


def test_a_released_built_in_file_is_accepted_only_while_its_values_hold(study):
    name = "built-in:japan-observed-2.toml"
    set_checksum(study, name, next(iter(RELEASED["japan-observed-2.toml"])))
    assert not warns_of_change(study)
    set_checksum(study, name, next(iter(RELEASED["japan-observed-1.toml"])))
    assert warns_of_change(study)


@pytest.mark.parametrize("name", RELEASED)
def test_the_built_in_layers_have_the_values_that_were_released(name):
    """If this fails after a refit, the new numbers belong in a new edition of the library."""
    path = builtin_layer(name)
    if path in BUILTIN.values():
        log = RunLog()
        load_library(path, log)
        checksum = log.inputs[0].study_checksum
    else:
        checksum = checksums.checksum_of_layer(path)
    assert set(RELEASED[name].values()) == {checksum}


def test_a_result_that_is_moved_alone_still_finds_its_library(study, tmp_path):
    moved = shutil.copytree(study.parent, tmp_path / "far/away")
    result = geo_risk.route(study=moved / "study.toml")
    assert result.summary["library"].startswith("Ours")
    assert not warns_of_change(moved / "study.toml")
