"""These files come from the field and from the formats' specifications.

Each gives the right result, or names the true cause.
"""

import json
import re
import shutil
import zipfile
from pathlib import Path

import pandas as pd
import pytest
import xlsxwriter
from pytest import approx

import geo_risk

FIELD = Path(__file__).parents[1] / "cases/field"
SPECS = Path(__file__).parents[1] / "cases/specs"
QUICK = {"vs30": 400, "samples": 20}
QUAKE = {"magnitude": 7, "at": (139.6, 35.6), **QUICK}
WEST = [[139.55, 35.68], [139.6, 35.68]]
EAST = [[139.6, 35.68], [139.65, 35.68]]


def told(result):
    return "\n".join(result.summary["warnings"])


def lengths(result):
    return {route["name"]: route["length_km"] for route in result.summary["routes"]}


def shaken(path, folder=FIELD, **options):
    return geo_risk.scenario(folder / "line.csv", shaking=folder / path, **QUICK, **options)


def ends_of(result):
    return list(zip(result.sections["from_station"], result.sections["to_station"], strict=True))


def written(path, content):
    path.write_text(content if isinstance(content, str) else json.dumps(content), encoding="utf-8")
    return path


def drawn(path, *features):
    shapes = [
        {
            "type": "Feature",
            "properties": fields,
            "geometry": {"type": "LineString", "coordinates": points},
        }
        for fields, points in features
    ]
    return written(path, {"type": "FeatureCollection", "features": shapes})


def shaken_by_table(folder, *lines):
    return shaken(written(folder / "records.csv", "\n".join(lines)))


