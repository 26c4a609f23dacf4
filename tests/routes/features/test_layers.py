"""These tests ask which features make one line: by layer, folder, archive member or field."""

import math

import numpy as np
import pytest
import shapely
from pytest import approx

import geo_risk
from geo_risk.common.runlog import RunLog
from geo_risk.files.choices import Choices
from geo_risk.routes.areas import read_areas
from geo_risk.routes.read_options import Reading
from tests.made_up import geojson
from tests.routes.drawing import (
    WRITERS,
    east,
    geopackage,
    kml,
    lengths,
    line,
    said,
    summary,
    zipped,
)

NORTH = line((0, 0), (2000, 1500), (4000, 0))
SOUTH = line((0, 0), (2000, -450), (4000, 0))
NORTH_KM = 5
SOUTH_KM = 4.1
PIECES = {
    "Earthwork": [(east(0, 1000), {}), (east(1030, 3000), {}), (east(4500, 5000), {})],
    "Bridges": [(east(1030, 1000), {})],
    "02_トンネル": [(east(3000, 4500), {})],
}
MIX = {"embankment": 0.694, "bridge": 0.006, "tunnel": 0.3}


@pytest.mark.parametrize("write", WRITERS)
def test_alternatives_of_one_name_stay_apart_and_one_can_be_chosen(tmp_path, write):
    path = write(
        tmp_path, {"n": [(NORTH, {"name": "Amber"})], "s": [(SOUTH.reverse(), {"name": "Amber"})]}
    )
    assert lengths(summary(path)) == {"Amber (n)": NORTH_KM, "Amber (s)": SOUTH_KM}
    result = summary(path, layers="s")
    assert lengths(result) == {"Amber": SOUTH_KM}
    assert result["warnings"] == []
    left_out = result["inputs"][0]["left"]
    assert any(name.startswith("n") for names in left_out.values() for name in names)
    with pytest.raises(geo_risk.InputError, match="no file has 'w'"):
        summary(path, layers="w")


@pytest.mark.parametrize(
    "other",
    [
        line((0, 0), (3000, 4000)),
        line((0, 0), (2000, 0), (2200, 150), (2400, 0), (4900, 0)),
        east(0, 5000, 500),
    ],
    ids=["one end", "most of the way", "nothing"],
)
def test_alternatives_that_share(tmp_path, other):
    path = geopackage(tmp_path, {"a": [(east(0, 4900), {})], "b": [(other, {})]})
    assert lengths(summary(path)) == {"a": 4.9, "b": 5}


@pytest.mark.parametrize("write", WRITERS)
def test_layers_of_structures_make_one_route(tmp_path, write):
    path = write(tmp_path, PIECES)
    result = summary(path)
    assert lengths(result) == {"plan": 5}
    assert result["routes"][0]["mix"] == approx(MIX, abs=1e-4)
    assert "make one route" in said(result)
    assert len(summary(path, name_field="_layer")["routes"]) > 1


def test_the_names_of_structures_are_not_those_of_lines(tmp_path):
    named = {
        layer: [(shape, {"name": f"{layer} {n}"}) for n, (shape, _) in enumerate(rows)]
        for layer, rows in PIECES.items()
    }
    assert lengths(summary(kml(tmp_path, named))) == {"plan": 5}


def test_each_alternative_has_its_own_folders_of_structures(tmp_path):
    path = kml(tmp_path, {"A": PIECES, "B": {"Viaducts": [(NORTH, {})]}})
    routes = {route["name"]: route["mix"] for route in summary(path)["routes"]}
    assert routes == {"A": approx(MIX, abs=1e-4), "B/Viaducts": {"viaduct": 1}}
    assert list(lengths(summary(path, layers="A")).values()) == [5]


def test_structures_drawn_on_top_of_the_line(tmp_path):
    layers = {
        "amber_centre": [(east(0, 5000), {"name": "Amber"})],
        "amber_bridges": [(east(1007, 1107, 3), {"name": "Agate Bridge"})],
        "amber_tunnels": [(east(4503, 3003), {"name": "Jet Tunnel"})],
    }
    (route,) = summary(geopackage(tmp_path, layers), mix="embankment=1")["routes"]
    assert (route["name"], route["left_out_km"]) == ("Amber", 0)
    assert route["mix"] == approx({"embankment": 0.68, "bridge": 0.02, "tunnel": 0.3}, abs=1e-4)


def test_one_plan_with_two_structures_is_two_alternatives(tmp_path):
    path = geopackage(tmp_path, {"tunnel": [(NORTH, {})], "viaduct": [(NORTH, {})]})
    assert [route["mix"] for route in summary(path)["routes"]] == [{"tunnel": 1}, {"viaduct": 1}]


@pytest.mark.parametrize(
    "second", [east(5000, 0, 5), east(7000, 5000)], ids=["second track", "next sheet"]
)
def test_layers_of_one_line(tmp_path, second):
    result = summary(geopackage(tmp_path, {"a": [(east(0, 5000), {})], "b": [(second, {})]}))
    assert lengths(result) == {"plan": approx(5 if second.length > 0.05 else 7, abs=0.01)}
    assert "'a', 'b'" in said(result)


