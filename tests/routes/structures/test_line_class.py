"""Where a segment's class, design and default mix come from."""

import geopandas as gpd
import pytest
import shapely
from pytest import approx

import geo_risk
from tests.made_up import geojson, straight

COUNTRY = (138.0, 36.5)
_CURVE = "beta = 0.5\nstates = [{median = 60, loss = 5, days = 1}]\n"
LIBRARY = f"""format = 2
[structures.viaduct]\nshare = 0.5\n{_CURVE}
[structures.embankment]\nshare = 0.5\n{_CURVE}
[structures.tunnel]\n{_CURVE}
[line_classes.shinkansen]\nmix = {{viaduct = 1}}
[line_classes.urban]\nmix = {{viaduct = 0.25, embankment = 0.75}}
[line_classes.regional]
"""


@pytest.fixture
def read(tmp_path):
    (tmp_path / "library.toml").write_text(LIBRARY, "utf-8")

    def route(*features, table=None, stem="lines", file=None, **options):
        if table:
            options["structures"] = tmp_path / "table.csv"
            options["structures"].write_text(table, "utf-8")
        file = file or geojson(tmp_path / f"{stem}.geojson", *(features or [line()]))
        return geo_risk.route(file, **{"library": tmp_path / "library.toml"} | options)

    return route


def line(**fields):
    return straight(1000, start=COUNTRY), fields


def entry(result):
    return result.summary["routes"][0]


def initials(result, column):
    return "".join(word[0] for word in result.segments[column])


def halves():
    first = straight(500, start=COUNTRY)
    return first, straight(500, start=first.coords[-1])


def test_with_nothing_known_all_is_assumed_and_said(read):
    result = read()
    found = entry(result)
    assert (found["line_class"], found["design"], found["mix_assumed"]) == (
        "regional",
        "retrofitted",
        1,
    )
    assert found["assumed"] == ["line_class", "design", "mix"]
    assert found["mix"] == {"viaduct": 0.5, "embankment": 0.5}  # the class has no mix of its own
    assert all(f"`{name}`" in " ".join(result.summary["assumptions"]) for name in found["assumed"])


def test_table_then_attribute_then_option_then_inference(read):
    first, second = halves()
    name = {"name": "Heron Shinkansen"}
    features = (first, name | {"line_class": "urban", "design": "modern"}), (second, name)
    table = "start,end,line_class,design\n0,0.2,regional,\n0.1,0.3,,pre-1995\n"
    result = read(*features, table=table)
    assert (initials(result, "line_class"), initials(result, "design")) == (
        "rruuusssss",
        "mppmmrrrrr",
    )
    assert (entry(result)["line_class"], entry(result)["assumed"]) == (
        "shinkansen",
        ["design", "mix"],
    )
    assert list(result.segments["share_viaduct"]) == approx([0.5] * 2 + [0.25] * 3 + [1] * 5)
    assert not any("without a stated structure" in text for text in result.summary["warnings"])
    result = read(*features, table=table, line_class="regional", design="pre-1995")
    assert (initials(result, "line_class"), initials(result, "design")) == (
        "rruuurrrrr",
        "mppmmppppp",
    )
    assert entry(result)["assumed"] == ["mix"]


def test_the_middle_of_a_segment_decides(read):
    assert (
        initials(read(table="start,end,line_class\n0.04,0.24,urban\n"), "line_class")
        == "uurrrrrrrr"
    )


def test_options_are_idle_where_all_is_stated(read):
    result = read(
        line(line_class="urban", design="modern"), line_class="regional", design="pre-1995"
    )
    assert "`line_class`, `design` have no effect" in result.summary["warnings"][0]


