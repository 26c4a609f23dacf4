import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import geo_risk
from geo_risk.routes.structures.chainage_table import parse_metres
from tests.made_up import geojson, straight


def with_table(tmp_path, text, routes=None, **options):
    (tmp_path / "s.csv").write_text(text, "utf-8")
    return geo_risk.route(
        routes or straight(1000), structures=tmp_path / "s.csv", **{"mix": "embankment=1"} | options
    )


@pytest.mark.parametrize(
    "text",
    ["12.3", "12,3", "12k300m", "12K300M", "12+300", "１２ｋ３００ｍ", "12 km 300 m", "12,300m"],
)
def test_ways_to_write_a_chainage(text):
    assert parse_metres(text, 1000) == approx(12_300)


@pytest.mark.parametrize(
    ("text", "metres"),
    [("0k050m25", 50.25), ("-0k090m", -90), ("1k5m", 1005), ("12+30", None), ("", None)],
)
def test_odd_chainages(text, metres):
    assert parse_metres(text, 1000) == approx(metres)


@given(st.text("0123456789kKmM+-., ", max_size=12))
def test_any_text_is_a_chainage_or_none(text):
    value = parse_metres(text, 1000)
    assert value is None or abs(value) < 1e15


@pytest.mark.parametrize(
    "text",
    [
        "start_km,end_km,structure\n0.23,0.27,bridge\n0.27,0.5,Viaduct\n",
        "構造物一覧\n種別,起点キロ程,終点キロ程\n高架橋,0k270m,0k500m\n橋梁,0K230M,0+270\n",
        "From (m);To (m);Type\n230;270;bridge\n270;500,0;viaduct\n",
        "起点,延長,構造\n0.23,40,橋りょう\n0.27,230,高架橋\n",
    ],
)
def test_a_40_m_bridge_is_four_tenths_of_its_segment(tmp_path, text):
    result = with_table(tmp_path, text)
    assert result.segments.loc[
        2, ["share_embankment", "share_bridge", "share_viaduct"]
    ].tolist() == approx([0.3, 0.4, 0.3])
    assert result.summary["routes"][0]["mix"] == approx(
        {"viaduct": 0.23, "bridge": 0.04, "embankment": 0.73}
    )
    assert "km 0.000-0.230, 0.500-1.000" in result.summary["warnings"][0]


def test_a_workbook_for_two_routes_overrides_their_attributes(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["路線名", "起点", "終点", "構造"],
        ["a", 12.0, 12.1, "橋梁"],
        [None, 12.1, 12.2, "トンネル"],
        ["b", 12, 12.5, "盛土"],
    ):
        book.active.append(row)
    book.save(tmp_path / "s.xlsx")
    lines = [
        (straight(1000, turn), {"name": name, "structure": "viaduct"})
        for name, turn in (("a", 0), ("b", 90))
    ]
    result = geo_risk.route(
        geojson(tmp_path / "r.geojson", *lines), structures=tmp_path / "s.xlsx", start_km=12
    )
    a, b = (route["mix"] for route in result.summary["routes"])
    assert (a, b) == (
        approx({"viaduct": 0.8, "bridge": 0.1, "tunnel": 0.1}),
        approx({"viaduct": 0.5, "embankment": 0.5}),
    )


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,0.5,bridge\n0.4,0.6,tunnel", "row 3: it overlaps row 2 by 100 m"),
        ("0,0.5,ferry", "row 2: the library has no structure 'ferry'"),
        ("0.5,0.2,bridge", "row 2: the structure ends at or before"),
        ("200,500,bridge", r"row 2: it lies outside route.*header says \(m\)"),
        ("0,,bridge", "row 2, column end: '' is no chainage"),
    ],
)
def test_bad_tables(tmp_path, rows, message):
    with pytest.raises(geo_risk.InputError, match=f"s.csv, {message}"):
        with_table(tmp_path, f"start,end,structure\n{rows}\n")


def test_the_papers_shares_follow_from_its_nine_railways_totals():
    totals = "length=605800,tunnel=40844,bridges_total=135916,viaduct=83332"
    mix = geo_risk.route(straight(100), totals=totals).summary["routes"][0]["mix"]
    assert mix == approx(
        {"viaduct": 0.138, "bridge": 0.087, "tunnel": 0.067, "embankment": 0.708}, abs=0.0005
    )
    with pytest.raises(geo_risk.InputError, match="do not fit"):
        geo_risk.route(straight(100), totals="length=24.2,tunnel=2341")