def test_an_archive_as_mlit_packs_it(tmp_path):
    fields = {"N02_003": "本線", "N02_004": "甲"}
    track = geojson(tmp_path / "a.geojson", (NORTH, fields)).read_bytes()
    platform = geojson(
        tmp_path / "b.geojson", (line((0, 0), (80, 60)), fields | {"N02_005": "港"})
    ).read_bytes()
    files = {"KS-META-N02.xml": "<MD_Metadata/>", "readme.txt": "Terms of use"}
    for folder in ("UTF-8", "Shift-JIS"):
        files |= {
            f"{folder}/N02_RailroadSection.geojson": track,
            f"{folder}/N02_Station.geojson": platform,
        }
    result = summary(zipped(tmp_path / "n02.zip", files))
    assert lengths(result) == {"甲 本線": NORTH_KM}
    assert "not read" not in said(result)


def test_a_member_that_is_passed_over_is_named(tmp_path):
    files = {
        "a.geojson": geojson(tmp_path / "a.geojson", NORTH).read_bytes(),
        "old.dwg": "AC1027",
        "map.png": "",
    }
    files |= dict.fromkeys(["a.kml", "b.kml"], kml(tmp_path, {"f": [(SOUTH, {})]}).read_bytes())
    path = zipped(tmp_path / "plans.zip", files)
    assert "may hold other lines: 'b.kml', 'old.dwg'." in said(summary(path))
    assert lengths(summary(path, layers=["a.geojson", "b"])) == {"a": NORTH_KM, "b": SOUTH_KM}


def test_a_layer_of_points_beside_lines_is_named(tmp_path):
    points = [(shapely.Point(point), {}) for point in SOUTH.coords]
    path = geopackage(tmp_path, {"line": [(NORTH, {})], "survey": points, "stations": points})
    assert "only points, which make no route here: 'survey'." in said(summary(path))
    assert list(lengths(summary(path, layers="survey")).values()) == [SOUTH_KM]


def test_a_layer_of_areas_can_be_chosen(tmp_path):
    path = geopackage(
        tmp_path,
        {"a": [(shapely.box(139, 35, 140, 36), {})], "b": [(shapely.box(140, 35, 142, 36), {})]},
    )
    assert read_areas(path, Reading(), RunLog()).area == 3
    with Choices(layers=["b"]).in_force():
        assert read_areas(path, Reading(), RunLog()).area == 2


@pytest.mark.parametrize("name", [{}, {"name": "Amber"}])
def test_an_unknown_field_that_tells_lines_apart_is_pointed_to(tmp_path, name):
    path = geojson(
        tmp_path / "a.geojson", (NORTH, name | {"tracé": "N"}), (SOUTH, name | {"tracé": "S"})
    )
    assert '`name_field="tracé"`' in said(summary(path))
    for options in ({"name_field": "tracé"}, {"columns": "route=tracé"}):
        assert lengths(summary(path, **options)) == {"N": NORTH_KM, "S": SOUTH_KM}


def test_fields_that_number_the_fragments_of_a_line_split_nothing(tmp_path):
    rows = [
        (east(km * 1000, km * 1000 + 1000, side), {"id": f"{km}{side}", "track": side})
        for km in range(4)
        for side in (0, 5)
    ]
    result = summary(geojson(tmp_path / "a.geojson", *rows))
    assert lengths(result) == {"a": approx(4, abs=0.01)}
    assert "name_field" not in said(result)


def test_two_bare_features_that_meet_at_an_angle_are_warned_of(tmp_path):
    path = geojson(tmp_path / "a.geojson", NORTH, line((4000, 0), (1000, -450)))
    assert "it turns back at" in said(summary(path))


@pytest.mark.parametrize("width", [50, 90])
@pytest.mark.parametrize("closed", [False, True])
def test_one_feature_out_and_back_on_a_bend_counts_once(tmp_path, width, closed):
    turn = np.linspace(0, math.pi / 2, 60)
    bend = np.column_stack([np.sin(turn), np.cos(turn)])
    way_out = bend * 3000
    way_back = bend[::-1] * (3000 + width)
    points = [*way_out, *way_back]
    if closed:
        points.append(way_out[0])
    result = summary(geojson(tmp_path / "a.geojson", line(*points)))
    assert lengths(result) == {"a": approx(3 * math.pi / 2, rel=0.06)}
    assert "counted once" in said(result)


def test_a_way_back_that_is_too_far_off_to_tell_is_warned_of(tmp_path):
    result = summary(
        geojson(tmp_path / "a.geojson", line((0, 0), (5000, 0), (5000, 150), (0, 150)))
    )
    assert lengths(result) == {"a": 10.15}
    assert "runs back beside itself" in said(result)


def test_columns_for_roles(tmp_path):
    fields = {
        "kind": "tunnel",
        "structure": "steel",
        "cat": "regional",
        "line_class": "urban",
        "era": "modern",
    }
    path = geojson(tmp_path / "a.geojson", (NORTH, fields))
    result = summary(path, columns=["structure=kind", "line_class=cat", "design=era"])
    (route,) = result["routes"]
    assert route["mix"] == {"tunnel": 1}
    assert route["line_class"] == "regional"
    assert route["design"] == "modern"
    assert set(result["inputs"][0]["left"]["columns"]) == {"structure", "line_class"}
    waived = summary(path, columns="structure=", mix="bridge=1")
    assert waived["routes"][0]["mix"] == approx({"bridge": 1})
