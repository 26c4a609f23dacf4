"""Classes, designs, equipment and the fit, each against a plain library that says the same."""

import numpy as np
import pytest
from pytest import approx

import geo_risk
from tests.made_up import straight

Z_95 = 1.6449


def deck(median=80, loss=5, **more):
    return {"beta": 0.5, "states": [{"median": median, "loss": loss, "days": 3}], **more}


def library(**content):
    return geo_risk.Library.model_validate(content)


def fit(acts_on, sigma, **more):
    factors = [{"name": "one", "acts_on": acts_on, "families": ["concrete"], **more}]
    return {"cost_sigma": 0, "factors": factors, "covariance": [[sigma**2]]}


@pytest.fixture
def route(small_world):
    return lambda **options: geo_risk.screen(straight(800), **small_world, **options).summary[
        "routes"
    ][0]


def test_class_and_design_multiply_medians_and_costs(route):
    traits = {
        "line_classes": {"regional": {"median_factors": {"concrete": 1.5}, "cost_factor": 0.4}},
        "designs": {"pre-1995": {"median_factors": {"concrete": 0.5}}},
    }
    tested = library(structures={"deck": deck(family="concrete")}, **traits)
    same = library(structures={"deck": deck(80 * 1.5 * 0.5, 5 * 0.4)})
    assert route(library=tested, line_class="regional", design="pre-1995")["ael"] == approx(
        route(library=same)["ael"]
    )
    unchanged = route(library=library(structures={"deck": deck()}))["ael"]
    assert route(library=tested, line_class="urban", design="modern")["ael"] == approx(unchanged)


def test_equipment_runs_along_the_structures_that_carry_it(route):
    structures = {"deck": deck(equipment=["wire"]), "bore": deck()}
    found = route(
        library=library(structures=structures, equipment={"wire": deck(30, 2)}),
        mix="deck=0.3,bore=0.7",
    )
    alone = route(library=library(structures={"wire": deck(30, 2)}))["ael"]
    assert found["ael_by_structure"]["wire"] == approx(0.3 * alone)
    assert found["ael"] == approx(sum(found["ael_by_structure"].values()))
    assert found["mix"] == approx({"deck": 0.3, "bore": 0.7})


def test_an_uncertain_cost_gives_a_lognormal_range(route):
    found = route(
        library=library(structures={"deck": deck(family="concrete")}, fit=fit("loss", 0.4))
    )
    assert np.log(np.array([found["ael_p5"], found["ael_p95"]]) / found["ael"]) == approx(
        [-0.658, 0.658], abs=0.02
    )


def test_an_uncertain_median_gives_the_ael_of_its_own_percentiles(route):
    found = route(
        library=library(structures={"deck": deck(family="concrete")}, fit=fit("median", 0.25))
    )
    for key, z in (("ael_p5", Z_95), ("ael_p95", -Z_95)):
        assert found[key] == approx(
            route(library=library(structures={"deck": deck(80 * np.exp(0.25 * z))}))["ael"],
            rel=0.04,
        )


def test_a_factor_of_one_design_leaves_the_others_certain(route):
    designs = {"pre-1995": {"median_factors": {"concrete": 0.5}}}
    tested = library(
        structures={"deck": deck(family="concrete")},
        designs=designs,
        fit=fit("median", 0.3, design="pre-1995"),
    )
    old, new = (route(library=tested, design=design) for design in ("pre-1995", "modern"))
    assert new["ael_p5"] == approx(new["ael_p95"])
    assert old["ael_p5"] < 0.6 * old["ael_p95"]


def test_a_library_without_a_fit_claims_no_range(route):
    found = route(library="omine-2011")
    assert (found["ael_p5"], found["ael_p95"]) == (None, None)


def test_the_chance_that_the_winner_wins(small_world, tmp_path):
    """The fitted route wins while its cost factor stays under 1.3: one standard deviation."""
    structures = {"deck": deck(family="concrete"), "bank": deck(loss=5 * 1.3)}
    (tmp_path / "kinds.csv").write_text(
        "route,start_km,end_km,structure\nA,0,0.8,deck\nB,0,0.8,bank\n"
    )
    tested = library(structures=structures, fit=fit("loss", np.log(1.3)))
    lines = [{"A": straight(800)}, {"B": straight(800)}]
    result = geo_risk.compare(
        lines, library=tested, structures=tmp_path / "kinds.csv", samples=4, **small_world
    )
    assert result.summary["comparison"]["best"] == "A"
    assert result.summary["comparison"]["best_probability"] == approx(0.8413, abs=0.02)
    assert result.table["win_probability"].sum() == approx(1)
