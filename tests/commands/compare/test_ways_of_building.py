"""These tests cover the ways of building, the parts of a lead, and like terms for new track."""

import pytest
from pytest import approx

import geo_risk
from geo_risk.commands.compare.command import quick_verdict
from geo_risk.commands.registry import Settings
from geo_risk.common.notes import Code
from geo_risk.routes.profile.ways import WAYS
from geo_risk.study.evaluation import Evaluation
from tests.commands.compare.made_up_lines import (
    BENT,
    SWERVING,
    bent,
    compare,
    plain_with_a_hill,
    with_columns,
)
from tests.routes.track_map.drawn_map import LINE, tiles_of, track, written

PLAIN_AND_HILL = {"Plain": LINE, "Hill": bent(2500)}
UNIT_COSTS = {"embankment": 2000, "viaduct": 4000, "bored_tunnel": 3000, "tunnel": 9000}


@pytest.fixture(scope="module")
def terrain(tmp_path_factory):
    return plain_with_a_hill(tmp_path_factory.mktemp("terrain") / "hill.tif")


@pytest.fixture(scope="module")
def viaduct_map(tmp_path_factory):
    return written(tmp_path_factory.mktemp("tiles"), tiles_of([track("raised", 0, 6000)]))


@pytest.fixture
def evaluations(monkeypatch):
    """Return a list that gains the layout of each evaluation."""
    layouts = []
    evaluate = Evaluation.of

    def counted(layout, *arguments, **options):
        layouts.append(layout)
        return evaluate(layout, *arguments, **options)

    monkeypatch.setattr(Evaluation, "of", counted)
    return layouts


def contest_of(result):
    [contest] = result.summary["comparison"]["contests"]
    return contest


def values_of(contest, key="value"):
    return {standing["route"]: standing[key] for standing in contest["standings"]}


def codes_of(result):
    return {note.code for note in result._run.log.warnings}


@pytest.mark.parametrize("unit_costs", [None, UNIT_COSTS])
def test_each_way_equals_a_run_that_is_built_so(terrain, unit_costs):
    options = {"terrain": terrain, "unit_costs": unit_costs}
    result = compare(PLAIN_AND_HILL, build={"Plain": "at-grade", "Hill": "elevated"}, **options)
    table = result.table.set_index("route")
    cases = contest_of(result)["ways"]
    assert [case["way"] for case in cases] == list(WAYS)
    for case in cases:
        alone = compare(PLAIN_AND_HILL, build=case["way"], **options)
        assert values_of(case) == approx(values_of(contest_of(alone)))
        assert case["winner"] == alone.summary["comparison"]["winner"]
        for column in ("rank", "ael", "life_cycle_cost") if unit_costs else ("rank", "ael"):
            in_that_way = table[f"{column}_if_{case['way'].replace('-', '_')}"]
            assert in_that_way.to_dict() == approx(alone.table.set_index("route")[column].to_dict())


def test_a_winner_that_owes_its_lead_to_the_way_of_building_is_not_robust(terrain):
    lines = {"Short": LINE, "Long": bent(-2500)}
    alike = compare(lines, terrain=terrain, build="elevated").summary["comparison"]
    assert (alike["winner"], alike["robust"]) == ("Short", True)
    unlike = compare(lines, terrain=terrain, build={"Short": "elevated", "Long": "at-grade"})
    comparison = unlike.summary["comparison"]
    assert (comparison["best"], comparison["robust"]) == ("Long", False)
    assert not any(case["holds"] for case in contest_of(unlike)["ways"])


def test_existing_track_stays_as_it_is_in_every_way(terrain, viaduct_map):
    result = compare({"Existing": LINE, "Plan": BENT}, terrain=terrain, track_map=viaduct_map)
    contest = contest_of(result)
    assert contest["like_terms"] is None
    by_way = [values_of(case) for case in contest["ways"]]
    assert [ael["Existing"] for ael in by_way] == approx([values_of(contest)["Existing"]] * 3)
    assert len({round(ael["Plan"], 6) for ael in by_way}) == 3


