import geopandas as gpd
import pytest
import shapely
from pytest import approx

import geo_risk
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.routes.read_options import Reading
from geo_risk.routes.read_routes import Input, read_routes
from geo_risk.routes.structures.mixes import StructureNames
from tests.made_up import geojson, straight
from tests.routes.drawing import east


def lengths(*arguments, **options):
    routes = geo_risk.route(*arguments, **options).summary["routes"]
    return {route["name"]: round(route["length_km"], 3) for route in routes}


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp"])
@pytest.mark.parametrize("epsg", [4326, 6668, 6677, 3857])
def test_formats_and_coordinate_systems(tmp_path, suffix, epsg):
    path = tmp_path / f"line.{suffix}"
    features = gpd.GeoDataFrame({"name": ["東西線"]}, geometry=[straight(2500, 70)], crs=4326)
    features.to_crs(epsg).to_file(path)
    assert lengths(path) == {"東西線": 2.5}


def test_a_missing_coordinate_system_is_asked_for(tmp_path):
    gpd.GeoDataFrame(geometry=[straight(500)], crs=4326).to_crs(6677).to_file(tmp_path / "line.shp")
    (tmp_path / "line.prj").unlink()
    with pytest.raises(geo_risk.InputError, match=r"line\.shp: no coordinate system.*`crs`"):
        geo_risk.route(tmp_path / "line.shp")
    assert lengths(tmp_path / "line.shp", crs="EPSG:6677") == {"line": 0.5}


def test_names_and_selection(tmp_path):
    path = geojson(
        tmp_path / "net.geojson",
        (straight(1500), {"路線名": "北線", "kind": 1}),
        (straight(2000, 90), {"路線名": "東線", "kind": 2}),
        (straight(3000, 180), {"kind": 2}),
    )
    assert lengths(path) == {"北線": 1.5, "東線": 2, "net": 3}
    assert lengths(path, where=["kind=2", "路線名=東線", "路線名=北線"]) == {"東線": 2}
    assert lengths(path, name_field="KIND", where="kind=1") == {"1": 1.5}
    with pytest.raises(geo_risk.InputError, match="no feature has kind = '3'"):
        geo_risk.route(path, where="kind=3")


def test_n02_lines_are_named_with_their_operator(tmp_path):
    features = [
        (straight(2000, turn), {"N02_003": "本線", "N02_004": name})
        for turn, name in ((0, "甲"), (90, "乙"))
    ]
    assert list(lengths(geojson(tmp_path / "n02.geojson", *features))) == ["甲 本線", "乙 本線"]


def test_one_name_in_two_files_gives_two_routes(tmp_path):
    paths = [
        geojson(tmp_path / "a.geojson", (straight(500), {"name": "Main"})),
        geojson(tmp_path / "b.geojson", (straight(700), {"name": "Main"})),
    ]
    assert lengths(paths) == {"Main (a)": 0.5, "Main (b)": 0.7}


def test_a_note_about_a_renamed_route_carries_its_final_name():
    def source(stem, *shapes):
        features = gpd.GeoDataFrame({"name": ["Main"] * len(shapes)}, geometry=[*shapes], crs=4326)
        return Input(features, f"{stem}.geojson", stem)

    inputs = [
        source("whole", east(0, 3000)),
        source("broken", east(0, 1000), east(1100, 3000)),
    ]
    log = RunLog()
    routes = read_routes(
        inputs,
        Reading(max_gap_m=200),
        StructureNames({}),
        with_branches=False,
        with_traits=False,
        log=log,
    )
    assert [route.name for route in routes] == ["Main (whole)", "Main (broken)"]
    (note,) = log.warnings
    assert note.code is Code.ROUTE_DOUBTFUL
    assert note.routes == ("Main (broken)",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 1, column 1: this is not JSON"),
        ("[" * 100_000, "nested too deeply"),
        ('{"type": "FeatureCollection", "features": []}', "no line"),
        ('{"type": "Point", "coordinates": [139, 35]}', "no line|no route"),
        ('{"type": "LineString", "coordinates": [[139, 35], [139, 35]]}', "no line"),
        ('{"type": "LineString", "coordinates": [[139, 35]]}', "feature 1: .*not a valid"),
        (
            '{"type": "LineString", "coordinates": [[139, null], [139, 36]]}',
            "feature 1: .*a coordinate is missing",
        ),
        (
            '{"type": "FeatureCollection", "features": [{"coordinates": [[139, 35]]}]}',
            "feature 1: .*its type",
        ),
        ('{"type": "LineString", "coordinates": [[35, 139], [36, 139]]}', "swapped"),
        ('{"type": "LineString", "coordinates": [[-5000, -35000], [-6000, -36000]]}', "`crs`"),
        (
            '{"type": "LineString", "coordinates": [[139, NaN], [139, 35]]}',
            "no longitude and latitude",
        ),
    ],
    ids=lambda value: value[:20],
)
def test_bad_geojson(tmp_path, text, message):
    (tmp_path / "bad.geojson").write_text(text)
    with pytest.raises(geo_risk.InputError, match=f"bad.geojson.*({message})"):
        geo_risk.route(tmp_path / "bad.geojson")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp932"])
def test_geojson_saved_on_windows(tmp_path, encoding):
    path = geojson(
        tmp_path / "line.geojson", (shapely.force_3d(straight(500), 12), {"name": "東線"})
    )
    path.write_bytes(path.read_text("utf-8").encode(encoding))
    assert lengths(path) == {"東線": approx(0.5)}
