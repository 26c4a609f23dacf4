"""A planner goes from an empty cache to a comparison, with stand-ins for the servers."""

import io
import json
import re
import threading
import zipfile

import pytest
from playwright.sync_api import expect
from pytest import approx

from tests import made_up
from tests.commands.fetch.made_up_servers import cache_contents, serve_zones
from tests.commands.fetch.test_by_name_and_curves import NETWORK, curve
from tests.ground.terrain.made_up import png_of, tile_at
from tests.loopback import GROUND, SOURCES, Page, ground_zip, serving, sources_zip, zipped
from tests.routes.national.made_up_network import archive
from tests.workbench.running import SKETCH, Planner, Server, collection, feature

pytestmark = pytest.mark.slow
expect.set_options(timeout=90_000)


@pytest.fixture
def servers(tmp_path, monkeypatch):
    with serving(tmp_path, monkeypatch, also=True) as stand_in:
        for name in ("TRACK", "CURVES", "NETWORK", "PLACES"):
            monkeypatch.setenv(f"GEO_RISK_{name}_URL", stand_in.url)
        stand_in.files |= {NETWORK: [archive()], "hzcv.json": [curve]}
        yield stand_in


@pytest.fixture
def real_files(servers, reference):
    for code in (5339, 5239, 5235, 5135, 5234, 5134):
        ground = next((reference / "jshis/ground").glob(f"*{code}.zip"))
        servers.files[GROUND.format(code)] = [ground.read_bytes()]
    tables = (path for path in (reference / "jshis/sources-2017").rglob("*") if path.is_file())
    sources = zipped({path.name: path.read_bytes() for path in tables})
    servers.files[SOURCES.format(2017)] = [sources]
    parts = {"RailroadSection": "tokyo_railway", "Station": "tokyo_station"}
    files = {
        f"UTF-8/N02-24_{part}.geojson": (reference / f"routes/n02/{name}.geojson").read_bytes()
        for part, name in parts.items()
    }
    servers.files[NETWORK] = [zipped(files)]
    with zipfile.ZipFile(reference / "track/gsi-2019-kanto-z14.zip") as tiles:
        servers.files |= {f"/{name}": [tiles.read(name)] for name in tiles.namelist()}
    return servers


@pytest.fixture
def planner(browser, servers, tmp_path):
    with Server(tmp_path / "project", "--samples", "20") as server:
        planner = Planner(browser, server)
        yield planner
        planner.context.close()
        assert not planner.problems


def get_the_data(planner):
    planner.press("Download")
    expect(planner.page.locator("#job")).to_be_visible()
    expect(planner.page.locator("#job")).to_be_hidden()


def downloaded_report(planner, tmp_path):
    planner.press("Compare in full")
    with planner.page.expect_download(timeout=90_000) as download:
        planner.page.get_by_role("link", name="Report", exact=True).click(timeout=90_000)
    download.value.save_as(tmp_path / "report.html")
    return (tmp_path / "report.html").read_text("utf-8")


def test_a_line_by_name_with_its_stations_structures_and_an_alternative(
    real_files, planner, tmp_path
):
    page = planner.page
    planner.search("東横線")
    planner.press("Get the data to find 東横線")
    expect(page.locator("#data")).to_contain_text("CC BY 4.0")
    assert real_files.asked == []
    planner.picture("offer")
    get_the_data(planner)
    (toyoko,) = planner.settled()
    assert 130 < toyoko < 520
    expect(page.locator("#profile")).to_contain_text("自由が丘")
    route = page.evaluate("estimates.of(project.selected).route")
    assert route["mapped_km"] == approx(route["length_km"], abs=0.1)
    planner.picture("toyoko")

    planner.draw(route["start"], (139.70, 35.55), route["end"])
    planner.press("Get the data")
    get_the_data(planner)
    planner.settled()
    assert "not like terms" in downloaded_report(planner, tmp_path)
    planner.picture("compared")
    page.reload()
    expect(page.locator("#result")).to_contain_text("On like terms")
    expect(page.locator("#outdated")).to_be_hidden()