@pytest.mark.parametrize("options", [{}, {"build": "elevated", "mix": "viaduct=1"}])
def test_nothing_more_is_worked_out_without_new_track_or_with_a_given_mix(options, evaluations):
    result = compare(PLAIN_AND_HILL, **options)
    assert len(evaluations) == 1
    assert not {"ways", "lead_parts"} & set(contest_of(result))
    assert not [column for column in result.table if "_if_" in column or "lead_from" in column]


def test_a_quick_verdict_tries_no_other_way(terrain, evaluations):
    options = {"sources": "sketch", "vs30": 300, "terrain": terrain, "build": "elevated"}
    settings = Settings.model_validate(options)
    [contest] = quick_verdict(PLAIN_AND_HILL, settings).contests
    assert (len(evaluations), contest.ways, contest.lead_parts) == (1, None, None)


def test_no_way_is_ranked_if_every_structure_is_stated():
    lines = with_columns({"Dug": LINE, "Raised": LINE}, structure=["bored_tunnel", "viaduct"])
    contest = contest_of(compare(lines, build="elevated"))
    assert "ways" not in contest
    [parts] = contest["lead_parts"]
    assert parts["from_route"] == approx(0, abs=1e-9)


@pytest.mark.parametrize(
    "columns",
    [
        {"build": ["underground", "elevated"]},
        {"build": "elevated", "design": ["modern", "pre-1995"]},
    ],
)
def test_one_line_built_in_two_manners_owes_nothing_to_its_route(terrain, columns):
    result = compare(with_columns({"A": LINE, "B": LINE}, **columns), terrain=terrain)
    [parts] = contest_of(result)["lead_parts"]
    assert parts["ael_difference"] > 0
    assert parts["from_route"] == approx(0, abs=1e-9)
    assert parts["from_building"] == approx(parts["ael_difference"])


def test_two_lines_built_alike_owe_everything_to_their_routes(terrain):
    result = compare(PLAIN_AND_HILL, terrain=terrain, build="elevated")
    assert result.table.set_index("route")["tunnel_km"]["Hill"] > 1
    [parts] = contest_of(result)["lead_parts"]
    assert (parts["from_route"], parts["from_building"]) == (parts["ael_difference"], 0)


def test_the_part_of_the_route_is_the_mean_over_both_ways_and_the_parts_add_up(terrain):
    lines = PLAIN_AND_HILL | {"Bent": BENT}
    builds = {"Plain": "elevated", "Hill": "underground", "Bent": "at-grade"}
    result = compare(lines, terrain=terrain, build=builds)
    contest = contest_of(result)
    ael = values_of(contest)
    ael_by_way = {case["way"]: values_of(case) for case in contest["ways"]}
    assert len(contest["lead_parts"]) == 2
    for parts in contest["lead_parts"]:
        name = parts["route"]
        first = parts["reference"]
        both = [ael_by_way[builds[name]], ael_by_way[builds[first]]]
        assert parts["from_route"] == approx(sum(way[name] - way[first] for way in both) / 2)
        assert parts["from_route"] + parts["from_building"] == approx(ael[name] - ael[first])
    table = result.table
    in_table = table["lead_from_route"] + table["lead_from_building"]
    assert in_table.tolist() == approx(table["ael_difference"].tolist())


def test_an_existing_line_is_built_anew_to_find_the_part_of_its_route(terrain, viaduct_map):
    lines = {"Existing": LINE, "Plan": bent(2500)}
    result = compare(lines, terrain=terrain, track_map=viaduct_map, build={"Plan": "underground"})
    [parts] = contest_of(result)["lead_parts"]
    ael = values_of(contest_of(compare(lines, terrain=terrain, build="underground")))
    assert parts["from_route"] == approx(ael[parts["route"]] - ael[parts["reference"]], rel=0.01)
    assert Code.DESIGNS_DIFFER not in codes_of(result)
    assert any("part of the way of building" in text for text in result.summary["warnings"])


