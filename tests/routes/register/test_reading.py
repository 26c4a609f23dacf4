"""A register reads the same however it is written, and what is wrong with it is told."""

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
from pytest import approx

import geo_risk
from geo_risk import InputError
from tests.made_up import GEOD, START, straight
from tests.routes.register.made_up import HEADER, LINES, ROWS, listed, register, told

VALUE = "再調達価額(百万円)"
FACTS = ["name", "structure", "design", "built", "strengthened", "column_count"]


def read(assets, lines=LINES, **options):
    return geo_risk.route(lines, assets=assets, **options)


def north(metres, east_m=0):
    lon, lat, _ = GEOD.fwd(*START, 0, metres)
    return GEOD.fwd(lon, lat, 90, east_m)[:2]


def in_shift_jis(folder):
    register().to_csv(folder / "台帳.csv", index=False, encoding="cp932")
    return folder / "台帳.csv"


def in_a_workbook(folder):
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.append(["構造物台帳（2026年3月末）"])
    sheet.append([None] * 6 + ["（単位：千円）"])
    sheet.append(HEADER.replace("(百万円)", "").split(","))
    for row in ROWS:
        sheet.append([*row[:6], row[6] * 1000, *row[7:]])
    sheet.append(["合計", None, None, None, None, None, 5_450_000, None, None, 124])
    book.save(folder / "台帳.xlsx")
    return folder / "台帳.xlsx"


def with_era_years(folder):
    return register(竣工年=["昭和40年", "S47.3", "平成16年度", "平成元年"])


def with_posted_chainage(folder):
    starts = ["0k000m", "0k240m", "０ｋ２７５ｍ", "0k760m"]
    return register(起点=starts, 終点=["0k240m", "0k275m", "0k530m", "1k000m"])


def in_hundreds_of_millions(folder):
    return register(values=[12, 3.5, 15, 24]).rename(columns={VALUE: "再調達価額（億円）"})


def with_units_in_cells(folder):
    return register(values=["1,200", "3億5,000万円", "15億", "2,400,000,000円"])


def in_a_currency_format(folder):
    return register(values=["¥1,200", "\\350", "1 500", "２，４００"])


def in_yen_by_the_sign(folder):
    table = register(values=["¥1,200,000,000", "¥350000000", "¥1500000000", "¥2400000000"])
    return table.rename(columns={VALUE: "再調達価額"})


def in_english(folder):
    headers = "asset_id,name,route,start_km,end_km,structure,value (million JPY),year,retrofitted"
    table = register(耐震補強=["no", "yes", "", "TRUE"])
    return table.set_axis([*headers.split(","), "columns"], axis=1)


def as_a_layer(folder):
    # The lines lie beside the track, and run against it.
    shapes = [
        shapely.LineString([north(row[4] * 1000, 6), north(row[3] * 1000, 6)]) for row in ROWS
    ]
    table = register(起点=None, 終点=None).infer_objects()
    gpd.GeoDataFrame(table, geometry=shapes, crs=4326).to_crs(6677).to_file(folder / "台帳.gpkg")
    return folder / "台帳.gpkg"


def as_points(folder):
    points = [shapely.Point(north((row[3] + row[4]) * 500)) for row in ROWS]
    table = register(起点=None, 終点=None, 延長=[240, 35, 255, 240])
    return gpd.GeoDataFrame(table, geometry=points, crs=4326)


def with_positions(folder):
    points = as_points(folder)
    return pd.DataFrame(points.drop(columns="geometry")).assign(
        経度=points.geometry.x, 緯度=points.geometry.y
    )


def test_each_column_of_the_typical_header_is_used():
    result = read(register())
    assets = listed(result)
    assert assets.index.tolist() == ["K-001", "K-002", "K-003", "K-004"]
    assert assets["structure"].tolist() == ["viaduct", "bridge", "viaduct", "tunnel"]
    assert assets["design"].tolist() == ["pre-1995", "retrofitted", "modern", "retrofitted"]
    assert assets["value"].tolist() == [1200, 350, 1500, 2400]
    assert assets["length_m"].tolist() == approx([240, 35, 255, 240])
    assert assets["柱本数"].tolist() == [60, pd.NA, 64, pd.NA]
    assert "not used" not in told(result)
    assert result.summary["assets"]["total_value"] == 5450


