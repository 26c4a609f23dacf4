"""These tests run the command on one short segment and two faults, which NumPy can follow."""

import json
import re
from math import exp

import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx

import geo_risk
from geo_risk import InputError
from tests.made_up import geojson, straight
from validation import plain_engine as plain

LINE = straight(100)
PORTFOLIO = {"A": LINE, "B": straight(300, 90)}
LAYER = {"attachment": 10, "limit": 15}
NEAR_RATE = 0.02
FAR_RATE = 0.005


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    """One fault is 9 km away, a larger one 55 km, and a third is too far off to do damage."""

    def fault(name, lon, magnitude, rate):
        shape = {"top_depth_km": 2, "width_km": 15, "dip": 90}
        trace = shapely.LineString([(lon, 35.5), (lon, 35.7)])
        return trace, {"name": name, "magnitude": magnitude, "annual_rate": rate, **shape}

    faults = (
        fault("<b>Near</b>", 139.8, 6.9, NEAR_RATE),
        fault("Far", 140.31, 7.6, FAR_RATE),
        fault("Remote", 134, 8, 0.1),
    )
    return {
        "library": "omine-2011",
        "sources": geojson(tmp_path_factory.mktemp("faults") / "faults.geojson", *faults),
        "vs30": 250,
    }


@pytest.fixture(scope="module")
def result(world):
    return geo_risk.finance(LINE, **world, **LAYER, share=0.8, samples=1000, correlation="full")


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    return result.save(tmp_path_factory.mktemp("out") / "finance")


def quick(world, routes=LINE, **options):
    return geo_risk.finance(routes, **{**world, "samples": 4, **LAYER, **options})


def test_the_layer_acts_on_the_variability_of_each_loss(result):
    slow = plain.Plain(result)
    residuals, odds = plain.residual_grid(600)
    losses = slow.losses(residuals[:, None, None]).sum(axis=1)
    summary = result.summary
    layer = summary["layer"]
    ceded = 0.8 * odds @ (losses - 10).clip(0, 15) @ slow.rate
    assert summary["ael_ceded"] == approx(ceded, rel=0.01)
    assert 0.8 * (odds @ losses - 10).clip(0, 15) @ slow.rate != approx(ceded, rel=0.05)
    assert layer["attachment_probability"] == approx(
        1 - exp(-odds @ (losses > 10) @ slow.rate), rel=0.02
    )
    assert layer["exhaustion_probability"] == approx(
        1 - exp(-odds @ (losses > 25) @ slow.rate), rel=0.02
    )
    assert layer["premium"] == approx(1.5 * ceded, rel=0.01)
    assert layer["assumed"] == ["loading"]
    net = (losses - 0.8 * (losses - 10).clip(0, 15)).ravel()
    tail = plain.loss_at(net, np.outer(odds, slow.rate).ravel(), plain.TAIL).mean()
    assert summary["retained"]["tvar_99"] == approx(tail, rel=0.01)


def test_a_portfolios_ceded_and_retained_losses_are_those_of_a_plain_integration(world):
    """The layer acts on the routes' sum. A year's third claim would run it out, but is rare."""
    covered = quick(
        world,
        PORTFOLIO,
        attachment=30,
        limit=60,
        reinstatements=1,
        samples=1000,
        correlation="full",
    )
    slow = plain.Plain(covered)
    residuals, odds = plain.residual_grid(600)
    losses = slow.losses(residuals[:, None, None]).sum(axis=1)
    ceded = odds @ (losses - 30).clip(0, 60) @ slow.rate
    retained = odds @ (losses.clip(max=30) + (losses - 90).clip(0)) @ slow.rate
    assert 0.5 < ceded / retained < 2  # so that neither could hide in the tolerance of the other
    assert (covered.summary["ael_ceded"], covered.summary["ael_retained"]) == approx(
        (ceded, retained), rel=0.01
    )
    row = covered.table.set_index("cover").loc["layer"]
    assert (row["expected_payment"], row["ael_retained"]) == approx((ceded, retained), rel=0.01)


def test_the_gross_loss_is_what_assess_gives(world):
    whole = geo_risk.assess(PORTFOLIO, **world, samples=4).summary["portfolio"]
    summary = quick(world, PORTFOLIO).summary
    assert summary["gross"]["ael"] == whole["ael"]
    assert summary["gross"]["tvar_99"] == whole["tvar_99"]
    assert summary["gross"]["aggregate"]["var_99"] == whole["aggregate"]["var_99"]
    assert [route["name"] for route in summary["routes"]] == ["A", "B"]


