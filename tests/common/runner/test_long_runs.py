"""Runs on a cluster, and runs that are interrupted, give the numbers of an ordinary run."""

import logging
import os
import signal
import threading
from importlib.metadata import version
from pathlib import Path

import dask
import pytest
from distributed import LocalCluster

import geo_risk
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, warn
from geo_risk.common.runner import checkpoints, cluster
from geo_risk.common.runner.parallel import Runner, Threads
from geo_risk.loss import risk
from geo_risk.loss.sampling import Sampler
from tests.made_up import straight

LINE = straight(12_000)


@pytest.fixture
def options(small_world, monkeypatch):
    monkeypatch.setattr(risk, "RUPTURES_PER_BLOCK", 60)  # so that the small model makes many blocks
    return small_world | {"samples": 40, "shaking_spacing_m": 0}


def same(first, second):
    return (
        first.summary == second.summary
        and first.segments.equals(second.segments)
        and first.events.equals(second.events)
    )


@pytest.mark.slow
def test_a_scheduler_with_two_workers_and_one_killed_halfway(options, monkeypatch):
    monkeypatch.setattr(cluster, "_LARGE_BYTES", 5000)
    local = geo_risk.assess(LINE, **options)
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as servers:
        assert same(geo_risk.assess(LINE, **options, scheduler=servers.scheduler_address), local)
        sites = {"at": ["139.7,35.6"], "sources": options["sources"]}
        on_cluster = geo_risk.hazard(**sites, scheduler=servers.scheduler_address)
        assert on_cluster.curves.equals(geo_risk.hazard(**sites).curves)
        killed = []

        def kill_halfway(step, done, total):
            if step.endswith("sampling") and done == total // 2:
                killed.append(servers.workers[0].pid)
                os.kill(killed[0], getattr(signal, "SIGKILL", signal.SIGTERM))

        disturbed = geo_risk.assess(
            LINE, **options, scheduler=servers.scheduler_address, progress=kill_halfway
        )
        assert same(disturbed, local)
        assert len(killed) == 1


