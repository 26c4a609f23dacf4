import itertools
import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx

import geo_risk
from geo_risk import InputError
from geo_risk.common.folders import builtin_layer
from tests.made_up import geojson, straight
from validation import plain_engine as plain

LINE = straight(1500)
DECK = "[structures.deck]\nbeta = 0.5\nstates = [{ median = 50, loss = 100 }]\n"
# These are the built-in options as factors on PGV medians, with their costs.
# PGA goes as PGV to the power 0.43 x 1.72.
OPTIONS = {"viaduct": [(1.5 ** (1 / 0.7396), 40), (2 ** (1 / 0.7396), 75)], "bridge": [(1.5, 60)]}


@pytest.fixture(scope="module")
def viaduct(world):
    """Sample every rupture. With so few, one that enters at its mean loss shows in the curve."""
    terms = {"budget": 450, "years": 30, "discount_rate": 0.03}
    return geo_risk.retrofit(LINE, mix="viaduct=1", unsampled_ael_share=0, **terms, **world)


def test_the_plan_equals_brute_force_on_losses_from_plain_numpy(world):
    result = geo_risk.retrofit(
        LINE, budget=520, mix="viaduct=0.6,bridge=0.4", library="omine-2011", **world
    )
    model = plain.Plain(result)
    residuals, chances = plain.residual_grid(40)

    def by_package(structure, factor):
        pgvs = (np.exp(model.ln_pgv + model.sigma * residual) / factor for residual in residuals)
        losses = (plain.damage(structure, pgv) for pgv in pgvs)
        mean_loss = sum(chance * loss for chance, loss in zip(chances, losses, strict=True))
        ael = mean_loss @ model.rate
        return ael.reshape(3, 5).sum(axis=1)

    groups = []
    for structure, share in (("viaduct", 0.6), ("bridge", 0.4)):
        before = by_package(structure, 1)
        offers = [
            (5 * share * cost, share * (before - by_package(structure, factor)))
            for factor, cost in OPTIONS[structure]
        ]
        for package in range(3):
            groups.append([(0, 0), *((cost, saved[package]) for cost, saved in offers)])
    plans = [np.sum(plan, axis=0) for plan in itertools.product(*groups)]
    spent, saved = max((plan for plan in plans if plan[0] <= 520), key=lambda plan: plan[1])
    summary = result.summary
    assert summary["spent"] == approx(spent)
    assert summary["ael_before"] - summary["ael_after"] == approx(saved, rel=0.01)
    assert summary["ael_before"] - summary["ael_after"] == approx(summary["ael_saved"])


def test_works_are_ranked_by_discounted_benefit(viaduct):
    works = viaduct.works
    annuity = sum(1.03**-year for year in range(1, 31))
    assert works["cost"].tolist() == [200, 200]
    assert works["benefit_cost_ratio"].to_numpy() == approx(works["ael_saved"] * annuity / 200)
    assert works["benefit_cost_ratio"].is_monotonic_decreasing
    assert viaduct.summary["full_budget"] == 15 * 75
    assert viaduct.segments["cost"].to_numpy() == approx(
        40 * viaduct.segments["stretch"].isin(works["stretch"])
    )
    assert viaduct.segments["ael_saved"].sum() == approx(works["ael_saved"].sum())
    assert any(
        "column_jacketing" in text and "assumed" in text for text in viaduct.summary["assumptions"]
    )


def test_the_folder_replays_and_assess_confirms_the_saving(viaduct, tmp_path):
    folder = viaduct.save(tmp_path / "first").rename(tmp_path / "moved")
    assert (
        geo_risk.retrofit(study=folder / "study.toml").summary["works"] == viaduct.summary["works"]
    )
    again = geo_risk.assess(study=folder / "strengthened-study.toml")
    assert again.summary["routes"][0]["ael"] == approx(viaduct.summary["ael_after"], rel=1e-6)
    curves = pd.read_csv(folder / "risk_curves.csv").query("curve == 'mean'")
    before = curves.query("stage == 'before'")["loss"].to_numpy()
    after = curves.query("stage == 'after'")["loss"].to_numpy()
    assert after == approx(again.curves.query("curve == 'mean'")["loss"].to_numpy(), rel=1e-3)
    assert (after <= before * 1.001).all()
    assert after.sum() < before.sum()


@pytest.mark.parametrize("budget", [0, 199.999])
def test_a_budget_too_small_changes_nothing(world, tmp_path, budget):
    result = geo_risk.retrofit(straight(520), budget=budget, mix="viaduct=1", **world)
    summary = result.summary
    assert summary["spent"] == 0
    assert summary["works"] == []
    assert summary["ael_after"] == summary["ael_before"]
    assert summary["cheapest_work"] == approx(208)  # the last 20 m are no work package of their own
    assert "pays for no work" in (result.save(tmp_path / "out") / "report.html").read_text("utf-8")


def test_a_huge_budget_takes_the_strongest_option_once(world):
    result = geo_risk.retrofit(
        LINE, budget=1e300, mix="viaduct=0.5,bored_tunnel=0.5", stretch_length_m=730, **world
    )
    assert result.works["option"].tolist() == ["jacketing_and_braces"] * 2
    assert result.summary["spent"] == approx(7.5 * 75)
    assert all(
        text in " ".join(result.summary["warnings"])
        for text in ("them: bored_tunnel", "700 m long")
    )


