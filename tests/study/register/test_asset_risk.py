"""Assets add up to their routes, and their figures match closed forms and plainer runs."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, stats

import geo_risk
from tests.made_up import START, straight
from tests.routes.register.made_up import LINES, listed, register, told

QUAKE = {"magnitude": 7.2, "at": [(139.72, 35.61)]}
DECK = {
    "structures": {
        "deck": {
            "share": 1,
            "reference_length_m": 50,
            "beta": 0.4,
            "states": [
                {"name": "slight", "median": 40, "loss": 2, "days": 1},
                {"name": "major", "median": 90, "loss": 10, "days": 30},
            ],
        }
    }
}


def random_register(seed, lines):
    """Return assets of every design, with gaps, overlaps and missing values."""
    random = np.random.default_rng(seed)
    rows = []
    for name in lines:
        for start in np.sort(random.uniform(0, 0.8, 9)):
            row = {
                "id": f"A{len(rows)}",
                "route": name,
                "start": start,
                "end": start + random.choice([0.004, 0.03, 0.19]),
                "structure": random.choice(["viaduct", "bridge", "embankment", "bored_tunnel"]),
                "value (million JPY)": random.choice([None, 20, 300]),
                "year": random.choice([1960, 2005]),
                "strengthened": random.choice(["yes", "no", ""]),
            }
            rows.append(row)
    return pd.DataFrame(rows)


def decks(*rows):
    table = pd.DataFrame(rows, columns=["id", "start", "end", "value (million JPY)"])
    return {"assets": table.assign(structure="deck"), "library": geo_risk.Library(**DECK)}


@pytest.mark.parametrize(("seed", "more"), [(0, {}), (1, {}), (2, {"year": 2090, "built": 1970})])
def test_assets_and_the_rest_add_up_to_routes_and_routes_to_the_company(seed, more, small_world):
    lines = {"A": straight(1000), "B": straight(1234, 90)}
    if more:
        more |= {"coast_km": 0.1}
    assets = random_register(seed, lines)
    result = geo_risk.assess(lines, assets=assets, samples=8, **small_world, **more)
    sums = result.assets.groupby("route")[["ael", "loss_475"]].sum()
    of_segments = result.segments.groupby("route")[["ael", "loss_475"]].sum()
    assert sums.to_numpy() == approx(of_segments.to_numpy(), rel=1e-9)
    assert sums["ael"].tolist() == approx([route["ael"] for route in result.summary["routes"]])
    company = result.summary["portfolio"]["ael"]
    assert sum(result.summary["assets"]["ael"].values()) == approx(company, rel=1e-6)
    figures = listed(result)
    assert (figures["ael"] > 0).all()
    assert (figures["loss_2475"] <= figures["value"]).all()


def test_they_add_up_in_a_scenario_too(small_world):
    lines = {"A": straight(1000), "B": straight(1234, 90)}
    ground = small_world["ground"]
    result = geo_risk.scenario(
        lines, assets=random_register(3, lines), ground=ground, samples=2000, **QUAKE
    )
    sums = result.assets.groupby("route")["loss_mean"].sum()
    assert sums.tolist() == approx([route["loss_mean"] for route in result.summary["routes"]])
    in_order = listed(result).sort_values("inspection_order")
    assert in_order["inspection_order"].tolist() == list(range(1, 19))
    assert in_order["p_major"].is_monotonic_decreasing
    sampled = result.losses.groupby("route")["loss"].mean()
    assert sampled.tolist() == approx(sums.tolist(), rel=0.1)


@pytest.mark.parametrize("command", ["assess", "scenario"])
def test_a_register_that_restates_the_structures_changes_nothing(command, small_world):
    table = register()[["資産番号", "起点", "終点", "構造種別"]]
    options = small_world if command == "assess" else {"ground": small_world["ground"], **QUAKE}
    run = getattr(geo_risk, command)
    plain = run(LINES, structures=table, samples=20, **options)
    result = run(LINES, structures=table, assets=table, samples=20, **options)
    figures = plain.route_table.select_dtypes("number")
    assert result.route_table[figures.columns].to_numpy() == approx(
        figures.to_numpy(), rel=1e-9, nan_ok=True
    )
    assert result.summary["assets"]["total_value"] is None
    assert "pml" not in result.summary["assets"]
    assert listed(result)["value_assumed"].all()
    assert (listed(result)["value"] > 0).all()


def test_a_register_that_restates_the_track_map_changes_nothing(jshis, reference, national_network):
    options = {"line": "東横線", "track_map": reference / "track/gsi-2019-kanto-z14.zip", **jshis}
    plain = geo_risk.screen(**options)
    result = geo_risk.screen(assets=plain.structure_table, **options)
    assert result.summary["assets"]["count"] > 20
    # The table has its chainage to the metre.
    assert result.summary["routes"][0]["ael"] == approx(plain.summary["routes"][0]["ael"], rel=1e-3)


def test_doubling_every_value_doubles_the_structures_losses_and_nothing_else(small_world):
    once, twice = [
        geo_risk.assess(LINES, assets=register(values=values), samples=20, **small_world)
        for values in ([1200, 350, None, 2400], [2400, 700, None, 4800])
    ]
    money = ["value", "ael", "loss_475"]
    assert listed(twice)[money].to_numpy() == approx(2 * listed(once)[money].to_numpy())
    assert listed(twice)["p_major_30y"].tolist() == approx(listed(once)["p_major_30y"].tolist())
    before = once.summary["assets"]
    after = twice.summary["assets"]
    assert after["ael"] == approx(before["ael"] | {"asset": 2 * before["ael"]["asset"]})
    assert after["pml"] == approx(before["pml"], rel=0.01)
    days = [result.summary["routes"][0]["annual_days"] for result in (once, twice)]
    assert days[1] == approx(days[0], rel=0.02)


def test_values_do_not_change_the_closure_under_recorded_shaking():
    records = pd.DataFrame({"lon": [139.7, 139.71], "lat": [35.6, 35.61], "intensity": [6.2, 6.3]})
    with_values, without = [
        geo_risk.scenario(LINES, assets=assets, shaking=records, vs30=300, samples=50).route_table
        for assets in (register(), register(values=None))
    ]
    assert with_values["days_mean"].item() == approx(without["days_mean"].item())
    assert with_values["loss_mean"].item() != approx(without["loss_mean"].item(), rel=0.05)


def test_an_asset_inside_one_segment_has_its_own_design(small_world):
    def ael_of_short_viaduct(**options):
        result = geo_risk.screen(LINES, **small_world, **options)
        return result.segments["ael_structure_viaduct"].iloc[1]

    short = pd.DataFrame({"start": [0.11], "end": [0.13], "structure": ["viaduct"]})
    as_asset = ael_of_short_viaduct(assets=short.assign(strengthened="no"), mix="bridge=1")
    as_line = ael_of_short_viaduct(structures=short, design="pre-1995", mix="bridge=1")
    assert as_asset == approx(as_line)
    assert as_asset > 2 * ael_of_short_viaduct(structures=short, mix="bridge=1")


def test_a_scenario_gives_the_loss_and_the_chance_of_an_integral():
    options = decks(("short", 0.01, 0.03, 500), ("long", 0.1, 0.2, 80))
    result = geo_risk.scenario(LINES, vs30=300, **options, **QUAKE)

    def mean_of(function, segment):
        pgv, sigma = result.segments[["pgv", "sigma_ln"]].iloc[segment]

        def weighted(residual):
            shaking = pgv * math.exp(sigma * residual)
            slight, major = stats.norm.cdf(np.log(shaking / np.array([40, 90])) / 0.4)
            return function(slight, major) * stats.truncnorm.pdf(residual, -3, 3)

        return integrate.quad(weighted, -3, 3)[0]

    def loss_ratio(slight, major):
        return 0.2 * (slight - major) + major

    assets = listed(result)
    losses = [500 * mean_of(loss_ratio, 0), 80 * mean_of(loss_ratio, 1)]
    assert assets["loss_mean"].tolist() == approx(losses, rel=3e-3)
    # The short asset is one site, and the long one is two.
    chances = [mean_of(lambda _, major: major, 0), mean_of(lambda _, p: 1 - (1 - p) ** 2, 1)]
    assert assets["p_major"].tolist() == approx(chances, rel=1e-3)


def test_the_chance_in_30_years_follows_from_the_rate_of_a_total_loss(small_world):
    """With one state, the AEL of one site over its value is the annual rate of that state."""
    state = {"median": 90, "loss": 10}
    library = {"deck": {"beta": 0.4, "states": [state]}}
    options = decks(("one", 0.32, 0.39, 700)) | {"library": library}
    [asset] = listed(geo_risk.screen(LINES, **options, **small_world)).itertuples()
    assert asset.p_major_30y == approx(1 - math.exp(-30 * asset.ael / 700), rel=1e-4)
    assert asset.loss_475_share == approx(asset.loss_475 / 700)


def test_no_loss_exceeds_the_value_however_hard_it_shakes():
    bare = {"hut": {"beta": 0.3, "family": "concrete", "states": [{"median": 2, "loss": 900}]}}
    table = pd.DataFrame({"start": [0], "end": [1], "structure": "hut", "value": [50]})
    result = geo_risk.scenario(LINES, assets=table, library=bare, vs30=200, **QUAKE)
    assert listed(result)["loss_mean"].item() == approx(50, rel=1e-3)
    assert listed(result)["loss_mean"].item() <= 50 * (1 + 1e-9)
    assert result.losses["loss"].max() <= 50 * (1 + 1e-9)


def test_the_pml_is_the_475_year_loss_of_the_assets_alone(small_world):
    options = decks(("a", 0, 0.25, 100), ("b", 0.25, 0.5, 900)) | small_world
    alone = geo_risk.assess(straight(500), **options)
    curve = alone.curves.query("curve == 'mean'").set_index("return_period_years")["loss"]
    loss_475 = curve[np.isclose(curve.index, 475)].item()
    with_unlisted = geo_risk.assess(straight(3000), **options)
    for result, slack in ((alone, 0.02), (with_unlisted, 0.06)):
        assert result.summary["assets"]["pml_loss"] == approx(loss_475, rel=slack)
        assert result.summary["assets"]["pml"] == approx(loss_475 / 1000, rel=slack)


def test_a_structure_that_is_never_destroyed_loses_part_of_its_value():
    table = pd.DataFrame({"start": [0], "end": [1], "structure": "hut", "value": [50]})
    states = [
        {"name": "slight", "median": 1, "loss": 1},
        {"name": "moderate", "median": 2, "loss": 9},
    ]
    library = {"hut": {"beta": 0.3, "states": states}}
    result = geo_risk.scenario(LINES, assets=table, library=library, vs30=200, **QUAKE)
    assert listed(result)["loss_mean"].item() == approx(15, rel=1e-3)
    assert listed(result)["p_major_of"].item() == "moderate"
    assert "30% of the value" in " ".join(result.summary["assumptions"])


def test_hot_spots_name_the_assets_in_them(small_world):
    result = geo_risk.screen(LINES, assets=register(values=[10, 9000, 10, 10]), **small_world)
    assets = listed(result)
    spots = result.summary["routes"][0]["worst_stretches"]
    assert spots[0]["assets"][0] == "K-002"
    for spot in spots:
        is_within = (assets["start_km"] < spot["end_km"]) & (assets["end_km"] > spot["start_km"])
        assert set(spot["assets"]) == set(assets.index[is_within])
    assert result.hot_spots["assets"].iloc[0].startswith("K-002")


def test_buildings_have_a_row_too(small_world):
    buildings = pd.DataFrame(
        {"name": ["Depot"], "is": [0.4], "floor_area_m2": [900], "lon": START[0], "lat": START[1]}
    )
    result = geo_risk.assess(
        LINES, assets=register(), buildings=buildings, samples=4, **small_world
    )
    assert result.assets["ael"].sum() == approx(result.summary["routes"][0]["ael"])
    assert (result.assets["kind"] == "buildings").sum() == 1


def test_a_library_without_designs_says_that_years_change_nothing(paper_world):
    assert "tells no designs apart" in told(
        geo_risk.screen(LINES, assets=register(), **paper_world)
    )


def test_a_study_with_a_register_replays(small_world, tmp_path):
    first = geo_risk.assess(LINES, assets=register(), samples=8, **small_world)
    again = geo_risk.assess(study=first.save(tmp_path / "out") / "study.toml")
    assert again.summary["assets"] == first.summary["assets"]
    assert geo_risk.route(LINES).assets is None
