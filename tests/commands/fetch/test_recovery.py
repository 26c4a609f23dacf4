"""A fetch can be cancelled, shares the cache, mends what is damaged and says what helps."""

import contextlib
import errno
import os
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from filelock import FileLock

import geo_risk
from geo_risk.commands.fetch.cache.lock import LOCK, cache_error
from geo_risk.commands.fetch.needs import needs_of, needs_of_any_line
from geo_risk.commands.registry import Settings
from geo_risk.common.folders import cache_folder, jshis_folder
from geo_risk.files import download
from geo_risk.report.words import Words
from geo_risk.routes.national import network
from geo_risk.routes.route import Route
from geo_risk.workbench.answers import of_error
from tests.commands.fetch.made_up_servers import cache_contents, serve_everything
from tests.loopback import GROUND, SOURCES, ground_zip, serving, sources_zip
from tests.made_up import START, geojson, straight
from tests.routes.national.made_up_network import archive

LINE = straight(2500)
TOKYO = GROUND.format(5339)
MODEL = SOURCES.format(2017)
HANGS = pytest.mark.parametrize("hang", ["silent", "stalled"])


@pytest.fixture(autouse=True)
def server(tmp_path, monkeypatch):
    with serving(tmp_path, monkeypatch) as server:
        serve_everything(server, monkeypatch)
        yield server


class CancelledError(Exception):
    pass


def needs():
    return needs_of([Route("", np.array(LINE.coords))], Settings())


@HANGS
@pytest.mark.parametrize("name", [TOKYO, "hzcv.json"])
def test_a_hanging_download_can_be_cancelled(server, monkeypatch, name, hang):
    monkeypatch.setattr(download, "SILENCE_S", 600)
    is_hanging = threading.Event()
    server.files[name] = [lambda _: is_hanging.set() or hang]
    reports_in_silence = []

    def cancel(step, *_):
        if is_hanging.is_set():
            reports_in_silence.append(step)
        # A stalled transfer reports its first bytes, so only later reports come of the waiting.
        if len(reports_in_silence) == 5:
            raise CancelledError

    with pytest.raises(CancelledError):
        geo_risk.fetch(LINE, curves=True, progress=cancel)
    assert None not in cache_contents().values()


@HANGS
def test_a_stall_is_reported_and_then_given_up(server, monkeypatch, hang):
    assert download.NOTICE_S < download.SILENCE_S < 30
    monkeypatch.setattr(download, "NOTICE_S", 0.3)
    monkeypatch.setenv("GEO_RISK_SILENCE_S", "1.5")
    server.files[TOKYO] = [hang]
    steps = []
    with pytest.raises(geo_risk.DownloadError, match="silent for 1.5 s.*GEO_RISK_SILENCE_S"):
        geo_risk.fetch(LINE, progress=lambda step, *_: steps.append(step))
    assert "Nothing has come from 127.0.0.1" in steps[-1]
    assert len(server.asked) == 1


@pytest.mark.parametrize("name", [f"ground/{TOKYO}", f"sources/{MODEL}"])
def test_a_zip_that_is_damaged_in_the_middle_is_fetched_again(server, name):
    geo_risk.fetch(LINE)
    clean = cache_contents()
    file = cache_folder() / "jshis" / name
    content = bytearray(file.read_bytes())
    content[len(content) // 3] ^= 1
    file.write_bytes(content)
    os.utime(file, (1, 1))
    with pytest.raises(geo_risk.InputError, match="geo-risk fetch"):
        geo_risk.screen(LINE)
    assert name.partition("/")[0] in needs()
    assert f"{file.name} is damaged" in geo_risk.fetch(status=True).warnings[0]
    result = geo_risk.fetch(LINE)
    assert result.downloaded == [file.name]
    assert file.name not in result.present
    assert cache_contents() == clean


def test_two_imports_at_once_leave_a_network(tmp_path, monkeypatch):
    """Each import waits for the other after writing its own file, unless it is kept out."""
    both_have_written = threading.Barrier(2)
    replacing = network.replacing

    @contextlib.contextmanager
    def replacing_in_step(path):
        with replacing(path) as stream:
            yield stream
        with contextlib.suppress(threading.BrokenBarrierError):
            both_have_written.wait(timeout=1)

    monkeypatch.setattr(network, "replacing", replacing_in_step)
    archives = [tmp_path / "a.zip", tmp_path / "b.zip"]
    archives[0].write_bytes(archive("N02-23"))
    archives[1].write_bytes(archive("N02-24"))
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda path: geo_risk.fetch(archives=path), archives))
    assert list(cache_contents()) in (["mlit/N02-23.parquet"], ["mlit/N02-24.parquet"])


