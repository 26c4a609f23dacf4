"""These tests cover CAD, JSON dialects, feeds, measures, formats not read, and limits."""

import json
import math
import struct

import geopandas as gpd
import numpy as np
import pyogrio.raw
import pytest
import shapely
from pyproj import Transformer
from pytest import approx

import geo_risk
from geo_risk.common import limits
from geo_risk.common.messages import msg
from geo_risk.files import markup
from geo_risk.files.gis import vectors
from tests.routes.drawing import east, geopackage, kml, lengths, line, said, summary, zipped

pytestmark = pytest.mark.filterwarnings("error", "ignore::geo_risk.GeoRiskWarning")
SCALE = 0.9999
"""This is the scale of Japan's plane zones at their central meridian."""


def drawing(path, *entities, units=None, encoding="utf-8"):
    header = f"0 SECTION 2 HEADER 9 $INSUNITS 70 {units} 0 ENDSEC" if units else ""
    words = f"{header} 0 SECTION 2 ENTITIES {' '.join(entities)} 0 ENDSEC 0 EOF".split()
    path.write_bytes("\r\n".join(words).encode(encoding) + b"\r\n")
    return path


def test_a_drawing_with_an_arc_a_bulge_and_layers(tmp_path):
    bulge = math.tan(math.pi / 8)
    path = drawing(
        tmp_path / "a.dxf",
        "0 LINE 8 中心線 10 0 20 -2000 11 0 21 0",
        "0 ARC 8 中心線 10 1000 20 0 40 1000 50 90 51 180",
        f"0 LWPOLYLINE 8 中心線 90 2 70 0 10 1000 20 1000 42 {bulge} 10 1500 20 1500",
        "0 LINE 8 frame 10 -900 20 -2000 11 -900 21 2000",
        "0 TEXT 8 notes 10 5 20 5 40 2 1 No.0",
        encoding="cp932",
    )
    centre_km = (2 + math.pi / 2 + math.pi / 4) / SCALE
    assert lengths(summary(path, crs="EPSG:6677")) == approx(
        {"中心線": centre_km, "frame": 4}, abs=0.001
    )
    result = summary(path, crs="EPSG:6677", layers="中心線")
    assert lengths(result) == approx({"中心線": centre_km}, abs=0.001)
    assert result["warnings"] == []
    with pytest.raises(geo_risk.InputError, match="`crs`"):
        summary(path)


@pytest.mark.parametrize(("factor", "warning"), [(1000, "read in the unit mm"), (1, "unscaled")])
def test_a_drawing_that_says_millimetres(tmp_path, factor, warning):
    path = drawing(
        tmp_path / "a.dxf",
        f"0 LINE 8 0 10 0 20 {-30000 * factor} 11 0 21 {-28000 * factor}",
        units=4,
    )
    result = summary(path, crs="EPSG:6677")
    assert lengths(result) == {"a": 2}
    assert warning in said(result)


def test_no_content_leads_gdal_to_another_file(tmp_path):
    other = geopackage(tmp_path, {"other": [(east(0, 5000), {})]})
    pointer = (
        f'<OGRVRTDataSource><OGRVRTLayer name="other"><SrcDataSource>{other}</SrcDataSource>'
        "</OGRVRTLayer></OGRVRTDataSource>"
    )
    path = drawing(tmp_path / "a.dxf", "0 LINE 8 0 10 0 20 0 11 0 21 2000")
    path.write_bytes(f"999\n{pointer}\n".encode() + path.read_bytes())
    assert lengths(summary(path, crs="EPSG:6677")) == {"a": 2}
    (tmp_path / "a.pbf").write_text(pointer)
    with pytest.raises(geo_risk.InputError, match="no OSM PBF file"):
        summary(tmp_path / "a.pbf")