@pytest.mark.parametrize(
    ("fields", "line_class", "design"),
    [
        ({"路線種別": "新幹線", "設計基準": "旧基準"}, "shinkansen", "pre-1995"),
        ({"Line Class": " ＵＲＢＡＮ", "DESIGN": "Pre_1995"}, "urban", "pre-1995"),
        ({"line-class": "都市鉄道", "耐震基準": "新基準"}, "urban", "modern"),
        (
            {"line_class": "在来線", "design": "耐震補強済", "name": "新幹線連絡線"},
            "regional",
            "retrofitted",
        ),
    ],
)
def test_ways_to_write_them(read, fields, line_class, design):
    result = read(line(**fields))
    assert (entry(result)["line_class"], entry(result)["design"], result.summary["warnings"]) == (
        line_class,
        design,
        [],
    )


def test_an_unknown_value_is_an_error_in_a_table_and_a_warning_in_a_feature(read):
    with pytest.raises(
        geo_risk.InputError, match="row 2, column design: 'B2' is no design.*pre-1995, retrofitted"
    ):
        read(table="start,end,design\n0,1,B2\n")
    result = read(line(design="B2"))
    assert "design" in entry(result)["assumed"]
    assert "'B2'" in result.summary["warnings"][0]
    with pytest.raises(geo_risk.InputError, match="shinkansen"):
        read(line_class="branch")


def test_rows_may_overlap_unless_they_disagree(read):
    table = "start,end,structure,line_class\n0,1,,urban\n0.1,0.14,tunnel,urban\n"
    result = read(table=table)
    assert list(result.segments["mix_assumed"][:3]) == approx([1, 0.6, 1])
    assert entry(result)["mix_assumed"] == approx(0.96)
    with pytest.raises(geo_risk.InputError, match="row 4: it overlaps row 2 by 100 m"):
        read(table=table + "0.5,0.6,,regional\n")
    with pytest.raises(geo_risk.InputError, match="row 4: the library has no structure ''"):
        read(table=table + "0.5,0.6,,\n")


def test_a_late_year_infers_modern_unless_the_design_is_stated(read):
    table = (
        "start,end,structure,built,design\n"
        "0,0.3,viaduct,1997,\n"
        "0.3,0.6,viaduct,1998,\n"
        "0.6,1,viaduct,2005,旧基準\n"
    )
    assert initials(read(table=table), "design") == "rrrmmmpppp"
    assert initials(read(table=table, design="retrofitted"), "design") == "rrrrrrpppp"


def test_attributes_follow_reversed_fragments_and_cross_gaps(read):
    first = straight(400, start=COUNTRY)
    second = straight(400, start=straight(600, start=COUNTRY).coords[-1])
    features = (second.reverse(), {"design": "modern"}), (first, {"design": "pre-1995"})
    result = read(*features, start="138.0,36.5")
    assert initials(result, "design") == "ppppppmmmm"
    assert initials(read(*features, end="138.0,36.5"), "design") == "mmmmmmpppp"


def test_of_duplicates_the_one_that_states_them_is_kept(read):
    assert entry(read(line(), line(design="modern")))["design"] == "modern"


def test_branches_keep_their_own(tmp_path, small_world):
    main = straight(1200)
    fork = main.interpolate(0.5, normalized=True).coords[0]
    trunk = shapely.LineString([main.coords[0], fork, main.coords[-1]])
    lines = geojson(
        tmp_path / "a.geojson", (trunk, {}), (straight(300, 90, fork), {"design": "modern"})
    )
    assert initials(geo_risk.screen(lines, **small_world), "design") == "r" * 12 + "mmm"


def test_a_point_holds_until_the_next_that_states_another(read, tmp_path):
    points = [straight(metres, start=COUNTRY).coords[-1] for metres in (0, 300, 600, 1000)]
    rows = zip(["新幹線口", "b", "c", "d"], points, ["pre-1995", "", "modern", ""], strict=True)
    file = tmp_path / "points.csv"
    file.write_text(
        "name,lon,lat,design\n" + "".join(f"{a},{x},{y},{b}\n" for a, (x, y), b in rows), "utf-8"
    )
    result = read(file=file)
    assert (initials(result, "design"), entry(result)["line_class"]) == ("ppppppmmmm", "regional")
    assert initials(read(file=file, end="138.0,36.5"), "design") == "mmmmpppppp"