@pytest.fixture
def lone_worker(tmp_path, monkeypatch):
    monkeypatch.setenv("GEO_RISK_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(checkpoints, "LONG_RUN_SECONDS", 0)
    monkeypatch.setattr(cluster, "_CHECK_EVERY_SECONDS", 0.1)
    with (
        # A cluster tries for this long to say goodbye to a scheduler that has gone.
        dask.config.set({"distributed.comm.timeouts.connect": "5s"}),
        LocalCluster(
            n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as servers,
    ):
        yield servers


def assess_disturbed(servers, options, disturb, on_step=lambda _: None):
    def progress(step, done, _):
        on_step(step)
        if step.endswith("sampling") and done == 3:
            disturb()

    return geo_risk.assess(LINE, **options, scheduler=servers.scheduler_address, progress=progress)


@pytest.mark.slow
@pytest.mark.parametrize("lost", ["worker", "scheduler"])
def test_a_run_that_loses_its_cluster_stops_with_a_remedy_and_resumes(
    lone_worker, options, monkeypatch, caplog, lost
):
    monkeypatch.setattr(cluster, "_RETURN_SECONDS", 1)
    whole = geo_risk.assess(LINE, **options)

    def disturb():
        # A worker that outlived its scheduler would be slow to close.
        lone_worker.sync(lone_worker.workers[0].close)
        if lost == "scheduler":
            lone_worker.sync(lone_worker.scheduler.close)

    steps = []
    with pytest.raises(geo_risk.InputError, match=f"Dask {lost} at .* has gone.*dask worker"):
        assess_disturbed(lone_worker, options, disturb, steps.append)
    if lost == "worker":
        assert "The last Dask worker has gone" in steps[-1]
        assert caplog.text.count("The last Dask worker has gone") == 1
    with caplog.at_level(logging.INFO, "geo_risk"):
        assert same(geo_risk.assess(LINE, **options), whole)
    assert "Resuming" in caplog.text


@pytest.mark.slow
def test_a_run_goes_on_when_a_worker_comes_back(lone_worker, options, caplog):
    def start_another(record):
        if "has gone" in record.getMessage():
            lone_worker.scale(1)
        return True

    logger = logging.getLogger("geo_risk")
    logger.addFilter(start_another)
    try:
        with caplog.at_level(logging.INFO, "geo_risk"):
            disturbed = assess_disturbed(lone_worker, options, lambda: lone_worker.scale(0))
    finally:
        logger.removeFilter(start_another)
    assert "is back" in caplog.text
    assert same(disturbed, geo_risk.assess(LINE, **options))


@pytest.mark.slow
def test_a_block_keeps_its_own_error_and_one_that_kills_workers_gets_a_remedy(lone_worker):
    lone_worker.scheduler.allowed_failures = 0
    workers = cluster.Cluster(lone_worker.scheduler_address, RunLog())
    runner = Runner(workers, RunLog())
    with pytest.raises(ValueError, match="invalid literal"):
        list(runner.map(int, ["x"], "step"))
    with pytest.raises(geo_risk.InputError, match="more memory"):
        list(runner.map(os._exit, [1], "step"))
    workers.close()


def test_an_interrupted_run_resumes_from_its_finished_blocks(
    options, monkeypatch, tmp_path, caplog
):
    monkeypatch.setenv("GEO_RISK_CACHE", str(tmp_path))
    monkeypatch.setattr(checkpoints, "LONG_RUN_SECONDS", 0)
    computed = []
    block = Sampler.block

    def counted_block(self, part):
        computed.append(1)
        return block(self, part)

    monkeypatch.setattr(Sampler, "block", counted_block)
    whole = geo_risk.assess(LINE, **options)
    blocks = len(computed)

    def interrupt(step, done, _):
        if step.endswith("sampling") and done == 6:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        geo_risk.assess(LINE, **options, progress=interrupt)
    computed.clear()
    geo_risk.assess(straight(12_000, 1), **options)
    assert len(computed) == blocks, "another line takes nothing over"
    computed.clear()
    with caplog.at_level(logging.INFO, "geo_risk"):
        assert same(geo_risk.assess(LINE, **options, workers=1), whole)
    assert len(computed) == blocks - 6
    assert "Resuming" in caplog.text
    assert not list((tmp_path / "unfinished").iterdir())


def test_blocks_of_other_library_versions_are_not_resumed(monkeypatch):
    def folder():
        checkpoints._code_version.cache_clear()
        return checkpoints.Checkpoints(lambda: b"same inputs").next_step().folder

    before = folder()
    with monkeypatch.context() as upgraded:
        upgraded.setattr(
            checkpoints.metadata, "version", lambda name: "99" if name == "scipy" else version(name)
        )
        assert folder() != before
    assert folder() == before


def test_a_block_that_no_longer_loads_is_computed_again(tmp_path):
    (tmp_path / "0.pickle").write_bytes(checkpoints._with_checksum(b"cmodule_that_moved\nPart\n."))
    step = checkpoints.SavedStep(tmp_path, 0, resumed=True)
    wait = step.recall(0, lambda: lambda: "anew")
    assert wait() == "anew"


def test_warnings_of_blocks_reach_the_run_in_order():
    def work(block):
        warn(Code.ROUTE_DOUBTFUL, msg("of {block}", block=block))
        return block

    log = RunLog()
    parts = Runner(Threads(2), log).map(work, range(5), "step")
    assert list(parts) == [0, 1, 2, 3, 4]
    assert log.warnings == [f"of {block}" for block in range(5)]


def test_one_worker_means_one_thread_at_work(small_world, tmp_path, monkeypatch):
    started = []
    start = threading.Thread.start

    def counted_start(thread):
        start(thread)
        started.append(thread)

    monkeypatch.setattr(threading.Thread, "start", counted_start)
    geo_risk.assess(straight(900), **small_world, samples=4, workers=1).save(tmp_path)
    assert len(started) == 1


def test_blocks_are_not_resumed_after_any_part_of_the_package_has_changed():
    modules = {path.name for path in Path(geo_risk.__file__).parent.rglob("*.py")}
    assert all(name in checkpoints._code_version() for name in modules)
