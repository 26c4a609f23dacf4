"""Zones are read from files as MLIT and the prefectures publish them."""

import shutil

import geopandas as gpd
import pytest
import shapely

import geo_risk
from geo_risk import InputError
from tests.made_up import geojson, straight
from tests.study.zones.bands import band, landslide_file, tsunami_file

LINE = straight(800)


def classes(result):
    return result.zones["zone"].tolist()


def warnings_of(result):
    return " ".join(result.summary["warnings"])


def shapefile(path, **columns):
    """Write two bands in a plane system and in Shift_JIS, without a file that names the latter."""
    path.parent.mkdir(exist_ok=True)
    zones = gpd.GeoDataFrame(columns, geometry=[band(100, 200), band(400, 450)], crs=4326)
    zones.to_crs(6677).to_file(path, encoding="cp932")
    path.with_suffix(".cpg").unlink()
    return path


@pytest.mark.parametrize("form", ["file", "folder", "zip"])
def test_a_shapefile_is_read_alone_in_a_folder_or_in_a_zip(form, tmp_path):
    file = shapefile(tmp_path / "A40/A40-16_13.shp", A40_003=["0.3m以上1.0m未満", "20m以上"])
    paths = {
        "file": file,
        "folder": file.parent,
        "zip": shutil.make_archive(tmp_path / "A40-16_13_GML", "zip", file.parent),
    }
    result = geo_risk.route(LINE, tsunami=paths[form])
    assert classes(result) == ["0.3 to 1 m", "20 m or more"]
    assert result.summary["routes"][0]["tsunami_km"] == pytest.approx(0.15, abs=1e-4)
    assert not result.summary["warnings"]


def test_a_file_without_polygons_among_others_is_passed_over(tmp_path):
    landslide_file(tmp_path, (100, 200, 3, 4))
    geojson(tmp_path / "points.geojson", shapely.Point(139.7, 35.6))
    result = geo_risk.route(LINE, landslide=tmp_path)
    assert classes(result) == ["slide_special"]
    assert "points.geojson" in warnings_of(result)


@pytest.mark.parametrize(
    ("column", "values"),
    [("最大浸水深", [0.4, 12.0]), ("depth_cm", [40, 1200]), ("凡例", ["0.3～0.5m", "10～20m"])],
)
def test_a_prefecture_names_its_column_of_depths_as_it_likes(column, values, tmp_path):
    file = shapefile(tmp_path / "zones.shp", ID=[1, 2], **{column: values})
    assert classes(geo_risk.route(LINE, tsunami=file)) == ["0.3 to 0.5 m", "10 to 20 m"]


def test_the_user_can_name_the_column(tmp_path):
    file = shapefile(tmp_path / "zones.shp", H=[0.4, 12.0])
    unnamed = geo_risk.route(LINE, tsunami=file)
    assert classes(unnamed) == ["unstated", "unstated"]
    assert "no column gives a depth" in warnings_of(unnamed)
    named = geo_risk.route(LINE, tsunami=file, columns="tsunami_depth=H")
    assert classes(named) == ["0.3 to 0.5 m", "10 to 20 m"]


def test_an_unknown_depth_is_reported_and_stays_a_zone(tmp_path):
    zones = tsunami_file(tmp_path, (0, 100, "1～3m"), (200, 300, "要確認"), (400, 500, "1～3m"))
    result = geo_risk.route(LINE, tsunami=zones)
    assert classes(result) == ["1 to 3 m", "unstated", "1 to 3 m"]
    assert "'要確認'" in warnings_of(result)


def test_kinds_of_landslide_are_read_from_words(tmp_path):
    columns = {"現象": ["土石流", "急傾斜地の崩壊"], "区分": ["警戒区域", "特別警戒区域"]}
    file = shapefile(tmp_path / "zones.shp", **columns)
    assert classes(geo_risk.route(LINE, landslide=file)) == ["debris_flow", "steep_slope_special"]


def test_a_polygon_that_crosses_itself_is_repaired(tmp_path):
    west, south, east, north = band(100, 300).bounds
    # The line runs a quarter of the way across, where the bow tie is half as tall.
    bow_tie = shapely.Polygon([(west, south), (east, north), (east, south), (west, north)])
    moved = shapely.affinity.translate(bow_tie, (east - west) / 4)
    result = geo_risk.route(LINE, tsunami=geojson(tmp_path / "zones.geojson", moved))
    assert result.summary["routes"][0]["tsunami_km"] == pytest.approx(0.1, abs=1e-4)
    assert "cross themselves" in warnings_of(result)


def test_the_other_kind_of_mlits_data_is_refused(tmp_path):
    with pytest.raises(InputError, match="A33, which shows landslide zones"):
        geo_risk.route(LINE, tsunami=landslide_file(tmp_path, (100, 200, 1, 1)))


def test_a_file_of_lines_and_an_empty_folder_are_refused(tmp_path):
    with pytest.raises(InputError, match="holds no polygons"):
        geo_risk.route(LINE, tsunami=tmp_path)
    with pytest.raises(InputError, match="no polygon with an area"):
        geo_risk.route(LINE, tsunami=geojson(tmp_path / "lines.geojson", LINE))


@pytest.mark.parametrize("in_memory", [False, True])
def test_a_study_replays_its_zones(in_memory, tmp_path):
    file = tsunami_file(tmp_path, (100, 250, "1～3m"))
    result = geo_risk.route(LINE, tsunami=gpd.read_file(file) if in_memory else file)
    study = result.save(tmp_path / "out") / "study.toml"
    assert geo_risk.route(study=study).summary["routes"] == result.summary["routes"]


def test_a_second_file_is_not_lost_in_silence(cli, tmp_path):
    line = geojson(tmp_path / "line.geojson", LINE)
    zones = tsunami_file(tmp_path, (100, 250, "1～3m"))
    assert "0.15 km lie in the tsunami zone" in cli("route", line, tsunami=zones).output
    twice = cli("route", line, "--tsunami", "other.shp", tsunami=zones)
    assert twice.exit_code
    assert "Put the files in one folder" in " ".join(twice.output.split())
