"""A depth is read as prefectures and MLIT write it."""

import pytest

from geo_risk.ground.zones.depths import depth_in
from geo_risk.ground.zones.kinds import Depth


@pytest.mark.parametrize(
    ("text", "low_m", "high_m"),
    [
        ("0.3m以上1.0m未満", 0.3, 1),
        ("0.01m以上 ～ 0.3m未満", 0.01, 0.3),
        ("～0.3m未満", 0, 0.3),
        ("1.0～2.0m", 1, 2),
        ("5.0m～", 5, None),
        ("20m以上", 20, None),
        ("１０ｍ以上２０ｍ未満", 10, 20),
        ("30～50cm", 0.3, 0.5),
        ("50cm以上1m未満", 0.5, 1),
        ("浸水深 3-5m", 3, 5),
        ("1 to 3 m", 1, 3),
        ("<0.5", 0, 0.5),
        ("3.0", 3, 5),
        ("2.99", 1, 3),
        ("34.4m", 20, None),
    ],
)
def test_a_depth_gives_its_class(text, low_m, high_m):
    assert depth_in(text) == Depth(low_m, high_m)


@pytest.mark.parametrize("text", ["0", "0.0m", "浸水なし"])
def test_land_that_stays_dry_is_no_zone(text):
    assert depth_in(text) == "dry"


@pytest.mark.parametrize("text", ["", "深い", "9999", "-1", "5～3m", "1m 2m 3m"])
def test_anything_else_is_not_guessed(text):
    assert depth_in(text) is None
