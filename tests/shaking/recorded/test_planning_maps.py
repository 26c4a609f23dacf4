"""Official maps of an assumed earthquake, as tables by mesh code."""

import gzip
import io
import math
import zipfile

import numpy as np
import openpyxl
import pytest
from pytest import approx

from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.runlog import RunLog
from geo_risk.files.choices import Choices
from geo_risk.routes.read_options import Reading
from geo_risk.shaking.recorded.by_content import read_recorded
from geo_risk.shaking.recorded.meshes import tables
from geo_risk.shaking.recorded.records import Stations

# Tokyo Station's 1 km mesh, 53394611, starts at 139.7625 E, 35.675 N, and is 45" by 30".
WEST = 139.7625
SOUTH = 35.675
QUARTERS = {"5339461111": 5.1, "5339461114": 5.6, "5339461132": 6.2, "5339461143": 6.7}


def place(east, north):
    """Return the point at these shares of the 1 km mesh."""
    return WEST + east * 45 / 3600, SOUTH + north * 30 / 3600


IN_QUARTERS = [place(0.1, 0.1), place(0.4, 0.4), place(0.4, 0.6), place(0.6, 0.9)]


def rows(form, end="\r\n"):
    return "".join(form.format(code=code, value=value) + end for code, value in QUARTERS.items())


CONDITIONAL = (
    "#\r\n# VER. = 1.0\r\n#\r\n# DATE = 2020-01-31\r\n#\r\n# UPDATED\r\n"
    "# CODE, AVE_SI, I45_PS, I50_PS, I55_PS, I60_PS\r\n"
) + rows(" {code} , {value:.5e}, 9.9e-01, 8.0e-01, 5.0e-01, 1.0e-01")
SCENARIO = "# 想定地震地図\n# 135.0, 34.0\n# CODE, BV, BI, EB, AMP, SI\n" + rows(
    "{code},31.5,4.9,600,0.4,{value}", "\n"
)
PLAIN = "メッシュコード,計測震度\r\n" + rows("{code},{value}")


