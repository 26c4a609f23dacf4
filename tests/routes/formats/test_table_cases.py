"""These tests read tables as engineers type them.

Whatever could change the answer is used, is named in a warning, or stops the run.
"""

import shutil
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import geo_risk
from geo_risk.common import limits
from geo_risk.common.limits import Limit

CASES = Path(__file__).parents[2] / "cases"
SHIBUYA = approx((139.701, 35.658), abs=1e-6)
BOTH = {"bridge": 0.1, "tunnel": 0.4, "embankment": 0.5}
BRIDGE = {"bridge": 0.1, "embankment": 0.9}


def workbook(path, merges=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append([cell or None for cell in line.split(",")])
        for cells in merges:
            sheet.merge_cells(cells)
    book.save(path)
    return path


@pytest.fixture
def file(tmp_path):
    """Give the path of a case by its name, or else of a CSV with this text."""

    def made(source):
        if isinstance(source, Path) or "\n" not in source:
            return CASES / source
        path = tmp_path / "table.csv"
        path.write_text(source, "utf-8")
        return path

    return made


def told(result):
    return " ".join(text for text in result.summary["warnings"] if "default mix" not in text)


def assert_told(result, warning):
    """Check that the result has this warning, or none at all if it is blank."""
    if warning:
        assert warning in told(result)
    else:
        assert not told(result)


def mix_of(result):
    return result.summary["routes"][0]["mix"]


def along(table, **options):
    return geo_risk.route(
        CASES / "line5km.geojson", structures=table, mix="embankment=1", **options
    )


@pytest.mark.parametrize(
    ("source", "mix", "warning"),
    [
        ("sheet-per-structure.xlsx", BOTH, ""),
        ("merged-header.xlsx", BRIDGE, ""),
        ("descending.csv", BOTH, ""),
        ("total-row.csv", BOTH, ""),
        ("kp.csv", BRIDGE, ""),
        ("centre.csv", BRIDGE, ""),
        ("updown.csv", BRIDGE, ""),
        ("km-and-m-columns.csv", {"bridge": 0.04, "tunnel": 0.02, "embankment": 0.94}, ""),
        (
            "length-disagrees.csv",
            {"bridge": 0.2, "embankment": 0.8},
            "says 100 m, but the start and the end make it 1000 m",
        ),
        ("起点,,終点,,構造種別\nkm,m,km,m,\n0,500,1,0,橋梁\n", BRIDGE, ""),
        ("起点(km),起点(m),終点(km),終点(m),構造種別\n0.5,500,1,1000,橋梁\n", BRIDGE, ""),
        ("起点,終点,構造種別\nm,m,\n500,1000,橋梁\n", BRIDGE, ""),
        ('start,end,structure,built\n-,-,-,-\n0.5,1,bridge,"1,964"\n', BRIDGE, ""),
        ("台帳,,(単位:m)\n起点,終点,構造種別\n500,1000,橋梁\n", BRIDGE, ""),
        ("キロ程(m),,構造\n自,至,\n500,1000,橋梁\n", BRIDGE, ""),
        ("起点,終点,構造種別\nfrom,to,structure\n0.5,1,橋梁\n", BRIDGE, ""),
        ("路線名,こはく線,\nNo.,起点,終点,構造種別\n1,0.5,1,橋梁\n", BRIDGE, ""),
        ("start (mi),length (ft),structure\n0.5,1640.42,bridge\n", BRIDGE, ""),
        (
            "start_ft,end_ft,structure\n1640.42,3280.84,bridge\n",
            BRIDGE,
            "'start_ft' is read as start",
        ),
        ("キロ程,構造種別\n0k500m～1k000m,橋梁\n", BRIDGE, ""),
        ("起点,終点,工種\n0.5,1,橋梁\n", BRIDGE, "'工種' is read as structure"),
        ("起点,延長,構造種別\n4,2000,トンネル\n2,1000,盛土\n1,500,橋梁\n", BOTH, ""),
        ("起点,終点,構造種別\n0.5,0.7,橋梁\n0.7,1,〃\n※数値は概算,,\n", BRIDGE, ""),
        ("No,起点,終点,構造種別\n例,2,3,トンネル\n1,0.5,1,橋梁\n", BRIDGE, "row 2 (例"),
        (
            "起点,終点,構造種別\n【橋梁の部】,,\n0.5,1,橋梁\n橋梁計,,\n",
            BRIDGE,
            "row 2 (【橋梁の部】)",
        ),
        (
            "起点,終点,延長,構造種別\n0.5,1,500,橋梁\n合計,,900,\n",
            BRIDGE,
            "is 900, but the rows add up to 500",
        ),
        ("起点,終点,構造種別,撤去\n0.5,1,橋梁,済\n", BRIDGE, "the column '撤去' is not used"),
        (
            "起点,終点,構造種別,改良後\n0.5,1,橋梁,高架橋\n",
            BRIDGE,
            "the column '改良後' is not used",
        ),
        ("起点,終点,構造種別,しゅん功\n0.5,1,橋梁,S47\n", BRIDGE, "built=しゅん功"),
        ("構造物名,起点駅,起点,終点,構造種別,備考\n一の橋,甲,0.5,1,橋梁,塗替済\n", BRIDGE, ""),
        (
            "線別,起点,終点,構造種別\n上り,0.5,1,橋梁\n下り,1,0.5,高架橋\n",
            {"bridge": 0.05, "viaduct": 0.05, "embankment": 0.9},
            "on 500 m the tracks have different structures",
        ),
    ],
)
def test_structure_tables(file, source, mix, warning):
    result = along(file(source))
    assert mix_of(result) == approx(mix, abs=1e-4)
    assert_told(result, warning)


@pytest.mark.parametrize(
    ("source", "metres"),
    [
        ("s_paren_struct.csv", {"bored_tunnel": 2000, "embankment_reinforced": 759}),
        ("s_merged_head.xlsx", {"embankment": 230, "bridge": 40, "viaduct": 1230, "tunnel": 1259}),
        ("s_kirotei_paren.csv", {"embankment": 230, "bridge": 40, "viaduct": 1230, "tunnel": 1259}),
        ("stray_far.xlsx", {"bridge": 40, "viaduct": 1230}),
        ("s_merged_type.xlsx", {"viaduct": 2000}),
    ],
)
def test_structures_of_the_short_line(source, metres):
    result = geo_risk.route(CASES / "line.csv", structures=CASES / source, mix="cutting=1")
    (route,) = result.summary["routes"]
    lengths_m = {name: route["mix"][name] * route["length_km"] * 1000 for name in metres}
    assert lengths_m == approx(metres, abs=1)


def test_a_centre_lies_in_the_middle_of_its_structure():
    segments = along(CASES / "centre.csv").segments
    assert segments["start_km"][segments["share_bridge"] > 0.5].tolist() == approx(
        [0.5, 0.6, 0.7, 0.8, 0.9]
    )


def test_era_years():
    segments = geo_risk.route(CASES / "line.csv", structures=CASES / "s_wareki.csv").segments
    assert segments["built_viaduct"].unique().tolist() == [1964, 1972, 1985]


def test_chainage_that_a_number_format_shows_as_posted(tmp_path):
    path = workbook(tmp_path / "t.xlsx", 台帳="起点,終点,構造種別\n,,橋梁")
    book = openpyxl.load_workbook(path)
    for cell, metres in (("A2", 500), ("B2", 1000)):
        book.active[cell] = metres
        book.active[cell].number_format = '0"k"000"m"'
    book.active["XFD1048576"] = "stray"
    book.save(path)
    assert mix_of(along(path)) == approx(BRIDGE, abs=1e-4)


@pytest.mark.parametrize(
    ("source", "message", "option"),
    [
        ("起点,終点,構造種別\n0.5,1,橋梁(鋼)\n", "'鋼' may make", {"ignore_qualifiers": True}),
        ("起点(鎖),終点,構造種別\n0.5,1,橋梁\n", "unit '鎖' is unknown", {"columns": "start=A"}),
        (
            "起点,起点,終点,構造種別\n0.4,0.5,1,橋梁\n",
            "several columns could be start",
            {"columns": "start=B"},
        ),
        ("甲,乙,丙\n0.5,1,橋梁\n", "no header row", {"columns": {"start": "甲", "end": "乙"}}),
        ("0.5,1,橋梁\n", "no header row", {"columns": ["start=A", "end=B", "structure=C"]}),
    ],
)
def test_a_doubt_stops_the_run_until_an_option_settles_it(file, source, message, option):
    with pytest.raises(geo_risk.InputError, match=message):
        along(file(source))
    assert mix_of(along(file(source), **option)) == approx(BRIDGE, abs=1e-4)


def test_sheets_that_may_be_alternatives_are_not_merged(tmp_path):
    rows = "起点,終点,構造種別\n{},橋梁".format
    path = workbook(tmp_path / "t.xlsx", 記入例=rows("0,5"), 案A=rows("0.5,1"), 案B=rows("2,3"))
    first = along(path)
    second = along(path, sheets="案B")
    assert mix_of(first)["bridge"] == approx(0.1, abs=1e-4)
    assert mix_of(second)["bridge"] == approx(0.2, abs=1e-4)
    assert "not read: '記入例', '案B'" in told(first)
    assert told(second) == ""
    assert second.summary["inputs"][-1]["left"] == {"sheets": ["記入例", "案A"]}
    with pytest.raises(geo_risk.InputError, match="no file has '案C'"):
        along(path, sheets="案C")


def test_a_sheets_name_may_give_its_structure(tmp_path):
    path = workbook(
        tmp_path / "t.xlsx", 橋梁一覧="起点,終点\n0.5,1", トンネル一覧="起点,延長\n2,2000"
    )
    assert mix_of(along(path)) == approx(BOTH, abs=1e-4)


def test_a_study_of_format_1_passes_over_unknown_qualifiers(file, tmp_path):
    shutil.copy(CASES / "line5km.geojson", tmp_path)
    file("起点,終点,構造種別\n0,5,橋梁(多摩川)\n")
    (tmp_path / "study.toml").write_text(
        'format = 1\nroutes = ["line5km.geojson"]\nstructures = "table.csv"\n'
    )
    result = geo_risk.route(study=tmp_path / "study.toml")
    assert mix_of(result)["bridge"] == approx(1, abs=1e-4)
    assert "'多摩川'" in told(result)


@pytest.mark.parametrize(
    ("source", "km", "warning"),
    [
        ("sheet-per-line.xlsx", {"案A": 5, "案B": 5.831}, ""),
        ("two-lines-line-id.csv", {"A": 2, "B": 2}, "'line_id' is taken to name 2 lines"),
        ("ordered-two-roads.csv", {"Amber": 2, "Beryl": 2}, "'road_name' is taken to name 2 lines"),
        ("wkt.csv", {"Amber": 5}, ""),
        ("wkt-and-centre.csv", {"Amber": 5}, ""),
        ("bridge-inventory.csv", {"市道こはく線": 5.037}, "separate structures, 50 m in all"),
        ("packed-dms.csv", {"packed-dms": 4.525}, "DDDMMSS.s"),
        ("p_ditto2.csv", {"東横線": 2.759}, ""),
        ("p_halfcomma.csv", {"p_halfcomma": 1.124}, ""),
    ],
)
def test_point_lists(source, km, warning):
    result = geo_risk.route(CASES / source)
    assert {route["name"]: route["length_km"] for route in result.summary["routes"]} == approx(
        km, abs=0.002
    )
    assert_told(result, warning)


def test_a_point_lists_structures_hold_to_the_next_point(file):
    assert mix_of(geo_risk.route(CASES / "points-structure.csv")) == approx({"tunnel": 1})
    text = (CASES / "points-structure.csv").read_text("utf-8").replace("68,tunnel", "68,bridge")
    assert mix_of(geo_risk.route(file(text))) == approx({"tunnel": 0.5, "bridge": 0.5}, abs=1e-4)


@pytest.mark.parametrize(
    "source",
    [
        "tokyo-datum.csv",
        "both-datums.csv",
        "日本測地系,\n経度,緯度\n139.6,35.7\n139.65,35.7\n",
        "経度,緯度,測地系\n139.6,35.7,旧測地系\n139.64678,35.70324,JGD2011\n",
        "日本測地系,,世界測地系,\n経度,緯度,経度,緯度\n139.6,35.7,139.59678,35.70324\n139.65,35.7,139.64678,35.70324\n",
        "経度(日本測地系2011),緯度(日本測地系2011)\n139.59678,35.70324\n139.64678,35.70324\n",
    ],
)
def test_the_tokyo_datum_is_shifted(file, source):
    """GSI's rule of thumb for Tokyo is a shift of 11.7 seconds north and 11.6 west."""
    (route,) = geo_risk.route(file(source)).summary["routes"]
    assert (*route["start"], route["length_km"]) == approx(
        (139.6 - 11.6 / 3600, 35.7 + 11.7 / 3600, 4.525), abs=5e-4
    )


@pytest.mark.parametrize(
    "source",
    [
        "z_dms_cols.csv",
        "z_names.csv",
        "地点名,緯度(度.分秒),経度(度.分秒)\n渋谷,35.39288,139.42036\n",
        "地点名,緯度(度分秒),経度(度分秒)\n渋谷,353928.8,1394203.6\n",
        "地点名,緯度(秒),経度(秒)\n渋谷,128368.8,502923.6\n",
        "地点名,緯度,,,経度,,\n,度,分,秒,度,分,秒\n渋谷,35,39,28.8,139,42,3.6\n",
        "地点名,緯度,,,経度,,\n渋谷,35,39,28.8,139,42,3.6\n",
        "site,lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec\n渋谷,35,39,28.8,139,42,3.6\n",
        "site,lat_d,lat_m,lat_s,lon_d,lon_m,lon_s\n渋谷,35,39,28.8,139,42,3.6\n",
        "地点名,緯度(度),緯度(分),経度(度),経度(分)\n渋谷,35,39.48,139,42.06\n",
    ],
)
def test_sites(file, source):
    site = geo_risk.hazard(sites=file(source), sources="sketch").summary["sites"][0]
    assert (site["site"], (site["lon"], site["lat"])) == ("渋谷", SHIBUYA)


@pytest.mark.parametrize(
    ("source", "areas"),
    [
        ("b_dms_cols.csv", {"本屋": 1200}),
        ("b_merged_head.xlsx", {"本屋": 1200, "車庫": 15400}),
        ("b_average2.csv", {"本屋": 1200, "車庫": 15400}),
        ("建物名,Is値,延床面積(坪)\n本屋,0.35,121\n", {"本屋": 400}),
    ],
)
def test_buildings(file, source, areas):
    result = geo_risk.buildings(file(source), pgv=100, vs30=300, sources="sketch")
    rows = result.summary["buildings"]
    assert {row["name"]: row["floor_area_m2"] for row in rows} == approx(areas)
    assert rows[0].get("lon") is None or (rows[0]["lon"], rows[0]["lat"]) == SHIBUYA


def test_an_area_merged_over_two_rows_is_not_counted_twice(tmp_path):
    path = workbook(
        tmp_path / "b.xlsx", ["A2:A3", "C2:C3"], 一覧="建物名,Is値,延床面積\n本屋,0.35,1200\n,0.5,"
    )
    with pytest.raises(geo_risk.InputError, match="count twice"):
        geo_risk.buildings(path, pgv=100)


def test_catalogues(file):
    def ael(source):
        return geo_risk.viaduct(
            CASES / "viaduct.toml", at=[(139.70, 35.66)], catalogue=file(source)
        ).summary["ael"]

    assert ael("c_jp2.csv") == ael(
        (CASES / "c_jp2.csv").read_text("cp932").replace("震源の深さ", "深さ")
    )
    decimal = ["year,lat,lon,depth,mag"]
    for line in (CASES / "c_jma.csv").read_text("utf-8-sig").splitlines()[1:]:
        date, _, _, *angles, depth, magnitude, _ = line.split(",")
        lat, lon = (
            float(angle.split("°")[0]) + float(angle.split("°")[1][:-2]) / 60 for angle in angles
        )
        decimal.append(f"{date[:4]},{lat},{lon},{depth[:-3]},{magnitude}")
    assert ael("c_jma.csv") == approx(ael("\n".join(decimal)))


def test_a_full_width_space_in_a_library():
    assert geo_risk.read_library(CASES / "l_zenspace.toml").structures["steel_deck"].beta == 0.5


def test_rows_are_counted_before_the_text_is_decoded(tmp_path, monkeypatch):
    monkeypatch.setattr(
        limits, "FEATURES", Limit(100, limits.FEATURES.what, limits.FEATURES.remedy)
    )
    (tmp_path / "t.csv").write_bytes(b"lon,lat\n" + b"139,35\n" * 500 + b"\x81\xff\x90")
    with pytest.raises(geo_risk.InputError, match="over the limit"):
        geo_risk.route(tmp_path / "t.csv")


NAMES = st.text("ABCDEFGHJKあいうえ線区案", min_size=2, max_size=8)
MEANINGFUL = st.one_of(
    st.tuples(NAMES, st.sampled_from(["トンネル", "viaduct", "盛土(補強)", "昭和39年", "1985"])),
    st.tuples(
        NAMES.map("補強{}".format) | NAMES.map("{}単位".format) | NAMES.map("竣工年{}".format),
        st.just("x"),
    ),
)


@given(
    sheet=NAMES,
    rows=st.sampled_from(["起点,終点,構造種別\n2,3,橋梁", "メモ", "a,b\n1,2"]),
    column=MEANINGFUL,
    at=st.integers(0, 3),
)
def test_an_added_sheet_or_meaningful_column_is_named_in_a_warning(
    tmp_path_factory, sheet, rows, column, at
):
    table = [["起点", "終点", "構造種別"], ["0.5", "1", "橋梁"]]
    for cells, added in zip(table, column, strict=True):
        cells.insert(at, added)
    sheets = {"台帳": "\n".join(map(",".join, table)), sheet: rows}
    result = along(workbook(tmp_path_factory.mktemp("book") / "t.xlsx", **sheets))
    assert mix_of(result) == approx(BRIDGE, abs=1e-4)
    assert f"sheets are not read: {sheet!r}" in told(result)
    assert f"column {column[0]!r} is not used" in told(result)


def test_the_terminal_and_the_page_show_the_account(cli, file, tmp_path):
    table = file("台帳\n起点(m),終点(m),構造種別,備考\n500,1000,橋梁,塗替\n")
    output = cli("route", CASES / "line5km.geojson", structures=table, output="out").output
    for text in (output, (tmp_path / "out/report.html").read_text("utf-8")):
        assert all(part in text for part in ("備考", "row 1 (台帳)", "start: m"))
