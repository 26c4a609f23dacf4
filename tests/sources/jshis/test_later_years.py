"""The 30-year chances are moved on from the files' epoch, and none is lost on the way."""

import math

import pytest
from pytest import approx
from scipy.integrate import quad

from geo_risk.common.notes import Code
from geo_risk.sources.jshis.later_years import LaterChances
from geo_risk.sources.jshis.parameters import Activity
from geo_risk.sources.recurrence import Recurrence
from tests.made_up import SOURCE_FILES, source_model
from tests.sources.jshis.test_jshis import ACTIVITY, load, of
from validation import renewal

JOINT = "F900002,SIM,-,-,0,3.00E-03,5.0E-03,Crane\n"


def by_integration(interval, elapsed, alpha, years=30):
    """Integrate the density of Matthews et al. (2002), over its value at the period's start."""

    def ln_density(time):
        return -1.5 * math.log(time) - (time - interval) ** 2 / (2 * interval * alpha**2 * time)

    def density(time):
        return math.exp(ln_density(time) - ln_density(max(elapsed, interval)))

    in_period = quad(density, elapsed, elapsed + years)[0]
    later = quad(density, elapsed + years, elapsed + years + 20 * interval, limit=200)[0]
    return in_period / (in_period + later)


def model_with(folder, row, start_year, heading=""):
    files = source_model(folder / "sources", {ACTIVITY: f"{heading}F900001,{row},Heron\n{JOINT}"})
    return load(files, occurrence="renewal", start_year=start_year)


def chance(model, source_id="F900001"):
    return 1 - math.exp(-30 * of(model, source_id).rate.sum())


def listed_row(process, interval, elapsed, alpha, listed):
    return f"{process},{interval},{elapsed},{alpha},{listed:.2E},-"


@pytest.mark.parametrize(("year", "official"), [(2017, 0.713), (2024, 0.778)])
def test_nankai_has_its_official_chances(tmp_path, year, official):
    model = model_with(tmp_path, "BPT,88.2,71,0.22,7.13E-01,-", year)
    assert chance(model) == approx(official, abs=5e-4)
    assert model.start_year == year


@pytest.mark.parametrize("year", [2018, 2030, 2200])
@pytest.mark.parametrize("fault", [(70, 12, 0.3), (2000, 1900, 0.24), (100, 30_000, 0.24)])
def test_a_later_chance_is_that_of_the_density(tmp_path, fault, year):
    interval, elapsed, alpha = fault
    model = model_with(tmp_path, listed_row("BPT", *fault, by_integration(*fault)), year)
    assert chance(model) == approx(by_integration(interval, elapsed + year - 2017, alpha), rel=1e-5)


def test_a_long_overdue_fault_tends_to_the_limit_of_the_distribution():
    # Matthews et al. (2002) give the limit 1 / (2 x mean x alpha squared).
    assert Recurrence(100, 1e6, 0.2).rate() == approx(1 / 8, rel=1e-3)


def test_a_chance_that_is_listed_as_0_grows_in_time(tmp_path):
    model = model_with(tmp_path, "BPT,200,5,0.24,0.00E+00,-", 2120)
    assert chance(model) == approx(by_integration(200, 108, 0.24), rel=1e-5)


def test_a_combined_row_is_half_poisson(tmp_path):
    poisson = 1 - math.exp(-30 / 300)
    listed = (by_integration(300, 200, 0.21) + poisson) / 2
    model = model_with(tmp_path, listed_row("COM", 300, 200, 0.21, listed), 2040)
    assert chance(model) == approx((by_integration(300, 223, 0.21) + poisson) / 2, rel=1e-5)


def test_a_segment_and_its_joint_rupture_still_add_up_to_the_distribution(tmp_path):
    listed = by_integration(900, 600, 0.24) - 0.003
    model = model_with(tmp_path, listed_row("BSI", 900, 600, 0.24, listed), 2040)
    assert chance(model, "F900002") == approx(0.003)
    assert chance(model) + 0.003 == approx(by_integration(900, 623, 0.24), rel=0.005)
    shifted, joint = model.renewal_notes[-2:]
    assert "Heron" in shifted
    assert "Crane" in joint