def test_a_line_drawn_in_osaka_while_the_source_model_answers_404(real_files, planner, tmp_path):
    page = planner.page
    ends = [(135.50, 34.70), (135.53, 34.67)]
    del real_files.files[SOURCES.format(2017)]
    planner.search("３４．６９　１３５．５２").press("Enter")
    page.wait_for_function("() => map.getCenter().lng < 136")
    planner.draw(*ends)
    planner.draw(ends[0], (135.535, 34.70), ends[1])
    expect(page.locator("#refusal")).to_be_visible()
    planner.picture("osaka-before")
    planner.press("Get the data")
    get_the_data(planner)
    expect(page.locator("#message")).to_contain_text("curves stand in")
    straight, bent = planner.settled()
    assert 0 < straight < bent
    assert "official hazard curves" in downloaded_report(planner, tmp_path)
    expect(page.locator("#map .tag")).to_be_hidden()
    planner.picture("osaka")


def test_a_refused_archive_is_got_by_hand_and_dropped_in(servers, planner):
    page = planner.page
    servers.files[NETWORK] = [403]
    planner.search("東横線").press("Enter")
    planner.press("Download")
    expect(page.locator("#by-hand a")).to_have_text(f"{servers.url}/N02-24/{NETWORK}")
    planner.picture("refused")
    planner.drop({NETWORK: archive()})
    expect(page.locator("#lines")).to_contain_text("東急電鉄 東横線")


@pytest.mark.parametrize("answer", [503, "silent", "stalled"])
def test_a_download_is_cancelled(servers, planner, answer):
    servers.files[NETWORK] = [answer]
    planner.search("東横線").press("Enter")
    planner.press("Download")
    expect(planner.page.locator("#job")).to_contain_text(NETWORK)
    planner.press("Cancel")
    expect(planner.page.locator("#message")).to_contain_text("Cancelled")
    assert cache_contents() == {}


def test_a_blocked_download_leads_to_a_text_for_the_it_department(servers, planner):
    page = planner.page
    planner.context.grant_permissions(["clipboard-read", "clipboard-write"])
    servers.files[NETWORK] = [Page(403, b"<title>Blocked by policy</title>")]
    planner.search("東横線").press("Enter")
    planner.press("Download")
    expect(page.locator("#data .bad")).to_contain_text("ask your IT department to allow 127.0.0.1")
    planner.picture("blocked")
    page.locator("#data").get_by_role("button", name="Check the connection").click()
    report = page.locator("#connection textarea")
    expect(report).to_have_value(re.compile("Fails: Railway lines.*Blocked by policy"))
    planner.press("Copy the text")
    expect(page.locator("#copy-report")).to_have_text("Copied")
    assert "Works: Source model" in page.evaluate("navigator.clipboard.readText()")
    planner.picture("check")
    page.keyboard.press("Escape")
    expect(page.locator("#data")).to_be_visible()


def test_the_source_model_is_offered_again_after_curves_have_stood_in(servers, planner):
    page = planner.page
    servers.files[SOURCES.format(2017)] = [404, sources_zip(2017)]
    planner.search("東横線").press("Enter")
    get_the_data(planner)
    expect(page.locator("#message")).to_contain_text(f"{servers.url}/P/Y2017/P-Y2017-PRM.zip")
    expect(page.locator("#offer")).to_contain_text("Source model")
    planner.picture("stood-in")
    planner.press("Get the data")
    planner.press("Download")
    expect(page.locator("#offer")).not_to_contain_text("Source model")
    assert "jshis/sources/P-Y2017-PRM.zip" in cache_contents()


def test_stations_and_places_are_found(servers, planner):
    page = planner.page
    place = {"geometry": {"coordinates": [135.5, 34.7]}, "properties": {"title": "<b>大阪府</b>"}}
    servers.files["AddressSearch"] = [json.dumps([place]).encode()]
    planner.search("渋谷").press("Enter")
    planner.press("Download")
    expect(page.locator("#found button").first).to_contain_text("渋谷")
    planner.search("東急")
    expect(page.locator("#found button").first).to_contain_text("東横線")
    planner.picture("search")
    page.wait_for_function("() => networkLayer.answer?.lines.length === 4")
    planner.search("大阪")
    page.get_by_role("button", name="Look for places called 大阪").click()
    page.get_by_role("button", name="<b>大阪府</b>").click()
    page.wait_for_function("() => Math.abs(map.getCenter().lng - 135.5) < 0.01")


