import json
import math
import zipfile

import geopandas as gpd
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Transformer
from pytest import approx
from scipy.special import fresnel

import geo_risk
from geo_risk.common import limits
from geo_risk.common.messages import msg, say
from geo_risk.common.runlog import RunLog
from geo_risk.files.tables.angles import parse_angle
from geo_risk.routes.formats.by_format import read_route_file
from geo_risk.routes.read_options import Reading
from tests.made_up import GEOD

A = (139.7, 35.6)
B = (139.71, 35.61)
C = (139.71, 35.63)
KM = GEOD.line_length(*zip(A, B, C, strict=True)) / 1000
TO_PLANE = Transformer.from_crs(4326, 6677, always_xy=True).transform

FILES = {
    "a.kml": """<kml xmlns="http://www.opengis.net/kml/2.2"><Folder>
        <Placemark><name>北線</name><MultiGeometry>
        <LineString><coordinates>139.7,35.6,0 139.71, 35.61,0</coordinates></LineString>
        <LineString><coordinates>139.71,35.61 139.71,35.63</coordinates></LineString>
        </MultiGeometry></Placemark></Folder></kml>""",
    "b.gpx": """<gpx><trk><name>北線</name>
        <trkseg><trkpt lon="139.7" lat="35.6"><time>1</time></trkpt></trkseg>
        <trkseg><trkpt lon="139.71" lat="35.61"/><trkpt lon="139.71" lat="35.63"/></trkseg>
        </trk><trk/></gpx>""",
    "c.osm": """<osm><node id="1" lon="139.7" lat="35.6"/><node id="2" lon="139.71" lat="35.61"/>
        <node id="3" lon="139.71" lat="35.63"/>
        <way id="1"><nd ref="1"/><nd ref="2"/>
        <tag k="railway" v="rail"/><tag k="bridge" v="viaduct"/></way>
        <way id="2"><nd ref="3"/><nd ref="2"/>
        <tag k="railway" v="rail"/><tag k="tunnel" v="yes"/></way>
        <way id="3"><nd ref="1"/><nd ref="3"/><tag k="highway" v="primary"/></way>
        <relation id="1"><member type="way" ref="1" role=""/><member type="way" ref="2" role=""/>
        <tag k="route" v="railway"/><tag k="name" v="北線"/></relation></osm>""",
    "d.json": json.dumps(
        {
            "elements": [
                {
                    "type": "way",
                    "id": 1,
                    "tags": {"railway": "subway", "name": "北線"},
                    "geometry": [{"lon": x, "lat": y} for x, y in (A, B, C)],
                }
            ]
        }
    ),
    "e.csv": "緯度,路線名,経度,順番\n35°37'48\",北線,139°42'36\",3\n35度36分,北線,139.7,1\n"
    "N35 36 36,北線,139:42:36,2\n",
    "f.geojson": json.dumps(
        {
            "type": "Feature",
            "properties": {"name": "北線"},
            "geometry": {"type": "LineString", "coordinates": [A, B, C]},
        }
    ),
}
FEED = {
    "shapes.txt": "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\n"
    "up,35.63,139.71,10\nup,35.6,139.7,1\nup,35.61,139.71,2\n"
    "down,35.63,139.71,1\ndown,35.61,139.71,2\n",
    "trips.txt": "route_id,shape_id\nr,up\nr,down\n",
    "routes.txt": "route_id,route_short_name,route_long_name\nr,N,北線\n",
    "stops.txt": "stop_id,stop_name,stop_lat,stop_lon\n1,Mid,35.61,139.71\n",
}


def landxml(geometry, more=""):
    return f"""<LandXML>
        <CoordinateSystem horizontalDatum="JGD2011" horizontalCoordinateSystemName="9(X,Y)"/>
        <Alignments><Alignment name="A" staStart="1000">{more}
        <CoordGeom>{geometry}</CoordGeom></Alignment></Alignments>
        </LandXML>"""


ALIGNMENT = landxml(
    """<Line><Start>0 0</Start><End>500 0</End></Line>
    <Curve rot="cw"><Start>500 0</Start><Center>500 400</Center><End>900 400</End></Curve>""",
    '<StaEquation staInternal="1300" staAhead="2000"/>',
)


def write(folder, name, text):
    (folder / name).write_text(text, "utf-8")
    return folder / name


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def names_and_lengths(path, **options):
    return [
        (route["name"], route["length_km"])
        for route in geo_risk.route(path, **options).summary["routes"]
    ]


