"""Track is new if it is drawn, moved, off the map or given a build, but never in older work."""

import re

import pandas as pd
import pytest
from pytest import approx

import geo_risk
from tests.made_up import geojson
from tests.routes.track_map import drawn_map
from tests.routes.track_map.drawn_map import TRACKS, line, tiles_of, track, written
from tests.study.new_lines.hills import LINE, RULES, km_of, peak, plain, terrain

SKETCH = {"sources": "sketch", "ground": "sketch"}
BYPASS = line((0, 0), (0, 1500), (400, 2000), (400, 3000), (0, 3500), (0, 6000))


@pytest.fixture(scope="module")
def tiles(tmp_path_factory):
    return written(tmp_path_factory.mktemp("tiles"), tiles_of(TRACKS))


def new_track(result, number=0):
    stretches = result.summary["routes"][number].get("new_track", [])
    keys = ("start_km", "end_km", "reason", "build")
    return [tuple(stretch[key] for key in keys) for stretch in stretches]


def test_a_line_of_which_nothing_is_known_is_not_new(tmp_path):
    result = geo_risk.route(LINE, terrain=terrain(tmp_path, plain))
    assert not new_track(result)
    assert set(result.segments["ground_m"]) == {50}
    assert set(result.segments["design"]) == {"retrofitted"}
    assert "No line is taken as new" in result.summary["warnings"][0]


@pytest.mark.parametrize(
    ("line_class", "way"),
    [
        ("urban", "elevated"),
        ("shinkansen", "elevated"),
        ("regional", "at-grade"),
        ("subway", "underground"),
    ],
)
def test_a_drawn_line_is_modern_and_built_as_its_class_usually_is(line_class, way, tmp_path):
    path = geojson(tmp_path / "plan.geojson", (LINE, {"drawn": True, "line_class": line_class}))
    result = geo_risk.route(path)
    assert new_track(result) == [(0, 10, "drawn", way)]
    assert set(result.segments["design"]) == {"modern"}
    assert set(geo_risk.route(path, design="pre-1995").segments["design"]) == {"pre-1995"}


def test_each_line_takes_its_own_build(tmp_path):
    path = geojson(
        tmp_path / "lines.geojson",
        (LINE, {"name": "A"}),
        (line((100, 0), (100, 5000)), {"name": "B", "build": "地下"}),
        (line((200, 0), (200, 5000)), {"name": "C", "build": "underground"}),
        (line((300, 0), (300, 5000)), {"name": "D", "drawn": True}),
    )
    segments = geo_risk.route(path, build=["at-grade", "C=elevated", "D=existing"]).segments
    builds = segments.groupby("route")["build"].agg(set).to_dict()
    assert builds == {"A": {"at-grade"}, "B": {"underground"}, "C": {"elevated"}, "D": {"existing"}}
    assert "build" not in geo_risk.route(path, build="existing").segments


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        ("sunken", "'sunken' is no way of building"),
        ("X=elevated", "there is no route 'X'"),
        (["elevated", "underground"], "two ways of building"),
    ],
)
def test_a_bad_build_is_refused(build, cause):
    with pytest.raises(geo_risk.InputError, match=cause):
        geo_risk.route(LINE, build=build)


def test_only_the_stretch_that_leaves_the_track_is_new(tiles, tmp_path):
    result = geo_risk.route(BYPASS, track_map=tiles, terrain=terrain(tmp_path, plain))
    [(start_km, end_km, reason, way)] = new_track(result)
    assert (start_km, end_km) == approx((1.5, 1.5 + 2 * 0.640 + 1), abs=0.05)
    assert (reason, way) == ("off_track", "elevated")
    by_source = result.segments.groupby("structure_source")["design"].agg(set).to_dict()
    assert by_source == {"map": {"retrofitted"}, "profile": {"modern"}}
    [warning] = result.summary["warnings"]
    assert "are off the mapped track, and are taken as new" in warning


def test_new_track_meets_the_structures_that_it_joins(tiles, tmp_path):
    land = terrain(tmp_path, plain)
    segments = geo_risk.route(BYPASS, track_map=tiles, terrain=land, build="underground").segments
    heights_m = (segments["rail_m"] - 50).dropna()
    # It leaves a viaduct, and joins an embankment.
    assert heights_m.iloc[0] > RULES.raised_from_m - 1.5
    assert heights_m.min() == approx(-RULES.subway_depth_m, abs=0.26)
    assert heights_m.iloc[-1] > -2.5


def test_mapped_track_is_built_anew_only_by_name(tiles):
    lines = {"Old": drawn_map.LINE}
    kept = geo_risk.route(lines, track_map=tiles, build="underground")
    assert km_of(kept) == km_of(geo_risk.route(lines, track_map=tiles))
    assert "has no effect" in kept.summary["warnings"][0]
    anew = geo_risk.route(lines, track_map=tiles, build="Old=underground")
    assert km_of(anew) == approx({"tunnel": 6}, abs=0.01)


