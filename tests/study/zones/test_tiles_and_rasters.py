"""Runs take zones from tiles and rasters too, and a study outlives its tiles."""

import math
import shutil

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely

import geo_risk
from geo_risk import InputError
from geo_risk.common.folders import zones_folder
from geo_risk.common.proj_data import rasterio_env
from tests.ground.zones.drawn_tiles import FIVE_TO_TEN, TSUNAMI, striped
from tests.made_up import GEOD, geojson, straight
from tests.study.zones.bands import band

ZOOM = 14
X = 14549
Y = 6456
WIDTH_DEGREES = 360 / 2**ZOOM
WEST = X * WIDTH_DEGREES - 180
LAT = math.degrees(math.atan(math.sinh(math.pi * (1 - 2 * (Y + 0.5) / 2**ZOOM))))
LINE = shapely.LineString([(WEST + share * WIDTH_DEGREES, LAT) for share in (0.1, 0.9)])
QUARTER_KM = GEOD.inv(WEST, LAT, WEST + WIDTH_DEGREES / 4, LAT)[2] / 1000


@pytest.fixture(autouse=True)
def _empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("GEO_RISK_CACHE", str(tmp_path / "cache"))


def write_tile(folder):
    """Write a tile of which the second quarter from the west is flooded."""
    file = folder / f"{TSUNAMI}/{ZOOM}/{X}/{Y}.png"
    file.parent.mkdir(parents=True)
    file.write_bytes(striped((64, 128, FIVE_TO_TEN)))
    return folder


def route_of(result):
    [route] = result.summary["routes"]
    return route


@pytest.mark.parametrize("is_fetched", [True, False])
def test_a_study_outlives_its_tiles(is_fetched, tmp_path):
    tiles = write_tile(zones_folder() if is_fetched else tmp_path / "tiles")
    result = geo_risk.route(LINE, tsunami=None if is_fetched else tiles)
    assert route_of(result)["tsunami_km"] == pytest.approx(QUARTER_KM, abs=1e-4)
    assert route_of(result)["landslide_km"] is None
    result.save(tmp_path / "first")
    shutil.rmtree(tiles)
    moved = (tmp_path / "first").rename(tmp_path / "moved")
    # The second replay starts from what the first one saved.
    for folder in (moved, tmp_path / "again"):
        replay = geo_risk.route(study=folder / "study.toml")
        assert route_of(replay) == route_of(result)
        assert replay.summary["credits"] == result.summary["credits"] != []
        assert not replay.summary["warnings"]
        replay.save(tmp_path / "again")


def test_other_lines_on_a_study_need_its_tiles(tmp_path):
    tiles = write_tile(tmp_path / "tiles")
    study = geo_risk.route(LINE, tsunami=tiles).save(tmp_path / "out") / "study.toml"
    half = shapely.LineString([(WEST + 0.375 * WIDTH_DEGREES, LAT), LINE.coords[-1]])
    on_tiles = geo_risk.route(half, study=study)
    assert route_of(on_tiles)["tsunami_km"] == pytest.approx(QUARTER_KM / 2, abs=1e-4)
    shutil.rmtree(tiles)
    without = geo_risk.route(half, study=study)
    assert route_of(without)["tsunami_km"] is None
    assert "its tiles are gone" in " ".join(without.summary["warnings"])


def test_a_study_without_zones_stays_so_after_a_fetch(tmp_path):
    study = geo_risk.route(LINE).save(tmp_path / "out") / "study.toml"
    write_tile(zones_folder())
    assert route_of(geo_risk.route(study=study))["tsunami_km"] is None
    assert route_of(geo_risk.route(study=study, tsunami="fetched"))["tsunami_km"] > 0


def test_fetched_tiles_must_be_there():
    with pytest.raises(InputError, match="have been fetched"):
        geo_risk.route(LINE, landslide="fetched")


def test_damaged_saved_zones_are_refused(tmp_path):
    folder = geo_risk.route(LINE, tsunami=write_tile(tmp_path / "tiles")).save(tmp_path / "out")
    file = folder / "tsunami-zones.json"
    with pytest.raises(InputError, match="of the other kind"):
        geo_risk.route(LINE, landslide=file)
    file.write_text(file.read_text().replace('"shapes":"', '"shapes":"AAAA'))
    with pytest.raises(InputError, match="saved zones are damaged"):
        geo_risk.route(LINE, tsunami=file)


def test_a_users_polygons_may_have_the_name_of_the_saved_zones(tmp_path):
    file = geojson(tmp_path / "tsunami-zones.json", band(100, 300))
    result = geo_risk.route(straight(500), tsunami=file)
    assert route_of(result)["tsunami_km"] == pytest.approx(0.2, abs=1e-4)


def test_a_raster_gives_depths_and_is_an_input_of_the_study(tmp_path):
    depths = np.tile(np.array([0, 7.5, 0, 0], np.float32), (4, 1))
    cell = WIDTH_DEGREES / 4
    transform = rasterio.Affine(cell, 0, WEST, 0, -cell, LAT + 1.5 * cell)
    file = tmp_path / "depths.tif"
    profile = {"width": 4, "height": 4, "count": 1, "dtype": "float32", "crs": "EPSG:4326"}
    with rasterio_env(), rasterio.open(file, "w", transform=transform, **profile) as raster:
        raster.write(depths, 1)
    result = geo_risk.route(LINE, tsunami=file)
    assert route_of(result)["tsunami_km"] == pytest.approx(QUARTER_KM, abs=1e-4)
    assert result.zones["zone"].tolist() == ["5 to 10 m"]
    assert "tsunami" in [entry["role"] for entry in result.summary["inputs"]]
    with pytest.raises(InputError, match="as polygons"):
        geo_risk.route(LINE, landslide=file)


def test_a_long_straight_meets_the_zones_on_its_geodesic():
    ends = [(135.0, 35.0), (140.0, 35.0)]
    # Halfway, the geodesic runs nearly 3 km north of the parallel.
    [middle] = GEOD.npts(*ends[0], *ends[1], 1)
    west, east = (GEOD.fwd(*middle, azimuth, 50)[0] for azimuth in (270, 90))
    zone = gpd.GeoDataFrame(
        geometry=[shapely.box(west, middle[1] - 0.001, east, middle[1] + 0.001)], crs=4326
    )
    result = geo_risk.route(shapely.LineString(ends), tsunami=zone, segment_length_m=5000)
    assert route_of(result)["tsunami_km"] == pytest.approx(0.1, abs=1e-4)
