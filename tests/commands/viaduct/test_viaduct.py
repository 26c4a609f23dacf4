"""These tests check `viaduct` against Ohtaki et al. and against independent sums."""

import json
import math

import numpy as np
import pytest
import shapely
from scipy.integrate import quad
from scipy.stats import norm

import geo_risk
from geo_risk import InputError
from geo_risk.commands.viaduct.command import EXAMPLES
from geo_risk.common.geodesy import GRS80
from geo_risk.vulnerability.viaduct.catalogue import fukushima_tanaka_gal

PAPER, FRAME, CODES = (path.read_text("utf-8") for path in EXAMPLES)
LIMITS = np.array([58, 79, 136, 138, 174, 183])
COSTS = np.array([0, 0.996, 1.464, 30.504, 30.912, 42.52, 43.732])
EXPONENTIAL = "exponential = { rate = 0.05294, scale_gal = 53.70 }"
ON_CURVE = PAPER.replace(EXPONENTIAL, 'curve = "table.csv"')
ON_TABLE = (
    FRAME.partition("[designs")[0] + '[designs.own.along]\ntable = "table.csv"\nweight_kn = 1000\n'
)
SHIBUYA = (139.70, 35.66)


def reached(pga):
    ratio = 19.44 * pga**0.6523 / 370.6
    ductility = ratio if ratio < 1 else (ratio**2 + 1) / 2
    return norm.cdf(np.log(58 * ductility / LIMITS) / 0.41516)


def integral(function, years=None):
    def density(pga):
        rate = 0.05294 * math.exp(-pga / 53.7)
        return rate / 53.7 * (years * math.exp(-years * rate) if years else 1)

    return quad(lambda pga: function(pga) * density(pga), 1, 1500, epsrel=1e-4)[0]


def first_direction(result):
    return result.summary["designs"][0]["directions"][0]


@pytest.fixture(scope="module")
def paper():
    return geo_risk.viaduct(example=True)


@pytest.fixture
def run(tmp_path):
    def from_text(text, table="", **options):
        (tmp_path / "table.csv").write_text(table, encoding="utf-8")
        (tmp_path / "in.toml").write_text(text, encoding="utf-8")
        return geo_risk.viaduct(tmp_path / "in.toml", **options)

    return from_text


def test_the_fitted_figures(paper):
    assert paper.summary["ael"] == pytest.approx(0.0645, abs=5e-5)
    assert paper.summary["annual_days"] == pytest.approx(0.26, abs=5e-4)
    assert first_direction(paper)["pga_90_cost"] == pytest.approx(440, abs=1)
    assert paper.summary["beta"] == pytest.approx(0.4152, abs=5e-5)
    assert [event["days"] for event in first_direction(paper)["events"]] == [12, 24, 40, 44, 65, 71]
    assert sum("fitted" in text for text in paper.summary["assumptions"]) == 2


def test_the_figures_that_were_not_fitted(paper):
    """The paper reads about 430, 150, 100 and 200 gal, and nearly 1, off its charts."""
    assert first_direction(paper)["pga_90_days"] == pytest.approx(432, abs=1)
    assert first_direction(paper)["peak_pga_cost"] == pytest.approx(158, abs=1.5)
    assert first_direction(paper)["peak_pga_days"] == pytest.approx(90, abs=1.5)
    events = paper.tables["fragility"].set_index("pga_gal").groupby("event")
    # Event 2 is the paper's P3.
    assert events.get_group(2)["last_reached"].idxmax() == pytest.approx(189, abs=3)
    last = events.get_group(6)
    assert np.interp(800, last.index, last["reached"]) == pytest.approx(0.994, abs=5e-4)


def test_expectations_and_risk_curve_against_quadrature(paper):
    def mean(pga):
        return reached(pga) @ np.diff(COSTS)

    assert paper.summary["ael"] == pytest.approx(integral(mean), rel=1e-3)
    assert first_direction(paper)["cost_in_years"] == pytest.approx(50 * paper.summary["ael"])
    assert first_direction(paper)["cost_of_largest"] == pytest.approx(integral(mean, 50), rel=1e-3)
    third_event = first_direction(paper)["events"][2]
    expected_rate = integral(lambda pga: reached(pga)[2])
    assert third_event["annual_rate"] == pytest.approx(expected_rate, rel=1e-3)
    row = paper.tables["loss_functions"].query("pga_gal > 250").iloc[0]
    variance = reached(row["pga_gal"]) @ np.diff(COSTS**2) - mean(row["pga_gal"]) ** 2
    assert row["cost_variance"] == pytest.approx(variance, rel=1e-3)


def test_the_library_entry_on_a_route_gives_the_same_loss(tmp_path):
    data = {"sources": "sketch", "ground": "sketch"}
    alone = geo_risk.viaduct(example=True, at=[SHIBUYA], **data)
    line = shapely.LineString([GRS80.fwd(*SHIBUYA, azimuth, 20)[:2] for azimuth in (270, 90)])
    library = alone.save(tmp_path / "out") / "library.toml"
    route = geo_risk.assess(line, library=library, mix="viaduct_paper=1", samples=1, **data)
    assert route.summary["routes"][0]["ael"] == pytest.approx(alone.summary["ael"], rel=0.02)
    assert not any("64,500" in text for text in alone.summary["assumptions"])


def test_example_and_study_replay(cli, tmp_path):
    summary = json.loads(cli("viaduct", "--example", "--json", "-o", "a").stdout)
    for again in (
        geo_risk.viaduct(study="a/study.toml"),
        geo_risk.viaduct("a/example-viaduct.toml"),
    ):
        assert again.summary["designs"] == summary["designs"]