def n02(kind, owner, operator, name):
    return {"N02_001": kind, "N02_002": owner, "N02_003": name, "N02_004": operator}


SHOWN = {
    "shinkansen": [
        n02("11", "1", "東日本旅客鉄道", "東北"),
        {"rr_code": 11, "inst_code": 1},
        {"highspeed": "yes"},
        {"route_type": "101"},
        {"name": "Tohoku", "sourceName": "東北新幹線"},
        {"name": "Tokaido_Shinkansen"},
    ],
    "subway": [
        n02("12", "3", "横浜市", "1号線"),
        n02("21", "4", "大阪市高速電気軌道", "1号線(御堂筋線)"),
        n02("16", "3", "札幌市", "南北線"),
        {"rr_code": 12, "inst_code": 3},
        {"railway": "subway"},
        {"route": "subway"},
        {"other_tags": '"railway"=>"subway"'},
        {"route_type": 1},
        {"name": "東京都 12号線大江戸線"},
        {"name": "仙台市 南北線"},
        {"operator": "Tokyo Metro"},
        {"name": "都営三田線"},
        {"line_class": "地下鉄"},
        {"railway": "subway", "line_class": "urban"},
    ],
    "urban": [
        n02("21", "3", "東京都", "荒川線"),
        n02("21", "3", "札幌市", "山鼻線"),
        n02("24", "3", "東京都", "日暮里・舎人線"),
        n02("16", "4", "大阪市高速電気軌道", "南港ポートタウン線"),
        {"railway": "tram"},
        {"railway": "monorail"},
        {"route_type": 0},
        {"name": "熊本市 幹線"},
        {"name": "東京都 荒川線"},
        {"name": "東京都 日暮里・舎人線"},
    ],
    "nothing": [
        n02("12", "3", "伊賀市", "伊賀線"),
        n02("13", "4", "箱根登山鉄道", "鋼索線"),
        {"name": "山形新幹線"},
        {"name": "京都市内ルート"},
        {"name": "Metropolitan link"},
        {"railway": "rail", "route": "subway"},
        {"name": "Subway shuttle", "route_type": 3},
    ],
}


@pytest.mark.parametrize(
    ("kind", "fields"), [(kind, fields) for kind, cases in SHOWN.items() for fields in cases]
)
def test_what_the_data_shows(read, kind, fields):
    found = entry(read(line(**fields)))
    assert found["line_class"] == {"subway": "urban", "nothing": "regional"}.get(kind, kind)
    assert ("line_class" in found["assumed"]) == (kind == "nothing")
    assert (found["mix"] == {"tunnel": 1}) == (kind == "subway")


def test_a_file_name_counts_where_the_features_show_nothing(read):
    assert entry(read(stem="shinkansen-lines"))["line_class"] == "shinkansen"
    assert entry(read(line(railway="rail"), stem="shinkansen-lines"))["line_class"] == "regional"
    assert entry(read(stem="metro"))["line_class"] == "regional"


@pytest.mark.parametrize(("length_km", "line_class"), [(90, "urban"), (110, "regional")])
def test_most_of_a_line_within_50_km_of_tokyo_is_urban(read, length_km, line_class):
    result = read(straight(length_km * 1000, start=(139.767, 35.681)), segment_length_m=1000)
    assert set(result.segments["line_class"]) == {line_class}
    assert "line_class" in entry(result)["assumed"]


