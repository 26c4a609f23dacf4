"""An operator fits a library to its own records."""

import inspect

import numpy as np
import pytest
from pytest import approx
from scipy.stats import gmean

import geo_risk
from geo_risk.commands.fit import trial_library
from geo_risk.commands.fit.evidence import Evidence
from geo_risk.commands.fit.ledger import Ledger
from geo_risk.commands.fit.posterior import Posterior
from geo_risk.commands.fit.settings import FitSettings
from geo_risk.commands.scenario.settings import ScenarioSettings
from tests.made_up import geojson, straight

INTENSITIES = (5.2, 5.5, 5.8, 6.0, 6.2, 6.4)
LINE = straight(3000)


@pytest.fixture
def records(tmp_path):
    geojson(tmp_path / "sections.geojson", (LINE, {"name": "Amber", "line_class": "urban"}))
    quakes = "quake\tshaking\n"
    for intensity in INTENSITIES:
        stations = "".join(f"139.70,{35.6 + step / 200},{intensity}\n" for step in range(7))
        (tmp_path / f"{intensity}.csv").write_text("lon,lat,intensity\n" + stations)
        quakes += f"q{intensity}\t{intensity}.csv\n"
    (tmp_path / "quakes.tsv").write_text(quakes)
    return tmp_path


def median_losses(records, library):
    """Return medians over the patterns of shaking, as the fit takes a record for one pattern's."""
    options = {"library": library, "line_class": "urban", "samples": 200, "damage_chance": False}
    runs = (
        geo_risk.scenario(LINE, shaking=records / f"{intensity}.csv", **options)
        for intensity in INTENSITIES
    )
    return [run.summary["routes"][0]["loss_p50"] for run in runs]


@pytest.mark.slow
def test_costs_three_times_the_priors_are_learnt(records, cli):
    prior_library = trial_library.library_of(trial_library.PRIOR)
    recorded = [3 * loss for loss in median_losses(records, prior_library)]
    rows = "".join(
        f"q{intensity}\tAmber\t{loss / 1000}\n"
        for intensity, loss in zip(INTENSITIES, recorded, strict=True)
    )
    (records / "ledger.tsv").write_text("quake\tsection\tcost_bn_yen\n" + rows)
    assert cli("fit", records, "-o", records / "ours.toml").exit_code == 0
    library = geo_risk.read_library(records / "ours.toml")
    mean_over_median = np.exp(library.fit.cost_sigma**2 / 2)  # records are taken as lognormal
    # Six records cannot tell dearer repairs from weaker structures, so only their mean is held.
    ratios = np.divide(median_losses(records, library), recorded)
    assert gmean(ratios) == approx(mean_over_median, rel=0.35)
    assert library.structures["viaduct"].fitted


@pytest.mark.parametrize(
    ("ledger", "said"),
    [
        ("quake\tsection\tdays\nq9\tAmber\t3\n", "row 2, column quake"),
        ("quake\tsection\tdays\nq5.2\tJade\t3\n", "row 2, column section"),
        ("quake\tsection\tdays\nq5.2\tAmber\ta week\n", "row 2, column days"),
        ("quake\tsection\tdays\nq5.2\tAmber\t-3\n", "row 2, column days"),
        ("quake\tsection\tdays\nq5.2\tAmber\t\n", "no row"),
        (
            "quake\tsection\tpoles\nq5.2\tAmber\t1.200\n",
            "row 2, column poles.*thousands or decimals",
        ),
    ],
)
def test_a_bad_ledger_is_refused_with_its_place(records, ledger, said):
    (records / "ledger.tsv").write_text(ledger)
    with pytest.raises(geo_risk.InputError, match=said):
        geo_risk.fit(records)


