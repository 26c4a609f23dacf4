"""Totals say where two routes run on the same track."""

import pytest
import shapely
from pytest import approx

import geo_risk
from tests.made_up import GEOD, START, straight

NORTH = 0
EAST = 90
WEST = 270


def moved(point, azimuth, metres):
    return GEOD.fwd(*point, azimuth, metres)[:2]


JOINS = moved(START, NORTH, 1030)
LEAVES = moved(START, NORTH, 3030)
LINES = {
    "Main": straight(4000),
    "Branch": shapely.LineString(
        [moved(JOINS, WEST, 500), JOINS, LEAVES, moved(LEAVES, EAST, 500)]
    ),
    "Beside": straight(4000, start=moved(START, EAST, 8)),
    "Across": straight(300, EAST, moved(moved(START, NORTH, 550), WEST, 150)),
}


@pytest.mark.parametrize(
    ("command", "options", "loss"),
    [
        ("screen", {}, "ael"),
        ("assess", {"samples": 2}, "ael"),
        ("finance", {"samples": 2, "attachment": 1, "limit": 5}, "ael"),
        ("scenario", {"samples": 2, "event": 0}, "loss_mean"),
    ],
)
def test_totals_say_what_they_count_twice(small_world, command, options, loss):
    result = getattr(geo_risk, command)(LINES, **small_world, **options)
    shared = result.summary["shared_track"]
    segments = result.segments
    is_shared = (segments["route"] == "Branch") & segments["start_km"].between(0.45, 2.45)
    twice = segments[loss][is_shared].sum()
    assert (shared["length_km"], shared["length_km_once"]) == approx((2, 9.3))
    assert shared[f"{loss}_once"] == approx(segments[loss].sum() - twice)
    assert any("2.0 km of track are shared" in text for text in result.summary["warnings"])
    assert any("shared track" in text for text in result._page.cautions)


def test_the_page_tells_of_shared_track_once(small_world, tmp_path):
    folder = geo_risk.screen(LINES, **small_world).save(tmp_path / "out")
    page = (folder / "report.html").read_text("utf-8")
    body, appendix = page.split('<details class="appendix"')
    assert (body.count("Counted once"), appendix.count("Counted once")) == (1, 1)


def test_alternatives_are_not_added_up(small_world):
    assert "shared_track" not in geo_risk.compare(LINES, **small_world, samples=2).summary
