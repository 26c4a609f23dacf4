import numpy as np
import pytest
import shapely

import geo_risk
from geo_risk.commands.fetch import servers
from geo_risk.commands.fetch.needs import fetch_needs, needs_of
from geo_risk.commands.fetch.settings import FetchSettings
from geo_risk.commands.registry import Settings
from geo_risk.common.folders import zones_folder
from geo_risk.common.runlog import RunLog
from geo_risk.ground.zones.portal_tiles import PortalTiles
from geo_risk.routes.route import Route
from tests.commands.fetch.made_up_servers import serve_zones
from tests.ground.terrain.made_up import place_of, tile_at
from tests.ground.zones.drawn_tiles import DEBRIS, FIVE_TO_TEN, SLIDE, STEEP, TSUNAMI, striped
from tests.loopback import SOURCES, serving
from validation.real_servers import faults_of_zones

X, Y = tile_at(14, 139.70, 35.60)
POINTS = np.column_stack(place_of(14, [X + 0.2, X + 1.8], [Y + 0.5, Y + 0.5]))
LINE = shapely.LineString(POINTS)
ROUTES = [Route("", POINTS)]
FIRST = f"14/{X}/{Y}.png"
SECOND = f"14/{X + 1}/{Y}.png"


@pytest.fixture
def server(tmp_path, monkeypatch):
    with serving(tmp_path, monkeypatch) as server:
        serve_zones(server)
        monkeypatch.setenv("GEO_RISK_ZONES_URL", server.url)
        yield server


def asked_of_portal(server):
    return [path for path in server.asked if path.endswith(".png")]


def zone_needs():
    return [kind for kind in needs_of(ROUTES, Settings()) if kind in ("tsunami", "landslide")]


def test_tiles_are_fetched_once_listed_and_read(server, cli):
    assert zone_needs() == ["tsunami", "landslide"]
    result = geo_risk.fetch(LINE)
    assert result.zones == {"downloaded": 2, "present": 0, "empty": 6, "missing": 0}
    assert result.warnings == []
    assert zone_needs() == []
    assert geo_risk.fetch(LINE).zones == {"downloaded": 0, "present": 2, "empty": 6, "missing": 0}
    zones = PortalTiles(zones_folder(), "landslide", RunLog()).zones_near([LINE])
    assert [zone_class.label for zone_class in zones.classes] == ["steep_slope"]
    assert zones.mapped.intersects(shapely.points(POINTS)).tolist() == [True, False]
    holdings = geo_risk.fetch(status=True).holdings[-2:]
    assert [(held["kind"], held["files"]) for held in holdings] == [
        ("tsunami", 2),
        ("landslide", 6),
    ]
    assert "Landslide zones" in cli("fetch", "--status").output


def test_a_long_line_finds_its_zone_after_many_empty_tiles(server):
    points = np.column_stack(place_of(14, [X + 30.5, X + 0.5], [Y + 0.5, Y + 0.5]))
    log = RunLog()
    fetch_needs(["tsunami"], [Route("", points)], log)
    assert log.warnings == []
    assert len(set(asked_of_portal(server))) == 31
    assert (zones_folder() / TSUNAMI / FIRST).stat().st_size


@pytest.mark.parametrize("answer", [403, 500, "cut", b"<html>Sorry</html>"])
def test_a_failure_is_one_warning_and_stops_nothing_else(server, answer):
    server.files[f"/{TSUNAMI}/{SECOND}"] = [answer]
    result = geo_risk.fetch(LINE)
    (warning,) = result.warnings
    assert warning.startswith("7 tiles of the tsunami and landslide zones were not fetched")
    assert result.edition == "2017"
    assert not any(STEEP in path for path in server.asked)
    assert zone_needs() == ["tsunami", "landslide"]


def test_a_layer_that_has_moved_is_not_taken_for_empty(server):
    del server.files[f"/{DEBRIS}/2/3/1.png"]
    assert "none of the files" in geo_risk.fetch(LINE).warnings[0]
    assert {folder.name for folder in zones_folder().iterdir()} == {TSUNAMI, STEEP, SLIDE}
    assert PortalTiles(zones_folder(), "landslide", RunLog()).zones_near([LINE]).mapped.is_empty


def test_the_zones_come_even_if_the_source_model_does_not(server):
    del server.files[SOURCES.format(2017)]
    with pytest.raises(geo_risk.DownloadError):
        geo_risk.fetch(LINE)
    assert zone_needs() == []


@pytest.mark.parametrize("landslide", ["none", "never-read.geojson"])
def test_another_map_or_none_fetches_no_tile(server, landslide):
    assert geo_risk.fetch(LINE, landslide=landslide).warnings == []
    assert all(TSUNAMI in path for path in asked_of_portal(server))
    assert geo_risk.fetch(LINE, tsunami="none", landslide=landslide).zones == {}


def test_an_area_gets_coarser_tiles(server):
    tile = f"{TSUNAMI}/12/{X // 4}/{Y // 4}.png"
    server.files[f"/{tile}"] = [striped((0, 9, FIVE_TO_TEN))]
    assert geo_risk.fetch(start="139.70,35.60", end="139.76,35.60").zones["downloaded"] == 1
    assert (zones_folder() / tile).stat().st_size


def test_beside_a_mirror_the_portal_is_asked_only_at_a_given_address(server, monkeypatch):
    monkeypatch.delenv("GEO_RISK_ZONES_URL")
    assert geo_risk.fetch(LINE).zones == {}
    assert zone_needs() == []
    assert "tsunami" not in [check["kind"] for check in geo_risk.fetch(check=True).checks]
    assert asked_of_portal(server) == []
    assert geo_risk.fetch(LINE, zones_url=server.url).zones["downloaded"] == 2


@pytest.mark.parametrize("name", ["base", "curves", "track", "terrain", "network"])
def test_a_mirror_of_any_other_data_keeps_the_portal_out(monkeypatch, name):
    for other in (servers.JSHIS, servers.CURVES, servers.TRACK, servers.TERRAIN, servers.NETWORK):
        monkeypatch.delenv(other.variable)
    assert servers.may_ask_portal(FetchSettings())
    assert not servers.may_ask_portal(FetchSettings(**{f"{name}_url": "http://127.0.0.1:1/"}))


def test_the_check_tries_both_perils(server):
    del server.files[f"/{STEEP}/2/3/1.png"]
    works = {check["kind"]: check["works"] for check in geo_risk.fetch(check=True).checks}
    assert (works["tsunami"], works["landslide"]) == (True, False)


def test_the_trial_of_the_real_servers_notices_another_legend(server):
    assert len(faults_of_zones([LINE])) == 2
    server.files[f"/{TSUNAMI}/{SECOND}"] = [striped((0, 9, (0, 0, 255)))]
    geo_risk.fetch(LINE)
    (fault,) = faults_of_zones([LINE])
    assert "#0000FF" in fault
