"""The checksums in a release's studies are still accepted, and a real change is still reported.

checksums.json lists what each release stored for its built-in layers and for users' libraries.
"""

import hashlib
import tomllib
from pathlib import PurePosixPath

import pytest

import geo_risk
from tests.release.figures import read
from tests.release.record import HERE, RUNS_OF, copy_inputs
from tests.release.replaying import replace_in, reports_changed_input, unpack

CHECKSUMS = read(HERE / "checksums.json")
WITH_EVERY_LIBRARY = (
    "assess",
    "assess-added",
    "assess-alone",
    "assess-paper",
    "assess-first-edition",
    "assess-fitted",
    "assess-own-classes",
    "assess-own-names",
)
LIBRARY_STUDIES = [
    (release, name)
    for release, runs in RUNS_OF.items()
    for name in WITH_EVERY_LIBRARY
    if name in runs
]
every_release = pytest.mark.parametrize("release", RUNS_OF)


def checksums_in_studies(release):
    """Return the pairs of a file's name and its checksum that a release's studies hold."""
    pairs = set()
    for study in (HERE / release).glob("*/study.toml"):
        checksums = tomllib.loads(study.read_text("utf-8")).get("checksums", {})
        pairs.update((PurePosixPath(path).name, digest) for path, digest in checksums.items())
    return pairs


def read_routes_of(study):
    """Replay a study with `route`, which reads its library and lines but computes no loss."""
    return geo_risk.route(study=study).summary


@every_release
def test_the_pinned_studies_hold_these_checksums(release):
    pinned = CHECKSUMS[release]["built_in"] | CHECKSUMS[release]["user_libraries"]
    assert set(pinned.items()) <= checksums_in_studies(release)


@every_release
def test_the_users_libraries_still_have_the_bytes_that_were_summed(release, tmp_path):
    copy_inputs(HERE / release, tmp_path)
    for name, digest in CHECKSUMS[release]["user_libraries"].items():
        assert hashlib.sha256((tmp_path / name).read_bytes()).hexdigest() == digest, name


@pytest.mark.parametrize(("release", "name"), LIBRARY_STUDIES)
def test_an_unchanged_library_is_not_reported(release, name, tmp_path):
    summary = read_routes_of(unpack(release, name, tmp_path) / "study.toml")
    assert any(entry["role"] == "library" for entry in summary["inputs"])
    assert not reports_changed_input(summary), summary["warnings"]


@every_release
def test_a_changed_number_in_a_users_library_is_reported(release, tmp_path):
    study = unpack(release, "assess-added", tmp_path) / "study.toml"
    replace_in(tmp_path / "added.toml", "median = 40", "median = 41")
    assert reports_changed_input(read_routes_of(study))


@every_release
def test_a_changed_line_is_reported_in_the_saved_summary(release, cli, tmp_path):
    """This shows that the tests of replays would see the warning if there were one."""
    study = unpack(release, "route", tmp_path) / "study.toml"
    replace_in(tmp_path / "line.csv", "139.694", "139.695")
    result = cli("route", study=study, output="again", lang="ja")
    assert result.exit_code == 0, result.output
    assert reports_changed_input(read(tmp_path / "again/summary.json"))


@pytest.mark.parametrize(
    ("release", "name", "library"),
    [
        ("1a8c008", "assess-paper", "built-in:structures.toml"),
        ("b5fc12c", "assess-paper", "built-in:structures.toml"),
        ("b5fc12c", "assess-first-edition", "built-in:japan-observed-1.toml"),
        ("b5fc12c", "assess", "built-in:japan-observed.toml"),
    ],
)
def test_an_unknown_checksum_of_a_built_in_library_is_reported(release, name, library, tmp_path):
    study = unpack(release, name, tmp_path) / "study.toml"
    replace_in(study, CHECKSUMS[release]["built_in"][library], "0" * 64)
    assert reports_changed_input(read_routes_of(study))
