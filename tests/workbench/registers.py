"""These are two made-up lines, and a register of their structures in the forms that users have."""

import io
import json

import openpyxl

from tests.workbench.running import collection, feature

NORTH = [[139.62, 35.68], [139.65, 35.67], [139.68, 35.68]]
SOUTH = [[139.70, 35.60], [139.72, 35.62], [139.75, 35.62]]
LINES = collection(feature("北線", NORTH), feature("南線", SOUTH))
MARKUP = '<img src=x onerror="window.hit=1">{number}'
HEADER = [
    *("資産番号", "構造物名", "路線名", "起点", "終点", "構造種別"),
    *("再調達価額(千円)", "竣工年", "耐震補強", "柱本数", "保線区"),
]
ROWS = [
    ["N-001", "第一高架橋", "北線", "0k200m", "0k850m", "高架橋", 5_200_000, "S45", "未", 80, "西"],
    ["N-002", MARKUP, "北線", "0k850m", "0k930m", "橋梁", 900_000, "S45", "済", "", "西"],
    ["N-003", "第二高架橋", "北線", "4k000m", "5k000m", "高架橋", 9_000_000, "H12", "", 120, "東"],
    ["0041", "南高架橋", "南線", "1k000m", "1k400m", "高架橋", "", "S50", "", 48, "南"],
    ["0042", "南トンネル", "南線", "2k000m", "2k600m", "トンネル", 7_000_000, "S50", "", "", "南"],
]  # fmt: skip
"""南高架橋 takes its value from the viaducts of 北線, and their marks make it unstrengthened."""


def lines_file():
    return json.dumps(LINES).encode()


def as_csv(rows=ROWS, header=HEADER, encoding="cp932"):
    def quoted(cell):
        return '"' + str(cell).replace('"', '""') + '"'

    return "".join(",".join(map(quoted, row)) + "\r\n" for row in [header, *rows]).encode(encoding)


def as_workbook():
    """Return the register under a title that alone gives the unit, and with a total."""
    book = openpyxl.Workbook()
    header = [name.removesuffix("(千円)") for name in HEADER]
    total = ["合計", "", "", "", "", "", sum(row[6] or 0 for row in ROWS)]
    for row in (["構造物台帳"], ["（単位：千円）"], header, *ROWS, total):
        book.active.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()