@pytest.mark.parametrize(
    "typed", ["1200", "1,200", "1 200", "1\u202f200", "１，２００本", "1200 箇所", "1,200.0"]
)
def test_a_count_may_have_thousands_and_a_counter(records, typed):
    (records / "Ledger.TSV").write_text(f"quake\tsection\tpoles\nq5.2\tAmber\t{typed}\n", "utf-8")
    assert Ledger.read(records).rows["poles"].tolist() == [1200]


def test_a_ledger_may_be_a_japanese_spreadsheet(records):
    (records / "ledger.csv").write_text(
        "地震,区間,運休日数,運休時間\nq5.2,Amber,３,\nq5.5,Amber,,6\n", "cp932"
    )
    assert Ledger.read(records).rows["days"].tolist() == [3, 0.25]


@pytest.mark.parametrize(
    ("date", "design"),
    [
        ("1995/1/17", "pre-1995"),
        ("1995-01-17 05:46", "pre-1995"),
        ("平成7年1月17日", "pre-1995"),
        ("S53.6.12", "pre-1995"),
        ("1995/1/18", "retrofitted"),
        ("1995.10.6", "retrofitted"),
    ],
)
def test_dates_are_compared_as_dates(records, date, design):
    (records / "quakes.tsv").write_text(f"quake\tshaking\tdate\nq\t5.2.csv\t{date}\n", "utf-8")
    (records / "ledger.tsv").write_text("quake\tsection\tdays\nq\tAmber\t3\n")
    assert Ledger.read(records).rows["design"].tolist() == [design]


@pytest.mark.slow
def test_the_earthquake_left_out_has_no_say(records):
    def fitted(days, left_out):
        rows = f"q5.8\tAmber\t2\t\t\nq6.2\tAmber\t{days}\t{days / 10}\t{days}\n"
        (records / "ledger.tsv").write_text("quake\tsection\tdays\tcost_bn_yen\tpoles\n" + rows)
        return Posterior(Evidence.of(Ledger.read(records)), left_out).most_probable()

    assert fitted(3, {"q6.2"}) == fitted(90, {"q6.2"})
    assert fitted(90, ()) != approx(fitted(3, ()), rel=0.2)


def test_an_existing_library_is_not_overwritten(records, cli):
    (records / "ours.toml").write_text("mine")
    assert cli("fit", records, "-o", records / "ours.toml").exit_code == 2
    assert (records / "ours.toml").read_text("utf-8") == "mine"


def test_the_function_takes_what_the_command_line_offers():
    arguments = inspect.signature(geo_risk.fit).parameters.keys() - {"name", "progress"}
    assert arguments == FitSettings.model_fields.keys() - {"lang"}


@pytest.mark.parametrize("name", sorted(FitSettings.flags()))
def test_an_option_is_that_of_scenario(name):
    field = FitSettings.model_fields[name]
    of_scenario = ScenarioSettings.model_fields[name]
    assert field.annotation == of_scenario.annotation
    assert field.default == of_scenario.default
    assert field.metadata == of_scenario.metadata


@pytest.mark.parametrize("vs30", ["soft", "1"])
def test_a_bad_option_is_refused_by_its_flag(records, cli, vs30):
    result = cli("fit", records, "--vs30", vs30, "-o", records / "ours.toml")
    assert result.exit_code == 2
    assert "--vs30" in result.output


def test_the_folder_is_required(cli):
    result = cli("fit")
    assert result.exit_code == 2
    assert "FOLDER" in result.output


@pytest.mark.slow
def test_a_closure_longer_than_the_built_in_record_becomes_the_library_s_own(records):
    ledger = (
        "quake\tsection\tdays\tdays_basis\tcause\n"
        "q6.0\tAmber\t300\t\tshaking\n"
        "q6.2\tAmber\t900\t\tlandslide\n"
        "q6.4\tAmber\t700\tat most\tshaking\n"
    )
    (records / "ledger.tsv").write_text(ledger)
    classes = geo_risk.fit(records).library.line_classes
    assert classes["urban"].longest_closure_days == 300
    assert classes["shinkansen"].longest_closure_days is None
