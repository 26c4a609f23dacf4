"""Every row, column and word of a fit's tables is used, reported or refused."""

import math

import pandas as pd
import pytest
from pytest import approx
from shapely import LineString

import geo_risk
from geo_risk.commands.fit.evidence import Evidence
from geo_risk.commands.fit.ledger import Ledger
from geo_risk.files.choices import Choices
from tests.made_up import geojson

RIGHT = """quake,section,days,days_basis,cost_bn_yen,poles,cause,evidence
Heron quake,Amber north,21,actual,1.25,1200,damage,read
Heron quake,Amber south,6.5,about,0.4,35,damage,read
Heron quake,琥珀線,400,actual,30.5,12,tsunami,read
青木沖地震,Amber north,0.5,at most,,0,inspection,read
青木沖地震,琥珀線,90,actual,2.5,4,damage,recalled
"""
IN_OKU_YEN = (
    RIGHT.replace("cost_bn_yen", "復旧費(億円)").replace(",1.25,", ",12.5,").replace(",0.4,", ",4,")
)
IN_JAPANESE = """地震名,区間,運休日数,日数区分,復旧費（百万円）,電化柱（本）,原因,根拠
HERON QUAKE,Ａｍｂｅｒ　north,２１日,実績,"1,250",1200,被害,記録
Heron quake,Amber south,6日12時間,約,400,35,損傷,記録
Heron quake,琥珀線,400,実績,30500,12,津波,記録
青木沖地震,Amber north,12時間,以内,－,0,点検,記録
青木沖地震,琥珀線,90,実績,2500,4,被害,記憶
"""
QUAKES = """quake,time_jst,shaking,mw,lon,lat,depth_km,tectonic
Heron quake,1994-10-04,a.csv,6.8,139.55,35.65,12.5,crustal
青木沖地震,2011-03-12,b.csv,6.1,139.75,35.55,40,slab
"""
LATITUDES = {"Amber north": 35.70, "Amber south": 35.66, "琥珀線": 35.62}
OPTIONS = {"vs30": 400, "track_map": "none"}


def eastward(lat, start_lon=139.6, end_lon=139.63):
    return LineString([(start_lon, lat), (end_lon, lat)])


@pytest.fixture
def folder(tmp_path):
    lines = [(eastward(lat), {"name": name}) for name, lat in LATITUDES.items()]
    geojson(tmp_path / "sections.geojson", *lines)
    for name, lowest in (("a", 5.9), ("b", 4.8)):
        records = [
            f"{139.59 + 0.025 * east:.3f},{35.62 + 0.04 * north:.2f},"
            f"{lowest + 0.1 * north - 0.05 * east:.2f}\n"
            for east in range(3)
            for north in range(3)
        ]
        (tmp_path / f"{name}.csv").write_text("lon,lat,intensity\n" + "".join(records))
    (tmp_path / "quakes.csv").write_text(QUAKES, "utf-8")
    return tmp_path


def read(folder, table, **options):
    (folder / "ledger.csv").write_text(table, "utf-8")
    return Ledger.read(folder, **OPTIONS, **options)


def one_row(folder, **cells):
    row = {"quake": "Heron quake", "section": "Amber north", "poles": 3} | cells
    return read(folder, pd.DataFrame([row]).to_csv(index=False))


def told(ledger):
    return " ".join(ledger.log.warnings)


@pytest.mark.parametrize(
    "table",
    [
        *(
            RIGHT.replace("tsunami", word)
            for word in (
                "津波",
                "Tsunami",
                "ＴＳＵＮＡＭＩ",
                "damage (tsunami)",
                "揺れ・津波",
                "停電",
            )
        ),
        RIGHT.replace("recalled", "Recalled").replace("at most", "At_Most"),
        IN_OKU_YEN,
        IN_JAPANESE,
    ],
)
def test_other_words_and_units_give_the_same_records(folder, table):
    right = read(folder, RIGHT).rows
    assert right["days"].tolist() == [21, 6.5, 0.5]
    pd.testing.assert_frame_equal(read(folder, table).rows, right)


@pytest.mark.slow
@pytest.mark.parametrize("table", [RIGHT.replace("tsunami", "津波"), IN_OKU_YEN])
def test_they_give_the_same_fit_and_the_user_sees_what_is_left(folder, cli, table):
    (folder / "ledger.csv").write_text(RIGHT, "utf-8")
    right = geo_risk.fit(folder, name="ours", **OPTIONS)
    (folder / "ledger.csv").write_text(table, "utf-8")
    shown = cli("fit", folder, "-o", folder / "ours.toml", "--vs30", 400, "--track-map", "none")
    assert (folder / "ours.toml").read_text("utf-8") == right.text
    for phrase in ("Rows: 3.", "Rows (Not used): row 4", "was not read in a source: row 6"):
        assert phrase in shown.output


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("cost (million JPY)", "1250"),
        ("Cost_Million_Yen", "1250"),
        ("cost (bn yen)", "1.25"),
        ("被害額（千円）", "1,250,000"),
        ("復旧費億円", "12.5"),
        ("復旧費", "12億5,000万円"),
        ("cost_bn_yen", "12.5億円"),
    ],
)
def test_a_cost_is_read_in_its_unit(folder, header, cell):
    assert one_row(folder, **{header: cell}).rows["cost_bn_yen"].tolist() == approx([1.25])


def test_a_title_may_give_the_unit_and_the_user_may_choose_the_column(folder):
    table = "（単位：百万円）\nquake,section,工事\nHeron quake,Amber north,1250\n"
    ledger = read(folder, table, choices=Choices(columns={"cost": "工事"}))
    assert ledger.rows["cost_bn_yen"].tolist() == [1.25]