def test_quantized_topojson_with_a_shared_and_reversed_arc(tmp_path):
    members = [
        {"type": "LineString", "arcs": [0, 1], "properties": {"name": "whole"}},
        {"type": "MultiLineString", "arcs": [[-2]], "properties": {"name": "part"}},
        {"type": None},
    ]
    document = {
        "type": "Topology",
        "transform": {"scale": [0.001, 0.001], "translate": [139, 35]},
        "objects": {"lines": {"type": "GeometryCollection", "geometries": members}},
        "arcs": [[[700, 600], [0, 10]], [[700, 610], [0, 10], [0, 10]]],
    }
    (tmp_path / "a.json").write_text(json.dumps(document))
    result = summary(tmp_path / "a.json")
    ends = {route["name"]: (route["start"], route["end"]) for route in result["routes"]}
    assert ends == {
        "whole": ([139.7, 35.6], [139.7, 35.63]),
        "part": ([139.7, 35.63], [139.7, 35.61]),
    }
    assert "1 features have no geometry" in said(result)


@pytest.mark.parametrize("has_z", [False, True])
def test_esri_json_in_web_mercator_with_m(tmp_path, has_z):
    to_web = Transformer.from_crs(4326, 3857, always_xy=True).transform
    height = [30] if has_z else []
    start, end = east(0, 1000).coords
    points = [[*to_web(*start), *height, 7], [*to_web(*end), *height, 8]]
    document = {
        "hasM": True,
        "hasZ": has_z,
        "spatialReference": {"wkid": 102100},
        "exceededTransferLimit": True,
        "features": [
            {
                "attributes": {"NAME": "Amber", "structure": "tunnel"},
                "geometry": {"paths": [points]},
            }
        ],
    }
    (tmp_path / "a.json").write_text(json.dumps(document))
    result = geo_risk.route(tmp_path / "a.json", segment_length_m=500)
    assert result.segments[["station_km", "share_tunnel"]].to_numpy().ravel() == approx(
        [7, 1, 7.5, 1], abs=1e-3
    )
    assert "only the first 1 features" in said(result.summary)


def measured_wkt(start_m, end_m, first, last):
    (x0, y0), (x1, y1) = east(start_m, end_m).coords
    return f"LINESTRING ZM ({x0} {y0} 5 {first}, {x1} {y1} 900 {last})"


def raw_geopackage(path, shapes, kind="Unknown"):
    pyogrio.raw.write(
        path, np.array(shapes, object), [], [], geometry_type=kind, crs="EPSG:4326", driver="GPKG"
    )
    return path


@pytest.mark.parametrize(
    ("measures", "stations"),
    [
        ((12, 13, 13, 14), [12, 12.5, 13, 13.5]),
        ((9000, 8000, 8000, 7000), [9, 8.5, 8, 7.5]),
        ((0, 1020, 5000, 6000), [0, 0.51, 5, 5.5]),
    ],
    ids=["km", "decreasing", "stretched, with a jump"],
)
def test_m_over_several_features(tmp_path, measures, stations):
    # The joint lies just before the second cut.
    texts = measured_wkt(0, 999.99, *measures[:2]), measured_wkt(999.99, 2000, *measures[2:])
    table = tmp_path / "a.csv"
    table.write_text("name,WKT\n" + "".join(f'A,"{text}"\n' for text in texts))
    package = raw_geopackage(
        tmp_path / "a.gpkg", shapely.to_wkb(shapely.from_wkt(texts), flavor="iso")
    )
    for path in (table, package):
        segments = geo_risk.route(path, segment_length_m=500).segments
        assert segments["station_km"].tolist() == approx(stations, abs=1e-3)


def test_m_that_is_no_length_is_ignored_with_a_warning(tmp_path):
    table = tmp_path / "a.csv"
    table.write_text(f'name,WKT\nA,"{measured_wkt(0, 2000, 0, 95)}"\n')
    result = geo_risk.route(table)
    assert "station_km" not in result.segments
    assert "M values do not keep pace" in said(result.summary)