@pytest.mark.parametrize(
    "written",
    [
        in_shift_jis,
        in_a_workbook,
        with_era_years,
        with_posted_chainage,
        in_hundreds_of_millions,
        with_units_in_cells,
        in_a_currency_format,
        in_yen_by_the_sign,
        in_english,
        as_a_layer,
        as_points,
        with_positions,
    ],
)
def test_every_way_of_writing_it_gives_the_same_result(written, tmp_path, small_world):
    plain = geo_risk.screen(LINES, assets=register(), **small_world)
    result = geo_risk.screen(LINES, assets=written(tmp_path), **small_world)
    figures = ["start_km", "end_km", "value", "ael", "loss_475", "p_major_30y"]
    assert listed(result)[FACTS].equals(listed(plain)[FACTS])
    assert listed(result)[figures].to_numpy() == approx(
        listed(plain)[figures].to_numpy(), 1e-5, 1e-5
    )
    assert result.summary["routes"][0]["ael"] == approx(plain.summary["routes"][0]["ael"], 1e-5)
    assert "total" not in told(result)
    assert "unit" not in told(result)


@pytest.mark.parametrize(
    ("words", "design"),
    [
        (
            "済 ○ 〇 有 あり yes 1 補強済 実施済み 完了 H20 2008 平成20年度完了 済(H20) 不要",
            "retrofitted",
        ),
        ("未 × 無 なし no 0 未補強 未実施 未施工 要補強 一部 済(一部) 施工中 2030予定", "pre-1995"),
    ],
)
def test_words_for_strengthening(words, design):
    words = words.split()
    starts = np.arange(len(words)) * 0.05
    columns = {
        "id": words,
        "start": starts,
        "end": starts + 0.05,
        "構造": "高架橋",
        "耐震補強": words,
    }
    assets = listed(read(pd.DataFrame(columns)))
    assert assets["design"].to_dict() == dict.fromkeys(words, design)
    assert not assets["design_assumed"].any()


def test_a_blank_among_marks_is_assumed_not_to_be_strengthened():
    result = read(register(耐震補強=["", "○", "", "不明"]))
    assets = listed(result)
    assert assets["design"].tolist() == ["pre-1995", "retrofitted", "modern", "pre-1995"]
    assert assets["design_assumed"].tolist() == [True, False, False, True]
    assert "assumed not to be: K-001, K-004" in told(result)


def test_a_blank_says_nothing_of_an_earthwork():
    result = read(
        register(構造種別=["盛土", "橋梁", "高架橋", "切土"], 耐震補強=["－", "○", "", ""])
    )
    assert listed(result)["design_assumed"].tolist() == [True, False, False, True]
    assert "pre-1995" not in set(result.segments["design"])
    assert "assumed not to be" not in told(result)


def test_without_any_word_on_strengthening_an_old_asset_takes_the_design_of_its_line():
    assets = listed(read(register(耐震補強=None), design="pre-1995"))
    assert assets["design"].tolist() == ["pre-1995", "pre-1995", "modern", "pre-1995"]
    assert not assets["design_assumed"].any()
    assert listed(read(register(耐震補強=None)))["design_assumed"].sum() == 3


@pytest.mark.parametrize("missing", [None, "", "－", "不明", 0, "#N/A"])
def test_a_missing_value_is_assumed_from_its_kind_and_marked(missing):
    result = read(register(values=[1200, missing, missing, 2400]))
    assets = listed(result)
    # The viaduct is like the other, at 5 a metre. No bridge has a value, so it takes the mean.
    assert assets["value"].tolist() == approx([1200, 35 * 7.5, 255 * 5, 2400])
    assert assets["value_assumed"].tolist() == [False, True, True, False]
    assert "K-002, K-003" in told(result)
    assert result.summary["assets"]["assumed_value"] == approx(35 * 7.5 + 255 * 5)


def test_a_merged_value_counts_once(tmp_path):
    book = openpyxl.Workbook()
    for row in (HEADER.split(","), *ROWS):
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.active.merge_cells("G2:G3")
    book.save(tmp_path / "merged.xlsx")
    result = read(tmp_path / "merged.xlsx")
    assert listed(result)["value"].tolist() == approx(
        [1200 * 240 / 275, 1200 * 35 / 275, 1500, 2400]
    )
    assert "repeated" not in told(result)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (
            register(資産番号=["K-001", "K-002", "ｋ-001", "K-004"]),
            "repeated.*K-001 \\(rows 2, 4\\)",
        ),
        (register(終点=[0.26, 0.275, 0.53, 1.0]), "overlap: K-001 and K-002 \\(20 m\\)"),
        (register(資産番号=None), "4 assets have no ID"),
        (register(路線名=["北線", "南線", "北線", "北線"]), "1 asset is left out.*南線"),
        (register(values=[1.2e6, 3.5e5, 1.5e6, 2.4e6]), "Check the unit"),
        (register().rename(columns={VALUE: "再調達価額"}), "no unit is given"),
        (register().rename(columns={VALUE: "帳簿価額(百万円)"}), "book value"),
    ],
)
def test_what_is_doubtful_is_reported(table, words):
    assert pd.Series([told(read(table))]).str.contains(words).item()


