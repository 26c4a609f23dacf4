import pytest
from pytest import approx

import geo_risk
from tests.commands.compare.made_up_lines import BENT, SWERVING, bent, compare, with_columns
from tests.made_up import GEOD, geojson
from tests.routes.track_map.drawn_map import LINE, line, tiles_of, track, written

UNIT_COSTS = {"embankment": 2000, "viaduct": 4000, "tunnel": 9000}
MIX = {"viaduct": 0.25, "embankment": 0.75}
COST_OF_MIX = 0.25 * 4000 + 0.75 * 2000
PRICED_WHOLE = "all of it is priced"


def km_of(shape):
    return GEOD.geometry_length(shape) / 1000


def costs_of(result):
    return {route["name"]: route["construction_cost"] for route in result.summary["routes"]}


def warnings_with(result, words):
    return [text for text in result.summary["warnings"] if words in text]


def test_new_track_costs_its_km_times_its_shares_times_their_unit_costs():
    result = compare({"A": LINE, "B": BENT}, build="elevated", mix=MIX, unit_costs=UNIT_COSTS)
    assert costs_of(result) == approx({"A": 6 * COST_OF_MIX, "B": km_of(BENT) * COST_OF_MIX})
    assert result.summary["comparison"]["by"] == "life_cycle_cost"
    parts = result.summary["routes"][0]["cost_by_structure"]
    assert {part["structure"]: part["km"] for part in parts} == approx(
        {"viaduct": 1.5, "embankment": 4.5}
    )
    assert not warnings_with(result, "no effect")
    assert not warnings_with(result, PRICED_WHOLE)

    blocks = result._page.sections[0].blocks
    [table] = [block for block in blocks if block.title == "Construction cost by structure"]
    assert ["A", "viaduct", "1.50", "4,000", "6,000"] in table.rows
    assert ["A", "Total", "6.00", "", "15,000"] in table.rows
    assert "structures only" in table.note


def test_a_cost_of_its_own_wins_over_unit_costs_and_those_win_over_the_cost_per_km():
    options = {"mix": MIX, "unit_costs": UNIT_COSTS, "costs": {"B": 7}, "cost_per_km": 1}
    result = compare({"A": LINE, "B": BENT}, build="elevated", **options)
    assert costs_of(result) == approx({"A": 6 * COST_OF_MIX, "B": 7})
    assert warnings_with(result, "no effect")


def test_only_a_line_of_which_nothing_is_known_is_priced_whole():
    lines = {"Old": LINE, "Unknown": BENT}
    result = compare(lines, build={"Old": "existing"}, mix=MIX, unit_costs=UNIT_COSTS)
    assert costs_of(result) == approx({"Old": 0, "Unknown": km_of(BENT) * COST_OF_MIX})
    [warning] = warnings_with(result, PRICED_WHOLE)
    assert warning.startswith("Unknown")


def test_mapped_track_costs_nothing_even_where_like_terms_take_it_as_new(tmp_path):
    tiles = written(tmp_path, tiles_of([track("raised", 0, 6000)]))
    same_for_all = dict.fromkeys(UNIT_COSTS, 1000)
    result = compare({"Existing": LINE, "Copy": SWERVING}, track_map=tiles, unit_costs=same_for_all)
    new_km = result.summary["routes"][1]["new_km"]
    assert new_km == approx(2.1, abs=0.15)
    expected = {"Existing": 0, "Copy": 1000 * new_km}
    assert costs_of(result) == approx(expected)
    [contest] = result.summary["comparison"]["contests"]
    assert contest["like_terms"]["built_anew"]
    for case in (contest, *contest["ways"]):
        costs = {row["route"]: row["construction_cost"] for row in case["standings"]}
        assert costs == approx(expected)


def test_the_track_that_completes_a_route_costs_nothing(tmp_path):
    existing = geojson(tmp_path / "existing.geojson", (LINE, {"name": "Amber"}))
    short = line((0, 0), (600, 1000), (0, 2000))
    options = {"along": existing, "end": "{},{}".format(*LINE.coords[-1]), "mix": MIX}
    result = compare({"Short": short, "Wide": bent(2500)}, unit_costs=UNIT_COSTS, **options)
    assert costs_of(result)["Short"] == approx(km_of(short) * COST_OF_MIX, rel=1e-3)


def test_unit_costs_that_leave_out_a_kind_of_structure_are_refused():
    lines = with_columns({"A": LINE, "B": BENT}, structure=["viaduct", "tunnel"])
    with pytest.raises(geo_risk.InputError, match="there is no cost for"):
        compare(lines, unit_costs={"viaduct": 4000})