def test_a_curve_in_a_geopackage(tmp_path):
    arc = struct.pack(
        "<BII6d", 1, 8, 3, *shapely.get_coordinates(line((0, 0), (500, 10), (1000, 0))).ravel()
    )
    assert lengths(summary(raw_geopackage(tmp_path / "a.gpkg", [arc]))) == {
        "a": approx(1, abs=0.002)
    }


def test_wkt(tmp_path):
    rows = [({"n": 1}, "SRID=6677;LINESTRING (0 0, 0 1000)"), ({"n": 2}, " ")]
    features = vectors.features_from_wkt(rows, tmp_path / "a.csv", None)
    assert features.geometry[0].coords[0] == approx((139 + 50 / 60, 36))  # the origin of zone IX
    assert features.geometry[1] is None
    with pytest.raises(geo_risk.InputError, match="feature 1: this is not valid WKT"):
        vectors.features_from_wkt([({}, "LINESTRING (0 0, 0")], tmp_path / "a.csv", None)


def feed(trips):
    stops = dict(zip("abcd", line((0, 0), (3000, 4000), (6000, 0), (9000, 0)).coords, strict=True))
    calls = (f"{trip},{stop},{n * 5}\n" for trip in trips for n, stop in enumerate(trip))
    return {
        "stops.txt": "stop_id,stop_name,stop_lon,stop_lat\n"
        + "".join(f"{s},{s},{x},{y}\n" for s, (x, y) in stops.items()),
        "routes.txt": "route_id,route_long_name\nr,Amber\n",
        "trips.txt": "route_id,trip_id\n" + "".join(f"r,{trip}\n" for trip in trips),
        "stop_times.txt": "trip_id,stop_id,stop_sequence\n" + "".join(sorted(calls, reverse=True)),
    }


def test_a_feed_without_shapes_follows_the_stopping_trains(tmp_path):
    (route,) = summary(zipped(tmp_path / "a.zip", feed(["ac", "abc", "cba", "cd"])))["routes"]
    assert (route["length_km"], route["left_out_km"]) == approx((13, 0), abs=0.001)
    with pytest.raises(geo_risk.InputError, match=r"stop_times.txt\), row 2: .*stop 'x'"):
        summary(zipped(tmp_path / "a.zip", feed(["abx"])))


def test_a_route_without_a_shape_among_others_is_named(tmp_path):
    files = feed(["ab"]) | {
        "trips.txt": "route_id,shape_id\nr,\nq,s\n",
        "shapes.txt": "shape_id,shape_pt_lon,shape_pt_lat,shape_pt_sequence\n"
        "s,139,35,1\ns,139,35.1,2\n",
    }
    assert "have no shape, and are left out: Amber" in said(
        summary(zipped(tmp_path / "a.zip", files))
    )


def field(number, value):
    """Encode one field of a protocol buffer."""

    def varint(n):
        return bytes([n]) if n < 128 else bytes([n & 127 | 128]) + varint(n >> 7)

    if isinstance(value, list):
        value = b"".join(map(varint, value))
    if isinstance(value, int):
        return varint(number << 3) + varint(value)
    return varint(number << 3 | 2) + varint(len(value)) + value


