import pytest
import shapely
from pytest import approx

import geo_risk
from tests.made_up import geojson, ground_text, straight
from tests.routes.network.test_assemble import line

MAIN = line((0, 0), (0, 8000))
BRANCH = line((0, 3000), (2000, 3000))
SECOND_TRACK = line((5, 0), (5, 8000))


def test_branches_count_and_second_tracks_and_duplicates_do_not(small_world):
    network = shapely.MultiLineString([MAIN, BRANCH, SECOND_TRACK, MAIN])
    result = geo_risk.screen({"net": network}, **small_world)
    separately = geo_risk.assess({"main": MAIN, "branch": BRANCH}, **small_world, samples=2)
    expected = {key: separately.summary["portfolio"][key] for key in ("ael", "ael_p5", "ael_p95")}
    assert result.summary["network"] == approx({"length_km": 10} | expected, rel=0.005)
    lengths_m = result.segments.groupby("branch")["length_m"].sum()
    assert lengths_m.tolist() == approx([8000, 2000], abs=10)


def test_lines_and_hot_spots_are_ranked(tmp_path, small_world):
    def ground(_, lat):
        if 35.62 < lat < 35.63:
            return 2.4
        return 2.35 if 35.65 < lat < 35.657 else 1.0

    (tmp_path / "g.csv").write_text(ground_text(ground))
    lines = {"firm": straight(4000, 90), "marsh": straight(9000)}
    result = geo_risk.screen(lines, sources=small_world["sources"], ground=tmp_path / "g.csv")
    assert result.lines["route"].tolist() == ["marsh", "firm"]
    worst = result.hot_spots.iloc[0]
    assert worst["route"] == "marsh"
    assert [worst["start_km"], worst["end_km"]] == approx([2.3, 3.3], abs=0.25)
    inside = result.segments.query(
        "route == 'marsh' and @worst.start_km <= start_km < @worst.end_km"
    )
    assert worst["ael"] == approx(inside["ael"].sum())


@pytest.mark.parametrize(
    ("command", "table"), [("screen", "hot_spots.csv"), ("compare", "comparison.csv")]
)
def test_the_commands_write_their_tables(cli, tmp_path, small_world, command, table):
    path = geojson(
        tmp_path / "two.geojson",
        (straight(1500), {"name": "a"}),
        (straight(2500, 90), {"name": "b"}),
    )
    assert cli(command, path, "-o", "out", **small_world).exit_code == 0
    assert (tmp_path / "out" / table).read_text("utf-8").count("\n") > 1
