"""A cache of downloads that a release filled still opens whole, and nothing is fetched again."""

import shlex

import pytest

import geo_risk
from tests.loopback import serving
from tests.release.figures import differences, expected_summary, read
from tests.release.record import CACHED_RUNS, FETCH, HERE
from tests.release.replaying import reports_changed_input, unpack, use_pinned_cache

RELEASE = "b5fc12c"


@pytest.fixture
def server(tmp_path, monkeypatch):
    """This loopback server stands for every source of data, and lists what it was asked for."""
    with serving(tmp_path, monkeypatch) as loopback:
        monkeypatch.setenv("GEO_RISK_TRACK_URL", loopback.url)
        yield loopback


@pytest.fixture
def cache(server, tmp_path, monkeypatch):
    return use_pinned_cache(RELEASE, tmp_path, monkeypatch)


def test_the_status_lists_all_that_was_downloaded(cache, server):
    holdings = geo_risk.fetch(status=True).holdings
    holdings_by_kind = {holding["kind"]: holding for holding in holdings}
    for pinned in read(HERE / RELEASE / "holdings.json"):
        holding = holdings_by_kind[pinned["kind"]]
        assert holding["edition"] == pinned["edition"]
        assert holding["files"] == pinned["files"]
        assert holding["bytes"] == pinned["bytes"]
    assert server.asked == []


def test_the_same_fetch_downloads_nothing_and_changes_nothing(cache, server, cli):
    result = cli(*shlex.split(FETCH))

    assert result.exit_code == 0, result.output
    assert server.asked == []
    pinned_cache = HERE / RELEASE / "cache"
    for path in pinned_cache.rglob("*.*"):
        assert (cache / path.relative_to(pinned_cache)).read_bytes() == path.read_bytes()


@pytest.mark.parametrize("name", CACHED_RUNS)
def test_a_new_run_reads_the_same_data_from_the_cache(name, cache, server, cli, tmp_path):
    """Unlike a replay, a new run also reads the railway network and the tiles."""
    result = cli(*shlex.split(CACHED_RUNS[name]), library="japan-observed-2", output="out")

    assert result.exit_code == 0, result.output
    routes = read(tmp_path / "out/summary.json")["routes"]
    assert list(differences(expected_summary(RELEASE, name)["routes"], routes)) == []
    assert server.asked == []


@pytest.mark.parametrize("command", ["assess", "screen"])
def test_a_study_finds_its_data_in_the_cache(command, cache, server, tmp_path):
    study = unpack(RELEASE, f"cached-{command}", tmp_path) / "study.toml"
    assert '"cache:jshis/ground"' in study.read_text("utf-8")

    summary = getattr(geo_risk, command)(study=study).summary

    assert any(entry["path"].startswith(str(cache.resolve())) for entry in summary["inputs"])
    assert not summary["sketch_data"]
    assert not reports_changed_input(summary)
    assert server.asked == []