def zipped(**members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(f"maps/{name}.csv", text)
    return packed.getvalue()


def workbook(*sheets):
    book = openpyxl.Workbook()
    for lines in sheets:
        sheet = book.create_sheet()
        for line in lines:
            sheet.append(line)
    packed = io.BytesIO()
    book.save(packed)
    return packed.getvalue()


SHEET = [
    ["想定地震の震度"],
    ["メッシュ", "震度"],
    *([int(code), i] for code, i in QUARTERS.items()),
]


@pytest.fixture
def log():
    return RunLog()


@pytest.fixture
def read(tmp_path, log):
    def read(content):
        path = tmp_path / "map.csv"
        path.write_bytes(content.encode("cp932") if isinstance(content, str) else content)
        return read_recorded(path, None, Reading(), log)

    return read


@pytest.fixture
def at(read, log):
    def at(content, *points):
        lon, lat = np.array(points or IN_QUARTERS).T
        shaking = read(content).at(lon, lat, lambda row: msg("row {row}", row=row), log)
        return 2.68 + 1.72 * shaking.ln_pgv / math.log(10)

    return at


LAYOUTS = {
    "conditional": CONDITIONAL,
    "scenario": SCENARIO,
    "zip with a fault": zipped(map=CONDITIONAL, fault="# LON, LAT\n135.0,34.0\n"),
    "gzip": gzip.compress(CONDITIONAL.encode()),
    "saved by Excel": "#,,,,,\n# CODE, AVE_SI,A,B,C,D\n" + rows("{code},{value:.2E},1,1,1,1"),
    "unicode text": PLAIN.replace(",", "\t").encode("utf-16"),
    "utf-8": PLAIN.encode("utf-8-sig"),
    "semicolons": PLAIN.replace(",", ";").replace(".", ","),
    "old Mac": PLAIN.replace("\r\n", "\r"),
    "spaces": "# CODE  AVE_SI\n" + rows("  {code}   {value}"),
    "no header": rows("{code},{value}"),
    "floats": "mesh,intensity\n" + rows("{code}.0,{value}"),
    "prefecture": "県の想定\nNo,市町村,3次メッシュ,250mメッシュ,基盤震度,SI値,計測震度,震度階\n"
    + rows('1,"甲,乙",53394611,"{code}",4.4,55,{value},6強')
    + "※ 注記\n",
    "workbook": workbook([["説明"]], SHEET),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_place_takes_the_intensity_of_its_cell(at, layout):
    assert at(LAYOUTS[layout]) == approx(list(QUARTERS.values()))


@pytest.mark.parametrize(
    ("code", "others"),
    [
        ("53394611", ["53394612", "53394621"]),
        ("533946112", ["533946113", "533946114"]),
        ("5339461123", ["5339461132", "5339461124"]),
        ("5339461136", ["5339461163", "5339461137"]),  # 100 m
        ("53394611234", ["53394611233", "53394611232"]),
        ("53394611364", ["53394611363", "53394611362"]),  # the quarters of 100 m
        ("533946110713", ["533946111307", "533946110712", "533946110613"]),  # Tokyo's
    ],
)
def test_every_size_of_mesh_is_placed(at, code, others):
    table = f"メッシュ,S\n{code},6.3\n" + "".join(f"{other},4.1\n" for other in others)
    assert at(table, place(0.68, 0.39)) == approx([6.3])


def test_the_finer_cell_counts_where_a_map_has_two_sizes(at):
    assert at(PLAIN + "53394611,4.2\n", place(0.1, 0.1), place(0.9, 0.1)) == approx([5.1, 4.2])


def test_codes_that_end_in_n_are_on_the_tokyo_datum(at):
    # In Tokyo, that datum's longitudes are 11.6" greater, and its latitudes 11.7" less.
    moved = [(lon - 11.6 / 3600, lat + 11.7 / 3600) for lon, lat in IN_QUARTERS]
    table = "# CODE, AVE_SI\n" + rows("{code}N,{value}")
    assert at(table, *moved) == approx(list(QUARTERS.values()))
    assert at(table.replace("N,", ",", 1)) == approx(list(QUARTERS.values()))


@pytest.mark.parametrize("nothing", ["", "0", "0.0", "-999", "9999", "-", "NaN"])
def test_water_takes_the_nearest_cell_and_places_beyond_the_map_are_not_known(at, nothing):
    table = f"mesh,intensity\n5339461111,5.1\n5339461112,{nothing}\n5339461244,{nothing}\n"
    found = at(table, place(0.4, 0.1), place(1.9, 0.9), (135.5, 34.7))
    assert found == approx([5.1, np.nan, np.nan], nan_ok=True)


def test_classes_count_as_their_midpoints(at):
    table = "mesh,震度\n5339461111,4\n5339461114,5強\n5339461132,6弱\n5339461143,7\n"
    assert at(table) == approx([4.0, 5.25, 5.75, 6.75])


def test_a_map_is_read_across_its_blocks_and_only_near_the_places(at, monkeypatch):
    monkeypatch.setattr(tables, "_BLOCK_BYTES", 50)
    table = PLAIN + "5235042811,broken\r\n" * 40
    assert at(table) == approx(list(QUARTERS.values()))
    with pytest.raises(InputError, match="row 46: 'x' is no JMA"):
        at(table + "5339461112,x")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("メッシュ,震度\n5.33946E+11,6.1\n", "row 2: a spreadsheet has rounded"),
        (PLAIN + "5339461112,45.2\n", "row 6: '45.2' is no JMA instrumental"),
        (PLAIN + "5339461112,5,2\n", "row 6: the row does not match"),
        (PLAIN + "5339461112", "row 6: the row does not match"),
        (PLAIN + "53394", "row 6: '53394' is no mesh code"),
        (PLAIN + "5339461115,5.2\n", "row 6: '5339461115' is no mesh code"),
        (PLAIN + "5339461111,6.4\n", "row 6: the mesh 5339461111 has another intensity in row 2"),
        ("メッシュ番号,震度\nA-17,6.1\n", "no row of the table has a mesh code"),
        ("mesh,震度階\n5339461111,6\n", "'6' is no JMA class"),
        ("mesh,SI\n5339461111,6.5\n", "no column of intensity"),
        ("# CODE, JCODE, AVS, ARV\n5339461111,5,300.0,1.4\n", "no column of intensity"),
        ("mesh,震度_東側,震度_西側\n5339461111,6.5,5.5\n", "several columns could be intensity"),
        ("mesh,intensity\n5235042811,6.5\n", "no intensity anywhere on the routes"),
        (zipped(case1=PLAIN, case2=PLAIN), "several maps: case1.csv, case2.csv"),
        (workbook(SHEET, SHEET), "several sheets hold a map"),
    ],
    ids=lambda value: value[-20:] if isinstance(value, str) else "packed",
)
def test_a_bad_map_is_refused(at, content, words):
    with pytest.raises(InputError, match=words):
        at(content)


def test_the_user_chooses_among_several_cases(at):
    with Choices(columns={"intensity": "震度_西側"}).in_force():
        assert at("mesh,震度_東側,震度_西側\n53394611,6.5,5.5\n", place(0.5, 0.5)) == approx([5.5])


def test_a_guessed_column_is_named(at, log):
    at("ID,S\n" + rows("{code},{value}"))
    assert log.warnings == ["map.csv: the column 'S' is read as intensity."]


def test_a_table_with_positions_is_of_stations_unless_its_mesh_is_chosen(read, log):
    header = "mesh,lon,lat,intensity\n"
    stations = "".join(f"533946{n}011,139.75,35.{670 + n * 8},5.{n}\n" for n in range(10))
    cells = "".join(f"53394611{n}0,139.763,35.{6754 + n * 8},5.{n}\n" for n in range(10))
    assert isinstance(read(header + stations), Stations)
    assert not any("official map" in warning for warning in log.warnings)
    with log.listening():
        assert isinstance(read(header + cells), Stations)
    assert any("add mesh=mesh to" in warning for warning in log.warnings)
    with Choices(columns={"mesh": "mesh"}).in_force():
        assert not isinstance(read(header + cells), Stations)