def test_pbf_with_relations_tags_and_roads(tmp_path):
    words = [
        "",
        "railway",
        "rail",
        "tunnel",
        "yes",
        "type",
        "route",
        "train",
        "name",
        "A",
        "B",
        "highway",
        "trunk",
    ]

    def tags(**pairs):
        keys = [words.index(key) for key in pairs]
        values = [words.index(value) for value in pairs.values()]
        return field(2, keys) + field(3, values)

    def deltas(values):
        steps = (b - a for a, b in zip([0, *values], values, strict=False))
        return [2 * step if step >= 0 else -2 * step - 1 for step in steps]

    def block(kind, content):
        blob = field(1, content)
        header = field(1, kind) + field(3, len(blob))
        return struct.pack(">I", len(header)) + header + blob

    def relation(number, name, ways):
        members = field(8, [0] * len(ways)) + field(9, deltas(ways)) + field(10, [1] * len(ways))
        return field(4, field(1, number) + tags(type="route", route="train", name=name) + members)

    lons, lats = line((0, 0), (2000, 0), (5000, 0), (9000, 0)).xy
    lon = [round(degrees * 1e7) for degrees in lons]
    lat = [round(degrees * 1e7) for degrees in lats]
    nodes = field(2, field(1, deltas([1, 2, 3, 4])) + field(8, deltas(lat)) + field(9, deltas(lon)))
    kinds = tags(railway="rail"), tags(railway="rail", tunnel="yes"), tags(highway="trunk")
    ways = b"".join(
        field(3, field(1, n) + kind + field(8, deltas([n, n + 1])))
        for n, kind in enumerate(kinds, 1)
    )
    strings = field(1, b"".join(field(1, word.encode()) for word in words))
    groups = (nodes, ways, relation(1, "A", [1, 2]) + relation(2, "B", [2]))
    data = b"".join(block(b"OSMData", strings + field(2, group)) for group in groups)
    path = tmp_path / "a.osm.pbf"
    path.write_bytes(block(b"OSMHeader", field(4, b"OsmSchema-V0.6")) + data)
    result = summary(path, mix="embankment=1")
    assert lengths(result) == {"A": 5, "B": 3}
    assert result["routes"][0]["mix"]["tunnel"] == approx(0.6, abs=1e-4)
    assert lengths(summary(path, where="highway=trunk")) == {"a.osm": 4}


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.dwg", "", "AutoCAD DWG.*LandXML"),
        ("a.TAB", "", "MapInfo.*GeoPackage"),
        ("a.ifc", "", "IFC.*LandXML"),
        ("a.sfc", "", "SXF.*LandXML"),
        ("a.sim", "", "SIMA.*CSV"),
        ("a.pdf", "", "PDF.*Trace"),
        ("a.png", "", "PNG"),
        ("a.lzh", "", "LZH.*Unpack"),
        ("a.dbf", "", "part of a shapefile"),
        ("a.gml", "<a/>", "GML.*GeoPackage"),
        ("a.xml", "<FeatureCollection/>", "GML"),
        ("a.xml", "<Dataset/>", "N02.*shapefile"),
        ("a.dxf", "AutoCAD Binary DXF", "Binary DXF.*text form"),
        ("a.gdb/a1.gdbtable", "", "File Geodatabase"),
    ],
)
def test_other_formats_are_named_with_what_to_export(tmp_path, name, text, message):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text(text)
    with pytest.raises(geo_risk.InputError, match=message):
        summary(tmp_path / name.partition("/")[0])
    if not name.endswith("dbf"):
        with pytest.raises(geo_risk.InputError, match=message):
            summary(zipped(tmp_path / "a.zip", {name: text}))


@pytest.mark.parametrize("limit", ["FEATURES", "VERTICES"])
@pytest.mark.parametrize("suffix", ["geojson", "kml", "gpkg", "shp", "fgb", "parquet", "dxf"])
def test_limits_are_met_before_the_file_is_parsed(tmp_path, monkeypatch, limit, suffix):
    rows = [(east(0, 1000, north), {}) for north in range(30)]
    path = tmp_path / f"a.{suffix}"
    table = gpd.GeoDataFrame(geometry=[shape for shape, _ in rows], crs=4326)
    if suffix == "kml":
        path = kml(tmp_path, {"a": rows})
    elif suffix == "dxf":
        drawing(path, *["0 LINE 8 0 10 0 20 0 11 0 21 2000"] * 30)
    elif suffix == "parquet":
        table.to_parquet(path)
    else:
        table.to_file(path)
    for module, parser in [
        (vectors, "decode"),
        (markup, "decode"),
        (pyogrio, "read_dataframe"),
        (gpd, "read_parquet"),
    ]:
        monkeypatch.delattr(module, parser)
    monkeypatch.setattr(limits, limit, limits.Limit(20, msg("things"), msg("Use fewer.")))
    with pytest.raises(geo_risk.InputError, match="things is over the limit"):
        summary(path)