def test_new_data_outdates_the_comparison(real_files, planner):
    page = planner.page
    planner.press("Show an example")
    on_the_sketch = planner.settled()
    planner.press("Compare in full")
    expect(page.locator("#result")).to_be_visible()
    expect(page.locator("#outdated")).to_be_hidden()

    with page.expect_response("**/api/stamp*", timeout=90_000):
        planner.press("Get the data")
        get_the_data(planner)
    assert planner.settled() != approx(on_the_sketch, rel=0.05)
    expect(page.locator("#outdated")).to_contain_text("the data or the options have changed")
    with page.expect_download() as download:
        page.get_by_role("link", name="GeoJSON").click()
    assert download.value.suggested_filename == "outdated-segments.geojson"


@pytest.fixture
def level_land(real_files, monkeypatch):
    x, y = tile_at(12, 139.7, 35.6)
    names = (f"/12/{x + east}/{y + south}.png" for east in range(-3, 4) for south in range(-3, 4))
    real_files.files |= {name: [png_of(20.0)] for name in names}
    monkeypatch.setenv("GEO_RISK_TERRAIN_URL", real_files.url)
    return real_files


def test_terrain_is_got_under_a_line_and_then_for_the_search_of_a_safer_one(level_land, planner):
    page = planner.page

    def tiles_got():
        planner.press("Get the data")
        expect(page.locator("#data")).to_contain_text("Terrain")
        planner.picture("terrain")
        get_the_data(planner)
        planner.settled()
        expect(page.locator("#offer")).to_be_hidden()
        return [path for path in level_land.asked if path.endswith(".png")]

    planner.draw((139.66, 35.63), (139.72, 35.63))
    under_line = tiles_got()
    x, y = tile_at(12, 139.69, 35.63)
    assert under_line == [f"/12/{x}/{y}.png"]
    page.locator("#between").dispatch_event("click")
    expect(page.locator("#job")).to_be_visible()
    expect(page.locator("#job")).to_be_hidden()
    in_all = tiles_got()
    assert len(set(in_all)) == len(in_all) > len(under_line)


@pytest.fixture
def held_network(servers):
    """Make the server hold back the network, and give the event that lets it go."""
    released = threading.Event()

    def answer(_path):
        released.wait(90)
        return released.answer

    released.answer = archive()
    servers.files[NETWORK] = [answer]
    yield released
    released.set()


def start_download(planner, name):
    planner.search(name).press("Enter")
    planner.press("Download")
    expect(planner.page.locator("#job")).to_contain_text(NETWORK)


def change_to_japanese(planner):
    planner.press("日本語")
    planner.page.locator("html[lang=ja] body:not([inert])").wait_for()


@pytest.mark.parametrize("leave", [change_to_japanese, Planner.reload])
def test_a_new_page_picks_up_the_download_and_adds_its_line_once(held_network, planner, leave):
    page = planner.page
    start_download(planner, "東横線")
    leave(planner)
    expect(page.locator("#job")).to_contain_text(NETWORK)
    expect(page.locator("#cancel")).to_be_visible()
    planner.picture(f"picked-up-{leave.__name__}")
    with page.expect_response("**/shown*", timeout=90_000):
        held_network.set()
    expect(page.locator("#lines")).to_contain_text("東急電鉄 東横線")
    # The server has no track map, and the note on that is in the language of the new page.
    is_japanese = bool(re.search("[ぁ-ん]", page.locator("#message").inner_text()))
    assert is_japanese == (leave is change_to_japanese)
    planner.reload()
    planner.settled()
    assert len(planner.server.lines()) == 1


