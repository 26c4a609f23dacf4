import openpyxl
import pytest

from geo_risk import InputError
from geo_risk.files.tables.header_search import Wanted
from geo_risk.files.tables.table import read_table

COLUMNS = {"name": ("name", "名称"), "lon": ("lon", "経度"), "lat": ("lat", "緯度")}


def values(path):
    rows = read_table(path, Wanted(COLUMNS, ("lon", "lat")))
    return [(row.text("name"), row.number("lon"), row.number("lat")) for row in rows]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp932"])
@pytest.mark.parametrize(
    "text",
    [
        "name,lon,lat\n東京,139.75,35.5\n",
        'Survey, 2020\r\n\r\nLAT ,"Lon (deg)",Name\r\n,,\r\n"35,5","139,75",東京\r\n',
        "名称;経度;緯度\n東京;139,75;35,5",
        "# made up\n名称\t緯度\t経度\n# note\n東京\t３５．５\t１３９．７５\n",
    ],
)
def test_tables_as_people_save_them(tmp_path, text, encoding):
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    assert values(tmp_path / "t.csv") == [("東京", 139.75, 35.5)]


def test_a_workbook_with_the_table_on_its_second_sheet(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet()
    for row in (["Sites"], [], [None, "名称", "緯度", "経度"], [None, "東京", 35.5, "139.75"]):
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    assert values(tmp_path / "t.xlsx") == [("東京", 139.75, 35.5)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n", "no header row was found among 'a', 'b'"),
        ("", "the table is empty"),
        (",,\n\n", "the table is empty"),
        ("lon,lat\n", "no rows"),
        ("lon,lat\n139,35\n139,\n", "row 3, column lat: the cell is empty"),
        ("lon,lat\n139,north\n", "row 2, column lat: 'north' is not a number"),
        ("lon,lat\n139,75,35,5\n", "row 2: there are 4 cells under 2 headers"),
        ("lon,lat,lat\n139,35,36\n", "several columns could be lat: 'lat' .B., 'lat' .C."),
    ],
)
def test_bad_tables(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        values(tmp_path / "t.csv")


def test_utf_8_with_a_stray_byte_is_not_taken_for_a_code_page(tmp_path):
    (tmp_path / "t.csv").write_bytes(
        "name,lon,lat\nSébastopol Pérec ".encode() + b"No\xebl,2.3,48.8\n"
    )
    with pytest.raises(InputError, match="line 2: the text's encoding cannot be told"):
        values(tmp_path / "t.csv")