@pytest.mark.parametrize("name", FILES)
def test_text_formats_plain_and_zipped(tmp_path, name):
    assert names_and_lengths(write(tmp_path, name, FILES[name])) == [("北線", approx(KM))]
    archive = zipped(tmp_path / "x.kmz", {f"../../{name}": FILES[name]})
    assert names_and_lengths(archive) == [("北線", approx(KM))]
    assert not (tmp_path.parent.parent / name).exists()


@pytest.mark.parametrize("suffix", ["fgb", "parquet", "shp"])
def test_binary_formats(tmp_path, suffix):
    table = gpd.GeoDataFrame(
        {"路線名": ["北線"]}, geometry=[shapely.LineString([A, B, C])], crs=4326
    ).to_crs(6677)
    path = tmp_path / f"a.{suffix}"
    if suffix == "shp":
        table.to_file(path, encoding="cp932")
        path.with_suffix(".cpg").unlink()
        archive = zipped(
            tmp_path / "b.zip",
            {f"data/{file.name}": file.read_bytes() for file in tmp_path.iterdir()},
        )
        assert names_and_lengths(archive) == [("北線", approx(KM))]
    elif suffix == "parquet":
        table.to_parquet(path)
    else:
        table.to_file(path)
    assert names_and_lengths(path) == [("北線", approx(KM))]


def test_gtfs(tmp_path):
    for name, text in FEED.items():
        write(tmp_path, name, text)
    from_folder = names_and_lengths(tmp_path)
    from_zip = names_and_lengths(zipped(tmp_path / "feed.zip", FEED))
    assert from_folder == from_zip == [("北線", approx(KM))]
    assert names_and_lengths(tmp_path, start="Mid")[0][1] == approx(GEOD.inv(*B, *C)[2] / 1000)


def test_osm_tags_give_structures(tmp_path):
    mix = geo_risk.route(write(tmp_path, "c.osm", FILES["c.osm"])).summary["routes"][0]["mix"]
    assert mix == approx(
        {"viaduct": GEOD.inv(*A, *B)[2] / KM / 1000, "tunnel": GEOD.inv(*B, *C)[2] / KM / 1000}
    )


def test_an_alignment_with_an_arc_and_a_station_equation(tmp_path):
    table = write(tmp_path, "s.csv", "start,end,structure\n1k200m,2k050m,bridge\n")
    segments = geo_risk.route(
        write(tmp_path, "a.xml", ALIGNMENT), structures=table, mix="tunnel=1"
    ).segments
    zone_scale = 0.9999
    assert segments["length_m"].sum() == approx((500 + math.pi * 200) / zone_scale, abs=0.05)
    assert TO_PLANE(*segments.geometry.iloc[-1].coords[-1]) == approx((400, 900), abs=0.001)
    assert segments["station_km"][:5].tolist() == approx([1, 1.1, 1.2, 2, 2.1])
    assert segments["share_bridge"][:5].tolist() == approx([0, 0, 1, 0.5, 0])


def test_a_clothoid_follows_the_fresnel_integrals(tmp_path):
    scale = math.sqrt(math.pi * 300 * 400)  # radius x length
    east, north = (scale * values for values in fresnel(np.linspace(0, 400, 401) / scale))
    spiral = f"""<Spiral length="400" radiusStart="INF" radiusEnd="300" rot="cw">
        <Start>0 0</Start><End>{north[-1]} {east[-1]}</End></Spiral>"""
    segments = geo_risk.route(write(tmp_path, "a.xml", landxml(spiral))).segments.to_crs(6677)
    exact = shapely.LineString(np.column_stack([east, north]))
    vertices = shapely.points(shapely.get_coordinates(segments.geometry))
    assert shapely.distance(exact, vertices).max() < 0.02


@pytest.mark.parametrize(
    "header", ["northing,easting", "X,Y", "X座標(m),Y座標(m)", "Y (north),X (east)"]
)
def test_plane_coordinates(tmp_path, header):
    rows = "".join("{1},{0}\n".format(*TO_PLANE(*point)) for point in (A, B, C))
    path = write(tmp_path, "p.csv", f"{header}\n{rows}")
    result = geo_risk.route(path, crs="EPSG:6677")
    assert result.segments.geometry[0].coords[0] == approx(A)
    is_warned = any("X is read as northing" in warning for warning in result.summary["warnings"])
    assert is_warned == header.startswith("X")
    with pytest.raises(geo_risk.InputError, match="row 2: .*`crs`"):
        geo_risk.route(path)