@pytest.mark.parametrize(
    ("days", "hours", "closed"),
    [(1, 12, 1.5), (0, 3, 0.125), (2, 0, 2), (1.5, 36, 1.5), (0.5, 12, 0.5), (0, "", 0.25)],
)
def test_days_and_hours_are_parts_or_repeat_each_other(folder, days, hours, closed):
    assert one_row(folder, days=days, hours=hours).rows["days"].tolist() == [closed]


@pytest.mark.parametrize(
    ("cells", "said"),
    [
        ({"cause": "typhoon"}, "column cause.*'typhoon' is not known"),
        ({"cause": "damage+fire"}, "column cause"),
        ({"days": 2, "days_basis": "maybe"}, "column days_basis"),
        ({"cost_bn_yen": 1, "cost_structure": "駅舎"}, "column cost_structure"),
        ({"design": "sturdy"}, "column design"),
        ({"復旧費": 12}, "the unit of '復旧費' is not clear"),
        ({"cost_bn_yen(億円)": 12}, "is not clear"),
        ({"cost (USD)": 12}, "unit 'usd' is unknown"),
        ({"days (months)": 2}, "unit 'months' is unknown"),
        ({"days": 3, "hours": 30}, "disagree"),
    ],
)
def test_what_is_not_understood_is_refused(folder, cells, said):
    with pytest.raises(geo_risk.InputError, match=said):
        one_row(folder, **cells)


@pytest.mark.parametrize(
    ("cells", "said"),
    [
        ({"工事代": 12}, "not used, as the fit knows no such headers: '工事代'"),
        ({"columns": "25 or more"}, "a remark, and no count: row 2 (columns: 25 or more)"),
        ({"evidence": "hearsay"}, "not understood, and they are used: row 2 (hearsay)"),
        ({"cost_structure": "bridge"}, "the figure that it describes is missing"),
        ({"line_class": "urban"}, "'line_class' is not used. Give it as an attribute"),
        ({"days": 2, "cause": "shaking+derailment"}, "several causes"),
        ({}, "quakes.csv: not used, as no record that is used names it: row 3"),
        ({}, "names it: Amber south, 琥珀線"),
    ],
)
def test_what_is_left_is_reported(folder, cells, said):
    assert said in told(one_row(folder, **cells))


def test_a_ledger_without_a_usable_row_says_why(folder):
    with pytest.raises(geo_risk.InputError, match="its cause, 津波, is not the shaking: row 2"):
        one_row(folder, cause="津波")


def test_a_cost_covers_its_structure_or_is_reported(folder):
    stated = {"区間": "Amber north", "路線名": "琥珀線", "構造": "高架橋"}
    geojson(folder / "sections.geojson", (eastward(35.7), stated))
    for word, structure, is_absent in (("高架橋", "viaduct", False), ("Tunnel", "tunnel", True)):
        evidence = Evidence.of(one_row(folder, cost_bn_yen=1, cost_structure=word))
        assert evidence.rows["cost_structure"].tolist() == [structure]
        assert any("that section has none" in note for note in evidence.notes) is is_absent


def test_a_note_decides_nothing(folder):
    assert one_row(folder, days=21, note="WHOLE LINE closed").rows["days"].tolist() == [21]


@pytest.mark.parametrize(
    ("whole_days", "mark", "expected"),
    [(9, "", math.nan), (9, "no", 9), (4, "", 4), (4, "○", math.nan)],
)
def test_a_whole_line_gives_way_to_its_sections(folder, whole_days, mark, expected):
    spans = {"whole": (139.6, 139.63), "west": (139.6, 139.61), "east": (139.61, 139.63)}
    lines = [(eastward(35.7, *span), {"name": name}) for name, span in spans.items()]
    geojson(folder / "sections.geojson", *lines)
    rows = f"Heron quake,whole,{whole_days},{mark},7\nHeron quake,west,2,,\nHeron quake,east,9,,\n"
    ledger = read(folder, "quake,section,days,whole_line,poles\n" + rows)
    assert ledger.rows["days"].tolist() == approx([expected, 2, 9], nan_ok=True)
    assert ledger.rows["poles"][0] == 7
    assert ("row 2 (days" in told(ledger)) is math.isnan(expected)


def test_the_earthquakes_may_be_in_japanese(folder):
    right = read(folder, RIGHT)
    (folder / "quakes.csv").write_text(
        "地震名,発生年月日,観測記録,Ｍｗ,震央経度,震央緯度,深さ(m),地震タイプ\n"
        "Heron quake,h6.10.4,a.csv,6.8,139°33′,35°39′,12500,地殻内\n"
        "青木沖地震,2011/3/12,b.csv,6.1,139°45′,35°33′,40000,Slab\n",
        "utf-8",
    )
    ledger = read(folder, RIGHT)
    assert ledger.rows["design"].tolist() == ["pre-1995", "pre-1995", "retrofitted"]
    for name, arguments in right.quakes.items():
        assert ledger.quakes[name] == {**arguments, "at": [approx(arguments["at"][0])]}


def test_half_an_epicentre_and_a_missing_date_are_reported(folder):
    (folder / "quakes.csv").write_text("quake,shaking,mw\nHeron quake,a.csv,6.8\n")
    warnings = told(one_row(folder))
    assert "needs all of mw, lon and lat: row 2" in warnings
    assert "no date, so their sections are taken as retrofitted: Heron quake" in warnings


def test_a_first_row_without_digits_is_no_header(folder):
    (folder / "quakes.csv").write_text("quake,shaking\nHeron quake,a.csv\nCrane quake,b.csv\n")
    assert list(one_row(folder).quakes) == ["Heron quake", "Crane quake"]
