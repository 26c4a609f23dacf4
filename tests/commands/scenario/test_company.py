"""Sections, routes and the company come from the same samples of one earthquake."""

import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx

import geo_risk
from tests.made_up import GEOD, START, straight


def east(metres, north_m=0):
    lon, lat, _ = GEOD.fwd(*START, 90, metres)
    return GEOD.fwd(lon, lat, 0, north_m)[:2]


LINES = {
    "Main": straight(6000),
    "Ring": shapely.LineString(
        [east(3000), east(5000), east(5000, 2000), east(3000, 2000), east(3000)]
    ),
    "Shuttle": straight(1500, start=east(8000)),
}
STATIONS = pd.DataFrame(
    [
        *(("Main", name, km) for name, km in zip("ABCD", (0, 1, 3, 6), strict=True)),
        *(("Ring", name, km) for name, km in zip("EFG", (0, 3, 6), strict=True)),
        ("Shuttle", "H", 0),
        ("Shuttle", "I", 1.5),
    ],
    columns=["line", "station", "km"],
)
RIDERS = pd.DataFrame(
    [("A", "B", 9e5), ("B", "C", 5e5), ("C", "D", 1e5), ("H", "I", 2e5)],
    columns=["from", "to", "passengers"],
)
PREDICTED = {"magnitude": 6.8, "at": [east(12_000)]}
RECORDED = {
    "shaking": pd.DataFrame(
        [(*east(-2000), 5.9), (*east(9000, 3000), 5.4)], columns=["lon", "lat", "intensity"]
    )
}
PERCENTILES = ["p5", "p50", "p95"]


@pytest.fixture(
    scope="module",
    params=[
        PREDICTED,
        RECORDED,
        PREDICTED | {"library": "omine-2011"},
        RECORDED | {"library": "omine-2011"},
    ],
    ids=["predicted", "recorded", "predicted-slowest", "recorded-slowest"],
)
def result(request):
    options = {"stations": STATIONS, "passengers": RIDERS, "company_revenue": 40, "vs30": 300}
    return geo_risk.scenario(LINES, samples=400, **options, **request.param)


def test_in_every_sample_a_line_reopens_with_its_last_section(result):
    last = result.section_days.groupby(["route", "sample"])["days"].max()
    of_lines = result.losses.set_index(["route", "sample"])["days"]
    assert of_lines.max() > 0
    assert last.to_dict() == of_lines.to_dict()


def test_no_figure_of_a_section_exceeds_its_line_and_an_only_section_equals_it(result):
    figures = ["closure_probability", "days_mean", "days_p5", "days_p50", "days_p95"]
    lines = result.table.set_index("route")[figures]
    by_route = result.sections.groupby("route")
    longest = by_route[figures].max().loc[lines.index]
    assert (longest <= lines * (1 + 1e-9)).all(axis=None)
    assert longest.loc["Shuttle"].tolist() == approx(lines.loc["Shuttle"].tolist())
    assert (by_route["days_mean"].sum()[lines.index] >= lines["days_mean"] * (1 - 1e-9)).all()
    assert by_route["last_probability"].sum().tolist() == approx([1, 1, 1])


def test_lost_revenue_and_journeys_follow_from_the_sections_days(result):
    [main, _, shuttle] = result.summary["routes"]
    days = result.section_days.query("route == 'Main'")["days"].to_numpy().reshape(-1, 3)
    samples = result.losses.query("route == 'Main'")
    revenues = main["daily_revenue"] * np.array([9, 10, 3]) / 22
    assert samples["indirect_loss_by_section"].to_numpy() == approx(days @ revenues, rel=1e-3)
    mean_days = result.sections["days_mean"][:3]
    assert main["indirect_loss_by_section"] == approx(mean_days @ revenues, rel=1e-3)

    # The flows fall along the line, so each counts once the section before it has reopened.
    alone = (days - np.pad(days[:, :-1], [(0, 0), (1, 0)])).clip(0)
    assert samples["passenger_days"].to_numpy() == approx(alone @ [9e5, 5e5, 1e5])
    assert shuttle["indirect_loss_by_section"] == approx(shuttle["indirect_loss"])
    assert shuttle["passenger_days"] == approx(2e5 * shuttle["days_mean"])