@pytest.mark.parametrize(
    ("text", "degrees"),
    [
        ("35°30′36″N", 35.51),
        ("S 35 30.6", -35.51),
        ("-35°30'36\"", -35.51),
        ("北緯３５度３０分３６秒", 35.51),
        ("35-30-36", 35.51),
        ("35d30m36s", 35.51),
        ("35,51°", 35.51),
        ("35°61'", None),
        ("35°30'E", None),
        ("35.3.6", None),
    ],
)
def test_angles(text, degrees):
    assert parse_angle(text, "lat") == approx(degrees)


def test_points_out_of_order_are_refused_unless_told_otherwise(tmp_path):
    rows = "".join(f"139.7,{35 + step / 100}\n" for step in (*range(10), 11, 10, *range(12, 30)))
    path = write(tmp_path, "p.csv", "lon,lat\n" + rows)
    with pytest.raises(
        geo_risk.InputError, match=r"row 12: the points are not in route order.*`keep_order=True`"
    ):
        geo_risk.route(path)
    assert names_and_lengths(path, keep_order=True)[0][1] == approx(31 * 1.1094, rel=0.001)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        (
            "a.kml",
            '<!DOCTYPE k [<!ENTITY e SYSTEM "secret.txt">]><kml>&e;</kml>',
            "declares entities",
        ),
        ("a.kml", "<kml>" + "<a>" * 200, "nesting is over the limit"),
        ("a.gpkg", "<OGRVRTDataSource/>", "no .gpkg file"),
        ("a.csv", "lat,lon\n139.7,35.6\n139.8,35.7\n", "row 2: .*swapped"),
        ("a.xml", ALIGNMENT.replace("9(X,Y)", ""), "`crs`"),
        ("a.xml", ALIGNMENT.replace("900 400", "950 400"), "element 2: the arc's ends"),
        ("a.osm", "<osm/>", "no railway"),
        ("a.dxf", "<OGRVRTDataSource/>", "no .dxf file"),
        ("a.abc", "0", "cannot be read"),
        ("a.zip", "PK", "zip cannot be read"),
    ],
    ids=lambda value: value[:12],
)
def test_refusals(tmp_path, name, text, message):
    with pytest.raises(geo_risk.InputError, match=f"{name}.*{message}"):
        geo_risk.route(write(tmp_path, name, text))


@pytest.mark.parametrize(
    "limit", ["FILE_BYTES", "UNPACKED_BYTES", "ARCHIVE_MEMBERS", "FEATURES", "VERTICES", "SEGMENTS"]
)
def test_limits(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, limits.Limit(0, msg("things"), msg("Use fewer.")))
    with pytest.raises(geo_risk.InputError, match="things is over the limit"):
        geo_risk.route(zipped(tmp_path / "a.zip", {"f.geojson": FILES["f.geojson"]}))


def test_a_warning_names_the_member_of_an_archive_in_either_language(tmp_path):
    linked = FILES["a.kml"].replace("<Folder>", "<Folder><NetworkLink/>", 1)
    path = zipped(tmp_path / "a.kmz", {"doc.kml": linked})
    log = RunLog()
    read_route_file(path, Reading(), log)
    assert log.warnings == [f"{path} (doc.kml): its network links are not followed."]
    assert say(log.warnings[0], "ja").startswith(f"{path} (doc.kml)：ネットワークリンク")


SAMPLES = FILES | {"g.xml": ALIGNMENT, "shapes.txt": FEED["shapes.txt"]}
JUNK = [
    "",
    "-",
    "0",
    "9",
    "e9",
    "nan",
    ",",
    "\n",
    '"',
    "[",
    "]",
    "null",
    " ",
    "駅",
    "\0",
    "<",
    "1e999",
]


@pytest.mark.parametrize("name", SAMPLES)
@given(
    edits=st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 6), st.sampled_from(JUNK)), min_size=1, max_size=2
    )
)
@pytest.mark.slow
def test_any_damage_gives_a_result_or_a_clear_error(tmp_path, name, edits):
    text = SAMPLES[name]
    for where, removed, junk in edits:
        at = int(where * len(text))
        text = text[:at] + junk + text[at + removed :]
    try:
        segments = geo_risk.route(write(tmp_path, name, text), segment_length_m=10_000).segments
    except geo_risk.InputError as error:
        assert error.remedy
    else:
        assert np.isfinite(segments["length_m"]).all()