def test_cover_of_everything_and_of_nothing(world):
    summary = quick(world, attachment=0, limit=1e12, basis="year", loading=0).summary
    assert summary["ael_ceded"] == summary["layer"]["premium"] == summary["routes"][0]["ael"]
    assert summary["ael_retained"] == summary["retained"]["aggregate"]["tvar_99"] == 0
    unreached = quick(world, attachment=1e6)
    summary = unreached.summary
    assert summary["ael_ceded"] == summary["layer"]["attachment_probability"] == 0
    assert summary["retained"]["aggregate"] == summary["gross"]["aggregate"]
    assert any("reaches the attachment" in text for text in summary["warnings"])
    assert unreached.ceded_year_loss_table.empty


@pytest.mark.parametrize(
    ("magnitude", "radius_km", "rate"), [(6.9, 50, NEAR_RATE), (7, 600, FAR_RATE + 0.1), (7, 50, 0)]
)
def test_the_trigger_counts_every_earthquake_in_its_terms(world, magnitude, radius_km, rate):
    summary = quick(
        world, trigger_magnitude=magnitude, trigger_radius_km=radius_km, payout=20
    ).summary
    cover = summary["parametric"]
    assert cover["trigger_probability"] == approx(1 - exp(-rate))
    assert cover["expected_payout"] == approx(20 * rate)
    useful = cover["expected_payout"] - cover["basis_risk"]["overpayment"]
    assert useful + cover["retained"]["ael"] == approx(summary["ael"])
    assert cover["assumed"] == []
    assert any("never pays" in text for text in summary["warnings"]) == (rate == 0)


def test_a_region_of_polygons(world, tmp_path):
    region = geojson(tmp_path / "box.geojson", shapely.box(140.1, 35, 141, 36))
    covered = quick(world, trigger_region=region)
    cover = covered.summary["parametric"]
    events = covered.events.set_index("source_name")
    assert (cover["trigger_rate"], cover["magnitude"]) == approx((FAR_RATE, 7.6))
    assert cover["payout"] == approx(events["loss_mean"]["Far"], rel=0.05)
    assert cover["basis_risk"]["ael_untriggered"] == approx(events["ael"]["<b>Near</b>"])
    assert cover["assumed"] == ["magnitude", "payout"]
    assert "inside box.geojson costs" in repr(covered)


def test_a_cover_is_chosen_and_marked(result):
    cover = result.summary["parametric"]
    assert cover["assumed"] == ["magnitude", "radius_km", "payout"]
    assert NEAR_RATE <= cover["trigger_rate"] < 0.1
    assert any(
        text.startswith("Parametric cover, assumed") for text in result.summary["assumptions"]
    )


def test_the_columns_of_ords_typed_schema(world, folder, tmp_path):
    """The columns are as Schema/ORD_Data_Types.csv lists them."""
    covered = geo_risk.finance(LINE, **world, **LAYER, samples=10, ord_columns="schema")
    typed = covered.save(tmp_path / "out")
    melt = (
        "EventId SummaryId SampleType EventRate ChanceOfLoss MeanLoss SDLoss MaxLoss "
        "FootprintExposure MeanImpactedExposure MaxImpactedExposure"
    )
    splt = (
        "Period PeriodWeight EventId Year Month Day Hour Minute SummaryId SampleId Loss "
        "ImpactedExposure"
    )
    for name, columns, usual in (
        ("gul_melt", melt, 16),
        ("gul_splt", splt, 13),
        ("il_splt", splt, 13),
    ):
        assert " ".join(pd.read_csv(typed / f"ord_{name}.csv").columns) == columns
        assert len(pd.read_csv(folder / f"ord_{name}.csv").columns) == usual


