import geopandas as gpd
import pytest
from pytest import approx
from shapely import LineString

from geo_risk.common.notes import Code
from tests.commands.compare.made_up_lines import BENT, SWERVING, bent, compare
from tests.made_up import straight
from tests.release.figures import differences
from tests.routes.track_map.drawn_map import LINE, tiles_of, track, written


def warned(result, words):
    return any(words in text for text in result.summary["warnings"])


def test_dragging_a_point_out_of_a_city_does_not_change_the_class():
    ends = (140.882, 38.25), (140.865, 38.063)
    lines = {
        name: LineString([ends[0], middle, ends[1]])
        for name, middle in (("first", (140.875, 38.13)), ("dragged", (140.915, 38.11)))
    }
    result = compare(lines, segment_length_m=500)
    assert result.route_table["line_class"].nunique() == 1
    assert result.summary["comparison"]["best"] == "first"
    assert not warned(result, "alternatives")


def test_a_drawn_alternative_takes_the_class_of_its_fellow():
    result = compare({"Amber Shinkansen": LINE, "Plan": BENT})
    assert set(result.route_table["line_class"]) == {"shinkansen"}


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"line_class": ["urban", "regional"]}, "different classes"),
        ({"design": ["modern", "pre-1995"]}, "different designs"),
    ],
)
def test_stated_differences_are_warned_of(columns, words):
    lines = gpd.GeoDataFrame({"name": ["A", "B"], **columns}, geometry=[LINE, BENT], crs=4326)
    assert warned(compare(lines), words)


def test_other_ends_are_warned_of_and_another_direction_is_not():
    assert warned(compare({"A": straight(3000), "B": straight(5000)}), "up to 2.0 km apart")
    assert not warned(compare({"A": LINE, "B": BENT.reverse()}), "apart")


def test_a_mapped_line_is_also_ranked_on_like_terms(tmp_path):
    lines = {"Existing": LINE, "Plan": BENT}
    result = compare(lines, track_map=written(tmp_path, tiles_of([track("underground", 0, 6000)])))
    like = result.summary["comparison"]["like_terms"]
    unmapped = compare(lines, build="elevated")
    assert (result.summary["comparison"]["best"], like["order"]) == ("Plan", ["Existing", "Plan"])
    assert like["ael"] == approx(unmapped.route_table.set_index("route")["ael"].to_dict(), rel=1e-3)
    assert "not like terms" in repr(result)
    assert "on like terms, Existing does at least as well" in repr(result)
    assert unmapped.summary["comparison"]["like_terms"] is None


@pytest.mark.parametrize("swerving", [SWERVING, SWERVING.reverse()])
def test_only_the_stretch_that_has_left_the_track_is_put_on_like_terms(tmp_path, swerving):
    tiles = written(tmp_path, tiles_of([track("raised", 0, 6000)]))
    result = compare({"Existing": LINE, "Copy": swerving}, track_map=tiles)
    comparison = result.summary["comparison"]
    assert (comparison["best"], comparison["winner"]) == ("Copy", None)
    off_track, beside_it = comparison["like_terms"]["stretches"]
    assert (off_track["route"], off_track["mix_assumed"]) == ("Copy", True)
    assert (beside_it["route"], beside_it["mix_assumed"]) == ("Existing", False)
    assert [beside_it["start_km"], beside_it["end_km"]] == approx([2, 4], abs=0.06)

    # The hazard is even, so each km has the loss of the viaduct or that of the assumed mix.
    mapped_per_km = result.route_table["ael_per_km"][0]
    assumed_per_km = compare({"A": LINE, "B": LINE}).route_table["ael_per_km"][0]
    levelled_km = beside_it["end_km"] - beside_it["start_km"]
    expected = mapped_per_km * (6 - levelled_km) + assumed_per_km * levelled_km
    assert comparison["like_terms"]["ael"]["Existing"] == approx(expected, rel=0.005)


def test_two_mapped_lines_with_the_same_gap_are_on_like_terms(tmp_path):
    tiles = written(tmp_path, tiles_of([track("raised", 0, 2500), track("raised", 3500, 6000)]))
    comparison = compare({"A": LINE, "B": LINE}, track_map=tiles).summary["comparison"]
    assert (comparison["outcome"], comparison["like_terms"]) == ("tie", None)


def test_an_unrelated_line_changes_no_contest(tmp_path):
    tiles = written(tmp_path, tiles_of([track("raised", 0, 6000)]))
    lines = {"Existing": LINE, "Plan": bent(2500)}
    [alone] = compare(lines, track_map=tiles).summary["comparison"]["contests"]
    crowded = compare(lines | {"Amber Shinkansen": straight(2000, 90)}, track_map=tiles)
    comparison = crowded.summary["comparison"]
    [contest] = comparison["contests"]
    assert (comparison["outcome"], comparison["winner"]) == ("different_ends", None)
    assert contest["winner"] == alone["winner"] == "Existing"
    assert list(differences(alone["standings"], contest["standings"])) == []
    assert crowded.table.set_index("route")["wins"].to_dict() == {
        "Existing": True,
        "Plan": False,
        "Amber Shinkansen": False,
    }


def test_the_order_on_like_terms_leaves_no_assumption_on_the_mapped_line(tmp_path):
    tiles = written(tmp_path, tiles_of([track("underground", 0, 6000)]))
    result = compare({"Existing": LINE, "Plan": BENT}, track_map=tiles)
    assert result.summary["comparison"]["like_terms"]["mapped"] == ["Existing"]
    of_mix = [note for note in result._run.log.assumptions if note.code is Code.MIX_ASSUMED]
    # One note is on its way of building, and one on its mix.
    assert [note.routes for note in of_mix] == [("Plan",), ("Plan",)]
    assumptions = result.summary["assumptions"]
    assert not any("Existing" in text and "mix" in text for text in assumptions)


def test_the_note_on_the_ends_names_the_two_routes_that_are_farthest_apart():
    result = compare({"A": straight(3000), "B": straight(3500), "C": straight(6000)})
    first_note = result._notes[0]
    assert first_note.code is Code.ENDS_APART
    assert first_note.routes == ("A", "C")


def test_an_assumed_mix_leaves_a_small_lead_in_doubt():
    lines = {"Straight": LINE, "Bent": BENT}  # 6.5% longer
    assert 0.5 < compare(lines).summary["comparison"]["best_probability"] < 0.7
    assert compare(lines, mix="viaduct=1").summary["comparison"]["best_probability"] == 1
    assert compare({"A": LINE, "B": LINE}).summary["comparison"]["best_probability"] == approx(0.5)


def test_lengths_of_works_and_the_present_value_of_the_difference():
    table = compare(
        {"Straight": LINE, "Bent": BENT},
        mix="viaduct=0.5,bored_tunnel=0.3,tunnel=0.1,bridge=0.1",
        years=2,
        discount_rate=0.1,
    ).table
    assert table.loc[0, ["viaduct_km", "tunnel_km", "bridge_km"]].tolist() == approx([3, 2.4, 0.6])
    gap = table["ael"][1] - table["ael"][0]
    assert table["ael_difference_present_value"].tolist() == approx([0, gap / 1.1 + gap / 1.21])


def test_the_japanese_page_does_not_call_bored_tunnels_cut_and_cover(tmp_path):
    result = compare({"Straight": LINE, "Bent": BENT}, mix="bored_tunnel=1", lang="ja")
    page = (result.save(tmp_path) / "report.html").read_text("utf-8")
    assert ">トンネル（km）<" in page
    assert "開削トンネル（km）" not in page