def test_what_the_user_states_replaces_the_tunnel_of_a_subway(read):
    subway = line(railway="subway")
    assert entry(read(subway, line_class="urban"))["mix_assumed"] == 1
    assert entry(read(subway, line_class="shinkansen"))["mix"] == {"viaduct": 1}
    for result in (read(subway, mix="viaduct=1"), read(subway, totals="length=5,viaduct=5")):
        assert (entry(result)["mix"], entry(result)["mix_assumed"]) == ({"viaduct": 1}, 0)
    assert entry(read(subway, table="start,end,structure\n0,0.3,viaduct\n"))["mix"] == approx(
        {"viaduct": 0.3, "tunnel": 0.7}
    )


def test_a_library_without_classes_reads_none_of_it(read):
    options = {"library": "omine-2011", "table": "start,end,structure,design\n0,0.5,viaduct,B2\n"}
    result = read(line(railway="subway", design="B2"), line_class="urban", **options)
    assert not {"line_class", "design"} & {*result.segments}
    assert (entry(result)["line_class"], entry(result)["assumed"]) == (None, ["mix"])
    [only_assumption] = result.summary["assumptions"]
    assert "chainage runs from km 0 at the south end" in only_assumption
    assert entry(result)["mix"]["embankment"] == approx(0.708 / 2)  # Omine et al. (2011), table 4
    assert "`line_class` has no effect" in result.summary["warnings"][0]
    assert not any("B2" in text for text in result.summary["warnings"])


def test_a_network_gets_a_few_notes(read):
    lines = [
        (straight(1200, start=(138 + number / 100, 36.5)), {"name": f"L{number}"})
        for number in range(30)
    ]
    notes = read(*lines).summary["assumptions"]
    assert len(notes) == 3
    assert all("30 routes" in text and "25 more" in text for text in notes)


def test_the_terminal_shows_them(cli, tmp_path):
    result = cli(
        "route", geojson(tmp_path / "a.geojson", line()), line_class="新幹線", output="out"
    )
    assert "shinkansen" in result.stdout
    assert "(assumed)" in result.stdout


def test_strengthened_lines_carry_them(tmp_path, small_world):
    (tmp_path / "t.csv").write_text(
        "start,end,line_class,design\n0,0.4,shinkansen,\n0.2,0.7,,pre-1995\n", "utf-8"
    )
    result = geo_risk.retrofit(
        straight(1000), structures=tmp_path / "t.csv", budget=60, samples=4, **small_world
    )
    again = geo_risk.assess(study=result.save(tmp_path / "out") / "strengthened-study.toml")
    assert (initials(again, "line_class"), initials(again, "design")) == (
        "ssssuuuuuu",
        "rrppppprrr",
    )
    assert entry(again)["ael"] == approx(result.summary["ael_after"])


def test_a_corridor_has_one_class_and_design(small_world):
    options = {"candidates": 1, "samples": 4, **small_world}
    segments = geo_risk.corridor(
        (139.7, 35.6), (139.715, 35.6), design="modern", **options
    ).segments
    assert {*zip(segments["line_class"], segments["design"], strict=True)} == {("urban", "modern")}


@pytest.mark.parametrize(
    ("file", "where"),
    [
        ("routes/lod/東京都交通局大江戸線.geojson", ()),
        ("routes/n02/tokyo_railway.geojson", "N02_003=12号線大江戸線"),
        ("routes/n02/N02-19_RailroadSection2.shp", "N02_003=12号線大江戸線"),
        ("damage/sections.geojson", "name=東京都 12号線大江戸線"),
    ],
)
def test_the_oedo_line_is_in_tunnel(reference, file, where):
    assert entry(geo_risk.route(reference / file, where=where))["mix"] == {"tunnel": 1}


def test_inference_agrees_with_the_labels_of_the_damaged_sections(reference):
    sections = gpd.read_file(reference / "damage/sections.geojson")
    table = geo_risk.route(sections.drop(columns="line_class"), segment_length_m=2000).table
    agree = table.set_index("route")["line_class"].eq(sections.set_index("name")["line_class"])
    assert agree.mean() > 0.95