def test_sketch_data_are_named_once():
    result = geo_risk.retrofit(
        straight(200), budget=99, sources="sketch", ground="sketch", samples=2
    )
    assert result.summary["warnings"][0].startswith("Made from sketch data (ground and sources):")


def test_routes_share_one_budget_and_keep_their_chainage(cli, tmp_path, world):
    name = "=<b>本線"
    trunk = straight(1200)
    spur = shapely.LineString([trunk.interpolate(0.5, normalized=True), (139.703, 35.6054)])
    features = [(trunk, {"name": name}), (spur, {"name": name}), (straight(500, 90), {"name": "b"})]
    geojson(tmp_path / "lines.geojson", *features)
    (tmp_path / "parts.csv").write_text(
        f"route,start_km,end_km,structure\n{name},10.55,10.8,viaduct\n", "utf-8"
    )
    options = {
        "structures": "parts.csv",
        "mix": "tunnel=1",
        "start_km": 10,
        "export": "xlsx,gpkg",
        "lang": "ja",
    }
    done = cli("retrofit", "lines.geojson", "--json", "-o", "out", budget=100, **options, **world)
    summary = json.loads(done.stdout)
    (work,) = summary["works"]
    assert work["route"] == name
    assert (work["start_station_km"], work["end_station_km"]) == (10.5, approx(10.8))
    assert [route["spent"] for route in summary["routes"]] == [100, 0]
    assert summary["portfolio"]["after"]["ael"] == approx(summary["ael_after"])
    assert any("branches" in text for text in summary["warnings"])
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert "柱の鋼板巻立て" in page
    assert name not in page
    assert pd.read_csv(tmp_path / "out/works.csv")["route"][0] == f"'{name}"
    segments = gpd.read_file(tmp_path / "out/segments.gpkg", layer="segments")
    assert set(segments["options"]) == {"", "column_jacketing"}
    again = geo_risk.assess(study=tmp_path / "out/strengthened-study.toml").summary["routes"]
    assert [route["ael"] for route in again] == approx(
        [route["ael_after"] for route in summary["routes"]], rel=1e-6
    )


def test_an_option_can_name_an_entry_and_a_worse_one_is_never_chosen(world, tmp_path):
    entries = (
        DECK
        + DECK.replace("deck", "new").replace("100", "25")
        + DECK.replace("deck", "worse").replace("50", "9")
    )
    options = "".join(
        f'[options.to_{name}]\nstructure = "deck"\nbecomes = "{name}"\ncost_per_100m = 2\n'
        for name in ("new", "worse")
    )
    (tmp_path / "own.toml").write_text(entries + options)
    summary = geo_risk.retrofit(
        LINE, budget=99, library=tmp_path / "own.toml", mix="deck=1", **world
    ).summary
    assert (summary["spent"], summary["ael_after"]) == (30, approx(summary["ael_before"] / 4))
    assert any("never chosen: to_worse" in text for text in summary["warnings"])


def test_the_strengthened_routes_add_their_warnings_but_no_assumptions(world, tmp_path):
    with_repair_days = DECK.replace("loss = 100", "loss = 100, days = 10")
    without_repair_days = DECK.replace("deck", "new").replace("100", "25")
    options = (
        '[options.rebuild]\nstructure = "deck"\nbecomes = "new"\ncost_per_100m = 2\n'
        '[options.brace]\nstructure = "deck"\nmedian_factor = 100\ncost_per_100m = 100\n'
        'assumed = { cost_per_100m = "a guess" }\n'
    )
    library = tmp_path / "own.toml"
    library.write_text(with_repair_days + without_repair_days + options)
    inputs = {"library": library, "mix": "deck=1", **world}

    rebuilt = geo_risk.retrofit(LINE, budget=30, **inputs).summary
    (route,) = rebuilt["routes"]
    assert route["annual_days"] > 0
    assert route["after"]["annual_days"] is None
    assert any("no repair days for new" in text for text in rebuilt["warnings"])

    braced = geo_risk.retrofit(LINE, budget=1500, **inputs).summary
    assert {work["option"] for work in braced["works"]} == {"brace"}
    assert sum("a guess" in text for text in braced["assumptions"]) == 1


def test_a_library_from_the_viaduct_command_needs_only_an_option(world, tmp_path):
    frame = geo_risk.viaduct(builtin_layer("example-viaduct-frame.toml"))
    library = frame.save(tmp_path / "v") / "library.toml"
    options = {"library": library, **world}
    with pytest.raises(
        InputError, match=r"library.toml, options: .*no strengthening option for viaduct_existing"
    ):
        geo_risk.retrofit(LINE, budget=900, mix="viaduct_existing=1", **options)
    with library.open("a") as file:
        file.write(
            '[options.jacket]\nstructure = "viaduct_existing"\n'
            'becomes = "viaduct_jacketed"\ncost_per_100m = 40'
        )
    summary = geo_risk.retrofit(LINE, budget=900, mix="viaduct_existing=1", **options).summary
    (jacketed,) = geo_risk.assess(LINE, mix="viaduct_jacketed=1", **options).summary["routes"]
    assert (summary["spent"], summary["ael_after"]) == (600, approx(jacketed["ael"]))


@pytest.mark.parametrize(
    "budget", [(), ("--budget", "-5"), ("--budget", "nan"), ("--budget", "inf")]
)
def test_a_missing_or_bad_budget(cli, tmp_path, budget):
    done = cli("retrofit", geojson(tmp_path / "line.geojson", LINE), *budget)
    assert (done.exit_code, "--budget" in done.stderr) == (2, True)
