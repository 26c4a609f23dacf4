"""Lines are drawn here in metres east and north of one point."""

import random
import re

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import geo_risk
from tests.made_up import geojson
from tests.routes.drawing import LOCAL, line


def at(east, north):
    return "{},{}".format(*LOCAL(east, north, inverse=True))


def circle(radius, first=0, last=360):
    angles = np.radians(np.linspace(first, last, 91))
    return line(*np.column_stack([radius * np.sin(angles), radius * np.cos(angles)]))


def read(*parts, **options):
    return geo_risk.route(shapely.MultiLineString(parts), **options)


def length_m(*parts, **options):
    return read(*parts, **options).segments["length_m"].sum()


def ends(result):
    return np.column_stack(LOCAL(*shapely.get_coordinates(result.segments.geometry)[[0, -1]].T))


@given(seed=st.integers(0, 10**6), gap=st.sampled_from([0, 0.3, 8, 60]))
def test_shuffled_reversed_duplicated_fragments_with_gaps_give_the_clean_line(seed, gap):
    rng = random.Random(seed)
    parts = [line((0, north), (0, north + 500 - gap)) for north in range(0, 5500, 500)]
    parts.append(line((0, 5500), (0, 6000)))
    parts += rng.sample(parts, 3)
    parts = [part.reverse() if rng.random() < 0.4 else part for part in parts]
    rng.shuffle(parts)
    assert length_m(*parts) == approx(6000, abs=1)


@pytest.mark.parametrize("joined_ends", [0, 1, 2])
@pytest.mark.parametrize("spacing", [4, 25])
def test_a_double_line_counts_once(joined_ends, spacing):
    tracks = [line((0, 0), (0, 5000)), line((spacing, 5000), (spacing, 2013), (spacing, 0))]
    crossovers = [line((0, north), (spacing, north)) for north in (0, 5000)][:joined_ends]
    result = read(*tracks, *crossovers)
    assert result.segments["length_m"].sum() == approx(5000, rel=0.01)
    assert any("are left out" in warning for warning in result.summary["warnings"])


def test_one_line_drawn_out_and_back_counts_once():
    assert length_m(line((0, 0), (0, 3000), (5, 3000), (5, 0))) == approx(3000, rel=0.01)


def test_a_branch_is_left_out_and_counted():
    result = read(line((0, 0), (0, 8000)), line((0, 3010), (1500, 3010)))
    assert result.segments["length_m"].sum() == approx(8000)
    assert "1.50 km" in result.summary["warnings"][0]


@pytest.mark.parametrize(
    "parts",
    [
        [circle(2000)],
        [circle(2000, 0, 120), circle(2000, 360, 120)],
        [circle(2000, 0, 179), circle(2000, 180, 358)],
        [circle(2000), circle(2005, 360, 0)],
        [circle(2000), circle(2005), line((0, 2000), (0, 2600))],
    ],
    ids=["whole", "halves", "gaps", "double", "spur"],
)
def test_rings(parts):
    result = read(*parts)
    assert result.segments["length_m"].sum() == approx(2 * np.pi * 2000, rel=0.005)
    assert ends(result)[0] == approx(ends(result)[1], abs=1)


def test_a_loop_with_a_tail():
    tail = line((0, 6000), (0, 2000))
    assert length_m(tail, circle(2000)) == approx(4000 + 2 * np.pi * 2000, rel=0.002)


def test_a_passing_loop_is_no_ring():
    loop = line((0, 4000), (400, 4500), (0, 5000))
    assert length_m(line((0, 0), (0, 9000)), loop) == approx(9000)


def test_a_hairpin_is_not_cut_short():
    way_up = line((0, -5000), (0, 600), (30, 600))
    way_down = line((30, 600), (30, 0), (4030, 0))
    assert length_m(way_up, way_down) == approx(10_230)


def test_the_route_runs_the_way_most_of_it_was_drawn():
    result = read(line((0, 0), (0, 1000)), line((0, 4000), (0, 1000)))
    assert ends(result) == approx(np.array([[0, 4000], [0, 0]]), abs=0.01)


def test_a_wide_gap_is_named_and_an_option_crosses_it():
    parts = line((0, 0), (0, 3000)), line((0, 3800), (0, 5000))
    assert re.search(r"is 80\d m; a larger `max_gap_m`", read(*parts).summary["warnings"][0])
    assert length_m(*parts) == approx(3000)
    assert length_m(*parts, max_gap_m=1000) == approx(5000)
    with pytest.raises(geo_risk.InputError, match="not joined"):
        read(*parts, start=at(0, 0), end=at(0, 5000))


def test_from_and_to_choose_a_path(tmp_path):
    path = geojson(
        tmp_path / "net.geojson",
        (line((0, 0), (0, 8000)), {"name": "Main"}),
        (line((0, 3000), (2000, 3000)), {"name": "Main"}),
        (line((5, 900), (5, 1100)), {"name": "Hill"}),
        (shapely.Point(LOCAL(2000, 3050, inverse=True)), {"name": "港駅"}),
        (None, {"name": "Lost"}),
    )
    assert [route["name"] for route in geo_risk.route(path).summary["routes"]] == ["Main"]
    assert ends(geo_risk.route(path, start="港", end="hill")) == approx(
        np.array([[2000, 3000], [0, 1000]]), abs=11
    )
    assert ends(geo_risk.route(path, end=at(0, 2000))) == approx(
        np.array([[0, 8000], [0, 2000]]), abs=11
    )
    with pytest.raises(
        geo_risk.InputError, match="start: there is no station 'Hilll'.*Did you mean 'Hill'"
    ):
        geo_risk.route(path, start="Hilll")
    with pytest.raises(geo_risk.InputError, match="no line passes"):
        geo_risk.route(path, start=at(9000, 0))


def test_from_turns_a_ring():
    result = read(circle(2000), start=at(2000, 0))
    assert result.segments["length_m"].sum() == approx(2 * np.pi * 2000, rel=0.002)
    assert ends(result) == approx(np.array([[2000, 0], [2000, 0]]), abs=11)


walks = st.lists(st.tuples(st.integers(-8, 8), st.integers(-8, 8)), min_size=2, max_size=6)


@given(parts=st.lists(walks, min_size=1, max_size=5), scale=st.sampled_from([0.2, 30, 300]))
def test_any_tangle_gives_a_route_or_a_clear_error(parts, scale):
    try:
        result = read(*(line(*np.multiply(part, scale)) for part in parts))
    except geo_risk.InputError as error:
        assert error.remedy
    else:
        assert (result.segments["length_m"] > 0).all()
