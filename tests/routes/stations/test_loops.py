"""Riders are laid on rings, and on loops with tails."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import shapely

import geo_risk
from geo_risk.common.runlog import RunLog
from geo_risk.routes.stations.passengers import passengers_by_section
from tests.made_up import GEOD, START

SHAPES = {
    "ring": "JABCDEJ",
    "ring that starts between stations": "EJABCDEJ",
    "loop and then tail": "JABCDEJST",
    "tail and then loop": "TSJABCDEJ",
    "loop between two tails": "TSJABCDEJUV",
    "tail that is run twice": "TSJABCDEJST",
    "loop at each end": "JABCJSKDEFK",
}


def laid(tmp_path, stations, rows, header="起点駅,終点駅,輸送人員"):
    """Return the riders on the sections between stations of one letter, and the warnings."""
    path = tmp_path / "riders.csv"
    lines = [f"{start},{end},{riders}" for (start, end), riders in rows]
    path.write_text("\n".join([header, *lines]), "utf-8")
    sections = pd.DataFrame(pairwise(stations), columns=["from_station", "to_station"])
    log = RunLog()
    riders = passengers_by_section(path, sections.assign(route="Amber"), None, log)
    return riders.tolist(), " ".join(log.warnings)


@pytest.mark.parametrize("stations", SHAPES.values(), ids=SHAPES)
@pytest.mark.parametrize("direction", ["forward", "backward", "mixed", "both"])
def test_each_row_lies_on_its_own_section(tmp_path, stations, direction):
    pairs = {frozenset(pair): pair for pair in pairwise(stations)}
    riders = {key: 100 * number for number, key in enumerate(pairs, 1)}
    rows = []
    for number, (key, pair) in enumerate(pairs.items()):
        if direction == "both":
            rows += [(pair, riders[key] - 30), (pair[::-1], 30)]
        elif direction == "backward" or (direction == "mixed" and number % 2):
            rows.append((pair[::-1], riders[key]))
        else:
            rows.append((pair, riders[key]))
    expected = [riders[frozenset(pair)] for pair in pairwise(stations)]
    assert laid(tmp_path, stations, rows) == (expected, "")


@pytest.mark.parametrize(
    ("stations", "rows", "expected"),
    [
        ("JABCDEJST", {"JD": 1, "DE": 2, "ET": 3}, [1, 1, 1, 1, 2, 3, 3, 3]),
        ("JABCDEJST", {"TJ": 1, "JB": 2, "BC": 3, "CJ": 4}, [2, 2, 3, 4, 4, 4, 1, 1]),
        ("JABCDEJST", {"TE": 1, "EA": 2, "AJ": 3}, [3, 2, 2, 2, 2, 1, 1, 1]),
        ("TSJABCDEJ", {"TE": 1}, [1, 1, *[np.nan] * 5, 1]),
        ("JABCDEJST", {"JJ": 1, "JT": 2}, [1, 1, 1, 1, 1, 1, 2, 2]),
        ("JABCDEJ", {"CC": 1}, [1] * 6),
        # Two stations of one name, far apart, make no loop.
        ("AXBCXD", {"AD": 1}, [1] * 5),
    ],
)
def test_long_rows_go_the_way_in_which_they_follow_on(tmp_path, stations, rows, expected):
    riders, _ = laid(tmp_path, stations, rows.items())
    assert riders == pytest.approx(expected, nan_ok=True)


def test_the_row_that_closes_a_ring_is_not_added_where_the_route_is_open(tmp_path):
    riders, told = laid(tmp_path, "ABCD", {"AB": 1, "CB": 2, "CD": 3, "DA": 50}.items())
    assert riders == [1, 2, 3]
    assert "D–A" in told


@pytest.mark.parametrize(
    "header",
    [
        "起点駅,終点駅,乗車人員",
        "起点駅名,終点駅名,１日平均輸送人員",
        "始点駅,終点駅,駅間通過人員（人／日）",
        "出発駅,到着駅,人数",
        "駅名(自),駅名(至),輸送量",
        "Start station,End station,Ridership",
    ],
)
def test_usual_headers(tmp_path, header):
    assert laid(tmp_path, "ABC", {"AB": 1, "BC": 2}.items(), header) == ([1, 2], "")


def test_a_refusal_names_only_the_column_that_is_missing(tmp_path):
    with pytest.raises(
        geo_risk.InputError, match="needs the columns passengers .*passengers=HEADER"
    ):
        laid(tmp_path, "ABC", {"AB": 1}.items(), "起点駅,終点駅,値")


def at(east_km, north_km):
    lon, lat, _ = GEOD.fwd(*START, 0, north_km * 1000)
    return GEOD.fwd(lon, lat, 90, east_km * 1000)[:2]


@pytest.mark.parametrize("is_reversed", [False, True])
@pytest.mark.parametrize("junction", [(0.06, 0.01), (0.01, 0.06), (0, -0.4)])
def test_the_station_at_the_junction_bounds_both_passes(is_reversed, junction):
    """Its point lies nearer to the loop's start, nearer to its end, or on the tail."""
    corners = [(0, 0), (2, 0), (2, 2), (0, 2), (0, 0), (0, -3)]
    places = {"J": junction, "A": (2, 0), "B": (2, 2), "C": (0, 2), "T": (0, -3)}
    names = "JABCJT"
    if is_reversed:
        corners.reverse()
        names = names[::-1]
    line = shapely.LineString([at(*corner) for corner in corners])
    rows = [(name, *at(*place)) for name, place in places.items()]
    stations = pd.DataFrame(rows, columns=["station", "lon", "lat"])
    sections = geo_risk.route(line, stations=stations).sections
    assert list(zip(sections["from_station"], sections["to_station"], strict=True)) == list(
        pairwise(names)
    )