def test_a_saved_study_gives_the_same_parts_without_its_terrain(viaduct_map, tmp_path):
    heights = plain_with_a_hill(tmp_path / "hill.tif")
    result = compare({"Existing": LINE, "Plan": bent(2500)}, terrain=heights, track_map=viaduct_map)
    study = result.save(tmp_path / "out") / "study.toml"
    heights.unlink()
    before = contest_of(result)
    after = contest_of(geo_risk.compare(study=study))
    assert after["lead_parts"] == [approx(parts) for parts in before["lead_parts"]]
    assert list(map(values_of, after["ways"])) == [approx(values_of(way)) for way in before["ways"]]


def test_a_table_of_riders_does_not_stop_the_other_ways(tmp_path):
    stations = tmp_path / "stations.csv"
    rows = [f"{name},{lon},{lat}" for name, (lon, lat) in zip("SN", LINE.coords, strict=True)]
    stations.write_text("\n".join(["name,lon,lat", *rows]), "utf-8")
    riders = tmp_path / "riders.csv"
    riders.write_text("from,to,passengers\nS,N,1000\n", "utf-8")
    plain = compare(PLAIN_AND_HILL, build="elevated")
    ridden = compare(PLAIN_AND_HILL, build="elevated", stations=stations, passengers=riders)
    for without, with_riders in zip(
        contest_of(plain)["ways"], contest_of(ridden)["ways"], strict=True
    ):
        assert values_of(without) == approx(values_of(with_riders))


def test_new_lines_of_different_designs_are_still_warned_of():
    lines = with_columns({"A": LINE, "B": BENT}, design=["modern", "pre-1995"])
    assert Code.DESIGNS_DIFFER in codes_of(compare(lines, build="elevated"))


@pytest.mark.parametrize(("way", "design"), [("underground", None), ("elevated", "pre-1995")])
def test_like_terms_build_an_existing_line_as_the_new_one_is_built(viaduct_map, way, design):
    lines = {"Existing": LINE, "Plan": bent(2500)}
    planned = with_columns(lines, design=[None, design])
    result = compare(planned, track_map=viaduct_map, build={"Plan": way})
    like_terms = contest_of(result)["like_terms"]
    assert like_terms["built_anew"] == {"Existing": [way]}
    assert not any("design" in text for text in result.summary["warnings"])
    both_new = values_of(contest_of(compare(lines, build=way, design=design)))
    assert like_terms["ael"] == approx(both_new, rel=0.005)


def test_like_terms_do_not_depend_on_the_order_of_the_lines(viaduct_map):
    lines = {"Existing": LINE, "East": bent(2500), "West": bent(-2500)}
    options = {"track_map": viaduct_map, "build": {"East": "underground", "West": "at-grade"}}
    forwards = compare(lines, **options)
    backwards = compare({name: lines[name] for name in ("Existing", "West", "East")}, **options)
    assert values_of(contest_of(forwards)) == approx(values_of(contest_of(backwards)))


def test_like_terms_rebuild_only_the_stretch_beside_the_new_track(viaduct_map):
    lines = with_columns({"Existing": LINE, "Copy": SWERVING}, build=[None, "underground"])
    result = compare(lines, track_map=viaduct_map)
    like_terms = contest_of(result)["like_terms"]
    [stretch] = [row for row in like_terms["stretches"] if row["route"] == "Existing"]
    rebuilt_km = stretch["end_km"] - stretch["start_km"]
    assert rebuilt_km == approx(2, abs=0.12)

    # The hazard is even, so each km has the loss of the old viaduct or that of a new subway.
    old_per_km = result.route_table["ael_per_km"][0]
    new_per_km = compare({"A": LINE, "B": LINE}, build="underground").route_table["ael_per_km"][0]
    expected = old_per_km * (6 - rebuilt_km) + new_per_km * rebuilt_km
    assert like_terms["ael"]["Existing"] == approx(expected, rel=0.02)