def test_waiting_for_the_cache_is_said_and_can_be_cancelled(server):
    def cancel(step, *_):
        if "Waiting for another" in step:
            raise CancelledError

    with FileLock(cache_folder() / LOCK), ThreadPoolExecutor(1) as other_thread:
        assert geo_risk.fetch(status=True).holdings == []
        with pytest.raises(CancelledError):
            other_thread.submit(geo_risk.fetch, LINE, progress=cancel).result()
    assert server.asked == []


def test_what_killed_runs_have_left_is_removed(tmp_path):
    places = ["", "jshis", "mlit", "gsi/track/14/1", "jshis/curves/Y2024"]
    leftovers = [cache_folder() / place / ".geo-risk-0123456789ab" for place in places]
    for folder in [*leftovers, cache_folder() / ".geo-risk-notes"]:
        folder.mkdir(parents=True)
        (folder / "half.zip").write_bytes(b"half")
    geo_risk.fetch(LINE)
    assert not any(folder.exists() for folder in leftovers)
    assert (cache_folder() / ".geo-risk-notes/half.zip").exists()


def test_a_full_disk_names_the_cache(cli, tmp_path, monkeypatch):
    def fail(_descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    run = cli("fetch", line="東横線")
    assert run.exit_code == 1
    assert f"is full: {tmp_path / 'cache'}." in run.stderr
    assert "GEO_RISK_CACHE" in run.stderr


def test_a_cache_that_cannot_be_made_is_named(cli, tmp_path, monkeypatch):
    (tmp_path / "file").write_text("in the way")
    monkeypatch.setenv("GEO_RISK_CACHE", str(tmp_path / "file/cache"))
    assert "GEO_RISK_CACHE" in cli("fetch", line="東横線").stderr
    assert "The cache cannot be written" in cli("fetch", "--check").output


def test_the_source_model_is_still_wanted_after_curves_have_stood_in(server):
    server.files[MODEL] = [404]
    assert MODEL in geo_risk.fetch(LINE, curves=True).warnings[-1]
    assert "sources" in needs()


def test_data_that_is_named_in_the_cache_is_still_offered(tmp_path):
    in_cache = {kind: jshis_folder(kind) for kind in ("ground", "sources")}
    assert {"ground", "sources"} <= set(needs_of_any_line(Settings(**in_cache)))
    assert "curves" in needs_of_any_line(Settings(hazard_curves=jshis_folder("curves")))
    of_user = Settings(ground=tmp_path / "ground", sources=tmp_path / "sources")
    assert {"ground", "sources"}.isdisjoint(needs_of_any_line(of_user))


@pytest.mark.parametrize("lang", ["en", "ja"])
def test_the_page_names_the_folder_of_a_full_cache(lang):
    error = cache_error(OSError(errno.ENOSPC, "No space left on device"))
    assert str(cache_folder()) in of_error(error, Words(lang)).answer["error"]


@pytest.mark.parametrize("hazard_curves", [None, "fetched"])
def test_a_study_gets_its_data_on_another_computer(server, cli, tmp_path, hazard_curves):
    server.files[SOURCES.format(2016)] = [sources_zip(2016)]
    line = geojson(tmp_path / "line.geojson", LINE)
    geo_risk.fetch(line, curves=True, edition=2016)
    first = geo_risk.screen(line, hazard_curves=hazard_curves)
    study = first.save("first") / "study.toml"
    shutil.rmtree(cache_folder())
    server.asked.clear()
    assert "geo-risk fetch --study" in cli("screen", study=study).stderr
    assert geo_risk.fetch(study=study).warnings == []
    assert any("PRM" in path for path in server.asked) == (hazard_curves is None)
    assert geo_risk.screen(study=study).summary["routes"] == first.summary["routes"]


def test_a_study_fills_a_new_cache_while_the_former_is_still_there(tmp_path, monkeypatch):
    curve_count = geo_risk.fetch(LINE, curves=True).curves["downloaded"]
    study = geo_risk.screen(LINE, hazard_curves="fetched").save(tmp_path / "out") / "study.toml"
    monkeypatch.setenv("GEO_RISK_CACHE", str(tmp_path / "another"))
    assert geo_risk.fetch(study=study).curves["downloaded"] == curve_count


def test_a_study_of_sites_gets_its_data_too(cli):
    geo_risk.fetch(LINE)
    first = geo_risk.hazard(at=START, ground="fetched")
    study = first.save("first") / "study.toml"
    shutil.rmtree(cache_folder())
    assert geo_risk.fetch(study=study).downloaded == [MODEL, TOKYO]
    assert geo_risk.hazard(study=study).curves.equals(first.curves)


def test_a_study_whose_data_the_server_no_longer_has_says_so(server, tmp_path):
    geo_risk.fetch(LINE)
    study = geo_risk.screen(LINE).save(tmp_path / "first") / "study.toml"
    shutil.rmtree(cache_folder())
    server.files[TOKYO] = [ground_zip(5339, value=2.0)]
    warning = geo_risk.fetch(study=study).warnings[-1]
    assert TOKYO in warning
    assert "--import" in warning