@pytest.mark.parametrize("flaw", ["short gap", "missing tile", "empty tile"])
def test_a_flaw_of_the_map_makes_nothing_new(flaw, tmp_path):
    content = tiles_of([track("ground", 0, 9000)])
    if flaw == "short gap":
        content = tiles_of([track("ground", 0, 4000), track("ground", 4350, 9000, code="2")])
    else:
        with_track = sorted(name for name, tile in content.items() if tile)
        middle = with_track[len(with_track) // 2]
        content = content | {middle: b""}
        if flaw == "missing tile":
            del content[middle]
    old_line = line((0, 0), (0, 9000))
    for build in (None, "elevated"):
        result = geo_risk.route(old_line, track_map=written(tmp_path, content), build=build)
        assert result.summary["routes"][0]["mapped_km"] < 8.9
        assert not new_track(result)


def test_a_build_on_an_edited_line_is_for_its_moved_stretch(tmp_path):
    attributes = {"moved_km": [[2, 3]], "build": "underground"}
    result = geo_risk.route(geojson(tmp_path / "edited.geojson", (LINE, attributes)))
    assert new_track(result) == [(2, 3, "moved", "underground")]


def test_a_structure_that_was_built_long_ago_is_not_new():
    table = pd.DataFrame({"start_km": [0], "end_km": 4, "structure": "viaduct", "built": 1970})
    result = geo_risk.route(LINE, structures=table, build="elevated")
    assert new_track(result) == [(4, 10, "build", "elevated")]


@pytest.mark.parametrize("way", ["elevated", "at-grade", "underground"])
def test_without_terrain_a_new_line_takes_the_mix_of_its_way(way):
    mix = geo_risk.read_library().new_lines.mixes[way].mix_by_landform["terrace"]
    on_terrace = geo_risk.screen(line((-3000, 2000), (-3000, 2100)), build=way, **SKETCH)
    assert on_terrace.summary["routes"][0]["mix"] == approx(mix)


def test_a_shinkansen_keeps_its_own_mix_which_is_modern():
    options = {"line_class": "shinkansen", **SKETCH}
    new = geo_risk.screen(LINE, build="elevated", **options)
    assert km_of(new) == km_of(geo_risk.screen(LINE, **options))


def test_the_table_of_structures_gives_the_same_loss_back(tiles, tmp_path):
    options = {"track_map": tiles, "terrain": terrain(tmp_path, peak(80, 500, 2500)), **SKETCH}
    first = geo_risk.assess(BYPASS, samples=1, **options)
    table = first.save(tmp_path / "out") / "structures.csv"
    again = geo_risk.assess(BYPASS, structures=table, samples=1, **options)
    assert set(again.segments["structure_source"]) == {"stated"}
    assert again.segments["ael"].sum() == approx(first.segments["ael"].sum(), rel=0.003)


def test_a_study_replays_without_its_terrain_and_an_older_one_has_no_new_track(tiles, tmp_path):
    land = terrain(tmp_path, peak(80, 500, 2500))
    first = geo_risk.screen(BYPASS, track_map=tiles, terrain=land, **SKETCH)
    study = first.save(tmp_path / "out") / "study.toml"
    land.unlink()
    assert geo_risk.screen(study=study).segments.equals(first.segments)

    text = re.sub(r"(?m)^terrain = .*\n", "", study.read_text("utf-8"))
    study.write_text(text.replace("format = 4", "format = 3"), "utf-8")
    older = geo_risk.screen(study=study)
    as_it_was = {"build": "existing", "library": "japan-observed-2"}
    as_existing = geo_risk.screen(BYPASS, track_map=tiles, **as_it_was, **SKETCH)
    assert older.segments.equals(as_existing.segments)
    assert older.summary["library_edition"] == 2


def test_a_library_of_format_3_keeps_its_edition(tmp_path):
    for included in ("true", '"japan-observed"'):
        (tmp_path / "own.toml").write_text(f"format = 3\ninclude_builtin = {included}\n")
        assert geo_risk.read_library(tmp_path / "own.toml").edition == 2


def test_the_third_edition_has_more_crews_and_nearly_the_curves_of_the_second():
    second = geo_risk.read_library("japan-observed-2")
    third = geo_risk.read_library()
    assert second.closure.crew_km is None
    assert third.closure.crew_km
    assert third.entries.keys() == second.entries.keys()
    for name, entry in third.entries.items():
        for state, before in zip(entry.states, second.entries[name].states, strict=True):
            assert state.median == pytest.approx(before.median, rel=0.005)
            assert state.loss == pytest.approx(before.loss, rel=0.002)


def test_the_third_edition_keeps_all_of_the_second_that_is_not_fitted():
    of_entries = {"__all__": {"states": {"__all__": {"median", "loss", "days"}}}}
    of_classes = {"repair_factor": True, "median_factors": {"overhead_line"}}
    fitted = {
        "structures": of_entries,
        "equipment": of_entries,
        "line_classes": {"__all__": of_classes},
        "designs": {"pre-1995": {"median_factors": {"concrete"}}},
        "closure": True,
        "fit": {"cost_sigma", "covariance"},
    }
    added = dict.fromkeys(["edition", "new_lines", "electrification", "railway_kinds"], True)
    second = geo_risk.read_library("japan-observed-2").model_dump(exclude=fitted | added)
    third = geo_risk.read_library().model_dump(exclude=fitted | added)
    del third["line_classes"]["road"]
    assert third == second