def test_a_download_that_ended_while_no_page_was_open_gives_its_line(held_network, planner):
    start_download(planner, "東横線")
    planner.page.goto("about:blank")
    held_network.set()
    job = planner.server.ask("GET", "/api/project").json()["job"]
    while planner.server.ask("GET", f"/api/jobs/{job['id']}").json()["state"] == "running":
        planner.page.wait_for_timeout(100)
    planner.reload()
    expect(planner.page.locator("#lines")).to_contain_text("東急電鉄 東横線")


def test_a_line_is_not_added_again_if_the_page_left_before_it_could_say_so(servers, planner):
    planner.page.route("**/shown*", lambda route: route.abort())
    with planner.page.expect_event(
        "requestfailed", lambda sent: "/shown" in sent.url, timeout=90_000
    ):
        planner.search("東横線").press("Enter")
        planner.press("Download")
    planner.page.unroute("**/shown*")
    with planner.page.expect_response("**/shown*", timeout=90_000):
        planner.reload()
    assert len(planner.server.lines()) == 1


def test_one_of_two_windows_adds_the_line(held_network, planner):
    start_download(planner, "東横線")
    pages = [planner.page, planner.context.new_page()]
    pages[1].goto(planner.server.address)
    expect(pages[1].locator("#job")).to_be_visible()
    held_network.set()
    for page in pages:
        expect(page.locator("#job")).to_be_hidden()
    assert sum(page.locator("#lines tbody tr").count() for page in pages) == 1


def test_a_download_that_was_picked_up_is_cancelled(held_network, planner):
    start_download(planner, "東横線")
    planner.reload()
    with planner.page.expect_response(lambda response: response.request.method == "DELETE"):
        planner.press("Cancel")
    held_network.set()
    expect(planner.page.locator("#message")).to_contain_text("Cancelled")
    assert planner.page.locator("#lines tbody tr").count() == 0


def test_a_download_that_was_picked_up_fails_and_goes_on_by_hand(held_network, planner):
    start_download(planner, "渋谷")
    change_to_japanese(planner)
    held_network.answer = 403
    held_network.set()
    expect(planner.page.locator("#by-hand a")).to_contain_text(NETWORK)
    planner.drop({NETWORK: archive()})
    expect(planner.page.locator("#found button").first).to_contain_text("渋谷")


def test_archives_are_taken_in_with_the_dialog_closed_and_lines_beside_them_are_read(
    servers, planner, tmp_path
):
    page = planner.page
    planner.drop({NETWORK: archive()})
    expect(page.locator("#message")).to_contain_text("N02-24")
    page.wait_for_function("() => networkLayer.answer?.lines.length > 0")
    expect(page.locator("#reading")).to_be_hidden()
    planner.picture("imported")

    line = collection(feature("Plan", [[139.70, 35.60], [139.71, 35.61]]))
    files = {"plan.geojson": json.dumps(line).encode(), "地盤.zip": ground_zip(5339)}
    planner.drop(files | {"download.zip": sources_zip(2017)})
    expect(page.locator("#reading")).to_contain_text("Plan")
    kept = {path.name for path in (tmp_path / "cache/jshis").rglob("*.zip")}
    assert kept == {GROUND.format(5339), SOURCES.format(2017)}
    assert servers.asked == []


def test_an_extract_of_the_network_opens_as_routes_even_while_data_is_offered(
    servers, planner, tmp_path
):
    planner.search("東横線").press("Enter")
    expect(planner.page.locator("#data")).to_be_visible()
    with zipfile.ZipFile(io.BytesIO(archive())) as whole:
        layers = {name.rpartition("/")[2]: whole.read(name) for name in whole.namelist()}
    planner.drop({"tokyu.zip": zipped(layers)})
    expect(planner.page.locator("#reading")).to_contain_text("東横線")
    assert not (tmp_path / "cache/mlit").exists()