@pytest.mark.parametrize(
    "path, km, words",
    [
        (FIELD / "n06.geojson", [9.05, 3.51], "not fitted to roads"),
        (FIELD / "two-drawn.geojson", [9.19, 9.70], "alternatives"),
        (FIELD / "world-copy.geojson", [9.05], "360 degrees"),
        (SPECS / "five-points.csv", [8.50], None),
        (SPECS / "branch.geojson", [9.06], "left out"),
        (SPECS / "overpass-timed-out.json", [4.53], "Query timed out"),
        (SPECS / "overpass-timed-out.osm", [4.53], "Query timed out"),
        (SPECS / "arcgis-page-1.geojson", [4.53], "only the first"),
        (SPECS / "wfs-page-1.geojson", [4.53], "1 of 2"),
        (SPECS / "clipped.osm.pbf", [1.81], "nodes that the file lacks"),
        (SPECS / "platform.osm.pbf", [4.53], None),
        (SPECS / "planned.osm.pbf", [9.06], None),
        (SPECS / "unsorted.osm.pbf", [9.06], None),
        (SPECS / "gtfs-bus", [8.58], "left out: Line b"),
        (SPECS / "gtfs-express", [20.02], "no shapes"),
        (SPECS / "gtfs-locals", [20.02], "no shapes"),
        (SPECS / "esri-null-m.json", [4.53], None),
        (SPECS / "esri-null-m-one-piece.json", [9.06], None),
        (SPECS / "esri-quantized.json", [9.12], None),
        (SPECS / "final!/plain.gpkg", [4.53], None),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_routes(path, km, words):
    result = geo_risk.route(path)
    assert list(lengths(result).values()) == approx(km, abs=0.01)
    if words:
        assert words in told(result)
    else:
        assert not told(result)
    assert result.segments.total_bounds[:2] == approx([139.65, 35.6], abs=0.2)


@pytest.mark.parametrize("name", ["clipped", "platform", "planned", "unsorted"])
def test_pbf_gives_what_xml_gives(name):
    xml, pbf = (geo_risk.route(SPECS / f"{name}{suffix}") for suffix in (".osm", ".osm.pbf"))
    assert lengths(pbf) == approx(lengths(xml))
    assert told(pbf).replace(".pbf", "") == told(xml)


def test_a_cell_may_hold_a_long_line():
    segments = geo_risk.route(SPECS / "long-wkt.csv").segments
    assert segments.count_coordinates().sum() - 2 * (len(segments) - 1) == approx(4000, abs=2)


@pytest.mark.parametrize(
    "route, options, cause",
    [
        ("esri-error.json", {}, "Token Required"),
        ("strict.xlsx", {}, "ordinary xlsx"),
        ("formula-points.xlsx", {}, "row 4.*formula was saved without its value"),
        (
            "line.csv",
            {"structures": SPECS / "formula-no-value.xlsx"},
            "formula was saved without its value",
        ),
        ("line.csv", {"stations": FIELD / "coord-list.json"}, "JSON list"),
    ],
)
def test_refusals_name_the_cause(route, options, cause):
    with pytest.raises(geo_risk.InputError, match=cause):
        geo_risk.route(SPECS / route, **options)


def test_the_zero_that_a_program_writes_for_a_formula_is_no_value(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "line.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([("lon", "lat"), (139.7, 35.6), ("=A2+0.1", "=B2")]):
            sheet.write_row(number, 0, row)
    with pytest.raises(geo_risk.InputError, match="formula was saved without its value"):
        geo_risk.route(tmp_path / "line.xlsx")


@pytest.mark.parametrize(
    "settings", [b'<calcPr calcId="191029"/>', b'<calcPr fullCalcOnLoad="false"/>', b""]
)
def test_a_calculated_zero_is_a_value(tmp_path, settings):
    """Excel saves the first of these settings, and simple exporters save none."""
    with xlsxwriter.Workbook(tmp_path / "written.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([("start_km", "end_km", "structure"), ("=B2-2", 2, "bridge")]):
            sheet.write_row(number, 0, row)
    with (
        zipfile.ZipFile(tmp_path / "written.xlsx") as old,
        zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, re.sub(rb"<calcPr[^>]*>", settings, old.read(name)))
    segments = geo_risk.route(FIELD / "line.csv", structures=tmp_path / "saved.xlsx").segments
    assert segments["share_bridge"][:20].tolist() == approx([1] * 20)


@pytest.mark.parametrize("number", [14, 31, 57])
def test_japanese_date_formats(number):
    result = geo_risk.route(SPECS / "line.csv", structures=SPECS / f"built-format-{number}.xlsx")
    assert result.structure_table["built"].min() == 1964


def test_bridges_are_placed_by_position():
    result = geo_risk.route(FIELD / "line.csv", structures=FIELD / "bridges.csv")
    bridges = result.structure_table.query("structure == 'bridge'")
    middle_km = (bridges["start_km"] + bridges["end_km"]) / 2
    length_km = bridges["end_km"] - bridges["start_km"]
    assert middle_km.tolist() == approx([1.81, 7.24], abs=0.005)
    assert length_km.tolist() == approx([0.12, 0.0405], abs=0.001)
    assert bridges["built"].tolist() == [1975, 2001]


def test_a_register_keeps_to_the_bridges_of_its_route(tmp_path):
    rows = [
        "甲,line,35.68,139.57,100",
        "甲(下り),line,35.6801,139.57,100",
        "跨線橋,国道,35.68,139.6,30",
        "乙,line,35.9,139.6,50",
    ]
    table = written(
        tmp_path / "bridges.csv", "\n".join(["施設名,路線名,起点側緯度,起点側経度,橋長(m)", *rows])
    )
    result = geo_risk.route(FIELD / "line.csv", structures=table)
    bridges = result.structure_table.query("structure == 'bridge'")
    assert (bridges["end_km"] - bridges["start_km"]).sum() == approx(0.1, abs=0.002)
    assert "left out: 4, 5" in told(result)


@pytest.mark.parametrize("field", ["road_name", "P99_004", "N05_002"])
def test_lines_that_meet_end_to_end_keep_their_names(tmp_path, field):
    path = drawn(tmp_path / "roads.geojson", ({field: "琥珀線"}, WEST), ({field: "瑠璃線"}, EAST))
    assert lengths(geo_risk.route(path)) == approx({"琥珀線": 4.53, "瑠璃線": 4.53}, abs=0.01)


def test_closed_track_is_left_out_unless_it_is_asked_for(tmp_path):
    line = {"N05_002": "琥珀線", "N05_003": "例鉄道"}
    path = drawn(
        tmp_path / "n05.geojson",
        (line | {"N05_005e": "9999"}, WEST),
        (line | {"N05_005e": "1984"}, EAST),
    )
    result = geo_risk.route(path)
    assert lengths(result) == approx({"例鉄道 琥珀線": 4.53}, abs=0.01)
    assert "1 piece of line has closed" in told(result)
    assert geo_risk.route(path, where="N05_005e=1984").segments.total_bounds[0] == approx(139.6)


def test_the_halves_of_a_ring_are_no_alternatives(tmp_path):
    feature = json.loads((FIELD / "ring.geojson").read_text("utf-8"))["features"][0]
    ring = feature["geometry"]["coordinates"]
    for second in (ring[4:], ring[4:][::-1]):
        path = drawn(tmp_path / "loop.geojson", ({}, ring[:5]), ({}, second))
        assert lengths(geo_risk.route(path)) == approx({"loop": 16.81}, abs=0.01)


def test_a_trace_drawn_twice_is_one_crossing():
    result = geo_risk.screen(FIELD / "over-fault.csv", fault_traces=FIELD / "trace-twice.geojson")
    assert result.fault_crossings["annual_rate"].tolist() == approx([3.69e-5], rel=0.01)


def test_a_table_that_counts_from_the_other_end_is_turned_round():
    result = geo_risk.scenario(
        FIELD / "km-reversed.geojson", stations=FIELD / "km-reversed.csv", **QUAKE
    )
    assert ends_of(result) == [("Heron", "Crane"), ("Crane", "Egret")]
    assert result.sections["end_km"].tolist() == approx([2.7, 9.05], abs=0.03)
    assert "other end" in told(result)


@pytest.mark.parametrize(
    "file, options, stations",
    [
        ("line-cd.csv", {"columns": {"route": "line_cd"}}, ["青木", "赤坂台", "緑ヶ丘"]),
        ("line-cd.csv", {}, ["青木", "赤坂台", "緑ヶ丘"]),
        ("s12.geojson", {}, ["青木", "赤坂台"]),
    ],
)
def test_stations(file, options, stations):
    result = geo_risk.scenario(FIELD / "line.csv", stations=FIELD / file, **QUAKE, **options)
    assert result.sections["from_station"].tolist() == stations


@pytest.mark.parametrize(
    "table, options, riders",
    [
        ("year-columns.csv", {"columns": {"passengers": "2024年度"}}, [53000, 53000, 4200]),
        ("year-columns.csv", {"columns": {"passengers": "2023年度"}}, [52000, 52000, 4100]),
        ("year-columns.csv", {}, [53000, 53000, 4200]),
        ("kukan.csv", {}, [52000, 52000, 4100]),
        ("from;to;riders\n青木;緑ヶ丘;52.000\n緑ヶ丘;白浜;4.100", {}, [52000, 52000, 4100]),
        ("区間,輸送密度\n青木-緑が丘,52000\n緑ガ丘-白浜,4100", {}, [52000, 52000, 4100]),
        (
            "区間,輸送密度\n青木-白浜,30000\n青木-緑ケ丘間,52000\n緑ヶ丘〜白浜,4100",
            {},
            [52000, 52000, 4100],
        ),
    ],
)
def test_riders(tmp_path, table, options, riders):
    path = written(tmp_path / "riders.csv", table) if "\n" in table else FIELD / table
    result = geo_risk.scenario(
        FIELD / "line.csv", stations=FIELD / "stops.csv", passengers=path, **QUAKE, **options
    )
    assert result.sections["passengers"].tolist() == riders


def test_riders_pass_km_0_of_a_ring():
    tables = {"stations": FIELD / "ring-stops.csv", "passengers": FIELD / "ring-riders.csv"}
    result = geo_risk.scenario(FIELD / "ring.geojson", **tables, **QUAKE)
    assert result.sections["passengers"].tolist() == [10000, *[90000] * 3, *[5000] * 3, 10000]


@pytest.mark.parametrize(
    "file, options, lowest, highest, words",
    [
        ("mmi.csv", {}, 4.6, 5.0, "Mercalli"),
        ("borehole.csv", {}, 5.6, 6.1, "boreholes"),
        ("flag.csv", {}, 3.9, 4.0, "flagged"),
        ("flag.csv", {"columns": {"flagged": "flag"}}, 3.9, 4.0, "flagged"),
        ("epicentre.csv", {}, 3.9, 6.1, ""),
        ("bulletin.csv", {}, 4.7, 6.2, ""),
        ("telegram.xml", {"station_list": FIELD / "other-codes.csv"}, 3.1, 3.4, "other names"),
        ("p2p.json", {"station_list": FIELD / "other-codes.csv"}, 4.8, 5.7, ""),
    ],
)
def test_recorded_shaking(file, options, lowest, highest, words):
    result = shaken(file, **options)
    intensity = result.segments["intensity"]
    assert [intensity.min(), intensity.max()] == approx([lowest, highest], abs=0.25)
    assert words in told(result)


@pytest.mark.parametrize(
    "table, cause",
    [
        ("lon,lat,計測震度,pgv\n139.55,35.68,3.1,40\n139.6,35.68,3.3,50", "differ by 2.3"),
        ("lon,lat,intensity,pgv\n139.55,35.68,5.4,0.4\n139.6,35.68,5.6,0.5", "differ by 3.4"),
        ("lon,lat,intensity\n139.8,35.5,3.9\n139.8,35.5,4.4\n139.8,35.5,6.1", "same position"),
    ],
)
def test_a_table_at_odds_with_itself_is_refused(tmp_path, table, cause):
    with pytest.raises(geo_risk.InputError, match=cause):
        shaken_by_table(tmp_path, table)


def test_the_strongest_of_a_sites_records_counts_when_they_disagree(tmp_path):
    result = shaken_by_table(tmp_path, "lon,lat,intensity", "139.6,35.68,6.1", "139.6,35.68,4.5")
    assert result.segments["intensity"].max() == approx(6.1, abs=0.05)
    assert "differ by up to 1.6" in told(result)


@pytest.mark.parametrize(
    "telegram, stations",
    [
        ("vxse53-two-regions.xml", "list-other-codes.csv"),
        ("vxse53.xml", "list-by-name.json"),
        ("vxse53.xml", "list-moved.json"),
    ],
)
def test_any_list_with_the_right_names_places_the_stations(telegram, stations):
    expected = shaken("vxse53.xml", SPECS, station_list=SPECS / "list-good.json")
    result = shaken(telegram, SPECS, station_list=SPECS / stations)
    pd.testing.assert_series_equal(result.segments["intensity"], expected.segments["intensity"])
    assert result.summary["inspection"]["above_km"] == approx(9.06, abs=0.01)


def test_codes_that_match_by_chance_are_refused(tmp_path):
    rows = [
        "code,lon,lat",
        "2099901,139.7,35.61",
        *(f"{3599900 + number},139.75,35.59" for number in range(4)),
    ]
    stations = written(tmp_path / "list.csv", "\n".join(rows))
    with pytest.raises(geo_risk.InputError, match=r"only 1 of the 5 .*stations\.json"):
        shaken("vxse53-two-regions.xml", SPECS, station_list=stations)


@pytest.mark.parametrize(
    "file, cause",
    [("vxse62.xml", "長周期地震動.*VXSE53"), ("estimated-intensity.bin", "BUFR.*GeoTIFF")],
)
def test_other_products_of_jma_are_named(file, cause):
    with pytest.raises(geo_risk.InputError, match=cause):
        shaken(file, SPECS, station_list=SPECS / "list-good.json")


def test_shakemaps_uncertainty_is_read_from_the_zip_or_from_beside_the_grid(tmp_path):
    with zipfile.ZipFile(SPECS / "grid-and-uncertainty.zip") as archive:
        archive.extractall(tmp_path)
    for path in ("grid-and-uncertainty.zip", tmp_path / "grid.xml", "grid-with-stdpgv.xml"):
        assert set(shaken(path, SPECS).segments["sigma_ln"].round(6)) == {0.25}


def test_a_shapefile_in_a_folder_with_odd_marks(tmp_path):
    folder = tmp_path / "final!;v2"
    folder.mkdir()
    for path in FIELD.parent.glob("measured.*"):
        shutil.copy(path, folder)
    original = geo_risk.route(FIELD.parent / "measured.shp")
    assert lengths(geo_risk.route(folder / "measured.shp")) == lengths(original)


@pytest.mark.slow
def test_the_2022_telegram_with_the_list_of_the_other_codes(reference, tmp_path):
    miyagi = written(tmp_path / "line.csv", "lon,lat\n140.62,38.0\n140.88,38.26\n141.0,38.45")
    telegram = {"shaking": reference / "shaking/jma/fukushima-oki-2022_VXSE53.xml", **QUICK}
    expected, result = (
        geo_risk.scenario(miyagi, station_list=reference / path, **telegram).segments["intensity"]
        for path in ("shaking/jma/stations_20220224.json.gz", "records/stations.csv.gz")
    )
    assert (result - expected).abs().mean() < 0.1


@pytest.mark.parametrize("above", ["// saved from the app", "/* 速報 */", "```json"])
def test_json_below_a_stray_line_is_not_taken_for_a_table(tmp_path, above):
    (tmp_path / "quake.json").write_text(
        above + '\n{"earthquake": {"maxScale": 55}, "points": []}', "utf-8"
    )
    with pytest.raises(geo_risk.InputError, match="line 1, column 1: this is not JSON"):
        geo_risk.scenario([(139.7, 35.6), (139.71, 35.6)], shaking=tmp_path / "quake.json")


@pytest.mark.parametrize("middle, is_told", [(0.5, True), (3.4, True), (5.2, False), (6.4, False)])
def test_a_record_that_contradicts_its_neighbours_is_named(tmp_path, middle, is_told):
    around = [f"{lon},{lat},5.9" for lon in (139.56, 139.6, 139.64) for lat in (35.66, 35.7)]
    result = shaken_by_table(tmp_path, "lon,lat,shindo", *around, f"139.6,35.68,{middle}")
    assert (f"{middle} at 139.6000,35.6800 (the others suggest 5.9)" in told(result)) == is_told


def test_a_stray_record_far_from_the_route_is_no_concern(tmp_path):
    rows = [f"{lon},{lat},5.9" for lon in (139.56, 139.6, 139.64) for lat in (35.68, 36.1)]
    result = shaken_by_table(tmp_path, "lon,lat,shindo", *rows, "139.58,36.1,0.5")
    assert "contradict" not in told(result)


@pytest.mark.parametrize(
    ("header", "per_gal"), [("pga", 1 / 9.81), ("PGA (gal)", 1), ("pga_g", 1 / 981)]
)
@pytest.mark.parametrize(("intensities", "is_mercalli"), [((6.7, 7.3), True), ((4.8, 5.2), False)])
def test_an_intensity_too_high_for_its_pga_is_told_of(
    tmp_path, header, per_gal, intensities, is_mercalli
):
    """At 180 and 250 gal, Worden et al. (2012) give MMI 6.7 and 7.3."""
    records = zip((139.55, 139.6), intensities, (180, 250), strict=True)
    rows = [f"{lon},35.68,{intensity},{gal * per_gal}" for lon, intensity, gal in records]
    result = shaken_by_table(tmp_path, f"lon,lat,intensity,{header}", *rows)
    assert ("Mercalli" in told(result)) == is_mercalli


@pytest.mark.parametrize(
    ("above", "below"), [("地表", "地中"), ("Surface", "Borehole"), ("", "downhole")]
)
def test_a_borehole_may_be_marked_by_a_word(tmp_path, above, below):
    rows = [f"139.55,35.68,5.8,{above}", f"139.6,35.68,4.2,{below}", f"139.65,35.68,5.8,{above}"]
    result = shaken_by_table(tmp_path, "lon,lat,intensity,kind", *rows)
    assert result.segments["intensity"].min() == approx(5.8, abs=0.05)
    assert "(rows 3)" in told(result)


def test_an_intensity_beyond_jmas_scale_may_be_mercallis(tmp_path):
    with pytest.raises(geo_risk.InputError, match="Mercalli"):
        shaken_by_table(tmp_path, "lon,lat,intensity", "139.55,35.68,7.2", "139.6,35.68,8.1")


@pytest.mark.parametrize(
    "chainages, astray",
    [
        ((0, 2.7, 6.3, 9.1), None),
        ((120, 122.7, 126.3, 129.1), None),
        ((9.1, 6.3, 2.7, 0), None),
        ((0, 6.3, 2.7, 9.1), "赤坂台, 緑ヶ丘"),
        ((9.1, 6.3, 27, 0), "緑ヶ丘"),
        ((1.5, 2.7, 6.3, 9.1), "青木"),
    ],
)
def test_a_station_whose_chainage_and_position_disagree_is_named(tmp_path, chainages, astray):
    table = tmp_path / "stops.csv"
    pd.read_csv(FIELD / "stops.csv").assign(キロ程=chainages).to_csv(table, index=False)
    warnings = told(geo_risk.route(FIELD / "line.csv", stations=table))
    if astray:
        assert f"disagree on line: {astray}." in warnings
    else:
        assert "disagree" not in warnings


def test_a_rings_chainage_may_start_at_any_station(tmp_path):
    stops = pd.read_csv(FIELD / "ring-stops.csv")
    table = tmp_path / "stops.csv"
    stops.assign(km=(stops.index - 3) % 8 * 16.81 / 8).to_csv(table, index=False)
    warnings = told(geo_risk.route(FIELD / "ring.geojson", stations=table))
    assert "disagree" not in warnings
    assert "chainage runs from km 0 at Heron" in warnings


@pytest.mark.parametrize(
    "field, values, words",
    [
        ("BEZEICHNUNG", ("Nordbahn", "Ostbahn"), "seems to tell lines apart"),
        ("P99_004", ("こはくライナー", "るりモノレール"), "seems to tell lines apart"),
        ("P99_004", ("Viaduct", "Tunnel"), "look like those of structure"),
        ("state", ("operational", "abandoned"), "marks some track as abandoned"),
        ("状態", ("営業中", "廃止"), "marks some track as 廃止"),
        ("P99_004", ("A01", "A02"), None),
        ("power", ("overhead", "none"), None),
    ],
)
def test_pieces_that_a_field_sets_apart_are_not_joined_in_silence(tmp_path, field, values, words):
    west, east = ({field: value} for value in values)
    warnings = told(geo_risk.route(drawn(tmp_path / "lines.geojson", (west, WEST), (east, EAST))))
    if words:
        assert words in warnings
    else:
        assert not warnings
