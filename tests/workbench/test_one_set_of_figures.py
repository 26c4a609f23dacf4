"""The table, the comparison and `assess` agree on each line, whatever else is in the project."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import geo_risk
from geo_risk.workbench.bench import Bench
from tests.made_up import straight
from tests.workbench.in_process import client_of
from tests.workbench.running import collection, feature

FIGURES = ("line_class", "length_km", "ael", "ael_p5", "ael_p95")
ENDS = [
    [(139.70, 35.60), (139.70, 35.615)],
    [(139.70, 35.60), (139.72, 35.60)],
    [(139.73, 35.62), (139.74, 35.635)],
]
STRANGER = list(straight(1500, 45, start=(139.67, 35.66)).coords)
NAMES = st.sampled_from(["Plan", "新幹線接続案", "Amber Metro", "在来線"])
OFFSETS = st.floats(-0.004, 0.004)


@st.composite
def lines(draw):
    start, end = draw(st.permutations(draw(st.sampled_from(ENDS))))
    middle = [(start[axis] + end[axis]) / 2 + draw(OFFSETS) for axis in (0, 1)]
    properties = draw(
        st.sampled_from(
            [
                {},
                {},
                {"line_class": "regional"},
                {"assumed_class": "urban"},
                {"design": "modern"},
                {"electrified": "no"},
                {"railway_kind": "monorail"},
                {"line_class": "road"},
                {"km_ranges": [{"start_km": 0.2, "end_km": 0.9, "line_class": "shinkansen"}]},
                {"km_ranges": [{"start_km": 0.5, "end_km": 1, "structure": "bridge"}]},
            ]
        )
    )
    return feature(draw(NAMES), [start, middle, end], **{"km_ranges": [], **properties})


def numbered(features):
    return [
        line | {"properties": line["properties"] | {"name": f"{line['properties']['name']} {n}"}}
        for n, line in enumerate(features)
    ]


@pytest.fixture(scope="module")
def bench(tmp_path_factory, small_world):
    return Bench.open(tmp_path_factory.mktemp("project"), None, small_world | {"samples": 2})


def figures_of(routes):
    return [{key: route[key] for key in FIGURES} for route in routes]


def table_of(bench, features, unticked=()):
    """Ask for the rows as the page does: each line alone, and again with the traits it shares."""
    client = client_of(bench)

    def estimate(line, line_class="", **other_traits):
        query = {"token": "secret", "profiles": 1, "like": line_class, **other_traits}
        return client.post("/api/estimate", json=collection(line), params=query).json()

    estimates = [estimate(line) for line in features]
    listed = [
        {"outline": answer["outlines"][0], "is_ticked": position not in unticked}
        for position, answer in enumerate(estimates)
    ]
    traits = client.post("/api/alternatives", json={"lines": listed}).json()["traits"]
    return figures_of(
        (estimate(line, **shared) if any(shared.values()) else alone)["routes"][0]
        for line, shared, alone in zip(features, traits, estimates, strict=True)
    )


def same_as(rows):
    numbers = FIGURES[1:]
    return [row | {key: approx(row[key], rel=1e-4) for key in numbers} for row in rows]


@settings(max_examples=12)
@given(features=st.lists(lines(), min_size=2, max_size=4).map(numbered), left_out=lines())
def test_the_table_the_comparison_and_assess_agree(bench, small_world, features, left_out):
    rows = table_of(bench, [*features, left_out], unticked=[len(features)])[:-1]
    path = bench.project.folder / "ticked.geojson"
    path.write_text(json.dumps(collection(*features)))
    for command in (geo_risk.compare, geo_risk.assess):
        result = command(path, **small_world, samples=2)
        assert figures_of(result.summary["routes"]) == same_as(rows)


@settings(max_examples=8)
@given(features=st.lists(lines(), min_size=1, max_size=3).map(numbered), name=NAMES)
def test_an_unrelated_line_changes_nothing_under_any_name(bench, features, name):
    rows = table_of(bench, features)
    with_stranger = [feature(name, STRANGER), *features]
    assert table_of(bench, with_stranger)[1:] == rows
    assert table_of(bench, with_stranger, unticked=[0])[1:] == rows


def test_a_project_of_format_3_goes_by_the_ends_too(tmp_path, small_world):
    tmp_path.joinpath("options.toml").write_text("format = 3\ncost_per_km = 900.0\nsamples = 2")
    bench = Bench.open(tmp_path, None, small_world)
    features = [feature("Amber Shinkansen", ENDS[0]), feature("Plan", ENDS[0])]
    features.append(feature("Other", STRANGER))
    content = json.dumps(collection(*features)).encode()
    summary = bench.compare(content, True, "en", lambda *_: None).summary
    assert figures_of(summary["routes"]) == same_as(table_of(bench, features))
    assert [route["line_class"] for route in summary["routes"]] == [*["shinkansen"] * 2, "urban"]
    assert summary["comparison"]["cost_error"] == 0.3


def test_the_stamp_changes_with_the_data_and_the_options_and_not_with_a_restart(tmp_path):
    library = tmp_path / "own.toml"
    library.write_text("format = 3\ninclude_builtin = true\n")

    def stamp(**options):
        return Bench.open(tmp_path / "project", None, options).data_stamp()

    first = stamp(samples=2)
    assert stamp() == stamp(lang="ja") == first
    stamps = {first, stamp(years=30), stamp(library="omine-2011"), stamp(library=library)}
    library.write_text("format = 3\ninclude_builtin = true\n[line_classes.urban]\ncost_factor = 2")
    assert len(stamps | {stamp()}) == 5


def test_the_cost_of_an_unticked_line_does_not_stop_the_comparison(tmp_path, small_world):
    costs = {"A": 100, "B": 200, "C": 300}
    options = small_world | {"samples": 2, "costs": costs, "daily_revenue": {"A": 1, "C": 2}}
    bench = Bench.open(tmp_path, None, options)
    points = [list(point) for point in ENDS[0]]
    features = [feature(name, points) | {"id": name.lower()} for name in costs]
    bench.project.save(collection(*features) | {"format": 1}, "")
    bench.project.view.change({"unticked": ["c"]})
    ticked = json.dumps(collection(*features[:2])).encode()
    routes = bench.compare(ticked, True, "en", lambda *_: None).summary["routes"]
    assert [route["construction_cost"] for route in routes] == [100, 200]
