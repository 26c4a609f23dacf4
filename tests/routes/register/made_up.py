"""This made-up register describes most of a straight line of 1 km."""

import pandas as pd

from tests.made_up import straight

LINES = {"北線": straight(1000)}
HEADER = "資産番号,構造物名,路線名,起点,終点,構造種別,再調達価額(百万円),竣工年,耐震補強,柱本数"
ROWS = [
    ["K-001", "第1高架橋", "北線", 0.0, 0.24, "高架橋", 1200, 1965, "未", 60],
    ["K-002", "鷺川橋梁", "北線", 0.24, 0.275, "橋梁", 350, 1972, "済", None],
    ["K-003", "第2高架橋", "北線", 0.275, 0.53, "高架橋", 1500, 2004, None, 64],
    ["K-004", "鶴山トンネル", "北線", 0.76, 1.0, "トンネル", 2400, 1989, "済", None],
]


def register(**changes):
    """Return the register. Each change replaces a column, or with None removes it."""
    table = pd.DataFrame(ROWS, columns=HEADER.split(","), dtype=object)
    for name, values in changes.items():
        name = "再調達価額(百万円)" if name == "values" else name
        table = table.drop(columns=name) if values is None else table.assign(**{name: values})
    return table


def listed(result):
    """Return the rows of a result's assets that come from the register, by their IDs."""
    assets = result.assets
    return assets[assets["kind"] == "asset"].set_index("asset_id")


def told(result):
    return "\n".join(result.summary["warnings"])