def test_the_two_tracks_of_a_line_do_not_overlap():
    both = pd.concat([register(線別="上り"), register(線別="下り", 資産番号=list("abcd"))])
    result = read(both)
    assert "overlap" not in told(result)
    assert result.summary["assets"]["total_value"] == 2 * 5450
    assert result.summary["assets"]["listed_km"] == approx(0.77)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (register(values=[1, "高い", 1, 1]), "row 3.*no amount of money"),
        (register(values=[1, "5千", 1, 1]), "row 3.*no amount of money"),
        (register(values=[1, "5 20", 1, 1]), "row 3.*no amount of money"),
        (register(values=[1, -5, 1, 1]), "row 3.*not above 0"),
        (
            register(耐震補強=["済", "鋼板", "", ""]),
            "row 3.*whether the asset has been strengthened",
        ),
        (register(柱本数=[1, 2.5, 1, 1]), "row 3.*no count of columns"),
        (register(構造種別=["高架橋", "", "橋", "橋"]), "row 3.*empty"),
        (register(終点=[0.24, 0.275, 0.53, 1.5]), "row 5.*outside"),
        (register(路線名="南線"), "no single route is named '南線'"),
        (register().rename(columns={VALUE: "再調達価額(千円/m)"}), "unit '千円/m' is unknown"),
        (register().rename(columns={VALUE: "value (USD)"}), "unit 'usd' is unknown"),
        (as_points(None).drop(columns="延長"), "how long"),
    ],
)
def test_what_cannot_be_right_stops_the_run(table, words):
    with pytest.raises(InputError, match=words):
        read(table)


def test_an_asset_just_past_the_drawn_end_is_not_lost():
    table = register(起点=[0, 0.24, 0.275, 1.002], 終点=[0.24, 0.275, 0.53, 1.012])
    last = listed(read(table)).loc["K-004"]
    assert (last["start_km"], last["end_km"], last["value"]) == approx((0.99, 1.0, 2400))


def test_a_shape_goes_to_the_nearer_of_two_lines_and_counts_once():
    lines = {"A": straight(1000), "B": straight(1000, start=north(0, 30))}
    shapes = [shapely.LineString([north(100, east), north(200, east)]) for east in (4, 25, 500)]
    columns = {"id": ["a", "b", "far"], "structure": "bridge"}
    result = read(gpd.GeoDataFrame(columns, geometry=shapes, crs=4326), lines)
    assert listed(result)["route"].to_dict() == {"a": "A", "b": "B"}
    assert "does not lie along a route: far" in told(result)


def test_a_shape_lies_at_its_geodesic_distance_on_a_long_edge():
    ends = [GEOD.fwd(*START, 60, metres)[:2] for metres in (21_000, 21_100)]
    columns = {"id": ["a"], "structure": "bridge"}
    layer = gpd.GeoDataFrame(columns, geometry=[shapely.LineString(ends)], crs=4326)
    [asset] = listed(read(layer, straight(43_000, 60))).itertuples()
    assert (asset.start_km, asset.end_km) == approx((21, 21.1), abs=1e-4)


def test_an_asset_across_the_start_of_a_ring_keeps_its_own_length():
    corners = [north(0), north(1000), north(1000, 1000), north(0, 1000), north(0)]
    shape = shapely.LineString([north(0, 150), north(0), north(250)])
    layer = gpd.GeoDataFrame({"id": ["a"], "structure": "viaduct"}, geometry=[shape], crs=4326)
    [asset] = listed(read(layer, shapely.LineString(corners))).itertuples()
    assert asset.length_m == approx(400, abs=1)
    assert GEOD.geometry_length(asset.geometry) == approx(400, abs=1)


def test_the_users_columns_come_back_as_they_were_written(tmp_path):
    table = register(管理区=["0012", "=1+1", "", "7"], kind=list("wxyz"))
    table.to_csv(tmp_path / "own.csv", index=False)
    result = read(tmp_path / "own.csv")
    assert listed(result)["管理区"].tolist() == ["0012", "=1+1", "", "7"]
    assert listed(result)["kind_input"].tolist() == list("wxyz")
    assert "'=1+1" in (result.save(tmp_path / "out") / "assets.csv").read_text("utf-8")
