"""The track map and the cached network are checked as other files are, but are no run's inputs."""

import os
from pathlib import Path

import pytest

import geo_risk
from geo_risk.common import limits
from geo_risk.common.runlog import RunLog
from geo_risk.files.gis.tiles import MOST_TILE_BYTES, DamagedTileError, Tile, opened_tiles
from geo_risk.routes.national.network import fetched_network, import_network, network_file
from geo_risk.routes.track_map.tiles import TRACK_TILES
from tests.routes.drawing import zipped
from tests.routes.national import made_up_network
from tests.routes.track_map import drawn_map

TILE = Tile(14, 1, 2)
UNREADABLE = "the file may not be read.*Check its permissions"


def forbid_reading(patch, suffix):
    """Deny access to the files with this suffix, as chmod cannot on Windows or for root."""
    may_access = os.access

    def access(path, mode, **options):
        return Path(path).suffix != suffix and may_access(path, mode, **options)

    patch.setattr(os, "access", access)


def packed(tiles, suffix, folder):
    """Write the tiles as one zip, or as a folder of files with this suffix."""
    if suffix == ".zip":
        return zipped(folder / "tiles.zip", tiles)
    return drawn_map.written(folder / "tiles", tiles)


@pytest.fixture
def cached_network(tmp_path, monkeypatch):
    monkeypatch.setenv("GEO_RISK_CACHE", str(tmp_path / "cache"))
    archive = tmp_path / "N02-24_GML.zip"
    archive.write_bytes(made_up_network.archive())
    import_network(archive)
    return network_file()


@pytest.mark.parametrize("suffix", [".pbf", ".zip"])
def test_unreadable_tiles_get_the_usual_error(tmp_path, monkeypatch, suffix):
    track_map = packed(drawn_map.tiles_of(drawn_map.TRACKS), suffix, tmp_path)
    forbid_reading(monkeypatch, suffix)
    with pytest.raises(geo_risk.InputError, match=rf"\{suffix}: {UNREADABLE}"):
        geo_risk.route(drawn_map.LINE, track_map=track_map)


@pytest.mark.parametrize("suffix", [".pbf", ".zip"])
def test_tiles_are_not_listed_as_inputs(tmp_path, suffix):
    track_map = packed({TRACK_TILES.name_of(TILE): b"content"}, suffix, tmp_path)
    log = RunLog()
    with log.listening(), opened_tiles(track_map, TRACK_TILES) as source:
        assert source(TILE) == b"content"
    assert log.inputs == []


def test_an_archive_of_tiles_may_be_over_the_limit_on_files(tmp_path, monkeypatch):
    track_map = packed({TRACK_TILES.name_of(TILE): b"content"}, ".zip", tmp_path)
    small_limit = limits.Limit(10, limits.FILE_BYTES.what, limits.FILE_BYTES.remedy)
    monkeypatch.setattr(limits, "FILE_BYTES", small_limit)
    with opened_tiles(track_map, TRACK_TILES) as source:
        assert source(TILE) == b"content"
    forbid_reading(monkeypatch, ".zip")
    with pytest.raises(geo_risk.InputError, match=UNREADABLE), opened_tiles(track_map, TRACK_TILES):
        pass


def test_an_oversized_tile_counts_as_damaged(tmp_path):
    track_map = packed({TRACK_TILES.name_of(TILE): bytes(MOST_TILE_BYTES + 1)}, ".pbf", tmp_path)
    with opened_tiles(track_map, TRACK_TILES) as source, pytest.raises(DamagedTileError):
        source(TILE)


def test_an_unreadable_network_gets_the_usual_error_until_it_is_mended(cached_network):
    with pytest.MonkeyPatch.context() as patch:
        forbid_reading(patch, ".parquet")
        with pytest.raises(geo_risk.InputError, match=f"{cached_network.name}: {UNREADABLE}"):
            geo_risk.route(line="東横線")
    assert fetched_network().edition == "N02-24"


@pytest.mark.usefixtures("cached_network")
def test_the_network_is_not_listed_as_an_input():
    log = RunLog()
    with log.listening():
        assert fetched_network().edition == "N02-24"
    assert log.inputs == []


def test_a_damaged_network_counts_as_not_fetched(cached_network):
    cached_network.write_bytes(b"no parquet")
    assert fetched_network() is None