def test_the_company_is_the_sum_of_its_routes_sample_by_sample(result):
    company = result.summary["company"]
    table = result.table
    by_sample = result.losses.groupby("sample")
    repairs = by_sample["loss"].sum()
    assert [company["loss"][key] for key in PERCENTILES] == approx(
        np.percentile(repairs, (5, 50, 95))
    )
    for key in ("indirect_loss", "indirect_loss_by_section", "passenger_days"):
        assert company[key]["mean"] == approx(table[key].sum())
    assert company["total_loss"]["mean"] == approx(
        table["loss_mean"].sum() + table["indirect_loss"].sum()
    )
    assert company["left_out"] == {"days": [], "revenue": [], "riders": ["Ring"]}

    # losses.csv has one of the draws under each field, so a percentile has about its rank there.
    listed = {
        "days": by_sample["days"].max(),
        "total_loss": repairs + by_sample["indirect_loss"].sum(),
        "passenger_days": by_sample["passenger_days"].sum(),
    }
    for key, samples in listed.items():
        for percentile, level in zip(PERCENTILES, (0.05, 0.5, 0.95), strict=True):
            figure = company[key][percentile]
            assert (samples < figure).mean() - 0.06 < level < (samples <= figure).mean() + 0.06


def test_the_page_gives_the_company_and_reconciles_the_sections(result, tmp_path):
    page = (result.save(tmp_path) / "report.html").read_text("utf-8")
    for phrase in (
        "these 3 routes",
        "The last line reopens after",
        "Chance of being last",
        "Main reopens when its last section does",
        "Passenger-days are not known for Ring",
        "by length (assumed)",
    ):
        assert phrase in page
    assert len(pd.read_csv(tmp_path / "section_days.csv")) == 400 * 7


TWINS = {"First": straight(2000), "Second": straight(2000, start=east(30))}


def samples_of(column, lines=TWINS, **options):
    losses = geo_risk.scenario(lines, vs30=300, **options).losses
    return losses.pivot(index="sample", columns="route", values=column)


def test_neighbours_of_unlike_length_meet_the_same_shaking():
    lines = {"First": straight(2000), "Second": straight(2600, start=east(30))}
    losses = samples_of("loss", lines, damage_chance=False, **PREDICTED)
    assert losses.corr("spearman").iloc[0, 1] > 0.97


def test_under_the_same_shaking_each_line_has_its_own_luck():
    options = PREDICTED | {"magnitude": 6.3, "correlation": "full", "samples": 2000}
    by_shaking = samples_of("loss", damage_chance=False, **options)["First"].sort_values().index
    is_damaged = samples_of("loss", **options) > 0
    days = samples_of("days", **options)
    assert 0.1 < is_damaged["First"].mean() < 0.9
    for samples in (is_damaged.astype(float), days.rank()):
        # Neighbours in this order shook alike, so their difference is luck alone.
        luck = samples.loc[by_shaking].diff()
        assert abs(luck.corr().iloc[0, 1]) < 0.1


def test_lines_share_the_factor_on_costs():
    """So much fails here that a loss over its mean under that shaking is mostly this factor."""
    lines = {"First": straight(30_000), "Second": straight(30_000, start=east(30))}
    great = {"magnitude": 8, "at": [START], "tectonic": "crustal", "samples": 100}
    means = samples_of("loss", lines, damage_chance=False, **great)
    factors = samples_of("loss", lines, **great) / means
    assert factors.corr("spearman").iloc[0, 1] > 0.7


def test_other_lines_do_not_change_a_line_and_one_line_is_its_own_company():
    options = PREDICTED | {"vs30": 300, "samples": 50, "daily_revenue": {"First": 3}}
    alone = geo_risk.scenario({"First": TWINS["First"]}, **options).summary
    [route] = alone["routes"]
    among_others = geo_risk.scenario(TWINS, **options).summary["routes"][0]
    for key in ("loss_p5", "loss_p50", "loss_p95", "loss_std", "days_p50"):
        assert among_others[key] == approx(route[key])
    assert alone["company"]["days"]["p95"] == route["days_p95"]
    assert alone["company"]["indirect_loss"]["p50"] == approx(3 * route["days_p50"])


@pytest.mark.parametrize("library", ["japan-observed", "omine-2011"])
def test_a_faint_earthquake_with_one_sample_closes_nothing(library):
    faint = {"magnitude": 5, "at": [east(250_000)], "vs30": 600, "samples": 1, "library": library}
    result = geo_risk.scenario(LINES, stations=STATIONS, company_revenue=9, **faint)
    assert result.summary["company"]["days"]["p95"] == 0
    assert result.sections["days_mean"].tolist() == approx([0] * 7, abs=1e-6)
