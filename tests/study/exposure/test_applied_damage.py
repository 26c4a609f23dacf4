"""These cover Omine et al.'s aggregate damage, fragility curves and charts of several lines."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import norm

import geo_risk
from tests.made_up import straight

LIBRARY = """format = 2
[structures.pier]
family = "concrete"
equipment = ["pole"]
reference_length_m = 50
beta = 0.5
states = [{median = 80, loss = 10}]
[structures.bank]
curve = {shaking = [0, 250], loss = [0, 25]}
[equipment.pole]
beta = 0.4
states = [{median = 60, loss = 3}]
[line_classes.shinkansen]
cost_factor = 2
median_factors = {concrete = 1.25}
[designs.pre-1995]
median_factors = {concrete = 0.5}
"""
LINES = {"A": straight(550), "B": straight(400, 40)}


def charts(blocks):
    return {block.key: block for block in blocks if hasattr(block, "key")}


def charts_in(sections):
    return charts(block for section in sections for block in section.blocks)


def test_the_papers_mix(paper_world, tmp_path):
    """The expected values are an independent calculation from the paper's tables."""
    folder = geo_risk.assess(straight(550), samples=4, **paper_world).save(tmp_path / "out")
    table = pd.read_csv(folder / "damage_functions.csv").set_index("pgv")
    losses = table["loss_per_100m"]
    expected = [0, 2.53, 16.32, 33.16, 43.73]
    assert losses.loc[[0, 20, 50, 100, 150]].tolist() == approx(expected, rel=0.01)
    sum_of_parts = table.filter(like="loss_structure_").sum(axis=1)
    assert sum_of_parts.tolist() == approx(losses.tolist(), rel=1e-4)
    bridge = pd.read_csv(folder / "fragility.csv").query("structure == 'bridge' and pgv == 90")
    chances = norm.cdf(np.log(90 / np.array([60, 90, 130])) / 0.5)
    assert bridge["probability"].tolist() == approx(chances, rel=1e-4)


def test_class_design_and_equipment_are_applied_and_buildings_are_not(small_world, tmp_path):
    (tmp_path / "l.toml").write_text(LIBRARY)
    (tmp_path / "b.csv").write_text("is,floor_area_m2,lon,lat\n0.3,2000,139.7,35.601\n")
    options = {
        "library": tmp_path / "l.toml",
        "mix": "pier=0.3,bank=0.7",
        "buildings": tmp_path / "b.csv",
    }
    result = geo_risk.assess(
        straight(550),
        line_class="shinkansen",
        design="pre-1995",
        samples=4,
        **options,
        **small_world,
    )
    pier = norm.cdf(np.log(70 / (80 * 1.25 * 0.5)) / 0.5)
    pole = norm.cdf(np.log(70 / 60) / 0.4)
    row = result.damage_functions.set_index("pgv").loc[70]
    assert row["loss_per_100m"] == approx(0.3 * (2 * 20 * pier + 3 * pole) + 0.7 * 7, rel=1e-4)
    assert "loss_structure_buildings" not in row
    reached = result.fragility.query("pgv == 70").set_index("structure")["probability"]
    assert reached.to_dict() == approx({"pier": pier, "pole": pole})
    drawn = charts_in(result._page.appendix)
    of_fragility = {name for name in drawn if name.startswith("fragility")}
    assert of_fragility == {"fragility_pier", "fragility_pole"}


def test_a_library_without_states_has_no_fragility_curves(small_world, tmp_path):
    (tmp_path / "l.toml").write_text(LIBRARY)
    result = geo_risk.assess(
        straight(300), library=tmp_path / "l.toml", mix="bank=1", samples=4, **small_world
    )
    assert result.fragility.empty
    page = (result.save(tmp_path / "out") / "report.html").read_text("utf-8")
    assert "Fragility curves" not in page


@pytest.mark.parametrize("command", [geo_risk.assess, geo_risk.compare])
def test_several_lines_share_axes_and_keep_their_colours(command, paper_world):
    result = command(LINES, samples=4, **paper_world)
    page = result._page
    drawn = charts_in([*page.sections, *page.appendix])
    for kind in ("no_residual", "p50"):
        for series in drawn[f"{kind}_curves"].series:
            curve = result.curves.query(
                f"route == '{series.label}' and curve == '{kind}' and annual_probability >= 1e-4"
            )
            assert list(series.x) == curve["loss"].tolist()
    median_labels = [series.label for series in drawn["p50_curves"].series]
    mean_labels = [series.label for series in drawn["mean_curves"].series]
    assert median_labels == mean_labels[-2:]
    assert {"p50_indices", "aggregate_damage"} <= drawn.keys()
    assert "aggregate_damage" in charts(page.appendix_by_route["B"])
    profile_fields = {name for panel in page.map.panels for name in panel.fields}
    assert {"pbv_475", "loss_475_per_100m"} <= profile_fields


def test_the_page_of_a_network_stays_light(paper_world):
    page = geo_risk.screen(LINES, **paper_world)._page
    assert "aggregate_damage" not in charts(page.by_route["A"])
    assert not any("pbv_475" in panel.fields for panel in page.map.panels)