def test_oasis_tables(result, folder):
    melt = pd.read_csv(folder / "ord_gul_melt.csv")
    gross = pd.read_csv(folder / "ord_gul_splt.csv")
    paid = pd.read_csv(folder / "ord_il_splt.csv")
    assert (
        " ".join(melt.columns[:7])
        == "EventId SummaryId SampleType EventRate ChanceOfLoss MeanLoss SDLoss"
    )
    assert " ".join(gross.columns[:11]) == (
        "Period PeriodWeight EventId Year Month Day Hour Minute SummaryId SampleId Loss"
    )
    assert melt["EventRate"] @ melt["MeanLoss"] == approx(result.summary["ael"], rel=0.01)
    assert set(gross["EventId"]) == set(melt["EventId"]) == set(result.events["event_id"])
    assert gross["PeriodWeight"] @ gross["Loss"] == approx(result.summary["ael"], rel=0.05)
    by_event = gross.groupby("EventId")["Loss"].std()
    assert by_event[melt["EventId"]].to_numpy() == approx(melt["SDLoss"].to_numpy(), rel=0.15)
    large = gross["Loss"][gross["Loss"] > 10].to_numpy()
    assert paid["Loss"].to_numpy() == approx(0.8 * (large - 10).clip(max=15), abs=1e-3)
    times = gross.set_index(["Period", "Month", "Day", "Hour", "Minute"]).index
    assert times.is_monotonic_increasing
    periods = pd.read_csv(folder / "ord_summary_info.csv")["NumberOfPeriods"][0]
    assert periods * gross["PeriodWeight"][0] == approx(1)


def test_a_study_replays_to_the_same_files(folder, cli, tmp_path):
    assert cli("finance", "-o", "again", study=folder / "study.toml", workers=1).exit_code == 0
    for name in ("finance.csv", "risk_curves.csv", "ord_gul_splt.csv"):
        assert (tmp_path / "again" / name).read_bytes() == (folder / name).read_bytes()
    assert json.loads((tmp_path / "again/summary.json").read_text("utf-8"))["parametric"]["assumed"]


def test_another_seed_gives_other_years(world, result):
    other = quick(world, seed=1, samples=1)
    assert list(other.year_loss_table["Period"][:20]) != list(result.year_loss_table["Period"][:20])
    assert other.summary["ael_ceded_error"] is None
    assert any("Raise `samples`" in text for text in other.summary["warnings"])


def test_the_japanese_page_keeps_names_as_text(world, tmp_path):
    covered = quick(
        world, {"<i>A</i>": LINE}, lang="ja", trigger_magnitude=7, exports="xlsx", basis="year"
    )
    page = (covered.save(tmp_path / "out") / "report.html").read_text("utf-8")
    assert "ベーシスリスク" in page
    assert "&lt;b&gt;Near" in page
    assert "<b>Near" not in page
    assert "<i>A" not in page


@pytest.mark.parametrize(
    ("options", "layer", "cover"),
    [
        ({"trigger_radius_km": 50}, "per earthquake takes", "within 50 km of the track costs"),
        (
            {"basis": "year", "share": 0.25, "payout": 20},
            "per year takes.*ceded is 25%",
            "of the track costs.*It misses",
        ),
        (
            {"attachment": 1e6, "trigger_magnitude": 9},
            "per earthquake is reached by no",
            "track is triggered by no",
        ),
        (
            {"attachment": 1e6, "basis": "year"},
            "per year is reached by no",
            r"loss\. The amounts cover",
        ),
    ],
)
def test_the_answer_fits_the_terms(world, options, layer, cover):
    assert re.search(f"{layer}.*{cover}", repr(quick(world, **options)))


def test_structures_that_lose_nothing(world, tmp_path):
    library = tmp_path / "library.toml"
    library.write_text(
        "[structures.rock]\nshare = 1\nbeta = 0.5\nstates = [{median = 100, loss = 0}]\n"
    )
    covered = quick(world, library=library, reinstatements=0)
    covered.save(tmp_path / "out")
    assert covered.summary["ael_ceded"] == covered.summary["ael_retained"] == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"limit": None}, "no limit.*`limit=3000`.*give neither"),
        ({"attachment": None}, r"no attachment\."),
        ({"cover_revenue": True}, "no revenue to cover"),
        ({"cover_revenue": True, "daily_revenue": 1, "waiting_days": -1}, "waiting_days"),
        ({"scenarios": ["Far", "Nowhere"]}, "no single source 'Nowhere'"),
        ({"attachment": -1}, "attachment"),
        ({"limit": 0}, "limit"),
        ({"limit": float("inf")}, "limit"),
        ({"payout": 1e308}, "too large"),
        ({"share": 30}, "share"),
        ({"basis": "month"}, "basis"),
        ({"basis": "year", "reinstatements": 2}, "cannot be reinstated"),
        ({"trigger_region": "a.geojson", "trigger_radius_km": 50}, "Keep one"),
        ({"trigger_region": "missing.geojson"}, "missing.geojson"),
        ({"hazard_curves": "curves"}, "same earthquake"),
    ],
)
def test_bad_terms(world, options, message):
    with pytest.raises(InputError, match=message):
        quick(world, **options)