def test_tokachi_with_nemuro_follows_the_product_of_their_chances():
    def activity(listed, process, recurrence=None):
        return Activity("", 0.01, -math.log(1 - listed) / 30, False, process, recurrence)

    listed = {
        "ATKCH": activity(0.0421, "BPT", Recurrence(72.2, 13.3, 0.28)),
        "ANMRO": activity(0.561, "BPT", Recurrence(72.2, 43.5, 0.28)),
        "ATNI1": activity(0.00394, "SIM"),
    }
    rate = LaterChances(listed, 2017, 2030).activities()["ATNI1"].renewal_rate
    product = by_integration(72.2, 26.3, 0.28) * by_integration(72.2, 56.5, 0.28)
    assert 1 - math.exp(-30 * rate) == approx(0.167 * product, rel=0.005)


@pytest.mark.parametrize("lacking", ["2000,-,0.24", "2000,1900,0", "2000,long,0.24", "-,1900,0.24"])
def test_a_row_that_cannot_be_moved_on_keeps_its_chance_and_is_named(tmp_path, lacking):
    model = model_with(tmp_path, f"BPT,{lacking},5.00E-02,-", 2030)
    assert chance(model) == approx(0.05)
    [warning] = [note for note in model.renewal_notes if note.code is Code.PARTLY_RENEWAL]
    assert warning.endswith("keep those of 2017: Heron.")


@pytest.mark.parametrize(
    ("epoch", "wanted", "start", "years_later"),
    [(2024, 2020, 2024, 0), (2024, 2030, 2030, 6), (2013, 2017, 2013, 0), (2013, 2020, 2020, 7)],
)
def test_the_years_count_from_the_files_own_epoch(tmp_path, epoch, wanted, start, years_later):
    row = listed_row("BPT", 90, 60, 0.22, by_integration(90, 60, 0.22))
    model = model_with(tmp_path, row, wanted, heading=f"# EPOCH = {epoch}-01-01,,,\n")
    if epoch < 2017:
        # The other activity file must not count from a later year.
        other = tmp_path / "sources/P-Y2017-PRM-ACT_AVR_PME_MTTL_EN.csv"
        other.write_text(f"# EPOCH = {epoch}-01-01\n{SOURCE_FILES['-ACT_AVR_PME_MTTL_EN']}")
        model = load(tmp_path / "sources", occurrence="renewal", start_year=wanted)
    assert model.start_year == start
    assert chance(model) == approx(by_integration(90, 60 + years_later, 0.22), abs=5e-4)


def test_the_cache_keeps_the_years_apart_and_long_term_rates_never_move(small_world):
    first, later, again = (
        load(small_world["sources"], start_year=year) for year in (2020, 2060, 2020)
    )
    assert (first.ruptures.rate == later.ruptures.rate).all()
    assert of(later, "ASG01").other_rate > 2 * of(first, "ASG01").other_rate
    assert (again.ruptures.other_rate == first.ruptures.other_rate).all()
    assert (again.start_year, again.renewal_notes) == (2020, first.renewal_notes)
    assert later.renewal_notes[-1].code is Code.OUTSIDE_MODEL_RANGE


def test_every_real_source_matches_its_listed_chance_or_is_known_not_to(reference):
    rows = renewal.comparisons(reference)
    assert len(rows) == 151
    unexplained = {
        row.code
        for row in rows
        if approx(row.computed, rel=0.005, abs=1e-5) not in (row.listed, row.listed_with_joint)
    }
    assert unexplained == {"ASGMI", "F012904", "F017001", "F017702"}
    assert sum(row.agrees for row in rows) == 133


def test_the_real_nankai_gives_the_official_chance_of_2024(jshis):
    model = load(jshis["sources"], occurrence="renewal", start_year=2024)
    # This pattern has 0.425 of the trough's rate.
    assert 1 - math.exp(-30 * of(model, "ANN80").rate.sum() / 0.425) == approx(0.778, abs=5e-4)


def test_no_real_source_jumps_in_the_first_year(reference):
    listed = renewal.chances(reference, 2017).activities()
    moved = renewal.chances(reference, 2018).activities()
    for code, activity in listed.items():
        if activity:
            assert moved[code].renewal_rate == approx(activity.renewal_rate, rel=0.3, abs=4e-7)
