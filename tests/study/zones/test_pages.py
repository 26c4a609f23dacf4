"""Page one says that the amounts leave out the tsunami, and the zones show on the map."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import geo_risk
from geo_risk.report.maps.zone_overlay import ZoneFill, ZoneOverlay
from tests.made_up import GEOD, ZONE, geojson, straight
from tests.study.zones.bands import SHORE, landslide_file, tsunami_file

COASTAL = straight(1000, start=SHORE)
OF_COMMAND = {
    "assess": {"samples": 4},
    "screen": {},
    "scenario": {"samples": 4, "magnitude": 7, "at": [SHORE]},
    "finance": {"samples": 4},
    "retrofit": {"samples": 4, "budget": 60},
}


@pytest.fixture
def shore(tmp_path):
    """Return the options for a made-up world around the shore."""
    zone = (shapely.Point(SHORE).buffer(0.2).envelope, ZONE | {"name": "Kii"})
    return {"sources": geojson(tmp_path / "sources.geojson", zone), "vs30": 300}


def run(command, line, world, **options):
    if command == "scenario":
        world = world | {"sources": None}
    return getattr(geo_risk, command)(line, **world, **OF_COMMAND[command], **options)


def answer_of(result):
    return " ".join(result._page.answer)


@pytest.mark.parametrize("command", OF_COMMAND)
def test_a_coastal_line_is_told_that_the_tsunami_is_left_out(command, shore, tmp_path):
    without_map = answer_of(run(command, COASTAL, shore))
    assert "shaking alone" in without_map
    assert "the length in the tsunami zone is not known" in without_map
    zones = tsunami_file(tmp_path, (100, 850, "5～10m"), start=SHORE)
    with_map = answer_of(run(command, COASTAL, shore, tsunami=zones))
    assert "shaking alone" in with_map
    assert "0.75 km lie in the tsunami zone" in with_map


@pytest.mark.parametrize("command", ["finance", "retrofit"])
def test_finance_and_retrofit_say_inland_too_that_they_cover_shaking_alone(command, small_world):
    answer = answer_of(run(command, straight(1000), small_world))
    assert "shaking alone" in answer
    assert "tsunami zone" not in answer


def test_an_inland_line_has_only_the_usual_caveat(small_world):
    result = run("assess", straight(1000), small_world)
    assert "tsunami" not in answer_of(result)
    assert any("tsunami" in caveat for caveat in result._page.caveats)


def test_a_length_is_a_lower_bound_where_the_map_ends(shore, tmp_path):
    zones = tsunami_file(tmp_path, (100, 600, "5～10m"), start=SHORE)
    result = run("screen", straight(6000, start=SHORE), shore, tsunami=zones)
    assert "At least 0.50 km lie in the tsunami zone" in answer_of(result)
    assert result._page.table.rows[0][-1] == "≥0.50"
    assert result.lines["tsunami_km"].tolist() == pytest.approx([0.5], abs=1e-4)
    assert result.lines["landslide_km"].isna().all()


def test_alternatives_are_not_added_up(shore, tmp_path):
    zones = tsunami_file(tmp_path, (450, 550, "5～10m"), start=SHORE)
    bend = GEOD.fwd(*COASTAL.centroid.coords[0], 90, 500)[:2]
    lines = {"Shore": COASTAL, "Hill": shapely.LineString([SHORE, bend, COASTAL.coords[-1]])}
    result = geo_risk.compare(lines, tsunami=zones, samples=4, **shore)
    assert "In the tsunami zone: Shore (0.10 km), Hill (0 km)." in answer_of(result)
    lengths = result.table.set_index("route")["tsunami_km"].to_dict()
    assert lengths == pytest.approx({"Shore": 0.1, "Hill": 0}, abs=1e-4)
    assert "Tsunami, km" in result._page.table.headers


@pytest.fixture
def in_both(tmp_path):
    tsunami = tsunami_file(tmp_path, (100, 200, "1～3m"), (350, 400, "5～10m"), (700, 720, "1～3m"))
    landslide = landslide_file(tmp_path, (500, 530, 2, 2))
    return geo_risk.route(straight(900), tsunami=tsunami, landslide=landslide, exports="gpkg")


def test_the_longest_stretches_run_on_over_short_breaks(in_both):
    tsunami, landslide = in_both._page.sections
    assert [row[2:] for row in tsunami.blocks[2].rows] == [
        ["0.1–0.4", "0.15", "5 to 10 m"],
        ["0.7–0.7", "0.02", "1 to 3 m"],
    ]
    assert landslide.blocks[2].rows[0][-1] == "debris flow (special zone)"


def test_the_files_hold_each_length(in_both, tmp_path):
    folder = in_both.save(tmp_path / "out")
    table = pd.read_csv(folder / "zones.csv")
    assert table["length_km"].tolist() == pytest.approx([0.1, 0.05, 0.02, 0.03], abs=1e-5)
    assert len(gpd.read_file(folder / "segments.gpkg", layer="in_tsunami_zones")) == 3
    segments = json.loads((folder / "segments.geojson").read_text("utf-8"))["features"]
    assert segments[5]["properties"]["landslide_zone"] == "debris_flow_special"


def test_the_map_and_the_profile_draw_the_zones(in_both, tmp_path, browser):
    page = browser.new_page()
    errors = []
    page.on("pageerror", lambda error: errors.append(error))
    page.goto((in_both.save(tmp_path / "out") / "report.html").as_uri())
    page.wait_for_selector("#profile svg")
    assert page.locator(".leaflet-zones-pane path").count() == 3
    assert "Landslide zones" in page.inner_text("#profile")
    page.select_option(".risk-legend select", label="Tsunami zone")
    assert page.inner_text(".risk-key").split("\n") == [
        "outside the zones",
        "5 to 10 m",
        "1 to 3 m",
    ]
    assert not errors


def test_very_many_small_zones_stay_on_a_light_map():
    random = np.random.default_rng(0)
    lon = random.uniform(135, 140, 20_000)
    lat = random.uniform(35, 35.01, 20_000)
    squares = shapely.box(lon, lat, lon + 1e-4, lat + 1e-4)
    [polygons] = ZoneOverlay("", [ZoneFill("", "", squares)]).as_data()["fills"]
    assert sum(len(ring) for polygon in polygons for ring in polygon) <= 60_000
    drawn = shapely.STRtree([shapely.Polygon(np.flip(polygon[0], axis=1)) for polygon in polygons])
    covered, _ = drawn.query(squares, "intersects")
    assert len(set(covered)) == len(squares)