def test_two_designs_as_frames(run, tmp_path):
    result = run(FRAME, lang="ja")
    existing, jacketed = result.summary["designs"]
    assert jacketed["ael"] < existing["ael"] == max(way["ael"] for way in existing["directions"])
    assert not result.summary["warnings"]
    across = existing["directions"][0]
    # Mirrored members fare alike.
    assert all(len(event["damage"]) % 2 == 0 for event in across["events"])
    assert across["full_cost"] == pytest.approx(6 * (4 * 1.6 + 2 * 0.08))
    page = (result.save(tmp_path / "out") / "report.html").read_text(encoding="utf-8")
    assert "線路直角方向" in page


def test_repairs_add_up_from_a_table(run):
    table = (
        "displacement (cm),load (kN),member,repair,level,count\n"
        "1,100,,,,\n"
        "4,400,foot,column,yield,4\n"
        "6,400,knee,beam,yield,2\n"
        "12,400,Foot,column,Maximum,4\n"
    )
    figures = first_direction(run(ON_TABLE, table))
    assert (figures["yield_mm"], figures["yield_gal"]) == pytest.approx((40, 0.4 * 980.665))
    assert [event["cost"] for event in figures["events"]] == pytest.approx([0.2, 0.36, 3.76])
    days = [event["days"] for event in figures["events"]]
    assert days == pytest.approx([8 + 3 / 4, 8 + 5 / 4, 11 + 14 / 4])


def test_a_given_curve(run, paper):
    rows = "".join(
        f"{pga},{-math.expm1(-0.05294 * math.exp(-pga / 53.7))}\n" for pga in range(100, 301, 10)
    )
    result = run(ON_CURVE, "pga,annual_probability\n" + rows)
    assert result.summary["ael"] == pytest.approx(paper.summary["ael"], rel=2e-3)
    assert "extrapolated" in result.summary["warnings"][0]


def test_fukushima_tanaka():
    expected = 10 ** (3.57 - math.log10(50 + 22.292) - 0.165 + 0.59)
    assert fukushima_tanaka_gal(7, 50) == pytest.approx(expected, rel=1e-4)


def test_a_catalogue_on_an_exponential_gives_it_back(run, tmp_path):
    depths = np.linspace(1, 300, 30_000)
    pga = [-50 * math.log((rank - 0.5) / 100 / 0.2) for rank in range(1, 11)]
    chosen_depths = np.interp(pga, fukushima_tanaka_gal(7, depths)[::-1], depths[::-1])
    rows = "".join(
        f"{1901 + 11 * i}-05-01,139.7,35.66,7,{-depth}\n" for i, depth in enumerate(chosen_depths)
    )
    table = "date,long,lat,mag,depth\n1950,139.7,35.66,4.9,1\n1951,,,8,\n" + rows
    summary = run(PAPER, table, catalogue=tmp_path / "table.csv", at=[SHIBUYA]).summary
    hazard = summary["hazard"]
    assert (hazard["rate"], hazard["scale_gal"]) == pytest.approx((0.2, 50), rel=1e-3)
    assert "left out" in summary["warnings"][0]
    with pytest.raises(InputError, match="0 earthquakes"):
        run(PAPER, table, catalogue=tmp_path / "table.csv", at=[(0, 50)])


@pytest.mark.parametrize(
    ("name", "years"),
    [
        ("jma_1926_2007_m45_etas", (1926, 2007)),
        ("noaa_significant_japan", (684, 2019)),
        ("usgs_comcat_2000_2026", (2000, 2026)),
    ],
)
def test_real_catalogues(reference, name, years):
    catalogue = reference / f"catalogues/{name}.csv"
    summary = geo_risk.viaduct(example=True, at=[SHIBUYA], catalogue=catalogue).summary
    assert (summary["hazard"]["first_year"], summary["hazard"]["last_year"]) == years
    assert summary["ael"] > 0


@pytest.mark.parametrize(
    ("text", "table", "message"),
    [
        (PAPER.replace("= 136", "= 36"), "", "item 3: the displacements are out of order"),
        (PAPER.replace("30.912", "3.912"), "", "item 4: the costs are out of order"),
        (PAPER.replace(EXPONENTIAL, ""), "", "no hazard"),
        (PAPER.replace(EXPONENTIAL, 'catalogue = "table.csv"'), "", "needs the viaduct's place"),
        (PAPER.replace("format = 1", "format = 2"), "", "format 2"),
        (
            FRAME.replace('"fixed"', '"roller"'),
            "",
            "in.toml, designs > existing > across: the frame is a mechanism",
        ),
        (FRAME.replace('end = "left"', 'end = "lefy"'), "", "Did you mean 'left'"),
        (FRAME.replace('repair = "beam"', 'repair = "bean"'), "", "no repair 'bean'"),
        (ON_CURVE, "pga,rate\n100,0.01\n200,0.02\n", "row 3: the hazard curve rises"),
        (ON_CURVE, "pga,rate\n100,0\n200,0\n", "does not fall"),
        (ON_CURVE, "pga,rate\n0.1,0.01\n0.5,0.001\n", "ends at 0.5 gal"),
        (
            ON_TABLE,
            "displacement,kh\n20,0.2\n10,0.3\n",
            "table.csv, row 3: the displacements are out of order",
        ),
        (ON_TABLE, "displacement,kh\n10,0.2\n20,0.3\n", "no damage event"),
        (ON_TABLE, "displacement,cost,days\n10,1,1\n", "yield point is unknown"),
        (ON_TABLE, "displacement (in),kh\n10,0.2\n", "unit 'in'"),
        (ON_TABLE, 'displacement,load\n10,"1,100"\n', "thousands or decimals"),
    ],
    ids=lambda value: value[:30] if "\n" not in value else "",
)
def test_bad_input(run, text, table, message):
    with pytest.raises(InputError, match=message):
        run(text, table)
