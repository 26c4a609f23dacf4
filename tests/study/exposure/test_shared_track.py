"""Track that two routes run on."""

import pytest
import shapely
from pytest import approx

import geo_risk
from tests.made_up import GEOD, START, straight

JOIN, PART = (GEOD.fwd(*START, 0, metres)[:2] for metres in (1030, 3030))
LINES = {
    "Main": straight(4000),
    "Branch": shapely.LineString(
        [GEOD.fwd(*JOIN, 270, 500)[:2], JOIN, PART, GEOD.fwd(*PART, 90, 500)[:2]]
    ),
    "Beside": straight(4000, start=GEOD.fwd(*START, 90, 8)[:2]),
    "Across": straight(300, 90, GEOD.fwd(*GEOD.fwd(*START, 0, 550)[:2], 270, 150)[:2]),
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
    shared, segments = result.summary["shared_track"], result.segments
    twice = segments[loss][
        (segments["route"] == "Branch") & segments["start_km"].between(0.45, 2.45)
    ].sum()
    assert (shared["length_km"], shared["length_km_once"]) == approx((2, 9.3))
    assert shared[f"{loss}_once"] == approx(segments[loss].sum() - twice)
    assert any("2.0 km of track are shared" in text for text in result.summary["warnings"])
    assert any("shared track" in text for text in result._page.cautions)


def test_the_page_tells_of_shared_track_once(small_world, tmp_path):
    page = (geo_risk.screen(LINES, **small_world).save(tmp_path / "out") / "report.html").read_text(
        "utf-8"
    )
    body, appendix = page.split('<details class="appendix"')
    assert (body.count("Counted once"), appendix.count("Counted once")) == (1, 1)


def test_alternatives_are_not_added_up(small_world):
    assert "shared_track" not in geo_risk.compare(LINES, **small_world, samples=2).summary