def test_each_layer_and_legend_of_the_sketch_says_so_until_its_data_has_come(servers, planner):
    page = planner.page
    on_map = page.locator("#map .tag")
    for kind in ("risk", "liquefaction", "ground"):
        page.locator(f"#layers [value={kind}]").check()
        expect(page.locator(f"#layer-key[data-layer={kind}] > .tag")).to_have_text("sketch data")
        expect(on_map).to_be_visible()
    planner.draw((139.70, 35.595), (139.72, 35.595))
    expect(page.locator("#legend > b .tag")).to_be_visible()
    planner.picture("sketch")
    change_to_japanese(planner)
    planner.picture("sketch-ja")
    planner.reload()

    page.locator("#layers [value=ground]").check()
    planner.drop({GROUND.format(5339): ground_zip(5339)})
    expect(page.locator("#message")).to_contain_text("5339")
    expect(page.locator("#layer-key[data-layer=ground]")).to_be_visible()
    expect(page.locator("#layer-key > .tag")).to_have_count(0)
    expect(on_map).to_be_visible()
    planner.drop({SOURCES.format(2017): sources_zip(2017)})
    expect(page.locator("#message")).to_contain_text("2017")
    planner.settled()
    expect(page.locator(".tag:visible")).to_have_count(0)


def test_a_search_and_a_comparison_are_picked_up_too(planner):
    page = planner.page

    def leave_during(button):
        # The old page never hears how its job went.
        page.route("**/api/jobs/*", lambda _route: None)
        with page.expect_request("**/api/jobs/*"):
            page.locator(button).dispatch_event("click")
        page.goto("about:blank")
        page.unroute("**/api/jobs/*")
        planner.reload()

    planner.draw((139.66, 35.63), (139.69, 35.64))
    leave_during("#between")
    expect(page.locator("#lines tbody tr")).to_have_count(2)
    planner.press("Copy")
    planner.settled()
    assert len({line["id"] for line in planner.server.lines()}) == 3
    leave_during("#compare")
    expect(page.locator("#result")).to_be_visible()


def test_the_button_gets_the_portals_zones(browser, servers, tmp_path, monkeypatch):
    monkeypatch.setenv("GEO_RISK_ZONES_URL", servers.url)
    serve_zones(servers)
    options = (*SKETCH, "--track-map", "none", "--terrain", "none")
    with Server(tmp_path / "project", *options) as server:
        planner = Planner(browser, server)
        page = planner.page
        line = feature("Short", list(made_up.straight(200).coords))
        planner.drop({"line.geojson": json.dumps(line).encode()})
        planner.press("Add to the map")
        amounts = planner.settled()
        planner.press("Get the data")
        expect(page.locator("#data")).to_contain_text("Hazard Map Portal Site")
        assert servers.asked == []
        planner.picture("zones-offered")
        get_the_data(planner)
        expect(page.locator("#lines td.zones")).to_contain_text("0.20")
        expect(page.locator("#zone-strips [data-peril=tsunami] i")).to_have_attribute(
            "title", "km 0.0–0.2: 5 to 10 m"
        )
        expect(page.locator("#zone-key")).to_contain_text("Tsunami zone")
        expect(page.locator("#offer")).to_be_hidden()
        assert planner.settled() == amounts
        planner.context.close()
        assert not planner.problems


def test_the_page_moves_the_start_year_and_changes_to_the_newer_curves(real_files, planner):
    page = planner.page
    planner.search("３４．６９　１３５．５２").press("Enter")
    page.wait_for_function("() => map.getCenter().lng < 136")
    planner.draw((135.50, 34.70), (135.53, 34.67))
    planner.press("Get the data")
    get_the_data(planner)
    [long_term] = planner.settled()

    def loss_after(change):
        with page.expect_response(re.compile("/api/estimate")):
            change()
        return planner.settled()[0]

    rates = page.locator("#occurrence select")
    year = page.locator("#start-year input")
    from_2017 = loss_after(lambda: rates.select_option("renewal"))
    year.fill("2030")
    assert long_term < from_2017 < loss_after(year.blur)

    rates.select_option("curves")
    planner.press("Get the data")
    get_the_data(planner)
    assert planner.settled()[0] > 0
    assert any("hzcv.json" in path for path in real_files.asked)
    planner.reload()
    expect(rates).to_have_value("curves")
    expect(year).to_have_value("2030")
    planner.picture("curves")
    assert loss_after(lambda: rates.select_option("poisson")) == approx(long_term)
